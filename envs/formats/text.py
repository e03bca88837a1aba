"""Reading users' text files, whatever saved them."""

import codecs
import re
import string
import unicodedata
from pathlib import Path

from dispatchgym.envs.core.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_TEXT_LINES = 1_100_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_NARROW = {ord(c) + 0xFEE0: c for c in string.ascii_letters + string.digits + "-_."}


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than {MAX_FILE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if 20 * data.count(0) > len(data):
        return ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    if data.isascii():
        return ["utf-8"]
    as_utf_8 = data.decode(errors="replace")
    faults = as_utf_8.count("\ufffd")
    if len(as_utf_8) - len(data.decode("ascii", "ignore")) - faults > 3 * faults:
        return ["utf-8"]  # with a stray byte, which another code page would silently accept
    # Chinese text has its high bytes in pairs; Western accents mostly stand alone.
    high = sum(map(len, re.findall(rb"[\x80-\xff]+", data)))
    paired = sum(map(len, re.findall(rb"(?:[\x81-\xfe][\x80-\xfe])+", data)))
    return ["utf-8", "gb18030", "cp1252"] if paired > high / 2 else ["utf-8", "cp1252"]


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path) -> str:
    """The text of a UTF-8, UTF-16, GBK or Windows-1252 file, with `\\n` for every line end."""
    for encoding in (encodings := _encodings(data)):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    readable = re.split("[\0\ufffd]", data.decode(encodings[0], "replace"), maxsplit=1)[0]
    line = readable.count("\n") + 1
    raise InputError(f"{path}, line {line}: not text in UTF-8, UTF-16, GBK or Windows-1252")


def trimmed(text: str) -> str:
    """`text` as typed, less surrounding spaces and invisible marks, and with narrow digits."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_NARROW).strip()


def plain(text: str) -> str:
    """`text` trimmed, with full-width characters and the like in their ordinary form."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", trimmed(text)).replace("\u2212", "-")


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
        if self.position < len(self.words):
            raise self.error(f"{self.words[self.position]!r:.40} is one number too many")


def number_lines(path: Path) -> list[NumberLine]:
    """The lines of a file that hold more than spaces and `#` comments."""
    text = read_text(path)
    if text.count("\n") > MAX_TEXT_LINES:
        raise InputError(f"{path}: more than {MAX_TEXT_LINES} lines")
    lines = enumerate(text.split("\n"), start=1)
    split = ((number, plain(line).partition("#")[0].split()) for number, line in lines)
    found = [NumberLine(path, number, words) for number, words in split if words]
    if not found:
        raise InputError(f"{path}: the file is empty")
    return found
