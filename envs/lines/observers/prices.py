"""The price of each line's time in the relaxation, which rises where the line is overloaded."""

from dispatchgym.envs.core.compiling import inlined, subroutine
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines.observers import tables as rows
from dispatchgym.envs.lines.observers.tables import Plan

LEAST_GIVE = 0.05
CHEAPEST, DEAREST = -0.7, 2.0  # a line's balance price


@inlined
def _balance(plan: Plan, count: int) -> None:
    """A Newton step towards lines that end together."""
    lines, step = (
        plan.lines[:count],
        plan.tuning[0].step * plan.tuning[0].temperature,
    )
    level = weights = latest = 0.0
    for line in lines:
        level, weights = level + (line.end + line.load) / line.give, weights + 1 / line.give
        latest = max(latest, line.end)
    level = max(level / weights, latest)
    for line in lines:
        rise = min(max((line.end + line.load - level) / line.give, -step), step)
        line.balance = min(max(line.balance + rise, CHEAPEST), DEAREST)


@inlined
def _ration(plan: Plan, dates: Array, pools: Array, index: int) -> None:
    """A Newton step towards a line's keeping its limits.

    Time before an earlier limit also counts against the later ones, so it is never cheaper. Dates
    that would break this are pooled and get one price.
    """
    line, prices = plan.lines[index], plan.prices[index]
    flows, count, pooled = plan.flows[index], plan.head[0].dates, 0
    for date in dates[: count + 1]:
        date.load, date.give = 0.0, LEAST_GIVE
    for node in plan.rows[index, : line.rows]:
        date = dates[plan.date_of[node]]
        date.load += flows[rows.LOAD, node]
        date.give += flows[rows.GIVE, node]
    overrun, line.overrun = 0.0, -rows.MISSED
    for place, date in enumerate(dates[:count]):
        plan.head[0].rent += prices[place] * date.room
        overrun += date.load - date.room
        line.overrun = max(line.overrun, overrun) if date.load > 0 else line.overrun
        excess, give = prices[place] * date.give + date.load - date.room, date.give
        while pooled and excess * pools[pooled - 1].give > pools[pooled - 1].excess * give:
            pooled -= 1
            excess, give = excess + pools[pooled].excess, give + pools[pooled].give
        pool = pools[pooled]
        pool.excess, pool.give, pool.end = excess, give, place + 1
        pooled += 1
    step, first = plan.tuning[0].step * plan.tuning[0].temperature, 0
    for pool in pools[:pooled]:
        wanted = pool.excess / pool.give
        for place in range(first, pool.end):
            prices[place] = max(min(max(wanted, prices[place] - step), prices[place] + step), 0.0)
        first = pool.end


@subroutine
def reprice(plan: Plan, dates: Array, pools: Array, count: int) -> None:
    """After a round of the relaxation. The head's `rent` is at the prices of that round."""
    plan.head[0].rent = 0.0
    for line in plan.lines[:count]:
        line.last_balance = line.balance
    if plan.head[0].balances:
        _balance(plan, count)
    for index in range(count if plan.head[0].dates else 0):
        _ration(plan, dates[index], pools, index)
