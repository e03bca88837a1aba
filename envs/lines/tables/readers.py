"""Order books from a planner's tables and from benchmark files."""

from pathlib import Path

from dispatchgym.envs.core.errors import located
from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.number_lines import as_layout_errors, number_lines
from dispatchgym.envs.formats.reading import note_idle
from dispatchgym.envs.formats.sheets import is_named_as_table, looks_like_table
from dispatchgym.envs.formats.text import read_text
from dispatchgym.envs.lines.instance import DEFAULT_LINES, OrderBook
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.tables.benchmarks import read_benchmark
from dispatchgym.envs.lines.tables.plant_tables import read_plant


def read_book(path: Path, settings: LinesSettings | None = None) -> OrderBook:
    """The orders in a file or folder. Raises `InputError` with the file, the row and the cause."""
    settings = settings or LinesSettings.parse({})
    with located(path):
        if is_named_as_table(path) or looks_like_table(text := read_text(path, settings.encoding)):
            book = read_plant(path, settings)
        else:
            note_idle(settings)
            lines = number_lines(path, text)  # too many are no matter of layout
            with as_layout_errors():
                book = read_benchmark(lines)
    if not book.line_names and settings.lines is None:
        note("assumed", "lines", f"there are {DEFAULT_LINES} identical lines (setting lines)")
    if book.release.any() and book.settled(settings).ignore_releases:
        note("ignored", "releases", "the releases (setting ignore_releases)")
    return book
