"""Finding out how a model was trained, so that it is scored that way or not at all."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.validation import require

_HARMLESS = {"OwnShortlist", "VecCheckNan", "VecMonitor", "VecVideoRecorder"}
_CHANGING = gymnasium.ObservationWrapper, gymnasium.ActionWrapper
_USE_WRAP = "give the wrappers as Agent(model, wrap=...)"


def _layers(envs: Any) -> Iterator[Any]:
    """A Stable-Baselines3 vector env's wrappers from the outside in, and then the env itself."""
    while hasattr(envs, "step_wait"):
        yield envs
        envs = vars(envs).get("venv")


def _note(model: Any) -> dict[str, Any] | None:
    """What our envs write on their action space."""
    for owner in *_layers(getattr(model, "env", None)), model:
        if note := getattr(getattr(owner, "action_space", None), "dispatchgym", None):
            return note
    return None


def training_keywords(
    model: Any, problem: Problem, given: dict[str, Any]
) -> tuple[dict[str, Any], str]:
    """The keywords of a model's env, with `given` laid over them, and any doubt about them."""
    note = _note(model)
    keywords = dict(note or {})
    plant = keywords.pop("plant", problem.plant.name)
    require(plant == problem.plant.name, f"the model is for {plant}, not for {problem.plant.name}")
    if "observation" in given and given["observation"] != keywords.get("observation"):
        keywords.pop("observation_space", None)
    keywords |= given
    capacity = keywords["capacity"] = dict(keywords.get("capacity", {}))
    capacity.pop("decisions", None)
    if (actions := getattr(getattr(model, "action_space", None), "n", None)) is None:
        return keywords, ""
    if keywords.get("candidates") == "all":
        capacity["decisions"] = int(actions)
    elif note is None and "candidates" not in given:
        keywords["candidates"] = int(actions)
        if actions == problem.most_decisions:
            return keywords, (
                f"the model does not say how it was trained, and plays on a shortlist of {actions};"
                ' if it had candidates="all", give it as Agent(model, candidates="all")'
            )
    return keywords, ""


def _shape(space: Any) -> Any:
    if isinstance(space, gymnasium.spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    return space.shape


def require_same_spaces(model: Any, env: Any) -> None:
    given = _shape(env.observation_space)
    expected = _shape(getattr(model, "observation_space", None) or env.observation_space)
    require(
        expected == given,
        f"the model observes {expected}, but this env gives {given}. Use the settings that it was "
        f"trained with; if it was trained behind wrappers, {_USE_WRAP}",
    )


def _normalises(layer: Any) -> bool:
    return bool(vars(layer).get("norm_obs"))


def as_trained(model: Any, wrapped: Any) -> Callable[[Any], Any]:
    """What is still to be done to observations. `wrapped` is the env in the user's wrappers.

    Raises `InputError` if the model was trained behind something that cannot be repeated.
    """
    trained, own = [*_layers(getattr(model, "env", None))], [*_layers(wrapped)]
    if wrapped is None:
        _require_no_wrappers(trained)
    if any(map(_normalises, own)):
        require(
            not any(layer.training for layer in own if _normalises(layer)),
            "playing would change the statistics of VecNormalize: set its training to False",
        )
        return lambda observation: observation
    normalisers = [layer for layer in trained if _normalises(layer)]
    require(
        not (normalisers and own),
        "the model was trained behind VecNormalize, so the vector env from wrap needs it too",
    )
    if not any("norm_obs" in vars(layer) for layer in trained):
        _require_unnormalised(model)

    def normalised(observation: Any) -> Any:
        for layer in reversed(normalisers):
            observation = layer.normalize_obs(observation)
        return observation

    return normalised


def _require_no_wrappers(trained: list[Any]) -> None:
    if not trained:
        return
    *wrappers, envs = trained
    for kind in _CHANGING:
        if any(envs.env_is_wrapped(kind)):
            raise InputError(f"the model was trained behind an {kind.__name__}; {_USE_WRAP}")
    for layer in wrappers:
        if type(layer).__name__ not in _HARMLESS and "norm_obs" not in vars(layer):
            warnings.warn(
                f"the model was trained behind {type(layer).__name__} and plays without it; "
                f"if that changes observations or actions, {_USE_WRAP}",
                stacklevel=2,
            )


def _require_unnormalised(model: Any) -> None:
    """A model's file tells that there was a `VecNormalize`, but does not hold its statistics."""
    if getattr(model, "_last_original_obs", None) is None:
        return
    advice = (
        "the model was trained behind VecNormalize, whose statistics its file does not hold. Load "
        "it with env=VecNormalize.load(path, envs)"
    )
    last, space = getattr(model, "_last_obs", None), model.observation_space
    if isinstance(last, np.ndarray) and space.is_bounded():
        require(all(map(space.contains, last)), advice)
    else:
        warnings.warn(f"{advice}, unless it had norm_obs=False", stacklevel=2)
