"""Solving a mixed-integer program with SCIP, in a process that can be ended at any moment.

SCIP heeds an interrupt only between its linear programs, and one of those can take minutes.
"""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.cp_sat import or_tools, seconds_for
from dispatchgym.envs.core.compiling import off_the_clock, work_clock
from dispatchgym.envs.core.errors import InputError

GRACE = 2.0  # seconds that SCIP has to hand over its best solution when its time is up
_DIED = "the solver of exact has died, perhaps for lack of memory"
_WORKER = Path(__file__).with_name("mip_worker.py")


def solve_mip(solver: Any, budget: Budget) -> bool:
    """Minimise the model in a `pywraplp.Solver`, whose objective is the plant's cost.

    Returns whether a solution was found. The solver's variables then hold it, and the budget's
    log has the bound. Raises `InputError` if SCIP dies, as it does without enough memory.
    """
    if budget.log.stop.is_set():
        return False
    messages = or_tools("linear_solver.linear_solver_pb2")
    model = messages.MPModelProto()
    solver.ExportModelToProto(model)
    try:
        answer = _answer_to(model.SerializeToString(), budget)
    except BrokenPipeError:
        raise InputError(_DIED) from None
    response = messages.MPSolutionResponse.FromString(answer)
    if response.status not in (messages.MPSOLVER_OPTIMAL, messages.MPSOLVER_FEASIBLE):
        return False
    budget.log.bound = max(response.best_objective_bound, 0)
    return bool(solver.LoadSolutionFromProto(response))


def _answer_to(model: bytes, budget: Budget) -> bytes:
    """The worker's response, which is empty if it had to be killed."""
    command, pipe = [sys.executable, "-P", str(_WORKER)], subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as worker,
        ThreadPoolExecutor(1) as pool,
    ):
        assert worker.stdin and worker.stdout
        try:
            with off_the_clock():
                started = worker.stdout.readline()
            if not started:
                if budget.log.stop.is_set():  # Ctrl-C came before it could ignore that
                    return b""
                raise InputError(_DIED)
            seconds, began = seconds_for(budget), work_clock()
            worker.stdin.write(b"%d %d\n%s" % (math.ceil(950 * seconds), len(model), model))
            worker.stdin.flush()
            reading = pool.submit(worker.stdout.read)
            while wait([reading], 0.05).not_done and not budget.log.stop.is_set():
                budget.log.used = (work_clock() - began) / seconds
                if budget.log.used >= 1:
                    break
            worker.stdin.close()
            if wait([reading], GRACE).not_done:
                return b""
            if not reading.result():
                raise InputError(_DIED)
            return reading.result()
        finally:
            worker.kill()
