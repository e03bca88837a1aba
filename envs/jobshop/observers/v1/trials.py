"""Playing the first candidates on to the end, by a quick likeness of the plant's rule.

A trial runs in even time, takes a stage's operations in their order, and knows nothing of events
or a rush job. Open jobs have *slots*, side by side in vectors. To choose a job, a trial takes
typical changeovers and no transport; it then times that job's operation with the real ones.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.kernel import Table
from dispatchgym.envs.core.native import simd
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span
from dispatchgym.envs.jobshop.observers.v1.even_time import from_now, on_the_clock
from dispatchgym.envs.jobshop.observers.v1.lens import MOST_MACHINES, SLOTS, TRIALS, Lens, Row
from dispatchgym.envs.jobshop.priorities import SLACK_SCALE
from dispatchgym.envs.jobshop.timing import changeover_time, job_cost, of_decision, transport_time

# Trials are made once the operations left, each at the cost of choosing it, are within this.
EFFORT, EFFORT_OF_A_STEP = 5000, 32
WIDEST_GAP = 1.2  # in mean times: a candidate with a key further above the best gets no trial
PLAIN_REST = -0.8  # in a plain shop, the weight that other shops' rules have as `rest`
NO_WAY = np.float32(1e30)
STEPS_PER_TIME, FURTHEST = 256, 2**24  # a key's resolution in a mean time, and its range

# An unsigned index spares compiled code the test for a negative one.
_unsigned = cast(Callable[[Any], int], np.uint32)


class _Rule(NamedTuple):
    """The sizes and weights of a round of trials, in even time."""

    slots: int
    machines: int
    pace: np.float32
    idle: np.float32
    changeover: np.float32
    slack: np.float32
    overdue: np.float32
    lost: np.float32
    per_slack: np.float32
    steps_per_time: np.float32


@inlined
def _rule(lens: Lens, model: ShopModel, slots: int) -> _Rule:
    weights, usual = model.weights[0], model.shop[0].mean_time * lens.outlook[0].pace
    return _Rule(
        slots,
        model.shop[0].machines,
        np.float32(lens.outlook[0].pace),
        np.float32(weights.idle),
        np.float32(weights.changeover),
        np.float32(weights.slack * usual),
        np.float32(weights.overdue * usual),
        np.float32(weights.lost * usual),
        np.float32(1 / (SLACK_SCALE * usual)),
        np.float32(STEPS_PER_TIME / usual),
    )


@inlined
def _prepare_operation(lens: Lens, model: ShopModel, index: int, work: float, lead: float) -> None:
    """`work` and `lead` are what its job has left, with it."""
    shop, weights, operation = model.shop[0], model.weights[0], model.operations[index]
    step, pace, urgency = lens.steps[index], lens.outlook[0].pace, model.jobs[operation.job].urgency
    step.first, step.end, step.family = operation.first, operation.end, operation.family
    step.setup, step.changeover, step.wait = 0, 0, operation.wait * pace
    for decision in span(operation):
        option, way = model.options[decision], lens.ways[decision]
        machine = model.machines[option.machine]
        way.machine, way.pace = option.machine, 1 / machine.open_share if machine.closes else 1.0
        way.time, way.row = option.time * way.pace, Row.WASTE.value + option.machine
        way.waste = pace * (
            weights.slowness * (option.time - operation.fastest)
            + weights.priced_loss * (machine.price * option.time - operation.cheapest)
        )
        if shop.has_changeovers:
            other = signed(operation.family - 1 if operation.family else 1)
            step.setup += option.share * way.pace * option.setup
            step.changeover += option.share * way.pace * changeover_time(model, option, other)
    rest = PLAIN_REST if shop.plain else weights.rest
    step.rank = (pace * shop.mean_time) * (
        weights.urgency * urgency
        + weights.length * operation.expected / shop.mean_time
        + weights.effort * math.log(operation.expected / shop.mean_time + 0.1)
        + rest * math.log(work / shop.mean_time + 0.5)
    )
    step.lead, step.allowance = lead, weights.allowance * (lead - step.time)


@subroutine
def _prepare(lens: Lens, model: ShopModel) -> None:
    lens.outlook[0].prepared = True
    for job in model.jobs[: model.shop[0].jobs]:
        work = lead = 0.0
        for index in range(signed(job.end) - 1, signed(job.first) - 1, -1):
            work, lead = work + model.operations[index].expected, lead + lens.steps[index].time
            _prepare_operation(lens, model, index, work, lead)


@inlined
def _enter(lens: Lens, model: ShopModel, state: ShopState, trial: int, slot: int, at: int) -> None:
    """Put a job's next operation, from the index `at` on, into its slot."""
    seat, rows, skipped = lens.seats[trial, slot], lens.rows[trial], lens.trials[trial].operation
    while at < seat.end and (at == skipped or state.operations[at].option != NONE):
        at = _unsigned(at + 1)
    seat.operation = at
    if at == seat.end:
        return
    step = lens.steps[at]
    rows[Row.RANK.value, slot], decision = step.rank, step.first
    while decision < step.end:
        rows[lens.ways[decision].row, slot] = lens.ways[decision].waste
        decision = _unsigned(decision + 1)
    if not model.shop[0].plain:
        rows[Row.LATEST.value, slot] = lens.jobs[seat.job].due - step.lead
        rows[Row.ALLOWANCE.value, slot] = step.allowance
    if model.shop[0].has_changeovers:
        rows[Row.FAMILY.value, slot], rows[Row.SETUP.value, slot] = step.family, step.setup
        rows[Row.CHANGEOVER.value, slot] = step.changeover


