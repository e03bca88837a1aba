"""Sixteen floats as one value of compiled code, which LLVM maps to the widest registers at hand.

The networks' matrices are too small for BLAS to repay its call, and Numba's own loops keep their
sums in memory.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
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
    item = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(item, _VECTOR.as_pointer())


def _in_every_lane(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


@intrinsic
def load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, values), align=4)

    return _LANES(matrix, types.intp, types.intp), generate


@intrinsic
def put(typing_context: Any, matrix: Any, row: Any, column: Any, lanes: Any, least: Any) -> Any:
    """Write the lanes, each raised to `least`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        floor = _in_every_lane(builder, values[4])
        raised = builder.select(builder.fcmp_ordered(">", values[3], floor), values[3], floor)
        builder.store(raised, _pointer(context, builder, matrix, values), align=4)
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
