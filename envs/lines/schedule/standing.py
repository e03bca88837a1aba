"""When a line may stand on a disturbed day.

A free line stands only while the work that it could take is queued on, or held up by, a line that
is busy, down or closed. It starts again when that is decided anew: at a failure, a repair, an
arrival, the end of an order, or a replanning.
"""

from bisect import bisect_right

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.lines.schedule.slots import TOLERANCE, Timetable


def _held_up(plan: Timetable) -> list[tuple[float, float]]:
    """The stretches in which some line is busy, down or closed, in order and apart."""
    spans = [(slot.changeover_start, slot.end) for slot in plan.slots]
    for hours in plan.rules.hours:
        spans += hours.outages + hours.closed(0, max(plan.ends))
    merged = [(-1.0, -1.0)]
    for start, end in sorted(spans):
        if start <= merged[-1][1] + TOLERANCE:
            start, before = merged.pop()
            end = max(end, before)
        merged.append((start, end))
    return merged


def _moments(plan: Timetable, replanned_at: float) -> list[float]:
    edges = (edge for hours in plan.rules.hours for span in hours.outages for edge in span)
    ends = (slot.end for slot in plan.slots)
    return sorted({0.0, replanned_at, *plan.rules.arrivals, *edges, *ends})


def require_no_idling(plan: Timetable) -> None:
    """Raise `BrokenRuleError` for the first order that begins later than it has a reason to."""
    rules, events = plan.rules, plan.rules.events
    assert events is not None
    replanned_at = events.replanned_at
    # Results of version 0.1 do not say when they were replanned, so any moment may have been it.
    any_moment = replanned_at is None and rules.settings.disruptions is None
    held_up, moments = _held_up(plan), _moments(plan, replanned_at or 0.0)
    for line, slots in enumerate(plan.lines):
        for slot in slots:
            begin = slot.changeover_start
            since = max(slot.free_at, rules.arrivals[slot.order], replanned_at or 0.0)
            if begin <= rules.hours[line].next_moment(since) + TOLERANCE:
                continue
            moment = moments[bisect_right(moments, begin + TOLERANCE) - 1]
            decided = any_moment or begin <= rules.hours[line].next_moment(moment) + TOLERANCE
            _, until = held_up[bisect_right(held_up, (since + TOLERANCE, 0.0)) - 1]
            if not decided or until < begin - TOLERANCE:
                raise BrokenRuleError(
                    f"order {rules.book.order_names[slot.order]} begins on line "
                    f"{rules.lines[line]} at {begin:g}, but the line stands from {since:g} "
                    "for no reason"
                )
