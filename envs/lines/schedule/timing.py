"""When the orders of a plan run, and whether they may."""

from pydantic import ConfigDict, Field

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.validation import Options
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.schedule.rules import PlantRules
from dispatchgym.envs.lines.schedule.slots import TOLERANCE, Slot, Timetable
from dispatchgym.envs.lines.schedule.standing import require_no_idling
from dispatchgym.envs.lines.settings import LinesSettings


class LinesSchedule(Options):
    model_config = ConfigDict(extra="ignore")

    lines: dict[str, list[str]]
    begins: dict[str, float] = Field(default_factory=dict)  # of changeovers, on a disturbed day


def _sequences(rules: PlantRules, listed: dict[str, list[str]]) -> list[list[int]]:
    for name in listed.keys() - set(rules.lines):
        raise BrokenRuleError(f"there is no line {name}")
    index_of = {str(name): index for index, name in enumerate(rules.book.order_names)}
    seen = set()
    for name in (name for line in listed.values() for name in line):
        if name not in index_of:
            raise BrokenRuleError(f"there is no order {name}")
        if name in seen:
            raise BrokenRuleError(f"order {name} is scheduled twice")
        seen.add(name)
    return [[index_of[name] for name in listed.get(line, [])] for line in rules.lines]


def _begin(rules: PlantRules, line: int, order: int, free_at: float, stated: float | None) -> float:
    """When an order's changeover begins: as stated, or else as early as it can."""
    arrival, name = rules.arrivals[order], rules.book.order_names[order]
    if stated is None or rules.events is None:
        return max(free_at, arrival)
    hours = rules.hours[line]
    faults = {
        f"it turns up only at {arrival:g}": stated < arrival - TOLERANCE,
        f"the line is busy until {free_at:g}": stated < free_at - TOLERANCE,
        "the line is down" + " or closed" * hours.closes: hours.next_moment(stated)
        > stated + TOLERANCE,
    }
    for cause in filter(faults.get, faults):
        raise BrokenRuleError(
            f"order {name} begins on line {rules.lines[line]} at {stated:g}, but {cause}"
        )
    return max(stated, free_at)


def _slot(
    rules: PlantRules, line: int, last: int | None, order: int, free_at: float, begin: float
) -> Slot:
    book, settings, hours = rules.book, rules.settings, rules.hours[line]
    time, cost = rules.changeover(line, last, order)
    time = (time + float(book.setup[order])) / rules.availability(line)
    work = rules.time(order, line) / rules.availability(line) * rules.factors[order]
    release = 0.0 if settings.ignore_releases else float(book.release[order])
    begin, ready = hours.work(begin, time)
    start, end = hours.work(max(ready, release), work, rules.room(order, line))
    return Slot(
        order,
        free_at,
        changeover_start=begin,
        changeover_end=ready,
        changeover_time=time if rules.events is None else hours.open_time(begin, ready),
        changeover_cost=cost,
        idle=hours.open_time(free_at, begin) + hours.open_time(ready, start),
        start=start,
        end=end,
        processing=hours.open_time(start, end),
        due=float(book.due[order]) + settings.grace * bool(rules.is_small(order)),
    )


def _run_line(
    rules: PlantRules, line: int, sequence: list[int], begins: dict[str, float]
) -> list[Slot]:
    slots: list[Slot] = []
    latest = None  # of the line's orders so far, the first of the latest week
    for order in sequence:
        last, name = slots[-1].order if slots else None, rules.book.order_names[order]
        if objection := rules.objection(line, last, order) or rules.week_objection(latest, order):
            raise BrokenRuleError(f"order {name} on line {rules.lines[line]}: {objection}")
        if latest is None or rules.book.week[order] > rules.book.week[latest]:
            latest = order
        free_at = slots[-1].end if slots else 0.0
        begin = _begin(rules, line, order, free_at, begins.get(str(name)))
        slots.append(_slot(rules, line, last, order, free_at, begin))
    return slots


def run_lines(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Timetable:
    """When the listed orders run, however few they are."""
    rules = PlantRules(book, book.settled(settings), events)
    listed = LinesSchedule.parse(solution, "solution key")
    sequences = enumerate(_sequences(rules, listed.lines))
    return Timetable(rules, [_run_line(rules, *each, listed.begins) for each in sequences], {})


def _why_left_out(rules: PlantRules, order: int, sequences: list[list[int]]) -> str:
    reasons = set()
    for line, before in enumerate(sequences):
        reason = rules.objection(line, before[-1] if before else None, order)
        if reason is None and rules.needs_lead(order):  # a disturbed day may have taken its lead
            latest = max(before, key=rules.book.week.__getitem__, default=None)
            reason = rules.week_objection(latest, order)
        if reason is None:
            raise BrokenRuleError(
                f"order {rules.book.order_names[order]} is not scheduled, "
                f"though line {rules.lines[line]} could take it"
            )
        if rules.time(order, line) >= 0:
            reasons.add(reason)
    return "; ".join(sorted(reasons))


def timetable(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Timetable:
    """When everything runs. An order may be left out only if no line could take it."""
    listed = run_lines(book, settings, solution, events)
    rules, lines = listed.rules, listed.lines
    sequences = [[slot.order for slot in line] for line in lines]
    unscheduled = {}
    for order in sorted(set(range(len(book.time))).difference(*sequences)):
        week = book.week[order]
        by_then = [[other for other in own if book.week[other] <= week] for own in sequences]
        try:
            unscheduled[order] = _why_left_out(rules, order, by_then)
        except BrokenRuleError:
            if events is None:
                raise
            unscheduled[order] = _why_left_out(rules, order, sequences)
    if events is not None:
        require_no_idling(listed)
    return Timetable(rules, lines, unscheduled)
