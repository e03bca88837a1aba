"""The live dispatcher against the simulation, and what it refuses."""

import json
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from dispatchgym import InputError, solve
from dispatchgym.envs.core.calendars import Calendars
from dispatchgym.envs.jobshop import JobShop, Streams, Workshops
from dispatchgym.solving.live import Dispatcher, Instruction


def recorded_events(result):
    """Of each moment: the calls that report it."""
    shop, events = result.problem().instance, defaultdict(list)
    for name, release in zip(shop.job_names, shop.releases.tolist(), strict=True):
        events[shop.in_units(max(release, 0))].append(("arrive", name))
    for placed in result.solution["operations"]:
        events[placed["end"]].append(("complete", placed["machine"]))
    last = max(events)
    for machine, down, up in result.events["outages"] if result.events else ():
        if down < last:
            events[down].append(("fail", shop.machine_names[int(machine)]))
            events[up].append(("repair", shop.machine_names[int(machine)]))
    return events


def replay(result, path):
    """When each operation is started live, and where. The state goes through a file midway."""
    problem, events, started = result.problem(), recorded_events(result), {}
    settings = problem.settings.model_dump(include={"objective", "routing", "calendar"})
    repair = result.events["mean_repair"] if result.events else 0
    dispatcher = Dispatcher(problem.instance, result.method, settings=settings, mean_repair=repair)
    for count, moment in enumerate(sorted(events)):
        while (review := dispatcher.next_review) is not None and review < moment:
            started |= dict.fromkeys(dispatcher.decide(review), review)
        if count % (len(events) // 3) == 5:
            dispatcher.save(path)
            dispatcher = Dispatcher.load(path)
        for call, name in events[moment]:
            getattr(dispatcher, call)(moment, name)
        started |= dict.fromkeys(dispatcher.decide(moment), moment)
    assert not dispatcher.jobs
    return {own: time for own, time in started.items() if own.action == "start"}


def stream(**options):
    return Streams(warm_up=0, measured=120, cool_down=0, load=1.1, machines=4, **options)


@pytest.mark.parametrize(
    ("source", "method", "settings"),
    [
        (stream(scenario="flexible"), "ppo", {}),
        (stream(scenario="flexible"), "spt", {"objective": "flow-time"}),
        (stream(scenario="dated"), "greedy", {"disruptions": "on"}),
        (
            Workshops(jobs=20, classic=0, releases=1, changeovers=1, transport=1, calendars=1),
            "ppo",
            {"online": True, "disruptions": "on", "objective": "flow-time"},
        ),
    ],
)
def test_fed_a_recorded_day_it_decides_as_the_simulation_did(source, method, settings, tmp_path):
    shop = source(np.random.default_rng(1))
    if isinstance(source, Workshops):  # with stages of two operations
        shop = replace(shop, operation_stage=shop.operation_stage // 2)
    result = solve("jobshop", shop, method, settings=settings)
    started = replay(result, tmp_path / "shop.json")
    assert len(started) == len(result.solution["operations"])
    for placed in result.solution["operations"]:
        job = shop.job_names[placed["job"] - 1]
        taken = started[Instruction("start", job, placed["operation"], placed["machine"])]
        assert taken == placed.get("changeover_start", placed["start"])


def test_it_follows_true_times_and_takes_jobs_that_no_file_lists():
    dispatcher = Dispatcher(["saw", "mill"], "spt")
    dispatcher.arrive(0, "door", [{"saw": 0.5}, {"mill": 2}])
    dispatcher.arrive(0, "lid", [{"saw": 0.25}])
    assert dispatcher.decide() == [Instruction("start", "lid", 1, "saw")]
    assert dispatcher.decide(3) == []
    dispatcher.complete(3.1, "saw")
    assert dispatcher.decide() == [Instruction("start", "door", 1, "saw")]
    assert (dispatcher.now, dispatcher.jobs, [*dispatcher.running]) == (3.1, ["door"], ["saw"])


def test_it_waits_for_a_shift_and_takes_dates():
    start = "2026-05-04 00:00"
    shifts = Calendars.weekly([(-1, 0, 8, 16)], start=start)
    shop = JobShop.from_jobs([[{"M": 1}]], calendars=shifts, start=start, time_unit="hours")
    dispatcher = Dispatcher(shop, "greedy")
    dispatcher.arrive(datetime(2026, 5, 4, 6, 30), 1)
    assert (dispatcher.decide(), dispatcher.now, dispatcher.next_review) == ([], 6.5, 8)
    assert dispatcher.decide(8) == [Instruction("start", 1, 1, "M")]


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("arrive", (4, "b", [{"A": 1}]), "it is 5, later than 4"),
        ("arrive", (6, "a", [{"A": 1}]), "job a is in the shop already"),
        ("arrive", (6, "b", [{"A": 1}, {"C": 1}]), "unknown machine 'C'"),
        ("arrive", (6, "b", [{"A": -1}]), "greater than or equal to 0"),
        ("arrive", (6, "b", [{}]), "at least 1 item"),
        ("arrive", (6, 1), "job 1 needs operations"),
        ("complete", (6, "B"), "machine B has nothing to complete"),
        ("complete", (float("nan"), "A"), "finite number"),
        ("repair", (6, "A"), "machine A is not down"),
    ],
)
def test_a_refused_call_changes_nothing(call, arguments, message, tmp_path):
    dispatcher = Dispatcher(["A", "B"], "greedy")
    dispatcher.arrive(5, "a", [{"A": 1}])
    dispatcher.decide()
    dispatcher.save(tmp_path / "before")
    with pytest.raises(InputError, match=message):
        getattr(dispatcher, call)(*arguments)
    dispatcher.save(tmp_path / "after")
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda state: state["machines"].pop(), "number of machines"),
        (lambda state: state["machines"][0]["queue"].clear(), "queue of A"),
        (lambda state: state["jobs"][0]["taken"][0].update(machine=7), "job a cannot be at"),
        (lambda state: state["jobs"][1].update(machine=7), "unknown machine"),
        (lambda state: state["seen"].update(jobs=0), "totals"),
    ],
)
def test_a_state_that_does_not_fit_together_is_refused(damage, message, tmp_path):
    dispatcher, path = Dispatcher(["A", "B"], "fifo"), tmp_path / "shop.json"
    for job in "ab":
        dispatcher.arrive(0, job, [{"A": 1}])
    dispatcher.decide()
    dispatcher.save(path)
    content = json.loads(path.read_text())
    damage(content["state"])
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"shop.json: .*{message}"):
        Dispatcher.load(path)


def test_it_needs_no_torch():
    program = (
        "import sys; from dispatchgym.solving.live import Dispatcher; Dispatcher(['A'], 'ppo'); "
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
