"""The command line."""

from dispatchgym.cli.commands import app, main

__all__ = ["app", "main"]
