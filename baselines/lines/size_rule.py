"""The monthly plan's published rule, with the lines' roles derived from the instance."""

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.rules import announced
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.costs import may_take, run_next
from dispatchgym.envs.lines.instance import ANY


def _typical_changeovers(problem: Problem) -> Array:
    """Each line's mean time for a change of family, over its availability."""
    rules, lines = problem.instance.changeovers, problem.model.lines
    means = []
    for line in range(len(lines)):
        times = rules.time[(rules.attribute == 0) & np.isin(rules.line, (line, ANY))]
        means.append(times.mean() if len(times) else 0.0)
    return np.array(means) * lines["slowdown"]


def size_rule(problem: Problem, budget: Budget) -> Array:
    book, model = problem.instance, problem.model
    require(
        book.changeovers is not None and len(book.line_names) > 1,
        "size-rule needs lines that differ in speed and changeover time",
    )
    everywhere = model.times[(model.times >= 0).all(axis=1) & announced(problem)]
    require(everywhere.any(), "size-rule needs orders that every line can make, to compare them")
    pace, changeover = everywhere.sum(axis=0), _typical_changeovers(problem)
    fast, nimble = int(pace.argmin()), int(changeover.argmin())
    spare = next((line for line in np.argsort(pace) if line not in (fast, nimble)), nimble)
    size = np.where(model.times >= 0, model.times / np.maximum(pace, 1e-9), 0).max(axis=1)
    large = size * (pace[nimble] - pace[fast]) > changeover[fast] - changeover[nimble]
    special = np.zeros(len(size), bool)
    if "gear" in book.changeovers.attributes:
        gear = book.changeovers.values[:, book.changeovers.attributes.index("gear")]
        special = gear != np.bincount(gear, announced(problem)).argmax()

    def choose(play: Play) -> int:
        lines = play.state.lines
        waiting = np.unique(play.legal() // len(lines))
        order = int(waiting[size[waiting].argmax()])
        end = run_next(model, fast, lines[fast].last, lines[fast].end, order).end
        wishes = [spare] * int(special[order])
        wishes += [fast] * int(large[order] and end <= book.deadline[order])
        wishes += [nimble, *range(len(lines))]
        return order * len(lines) + next(
            line for line in wishes if may_take(model, play.state, line, order)
        )

    return dispatch(problem, choose)
