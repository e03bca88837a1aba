"""Validated settings and instance arrays, with errors worded for people."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.core.records import Array


class LayoutError(InputError):
    """A file is not laid out as this plant's files are. It may be meant for another plant."""


def _unwrapped(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


class Options(BaseModel):
    """A frozen group of named values that refuses names it does not know."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def __hash__(self) -> int:
        """Mappings count only by their keys, which keeps equal groups' hashes equal."""
        values = (frozenset(v) if isinstance(v, dict) else v for v in self.__dict__.values())
        return hash(tuple(values))

    @model_validator(mode="before")
    @classmethod
    def _without_numpy(cls, values: Any) -> Any:
        """NumPy's numbers count as Python's do."""
        if not isinstance(values, dict):
            return values
        return {key: _unwrapped(value) for key, value in values.items()}

    @classmethod
    def parse(cls, values: object, kind: str = "setting") -> Self:
        """Validate `values`, raising one `InputError` for the first fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = error.errors()
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
        path = [str(part) for part in fault["loc"]]
        if fault["type"] == "extra_forbidden":
            message = str(unknown(kind, path[-1], _keys_at(cls, path[:-1])))
            raise InputError(f"in {'.'.join(path[:-1])}: {message}" if path[:-1] else message)
        where = f"{kind} {'.'.join(path)}" if path else f"the {kind}s"
        if fault["type"] == "missing":
            raise InputError(f"{where} is missing")
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "model_type":
            cause = "should be a mapping of keys to values"
        scalar = isinstance(fault["input"], str | int | float)
        shown = f" (got {fault['input']!r:.60})" if scalar else ""
        raise InputError(f"{where}: {cause[0].lower()}{cause[1:]}{shown}")


def _nested_options(annotation: Any) -> type[Options] | None:
    if isinstance(annotation, type) and issubclass(annotation, Options):
        return annotation
    return next(filter(None, map(_nested_options, get_args(annotation))), None)


def _keys_at(options: type[Options], path: list[str]) -> list[str]:
    for key in path:
        if key in options.model_fields:
            options = _nested_options(options.model_fields[key].annotation) or options
    return [field.alias or name for name, field in options.model_fields.items()]


def _both_ends(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _ascending(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] > ends[1]:
        raise ValueError("give the lower end first")
    return ends


Number = TypeVar("Number")
Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
# One number, or the inclusive ends of a range to draw from.
Span = Annotated[tuple[Number, Number], BeforeValidator(_both_ends), AfterValidator(_ascending)]


def draw(rng: np.random.Generator, span: tuple[int, int], size: int | None = None) -> Any:
    return rng.integers(span[0], span[1] + 1, size)


def freeze_arrays(instance: object, dtypes: Mapping[str, type]) -> None:
    """Replace the named fields of a frozen dataclass by read-only copies of the given types."""
    for name, dtype in dtypes.items():
        try:
            given = np.asarray(getattr(instance, name))
            with np.errstate(invalid="ignore"):
                array: Array = np.array(given, dtype, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} must be an array of numbers") from None
        if given.dtype != array.dtype and not np.array_equal(given, array):
            raise InputError(f"{name} must hold {array.dtype.name} values")
        array.flags.writeable = False
        object.__setattr__(instance, name, array)


def freeze_names(instance: object, *attributes: str) -> None:
    """Replace the named fields of a frozen dataclass by tuples of distinct names."""
    for field in attributes:
        names = tuple(getattr(instance, field))
        if not set(map(type, names)) <= {str, int}:
            names = tuple(map(_unwrapped, names))
            whole = set(map(type, names)) <= {str, int}
            require(whole, f"{field} must be texts or whole numbers")
        if len(set(map(str, names))) < len(names):
            raise InputError(f"{field} must differ from each other")
        object.__setattr__(instance, field, names)


def plain_data(value: Any) -> Any:
    """An instance or its events, or a part of them, as plain lists and mappings."""
    if is_dataclass(value):
        return {field.name: plain_data(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def from_plain(kind: type, data: Any) -> Any:
    try:
        return data if isinstance(data, kind) else kind(**data)
    except TypeError:
        raise InputError(f"not the fields of {kind.__name__}") from None


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)
