"""Weighted values in several stripes, such as the bands of intensity of a site's earthquakes.

All the stripes are summed and estimated at once, since a small study has thousands of them with few records each.
An estimate is an array whose last axis has the value and the ends of its interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from quakesweep.engine.statistics.dispersion import PERCENTILES, DemandStatistics, from_percentiles, ranked_steps
from quakesweep.engine.statistics.frequencies import coarsened
from quakesweep.engine.statistics.intervals import TAIL, Estimate
from quakesweep.kernels.types import Floats, Ints

_ENDS = np.array([0.0, -1.0, 1.0])


class Striping(NamedTuple):
    """Which stripe each of some records is in."""

    numbers: Ints  #: by record
    stripes: int

    def totals(self, terms: Sequence[Floats] | Floats) -> Floats:
        """From terms on (term, record), their sums on (term, stripe)."""
        return np.array([np.bincount(self.numbers, term, self.stripes) for term in terms], float)


@dataclass(frozen=True)
class RankedStripes:
    """The `RankedWeights` of every stripe. The different values of the first come first, in rising order."""

    stripe: Ints  #: of each value
    values: Floats
    steps: Floats  #: on (sum, value): the count, and then the `ranked_steps`
    totals: Floats  #: on (sum, stripe): the number of records that have a weight, ΣW and ΣW²

    @classmethod
    def of(cls, values: Floats, weight: Floats, striping: Striping, exact: bool = True) -> "RankedStripes":
        """`values` and `weight` are on (record, analysis)."""
        record, kept, steps, whole = ranked_steps(values, weight)
        if not exact:
            kept = coarsened(kept)
        totals = striping.totals([whole != 0, whole, whole * whole])
        return cls._grouped(striping.numbers[record], kept, kept.argsort(), [np.ones(len(kept)), *steps], totals)

    @classmethod
    def _grouped(
        cls, stripe: Ints, values: Floats, by_value: Ints, steps: Sequence[Floats] | Floats, totals: Floats
    ) -> "RankedStripes":
        """The steps are added in their own order, so no sum depends on how equal values were sorted."""
        order = by_value[stripe[by_value].astype(np.int16).argsort(kind="stable")]  # short integers take one pass
        stripe = stripe[order]
        values = values[order]
        new = np.ones(len(order), bool)
        new[1:] = (values[1:] != values[:-1]) | (stripe[1:] != stripe[:-1])
        place = np.empty(len(order), np.intp)
        place[order] = new.cumsum() - 1
        return cls(stripe[new], values[new], np.array([np.bincount(place, step) for step in steps], float), totals)

    def __add__(self, other: "RankedStripes") -> "RankedStripes":
        stripe = np.concatenate([self.stripe, other.stripe])
        values = np.concatenate([self.values, other.values])
        steps = np.concatenate([self.steps, other.steps], axis=1)
        return self._grouped(stripe, values, values.argsort(kind="stable"), steps, self.totals + other.totals)

    def percentiles(self, shares: Sequence[float]) -> Floats:
        """The estimates on (stripe, share), as `RankedWeights.percentile` gives them."""
        return _Distributions(self).percentiles(np.array(shares))


class _Distributions:
    """Each stripe's values in a row of its own, which ends in infinite values that have no weight."""

    def __init__(self, ranked: RankedStripes) -> None:
        self.records, self.weight, self.squares = ranked.totals[..., None]
        self.sizes = np.bincount(ranked.stripe, minlength=len(self.weight))[:, None]
        self.stripe = np.arange(len(self.sizes))[:, None]
        place = np.arange(len(ranked.values)) - (self.sizes.cumsum() - self.sizes[:, 0])[ranked.stripe]
        self.values = np.full((len(self.sizes), self.sizes.max() + 1), np.inf)
        self.values[ranked.stripe, place] = ranked.values
        self.cumulative = np.zeros((len(ranked.steps), *self.values.shape))
        self.cumulative[:, ranked.stripe, place] = ranked.steps
        self.cumulative.cumsum(axis=2, out=self.cumulative)
        self._reached = np.maximum.accumulate(self.cumulative[1], axis=1)[:, None, :-1]  # a weight may be negative
        with np.errstate(all="ignore"):
            self._critical = stdtrit(np.maximum(self.weight**2 / self.squares, 2.0) - 1, 1 - TAIL)

    def _reaching(self, shares: Floats) -> Ints:
        """On (stripe, share), the first place up to which there is this share of the weight."""
        return np.asarray((self._reached < (shares * self.weight)[..., None]).sum(axis=2))

    def mean(self, first: Floats, second: Floats, cross: Floats) -> tuple[Floats, Floats]:
        """`Mean.weighted` from the middle three of its sums, and half the width of its interval."""
        with np.errstate(all="ignore"):
            mean = first / self.weight
            spread = np.maximum(second - 2 * mean * cross + mean * mean * self.squares, 0.0)
            error = np.sqrt(spread * self.records / (self.records - 1)) / np.abs(self.weight)
        return mean, np.where(self.records > 1, error * self._critical, np.nan)

    def percentiles(self, shares: Floats) -> Floats:
        """The interval is that of the share below each, read back through the distribution (Woodruff 1952)."""
        last = self.sizes - 1
        place = np.minimum(self._reaching(shares), last)
        _, half = self.mean(*self.cumulative[1:, self.stripe, place])
        # All the weight is at or below the largest value, so the error of that share is only rounding.
        certain = (place == last) | (half == 0)
        half = np.where(np.isnan(half), 1.0, np.where(certain, 1 / np.maximum(self.cumulative[0, :, -1:], 1), half))
        places = [place, np.minimum(self._reaching(shares - half), last), self._reaching(shares + half)]
        value, low, high = self.values[self.stripe, places]
        estimates = np.stack([value, np.where(shares > half, low, 0.0), high], axis=2)
        return np.where(self.weight[..., None] > 0, estimates, np.nan)


