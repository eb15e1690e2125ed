"""Percentiles and dispersion of a demand. A collapse is +inf, above every value; NaN is an unknown outcome."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrik, ndtri

from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import TAIL, UNKNOWN, Estimate, variance_factors
from quakesweep.engine.statistics.sums import Mean, MeanSquares
from quakesweep.kernels.types import Floats, Ints

PERCENTILES = {"p16": 0.16, "median": 0.5, "p84": 0.84}


class DemandStatistics(NamedTuple):
    """A percentile that falls among the collapses is infinite."""

    p16: Estimate = UNKNOWN
    median: Estimate = UNKNOWN
    p84: Estimate = UNKNOWN
    dispersion: Estimate = UNKNOWN  #: σ of the logarithm; from the percentiles if there are collapses
    mean: Estimate = UNKNOWN  #: unknown if there are collapses


@functools.lru_cache(256)
def _outermost(n: int, p: float) -> int:
    """The largest k with P(Binomial(n, p) ≤ k) ≤ TAIL, or -1."""
    if (1 - p) ** n > TAIL:
        return -1
    return math.floor(bdtrik(TAIL, n, p))


def percentile(ordered: Floats | Frequencies, share: float) -> Estimate:
    """Of sorted values, interpolated linearly, with the distribution-free interval between two of them."""
    n = len(ordered)
    below, part = divmod(share * (n - 1), 1)
    value = ordered[int(below)]
    following = ordered[min(int(below) + 1, n - 1)]
    if part and following != value:
        value += part * (following - value)
    low = 0.0
    if (rank := _outermost(n, share)) >= 0:
        low = ordered[rank]
    high = np.inf
    if (rank := _outermost(n, 1 - share)) >= 0:
        high = ordered[n - 1 - rank]
    return Estimate(float(value), low, high)


@dataclass(frozen=True)
class DemandSample:
    """Demands that have equal weights, and are few enough to be kept. They are sorted once, in the last step."""

    parts: tuple[Floats, ...]

    @classmethod
    def of(cls, demand: Floats) -> "DemandSample":
        return cls((demand,))

    def __add__(self, other: "DemandSample") -> "DemandSample":
        return DemandSample(self.parts + other.parts)

    def statistics(self) -> DemandStatistics:
        ordered = np.concatenate(self.parts)
        ordered.sort()
        ordered = ordered[: ordered.searchsorted(np.nan)]
        if not len(ordered):
            return DemandStatistics()
        p16, median, p84 = (percentile(ordered, share) for share in PERCENTILES.values())
        if ordered[-1] == np.inf:
            return DemandStatistics(p16, median, p84, from_percentiles(p16, p84))
        dispersion = UNKNOWN
        if ordered[0] > 0:
            logarithms = np.log(ordered)
            dispersion = _dispersion(MeanSquares.of(logarithms), logarithms, 1.0)
        return DemandStatistics(p16, median, p84, dispersion, MeanSquares.of(ordered).estimate(positive=True))


class DemandSums(NamedTuple):
    """A summary of any number of demands that have equal weights. Its percentiles are those of `coarsened` values."""

    frequencies: Frequencies
    values: MeanSquares  #: of the finite ones
    logarithms: MeanSquares  #: of those that are also positive

    @classmethod
    def of(cls, demand: Floats) -> "DemandSums":
        finite = demand[np.isfinite(demand)]
        logarithms = np.log(finite[finite > 0])
        return cls(Frequencies.of(demand, exact=False), MeanSquares.of(finite), MeanSquares.of(logarithms))

    def statistics(self) -> DemandStatistics:
        count = len(self.frequencies)
        if not count:
            return DemandStatistics()
        p16, median, p84 = (percentile(self.frequencies, share) for share in PERCENTILES.values())
        if self.values.count < count:
            return DemandStatistics(p16, median, p84, from_percentiles(p16, p84))
        dispersion = UNKNOWN
        if self.logarithms.count == count:
            dispersion = _dispersion(self.logarithms, np.log(self.frequencies.values), self.frequencies.counts)
        return DemandStatistics(p16, median, p84, dispersion, self.values.estimate(positive=True))


def demand_summary(demand: Floats, exact: bool) -> DemandSample | DemandSums:
    """Of a range of demands that have equal weights. `exact` must be the same for all the ranges."""
    if exact:
        return DemandSample.of(demand)
    return DemandSums.of(demand)


def _dispersion(sums: MeanSquares, logarithms: Floats, counts: Floats | float) -> Estimate:
    """With the chi-square interval, given fewer degrees of freedom where the tails are heavier than normal.

    `sums` are those of the `logarithms`, each of which occurs `counts` times.
    """
    n = sums.count
    if n < 2:
        return UNKNOWN
    variance = sums.squares / (n - 1)
    squares = np.square(logarithms - sums.mean)
    counted = counts * squares
    second = float(counted.sum())
    if not variance or not second:
        return Estimate(0.0, 0.0, 0.0)
    kurtosis = n * float((counted * squares).sum()) / second / second
    freedom = min(n - 1, 2 * n / (kurtosis - (n - 3) / (n - 1)))  # its variance is then the sample variance's
    low, high = variance_factors(freedom)
    return Estimate(math.sqrt(variance), math.sqrt(variance * low), math.sqrt(variance * high))


def ranked_steps(values: Floats, weight: Floats) -> tuple[Ints, Floats, list[Floats], Floats]:
    """Of the analyses that have a value and a weight: the record, the value, and the steps of `RankedWeights`.

    The last array is each record's whole weight.
    """
    weight = np.where(np.isnan(values), 0.0, weight)
    reached = weight
    if values.shape[1] > 1:
        order = np.argsort(values, axis=1, kind="stable")
        values = np.take_along_axis(values, order, axis=1)
        weight = np.take_along_axis(weight, order, axis=1)
        reached = weight.cumsum(axis=1)
    whole = reached[:, -1:]
    used = weight != 0
    steps = (weight, weight * (2 * reached - weight), weight * whole)
    return used.nonzero()[0], values[used], [step[used] for step in steps], whole[:, 0]


class RankedWeights(NamedTuple):
    """A summary of weighted values on (record, analysis), with the records as the independent units.

    With h a record's weight up to some value, and W its whole weight, it holds the steps of Σh, Σh² and ΣhW.
    """

    frequencies: Frequencies
    totals: Floats  #: the number of records that have a weight, ΣW and ΣW²

    @classmethod
    def of(cls, values: Floats, weight: Floats, exact: bool = True) -> "RankedWeights":
        _, kept, steps, whole = ranked_steps(values, weight)
        frequencies = Frequencies.of(kept, *steps, exact=exact)
        return cls(frequencies, np.array([np.count_nonzero(whole), whole.sum(), np.square(whole).sum()]))

    def sums_up_to(self, value: float) -> list[float]:
        """The `ratio_sums` of the share of the weight that is at or below a value."""
        records, weight, squares = self.totals.tolist()
        return [records, *self.frequencies.up_to(value).tolist()[1:], weight, squares]

    def reaching(self, weight: float) -> float:
        """The least value up to which there is so much weight. It is infinite if there is not so much in all."""
        place = self.frequencies.weights_reached.searchsorted(weight)
        if place == len(self.frequencies.values):
            return np.inf
        return float(self.frequencies.values[place])

    def quantile(self, share: float) -> float:
        return min(self.reaching(share * self.totals[1]), float(self.frequencies.values[-1]))

    def between(self, share: float, half: float) -> Estimate:
        """A quantile, with those of shares that are `half` less and more (Woodruff 1952)."""
        if math.isnan(half):
            half = 1.0
        half = half or 1 / len(self.frequencies)
        low = 0.0
        if share > half:
            low = self.quantile(share - half)
        return Estimate(self.quantile(share), low, self.reaching((share + half) * self.totals[1]))

    def percentile(self, share: float) -> Estimate:
        """The interval is that of the share below it, read back through the distribution."""
        if not self.totals[1] > 0:
            return UNKNOWN
        value = self.quantile(share)
        if value == self.frequencies.values[-1] and self.totals[0] > 1:  # the error of its share is only rounding
            return self.between(share, 0.0)
        below = Mean.weighted(self.sums_up_to(value)).estimate()
        return self.between(share, below.high - below.value)


def from_percentiles(p16: Estimate, p84: Estimate) -> Estimate:
    """The dispersion of a lognormal variable that has them."""
    if not (p16.value > 0 and math.isfinite(p84.value)):
        return UNKNOWN
    with np.errstate(divide="ignore"):
        spans = np.log(np.divide([p84.value, p84.low, p84.high], [p16.value, p16.high, p16.low]))
    return Estimate(*np.maximum(spans / (2 * ndtri(0.84)), 0.0).tolist())
