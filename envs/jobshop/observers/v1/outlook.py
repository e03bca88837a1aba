"""A fluid picture of the rest of the schedule, made afresh at each decision.

Each operation left has a *head*, the time until its job can bring it, and a *tail*, the time that
its job needs after it; both are stretched for queueing. A machine's work is spread over buckets
of heads (`arriving`) and of tails (`leaving`). Running through the first gives its `backlog` at
each time, and shows when it will starve. Running through the second, from the end, gives its
`reach`: how long before the end it must begin the work that has at most that tail.
"""

import math
from typing import Any

import numpy as np

from dispatchgym.envs.core import kernel, observers
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.core.kernel import nearness
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers.v1.even_time import (
    TO_EVEN,
    converted,
    from_now,
)
from dispatchgym.envs.jobshop.observers.v1.lens import BUCKETS, Lens
from dispatchgym.envs.jobshop.observers.v1.pricing import (
    counts_makespan,
    expected_cost,
    job_end,
    price_jobs,
)

MOVABLE = 0.5  # the share of a machine's loose work that can even out the machines' ends
NEAR, FAR = 0.6, 0.88  # how an operation's weight falls from one to the next along a route


@inlined
def _bucket(position: Any) -> tuple[int, Any]:
    inside = min(max(np.float32(position), np.float32(0)), np.float32(BUCKETS - 0.001))
    bucket = np.uint32(inside)
    return signed(bucket), inside - np.float32(bucket)


@inlined
def _deposit(profile: Array, position: Any, amount: Any) -> None:
    bucket, beyond = _bucket(position)
    profile[bucket] += amount - amount * beyond
    profile[bucket + 1] += amount * beyond


@inlined
def read(profile: Array, position: float) -> float:
    bucket, beyond = _bucket(position)
    return profile[bucket] + (profile[bucket + 1] - profile[bucket]) * beyond


@inlined
def _survey_jobs(lens: Lens, model: ShopModel, state: ShopState) -> None:
    shop, progress, outlook = model.shop[0], state.progress[0], lens.outlook[0]
    stretch = 1 + outlook.queueing * min(progress.mean_load / progress.most_work, 1.5)
    latest = longest = shop.mean_time
    outlook.now, outlook.stretch = converted(lens, model, TO_EVEN, progress.now), stretch
    last = from_now(lens, model, progress.makespan)
    for index in range(shop.jobs):
        job, seen = state.jobs[index], lens.jobs[index]
        seen.has_route, seen.delivery = False, 0
        if job.operations_left:
            seen.head = from_now(lens, model, job.next_start)
            seen.work = job.work_left if shop.plain else job.lead_left
            last = max(last, job_end(lens, state, index))
            latest = max(latest, seen.head + stretch * seen.work)
            longest = max(longest, stretch * seen.work)
    if not counts_makespan(model):
        end = max(last, (progress.machine_end - progress.now) * outlook.pace)
        for index, seen in enumerate(lens.jobs[: shop.jobs]):
            if state.jobs[index].operations_left:
                seen.due = from_now(lens, model, model.jobs[index].target)
                seen.delivery = min(max(end - seen.due, 0), end)
                longest = max(longest, seen.delivery + stretch * seen.work)
    outlook.job_end = last
    outlook.per_head, outlook.per_tail = BUCKETS / latest, BUCKETS / longest


@inlined
def _fill_profiles(lens: Lens, model: ShopModel, state: ShopState) -> None:
    outlook = lens.outlook[0]
    for machine in range(model.shop[0].machines):
        for bucket in range(BUCKETS + 1):
            lens.arriving[machine, bucket] = lens.leaving[machine, bucket] = 0
    forward = np.float32(outlook.stretch * outlook.per_head)
    backward = np.float32(outlook.stretch * outlook.per_tail)
    for index in range(model.shop[0].jobs):
        job, seen = state.jobs[index], lens.jobs[index]
        if not job.operations_left:
            continue
        head = np.float32(seen.head * outlook.per_head)
        tail = np.float32(seen.delivery * outlook.per_tail) + seen.work * backward
        for operation in range(job.first, model.jobs[index].end):
            if operation >= job.end or state.operations[operation].option == NONE:
                step = lens.steps[operation]
                tail -= step.time * backward
                _deposit(lens.arriving[step.machine], head, step.firm)
                _deposit(lens.leaving[step.machine], tail, step.firm)
                if model.shop[0].has_changeovers:
                    step.head = head / outlook.per_head
                head += step.time * forward


@inlined
def _run_machine(lens: Lens, model: ShopModel, state: ShopState, index: int) -> None:
    """Work that other machines could take is assumed to be at hand whenever it is needed."""
    outlook, machine, seen = lens.outlook[0], state.machines[index], lens.machines[index]
    arriving, leaving = lens.arriving[index], lens.leaving[index]
    load, firm = machine.load_left * outlook.pace, 0.0
    for bucket in range(BUCKETS + 1):
        firm += arriving[bucket]
    seen.free = max(from_now(lens, model, machine.free_at), 0)
    loose, per_time = max(load - firm, 0.0), 4 / model.shop[0].mean_time
    head_step, tail_step = 1 / outlook.per_head, 1 / outlook.per_tail
    busy, reach = seen.free + loose, loose
    for bucket in range(BUCKETS + 1):
        # A sliver of an operation in a bucket must not hold the machine until then.
        idle = max(bucket * head_step - busy, 0.0)
        lens.backlog[index, bucket] = busy - loose + 0.5 * arriving[bucket] - bucket * head_step
        busy += arriving[bucket] + idle * min(arriving[bucket] * per_time, 1.0)
        idle = max(bucket * tail_step - reach, 0.0)
        lens.reach[index, bucket] = reach + idle + 0.5 * leaving[bucket] - loose
        reach += leaving[bucket] + idle * min(leaving[bucket] * per_time, 1.0)
    seen.starved = busy - seen.free - firm - loose
    trailing = (reach - firm - loose) * counts_makespan(model)
    seen.end = seen.free + load + max(seen.starved, trailing) + 0.5 * min(seen.starved, trailing)
    seen.loose = loose


