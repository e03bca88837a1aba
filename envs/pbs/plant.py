"""The painted body store, as the shared code uses it."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.pbs import disturbed, matrix, model, schedule
from dispatchgym.envs.pbs.features import TripFeatures, overall_names
from dispatchgym.envs.pbs.generator import BUILT_IN_DAYS, PaintDays
from dispatchgym.envs.pbs.instance import LETTERS, Day, StoreSettings
from dispatchgym.envs.pbs.model import STRIDE, Move, StoreModel, StoreState
from dispatchgym.envs.pbs.readers import read_day
from dispatchgym.envs.pbs.replay import side_by_side
from dispatchgym.envs.pbs.score import Faults, store_score
from dispatchgym.envs.pbs.tracks import QUEUE, Scene
from dispatchgym.envs.plant import Layout, Plant, Problem, Score, Solution
from dispatchgym.envs.play import Play
from dispatchgym.envs.records import Array
from dispatchgym.envs.sheets import Sheet

_KIND_NAMES = ("fuel 2WD", "hybrid 2WD", "fuel 4WD", "hybrid 4WD")


def trip_ends(decision: int) -> tuple[Any, Any]:
    """The source and target of a decision other than waiting, as a result file names them."""
    move, lane = divmod(decision, STRIDE)
    if move in (Move.FROM_PAINT, Move.FROM_RETURN):
        return "paint" if move == Move.FROM_PAINT else "return", lane + 1
    return lane + 1, "assembly" if move == Move.TO_ASSEMBLY else "return"


def _scene(problem: Problem, state: StoreState) -> Scene:
    """The kernel keeps no positions and no past, so a body on a shuttle shows in its next lane."""
    status, settings, bodies = state.status[0], problem.settings, []
    for y, end in enumerate(side_by_side(settings)):
        lane = end - 1 if isinstance(end, int) else settings.lanes
        for place, body in enumerate(state.bodies[lane, : state.lanes[lane].count]):
            to_go = -((status.time - body.through_at) // settings.slot_time)
            slot = min(max(to_go, place), settings.slots - 1)
            x = slot if end == "return" else settings.slots - 1 - slot
            bodies.append((float(x), float(y), int(body.kind)))
    coming = problem.model.kinds[status.painted :][: min(settings.lookahead, QUEUE)].tolist()
    caption = f"second {status.time}, {status.delivered} of {len(problem.model.kinds)} delivered"
    return Scene(caption, bodies, (settings.home - 1, settings.home - 1), coming, [])


class StorePlant(Plant):
    name = "pbs"
    maximises = True
    instance_type = Day
    settings_type = StoreSettings
    generators = {"day": PaintDays}  # noqa: RUF012
    built_ins = {name: partial(Day.from_letters, day) for name, day in BUILT_IN_DAYS.items()}  # noqa: RUF012
    examples = {"day": Path(__file__).parent / "examples/day.csv"}  # noqa: RUF012

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)
    draw_events = staticmethod(disturbed.draw_events)

    def fingerprint(self, instance: Day) -> Array:
        return instance.kinds

    def read(self, path: Path, settings: StoreSettings) -> Day:
        return read_day(path)

    def variant(self, instance: Day, settings: StoreSettings) -> dict[str, str]:
        return {"rules": settings.rules}

    def layout(self, settings: StoreSettings) -> Layout:
        every_decision = 2 * settings.lanes + 1
        return Layout(overall_names(settings.lookahead), TripFeatures._fields, every_decision)

    def most_decisions(self, model: StoreModel) -> int:
        return 2 * len(model.routes) + 1

    def size(self, model: StoreModel) -> int:
        return len(model.kinds)

    def reward_unit(self, model: StoreModel) -> float:
        return float(model.store["full_marks"][0]) / 250 or 1.0

    def score(self, problem: Problem, state: StoreState) -> Score:
        status = state.status[0]
        counts = status.badly_spaced, status.unbalanced + (status.lead != 0), status.returns
        faults = Faults(*map(int, (*counts, status.last_delivery)))
        last_arrival = int(problem.model.arrivals[-2])
        return store_score(problem.instance, problem.settings, faults, last_arrival)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        play, trips = Play(problem), []
        clock = play.state.status["time"]
        for decision in map(int, decisions):
            if decision // STRIDE != Move.WAIT:
                source, target = trip_ends(decision)
                trips.append({"start": int(clock[0]), "from": source, "to": target})
            play.apply(decision)
        return {"trips": trips}

    def sheet(self, problem: Problem, solution: Solution) -> list[list[object]]:
        return matrix.matrix_rows(problem, solution)

    def read_sheet(self, problem: Problem, sheet: Sheet) -> Solution:
        return matrix.read_matrix(problem, sheet)

    def explain(self, problem: Problem, state: StoreState, decision: int) -> str:
        status, settings = state.status[0], problem.settings
        if decision // STRIDE == Move.WAIT:
            return f"second {status.time}: the receiving shuttle waits {settings.shuttle_time} s"
        source, target = trip_ends(decision)
        body = status.painted
        if source != "paint":
            body = state.bodies[settings.lanes if source == "return" else source - 1, 0].number
        ends = [f"lane {end}" if isinstance(end, int) else end for end in (source, target)]
        return (
            f"second {status.time}: take body {problem.instance.names[body]} "
            f"({_KIND_NAMES[problem.model.kinds[body]]}) from {ends[0]} to {ends[1]}"
        )

    def table(self, problem: Problem, solution: Solution) -> list[list[object]]:
        made = schedule.replayed(problem.instance, problem.settings, solution, problem.events).made
        names, kinds = problem.instance.names, problem.instance.kinds
        rows = ([*trip, names[body], _KIND_NAMES[kinds[body]]] for trip, body in made)
        return [["start", "from", "to", "body", "kind"], *rows]

    def figure(self, problem: Problem, solution: Solution, title: str) -> Any:
        from dispatchgym.envs.pbs.drawing import before_and_after

        replay = schedule.replayed(problem.instance, problem.settings, solution, problem.events)
        return before_and_after(replay, title)

    def draw_text(self, problem: Problem, state: StoreState) -> str:
        scene, lanes = _scene(problem, state), side_by_side(problem.settings)
        cells = [["."] * problem.settings.slots for _ in lanes]
        for x, y, kind in scene.bodies:
            cells[int(y)][int(x)] = LETTERS[kind]
        rows = [f"{scene.caption}, next from paint: {''.join(LETTERS[k] for k in scene.coming)}"]
        for lane, slots in zip(lanes, cells, strict=True):
            way = "<" if lane == "return" else ">"
            rows.append(f"{lane:>6} {way} {''.join(slots)} {way}")
        return "\n".join(rows)

    def draw_frame(self, problem: Problem, state: StoreState) -> Array:
        from dispatchgym.envs.pbs.frames import draw_scene

        return np.array(draw_scene(_scene(problem, state), problem.settings))


PLANT = StorePlant()
