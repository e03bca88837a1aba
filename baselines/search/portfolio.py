"""Running searches side by side, and never handing back less than the start."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Decide, follow_ranking
from dispatchgym.envs.core.plant import Problem, Remainder
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array

# Decisions that are meant to be better than the given ones.
Improve = Callable[[Problem, Budget, Array], Array]


def best_of(problem: Problem, budget: Budget, episodes: Sequence[Array]) -> Array:
    scores = [problem.plant.score(problem, replay(problem, each).state) for each in episodes]
    best = min(range(len(scores)), key=lambda index: problem.rank(scores[index]))
    if scores[best].feasible:
        budget.found(problem.rank(scores[best])[1])
    return episodes[best]


def from_greedy(*workers: Improve, greedy: Decide = follow_ranking) -> Decide:
    """A method that lets each worker improve on `greedy`, side by side if the cores allow."""

    def decide(problem: Problem, budget: Budget) -> Array:
        earlier = problem.earlier_plan if isinstance(problem, Remainder) else None
        known = [*([] if earlier is None else [earlier]), *budget.starts]
        start = best_of(problem, budget, [*known, greedy(problem, budget)])
        # Comparing the results at the end takes about as long as that did.
        spent = (budget.time_limit or 0) - budget.seconds_left
        share = max(1 - spent / max(budget.seconds_left, 1e-9), 0.01) if budget.time_limit else 1
        if budget.cores and budget.cores < len(workers):
            found = []
            for number, worker in enumerate(workers):
                turn = budget.part(share / (len(workers) - number), number)
                found.append(worker(problem, replace(turn, iterations=budget.iterations), start))
            return best_of(problem, budget, [start, *found])
        with ThreadPoolExecutor() as pool:
            first, *others = ((worker, budget.part(share, n)) for n, worker in enumerate(workers))
            running = [pool.submit(worker, problem, part, start) for worker, part in others]
            try:
                found = [first[0](problem, first[1], start), *(job.result() for job in running)]
            except BaseException:
                budget.log.stop.set()
                raise
        return best_of(problem, budget, [start, *found])

    return decide


def in_turn(first: Improve, share: float, then: Improve) -> Improve:
    """`first` gets a share of the budget, and `then` goes on from its result."""

    def improve(problem: Problem, budget: Budget, start: Array) -> Array:
        middle = best_of(problem, budget, [start, first(problem, budget.part(share), start)])
        rest = budget.part(1 if budget.time_limit else 1 - share)
        return best_of(problem, budget, [middle, then(problem, rest, middle)])

    return improve
