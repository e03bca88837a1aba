"""What the single env and the vector env share: their arguments, spaces and last `info`."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from gymnasium import spaces
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from dispatchgym.envs.core.errors import unknown
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.registry import get_plant
from dispatchgym.envs.core.simulator import Simulator
from dispatchgym.envs.core.sources import Source
from dispatchgym.envs.core.validation import Options, from_plain, require

RENDER_MODES = ["ansi", "human", "rgb_array"]
RENDER_FPS = 8


class EnvOptions(Options):
    version: str = "v0"
    candidates: Annotated[int, Field(ge=1, le=1_000_000)] | Literal["all"] | None = None
    reward: Literal["dense", "sparse"] = "dense"
    on_illegal: Literal["fallback", "raise"] = "fallback"
    render_mode: Literal["ansi", "human", "rgb_array"] | None = None

    @field_validator("candidates", mode="wrap")
    @classmethod
    def _one_message(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValueError:
            raise ValueError('should be "all" or a number from 1 to 1000000') from None


class EnvCore:
    """An env's keyword arguments, checked and turned into a source and a simulator."""

    def __init__(self, plant_name: str, instance: object, count: int, keywords: dict[str, Any]):
        plant = get_plant(plant_name)
        known = [*EnvOptions.model_fields, *plant.settings_type.model_fields]
        for key in keywords:
            if key not in known:
                raise unknown("setting", key, [*known, "instance"])
        own = {key: value for key, value in keywords.items() if key in EnvOptions.model_fields}
        self.options = EnvOptions.parse(own)
        settings = plant.settings_type.parse({k: v for k, v in keywords.items() if k not in own})
        self._window: Any = None
        self.source = Source(plant, instance, settings)
        observer = plant.observer(self.options.version)
        layout, candidates = observer.layout(settings), self.options.candidates
        width = self.source.most_decisions() if candidates == "all" else candidates
        self.simulator = Simulator(
            plant,
            observer,
            replace(layout, candidates=width or layout.candidates),
            count,
            ranked=candidates != "all",
            sparse=self.options.reward == "sparse",
        )

    def spaces(self) -> tuple[spaces.Box, spaces.Discrete]:
        layout = self.simulator.layout
        return spaces.Box(-1.0, 1.0, (layout.size,), np.float32), spaces.Discrete(layout.candidates)

    def restart(self, index: int, rng: np.random.Generator, options: dict[str, Any] | None) -> None:
        """Begin an episode, on `options["instance"]` and `options["events"]` where given."""
        chosen, events = ((options or {}).get(key) for key in ("instance", "events"))
        source = self.source
        problem = source.draw(rng) if chosen is None else source.problem(chosen).on_a_day(rng)
        if events is not None:
            require(problem.events is not None, "events need the setting disruptions")
            problem = replace(problem, events=from_plain(Events, events))
        self.simulator.restart(index, problem)

    def refuse_if_illegal(self, index: int, action: int) -> None:
        count = self.simulator.tables.head["count"][index, 0]
        if count and not 0 <= action < count:
            raise ValueError(f"action {action} is illegal: only 0 to {count - 1} are on offer")

    def last_info(self, index: int) -> dict[str, Any]:
        score = self.simulator.score(index)
        return {
            "objective": score.objective,
            "components": score.components,
            "feasible": score.feasible,
            "penalty": score.penalty,
        }

    def render(self, index: int) -> Any:
        mode, simulator = self.options.render_mode, self.simulator
        drawing, scene = (
            simulator.plant.drawing,
            (simulator.problems[index], simulator.state(index)),
        )
        if mode == "human":
            self._window = self._window or drawing.window()
            if self._window is not None:
                self._window.show(drawing.frame(*scene), 1 / RENDER_FPS)
            else:
                print(drawing.text(*scene))
        if mode in (None, "human"):
            return None
        return drawing.text(*scene) if mode == "ansi" else drawing.frame(*scene)

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
