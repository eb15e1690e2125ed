"""Intensity measures that are proportional to a record's amplitude, and so can be used to scale it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from quakesweep.engine.base.units import gravity
from quakesweep.engine.inputs.schema import Fraction, Positive, Spec
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.kernels.types import Floats

MeasureName = Literal["sa", "sa-absolute", "sd", "pga", "pgv", "sa-ratio", "avg-sa", "scale"]
Period = Annotated[float, Field(strict=True, ge=0.001, le=100)]

#: Average Sa is taken at this many periods, evenly spaced over these multiples of T1, unless periods are given.
AVERAGE_COUNT = 10
AVERAGE_RANGE = (0.2, 3.0)


def spectral_acceleration(motions: MotionBatch, periods: ArrayLike, damping: float, absolute: bool = False) -> Floats:
    """Pseudo-acceleration, or peak absolute acceleration, in g on (record, period). That of a pair is RotD50."""
    from quakesweep.kernels import oscillator  # here, so that naming a measure does not load numba

    if motions.second is not None:
        return rotated_spectra(motions, periods, damping, absolute)[0]
    omega = 2 * np.pi / np.atleast_1d(np.asarray(periods, float))
    spectra = np.empty((len(motions), len(omega)))
    for dt in np.unique(motions.dt):
        same = motions.dt == dt
        accel = motions.accel if same.all() else motions.accel[same]
        spectra[same] = oscillator.peaks(
            accel, motions.npts[same], float(dt), omega, float(damping), absolute, motions.tail
        )
    return spectra


def rotated_spectra(pairs: MotionBatch, periods: ArrayLike, damping: float, absolute: bool = False) -> Floats:
    """RotD50 and RotD100 in g, on (2, pair, period): the median and the largest peak over all orientations."""
    kind = "sa-absolute" if absolute else "sa"
    return _rotated(pairs, [_Response(kind, period, damping) for period in np.atleast_1d(periods).tolist()])


class _Response(NamedTuple):
    """One whose peak is a measure, or a term of one."""

    kind: str  #: pga, pgv, sa or sa-absolute
    period: float = 0.0
    damping: float = 0.0


def _rotated(pairs: MotionBatch, responses: Sequence[_Response]) -> Floats:
    """RotD50 and RotD100 on (2, pair, response), in g or g·s."""
    from quakesweep.kernels import rotation

    def filter_of(response: _Response, dt: float) -> rotation.Filter:
        if response.kind == "pga":
            return rotation.ACCELERATION
        if response.kind == "pgv":
            return rotation.velocity_filter(dt)
        phase = 2 * np.pi / response.period * dt
        return rotation.oscillator_filter(phase, float(response.damping), response.kind == "sa-absolute", pairs.tail)

    peaks = np.empty((2, len(pairs), len(responses)))
    for dt in np.unique(pairs.dt).tolist():
        same = pairs.dt == dt
        first, second = (accel if same.all() else accel[same] for accel in pairs.components)
        filters = [filter_of(response, dt) for response in responses]
        peaks[:, same] = rotation.rotated_peaks(first, second, pairs.npts[same], filters)
    return peaks


def peak_acceleration(motions: MotionBatch) -> Floats:
    """PGA in g. That of a pair is RotD50."""
    if motions.second is not None:
        return _rotated(motions, [_Response("pga")])[0, :, 0]
    return np.maximum(motions.accel.max(axis=1), -motions.accel.min(axis=1))


def peak_velocity(motions: MotionBatch) -> Floats:
    """PGV in g·s, by the trapezoidal rule from rest, with no baseline correction. That of a pair is RotD50."""
    from quakesweep.kernels.integrals import record_integrals

    if motions.second is not None:
        return _rotated(motions, [_Response("pgv")])[0, :, 0]
    return record_integrals(motions.accel, motions.npts)[1] * motions.dt


@dataclass(frozen=True)
class Measure:
    """An intensity measure with its periods fixed.

    A spectral measure is ``factor`` · Π Sa(``periods[i]``) ^ ``weights[i]``, with Sa in g.
    """

    name: MeasureName | Literal["arias-intensity", "cav"]
    periods: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    damping: float = 0.05
    length: str = "m"  #: the unit of Sd, and with seconds of PGV

    @property
    def units(self) -> str:
        if self.name in ("pgv", "arias-intensity", "cav"):
            return f"{self.length}/s"
        return {"sd": self.length, "scale": "1"}.get(self.name, "g")

    @property
    def power(self) -> int:
        """The measure is proportional to this power of the factor on a record."""
        return 2 if self.name == "arias-intensity" else 1

    @property
    def factor(self) -> float:
        if self.name == "sd":
            return gravity(self.length) * (self.periods[0] / (2 * np.pi)) ** 2
        return 1.0

    @property
    def label(self) -> str:
        """Such as ``Sa(1.02 s, 5 %)``."""
        if not self.periods:
            return {"arias-intensity": "Arias intensity", "scale": "scale factor"}.get(self.name, self.name.upper())
        first = f"{self.periods[0]:.3g}"
        last = f"{self.periods[-1]:.3g}"
        damping = f"{100 * self.damping:g} %"
        if self.name == "sa-ratio":
            return f"Sa({first} s)·[Sa({last} s)/Sa({first} s)]^{self.weights[1]:g}"
        if self.name == "avg-sa":
            return f"average Sa({first}-{last} s, {damping})"
        symbol = {"sa": "Sa", "sa-absolute": "absolute Sa", "sd": "Sd"}[self.name]
        return f"{symbol}({first} s, {damping})"

    def of(self, motions: MotionBatch) -> Floats:
        """The measure of each record, in `units`. That of a pair is made of RotD50 values."""
        return measure_each([self], motions)[self]

    @property
    def responses(self) -> list[_Response]:
        """Those whose peaks it is made of."""
        if self.name in ("pga", "pgv"):
            return [_Response(self.name)]
        kind = "sa-absolute" if self.name == "sa-absolute" else "sa"
        return [_Response(kind, period, self.damping) for period in self.periods]

    def from_peaks(self, peaks: Mapping[_Response, Floats], count: int) -> Floats:
        """The measure of so many records, from the peaks of its `responses`."""
        own = [peaks[response] for response in self.responses]
        if self.name == "pga":
            return own[0]
        if self.name == "pgv":
            return own[0] * gravity(self.length)
        value = np.full(count, self.factor)
        for peak, weight in zip(own, self.weights, strict=True):
            value *= np.ascontiguousarray(peak) ** weight
        return value

    def by_direction(self, motions: MotionBatch) -> Floats:
        """The measure of each component by itself, on (record, direction)."""
        return np.column_stack([self.of(motions.component(direction)) for direction in range(motions.directions)])


def measure_each(measures: Collection[Measure], motions: MotionBatch) -> dict[Measure, Floats]:
    """Several measures of each record. A peak that they share is found once."""
    responses = list(dict.fromkeys(response for measure in measures for response in measure.responses))
    if motions.second is not None and responses:
        peaks = dict(zip(responses, _rotated(motions, responses)[0].T, strict=True))
    else:
        peaks = _plain_peaks(motions, responses)
    return {measure: measure.from_peaks(peaks, len(motions)) for measure in measures}


def _plain_peaks(motions: MotionBatch, responses: Sequence[_Response]) -> dict[_Response, Floats]:
    peaks = {}
    for kind, damping in dict.fromkeys((response.kind, response.damping) for response in responses):
        alike = [response for response in responses if (response.kind, response.damping) == (kind, damping)]
        if kind == "pga":
            peaks[alike[0]] = peak_acceleration(motions)
        elif kind == "pgv":
            peaks[alike[0]] = peak_velocity(motions)
        else:
            spectra = spectral_acceleration(motions, [one.period for one in alike], damping, kind == "sa-absolute")
            peaks |= dict(zip(alike, spectra.T, strict=True))
    return peaks


#: A fragility may be given in these, as every sweep stores them. Records are never scaled by them.
CUMULATIVE_MEASURES = {"arias-intensity": Measure("arias-intensity"), "cav": Measure("cav")}


class IntensityMeasure(Spec):
    """The choice of intensity measure."""

    measure: MeasureName = "sa"
    """Spectral accelerations and PGA are in g; Sd and PGV are in the structure's length unit (per second)."""
    period: Period | None = None
    """Period of a spectral measure, in seconds. Omitted: the structure's T1."""
    damping: Fraction = 0.05
    """Damping ratio of a spectral measure."""
    period_ratio: Annotated[Positive, Field(ge=0.1, le=10)] = 2.0
    """C in `sa-ratio`, Sa(T)·[Sa(C·T)/Sa(T)]^α."""
    exponent: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.5
    """α in `sa-ratio`."""
    periods: Annotated[list[Period], Field(min_length=1, max_length=200)] | None = None
    """Periods of `avg-sa`, a geometric mean. Omitted: ten, evenly spaced from 0.2 T to 3 T."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        spectral = ("sa", "sa-absolute", "sd", "sa-ratio", "avg-sa")
        users = {
            "period": spectral,
            "damping": spectral,
            "periods": ("avg-sa",),
            "period_ratio": ("sa-ratio",),
            "exponent": ("sa-ratio",),
        }
        for key, measures in users.items():
            if self.measure not in measures and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f'{key} has no meaning for measure = "{self.measure}"; remove it')
        if self.period and self.periods:
            raise ValueError("give either period or periods")
        return self

    def resolve(self, fundamental_period: float, length: str) -> Measure:
        """Fix the periods for a structure with this T1 and length unit."""
        # Rounded, so that the last bits of one machine's eigenvalues do not make it another study.
        period = self.period or float(f"{fundamental_period:.10g}")
        if self.measure in ("pga", "pgv", "scale"):
            return Measure(self.measure, length=length)
        periods = [period]
        weights = [1.0]
        if self.measure == "sa-ratio":
            periods = [period, self.period_ratio * period]
            weights = [1 - self.exponent, self.exponent]
        elif self.measure == "avg-sa":
            periods = sorted(self.periods or (period * np.linspace(*AVERAGE_RANGE, AVERAGE_COUNT)).tolist())
            weights = [1 / len(periods)] * len(periods)
        return Measure(self.measure, tuple(periods), tuple(weights), self.damping, length)
