"""Working out the features."""

import math
from typing import Any, NamedTuple

from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.core.disturbed import shop_floor
from dispatchgym.envs.core.kernel import Table, nearness, squash
from dispatchgym.envs.core.records import Array, store
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.alternatives import cheapest, earliest_end
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers.v1 import outlook as ahead
from dispatchgym.envs.jobshop.observers.v1.even_time import from_now
from dispatchgym.envs.jobshop.observers.v1.features import OptionFeatures, ShopFeatures
from dispatchgym.envs.jobshop.observers.v1.lens import BUCKETS, Lens
from dispatchgym.envs.jobshop.observers.v1.pricing import (
    counts_makespan,
    delay_cost,
    expected_cost,
    usual_cost,
)
from dispatchgym.envs.jobshop.observers.v1.rivals import (
    family_to_come,
    incoming_of,
    key_of,
    regret_of,
    rivals_of,
    survey_queues,
    tail_of,
    work_ahead,
)
from dispatchgym.envs.jobshop.observers.v1.shortlist import feeds
from dispatchgym.envs.jobshop.observers.v1.trials import make_trials

SHORT_WAIT, LONG_WAIT = 1.5, 5.0  # in mean times
_OVERALL, _PER_OPTION = len(ShopFeatures._fields), len(OptionFeatures._fields)


class _Tried(NamedTuple):
    """A candidate's trial against the others'."""

    made: bool
    loss: float
    lead: float
    later_ends: float


@inlined
def _longer_tails(lens: Lens, machine: int, tail: float) -> tuple[float, float]:
    """A machine's work with longer tails than this, and the least time until all of it is over."""
    position, step = tail * lens.outlook[0].per_tail, 1 / lens.outlook[0].per_tail
    work = latest = 0.0
    for bucket in range(BUCKETS, min(int(position), BUCKETS), -1):
        work += lens.leaving[machine, bucket] * min(max(bucket - position - 0.5, 0.0), 1.0)
        latest = max(latest, work + bucket * step) if work > 0 else latest
    return work, latest


@inlined
def _least_changeover(model: ShopModel, state: ShopState, operation: Any) -> float:
    least = 1e300
    for option in model.options[operation.first : operation.end]:
        family = signed(state.machines[option.machine].family)
        least = min(least, timing.changeover_time(model, option, family))
    return least


