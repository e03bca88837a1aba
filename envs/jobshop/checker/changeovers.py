"""The changeovers that a schedule implies, for one that a planner has edited."""

from dispatchgym.envs.core.errors import BrokenRuleError, InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Solution
from dispatchgym.envs.jobshop.checker.facts import Facts, Step
from dispatchgym.envs.jobshop.instance import JobShop

KEYS = "changeover", "changeover_start", "changeover_end"


def with_changeovers(shop: JobShop, solution: Solution, events: Events | None = None) -> Solution:
    """A schedule, or part of one, with each changeover as early as it can be done.

    On a disturbed day a stated one stays if it still fits. A schedule that names what the shop
    does not have comes back as it is.
    """
    if not shop.has_changeovers:
        return solution
    try:
        facts = Facts(shop, events)
        steps = facts.steps(solution, partial=True)
    except (BrokenRuleError, InputError):
        return solution
    rows = [{k: v for k, v in row.items() if k not in KEYS} for row in solution["operations"]]
    last: dict[int, Step] = {}
    for index in sorted(range(len(steps)), key=lambda i: (steps[i].start, steps[i].end)):
        step, stated = steps[index], solution["operations"][index].get("changeover_start")
        before, last[step.machine] = last.get(step.machine), step
        if time := facts.changeover(before, step):
            hours, free_at = facts.hours[step.machine], max(before.end, 0) if before else 0
            period = hours.work(free_at, time)
            if events is not None and isinstance(stated, int | float):
                later = hours.work(max(facts.in_ticks(stated), free_at), time)
                period = later if later[1] <= step.start else period
            rows[index] |= dict(zip(KEYS, map(shop.in_units, (time, *period)), strict=True))
    return solution | {"operations": rows}
