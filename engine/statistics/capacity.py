"""The intensity at which each record's IDA curve first reaches a threshold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.statistics.frequencies import Frequencies, coarsened
from quakesweep.engine.statistics.sums import Extent, MeanSquares
from quakesweep.kernels.types import Floats


class Capacities(NamedTuple):
    """By record, bounds on the capacity: equal where it is known, and `upper` infinite where it is censored."""

    lower: Floats
    upper: Floats

    @property
    def reached(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @property
    def point(self) -> Floats:
        """The middle of the bounds; infinite where censored."""
        return (self.lower + self.upper) / 2

    def times(self, factor: Floats) -> "Capacities":
        """In another measure, which is `factor` times this one for each record."""
        return Capacities(self.lower * factor, self.upper * factor)


class IdaCurves:
    """Demand against rising intensity, on (record, level). A collapse is +inf, and an unknown outcome NaN.

    Curves start at the origin and are straight between levels. Where a threshold is first passed by collapsing, or
    after an unknown outcome, only bounds on the capacity are known.
    """

    def __init__(self, intensity: Floats, demand: Floats) -> None:
        """`intensity` is on (level,) if every record has the same ones."""
        count, levels = demand.shape
        self._intensity = _padded(intensity.T)
        self._demand = _padded(demand.T)
        self._envelope = self._demand[1:-1].copy()
        for below, row in zip([0.0, *self._envelope], self._envelope, strict=False):
            np.fmax(below, row, out=row)
        self._least = self._envelope.min(axis=1, initial=np.inf)  #: by level
        self._most = self._envelope.max(axis=1, initial=0.0)
        unknown = np.isnan(self._demand[1:-1])
        self._trusted: NDArray[np.intp] | int = levels
        if unknown.any():
            self._trusted = np.where(unknown.any(axis=0), unknown.argmax(axis=0), levels)
        self._records = np.arange(count)

    @staticmethod
    def largest_up_to(levels: Floats, demand: Floats, intensity: Floats) -> Floats:
        """From curves on (record, level, story), the largest demand up to each intensity on (record, event).

        A demand so reaches a threshold at the record's capacity. It stays as it is past the last level, and a
        collapse counts from half way between the levels that bracket it. `levels` is on (record, level).
        """
        below = np.zeros(intensity.shape, np.int16)
        for level in levels.T[:-1]:
            below += intensity > level[:, None]
        place = below + np.arange(len(intensity))[:, None] * (levels.shape[1] + 1)
        grid = np.pad(levels, ((0, 0), (1, 0)))
        start = grid.take(place)
        curve = np.pad(demand, ((0, 0), (1, 0), (0, 0)))
        earlier = np.fmax.accumulate(curve, axis=1).reshape(grid.size, -1).take(place, axis=0)
        curve = curve.reshape(grid.size, -1)
        between = curve.take(place, axis=0)
        second = curve.take(place + 1, axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            part = np.minimum((intensity - start) / (grid.take(place + 1) - start), 1.0)[..., None]
            standing = np.isinf(second) & (part < 0.5)
            between *= 1 - part
            second *= part
            between += second
        between[standing] = 0.0
        return np.asarray(np.fmax(earlier, between, out=between))

    def capacities(self, threshold: float) -> Capacities:
        def at(values: Floats, level: NDArray[np.intp]) -> Floats:
            if values.ndim == 1:
                return values.take(level)
            return values.take(level * len(level) + self._records)

        # Only the levels at which some records have reached it, but not all, need a look at each record.
        first = self._most.searchsorted(threshold)
        last = self._least.searchsorted(threshold)
        before = first + (self._envelope[first:last] < threshold).sum(axis=0, dtype=np.int16).astype(np.intp)
        start = np.minimum(before, self._trusted)
        x0 = at(self._intensity, start)
        x1 = at(self._intensity, before + 1)
        y0 = at(self._demand, start)
        y1 = at(self._demand, before + 1)
        known = (start == before) & np.isfinite(y1)
        with np.errstate(all="ignore"):
            crossing = x0 + (x1 - x0) * (threshold - y0) / (y1 - y0)
        return Capacities(np.where(known, crossing, x0), np.where(known, crossing, x1))


def _padded(values: Floats) -> Floats:
    """With zero before the first level and infinity after the last. The levels are on the first axis."""
    padded = np.empty((len(values) + 2, *values.shape[1:]))
    padded[0] = 0.0
    padded[1:-1] = values
    padded[-1] = np.inf
    return padded


class ProportionalCurves:
    """The IDA curves of a linear structure that cannot collapse: straight lines, known at every intensity."""

    def __init__(self, intensity: Floats, demand: Floats) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            self._slope = np.broadcast_to(intensity, demand.shape)[:, 0] / demand[:, 0]

    @staticmethod
    def largest_up_to(levels: Floats, demand: Floats, intensity: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num(demand[:, :1] * (intensity / levels[:, :1])[..., None])

    def capacities(self, threshold: float) -> Capacities:
        crossing = threshold * self._slope
        known = np.isfinite(crossing)
        return Capacities(np.where(known, crossing, 0.0), np.where(known, crossing, np.inf))


@dataclass(frozen=True)
class Brackets:
    """The different pairs of bounds on capacities that are not known, and how many records have each."""

    lower: Floats
    upper: Floats
    counts: Floats

    @classmethod
    def grouped(cls, lower: Floats, upper: Floats, counts: Floats) -> "Brackets":
        if len(lower) < 2:
            return cls(lower, upper, counts)
        runs = cls._of_runs(lower, upper, counts)  # most records have the same pair, so few are left to sort
        order = np.lexsort((runs.upper, runs.lower))
        return cls._of_runs(runs.lower[order], runs.upper[order], runs.counts[order])

    @classmethod
    def _of_runs(cls, lower: Floats, upper: Floats, counts: Floats) -> "Brackets":
        """Equal pairs are joined where they follow one another."""
        new = np.ones(len(lower), bool)
        new[1:] = (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])
        first = new.nonzero()[0]
        return cls(lower[first], upper[first], np.add.reduceat(counts, first))

    def __add__(self, other: "Brackets") -> "Brackets":
        lower = np.concatenate([self.lower, other.lower])
        upper = np.concatenate([self.upper, other.upper])
        return self.grouped(lower, upper, np.concatenate([self.counts, other.counts]))


class CapacitySums(NamedTuple):
    """A summary of capacities that is enough for a lognormal fit."""

    logarithms: MeanSquares  #: of those that are known
    extent: Extent  #: of those that are known
    brackets: Brackets

    @classmethod
    def of(cls, capacities: Capacities, marks: Floats | None = None) -> "CapacitySums":
        """With `marks`, the bounds are `coarsened` between these, so that there are never many different ones."""
        lower, upper = capacities
        known = lower == upper
        values = lower[known]
        lower = lower[~known]
        upper = upper[~known]
        if marks is not None:
            lower = coarsened(lower, marks)
            upper = coarsened(upper, marks)
            values = np.concatenate([values, lower[lower == upper]])
            apart = lower != upper
            lower = lower[apart]
            upper = upper[apart]
        brackets = Brackets.grouped(lower, upper, np.ones(len(lower)))
        return cls(MeanSquares.of(np.log(values)), Extent.of(values), brackets)

    @property
    def censored(self) -> Frequencies:
        """The intensities up to which the records that never reach the threshold were followed."""
        unreached = np.isinf(self.brackets.upper)
        return Frequencies(self.brackets.lower[unreached], self.brackets.counts[None, unreached])

    @property
    def reached(self) -> int:
        return self.logarithms.count + int(self.brackets.counts[np.isfinite(self.brackets.upper)].sum())


def kaplan_meier(reached: Frequencies, censored: Frequencies, levels: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Kaplan and Meier's (1958) share of capacities at or below each level, and the records not yet censored there.

    The share is NaN past the last censored record, where nothing is known. `scipy.stats.ecdf` gives the same shares,
    and a test holds us to it, but importing it and calling it for every story and threshold adds 0.8 s to an IDA.
    """
    records = len(reached) + len(censored)
    at_risk = records - reached.cumulative[0, :-1] - censored.below(reached.values)[0]
    standing = np.cumprod(np.concatenate([[1.0], 1 - reached.counts / at_risk]))
    share = 1 - standing[np.searchsorted(reached.values, levels, side="right")]
    last = max(censored.values.max(initial=0.0), reached.values.max(initial=0.0))
    unknown = (levels > last) & (share < 1)
    return np.where(unknown, np.nan, share), records - censored.below(levels)[0].astype(np.int64)


def empirical_fragility(capacities: Capacities, levels: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """`kaplan_meier` of capacities that are all at hand."""
    reached = capacities.reached
    return kaplan_meier(Frequencies.of(capacities.point[reached]), Frequencies.of(capacities.lower[~reached]), levels)
