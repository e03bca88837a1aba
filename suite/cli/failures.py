"""How a command ends when something goes wrong: with one true message, and no traceback."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from dispatchgym.envs.core.errors import NO_MEMORY, BrokenRuleError, InputError, is_lack_of_memory
from dispatchgym.support.terminal import say

BROKEN_RULE, CANNOT_BE_DONE = 1, 2  # exit codes


class _Outlet:
    """A stream whose failure does not end the command, so that its files are still written."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = cast(Any, stream) or open(os.devnull, "w")  # noqa: PTH123, SIM115
        self.failure: OSError | None = None
        with suppress(AttributeError, ValueError):
            self._stream.reconfigure(errors="backslashreplace")  # for names in other scripts

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # or Python's last flush fails


def _ending(error: Exception) -> tuple[str, int] | None:
    """The message and the exit code; None for a fault of the program, which keeps its traceback."""
    if is_lack_of_memory(error):
        advice = "free some, or use a smaller instance or fewer cores"
        return f"error: {NO_MEMORY}; {advice}", CANNOT_BE_DONE
    if isinstance(error, BrokenRuleError):
        return f"broken rule: {error}", BROKEN_RULE
    if isinstance(error, InputError):
        return f"error: {error}", CANNOT_BE_DONE
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"error: {where}{error.strerror.lower()}", CANNOT_BE_DONE
    return None


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {message}", stderr=True)


@contextmanager
def ending_plainly() -> Iterator[None]:
    """A reader that has gone, as in `| head`, is no failure; output lost to a full disk is one."""
    output, errors = _Outlet(sys.stdout), _Outlet(sys.stderr)
    with (
        redirect_stdout(cast(TextIO, output)),
        redirect_stderr(cast(TextIO, errors)),
        warnings.catch_warnings(),
    ):
        warnings.showwarning = _show_warning
        try:
            yield
            return
        except SystemExit as stop:
            output.flush()
            if stop.code or isinstance(output.failure, BrokenPipeError | None):
                raise
            cause = (output.failure.strerror or "it failed").lower()
            ending = f"error: the output cannot be written ({cause})", CANNOT_BE_DONE
        except Exception as error:
            if (found := _ending(error)) is None:
                raise
            ending = found
        say(ending[0], stderr=True)  # only now is the memory free that the traceback held
        sys.exit(ending[1])
