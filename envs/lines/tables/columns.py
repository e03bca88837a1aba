"""The tables of a planner's lines, their columns, and finding them in a workbook or folder."""

from pathlib import Path

from dispatchgym.envs.core.validation import LayoutError
from dispatchgym.envs.formats import synonyms
from dispatchgym.envs.formats.changeovers import changeover_kind, take_changeovers
from dispatchgym.envs.formats.clock import PLANT
from dispatchgym.envs.formats.folders import Kind, Tables
from dispatchgym.envs.formats.headers import Columns
from dispatchgym.envs.formats.names import Names, order_names, unique_names
from dispatchgym.envs.formats.notes import listed
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.shifts import calendar_kinds
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.lines.instance import MAX_ORDERS
from dispatchgym.envs.lines.settings import MAX_LINES, LinesSettings

IS_BIG = {"big": True, "small": False, "大": True, "小": False}  # by a line's size
TIME_COLUMNS = ("minutes", "hours", "time")
_LINE = [*synonyms.LINE, *synonyms.MACHINE, *synonyms.GROUP]
_RATE = [
    *("production rate", "run rate", "line speed", "速率", "产能"),
    *(f"{what} per" for what in ("units", "pieces", "pcs", "parts", "qty", "output", "kg", "rate")),
]
ORDERS = Columns(
    required={},
    optional={
        "order": [
            "order id",
            "id",
            "订单",
            "订单号",
            *synonyms.JOB,
            *synonyms.named("batch", "lot", "task"),
        ],
        "order_line": [*synonyms.ORDER_LINE, *synonyms.named("line")],
        "product": synonyms.PRODUCT,
        "family": synonyms.FAMILY,
        "quantity": synonyms.QUANTITY,
        "time": ["process", *synonyms.TIME, "seconds", "days"],
        "minutes": ["mins", "分钟", "minuten"],
        "hours": ["hrs", "小时", "stunden"],
        "unit_time": synonyms.UNIT_TIME,
        "rate": _RATE,
        "time_unit": synonyms.TIME_UNIT,
        "setup": synonyms.SETUP,
        "release": synonyms.RELEASE,
        "due": synonyms.DUE,
        "deadline": synonyms.DEADLINE,
        "week": ["周"],
        "due_weight": synonyms.WEIGHT,
        "completion_weight": [],
        "only_line": [
            "only lines",
            "allowed lines",
            "eligible lines",
            "eligible machines",
            "指定产线",
        ],
        "gear": [],
        "resin": ["树脂"],
        "colour": ["color", "颜色"],
        "filler": ["填料"],
        "filler_share": ["填料比例"],
    },
    most_rows=MAX_ORDERS,
    timed=("time", "unit_time", "rate", "setup", "release", "due", "deadline"),
    foremost="time",
)
_LINES = Columns(
    required={"line": [*_LINE, "name", "id"]},
    optional={
        "time_factor": [],
        "availability": ["uptime", "可用率"],
        "changeover": [*synonyms.SETUP, "setup"],
        "gear_change": [],
        "size": ["规格"],
        "light_colours": ["light colors"],
    },
    most_rows=MAX_LINES,
    timed=("changeover", "gear_change"),
)
_RATES = Columns(
    {"product": synonyms.PRODUCT, "line": _LINE, "rate": [*_RATE, "speed", "throughput"]},
    timed=("rate",),
)
KINDS = {
    "orders": Kind(ORDERS, synonyms.ORDER_SHEETS),
    "lines": Kind(_LINES, ["production lines", "machines", "resources", "产线", "生产线"]),
    "rates": Kind(_RATES, ["speeds", "速率"]),
    "changeovers": changeover_kind(
        "line", _LINE, attribute=["属性"], cost=["changeover cost", "成本"]
    ),
    "resins": Kind(Columns({"from": ["从"], "to": ["到"], "score": ["评分"]}), ["树脂"]),
    "colours": Kind(
        Columns({"colour": ["color", "颜色"]}, {"light": ["浅色"]}), ["colors", "颜色"]
    ),
    **calendar_kinds("line", _LINE),
    "plant": PLANT,
}
_MAYBE_IDS = Columns({"name": ["reference", "ref", "no", "nr", "number"]})  # if no two are alike
_OPERATIONS = Columns(
    {},
    {
        "operation": [*synonyms.OPERATION, *synonyms.SEQUENCE],
        "machine": synonyms.MACHINE + synonyms.GROUP,
    },
)


