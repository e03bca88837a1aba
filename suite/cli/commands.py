"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dispatchgym
from dispatchgym.envs.core.errors import BrokenRuleError, InputError, located, unknown
from dispatchgym.support.terminal import console, new_table, number, say

if TYPE_CHECKING:
    from dispatchgym.comparison.folder import Comparison
    from dispatchgym.results.result import Result

app = typer.Typer(
    help="Dispatching in factories: schedule, train and compare.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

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


def _pairs(assignments: list[str] | None, usage: str) -> dict[str, str]:
    pairs = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{usage}, not {assignment!r}")
        pairs[key.strip()] = value.strip()
    return pairs


def _settings(assignments: list[str] | None) -> dict[str, Any]:
    """`disruptions.mtbf=9` is an option within the setting `disruptions`."""
    settings: dict[str, Any] = {}
    for key, value in sorted(_pairs(assignments, "--set takes KEY=VALUE").items()):
        group, dot, option = key.partition(".")
        others = settings[group] if isinstance(settings.get(group), dict) else {}
        settings[group] = others | {option: value} if dot else value
    return settings


def _show_result(result: "Result") -> None:
    rows = {"instance": result.instance, "method": result.method, "objective": result.objective}
    rows |= {f"  {name}": value for name, value in result.components.items()}
    if result.gap is not None:
        rows["best known"] = f"{number(result.best_known)} (gap {result.gap:.2f}%)"
    if result.bound:
        rows["bound"] = result.bound
    if result.proven or result.interrupted:
        rows["search"] = (
            "proven optimal" if result.proven else "interrupted; this is its best so far"
        )
    rows |= {"seconds": result.seconds, "checked": "feasible" if result.feasible else "INFEASIBLE"}
    margin = max(map(len, rows))
    for name, value in rows.items():
        say(f"{name:<{margin}}  {number(value)}")


def _show_comparison(comparison: "Comparison") -> None:
    from dispatchgym.comparison.tables import ranking, troubles

    header, *rows = ranking(comparison)
    say(f"{comparison.index.name}: {'higher' if comparison.maximises else 'lower'} is better")
    console().print(new_table(header, rows))
    for line in troubles(comparison):
        say(line)


@app.command()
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
    from dispatchgym.results.result import require_writable_kind

    for path in out or ():
        require_writable_kind(path, plant)
    settings = _settings(assignments)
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
        down=_pairs(down, "--down takes NAME=UNTIL"),
    )
    _show_result(result)
    for path in out or ():
        result.save(path)


@app.command()
def check(
    file: Annotated[Path, typer.Argument(help="A result, as written or edited.")],
    instance: Annotated[str | None, typer.Option(help="Check against this instance.")] = None,
    assignments: SetOption = None,
    out: OutOption = None,
) -> None:
    """Score a result afresh. Exits with 1, naming the rule, if one is broken."""
    stored = dispatchgym.Result.read(file, instance, _settings(assignments))
    with located(file):
        result, stated = dispatchgym.check(stored), stored.objective
    _show_result(result)
    if stated is not None and number(float(stated)) != number(result.objective):
        say(f"the file states another objective: {number(stated)}")
    for path in out or ():
        result.save(path)
    if not result.feasible:
        raise typer.Exit(1)


@app.command()
def run(config: ConfigArgument, output: OutputOption = None) -> None:
    """Play the episodes of a config."""
    results = dispatchgym.run(config, output=output)
    rows = [
        [r.instance, r.method, r.seed, number(r.objective), "yes" if r.feasible else "NO"]
        for r in results
    ]
    console().print(new_table(["instance", "method", "seed", "objective", "feasible"], rows, 2))


@app.command()
def train(
    config: ConfigArgument,
    output: OutputOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")] = False,
) -> None:
    """Train a PPO policy, then run the config's comparison if it has one."""
    trained = dispatchgym.train(config, output=output, resume=resume)
    if trained.interrupted:
        say("interrupted; the same command with --resume goes on from here", stderr=True)
        raise typer.Exit(130)
    if trained.comparison:
        _show_comparison(trained.comparison)
        say(f"the report is {trained.folder / 'report.html'}")
    say(f"use the policy with --method {trained.method}")


@app.command()
def compare(
    configs: Annotated[
        list[str], typer.Argument(help="Configs, or folders of earlier comparisons.")
    ],
    output: OutputOption = None,
) -> None:
    """Compare methods on the same instances. Several comparisons share one report."""
    from dispatchgym.config import Config
    from dispatchgym.running.comparing import compare_config

    alone = len(configs) == 1
    loaded = [
        dispatchgym.Comparison.load(name)
        if Path(name, "comparison.json").is_file()
        else Config.load(name, output if alone or not output else output / Path(name).stem)
        for name in configs
    ]
    folders = [each.output if isinstance(each, Config) else each.folder for each in loaded]
    if len(set(folders)) < len(folders):
        raise InputError("two of these comparisons would share a folder; rename one")
    comparisons = []
    for each in loaded:
        done = compare_config(each, with_report=False) if isinstance(each, Config) else each
        comparisons.append(done)
        _show_comparison(done)
    page = (output or (folders[0] if alone else Path("runs"))) / "report.html"
    dispatchgym.write_report(comparisons, page)
    say(f"the report is {page}")


@app.command()
def rush(
    instance: InstanceArgument,
    method: MethodOption = "auto",
    assignments: SetOption = None,
    time_limit: TimeOption = None,
    iterations: IterationsOption = None,
    seed: SeedOption = 0,
) -> None:
    """For each job of a job shop: how much sooner it ends if rushed, and what that costs."""
    options = dispatchgym.rush_report(
        instance,
        method,
        settings=_settings(assignments),
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
    )
    header = ["job", "ends", "rushed", "sooner by", "makespan", "longer by"]
    rows = [[o.job, o.usual_end, o.rushed_end, o.gain, o.rushed_makespan, o.cost] for o in options]
    console().print(new_table(header, rows))


@app.command()
def template(
    plant: PlantArgument,
    file: Annotated[Path, typer.Argument(help="A new .xlsx or .csv file; for lines, or a folder.")],
    example: Annotated[str | None, typer.Option(help="Which of the plant's examples.")] = None,
) -> None:
    """Write a filled example of a plant's input, to edit."""
    dispatchgym.template(plant, file, example)
    say(f"edit {file}, then run: dispatchgym solve {plant} {file}")


@app.command()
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


@app.command("list")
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


def main() -> None:
    try:
        app(prog_name="dispatchgym")
    except InputError as error:
        say(f"error: {error}", stderr=True)
        sys.exit(2)
    except BrokenRuleError as error:
        say(f"broken rule: {error}", stderr=True)
        sys.exit(1)
