"""The store's files: instances in, schedules out and back in."""

from pathlib import Path

from dispatchgym.envs.core.plant import Files, Problem, Rows, Solution
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.pbs import schedule
from dispatchgym.envs.pbs.instance import KIND_NAMES, Day, StoreSettings
from dispatchgym.envs.pbs.tables import matrix
from dispatchgym.envs.pbs.tables.readers import read_day


class StoreFiles(Files):
    examples = {"day": Path(__file__).parent / "examples/day.csv"}  # noqa: RUF012
    takes_bare_schedules = True  # the contest's position matrix

    def public(self) -> dict[str, Dataset]:
        return public_files("pbs")

    def read(self, path: Path, settings: StoreSettings) -> Day:
        return read_day(path, settings)

    def sheet(self, problem: Problem, solution: Solution) -> Rows:
        return matrix.matrix_rows(problem, solution)

    def read_sheet(self, problem: Problem, sheet: Sheet) -> Solution:
        return matrix.read_matrix(problem, sheet)

    def table(self, problem: Problem, solution: Solution) -> Rows:
        made = schedule.replayed(problem.instance, problem.settings, solution, problem.events).made
        names, kinds = problem.instance.names, problem.instance.kinds
        rows = ([*trip, names[body], KIND_NAMES[kinds[body]]] for trip, body in made)
        return [["start", "from", "to", "body", "kind"], *rows]
