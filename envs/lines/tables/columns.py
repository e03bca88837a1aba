"""The tables of a planner's plant, their columns, and finding them in a workbook or folder."""

from pathlib import Path

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.sheets import TABLE_SUFFIXES, Sheet, read_sheets
from dispatchgym.envs.formats.tables import Columns, Row, folded, table_rows
from dispatchgym.envs.formats.text import plain
from dispatchgym.envs.lines.instance import MAX_ORDERS
from dispatchgym.envs.lines.settings import MAX_LINES

ORDERS = Columns(
    required={},
    optional={
        "order": ["order id", "id", "订单", "订单号"],
        "product": ["产品"],
        "family": ["产品族"],
        "quantity": ["数量"],
        "time": ["process", "processing time", "加工时间"],
        "minutes": ["分钟"],
        "hours": ["小时"],
        "setup": ["准备时间"],
        "release": ["material date", "arrival", "到料日期"],
        "due": ["due date", "交货期", "交期"],
        "deadline": ["截止时间"],
        "week": ["周"],
        "due_weight": ["weight", "权重"],
        "completion_weight": [],
        "only_line": ["only lines", "指定产线"],
        "gear": [],
        "resin": ["树脂"],
        "colour": ["color", "颜色"],
        "filler": ["填料"],
        "filler_share": ["填料比例"],
    },
    most_rows=MAX_ORDERS,
)
LINES = Columns(
    required={"line": ["产线", "生产线"]},
    optional={
        "time_factor": [],
        "availability": ["可用率"],
        "changeover": ["换型时间"],
        "gear_change": [],
        "size": ["规格"],
        "light_colours": ["light colors"],
    },
    most_rows=MAX_LINES,
)
RATES = Columns({"product": ["产品"], "line": ["产线", "生产线"], "rate": ["速率", "产能"]})
CHANGEOVERS = Columns(
    required={"attribute": ["属性"]},
    optional={"line": ["产线"], "from": ["从"], "to": ["到"], "time": ["时间"], "cost": ["成本"]},
)
RESINS = Columns({"from": ["从"], "to": ["到"], "score": ["评分"]})
COLOURS = Columns({"colour": ["color", "颜色"]}, {"light": ["浅色"]})
PLANT = Columns({}, {"start": ["开始时间"], "time_unit": ["时间单位"], "objective": ["目标"]})
YES = {"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False}
YES |= {"是": True, "否": False}

_TABLE_NAMES = {
    "orders": "订单",
    "lines": "产线",
    "rates": "速率",
    "changeovers": "换型",
    "resins": "树脂",
    "colours": "颜色",
    "plant": "工厂",
}
_OTHER_NAMES = {chinese: name for name, chinese in _TABLE_NAMES.items()} | {"colors": "colours"}


def unique_names(rows: list[Row], column: str) -> list[str]:
    first_rows: dict[str, int] = {}
    for row in rows:
        name = row.text(column)
        if (first := first_rows.setdefault(name, row.position)) != row.position:
            raise row.error(f"{column} {name!r} is also in row {first}")
    return list(first_rows)


class PlantSheets:
    """The sheets of a workbook or the files of a folder, by what they are called."""

    def __init__(self, path: Path) -> None:
        self.path = path
        files = [path]
        if path.is_dir():
            tables = (file for file in path.iterdir() if file.suffix.lower() in TABLE_SUFFIXES)
            files = sorted(file for file in tables if not file.name.startswith((".", "~$")))
        sheets = [sheet for file in files for sheet in read_sheets(file) if sheet.rows]
        self.matrices = [s for s in sheets if plain(s.name).casefold().startswith("matrix")]
        self.sheets: dict[str, Sheet] = {}
        for sheet in sheets:
            words = plain(sheet.name).replace("-", " ").replace("_", " ").split() or [""]
            name = _OTHER_NAMES.get(folded(words[-1]), folded(words[-1]))
            if name in _TABLE_NAMES and sheet not in self.matrices:
                if name in self.sheets:
                    raise InputError(f"{sheet.where}: a second table `{name}`; keep one")
                self.sheets[name] = sheet
        if len(sheets) == 1 and not path.is_dir():
            self.sheets = {"orders": sheets[0]}
        if "orders" not in self.sheets:
            raise InputError(f"{path}: there is no sheet or file `orders` with rows in it")
        self.orders = self.rows("orders", ORDERS)
        self.lines = self.rows("lines", LINES)
        self.line_names = unique_names(self.lines, "line")
        self.plant = next(iter(self.rows("plant", PLANT)), None)

    def rows(self, table: str, columns: Columns) -> list[Row]:
        """Empty if there is no such table."""
        if table not in self.sheets:
            return []
        return table_rows([self.sheets[table]], columns, self.path)

    @property
    def is_plastics(self) -> bool:
        return any(row.has("size") for row in self.lines)


def line_index(sheets: PlantSheets, row: Row, name: str) -> int:
    if name not in sheets.line_names:
        raise row.error(f"there is no line {name!r} in the table `lines`")
    return sheets.line_names.index(name)
