"""A numba type that holds one number for each of several analyses, in vector registers.

Kernels written with it read like scalar code and always compile to vector instructions, whatever the
auto-vectoriser would have made of them. No operation mixes lanes, and none is reordered, so a lane's result does
not depend on its neighbours.

=========  ==========================================================================================
`Lanes`    ``+ - * /``, unary ``-``, ``abs``, comparisons and the functions below; scalars broadcast
`Mask`     the result of a comparison: ``& | ^ ~``, `where`, `any_lane`
`Rows`     a pointer into a C-contiguous (n, lanes) array: ``r[i]``, ``r[i] = x``, ``r + i``; unchecked
=========  ==========================================================================================

A row has eight lanes in double precision, and sixteen in single. The array that is given to `rows` decides, so one
function serves both if it makes its constants with `filled` and not with `splat`.

Without AVX-512 such a row takes two registers, and a function with many values at once runs out of them. It is then
faster on `half_rows`, with the same results.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from quakesweep.kernels.jit import Floats

ROW_BYTES = 64
WIDTH = 8  #: the lanes in double precision

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

# The parts that a value can play in a signature. Each layout of a row has its own numba type for each of them.
LANES = "lanes"
MASK = "mask"
ROWS = "rows"
COLUMN = "column"
ARRAY = "array"
NUMBER = "number"  #: that of one lane

_LLVM_TYPES: dict[str, Any] = {}


class _RegisterType(types.Type):
    pass


@register_model(_RegisterType)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_TYPES[kind.name])


def _types_of(number: Any, element: Any, row_bytes: int) -> dict[str, Any]:
    """The numba type of each part, for rows of this size in the precision of `number`."""
    vector = ir.VectorType(element, 8 * row_bytes // number.bitwidth)
    bits = ir.VectorType(ir.IntType(1), vector.count)
    kinds = {ARRAY: number[:, ::1], NUMBER: number}
    for part, held in {LANES: vector, MASK: bits, ROWS: vector.as_pointer(), COLUMN: vector.as_pointer()}.items():
        name = f"{part}_{vector.count}_{number}"
        _LLVM_TYPES[name] = held
        kinds[part] = _RegisterType(name)
    return kinds


_DOUBLE = _types_of(types.float64, ir.DoubleType(), ROW_BYTES)
_WHOLE_ROWS = (_DOUBLE, _types_of(types.float32, ir.FloatType(), ROW_BYTES))
_HALF_ROWS = (
    _types_of(types.float64, ir.DoubleType(), ROW_BYTES // 2),
    _types_of(types.float32, ir.FloatType(), ROW_BYTES // 2),
)
_ALL_ROWS = (*_WHOLE_ROWS, *_HALF_ROWS)


def workspace(count: int, dtype: Any = np.float64, row_bytes: int = ROW_BYTES) -> Floats:
    """A zeroed array of `count` rows that starts on a cache line. Allocate it outside the kernel."""
    raw = np.zeros(count * row_bytes + ROW_BYTES, np.uint8)
    skip = -raw.ctypes.data % ROW_BYTES
    return raw[skip : skip + count * row_bytes].reshape(count, row_bytes).view(dtype)


def to_precision(builder: Any, value: Any, kind: Any) -> Any:
    """A scalar or a vector in double precision, as the LLVM type `kind`."""
    if value.type == kind:
        return value
    return builder.fptrunc(value, kind)


def _broadcast(builder: Any, value: Any, vector: Any) -> Any:
    value = to_precision(builder, value, vector.element)
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _signatures(result: Any, parameters: tuple[Any, ...], ours: bool, kinds: dict[str, Any]) -> list[Any]:
    """For one layout. A scalar may stand for `LANES`. If no argument tells the layout, it is eight doubles."""
    choices: list[tuple[Any, ...]] = []
    for part in parameters:
        if part == LANES:
            choices.append((kinds[LANES], types.float64))
        else:
            choices.append((kinds.get(part, part),))
    signatures = []
    for form in itertools.product(*choices):
        if any(isinstance(kind, _RegisterType) or kind == kinds[ARRAY] for kind in form) or (ours and kinds is _DOUBLE):
            signatures.append(signature(kinds.get(result, result), *form))
    return signatures


def _accepts(wanted: Any, given: Any) -> bool:
    if wanted == types.float64:
        return isinstance(given, types.Integer | types.Float)
    if wanted == types.intp:
        return isinstance(given, types.Integer)
    return bool(given == wanted)


def _lowering(parameters: tuple[Any, ...], emit: Callable[..., Any], vector: Any) -> Callable[..., Any]:
    """An emitter gets a scalar in every lane, and an array as the pointer to its data."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = []
        for part, kind, value in zip(parameters, sig.args, args, strict=True):
            if isinstance(kind, types.Array):
                values.append(cgutils.create_struct_proxy(kind)(context, builder, value=value).data)
            elif part == LANES and kind == types.float64:
                values.append(_broadcast(builder, value, vector))
            else:
                values.append(value)
        made = emit(builder, *values)
        if sig.return_type is types.none:
            return context.get_dummy_value()
        return made

    return lower


