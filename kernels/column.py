"""Scalar access to one lane, for work that few lanes need at a time and that is clearest with branches.

A `Column` is one lane of `Rows`: ``c[i]``, ``c[i] = x`` and ``c + i``, unchecked. Its values are read in the
precision of the rows, and rounded to it when they are written.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types

from quakesweep.kernels.lanes import COLUMN, MASK, NUMBER, ROWS, define, emitter, to_precision

Column: TypeAlias = Any


def _element(builder: Any, c: Any) -> Any:
    """LLVM holds a column as a pointer to rows that start at its lane. This is the pointer to its first number."""
    return builder.bitcast(c, c.type.pointee.element.as_pointer())


@emitter(COLUMN, ROWS, types.intp)
def column(builder: Any, r: Any, lane: Any) -> Any:
    """``column(r, lane)``."""
    return builder.bitcast(builder.gep(_element(builder, r), [lane]), r.type)


@emitter(NUMBER, COLUMN, types.float64)
def as_stored(builder: Any, c: Any, x: Any) -> Any:
    """``as_stored(c, x)``: x as it would be read back from the column c."""
    return to_precision(builder, x, c.type.pointee.element)


@emitter(types.int64, MASK)
def lane_bits(builder: Any, mask: Any) -> Any:
    """``lane_bits(mask)``: an integer with bit i set if lane i is."""
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


@emitter(types.int64, types.int64)
def first_lane(builder: Any, bits: Any) -> Any:
    """``first_lane(bits)``: the place of the lowest bit that is set."""
    return builder.cttz(bits, ir.IntType(1)(0))


def _address(builder: Any, c: Any, row: Any) -> Any:
    return builder.gep(c, [row])


def _load(builder: Any, c: Any, row: Any) -> Any:
    return builder.load(_element(builder, _address(builder, c, row)))


def _store(builder: Any, c: Any, row: Any, x: Any) -> None:
    target = _element(builder, _address(builder, c, row))
    builder.store(to_precision(builder, x, target.type.pointee), target)


define(operator.add, COLUMN, (COLUMN, types.intp), _address)
define(operator.getitem, NUMBER, (COLUMN, types.intp), _load)
define(operator.setitem, types.none, (COLUMN, types.intp, types.float64), _store)
