"""Finding a method by its name."""

from importlib import import_module
from pathlib import Path

from dispatchgym.agents.decoding import play_policy
from dispatchgym.agents.policy import Policy
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method
from dispatchgym.envs.errors import InputError, located, unknown
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.records import Array

POLICY_FILE = "policy.safetensors"


def baselines_of(plant: str) -> dict[str, Method]:
    return import_module(f"dispatchgym.baselines.{plant}").METHODS


def find_method(plant: str, name: str) -> Method:
    """A baseline, or `ppo:PATH` for a policy file or the run folder that holds one."""
    kind, _, location = name.partition(":")
    if kind == "ppo":
        if not location:
            raise InputError("name the policy to use: ppo:PATH, with a run folder of `train`")
        return _policy_method(Path(location))
    methods = baselines_of(plant)
    if name not in methods:
        raise unknown(f"{plant} method", name, [*methods, "ppo:PATH"])
    return methods[name]


def _policy_method(path: Path) -> Method:
    policy = Policy.load(path / POLICY_FILE if path.is_dir() else path)

    def decide(problem: Problem, budget: Budget) -> Array:
        with located(path):
            return play_policy(policy, [problem])[0][0]

    return Method("a trained policy, one greedy pass", decide)
