"""How many steps of searched plans each env version's shortlist can express.

A plan's decisions may be made in any order that keeps each machine's, line's and job's sequence. A
step counts *as planned* if the shortlist holds a decision that can come next. It counts *as good*
also if the shortlist holds a later one that can be brought forward at no cost, as when two
families change places. The store's plans have only one order.

Usage: python benchmarks/shortlists.py [PLANT]... [instances=12] [iterations=300]
"""

import sys
from collections import Counter

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.kernel import new_table
from dispatchgym.envs.core.observers import fill_shortlist
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, replay
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from dispatchgym.envs.registry import get_plant
from dispatchgym.methods.named import methods_of

CASES = {
    "jobshop": [{}],
    "lines": [{"objective": name} for name in OBJECTIVE_NAMES],
    "pbs": [{"rules": "strict"}, {"rules": "free"}],
}
SEARCH = {"jobshop": "tabu", "lines": "sa", "pbs": "ppo-search"}


@compiled
def fill(lens, model, state, table):
    return fill_shortlist(lens, model, state, table)


def next_decisions(problem: Problem, pending: list[int]) -> list[int]:
    """Those that wait for no other on their machine or of their job."""
    claims = getattr(problem.plant.disturbances, "claims", None)
    if claims is None:
        return pending[:1]
    _, machines, jobs = claims(problem.model, np.array(pending))
    firsts = (np.unique(column, return_index=True)[1] for column in (machines, jobs))
    return [pending[place] for place in np.intersect1d(*firsts)]


def rank_of(problem: Problem, decisions: list[int]) -> np.ndarray:
    return np.array(problem.rank(problem.plant.score(problem, replay(problem, decisions).state)))


def is_legal(problem: Problem, done: list[int], rest: list[int]) -> bool:
    play = replay(problem, done)
    for decision in rest:
        if decision not in play.legal():
            return False
        play.apply(decision)
    return play.finished


def brought_forward(play: Play, pending: list[int], offered: list[int]) -> int | None:
    problem, done = play.problem, play.decisions
    if not hasattr(problem.plant.disturbances, "claims"):
        return None
    planned = rank_of(problem, done + pending)
    for decision in (each for each in offered if each in pending):
        rest = [decision, *(other for other in pending if other != decision)]
        no_worse = (rank_of(problem, done + rest) <= planned + 1e-9 * abs(planned)).all()
        if no_worse and is_legal(problem, done, rest):
            return decision
    return None


def follow(problem: Problem, plan: list[int], version: str, reorders: bool) -> Counter:
    """Count the steps, and those that the shortlist lacks."""
    observer = problem.plant.observer_for(problem.settings, version)
    table = new_table(observer.layout(problem.settings).candidates, ranked=True)
    everything = new_table(problem.most_decisions, ranked=True)
    lens, play, pending, counts = observer.lens(problem.model), Play(problem), [*plan], Counter()
    while pending:
        offered = table.decisions[: fill(lens, problem.model, play.state, table)].tolist()
        wanted = next_decisions(problem, pending)
        chosen = next((each for each in offered if each in wanted), None)
        if chosen is None and reorders:
            chosen = brought_forward(play, pending, offered)
        counts.update(steps=1, missed=chosen is None)
        if chosen is None:
            legal = [*play.offered(everything).tolist(), *play.legal().tolist()]
            chosen = next(each for each in legal if each in wanted)
        pending.remove(chosen)
        play.apply(chosen)
    return counts


def measure(name: str, given: dict, instances: int, iterations: int) -> None:
    plant = get_plant(name)
    settings = plant.settings_type.parse(given)
    generator, search = plant.default_generator(settings), methods_of(name)[SEARCH[name]]
    problems = [Problem(plant, generator(stream_rng(n)), settings) for n in range(instances)]
    effort = iterations // 10 if name == "pbs" else iterations  # there it is the beam's width
    plans = [search.decide(each, Budget(iterations=effort)).tolist() for each in problems]
    cells = []
    for version in "v0", "v1":
        for reorders in False, True:
            pairs = zip(problems, plans, strict=True)
            counts = sum((follow(*pair, version, reorders) for pair in pairs), Counter())
            cells.append(f"{100 - 100 * counts['missed'] / counts['steps']:.1f}")
    print("|", " ".join([name, *given.values()]), "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    options = {"instances": 12, "iterations": 300}
    options |= {k: int(v) for k, v in (word.split("=") for word in sys.argv[1:] if "=" in word)}
    print("| % of steps | v0 as planned | v0 as good | v1 as planned | v1 as good |")
    for plant_name in [word for word in sys.argv[1:] if word in CASES] or CASES:
        for case in CASES[plant_name]:
            measure(plant_name, case, **options)