def define(
    function: Any, result: Any, parameters: tuple[Any, ...], emit: Callable[..., Any], layouts: Any = _ALL_ROWS
) -> Any:
    """Teach numba `function(*parameters) -> result` for each layout of a row, built by ``emit(builder, *values)``."""
    ours = function.__module__.startswith(__package__)
    signatures = []
    for kinds in layouts:
        lower = _lowering(parameters, emit, _LLVM_TYPES[kinds[LANES].name])
        for sig in _signatures(result, parameters, ours, kinds):
            lower_builtin(function, *sig.args)(lower)
            signatures.append(sig)

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            if len(args) != len(parameters):
                return None
            if not (ours or any(isinstance(given, _RegisterType) for given in args)):
                return None
            return next((sig for sig in signatures if all(map(_accepts, sig.args, args))), None)

    infer_global(function, types.Function(Template))
    return function


def emitter(result: Any, *parameters: Any, layouts: Any = _ALL_ROWS) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel function of one that takes the LLVM builder before the function's own arguments."""
    return lambda emit: define(emit, result, parameters, emit, layouts)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    kind = ir.FunctionType(vector, [value.type for value in values])
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@emitter(LANES, LANES)
def splat(builder: Any, x: Any) -> Any:
    """``splat(x)``: the scalar x in every lane, in double precision."""
    return x


@emitter(LANES, ROWS, LANES)
def filled(builder: Any, r: Any, x: Any) -> Any:
    """``filled(r, x)``: the scalar x in every lane, in the precision of the rows r."""
    return x


@emitter(LANES, LANES, LANES, LANES)
def fma(builder: Any, x: Any, y: Any, z: Any) -> Any:
    """``fma(x, y, z)``: x·y + z, fused where the processor can."""
    return _llvm(builder, "fmuladd", x, y, z)


@emitter(LANES, LANES)
def sqrt(builder: Any, x: Any) -> Any:
    """``sqrt(x)``."""
    return _llvm(builder, "sqrt", x)


@emitter(LANES, LANES, LANES)
def maximum(builder: Any, x: Any, y: Any) -> Any:
    """``maximum(x, y)``; y if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


@emitter(LANES, LANES, LANES)
def minimum(builder: Any, x: Any, y: Any) -> Any:
    """``minimum(x, y)``; y if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@emitter(LANES, MASK, LANES, LANES)
def where(builder: Any, mask: Any, x: Any, y: Any) -> Any:
    """``where(mask, x, y)``."""
    return builder.select(mask, x, y)


@emitter(types.boolean, MASK)
def any_lane(builder: Any, mask: Any) -> Any:
    """``any_lane(mask)``."""
    bits = ir.IntType(mask.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _pointer(builder: Any, array: Any, row_bytes: int) -> Any:
    element = array.type.pointee
    size = 8 if element == ir.DoubleType() else 4
    return builder.bitcast(array, ir.VectorType(element, row_bytes // size).as_pointer())


@emitter(ROWS, ARRAY, layouts=_WHOLE_ROWS)
def rows(builder: Any, array: Any) -> Any:
    """``rows(array)``: a pointer to the first row. It does not keep the array alive: pass a kernel's argument."""
    return _pointer(builder, array, ROW_BYTES)


@emitter(ROWS, ARRAY, layouts=_HALF_ROWS)
def half_rows(builder: Any, array: Any) -> Any:
    """As `rows`, for an array whose rows have half as many lanes."""
    return _pointer(builder, array, ROW_BYTES // 2)


def _load(builder: Any, r: Any, i: Any) -> Any:
    return builder.load(builder.gep(r, [i]), align=4)


def _store(builder: Any, r: Any, i: Any, x: Any) -> None:
    """The fence emits no instruction. Without it LLVM turns ``r[i] = where(m, x, r[i])`` into a masked store, which
    takes tens of cycles on AMD processors."""
    builder.store(_llvm(builder, "arithmetic.fence", x), builder.gep(r, [i]), align=4)


def _define_operators() -> None:
    def instruction(name: str, *leading: str) -> Callable[..., Any]:
        return lambda builder, *values: getattr(builder, name)(*leading, *values)

    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for prefix in ("", "i"):
            define(getattr(operator, prefix + name), LANES, (LANES, LANES), instruction(code))
    for name, code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        define(getattr(operator, name), MASK, (LANES, LANES), instruction("fcmp_ordered", code))
    define(operator.ne, MASK, (LANES, LANES), instruction("fcmp_unordered", "!="))
    for name in ("and_", "or_", "xor"):
        for spelling in (name, "i" + name.rstrip("_")):
            define(getattr(operator, spelling), MASK, (MASK, MASK), instruction(name))
    define(operator.invert, MASK, (MASK,), lambda builder, mask: builder.xor(mask, mask.type(1)))
    define(operator.neg, LANES, (LANES,), instruction("fneg"))
    define(abs, LANES, (LANES,), lambda builder, x: _llvm(builder, "fabs", x))
    define(operator.add, ROWS, (ROWS, types.intp), lambda builder, r, i: builder.gep(r, [i]))
    define(operator.getitem, LANES, (ROWS, types.intp), _load)
    define(operator.setitem, types.none, (ROWS, types.intp, LANES), _store)


_define_operators()
