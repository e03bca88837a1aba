"""Online play: against the checker and queueing theory, and without foresight."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import dispatchgym
from dispatchgym.baselines.jobshop.streams.rules import Priority, new_rule, play
from dispatchgym.envs.core.errors import BrokenRuleError, InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.jobshop import JobShop, Streams, Workshops
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.plant import PLANT
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.streams.solutions import so_far


def online(shop, events=None, **settings):
    return Problem(PLANT, shop, ShopSettings.parse({"online": True} | settings), events)


def stream(seed, objective=None, **options):
    shop = Streams(**options)(np.random.default_rng(seed))
    return Problem(PLANT, shop, ShopSettings(objective=objective))


def mean_per_job(problem, priority):
    state = play(problem, new_rule(priority))[1]
    return problem.plant.score(problem, state).components["mean_per_job"]


def starts(problem, priority):
    placed = so_far(problem, play(problem, new_rule(priority))[1])["operations"]
    return [(p["machine"], p["start"]) for p in placed]


def awkward_problem(seed):
    """Changeovers, transport and calendars; also free stages, times of 0, failures and a rush."""
    rng = np.random.default_rng(seed)
    shop = Workshops(jobs=(2, 9), machines=(1, 5), classic=0)(rng)
    if rng.random() < 0.4:
        shop = replace(shop, operation_stage=rng.integers(3, size=len(shop.operation_job)))
    if rng.random() < 0.3:
        shop = replace(
            shop, option_time=shop.option_time * rng.integers(2, size=shop.option_time.size)
        )
    settings = {
        "objective": rng.choice(list(OBJECTIVES)).item(),
        "routing": rng.choice(["late", "ready"]).item(),
        "calendar": rng.choice(["pause", "unbroken"]).item(),
        "disruptions": rng.choice(["on", "off"]).item(),
        "rush": "2" if rng.random() < 0.2 else None,
        "measure": "2-2" if rng.random() < 0.2 else None,
    }
    return online(shop, **settings).on_a_day(rng)


def test_every_rule_keeps_the_checkers_rules_and_forecasts_its_score():
    played = 0
    for seed in range(150):
        problem = awkward_problem(seed)
        try:
            problem.model  # noqa: B018
        except InputError as error:
            assert "never fits" in str(error)
            continue
        for priority in Priority.RANDOM, Priority(seed % len(Priority)):
            state = play(problem, new_rule(priority, seed))[1]
            solution = so_far(problem, state)
            score = problem.plant.check(
                problem.instance, problem.settings, solution, problem.events
            )
            assert score.components == pytest.approx(problem.plant.score(problem, state).components)
            assert state.status[0].cost / problem.instance.ticks == pytest.approx(score.objective)
        played += 1
    assert played > 100


def test_only_real_choices_are_steps_and_routing_comes_first():
    jobs = [[{"A": 4}], [{"A": 3}], [{"A": 2, "B": 2}], [{"B": 1}]]
    problem = online(JobShop.from_jobs(jobs, releases=[0, 0, 0, 50]), routing="ready")
    episode, offers = Play(problem), []
    while not episode.finished:
        legal = episode.legal().tolist()
        offers.append([problem.plant.explain(problem, episode.state, each) for each in legal])
        episode.apply(legal[-1])
    assert offers == [
        [f"queue operation 1 of job 3 on machine {machine} at 0" for machine in "AB"],
        [f"run operation 1 of job {job} on machine A at 0" for job in (1, 2)],
    ]


def test_a_late_operation_takes_whichever_machine_comes_free_and_a_routed_one_stays():
    shop = JobShop.from_jobs([[{"A": 4}], [{"B": 5}], [{"A": 2, "B": 2}]], releases=[0, 0, 1])
    failure = Events(np.zeros(3), outages=np.array([[0, 2, 20]]), mean_repair=1)
    assert starts(online(shop, failure), Priority.SPT)[2] == ("B", 5)
    assert starts(online(shop, failure, routing="ready"), Priority.SPT)[2] == ("A", 22)


@pytest.mark.parametrize(
    ("priority", "first"),
    [("FIFO", 1), ("SPT", 2), ("WSPT", 3), ("EDD", 4), ("PT_WINQ", 5), ("TWO_PT_WINQ_NPT", 6)],
)
def test_each_rule_takes_its_own_favourite(priority, first):
    jobs = [
        [{"A": 10}],
        [{"A": 30}],
        [{"A": 1}, {"B": 1}],
        [{"A": 20}],
        [{"A": 25}],
        [{"A": 2}, {"C": 9}],
        [{"A": 3}, {"C": 1}],
        [{"B": 99}],
    ]
    dues, weights = [99, 99, 99, 99, 5, 99, 99, 99], [1, 1, 1, 40, 1, 1, 1, 1]
    shop = JobShop.from_jobs(jobs, releases=[0, 1, 2, 2, 2, 2, 2, 0], dues=dues, weights=weights)
    taken = starts(online(shop), Priority[priority]).index(("A", 10))
    assert shop.operation_job[taken] == first


def test_the_checker_refuses_idling_and_changeovers_ahead_of_the_job():
    shop = JobShop.from_jobs([[{"A": 5, "B": 5}], [{"A": 2}]], releases=[1, 0], setups=[[2], [0]])

    def check(machine, start, **settings):
        rows = [(1, machine, start, start + 5), (2, "A", 0, 2)]
        keys = "job", "machine", "start", "end"
        placed = [dict(zip(keys, row, strict=True), operation=1) for row in rows]
        problem = online(shop, **settings)
        return problem.plant.check(shop, problem.settings, {"operations": placed}).objective

    assert check("B", 3) == 8
    assert check("A", 4, routing="ready") == 9
    assert check("B", 2, online=False) == 7
    with pytest.raises(BrokenRuleError, match="never idles, but B does at 1, while job 1"):
        check("A", 4)
    with pytest.raises(BrokenRuleError, match="never idles, but B does at 1"):
        check("B", 4)
    with pytest.raises(BrokenRuleError, match="before the job is there at 1"):
        check("B", 2)


def test_one_machine_under_fifo_matches_pollaczek_and_khinchine():
    times, load = np.arange(1, 50), 0.7
    expected = times.mean() + load / times.mean() * (times**2).mean() / (2 * (1 - load))
    runs = [stream(seed, machines=1, load=load, measured=50_000) for seed in range(4)]
    found = np.mean([mean_per_job(problem, Priority.FIFO) for problem in runs])
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "objective", "values", "error"),
    [
        ("classic", "flow-time", {"FIFO": 1043, "SPT": 733, "TWO_PT_WINQ_NPT": 715}, 0.03),
        ("flexible", "flow-time", {"SPT": 393, "GREEDY": 372.5}, 0.03),
        ("flexible", "weighted-tardiness", {"WSPT": 87.4, "GREEDY": 58}, 0.15),
    ],
)
def test_rules_match_an_independent_simulation(scenario, objective, values, error):
    runs = [stream(seed, objective, scenario=scenario) for seed in range(16)]
    for name, value in values.items():
        found = np.mean([mean_per_job(problem, Priority[name]) for problem in runs])
        assert found == pytest.approx(value, rel=error), name


def test_a_stream_has_its_scenarios_figures_and_settings():
    problem = stream(0, scenario="flexible", load=0.95)
    shop, settings = problem.instance, problem.settings
    assert (settings.online, settings.routing, settings.measure) == (True, "ready", "1001-6000")
    assert set(np.bincount(shop.option_operation)) == set(range(1, 11))
    assert (shop.dues - shop.releases == 75 * np.bincount(shop.operation_job)).all()
    assert np.bincount(shop.weights.astype(int))[[1, 2, 4]] / 6500 == pytest.approx(
        [0.2, 0.6, 0.2], abs=0.02
    )
    work = problem.model.jobs["work"].sum()
    assert work / (10 * shop.releases.max()) == pytest.approx(0.95, rel=0.04)
    assert (stream(0, "flow-time", scenario="flexible").instance.weights == 1).all()

    dated = stream(0, scenario="dated", due_factor=4).instance
    assert (
        dated.dues - dated.releases == 4 * np.bincount(dated.operation_job, dated.option_time)
    ).all()
    visits = dated.operation_job * 10 + dated.option_machine
    assert len(set(visits)) == len(visits)


def _orders(seed, count, since):
    rng, orders = np.random.default_rng(seed), []
    for release in np.sort(since + rng.integers(0, 8 * count, count)).tolist():
        route = [
            {
                machine: int(rng.integers(1, 20))
                for machine in rng.choice([*"ABC"], width, False).tolist()
            }
            for width in rng.integers(1, 4, rng.integers(1, 5))
        ]
        due, weight = release + int(rng.integers(60)), int(rng.integers(1, 5))
        orders.append((route, release, due, weight, rng.choice([*"xy"]).item()))
    return orders


def _env(orders, **settings):
    routes, releases, dues, weights, families = zip(*orders, strict=True)
    shop = JobShop.from_jobs(
        routes,
        # Failures are drawn for the shop's machines, so a job to come must not add one to them.
        machine_names=[*"ABCD"] if "disruptions" in settings else None,
        releases=releases,
        dues=dues,
        weights=weights,
        families=families,
        changeovers=[(None, None, None, 3)],
    )
    return gymnasium.make("DispatchGym/DynamicJobShop-v0", instance=shop, **settings)


def _steps_before(moment, orders, **settings):
    env = _env(orders, **settings)
    rng, reward, steps = np.random.default_rng(0), 0.0, []
    observation, info = env.reset(seed=0)
    while env.unwrapped.view().now < moment:
        action = int(rng.integers(info["action_mask"].sum()))
        steps.append((observation.tobytes(), reward, env.unwrapped.describe_action(action)))
        observation, reward, finished, _, info = env.step(action)
        if finished:
            break
    return steps


@pytest.mark.parametrize(
    "settings",
    [
        {"routing": "late", "objective": "flow-time"},
        {"routing": "ready", "disruptions": {"mtbf": 60, "mttr": 5}},
    ],
)
def test_nothing_depends_on_jobs_to_come(settings):
    known, future = _orders(0, 25, since=0), _orders(1, 10, since=200)
    other = [([{"D": 900}, {"A": 1}], 200, 201, 50, "z"), *_orders(2, 40, since=200)]
    usual = _steps_before(200, known + future, **settings)
    assert len(usual) > 30
    for changed in other, future[:3], future + other:
        assert _steps_before(200, known + changed, **settings) == usual


def test_rewards_add_up_to_the_objective_of_the_measured_jobs():
    source = Streams(scenario="dated", warm_up=20, measured=30, cool_down=10, load=1.2)
    env = gymnasium.make("DispatchGym/FlexibleJobShop-v0", instance=source)
    observation, info = env.reset(seed=0)
    total, finished = 0.0, False
    while not finished:
        assert info["action_mask"].sum() >= 2 and np.isfinite(observation).all()
        observation, reward, finished, _, info = env.step(0)
        total += reward
    shop, placed = env.unwrapped.instance, env.unwrapped.schedule()["operations"]
    ends = np.array([*{p["job"]: p["end"] for p in placed}.values()])
    tardiness = (shop.weights * (ends - shop.dues).clip(0))[20:50].sum()
    assert -total == pytest.approx(tardiness) == info["objective"] > 0
    greedy = dispatchgym.solve("jobshop", source(np.random.default_rng(0)), "greedy")
    assert greedy.components["mean_per_job"] == pytest.approx(greedy.objective / 30)


@pytest.mark.parametrize("disruptions", ["off", {"mtbf": 60, "mttr": 5}])
def test_the_view_and_a_fork_know_only_the_jobs_that_have_arrived(disruptions):
    known, forks = _orders(0, 25, since=0), []
    for future in _orders(1, 10, since=200), _orders(2, 30, since=200):
        env = _env(known + future, routing="ready", disruptions=disruptions).unwrapped
        env.reset(seed=0)
        while env.view().now < 100:
            env.step(0)
        view, fork = env.view(), env.fork(seed=1)
        assert len(view.jobs) == sum(order[1] <= view.now for order in known)
        assert fork.view().operations.tolist() == view.operations.tolist()
        first = view.offered[0]
        assert (
            f"job {first['job'] + 1} on machine {'ABC'[first['machine']]}" in env.describe_action(0)
        )
        rewards, finished = [], False
        while not finished:
            _, reward, finished, _, info = fork.step(0)
            rewards.append(reward)
        forks.append((rewards, info["objective"]))
    assert forks[0] == forks[1] and len(forks[0][0]) > 30
