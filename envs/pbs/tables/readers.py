"""Days from the contest's workbooks, and from tables with English headers."""

from pathlib import Path

import numpy as np

from dispatchgym.envs.core.errors import located
from dispatchgym.envs.formats import synonyms
from dispatchgym.envs.formats.folders import Kind, Tables
from dispatchgym.envs.formats.headers import Columns
from dispatchgym.envs.formats.reading import ReadingSettings
from dispatchgym.envs.formats.tables import has_required
from dispatchgym.envs.pbs.instance import MAX_BODIES, Day

DAY_COLUMNS = Columns(
    required={
        "power": [
            "动力",
            "powertrain",
            "power type",
            "动力类型",
            "engine type",
            "engine",
            "fuel type",
        ],
        "drive": ["驱动", "drive type", "drivetrain", "驱动方式", "驱动类型", "driveline"],
    },
    optional={
        "order": [
            *("进车顺序", "arrival order", "arrival"),
            *synonyms.named("sequence", "seq", "arrival sequence", "paint sequence"),
        ]
    },
    most_rows=MAX_BODIES,
)
IS_HYBRID = dict.fromkeys(("hybrid", "HEV", "PHEV", "混动", "混合动力"), True)
IS_HYBRID |= dict.fromkeys(("fuel", "petrol", "gasoline", "diesel", "ICE", "燃油"), False)
IS_FOUR_WHEEL = dict.fromkeys(("2WD", "FWD", "RWD", "4x2", "两驱", "2"), False)
IS_FOUR_WHEEL |= dict.fromkeys(("4WD", "AWD", "4x4", "四驱", "4"), True)


def read_day(path: Path, settings: ReadingSettings | None = None) -> Day:
    """Bodies arrive by rising `order`, or in row order where there is no such column.

    Raises `InputError` with the file, the row and the cause.
    """
    tables = Tables(path, {"bodies": Kind(DAY_COLUMNS, ["day"])}, settings or ReadingSettings())
    sheet = tables.main_sheet("bodies", lambda table: has_required(table, DAY_COLUMNS))
    table = tables.take_filled("bodies", sheet)
    tables.require_chosen_columns()
    if "order" not in table.places:
        table.assume("order", "with no column order, the bodies arrive in the order of the rows")
    bodies: dict[int, tuple[bool, bool, int]] = {}
    for row in table:
        order = row.whole("order") if "order" in row.cells else len(bodies) + 1
        if order in bodies:
            raise row.fault("order", f"{order} is also in row {bodies[order][2]}")
        hybrid, four_wheel = row.choice("power", IS_HYBRID), row.choice("drive", IS_FOUR_WHEEL)
        bodies[order] = (hybrid, four_wheel, row.position)
    tables.finish()
    names = sorted(bodies)
    hybrids, four_wheels, _ = zip(*map(bodies.__getitem__, names), strict=True)
    with located(path):
        return Day(np.array(hybrids), np.array(four_wheels), tuple(names))
