"""The size of this processor's vector registers, for functions that hold many values at once."""

from llvmlite.binding import get_host_cpu_features

from quakesweep.kernels.jit import Floats, inline
from quakesweep.kernels.lanes import ROW_BYTES, Rows, half_rows, rows

#: The size of row that one register holds.
REGISTER_BYTES = ROW_BYTES if get_host_cpu_features().get("avx512f") else ROW_BYTES // 2


@inline
def _whole(array: Floats) -> Rows:
    return rows(array)


@inline
def _half(array: Floats) -> Rows:
    return half_rows(array)


#: By the size of a row, the function that points to the rows of an array.
POINTERS = {ROW_BYTES: _whole, ROW_BYTES // 2: _half}
register_rows = POINTERS[REGISTER_BYTES]
