"""The steps by which noise is given a response spectrum and a build-up of energy.

Each row is worked on alone. The lanes hold its consecutive samples, or its oscillators.
"""

import numpy as np
from numpy.typing import NDArray

from quakesweep.kernels.jit import inline, kernel, routine
from quakesweep.kernels.lanes import ROW_BYTES, WIDTH, Lanes, Rows, filled, fma, maximum, rows, splat, sqrt
from quakesweep.kernels.registers import REGISTER_BYTES, register_rows
from quakesweep.kernels.types import Floats, Ints

#: There are 48 oscillators, from short to long periods. Each takes steps of so many samples.
STRIDES = np.repeat([1, 2, 8], 2 * WIDTH)
_LANES_OF_PERIODS = len(STRIDES) // WIDTH
_REGISTERS_IN_ROW = ROW_BYTES // REGISTER_BYTES


@kernel
def apply_gains(harmonics: NDArray[np.float32], gains: Floats, node: Ints, lower: Floats, upper: Floats) -> None:
    """Multiply each harmonic (real, imaginary) by `lower` times the gain at its `node` plus `upper` times the next.

    `harmonics` is on (motion, component, harmonic), and the components of a motion take the same gains.
    """
    factors = np.empty(2 * len(node), np.float32)
    for j in range(len(gains)):
        _interpolate(gains[j], node, lower, upper, factors)
        for component in range(harmonics.shape[1]):
            row = harmonics[j, component]
            for k in range(len(factors)):
                row[k] *= factors[k]


@inline
def _interpolate(values: Floats, node: Ints, lower: Floats, upper: Floats, out: NDArray[np.float32]) -> None:
    """Each harmonic's value, once for its real and once for its imaginary part."""
    for k in range(len(node)):
        i = np.uint64(node[k])
        value = np.float32(lower[k] * values[i] + upper[k] * values[i + np.uint64(1)])
        out[2 * k] = value
        out[2 * k + 1] = value


@kernel
def polarise(harmonics: NDArray[np.float32], stretch: Floats, node: Ints, lower: Floats, upper: Floats) -> None:
    """Multiply each harmonic of a pair by [[1 + p, q], [q, 1 − p]], with p and q in `stretch` on (pair, 2, node)."""
    p = np.empty(2 * len(node), np.float32)
    q = np.empty(2 * len(node), np.float32)
    for j in range(len(stretch)):
        _interpolate(stretch[j, 0], node, lower, upper, p)
        _interpolate(stretch[j, 1], node, lower, upper, q)
        first = harmonics[j, 0]
        second = harmonics[j, 1]
        for k in range(len(p)):
            x = first[k]
            y = second[k]
            first[k] = x + p[k] * x + q[k] * y
            second[k] = y - p[k] * y + q[k] * x


@inline
def _total(spare: Floats, lanes: Rows) -> float:
    rows(spare)[0] = lanes
    total = 0.0
    for lane in range(WIDTH):
        total += spare[0, lane]
    return total


@inline
def _spread_energy(a: Rows, knots: Ints, shares: Floats, power: float, gain: Floats, spare: Floats) -> None:
    """Bring the energy between each two knots towards its share, by a gain that is straight between their middles."""
    total = 0.0
    for part in range(len(shares)):
        energy = splat(0.0)
        for i in range(knots[part], knots[part + 1]):
            energy = fma(a[i], a[i], energy)
        gain[part] = _total(spare, energy)
        total += gain[part]
    for part in range(len(shares)):
        gain[part] = min(shares[part] * total / gain[part], 16.0) ** (power / 2)
    for lane in range(WIDTH):
        spare[0, lane] = lane / WIDTH
    offset = rows(spare)[0]
    start = 0
    before = gain[0]
    for part in range(len(shares) + 1):
        end = knots[-1]
        after = before
        if part < len(shares):
            end = (knots[part] + knots[part + 1]) // 2
            after = gain[part]
        slope = (after - before) / max(end - start, 1)
        for i in range(start, end):
            a[i] = a[i] * fma(offset + (i - start), slope, before)
        start = end
        before = after


@inline
def _bring_to_rest(a: Rows, count: int, ends: Rows, spare: Floats) -> None:
    """Taper the ends, and take off the multiples of two smooth shapes that leave Σa and Σt·a at zero."""
    taper = ends
    time = ends + count
    even = ends + 2 * count
    odd = ends + 3 * count
    plain = splat(0.0)
    moment = splat(0.0)
    for i in range(count):
        a[i] = a[i] * taper[i]
        plain = plain + a[i]
        moment = fma(time[i], a[i], moment)
    first = -_total(spare, plain)
    second = -_total(spare, moment)
    for i in range(count):
        a[i] = fma(first, even[i], fma(second, odd[i], a[i]))


