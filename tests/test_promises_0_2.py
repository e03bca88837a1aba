"""What version 0.2 added to the promises: format 2. `test_promises.py` has its results."""

import json
import shutil
from pathlib import Path

import pytest

from dispatchgym import Comparison, Dispatcher, Result, solve, train, write_report

SAMPLES = Path(__file__).with_name("samples")
SECOND = SAMPLES / "format-2"
EXPECTED = json.loads((SECOND / "expected.json").read_text())


@pytest.mark.parametrize(("plant", "rule"), [("jobshop", "spt"), ("lines", "edd")])
def test_a_stored_template_is_the_same_instance(plant, rule):
    result = solve(
        plant, SECOND / f"template-{plant}.xlsx", rule, settings={"objective": "makespan"}
    )
    assert result.objective == pytest.approx(EXPECTED["templates"][plant])


def test_a_stored_policy_makes_the_same_schedule():
    stored = Result.load(SECOND / "by-policy.json")
    shop = stored.problem().instance
    assert solve("jobshop", shop, f"ppo:{SECOND / 'training'}").solution == stored.solution
    assert solve("jobshop", shop, "greedy").solution != stored.solution


def test_a_stored_training_run_resumes(tmp_path):
    config = shutil.copytree(SECOND / "training", tmp_path / "run") / "config.yaml"
    config.write_text(config.read_text().replace("steps: 128", "steps: 256"))
    steps = [point.steps for point in train(config, resume=True).curves[0]]
    assert (steps[:3], steps[-1]) == ([0, 64, 128], 256)


def test_a_stored_sweep_opens_and_makes_a_report(tmp_path):
    comparison = Comparison.load(SECOND / "comparison")
    assert {row.method: row.objective for row in comparison.standings} == EXPECTED["comparison"]
    assert [level.values for level in comparison.trends["jobs"]] == [{"jobs": 3}, {"jobs": 4}]
    write_report(comparison, tmp_path / "report.html")
    assert "mwkr" in (tmp_path / "report.html").read_text("utf-8")


def test_a_stored_dispatcher_goes_on():
    # The saw has the lid, the door waits for it, and the mill is down.
    floor = Dispatcher.load(SECOND / "dispatcher.json")
    floor.complete(5, "saw")
    started = {(each.job, each.machine) for each in floor.decide()}
    assert started == {("door", "saw"), ("lid", "lathe")}
    floor.repair(6, "mill")
