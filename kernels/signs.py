"""Operations on the sign bits of lanes, which are cheaper than comparing and multiplying. Zero has a sign too."""

from typing import Any

from llvmlite import ir

from quakesweep.kernels.lanes import LANES, MASK, emitter


def _bits(builder: Any, x: Any) -> Any:
    width = 64 if x.type.element == ir.DoubleType() else 32
    return builder.bitcast(x, ir.VectorType(ir.IntType(width), x.type.count))


@emitter(MASK, LANES)
def is_negative(builder: Any, x: Any) -> Any:
    """``is_negative(x)``."""
    bits = _bits(builder, x)
    return builder.icmp_signed("<", bits, bits.type(0))


@emitter(LANES, LANES, LANES)
def times_sign(builder: Any, x: Any, y: Any) -> Any:
    """``times_sign(x, y)``: −x where y is negative, and x elsewhere."""
    bits = _bits(builder, y)
    sign = builder.and_(bits, bits.type(1 << (bits.type.element.width - 1)))
    return builder.bitcast(builder.xor(_bits(builder, x), sign), x.type)
