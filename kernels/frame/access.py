"""Single numbers within `Rows`, for the work that is done on one lane or one hinge at a time. Nothing is checked.

===========================  ===================================================================
``flat(r)``                  `Numbers`: everything from row 0 on, in memory order
``column(r, k)``             `Column`: entry k of every row
===========================  ===================================================================
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from quakesweep.kernels.jit import Function, inline
from quakesweep.kernels.lanes import WIDTH, Rows, fma

Numbers: TypeAlias = Any
Column: TypeAlias = Any

_primitive: Callable[[Any], Any] = intrinsic
_POINTER = ir.DoubleType().as_pointer()


class _ColumnType(types.Type):
    pass


_COLUMN = _ColumnType("lane_column")


@register_model(_ColumnType)
class _ColumnModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _POINTER)


@_primitive
def flat(typing: Any, r: Any) -> Any:
    return types.CPointer(types.float64)(r), lambda context, builder, sig, args: builder.bitcast(args[0], _POINTER)


@_primitive
def column(typing: Any, r: Any, k: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.gep(builder.bitcast(args[0], _POINTER), [args[1]])

    return _COLUMN(r, types.intp), emit


def _entry(builder: Any, pointer: Any, row: Any) -> Any:
    return builder.gep(pointer, [builder.mul(row, row.type(WIDTH))])


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    return lambda c, row: types.float64(c, types.intp) if c == _COLUMN else None


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    return lambda c, row, x: types.none(c, types.intp, types.float64) if c == _COLUMN else None


@lower_builtin(operator.getitem, _COLUMN, types.intp)
def _get(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_entry(builder, *args))


@lower_builtin(operator.setitem, _COLUMN, types.intp, types.float64)
def _set(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    builder.store(args[2], _entry(builder, args[0], args[1]))
    return context.get_dummy_value()


def routine(function: Function) -> Function:
    """Like `inline`, for a large function: it stays a call, which compiles far faster."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(forceinline=False, error_model="numpy", **options)(function))


@inline
def rows_for(count: int) -> int:
    """The rows that hold this many numbers."""
    return (count + WIDTH - 1) // WIDTH


@inline
def subtract_rows(
    out: Rows, spacing: int, length: int, matrix: Rows, stride: int, which: Numbers, weight: Numbers, count: int
) -> None:
    """out −= Σₖ weight[k] · matrix[which[k]], over `length` rows of `out` that lie `spacing` apart.

    The matrix's vectors start every `stride` rows. They are taken four at a time, to spare stores.
    """
    last = count - 1
    for k in range(0, count, 4):
        a, b = matrix + int(which[k]) * stride, matrix + int(which[min(k + 1, last)]) * stride
        c, d = matrix + int(which[min(k + 2, last)]) * stride, matrix + int(which[min(k + 3, last)]) * stride
        wa, wb = -weight[k], -weight[k + 1] if k + 1 < count else 0.0
        wc, wd = -weight[k + 2] if k + 2 < count else 0.0, -weight[k + 3] if k + 3 < count else 0.0
        for i in range(length):
            out[i * spacing] = fma(wd, d[i], fma(wc, c[i], fma(wb, b[i], fma(wa, a[i], out[i * spacing]))))
