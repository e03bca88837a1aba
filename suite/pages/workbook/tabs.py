"""The sheets of a result's workbook. Only `schedule` and the stored result are read back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import accumulate

from dispatchgym.envs.core.plant import Problem, Rows
from dispatchgym.envs.drawing import listings
from dispatchgym.envs.drawing.clock import SYMBOLS
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.drawing.plants import plan_of
from dispatchgym.envs.formats.workbooks import Styled, Tab, workbook_bytes
from dispatchgym.pages import facts
from dispatchgym.pages.facts import Shown
from dispatchgym.pages.workbook.grid import grid

SCHEDULE_SHEET = "schedule"
DATE_FORMAT = "ddd d mmm yyyy hh:mm"
MOST_MACHINE_TABS = 100  # more machines share one sheet, with a printed page for each
MOST_LATE_LISTED = 25
_COUNTS = ("quantity", "operations", "orders", "jobs")
_ALARMING = ("late", "misses", "unscheduled")


def _number_format(plan: Plan, header: str, cells: Sequence[object]) -> str:
    """The unit stands in the format, so that headers and values stay plain."""
    if any(isinstance(cell, datetime) for cell in cells):
        return DATE_FORMAT
    if header == "load":
        return "0%"
    whole = all(abs(cell - round(cell)) < 1e-9 for cell in cells if isinstance(cell, float))
    digits = "#,##0" if whole else "#,##0.00"
    if header in _COUNTS or not header.endswith(listings.LENGTHS + listings.MOMENTS):
        return digits if header in _COUNTS else ""
    shown = digits + (f'" {SYMBOLS[plan.clock.unit]}"' if plan.clock.unit else "")
    return f'{shown};-{shown};"\u2013"' if header.endswith(listings.LENGTHS) else shown


def _marked(header: str, cell: object) -> object:
    late = header.endswith(("late by", "late_by")) and cell
    trouble = header in ("status", "note") and str(cell).startswith(_ALARMING)
    return Styled(cell, "alarm") if late or trouble else cell


def _table_tab(plan: Plan, name: str, rows: Rows, footer: str) -> Tab:
    header = [*map(str, rows[0])]
    columns = enumerate(zip(*rows, strict=True))
    return Tab(
        name,
        [header, *([*map(_marked, header, row)] for row in rows[1:])],
        formats={place: _number_format(plan, header[place], cells) for place, cells in columns},
        filters=True,
        bars=header.index("load") if "load" in header else None,
        footer=footer,
    )


def _machine_tabs(plan: Plan, footer: str) -> Iterator[Tab]:
    word = plan.machine_word
    whole = _table_tab(plan, f"by {word}", listings.rows_of(listings.by_machine(plan)), footer)
    used = [own for own in plan.by_machine if own]
    edges = [*accumulate(map(len, used), initial=1)]
    if len(used) > MOST_MACHINE_TABS:
        yield replace(whole, breaks=edges[1:-1])
        return
    # Without the year, the list prints larger.
    formats = {at - 1: shown.replace(" yyyy", "") for at, shown in whole.formats.items() if at}
    for own, first in zip(used, edges, strict=False):
        name = plan.machines[own[0].machine]
        title = str(name) if word in str(name).casefold() else f"{word.capitalize()} {name}"
        rows = [row[1:] for row in (whole.rows[0], *whole.rows[first : first + len(own)])]
        span = " to ".join(map(plan.clock.text, (own[0].start, own[-1].end)))
        heading = [Styled(f"{title}: {span}" if plan.clock.start else title, "title")]
        tab = title if str(name).isdecimal() else str(name)
        yield Tab(tab, [heading, *rows], header=1, formats=formats, footer=footer)


def _summary(result: Shown, problem: Problem, plan: Plan | None) -> Tab:
    def block(pairs: Sequence[Sequence[str]]) -> Rows:
        rows: Rows = [[Styled(name, "strong"), text] for name, text in pairs]
        return [[], *rows] if rows else []

    rows: Rows = [[Styled(f"Plan for {result.instance}", "title")]]
    rows += block([*facts.answers(plan).items()])
    if plan and (late := facts.late_orders(plan)):
        header, *orders = late
        for name, *cells in orders[:MOST_LATE_LISTED]:
            told = (
                cell if cell.startswith("unscheduled") or key == "product" else f"{key} {cell}"
                for key, cell in zip(header[1:], cells, strict=True)
                if cell
            )
            rows.append([Styled(name, "alarm"), " \u00b7 ".join(told)])
        if (more := len(orders) - MOST_LATE_LISTED) > 0:
            rows.append([f"and {more} more", "see the sheet 'orders'"])
    rows += block(facts.score(result, problem, plan)) + block(facts.notes(result.reading))
    if editing := facts.editing_note(problem.plant):
        advice = f"{editing} Then `dispatchgym check FILE --out NEW.xlsx` renews all sheets."
        rows += block([["to change it", advice]])
    return Tab("summary", rows, header=None, widths={0: 22, 1: 105})


def _tabs(result: Shown) -> Iterator[Tab]:
    problem, footer = result.problem(), f"{result.instance}, planned by {result.method}"
    plan = plan_of(problem, result.solution)
    schedule = problem.plant.files.sheet(problem, result.solution)
    if plan is None:
        yield from (Tab(SCHEDULE_SHEET, schedule), _summary(result, problem, plan))
        return
    yield _table_tab(plan, SCHEDULE_SHEET, schedule, footer)
    yield _summary(result, problem, plan)
    yield _table_tab(plan, "orders", listings.rows_of(listings.by_order(plan)), footer)
    yield grid(plan, footer)
    yield _table_tab(plan, "load", listings.rows_of(listings.loads(plan)), footer)
    yield from _machine_tabs(plan, footer)


def workbook(result: Shown, stored: Tab) -> bytes:
    """The content of the .xlsx file. `stored` is the sheet that holds the rest of the result."""
    return workbook_bytes([*_tabs(result), stored])
