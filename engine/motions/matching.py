"""Nonstationary motions that have a given response spectrum and given significant durations.

Noise under an envelope is corrected in turn in frequency, by the target spectrum over the actual one, and in time, by
the target share of the energy over the actual one. Low frequencies arrive later than high ones, as in real records.

The two components of a pair take the same corrections in frequency, which bring their RotD50 to the target. They start
from independent noise that is stretched in a random direction at each period, so their own spectra differ.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import ndtri

from quakesweep.engine.motions.base import MotionBatch
from quakesweep.kernels.lanes import WIDTH
from quakesweep.kernels.matching import STRIDES, apply_gains, polarise, shape_and_measure
from quakesweep.kernels.types import Floats, Ints

DT = 0.01
DAMPING = 0.05
#: The periods at which spectra are matched, in seconds.
PERIODS = np.geomspace(0.04, 10.0, len(STRIDES))
#: The limits of the 5-95 % duration in seconds, and of its ratio to the 5-75 % duration.
DURATION_RANGE = (1.0, 300.0)
RATIO_RANGE = (1.2, 5.0)
#: The numbers of samples that a motion can have. They are few, so that motions can share transforms.
SIZES = np.array(
    [1536, 2048, 2560, 3200, 4096, 5120, 6400, 8192, 10240, 12800, 16384, 20480, 25600, 32768, 40960, 51200]
)

#: The shares of the energy at which its build-up is controlled.
_ENERGY = np.array([0, 0.005, 0.05, 0.4, 0.75, 0.88, 0.95, 0.99, 1])
#: The delay for each factor of e by which the frequency falls, as a share of the 5-95 % duration. It gives the fall
#: of frequency with time that the FEMA P695 far-field records have.
_DELAY = 0.045
#: An oscillator also feels its neighbours' frequencies, so a correction must be this much larger than the error.
_OVERSHOOT = 1.5
#: The periods below 0.2 s, where Sa cannot fall below the PGA that longer periods cause. A target that is lower must
#: not remove the high frequencies, so their gain stays above this limit.
_SHORT = slice(0, 14)
_LEAST_LN_GAIN = math.log(0.1)
#: The periods from 0.26 to 5 s, at which the mean error is made zero.
_MIDDLE = slice(16, 42)
#: The standard deviation, in ln T, of the band that is raised or lowered to meet the target at a key period.
_KEY_WIDTH = 0.2
#: Transforms take whole multiples of this many rows, so that no row's last bit depends on how many motions there are.
_ROWS = 8
_AT_ONCE = 8  #: motions
#: The standard deviation of a pair's stretch at these periods, and the distance in ln T over which its correlation
#: falls to 1/e. They are fitted to the differences between the components of 100 recorded pairs without pulses.
_STRETCH_PERIODS = (0.1, 1.0, 5.0)
_STRETCH = (0.13, 0.19, 0.21)
_STRETCH_REACH = 3.0
#: The root mean square of a pair's peaks in four orientations, over its RotD50.
_RMS_OVER_MEDIAN = 1.008


class _Round(NamedTuple):
    """How much of the error in the build-up of energy a round corrects, and how it sets the next round's gains."""

    energy: float
    spectrum: float
    key_periods: float


_ROUNDS = (
    _Round(1, 1, 0),
    *[_Round(1, _OVERSHOOT, 0)] * 3,
    _Round(1, _OVERSHOOT, _OVERSHOOT),
    _Round(0.5, 0, _OVERSHOOT),
    _Round(0, 0, 0),
)
#: RotD50 is smoother than the spectrum of one component, and is met as closely in fewer rounds.
_PAIR_ROUNDS = (_ROUNDS[0], *_ROUNDS[3:])


def feasible_durations(durations: Floats) -> Floats:
    """Pairs of 5-75 % and 5-95 % durations, brought within the limits."""
    whole = np.clip(durations[:, 1], *DURATION_RANGE)
    return np.c_[whole / np.clip(durations[:, 1] / durations[:, 0], *RATIO_RANGE), whole]


