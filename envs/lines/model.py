"""The lines as their kernel sees them. A decision is `order * lines + line`."""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core import calendars
from dispatchgym.envs.core.disturbed.shop_floor import new_clock, pack_floor
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.records import Array, as_record, record, records
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.changeovers import build_tables, exits
from dispatchgym.envs.lines.instance import MAX_CELLS, NO_LIMIT, NOT_ELIGIBLE, OrderBook
from dispatchgym.envs.lines.objectives import OBJECTIVES
from dispatchgym.envs.lines.objectives.objective import Combine, Prices
from dispatchgym.envs.lines.settings import LinesSettings

NONE = -1
TOLERANCE = 1e-6  # an order is not late, and misses no deadline, by less

PLANT = record(
    orders=np.int64,
    lines=np.int64,
    groups=np.int64,
    weeks=np.int64,
    attributes=np.int64,  # 0 without changeovers
    combine=np.int64,
    cost_price=np.float64,
    deadline_penalty=np.float64,
    mean_time=np.float64,  # the rest make features and keys scale-free
    mean_price=np.float64,  # of putting an order off for one unit of time
    mean_late_price=np.float64,
    setup_scale=np.float64,  # a changeover this long is worth much; longer if due dates are tight
    typical_change=np.float64,
    reward_unit=np.float64,
    clock_per_work=np.float64,  # 1 / the share of a usual week in which the lines are open
    pauses=np.bool_,  # some line closes, or outages are known from the start
    unbroken=np.bool_,
    identical=np.bool_,
    has_deadlines=np.bool_,
    counts_late=np.bool_,
)
LINE = record(
    slowdown=np.float64,  # 1 / availability
    pace=np.float64,  # a task's true work over its planned time; below 1 if failures are the rest
    big=np.bool_,
    last=np.int64,  # the rest is how the line stands at the start
    end=np.float64,
    idle=np.float64,
    timing=np.float64,
    completion=np.float64,
    missed=np.float64,
    **calendars.CALENDAR_FIELDS,
)
ORDER = record(
    setup=np.float64,
    release=np.float64,
    arrival=np.float64,
    factor=np.float64,  # its actual time over its planned one; only `book` and hindsight may look
    due=np.float64,
    deadline=np.float64,
    tardy_price=np.float64,
    early_price=np.float64,
    late_price=np.float64,
    completion_price=np.float64,
    unscheduled_price=np.float64,
    unscheduled_miss=np.float64,  # what leaving it out counts as, in time beyond deadlines
    fastest=np.float64,  # with its own setup
    exit_time=np.float64,  # of the changeover from it to other orders, above the mean
    exit_cost=np.float64,
    week=np.int32,
    group=np.uint32,  # its family in its week
    leads=np.int32,  # the recipe with which a small order may follow it on a big line
    needs_lead=np.int32,  # the recipe that it must follow on a big line
    eligible=np.int32,  # lines
    family_later=np.bool_,
    strandable=np.bool_,  # it needs a lead on every line that can make it
)

PROGRESS = record(
    known=np.int64,  # orders
    waiting=np.int64,
    open=np.int64,  # the first so many waiting orders belong to the earliest week
    unscheduled=np.int64,
    unscheduled_cost=np.float64,
    unscheduled_miss=np.float64,
)
LINE_STATE = record(
    last=np.int64,
    end=np.float64,
    idle=np.float64,
    timing=np.float64,  # the prices of lateness, earliness and changeovers so far
    completion=np.float64,
    missed=np.float64,
    week=np.int64,  # the latest of its orders' weeks
    processing=np.float64,  # these and the rest do not enter the score
    changeover_time=np.float64,
    changeover_cost=np.float64,
    late=np.int64,
    pressure=np.float64,  # the open orders' work, spread evenly over their lines
)
ORDER_STATE = record(
    line=np.int32,
    turn=np.int32,
    chances=np.int32,  # scratch: the lines on which it could still be on time
)
GROUP = record(work=np.float64, count=np.int64)
TRIAL = record(
    line=np.int64,
    changeover=np.float64,
    cost=np.float64,
    idle=np.float64,
    end=np.float64,
    closed=np.float64,
    burden=np.float64,
)


