"""The commands that show and fetch what there is to work with."""

from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

import dispatchgym
from dispatchgym.cli.arguments import (
    PlantArgument,
)
from dispatchgym.envs.core.errors import unknown
from dispatchgym.support.terminal import console, new_table, say


def template(
    plant: PlantArgument,
    file: Annotated[Path, typer.Argument(help="A new .xlsx or .csv file; for lines, or a folder.")],
    example: Annotated[str | None, typer.Option(help="Which of the plant's examples.")] = None,
) -> None:
    """Write a filled example of a plant's input, to edit."""
    dispatchgym.template(plant, file, example)
    say(f"edit {file}, then run: dispatchgym solve {plant} {file}")


def fetch(
    sets: Annotated[list[str], typer.Argument(help="Public sets such as brandimarte, or all.")],
) -> None:
    """Download public instances ahead of time."""
    from dispatchgym.envs.formats.datasets import catalog

    for name in sets:
        files = dispatchgym.fetch(name)
        places = Counter((path.parent, catalog()[each].licence) for each, path in files.items())
        for (folder, licence), count in places.items():
            say(f"{count} of {name} in {folder} (licence: {licence})")


def list_available(
    kind: Annotated[str | None, typer.Argument(help="Show only these, in full.")] = None,
) -> None:
    """Show the plants, methods, instances, configs and policies."""
    listing = dispatchgym.available()
    if kind is None:
        listing["instances"] = _by_set(listing["instances"])
    elif kind not in listing:
        raise unknown("list", kind, listing)
    for title, rows in listing.items():
        if kind in (None, title):
            say(f"{title}:" if rows else f"{title}: none")
            if rows:
                header = list(rows[0])
                console().print(new_table(header, [[*r.values()] for r in rows], len(header)), "")


def _by_set(instances: list[dict[str, str]]) -> list[dict[str, str]]:
    """One row for each public set, in place of one for each of its files."""
    rows = []
    for _, group in groupby(instances, lambda row: (row["plant"], row["name"].partition("/")[0])):
        first, *others = group
        more = f" and {len(others)} more" if others else ""
        rows.append(first | {"name": first["name"] + more})
    return rows
