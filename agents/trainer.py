"""MaskablePPO on the batched kernel, validated on instances that training never sees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from dispatchgym.agents.decoding import play_policy
from dispatchgym.agents.network import CandidatePolicy
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.policy import Policy, PolicyMetadata
from dispatchgym.agents.training_env import TrainingEnv
from dispatchgym.envs.compiling import work_clock
from dispatchgym.envs.plant import Problem, Score
from dispatchgym.envs.sources import VALIDATION_STREAM, stream_rng


@dataclass(frozen=True)
class Validation:
    """One point of the learning curve."""

    steps: int
    seconds: float
    objective: float  # the mean over the validation instances
    loss: float  # the mean cost in reward units, by which the best policy is chosen


class Trainer:
    """Trains one policy. `best` is the one that did best on the validation instances."""

    def __init__(
        self, plant: str, env_keywords: dict[str, Any], options: TrainingOptions, seed: int
    ) -> None:
        self.options, self.seed = options, seed
        self.recipe = options.model_dump(mode="json")  # goes into the policy's metadata
        ppo = options.ppo
        self.env = TrainingEnv(
            plant, ppo.envs, options.repeats, candidates=options.candidates, **env_keywords
        )
        source, layout = self.env.vector.core.source, self.env.layout
        self.validation_problems = [
            source.draw(stream_rng(number, VALIDATION_STREAM))
            for number in range(options.validation_instances)
        ]
        network = options.network.model_dump() | {
            "overall": len(layout.overall_features),
            "features": len(layout.candidate_features),
        }
        self.model = MaskablePPO(
            CandidatePolicy,
            self.env,
            learning_rate=lambda _: ppo.learning_rate * (1 - min(self.progress, 0.999)),
            n_steps=ppo.rollout,
            batch_size=min(ppo.minibatch, ppo.envs * ppo.rollout),
            n_epochs=ppo.epochs,
            gamma=ppo.gamma,
            gae_lambda=ppo.gae_lambda,
            clip_range=ppo.clip_range,
            ent_coef=ppo.entropy,
            vf_coef=ppo.value_weight,
            policy_kwargs={"network": network},
            seed=seed,
            device="cpu",
        )
        self.curve: list[Validation] = []
        self.best = self.policy()
        self._began = work_clock()

    @property
    def progress(self) -> float:
        """How much of the steps or of the minutes is used up, whichever is more."""
        if not hasattr(self, "_began"):
            return 0.0
        minutes = (work_clock() - self._began) / 60
        by_time = minutes / self.options.minutes if self.options.minutes else 0
        return max(self.model.num_timesteps / self.options.steps, by_time)

    def policy(self) -> Policy:
        """The policy as it is now."""
        problem, layout = self.validation_problems[0], self.env.layout
        settings = problem.settings.model_dump(mode="json", exclude_defaults=True)
        metadata = PolicyMetadata(
            plant=problem.plant.name,
            settings=settings | problem.plant.variant(problem.instance, problem.settings),
            overall_features=layout.overall_features,
            candidate_features=layout.candidate_features,
            candidates=layout.candidates,
            seed=self.seed,
            steps=self.model.num_timesteps,
            training=self.recipe,
        )
        assert isinstance(self.model.policy, CandidatePolicy)
        return Policy(self.model.policy.weights(), metadata)

    def validate(self) -> None:
        policy = self.policy()
        scores = [score for _, score in play_policy(policy, self.validation_problems)]
        point = Validation(
            steps=self.model.num_timesteps,
            seconds=work_clock() - self._began,
            objective=float(np.mean([score.objective for score in scores])),
            loss=_mean_loss(self.validation_problems, scores),
        )
        if all(point.loss <= earlier.loss for earlier in self.curve):
            self.best = policy
        self.curve.append(point)

    def run(self, report: Callable[[bool], None]) -> None:
        """Train to the end. `report` is called after each update, and told if it validated."""
        self._began = work_clock()
        self.model.learn(2**62, callback=_Supervisor(self, report), log_interval=2**62)


def _mean_loss(problems: list[Problem], scores: list[Score]) -> float:
    pairs = zip(problems, scores, strict=True)
    return float(np.mean([p.cost(score) / p.plant.reward_unit(p.model) for p, score in pairs]))


class _Supervisor(BaseCallback):
    """Between updates: validates when it is due, reports, and ends training at its limit."""

    def __init__(self, trainer: Trainer, report: Callable[[bool], None]) -> None:
        super().__init__()
        self.trainer, self.report = trainer, report
        self.done = False

    def _on_rollout_start(self) -> None:
        trainer, progress = self.trainer, self.trainer.progress
        self.done = progress >= 1
        due = self.done or progress * trainer.options.validations >= len(trainer.curve)
        if due:
            trainer.validate()
        self.report(due)

    def _on_step(self) -> bool:
        return not self.done
