"""`exact` keeps to its cores, heeds Ctrl-C, and refuses numbers that it cannot hold."""

import signal
import subprocess
import threading

import numpy as np
import pytest

import dispatchgym
from dispatchgym import InputError
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search import cp_sat, mip
from faults import ctrl_c_heard

pytest.importorskip("ortools")
FOREVER = 600  # a time limit that a test must not sit out


def run_exact(folder, cores=None, **section):
    config = {"plant": "jobshop", "cores": cores, "run": {"method": "exact"} | section}
    return dispatchgym.run(config, output=folder)


@pytest.fixture
def solvers(monkeypatch):
    """Each solver that starts."""
    kind, seen = cp_sat.cp_model().CpSolver, []
    solve = kind.solve
    monkeypatch.setattr(
        kind, "solve", lambda self, *given: seen.append(self) or solve(self, *given)
    )
    return seen


def test_it_has_as_many_workers_as_the_config_has_cores(solvers, tmp_path):
    run_exact(tmp_path, cores=1, instances="cnc:2", time_limit=0.2)
    assert [solver.parameters.num_workers for solver in solvers] == [1]


def test_ctrl_c_ends_it_inside_a_config_run(monkeypatch, tmp_path):
    kind, statuses = cp_sat.cp_model().CpSolver, []
    solve = kind.solve

    def interrupted(self, *given):
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        statuses.append((solve(self, *given), self.wall_time))

    monkeypatch.setattr(kind, "solve", interrupted)
    options = {"jobs": 30, "machines": 20, "flexibility": 0, "longest_time": 99, "flow_through": 1}
    shops = {"generator": "random", "options": options}
    with ctrl_c_heard(), pytest.raises(KeyboardInterrupt):
        run_exact(tmp_path, cores=1, instances=shops, time_limit=FOREVER)
    ((status, seconds),) = statuses
    assert status != cp_sat.cp_model().OPTIMAL
    assert seconds < FOREVER / 2


def market_split():
    """Cornuejols and Dawande's (1999) small problem that branching cannot close."""
    solver = cp_sat.or_tools("linear_solver.pywraplp").Solver.CreateSolver("SCIP")
    picks, slacks = [solver.BoolVar("") for _ in range(60)], []
    for row in np.random.default_rng(0).integers(100, size=(7, 60)).tolist():
        slacks.append(solver.NumVar(0, sum(row), ""))
        solver.Add(
            sum(a * x for a, x in zip(row, picks, strict=True)) + slacks[-1] == sum(row) // 2
        )
    solver.Minimize(sum(slacks))
    return solver


def test_scip_that_is_stopped_hands_over_its_best(monkeypatch):
    solver, budget = market_split(), Budget(time_limit=FOREVER)

    def stop_soon(budget):
        threading.Timer(0.5, budget.log.stop.set).start()
        return FOREVER

    monkeypatch.setattr(mip, "seconds_for", stop_soon)
    monkeypatch.setattr(mip, "GRACE", 60)
    assert mip.solve_mip(solver, budget)
    assert solver.VerifySolution(1e-6, False)
    assert budget.log.bound < solver.Objective().Value()


def test_scip_that_does_not_listen_is_killed(monkeypatch, tmp_path):
    (deaf := tmp_path / "deaf.py").write_text("import time; print(flush=True); time.sleep(600)")
    workers, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: workers.append(start(*a, **k)) or workers[0]
    )
    monkeypatch.setattr(mip, "_WORKER", deaf)
    monkeypatch.setattr(mip, "GRACE", 0.01)
    budget = Budget(time_limit=FOREVER)
    monkeypatch.setattr(mip, "seconds_for", lambda _: budget.log.stop.set() or FOREVER)
    assert not mip.solve_mip(market_split(), budget)
    assert workers[0].returncode not in (None, 0)


@pytest.mark.parametrize("weight", [10**6, 10**9])
def test_large_times_and_weights_are_refused_in_words(tmp_path, weight):
    rows = [f"o{n},{10**9 + n},{10**9},{weight},{10**11}" for n in range(6)]
    (path := tmp_path / "orders.csv").write_text(
        "\n".join(["order,time,due,due_weight,deadline", *rows])
    )
    with pytest.raises(InputError, match=r"exact cannot model .* this large"):
        dispatchgym.solve("lines", path, "exact", settings={"lines": 2}, time_limit=1)
