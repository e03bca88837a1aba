from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatchgym import BrokenRuleError, InputError, check, solve
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.reacting import reacting
from dispatchgym.baselines.shop_floor_follower import ShopFloorFollower
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.validation import plain_data
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from dispatchgym.envs.pbs import Day, PaintDays
from dispatchgym.envs.registry import ENV_IDS
from dispatchgym.methods import find_method, methods_of
from strategies import books, build_shop, shops
from support import legal_action, make_problem, play_out

ON = {"disruptions": True}
ROUGH = {"disruptions": {"mtbf": 9, "mttr": 3, "variation": 0.5, "unannounced": 0.4}}
NOTHING = {"disruptions": {"mttr": 0, "variation": 0, "unannounced": 0}}
WAYS = ["random", "greedy", "ppo", "shift:sa", "replan:tabu", "replan:beam", "hindsight:sa"]
SHORT_DAY = PaintDays(bodies=50)(np.random.default_rng(0))
DAYS = {
    "jobshop": ("jobshop", "random:2", {"disruptions": {"unannounced": 0.5}}),
    "stages": ("jobshop", "cnc:1", {"disruptions": {"unannounced": 0.5}, "rush": 2}),
    "assembly": ("lines", "assembly:2", {"disruptions": {"unannounced": 0.5}}),
    "setups": ("lines", "unrelated:1", {"disruptions": {"unannounced": 0.5, "mtbf": 60}}),
    "plastics": ("lines", "plastics:1", {"disruptions": {"unannounced": 0.5}}),
    "store": ("pbs", SHORT_DAY, ON),
    "free-store": ("pbs", SHORT_DAY, ON | {"rules": "free"}),
}
every_day = pytest.mark.parametrize(("plant", "instance", "chosen"), DAYS.values(), ids=DAYS)


def on_a_day(plant, instance, chosen, seed=0):
    return make_problem(plant, instance, **chosen).on_a_day(np.random.default_rng(seed))


def with_another_future(problem):
    """A moment, and a day that is the same until then: later events and unseen work differ."""
    events, instance = problem.events, problem.instance
    moment = float(np.median(events.arrivals[events.arrivals > 0]))
    unseen = events.arrivals > moment
    outages = events.outages + np.where(events.outages > moment, [0, 5, 9], 0)
    outages[:, 1] += 4 * (events.outages[:, 1] > moment)
    other = replace(events, arrivals=events.arrivals + 7 * unseen, outages=outages)
    if problem.plant.name == "pbs":
        unseen = np.arange(len(unseen)) >= (~unseen).sum() + problem.settings.lookahead
        instance = Day(instance.hybrid ^ unseen, instance.four_wheel ^ unseen)
    elif problem.plant.name == "jobshop":
        unseen = unseen[instance.operation_job]
        times = instance.option_time * (1 + unseen[instance.option_operation])
        instance = replace(instance, option_time=times)
    else:
        times = np.where(unseen[:, None] & (instance.time > 0), 2, 1) * instance.time
        instance = replace(instance, time=times, due_weight=instance.due_weight + unseen)
    if problem.plant.name != "pbs":
        other = replace(other, factors=np.where(unseen, 1.5, events.factors))
    return moment, replace(problem, instance=instance, events=other)


def seen_until(moment, problem, chosen):
    env, rng = gym.make(ENV_IDS[problem.plant.name], **chosen), np.random.default_rng(0)
    options = {"instance": problem.instance, "events": plain_data(problem.events)}
    (observation, info), seen = env.reset(options=options), []
    state = env._core.simulator.state(0)
    while (state.status["time"] if problem.plant.name == "pbs" else state.clock["now"]) < moment:
        seen.append((observation.tolist(), info["action_mask"].tolist()))
        observation, *_, info = env.step(legal_action(info["action_mask"], rng))
    return seen


def begun_before(moment, problem, method):
    plant = problem.plant
    decisions = find_method(plant.name, method).decide(problem, Budget(iterations=2))
    solution = plant.solution(problem, decisions)
    if plant.name == "pbs":
        return [trip for trip in solution["trips"] if trip["start"] < moment]
    return sorted(task for task in plant.disturbances.begins(problem, solution) if task[0] < moment)


