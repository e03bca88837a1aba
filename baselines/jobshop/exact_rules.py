"""The rules of a job shop as a CP-SAT model, without an objective."""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np

from dispatchgym.baselines.jobshop.exact_calendars import OwnClock
from dispatchgym.baselines.search.cp_sat import cp_model
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import ShopModel, ShopState, span

MOST_PAIRS = 500_000


class Rules:
    """`horizons` has the latest end of each job, and `known` is a plan to start from."""

    def __init__(self, shop: ShopModel, horizons: list[int], known: ShopState) -> None:
        self.shop, self.model = shop, cp_model().CpModel()
        self.starts: list[Any] = []  # of each operation
        self.ends: list[Any] = []
        self.used: list[Any] = []  # of each option
        self._own_starts: list[Any] = []  # of each option, on its machine's clock
        self._spans: list[Any] = []
        self._turns: dict[int, Any] = {}  # they order what has no length and starts at once
        self._clocks: dict[int, OwnClock] = {}
        self._horizon = max(horizons)
        for operation, placed in zip(shop.operations, known.operations, strict=True):
            self._add_operation(operation, placed, horizons[operation.job])
        self.options_on = defaultdict(list)
        for option, machine in enumerate(shop.options["machine"].tolist()):
            self.options_on[machine].append(option)
        self._sequenced = shop.shop[0].has_changeovers and bool(
            len(shop.delays) > 2 or shop.machines["prepared"].any() or self._turns
        )
        pairs = sum(len(options) ** 2 for options in self.options_on.values()) * self._sequenced
        require(pairs <= MOST_PAIRS, f"exact takes up to {MOST_PAIRS} possible changeovers")
        for machine, options in self.options_on.items():
            self._add_machine(machine, options)
        for job in shop.jobs:
            self._add_job(job)

    def decisions(self, solver: Any) -> Array:
        options = np.flatnonzero([solver.value(used) for used in self.used])
        turns = [self._turns.get(operation, 0) for operation in range(len(options))]
        keys = [[*map(solver.value, variables)] for variables in (turns, self.ends, self.starts)]
        return options[np.lexsort(keys)]

    def _clock(self, machine: int) -> OwnClock | None:
        calendar = self.shop.machines[machine]
        if calendar.closes and calendar.first_stretch not in self._clocks:
            self._clocks[calendar.first_stretch] = OwnClock(self.shop, machine, self._horizon)
        return self._clocks.get(calendar.first_stretch)

    def _add_operation(self, operation: Any, placed: Any, horizon: int) -> None:
        shop, model, options = self.shop, self.model, self.shop.options[span(operation)]
        times, ready_at = sorted({*options["time"].tolist()}), shop.jobs[operation.job].ready_at
        start, end = (model.new_int_var(int(ready_at), horizon, "") for _ in range(2))
        lengths = [[time, time] for time in times]
        if shop.machines["closes"][options["machine"]].any():
            lengths = [[times[0], max(horizon, times[0])]]
        length = model.new_int_var_from_domain(cp_model().Domain.from_intervals(lengths), "")
        self._spans.append(model.new_interval_var(start, length, end, ""))
        model.add_hint(start, int(placed.start))
        if not times[0] and not shop.shop[0].plain:
            self._turns[len(self.starts)] = model.new_int_var(0, len(shop.operations), "")
        for index, option in zip(span(operation), options, strict=True):
            used, clock = model.new_bool_var(""), self._clock(option.machine)
            model.add_hint(used, index == placed.option)
            self.used.append(used)
            if clock is None:
                model.add(length == int(option.time)).only_enforce_if(used)
                self._own_starts.append(start)
            else:
                self._own_starts.append(clock.tie(model, option, used, (start, end), horizon))
        model.add_exactly_one(self.used[operation.first :])
        self.starts.append(start)
        self.ends.append(end)

    def _in_turn(self, first: int, second: int, *literals: Any) -> None:
        if first in self._turns and second in self._turns:
            self.model.add(self._turns[first] < self._turns[second]).only_enforce_if(literals)

    def _add_machine(self, index: int, options: list[int]) -> None:
        shop, model, machine, clock = (
            self.shop,
            self.model,
            self.shop.machines[index],
            self._clock(index),
        )
        free_at = int(machine.free_at) if clock is None else clock.reading(machine.free_at)
        owners = shop.options["operation"][options].tolist()
        families = shop.operations["family"][owners].tolist()
        arcs = [(0, 0, model.new_bool_var(""))] if self._sequenced else []
        intervals = []
        for node, option in enumerate(options, 1):
            record, used, start = shop.options[option], self.used[option], self._own_starts[option]
            first = timing.changeover_time(shop, record, int(machine.family))
            least = first = int(timing.left_to_prepare(machine, option, first))
            if self._sequenced:
                arcs += [(node, node, ~used), (node, 0, model.new_bool_var(""))]
                arcs.append((0, node, opens := model.new_bool_var("")))
                model.add(start >= free_at + first).only_enforce_if(opens)
                model.add_implication(used, ~arcs[0][2])
                for other, before in enumerate(options):
                    if self._may_follow(owners[other], owners[node - 1]):
                        time = int(timing.changeover_time(shop, record, families[other]))
                        ended = self._own_starts[before] + int(shop.options[before].time)
                        arcs.append((other + 1, node, follows := model.new_bool_var("")))
                        model.add(start >= ended + time).only_enforce_if(follows)
                        self._in_turn(owners[other], owners[node - 1], follows)
                        least = min(least, time)
            if free_at + least:
                model.add(start >= free_at + least).only_enforce_if(used)
            size = least + int(record.time)
            intervals.append(
                model.new_optional_fixed_size_interval_var(start - least, size, used, "")
            )
        model.add_no_overlap(intervals)
        if self._sequenced:
            model.add_circuit(arcs)

    def _may_follow(self, first: int, second: int) -> bool:
        one, other = self.shop.operations[first], self.shop.operations[second]
        return first != second and (one.job != other.job or one.stage_end <= other.stage_end)

    def _add_job(self, job: Any) -> None:
        shop, model = self.shop, self.model
        by_stage = defaultdict(list)
        for operation in span(job):
            by_stage[shop.operations[operation].stage_end].append(operation)
        stages = [*by_stage.values()]
        for stage in stages:
            model.add_no_overlap([self._spans[operation] for operation in stage])
        steps = [pair for earlier, later in pairwise(stages) for pair in product(earlier, later)]
        for first, second in steps:
            model.add(self.ends[first] <= self.starts[second])
            self._in_turn(first, second)
        if not (shop.shop[0].transport_at or shop.operations["wait"][span(job)].any()):
            return
        steps += [(a, b) for stage in stages for a in stage for b in stage if a != b]
        steps += [(-1, operation) for operation in stages[0]]
        arcs = [(first + 1, second + 1, model.new_bool_var("")) for first, second in steps]
        model.add_circuit(arcs + [(last + 1, 0, model.new_bool_var("")) for last in stages[-1]])
        for first, second, follows in arcs:
            self._add_way(job, first - 1, second - 1, follows)

    def _add_way(self, job: Any, first: int, second: int, follows: Any) -> None:
        """The wait and transport if `second` comes next in its job after `first`, or after -1."""
        shop, model = self.shop, self.model
        ready = int(job.ready_at)
        origins: list[tuple[int, list[Any]]] = [(int(job.machine), [])]
        if first >= 0:
            operation = shop.operations[first]
            ready = self.ends[first] + int(operation.wait)
            origins = [(int(shop.options[o].machine), [self.used[o]]) for o in span(operation)]
            self._in_turn(first, second, follows)
        model.add(self.starts[second] >= ready).only_enforce_if(follows)
        for (origin, chosen), option in product(origins, span(shop.operations[second])):
            if time := int(timing.transport_time(shop, origin, int(shop.options[option].machine))):
                way = model.add(self.starts[second] >= ready + time)
                way.only_enforce_if(follows, self.used[option], *chosen)
