"""Benchmark files, read line by line and number by number."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import LayoutError
from dispatchgym.envs.formats.text import plain

MAX_TEXT_LINES = 1_100_000


class NumberLine:
    """One line of a benchmark file, read number by number."""

    def __init__(self, path: Path, number: int, words: list[str]) -> None:
        self.path = path
        self.number = number
        self.words = words
        self.position = 0

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def take(self, what: str, lowest: int, highest: int) -> int:
        """The next number, which an error calls `what`."""
        if self.position == len(self.words):
            raise self.error(f"the line ends where {what} should follow")
        word = self.words[self.position]
        if not re.fullmatch(r"[+-]?[0-9]{1,18}(\.0*)?", word):
            raise self.error(f"{what} must be a whole number, not {word!r:.40}")
        value = int(word.partition(".")[0])
        if not lowest <= value <= highest:
            raise self.error(f"{what} must be from {lowest} to {highest}, not {value}")
        self.position += 1
        return value

    def finish(self) -> None:
        """Refuse numbers that are left over."""
        if self.position < len(self.words):
            raise self.error(f"{self.words[self.position]!r:.40} is one number too many")


def number_lines(path: Path, text: str) -> list[NumberLine]:
    """The lines of a file's `text` that hold more than spaces and `#` comments."""
    if text.count("\n") > MAX_TEXT_LINES:
        raise InputError(f"{path}: more than {MAX_TEXT_LINES} lines")
    lines = enumerate(text.split("\n"), start=1)
    split = ((number, plain(line).partition("#")[0].split()) for number, line in lines)
    found = [NumberLine(path, number, words) for number, words in split if words]
    if not found:
        raise InputError(f"{path}: the file is empty")
    return found


@contextmanager
def as_layout_errors() -> Iterator[None]:
    """A benchmark's text that does not parse may well be in another plant's format."""
    try:
        yield
    except InputError as error:
        raise LayoutError(str(error)) from None


class Lines:
    """Walks through a benchmark file's lines, and says so if it ends too soon."""

    def __init__(self, lines: list[NumberLine]) -> None:
        self.left, self.last = iter(lines), lines[-1]

    def next(self, what: str) -> NumberLine:
        if (line := next(self.left, None)) is None:
            raise self.last.error(f"the file ends where {what} should follow")
        return line

    def row(self, what: str, count: int, highest: int) -> list[int]:
        """The next line, which must hold `count` numbers from 0 to `highest`."""
        line = self.next(what)
        numbers = [line.take(what, 0, highest) for _ in range(count)]
        line.finish()
        return numbers

    def finish(self) -> None:
        """Refuse lines that are left over."""
        for line in self.left:
            raise line.error("more lines than the header promises")