def matched_motions(
    periods: Floats,
    spectra: Floats,
    durations: Floats,
    streams: Sequence[np.random.Generator],
    key_periods: Sequence[float] = (),
    directions: int = 1,
) -> MotionBatch:
    """One motion for each row of `spectra`, of `durations` and of `streams`. It depends on those three alone.

    `periods` are `PERIODS`, of which some may be moved a little. `spectra` are in g at 5 % damping, and `durations`
    are the 5-75 % and 5-95 % durations in seconds. At `key_periods` the match is closer than elsewhere. With two
    directions, each motion is a pair and the spectra are RotD50.
    """
    durations = feasible_durations(durations)
    times = _energy_times(durations)
    npts = SIZES[np.searchsorted(SIZES, times[:, -1] / DT)]
    order = np.arange(times.shape[1])  # knots count whole lanes of samples, and are at least one apart
    knots = np.maximum.accumulate(np.rint(times / (DT * WIDTH)).astype(np.int64) - order, axis=1) + order
    knots[:, -1] = npts // WIDTH
    accel = np.zeros((directions, len(npts), npts.max()))
    for size in np.unique(npts).tolist():
        same = np.flatnonzero(npts == size)
        tables = _tables(size, tuple(periods.tolist()))
        for rows in np.split(same, range(_AT_ONCE, len(same), _AT_ONCE)):
            own = [streams[i] for i in rows]
            noise = _noise(tables, knots[rows], durations[rows, 1], own, directions)
            if directions == 2:
                polarise(noise.view(np.float32), _stretches(own), *tables.interpolation)
            matched = _match(tables, noise, spectra[rows], knots[rows], key_periods)
            accel[:, rows, :size] = matched.swapaxes(0, 1)
    second = accel[1] if directions == 2 else None
    return MotionBatch(accel[0], npts, np.full(len(npts), DT), second=second)


def _stretches(streams: Sequence[np.random.Generator]) -> Floats:
    """The p and q of `polarise`. They are independent and alike, so no orientation is favoured."""
    root = _stretch_root()
    return np.array([np.einsum("ij,kj->ik", stream.standard_normal((2, len(root))), root) for stream in streams])


@functools.cache
def _stretch_root() -> Floats:
    ln_period = np.log(PERIODS)
    spread = np.interp(ln_period, np.log(_STRETCH_PERIODS), _STRETCH)
    correlation = np.exp(-np.abs(ln_period[:, None] - ln_period) / _STRETCH_REACH)
    return (spread[:, None] * np.linalg.cholesky(correlation)).round(10)


def most_samples(duration: float) -> int:
    """The length of a motion that has this 5-95 % duration."""
    return int(SIZES[np.searchsorted(SIZES, _energy_times(np.array([[duration / 2, duration]]))[0, -1] / DT)])


def _energy_times(durations: Floats) -> Floats:
    """When each share of `_ENERGY` is reached. From 5 to 95 % the build-up is lognormal, with both durations."""
    skews = np.linspace(-0.5, 1.8, 100)
    start, most, end = np.exp(np.outer(ndtri([0.05, 0.75, 0.95]), skews))
    skew = np.interp(durations[:, 1] / durations[:, 0], (end - start) / (most - start), skews)
    middle = np.expm1(np.outer(np.where(np.abs(skew) < 1e-6, 1e-6, skew), ndtri(_ENERGY[2:-2])))
    whole = durations[:, [1]]
    middle = whole * (middle - middle[:, [0]]) / (middle[:, [-1]] - middle[:, [0]])
    lead = 2.0 + 0.15 * whole
    return np.c_[0 * lead, 2.0 + 0.03 * whole, lead + middle, lead + 1.35 * whole, lead + 1.5 * whole + 2.0]


class _Tables(NamedTuple):
    """What the motions of one length share."""

    size: int
    periods: Floats
    ends: Floats  #: this and the next are arguments of `shape_and_measure`
    recurrence: Floats
    peak_per_g: Floats  #: the recurrence's peak when Sa is 1 g
    interpolation: tuple[Ints, Floats, Floats]  #: for `apply_gains`
    phase: NDArray[np.float32]  #: of each harmonic's delay, for a 5-95 % duration of 1 s
    band: NDArray[np.float32]  #: the fall of the noise beyond the periods


