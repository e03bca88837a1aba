"""The job shop's files: instances in, schedules out and back in."""

from pathlib import Path

from dispatchgym.envs.core.plant import Files, Problem, Rows, Solution
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.formats.tables import Columns, table_rows
from dispatchgym.envs.jobshop import schedule
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.tables.readers import read_shop


class ShopFiles(Files):
    examples = {"lots": Path(__file__).parent / "examples/lots.csv"}  # noqa: RUF012

    def public(self) -> dict[str, Dataset]:
        return public_files("jobshop")

    def read(self, path: Path, settings: ShopSettings) -> JobShop:
        return read_shop(path, settings.file_format)

    def sheet(self, problem: Problem, solution: Solution) -> Rows:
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
