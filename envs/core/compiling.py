"""How code is compiled, cached and timed.

Compiled code never allocates: Python makes every array and passes it in. That lets Numba drop
reference counting, which otherwise costs more than a dispatch decision does.
"""

import hashlib
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import caching, event
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an index in compiled code, where `int` would keep it narrow or unsigned.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},  # quick min and max; arithmetic stays exact
    "no_cfunc_wrapper": True,
}
_COMPILED_SOURCE = re.compile(rb"@(compiled|inlined|subroutine|implements|\w*hook)|NamedTuple|Enum")
_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_implementations: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk. It releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles anew
        dispatcher._cache = _SourceAwareCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A small helper of compiled code. From Python it runs as plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """A helper that gives part of an array, which without reference counts only inlining allows."""
    return cast(Function, register_jitable(inline="always", _nrt=True)(function))


def subroutine(function: Function) -> Function:
    """A helper of compiled code that is too large to copy into each caller."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def hook(declaration: Function) -> Function:
    """Declare a compiled function whose body the class of its first argument selects.

    Numba cannot cache a function that takes functions as arguments. With hooks one loop serves
    every plant and is still cached.
    """

    def select(*arguments: Any) -> Callable[..., Any]:
        return _implementations[declaration, arguments[0].instance_class]

    overload(declaration, jit_options=_OPTIONS, strict=False)(select)
    return declaration


def optional_hook(declaration: Function) -> Function:
    """A hook whose own body serves the classes that give it none."""

    def select(*arguments: Any) -> Callable[..., Any]:
        return _implementations.get((declaration, arguments[0].instance_class), declaration)

    overload(declaration, jit_options=_OPTIONS, strict=False)(select)
    return declaration


def implements(declaration: Callable[..., Any], first: type) -> Callable[[Function], Function]:
    """Give a hook its body for calls whose first argument is of the class `first`."""

    def register(function: Function) -> Function:
        _implementations[declaration, first] = function
        return subroutine(function)

    return register


def _tuple_classes(kind: Any) -> Iterator[type]:
    if isinstance(kind, types.BaseNamedTuple):
        yield kind.instance_class
        for member in kind:
            yield from _tuple_classes(member)


@cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path and path.endswith(".py") else b""


@cache
def _compiled_imports(module: str) -> tuple[str, ...]:
    """The modules with compiled code that a module imports, from its own package or this one."""
    names = []
    for package, members in _IMPORT.findall(_source(module)):
        names += [package, *(b"%s.%s" % (package, m) for m in re.findall(rb"\w+", members))]
    roots = {module.partition(".")[0], __name__.partition(".")[0]}
    own = (name for name in map(bytes.decode, names) if name.partition(".")[0] in roots)
    return tuple(name for name in own if _COMPILED_SOURCE.search(_source(name)))


def _digest_of_callees(function: Callable[..., Any], classes: set[type]) -> str:
    """Of all modules that a call can reach, through imports and through these classes' hooks."""
    reached: set[str] = set()
    waiting = [function.__module__, *(kind.__module__ for kind in classes)]
    while waiting:
        module = waiting.pop()
        if module not in reached:
            reached.add(module)
            waiting += _compiled_imports(module)
            waiting += [
                body.__module__
                for (declaration, kind), body in _implementations.items()
                if declaration.__module__ == module and kind in classes
            ]
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).hexdigest()


class _SourceAwareCache(caching.FunctionCache):
    """Numba's cache, made to notice changes in the files that a function calls into.

    Each signature has files of its own, so processes that compile side by side cannot
    overwrite each other's entries.
    """

    def _select_file(self, signature: Any) -> None:
        classes = {own for kind in signature for own in _tuple_classes(kind)}
        label = hashlib.sha256(str(signature).encode()).hexdigest()[:12]
        self._cache_file = caching.IndexDataCacheFile(
            cache_path=self._cache_path,
            filename_base=f"{self._impl.filename_base}-{label}",
            source_stamp=_digest_of_callees(self._py_func, classes),
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        self._select_file(signature)
        loaded = super().load_overload(signature, target_context)
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, signature: Any, data: Any) -> None:
        self._select_file(signature)
        super().save_overload(signature, data)


@cache
def _announce_compiling() -> None:
    print("dispatchgym: compiling for this machine; later runs skip this", file=sys.stderr)


class _CompileTimer(event.Listener):
    """Adds up the time in which any thread compiles or loads compiled code."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.depth = 0
        self.since = 0.0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        if self.depth == 1:
            self.seconds += time.perf_counter() - self.since
        self.depth -= 1


_timer = _CompileTimer()
event.register("numba:compiler_lock", _timer)


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For other start-up work, such as importing a solver."""
    _timer.on_start(None)
    try:
        yield
    finally:
        _timer.on_end(None)


def work_clock() -> float:
    """Wall-clock seconds that stand still during compilation."""
    return (_timer.since if _timer.depth else time.perf_counter()) - _timer.seconds
