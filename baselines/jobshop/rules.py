"""The classic priority rules, in their non-delay form.

Each ready operation picks the machine on which it ends first. Of those that can then begin
first, changeover included, the rule picks one. Nothing that would delay a rush job is picked.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import compiled, inlined, signed
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.kernel import survey
from dispatchgym.envs.jobshop.model import NEVER, NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.rush import rush_delay


class Priority(IntEnum):
    FIFO = 0
    SPT = 1
    MWKR = 2
    MOR = 3
    EDD = 4
    WSPT = 5
    SLACK = 6
    ATC = 7
    ATCS = 8


class Horizons(NamedTuple):
    """The constants of `atc` (Vepsalainen and Morton 1987) and `atcs` (Lee and others 1997)."""

    slack: float  # in mean times
    queueing: float  # the waiting to expect later, as a share of the time then needed
    changeover: float  # in mean changeovers


HORIZONS = Horizons(6.0, 1.0, 2.0)  # the best of a grid, on generated workshops


def by_priority(rule: Priority) -> Callable[[Problem, Budget], Array]:
    def decide(problem: Problem, budget: Budget) -> Array:
        own = (
            HORIZONS.slack,
            HORIZONS.queueing,
            HORIZONS.changeover * _usual_changeover(problem.instance),
        )
        return dispatch(problem, lambda play: _choose(play.model, play.state, rule.value, own))

    return decide


def _usual_changeover(shop: JobShop) -> float:
    between = 0.0 if shop.changeovers is None else shop.changeovers[:, -1].mean()
    return max(float(between + shop.setups.mean()), 1.0)


@inlined
def _key(
    rule: int, model: ShopModel, state: ShopState, ready: Any, now: int, horizons: Any
) -> float:
    shop, terms, job = model.shop[0], model.jobs[ready.job], state.jobs[ready.job]
    if rule == Priority.FIFO:
        return float(job.ready_at)
    if rule == Priority.SPT:
        return float(ready.time)
    if rule == Priority.MWKR:
        return -job.work_left
    if rule == Priority.MOR:
        return -float(job.operations_left)
    if rule == Priority.EDD:
        return float(terms.due)
    slack, per_weight = (
        terms.due - now - job.lead_left,
        (ready.time + 1e-9) / (terms.weight + 1e-12),
    )
    if rule == Priority.SLACK:
        return slack
    if rule == Priority.WSPT:
        return per_weight
    slack_horizon, queueing, changeover_horizon = horizons
    slack -= queueing * (
        job.lead_left - model.operations[model.options[ready.decision].operation].lead
    )
    # Far enough to come last, and near enough for the other terms to tell such jobs apart.
    key = math.log(per_weight) + min(
        max(slack, 0.0) * shop.open_share / shop.mean_time / slack_horizon, 1e6
    )
    if rule == Priority.ATCS:
        key += timing.of_ready(model, state, ready).changeover / changeover_horizon
    return key


@inlined
def _ends_first(model: ShopModel, state: ShopState, first: int) -> int:
    """The place in the ready list of an operation's best option."""
    shop, best, best_end = model.shop[0], NONE, NEVER
    for place in range(first, first + state.ready[first].siblings):
        ready = state.ready[place]
        end = timing.of_ready(model, state, ready).end if shop.plain else ready.end
        if end < best_end and (
            shop.rush_job == NONE or not rush_delay(model, state, signed(ready.decision))
        ):
            best, best_end = place, end
    return best


@inlined
def _begin(model: ShopModel, state: ShopState, ready: Any) -> int:
    """When the job is at the machine, and that is free and open."""
    job = state.jobs[ready.job]
    if model.shop[0].plain:
        return timing.start_of(state, job, ready)
    if not model.shop[0].has_changeovers:
        return ready.start
    there = job.ready_at + timing.transport_time(model, signed(job.machine), signed(ready.machine))
    both = max(there, state.machines[ready.machine].free_at)
    return timing.planned_run(
        model, signed(ready.machine), both, 0, model.options[ready.decision].room
    )[0]


@compiled
def _choose(model: ShopModel, state: ShopState, rule: int, horizons: Any) -> int:
    survey(model, state)
    best, first = (NEVER, 0.0, NONE), 0
    while first < state.progress[0].ready:
        place = _ends_first(model, state, first)
        first += state.ready[first].siblings
        ready = state.ready[place]
        if place != NONE and timing.start_of(state, state.jobs[ready.job], ready) <= best[0]:
            now = _begin(model, state, ready)
            own = now, _key(rule, model, state, ready, now, horizons), signed(ready.decision)
            if own < best:
                best = own
    return best[2]
