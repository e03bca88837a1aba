"""The store on a disturbed day: when bodies leave paint, and what is left to plan."""

from typing import Any

import numpy as np

from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Disturbances, Problem, Remainder
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.pbs.instance import Day
from dispatchgym.envs.pbs.model import NEVER


def gap_distribution(settings: Any) -> tuple[float, float]:
    """The shape and scale of the gamma distribution of the times between painted bodies."""
    shape = 1 / max(settings.disruptions.variation, 1e-6) ** 2
    return shape, settings.mean_gap / shape


def draw_events(problem: Problem, rng: np.random.Generator) -> Events:
    settings, bodies = problem.settings, len(problem.instance.names)
    gaps = rng.gamma(*gap_distribution(settings), bodies - 1)
    return Events(np.append(0, gaps.cumsum().round()))


def remainder(play: Play) -> Remainder:
    """A day that ends with the known bodies. Those still in paint are expected at even gaps."""
    problem, model, status = play.problem, play.model, play.state.status[0]
    day, settings = problem.instance, problem.settings.model_copy(update={"disruptions": None})
    known = min(len(day.names), status.painted + settings.lookahead)
    arrived = model.arrivals[:known][model.arrivals[:known] <= status.time]
    expected = status.time + settings.mean_gap * np.arange(1, known - len(arrived) + 1)
    store = model.store.copy()
    store["bodies"], store["unsure"] = known, False
    store["past"], store["taken"] = len(play.decisions), status.painted
    packed = model._replace(
        store=store,
        kinds=model.kinds[:known],
        arrivals=np.concatenate([arrived, expected, [NEVER]]),
        past=np.array(play.decisions, np.int16),
    )
    rest = Day(day.hybrid[:known], day.four_wheel[:known])
    return Remainder(problem.plant, rest, settings, packed=packed)


class UnevenPaint(Disturbances):
    draw_events = staticmethod(draw_events)

    def fingerprint(self, instance: Day) -> Array:
        return instance.kinds

    def changes_the_task(self, problem: Problem) -> bool:
        """Bodies come unevenly even if that is foreseen."""
        return problem.events is not None
