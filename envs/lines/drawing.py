"""A schedule of the lines in a planner's terms."""

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.drawing.clock import Clock
from dispatchgym.envs.drawing.plan import Order, Plan, Step
from dispatchgym.envs.drawing.plants import GanttCharts
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.schedule import TOLERANCE, Timetable, run_lines, timetable


def _orders(times: Timetable, groups: list[int]) -> list[Order]:
    book, slots, orders = times.rules.book, {slot.order: slot for slot in times.slots}, []
    for index, name in enumerate(book.order_names):
        slot, deadline = slots.get(index), float(book.deadline[index])
        grace = times.rules.settings.grace * bool(times.rules.is_small(index))
        due, missed_by = float(book.due[index]) + grace, slot.end - deadline if slot else 0
        product, family = (own[index] if own else "" for own in (book.product, book.family))
        orders.append(
            Order(
                name,
                product,
                family="" if family in (product, str(name)) else family,
                quantity=float(book.quantity[index]) if book.has_quantity else None,
                release=float(book.release[index]),
                due=due if due < NO_LIMIT else None,
                deadline=deadline if deadline < NO_LIMIT else None,
                late_by=slot.late_by if slot else 0,
                missed_by=missed_by if missed_by > TOLERANCE else 0,
                left_out=times.unscheduled.get(index, ""),
                unannounced=times.rules.arrivals[index] > 0,
                group=groups[index],
            )
        )
    return orders


def lines_plan(problem: Problem, solution: Solution) -> Plan:
    """The steps stand line by line. A due date includes the grace that the order has."""
    book, settings = problem.instance, problem.settings
    listed = sum(map(len, solution["lines"].values()))
    unfinished = solution.get("unscheduled") == [] and listed < len(book.order_names)
    times = (run_lines if unfinished else timetable)(book, settings, solution, problem.events)
    steps = [
        Step(
            slot.order,
            line,
            slot.start,
            slot.end,
            changeover=slot.changeover_time,
            changeover_start=slot.changeover_start,
            changeover_end=slot.changeover_end,
        )
        for line, slots in enumerate(times.lines)
        for slot in slots
    ]
    rules = book.changeovers
    groups = [*range(len(book.time))] if rules is None else rules.values[:, 0].tolist()
    usual_due = "end-of-day" if book.compounding is None else "start-of-day"
    return Plan(
        times.rules.lines,
        _orders(times, groups),
        steps,
        Clock.of(book.time_unit, book.start),
        book.calendars,
        problem.events,
        machine_word="line",
        order_word="order",
        colours_mean="family" if len(set(groups)) < len(groups) else "order",
        due_days_end=(getattr(settings, "due_at", None) or usual_due) == "end-of-day",
    )


class LinesCharts(GanttCharts):
    plan = staticmethod(lines_plan)

    def objective_name(self, problem: Problem) -> str:
        return problem.settings.objective or problem.instance.objective
