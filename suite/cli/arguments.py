"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dispatchgym.envs.core.errors import InputError

PlantArgument = Annotated[str, typer.Argument(help="pbs, lines or jobshop.")]
InstanceArgument = Annotated[str, typer.Argument(help="A file, or a name from `list instances`.")]
MethodOption = Annotated[str, typer.Option(help="A name from `list methods`.")]
TimeOption = Annotated[float | None, typer.Option(help="Seconds that a search has.")]
IterationsOption = Annotated[int | None, typer.Option(help="A budget with which a seed repeats.")]
SeedOption = Annotated[int, typer.Option(help="Seeds the method's random choices.")]
ConfigArgument = Annotated[str, typer.Argument(help="A YAML file, or a shipped config's name.")]
OutputOption = Annotated[Path | None, typer.Option(help="The folder to write to.")]
OutOption = Annotated[
    list[Path] | None,
    typer.Option(help="A .json, .xlsx, .csv, .png, .svg, .html or .gif file. May be repeated."),
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting of the plant.")
]


def parse_pairs(assignments: list[str] | None, usage: str) -> dict[str, str]:
    pairs = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{usage}, not {assignment!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """`disruptions.mtbf=9` is an option within the setting `disruptions`."""
    from dispatchgym.config.settings import overlaid

    return overlaid(dict(sorted(parse_pairs(assignments, "--set takes KEY=VALUE").items())))