@inlined
def _even_out(lens: Lens, model: ShopModel) -> None:
    outlook, machines, total, prices = (
        lens.outlook[0],
        lens.machines[: model.shop[0].machines],
        0.0,
        1e-9,
    )
    for index, machine in enumerate(machines):
        price = model.machines[index].price * machine.loose
        total, prices = total + price * machine.end, prices + price
    outlook.even_end, outlook.machine_end = total / prices, 0.0
    for machine in machines:
        most = MOVABLE * machine.loose
        machine.end -= min(max(0.8 * (machine.end - outlook.even_end), -most), most)
        outlook.machine_end = max(outlook.machine_end, machine.end)


@subroutine
def look_ahead(lens: Lens, model: ShopModel, state: ShopState) -> None:
    shop, outlook = model.shop[0], lens.outlook[0]
    if not outlook.stale:
        return
    outlook.stale = False
    _survey_jobs(lens, model, state)
    _fill_profiles(lens, model, state)
    for index in range(shop.machines):
        _run_machine(lens, model, state, index)
    _even_out(lens, model)
    outlook.end = end = max(outlook.job_end, outlook.machine_end, 1.0)
    outlook.softness = softness = 0.2 * math.sqrt(shop.mean_time * outlook.pace * end)
    crowd = nearness((end - from_now(lens, model, state.progress[0].makespan)) / softness)
    for machine in lens.machines[: shop.machines]:
        crowd += nearness((end - machine.end) / softness)
        machine.criticality = nearness((outlook.machine_end - machine.end) / softness * 0.4)
    for index in range(shop.jobs):
        if state.jobs[index].operations_left:
            crowd += nearness((end - job_end(lens, state, index)) / softness)
    outlook.crowd = max(crowd, 1.0)
    price_jobs(lens, model, state)


@subroutine
def follow_route(lens: Lens, model: ShopModel, state: ShopState, index: int) -> None:
    """After `look_ahead`: what lies beyond a job's current stage."""
    outlook, seen = lens.outlook[0], lens.jobs[index]
    if seen.has_route:
        return
    seen.has_route = True
    first, end = signed(state.jobs[index].end), signed(model.jobs[index].end)
    per_time, work = 1 / (model.shop[0].mean_time * outlook.pace), 0.0
    for step in lens.steps[first:end]:
        work += step.time
    head = seen.head + outlook.stretch * (seen.work - work)
    near = far = 1.0
    before = mean_need = far_total = critical = before_critical = after_critical = 0.0
    need = work + seen.delivery
    seen.near_feeds = seen.far_feeds = seen.near_queue = seen.far_queue = seen.use = 0
    for step in lens.steps[first:end]:
        machine, after = lens.machines[step.machine], work - before - step.time
        backlog = read(lens.backlog[step.machine], head * outlook.per_head)
        tail = seen.delivery + outlook.stretch * after
        reach = read(lens.reach[step.machine], tail * outlook.per_tail)
        wanted = reach + 0.5 * step.time + outlook.stretch * before
        need, mean_need, far_total = max(need, wanted), mean_need + far * wanted, far_total + far
        feeds = machine.criticality * step.firm * per_time
        feeds *= nearness(max(backlog, 0.0) * per_time * 0.4)
        queue = kernel.squash(backlog * per_time * 0.5)
        seen.near_feeds += near * feeds
        seen.far_feeds += far * feeds
        seen.near_queue += near * queue
        seen.far_queue += far * queue
        seen.use += machine.demand * step.time
        share = machine.criticality**3 * step.firm * per_time
        critical += share
        before_critical += share * before
        after_critical += share * after
        before, head = before + step.time, head + outlook.stretch * step.time
        near, far = near * NEAR, far * FAR
    seen.need, seen.mean_need = need, mean_need / far_total if far_total else need
    seen.critical_work = critical
    seen.before_critical = before_critical / (critical + 0.05)
    seen.after_critical = after_critical / (critical + 0.05)


@implements(observers.forecast, Lens)
def forecast(lens: Lens, model: ShopModel, state: ShopState) -> float:
    shop = model.shop[0]
    if kernel.finished(model, state) or shop.rush_job != NONE:
        return kernel.estimate(model, state)
    look_ahead(lens, model, state)
    cost = expected_cost(lens, model, state)
    return np.floor(cost * 64) / 64 / shop.ticks  # so that rewards add up without rounding


@implements(observers.moment, Lens)
def moment(lens: Lens, model: ShopModel, state: ShopState) -> float:
    return state.clock[0].now if model.floor[0].active else kernel.progress(model, state)
