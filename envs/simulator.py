"""Any number of episodes stepped in one compiled call. Every env and agent runs on this."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs import kernel
from dispatchgym.envs.compiling import compiled, inlined
from dispatchgym.envs.errors import InputError
from dispatchgym.envs.kernel import Table, new_table
from dispatchgym.envs.plant import Plant, Problem, Score
from dispatchgym.envs.play import fill
from dispatchgym.envs.records import Array, like, record, row_of, stacked, with_row

EPISODE = record(
    estimate=np.float64,  # the kernel's forecast of the cost
    paid=np.float64,  # minus the rewards so far
    reward=np.float64,
    decision=np.int64,  # the last one applied
    illegal_count=np.int64,
    illegal=np.bool_,
    finished=np.bool_,
    sparse=np.bool_,
)


@dataclass(frozen=True)
class Layout:
    """The flat observation: the overall features, then each candidate's, all within [-1, 1]."""

    overall_features: tuple[str, ...]
    candidate_features: tuple[str, ...]
    candidates: int

    @property
    def size(self) -> int:
        return len(self.overall_features) + self.candidates * len(self.candidate_features)

    def split(self, observation: Array) -> tuple[Array, Array]:
        """The overall features (..., G) and the candidates' (..., K, F) of observations."""
        overall = len(self.overall_features)
        shape = (*observation.shape[:-1], self.candidates, len(self.candidate_features))
        return observation[..., :overall], observation[..., overall:].reshape(shape)


class Batch(NamedTuple):
    """Each array has one row per episode."""

    models: Any
    one_model: Array  # whether all rows hold the same, so that reading row 0 spares the cache
    states: Any
    tables: Table
    episodes: Array
    observations: Array
    masks: Array


@inlined
def _model(batch: Batch, index: int) -> Any:
    return row_of(batch.models, 0 if batch.one_model[0] else index)


@inlined
def _present(batch: Batch, index: int) -> None:
    model, state = _model(batch, index), row_of(batch.states, index)
    table, episode = row_of(batch.tables, index), batch.episodes[index]
    observation, mask = batch.observations[index], batch.masks[index]
    count = fill(model, state, table)
    episode.finished = count == 0
    episode.estimate = kernel.estimate(model, state)
    for place in range(len(mask)):
        mask[place] = place < count
    for place in range(len(observation)):
        observation[place] = 0.0
    if count:
        kernel.observe(model, state, table, observation)
    for place in range(len(observation)):
        observation[place] = min(max(observation[place], np.float32(-1)), np.float32(1))


@compiled
def _restart(batch: Batch, index: int) -> None:
    kernel.reset(_model(batch, index), row_of(batch.states, index))
    episode = batch.episodes[index]
    episode.paid = episode.reward = 0.0
    episode.illegal_count = 0
    episode.illegal = False
    _present(batch, index)


@compiled
def _step(batch: Batch, actions: Array) -> None:
    for index in range(len(actions)):
        episode, table = batch.episodes[index], row_of(batch.tables, index)
        if episode.finished:
            continue
        episode.illegal = not 0 <= actions[index] < table.head[0].count
        episode.illegal_count += episode.illegal
        episode.decision = table.decisions[0 if episode.illegal else actions[index]]
        kernel.apply(_model(batch, index), row_of(batch.states, index), episode.decision)
        _present(batch, index)
        due = episode.paid if episode.sparse and not episode.finished else episode.estimate
        episode.reward = episode.paid - due
        episode.paid = due


class Simulator:
    """`count` episodes side by side. The arrays it shows are overwritten by each step."""

    def __init__(
        self, plant: Plant, count: int, width: int, *, ranked: bool = True, sparse: bool = False
    ) -> None:
        self.plant = plant
        self.layout = Layout(plant.overall_features, plant.candidate_features, width)
        self.episodes = np.zeros(count, EPISODE)
        self.episodes["sparse"] = sparse
        self.episodes["finished"] = True
        self.observations = np.zeros((count, self.layout.size), np.float32)
        self.masks = np.zeros((count, width), np.bool_)
        self.tables = stacked(new_table(width, ranked=ranked), count)
        self.problems: dict[int, Problem] = {}
        self._ranked = ranked
        self._batch = Batch(
            None, np.ones(1, bool), None, self.tables, self.episodes, self.observations, self.masks
        )

    def restart(self, index: int, problem: Problem) -> None:
        if self.problems.get(index) is not problem:
            self._load(index, problem)
        _restart(self._batch, index)

    def _load(self, index: int, problem: Problem) -> None:
        if not self._ranked and problem.most_decisions > self.layout.candidates:
            raise InputError(
                f"this instance can have {problem.most_decisions} legal decisions, "
                f"but the env was made for {self.layout.candidates}"
            )
        model, state = problem.model, self.plant.new_state(problem.model)
        if self.problems:
            models = with_row(self._batch.models, index, model)
            states = with_row(self._batch.states, index, state)
        else:
            models, states = stacked(model, len(self.masks)), stacked(state, len(self.masks))
        self._batch = self._batch._replace(models=models, states=states)
        self.problems[index] = problem
        self._batch.one_model[0] = all(other is problem for other in self.problems.values())

    def step(self, actions: Array) -> None:
        """Apply one int64 action to each unfinished episode; an illegal one becomes action 0."""
        _step(self._batch, actions)

    def state(self, index: int) -> Any:
        """Views of one episode's state, possibly with padding."""
        return like(self._batch.states, (array[index] for array in self._batch.states))

    def score(self, index: int) -> Score:
        return self.plant.score(self.problems[index], self.state(index))
