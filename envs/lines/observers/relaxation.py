"""A relaxed plan for all waiting orders, whose odds and prices tell what a decision gives up.

Every order is shared out among the lines. On each, its share has as much before it as after it,
by odds that fall with the changeover's cost; Sinkhorn's (1964) scaling finds them. Sequences need
not hang together, and due dates and deadlines only limit each line's load, through prices.
"""

import math
from typing import Any

from dispatchgym.envs.core.compiling import inlined, subroutine
from dispatchgym.envs.core.simd import (
    WIDTH,
    aligned,
    floats,
    gather,
    load,
    maximum,
    minimum,
    save,
    total,
    where,
)
from dispatchgym.envs.lines.costs import may_take, missed_by, run_next
from dispatchgym.envs.lines.model import TOLERANCE, LinesModel, LinesState
from dispatchgym.envs.lines.observers import tables as rows
from dispatchgym.envs.lines.observers.arcs import measure
from dispatchgym.envs.lines.observers.prices import LEAST_GIVE, reprice
from dispatchgym.envs.lines.observers.tables import MISSED, NEVER, LinesLens, open_time, weight_of

FIRST_ROUNDS, NEW_WEEK_ROUNDS = 16, 4
TINY = 1e-9  # keeps every factor finite
UNLIKELY = 20.0  # temperatures, beyond which costs count alike
USUAL_DELAY = 2.0  # in mean order times: how late a late order is taken to be


@inlined
def _list_nodes(lens: LinesLens, model: LinesModel, state: LinesState, per_price: float) -> None:
    """Mark the waiting orders, with the costs of being late and of being left out."""
    plant, head, nodes = model.plant[0], lens.head[0], aligned(lens.nodes)
    week = model.orders[state.waiting[0]].week
    head.week_begin, head.week_end = lens.weeks[week], lens.weeks[week + 1]
    for first in range(head.week_begin, head.nodes, WIDTH):
        save(nodes, (rows.WAITS, first), 0)
    for line in lens.lines[: plant.lines]:
        line.rows = line.open_rows = 0
    begin, end, delay = head.nodes, 0, USUAL_DELAY * plant.mean_time * plant.clock_per_work
    for order in state.waiting[: state.progress[0].waiting]:
        node, facts = lens.node_of[order], model.orders[order]
        late = (facts.late_price + facts.tardy_price * delay) * per_price
        nodes[rows.WAITS, node] = 1
        nodes[rows.LATE_COST, node] = late if per_price and facts.due < facts.deadline else MISSED
        dropped = MISSED if facts.unscheduled_miss else facts.unscheduled_price * per_price
        nodes[rows.DROP_COST, node] = dropped if facts.strandable else NEVER
        begin, end = min(begin, node), max(end, node)
        for index in range(plant.lines):
            line, able = lens.lines[index], model.times[order, index] >= 0
            lens.rows[index, line.rows] = node
            line.rows += able
            line.open_rows += able & (node < head.week_end)
    head.begin, head.end = begin // WIDTH * WIDTH, (end // WIDTH + 1) * WIDTH


@inlined
def _prepare_line(lens: LinesLens, model: LinesModel, state: LinesState, index: int) -> None:
    """What a line can still do on time, and its room before each limit."""
    head, line, facts = lens.head[0], lens.lines[index], lens.facts[index]
    flows, nodes, last = lens.flows[index], aligned(lens.nodes), state.lines[index].last
    line.end = reached = open_time(model, index, state.lines[index].end)
    for place in range(head.dates):
        limit = max(open_time(model, index, lens.limits[place]), reached)
        lens.dates[index, place].room, reached = limit - reached, limit
    line.stop = 1.0
    if 0 <= last < model.plant[0].orders and head.week_begin <= lens.node_of[last] < head.week_end:
        line.stop = facts[rows.LAST, lens.node_of[last]]
    for first in range(head.begin, head.end, WIDTH):
        time = load(facts, (rows.TIME, first))
        able = (time >= 0) & (load(nodes, (rows.WAITS, first)) > 0)
        end = maximum(load(facts, (rows.RELEASE, first)), line.end) + time
        in_time = end <= load(facts, (rows.LIMIT, first)) + 1e-4
        save(flows, (rows.ABLE, first), where(able, where(in_time, 2.0, 1.0), 0.0))
        save(flows, (rows.NEXT_COST, first), NEVER)
        if first >= head.week_end or not head.linked:
            save(flows, (rows.INFLOW, first), 1)
            save(flows, (rows.OUTFLOW, first), 1)
            save(flows, (rows.CHANGEOVER, first), load(facts, (rows.TYPICAL, first)))


