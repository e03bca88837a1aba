"""Any number of episodes stepped in one compiled call. Every env and agent runs on this."""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.observers import Layout, Observer, fill_shortlist, forecast, observe
from dispatchgym.envs.core.plant import Plant, Problem, Score
from dispatchgym.envs.core.records import Array, like, record, records, row_of, stacked, with_row

EPISODE = record(
    estimate=np.float64,  # the observer's forecast of the cost
    progress=np.float64,
    paid=np.float64,  # minus the rewards so far
    reward=np.float64,
    decision=np.int64,  # the last one applied
    illegal_count=np.int64,
    illegal=np.bool_,
    finished=np.bool_,
)
SETUP = record(
    overall_size=np.int64,
    candidate_size=np.int64,
    sparse=np.bool_,
    one_model=np.bool_,  # all rows hold the same model, so reading row 0 spares the cache
)


class Batch(NamedTuple):
    """Each array has one row per episode."""

    setup: Array  # one for all
    models: Any
    states: Any
    lenses: Any
    tables: Table
    episodes: Array
    observations: Array
    masks: Array


@inlined
def _model(batch: Batch, index: int) -> Any:
    return row_of(batch.models, 0 if batch.setup[0].one_model else index)


@inlined
def _present(batch: Batch, index: int) -> None:
    model, state = _model(batch, index), row_of(batch.states, index)
    table, episode = row_of(batch.tables, index), batch.episodes[index]
    observation, mask = batch.observations[index], batch.masks[index]
    lens = row_of(batch.lenses, index)
    count = fill_shortlist(lens, model, state, table)
    episode.finished = count == 0
    episode.estimate = forecast(lens, model, state)
    episode.progress = kernel.progress(model, state)
    for place in range(len(mask)):
        mask[place] = place < count
    if count:
        observe(lens, model, state, table, observation)
    used = batch.setup[0].overall_size + count * batch.setup[0].candidate_size if count else 0
    written, unused = observation[:used], observation[used:]
    for place in range(len(written)):
        written[place] = min(max(written[place], np.float32(-1)), np.float32(1))
    for place in range(len(unused)):
        unused[place] = 0.0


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
        due = episode.paid if batch.setup[0].sparse and not episode.finished else episode.estimate
        episode.reward = episode.paid - due
        episode.paid = due


class Simulator:
    """`count` episodes side by side. The arrays it shows are overwritten by each step."""

    def __init__(
        self,
        plant: Plant,
        observer: Observer,
        layout: Layout,
        count: int,
        *,
        ranked: bool = True,
        sparse: bool = False,
    ) -> None:
        self.plant, self.observer = plant, observer
        self.layout, width = layout, layout.candidates
        self.episodes = np.zeros(count, EPISODE)
        self.episodes["finished"] = True
        self.observations = np.zeros((count, self.layout.size), np.float32)
        self.masks = np.zeros((count, width), np.bool_)
        self.tables = stacked(new_table(width, ranked=ranked), count)
        self.problems: dict[int, Problem] = {}
        self._ranked = ranked
        setup = records(
            SETUP,
            1,
            overall_size=len(self.layout.overall_features),
            candidate_size=len(self.layout.candidate_features),
            sparse=sparse,
        )
        self.batch = Batch(
            setup, None, None, None, self.tables, self.episodes, self.observations, self.masks
        )

    def restart(self, index: int, problem: Problem) -> None:
        if self.problems.get(index) is not problem:
            self._load(index, problem)
        _restart(self.batch, index)
        if not self.masks[index, 0]:
            raise InputError("this instance has no legal first decision")

    def _load(self, index: int, problem: Problem) -> None:
        if not self._ranked and problem.most_decisions > self.layout.candidates:
            raise InputError(
                f"this instance can have {problem.most_decisions} legal decisions, "
                f"but the env was made for {self.layout.candidates}"
            )
        model, batch = problem.model, self.batch
        parts = model, self.plant.new_state(model), self.observer.lens(model)
        models, states, lenses = (
            with_row(stack, index, part) if self.problems else stacked(part, len(self.masks))
            for stack, part in zip((batch.models, batch.states, batch.lenses), parts, strict=True)
        )
        self.batch = batch._replace(models=models, states=states, lenses=lenses)
        self.problems[index] = problem
        self.batch.setup["one_model"] = all(other is problem for other in self.problems.values())

    def step(self, actions: Array) -> None:
        """Apply one int64 action to each unfinished episode; an illegal one becomes action 0."""
        _step(self.batch, actions)

    def state(self, index: int) -> Any:
        """Views of one episode's state, possibly with padding."""
        return like(self.batch.states, (array[index] for array in self.batch.states))

    def score(self, index: int) -> Score:
        return self.plant.score(self.problems[index], self.state(index))
