"""Days from the contest's workbooks, and from tables with English headers."""

from pathlib import Path

import numpy as np

from dispatchgym.envs.core.errors import located
from dispatchgym.envs.formats.tables import Columns, read_table
from dispatchgym.envs.pbs.instance import MAX_BODIES, Day

DAY_COLUMNS = Columns(
    required={"power": ["动力", "powertrain"], "drive": ["驱动", "drive type", "drivetrain"]},
    optional={"order": ["进车顺序", "arrival order", "arrival", "sequence"]},
    most_rows=MAX_BODIES,
)
IS_HYBRID = {"hybrid": True, "fuel": False, "混动": True, "燃油": False}
IS_FOUR_WHEEL = {"2WD": False, "4WD": True, "两驱": False, "四驱": True, "2": False, "4": True}


def read_day(path: Path) -> Day:
    """Bodies arrive by rising `order`, or in row order where there is no such column."""
    bodies: dict[int, tuple[bool, bool, int]] = {}
    for row in read_table(path, DAY_COLUMNS):
        order = row.whole("order") if "order" in row.cells else len(bodies) + 1
        if order in bodies:
            raise row.error(f"order {order} is also in row {bodies[order][2]}")
        hybrid, four_wheel = row.choice("power", IS_HYBRID), row.choice("drive", IS_FOUR_WHEEL)
        bodies[order] = (hybrid, four_wheel, row.position)
    names = sorted(bodies)
    hybrids, four_wheels, _ = zip(*map(bodies.__getitem__, names), strict=True)
    with located(path):
        return Day(np.array(hybrids), np.array(four_wheels), tuple(names))
