"""Finding a method by its name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import dispatchgym.methods.guided as guided
from dispatchgym.agents.playing.decoding import play_policy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import load_shipped, shipped_for, shipped_names
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method, Search
from dispatchgym.baselines.reacting import reacting
from dispatchgym.config import UNDISTURBED, split_name
from dispatchgym.envs.core.errors import located, unknown
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.registry import is_outside, travels
from dispatchgym.methods.plants import baselines_of, follower_of
from dispatchgym.methods.registered import is_installed, registered_method, registered_methods

POLICY_FILE = "policy.safetensors"
PolicyFor = Callable[[Problem], Policy]


def _one_pass(policy: Policy, problem: Problem, budget: Budget) -> Array:
    return play_policy(policy, [problem])[0][0]


def _search(policy: Policy, problem: Problem, budget: Budget) -> Array:
    return (guided.sample if problem.plant.samples_pay else guided.guided_beam)(
        policy, problem, budget
    )


_LEARNED = {
    "ppo": ("a learned policy, one greedy pass; ppo:PATH for your own", _one_pass),
    "ppo-search": ("the policy guiding samples or a beam; also takes :PATH", _search),
}


def load_policy(location: str) -> Policy:
    """The policy in a file or run folder, or else the shipped one of that name."""
    path = Path(location)
    if location in shipped_names() and not path.exists():
        return load_shipped(location)
    return Policy.load(path / POLICY_FILE if path.is_dir() else path)


def _learned(kind: str, policy_for: PolicyFor) -> Method:
    summary, play = _LEARNED[kind]
    return (Method if kind == "ppo" else Search)(
        summary, lambda problem, budget: play(policy_for(problem), problem, budget)
    )


def built_in_methods(plant: str) -> dict[str, Method]:
    baselines = baselines_of(plant)
    methods = baselines.METHODS | {kind: _learned(kind, shipped_for) for kind in _LEARNED}
    if hasattr(baselines, "guided_auto"):
        methods["auto"] = baselines.guided_auto(
            partial(guided.shipped_beam, baselines.searches.beam)
        )
    auto = methods["auto"]
    return methods | {"auto": replace(auto, decide=guided.from_shipped_plan(auto.decide))}


def methods_of(plant: str) -> dict[str, Method]:
    """A plant's methods by name: the built-in ones, and then those of users."""
    built_in = built_in_methods(plant)
    return built_in | {n: own for n, own in registered_methods(plant).items() if n not in built_in}


@dataclass(frozen=True)
class NamedMethod:
    """A method by its name, with the policy that the name points to. It needs no file.

    `solve` and `compare` take it in the place of a name.
    """

    plant: str
    name: str
    way: str = ""  # of meeting a disturbed day
    location: str = ""
    policy: Policy | None = None

    @classmethod
    def parse(cls, plant: str, text: str) -> Self:
        way, name, location = split_name(text)
        if location not in ("", *UNDISTURBED):
            return cls(plant, name, way, location, load_policy(location))
        if name not in methods_of(plant):
            raise unknown(f"{plant} method", name, methods_of(plant))
        return cls(plant, name, way, location)

    @property
    def __name__(self) -> str:
        """As a user would write it."""
        return ":".join(filter(None, (self.way, self.name, self.location)))

    def policy_for(self, problem: Problem) -> Policy:
        if self.policy is None:
            return shipped_for(problem, undisturbed=self.location in UNDISTURBED)
        with located(self.location):
            return self.policy.fitted(problem)

    @property
    def plain(self) -> Method:
        """The method as it meets an undisturbed day."""
        if self.name in _LEARNED:
            return _learned(self.name, self.policy_for)
        built_in = built_in_methods(self.plant)
        return built_in.get(self.name) or registered_method(self.plant, self.name)

    @property
    def is_outside(self) -> bool:
        """Whether its results depend on code from outside the package, which may have changed."""
        return is_outside(self.plant) or self.name not in built_in_methods(self.plant)

    @property
    def travels(self) -> bool:
        """Whether other processes know it too."""
        known = self.name in built_in_methods(self.plant) or is_installed(self.plant, self.name)
        return known and travels(self.plant)

    @property
    def method(self) -> Method:
        plain = self.plain
        if self.way == "hindsight":
            return replace(plain, hindsight=True)
        if not self.way and not isinstance(plain, Search):
            return plain
        plan, replans = plain.decide, self.way == "replan"
        starts_by_itself = self.name == "auto" or self.name in _LEARNED or self.is_outside
        if replans and isinstance(plain, Search) and not starts_by_itself:
            plan = guided.from_shipped_plan(plan)
        decide = reacting(plan, follower_of(self.plant), replans=replans)
        return Search(plain.summary, decide, plain.cores)


def find_method(plant: str, name: str) -> Method:
    return NamedMethod.parse(plant, name).method
