"""The view, actions as data, fixed actions, and users' own observations and rewards."""

import gymnasium as gym
import numpy as np
import pytest

from cases import CASES, LINES, SHOP, STORE, STREAM, every_case
from dispatchgym import InputError
from dispatchgym.envs.jobshop import CncShops, JobShop, RandomShops
from support import legal_action, play_out

JOBS = [[{"A": 3, "B": 5}, {"C": 2}], [{"A": 4}, {"B": 1, "C": 6}, {"A": 2}], [{"B": 2, "C": 3}]]


def steps_of(env, seed=0):
    """Random legal play: the view before each step, and the row of the action taken."""
    rng, done = np.random.default_rng(seed), False
    env.reset(seed=seed)
    while not done:
        view = env.view()
        assert view.offered["action"].tolist() == np.flatnonzero(env.action_masks()).tolist()
        row = view.offered[rng.integers(len(view.offered))]
        done = env.step(row["action"])[2]
        yield view, row


@pytest.mark.parametrize("candidates", [3, "all", "fixed"])
@pytest.mark.parametrize("instance", [JobShop.from_jobs(JOBS), "cnc:1", "workshop:2"])
def test_the_shops_offered_rows_and_tables_are_its_schedule(instance, candidates):
    env = gym.make(SHOP, instance=instance, candidates=candidates)
    columns = ["job", "operation", "machine", "start", "end"]
    chosen = sorted(row[columns].item() for _, row in steps_of(env))
    number = env.instance.machine_names.index
    assert chosen == [
        (p["job"] - 1, p["operation"] - 1, number(p["machine"]), p["start"], p["end"])
        for p in env.schedule()["operations"]
    ]
    assert env.view().operations[columns].tolist() == chosen
    assert not env.view().jobs["operations_left"].any()


def test_the_lines_offered_rows_are_their_plan():
    env = gym.make(LINES, instance="workshop", candidates="fixed", objective="makespan")
    rows = [row for _, row in steps_of(env)]
    for index, orders in enumerate(env.schedule()["lines"].values()):
        assert orders == [env.instance.order_names[r["order"]] for r in rows if r["line"] == index]
    assert max(row["end"] for row in rows) == env.now == pytest.approx(env.view().objective)


def test_the_stores_view_follows_each_body():
    env = gym.make(STORE, **CASES["pbs-free"][1])
    delivered = []
    for view, row in steps_of(env):
        inside = view.lanes["body"][view.lanes["known"]].tolist()
        assert sorted(inside + delivered) == list(range(view.counts["taken_in"]))
        if row["move"]:
            source = {1: view.paint, 2: view.lanes[-1]}.get(row["move"], view.lanes[row["lane"]])
            assert row["body"] == source["body"][0]
            assert row["hybrid"] == env.instance.hybrid[row["body"]]
        delivered += [row["body"]] * int(row["move"] == 3)
    assert sorted(delivered) == list(range(len(env.instance.names)))


@every_case
def test_fixed_actions_keep_their_meaning_and_their_features(env_id, keywords):
    env, meanings = gym.make(env_id, candidates="fixed", **keywords), {}
    by_plant = {"jobshop": ["job", "machine"], "lines": ["order", "line"], "pbs": ["move", "lane"]}
    columns = by_plant[env.spec.kwargs["plant"]]
    listed, rng = gym.make(env_id, candidates="all", **keywords), np.random.default_rng(0)
    for seed in range(2):
        (ours, _), (theirs, _), done = env.reset(seed=seed), listed.reset(seed=seed), False
        while not done:
            rows, others = env.offered(), listed.offered()
            assert set(rows[columns].tolist()) == set(others[columns].tolist())
            for action, meaning in zip(rows["action"], rows[columns].tolist(), strict=True):
                assert meanings.setdefault(action, meaning) == meaning
            row = rows[rng.integers(len(rows))]
            twin = [other[1:] for other in others.tolist()].index(row.item()[1:])
            features = env.layout.split(ours)[1]
            assert np.array_equal(features[row["action"]], listed.layout.split(theirs)[1][twin])
            assert np.array_equal(features[:, 0], env.action_masks())
            (ours, paid, done, *_), (theirs, due, *_) = env.step(row["action"]), listed.step(twin)
            assert paid == due
    assert len(set(meanings.values())) == len(meanings)


@pytest.mark.parametrize("case", ["jobshop-rush", "pbs-strict", "lines-makespan"])
def test_an_illegal_fixed_action_becomes_the_rules_choice(case):
    env_id, keywords = CASES[case]
    fixed, ranked = gym.make(env_id, candidates="fixed", **keywords), gym.make(env_id, **keywords)
    fixed.reset(seed=1), ranked.reset(seed=1)
    while not ranked.step(0)[2]:
        assert fixed.step(np.flatnonzero(~fixed.action_masks())[0])[4]["illegal_action"]
    assert fixed.step(-1)[2]
    assert fixed.schedule() == ranked.schedule()


def test_capacity_numbers_the_actions_and_limits_the_instances():
    shop = JobShop.from_jobs(JOBS)
    with pytest.raises(InputError, match="give capacity"):
        gym.make(SHOP, instance=lambda rng: shop, candidates="fixed")
    room = {"jobs": 4, "machines": 10}
    env = gym.make(SHOP, instance=lambda rng: shop, candidates="fixed", capacity=room)
    assert np.flatnonzero(env.reset()[1]["action_mask"]).tolist() == [0, 1, 10, 21, 22]
    with pytest.raises(InputError, match="has 9 jobs, but the env was made for 4"):
        env.reset(options={"instance": "cnc:1"})


