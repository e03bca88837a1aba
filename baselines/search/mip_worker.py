"""The process that `mip.py` starts. It imports only OR-Tools, so that it starts quickly.

It says when it is ready, reads a line with the milliseconds that it has and the model's length,
then the model, and writes SCIP's response. The end of its input tells it to stop.
"""

import os
import signal
import sys
import threading
import time

_PATIENCE = 5.0  # seconds, after which it takes its parent for dead


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from ortools.linear_solver import linear_solver_pb2 as messages  # type: ignore[import-untyped]
    from ortools.linear_solver import pywraplp

    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # where SCIP prints its warnings
    answers.write(b"ready\n")
    answers.flush()
    milliseconds, length = map(int, sys.stdin.buffer.readline().split())
    solver = pywraplp.Solver.CreateSolver("SCIP")
    solver.LoadModelFromProto(messages.MPModelProto.FromString(sys.stdin.buffer.read(length)))
    solver.SetSolverSpecificParametersAsString("misc/catchctrlc = FALSE\n")
    solver.SetTimeLimit(milliseconds)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)

    def stop_at_end_of_input() -> None:
        sys.stdin.buffer.read()
        until = time.monotonic() + _PATIENCE
        while time.monotonic() < until:  # one interrupt is lost if the solve has not begun
            solver.InterruptSolve()
            time.sleep(0.05)
        os._exit(1)

    threading.Thread(target=stop_at_end_of_input, daemon=True).start()
    solver.Solve(parameters)
    response = messages.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    answers.write(response.SerializeToString())
    answers.close()
    os._exit(0)  # without waiting for the thread, which holds the input


if __name__ == "__main__":
    main()
