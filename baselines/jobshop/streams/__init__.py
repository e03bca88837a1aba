"""The job shop's methods under the setting `online`."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.streams.follower import StreamFollower
from dispatchgym.baselines.jobshop.streams.rules import Priority, new_rule, play
from dispatchgym.baselines.method import Decide, Method
from dispatchgym.baselines.reacting import Follower, reacting
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.streams.solutions import as_plan

NewFollower = Callable[[Problem], Follower]

RULES = {priority.name.lower().replace("_", "-"): priority for priority in Priority}
RULES["2pt-winq-npt"] = RULES.pop("two-pt-winq-npt")
_ONLINE_ONLY = {
    "pt-winq": "the least time plus work at the next machine",
    "2pt-winq-npt": "pt-winq, with the time counted twice and the next operation's once",
    "covert": "cost over time: wspt, less for the share of the expected wait that a job can afford",
}


def follower_or(offline: NewFollower) -> NewFollower:
    """A plant's `FOLLOWER` that also serves online problems."""
    return lambda problem: (StreamFollower if problem.plant.online else offline)(problem)


def _either(priority: Priority, offline: Decide) -> Decide:
    def decide(problem: Problem, budget: Budget) -> Array:
        if problem.plant.online:
            return play(problem, new_rule(priority, budget.seed))[0]
        return offline(problem, budget)

    return decide


def _planned_online(priority: Priority) -> Decide:
    """For an offline shop: the machines and sequences that the rule gives it online."""

    def plan(problem: Problem, budget: Budget) -> Array:
        settings = problem.settings.model_copy(update={"online": True})
        online = Problem(problem.plant, problem.instance, settings)
        return as_plan(online, play(online, new_rule(priority, budget.seed))[1], problem)

    return plan


def with_online_rules(methods: Mapping[str, Method], follower: NewFollower) -> dict[str, Method]:
    """The offline methods with the online forms of their rules, and the rules that only have one.

    Searches need nothing here: online they are given what is known, through a follower.
    """
    added = {
        name: Method(summary, reacting(_planned_online(RULES[name]), follower, replans=True))
        for name, summary in _ONLINE_ONLY.items()
    }
    return {
        name: replace(method, decide=_either(RULES[name], method.decide))
        if name in RULES
        else method
        for name, method in (dict(methods) | added).items()
    }