@subroutine
def _describe(
    lens: Lens, model: ShopModel, state: ShopState, decision: int, gap: float, tried: _Tried
) -> OptionFeatures:
    shop, outlook = model.shop[0], lens.outlook[0]
    option, pivot = model.options[decision], state.ready[outlook.pivot]
    operation, on = model.operations[option.operation], signed(option.machine)
    index, machine, seen_machine = signed(operation.job), state.machines[on], lens.machines[on]
    job, facts, seen, first = (
        state.jobs[index],
        model.jobs[index],
        lens.jobs[index],
        lens.jobs[pivot.job],
    )
    ahead.follow_route(lens, model, state, index)
    per_time, per_horizon = 1 / shop.mean_time, 1 / max(outlook.end, shop.mean_time)
    per_clock, per_doubt = per_time / outlook.pace, 0.5 / outlook.softness
    start, end, changeover = timing.of_decision(model, state, decision)
    begins, ends = from_now(lens, model, start), from_now(lens, model, end)
    idle = max(
        (begins - from_now(lens, model, machine.free_at)) * per_clock - changeover * per_time, 0
    )
    later = max(seen.work - lens.steps[option.operation].time, 0.0)
    tail, left = tail_of(lens, index, seen.work - later), outlook.end - ends
    overtaking, overtaken = _longer_tails(lens, on, tail)
    key = key_of(lens, on, decision)
    rivals = rivals_of(lens, model, state, option, ends)
    incoming = incoming_of(lens, state, on, index, ends)
    earliest = earliest_end(model, state, operation, job.ready_at)[0]
    extra = (option.time + changeover) * outlook.pace - option.share * option.time * outlook.pace
    log_time = math.log(0.03 + (option.time + changeover) * per_time)
    dated, slack = not counts_makespan(model), seen.due - ends - later
    disturbed = model.floor[0].active or model.floor[0].foreseen
    is_down = disturbed and shop_floor.is_down(model, state, on)
    closing = timing.next_closing(model, on, end) - end if shop.has_calendars else 1e300

    short_wait = long_wait = per_use = 0.0
    if dated:
        short_wait = delay_cost(lens, model, index, ends + later, SHORT_WAIT / per_clock)
        long_wait = delay_cost(lens, model, index, ends + later, LONG_WAIT / per_clock)
        use = seen.use * per_clock + seen_machine.demand * (option.time + changeover) * per_time
        per_use = math.log((seen.urgency + 0.02) / (0.1 * use + 0.05))
    family_soon = family_left = family_given_up = 0.0
    if shop.has_changeovers:
        family_soon, family_left = family_to_come(
            lens, model, state, option, signed(operation.family), ends
        )
        if machine.family != NONE and machine.family != operation.family:
            family_given_up = family_to_come(
                lens, model, state, option, signed(machine.family), begins
            )[0]

    next_ahead = next_changeover = 0.0
    next_wait = next_time = next_critical = next_queue = second_time = second_critical = 0.0
    if job.end < facts.end:
        following = model.operations[job.end]
        target = earliest_end(model, state, following, end)[1]
        next_wait = from_now(lens, model, state.machines[target].free_at) - ends
        next_time = following.expected
        next_ahead = work_ahead(lens, state, target, index, next_time)
        if shop.has_changeovers:
            next_changeover = _least_changeover(model, state, following)
        next_critical = lens.machines[target].criticality
        next_queue = lens.machines[target].queued_work
    if job.end + 1 < facts.end:
        second_time = model.operations[job.end + 1].expected
        second_critical = lens.machines[lens.steps[job.end + 1].machine].criticality

    return OptionFeatures(
        offered=True,
        rule_gap=squash(gap * per_time),
        same_machine=on == pivot.machine,
        same_job=index == pivot.job,
        feeds_machine=feeds(lens, model, state, index, signed(pivot.machine)),
        start_delay=squash(begins * per_clock),
        end_delay=squash(ends * per_clock * 0.5) * 2 - 1,
        time=option.time * per_time * 0.5 - 0.5,
        log_time=log_time * 0.4,
        slowness=squash((option.time - operation.fastest) * per_time * 2),
        end_loss=squash((timing.start_of(state, job, option) + option.time - earliest) * per_time),
        priced_loss=squash(
            (machine.price * option.time - cheapest(model, state, operation)) * per_time * 2
        ),
        regret=squash(regret_of(lens, index, key) * per_time * 2),
        share=option.share,
        inflexibility=1.0 / (operation.end - operation.first),
        machine_idle=squash(idle * 2),
        critical_idle=squash(idle * 3) * seen_machine.criticality,
        machine_price=squash(2 * (machine.price - 1.0)),
        machine_load=machine.load_left * outlook.pace * per_horizon * 2 - 1,
        machine_slack=squash((outlook.end - seen_machine.end - extra) * per_doubt),
        machine_starved=squash(seen_machine.starved * per_clock * 0.5),
        machine_backlog=squash(
            ahead.read(lens.backlog[on], ends * outlook.per_head) * per_clock * 0.5
        ),
        machine_queue=squash((seen_machine.queue - option.share) * 0.5),
        job_wait=squash((begins - from_now(lens, model, job.ready_at)) * per_clock * 0.5),
        job_work=2 * job.work_left / state.progress[0].most_work - 1,
        job_tail=2 * later * per_horizon - 1,
        job_slack=squash((left - tail) * per_doubt),
        job_operations=squash((job.operations_left - 1) * 0.25) * 2 - 1,
        tail_lead=squash(
            (tail - tail_of(lens, signed(pivot.job), pivot.expected * outlook.pace))
            * per_clock
            * 0.3
        ),
        need_lead=squash((seen.need - first.need) * per_clock * 0.3),
        mean_need_lead=squash((seen.mean_need - first.mean_need) * per_clock * 0.3),
        need_slack=squash((left - seen.need) * per_doubt),
        overtaking=squash(overtaking * per_clock * 0.3),
        overtaken_slack=squash((left - overtaken) * per_doubt),
        next_wait=squash(next_wait * per_clock),
        next_time=next_time * per_time * 0.5 - 0.5,
        next_critical=next_critical,
        next_queue=squash(next_queue * per_time * 0.5),
        second_time=second_time * per_time * 0.5 - 0.5,
        second_critical=second_critical,
        near_feeds=squash(seen.near_feeds * 2),
        far_feeds=squash(seen.far_feeds),
        near_queue=seen.near_queue * 0.6,
        far_queue=seen.far_queue * 0.3,
        critical_work=squash(seen.critical_work * 0.5),
        before_critical=squash(seen.before_critical * per_clock * 0.3),
        after_critical=squash(seen.after_critical * per_clock * 0.3),
        rival_delay=squash(rivals.delay * per_clock * 0.5),
        rival_cost=squash(rivals.cost * per_clock),
        rival_loss=squash(rivals.loss * per_clock * 2),
        rival_regret=squash(rivals.regret * per_time * 2),
        rival_slack=squash((outlook.end - rivals.latest) * per_doubt),
        rival_tail=squash((rivals.tail - tail) * per_clock * 0.3),
        urgency=squash(seen.urgency) * 2,
        urgency_per_time=(math.log(seen.urgency + 0.02) - log_time) * 0.2,
        weight=facts.urgency * 0.6 * dated,
        due_slack=squash(slack * per_clock * 0.4) * dated,
        due_ratio=squash(slack / (later + 1 / per_clock)) * dated,
        weight_per_work=(facts.urgency - math.log(0.1 + seen.work * per_clock * 0.3)) * 0.4 * dated,
        changeover=squash(changeover * per_time * 2),
        same_family=squash(rivals.same_family),
        pause=squash((end - start - option.time) * per_time * 0.5),
        until_closing=nearness(closing * per_time * 0.5),
        is_rush=index == shop.rush_job,
        starts_now=disturbed & (start <= state.clock[0].now),
        machine_down=is_down,
        incoming_delay=squash(incoming.delay * per_clock),
        incoming_cost=squash(incoming.cost * per_clock * 2),
        incoming_tail=squash(max(incoming.tail - tail, 0.0) * per_clock * 0.3),
        next_ahead=squash(next_ahead * per_time * 0.5),
        past_due=dated & (slack < 0),
        short_wait_cost=squash(short_wait * 0.5),
        long_wait_cost=squash(long_wait * 0.2),
        rival_sure_cost=squash(rivals.sure_cost * 0.5),
        machine_demand=squash(seen_machine.demand * 0.3) * dated,
        urgency_per_use=per_use * 0.25,
        rival_changeovers=squash(rivals.changeovers * per_time),
        next_changeover=squash(next_changeover * per_time * 2),
        family_soon=squash(family_soon),
        family_left=squash(family_left * 0.5),
        family_given_up=squash(family_given_up),
        tried=tried.made,
        trial_wins=tried.made & (tried.loss < 1e-3),
        trial_loss=squash(tried.loss * 2),
        trial_lead=squash(tried.lead * 0.5),
        trial_ends=squash(tried.later_ends * 4),
    )


