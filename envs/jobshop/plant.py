"""The flexible job shop, as the shared code uses it."""

from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.floor import feature_names
from dispatchgym.envs.jobshop import disturbed, drawing, model, ranking, schedule  # noqa: F401 - a hook
from dispatchgym.envs.jobshop.features import OptionFeatures, ShopFeatures
from dispatchgym.envs.jobshop.generator import CncShops, RandomShops
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.kernel import start_of
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.readers import read_shop
from dispatchgym.envs.plant import FloorPlant, Layout, Problem, Score, Solution, Task
from dispatchgym.envs.play import replay
from dispatchgym.envs.records import Array
from dispatchgym.envs.sheets import Sheet
from dispatchgym.envs.tables import Columns, table_rows


def _placements(problem: Problem, state: ShopState) -> list[dict[str, Any]]:
    placed = state.operations[: len(problem.model.operations)]
    placed = placed[placed["option"] != NONE]
    if problem.has_surprises:  # what has not begun may yet be withdrawn
        placed = placed[placed["start"] <= state.clock[0].now]
    options = problem.model.options[placed["option"]]
    operations = problem.model.operations[options["operation"]]
    columns = (
        operations["job"] + 1,
        operations["number"],
        options["machine"],
        placed["start"],
        placed["end"],
    )
    names = problem.instance.machine_names
    return [
        {"job": job, "operation": number, "machine": names[machine], "start": start, "end": end}
        for job, number, machine, start, end in sorted(np.column_stack(columns).tolist())
    ]


class ShopPlant(FloorPlant):
    name = "jobshop"
    instance_type = JobShop
    settings_type = ShopSettings
    generators = {"random": RandomShops, "cnc": CncShops}  # noqa: RUF012
    built_ins = {}  # noqa: RUF012
    examples = {"lots": Path(__file__).parent / "examples/lots.csv"}  # noqa: RUF012

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)
    chart = staticmethod(drawing.chart)
    draw_events = staticmethod(disturbed.draw_events)
    remainder = staticmethod(disturbed.remainder)

    def fingerprint(self, instance: JobShop) -> Array:
        return instance.option_time

    def names(self, problem: Problem) -> tuple[list[str], list[str]]:
        return [*map(str, problem.instance.job_names)], [*map(str, problem.instance.machine_names)]

    def begins(self, problem: Problem, solution: Solution) -> list[tuple[float, Task, str]]:
        jobs, placements = self.names(problem)[0], schedule.ShopSchedule.parse(solution).operations
        placements.sort(key=lambda p: (p.start, p.end, p.operation))
        return [(p.start, (jobs[p.job - 1], p.operation), p.machine) for p in placements]

    def decision_for(self, problem: Problem) -> dict[tuple[Task, str], int]:
        (jobs, machines), options = self.names(problem), problem.model.options
        owners = problem.model.operations[["job", "number"]][options["operation"]].tolist()
        return {
            ((jobs[job], number), machines[options[decision].machine]): decision
            for decision, (job, number) in enumerate(owners)
        }

    def claims(self, model: ShopModel, decisions: Array) -> tuple[Array, Array, Array]:
        operations = model.options["operation"][decisions]
        return operations, model.options["machine"][decisions], model.operations["job"][operations]

    def read(self, path: Path, settings: ShopSettings) -> JobShop:
        return read_shop(path, settings.file_format)

    def layout(self, settings: ShopSettings) -> Layout:
        return Layout(*feature_names(ShopFeatures, OptionFeatures, settings), candidates=8)

    def most_decisions(self, model: ShopModel) -> int:
        return int(model.shop["most_ready"][0])

    def size(self, model: ShopModel) -> int:
        return len(model.operations)

    def reward_unit(self, model: ShopModel) -> float:
        return float(model.shop[0].mean_time)

    def score(self, problem: Problem, state: ShopState) -> Score:
        rush = problem.model.shop["rush_job"][0]
        completion = None if rush == NONE else int(state.jobs["ready_at"][rush])
        return schedule.shop_score(int(state.progress["makespan"][0]), completion, problem.settings)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return self.so_far(problem, replay(problem, decisions).state)

    def sheet(self, problem: Problem, solution: Solution) -> list[list[object]]:
        names, keys = problem.instance.job_names, list(schedule.Placement.model_fields)
        rows = ([*map(p.get, keys), names[p["job"] - 1]] for p in solution["operations"])
        return [[*keys, "job_name"], *rows]

    def read_sheet(self, problem: Problem, sheet: Sheet) -> Solution:
        keys = schedule.Placement.model_fields
        rows = table_rows([sheet], Columns(dict.fromkeys(keys, ())), sheet.where)
        names = {str(name): name for name in problem.instance.machine_names}
        operations = [
            {key: row.whole(key, highest=10**18) for key in keys if key != "machine"}
            | {"machine": names.get(row.text("machine"), row.text("machine"))}
            for row in rows
        ]
        return {"operations": operations}

    def explain(self, problem: Problem, state: ShopState, decision: int) -> str:
        option = problem.model.options[decision]
        operation = problem.model.operations[option.operation]
        start = start_of(state, state.jobs[operation.job], option)
        return (
            f"run operation {operation.number} of job {problem.instance.job_names[operation.job]} "
            f"on machine {problem.instance.machine_names[option.machine]} "
            f"from {start} to {start + option.time}"
        )

    def so_far(self, problem: Problem, state: ShopState) -> Solution:
        return {"operations": _placements(problem, state)}


PLANT = ShopPlant()
