"""Comparisons and trainings on a real Ray, which these tests start on 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import dispatchgym
from dispatchgym import Comparison, InputError
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import load_shipped
from dispatchgym.running import backends
from support import outcomes

pytest.importorskip("ray")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are found through /proc")

HEAD = """
import sys, ray
context = ray.init(address="local", num_cpus=2, include_dashboard=False, object_store_memory=10**8)
print("at", context.address_info["gcs_address"], flush=True)
sys.stdin.read()
"""


@pytest.fixture
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    # Without this file Ray asks cloud metadata services where it runs, even with statistics off.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    env = os.environ | {
        "HOME": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # keeps Ray on the loopback address
        "RAY_AUTH_MODE": "disabled",
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HEAD], env=env, cwd=home, **pipes) as head:
        address = next(line for line in head.stdout if line.startswith("at ")).split()[1]
        assert address.startswith("127.0.0.1:")
        yield address, env
        head.communicate()


def start(verb, content, cluster, folder):
    address, env = cluster
    (folder / "c.yaml").write_text(json.dumps(content | {"backend": "ray", "address": address}))
    command = [sys.executable, "-m", "dispatchgym", verb, "c.yaml"]
    return subprocess.Popen(command, cwd=folder, env=env)


def busy_workers(home):
    """Of our own cluster, which alone runs in that folder."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "cwd").resolve() == Path(home).resolve():
                title = (process / "cmdline").read_bytes()
                yield from [int(process.name)] * title.startswith(b"ray::attempt")
        except OSError:
            continue


def test_ray_gives_the_local_results_though_a_worker_is_killed_and_files_vanish(cluster, tmp_path):
    dispatchgym.template("jobshop", tmp_path / "mine.csv")
    load_shipped("jobshop").save(tmp_path / "mine.safetensors")
    section = {
        "instances": ["mine.csv", {"generator": "random", "count": 4}],
        "methods": ["tabu", "auto", "ppo:mine.safetensors"],
        "iterations": 60,
        "pictures": 0,
    }
    content = {"plant": "jobshop", "compare": section}
    (tmp_path / "local.yaml").write_text(json.dumps(content))
    local = dispatchgym.compare(tmp_path / "local.yaml", output=tmp_path / "local")
    with start("compare", content, cluster, tmp_path) as driver:
        while not (workers := list(busy_workers(cluster[1]["HOME"]))):
            assert driver.poll() is None
            time.sleep(0.01)
        os.kill(workers[0], signal.SIGKILL)
        for name in "mine.csv", "mine.safetensors":
            (tmp_path / name).unlink()
    assert driver.returncode == 0
    assert outcomes(Comparison.load(tmp_path / "runs/c")) == outcomes(local)

    train = {
        "steps": 256,
        "seeds": [1, 2],
        "threads": 1,
        "validation_instances": 2,
        "ppo": {"envs": 8, "rollout": 16},
    }
    content = {"plant": "jobshop", "train": train}
    with start("train", content, cluster, tmp_path) as driver:
        dispatchgym.train(content, output=tmp_path / "local")
    assert driver.returncode == 0
    for name in "", "seed-1", "seed-2":
        here, there = (tmp_path / run / name / "policy.safetensors" for run in ("local", "runs/c"))
        assert Policy.load(here).digest == Policy.load(there).digest


class Starving:
    """Stands in for a cluster without a GPU whose memory monitor kills every job."""

    def __init__(self):
        import ray

        self.exceptions, self.submitted = ray.exceptions, []

    def is_initialized(self):
        return True

    def nodes(self):
        return [
            {"Alive": True, "Resources": {"CPU": 4.0}},
            {"Alive": False, "Resources": {"GPU": 1}},
        ]

    def remote(self, max_retries):
        assert max_retries == 0, "with any other number, Ray retries memory kills forever"
        task = SimpleNamespace(remote=lambda job, _: self.submitted.append(job) or object())
        return lambda function: SimpleNamespace(options=lambda **_: task)

    def wait(self, running):
        return running[:1], running[1:]

    def get(self, reference):
        raise self.exceptions.OutOfMemoryError("killed")


def test_memory_kills_count_as_attempts_and_a_missing_gpu_is_refused(monkeypatch, tmp_path):
    ray = Starving()
    monkeypatch.setattr(backends, "import_extra", lambda *_: ray)
    config = {"plant": "jobshop", "backend": "ray", "run": {"instances": "cnc", "method": "exact"}}
    with pytest.raises(InputError, match="died 4 times; there is not enough memory"):
        dispatchgym.run(config, output=tmp_path)
    assert [job.cores for job in ray.submitted] == [4] * 4
    with pytest.raises(InputError, match=r"no node of the Ray cluster .* has a GPU"):
        dispatchgym.train(config | {"train": {"device": "cuda"}}, output=tmp_path)
