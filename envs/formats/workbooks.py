"""Writing workbooks that are ready to read and to print. Text is never stored as a formula."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from rich.cells import cell_len

NARROWEST, WIDEST = 6, 40  # characters in a column
LINE_HEIGHT, HIGHEST = 15, 409  # points
CELLS_MEASURED = 20_000
MOST_CELLS_IN_MEMORY = 2_000_000
PORTRAIT_WIDTH, LANDSCAPE_WIDTH, SHRUNK_WIDTH = 95, 170, 260  # characters on a printed page
LONGEST_NAME = 31  # of a sheet
FIRST_DATE = datetime(1900, 3, 1)  # spreadsheets miscount or lack the days before
_UNSTORABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "header": {"bold": True, "bg_color": "#dde5ee", "bottom_color": "#8a929c"},
    "title": {"bold": True, "font_size": 14, "bottom": 0},
    "strong": {"bold": True},
    "alarm": {"font_color": "#b01824", "bg_color": "#fdecea"},
    "faint": {"font_color": "#59636e", "bg_color": "#eef1f4"},
}


class Styled(NamedTuple):
    """A cell's value with a look: header, title, strong, alarm or faint."""

    value: object
    look: str


@dataclass(frozen=True)
class Tab:
    """One sheet. Its cells are text, numbers, dates, None, or one of those as `Styled`."""

    name: str
    rows: Sequence[Sequence[object]]
    header: int | None = 0  # the row that stays in sight and is printed on every page
    formats: Mapping[int, str] = field(default_factory=dict)  # of numbers and dates, by column
    widths: Mapping[int, float] = field(default_factory=dict)  # the others fit their content
    filters: bool = False
    bars: int | None = None  # a column of shares to draw as bars
    breaks: Sequence[int] = ()  # rows that start a printed page
    footer: str = ""
    hidden: bool = False


def storable(text: str) -> str:
    """`text` as a cell holds it: a workbook cannot store control characters."""
    return _UNSTORABLE.sub("\ufffd", text)


def _unstyled(cell: object) -> Styled:
    return cell if isinstance(cell, Styled) else Styled(cell, "")


def _length(value: object, number_format: str) -> int:
    if isinstance(value, date):
        return len(number_format or str(value)[:16]) + 2
    if isinstance(value, int | float):
        return len(f"{value:.2f}" if number_format else str(value)) + 4 * ('"' in number_format)
    return max(map(cell_len, str(value or "")[: 30 * WIDEST].split("\n")))


