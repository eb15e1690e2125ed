"""Linear interpolation of records to the integration step."""

import numpy as np

from quakesweep.kernels.jit import Floats, Ints, kernel


@kernel
def resample(accel: Floats, npts: Ints, record: Ints, ratio: Floats, first: Ints) -> Floats:
    """Row `record[j]` of `accel` at every `ratio[j]` samples, in entries `first[j]` up to `first[j + 1]`."""
    ground = np.empty(first[-1])
    for j in range(len(record)):
        row, last = record[j], npts[record[j]] - 2
        for s in range(first[j + 1] - first[j]):
            position = s * ratio[j]
            i = min(int(position), last)
            ground[first[j] + s] = accel[row, i] + (position - i) * (accel[row, i + 1] - accel[row, i])
    return ground