@inlined
def _describe_shop(
    lens: Lens, model: ShopModel, state: ShopState, trial_gap: float
) -> ShopFeatures:
    shop, progress, outlook = model.shop[0], state.progress[0], lens.outlook[0]
    usual = shop.mean_time * outlook.pace
    horizon, booked = max(outlook.end, usual), 0.0
    for machine in lens.machines[: shop.machines]:
        booked += machine.free
    down_share = queued = 0.0
    if model.floor[0].active or model.floor[0].foreseen:
        down_share, queued = shop_floor.overall_features(model, state)
    return ShopFeatures(
        progress=progress.placed / progress.known,
        horizon=squash(horizon / usual * 0.1),
        longest_job=progress.most_work * outlook.pace / horizon,
        mean_work=outlook.mean_work / progress.most_work,
        mean_load=progress.mean_load * outlook.pace / horizon,
        job_slack=squash((outlook.end - outlook.job_end) / outlook.softness * 0.5),
        machine_slack=squash((outlook.end - outlook.machine_end) / outlook.softness * 0.5),
        even_slack=squash((outlook.end - outlook.even_end) / outlook.softness * 0.5),
        critical_count=math.log(outlook.crowd) * 0.4,
        backlog=squash(booked / shop.machines / usual),
        jobs_per_machine=squash(progress.open_jobs / shop.machines * 0.5),
        flexibility=shop.flexibility,
        mean_urgency=outlook.urgency,
        late_share=outlook.late_share,
        closed_share=1 - shop.open_share,
        has_rush=shop.rush_job != NONE,
        down_share=down_share,
        queued=queued,
        overhead=squash(outlook.overhead * 2),
        settled=outlook.settled_cost / max(outlook.least_cost, 1e-9) * (outlook.least_cost > 0),
        trial_gap=squash(trial_gap * 0.3),
    )


@implements(observers.observe, Lens)
def observe(
    lens: Lens, model: ShopModel, state: ShopState, table: Table, observation: Array
) -> None:
    ahead.look_ahead(lens, model, state)
    survey_queues(lens, model, state)
    pivot = lens.outlook[0].pivot
    ahead.follow_route(lens, model, state, signed(state.ready[pivot].job))
    trials, per_cost = make_trials(lens, model, state, table), 1 / usual_cost(lens, model)
    lowest = expected = expected_cost(lens, model, state) if trials else 0.0
    mean_cost = mean_end = 0.0
    for index, trial in enumerate(lens.trials[:trials]):
        lowest = min(lowest, trial.cost) if index else trial.cost
        mean_cost, mean_end = mean_cost + trial.cost / trials, mean_end + trial.mean_end / trials
    store(observation, 0, _describe_shop(lens, model, state, (lowest - expected) * per_cost))
    per_clock = 1 / (model.shop[0].mean_time * lens.outlook[0].pace)
    for place in range(table.head[0].count):
        gap = table.keys[place] - lens.keys[pivot]
        tried = _Tried(False, 0.0, 0.0, 0.0)
        for trial in lens.trials[:trials]:
            if trial.place == place:
                loss, lead = (trial.cost - lowest) * per_cost, (mean_cost - trial.cost) * per_cost
                tried = _Tried(True, loss, lead, (trial.mean_end - mean_end) * per_clock)
        features = _describe(lens, model, state, table.decisions[place], gap, tried)
        store(observation, _OVERALL + place * _PER_OPTION, features)
