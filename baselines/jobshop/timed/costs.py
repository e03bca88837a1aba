"""The times and the cost of a plan, and of a move on trial.

Each costly job has a critical path, and an operation's *flow* adds up the prices of the paths
through it. Flows times the changes in ends, summed along the order, rise towards the true change
in cost. So most bad moves are given up after a few operations.
"""

import math
from typing import Any

from dispatchgym.baselines.jobshop.timed.plan import (
    JOB,
    MACHINE,
    TimedWalker,
    assign,
    job_ring,
    link,
    machine_ring,
    note_places,
    update_delays,
)
from dispatchgym.baselines.search.space import commit, keep
from dispatchgym.envs.core.compiling import compiled, implements, inlined, signed, subroutine
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NONE, ShopModel

# A price that is paid once gives a walk nothing to follow. So the walk pays only a part of it at
# once, and the rest over a delay of some mean times.
AT_ONCE, EASED_OVER = 0.3, 3.0
NEAR_SHARE = 0.3  # how much the jobs near the worst count
SORT_EVERY = 64  # moves made


@subroutine
def _end_with_stops(model: ShopModel, node: Any, there: int, free_at: int) -> int:
    machine = signed(node.machine)
    earliest = max(there, timing.prepared_at(model, machine, free_at, node.changeover))
    room = model.options[node.option].room
    return timing.planned_run(model, machine, earliest, node.time, room)[1]


@inlined
def _rise(nodes: Array, node: Any) -> float:
    cause = nodes[node.cause]
    delay = node.end - node.settled - cause.end + cause.settled
    return node.flow * delay + node.price * max(node.end - node.target, 0)


@subroutine
def retime(walker: TimedWalker, model: ShopModel, touched: Any, allowed: float) -> bool:
    """Time the plan on trial. False as soon as it costs over `allowed` more than the current."""
    nodes, order, facts, count = walker.nodes, walker.order, walker.facts[0], len(walker.order)
    on_job, on_machine, stops = walker.before[JOB], walker.before[MACHINE], facts.stops
    last, unsure_until = facts.last, facts.last
    for operation in touched:
        if operation < count:
            unsure_until = max(unsure_until, signed(nodes[operation].place))
    rise, reach = 0.0, unsure_until if stops else count
    for place in range(facts.first, count):
        operation = order[place]
        node, earlier, ahead = (
            nodes[operation],
            nodes[on_job[operation]],
            nodes[on_machine[operation]],
        )
        if not stops:
            node.end = max(earlier.end + node.lag, ahead.end + node.changeover) + node.time
        elif place > reach:
            facts.timed_until = place
            return True
        elif (
            (earlier.end != earlier.settled)
            | (ahead.end != ahead.settled)
            | (place <= unsure_until and operation in touched)
        ):
            node.end = _end_with_stops(model, node, earlier.end + node.lag, ahead.end)
            if node.end != node.settled:
                for kind in JOB, MACHINE:
                    reach = max(reach, signed(nodes[walker.after[kind, operation]].place))
        elif place > last:
            continue
        if place > last:
            rise += _rise(nodes, node)
        elif place == last:  # only now are all causes timed
            for other in order[facts.first : last + 1]:
                rise += _rise(nodes, nodes[other])
        if rise > allowed and place >= unsure_until:
            facts.timed_until = place + 1
            return False
    facts.timed_until = count
    return True


@inlined
def _last_of(walker: TimedWalker, model: ShopModel, job: int) -> Any:
    return walker.nodes[walker.before[JOB, job_ring(model, job)]]


@inlined
def _eased(model: ShopModel, job: Any, end: int) -> tuple[float, float]:
    """What the walk pays for a job, and how fast that rises."""
    shop, late_by = model.shop[0], float(end - job.target)
    if late_by <= 0:
        return 0.0, 0.0
    if not job.once:
        return job.per_time * late_by, job.per_time
    scale = EASED_OVER * shop.mean_time / shop.open_share
    once, left = job.once * shop.ticks, (1 - AT_ONCE) * scale / (scale + late_by)
    slope = job.per_time + once * left / (scale + late_by)
    return job.per_time * late_by + once * (1 - left), slope


@inlined
def _rush_delay(walker: TimedWalker, model: ShopModel) -> int:
    rush = model.shop[0].rush_job
    return 0 if rush == NONE else _last_of(walker, model, rush).end - walker.facts[0].rush_end


@subroutine
def walk_cost(walker: TimedWalker, model: ShopModel) -> float:
    """In ticks. Where only the worst job counts, a walk needs the next worst to guide it too."""
    facts, total, worst = walker.facts[0], 0.0, 0.0
    for index, job in enumerate(model.jobs):
        own = _eased(model, job, _last_of(walker, model, index).end)[0]
        total, worst = total + max(own - facts.level, 0.0), max(worst, own)
    cost = worst + NEAR_SHARE * total if model.shop[0].worst_only else total
    return cost + facts.rush_price * _rush_delay(walker, model)