@every_day
def test_observations_and_masks_show_nothing_of_the_future(plant, instance, chosen):
    problem = on_a_day(plant, instance, chosen)
    moment, other = with_another_future(problem)
    seen = seen_until(moment, problem, chosen)
    assert len(seen) > 3
    assert seen == seen_until(moment, other, chosen)


@every_day
def test_no_method_acts_on_the_future(plant, instance, chosen):
    problem = on_a_day(plant, instance, chosen)
    moment, other = with_another_future(problem)
    by_due_date = [] if instance == "unrelated:1" else ["atcs"]  # that one has none
    rules = {
        "jobshop": ["spt", "mwkr", "fifo"],
        "lines": ["wspt", *by_due_date],
        "pbs": ["mode-greedy"],
    }
    for method in [*WAYS[:-1], *rules[plant]]:
        begun = begun_before(moment, problem, method)
        assert begun
        assert begun == begun_before(moment, other, method), method
    assert begun_before(np.inf, problem, "greedy") != begun_before(np.inf, other, "greedy")


@pytest.mark.parametrize("name", ["jobshop", "assembly"])
def test_how_long_running_work_will_take_is_not_shown(name):
    problem = on_a_day(*DAYS[name])
    slow, slower = (np.full(len(problem.events.factors), factor) for factor in (3.0, 4.0))
    one, other = (
        replace(problem, events=replace(problem.events, factors=f)) for f in (slow, slower)
    )
    shortest = (problem.instance.option_time if name == "jobshop" else problem.instance.time).min()
    seen = seen_until(3 * shortest, one, DAYS[name][2])
    assert len(seen) > 3
    assert seen == seen_until(3 * shortest, other, DAYS[name][2])


@every_day
def test_every_method_meets_the_day_of_the_seed(plant, instance, chosen, tmp_path):
    results = [solve(plant, instance, way, settings=chosen, iterations=2, seed=5) for way in WAYS]
    assert all(result.events == results[0].events for result in results)
    assert solve(plant, instance, settings=chosen, seed=6).events != results[0].events
    for suffix in ".json", ".xlsx":
        results[3].save(tmp_path / f"day{suffix}")
        assert check(tmp_path / f"day{suffix}").objective == pytest.approx(results[3].objective)


NEED_DUE_DATES = {"edd", "slack", "atc", "atcs"}
CHENS = {"cyc-atc", "cyc-atcs", "cyc-tabu", "vtr-tabu", "vvt"}


@pytest.mark.parametrize(
    ("name", "may_decline"),
    [
        ("stages", NEED_DUE_DATES | {"priority-sampling", "two-string-ga"}),
        ("setups", NEED_DUE_DATES | CHENS | {"weekly-anneal"}),
        ("free-store", set()),
    ],
)
def test_every_method_takes_part_unless_the_instance_does_not_fit_it(name, may_decline):
    plant, instance, chosen = DAYS[name]
    instance = Day.from_letters("HFFQHHFFHQFH") if plant == "pbs" else instance
    refused = set()
    for method in methods_of(plant):
        try:
            assert solve(plant, instance, method, settings=chosen, iterations=2).events
        except InputError:
            refused.add(method)
    assert refused <= may_decline


@pytest.mark.parametrize(("plant", "instance"), [("jobshop", "random:2"), ("lines", "assembly-20")])
def test_on_a_day_without_events_shifting_keeps_the_plan(plant, instance):
    problem, planned = on_a_day(plant, instance, NOTHING), []

    def plan(rest, budget):
        decisions = find_method(plant, "sa").decide(rest, budget)
        planned.append(rest.plant.score(rest, replay(rest, decisions).state).objective)
        return decisions

    kept = reacting(plan, ShopFloorFollower, replans=False)(problem, Budget(iterations=30))
    objective = problem.plant.score(problem, replay(problem, kept).state).objective
    assert [objective] == pytest.approx(planned)
    assert objective < solve(plant, instance).objective


@pytest.mark.parametrize(("plant", "instance"), [("jobshop", "random:1"), ("lines", "assembly-20")])
def test_replanning_follows_times_that_drift(plant, instance):
    drift = {"disruptions": {"mttr": 0, "unannounced": 0, "variation": 0.6}}
    replanned, shifted = (
        sum(
            solve(plant, instance, way, settings=drift, iterations=2, seed=s).objective
            for s in range(4)
        )
        for way in ("replan:sa", "shift:sa")
    )
    assert replanned < 0.98 * shifted