@inlined
def _withdraw(lens: Lens, model: ShopModel, trial: int, slot: int) -> None:
    for decision in span(model.operations[lens.seats[trial, slot].operation]):
        lens.rows[trial, lens.ways[decision].row, slot] = NO_WAY


@inlined
def _occupy(lens: Lens, model: ShopModel, trial: int, slot: int, decision: int, end: float) -> None:
    seat, machine = lens.seats[trial, slot], lens.ways[decision].machine
    lens.posts[trial, machine].free = seat.ended = lens.rows[trial, Row.READY.value, slot] = end
    if not model.shop[0].plain:
        operation = lens.steps[model.options[decision].operation]
        lens.posts[trial, machine].family, seat.machine = operation.family, machine
        lens.rows[trial, Row.READY.value, slot] += operation.wait


@inlined
def _log_like(value: simd.Vector) -> simd.Vector:
    """About log(1 + value)."""
    return 3.0 * value / (3.0 + value)


@inlined
def _next_slot(lens: Lens, model: ShopModel, rule: _Rule, trial: int) -> int:
    rows, best = lens.rows[trial], simd.ints(2**31 - 1)
    for first in range(0, rule.slots, simd.WIDTH):
        ready, keys = simd.load(rows, (Row.READY.value, first)), simd.floats(NO_WAY)
        for machine in range(rule.machines):
            post = lens.posts[trial, machine]
            free, key = simd.floats(post.free), simd.load(rows, (Row.WASTE.value + machine, first))
            if model.shop[0].has_changeovers:
                changeover = simd.where(
                    simd.load(rows, (Row.FAMILY.value, first)) == post.family,
                    simd.load(rows, (Row.SETUP.value, first)),
                    simd.load(rows, (Row.CHANGEOVER.value, first)),
                )
                free, key = free + changeover, key + rule.changeover * changeover
            start = simd.maximum(ready, free)
            keys = simd.minimum(keys, key + start + rule.idle * (start - free))
        rank = simd.load(rows, (Row.RANK.value, first))
        if rule.slack:
            spare = simd.load(rows, (Row.LATEST.value, first)) - keys
            slack = spare - simd.load(rows, (Row.ALLOWANCE.value, first))
            size = _log_like(simd.maximum(slack, 0.0 - slack) * rule.per_slack)
            rank += simd.where(slack > 0, rule.slack, rule.overdue) * size
            rank += simd.where(spare < 0, rule.lost, 0.0)
        steps = simd.minimum((keys + rank) * rule.steps_per_time, FURTHEST - 1)
        steps = simd.where(keys < NO_WAY / 2, simd.maximum(steps, -FURTHEST), FURTHEST)
        best = simd.minimum(best, simd.ints(steps) * SLOTS + simd.places() + first)
    return simd.lowest(best) & (SLOTS - 1)


@inlined
def _advance(lens: Lens, model: ShopModel, state: ShopState, rule: _Rule, trial: int) -> None:
    slot = lens.trials[trial].slot
    seat, rows = lens.seats[trial, slot], lens.rows[trial]
    step, ready_at = lens.steps[seat.operation], rows[Row.READY.value, slot]
    best, best_end, best_key = step.first, np.float32(0), NO_WAY
    decision = step.first
    while decision < step.end:  # LLVM would unroll a `range` at a loss
        way, ready = lens.ways[decision], ready_at
        post, changeover = lens.posts[trial, way.machine], np.float32(0)
        if model.shop[0].has_changeovers:
            needed = changeover_time(model, model.options[decision], signed(post.family))
            changeover = np.float32(needed) * way.pace
        if not model.shop[0].plain:
            carried = transport_time(model, signed(seat.machine), signed(way.machine))
            ready += np.float32(carried) * rule.pace
        free = post.free + changeover
        start = max(ready, free)
        key = start + way.waste + rule.idle * (start - free) + rule.changeover * changeover
        rows[way.row, slot] = NO_WAY
        best = decision if key < best_key else best
        best_end = start + way.time if key < best_key else best_end
        best_key, decision = min(key, best_key), _unsigned(decision + 1)
    _occupy(lens, model, trial, slot, best, best_end)  # type: ignore[arg-type]
    _enter(lens, model, state, trial, slot, _unsigned(seat.operation + 1))


