"""The Gymnasium environment of every plant."""

import operator
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from dispatchgym.envs.core.episodes import RENDER_FPS, RENDER_MODES, EnvCore
from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.records import Array, like, read_only
from dispatchgym.envs.core.validation import plain_data


class DispatchEnv(gymnasium.Env[Array, Any]):
    """Each step picks one dispatch decision from a table of candidates.

    Observation: a flat float32 vector within [-1, 1]; `layout` names and splits it.
    Action: a row of the table. Rows 0 to n - 1 are legal; see `action_masks`.
    Reward: over an episode, the plant's score or minus its cost.
    Ending: terminated when everything is scheduled; never truncated.

    `instance` is a name, path, instance, generator or a list of those; by default each reset
    generates one. Other keywords are `candidates`, `reward`, `on_illegal`, `render_mode` and the
    plant's settings.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, plant: str, instance: object = None, **keywords: Any) -> None:
        self._core = EnvCore(plant, instance, 1, keywords)
        self._simulator = self._core.simulator
        self._raises = self._core.options.on_illegal == "raise"
        self._action = np.zeros(1, np.int64)
        self.decisions: list[int] = []  # as the kernel numbers them
        self._running = False
        self.layout = self._simulator.layout
        self.render_mode = self._core.options.render_mode
        self.observation_space, self.action_space = self._core.spaces()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode; `options={"instance": ...}` picks its instance."""
        super().reset(seed=seed)
        self._core.restart(0, self.np_random, options)
        self.decisions = []
        self._running = True
        if self.render_mode == "human":
            self.render()
        return self._simulator.observations[0].copy(), self._info(False, 0)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() first")
        self._action[0] = operator.index(action)
        if self._raises:
            self._core.refuse_if_illegal(0, action)
        simulator = self._simulator
        simulator.step(self._action)
        *_, reward, decision, illegal_count, illegal, finished = simulator.episodes.item(0)
        self.decisions.append(decision)
        info = self._info(illegal, illegal_count)
        if finished:
            self._running = False
            info |= self._core.last_info(0)
        if self.render_mode == "human":
            self.render()
        return simulator.observations[0].copy(), reward, finished, False, info

    def _info(self, illegal: bool, illegal_count: int) -> dict[str, Any]:
        return {
            "action_mask": self.action_masks(),
            "illegal_action": illegal,
            "illegal_actions": illegal_count,
        }

    def action_masks(self) -> Array:
        """Which actions are legal now, as booleans."""
        return self._simulator.masks[0].copy()

    def describe_action(self, action: int) -> str:
        """What an action would do now, in words."""
        problem = self._problem
        if not (0 <= action < self.layout.candidates and self._simulator.masks[0, action]):
            return "nothing: this action is not on offer"
        decision = int(self._simulator.tables.decisions[0, action])
        return problem.plant.explain(problem, self.raw_state, decision)

    def schedule(self) -> Solution:
        """The decisions so far, in the form of a result file's `solution`."""
        return self._problem.plant.solution(self._problem, self.decisions)

    def render(self) -> Any:
        self._require_episode()
        return self._core.render(0)

    def close(self) -> None:
        self._core.close()

    @property
    def instance(self) -> Any:
        """The instance of the current episode."""
        return self._problem.instance

    @property
    def events(self) -> dict[str, Any] | None:
        """A disturbed day's events, as a result file holds them. A fair policy does not look."""
        return plain_data(self._problem.events)

    @property
    def raw_state(self) -> Any:
        """Read-only views of the kernel's state. They change as the episode goes on."""
        problem = self._problem
        sized = problem.plant.new_state(problem.model)
        if hidden := {"clock", "tasks"} & set(sized._fields):  # they hold what is yet to happen
            sized = sized._replace(**{name: getattr(sized, name)[:0] for name in hidden})
        views = (
            read_only(padded[tuple(map(slice, array.shape))])
            for padded, array in zip(self._simulator.state(0), sized, strict=True)
        )
        return like(sized, views)

    @property
    def _problem(self) -> Problem:
        self._require_episode()
        return self._simulator.problems[0]

    def _require_episode(self) -> None:
        if not self._simulator.problems:
            raise ResetNeeded("there is no episode yet: call reset() first")
