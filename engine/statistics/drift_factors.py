"""The factors that lead from a spectral displacement to a story drift (Jan, Lin and Wu 2010).

As everywhere, a collapse is +inf and an unknown outcome is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakesweep.engine.statistics.dispersion import summarise
from quakesweep.engine.statistics.intervals import UNKNOWN, Estimate, from_log
from quakesweep.kernels.jit import Floats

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
    above, below = np.array([*peaks, peaks.story]), np.array([start, *peaks[:-1], start])
    return (above / np.where(np.isfinite(below), below, np.nan)).T


def median_and_dispersion(values: Floats) -> tuple[Estimate, Estimate]:
    """Eqs. 2 and 3; or with collapses, which have no logarithm, from the percentiles."""
    known, summary = values[~np.isnan(values)], summarise(values)
    if not known.size or np.isinf(known).any():
        return summary.median, summary.dispersion
    error = summary.dispersion.value / math.sqrt(len(known))
    return from_log(float(np.log(known).mean()), error, len(known)), summary.dispersion


def log_covariance(factors: Floats) -> tuple[Floats, int]:
    """Of the first five factors (Eq. A8) among the records that have them all, and the number of those."""
    whole = factors[np.isfinite(factors).all(axis=1), :-1]
    return np.cov(np.log(whole.T)) if len(whole) > 1 else np.full((5, 5), np.nan), len(whole)


def product_dispersion(covariance: Floats) -> float:
    """δ_θ from the covariances (Eq. 5)."""
    return float(np.sqrt(np.maximum(covariance.sum(), 0.0)))


class Lognormal(NamedTuple):
    """A drift, or a factor on one, that is lognormal unless the building collapses."""

    median: float
    dispersion: float
    collapse_share: float = 0.0
    survivors: float = math.nan  #: the size of the sample, where it is known

    @classmethod
    def fit(cls, values: Floats) -> "Lognormal":
        standing, collapses = values[np.isfinite(values)], int(np.isinf(values).sum())
        count = len(standing)
        median = geometric_mean(standing) if count else math.nan
        dispersion = float(np.log(standing).std(ddof=1)) if count > 1 else math.nan
        return cls(median, dispersion, collapses / (collapses + count) if collapses else 0.0, count)

    def quantile(self, confidence: float) -> Estimate:
        """What is not exceeded with this probability (Eqs. 6-8); infinite if that falls among the collapses.

        The interval allows for the sampling error of the median and the dispersion, but not of the collapses' share.
        """
        if confidence >= 1 - self.collapse_share:
            return UNKNOWN._replace(value=math.inf)
        z, count = float(ndtri(confidence / (1 - self.collapse_share))), self.survivors
        error = self.dispersion * math.sqrt(1 / count + z * z / (2 * (count - 1))) if count > 1 else math.nan
        return from_log(math.log(self.median) + (z * self.dispersion if z else 0.0), error, count)

    def exceedance(self, limit: float) -> float:
        if self.collapse_share == 1:
            return 1.0
        within = ndtr(math.log(limit / self.median) / self.dispersion) if self.dispersion else limit >= self.median
        return float(1 - (1 - self.collapse_share) * within)
