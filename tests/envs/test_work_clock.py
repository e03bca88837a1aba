import gc
import threading
import time

from dispatchgym.envs.core import compiling
from dispatchgym.envs.core.compiling import off_the_clock, work_clock


def test_the_clock_stands_still_during_start_up_work():
    with off_the_clock():
        stood_at = work_clock()
        with off_the_clock():
            time.sleep(0.01)
        assert work_clock() == stood_at
    assert work_clock() >= stood_at


def test_the_clock_never_runs_back_when_one_thread_compiles_as_another_ends(monkeypatch):
    started, may_end = threading.Event(), threading.Event()

    def compile_too():
        with off_the_clock():
            started.set()
            may_end.wait()

    other = threading.Thread(target=compile_too)

    def collect_slowly():
        if other.ident is None:
            other.start()
            started.wait(0.1)

    monkeypatch.setattr(compiling, "LONG_COMPILATION", 0)
    monkeypatch.setattr(gc, "collect", collect_slowly)
    before = work_clock()
    with off_the_clock():
        time.sleep(0.01)
    may_end.set()
    other.join()
    assert work_clock() >= before
    assert gc.isenabled()
