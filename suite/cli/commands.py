"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys

import typer

from dispatchgym.cli import catalogue, plans, studies
from dispatchgym.envs.core.errors import BrokenRuleError, InputError
from dispatchgym.support.terminal import say

app = typer.Typer(
    help="Dispatching in factories: schedule, train and compare.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(plans.solve, plans.check, studies.run, studies.train, studies.compare, plans.rush),
    *(catalogue.template, catalogue.fetch),
):
    app.command()(command)
app.command("list")(catalogue.list_available)


def main() -> None:
    try:
        app(prog_name="dispatchgym")
    except InputError as error:
        say(f"error: {error}", stderr=True)
        sys.exit(2)
    except BrokenRuleError as error:
        say(f"broken rule: {error}", stderr=True)
        sys.exit(1)
