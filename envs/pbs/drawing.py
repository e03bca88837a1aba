"""The store's pictures. Matplotlib and Pillow load only when something is drawn."""

from typing import Any

import numpy as np

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.drawing.plants import Pictures
from dispatchgym.envs.pbs import schedule
from dispatchgym.envs.pbs.instance import LETTERS
from dispatchgym.envs.pbs.model import FOUR_WHEEL, HYBRID, StoreState
from dispatchgym.envs.pbs.pictures.tracks import QUEUE, Scene, film
from dispatchgym.envs.pbs.replay import side_by_side


def _scene(problem: Problem, state: StoreState) -> Scene:
    """The kernel keeps no positions, so a body on a shuttle shows where it is going."""
    status, settings, bodies = state.status[0], problem.settings, []
    for y, end in enumerate(side_by_side(settings)):
        lane = end - 1 if isinstance(end, int) else settings.lanes
        for place, body in enumerate(state.bodies[lane, : state.lanes[lane].count]):
            to_go = -((status.time - body.through_at) // settings.slot_time)
            slot = min(max(to_go, place), settings.slots - 1)
            x = slot if end == "return" else settings.slots - 1 - slot
            bodies.append((float(x), float(y), int(body.kind)))
    coming = problem.model.kinds[status.painted :][: min(settings.lookahead, QUEUE)].tolist()
    latest = range(min(status.delivered, QUEUE))
    gone = [int(status.latest_kinds) >> 2 * back & (HYBRID | FOUR_WHEEL) for back in latest]
    caption = f"second {status.time}, {status.delivered} of {len(problem.model.kinds)} delivered"
    return Scene(caption, bodies, (settings.home - 1, settings.home - 1), coming, gone)


class StorePictures(Pictures):
    suffixes = (*Pictures.suffixes, ".gif")

    def figure(self, problem: Problem, solution: Solution, title: str) -> Any:
        from dispatchgym.envs.pbs.pictures.sequence import before_and_after

        replay = schedule.replayed(problem.instance, problem.settings, solution, problem.events)
        return before_and_after(replay, title)

    def text(self, problem: Problem, state: StoreState) -> str:
        scene, lanes = _scene(problem, state), side_by_side(problem.settings)
        cells = [["."] * problem.settings.slots for _ in lanes]
        for x, y, kind in scene.bodies:
            cells[int(y)][int(x)] = LETTERS[kind]
        coming, gone = ("".join(LETTERS[k] for k in own) for own in (scene.coming, scene.gone))
        rows = [f"{scene.caption}, next from paint: {coming}, last to assembly: {gone}"]
        for lane, slots in zip(lanes, cells, strict=True):
            way = "<" if lane == "return" else ">"
            rows.append(f"{lane:>6} {way} {''.join(slots)} {way}")
        return "\n".join(rows)

    def frame(self, problem: Problem, state: StoreState) -> Array:
        from dispatchgym.envs.pbs.pictures.frames import draw_scene

        return np.array(draw_scene(_scene(problem, state), problem.settings))

    def film(self, problem: Problem, solution: Solution) -> dict[str, Any]:
        return vars(film(problem, solution))

    def gif(self, problem: Problem, solution: Solution) -> bytes:
        from dispatchgym.envs.pbs.pictures.frames import gif

        return gif(film(problem, solution), problem.settings)
