"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from typing import Annotated

import typer

import dispatchgym
from dispatchgym.cli import catalogue, plans, studies
from dispatchgym.cli.failures import ending_plainly
from dispatchgym.support.terminal import say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(plans.solve, plans.check, studies.run, studies.train, studies.compare, plans.rush),
    *(catalogue.template, catalogue.fetch, catalogue.schema),
):
    app.command()(command)
app.command("list")(catalogue.list_available)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"dispatchgym {dispatchgym.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Dispatching in factories: schedule, train and compare."""


def main() -> None:
    """Run the command in `sys.argv`. Exits with 1 for a broken rule, and with 2 for bad input."""
    with ending_plainly():
        app(prog_name="dispatchgym")
