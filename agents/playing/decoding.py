"""Playing episodes with a policy, whose network runs inside the kernel's compiled loop."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dispatchgym.agents.networks.compiled import Network, judge
from dispatchgym.agents.playing.own_play import play_own
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import Tape, new_tape
from dispatchgym.envs.core import kernel, observers
from dispatchgym.envs.core.compiling import compiled, inlined, subroutine
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array

Episode = tuple[Array, Score]
# Room on a tape for each operation, order or body. An episode that needs more is played again.
DECISIONS_PER_ITEM = 5
DECISIONS_BETWEEN_QUESTIONS = 256  # of a pass that may be given up


@subroutine
def _draw(logits: Array, count: int, temperature: float, chance: float) -> tuple[int, float]:
    """An action and its log-probability, by a number from 0 to 1. At temperature 0, the best."""
    best = 0
    for place in range(1, count):
        if logits[place] > logits[best]:
            best = place
    if temperature == 0:
        return best, 0.0
    highest, total = logits[best], 0.0
    for place in range(count):
        exponent = (logits[place] - highest) / temperature
        logits[place] = math.exp(exponent) if exponent > -40 else 0.0
        total += logits[place]
    left = chance * total
    for place in range(count):
        left -= logits[place]
        if left < 0:
            return place, math.log(logits[place] / total)
    return best, -math.log(total)


@inlined
def _note(tape: Tape, row: int, table: Table, used: int) -> None:
    observation, offered = tape.observations[row], tape.offered[row]
    for place in range(used, len(observation)):
        observation[place] = 0.0
    for place in range(len(offered)):
        offered[place] = table.decisions[place]


@compiled
def _play(
    lens: Any,
    model: Any,
    state: Any,
    table: Table,
    network: Network,
    tape: Tape,
    temperature: float,
    seed: int,
    until: int,
) -> bool:
    """Play on until the tape holds that many decisions. Gives whether the episode has ended."""
    totals, sizes, recording = tape.totals[0], network.sizes[0], len(tape.choices) > 0
    if totals.decisions == 0:
        kernel.reset(model, state)
    while totals.decisions < until:
        count = observers.fill_shortlist(lens, model, state, table)
        if count == 0 or (recording and count > 1):
            totals.cost = observers.forecast(lens, model, state)
        if count == 0:
            return True
        action = 0
        if count > 1:
            row = totals.choices if recording else 0
            observers.observe(lens, model, state, table, tape.observations[row])
            value = judge(network, tape.observations[row], count, recording)
            chance = kernel.mixed(seed, totals.decisions) / 2.0**63
            action, log_probability = _draw(network.scores, count, temperature, chance)
            if recording:
                _note(tape, row, table, sizes.overall + count * sizes.features)
                choice = tape.choices[row]
                choice.number, choice.count, choice.action = totals.decisions, count, action
                choice.log_probability, choice.value = log_probability, value
                choice.forecast, choice.moment = totals.cost, observers.moment(lens, model, state)
                totals.choices += 1
        tape.decisions[totals.decisions] = table.decisions[action]
        totals.decisions += 1
        kernel.apply(model, state, table.decisions[action])
    return False


class Player:
    """A policy at work on one problem, for one thread. With one candidate it plays the rule."""

    def __init__(self, policy: Policy, problem: Problem, candidates: int | None = None) -> None:
        self.policy, self.problem = policy.fitted(problem), problem
        self._candidates = candidates or self.policy.layout.candidates
        self._lens = policy.observer(problem).lens(problem.model)
        self._state = problem.plant.new_state(problem.model)
        self._length = DECISIONS_PER_ITEM * problem.plant.size(problem.model) + 1

    def tapes(self, temperatures: Sequence[float], seed: int, recording: bool) -> Iterator[Tape]:
        """An episode at each temperature. At 0 the policy takes its likeliest action."""
        if self.policy.own is not None:
            return iter(play_own(self.policy, self.problem, self._candidates, temperatures, seed))
        seeds = np.random.default_rng(seed).integers(2**62, size=len(temperatures)).tolist()
        return (self._tape(*pair, recording) for pair in zip(temperatures, seeds, strict=True))

    @cached_property
    def _scene(self) -> tuple[Any, Any, Any, Table, Network]:
        table = new_table(self._candidates, ranked=True)
        network = self.policy.network.with_room(self._candidates)
        return self._lens, self.problem.lean_model, self._state, table, network

    def _tape(self, temperature: float, seed: int, recording: bool) -> Tape:
        while True:
            tape = new_tape(self.policy.layout, self._length, recording)
            if _play(*self._scene, tape, float(temperature), seed, self._length):
                break
            self._length *= 3
        if not tape.totals["decisions"][0]:
            raise InputError("this instance has no legal first decision")
        return tape.trimmed()

    def episode(self, temperature: float = 0.0, seed: int = 0) -> Episode:
        problem = self.problem
        if self.policy.own is not None:
            decisions = next(self.tapes([temperature], seed, False)).decisions
            return decisions, problem.plant.score(problem, replay(problem, decisions).state)
        decisions = self._tape(temperature, seed, False).decisions
        return decisions, problem.plant.score(problem, self._state)

    def attempt(self, worth_going_on: Callable[[float], bool]) -> Array | None:
        """The decisions of `episode()`, or None once `worth_going_on(share played)` says no."""
        items = self.problem.plant.size(self.problem.model)
        tape, until = new_tape(self.policy.layout, self._length, False), 0
        while until < self._length:
            until = min(until + DECISIONS_BETWEEN_QUESTIONS, self._length)
            if _play(*self._scene, tape, 0.0, 0, until):
                return tape.trimmed().decisions
            if not worth_going_on(min(until / items, 1.0)):
                return None
        self._length *= 3
        return self.attempt(worth_going_on)


def play_policy(
    policy: Policy, problems: Sequence[Problem], candidates: int | None = None
) -> list[Episode]:
    """One pass on each problem, always with the likeliest action."""
    return [Player(policy, problem, candidates).episode() for problem in problems]


@compiled
def _evaluate(network: Network, observation: Array, count: int) -> float:
    return judge(network, observation, count, count > 0)


def evaluate(policy: Policy, observation: Array, count: int) -> tuple[Array, float]:
    """A fitted policy's logits for an observation's first `count` candidates, and its value."""
    network, layout = policy.network.with_room(count), policy.layout
    if len(observation) < len(layout.overall_features) + count * len(layout.candidate_features):
        raise InputError(f"the observation is too short for {count} candidates")
    worth = _evaluate(network, np.array(observation, np.float32), count)
    return network.scores, worth
