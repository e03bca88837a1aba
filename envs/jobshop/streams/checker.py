"""The rules that an online schedule must keep besides those of any shop. Plain Python.

A machine takes an operation only once that waits at it, and then begins with the changeover at
once. A machine that is free, open and up does not idle while work waits for it.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.jobshop import checker
from dispatchgym.envs.jobshop.checker.facts import Facts, Step
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.settings import ShopSettings


def check(
    instance: JobShop, settings: ShopSettings, solution: object, events: Events | None = None
) -> Score:
    """The score of a schedule. Raises `BrokenRuleError` with the first rule that it breaks."""
    score = checker.check(instance, settings, solution, events)
    day = _Day(Facts(instance, events), settings, solution)
    for machine, steps in day.by_machine.items():
        day.check_machine(machine, steps)
    for steps in day.by_job.values():
        day.check_waiting(steps)
    return score


class _Day:
    def __init__(self, facts: Facts, settings: ShopSettings, solution: object) -> None:
        shop, self.facts, self.settings = facts.shop, facts, settings
        self.by_machine: dict[int, list[Step]] = defaultdict(list)
        self.by_job: dict[int, list[Step]] = defaultdict(list)
        steps = facts.steps(solution)
        for step in sorted(steps, key=lambda s: (s.start, s.end, facts.stages[s.operation])):
            self.by_machine[step.machine].append(step)
            self.by_job[step.job].append(step)
        self.arrivals = [max(release, 0) for release in shop.releases.tolist()]
        if facts.events is not None:
            told = map(facts.in_ticks, facts.events.arrivals.tolist())
            self.arrivals = [*map(max, self.arrivals, told)]
        self.options = defaultdict(list)
        columns = shop.option_operation.tolist(), shop.option_machine.tolist(), facts.times
        for operation, machine, time in zip(*columns, strict=True):
            self.options[operation].append((machine, time))
        self.before = {b.operation: a for own in self.by_job.values() for a, b in pairwise(own)}
        self.taken: dict[int, Any] = {}
        # Of each machine, when each period without work begins, and when it ends.
        self.idle = {machine: ([0], [math.inf]) for machine in range(len(shop.machine_names))}
        self.unsure = set(self._after_ties())

    def _after_ties(self) -> Iterator[int]:
        """Operations of no length at one moment may have gone in any order within a stage, and on
        a machine. When they and the next were taken then cannot be told."""
        stages = self.facts.stages
        machines = [*self.by_machine.values()] * self.facts.shop.has_changeovers
        for groups, by_stage in (machines, False), (self.by_job.values(), True):
            for steps in groups:
                for place, (one, other) in enumerate(pairwise(steps)):
                    ordered = by_stage and stages[one.operation] != stages[other.operation]
                    if one.start == other.end and not ordered:
                        yield from (step.operation for step in steps[place : place + 3])

    def _there(self, step: Step, machine: int) -> Any:
        """When the job could be at a machine for this step."""
        before, facts = self.before.get(step.operation), self.facts
        if before is None:
            return self.arrivals[step.job]
        there = before.end + facts.waits[before.operation]
        if facts.shop.transport is None:
            return there
        return there + facts.transport(before, replace(step, machine=machine))

    def _first_moment(self, machine: int, since: Any) -> Any:
        if self.facts.events is None and self.facts.shop.calendars is None:
            return since
        return self.facts.hours[machine].work(since, 0)[0]

    def _start_after(self, step: Step, before: Step | None, taken: Any) -> Any:
        facts, start = self.facts, taken
        if facts.shop.has_changeovers:
            start = facts.hours[step.machine].work(taken, facts.changeover(before, step))[1]
        start = self._first_moment(step.machine, start)
        while self.settings.calendar == "unbroken":
            closes = next(facts.calendars[step.machine].stretches(start))[1]
            if start + facts.times[step.option] <= closes:
                break
            start = self._first_moment(step.machine, closes)
        return start

    def check_machine(self, machine: int, steps: list[Step]) -> None:
        begins, ends = self.idle[machine] = [], []
        for before, step in pairwise([None, *steps]):
            assert step is not None
            free = before.end if before else 0
            if step.operation in self.unsure:
                continue
            taken = self._first_moment(machine, max(free, self._there(step, machine)))
            start, name = self._start_after(step, before, taken), step.placement.machine
            if step.start > start:
                raise self._idles(machine, taken, step)
            if step.start < start:
                raise BrokenRuleError(
                    f"{step} starts at {step.placement.start}, but online machine {name} cannot "
                    f"begin its changeover before the job is there at {self.facts.shown(taken)}"
                )
            self.taken[step.operation] = taken
            if free < taken:
                begins.append(free)
                ends.append(taken)
        begins.append(steps[-1].end)
        ends.append(math.inf)

    def _idles(self, machine: int, moment: Any, step: Step) -> BrokenRuleError:
        return BrokenRuleError(
            f"online, a free machine never idles, but {self.facts.shop.machine_names[machine]} "
            f"does at {self.facts.shown(moment)}, while {step} waits for it"
        )

    def _awaited(self, steps: list[Step], place: int) -> Iterator[tuple[int, Step]]:
        """The machines that a job waits for before one of its steps, each with its work."""
        stages, step = self.facts.stages, steps[place]
        if self.settings.routing == "ready":
            yield step.machine, step
            return
        for other in map(steps.__getitem__, range(place, len(steps))):
            if stages[other.operation] != stages[step.operation]:
                return
            for machine, time in self.options[other.operation]:
                if self.settings.calendar == "pause" or self._ever_fits(machine, time):
                    yield machine, other

    def _ever_fits(self, machine: int, time: int) -> bool:
        shop = self.facts.shop
        if shop.calendars is None:
            return True
        week = round(shop.calendars.week * shop.ticks)
        usual_from = round(shop.calendars.rows_of(machine)[1].max(initial=0) * shop.ticks)
        for opens, closes in self.facts.calendars[machine].stretches(usual_from):
            if closes - opens >= time or opens > usual_from + week:
                return closes - opens >= time
        return False

    def check_waiting(self, steps: list[Step]) -> None:
        for place, step in enumerate(steps):
            until = self.taken.get(step.operation, -math.inf)
            for machine, work in self._awaited(steps, place):
                since, (begins, ends) = self._there(step, machine), self.idle[machine]
                for gap in range(bisect_right(ends, since), len(ends)):
                    if max(since, begins[gap]) >= until:
                        break
                    moment = self._first_moment(machine, max(since, begins[gap]))
                    if moment < min(until, ends[gap]):
                        raise self._idles(machine, moment, work)
