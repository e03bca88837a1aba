"""`train` and `compare` are killed at random moments, and resumed until they are through."""

import csv
import json
import os
import random
import signal
import sys
import threading

import pytest
import yaml
from matplotlib.image import imread
from safetensors.numpy import load_file

import dispatchgym
from dispatchgym import Comparison
from dispatchgym.agents.playing.policy import Policy
from faults import forked, needs_posix, snapshot, tiny_training
from support import outcomes

pytestmark = needs_posix
FILE_EVENTS = ("open", "os.rename", "os.remove")


def is_killed(work, folder, rng, most_steps):
    """The kill comes within a millisecond of a random step of writing, where it hurts most."""
    steps, delay = iter(range(rng.randrange(most_steps), -1, -1)), rng.random() / 1000

    def count_down(event, arguments):
        if event in FILE_EVENTS and str(folder) in str(arguments[0]):
            reading = event == "open" and arguments[1] == "r"
            if not reading and next(steps, None) == 0:
                threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()

    def watched():
        sys.addaudithook(count_down)
        work()

    with forked(watched) as wait:
        code = wait()
    assert code in (0, -signal.SIGKILL)
    return code != 0


def assert_whole(folder):
    for path, content in snapshot(folder).items():
        match path.suffix:
            case ".safetensors":
                assert load_file(path)
            case ".json":
                assert json.loads(content)["format"]
            case ".yaml":
                assert yaml.safe_load(content)["output"] == "."
            case ".png":
                assert imread(path).size
            case ".csv":
                header, *rows = csv.reader(content.decode().splitlines())
                assert {len(row) for row in rows} == {len(header)}
            case ".html":
                assert content.rstrip().endswith(b"</html>")
            case ".md" | ".tex":
                assert content.endswith((b"|\n", b"\\end{tabular}\n"))


@pytest.mark.parametrize("seeds", [[0], [0, 1]])
def test_a_training_that_is_killed_again_and_again_ends_complete(tmp_path, seeds):
    rng, folder = random.Random(len(seeds)), tmp_path / "run"
    # With two seeds, the kills also meet a finished run that is being given one more.
    dispatchgym.train(tiny_training(), output=folder if seeds[1:] else tmp_path / "warm-up")
    config, kills = tiny_training(seeds=seeds, steps=64, validations=4), 0

    def resume():
        return dispatchgym.train(config, output=folder, resume=True)

    while kills < 6 and is_killed(resume, folder, rng, most_steps=8 + 4 * kills):
        kills += 1
        assert_whole(folder)
    run = resume()
    assert kills >= 3
    assert_whole(folder)
    for seed in seeds:
        steps = [point.steps for point in run.curves[seed]]
        assert steps == sorted(set(steps))
        assert (steps[0], steps[-1]) == (0, 64)
    best = min(seeds, key=lambda seed: min(point.loss for point in run.curves[seed]))
    assert Policy.load(folder / "policy.safetensors").metadata.seed == best
    assert not list(folder.rglob("*.tmp"))


def test_a_comparison_that_is_killed_again_and_again_ends_the_same(tmp_path):
    section = {"instances": {"generator": "random", "count": 5}, "iterations": 3, "pictures": 0}
    section["methods"] = ["greedy", "random", "priority-sampling"]
    config = {"plant": "jobshop", "cores": 1, "compare": section}
    whole = dispatchgym.compare(config, output=tmp_path / "whole")
    rng, folder, kills, saved = random.Random(0), tmp_path / "killed", 0, {}

    def resume():
        return dispatchgym.compare(config, output=folder)

    while kills < 8 and is_killed(resume, folder, rng, most_steps=16):
        kills += 1
        assert_whole(folder)
        assert saved.items() <= (saved := snapshot(folder / "runs")).items()
    resume()
    assert kills >= 3
    assert saved
    assert saved.items() <= snapshot(folder).items()
    assert outcomes(Comparison.load(folder)) == outcomes(whole)
    assert_whole(folder)
    assert not list(folder.rglob("*.tmp"))
