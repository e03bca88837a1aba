import csv
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import dispatchgym
from dispatchgym import Comparison, Result
from dispatchgym.agents.playing.shipped import load_shipped
from dispatchgym.comparison.runs import Run
from dispatchgym.comparison.standings import paired_interval, standings
from dispatchgym.config import ConfigFile
from dispatchgym.running.backends import Failure, run_jobs
from support import outcomes

SHOP = "2 2 1\n2 1 1 3 1 2 4\n1 2 1 2 2 6\n"


def config(plant="jobshop", **section):
    return {"plant": plant, "compare": {"pictures": 0, "instances": "cnc"} | section}


def run_of(method, instance, objective, seed=0, feasible=True):
    if objective is None:
        return Run(method, instance, seed, error="broke")
    found = Result(
        plant="lines", instance=instance, objective=objective, feasible=feasible, solution={}
    )
    return Run(method, instance, seed, found)


def test_the_interval_of_many_normal_differences_is_the_textbook_one():
    sample = np.random.default_rng(1).normal(3, 2, 400)
    half = 1.96 * sample.std() / 20
    assert paired_interval(sample) == pytest.approx(
        sample.mean() + np.array([-half, half]), abs=0.015
    )


def test_the_interval_covers_the_true_mean_about_95_times_in_100():
    intervals = [paired_interval(s) for s in np.random.default_rng(2).normal(1, 5, (200, 60))]
    assert 181 <= sum(low <= 1 <= high for low, high in intervals) <= 198


def test_the_interval_is_paired_and_resamples_instances_not_seeds():
    sizes = {"a": 10, "b": 1000, "c": 50_000}
    runs = [run_of("base", name, size, seed) for name, size in sizes.items() for seed in (0, 1)]
    runs += [
        run_of("new", n, size - 2 + d, s)
        for n, size in sizes.items()
        for s, d in enumerate((-5, 5))
    ]
    new, base = standings(runs, "base", maximises=False)
    assert (new.method, new.difference, new.interval, new.wins) == ("new", -2, (-2, -2), 3)
    assert (base.ties, paired_interval([1.0])) == (3, None)
    assert standings(runs, "base", maximises=True)[1].losses == 3


def test_failed_and_infeasible_runs_lose_and_rank_last():
    runs = [run_of("base", name, 100) for name in "abc"]
    runs += [
        run_of("rash", "a", 1, feasible=False),
        run_of("rash", "b", None),
        run_of("rash", "c", 90),
    ]
    base, rash = standings(runs, "base", maximises=False)
    assert (rash.runs, rash.failed, rash.infeasible, rash.objective) == (3, 1, 1, 45.5)
    assert (base.method, rash.wins, rash.ties, rash.losses) == ("base", 1, 0, 2)


def test_a_method_that_fails_is_shown_everywhere_and_the_others_go_on(cli):
    methods = ["greedy", "size-rule"]
    Path("c.yaml").write_text(json.dumps(config("lines", instances="assembly-20", methods=methods)))
    ran, cause = cli("compare", "c.yaml"), "size-rule needs lines that differ"
    assert ran.code == 0
    for text in ran.out, *(Path("runs/c", n).read_text() for n in ("results.csv", "report.html")):
        assert cause in text
    assert Comparison.load("runs/c")["size-rule"].failed == 1


def test_a_change_never_reuses_a_stale_result(tmp_path):
    shop, policy = tmp_path / "shop.txt", tmp_path / "mine.safetensors"
    shop.write_text(SHOP)
    load_shipped("jobshop").save(policy)
    seen = set()

    def fresh(settings=None, **section):
        methods = ["greedy", "random", "priority-sampling", f"ppo:{policy}"]
        content = config(**{"instances": str(shop), "methods": methods, "iterations": 5} | section)
        results = dispatchgym.compare(
            content | {"settings": settings or {}}, output=tmp_path
        ).results
        new = [r.method.partition(":")[0] for r in results if (r.method, r.seconds) not in seen]
        seen.update((r.method, r.seconds) for r in results)
        return new

    assert len(fresh()) == 4
    assert fresh() == []
    assert fresh(iterations=6) == ["priority-sampling"]
    assert len(fresh(seeds=[1])) == len(fresh({"rush": 1})) == 4
    other = load_shipped("jobshop")
    type(other)(other.weights | {"mix.bias": other.weights["mix.bias"] + 1}, other.metadata).save(
        policy
    )
    assert fresh() == ["ppo"]
    shop.write_text(SHOP.replace("4", "5"))
    assert len(fresh()) == 4
    for path in (tmp_path / "runs").iterdir():
        path.write_text("{")
    assert len(fresh()) == 4


def test_the_tables_agree_and_methods_may_have_limits_of_their_own(tmp_path):
    methods = ["spt", {"name": "priority-sampling", "iterations": 3, "label": "a_b|c"}, "greedy"]
    section = {"instances": {"generator": "cnc", "count": 3}, "reference": "spt", "iterations": 50}
    comparison = dispatchgym.compare(config(methods=methods, **section), output=tmp_path)
    own = [
        dispatchgym.solve("jobshop", f"cnc:{n}", "priority-sampling", iterations=3)
        for n in range(3)
    ]
    mean = np.mean([result.objective for result in own])
    summary = {
        r["method"]: r for r in csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    }
    assert float(summary["a_b|c"]["objective"]) == comparison["a_b|c"].objective == mean
    assert rf"| a\_b\|c | {mean:.1f} |" in (tmp_path / "summary.md").read_text()
    assert rf"a\_b\textbar{{}}c & {mean:.1f} &" in (tmp_path / "summary.tex").read_text()
    again = dispatchgym.compare(comparison.index.config, output=tmp_path / "again")
    assert outcomes(again) == outcomes(comparison)


@dataclass
class Nap:
    cores: int
    dies: bool = False

    def __call__(self):
        import os

        began = time.time()
        time.sleep(0.15)
        return os._exit(1) if self.dies else (began, time.time())


def test_jobs_never_take_more_cores_than_there_are_and_survive_a_dying_one():
    import cloudpickle
    import loky

    if loky.cpu_count() < 2:
        pytest.skip("one core runs jobs in this process")
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    jobs = [Nap(2), Nap(1), Nap(1, dies=True), Nap(1), Nap(1), Nap(2), Nap(1)]
    spans = dict(run_jobs(jobs, ConfigFile(plant="jobshop", cores=2)))
    assert spans.pop(2) == Failure("its worker died 4 times")
    for began, _ in spans.values():
        assert sum(jobs[n].cores for n, (a, b) in spans.items() if a <= began < b) <= 2
    assert len(spans) == 6


def test_the_method_that_ends_a_rush_job_sooner_ranks_first():
    runs = [run_of("careless", "a", 10), run_of("prompt", "a", 20)]
    for index, end in enumerate((9, 5)):
        result = runs[index].result.model_copy(update={"overriding": end})
        runs[index] = Run(runs[index].method, "a", 0, result)
    assert [row.method for row in standings(runs, "careless", False)] == ["prompt", "careless"]


def test_a_method_that_is_added_can_be_a_name(tmp_path):
    comparison = dispatchgym.compare(config(methods="spt"), output=tmp_path, methods={"own": "spt"})
    assert comparison["own"].objective == comparison["spt"].objective
