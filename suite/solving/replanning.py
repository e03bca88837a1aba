"""Taking up an earlier plan at the time now, with new orders and machines that are down."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dispatchgym.envs.core import shop_floor
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.errors import unknown
from dispatchgym.envs.core.events import LATEST, Events
from dispatchgym.envs.core.machines import ShopFloor, shop_floor_of
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.validation import require
from dispatchgym.results.result import Result


@compiled
def _book_at(model: Any, state: Any, decision: int, begin: float) -> None:
    state.clock[0].now = begin
    shop_floor.book(model, state, decision)
    shop_floor.believe(model, state)


@compiled
def _go_on_at(model: Any, state: Any, now: float) -> bool:
    state.clock[0].now = now
    shop_floor.settle(model, state)
    return state.clock[0].over


def _events(
    floor: ShopFloor, new: Problem, old: Problem, now: float, down: Mapping[str, float]
) -> Events:
    """The earlier events stay. New work turns up now, and an outage gets its newly stated end."""
    (jobs, machines), (old_jobs, old_machines) = floor.names(new), floor.names(old)
    before = old.events or Events(np.zeros(len(old_jobs)))
    arrival = dict(zip(old_jobs, before.arrivals.tolist(), strict=True))
    spells = defaultdict(list, {m: before.outages_of(i) for i, m in enumerate(old_machines)})
    stated = [*arrival.values(), *(start for own in spells.values() for start, _ in own)]
    require(now >= max(stated), f"the earlier result was made at {max(stated):g}, after now")
    for name, until in down.items():
        if name not in machines:
            raise unknown("machine or line", name, machines)
        require(now <= until <= LATEST, f"{name} cannot be back at {until:g}, before now")
        going_on = spells[name] and spells[name][-1][1] >= now
        since = spells[name].pop()[0] if going_on else now
        spells[name] += [(since, until)] * (since < until)
    outages = [(index, *spell) for index, name in enumerate(machines) for spell in spells[name]]
    return Events(np.array([arrival.get(name, now) for name in jobs]), outages=np.array(outages))


def resumed(problem: Problem, earlier: Result, now: object, down: Mapping[Any, object]) -> Play:
    """An episode in which all that the earlier plan began before `now` is under way or done."""
    plant, floor = problem.plant, shop_floor_of(problem.plant)
    require(earlier.plant == plant.name, f"the earlier result is for {earlier.plant}")
    old = earlier.problem()
    require(not old.settings.disruptions, "replanning takes a plan, not a simulated day")
    require(not problem.settings.disruptions, "replanning does not simulate disruptions")
    for key in "start", "time_unit":
        was, value = (getattr(each.instance, key, "") for each in (old, problem))
        require(was == value, f"the {key} was {was}, and is {value}; fix it in the table `plant`")
    plant.check(old.instance, old.settings, earlier.solution, old.events)
    time = floor.time_of(problem.instance, now)
    require(0 <= time <= LATEST, "now must not lie before the plan's start")
    until = {str(name): floor.time_of(problem.instance, end) for name, end in down.items()}
    whole = not floor.whole_times or all(t.is_integer() for t in (time, *until.values()))
    require(whole, "the job shop's times are whole numbers")
    problem = replace(problem, events=_events(floor, problem, old, time, until))
    problem.model.floor["certain"] = True
    play, decisions = Play(problem), floor.decision_for(problem)
    shop_floor.rewind(play.state)
    for begin, task, machine in sorted(floor.begins(old, earlier.solution), key=lambda b: b[0]):
        if begin < time:
            started = f"{floor.task_name(task)} has started on {machine}"
            require((task, machine) in decisions, f"{started}, so the instance must keep it there")
            _book_at(play.model, play.state, decisions[task, machine], float(begin))
    play.finished = _go_on_at(play.model, play.state, time)
    return play
