"""Sixteen floats as one value of compiled code, which LLVM maps to the widest registers at hand.

The networks' matrices are too small for BLAS to repay its call, and Numba's own loops keep their
sums in memory.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from dispatchgym.envs.core.compiling import inlined, subroutine
from dispatchgym.envs.core.records import Array

LANES, ROWS = 16, 4
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _pointer(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    array = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, kind, array, values[1:3])


def _vector_pointer(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    return builder.bitcast(_pointer(context, builder, kind, values), _VECTOR.as_pointer())


def _in_every_lane(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


@intrinsic
def item(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """One float, without the test for a negative index."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, values))

    return types.float32(matrix, types.intp, types.intp), generate


@intrinsic
def load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_vector_pointer(context, builder, matrix, values), align=4)

    return _LANES(matrix, types.intp, types.intp), generate


@intrinsic
def put(typing_context: Any, matrix: Any, row: Any, column: Any, lanes: Any, least: Any) -> Any:
    """Write the lanes, each raised to `least`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        floor = _in_every_lane(builder, values[4])
        raised = builder.select(builder.fcmp_ordered(">", values[3], floor), values[3], floor)
        builder.store(raised, _vector_pointer(context, builder, matrix, values), align=4)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, _LANES, types.float32), generate


@intrinsic
def plus_product(typing_context: Any, total: Any, number: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        fused = ("contract",)
        product = builder.fmul(_in_every_lane(builder, values[1]), values[2], flags=fused)
        return builder.fadd(values[0], product, flags=fused)

    return _LANES(_LANES, types.float32, _LANES), generate


@intrinsic
def dot(typing_context: Any, one: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        sums, step = builder.fmul(*values), LANES
        while step := step // 2:
            partners = ir.VectorType(cgutils.int32_t, LANES)([n ^ step for n in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return types.float32(_LANES, _LANES), generate


def padded(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


class Product(NamedTuple):
    """The sizes of a matrix product. The arrays must have room for whole tiles."""

    rows: int
    inner: int
    columns: int
    start_step: int  # 1 to add each row of `start`, 0 to add its first to all
    least: float  # 0 for a ReLU


@subroutine
def multiply(left: Array, right: Array, start: Array, out: Array, sizes: Product) -> None:
    """out = max(start + left @ right, least), in tiles of four rows that stay in registers."""
    step = sizes.start_step
    for row in range(0, sizes.rows, ROWS):
        for column in range(0, sizes.columns, LANES):
            first, second = load(start, row * step, column), load(start, (row + 1) * step, column)
            third = load(start, (row + 2) * step, column)
            fourth = load(start, (row + 3) * step, column)
            for inner in range(sizes.inner):
                lanes = load(right, inner, column)
                first = plus_product(first, item(left, row, inner), lanes)
                second = plus_product(second, item(left, row + 1, inner), lanes)
                third = plus_product(third, item(left, row + 2, inner), lanes)
                fourth = plus_product(fourth, item(left, row + 3, inner), lanes)
            put(out, row, column, first, sizes.least)
            put(out, row + 1, column, second, sizes.least)
            put(out, row + 2, column, third, sizes.least)
            put(out, row + 3, column, fourth, sizes.least)


@inlined
def add_scaled(target: Array, factor: float, source: Array, count: int) -> None:
    for index in range(count):
        target[index] += np.float32(factor) * source[index]


@inlined
def assign(target: Array, factor: float, source: Array, count: int) -> None:
    for index in range(count):
        target[index] = np.float32(factor) * source[index]
