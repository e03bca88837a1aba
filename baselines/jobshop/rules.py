"""The classic priority rules, in their non-delay form.

Each ready operation picks the machine on which it ends first. Of those that can then start
first, the rule picks one. Nothing that would delay a rush job is picked.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.kernel import NEVER, rush_delay, start_of
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span


class Priority(IntEnum):
    FIFO = 0
    SPT = 1
    MWKR = 2
    MOR = 3


def by_priority(rule: Priority) -> Callable[[Problem, Budget], Array]:
    def decide(problem: Problem, budget: Budget) -> Array:
        return dispatch(problem, lambda play: _choose(play.model, play.state, rule.value))

    return decide


@inlined
def _key(rule: int, job: Any, option: Any) -> float:
    if rule == Priority.FIFO:
        return float(job.ready_at)
    if rule == Priority.SPT:
        return float(option.time)
    if rule == Priority.MWKR:
        return -job.work_left
    return -float(job.operations_left)


@inlined
def _ends_first(model: ShopModel, state: ShopState, operation: Any) -> int:
    best, best_end = NONE, NEVER
    for decision in span(operation):
        option = model.options[decision]
        end = start_of(state, state.jobs[operation.job], option) + option.time
        delays_rush = model.shop[0].rush_job != NONE and rush_delay(model, state, decision) > 0
        if end < best_end and not delays_rush:
            best, best_end = decision, end
    return best


@compiled
def _choose(model: ShopModel, state: ShopState, rule: int) -> int:
    best, best_key = NONE, (NEVER, 0.0)
    for job in state.jobs:
        for index in span(job):
            if state.operations[index].option != NONE:
                continue
            decision = _ends_first(model, state, model.operations[index])
            if decision != NONE:
                option = model.options[decision]
                key = (start_of(state, job, option), _key(rule, job, option))
                if key < best_key:
                    best, best_key = decision, key
    return best
