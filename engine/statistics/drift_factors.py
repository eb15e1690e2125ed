"""The factors that lead from a spectral displacement to a story drift (Jan, Lin and Wu 2010).

As everywhere, a collapse is +inf and an unknown outcome is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakesweep.engine.statistics.dispersion import DemandSample, DemandSums, demand_summary
from quakesweep.engine.statistics.intervals import (
    TAIL,
    Estimate,
    critical_value,
    from_log,
    proportion,
    variance_factors,
)
from quakesweep.engine.statistics.sums import MeanProducts, MeanSquares
from quakesweep.kernels.types import Floats

#: The first five multiply to the last (Eq. 1).
FACTORS = ("u", "mdof", "inel", "p_delta", "story", "theta")


class Peaks(NamedTuple):
    """Of each record, over the building's height: so all are drift ratios."""

    oscillator: Floats  #: the spectral displacement at T1
    elastic: Floats  #: the roof's, without P-Δ
    inelastic: Floats  #: the roof's, without P-Δ
    p_delta: Floats  #: the roof's
    story: Floats  #: the largest story drift ratio, with P-Δ


def geometric_mean(logarithms: MeanSquares) -> float:
    """The paper's median (Eq. 2)."""
    return math.exp(logarithms.mean)


def record_factors(peaks: Peaks, median: float) -> Floats:
    """`FACTORS` on (record, factor). One that would divide by a collapse is unknown.

    `median` is û: that of the oscillator, over all the records of the study.
    """
    start = np.full_like(peaks.oscillator, median)
    above = np.array([*peaks, peaks.story])
    below = np.array([start, *peaks[:-1], start])
    # Rounded, so that records scaled to one spectral value have no dispersion in α_u, not that of the last bits.
    return (above / np.where(np.isfinite(below), below, np.nan)).T.round(12)


class FactorValues(NamedTuple):
    """A summary of one factor, or of a drift."""

    ranked: DemandSample | DemandSums
    logarithms: MeanSquares  #: short of collapse
    collapsed: int

    @classmethod
    def of(cls, values: Floats, exact: bool = True) -> "FactorValues":
        logarithms = MeanSquares.of(np.log(values[np.isfinite(values)]))
        return cls(demand_summary(values, exact), logarithms, int(np.isinf(values).sum()))

    @property
    def records(self) -> int:
        """Those with a known outcome."""
        return self.logarithms.count + self.collapsed


class FactorSums(NamedTuple):
    """A summary of `record_factors`."""

    factors: dict[str, FactorValues]
    #: For each factor that is divided by û: of its logarithm, less that of the record's α_u
    without_u: dict[str, MeanSquares]
    logarithms: MeanProducts  #: of the first five factors, among the records that have them all
    collapsed: int  #: records

    @classmethod
    def of(cls, factors: Floats, exact: bool = True) -> "FactorSums":
        by_name = dict(zip(FACTORS, factors.T, strict=True))
        without_u = {}
        for name in ("u", "theta"):
            ratios = by_name[name] / by_name["u"]
            without_u[name] = MeanSquares.of(np.log(ratios[np.isfinite(ratios)]))
        whole = factors[np.isfinite(factors).all(axis=1), :-1]
        return cls(
            {name: FactorValues.of(values, exact) for name, values in by_name.items()},
            without_u,
            MeanProducts.of(np.log(whole)),
            int(np.isinf(factors).any(axis=1).sum()),
        )

    def covariance(self) -> Floats:
        """Of the `logarithms` (Eq. A8)."""
        if self.logarithms.count < 2:
            return np.full((5, 5), np.nan)
        return self.logarithms.products / (self.logarithms.count - 1)


def _deviation(values: MeanSquares) -> float:
    if values.count < 2:
        return math.nan
    return math.sqrt(values.squares / (values.count - 1))


def median_and_dispersion(factor: FactorValues, without_u: MeanSquares | None = None) -> tuple[Estimate, Estimate]:
    """Eqs. 2 and 3; or with collapses, which have no logarithm, from the percentiles.

    Give `without_u` for a factor that is divided by the û of these same records. Their scatter in spectral
    displacement then cancels from the median, and so adds nothing to its sampling error.
    """
    summary = factor.ranked.statistics()
    count = factor.records
    if not count or factor.collapsed:
        return summary.median, summary.dispersion
    scatter = summary.dispersion.value
    if without_u is not None:
        scatter = _deviation(without_u)
    return from_log(factor.logarithms.mean, scatter / math.sqrt(count), count), summary.dispersion


def product_dispersion(covariance: Floats) -> float:
    """δ_θ from the covariances (Eq. 5)."""
    return float(np.sqrt(np.maximum(covariance.sum(), 0.0)))


def _reach(critical: float, count: float, shifts: Floats) -> Floats:
    """Down and up, in dispersions: the error of a mean of `count`, with the `shifts` that the dispersion's brings."""
    return np.hypot(critical / math.sqrt(count or math.nan), np.sort(shifts)) * [-1, 1]


class FittedDrift(NamedTuple):
    """A drift, or a factor on one, that is lognormal unless the building collapses.

    Intervals add the distances to the ends of the median's and the dispersion's own in quadrature, which keeps their
    skew. Each end then takes that end of the collapses' share too, and so errs wide.
    """

    median: float
    dispersion: float
    survivors: float = math.nan  #: the size of the sample, where it is known
    collapses: int = 0

    @classmethod
    def fit(cls, values: FactorValues) -> "FittedDrift":
        logarithms = values.logarithms
        return cls(geometric_mean(logarithms), _deviation(logarithms), logarithms.count, values.collapsed)

    def _collapse_share(self) -> Estimate:
        """Without collapses, the lognormal's own tail stands for them."""
        if not self.collapses:
            return Estimate(0, 0, 0)
        return proportion(self.collapses, self.collapses + int(self.survivors))

    def _spread(self) -> Floats:
        """The ends of the dispersion's interval, over the dispersion."""
        if not self.survivors > 1:
            return np.full(2, np.nan)
        return np.sqrt(variance_factors(self.survivors - 1))

    def quantile(self, confidence: float) -> Estimate:
        """What is not exceeded with this probability (Eqs. 6-8); infinite if that falls among the collapses."""

        def given(share: float) -> Estimate:
            if confidence >= 1 - share:
                return Estimate(math.inf, math.nan, math.inf)
            z = float(ndtri(confidence / (1 - share)))
            value = self.median
            if z:  # the median needs no dispersion, which may be unknown
                value *= math.exp(z * self.dispersion)
            reach = _reach(critical_value(self.survivors), self.survivors, z * (self._spread() - 1))
            with np.errstate(over="ignore"):
                return Estimate(value, *(value * np.exp(self.dispersion * reach)).tolist())

        share = self._collapse_share()
        return Estimate(given(share.value).value, given(share.low).low, given(share.high).high)

    def exceedance(self, limit: float) -> Estimate:
        """The probability of exceeding a limit."""
        share = self._collapse_share()
        if share.value == 1:
            return share
        within = np.full(3, float(limit >= self.median))
        if self.dispersion:
            z = math.log(limit / self.median) / self.dispersion
            low, high = z + _reach(float(ndtri(1 - TAIL)), self.survivors, z * (1 / self._spread() - 1))
            within = ndtr([z, high, low])
        return Estimate(*(1 - (1 - np.array(share)) * within).tolist())
