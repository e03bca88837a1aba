"""A plant's settings as users write them: nested, or with dots as in `columns.due`."""

from collections.abc import Mapping
from typing import Any


def overlaid(*layers: Mapping[str, Any] | None) -> dict[str, Any]:
    """The settings of all layers, nested. Later layers win, option by option within a group."""
    settings: dict[str, Any] = {}
    for layer in layers:
        for key, value in (layer or {}).items():
            group, dot, option = str(key).partition(".")
            given = {option: value} if dot else value
            both_groups = isinstance(given, Mapping) and isinstance(settings.get(group), Mapping)
            if not (given is True and isinstance(settings.get(group), Mapping)):  # on already
                settings[group] = {**settings[group], **given} if both_groups else given
    return settings
