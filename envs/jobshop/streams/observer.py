"""What an agent sees of an online shop. All of it comes from jobs that have arrived."""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import observers
from dispatchgym.envs.core.calendars import FAR
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.kernel import Table, lowest_key, squash
from dispatchgym.envs.core.observers import Layout, Observer, meanings_of
from dispatchgym.envs.core.records import Array, record, store
from dispatchgym.envs.jobshop.model import NONE, span
from dispatchgym.envs.jobshop.streams.dynamics import expected_run, time_until_free
from dispatchgym.envs.jobshop.streams.features import (
    PER_DECISION,
    JobFeatures,
    MachineFeatures,
    RouteFeatures,
    ShopFeatures,
    SlackFeatures,
)
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState
from dispatchgym.envs.jobshop.streams.ranking import (
    LEAST_TIME,
    next_operation,
    operation_after,
    placing,
    priority,
    urgency,
    weights_of,
)

CANDIDATES = 8
USUAL_LOAD = 0.9
USUAL_LOAD_FOR = 50  # mean times: the load seen counts as much as the usual one after this long
ROUTE_AHEAD = 12  # operations; those beyond are taken to be like these

_OVERALL = len(ShopFeatures._fields)
_SLACK_AT, _MACHINE_AT, _ROUTE_AT, _PER_DECISION = np.cumsum(
    [len(group._fields) for group in PER_DECISION]
).tolist()

# In mean times.
SURVEY = record(
    rest=np.float64,
    work=np.float64,
    load=np.float64,  # above the mean, squashed
    feed=np.float64,  # the work that running operations will send it next
    sends=np.float64,  # the time of its running job's next operation, if that has one machine
    first_feeder=np.int64,  # the machines that will send it such an operation, soonest first
    next_feeder=np.int64,
)


class StreamLens(NamedTuple):
    machines: Array


class StreamObserver(Observer):
    def layout(self, settings: Any) -> Layout:
        names = tuple(name for group in PER_DECISION for name in group._fields)
        meanings = meanings_of(ShopFeatures, *PER_DECISION)
        return Layout(ShopFeatures._fields, names, CANDIDATES, meanings)

    def lens(self, model: StreamModel) -> StreamLens:
        return StreamLens(np.zeros(len(model.machines), SURVEY))


@inlined
def _log(value: float) -> float:
    """Within (-1, 1) for values from a fiftieth to fifty."""
    return 0.25 * math.log(value + 0.02)


@inlined
def _add_feeder(lens: StreamLens, feeder: int, fed: Any) -> None:
    own, before, after = lens.machines[feeder], signed(NONE), fed.first_feeder
    while after != NONE and lens.machines[after].rest <= own.rest:
        before, after = after, lens.machines[after].next_feeder
    own.next_feeder = after
    if before == NONE:
        fed.first_feeder = feeder
    else:
        lens.machines[before].next_feeder = feeder


@inlined
def _survey(lens: StreamLens, model: StreamModel, state: StreamState) -> None:
    machines, seen, load = model.shop[0].machines, state.seen[0], 0.0
    per_time = 1 / seen.mean_time
    for index in range(machines):
        own, machine = lens.machines[index], state.machines[index]
        own.rest = time_until_free(model, state, machine) * per_time
        own.work = own.rest + machine.queued_work * per_time
        own.feed, own.first_feeder = 0.0, NONE
        load += machine.load
    load /= seen.machines
    for index in range(machines):
        machine = state.machines[index]
        lens.machines[index].load = squash(3 * (machine.load - load) / (load + 2 * seen.mean_time))
        if machine.running == NONE:
            continue
        job = signed(model.options[machine.running].job)
        if state.jobs[job].left:
            options = span(model.operations[state.jobs[job].first])
            for decision in options:
                option = model.options[decision]
                lens.machines[option.machine].feed += option.share * per_time
            if len(options) == 1:
                option = model.options[options.start]
                lens.machines[index].sends = option.time * per_time
                _add_feeder(lens, index, lens.machines[option.machine])


@inlined
def _backlog(lens: StreamLens, index: int, time: float) -> float:
    """The work at a machine after `time`, with what is sure to come; or minus its idle time."""
    through, feeder = lens.machines[index].work, lens.machines[index].first_feeder
    while feeder != NONE and lens.machines[feeder].rest <= time:
        through = max(through, lens.machines[feeder].rest) + lens.machines[feeder].sends
        feeder = lens.machines[feeder].next_feeder
    return through - time


@inlined
def _emptiest(lens: StreamLens, model: StreamModel, operation: int, but: int) -> int:
    """The machine of an operation with the least work, other than `but`."""
    best, least = signed(NONE), FAR
    for decision in span(model.operations[operation]):
        index = signed(model.options[decision].machine)
        if index != but and lens.machines[index].work < least:
            best, least = index, lens.machines[index].work
    return best


