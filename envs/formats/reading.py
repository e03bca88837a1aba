"""The settings that say how a user's file is to be read."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from dispatchgym.envs.core.validation import Options
from dispatchgym.envs.formats.notes import note

TimeUnit = Literal["seconds", "minutes", "hours", "days"]


def _text_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError("no such encoding; try utf-8, cp1250, cp1251 or shift_jis") from None
    return name


def _date_as_text(value: object) -> object:
    return str(value) if isinstance(value, date) else value


class ReadingSettings(Options):
    """Every plant with files has these among its settings."""

    columns: dict[str, str] = Field(
        default_factory=dict,
        description="Your header for a column, as in `columns.due='Ship By'`. "
        "`columns.TABLE.COLUMN` holds for one table alone. An empty header leaves a column out.",
    )
    sheets: dict[str, str] = Field(
        default_factory=dict,
        description="Your sheet or file for a table, as in `sheets.orders=Backlog`. "
        "An empty name leaves the table out.",
    )
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = Field(
        default=None,
        description="The encoding of text files that are not Unicode, such as `cp1250`. "
        "By default it is told from the content: UTF-8, UTF-16, GBK or Windows-1252.",
    )
    decimal_mark: Literal["point", "comma"] | None = Field(
        default=None,
        description="How to read a number such as 1,200, where no other number tells: "
        "with `point` it is 1200, and with `comma` 1.2.",
    )


class DatedSettings(ReadingSettings):
    """A plant whose tables hold dates and durations has these too."""

    start: Annotated[str, BeforeValidator(_date_as_text)] | None = Field(
        default=None,
        description="The date and time of time 0, such as `2026-05-04 06:00`, "
        "for tables that give neither a start nor a release date.",
    )
    time_unit: TimeUnit | None = Field(
        default=None,
        description="The unit of the plan's times, and of numbers whose header names none. "
        "By default that of the table `plant`, else that of the headers, else hours.",
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        default=None,
        description="How to read a date such as 06/05/26, where no other date tells.",
    )
    due_at: Literal["end-of-day", "start-of-day"] | None = Field(
        default=None,
        description="When a due date or deadline without a time of day falls. "
        "By default at the end of that day, and under the plastics rules at its start (00:00).",
    )


def note_idle(settings: DatedSettings) -> None:
    """For a file that is no table: note the given settings that only bear on tables."""
    for name in DatedSettings.model_fields:
        if name != "encoding" and getattr(settings, name):
            note("ignored", "setting", f"the setting {name}, since the file is no table")
