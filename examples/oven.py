"""A fourth plant: an oven that bakes parts in loads, each for as long as its slowest part needs.

A decision is the next part. It joins the open load if it fits, and else opens a new one.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import dispatchgym
from dispatchgym.envs.core import kernel, observers
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.plant import Generator, Plant, Problem, Score
from dispatchgym.envs.core.records import Array, record, records, store
from dispatchgym.envs.core.validation import Options, freeze_arrays


@dataclass(frozen=True, eq=False)
class Parts:
    size: Array  # from 1 to 10
    time: Array  # from 1 to 20

    def __post_init__(self) -> None:
        freeze_arrays(self, {"size": np.int64, "time": np.int64})


class OvenSettings(Options):
    room: int = 16


class RandomParts(Generator):
    count: int = 30

    def __call__(self, rng: np.random.Generator) -> Parts:
        return Parts(rng.integers(1, 11, self.count), rng.integers(1, 21, self.count))

    def most_decisions(self, settings: OvenSettings) -> int:
        return self.count


# The kernel: compiled functions over named tuples of arrays, which they never allocate.
OVEN = record(parts=np.int64, room=np.int64)
PART = record(size=np.int64, time=np.int64)
LOAD = record(left=np.int64, free=np.int64, time=np.int64, total=np.int64)


class OvenModel(NamedTuple):
    oven: Array
    parts: Array


class OvenState(NamedTuple):
    load: Array
    waiting: Array


@implements(kernel.reset, OvenModel)
def reset(model: OvenModel, state: OvenState) -> None:
    load = state.load[0]
    load.left, load.free, load.time, load.total = model.oven[0].parts, 0, 0, 0
    for part in range(load.left):
        state.waiting[part] = True


@inlined
def added_time(load: Any, part: Any) -> int:
    return max(part.time - load.time, 0) if part.size <= load.free else part.time


@implements(kernel.offer, OvenModel)
def offer(model: OvenModel, state: OvenState, table: kernel.Table) -> None:
    """The rule takes the slowest part that fits, or else the slowest of all."""
    for index in range(model.oven[0].parts):
        if state.waiting[index]:
            part = model.parts[index]
            kernel.consider(table, index, 20.0 * (part.size > state.load[0].free) - part.time)


@implements(kernel.apply, OvenModel)
def apply(model: OvenModel, state: OvenState, decision: int) -> None:
    load, part = state.load[0], model.parts[decision]
    load.total += added_time(load, part)
    if part.size > load.free:
        load.free, load.time = model.oven[0].room, 0
    load.free, load.time = load.free - part.size, max(load.time, part.time)
    load.left -= 1
    state.waiting[decision] = False


@implements(kernel.finished, OvenModel)
def finished(model: OvenModel, state: OvenState) -> bool:
    return state.load[0].left == 0


@implements(kernel.estimate, OvenModel)
def estimate(model: OvenModel, state: OvenState) -> float:
    """As if the waiting parts filled the oven without a gap."""
    work = 0
    for index in range(model.oven[0].parts):
        work += state.waiting[index] * model.parts[index].size * model.parts[index].time
    return state.load[0].total + work / model.oven[0].room


@implements(kernel.progress, OvenModel)
def progress(model: OvenModel, state: OvenState) -> float:
    return 1 - state.load[0].left / model.oven[0].parts


@implements(kernel.signature, OvenModel)
def signature(model: OvenModel, state: OvenState) -> int:
    mix = kernel.mixed(kernel.mixed(0, state.load[0].free), state.load[0].time)
    for index in range(model.oven[0].parts):
        mix = kernel.mixed(mix, state.waiting[index])
    return mix


class OvenLens(NamedTuple):
    unused: Array


class OvenObserver(observers.Observer):
    def layout(self, settings: OvenSettings) -> observers.Layout:
        candidate = "offered", "rule_gap", "fits", "size", "added_time"
        return observers.Layout(("progress", "free"), candidate, candidates=8)

    def lens(self, model: OvenModel) -> OvenLens:
        return OvenLens(np.zeros(1))


@implements(observers.observe, OvenLens)
def observe(lens: Any, model: OvenModel, state: OvenState, table: Any, observation: Array) -> None:
    load, room, best = state.load[0], model.oven[0].room, kernel.lowest_key(table)
    store(observation, 0, (progress(model, state), load.free / room))
    for place in range(table.head[0].count):
        part, gap = model.parts[table.decisions[place]], (table.keys[place] - best) / 4
        traits = part.size <= load.free, part.size / room, added_time(load, part) / 20
        store(observation, 2 + 5 * place, (1.0, kernel.squash(gap), *traits))


class Oven(Plant[Parts, OvenSettings, OvenModel, OvenState]):
    name = "oven"
    instance_type, settings_type = Parts, OvenSettings
    generators, observers = {"random": RandomParts}, {"v0": OvenObserver()}

    def pack(self, parts: Parts, settings: OvenSettings, events: Any, foreseen: bool) -> OvenModel:
        if parts.size.max() > settings.room:
            raise dispatchgym.InputError("a part is larger than the oven")
        oven = records(OVEN, 1, parts=len(parts.size), room=settings.room)
        return OvenModel(oven, records(PART, len(parts.size), size=parts.size, time=parts.time))

    def new_state(self, model: OvenModel) -> OvenState:
        return OvenState(np.zeros(1, LOAD), np.zeros(len(model.parts), np.bool_))

    def size(self, model: OvenModel) -> int:
        return len(model.parts)

    most_decisions = size

    def score(self, problem: Problem, state: OvenState) -> Score:
        return Score(int(state.load["total"][0]))

    def solution(self, problem: Problem, decisions: Any) -> dict[str, Any]:
        loads: list[list[int]] = []
        for part in map(int, decisions):
            if not loads or problem.instance.size[[*loads[-1], part]].sum() > problem.settings.room:
                loads.append([])
            loads[-1].append(part)
        return {"loads": loads}

    def check(self, parts: Parts, settings: Any, solution: Any, events: Any = None) -> Score:
        """Plain Python that shares nothing with the kernel. Every result passes through it."""
        loads = solution["loads"]
        if sorted(part for load in loads for part in load) != list(range(len(parts.size))):
            raise dispatchgym.BrokenRuleError("each part must be baked once")
        if any(parts.size[load].sum() > settings.room for load in loads):
            raise dispatchgym.BrokenRuleError("a load does not fit the oven")
        return Score(sum(int(parts.time[load].max()) for load in loads))


def main(output: str = "runs/oven", **training: object) -> dict[str, float]:
    dispatchgym.register_plant(Oven)
    methods, days = ["random", "greedy", "beam", "ppo:trained"], {"generator": "random", "count": 8}
    config = {
        "plant": "oven",
        "train": {"steps": 500_000} | training,
        "compare": {"instances": days, "methods": methods, "iterations": 100},
    }
    dispatchgym.train(config, output=output)
    # Training ends with the comparison, which this reads back.
    comparison = dispatchgym.Comparison.load(output)
    return {name: comparison[name].objective for name in methods}


if __name__ == "__main__":
    print(main())
