"""The factors that lead from a spectral displacement to a story drift (Jan, Lin and Wu 2010).

As everywhere, a collapse is +inf and an unknown outcome is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakesweep.engine.statistics.dispersion import DemandSample
from quakesweep.engine.statistics.intervals import (
    TAIL,
    Estimate,
    critical_value,
    from_log,
    proportion,
    variance_factors,
)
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


def geometric_mean(values: Floats) -> float:
    """The paper's median (Eq. 2)."""
    return float(np.exp(np.log(values).mean()))


def record_factors(peaks: Peaks) -> Floats:
    """`FACTORS` on (record, factor). One that would divide by a collapse is unknown."""
    start = np.full_like(peaks.oscillator, geometric_mean(peaks.oscillator))
    above = np.array([*peaks, peaks.story])
    below = np.array([start, *peaks[:-1], start])
    # Rounded, so that records scaled to one spectral value have no dispersion in α_u, not that of the last bits.
    return (above / np.where(np.isfinite(below), below, np.nan)).T.round(12)


def median_and_dispersion(values: Floats, u: Floats | None = None) -> tuple[Estimate, Estimate]:
    """Eqs. 2 and 3; or with collapses, which have no logarithm, from the percentiles.

    Give `u`, every record's α_u, for a factor that is divided by the û of these same records. Their scatter in
    spectral displacement then cancels from the median, and so adds nothing to its sampling error.
    """
    known = ~np.isnan(values)
    summary = DemandSample.of(values).statistics()
    if not known.any() or np.isinf(values).any():
        return summary.median, summary.dispersion
    scatter = summary
    if u is not None:
        scatter = DemandSample.of(values / u).statistics()
    count = int(known.sum())
    error = scatter.dispersion.value / math.sqrt(count)
    return from_log(float(np.log(values[known]).mean()), error, count), summary.dispersion


def log_covariance(factors: Floats) -> tuple[Floats, int]:
    """Of the first five factors (Eq. A8) among the records that have them all, and the number of those."""
    whole = factors[np.isfinite(factors).all(axis=1), :-1]
    if len(whole) < 2:
        return np.full((5, 5), np.nan), len(whole)
    return np.cov(np.log(whole.T)), len(whole)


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
    def fit(cls, values: Floats) -> "FittedDrift":
        standing = values[np.isfinite(values)]
        count = len(standing)
        median = dispersion = math.nan
        if count:
            median = geometric_mean(standing)
        if count > 1:
            dispersion = float(np.log(standing).std(ddof=1))
        return cls(median, dispersion, count, int(np.isinf(values).sum()))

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