class WeightedDemandSums(NamedTuple):
    """A summary of weighted demands on (record, analysis), in each stripe."""

    ranked: RankedStripes
    #: On (term, stripe), over the records: the sums of the weight, and of the weighted demand, logarithm and its square
    sums: Floats
    products: Floats  #: the same of their products, on (term, term, stripe)

    @classmethod
    def of(cls, demand: Floats, weight: Floats, striping: Striping, exact: bool = True) -> "WeightedDemandSums":
        ranked = RankedStripes.of(demand, weight, striping, exact)
        weight = weight * ~np.isnan(demand)
        values = np.where(np.isfinite(demand), demand, 1.0)
        logarithms = np.log(np.where(values > 0, values, 1.0))
        terms = np.array([weight, weight * values, weight * logarithms, weight * logarithms**2]).sum(axis=2)
        products = np.empty((len(terms), len(terms), striping.stripes))
        for i, term in enumerate(terms):
            products[i, i:] = products[i:, i] = striping.totals(term * terms[i:])
        return cls(ranked, striping.totals(terms), products)

    def statistics(self) -> Floats:
        """The estimates on (stripe, field of `DemandStatistics`)."""
        each = _Distributions(self.ranked)
        estimates = np.full((len(each.sizes), len(DemandStatistics._fields), 3), np.nan)
        estimates[:, : len(PERCENTILES)] = each.percentiles(np.array([*PERCENTILES.values()]))
        known = each.weight[:, 0] > 0
        standing = known & np.isfinite(each.values[each.stripe, each.sizes - 1][:, 0])
        positive = standing & (each.values[:, 0] > 0)
        p16, _, p84, dispersion, mean = estimates.swapaxes(0, 1)
        mean[standing] = _positive(*self._mean(each, of_demand=1.0))[standing]
        dispersion[positive] = self._dispersion(each)[positive]
        for stripe in np.flatnonzero(known & ~standing):
            dispersion[stripe] = from_percentiles(Estimate(*p16[stripe]), Estimate(*p84[stripe]))
        return estimates

    def _dispersion(self, each: _Distributions) -> Floats:
        centre = self._mean(each, of_log=1.0)[0][:, 0]
        variance, half = self._mean(each, constant=centre**2, of_log=-2 * centre, of_square=1.0)
        several = each.sizes > 1  # otherwise what is left is rounding
        return np.sqrt(np.maximum(_positive(variance * several, half * several), 0.0))

    def _mean(
        self,
        each: _Distributions,
        constant: Floats | float = 0.0,
        of_demand: float = 0.0,
        of_log: Floats | float = 0.0,
        of_square: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The weighted mean of a sum of these multiples."""
        factors = np.empty(self.sums.shape)
        for row, factor in zip(factors, (constant, of_demand, of_log, of_square), strict=True):
            row[:] = factor
        products = (self.products * factors).sum(axis=1)
        sums = np.array([(factors * self.sums).sum(axis=0), (factors * products).sum(axis=0), products[0]])
        return each.mean(*sums[..., None])


def _positive(mean: Floats, half: Floats) -> Floats:
    """Estimates whose intervals are formed in logarithms, and so stay above zero."""
    with np.errstate(all="ignore"):
        estimates = np.where(mean > 0, mean * np.exp(_ENDS * half / mean), mean + _ENDS * half)
    estimates[:, :1] = mean
    return estimates
