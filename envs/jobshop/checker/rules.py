"""The rules that a job shop schedule must keep."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.jobshop.checker.facts import Facts, Step
from dispatchgym.envs.jobshop.checker.scores import score
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.ticks import MAX_MOMENT

MOST_RETRIES = 100_000
# What is wrong with a step coming next after another, or first; empty if nothing is.
Fault = Callable[[Facts, Step | None, Step], str]


def check(
    instance: JobShop, settings: ShopSettings, solution: object, events: Events | None = None
) -> Score:
    """The score of a schedule. Raises `BrokenRuleError` with the first rule that it breaks."""
    shop = instance.under(settings)
    facts = Facts(shop, events)
    by_machine, by_job = defaultdict(list), defaultdict(list)
    for step in facts.steps(solution):
        _check_beginning(facts, step)
        _check_work(facts, step)
        if settings.calendar == "unbroken":
            _check_room(facts, step)
        by_machine[step.placement.machine].append(step)
        by_job[step.job].append(step)
    for machine, steps in by_machine.items():
        _check_one_at_a_time(facts, steps, f"machine {machine}")
        if shop.has_changeovers:
            _check_succession(facts, steps, _no_time_to_change)
    for job, steps in by_job.items():
        _check_stage_order(facts, steps)
        _check_one_at_a_time(facts, steps, f"job {shop.job_names[job]}")
        if shop.operation_wait is not None or shop.transport is not None:
            _check_succession(facts, steps, _job_not_there)
    return score(shop, settings, [max(step.end for step in by_job[j]) for j in sorted(by_job)])


def _check_beginning(facts: Facts, step: Step) -> None:
    if step.start < 0:
        raise BrokenRuleError(f"{step} starts before time 0")
    if step.start > 1000 * MAX_MOMENT:
        raise BrokenRuleError(f"{step} starts later than the plant's clock can count")
    if step.start < (release := int(facts.shop.releases[step.job])):
        raise BrokenRuleError(f"{step} starts before its job's release at {facts.at(release)}")
    arrival = facts.in_ticks(float(facts.events.arrivals[step.job])) if facts.events else 0
    if step.start < arrival:
        raise BrokenRuleError(f"{step} starts before its job turns up at {facts.at(arrival)}")


def _check_work(facts: Facts, step: Step) -> None:
    placement, time = step.placement, facts.work(step)
    if facts.events is None and facts.shop.calendars is None:
        if step.end - step.start != time:
            raise BrokenRuleError(
                f"{step} takes {facts.shown(time)} on machine {placement.machine}, "
                f"but runs from {facts.at(step.start)} to {facts.at(step.end)}"
            )
        return
    start, end = facts.hours[step.machine].work(step.start, time)
    if start != step.start:
        is_open = facts.calendars[step.machine].work(step.start, 0)[0] == step.start
        why = "down" if is_open else "closed"
        raise BrokenRuleError(f"{step} starts while machine {placement.machine} is {why}")
    if end != step.end:
        stops = ["calendar"] * bool(facts.shop.calendars) + ["outages"] * bool(facts.events)
        raise BrokenRuleError(
            f"{step} {'took' if facts.events else 'takes'} {facts.shown(time)} and, with the "
            f"{' and '.join(stops)} of machine {placement.machine}, ends at {facts.at(end)}, "
            f"not at {facts.at(step.end)}"
        )


def _check_room(facts: Facts, step: Step) -> None:
    """The planned time must fit. On a disturbed day, what runs over pauses."""
    _, closes = next(facts.calendars[step.machine].stretches(step.start))
    if step.start + facts.times[step.option] > closes:
        raise BrokenRuleError(
            f"{step} must run unbroken, but machine {step.placement.machine} "
            f"closes at {facts.at(closes)}"
        )


def _check_one_at_a_time(facts: Facts, steps: list[Step], owner: str) -> None:
    steps.sort(key=lambda step: (step.start, step.end))
    for earlier, later in pairwise(steps):
        if later.start < earlier.end:
            raise BrokenRuleError(
                f"{owner} does two things at time {facts.at(later.start)}: "
                f"{earlier} and {later} overlap"
            )


def _check_stage_order(facts: Facts, steps: list[Step]) -> None:
    by_stage = defaultdict(list)
    for step in steps:
        by_stage[facts.stages[step.operation]].append(step)
    for before, after in pairwise(sorted(by_stage)):
        last = max(by_stage[before], key=lambda step: step.end)
        first = min(by_stage[after], key=lambda step: step.start)
        if first.start < last.end:
            raise BrokenRuleError(
                f"{first} starts at {facts.at(first.start)}, before operation "
                f"{last.label} of an earlier stage ends at {facts.at(last.end)}"
            )


def _no_time_to_change(facts: Facts, before: Step | None, step: Step) -> str:
    time = facts.changeover(before, step)
    done = facts.hours[step.machine].work(before.end if before else 0, time)[1] if time else 0
    if step.start >= done:
        return ""
    return (
        f"{step} starts at {facts.at(step.start)}, but its changeover of {facts.shown(time)} on "
        f"machine {step.placement.machine}{f' after {before}' * bool(before)} "
        f"lasts until {facts.at(done)}"
    )


def _job_not_there(facts: Facts, before: Step | None, step: Step) -> str:
    if before is None:
        return ""
    if facts.stages[before.operation] > facts.stages[step.operation]:
        return f"{step} comes after {before}, which is of a later stage"
    delays = {"wait": facts.waits[before.operation], "transport": facts.transport(before, step)}
    there = before.end + sum(delays.values())
    if step.start >= there:
        return ""
    causes = " and ".join(name for name, time in delays.items() if time)
    return (
        f"{step} starts at {facts.at(step.start)}, but with the {causes} after operation "
        f"{before.label} its job is not there until {facts.at(there)}"
    )


def _check_succession(facts: Facts, steps: list[Step], fault: Fault) -> None:
    """Of steps in order of time. Those of no length at one moment may have gone in any order."""
    tied = defaultdict(list)
    for step in steps:
        tied[step.start, step.end].append(step)
    done: list[Step] = []
    deepest, complaint, retries = -1, "", 0

    def candidates() -> Iterator[Step]:
        due = steps[len(done)]
        group = tied[due.start, due.end]
        taken = {step.operation for step in done[-len(group) :]}
        return iter([step for step in group if step.operation not in taken])

    choices = [candidates()]
    while choices and retries < MOST_RETRIES:
        if (choice := next(choices[-1], None)) is None:
            del choices[-1], done[-1:]
            retries += 1
        elif found := fault(facts, done[-1] if done else None, choice):
            deepest, complaint = max((deepest, complaint), (len(done), found))
        else:
            done.append(choice)
            if len(done) == len(steps):
                return
            choices.append(candidates())
    raise BrokenRuleError(complaint)