class LinesModel(NamedTuple):
    plant: Array
    weights: Array
    lines: Array
    orders: Array  # in a remainder, the lines' last orders follow those that are left
    times: Array  # (order, line), over the availability; negative where the order cannot run
    sequence: Array  # the orders by week, then by a static priority
    values: Array  # these three are the changeover tables
    lookups: Array
    changes: Array
    floor: Array
    outages: Array
    stretches: Array  # in which the lines are open


class LinesState(NamedTuple):
    progress: Array
    lines: Array
    orders: Array
    groups: Array
    waiting: Array  # in the order of the model's sequence
    trials: Array  # scratch: one order on each line
    clock: Array
    tasks: Array


def own_orders(model: LinesModel) -> Array:
    return model.orders[: len(model.times)]


def _apply_size_rules(
    book: OrderBook, settings: LinesSettings, times: Array, orders: Array
) -> None:
    plastics = book.compounding
    assert plastics is not None
    large, small = book.quantity > settings.large_above, book.quantity < settings.small_below
    for chosen, lines in (large, plastics.big_line), (plastics.light, plastics.light_line):
        confined = chosen & (times[:, lines] >= 0).any(axis=1)
        times[np.ix_(confined, ~lines)] = NOT_ELIGIBLE
    recipes: dict[tuple[float, ...], int] = {}
    parts = np.column_stack(
        [plastics.resin, plastics.colour, plastics.filler, plastics.filler_share]
    )
    recipe = np.array([recipes.setdefault(tuple(row), len(recipes)) for row in parts.tolist()])
    orders["leads"] = np.where(large, recipe, NONE)
    orders["needs_lead"] = np.where(small & ~plastics.light, recipe, NONE)
    orders["strandable"] = small & ~plastics.light & (times[:, ~plastics.big_line] < 0).all(axis=1)
    orders["due"] += settings.grace * small


def _priced_orders(book: OrderBook, prices: Prices, families: Array, known: Array) -> Array:
    week = np.unique(book.week, return_inverse=True)[1]
    last_week = np.zeros(families.max() + 1, np.int64)
    np.maximum.at(last_week, families[known], week[known])
    dated = book.due < NO_LIMIT
    return records(
        ORDER,
        len(week),
        setup=book.setup,
        release=book.release,
        due=book.due,
        deadline=book.deadline,
        tardy_price=prices.tardy * dated,
        early_price=prices.early * dated,
        late_price=prices.late,
        completion_price=prices.completion,
        unscheduled_price=0.0 if prices.unscheduled is None else prices.unscheduled,
        week=week,
        group=np.unique(week * len(last_week) + families, return_inverse=True)[1],
        leads=NONE,
        needs_lead=NONE,
        family_later=last_week[families] > week,
    )


def _setup_scale(orders: Array, changes: Array, lines: int) -> float:
    """After Lee, Bhaskaran and Pinedo's scaling for apparent tardiness cost with setups."""
    times, dues = changes["time"][changes["time"] > 0], orders["due"][orders["due"] < NO_LIMIT]
    process = orders["fastest"].mean()
    if not (len(times) and len(dues) and process):
        return 1.0
    tightness = 1 - dues.mean() * lines / (len(orders) * (process + times.mean() / 2))
    return float((process * times.mean()) ** 0.5 * np.clip(tightness, 0.2, 1))


def _pack_lines(book: OrderBook, settings: LinesSettings) -> tuple[Array, Array]:
    """The lines, and the stretches in which they are open."""
    count = book.line_count(settings)
    own, stretches = calendars.pack_calendars(book.calendars, count)
    lines = records(LINE, count, **{name: own[name] for name in calendars.CALENDAR_FIELDS})
    lines["slowdown"], lines["last"] = 1 / book.availability, NONE
    lines["pace"] = 1 / lines["slowdown"] if settings.real_availability else 1
    lines["big"] = False if book.compounding is None else book.compounding.big_line
    return lines, stretches


def _planned_times(book: OrderBook, settings: LinesSettings, lines: Array) -> Array:
    """For each order and line, or `NOT_ELIGIBLE`."""
    times = np.where(book.time >= 0, book.time * lines["slowdown"], NOT_ELIGIBLE)
    if settings.calendar == "unbroken":
        times[times > lines["longest_stretch"] + TOLERANCE] = NOT_ELIGIBLE
        for order in np.flatnonzero((times < 0).all(axis=1)):
            raise InputError(
                f"order {book.order_names[order]} never fits in one open stretch of a line that "
                "can make it; split it, or set calendar=pause"
            )
    return times


