"""Exact models of the lines: a time-indexed flow for identical lines, and circuits for the rest."""

import heapq
import math
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.plans import decisions_of
from dispatchgym.baselines.search.cp_sat import (
    cp_model,
    or_tools,
    run_stoppable,
    seconds_for,
    solve_model,
)
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.costs import may_follow, run_next
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.model import NONE, LinesModel, own_orders
from dispatchgym.envs.lines.objectives import Combine

MOST_STARTS, MOST_ARCS = 100_000, 40_000
PRECISION = 10**9  # steps of the integer objective to a unit of changeover-cost


def exact(problem: Problem, budget: Budget, start: Array) -> Array:
    model = problem.model
    plant, orders = model.plant[0], own_orders(model)
    require(not problem.foreseen, "exact has no model of a day with hindsight")
    require(plant.combine != Combine.JUST_IN_TIME, "exact has no model for just-in-time")
    dates = np.concatenate([orders[name] for name in ("setup", "release", "due", "deadline")])
    times = np.concatenate([model.times.ravel(), model.changes["time"], dates[dates < NO_LIMIT]])
    require(
        (times == times.round()).all() and (model.lines["slowdown"] == 1).all(),
        "exact needs times that are whole numbers, and lines that are always available",
    )
    objective = problem.instance.settled(problem.settings).objective
    simple = plant.identical and plant.weeks == 1 and not plant.has_deadlines
    flows = objective == "weighted-tardiness" and simple and orders["fastest"].all()
    sequences = (_solve_flow if flows else _solve_circuits)(model, budget)
    return start if sequences is None else decisions_of(problem, sequences)


def _free_at(model: LinesModel) -> list[int]:
    return [math.ceil(end) for end in model.lines["end"]]


