"""The job shop's files: instances in, schedules out and back in."""

from pathlib import Path

from dispatchgym.envs.core.plant import Files
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.jobshop import sheet as schedules
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.tables.readers import read_shop


class ShopFiles(Files):
    examples = {"lots": Path(__file__).parent / "examples/lots.csv"}  # noqa: RUF012
    editing = (
        "In the sheet 'schedule', machine, start and end count. "
        "The other columns and sheets are worked out from those."
    )

    def public(self) -> dict[str, Dataset]:
        return public_files("jobshop")

    def read(self, path: Path, settings: ShopSettings) -> JobShop:
        return read_shop(path, settings.file_format)

    sheet = staticmethod(schedules.sheet)
    table = staticmethod(schedules.table)
    read_sheet = staticmethod(schedules.read_sheet)