def pack(
    book: OrderBook, given: LinesSettings, events: Events | None = None, foreseen: bool = False
) -> LinesModel:
    """Scales come from the announced orders alone, so that they give nothing away."""
    settings, lines, count = book.settled(given), book.line_count(given), len(book.time)
    require(count * lines <= MAX_CELLS, f"orders times lines must not exceed {MAX_CELLS}")
    objective = OBJECTIVES[str(settings.objective)]
    prices = objective.prices(book, settings)
    tables = build_tables(book, settings, lines)
    packed_lines, stretches = _pack_lines(book, settings)
    slowdown, pace = packed_lines["slowdown"], packed_lines["pace"]
    arrivals, factors, combine = np.zeros(count), np.ones(count), prices.combine
    if events is not None:
        events.require_fit(count, count, lines, whole=False)
        arrivals, factors = events.arrivals, events.factors_of(count)
        combine = Combine.SUM_OF_BUSY if combine == Combine.SUM_OF_ENDS else combine
    times = _planned_times(book, settings, packed_lines)
    if foreseen:
        slowdown *= pace
        times = np.where(times >= 0, times * pace * factors[:, None], NOT_ELIGIBLE)
    known = (arrivals == arrivals.min()) | foreseen
    orders = _priced_orders(book, prices, tables.values[:, 0], known)
    orders["arrival"], orders["factor"] = arrivals, factors
    if settings.ignore_releases:
        orders["release"] = 0
    if book.compounding is not None:
        _apply_size_rules(book, settings, times, orders)
    fastest = np.where(times >= 0, times + book.setup[:, None] * slowdown, np.inf).min(axis=1)
    orders["fastest"], orders["eligible"] = fastest, (times >= 0).sum(axis=1)
    must_run = (book.deadline < NO_LIMIT) | (prices.unscheduled is None)
    orders["unscheduled_miss"] = must_run * (1 + book.setup.sum() + book.time.max(axis=1).sum())

    if book.changeovers is not None:
        orders["exit_time"], orders["exit_cost"] = exits(tables, known).T
    delay_price = orders["tardy_price"] + orders["completion_price"]
    priority = -delay_price / (fastest + 1e-9) if objective.by_density else orders["due"]
    mean_time, mean_price = float(fastest[known].mean()) or 1.0, float(delay_price[known].mean())
    mean_late_price = orders["late_price"][known].mean()
    unit = mean_time * mean_price + mean_late_price + prices.changeover_cost * book.typical_change
    plant = records(
        PLANT,
        1,
        orders=len(orders),
        lines=lines,
        groups=orders["group"].max() + 1,
        weeks=orders["week"].max() + 1,
        attributes=tables.values.shape[1] if book.changeovers else 0,
        combine=combine,
        cost_price=prices.changeover_cost,
        deadline_penalty=settings.deadline_penalty,
        mean_time=mean_time,
        mean_price=mean_price or 1.0,
        mean_late_price=mean_late_price or 1.0,
        setup_scale=_setup_scale(orders[known], tables.changes, lines),
        typical_change=book.typical_change,
        reward_unit=unit or mean_time / 4,
        clock_per_work=lines / packed_lines["open_share"].sum(),
        pauses=foreseen or packed_lines["closes"].any(),
        unbroken=settings.calendar == "unbroken",
        identical=not (
            book.line_names or book.changeovers or np.ptp(packed_lines["first_stretch"])
        ),
        counts_late=orders["late_price"].any(),
        has_deadlines=(book.deadline < NO_LIMIT).any(),
    )
    return LinesModel(
        plant,
        as_record((book.changeovers and objective.weights_with_changeovers) or objective.weights),
        packed_lines,
        orders,
        times,
        np.lexsort((priority, book.deadline, book.week)).astype(np.uint32),
        *tables,
        *pack_floor(events, foreseen, lines, tick=mean_time / 1000),
        stretches,
    )


def new_state(model: LinesModel) -> LinesState:
    orders, lines = model.times.shape
    return LinesState(
        np.zeros(1, PROGRESS),
        np.zeros(lines, LINE_STATE),
        np.zeros(orders, ORDER_STATE),
        np.zeros(model.plant["groups"][0], GROUP),
        np.zeros(orders, np.uint32),
        np.zeros(lines, TRIAL),
        *new_clock(model, orders),
    )
