"""The job shop's files: instances in, schedules out and back in."""

from pathlib import Path

from dispatchgym.envs.core.plant import Files
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.jobshop import sheet as schedules
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.tables.readers import read_shop

EXAMPLES = {
    "workshop": Path(__file__).parent / "examples/workshop",
    "lots": Path(__file__).parent / "examples/lots.csv",
}


class ShopFiles(Files):
    examples = EXAMPLES
    editing = (
        "In the sheet 'schedule', machine, start and end count, and an empty end is worked out. "
        "So are the other columns and sheets."
    )

    def public(self) -> dict[str, Dataset]:
        return public_files("jobshop")

    def read(self, path: Path, settings: ShopSettings) -> JobShop:
        return read_shop(path, settings)

    sheet = staticmethod(schedules.sheet)
    table = staticmethod(schedules.table)
    read_sheet = staticmethod(schedules.read_sheet)
