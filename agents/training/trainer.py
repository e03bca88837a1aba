"""Imitation and then MaskablePPO, validated on instances that training never sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from threading import Event
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.decoding import play_policy, play_rule
from dispatchgym.agents.playing.policy import Policy, PolicyMetadata
from dispatchgym.agents.training.imitation import Imitation
from dispatchgym.agents.training.model import new_model
from dispatchgym.agents.training.training_env import TrainingEnv
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.core.sources import VALIDATION_STREAM, stream_rng

WARM_UP_UPDATES = 8  # over which PPO's learning rate rises


@dataclass(frozen=True)
class Validation:
    """One point of the learning curve."""

    imitated: int  # states
    steps: int  # of PPO
    seconds: float
    objective: float  # the mean over the validation instances
    loss: float  # the mean cost above `greedy`'s, in reward units; the lowest is the best policy


@dataclass
class History:
    """How far training has come. A checkpoint stores this beside the weights."""

    imitated: int = 0
    imitation_seconds: float | None = None  # once it is over
    seconds: float = 0.0
    curve: list[Validation] = field(default_factory=list)


class Trainer:
    """Trains one policy. `best` is the one that did best on the validation instances."""

    def __init__(
        self,
        plant: str,
        env_keywords: dict[str, Any],
        options: TrainingOptions,
        seed: int,
        start: Callable[[Problem], Policy] | None = None,
    ) -> None:
        self.options, self.seed, self.history, self.stop = options, seed, History(), Event()
        self.recipe = options.model_dump(mode="json")  # goes into the policy's metadata
        ppo, repeats = options.ppo, options.repeats
        self.env = TrainingEnv(
            plant, ppo.envs, repeats, candidates=options.candidates, **env_keywords
        )
        source = self.env.vector.core.source
        drawn = (
            source.draw(stream_rng(n, VALIDATION_STREAM))
            for n in range(options.validation_instances)
        )
        self.validation_problems = problems = list(dict.fromkeys(drawn))
        self._greedy = [score for _, score in play_rule(problems)]
        self.greedy_objective = float(np.mean([score.objective for score in self._greedy]))
        self._ppo_progress, self._updates = 0.0, 0
        self.model = new_model(
            self.env,
            start(problems[0]).fitted(problems[0]) if start else options.network,
            ppo,
            lambda _: self._learning_rate(),
            device=options.device,
            seed=seed,
        )
        assert isinstance(self.model.policy, CandidatePolicy)
        self.network = self.model.policy
        self.best = self.policy()
        self.progress = 0.0
        self._began = work_clock()

    def _learning_rate(self) -> float:
        warmed = min((self._updates + 1) / WARM_UP_UPDATES, 1)
        return self.options.ppo.learning_rate * warmed * (1 - min(self._ppo_progress, 0.999))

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
            value_scale=self.env.scale,
            seed=self.seed,
            steps=self.model.num_timesteps,
            training=self.recipe,
        )
        return Policy(self.network.weights(), metadata)

    def validate(self) -> None:
        policy, history = self.policy(), self.history
        scores = [score for _, score in play_policy(policy, self.validation_problems)]
        point = Validation(
            imitated=history.imitated,
            steps=self.model.num_timesteps,
            seconds=history.seconds,
            objective=float(np.mean([score.objective for score in scores])),
            loss=_mean_excess(self.validation_problems, scores, self._greedy),
        )
        if all(point.loss <= earlier.loss for earlier in history.curve):
            self.best = policy
        history.curve.append(point)

    def run(self, report: Callable[[bool], None]) -> None:
        """Train to the end or until `stop`. `report` is told after each update if it validated."""
        self._began = work_clock() - self.history.seconds
        self._report = report
        if self.history.imitation_seconds is None:
            self._imitate()
        if not self.stop.is_set():
            self.model.learn(
                2**62, _Supervisor(self), log_interval=2**62, reset_num_timesteps=False
            )

    def _share_of_minutes(self, since: float, share: float = 1.0) -> float:
        if self.options.minutes is None:
            return 0.0
        return (self.history.seconds - since) / max(60 * self.options.minutes * share - since, 1e-9)

    def _imitate(self) -> None:
        options, history = self.options.imitation, self.history
        if options.states:
            imitation = Imitation(self.env, self.network, options)
            while (used := self._imitation_used()) < 1:
                self._note(used * options.share)
                if self.stop.is_set():
                    return
                imitation.round(used)
                history.imitated += self.env.num_envs
        history.imitation_seconds = history.seconds

    def _imitation_used(self) -> float:
        by_states = self.history.imitated / self.options.imitation.states
        return max(by_states, self._share_of_minutes(0, self.options.imitation.share))

    def between_updates(self) -> bool:
        """Whether PPO should go on."""
        by_time = self._share_of_minutes(self.history.imitation_seconds or 0)
        self._ppo_progress = used = min(
            max(self.model.num_timesteps / self.options.steps, by_time), 1
        )
        before = self.options.imitation.share * bool(self.options.imitation.states)
        self._note(before + (1 - before) * used)
        if self.model.num_timesteps == 0:  # imitation's gradients are on another scale
            self.network.optimizer.state.clear()
        self._updates = self.model.num_timesteps // (self.env.num_envs * self.options.ppo.rollout)
        return used < 1 and not self.stop.is_set()

    def _note(self, progress: float) -> None:
        history = self.history
        history.seconds, self.progress = work_clock() - self._began, progress
        due = progress >= 1 or progress * self.options.validations >= len(history.curve)
        now = history.imitated, self.model.num_timesteps
        due = due and not any((point.imitated, point.steps) == now for point in history.curve)
        if due:
            self.validate()
        self._report(due)


def _mean_excess(problems: Sequence[Problem], ours: list[Score], theirs: list[Score]) -> float:
    excesses = [
        (problem.cost(one) - problem.cost(other)) / problem.plant.reward_unit(problem.model)
        for problem, one, other in zip(problems, ours, theirs, strict=True)
    ]
    return float(np.mean(excesses))


class _Supervisor(BaseCallback):
    def __init__(self, trainer: Trainer) -> None:
        super().__init__()
        self.trainer, self.going = trainer, True

    def _on_rollout_start(self) -> None:
        self.going = self.trainer.between_updates()

    def _on_step(self) -> bool:
        if not self.going:  # SB3 counts the step that it takes before it can be told to end
            self.model.num_timesteps -= self.model.n_envs
        return self.going
