"""One method on one instance with one seed: as a job, and as its outcome."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method, Search
from dispatchgym.config import Limits
from dispatchgym.config.tasks import Task
from dispatchgym.methods import NamedMethod
from dispatchgym.results.result import Result
from dispatchgym.solving.solve import solve_task
from dispatchgym.support.versions import code_digest, library_versions


@dataclass(frozen=True)
class Run:
    """It has a checked `result`, or else the `error` that it failed with."""

    method: str
    instance: str
    seed: int
    result: Result | None = None
    error: str = ""


@dataclass(frozen=True)
class RunJob:
    task: Task
    label: str
    chosen: NamedMethod | Method  # a user's own method has no name, and stays in this process
    seed: int
    limits: Limits

    @property
    def method(self) -> Method:
        return self.chosen.method if isinstance(self.chosen, NamedMethod) else self.chosen

    @property
    def cores(self) -> int:
        return self.method.cores

    def __call__(self) -> Result:
        budget = Budget(self.seed, self.limits.time_limit, self.limits.iterations)
        return solve_task(self.task, self.label, self.method, budget)

    @cached_property
    def key(self) -> str:
        """Of all that the result depends on. For a user's own code that cannot be known."""
        parts = [code_digest(), library_versions(), self.task.digest, self.label, self.seed]
        if isinstance(self.chosen, NamedMethod):
            parts += [
                self.chosen.way,
                self.chosen.name,
                self.chosen.policy.digest if self.chosen.policy else self.chosen.location,
            ]
        if isinstance(self.method, Search):
            parts += [self.limits.time_limit, self.limits.iterations]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]