@inlined
def _note_next(lens: LinesLens, model: LinesModel, state: LinesState, index: int) -> None:
    """What each open order would cost if it ran next on a line."""
    plant, line, flows = model.plant[0], state.lines[index], lens.flows[index]
    for node in lens.rows[index, : lens.lines[index].open_rows]:
        order = lens.order_of[node]
        if may_take(model, state, index, order):
            facts, run = model.orders[order], run_next(model, index, line.last, line.end, order)
            late = missed_by(facts, run.end) > 0
            late |= lens.head[0].counts_lateness and run.end - facts.due > TOLERANCE
            cost = run.cost * (plant.cost_price > 0) / plant.typical_change
            flows[rows.NEXT_COST, node] = cost + late * aligned(lens.nodes)[rows.LATE_COST, node]
            lost = run.changeover + run.idle - facts.setup * model.lines[index].slowdown
            flows[rows.NEXT_TIME, node], flows[rows.NEXT_LATE, node] = lost / plant.mean_time, late


@inlined
def _flow_in(lens: LinesLens, index: int) -> None:
    """How much the orders before each one offer it, and their mean changeover to it."""
    head, line, flows = lens.head[0], lens.lines[index], lens.flows[index]
    arcs, leads = lens.arcs[line.kind], flows[rows.LEADS]
    for first in range(head.begin, min(head.end, head.week_end), WIDTH):
        flow, time, column = floats(TINY), floats(0), first - head.week_begin
        for node in lens.rows[index, : line.open_rows]:
            flow += load(arcs, (rows.FORWARD, node, column)) * leads[node]
            time += load(arcs, (rows.FORWARD_TIME, node, column)) * leads[node]
        save(flows, (rows.INFLOW, first), flow)
        save(flows, (rows.CHANGEOVER, first), time / flow)


@inlined
def _flow_out(lens: LinesLens, index: int) -> None:
    head, line, flows = lens.head[0], lens.lines[index], lens.flows[index]
    arcs, follows = lens.arcs[line.kind], flows[rows.FOLLOWS]
    for first in range(head.begin, min(head.end, head.week_end), WIDTH):
        flow = load(lens.facts, (index, rows.LAST, first)) * line.closing + TINY
        for node in lens.rows[index, : line.open_rows]:
            flow += load(arcs, (rows.BACKWARD, node, first - head.week_begin)) * follows[node]
        save(flows, (rows.OUTFLOW, first), flow)


