"""The published dispatching rules for online shops, each played in one compiled loop.

Every rule routes to the machine with the least work, counting the rest of its running operation,
with ties at random. From a queue it takes the lowest key, and of equals the first to have joined.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, inlined, signed
from dispatchgym.envs.core.kernel import Table, consider, new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState, changeover_before
from dispatchgym.envs.jobshop.streams.ranking import (
    LEAST_TIME,
    least_work_for,
    next_operation,
    work_at,
)


class Priority(IntEnum):
    GREEDY = 0
    RANDOM = 1
    FIFO = 2
    SPT = 3
    WSPT = 4
    EDD = 5
    MWKR = 6
    MOR = 7
    PT_WINQ = 8
    TWO_PT_WINQ_NPT = 9
    ATC = 10
    COVERT = 11
    SLACK = 12
    ATCS = 13


class Constants(NamedTuple):
    """Of `atc` and `covert` (Vepsalainen and Morton 1987)."""

    look_ahead: float  # k
    wait: float  # b: the wait expected before an operation, for each unit of its time


class Tuning(NamedTuple):
    """Constants for each scenario. The jobs seen so far tell which of them a shop is nearest."""

    tight: Constants  # due dates of 1.5 times the work
    loose: Constants  # of 4 times
    flexible: Constants


# Fitted on generated streams by `benchmarks/tune_streams.py`.
TUNED = {
    Priority.ATC: Tuning(Constants(1.0, 1.5), Constants(1.5, 2.0), Constants(4.0, 0.0)),
    Priority.COVERT: Tuning(Constants(8.0, 1.0), Constants(4.0, 1.0), Constants(6.0, 1.0)),
}
CHANGEOVER_SCALE = 0.25  # in mean times: a changeover of this length divides `atcs` by e
TIE = 1e-7  # in mean times: queues that differ by less are equal
LOOSE_FROM = 2.75  # the time that jobs are given, over their work


class Rule(NamedTuple):
    priority: int
    seed: int
    tuning: Tuning


def new_rule(priority: Priority, seed: int = 0, constants: Constants | None = None) -> Rule:
    """`constants` replace the tuned ones of `atc` or `covert`."""
    tuned = TUNED.get(priority, TUNED[Priority.ATC])
    return Rule(priority.value, seed, Tuning(*[constants] * 3) if constants else tuned)


@inlined
def _chance(model: StreamModel, state: StreamState, entry: Any, seed: int) -> float:
    """A random number in [0, 1) that depends on the job's place in the stream and the moment."""
    bits = kernel.mixed(seed, model.jobs[entry.job].number)
    bits = kernel.mixed(bits, entry.operation - model.jobs[entry.job].first)
    bits = kernel.mixed(bits, entry.option - model.operations[entry.operation].first)
    return kernel.mixed(bits, state.seen[0].jobs) / 2.0**63


@inlined
def _tardiness_index(model: StreamModel, state: StreamState, entry: Any, rule: Rule) -> float:
    """The logarithm of the index of `atc`, or the index of `covert`."""
    seen, route, tuning = state.seen[0], model.jobs[entry.job], rule.tuning
    own = tuning.loose if seen.allowance > LOOSE_FROM * seen.work else tuning.tight
    if seen.flexible:
        own = tuning.flexible
    time = entry.time + LEAST_TIME * seen.mean_time
    slack = route.due - state.status[0].now - entry.time - entry.later
    if rule.priority != Priority.COVERT:
        machine = state.machines[entry.machine]
        mean_time = machine.queued_work / machine.queued + LEAST_TIME * seen.mean_time
        spare = max(slack - own.wait * entry.later, 0.0) / (own.look_ahead * mean_time)
        if rule.priority == Priority.ATCS:
            changeover = changeover_before(model, entry, machine.family)
            spare += changeover / (CHANGEOVER_SCALE * seen.mean_time)
        return math.log(route.importance / time + 1e-300) - min(spare, 1e9)
    waiting = own.look_ahead * own.wait * (time + entry.later)
    cost = 1.0 - max(slack, 0.0) / waiting
    # Jobs that can afford the whole wait have an index of 0; of those the least slack goes first.
    return route.importance / time * cost if cost > 0 else -slack


@inlined
def _key(model: StreamModel, state: StreamState, entry: Any, rule: Rule) -> float:
    priority, route = rule.priority, model.jobs[entry.job]
    if priority == Priority.FIFO:
        return entry.arrives
    if priority == Priority.SPT:
        return entry.time
    if priority == Priority.WSPT:
        return -route.importance / max(entry.time, 1e-9)
    if priority == Priority.EDD:
        return route.due
    if priority == Priority.SLACK:
        return route.due - state.jobs[entry.job].work_left
    if priority == Priority.MWKR:
        return -state.jobs[entry.job].work_left
    if priority == Priority.MOR:
        return -float(state.jobs[entry.job].left)
    if priority in (Priority.ATC, Priority.ATCS, Priority.COVERT):
        return -_tardiness_index(model, state, entry, rule)
    following = next_operation(model, state, entry)
    key = entry.time + least_work_for(model, state, following)
    if priority == Priority.PT_WINQ:
        return key
    return key + entry.time + (0.0 if following == NONE else model.operations[following].fastest)


@inlined
def _choice(model: StreamModel, state: StreamState, rule: Rule, best: Table) -> int:
    status = state.status[0]
    best.head[0].count = 0
    if rule.priority == Priority.GREEDY:
        kernel.offer(model, state, best)
        return best.decisions[0]
    for place in state.legal[: status.legal]:
        entry = state.entries[place]
        if rule.priority == Priority.RANDOM:
            key = _chance(model, state, entry, kernel.mixed(rule.seed, int(status.now)))
        elif status.machine == NONE:
            tie = TIE * state.seen[0].mean_time * _chance(model, state, entry, rule.seed)
            key = work_at(model, state, signed(entry.machine)) + tie
        else:
            key = _key(model, state, entry, rule)
        consider(best, signed(entry.option), key)
    return best.decisions[0]


@compiled
def _play(model: StreamModel, state: StreamState, rule: Rule, best: Table, decisions: Array) -> int:
    kernel.reset(model, state)
    count = 0
    while not kernel.finished(model, state):
        decisions[count] = _choice(model, state, rule, best)
        kernel.apply(model, state, decisions[count])
        count += 1
    return count


@compiled
def _choose(model: StreamModel, state: StreamState, rule: Rule, best: Table) -> int:
    return _choice(model, state, rule, best)


def choose(model: StreamModel, state: StreamState, rule: Rule) -> int:
    """The rule's decision at the choice that `state` stands at."""
    return _choose(model, state, rule, new_table(1, ranked=True))


def play(problem: Problem, rule: Rule) -> tuple[Array, StreamState]:
    """The decisions of a whole episode, and its last state."""
    model = problem.model
    state, decisions = problem.plant.new_state(model), np.empty(2 * len(model.operations), np.int64)
    return decisions[: _play(model, state, rule, new_table(1, ranked=True), decisions)], state