@functools.lru_cache(maxsize=2 * len(SIZES))
def _tables(size: int, given: tuple[float, ...]) -> _Tables:
    periods = np.array(given)
    time = (np.arange(size) - (size - 1) / 2) * DT
    from_end = time[-1] - np.abs(time)
    taper = np.sin(np.pi / 2 * np.minimum(from_end / 1.5, 1)) ** 2
    bump = np.sin(np.pi * np.minimum(from_end / 4, 1)) ** 2  # the velocity is put right where the taper disturbed it
    ends = np.array([taper, time, bump / bump.sum(), time * bump / (time * time * bump).sum()])

    angle = 2 * np.pi * DT * STRIDES / periods
    decay = np.exp(-DAMPING * angle)
    recurrence = np.array([2 * decay * np.cos(angle * math.sqrt(1 - DAMPING**2)), -(decay**2)])
    smoothing = 1 - np.select([STRIDES == 2, STRIDES == 8], [1 / 16, 1 / 8]) * angle**2  # by the kernel's decimation
    peak_per_g = smoothing / (1 - recurrence.sum(axis=0))

    frequency = np.maximum(np.fft.rfftfreq(size, DT), 1e-6)
    place = np.interp(-np.log(frequency), np.log(periods), np.arange(len(periods)))
    node = np.minimum(place.astype(np.int64), len(periods) - 2)
    high_pass = np.minimum(frequency * 1.5 * periods[-1], 1) ** 2
    interpolation = node, high_pass * (node + 1 - place), high_pass * (place - node)

    delay = -_DELAY * np.log(np.clip(frequency, 0.2, 20) / 2.5)
    phase = -2 * np.pi * np.cumsum(delay) / (size * DT)
    band = np.minimum(frequency * periods[-1], 1) ** 2 / np.maximum(frequency * periods[0], 1) ** 4
    return _Tables(size, periods, ends, recurrence, peak_per_g, interpolation, phase.astype("f4"), band.astype("f4"))


def _noise(
    tables: _Tables, knots: Ints, durations: Floats, streams: list[np.random.Generator], directions: int
) -> NDArray[Any]:
    """The harmonics of white noise under each envelope, with the low frequencies delayed.

    They are on (motion, component, harmonic), with silent motions after the last to fill the `_ROWS`.
    """
    filled = math.ceil(len(streams) * directions / _ROWS) * _ROWS
    series = np.zeros((filled // directions, directions, tables.size), np.float32)
    shares = np.diff(_ENERGY)
    cells = np.arange(knots[0, -1])
    for motion, edges, stream in zip(series, knots, streams, strict=False):
        stream.standard_normal(out=motion, dtype=np.float32)
        envelope = np.interp(cells, (edges[:-1] + edges[1:]) / 2, np.sqrt(shares / (edges[1:] - edges[:-1])))
        motion *= np.repeat(envelope.astype(np.float32), WIDTH)
    harmonics = scipy.fft.rfft(series)
    phase = durations[:, None, None].astype(np.float32) * tables.phase
    cos = tables.band * np.cos(phase)
    sin = tables.band * np.sin(phase)
    given = harmonics[: len(streams)]
    # Not a complex product, which numpy rounds differently at the end of a row.
    real = given.real * cos - given.imag * sin
    given.imag = given.real * sin + given.imag * cos
    given.real = real
    return harmonics


def _match(tables: _Tables, noise: NDArray[Any], spectra: Floats, knots: Ints, key_periods: Sequence[float]) -> Floats:
    periods = tables.periods
    shares = np.diff(_ENERGY)
    size = spectra.max(axis=1, keepdims=True)
    targets = spectra / size * tables.peak_per_g
    # The response to white noise grows as the root of the frequency. At short periods it adds to the PGA.
    gains = spectra / size * np.sqrt(periods) * np.minimum(periods / 0.15, 1) ** 0.7
    gaps = [np.log(periods / period) for period in key_periods]
    keys = [(np.abs(gap).argmin(), np.exp(-0.5 * (gap / _KEY_WIDTH) ** 2)) for gap in gaps]
    directions = noise.shape[1]
    rounds: Sequence[_Round] = _ROUNDS
    if directions == 2:
        rounds = _PAIR_ROUNDS
        targets *= _RMS_OVER_MEDIAN
    accel = np.empty((len(spectra), directions, tables.size))
    peaks = np.empty(spectra.shape)
    total = np.zeros(spectra.shape)
    harmonics = noise
    for each in rounds:
        apply_gains(harmonics.view(np.float32), gains, *tables.interpolation)
        series = scipy.fft.irfft(harmonics, overwrite_x=True)
        shape_and_measure(series, knots, shares, float(each.energy), tables.ends, tables.recurrence, accel, peaks)
        error = np.log(targets / peaks)
        common = error[:, _MIDDLE].sum(axis=1, keepdims=True) / (_MIDDLE.stop - _MIDDLE.start)
        if each is rounds[-1]:
            break
        error = np.maximum(np.minimum(error - common, 1), -1)
        step = each.spectrum * error
        if each.key_periods:
            for column, band in keys:
                step += band * (each.key_periods * error[:, column, None] - step)
        step[:, _SHORT] = np.maximum(step[:, _SHORT], _LEAST_LN_GAIN - total[:, _SHORT])
        total += step
        gains = np.exp(step + common)
        harmonics = scipy.fft.rfft(series)
    accel *= (np.exp(common) * size)[:, :, None]
    return accel