@inlined
def _weigh(lens: LinesLens, lines: int, first: int) -> None:
    """The weights of a vector of orders on each line, against their cheapest way."""
    head, tuning, nodes = lens.head[0], lens.tuning[0], aligned(lens.nodes)
    late_cost, least = load(nodes, (rows.LATE_COST, first)), load(nodes, (rows.DROP_COST, first))
    dates, by_arcs = load(lens.date_of, first), head.linked and first < head.week_end
    for index in range(lines):
        flows, line = lens.flows[index], lens.lines[index]
        time, able = load(lens.facts, (index, rows.TIME, first)), load(flows, (rows.ABLE, first))
        changeover = load(flows, (rows.CHANGEOVER, first))
        price = gather(lens.prices[index], dates) if head.dates else floats(0)
        base = tuning.time + line.balance
        plain = time * base + changeover * (line.balance if by_arcs else base)
        on_time = where(able > 1, plain + price * (time + changeover), NEVER)
        late = where(able > 0, plain + late_cost, NEVER)
        own = where(load(flows, (rows.NEXT_LATE, first)) > 0, 0.0, price)
        own += (lens.prices[index, 0] - own) * tuning.early + base
        soon = load(flows, (rows.NEXT_COST, first)) + own * time
        soon += load(flows, (rows.NEXT_TIME, first)) * (base + lens.prices[index, 0])
        save(flows, (rows.ON_TIME, first), on_time)
        save(flows, (rows.WEIGHT, first), late)
        save(flows, (rows.NEXT_WEIGHT, first), soon)
        least = minimum(least, minimum(minimum(on_time, late), soon))
    save(nodes, (rows.LEAST, first), least)
    save(nodes, (rows.DROP, first), _odds(load(nodes, (rows.DROP_COST, first)), least, tuning))
    for index in range(lines):
        flows = lens.flows[index]
        on_time = _odds(load(flows, (rows.ON_TIME, first)), least, tuning)
        save(flows, (rows.ON_TIME, first), on_time)
        late = _odds(load(flows, (rows.WEIGHT, first)), least, tuning)
        save(flows, (rows.WEIGHT, first), on_time + late)
        soon = _odds(load(flows, (rows.NEXT_WEIGHT, first)), least, tuning)
        save(flows, (rows.NEXT_WEIGHT, first), soon)


@inlined
def _odds(cost: Any, least: Any, tuning: Any) -> Any:
    weight = weight_of(minimum((cost - least) * (1 / tuning.temperature), UNLIKELY))
    return where(cost < NEVER / 2, weight, 0.0)


@inlined
def _reach(lens: LinesLens, index: int, first: int) -> Any:
    """The weight of all ways to arrive at a vector of orders on a line."""
    flows = lens.flows[index]
    after_others = load(flows, (rows.WEIGHT, first)) * load(flows, (rows.INFLOW, first))
    return after_others + load(flows, (rows.NEXT_WEIGHT, first)) * lens.lines[index].opening


@inlined
def _normalise(lens: LinesLens, lines: int, end: int) -> None:
    """Note 1 over the weight of all that can become of each order."""
    nodes = aligned(lens.nodes)
    for first in range(lens.head[0].begin, end, WIDTH):
        whole = load(nodes, (rows.DROP, first)) + TINY * TINY * TINY
        for index in range(lines):
            outflow = load(lens.flows, (index, rows.OUTFLOW, first))
            whole += _reach(lens, index, first) * outflow
        save(nodes, (rows.SCALE, first), where(load(nodes, (rows.WAITS, first)) > 0, 1 / whole, 0))


@inlined
def _send_back(lens: LinesLens, index: int, end: int) -> None:
    """How much each order asks of the one before it, and the line of its next."""
    line, flows, wanted = lens.lines[index], lens.flows[index], floats(0)
    for first in range(lens.head[0].begin, end, WIDTH):
        onward = load(flows, (rows.OUTFLOW, first)) * load(aligned(lens.nodes), (rows.SCALE, first))
        save(flows, (rows.FOLLOWS, first), load(flows, (rows.WEIGHT, first)) * onward)
        wanted += load(flows, (rows.NEXT_WEIGHT, first)) * onward
    line.opening = 1 / (total(wanted) + line.stop * line.closing + TINY)


