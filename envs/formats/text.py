"""Reading users' text files, whatever saved them."""

import codecs
import json
import re
import string
import unicodedata
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.notes import note

MAX_FILE_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_NARROW = {ord(c) + 0xFEE0: c for c in string.ascii_letters + string.digits + "-_."}
_WESTERN = "äöüßéèêëàâçãõáíóúñåæøôîïûœ"
_WESTERN_WORD = re.compile(
    f"(?i)(?<=[a-z])[{_WESTERN}]{{1,3}}(?![^\0-\x7f])|(?<![^\0-\x7f])[{_WESTERN}]{{1,3}}(?=[a-z])"
)
_GUESSED = {"gb18030": "GBK", "cp1252": "Windows-1252"}


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises `InputError` if it cannot be read or is too large."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than {MAX_FILE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def _encodings(data: bytes, given: str | None) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if given:
        # Files of one folder may differ, and one byte a letter hardly ever passes for UTF-8.
        return [given, "utf-8"] if "中".encode(given, "ignore") else ["utf-8", given]
    if 20 * data.count(0) > len(data):
        return ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    if data.isascii():
        return ["utf-8"]
    as_utf_8 = data.decode(errors="replace")
    faults = as_utf_8.count("\ufffd")
    if len(as_utf_8) - len(data.decode("ascii", "ignore")) - faults > 3 * faults:
        return ["utf-8"]  # with a stray byte, which another code page would silently accept
    # Chinese text has its high bytes in pairs; Western accents stand alone or within words.
    rest = _WESTERN_WORD.sub("", data[:1_000_000].decode("latin-1")).encode("latin-1")
    high = sum(byte > 0x7F for byte in data[:1_000_000])
    paired = sum(map(len, re.findall(rb"(?:[\x81-\xfe][\x80-\xfe])+", rest)))
    return ["utf-8", "gb18030", "cp1252"] if paired > high / 2 else ["utf-8", "cp1252"]


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text; see `decoded`."""
    return decoded(read_bytes(path), path, encoding)


def decoded(data: bytes, path: Path, given: str | None = None) -> str:
    """The text in `data`, with `\\n` for every line end.

    Without a `given` encoding it is UTF-8, UTF-16, GBK or Windows-1252, as the content suggests.
    """
    for encoding in (encodings := _encodings(data, given)):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            if not given and encoding in _GUESSED:
                advice = f"the encoding is {_GUESSED[encoding]} (setting encoding)"
                note("assumed", "encoding", advice, path.name)
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    readable = re.split("[\0\ufffd]", data.decode(encodings[0], "replace"), maxsplit=1)[0]
    line = readable.count("\n") + 1
    tried = (
        given or "UTF-8, UTF-16, GBK or Windows-1252; name its encoding with --set encoding=NAME"
    )
    raise InputError(f"{path}, line {line}: not text in {tried}")


def parse_json(text: str, path: Path) -> Any:
    """The content of the JSON `text` of a file. Raises `InputError` if it is none."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or holds an overlong number") from None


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


def name_key(name: object) -> str:
    """What is left of a name without its letter case and spacing. An export's 7.0 is 7."""
    key = "".join(plain(str(name)).casefold().split())
    return key[:-2] if key.endswith(".0") and key[:-2].isdigit() else key
