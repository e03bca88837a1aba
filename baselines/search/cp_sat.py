"""Running OR-Tools, which is an extra and loads only here."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import off_the_clock
from dispatchgym.envs.core.errors import InputError, import_extra

USUAL_SECONDS = 60.0
FULL_PORTFOLIO = 8  # with fewer workers, CP-SAT leaves out some of its ways to search
_TOO_LARGE = "exact cannot model times and weights this large; use a larger unit or another method"
Outcome = TypeVar("Outcome")


def or_tools(module: str) -> Any:
    """A module of OR-Tools. Raises `InputError` if that is not installed."""
    with off_the_clock():
        return import_extra(f"ortools.{module}", "exact")


def cp_model() -> Any:
    """CP-SAT's module."""
    return or_tools("sat.python.cp_model")


def seconds_for(budget: Budget) -> float:
    """The time that a solver has."""
    return max(budget.seconds_left if budget.time_limit else USUAL_SECONDS, 0.001)


def whole(coefficient: float) -> int:
    """Rounded down, as CP-SAT needs it. Raises `InputError` if it does not fit in 62 bits."""
    if not abs(coefficient) < 2**62:
        raise InputError(_TOO_LARGE)
    return math.floor(coefficient)


def run_stoppable(budget: Budget, solve: Callable[[], Outcome], stop: Callable[[], Any]) -> Outcome:
    """Solve in a thread, so that this one stays free to notice Ctrl-C."""
    seconds, waited = seconds_for(budget), 0.0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve)
        try:
            while not budget.log.stop.is_set() and wait([running], 0.05).not_done:
                waited += 0.05
                budget.log.used = waited / seconds
        finally:
            while not running.done():  # one call is lost if the solver has not begun
                stop()
                wait([running], 0.05)
        return running.result()


def solve_model(model: Any, budget: Budget, cost_of: Callable[[float], float]) -> Any:
    """The solver if it found a solution. `cost_of` turns the model's objective into the plant's.

    An iteration is a thousandth of a second of the solver's deterministic time, on one worker.
    Raises `InputError` if the model's sums could overflow.
    """
    library = cp_model()

    class Reporter(library.CpSolverSolutionCallback):  # type: ignore[name-defined]
        def on_solution_callback(self) -> None:
            budget.found(cost_of(self.objective_value))

    solver = library.CpSolver()
    solver.parameters.random_seed = budget.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = (
        1 if budget.iterations else budget.cores or max(os.cpu_count() or 1, FULL_PORTFOLIO)
    )
    if budget.iterations:
        solver.parameters.max_deterministic_time = budget.iterations / 1000
    if budget.time_limit or not budget.iterations:
        solver.parameters.max_time_in_seconds = seconds_for(budget) * 0.95
    status = run_stoppable(budget, lambda: solver.solve(model, Reporter()), solver.stop_search)
    if status == library.MODEL_INVALID:
        fault = model.validate()
        if "overflow" in fault or "int64" in fault:
            raise InputError(_TOO_LARGE)
        raise RuntimeError(f"invalid model: {fault}")
    if status not in (library.OPTIMAL, library.FEASIBLE):
        return None
    budget.log.bound = cost_of(solver.best_objective_bound)
    return solver