def _solve_flow(model: LinesModel, budget: Budget) -> list[list[int]] | None:
    """Each line is a unit of flow through time, along arcs that are orders."""
    orders, lines, opens = own_orders(model), len(model.lines), _free_at(model)
    lengths = orders["fastest"].astype(np.int64).tolist()
    first_start, work = min(opens), sum(lengths) + sum(opens)
    last_start = work // lines  # after that, some other line would be free sooner
    require(
        len(orders) * (last_start - first_start) <= MOST_STARTS,
        "exact cannot model so many orders and times",
    )
    library = or_tools("linear_solver.pywraplp")
    solver = library.Solver.CreateSolver("SCIP")
    total = solver.Objective()
    moments = {
        t: solver.Constraint(-math.inf, opens.count(t)) for t in range(first_start, last_start + 1)
    }
    arcs = []
    for order, (facts, length) in enumerate(zip(orders, lengths, strict=True)):
        once = solver.Constraint(1, 1)
        for begin in range(first_start, (work - length) // lines + 1):
            arc, end = solver.BoolVar(""), begin + length
            once.SetCoefficient(arc, 1)
            moments[begin].SetCoefficient(arc, 1)
            if end <= last_start:
                moments[end].SetCoefficient(arc, -1)
            price = facts.completion_price * end + facts.tardy_price * max(end - facts.due, 0)
            total.SetCoefficient(arc, price)
            arcs.append((begin, order, arc))
    total.SetMinimization()
    solver.SetSolverSpecificParametersAsString("misc/catchctrlc = FALSE\n")
    solver.SetTimeLimit(math.ceil(950 * seconds_for(budget)))
    parameters = library.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    status = run_stoppable(budget, lambda: solver.Solve(parameters), solver.InterruptSolve)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return None
    budget.log.bound = max(total.BestBound(), 0)
    sequences: list[list[int]] = [[] for _ in range(lines)]
    free = sorted(zip(opens, range(lines), strict=True))
    for _, order in sorted(
        (begin, order) for begin, order, arc in arcs if arc.solution_value() > 0.5
    ):
        clock, line = free[0]
        sequences[line].append(order)
        heapq.heapreplace(free, (clock + lengths[order], line))
    return sequences


class _Circuits:
    """Each line is a circuit through its orders, from and to a node that stands for the line."""

    def __init__(self, lines: LinesModel) -> None:
        self.lines, self.model = lines, cp_model().CpModel()
        orders = own_orders(lines)
        longest = lines.times.max(axis=1) + orders["setup"]
        longest += lines.changes["time"].max() * lines.plant[0].attributes
        self.horizon = int(max(orders["release"].max(), *_free_at(lines)) + longest.sum())
        self.scale = PRECISION if lines.plant[0].cost_price else 1000
        self.ends = [self.new_time() for _ in orders]
        self.present: list[list[Any]] = [[] for _ in orders]
        self.terms: list[Any] = []
        self.arcs: list[dict[tuple[int, int], Any]] = []
        self.line_ends = [self._add_line(line) for line in range(len(lines.lines))]

    def new_time(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def charge(self, price: float, variable: Any) -> None:
        """Prices are rounded down, so that the solver's bound holds for the true cost."""
        self.terms.append(math.floor(price * self.scale + 1e-6) * variable)

    def _add_line(self, line: int) -> Any:
        lines, model, line_end = self.lines, self.model, self.new_time()
        own = np.flatnonzero(lines.times[:, line] >= 0).tolist()
        arcs, busy = {(NONE, NONE): model.new_bool_var("")}, []
        opening, free_at = int(lines.lines[line].last), _free_at(lines)[line]
        for order in own:
            here, time = model.new_bool_var(""), int(lines.times[order, line])
            self.present[order].append(here)
            arcs[order, order], arcs[order, NONE] = ~here, model.new_bool_var("")
            model.add_implication(here, ~arcs[NONE, NONE])
            model.add(line_end >= self.ends[order]).only_enforce_if(here)
            model.add(self.ends[order] >= int(lines.orders[order].release) + time).only_enforce_if(
                here
            )
            for last in NONE, *own:
                in_order = last == NONE or lines.orders[last].week <= lines.orders[order].week
                previous = opening if last == NONE else last
                if last != order and in_order and may_follow(lines, line, previous, order):
                    run = run_next(lines, line, previous, 0.0, order)
                    arc = arcs[last, order] = model.new_bool_var("")
                    before, length = (
                        free_at if last == NONE else self.ends[last],
                        int(run.changeover) + time,
                    )
                    model.add(self.ends[order] >= before + length).only_enforce_if(arc)
                    busy.append(length * arc)
                    self.charge(lines.plant[0].cost_price * run.cost, arc)
        node = {order: number for number, order in enumerate([NONE, *own])}
        model.add_circuit([(node[a], node[b], arc) for (a, b), arc in arcs.items()])
        model.add(line_end >= free_at + sum(busy))
        self.arcs.append(arcs)
        return line_end

    def add_order(self, order: int) -> None:
        model, facts, end = self.model, self.lines.orders[order], self.ends[order]
        if facts.strandable and not facts.unscheduled_miss:
            self.present[order].append(model.new_bool_var(""))
            self.charge(facts.unscheduled_price, self.present[order][-1])
        model.add_exactly_one(self.present[order])
        if facts.deadline < NO_LIMIT:
            model.add(end <= int(facts.deadline))
        self.charge(facts.completion_price, end)
        if facts.due < NO_LIMIT:
            late = model.new_bool_var("")
            tardiness = model.new_int_var(0, self.horizon - min(int(facts.due), 0), "")
            model.add(end <= int(facts.due)).only_enforce_if(~late)
            model.add(tardiness >= end - int(facts.due))
            self.charge(facts.late_price, late)
            self.charge(facts.tardy_price, tardiness)


def _solve_circuits(lines: LinesModel, budget: Budget) -> list[list[int]] | None:
    arcs = ((lines.times >= 0).sum(axis=0) ** 2).sum()
    require(
        arcs <= MOST_ARCS, f"exact takes up to {MOST_ARCS} pairs of orders on a line, not {arcs}"
    )
    circuits, combine = _Circuits(lines), lines.plant[0].combine
    require(circuits.horizon * circuits.scale < 2**48, "exact cannot model times this large")
    for order in range(len(lines.times)):
        circuits.add_order(order)
    if combine in (Combine.SUM_OF_ENDS, Combine.SUM_OF_BUSY):
        circuits.charge(1, sum(circuits.line_ends))
    elif combine == Combine.LATEST_END:
        makespan = circuits.new_time()
        circuits.model.add_max_equality(makespan, circuits.line_ends)
        circuits.charge(1, makespan)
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
