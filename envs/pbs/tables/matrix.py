"""The contest's position matrix: a row for each body, a column for each second."""

from itertools import groupby

import numpy as np

from dispatchgym.envs.core.errors import BrokenRuleError, InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.sheets import MAX_COLUMNS, Sheet
from dispatchgym.envs.pbs.instance import Day, StoreSettings
from dispatchgym.envs.pbs.replay import End, Replay, Trip, trip_seconds
from dispatchgym.envs.pbs.schedule import trips_of

PAINT, RECEIVING, DELIVERY, ASSEMBLY = range(4)
BLANK = -1


def _slot_codes(settings: StoreSettings) -> dict[End, list[int]]:
    """Each lane's codes in the direction of travel: the lane's number, then the slot's."""
    require(
        settings.lanes < 9 or settings.slots <= 10,
        "the position matrix has no distinct codes for over 8 lanes of over 10 slots",
    )
    slots = range(1, settings.slots + 1)
    codes: dict[End, list[int]] = {"return": [int(f"{settings.lanes + 1}{slot}") for slot in slots]}
    for lane in range(1, settings.lanes + 1):
        codes[lane] = [int(f"{lane}{slot}") for slot in reversed(slots)]
    return codes


def positions(
    day: Day, settings: StoreSettings, trips: list[Trip], events: Events | None = None
) -> Array:
    """Where each body is at the end of each second, as (bodies, seconds)."""
    latest = max((trip.start for trip in trips), default=0)
    longest_trip = 2 * (settings.lanes + 1) * settings.shuttle_time
    require(
        latest + longest_trip < MAX_COLUMNS - 1,
        f"a sheet has {MAX_COLUMNS} columns, too few for a matrix of {latest} seconds",
    )
    codes, replay = _slot_codes(settings), Replay(day, settings, trips, events)
    columns: list[Array] = []
    for second in replay:
        columns += columns[-1:] * (second - len(columns))  # the replay skips still seconds
        column = np.full(len(day.names), PAINT, np.int16)
        column[replay.delivered] = ASSEMBLY
        for shuttle, code in (replay.receiver, RECEIVING), (replay.deliverer, DELIVERY):
            if shuttle.body is not None:
                column[shuttle.body] = code
        for end, lane in replay.lanes.items():
            for body, code in zip(lane.bodies, codes[end], strict=True):
                if body is not None:
                    column[body] = code
        columns.append(column)
    return np.array(columns).T


def matrix_rows(problem: Problem, solution: Solution) -> list[list[object]]:
    day, settings = problem.instance, problem.settings
    matrix = positions(day, settings, trips_of(settings, solution), problem.events)
    rows: list[list[object]] = [[None, *range(matrix.shape[1])]]
    return rows + [[name, *row] for name, row in zip(day.names, matrix.tolist(), strict=True)]


def _parse(sheet: Sheet, day: Day) -> Array:
    (header_row, header), *rows = sheet.rows or [(1, [])]
    seconds = [cell for cell in header[1:] if cell]
    if not seconds or seconds != [str(second) for second in range(len(seconds))]:
        raise InputError(f"{sheet.where}, row {header_row}: the header must count seconds from 0")
    if len(rows) != len(day.names):
        raise InputError(
            f"{sheet.where}: {len(rows)} rows, but the day has {len(day.names)} bodies"
        )
    matrix = np.full((len(rows), len(seconds)), BLANK)
    for body, (position, cells) in enumerate(rows):
        if cells[0] not in (str(day.names[body]), str(body + 1)):
            raise InputError(f"{sheet.where}, row {position}: should be body {day.names[body]}")
        codes = cells[1 : len(seconds) + 1]
        for second, code in enumerate(codes):
            if code and not (code.isdecimal() and len(code) < 6):
                raise InputError(
                    f"{sheet.where}, row {position}: {code!r:.20} at second {second} is no code"
                )
        matrix[body, : len(codes)] = [int(code) if code else BLANK for code in codes]
    return matrix


def _trips_shown(matrix: Array, day: Day, settings: StoreSettings) -> list[Trip]:
    """A body that shows up in another lane or at assembly was dropped there in that second."""
    end_of = {code: end for end, codes in _slot_codes(settings).items() for code in codes}
    end_of[ASSEMBLY] = "assembly"
    timed = []
    for name, row in zip(day.names, matrix.tolist(), strict=True):
        source: End = "paint"
        seen = ((second, end_of[code]) for second, code in enumerate(row) if code in end_of)
        for target, stay in groupby(seen, key=lambda cell: cell[1]):
            second = next(stay)[0]
            _, drop, home = trip_seconds(settings, source, target)
            if isinstance(source, int) == isinstance(target, int) or source == "assembly":
                raise BrokenRuleError(
                    f"second {second}, body {name}: no shuttle goes from {source} to {target}"
                )
            if drop > second:
                raise BrokenRuleError(f"second {second}, body {name}: too soon for lane {target}")
            trip = Trip(second - drop, source, target)
            timed.append(((trip.start, not trip.delivers, home), trip))
            source = target
    return [trip for _, trip in sorted(timed, key=lambda pair: pair[0])]


def read_matrix(problem: Problem, sheet: Sheet) -> Solution:
    """The trips that a sheet shows, if their replay gives the same cells.

    A body's cells may be blank before it is taken in and after it has reached assembly.
    """
    day, settings = problem.instance, problem.settings
    shown = _parse(sheet, day)
    trips = _trips_shown(shown, day, settings)
    replayed = positions(day, settings, trips, problem.events)
    extra = shown.shape[1] - replayed.shape[1]
    replayed = np.pad(replayed, ((0, 0), (0, max(extra, 0))), "edge")[:, : shown.shape[1]]
    excused = (shown == BLANK) & np.isin(replayed, (PAINT, ASSEMBLY))
    for second, body in np.argwhere(((shown != replayed) & ~excused).T)[:1]:
        code = "nothing" if shown[body, second] == BLANK else shown[body, second]
        raise BrokenRuleError(
            f"second {second}, body {day.names[body]}: the matrix shows {code}, "
            f"but the store's movements put it at {replayed[body, second]}"
        )
    return {"trips": [{"start": t.start, "from": t.source, "to": t.target} for t in trips]}
