"""Job shops from a planner's tables, from JSON and from benchmark text."""

from pathlib import Path

from dispatchgym.envs.core.errors import located
from dispatchgym.envs.formats.number_lines import as_layout_errors, number_lines
from dispatchgym.envs.formats.reading import note_idle
from dispatchgym.envs.formats.sheets import is_named_as_table, looks_like_table
from dispatchgym.envs.formats.text import read_text
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.tables.benchmarks import is_benchmark, read_benchmark
from dispatchgym.envs.jobshop.tables.json_layouts import read_json
from dispatchgym.envs.jobshop.tables.shop_tables import read_tables


def read_shop(path: Path, settings: ShopSettings | None = None) -> JobShop:
    """The shop in a file or folder. Raises `InputError` with the file, the row and the cause."""
    settings = settings or ShopSettings()
    with located(path):
        if is_named_as_table(path):
            return read_tables(path, settings)
        text = read_text(path, settings.encoding)
        is_json = text.lstrip().startswith(("{", "["))
        if not is_json and looks_like_table(text) and not is_benchmark(text):
            return read_tables(path, settings)
        note_idle(settings)
        lines = [] if is_json else number_lines(path, text)  # too many are no matter of layout
        with as_layout_errors():
            if is_json:
                return read_json(path, text, settings.pick)
            return read_benchmark(lines, settings.file_format, settings.pick)
