"""Named tuples of record arrays: the one data layout that all compiled code shares."""

import operator
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


def record(**fields: type) -> np.dtype[Any]:
    """A dtype whose fields read as attributes, in Python and in compiled code."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)), align=True)


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Array:
    """`count` records with the given columns, and zeros in the others."""
    array = np.zeros(count, dtype)
    for name, column in columns.items():
        array[name] = column
    return array


@cache
def _floats(names: tuple[str, ...]) -> np.dtype[Any]:
    return record(**dict.fromkeys(names, np.float64))


def as_record(numbers: NamedTuple) -> Array:
    """One record with the fields of a named tuple of floats."""
    return np.array([numbers], _floats(numbers._fields))


def like(arrays: Arrays, members: Any) -> Arrays:
    return type(arrays)(*members)


def stacked(arrays: Arrays, count: int) -> Arrays:
    """`count` copies of every array along a new first axis."""
    return like(arrays, (np.repeat(array[None], count, axis=0) for array in arrays))


def with_row(stack: Arrays, index: int, arrays: Arrays) -> Arrays:
    """Write `arrays` into one row of `stack`, padding the stack where it is too small."""
    members = []
    for whole, array in zip(stack, arrays, strict=True):
        if any(map(operator.gt, array.shape, whole.shape[1:])):
            grown = np.zeros((len(whole), *map(max, array.shape, whole.shape[1:])), whole.dtype)
            grown[tuple(map(slice, whole.shape))] = whole
            whole = grown
        whole[(index, *map(slice, array.shape))] = array
        members.append(whole)
    return like(stack, members)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


@intrinsic
def row_of(typing_context: Any, stack: Any, index: Any) -> Any:
    """In compiled code: one row of every array of a stacked named tuple, as views."""
    members = [array.copy(ndim=array.ndim - 1) for array in stack]
    row = types.BaseTuple.from_types(members, stack.instance_class)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        arrays = cgutils.unpack_tuple(builder, values[0])
        views = [
            context.get_function(operator.getitem, member(whole, types.intp))(
                builder, (array, values[1])
            )
            for member, whole, array in zip(members, stack, arrays, strict=True)
        ]
        return context.make_tuple(builder, row, views)

    return row(stack, types.intp), generate


@intrinsic
def store(typing_context: Any, target: Any, offset: Any, numbers: Any) -> Any:
    """In compiled code: write a tuple of numbers of any types to `target[offset:]`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(target)(context, builder, values[0]).data
        start = builder.gep(data, [values[1]])
        for place, value in enumerate(cgutils.unpack_tuple(builder, values[2])):
            converted = context.cast(builder, value, numbers[place], target.dtype)
            builder.store(converted, cgutils.gep_inbounds(builder, start, place))
        return context.get_dummy_value()

    if target.layout != "C":
        return None
    return types.none(target, types.intp, numbers), generate


@intrinsic
def copy_row(typing_context: Any, stack: Any, source: Any, other: Any, target: Any) -> Any:
    """In compiled code: copy a row of a stacked named tuple to a stack with such rows."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        olds, news = (cgutils.unpack_tuple(builder, values[place]) for place in (0, 2))
        for kind, *pair in zip(stack, olds, news, strict=True):
            arrays = [context.make_array(kind)(context, builder, value) for value in pair]
            size = arrays[0].itemsize
            for length in cgutils.unpack_tuple(builder, arrays[0].shape)[1:]:
                size = builder.mul(size, length)
            old, new = (
                cgutils.pointer_add(builder, array.data, builder.mul(size, row))
                for array, row in zip(arrays, values[1::2], strict=True)
            )
            cgutils.raw_memcpy(builder, new, old, size, 1)
        return context.get_dummy_value()

    return types.none(stack, types.intp, stack, types.intp), generate
