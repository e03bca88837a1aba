"""The lines' files: instances in, schedules out and back in."""

from pathlib import Path

from dispatchgym.envs.core.plant import Files
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.lines import sheet as schedules
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.tables.readers import read_book

EXAMPLES = {
    name: Path(__file__).parent / "examples" / name
    for name in ("workshop", "may", "assembly-20", "plastics-sample")
}


class LinesFiles(Files):
    examples = EXAMPLES
    editing = (
        "In the sheet 'schedule', the line and the order of the rows count. "
        "The times and the other sheets are worked out from those."
    )

    def public(self) -> dict[str, Dataset]:
        return public_files("lines")

    def read(self, path: Path, settings: LinesSettings) -> OrderBook:
        return read_book(path, settings)

    sheet = staticmethod(schedules.sheet)
    table = staticmethod(schedules.table)
    read_sheet = staticmethod(schedules.read_sheet)
