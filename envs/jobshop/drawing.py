"""A job shop schedule in a planner's terms."""

from collections import defaultdict

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.drawing.clock import Clock
from dispatchgym.envs.drawing.plan import Name, Order, Plan, Step
from dispatchgym.envs.drawing.plants import GanttCharts
from dispatchgym.envs.jobshop.checker import with_changeovers
from dispatchgym.envs.jobshop.checker.changeovers import KEYS as CHANGEOVER_KEYS
from dispatchgym.envs.jobshop.checker.facts import Facts
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE


def operation_labels(shop: JobShop) -> list[list[Name]]:
    """Each job's operations as the planner numbers them, or from 1 where that is ambiguous."""
    labels: list[list[Name]] = [[] for _ in shop.job_names]
    for index, job in enumerate(shop.operation_job.tolist()):
        labels[job].append(shop.operation_names[index] if shop.operation_names else "")
    return [
        own if len(set(map(str, own)) - {""}) == len(own) else [*range(1, len(own) + 1)]
        for own in labels
    ]


def _steps(problem: Problem, solution: Solution) -> list[Step]:
    """Changeovers are worked out afresh, since a planner may have edited the schedule."""
    shop, labels = problem.instance, operation_labels(problem.instance)
    stated = with_changeovers(shop, solution, problem.events)
    return [
        Step(
            step.job,
            step.machine,
            step.placement.start,
            step.placement.end,
            labels[step.job][step.placement.operation - 1],
            *(placed.get(key, 0) if shop.has_changeovers else 0 for key in CHANGEOVER_KEYS),
        )
        for step, placed in zip(
            Facts(shop).steps(solution, partial=True), stated["operations"], strict=True
        )
    ]


def _orders(problem: Problem, steps: list[Step]) -> list[Order]:
    shop, events = problem.instance.under(problem.settings), problem.events
    ends: dict[int, float] = {}
    for step in steps:
        ends[step.order] = max(step.end, ends.get(step.order, 0))
    families: dict[int, dict[Name, None]] = defaultdict(dict)
    if shop.operation_family is not None:
        for job, family in zip(shop.operation_job.tolist(), shop.families.tolist(), strict=True):
            families[job][shop.family_names[family]] = None
    orders = []
    for job, name in enumerate(shop.job_names):
        due = int(shop.dues[job])
        product = str(shop.job_product[job]) if shop.job_product else ""
        family = "/".join(map(str, families[job]))
        overrun = round(ends[job] * shop.ticks, 3) - due if job in ends and due < NO_DUE else 0
        orders.append(
            Order(
                name,
                product,
                family="" if family in (product, str(name)) else family,
                quantity=None if shop.job_quantity is None else float(shop.job_quantity[job]),
                release=shop.in_units(int(shop.releases[job])),
                due=shop.in_units(due) if due < NO_DUE else None,
                late_by=shop.in_units(max(overrun, 0)),
                unannounced=events is not None and bool(events.arrivals[job] > 0),
                group=job,
            )
        )
    return orders


def shop_plan(problem: Problem, solution: Solution) -> Plan:
    """The steps stand in the order of the solution's operations."""
    shop, steps = problem.instance, _steps(problem, solution)
    return Plan(
        shop.machine_names,
        _orders(problem, steps),
        steps,
        Clock.of(shop.time_unit, shop.start),
        shop.calendars,
        problem.events,
        due_days_end=problem.settings.due_at != "start-of-day",
    )


class ShopCharts(GanttCharts):
    plan = staticmethod(shop_plan)

    def objective_name(self, problem: Problem) -> str:
        return problem.instance.objective_under(problem.settings)
