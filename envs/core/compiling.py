"""How code is compiled and timed.

Compiled code never allocates: Python makes every array and passes it in. That lets Numba drop
reference counting, which otherwise costs more than a dispatch decision does.
"""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from dispatchgym.envs.core.native.compile_cache import SourceAwareCache
from dispatchgym.envs.core.native.linking import EntryCompiler, HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an index in compiled code, where `int` would keep it narrow or unsigned.
signed = cast(Callable[[Any], int], np.int64)

LONG_COMPILATION = 2.0  # seconds

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},  # quick min and max; arithmetic stays exact
    "no_cfunc_wrapper": True,
}
_HELPER = _OPTIONS | {"pipeline_class": HelperCompiler}
_implementations: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


def compiled(function: Function) -> Function:
    """An entry point from Python, cached on disk. It releases the GIL."""
    dispatcher = numba.njit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles anew
        dispatcher._cache = SourceAwareCache(function, _implementations)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A small helper of compiled code. From Python it runs as plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_HELPER)(function))


def view(function: Function) -> Function:
    """A helper that gives part of an array, which without reference counts only inlining allows."""
    return cast(Function, register_jitable(inline="always", _nrt=True)(function))


def subroutine(function: Function) -> Function:
    """A helper of compiled code that is too large to copy into each caller."""
    # Left unset, the option would be inherited from an `inlined` caller.
    return cast(Function, register_jitable(forceinline=False, **_HELPER)(function))


def hook(declaration: Function) -> Function:
    """Declare a compiled function whose body the class of its first argument selects.

    Numba cannot cache a function that takes functions as arguments. With hooks one loop serves
    every plant and is still cached.
    """

    def select(*arguments: Any) -> Callable[..., Any]:
        return _implementations[declaration, arguments[0].instance_class]

    overload(declaration, jit_options=_HELPER, strict=False)(select)
    return declaration


def optional_hook(declaration: Function) -> Function:
    """A hook whose own body serves the classes that give it none."""

    def select(*arguments: Any) -> Callable[..., Any]:
        return _implementations.get((declaration, arguments[0].instance_class), declaration)

    overload(declaration, jit_options=_HELPER, strict=False)(select)
    return declaration


def implements(declaration: Callable[..., Any], first: type) -> Callable[[Function], Function]:
    """Give a hook its body for calls whose first argument is of the class `first`."""

    def register(function: Function) -> Function:
        _implementations[declaration, first] = function
        return subroutine(function)

    return register


class _CompileTimer(event.Listener):
    """Adds up the time in which any thread compiles or loads compiled code.

    The garbage collector rests meanwhile: it would take a tenth of that time, or more with torch.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()  # Numba sends its events from outside its own lock
        self.seconds = 0.0
        self.depth = 0
        self.since = 0.0
        self.collected = True

    def on_start(self, _: Any) -> None:
        with self.lock:
            if self.depth == 0:
                self.since, self.collected = time.perf_counter(), gc.isenabled()
                gc.disable()
            self.depth += 1

    def on_end(self, _: Any) -> None:
        with self.lock:
            if self.depth == 1:
                if self.collected:
                    gc.enable()
                    if time.perf_counter() - self.since > LONG_COMPILATION:
                        gc.collect()  # or its garbage would be collected on a method's time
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
    with _timer.lock:
        return (_timer.since if _timer.depth else time.perf_counter()) - _timer.seconds