def _holds_orders(table: Table) -> bool:
    columns = table.places.keys()
    return bool(columns & {*TIME_COLUMNS, "unit_time"}) or columns >= {"product", "quantity"}


class BookTables:
    """The tables of one order book, with the names of its orders and lines."""

    def __init__(self, path: Path, settings: LinesSettings) -> None:
        self.tables = tables = Tables(path, KINDS, settings)
        self.matrices = take_changeovers(tables)
        tables.take_named("lines", "rates", "shifts", "closed", "plant")
        self.lines = tables.rows("lines")
        sizes = {name_key(row.cells.get("size", "")) for row in self.lines}
        self.is_plastics = bool(sizes & IS_BIG.keys())
        if self.is_plastics:
            tables.take_named("resins", "colours")
        self.orders = tables.take_filled("orders", tables.main_sheet("orders", _holds_orders))
        tables.require_chosen_columns()
        self._refuse_operations()
        if not tables.rows("rates") and not self.orders.places.keys() & {
            *TIME_COLUMNS,
            "unit_time",
            "rate",
        }:
            raise self.orders.lacking(
                "time", "no column time, hours or minutes, and no table rates"
            )
        self.line_names = unique_names(self.lines, "line")
        if not self.lines:
            self.line_names = Names("line", (row.text("line") for row in tables.rows("rates")))
        self.order_names = self._order_names()

    def _order_names(self) -> list[str]:
        for place in _MAYBE_IDS.locate(self.orders.titles).get("name", [])[:1]:
            ids = {row.typed[place] for row in self.orders} - {""}
            if "order" not in self.orders.places and len(ids) == len(self.orders):
                self.orders.add_column("order", place)
        if "order" not in self.orders.places:
            self.orders.assume("names", "with no column order, the orders are numbered from 1")
            return []
        if self.orders.has("order_line") or self.orders.has("product"):
            self.orders.fill_down("order", ("release", "due", "deadline", "due_weight"))
        return order_names(self.orders.rows, "order")

    def _refuse_operations(self) -> None:
        """The rows of a job must follow each other, so they cannot be planned as loose orders."""
        orders = self.orders
        key = next((column for column in ("order", "product") if column in orders.places), "")
        taken = {place for column, place in orders.places.items() if column != "only_line"}
        free = ["" if place in taken else title for place, title in enumerate(orders.titles)]
        found = {column: places[0] for column, places in _OPERATIONS.locate(free).items()}
        if not key or not found or (key == "product" and len(found) < 2):
            return
        place = found.get("operation", min(found.values()))
        steps: dict[tuple[str | None, ...], set[str]] = {}
        for row in orders:
            job = tuple(row.cells.get(column) for column in (key, "product", "order_line"))
            steps.setdefault(job, set()).add(row.typed[place])
        named_once = len(found) == 2 and not all(row.has(key) for row in orders)
        if named_once or max(map(len, steps.values())) > 1:
            raise LayoutError(
                f"{orders.sheet.where}, row {orders.header_row}: with the columns "
                f"{listed([orders.titles[p] for p in found.values()])} and several rows to a job, "
                "this is a job shop's table of operations, not one of orders that each run once"
            )

    def line_index(self, row: Row, name: str) -> int:
        """The place of the line that `row` names."""
        if (index := self.line_names.find(name)) is None:
            known = f"; it has {listed(self.line_names.spellings)}" * bool(self.line_names)
            raise row.error(f"there is no line {name!r} in the table `lines`{known}")
        return index
