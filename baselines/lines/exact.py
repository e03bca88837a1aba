"""Exact models of the lines: a time-indexed flow for identical lines, and circuits for the rest."""

import heapq
import math

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.circuits import solve_circuits, ticks_per_unit
from dispatchgym.baselines.lines.plans import decisions_of
from dispatchgym.baselines.search.cp_sat import or_tools
from dispatchgym.baselines.search.mip import solve_mip
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.model import LinesModel, own_orders
from dispatchgym.envs.lines.objectives import Combine

MOST_STARTS = 100_000


def exact(problem: Problem, budget: Budget, start: Array) -> Array:
    """The best plan that a solver finds, or else `start`. Raises `InputError` without a model."""
    model = problem.model
    plant, orders = model.plant[0], own_orders(model)
    require(not problem.foreseen, "exact has no model of a day with hindsight")
    require(plant.combine != Combine.JUST_IN_TIME, "exact has no model for just-in-time")
    ticks = ticks_per_unit(model)
    objective = problem.instance.settled(problem.settings).objective
    simple = plant.identical and plant.weeks == 1 and not (plant.has_deadlines or plant.pauses)
    back_to_back = orders["fastest"].all() and not orders["release"].any()
    if objective == "weighted-tardiness" and simple and back_to_back and ticks == 1:
        sequences = _solve_flow(model, budget)
    else:
        sequences = solve_circuits(model, ticks, budget)
    return start if sequences is None else decisions_of(problem, sequences)


def _solve_flow(model: LinesModel, budget: Budget) -> list[list[int]] | None:
    """Each line is a unit of flow through time, along arcs that are orders."""
    orders, lines = own_orders(model), len(model.lines)
    opens = [math.ceil(end) for end in model.lines["end"]]
    lengths = [round(time) for time in orders["fastest"].tolist()]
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
    if not solve_mip(solver, budget):
        return None
    sequences: list[list[int]] = [[] for _ in range(lines)]
    free = sorted(zip(opens, range(lines), strict=True))
    for _, order in sorted(
        (begin, order) for begin, order, arc in arcs if arc.solution_value() > 0.5
    ):
        clock, line = free[0]
        sequences[line].append(order)
        heapq.heapreplace(free, (clock + lengths[order], line))
    return sequences
