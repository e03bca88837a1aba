"""The painted body store, as the shared code uses it."""

from functools import partial
from typing import Any

from dispatchgym.envs.core.plant import Plant, Problem, Score, Solution
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.pbs import model, schedule
from dispatchgym.envs.pbs.disturbed import UnevenPaint
from dispatchgym.envs.pbs.drawing import StorePictures
from dispatchgym.envs.pbs.files import StoreFiles
from dispatchgym.envs.pbs.generator import BUILT_IN_DAYS, PaintDays
from dispatchgym.envs.pbs.instance import KIND_NAMES, Day, StoreSettings
from dispatchgym.envs.pbs.model import STRIDE, Move, StoreModel, StoreState
from dispatchgym.envs.pbs.observers import OBSERVERS
from dispatchgym.envs.pbs.score import Faults, store_score
from dispatchgym.envs.pbs.views import StoreViews


def trip_ends(decision: int) -> tuple[Any, Any]:
    """The source and target of a decision other than waiting, as a result file names them."""
    move, lane = divmod(decision, STRIDE)
    if move in (Move.FROM_PAINT, Move.FROM_RETURN):
        return "paint" if move == Move.FROM_PAINT else "return", lane + 1
    return lane + 1, "assembly" if move == Move.TO_ASSEMBLY else "return"


class StorePlant(Plant[Day, StoreSettings, StoreModel, StoreState]):
    name = "pbs"
    title = "Painted body store"
    samples_pay = False  # a sampled day strays hundreds of times, so only a beam keeps the gains
    maximises = True
    instance_type = Day
    settings_type = StoreSettings
    generators = {"day": PaintDays}  # noqa: RUF012
    built_ins = {name: partial(Day.from_letters, day) for name, day in BUILT_IN_DAYS.items()}  # noqa: RUF012
    observers = OBSERVERS
    files, drawing, disturbances = StoreFiles(), StorePictures(), UnevenPaint()
    views = StoreViews()

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)

    def variant(self, instance: Day, settings: StoreSettings) -> dict[str, str]:
        return {"rules": settings.rules}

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
            f"({KIND_NAMES[problem.model.kinds[body]]}) from {ends[0]} to {ends[1]}"
        )


PLANT = StorePlant()
