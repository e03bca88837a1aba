"""The `--out` files of a command: checked before the work, and written before any printing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.files import require_writable
from dispatchgym.results.result import Result, require_writable_kind
from dispatchgym.support.terminal import say


def require_outputs(paths: Sequence[Path], plant: str, instance: str | None) -> None:
    """Raise `InputError` if one cannot be written, or is the file that holds the instance."""
    for path in paths:
        require_writable_kind(path, plant)
        require_writable(path)
        if instance and path.resolve() == Path(instance).resolve():
            raise InputError(f"{path}: this is your input; give --out another name")


@contextmanager
def saved(result: Result, paths: Sequence[Path]) -> Iterator[None]:
    """Write all files that can be, run the block, and only then raise the first failure."""
    written: list[str] = []
    failures: list[Exception] = []
    # The JSON file comes first: it is the quickest, and `check` makes the others from it.
    for path in sorted(dict.fromkeys(paths), key=lambda path: path.suffix.lower() != ".json"):
        try:
            result.save(path)
            written.append(str(path))
        except InputError as error:
            named = str(error).startswith(str(path))
            failures.append(error if named else InputError(f"{path}: {error}"))
        except Exception as error:
            failures.append(error)
    yield
    if written:
        say(f"\nwrote {', '.join(written)}")
    if failures:
        raise failures[0]
