"""Imitation and then PPO, validated on instances that training never sees."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback

from dispatchgym.agents.networks.own import NetworkSource, OwnNetwork
from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.decoding import Player
from dispatchgym.agents.playing.policy import Policy, PolicyMetadata
from dispatchgym.agents.training.checkpoint import MOMENTS, Checkpoint
from dispatchgym.agents.training.devices import usable_device
from dispatchgym.agents.training.group_ppo import GroupPPO
from dispatchgym.agents.training.history import History, Validation
from dispatchgym.agents.training.imitation import Imitation
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.core.sources import VALIDATION_STREAM, stream_rng
from dispatchgym.envs.core.validation import require

WARM_UP_UPDATES = 8  # over which PPO's learning rate rises
USUAL_THREADS = 2


class Trainer:
    """Trains one policy. `best` is the one that did best on the validation instances.

    `start` gives the policy to go on from, and `network` a module in the built-in one's place.
    `recipe` holds what else the run was made from, for the policy's metadata.
    """

    def __init__(
        self,
        plant: str,
        env_keywords: dict[str, Any],
        options: TrainingOptions,
        seed: int,
        start: Callable[[Problem], Policy] | None = None,
        *,
        network: NetworkSource | None = None,
        recipe: dict[str, Any] | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.options = options = checkpoint.options(options) if checkpoint else options
        self.seed, self.history, self.stop = seed, History(), Event()
        own_keys = set(TrainingOptions.model_fields)
        self.recipe = (recipe or {}) | options.model_dump(mode="json", include=own_keys)
        env = DispatchVecEnv(plant, 1, **env_keywords)
        source = env.vector.core.source
        numbers = range(options.validation_instances)
        drawn = (source.draw(stream_rng(number, VALIDATION_STREAM)) for number in numbers)
        self.validation_problems = list(dict.fromkeys(drawn))
        example = self.validation_problems[0]
        self._variant = example.plant.variant(example.instance, example.settings)
        settings = source.settings.model_dump(mode="json", exclude_defaults=True)
        self._settings = settings | self._variant
        if checkpoint:
            checkpoint.require_same(plant, self._settings, self.recipe)
        first = checkpoint.now if checkpoint else start(example) if start else None
        first = first and first.fitted(example, any_variant=True)
        self.version = self._version(first)
        self.layout = self._layout(first)
        threads = (options.threads or USUAL_THREADS) if network is None else 1
        self.rollouts = Rollouts(source, seed, threads)
        torch.manual_seed(seed)
        self.own = None if network is None else OwnNetwork(network, self.layout)
        self.model = self._new_model(env, first)
        self.network = self.model.policy
        self.best = self.policy()
        if checkpoint:
            self._restore(checkpoint)
        self._greedy = self._scores(self.best, candidates=1)
        self.greedy_objective = float(np.mean([score.objective for score in self._greedy]))
        self.progress, self._began = 0.0, work_clock()

    def _version(self, first: Policy | None) -> str:
        wanted, newest = self.options.version, [*self.validation_problems[0].plant.observers][-1]
        if first is None:
            return wanted or newest
        own = first.metadata.observer
        require(wanted in (None, own), f"the policy to start from is for {own}, not {wanted}")
        return own

    def _layout(self, first: Policy | None) -> Layout:
        example = self.validation_problems[0]
        layout = example.plant.observer(self.version).layout(example.settings)
        usual = first.metadata.candidates if first else layout.candidates
        return replace(layout, candidates=self.options.candidates or usual)

    def _new_model(self, env: DispatchVecEnv, first: Policy | None) -> GroupPPO:
        ppo, layout, own = self.options.ppo, self.layout, self.own
        arguments = self.options.network.model_dump()
        arguments |= {"overall": len(layout.overall_features)}
        arguments |= {"features": len(layout.candidate_features)}
        if first and own is None:
            arguments |= vars(first.shape)
        self._ppo_progress, self._updates = 0.0, 0
        model = GroupPPO(
            CandidatePolicy,
            env,
            learning_rate=lambda _: self._learning_rate(),
            n_steps=ppo.envs * ppo.rollout,
            batch_size=min(ppo.minibatch, ppo.envs * ppo.rollout),
            n_epochs=ppo.epochs,
            gamma=ppo.gamma,
            gae_lambda=ppo.gae_lambda,
            clip_range=ppo.clip_range,
            ent_coef=ppo.entropy,
            vf_coef=ppo.value_weight,
            policy_kwargs={"network": own or arguments},
            seed=self.seed,
            device=usable_device(self.options.device),
            rollouts=self.rollouts,
            layout=layout,
            plays=self.options.repeats,
            envs=ppo.envs,
            now=self.policy,
        )
        if first:
            (own or model.policy).set_weights(first.weights)
            same_task = first.metadata.format > 1 and first.metadata.variant == self._variant
            model.value_scale = first.metadata.value_scale * same_task
        return model

    def _learning_rate(self) -> float:
        warmed = min((self._updates + 1) / WARM_UP_UPDATES, 1)
        return self.options.ppo.learning_rate * warmed * (1 - min(self._ppo_progress, 0.999))

    def policy(self) -> Policy:
        """The policy as it is now."""
        layout, own = self.layout, self.own
        built_in = "attention" if len(getattr(self.network.network, "blocks", ())) else "pooling"
        metadata = PolicyMetadata(
            plant=self.validation_problems[0].plant.name,
            settings=self._settings,
            variant=self._variant,
            observer=self.version,
            network=own.name if own else built_in,
            overall_features=layout.overall_features,
            candidate_features=layout.candidate_features,
            candidates=layout.candidates,
            value_scale=self.model.value_scale,
            seed=self.seed,
            steps=self.model.num_timesteps,
            training=self.recipe,
        )
        return Policy(self.network.weights(), metadata, own.outputs if own else None)

    def checkpoint(self) -> Checkpoint:
        state = self.network.optimizer.state
        weights = [(n, w) for n, w in self.network.network.named_parameters() if w in state]
        moments = {
            kind: {name: state[weight][kind].detach().cpu().numpy() for name, weight in weights}
            for kind in MOMENTS
        }
        return Checkpoint(self.policy(), self.best, self.history, moments)

    def _restore(self, checkpoint: Checkpoint) -> None:
        moments, now = checkpoint.moments, checkpoint.now.metadata
        for name, weight in self.network.network.named_parameters():
            shapes = [np.shape(moments[kind].get(name, [])) for kind in MOMENTS]
            # A layer that has grown with new features starts its optimiser afresh.
            if shapes == [(), weight.shape, weight.shape]:
                self.network.optimizer.state[weight] = {
                    kind: torch.tensor(moments[kind][name], device=weight.device)
                    for kind in MOMENTS
                }
        self.best, self.history = replace(checkpoint.best, own=self.best.own), checkpoint.history
        self.model.value_scale, self.model.num_timesteps = now.value_scale, now.steps

    def _scores(self, policy: Policy, candidates: int | None = None) -> list[Score]:
        return self.rollouts.map(
            lambda problem: Player(policy, problem, candidates).episode()[1],
            self.validation_problems,
        )

    def validate(self) -> None:
        policy, history = self.policy(), self.history
        scores = self._scores(policy)
        point = Validation(
            imitated=history.imitated,
            steps=self.model.num_timesteps,
            seconds=history.seconds,
            objective=float(np.mean([score.objective for score in scores])),
            loss=_mean_excess(self.validation_problems, scores, self._greedy),
        )
        history.curve.append(point)
        if point.loss <= min(earlier.loss for earlier in history.curve):
            stages = {"greedy": self.greedy_objective} | history.stages()
            self.best = replace(
                policy, metadata=policy.metadata.model_copy(update={"stages": stages})
            )

    def run(self, report: Callable[[bool], None]) -> None:
        """Train to the end or until `stop`. `report` is told after each update if it validated."""
        self._began = work_clock() - self.history.seconds
        self._report = report
        with _one_torch_thread():
            if self.history.imitation_seconds is None:
                self._imitate()
            if not self.stop.is_set():
                supervisor = _Supervisor(self)
                self.model.learn(2**62, supervisor, log_interval=2**62, reset_num_timesteps=False)

    def _share_of_minutes(self, since: float, share: float = 1.0) -> float:
        if self.options.minutes is None:
            return 0.0
        return (self.history.seconds - since) / max(60 * self.options.minutes * share - since, 1e-9)

    def _imitate(self) -> None:
        options, history = self.options.imitation, self.history
        if options.states:
            imitation = Imitation(self.rollouts, self.network, self.layout, options)
            while (used := self._imitation_used()) < 1:
                self._note(used * options.share)
                if self.stop.is_set():
                    return
                history.imitated += imitation.round(self.policy(), history.imitated, used)
            self._note(options.share, stage_ends=True)
            self.network.optimizer.state.clear()  # PPO's gradients are on another scale
        history.imitation_seconds = history.seconds

    def _imitation_used(self) -> float:
        by_states = self.history.imitated / self.options.imitation.states
        return max(by_states, self._share_of_minutes(0, self.options.imitation.share))

    def between_updates(self) -> bool:
        """Whether PPO should go on."""
        steps, options = self.model.num_timesteps, self.options
        by_time = self._share_of_minutes(self.history.imitation_seconds or 0)
        self._ppo_progress = used = min(max(steps / options.steps, by_time), 1)
        self.model.gae_lambda = options.ppo.gae_lambda_at(used)
        self.model.ent_coef = options.ppo.entropy_at(used)
        before = options.imitation.share * bool(options.imitation.states)
        self._note(before + (1 - before) * used, stage_ends=used >= 1)
        self._updates = steps // self.model.n_steps
        return used < 1 and not self.stop.is_set()

    def _note(self, progress: float, stage_ends: bool = False) -> None:
        history = self.history
        before, after = (int(each * self.options.validations) for each in (self.progress, progress))
        history.seconds, self.progress = work_clock() - self._began, progress
        due = stage_ends or after > before or not history.curve
        now = history.imitated, self.model.num_timesteps
        due = due and not any((point.imitated, point.steps) == now for point in history.curve)
        if due:
            self.validate()
        self._report(due)


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Torch's own threads spin while they wait, and crawl when another process wants a core."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _mean_excess(problems: Sequence[Problem], ours: list[Score], theirs: list[Score]) -> float:
    excesses = [
        (problem.cost(one) - problem.cost(other)) / problem.plant.reward_unit(problem.model)
        for problem, one, other in zip(problems, ours, theirs, strict=True)
    ]
    return float(np.mean(excesses))


class _Supervisor(BaseCallback):
    def __init__(self, trainer: Trainer) -> None:
        super().__init__()
        self.trainer = trainer

    def _on_step(self) -> bool:
        return self.trainer.between_updates()
