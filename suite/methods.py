"""Finding a method by its name."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from dispatchgym import guided
from dispatchgym.agents.decoding import play_policy
from dispatchgym.agents.policy import Policy
from dispatchgym.agents.shipped import shipped_for
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method
from dispatchgym.envs.errors import located, unknown
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.records import Array

POLICY_FILE = "policy.safetensors"
PolicyFor = Callable[[Problem], Policy]


def _one_pass(policy: Policy, problem: Problem, budget: Budget) -> Array:
    return play_policy(policy, [problem])[0][0]


def _search(policy: Policy, problem: Problem, budget: Budget) -> Array:
    # A sampled day of the store strays hundreds of times, so there only a beam keeps the gains.
    return (guided.guided_beam if problem.plant.name == "pbs" else guided.sample)(
        policy, problem, budget
    )


_LEARNED = {
    "ppo": ("a learned policy, one greedy pass; ppo:PATH for your own", _one_pass),
    "ppo-search": ("the policy guiding samples or a beam; also takes :PATH", _search),
}


def policy_source(location: str) -> PolicyFor:
    """The policy in a file or run folder, or with no location the shipped one."""
    if not location:
        return shipped_for
    path = Path(location)
    policy = Policy.load(path / POLICY_FILE if path.is_dir() else path)

    def fitting(problem: Problem) -> Policy:
        with located(path):
            return policy.fitted(problem)

    return fitting


def _learned(kind: str, location: str) -> Method:
    (summary, play), policy_for = _LEARNED[kind], policy_source(location)
    return Method(summary, lambda problem, budget: play(policy_for(problem), problem, budget))


def methods_of(plant: str) -> dict[str, Method]:
    baselines = import_module(f"dispatchgym.baselines.{plant}").METHODS
    return baselines | {kind: _learned(kind, "") for kind in _LEARNED}


def find_method(plant: str, name: str) -> Method:
    kind, _, location = name.partition(":")
    if kind in _LEARNED:
        return _learned(kind, location)
    methods = methods_of(plant)
    if name not in methods:
        raise unknown(f"{plant} method", name, methods)
    return methods[name]