@inlined
def _shop_features(lens: StreamLens, model: StreamModel, state: StreamState) -> ShopFeatures:
    shop, status, seen = model.shop[0], state.status[0], state.seen[0]
    work = known = idle = short = late = spare = urgent = 0.0
    for index in range(shop.machines):
        if state.machines[index].seen:
            own = lens.machines[index]
            work += own.work
            known += state.machines[index].load
            idle += own.work == 0
            short += max(0.0, 1 - 0.25 * own.work)
    if shop.dated:
        for index in state.present[: status.present]:
            job = state.jobs[index]
            slack = model.jobs[index].target - max(job.ready_at, status.now) - job.work_left
            late += slack <= 0
            urgent += model.jobs[index].weight / (1 + max(slack, 0.0) / (3 * seen.mean_time))
            spare += min(max(slack, 0.0), 40 * seen.mean_time)
    usual = USUAL_LOAD_FOR * seen.mean_time
    load = (seen.work / seen.machines + USUAL_LOAD * usual) / (seen.last - seen.first + usual)
    return ShopFeatures(
        is_routing=status.machine == NONE,
        routes_when_ready=shop.routes_when_ready and seen.options > seen.operations,
        choices=squash(0.2 * status.legal),
        jobs_per_machine=_log(0.3 * status.present / seen.machines) * 2,
        work_per_machine=squash(0.2 * work / seen.machines),
        known_work=2 * _log(0.1 * known / (seen.machines * seen.mean_time)),
        idle_share=idle / seen.machines,
        short_share=short / seen.machines,
        load=squash(5 * (load - USUAL_LOAD)),
        flexibility=1 - seen.operations / seen.options,
        job_length=squash(0.1 * seen.operations / seen.jobs),
        allowance=squash(0.3 * seen.allowance / (seen.work + seen.mean_time)) * shop.dated,
        late_share=late / status.present,
        urgent_weight=squash(0.3 * urgent * seen.jobs / (seen.machines * seen.weight + 1e-9)),
        spare_slack=squash(0.2 * spare / (status.present * seen.mean_time)),
    )


@inlined
def _job_features(model: StreamModel, state: StreamState, entry: Any, gap: float) -> JobFeatures:
    seen, operation, now = state.seen[0], model.operations[entry.operation], state.status[0].now
    time, later = entry.time / seen.mean_time, entry.later / seen.mean_time
    lost = expected_run(model, state, entry, now).end - now - operation.fastest
    return JobFeatures(
        offered=True,
        rule_gap=squash(min(gap, 1000.0)),
        time=squash(0.5 * time) * 2 - 0.5,
        log_time=_log(time),
        log_weight=2 * _log(entry.weight * seen.jobs / seen.weight if seen.weight else 1.0),
        later_work=squash(0.2 * later),
        log_work=_log(0.3 * (time + later)),
        last_operation=1 / state.jobs[entry.job].left,
        inflexibility=1 / len(span(operation)),
        lost_time=squash(lost / seen.mean_time),
    )