@settings(max_examples=40)
@given(shops(), st.sampled_from(WAYS), st.sampled_from([{}, {"rush": 1}]), st.integers(0, 99))
def test_the_checker_agrees_on_any_rough_day_in_a_shop(jobs, way, rush, seed):
    result = solve("jobshop", build_shop(jobs), way, settings=ROUGH | rush, iterations=2, seed=seed)
    assert check(result).objective == result.objective


@settings(max_examples=100)
@given(books(), st.sampled_from(WAYS), st.sampled_from(OBJECTIVE_NAMES), st.integers(0, 99))
def test_the_checker_agrees_on_any_rough_day_on_the_lines(book, way, objective, seed):
    chosen = ROUGH | {"objective": objective}
    result = solve("lines", book, way, settings=chosen, iterations=2, seed=seed)
    assert check(result).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("plant", "instance"),
    [("jobshop", JobShop.from_jobs([[{1: 10}], [{1: 4}]])), ("lines", OrderBook([[10], [4]]))],
)
def test_work_resumes_after_a_repair(plant, instance):
    # The first takes 15 and stands from 6 to 9. The second turns up at 19, in a second outage.
    events = {"arrivals": [0, 19], "factors": [1.5, 0.5], "outages": [[0, 6, 9], [0, 18, 25]]}
    env = gym.make(
        ENV_IDS[plant], instance=instance, **ON, **{"lines": 1} if plant == "lines" else {}
    )
    env.reset(options={"events": events})
    assert play_out(env, np.random.default_rng(0))[2]["objective"] == 27


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrivals": [3]}, "starts before its job turns up at 3"),
        ({"outages": [[0, 0, 2]]}, "starts while machine 1 is down"),
        ({"outages": [[0, 1, 3]]}, "ends at 12, not at 10"),
        ({"factors": [1.2]}, "ends at 12, not at 10"),
    ],
)
def test_the_checker_holds_a_shop_to_its_events(change, message):
    result = solve("jobshop", JobShop.from_jobs([[{1: 10}]]), settings=NOTHING)
    with pytest.raises(BrokenRuleError, match=message):
        check(result.model_copy(update={"events": result.events | change}))


def test_the_checkers_hold_lines_and_store_to_their_events():
    lines = solve("lines", OrderBook([[10]]), settings=NOTHING)
    with pytest.raises(BrokenRuleError, match="it turns up only at 3"):
        check(lines.model_copy(update={"events": lines.events | {"arrivals": [3]}}))
    store = solve("pbs", Day.from_letters("HF"), settings=ON)
    with pytest.raises(BrokenRuleError, match="body 2"):
        check(store.model_copy(update={"events": store.events | {"arrivals": [0, 999]}}))


def test_real_failures_make_up_each_lines_availability():
    problem = on_a_day("lines", "may", {"disruptions": {"real_availability": True, "mttr": 20}})
    for line, availability in enumerate([0.75, 0.70, 0.85]):
        starts, ends = np.array(problem.events.outages_of(line)).T
        assert 1 - (ends - starts).sum() / ends[-1] == pytest.approx(availability, abs=0.02)


@pytest.mark.parametrize(
    "events",
    [{"arrivals": [0]}, {"arrivals": [0, -1]}, {"arrivals": [0, 0], "outages": [[5, 1, 2]]}],
)
def test_events_that_do_not_fit_never_reach_the_kernel(events):
    with pytest.raises(InputError):
        replace(on_a_day("lines", OrderBook([[1], [2]]), ON), events=Events(**events)).model  # noqa: B018


@pytest.mark.parametrize(("plant", "instance"), [("jobshop", "random:2"), ("lines", "assembly:1")])
@pytest.mark.parametrize("way", ["hindsight", "shift"])
def test_a_policy_that_plans_a_day_without_events_sees_an_undisturbed_day(plant, instance, way):
    undisturbed = solve(plant, instance, "ppo")
    assert solve(plant, instance, f"{way}:ppo", settings=NOTHING).objective == undisturbed.objective
