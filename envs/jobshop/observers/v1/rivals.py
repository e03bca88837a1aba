"""The other work that wants a candidate's machine: what is ready, on its way, or of one family."""

from typing import Any, NamedTuple

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.kernel import nearness
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span
from dispatchgym.envs.jobshop.observers.v1.even_time import from_now
from dispatchgym.envs.jobshop.observers.v1.lens import Lens
from dispatchgym.envs.jobshop.observers.v1.pricing import counts_makespan, delay_cost, job_end
from dispatchgym.envs.jobshop.observers.v1.shortlist import times_of
from dispatchgym.envs.jobshop.timing import changeover_time


class Rivals(NamedTuple):
    """The other jobs' ready operations on a machine, once a candidate has taken it."""

    delay: float
    cost: float
    sure_cost: float  # that their jobs cannot escape any more
    loss: float
    regret: float
    latest: float  # end that one of their jobs heads for
    tail: float
    same_family: float
    changeovers: float  # by how much theirs grow


class Incoming(NamedTuple):
    """The operations that come to a machine, after their jobs' next, while a candidate has it."""

    delay: float
    cost: float
    tail: float  # the longest among them


@inlined
def survey_queues(lens: Lens, model: ShopModel, state: ShopState) -> None:
    for machine in lens.machines[: model.shop[0].machines]:
        machine.queue, machine.queued_work = 0, 0
        machine.first_wanted = machine.first_incoming = NONE
    for index, job in enumerate(lens.jobs[: model.shop[0].jobs]):
        job.best_key = job.second_key = 1e300
        following = state.jobs[index].end
        if state.jobs[index].operations_left and following < model.jobs[index].end:
            machine = lens.machines[lens.steps[following].machine]
            job.next_incoming, machine.first_incoming = machine.first_incoming, index
    for place, ready in enumerate(state.ready[: state.progress[0].ready]):
        machine, job, key = lens.machines[ready.machine], lens.jobs[ready.job], lens.keys[place]
        job.second_key = min(job.second_key, max(job.best_key, key))
        job.best_key = min(job.best_key, key)
        machine.queue += ready.share
        machine.queued_work += ready.share * ready.time
        lens.next_wanted[place], machine.first_wanted = machine.first_wanted, place


@inlined
def tail_of(lens: Lens, job: int, time: float) -> float:
    """Of a job's ready operation that takes this time."""
    return lens.jobs[job].delivery + lens.outlook[0].stretch * max(lens.jobs[job].work - time, 0.0)


@inlined
def key_of(lens: Lens, machine: int, decision: int) -> float:
    place = lens.machines[machine].first_wanted
    while lens.decisions[place] != decision:
        place = lens.next_wanted[place]
    return lens.keys[place]


@inlined
def regret_of(lens: Lens, job: int, key: float) -> float:
    """What a job loses if it cannot have the decision with this key; negative if it has better."""
    seen = lens.jobs[job]
    return (seen.second_key if key <= seen.best_key else seen.best_key) - key


@inlined
def rivals_of(lens: Lens, model: ShopModel, state: ShopState, option: Any, end: float) -> Rivals:
    """`end` is the candidate's, in even time from now."""
    own, pace = model.operations[option.operation], lens.outlook[0].pace
    delay = cost = sure_cost = loss = regret = latest = tail = kin = changeovers = 0.0
    place = lens.machines[option.machine].first_wanted
    while place != NONE:
        ready, key = state.ready[place], lens.keys[place]
        place, job = lens.next_wanted[place], signed(ready.job)
        if job == own.job:
            continue
        start, over = times_of(model, state, ready)
        put_off, other = end - from_now(lens, model, start), model.options[ready.decision]
        if model.shop[0].has_changeovers:
            kin += ready.share * (model.operations[other.operation].family == own.family)
            then = changeover_time(model, other, signed(own.family))
            now = changeover_time(model, other, signed(state.machines[option.machine].family))
            put_off, changeovers = put_off + then * pace, changeovers + ready.share * (then - now)
        if put_off > 0:
            sure, preference = min(1.0, 2.0 * ready.share), regret_of(lens, job, key)
            lost = min(max(preference * pace, 0.0), put_off)
            loss, regret = max(loss, lost), max(regret, preference)
            delay += ready.share * put_off
            cost += ready.share * put_off * lens.jobs[job].urgency
            latest = max(latest, job_end(lens, state, job) + lens.jobs[job].delivery + lost)
            tail = max(tail, sure * tail_of(lens, job, ready.expected * pace))
            if lost > 0 and not counts_makespan(model):
                later = lens.jobs[job].work - lens.steps[other.operation].time
                sure_cost += delay_cost(lens, model, job, from_now(lens, model, over) + later, lost)
    return Rivals(delay, cost, sure_cost, loss, regret, latest, tail, kin, changeovers)


@inlined
def incoming_of(lens: Lens, state: ShopState, machine: int, job: int, end: float) -> Incoming:
    delay = cost = tail = 0.0
    other, stretch = signed(lens.machines[machine].first_incoming), lens.outlook[0].stretch
    while other != NONE:
        seen, step = lens.jobs[other], lens.steps[state.jobs[other].end]
        before = 0.0
        for index in span(state.jobs[other]):
            before += lens.steps[index].time * (state.operations[index].option == NONE)
        put_off = end - seen.head - before
        if put_off > 0 and other != job:
            sure = step.firm / max(step.time, 1e-9)
            delay, cost = delay + sure * put_off, cost + sure * put_off * seen.urgency
            tail = max(tail, sure * (seen.delivery + stretch * (seen.work - before - step.time)))
        other = signed(seen.next_incoming)
    return Incoming(delay, cost, tail)


@inlined
def work_ahead(lens: Lens, state: ShopState, machine: int, job: int, time: float) -> float:
    """The ready work on a machine with more urgency for its time than a job's that takes `time`."""
    work, place = 0.0, lens.machines[machine].first_wanted
    while place != NONE:
        ready = state.ready[place]
        if ready.job != job:
            keener = lens.jobs[ready.job].urgency * time > lens.jobs[job].urgency * ready.time
            work += keener * ready.share * ready.time
        place = lens.next_wanted[place]
    return work


@subroutine
def family_to_come(
    lens: Lens, model: ShopModel, state: ShopState, option: Any, family: int, moment: float
) -> tuple[float, float]:
    """How many other operations of a family a machine has still to do: about then, and in all."""
    kind, low, high = signed(option.machine) << 32 | family, 0, lens.outlook[0].kinds
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lens.kinds[middle].kind < kind else (low, middle)
    soon = left = 0.0
    per_wait = 0.5 / (model.shop[0].mean_time * lens.outlook[0].pace)
    for each in lens.kinds[low : lens.outlook[0].kinds]:
        if each.kind != kind:
            break
        is_left = state.jobs[each.job].operations_left > 0
        if is_left and state.operations[each.operation].option == NONE:
            share = each.share * (each.operation != option.operation)
            wait = max(lens.steps[each.operation].head - moment, 0.0)
            soon, left = soon + share * nearness(wait * per_wait), left + share
    return soon, left