@inlined
def _send_on(lens: LinesLens, index: int) -> None:
    """How much each order offers the one after it, and what all this loads onto the line."""
    head, line, flows, tuning = (
        lens.head[0],
        lens.lines[index],
        lens.flows[index],
        lens.tuning[0],
    )
    ending, whole_load, whole_give = floats(0), floats(0), floats(0)
    for first in range(head.begin, head.end, WIDTH):
        scale, outflow = (
            load(aligned(lens.nodes), (rows.SCALE, first)),
            load(flows, (rows.OUTFLOW, first)),
        )
        leads = _reach(lens, index, first) * scale
        save(flows, (rows.LEADS, first), leads)
        if first < head.week_end:
            ending += leads * load(lens.facts, (index, rows.LAST, first))
        share, onward = leads * outflow, scale * outflow
        soon = load(flows, (rows.NEXT_WEIGHT, first)) * onward * line.opening
        later = load(flows, (rows.ON_TIME, first)) * load(flows, (rows.INFLOW, first)) * onward
        time = load(lens.facts, (index, rows.TIME, first))
        length = time + load(flows, (rows.CHANGEOVER, first))
        next_length = time + load(flows, (rows.NEXT_TIME, first))
        soon_on_time = where(load(flows, (rows.NEXT_LATE, first)) > 0, 0.0, soon)
        on_time, stiffness = later + soon_on_time, length * length * (1 / tuning.temperature)
        save(flows, (rows.NEXT_ODDS, first), soon)
        save(flows, (rows.ON_TIME_SHARE, first), on_time)
        save(flows, (rows.LOAD, first), later * length + soon_on_time * next_length)
        save(flows, (rows.GIVE, first), _doubt(on_time, tuning) * stiffness)
        whole_load += (share - soon) * length + soon * next_length
        whole_give += _doubt(share, tuning) * stiffness
    line.load, line.give = total(whole_load), total(whole_give) + LEAST_GIVE
    if head.linked:
        line.closing = 1 / (total(ending) + line.stop * line.opening + TINY)


@inlined
def _doubt(share: Any, tuning: Any) -> Any:
    """How readily a share changes, overstated so that prices do not overshoot."""
    return share * (1.05 - minimum(share, 1)) * tuning.damping


@inlined
def _start_afresh(lens: LinesLens, index: int) -> None:
    line, flows = lens.lines[index], lens.flows[index]
    line.opening, line.closing, line.balance = 1.0, 1.0, 0.0
    save(lens.prices, index, 0)
    for first in range(0, lens.head[0].nodes, WIDTH):
        save(flows, (rows.LEADS, first), 1)
        save(flows, (rows.OUTFLOW, first), 1)


@inlined
def relaxed_cost(lens: LinesLens, lines: int) -> float:
    """After `relax`: the plan's cost by the dual, which suffers less from unfinished scaling."""
    head, nodes, cost, logs = lens.head[0], aligned(lens.nodes), 0.0, 0.0
    for node in range(head.begin, head.end):
        if nodes[rows.WAITS, node]:
            cost += min(nodes[rows.LEAST, node], 10 * MISSED)
            logs += math.log(nodes[rows.SCALE, node])
    for line in lens.lines[:lines]:
        logs += math.log(line.opening * line.closing)
    return cost - head.rent + logs * lens.tuning[0].temperature


@inlined
def _scale(lens: LinesLens, lines: int) -> None:
    """One round at fixed prices."""
    head = lens.head[0]
    for index in range(lines * head.linked):
        _flow_in(lens, index)
    for first in range(head.begin, head.end, WIDTH):
        _weigh(lens, lines, first)
    _normalise(lens, lines, min(head.end, head.week_end))
    for index in range(lines):
        _send_back(lens, index, min(head.end, head.week_end))
    for index in range(lines * head.linked):
        _flow_out(lens, index)
    _normalise(lens, lines, head.end)
    for index in range(lines):
        _send_on(lens, index)


@subroutine
def relax(lens: LinesLens, model: LinesModel, state: LinesState, per_price: float) -> None:
    """Fill in the lens's `flows`, `lines` and `prices`.

    They start from what the last decision left, and afresh at an episode's first. `per_price`
    turns an order's price for being late into the relaxation's unit.
    """
    head, lines, progress = lens.head[0], model.plant[0].lines, state.progress[0]
    afresh = not head.measured or progress.waiting + progress.unscheduled == progress.known
    if not head.measured:
        measure(lens, model)
    week_before = head.week_begin
    _list_nodes(lens, model, state, per_price)
    for index in range(lines):
        if afresh:
            _start_afresh(lens, index)
        _prepare_line(lens, model, state, index)
        _note_next(lens, model, state, index)
    extra = FIRST_ROUNDS if afresh else NEW_WEEK_ROUNDS * (head.week_begin != week_before)
    for _ in range(int(lens.tuning[0].rounds) + extra):
        _scale(lens, lines)
        reprice(lens, model)
