"""A result's content as JSON, and as the rows of a sheet."""

import json
from typing import Any

_CELL_LENGTH = 30_000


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
