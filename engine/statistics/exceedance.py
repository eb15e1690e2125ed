"""How often a demand is exceeded: in a year, and in a lifetime."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.statistics.capacity import Capacities
from quakesweep.engine.statistics.fragility import Fragility
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import Estimate
from quakesweep.engine.statistics.sums import MeanSquares
from quakesweep.kernels.types import Floats

_TAIL_POINTS = (np.arange(32) + 0.5) / 32


class AnnualRate(NamedTuple):
    """A rate, and the shares of it that rest on extrapolation."""

    rate: Estimate
    below_hazard: float  #: from intensities below the hazard curve's table
    above_hazard: float
    censored: float  #: at most this share is from records that never reach the threshold


def lifetime_probability(annual_rate: ArrayLike, years: float) -> Floats:
    """The chance of at least one Poisson event (Yang 2009, Eq. 2.51)."""
    return -np.expm1(-np.asarray(annual_rate, float) * years)


class RateBounds(NamedTuple):
    """The least and the most that each record adds to an annual rate, which is a mean over the records."""

    least: Floats
    most: Floats


def rate_bounds(capacities: Capacities, hazard: HazardCurve) -> RateBounds:
    r"""A censored record adds between nothing and the hazard at its last level.

    Notes
    -----
    :math:`\int F\,|dλ| = E[λ(C)]`, so the mean of the hazard at each capacity needs no distribution and no
    quadrature.
    """
    reached = capacities.reached
    with np.errstate(divide="ignore", invalid="ignore"):  # nothing is known of a record whose first level failed
        most = hazard.rate(np.where(reached, capacities.point, capacities.lower))
    return RateBounds(np.where(reached, most, 0.0), most)


def rate_parts(rates: Floats, hazard: HazardCurve, counts: Floats | float = 1.0) -> Floats:
    """The sum of the hazard at some capacities, and its parts from below and from above the curve's table."""
    below = np.maximum(rates - hazard.rates[0], 0.0)
    above = np.minimum(rates, hazard.rates[-1])
    return np.array([(counts * part).sum() for part in (rates, below, above)])


def censored_parts(censored: Frequencies, fit: Fragility, hazard: HazardCurve) -> Floats:
    """The `rate_parts` that a lognormal fit expects of the censored records."""
    if not (fit.identified and fit.beta.value > 0):
        return np.zeros(3)
    median = fit.median.value
    beta = fit.beta.value
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = log_ndtr(-np.log(censored.values / median) / beta)[:, None] + np.log(_TAIL_POINTS)
        rates = hazard.rate(median * np.exp(-beta * ndtri_exp(beyond))).mean(axis=1)
    return rate_parts(rates, hazard, censored.counts)


def annual_rate(parts: Floats, least: MeanSquares, most: MeanSquares, hazard: HazardCurve) -> AnnualRate:
    """From the `rate_parts` and the `rate_bounds` of all the records.

    The interval spans the bounds, and the value is NaN if no record reaches the threshold.
    """
    whole, below, above = parts / max(least.count, 1)
    rate = Estimate(float(whole), least.estimate(positive=True).low, most.estimate(positive=True).high)
    censored = 0.0
    if most.mean:
        censored = 1 - least.mean / most.mean
        if not least.mean:
            rate = rate._replace(value=np.nan)
    if not hazard.tabulated or not rate.value > 0:
        return AnnualRate(rate, 0.0, 0.0, censored)
    return AnnualRate(rate, below / whole, above / whole, censored)


class RateSums(NamedTuple):
    """A summary of what some records add to an annual rate."""

    parts: Floats  #: the `rate_parts` of the records that reach the threshold
    least: MeanSquares  #: this and the next are of their `rate_bounds`
    most: MeanSquares

    @classmethod
    def of(cls, capacities: Capacities, hazard: HazardCurve) -> "RateSums":
        least, most = rate_bounds(capacities, hazard)
        return cls(rate_parts(least, hazard), MeanSquares.of(least), MeanSquares.of(most))

    def rate(self, censored: Frequencies, fit: Fragility, hazard: HazardCurve) -> AnnualRate:
        """What a `censored` record adds is what the lognormal `fit` expects of it."""
        return annual_rate(self.parts + censored_parts(censored, fit, hazard), self.least, self.most, hazard)
