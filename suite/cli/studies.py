"""The commands that take a config."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import dispatchgym
from dispatchgym.cli.arguments import ConfigArgument, OutputOption
from dispatchgym.envs.core.errors import InputError
from dispatchgym.support.terminal import console, new_table, number, say

if TYPE_CHECKING:
    from dispatchgym.comparison.folder import Comparison


def _show_comparison(comparison: "Comparison") -> None:
    from dispatchgym.comparison.tables import ranking, sweep, troubles

    header, *rows = ranking(comparison)
    say(f"{comparison.index.name}: {'higher' if comparison.maximises else 'lower'} is better")
    console().print(new_table(header, rows))
    if comparison.trends:
        header, *rows = sweep(comparison)
        console().print("", new_table(header, rows, 2))
    for line in troubles(comparison):
        say(line)


def run(config: ConfigArgument, output: OutputOption = None) -> None:
    """Play the episodes of a config."""
    results = dispatchgym.run(config, output=output)
    rows = [
        [r.instance, r.method, r.seed, number(r.objective), "yes" if r.feasible else "NO"]
        for r in results
    ]
    console().print(new_table(["instance", "method", "seed", "objective", "feasible"], rows, 2))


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


def compare(
    configs: Annotated[
        list[str], typer.Argument(help="Configs, or folders of earlier comparisons.")
    ],
    output: OutputOption = None,
) -> None:
    """Compare methods on the same instances. Several comparisons share one report."""
    from dispatchgym.comparison.folder import INDEX_FILE
    from dispatchgym.config import Config
    from dispatchgym.envs.formats.files import holding, require_writable
    from dispatchgym.running.comparing import compare_config

    alone = len(configs) == 1
    loaded = [
        dispatchgym.Comparison.load(name)
        if Path(name, INDEX_FILE).is_file()
        else Config.load(name, output if alone or not output else output / Path(name).stem)
        for name in configs
    ]
    folders = [each.output if isinstance(each, Config) else each.folder for each in loaded]
    if len(set(folders)) < len(folders):
        raise InputError("two of these comparisons would share a folder; rename one")
    page = (output or (folders[0] if alone else Path("runs"))) / "report.html"
    comparisons = []
    with ExitStack() as locks:
        for each in loaded:
            if isinstance(each, Config):
                locks.enter_context(holding(each.output))
        require_writable(page)
        for each in loaded:
            done = compare_config(each, with_report=False) if isinstance(each, Config) else each
            comparisons.append(done)
            _show_comparison(done)
        dispatchgym.write_report(comparisons, page)
    say(f"the report is {page}")
