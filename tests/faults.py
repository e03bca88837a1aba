"""Small runs, and the faults that tests put them through."""

import os
import signal
import sys
import warnings
from contextlib import contextmanager

import pytest

needs_posix = pytest.mark.skipif(os.name != "posix", reason="it uses signals, fork and limits")


def tiny_training(**changes):
    train = {
        "steps": 32,
        "validations": 2,
        "validation_instances": 4,
        "threads": 1,
        "instances": {"generator": "random", "options": {"jobs": 4, "machines": 3}},
        "ppo": {"envs": 4, "rollout": 4},
    }
    return {"plant": "jobshop", "train": train | changes}


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@contextmanager
def forked(work):
    """Gives a function that waits for the child's exit code. A fork starts with all compiled."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            work()
            os._exit(0)
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
    codes = []

    def wait():
        codes.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        return codes[0]

    try:
        yield wait
    finally:
        if not codes:
            os.kill(child, signal.SIGKILL)
            wait()


@contextmanager
def little_room(size):
    """As on a disk that is nearly full, no file can grow past `size` bytes."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def ctrl_c_heard():
    """Tests that run in the background start with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
