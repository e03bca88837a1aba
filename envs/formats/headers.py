"""Telling which column a header means, and which unit it names."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from dispatchgym.envs.formats.cells import MAX_ROWS
from dispatchgym.envs.formats.text import plain

_UNIT_WORDS = {
    "milliseconds": "ms millisecond",
    "seconds": "s sec secs second sek sekunden 秒",
    "minutes": "m min mins minute minuten minutos 分 分钟",
    "hours": "h hr hrs hour stunden horas heures 时 小时",
    "days": "d day tage 天",
    "weeks": "wks",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in (unit, *words.split())}
_REMARK = re.compile(r"[(\[{【]([^)\]}】]*)[)\]}】]?")
_PER_PIECE = re.compile(r"\b(?:per|je|pro) (?:unit|piece|pcs?|part|item|each|ea|stk|stuck|件)\b")
_PER_LOT = re.compile(r"\bper (?:lot|batch|job|order|operation)\b")
_MONEY = re.compile(r"[$€£¥元]|\b(?:costs?|usd|eur|gbp|cny|rmb)\b")
_MASS = re.compile(r"\b(?:kgs?|lbs?|g|t|oz|tons?|tonnes?|net|gross)\b|千克|公斤|吨")


def folded(text: str) -> str:
    """A header or keyword without its letter case, spaces, dashes and underscores."""
    return re.sub(r"[\s_\-]+", "", plain(text).casefold())


def words_of(text: str) -> list[str]:
    """The words of a header or sheet's name, in lower case and without accents."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain(text)).casefold()
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", text.replace("#", " no ").replace("/", " per "))


@dataclass(frozen=True)
class Header:
    """A header taken apart. `Run Time (min, planned)` has the stem `runtime` and the unit minutes.

    Each of the spellings is in lower case, without spaces and punctuation.
    """

    text: str
    whole: str
    bare: str  # without what stands in brackets
    stem: str  # also without its unit
    remark: str  # what stands in brackets, without the unit
    unit: str

    def rank_as(self, spelling: str, timed: bool) -> int | None:
        """0 if this header is `spelling`, more if it is so only in part, and else None."""
        if timed and _MONEY.search(self.text.lower()):
            return None
        if self.whole == spelling:
            return 0
        remark, base = self.remark.replace(" ", ""), self.stem if timed else self.bare
        foreign = _MASS.search(self.remark) and base.endswith(("weight", "权重"))
        if foreign or (timed and "per" in self.remark.split()):
            return None
        if spelling in (base + remark, remark + base):
            return 1
        return 2 if base == spelling else None


@lru_cache(4096)
def parse_header(text: str) -> Header:
    """The parts of a header."""
    typed = plain(text)[:200]
    outside = " ".join(words_of(_REMARK.sub(" ", typed)))
    inside = " ".join(words_of(" ".join(_REMARK.findall(typed))))
    if re.search(r"(?i)\bh+:mm|\bmm?:ss|(?<![a-z])(dd|yy)(?![a-x])", typed):
        inside = ""  # it shows how times or dates are written
    per_piece = bool(_PER_PIECE.search(outside) or _PER_PIECE.search(inside))
    stem, outer_unit = _without_unit(outside, in_brackets=False)
    remark, inner_unit = _without_unit(inside, in_brackets=True)
    if inner_unit:
        remark = re.sub(r"^(\w+ )?per$", "", remark)  # of a rate: pieces per hour
    stem = re.sub(r"(time|duration|setup) per$", r"\1", stem)  # Time/min
    stem = stem.replace(" ", "") or ("time" if outer_unit else "")
    whole, bare = "".join(words_of(typed)), outside.replace(" ", "")
    return Header(text, whole, bare, stem + "perunit" * per_piece, remark, inner_unit or outer_unit)


def _without_unit(text: str, in_brackets: bool) -> tuple[str, str]:
    words = _PER_LOT.sub("", _PER_PIECE.sub("", text)).split()
    for place, word in reversed(list(enumerate(words))):
        # `Min Time` is a minimum, and the M of `M Time` a machine.
        if word in UNITS and (in_brackets or place == len(words) - 1 or len(word) > 3):
            before = words[:place]
            return " ".join(before[: -1 if before[-1:] == ["in"] else None] + words[place + 1 :]), (
                UNITS[word]
            )
    return " ".join(words), ""


@dataclass(frozen=True)
class Columns:
    """The columns of a table: each one's name, and the other headers it may go by, best first.

    The header of a `timed` column may name a unit of time. A table that has none of the columns
    is asked for the `foremost`.
    """

    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] = field(default_factory=dict)
    most_rows: int = MAX_ROWS
    timed: Collection[str] = ()
    foremost: str = ""

    @cached_property
    def names(self) -> list[str]:
        return [*self.required, *self.optional]

    @cached_property
    def _by_spelling(self) -> dict[str, list[tuple[int, str]]]:
        found: dict[str, list[tuple[int, str]]] = {}
        for name, others in {**self.required, **self.optional}.items():
            for preference, spelling in enumerate((name, *others)):
                found.setdefault("".join(words_of(spelling)), []).append((preference, name))
        return found

    def locate(
        self, cells: Sequence[str], chosen: Mapping[str, str] | None = None
    ) -> dict[str, list[int]]:
        """Where each column stands in a header row; in several places if they fit equally well.

        `chosen` has the user's own headers, which come first. An empty one leaves its column out.
        """
        headers = {place: parse_header(cell) for place, cell in enumerate(cells) if cell}
        matches: dict[tuple[bool, int, str], list[int]] = {}
        for place, header in headers.items():
            for name, own in (chosen or {}).items():
                if own and folded(own) == folded(header.text):
                    matches.setdefault((False, -1, name), []).append(place)
            for remarked, preference, name in self._matches(header):
                matches.setdefault((remarked, preference, name), []).append(place)
        found: dict[str, list[int]] = {}
        taken: set[int] = set()
        for (_, _, name), places in sorted(matches.items()):
            free = [place for place in places if place not in taken]
            if free and name not in found and (chosen or {}).get(name) != "":
                found[name] = free
                taken.update(free)
        return found

    def _matches(self, header: Header) -> set[tuple[bool, int, str]]:
        remark = header.remark.replace(" ", "")
        bases = header.bare, header.stem
        spellings = {
            header.whole,
            *bases,
            *(b + remark for b in bases),
            *(remark + b for b in bases),
        }
        return {
            (rank == 2, 2 * preference + (rank == 1), name)
            for spelling in spellings
            for preference, name in self._by_spelling.get(spelling, ())
            if (rank := header.rank_as(spelling, name in self.timed)) is not None
        }
