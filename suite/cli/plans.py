"""The commands that make or check one plan."""

from pathlib import Path
from typing import Annotated

import typer

import dispatchgym
from dispatchgym.cli.arguments import (
    InstanceArgument,
    IterationsOption,
    MethodOption,
    OutOption,
    PlantArgument,
    SeedOption,
    SetOption,
    TimeOption,
    parse_pairs,
    parse_settings,
)
from dispatchgym.envs.core.errors import located
from dispatchgym.support.terminal import console, new_table, number, say


def solve(
    plant: PlantArgument,
    instance: InstanceArgument,
    method: MethodOption = "greedy",
    assignments: SetOption = None,
    time_limit: TimeOption = None,
    iterations: IterationsOption = None,
    seed: SeedOption = 0,
    out: OutOption = None,
    earlier: Annotated[Path | None, typer.Option("--from", help="A result to replan.")] = None,
    now: Annotated[str | None, typer.Option(help="When replanning: the time now.")] = None,
    down: Annotated[
        list[str] | None, typer.Option(metavar="NAME=UNTIL", help="A machine or line that is down.")
    ] = None,
) -> None:
    """Schedule one instance and check the schedule."""
    from dispatchgym.cli.saving import require_outputs, saved
    from dispatchgym.cli.summary import recommend_search, show_result
    from dispatchgym.pages.facts import notes

    require_outputs(out or [], plant, instance)
    settings = parse_settings(assignments)
    result = dispatchgym.solve(
        plant,
        instance,
        method,
        settings=settings,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        earlier=earlier,
        now=now,
        down=parse_pairs(down, "--down takes NAME=UNTIL"),
    )
    with saved(result, out or []):
        show_result(result, notes(result.reading))
        recommend_search(result)


def check(
    file: Annotated[Path, typer.Argument(help="A result, as written or edited.")],
    instance: Annotated[str | None, typer.Option(help="Check against this instance.")] = None,
    assignments: SetOption = None,
    out: OutOption = None,
) -> None:
    """Score a result afresh. Exits with 1, naming the rule, if one is broken."""
    from dispatchgym.cli.saving import require_outputs, saved
    from dispatchgym.cli.summary import show_result
    from dispatchgym.envs.formats.sheets import WORKBOOK_SUFFIXES
    from dispatchgym.envs.registry import get_plant
    from dispatchgym.pages.facts import editing_note, notes

    stored = dispatchgym.Result.read(file, instance, parse_settings(assignments))
    require_outputs(out or [], stored.plant, instance or stored.instance)
    with located(file):
        result, stated = dispatchgym.check(stored), stored.objective
    told = notes(result.reading) if instance else []
    if file.suffix.lower() in WORKBOOK_SUFFIXES and (note := editing_note(get_plant(result.plant))):
        told.insert(0, ["read", note])
    with saved(result, out or []):
        show_result(result, told)
        if stated is not None and number(float(stated)) != number(result.objective):
            say(f"the file states another objective: {number(stated)}")
    if not result.feasible:
        raise typer.Exit(1)


def rush(
    instance: InstanceArgument,
    method: MethodOption = "auto",
    assignments: SetOption = None,
    time_limit: TimeOption = None,
    iterations: IterationsOption = None,
    seed: SeedOption = 0,
) -> None:
    """For each job of a job shop: how much sooner it ends if rushed, and what that costs."""
    from dispatchgym.cli.summary import show_columns
    from dispatchgym.pages.facts import notes

    options = dispatchgym.rush_report(
        instance,
        method,
        settings=parse_settings(assignments),
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
    )
    header = ["job", "ends", "rushed", "sooner by", "makespan", "longer by"]
    rows = [[o.job, o.usual_end, o.rushed_end, o.gain, o.rushed_makespan, o.cost] for o in options]
    console().print(new_table(header, [[*map(number, row)] for row in rows]))
    if options and (told := notes(options[0].result.reading)):
        say("")
        show_columns(told)
