"""Filled examples of each plant's input, for a planner to edit."""

import re
from datetime import date, datetime
from os import PathLike
from pathlib import Path

from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.formats.files import write_atomically, write_workbook
from dispatchgym.envs.formats.sheets import read_sheets
from dispatchgym.envs.registry import get_plant


def _typed(cell: str) -> object:
    """A cell as a spreadsheet should hold it."""
    if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell):
        return float(cell) if "." in cell else int(cell)
    if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", cell):
        return datetime.fromisoformat(cell) if " " in cell else date.fromisoformat(cell)
    return cell or None


def template(plant: str, path: str | PathLike[str], example: str | None = None) -> None:
    """Write a workbook (.xlsx), one table (.csv) or a folder of tables (no suffix)."""
    examples, path = get_plant(plant).files.examples, Path(path)
    if not examples:
        raise InputError(f"the plant {plant} has no example of its input")
    example = example or next(iter(examples))
    if example not in examples:
        raise unknown("example", example, examples)
    source, suffix = examples[example], path.suffix.lower()
    tables = sorted(source.glob("*.csv"), key=lambda t: t.stem != "orders") or [source]
    if path.exists():
        raise InputError(f"{path}: exists already; a template never replaces anything")
    if suffix == ".xlsx":
        sheets = (sheet for table in tables for sheet in read_sheets(table))
        write_workbook(path, {s.name: [[*map(_typed, row)] for _, row in s.rows] for s in sheets})
    elif suffix == ".csv" and len(tables) == 1:
        write_atomically(path, tables[0].read_bytes())
    elif not suffix and source.is_dir():
        for table in tables:
            write_atomically(path / table.name, table.read_bytes())
    else:
        other = "a .csv file" if len(tables) == 1 else "a folder, named without a suffix"
        raise InputError(f"{path}: this example is written as an .xlsx workbook or {other}")
