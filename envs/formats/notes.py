"""The account of a reading: what was taken from a user's tables, left out and assumed.

Readers take notes wherever they decide something, and whoever loads an instance collects them::

    with taking_notes() as reading:
        instance = load_instance(plant, "orders.xlsx", settings)
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from pydantic import Field

from dispatchgym.envs.core.validation import Options

Kind = Literal["read", "ignored", "assumed"]
_MOST_LISTED = 12


class Note(Options):
    """One thing that was read, ignored or assumed."""

    topic: str = Field(
        description="What it is about: `column`, `sheet`, `file`, `rows`, `format`, `objective`, "
        "`start`, `lines`, `encoding`, `unit`, `dates`, `names` and the like."
    )
    text: str = Field(description="The note in words.")
    where: str = Field(default="", description="The file or sheet; empty for the whole input.")
    header: str = Field(default="", description="For a column, its header as typed.")
    column: str = Field(
        default="", description="For a column that was read, what it was taken for."
    )
    unit: str = Field(default="", description="For a column of times, their unit.")


class Reading(Options):
    """What became of a user's tables."""

    read: list[Note] = Field(default_factory=list, description="Columns and formats that count.")
    ignored: list[Note] = Field(
        default_factory=list, description="Columns, sheets, files and rows that do not count."
    )
    assumed: list[Note] = Field(
        default_factory=list, description="What the input left open, and how it was settled."
    )

    def __bool__(self) -> bool:
        return bool(self.read or self.ignored or self.assumed)

    def summary(self) -> list[tuple[Kind, str]]:
        """Lines for people, each with its kind. A table's columns share one line."""
        kinds: dict[Kind, list[Note]] = {
            "read": self.read,
            "ignored": self.ignored,
            "assumed": self.assumed,
        }
        return [(kind, line) for kind, notes in kinds.items() for line in _lines(kind, notes)]


def _lines(kind: Kind, notes: list[Note]) -> Iterator[str]:
    groups: dict[tuple[str, object], list[str]] = {}
    for place, each in enumerate(notes):
        shared = each.topic if each.topic in ("column", "sheet", "file") else place
        groups.setdefault((each.where, shared), []).append(each.text)
    for (where, topic), texts in groups.items():
        named = kind == "ignored" and isinstance(topic, str)
        lead = f"the {topic}{'s' * (len(texts) > 1)} " if named else ""
        yield f"{where}: " * bool(where) + lead + ", ".join(texts)


_current: ContextVar[Reading | None] = ContextVar("reading", default=None)


@contextmanager
def taking_notes() -> Iterator[Reading]:
    """Gives the `Reading` that fills with the notes on all that is read within the block."""
    token = _current.set(reading := Reading())
    try:
        yield reading
    finally:
        _current.reset(token)


def note(kind: Kind, topic: str, text: str, where: str = "", **details: str) -> None:
    """Add a note, once, if someone is taking notes. `details` are further fields of `Note`."""
    if (reading := _current.get()) is not None:
        new, notes = Note(topic=topic, text=text, where=where, **details), getattr(reading, kind)
        if new not in notes:
            notes.append(new)


def listed(items: Sequence[object], most: int = _MOST_LISTED) -> str:
    """`items` with commas, cut short after `most`."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(f"{item!s:.60}" for item in items[:most]) + more


def rows_named(positions: Sequence[int]) -> str:
    """Row numbers in words: `row 4` or `rows 4, 7`."""
    return f"row{'s' * (len(positions) > 1)} {listed(positions)}"
