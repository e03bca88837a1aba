"""Commands lose no file and give one message when a pipe closes, or disk or memory run out."""

import errno
import os
import sys
from pathlib import Path

import pytest

import dispatchgym
from dispatchgym.cli import main
from plans import two_jobs


@pytest.fixture
def solving(monkeypatch):
    """Puts a function in the place of the search."""
    return lambda search: monkeypatch.setattr(dispatchgym, "solve", search, raising=False)


def run_into(output, monkeypatch):
    """The exit code of a `check` that prints to this stream."""
    two_jobs(("\u8f66", "\u8eab")).save("plan.json")
    monkeypatch.setattr(sys, "argv", ["dispatchgym", "check", "plan.json", "--out", "plan.csv"])
    with monkeypatch.context() as patched, pytest.raises(SystemExit) as stop:
        patched.setattr(sys, "stdout", output)
        main()
    assert Path("plan.csv").is_file()
    return stop.value.code


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("taken.json", "taken.json: cannot be written"),
        ("orders.csv/plan.json", "is not a folder"),
        ("./orders.csv", "this is your input"),
    ],
)
def test_an_output_that_cannot_be_is_refused_before_the_search(cli, solving, out, message):
    solving(lambda *_, **__: pytest.fail("it searched"))
    Path("taken.json").mkdir()
    Path("orders.csv").write_text("order,hours\nA,1\n")
    outcome = cli("solve", "lines", "orders.csv", "--out", out)
    assert outcome.code == 2
    assert message in outcome.err


def test_one_file_that_fails_costs_neither_the_others_nor_the_summary(cli, solving):
    solving(lambda *_, **__: Path("a.csv").mkdir() or two_jobs())
    outcome = cli("solve", "jobshop", "cnc", "--out", "a.csv", "--out", "b.csv")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert "a.csv: cannot be written" in outcome.err
    assert outcome.out.startswith("All done")
    assert outcome.out.endswith("wrote b.csv\n")


def test_a_closed_pipe_is_no_failure(cli, monkeypatch, capsys):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert run_into(pipe, monkeypatch) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_lost_to_a_full_disk_is_one(cli, monkeypatch, capsys):
    with Path("/dev/full").open("w") as full:
        assert run_into(full, monkeypatch) == 2
    message = "error: the output cannot be written (no space left on device)\n"
    assert capsys.readouterr().err == message


def test_names_that_the_terminal_cannot_show_are_spelt_out(cli, monkeypatch):
    with Path("log").open("w", encoding="ascii") as log:
        assert run_into(log, monkeypatch) == 0
    assert "\\u8eab" in Path("log").read_text()


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MemoryError(), "not enough memory"),
        (ImportError("lib.so: failed to map segment from shared object"), "not enough memory"),
        (OSError(errno.ENOSPC, "No space left on device", "log"), "log: no space left on device"),
    ],
)
def test_a_machine_that_runs_out_gets_one_message(cli, solving, error, message):
    def search(*_, **__):
        raise error

    solving(search)
    outcome = cli("solve", "jobshop", "cnc")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err


def test_a_fault_of_the_program_keeps_its_traceback(cli, solving):
    solving(lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cli("solve", "jobshop", "cnc")
