"""The price of each line's time in the relaxation, which rises where the line is overloaded."""

from dispatchgym.envs.core.compiling import inlined
from dispatchgym.envs.lines.model import LinesModel
from dispatchgym.envs.lines.observers import tables as rows
from dispatchgym.envs.lines.observers.tables import LinesLens

LEAST_GIVE = 0.05
CHEAPEST, DEAREST = -0.7, 2.0  # a line's balance price


@inlined
def _balance(lens: LinesLens, model: LinesModel) -> None:
    """A Newton step towards lines that end together."""
    lines, step = (
        lens.lines[: model.plant[0].lines],
        lens.tuning[0].step * lens.tuning[0].temperature,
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
def _ration(lens: LinesLens, index: int) -> None:
    """A Newton step towards a line's keeping its limits.

    Time before an earlier limit also counts against the later ones, so it is never cheaper. Dates
    that would break this are pooled and get one price.
    """
    line, dates, prices = lens.lines[index], lens.dates[index], lens.prices[index]
    flows, count, pools = lens.flows[index], lens.head[0].dates, 0
    for date in dates[: count + 1]:
        date.load, date.give = 0.0, LEAST_GIVE
    for node in lens.rows[index, : line.rows]:
        date = dates[lens.date_of[node]]
        date.load += flows[rows.LOAD, node]
        date.give += flows[rows.GIVE, node]
    overrun, line.overrun = 0.0, -rows.MISSED
    for place, date in enumerate(dates[:count]):
        lens.head[0].rent += prices[place] * date.room
        overrun += date.load - date.room
        line.overrun = max(line.overrun, overrun) if date.load > 0 else line.overrun
        excess, give = prices[place] * date.give + date.load - date.room, date.give
        while pools and excess * lens.pools[pools - 1].give > lens.pools[pools - 1].excess * give:
            pools -= 1
            excess, give = excess + lens.pools[pools].excess, give + lens.pools[pools].give
        pool = lens.pools[pools]
        pool.excess, pool.give, pool.end = excess, give, place + 1
        pools += 1
    step, first = lens.tuning[0].step * lens.tuning[0].temperature, 0
    for pool in lens.pools[:pools]:
        wanted = pool.excess / pool.give
        for place in range(first, pool.end):
            prices[place] = max(min(max(wanted, prices[place] - step), prices[place] + step), 0.0)
        first = pool.end


@inlined
def reprice(lens: LinesLens, model: LinesModel) -> None:
    """After a round of the relaxation. The lens's `rent` is at the prices of that round."""
    lens.head[0].rent = 0.0
    for line in lens.lines[: model.plant[0].lines]:
        line.last_balance = line.balance
    if lens.head[0].balances:
        _balance(lens, model)
    for index in range(model.plant[0].lines if lens.head[0].dates else 0):
        _ration(lens, index)
