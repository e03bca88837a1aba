"""Watching a search: a progress bar, and Ctrl-C that asks for the best so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dispatchgym.baselines.budget import Log
from dispatchgym.support.terminal import number, progress_bar


@contextmanager
def stopped_by_ctrl_c(*events: threading.Event) -> Iterator[None]:
    """The first Ctrl-C sets the events, to end work in good order; a second interrupts."""
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for event in events:
            event.set()

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def showing_progress(log: Log, label: str, sign: int) -> Iterator[None]:
    bar, done = progress_bar(), threading.Event()

    def follow() -> None:
        if done.wait(0.3):  # a rule is over before a bar would be of use
            return
        with bar:
            task = bar.add_task(label, total=1)
            while not done.wait(0.2):
                best = f": best {number(sign * log.best)}" if log.trace else ""
                bar.update(task, completed=log.used, description=label + best)

    if bar.disable:
        yield
        return
    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()
