"""A CP-SAT model of the lines: each is a circuit through its orders.

Times are in whole ticks. A line's sequence is modelled in the time that it has been open, in which
nothing pauses, and each order's end is then put on the clock.
"""

import math
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.cp_sat import cp_model, solve_model, whole
from dispatchgym.envs.core.calendars import open_between, paused_work, stretch_at, unbroken_start
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.costs import change, may_follow
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.model import NONE, TOLERANCE, LinesModel, own_orders
from dispatchgym.envs.lines.objectives import Combine

MOST_ARCS, MOST_PLACES = 40_000, 400_000  # pairs of orders; pairs of order and open stretch
PRECISION = 10**9  # steps of the integer objective to a unit of changeover-cost
TICKS = (1, 2, 4, 10, 12, 20, 60, 100, 300)


def ticks_per_unit(lines: LinesModel) -> int:
    """The fewest that make every time whole. Raises `InputError` if there are none."""
    orders, stretches = own_orders(lines), lines.stretches
    parts = [orders[name] for name in ("setup", "release", "due", "deadline")]
    parts += [lines.changes["time"], stretches["opens"], stretches["closes"], lines.lines["week"]]
    times = np.concatenate([lines.times.ravel(), *parts])
    times = times[times < NO_LIMIT]
    for ticks in TICKS if (lines.lines["slowdown"] == 1).all() else ():
        if (abs(times * ticks - (times * ticks).round()) < 1e-9).all():
            return ticks
    raise InputError(
        "exact needs times that are whole numbers, hundredths or sixtieths, "
        "and an availability of 1"
    )


def _horizon(lines: LinesModel) -> float:
    """No order ends later, whatever the plan."""
    orders = own_orders(lines)
    changeovers = orders["setup"] + lines.changes["time"].max() * lines.plant[0].attributes
    latest = since = max(orders["release"].max(), np.ceil(lines.lines["end"].max()))
    for line, times in zip(lines.lines, lines.times.T, strict=True):
        clock, own = since, times >= 0
        if lines.plant[0].unbroken and line.closes:  # any order may have to wait for the most room
            for _ in range(own.sum()):
                clock = paused_work(line, lines.stretches, clock, changeovers.max())[1]
                clock = unbroken_start(line, lines.stretches, clock, times.max()) + times.max()
        else:
            clock = paused_work(line, lines.stretches, clock, (changeovers + times)[own].sum())[1]
        latest = max(latest, stretch_at(line, lines.stretches, clock)[0])
    return float(latest)