def _widths(tab: Tab) -> list[float]:
    lengths: dict[int, int] = {}
    first = tab.header or 0
    body = tab.rows[first + 1 :]
    # Spread over the sheet, since names and numbers tend to grow towards its end.
    sample = body[:: -max(sum(map(len, body)) // CELLS_MEASURED, 1)]
    for place, row in enumerate([tab.rows[first], *sample]):
        for column, cell in enumerate(row):
            length = _length(_unstyled(cell).value, tab.formats.get(column, ""))
            length += 3 * (tab.filters and place == 0)  # for the filter's button
            lengths[column] = max(lengths.get(column, 0), length)
    return [tab.widths.get(c, min(max(n + 3, NARROWEST), WIDEST)) for c, n in lengths.items()]


def _distinct_names(tabs: Sequence[Tab]) -> list[str]:
    """Names that spreadsheets accept. Earlier and hidden sheets keep theirs in a clash."""
    taken, names = {"history"}, [""] * len(tabs)  # Excel reserves that one
    for place in sorted(range(len(tabs)), key=lambda place: not tabs[place].hidden):
        name = re.sub(r"[\[\]:*?/\\\s]+", " ", storable(tabs[place].name))
        name = stem = name[:LONGEST_NAME].strip("' ") or "sheet"
        for number in range(2, len(tabs) + 3):
            if name.casefold() not in taken:
                break
            name = f"{stem[: LONGEST_NAME - 8]} ({number})"
        taken.add(name.casefold())
        names[place] = name
    return names


def _write_cells(sheet: Any, tab: Tab, style: Any, widths: list[float]) -> None:
    """Amounts stand to the right with their headers; names, numbered or not, to the left."""
    amounts = {column for column, shown in tab.formats.items() if "0" in shown}
    for place, row in enumerate(tab.rows):
        most_lines = 1
        for column, cell in enumerate(row):
            value, look = (cell, "header") if place == tab.header else _unstyled(cell)
            shown = tab.formats.get(column, "")
            side = "right" if column in amounts and look != "title" else "left"
            if isinstance(value, datetime) and value < FIRST_DATE:
                value = str(value)
            if isinstance(value, int | float) and _is_exact(value):
                shown = shown if column in amounts else ""  # or it would turn into a date
                sheet.write_number(place, column, value, style(look, shown, side))
            elif isinstance(value, date):
                usual = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd"
                sheet.write_datetime(place, column, value, style(look, shown or usual, side))
            elif value is None or value == "":
                sheet.write_blank(place, column, None, style(look, shown, side))
            else:
                text = storable(str(value))
                fixed = look == "title" or tab.hidden or column >= len(widths)
                lines = 1 if fixed else _line_count(text, widths[column])
                most_lines = max(most_lines, lines)
                sheet.write_string(place, column, text, style(look, "", side, lines > 1))
        if most_lines > 1:  # not every spreadsheet fits a row to its text
            sheet.set_row(place, min(LINE_HEIGHT * most_lines + 2, HIGHEST))


def _is_exact(number: float) -> bool:
    """A spreadsheet keeps 15 digits, so a longer id is stored as text."""
    return abs(number) < 1e15 if isinstance(number, int) else math.isfinite(number)


def _line_count(text: str, width: float) -> int:
    return sum(math.ceil(cell_len(line) / (width - 2)) or 1 for line in text.split("\n"))


def _lay_out(sheet: Any, tab: Tab, widths: list[float]) -> None:
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    last = len(tab.rows) - 1
    if tab.header is not None:
        sheet.freeze_panes(tab.header + 1, 1)
        sheet.repeat_rows(0, tab.header)
        if tab.filters:
            sheet.autofilter(tab.header, 0, last, len(widths) - 1)
    if tab.bars is not None:
        scale = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1}
        bar = {"type": "data_bar", "bar_color": "#8ecae6", **scale}
        sheet.conditional_format(1, tab.bars, last, tab.bars, bar)
    if sum(widths) > PORTRAIT_WIDTH:
        sheet.set_landscape()
    pages_wide = 1 if sum(widths) <= SHRUNK_WIDTH else math.ceil(sum(widths) / LANDSCAPE_WIDTH)
    if pages_wide > 1:
        sheet.repeat_columns(0)
    sheet.fit_to_pages(pages_wide, 0)
    sheet.set_h_pagebreaks(list(tab.breaks))
    sheet.set_paper(9)  # A4
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer(f"&L{storable(tab.footer)[:100].replace('&', '&&')}&C&A&R&P / &N")
    if tab.header is None:
        sheet.hide_gridlines(2)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # ids such as 007
    if tab.hidden:
        sheet.hide()


def workbook_bytes(tabs: Iterable[Tab]) -> bytes:
    """The content of an .xlsx file. Only a huge one is built with the help of temporary files."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    buffer, tabs = io.BytesIO(), list(tabs)
    huge = sum(len(row) for tab in tabs for row in tab.rows) > MOST_CELLS_IN_MEMORY
    book = Workbook(buffer, {"constant_memory" if huge else "in_memory": True})

    @cache
    def style(look: str, number_format: str, side: str, wraps: bool = False) -> Any:
        shared = {"valign": "top", "bottom": 1, "bottom_color": "#d5dae0", "align": side}
        own = {"num_format": number_format or "General", "text_wrap": wraps}
        return book.add_format(shared | own | {"indent": int(side == "left")} | _LOOKS[look])

    for tab, name in zip(tabs, _distinct_names(tabs), strict=True):
        sheet = book.add_worksheet(name)
        if tab.rows:
            widths = _widths(tab)
            _lay_out(sheet, tab, widths)
            _write_cells(sheet, tab, style, widths)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError
    return buffer.getvalue()
