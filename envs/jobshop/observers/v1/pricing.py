"""What the jobs are heading for, and what delaying each of them costs."""

import math

from dispatchgym.envs.core.compiling import inlined, subroutine
from dispatchgym.envs.core.kernel import nearness
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers.v1.even_time import on_the_clock
from dispatchgym.envs.jobshop.observers.v1.lens import Lens
from dispatchgym.envs.jobshop.timing import job_cost


@inlined
def counts_makespan(model: ShopModel) -> bool:
    return model.shop[0].plain or (model.shop[0].worst_only and not model.shop[0].has_targets)


@inlined
def job_end(lens: Lens, state: ShopState, index: int) -> float:
    """The wait of the job's next operation is in its head; the later ones are stretched."""
    seen = lens.jobs[index]
    unqueued = seen.work / state.jobs[index].operations_left
    return seen.head + unqueued + lens.outlook[0].stretch * (seen.work - unqueued)


@inlined
def _doubt(lens: Lens, model: ShopModel, index: int) -> float:
    """By how much a job's end may differ from its forecast."""
    return 0.5 * lens.jobs[index].work + 0.5 * model.shop[0].mean_time * lens.outlook[0].pace


@subroutine
def _cost_at(lens: Lens, model: ShopModel, index: int, end: float) -> float:
    return job_cost(model, model.jobs[index], on_the_clock(lens, model, end))


@inlined
def usual_cost(lens: Lens, model: ShopModel) -> float:
    """Of delaying a job by a mean time."""
    price = 1.0 if model.shop[0].plain else model.shop[0].mean_price
    return price * model.shop[0].mean_time * lens.outlook[0].pace + 1e-9


@subroutine
def delay_cost(lens: Lens, model: ShopModel, index: int, end: float, delay: float) -> float:
    """Of a job that could end at `end` and ends later, in `usual_cost`."""
    shop, outlook = model.shop[0], lens.outlook[0]
    floor = outlook.least_cost if shop.worst_only else 0.0
    sooner = max(_cost_at(lens, model, index, end), floor)
    later = max(_cost_at(lens, model, index, end + delay), floor)
    return (later - sooner) / usual_cost(lens, model)


@inlined
def _settle(lens: Lens, model: ShopModel, state: ShopState) -> None:
    cost = 0.0
    for index, job in enumerate(state.jobs[: model.shop[0].jobs]):
        if not job.operations_left and state.operations[model.jobs[index].first].option != NONE:
            own = job_cost(model, model.jobs[index], job.ended_at)
            cost = max(cost, own) if model.shop[0].worst_only else cost + own
    lens.outlook[0].settled_cost = cost


@inlined
def _worst_delay(lens: Lens, model: ShopModel, state: ShopState) -> float:
    """By the forecast. It also notes the least that the worst job will cost."""
    outlook, worst = lens.outlook[0], -1e300
    outlook.least_cost = outlook.settled_cost
    for index, seen in enumerate(lens.jobs[: model.shop[0].jobs]):
        if state.jobs[index].operations_left:
            worst = max(worst, job_end(lens, state, index) - seen.due)
            cost = _cost_at(lens, model, index, seen.head + seen.work)
            outlook.least_cost = max(outlook.least_cost, cost)
    return worst


@inlined
def _price_machines(lens: Lens, model: ShopModel, state: ShopState) -> None:
    """Time on a machine is dear if it is busy and urgent jobs have still to pass it."""
    machines = lens.machines[: model.shop[0].machines]
    for machine in machines:
        machine.demand = 0
    for index, job in enumerate(state.jobs[: model.shop[0].jobs]):
        if job.operations_left:
            first, last = model.operations[job.first], model.operations[model.jobs[index].end - 1]
            for option in model.options[first.first : last.end]:
                left = option.share * (state.operations[option.operation].option == NONE)
                machines[option.machine].demand += left * lens.jobs[index].urgency
    for index, machine in enumerate(machines):
        busy = state.machines[index].load_left * lens.outlook[0].pace / lens.outlook[0].end
        machine.demand *= busy * busy


@inlined
def price_jobs(lens: Lens, model: ShopModel, state: ShopState) -> None:
    shop, outlook, plain_end = model.shop[0], lens.outlook[0], counts_makespan(model)
    _settle(lens, model, state)
    worst = outlook.end if plain_end else 0.0
    if shop.worst_only and not plain_end:
        worst = _worst_delay(lens, model, state)
    total = late = work = 0.0
    for index in range(shop.jobs):
        job, seen = model.jobs[index], lens.jobs[index]
        if not state.jobs[index].operations_left:
            continue
        late_by = job_end(lens, state, index) - (0.0 if plain_end else seen.due)
        if shop.worst_only:
            seen.urgency = nearness((worst - late_by) / outlook.softness * 0.5)
        else:
            can_make_it = seen.head + seen.work <= seen.due
            price = (job.per_time + job.once * can_make_it) / shop.mean_weight
            seen.urgency = price * nearness(max(-late_by, 0.0) / _doubt(lens, model, index) * 0.5)
        total, work = total + seen.urgency, work + state.jobs[index].work_left
        late += late_by > 0 and not plain_end
    outlook.urgency = total / max(state.progress[0].open_jobs, 1)
    outlook.mean_work = work / max(state.progress[0].open_jobs, 1)
    outlook.late_share = late / max(state.progress[0].open_jobs, 1)
    if not plain_end:
        _price_machines(lens, model, state)


@subroutine
def expected_cost(lens: Lens, model: ShopModel, state: ShopState) -> float:
    """Each open job's price is averaged over ends around its forecast."""
    shop, outlook, cost = model.shop[0], lens.outlook[0], lens.outlook[0].settled_cost
    if counts_makespan(model):
        return on_the_clock(lens, model, outlook.end) + outlook.softness * math.log(outlook.crowd)
    for index in range(shop.jobs):
        if state.jobs[index].operations_left:
            end, spread, own = job_end(lens, state, index), _doubt(lens, model, index), 0.0
            for offset in range(-1, 4):
                own += _cost_at(lens, model, index, end + 0.5 * offset * spread) / 5
            cost = max(cost, own) if shop.worst_only else cost + own
    return cost
