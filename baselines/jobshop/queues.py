"""`greedy` for large shops that are not plain, without a look at every job at every step.

There a decision's key changes only when its own machine or job gets an operation. So each machine
keeps a queue with its best decision, and only the queues that a step touches are looked at.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, inlined, signed, subroutine
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, record, records
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, new_state, span
from dispatchgym.envs.jobshop.priorities import bias

QUEUE = record(first=np.int64, end=np.int64, key=np.float64, decision=np.int64)  # with its best
ENTRY = record(key=np.float64, decision=np.int64)


class Queues(NamedTuple):
    queues: Array
    entries: Array  # machine by machine
    places: Array  # of each option among the entries, or NONE
    decisions: Array  # that were made


class Dispatcher:
    """Plays `greedy`'s rule on one undisturbed shop without a rush job, as often as asked."""

    def __init__(self, model: ShopModel) -> None:
        self.model, self.state = model, new_state(model)
        counts = np.bincount(model.options["machine"], minlength=len(model.machines))
        self._queues = Queues(
            records(QUEUE, len(counts), first=counts.cumsum() - counts),
            np.zeros(len(model.options), ENTRY),
            np.full(len(model.options), NONE),
            np.zeros(len(model.operations), np.int64),
        )

    @staticmethod
    def takes(problem: Problem) -> bool:
        shop = problem.model.shop[0]
        return not (shop.plain or problem.has_surprises) and shop.rush_job == NONE

    def play(self, model: ShopModel | None = None) -> tuple[float, Array]:
        """The cost and the decisions. `model` may differ from the shop's in what only ranks."""
        cost = _play(model or self.model, self.state, self._queues)
        return cost, self._queues.decisions.copy()


def greedy(problem: Problem, budget: Budget | None = None) -> Array:
    """The same decisions as `follow_ranking` makes."""
    if Dispatcher.takes(problem):
        return Dispatcher(problem.model).play()[1]
    return follow_ranking(problem)


@inlined
def _key(model: ShopModel, state: ShopState, decision: int) -> float:
    timed = timing.of_decision(model, state, decision)
    return float(timed.start) + float(bias(model, state, decision, timed))


@subroutine
def _find_best(own: Queues, machine: int) -> None:
    queue, best = own.queues[machine], (math.inf, NONE)
    for entry in own.entries[queue.first : queue.end]:
        if entry.key <= best[0] and (entry.key, entry.decision) < best:
            best = entry.key, entry.decision
    queue.key, queue.decision = best


@subroutine
def _leave(model: ShopModel, own: Queues, job_state: Any) -> None:
    """Take the options of a job's stage out of the queues."""
    for index in span(job_state):
        for decision in span(model.operations[index]):
            place = own.places[decision]
            if place != NONE:
                machine = signed(model.options[decision].machine)
                queue = own.queues[machine]
                queue.end -= 1
                own.entries[place] = own.entries[queue.end]
                own.places[own.entries[place].decision] = place
                own.places[decision] = NONE
                if queue.decision == decision:
                    _find_best(own, machine)


@subroutine
def _join(model: ShopModel, state: ShopState, own: Queues, job: int) -> None:
    for index in span(state.jobs[job]):
        if state.operations[index].option == NONE:
            for decision in span(model.operations[index]):
                queue = own.queues[model.options[decision].machine]
                entry, own.places[decision] = own.entries[queue.end], queue.end
                entry.key, entry.decision = _key(model, state, decision), decision
                queue.end += 1
                if (entry.key, decision) < (queue.key, queue.decision):
                    queue.key, queue.decision = entry.key, decision


@compiled
def _play(model: ShopModel, state: ShopState, own: Queues) -> float:
    kernel.reset(model, state)
    for queue in own.queues:
        queue.end, queue.key, queue.decision = queue.first, math.inf, NONE
    for job in range(len(model.jobs)):
        _join(model, state, own, job)
    for turn in range(len(own.decisions)):
        best = math.inf, NONE
        for queue in own.queues:
            if (queue.key, queue.decision) < best:
                best = queue.key, queue.decision
        own.decisions[turn] = decision = best[1]
        option = model.options[decision]
        job, queue = signed(model.operations[option.operation].job), own.queues[option.machine]
        _leave(model, own, state.jobs[job])
        kernel.apply(model, state, decision)
        for entry in own.entries[queue.first : queue.end]:
            entry.key = _key(model, state, entry.decision)
        _find_best(own, signed(option.machine))
        _join(model, state, own, job)
    return kernel.estimate(model, state)