@inlined
def _set_out(lens: Lens, model: ShopModel, state: ShopState, count: int) -> None:
    """Give each trial the present state."""
    shop, slot, slots = model.shop[0], 0, state.progress[0].open_jobs
    for first in range(0, slots, simd.WIDTH):
        for row in range(Row.WASTE.value + shop.machines):
            simd.save(
                lens.rows, (0, row, first), NO_WAY if row >= Row.WASTE.value else np.float32(0)
            )
    for index, machine in enumerate(state.machines[: shop.machines]):
        post = lens.posts[0, index]
        post.free, post.family = from_now(lens, model, machine.free_at), machine.family
    lens.trials[0].operation = NONE
    for index, job in enumerate(state.jobs[: shop.jobs]):
        if job.operations_left:
            seat, lens.jobs[index].slot = lens.seats[0, slot], slot
            seat.job, seat.end, seat.machine = index, model.jobs[index].end, job.machine
            lens.rows[0, Row.READY.value, slot] = from_now(lens, model, job.ready_at)
            _enter(lens, model, state, 0, _unsigned(slot), job.first)
            slot += 1
    for trial in range(1, count):
        for first in range(0, slots, simd.WIDTH):
            for row in range(Row.WASTE.value + shop.machines):
                simd.save(lens.rows, (trial, row, first), simd.load(lens.rows, (0, row, first)))
        for slot in range(slots):
            lens.seats[trial, slot] = lens.seats[0, slot]
        for index in range(shop.machines):
            lens.posts[trial, index] = lens.posts[0, index]


@inlined
def _open_with(lens: Lens, model: ShopModel, state: ShopState, trial: int, decision: int) -> None:
    operation = signed(model.options[decision].operation)
    slot = lens.jobs[model.operations[operation].job].slot
    lens.trials[trial].operation = operation
    _withdraw(lens, model, trial, slot)
    end = from_now(lens, model, of_decision(model, state, decision).end)
    _occupy(lens, model, trial, slot, _unsigned(decision), end)
    _enter(lens, model, state, trial, slot, lens.seats[trial, slot].operation)


@inlined
def _score(lens: Lens, model: ShopModel, state: ShopState, trial: int) -> None:
    own, slots = lens.trials[trial], state.progress[0].open_jobs
    cost, ends = lens.outlook[0].settled_cost, 0.0
    for seat in lens.seats[trial, :slots]:
        job = model.jobs[seat.job]
        price = job_cost(model, job, on_the_clock(lens, model, seat.ended))
        cost = max(cost, price) if model.shop[0].worst_only else cost + price
        ends += seat.ended
    own.cost, own.mean_end = cost, ends / slots


@inlined
def _choose(lens: Lens, table: Table, widest_gap: float) -> int:
    """Give the trials the places with the lowest keys, and return how many."""
    count = 0
    for place in range(table.head[0].count):
        at = count
        while at > 0 and table.keys[lens.trials[at - 1].place] > table.keys[place]:
            at -= 1
        count = min(count + 1, TRIALS)
        for later in range(count - 1, at, -1):
            lens.trials[later].place = lens.trials[later - 1].place
        if at < TRIALS:
            lens.trials[at].place = place
    highest = table.keys[lens.trials[0].place] + widest_gap if count else 0.0
    while count and table.keys[lens.trials[count - 1].place] > highest:
        count -= 1
    return count


@subroutine
def make_trials(lens: Lens, model: ShopModel, state: ShopState, table: Table) -> int:
    """After `look_ahead`: fill the first of `lens.trials`, and return how many.

    A single candidate gets none, since there is nothing to compare it with.
    """
    shop, progress = model.shop[0], state.progress[0]
    left, slots = progress.known - progress.placed, progress.open_jobs
    effort = left * (EFFORT_OF_A_STEP + shop.machines * -(-slots // simd.WIDTH))
    if effort > EFFORT or not 0 < slots <= SLOTS or shop.machines > MOST_MACHINES:
        return 0
    if not lens.outlook[0].prepared:
        _prepare(lens, model)
    count = _choose(lens, table, WIDEST_GAP * shop.mean_time)
    if count < 2:
        return 0
    _set_out(lens, model, state, count)
    for trial in range(count):
        _open_with(lens, model, state, trial, table.decisions[lens.trials[trial].place])
    rule = _rule(lens, model, slots)
    for _ in range(left - 1):
        # In turns, so that the processor works on one trial while another waits for its result.
        for trial in range(count):
            lens.trials[trial].slot = _next_slot(lens, model, rule, trial)
        for trial in range(count):
            _advance(lens, model, state, rule, trial)
    for trial in range(count):
        _score(lens, model, state, trial)
    return count