@inlined
def _price_jobs(walker: TimedWalker, model: ShopModel) -> None:
    """Set the merit, and the flows and prices of the jobs' last operations."""
    shop, facts, status = model.shop[0], walker.facts[0], walker.status[0]
    total, highest, worst = 0.0, 0.0, 0
    for index, job in enumerate(model.jobs):
        own = timing.job_cost(model, job, _last_of(walker, model, index).end)
        total += own
        if own > highest:
            highest, worst = own, index
    status.merit = (highest if shop.worst_only else total) / shop.ticks
    status.merit += facts.rush_rank * _rush_delay(walker, model)
    if shop.worst_only and status.merit < status.best:
        facts.level = max(highest - facts.margin, 0.0)
    share = NEAR_SHARE if shop.worst_only else 1.0
    for index, job in enumerate(model.jobs):
        last = _last_of(walker, model, index)
        own, slope = _eased(model, job, last.end)
        if own > facts.level:
            last.flow = slope * (share + (shop.worst_only and index == worst))
        elif job.per_time:
            last.price, last.target = (
                share * job.per_time,
                job.target + int(min(facts.level / job.per_time, 1e18)),
            )
    if shop.rush_job != NONE:
        _last_of(walker, model, shop.rush_job).flow += facts.rush_price


@subroutine
def _settle(walker: TimedWalker, model: ShopModel) -> None:
    """Make the plan on trial the current one, and trace its critical paths."""
    nodes, order, facts, count = walker.nodes, walker.order, walker.facts[0], len(walker.order)
    on_job, on_machine, stops = walker.before[JOB], walker.before[MACHINE], facts.stops
    for node in nodes[:count]:
        node.settled, node.flow, node.price = node.end, 0.0, 0.0
    _price_jobs(walker, model)
    walker.status[0].cost, critical = walk_cost(walker, model), 0
    for operation in order[::-1]:
        node = nodes[operation]
        if node.flow > 0:
            earlier, ahead = on_job[operation], on_machine[operation]
            free_at = nodes[ahead].end + node.changeover
            if stops:
                free_at = timing.prepared_at(
                    model, signed(node.machine), nodes[ahead].end, node.changeover
                )
            queued = free_at > nodes[earlier].end + node.lag
            node.cause = ahead if queued else earlier
            nodes[node.cause].flow += node.flow
            choices = model.operations[operation]
            walker.critical[critical] = operation
            critical += (
                queued | (choices.end - choices.first > 1) | (choices.stage_end != operation + 1)
            )
    facts.critical, facts.on_trial = critical, 0


@inlined
def _sort_by_end(walker: TimedWalker) -> None:
    """That keeps the order topological, and a move's operations close together in it."""
    nodes, order = walker.nodes, walker.order
    for place in range(1, len(order)):
        operation, into = order[place], place
        while into and nodes[order[into - 1]].end > nodes[operation].end:
            order[into] = order[into - 1]
            into -= 1
        order[into] = operation
    for place, operation in enumerate(order):
        nodes[operation].place = place


@implements(commit, TimedWalker)
def _commit(walker: TimedWalker, model: ShopModel) -> None:
    facts = walker.facts[0]
    note_places(walker)
    facts.commits += 1
    if facts.commits % SORT_EVERY == 0:
        _sort_by_end(walker)
    _settle(walker, model)


@implements(keep, TimedWalker)
def _keep(walker: TimedWalker, model: ShopModel) -> None:
    for place, operation in enumerate(walker.order):
        walker.best[place] = walker.nodes[operation].option


@compiled
def load(walker: TimedWalker, model: ShopModel, decisions: Array) -> None:
    nodes = walker.nodes
    for kind in JOB, MACHINE:
        for ring in range(len(walker.order), len(nodes)):
            walker.before[kind, ring] = walker.after[kind, ring] = ring
    for place, decision in enumerate(decisions):
        option = model.options[decision]
        operation = signed(option.operation)
        job = job_ring(model, signed(model.operations[operation].job))
        machine, node = machine_ring(model, signed(option.machine)), nodes[operation]
        earlier, ahead = signed(walker.before[JOB, job]), signed(walker.before[MACHINE, machine])
        link(walker, JOB, operation, earlier)
        link(walker, MACHINE, operation, ahead)
        assign(walker, model, operation, decision)
        update_delays(walker, model, operation)
        node.end = _end_with_stops(model, node, nodes[earlier].end + node.lag, nodes[ahead].end)
        walker.order[place] = operation
    _sort_by_end(walker)
    walker.status[0].best = math.inf
    _settle(walker, model)
    walker.status[0].best = walker.status[0].merit
    keep(walker, model)