@inline
def _peaks(ground: Floats, count: int, first: Rows, second: Rows, out: Rows) -> None:
    """Two lanes' worth of oscillators at a time, which hides the latency of the recurrence."""
    p1 = first[0]
    p2 = second[0]
    q1 = first[1]
    q2 = second[1]
    x0 = splat(0.0)
    x1 = splat(0.0)
    y0 = splat(0.0)
    y1 = splat(0.0)
    x_peak = splat(0.0)
    y_peak = splat(0.0)
    for s in range(count):
        g = splat(ground[np.uint64(s)])
        x0, x1 = x1, fma(p1, x1, fma(p2, x0, g))
        y0, y1 = y1, fma(q1, y1, fma(q2, y0, g))
        x_peak = maximum(abs(x1), x_peak)
        y_peak = maximum(abs(y1), y_peak)
    out[0] = x_peak
    out[1] = y_peak


@routine
def _halve(given: Floats, count: int, out: Floats) -> int:
    """Every second sample, smoothed against aliasing. Returns their number."""
    for s in range(count // 2 - 2):
        i = 2 * s
        out[s] = 0.0625 * (given[i] + given[i + 4]) + 0.25 * (given[i + 1] + given[i + 3]) + 0.375 * given[i + 2]
    return count // 2 - 2


@inline
def _pair_peaks(ground: Floats, count: int, first: Rows, second: Rows) -> Lanes:
    """RotD50 of a register of oscillators, estimated as the root mean square of the peaks in four orientations.

    The estimate is exact for an elliptical orbit.
    """
    r1 = first[0]
    r2 = second[0]
    x0 = x1 = y0 = y1 = filled(first, 0.0)
    x_peak = y_peak = sum_peak = difference_peak = filled(first, 0.0)
    for s in range(count):
        x0, x1 = x1, fma(r1, x1, fma(r2, x0, ground[0, np.uint64(s)]))
        y0, y1 = y1, fma(r1, y1, fma(r2, y0, ground[1, np.uint64(s)]))
        x_peak = maximum(abs(x1), x_peak)
        y_peak = maximum(abs(y1), y_peak)
        sum_peak = maximum(abs(x1 + y1), sum_peak)
        difference_peak = maximum(abs(x1 - y1), difference_peak)
    diagonals = sum_peak * sum_peak + difference_peak * difference_peak
    return sqrt((x_peak * x_peak + y_peak * y_peak + diagonals / 2) / 4)


@routine
def _shape(
    given: NDArray[np.float32], knots: Ints, shares: Floats, power: float, ends: Floats, made: Floats, spare: Floats
) -> None:
    """Correct one component's build-up of energy and bring it to rest, both in `given` and in the one row of `made`."""
    size = len(given)
    for s in range(size):
        made[0, s] = given[s]
    if power > 0:
        _spread_energy(rows(made), knots, shares, power, np.empty(len(shares)), spare)
    _bring_to_rest(rows(made), size // WIDTH, rows(ends), spare)
    for s in range(size):
        given[s] = made[0, s]


@routine
def _smooth(given: Floats, out: Floats) -> int:
    """With weights 1, 4, 1 the recurrence is nearly exact at the samples. These allow for peaks between them."""
    for s in range(len(given) - 2):
        out[s] = 0.125 * (given[s] + given[s + 2]) + 0.75 * given[s + 1]
    return len(given) - 2


@kernel
def shape_and_measure(
    series: NDArray[np.float32],
    knots: Ints,
    shares: Floats,
    power: float,
    ends: Floats,
    recurrence: Floats,
    accel: Floats,
    peaks: Floats,
) -> None:
    """Correct each motion's build-up of energy, bring it to rest, and find the peaks of its oscillators.

    `series` is on (motion, component, sample). The corrected motions replace it, and are also put in `accel`. `knots`
    count whole lanes of samples. `ends` holds the taper, the time from the middle, and the shapes whose Σa and Σt·a
    are 1. An oscillator follows x[s] = r₁·x[s − 1] + r₂·x[s − 2] + g[s], with all r₁ and then all r₂ in `recurrence`.
    """
    components, size = series.shape[1:]
    ground = np.empty((components, size))
    coarse = np.empty(size)
    spare = np.empty((1, WIDTH))
    for j in range(len(knots)):
        made = accel[j]
        for c in range(components):
            _shape(series[j, c], knots[j], shares, power, ends, made[c : c + 1], spare)
        count = size
        for group in range(0, _LANES_OF_PERIODS, 2):
            finer = count
            for c in range(components):
                if group == 0:
                    count = _smooth(made[c], ground[c])
                elif group == 2:
                    count = _halve(made[c], size, ground[c])
                else:
                    count = _halve(coarse, _halve(ground[c], finer, coarse), ground[c])
            if components == 1:
                first = rows(recurrence) + group
                _peaks(ground[0], count, first, first + _LANES_OF_PERIODS, rows(peaks[j : j + 1]) + group)
                continue
            for i in range(group * _REGISTERS_IN_ROW, (group + 2) * _REGISTERS_IN_ROW):
                pair_peaks = _pair_peaks(
                    ground, count, register_rows(recurrence) + i, register_rows(recurrence[1:]) + i
                )
                register_rows(peaks[j : j + 1])[i] = pair_peaks