class _Circuits:
    """A circuit runs from and to a node that stands for its line."""

    def __init__(self, lines: LinesModel, ticks: int) -> None:
        self.lines, self.ticks, self.model = lines, ticks, cp_model().CpModel()
        self.horizon = math.ceil(_horizon(lines) * ticks)
        self.scale = (PRECISION if lines.plant[0].cost_price else 1000) * ticks
        require(self.horizon * self.scale < 2**48 * ticks, "exact cannot model times this large")
        self.ends = self.open_ends = [self.new_time() for _ in lines.times]
        if lines.plant[0].pauses:
            self.open_ends = [self.new_time() for _ in lines.times]
        self.present: list[list[Any]] = [[] for _ in lines.times]
        self.terms: list[Any] = []
        self.arcs: list[dict[tuple[int, int], Any]] = []
        self.line_ends = [self._add_line(line) for line in range(len(lines.lines))]

    def new_time(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def in_ticks(self, time: float) -> int:
        """Rounded up, as a line that is free at an odd moment needs it."""
        return math.ceil(time * self.ticks - TOLERANCE)

    def charge(self, price: float, variable: Any) -> None:
        """Prices are rounded down, so that the solver's bound holds for the true cost."""
        self.terms.append(whole(price * self.scale + 1e-6) * variable)

    def charge_time(self, price: float, time: Any) -> None:
        self.charge(price / self.ticks, time)

    def _open_before(self, line: int, time: float) -> int:
        return self.in_ticks(open_between(self.lines.lines[line], self.lines.stretches, 0.0, time))

    def _stretches(self, line: int) -> np.ndarray:
        """Rows of the open time before a stretch and after it, and the closed time before it."""
        rows, clock, before = [], 0.0, 0
        while clock * self.ticks <= self.horizon:
            opens, clock = stretch_at(self.lines.lines[line], self.lines.stretches, clock)
            after = before + self.in_ticks(min(clock, opens + self.horizon + 1) - opens)
            rows.append((before, after, self.in_ticks(opens) - before))
            before = after
            require(
                len(rows) * self.lines.times.size <= MOST_PLACES,
                "exact cannot model so many shifts",
            )
        return np.array(rows)

    def _put_on_the_clock(self, order: int, time: int, stretches: np.ndarray, here: Any) -> None:
        """The order's work ends in one of these stretches, and if unbroken starts there too."""
        model, end = self.model, self.open_ends[order]
        chosen = model.new_int_var(0, len(stretches) - 1, "")
        before, after, closed = (model.new_int_var(0, int(stretches.max()), "") for _ in range(3))
        for column, value in zip(stretches.T.tolist(), (before, after, closed), strict=True):
            model.add_element(chosen, column, value)
        # Work of no length is done at the next opening, and not at a closing.
        model.add(end + (time == 0) <= after).only_enforce_if(here)
        model.add(end - time * bool(self.lines.plant[0].unbroken) >= before).only_enforce_if(here)
        model.add(self.ends[order] == end + closed).only_enforce_if(here)

    def _add_line(self, line: int) -> Any:
        lines, model, line_end = self.lines, self.model, self.new_time()
        own = np.flatnonzero(lines.times[:, line] >= 0).tolist()
        arcs, busy = {(NONE, NONE): model.new_bool_var("")}, []
        stretches = self._stretches(line) if lines.plant[0].pauses else None
        for order in own:
            here, time = model.new_bool_var(""), self.in_ticks(lines.times[order, line])
            self.present[order].append(here)
            arcs[order, order], arcs[order, NONE] = ~here, model.new_bool_var("")
            model.add_implication(here, ~arcs[NONE, NONE])
            model.add(line_end >= self.ends[order]).only_enforce_if(here)
            release = self._open_before(line, lines.orders[order].release)
            model.add(self.open_ends[order] >= release + time).only_enforce_if(here)
            if stretches is not None:
                self._put_on_the_clock(order, time, stretches, here)
            for last in NONE, *own:
                if step := self._add_arc(line, last, order):
                    arcs[last, order], length = step
                    busy.append(length * arcs[last, order])
        node = {order: number for number, order in enumerate([NONE, *own])}
        model.add_circuit([(node[a], node[b], arc) for (a, b), arc in arcs.items()])
        model.add(line_end >= self.in_ticks(lines.lines[line].end) + sum(busy))
        self.arcs.append(arcs)
        return line_end

    def _add_arc(self, line: int, last: int, order: int) -> tuple[Any, int] | None:
        """If `order` may follow `last`: whether it does, and the time that this takes."""
        lines, facts = self.lines, self.lines.orders[order]
        previous = int(lines.lines[line].last) if last == NONE else last
        in_order = last == NONE or lines.orders[last].week <= facts.week
        if last == order or not in_order or not may_follow(lines, line, previous, order):
            return None
        time, cost = change(lines, line, previous, order)
        arc = self.model.new_bool_var("")
        length = self.in_ticks(time + facts.setup + lines.times[order, line])
        first = last == NONE
        before = self._open_before(line, lines.lines[line].end) if first else self.open_ends[last]
        self.model.add(self.open_ends[order] >= before + length).only_enforce_if(arc)
        self.charge(lines.plant[0].cost_price * cost, arc)
        return arc, length

    def add_order(self, order: int) -> None:
        model, facts, end = self.model, self.lines.orders[order], self.ends[order]
        if facts.strandable and not facts.unscheduled_miss:
            self.present[order].append(model.new_bool_var(""))
            self.charge(facts.unscheduled_price, self.present[order][-1])
        model.add_exactly_one(self.present[order])
        if facts.deadline < NO_LIMIT:
            model.add(end <= min(self.in_ticks(facts.deadline), self.horizon))
        self.charge_time(facts.completion_price, end)
        if (due := self.in_ticks(facts.due)) < self.horizon:
            late = model.new_bool_var("")
            tardiness = model.new_int_var(0, self.horizon - min(due, 0), "")
            model.add(end <= due).only_enforce_if(~late)
            model.add(tardiness >= end - due)
            self.charge(facts.late_price, late)
            self.charge_time(facts.tardy_price, tardiness)


def solve_circuits(lines: LinesModel, ticks: int, budget: Budget) -> list[list[int]] | None:
    """Each line's orders, or None if the solver found no plan."""
    arcs = ((lines.times >= 0).sum(axis=0) ** 2).sum()
    require(
        arcs <= MOST_ARCS, f"exact takes up to {MOST_ARCS} pairs of orders on a line, not {arcs}"
    )
    circuits, combine = _Circuits(lines, ticks), lines.plant[0].combine
    for order in range(len(lines.times)):
        circuits.add_order(order)
    if combine in (Combine.SUM_OF_ENDS, Combine.SUM_OF_BUSY):
        circuits.charge_time(1, sum(circuits.line_ends))
    elif combine == Combine.LATEST_END:
        makespan = circuits.new_time()
        circuits.model.add_max_equality(makespan, circuits.line_ends)
        circuits.charge_time(1, makespan)
    circuits.model.minimize(sum(circuits.terms))
    solver = solve_model(circuits.model, budget, lambda value: value / circuits.scale)
    if solver is None:
        return None
    sequences = []
    for own in circuits.arcs:
        following = {a: b for (a, b), arc in own.items() if solver.boolean_value(arc)}
        sequence = [following[NONE]]
        while sequence[-1] != NONE:
            sequence.append(following[sequence[-1]])
        sequences.append(sequence[:-1])
    return sequences
