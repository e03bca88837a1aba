"""The two errors that reach users, and helpers that word them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from typing import Any

NO_MEMORY = "there is not enough memory"
# How libraries that raise no MemoryError say it: torch, C++, the loader and Python's threads.
_MEMORY_WORDS = (
    "allocate memory",
    "out of memory",
    "bad_alloc",
    "failed to map segment",
    "can't start new thread",
)


class InputError(ValueError):
    """A file, name or setting cannot be used. The message says where and why."""


class BrokenRuleError(ValueError):
    """A schedule breaks a rule of its plant. The message names the first one."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest that is."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from {', '.join(choices) or 'none'}")


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put `where` in front of an `InputError` that does not start with it yet."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(where)):
            raise
        raise InputError(f"{where}: {error}") from None


def import_extra(module: str, extra: str) -> Any:
    """A module that an optional part of the install provides."""
    try:
        return import_module(module)
    except ImportError as error:
        if is_lack_of_memory(error):
            raise
        raise InputError(
            f"this needs {module.partition('.')[0]}, which is not installed; "
            f'run: pip install "dispatchgym[{extra}]"'
        ) from None


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Whether `error`, or one that led to it, comes from having too little memory."""
    if error is None or isinstance(error, InputError | BrokenRuleError):
        return False
    if isinstance(error, MemoryError) or any(word in str(error).lower() for word in _MEMORY_WORDS):
        return True
    return is_lack_of_memory(error.__cause__ or error.__context__)


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))