@inlined
def _slack_features(
    model: StreamModel, state: StreamState, entry: Any, wait: float, route_work: float
) -> SlackFeatures:
    if not model.shop[0].dated:
        return SlackFeatures(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    mean_time = state.seen[0].mean_time
    slack = min((entry.latest - state.status[0].now) / mean_time, 1000.0)
    spare, work = max(slack, 0.0), (entry.time + entry.later) / mean_time
    return SlackFeatures(
        slack=squash(0.7 * spare),
        long_slack=squash(0.1 * slack),
        slack_per_work=squash(0.5 * spare / (work + 0.5)),
        slack_per_wait=squash(2 * spare / (route_work + 2)),
        slack_after_wait=squash(0.5 * (slack - wait)),
        log_urgency=0.15 * math.log(urgency(model, state, entry) + 0.001),
    )


@inlined
def _lateness_caused(model: StreamModel, state: StreamState, entry: Any, until: float) -> float:
    """The weighted lateness that the others in its queue gain if it runs from `until` on."""
    caused, place = 0.0, state.machines[entry.machine].first
    while place != NONE:
        other = state.entries[place]
        if other.job != entry.job:
            lacking = min(max(until + entry.time - other.latest, 0.0), entry.time)
            caused += other.weight * lacking * (other.share / other.time if other.time else 1.0)
        place = other.next
    return caused


@inlined
def _machine_features(
    lens: StreamLens, model: StreamModel, state: StreamState, entry: Any
) -> tuple[MachineFeatures, float]:
    """And the wait for the machine."""
    status, seen = state.status[0], state.seen[0]
    own, machine = lens.machines[entry.machine], state.machines[entry.machine]
    per_time, is_queued = 1 / seen.mean_time, status.machine != NONE
    wait = delay = 0.0
    if not is_queued:
        place = placing(model, state, machine, priority(model, state, entry, 0.0))
        wait, delay = own.rest + place.ahead * per_time, entry.time * place.behind
        wait = max(wait, (entry.arrives - status.now) * per_time)
    caused = _lateness_caused(model, state, entry, status.now + own.rest * seen.mean_time)
    per_cost = per_time * seen.jobs / seen.weight if seen.weight else 0.0
    other = signed(NONE)
    if not model.shop[0].routes_when_ready or not is_queued:
        other = _emptiest(lens, model, signed(entry.operation), signed(entry.machine))
    features = MachineFeatures(
        machine_rest=squash(own.rest),
        machine_work=squash(0.25 * (own.work - is_queued * entry.share * per_time)),
        machine_queue=squash(0.25 * (machine.queued - is_queued)),
        machine_load=own.load,
        machine_feed=squash(own.feed),
        wait=squash(0.5 * wait),
        delay=squash(0.5 * delay * per_cost),
        lateness_caused=squash(0.3 * caused * per_cost),
        elsewhere=1.0 if other == NONE else squash(0.5 * lens.machines[other].work),
    )
    return features, wait


@inlined
def _route_features(
    lens: StreamLens, model: StreamModel, state: StreamState, entry: Any, wait: float
) -> tuple[RouteFeatures, float]:
    """And the work at the job's later machines."""
    operation, mean_time = next_operation(model, state, entry), state.seen[0].mean_time
    if operation == NONE:
        return RouteFeatures(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    first, per_time = _emptiest(lens, model, operation, signed(NONE)), 1 / mean_time
    next_time = model.operations[operation].fastest * per_time
    arrival = wait + entry.time * per_time
    backlog, machine = _backlog(lens, first, arrival), state.machines[first]
    # Its priority there, if its urgency stays: only the time that it is divided by changes.
    share, least = weights_of(model, state).later_work, LEAST_TIME * mean_time
    here = entry.time + share * entry.later + least
    there = (1 - share) * next_time * mean_time + share * entry.later + least
    ahead = placing(model, state, machine, priority(model, state, entry, there - here)).ahead
    next_wait = min(lens.machines[first].rest + ahead * per_time - arrival, backlog)
    second_time = second_backlog = work = price = relief = 0.0
    steps, nearness = 0, 1.0
    while operation != NONE and steps < ROUTE_AHEAD:
        index = _emptiest(lens, model, operation, signed(NONE))
        own, time = lens.machines[index], model.operations[operation].fastest * per_time
        if steps == 1:
            second_time = time
            second_backlog = _backlog(lens, index, arrival + next_time + max(next_wait, 0.0))
        busy = squash(0.2 * (own.work + own.feed))
        work += own.work
        price += time * (busy - 0.4)
        relief += nearness * time * (1 - busy) ** 2 * (steps > 0)
        steps, nearness = steps + 1, 0.7 * nearness
        operation = operation_after(
            model, state, signed(entry.job), signed(entry.operation), operation
        )
    work *= (state.jobs[entry.job].left - 1) / steps
    features = RouteFeatures(
        next_time=squash(next_time),
        next_work=squash(0.25 * lens.machines[first].work),
        next_backlog=squash(0.7 * backlog),
        next_wait=squash(0.7 * next_wait),
        next_queue=squash(0.25 * machine.queued),
        next_load=lens.machines[first].load,
        next_relief=squash(max(-_backlog(lens, first, arrival + next_time + 0.5), 0.0)),
        second_time=squash(second_time),
        second_backlog=squash(0.4 * second_backlog),
        route_work=squash(0.05 * work),
        route_price=squash(price),
        route_relief=squash(relief),
    )
    return features, work


@implements(observers.observe, StreamLens)
def observe(
    lens: StreamLens, model: StreamModel, state: StreamState, table: Table, observation: Array
) -> None:
    _survey(lens, model, state)
    store(observation, 0, _shop_features(lens, model, state))
    best = lowest_key(table)
    for row in range(table.head[0].count):
        decision, at = table.decisions[row], _OVERALL + row * _PER_DECISION
        entry = state.entries[state.jobs[model.options[decision].job].entries]
        while entry.option != decision:
            entry = state.entries[entry.sibling]
        machine, wait = _machine_features(lens, model, state, entry)
        route, route_work = _route_features(lens, model, state, entry, wait)
        store(observation, at, _job_features(model, state, entry, table.keys[row] - best))
        store(observation, at + _SLACK_AT, _slack_features(model, state, entry, wait, route_work))
        store(observation, at + _MACHINE_AT, machine)
        store(observation, at + _ROUTE_AT, route)


@implements(observers.moment, StreamLens)
def moment(lens: StreamLens, model: StreamModel, state: StreamState) -> float:
    return state.status[0].now / model.shop[0].ticks