@every_case
def test_the_clock_never_goes_back_and_views_never_change(env_id, keywords):
    env = gym.make(env_id, **keywords)
    seen = [(view, view.now, view.offered.copy()) for view, _ in steps_of(env)]
    times = [now for _, now, _ in seen] + [env.now]
    assert times == sorted(times)
    assert times[0] < times[-1]
    assert (times[0] == 0) == (env_id != STREAM)  # there the first choice comes with a queue
    assert (env.view().steps, len(env.offered())) == (len(seen), 0)
    first, fresh = seen[0][0], gym.make(env_id, **keywords)
    fresh.reset(seed=0)
    for name in {"jobs", "operations", "machines", "orders", "lines", "lanes"} & set(dir(first)):
        assert np.array_equal(getattr(first, name), getattr(fresh.view(), name))
        assert not getattr(first, name).flags.writeable


def test_what_has_begun_did_so_by_now_and_nothing_else_begins_before():
    env = gym.make(SHOP, instance="cnc:1", disruptions="on")
    begun = lambda: {(p["job"], p["operation"]) for p in env.schedule()["operations"]}  # noqa: E731
    moments = [(env.now, begun()) for _ in steps_of(env)]
    for placed in env.schedule()["operations"]:
        for now, started in moments:
            has_begun = (placed["job"], placed["operation"]) in started
            assert placed["start"] <= now if has_begun else placed["start"] >= now


@pytest.mark.parametrize(("env_id", "name"), [(SHOP, "jobs"), (LINES, "orders")])
def test_unannounced_work_is_hidden(env_id, name):
    env = gym.make(env_id, disruptions={"unannounced": 0.5})
    env.reset(seed=0)
    hidden, rows = np.array(env.events["arrivals"]) > 0, getattr(env.view(), name)
    assert hidden.any()
    assert np.array_equal(rows["known"], ~hidden)
    assert len(set(rows[hidden].tolist())) == 1


def test_the_graph_has_the_shops_edges_and_harmless_padding():
    shop = JobShop.from_jobs(JOBS, stages=[[1, 2], [2, 1, 1], [1]])
    env = gym.make(SHOP, instance=shop, observation="graph", capacity={"operations": 8})
    graph, _ = env.reset(seed=0)

    def edges(kind):
        return set(map(tuple, graph["edge_index"].T[graph["edge_type"] == kind].tolist()))

    assert graph["node_type"].tolist() == [0] * 6 + [2] * 2 + [1] * 3 + [2]
    assert edges(0) == {(0, 1), (3, 2), (4, 2)} == {(b, a) for a, b in edges(1)}
    able = {(0, 8), (0, 9), (1, 10), (2, 8), (3, 9), (3, 10), (4, 8), (5, 9), (5, 10)}
    assert edges(2) == able == {(b, a) for a, b in edges(3)}
    action = graph["action_index"].T.tolist().index([0, 9])
    graph = env.step(action)[0]
    assert env.schedule()["operations"][0]["machine"] == "B"
    assert edges(2) == able - {(0, 8)}
    assert edges(4) == {(11, 11)}


@pytest.mark.parametrize(
    "keywords",
    [
        {"instance": RandomShops(jobs=(2, 5), machines=(2, 4)), "disruptions": True},
        {"instance": CncShops(products=(3, 12), machines=10), "candidates": "fixed"},
        {"instance": "workshop"},
    ],
)
def test_graphs_of_generated_shops_fit_their_space(keywords):
    env = gym.make(SHOP, observation="graph", **keywords)
    for seed in range(20):
        graph, _ = env.reset(seed=seed)
        assert graph in env.observation_space
    for observation in play_out(env, np.random.default_rng(0))[0]:
        assert observation in env.observation_space


@pytest.mark.parametrize("env_id", [SHOP, LINES, STORE])
def test_the_dict_holds_the_flat_observation(env_id):
    flat, parts = gym.make(env_id), gym.make(env_id, observation="dict")
    (observation, info), (given, _) = flat.reset(seed=0), parts.reset(seed=0)
    assert given in parts.observation_space
    assert np.array_equal(np.append(given["overall"], given["candidates"]), observation)
    assert np.array_equal(given["action_mask"], info["action_mask"])


@pytest.mark.parametrize("env_id", [SHOP, LINES, STORE])
def test_functions_of_the_view_give_observations_and_rewards(env_id):
    def observation(view):
        return {"clock": [view.now, view.steps]}

    env = gym.make(env_id, observation=observation, reward=lambda old, new: old.now - new.now)
    assert env.reset(seed=0)[0] in env.observation_space
    observations, rewards, _ = play_out(env, np.random.default_rng(0))
    assert observations[-1]["clock"] == pytest.approx([env.now, len(rewards)])
    assert sum(rewards) == pytest.approx(-env.now)
    env = gym.make(env_id, reward=lambda view: view.objective or 0)
    env.reset(seed=0)
    _, rewards, info = play_out(env, np.random.default_rng(0))
    assert sum(rewards) == info["objective"]


@pytest.mark.parametrize(
    ("env_id", "keywords", "message"),
    [
        (LINES, {"observation": "graph"}, "has no graph"),
        (SHOP, {"observation": "image"}, "or a function of the view"),
        (SHOP, {"observation": lambda view: None}, "arrays of numbers"),
        (SHOP, {"observation": lambda view: [0] * view.steps}, "pad the observation"),
        (SHOP, {"reward": lambda: 0}, "before, after"),
        (SHOP, {"reward": lambda view: np.nan}, "finite number"),
        (SHOP, {"capacity": {"job": 3}}, "did you mean 'jobs'"),
    ],
)
def test_what_cannot_work_is_refused(env_id, keywords, message):
    with pytest.raises(InputError, match=message):
        env = gym.make(env_id, **keywords)
        env.step(legal_action(env.reset(seed=0)[1]["action_mask"], np.random.default_rng(0)))
