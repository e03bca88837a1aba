"""A result's content as JSON, and as the rows of a sheet."""

import json
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.errors import InputError

_CELL_LENGTH = 30_000


def parse_json(text: str, path: Path) -> Any:
    """The value in `text`. Raises `InputError`, naming `path`, if it is not JSON."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or holds an overlong number") from None


def key_rows(content: dict[str, Any]) -> list[list[object]]:
    """A row for each key: its value as JSON, over as many cells as that needs."""
    rows: list[list[object]] = []
    for key, value in content.items():
        text = json.dumps(value, separators=(",", ":")).replace(" ", "\\u0020")  # cells are trimmed
        rows.append([key, *(text[i : i + _CELL_LENGTH] for i in range(0, len(text), _CELL_LENGTH))])
    return rows


def readable_json(value: Any, indent: str = "") -> str:
    """JSON with one operation, trip or line to a row, so that a planner can edit it."""
    inner = indent + " "
    members = value.values() if isinstance(value, dict) else value
    if isinstance(value, dict) and any(isinstance(member, dict | list) for member in members):
        rows = (f"{inner}{readable_json(k)}: {readable_json(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + readable_json(v, inner) for v in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)
