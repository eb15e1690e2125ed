"""The lines of a cloud analysis: of the demand, and of the odds of collapse, against the intensity."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import TAIL, UNKNOWN, Estimate, critical_value
from quakesweep.engine.statistics.likelihood import maximise, tail_terms
from quakesweep.engine.statistics.sums import Extent
from quakesweep.kernels.types import Flags, Floats

#: Intervals come from this many draws from the sampling distribution of the parameters.
DRAWS = 400
#: Intensities whose logarithms are this near differ only by rounding.
_SAME = 1e-6
#: The sums at each intensity, after its count: the analyses that take part, that collapse, and whose demand is zero.
_USED = 1
_FALLEN = 2
_ZERO = 3
#: And the count, Σ ln(demand) and Σ ln²(demand) of the others that stand, and of those of them that are not censored.
_STANDING = slice(4, 7)
_UNCENSORED = slice(7, 10)


class CloudPoints(NamedTuple):
    """A summary of demands against their intensities. A collapse is +inf, and NaN takes no part in a fit."""

    frequencies: Frequencies  #: of the intensities
    demands: Extent  #: of those that stand

    @classmethod
    def of(
        cls, intensity: Floats, demand: Floats, censor: float = np.inf, least: float = 0.0, exact: bool = True
    ) -> "CloudPoints":
        """Demands below `least` are left out, and so is a record of zeros, which says nothing."""
        used = (intensity > 0) & ~(demand < least)
        standing = used & np.isfinite(demand) & (demand > 0)
        logarithms = np.log(np.where(standing, demand, 1.0))
        terms: list[Floats | Flags] = [used, used & np.isinf(demand), used & (demand == 0)]
        for chosen in (standing, standing & (demand < censor)):
            terms += [chosen, chosen * logarithms, chosen * logarithms**2]
        return cls(Frequencies.of(intensity, *terms, exact=exact), Extent.of(demand[np.isfinite(demand)]))

    def nearest(self, line: "Line", demand: float, count: int) -> "CloudPoints":
        """So many of the points: those at whose intensities the line is nearest to a demand."""
        every = self.frequencies
        with np.errstate(divide="ignore"):
            distance = np.abs(line.intercept[0] + line.slope[0] * np.log(every.values) - np.log(demand))
        order = np.argsort(distance)
        nearer = np.empty(len(order))
        nearer[order] = np.cumsum(every.counts[order]) - every.counts[order]
        kept = nearer < count
        return self._replace(frequencies=Frequencies(every.values[kept], every.sums[:, kept]))

    @property
    def intensities(self) -> Extent:
        """Of the points that take part."""
        return Extent.of(self.frequencies.values[self.frequencies.sums[_USED] > 0])

    @property
    def weakest_collapse(self) -> float:
        return Extent.of(self.frequencies.values[self.frequencies.sums[_FALLEN] > 0]).low

    def used(self) -> tuple[Floats, Floats]:
        """The logarithms of the intensities that take part, and the sums at them."""
        used = self.frequencies.sums[_USED] > 0
        return np.log(self.frequencies.values[used]), self.frequencies.sums[:, used]


class Line(NamedTuple):
    """intercept + slope·ln(intensity). Each array holds the estimate and then `DRAWS` draws; NaN if `note` says why."""

    intercept: Floats
    slope: Floats
    sigma: Floats  #: of the residuals, where there are any
    note: str = ""

    def at(self, intensity: Floats) -> Floats:
        return self.intercept[:, None] + self.slope[:, None] * np.log(intensity)


def _unidentified(reason: str) -> Line:
    unknown = np.full(DRAWS + 1, np.nan)
    return Line(unknown, unknown, unknown, f"not identified: {reason}")


def estimate(values: Floats) -> Estimate:
    """From the estimate and its draws."""
    if np.isnan(values[0]):
        return UNKNOWN
    low, high = np.nanquantile(values, [TAIL, 1 - TAIL], method="nearest")
    return Estimate(float(values[0]), float(low), float(high))


def fit_demand(points: CloudPoints) -> Line:
    """Least squares of ln(demand) in the analyses that stand, with σ on n − 2 degrees of freedom."""
    return _least_squares(points, _STANDING)


def _grouped(x: Floats, sums: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The intensities that have points, their counts and mean ln(demand), and the squared deviations from those."""
    counts, totals, squares = sums[:, sums[0] > 0]
    means = totals / counts
    within = np.maximum(squares - counts * means**2, 0.0)[counts > 1].sum()
    return x[sums[0] > 0], counts, means, float(within)


def _least_squares(points: CloudPoints, chosen: slice) -> Line:
    x, sums = points.used()
    if sums[_ZERO].any():
        return _unidentified("some of the demands are zero, which has no logarithm")
    x, counts, y, within = _grouped(x, sums[chosen])
    n = int(counts.sum())
    if n < 3 or np.ptp(x) < _SAME:
        return _unidentified("fewer than three records survive, or all have one intensity")
    mean_x = counts @ x / n
    mean_y = counts @ y / n
    centred = x - mean_x
    spread = counts @ centred**2
    slope = counts @ (centred * y) / spread
    if slope <= 0:
        return _unidentified("the demand does not rise with intensity")
    sigma = np.sqrt((counts @ (y - mean_y - slope * centred) ** 2 + within) / (n - 2))
    random = np.random.default_rng(1)
    sigmas = sigma * np.r_[1, np.sqrt((n - 2) / random.chisquare(n - 2, DRAWS))]
    on_mean, on_slope = np.c_[[0, 0], random.standard_normal((2, DRAWS))] * sigmas
    slopes = slope + on_slope / np.sqrt(spread)
    return Line(mean_y + on_mean / np.sqrt(n) - slopes * mean_x, slopes, sigmas)


def fit_censored_demand(points: CloudPoints, censor: float) -> Line:
    """Maximum likelihood of the line, when a demand from `censor` on, or a collapse, is known only to be that large."""
    start = _least_squares(points, _UNCENSORED)
    if start.note:
        return start
    every_x, sums = points.used()
    above = sums[_FALLEN] + sums[_STANDING][0] - sums[_UNCENSORED][0]
    x, counts, y, within = _grouped(every_x, sums[_UNCENSORED])
    exact = int(counts.sum())
    mean_x = (counts @ x + above @ every_x) / (exact + above.sum())
    mean_y = (counts @ y + above.sum() * np.log(censor)) / (exact + above.sum())
    # In Olsen's (1978) parameters, (intercept, slope, 1) / σ, the log-likelihood is concave.
    known = np.array([np.ones(len(x)), x - mean_x, mean_y - y])
    products = (known * counts) @ known.T + np.diag([0.0, 0.0, within])
    x = every_x[above > 0]
    above = above[above > 0]
    design = np.array([np.ones(len(x)), x - mean_x, np.full(len(x), mean_y - np.log(censor))])

    def likelihood(parameters: Floats) -> tuple[float, Floats, Floats]:
        z = parameters @ design
        tail, slope = tail_terms(z)
        own = np.array([0, 0, exact / parameters[2]])
        value = above @ tail - parameters @ products @ parameters / 2 + exact * np.log(parameters[2])
        gradient = design @ (above * slope) - products @ parameters + own
        hessian = -(design * (above * slope * (z + slope))) @ design.T - products - np.diag(own / parameters[2])
        return value, gradient, hessian

    best = maximise(likelihood, (0.0, 1.0, 1.0))
    if best is None or best[0][1] <= 0:
        return _unidentified("the demand does not rise with intensity")
    (a, b, c), covariance = best
    normal = np.c_[np.zeros(3), np.random.default_rng(1).standard_normal((3, DRAWS))]
    da, db, dc = np.linalg.cholesky(covariance) @ normal * critical_value(exact - 1) / 1.96
    slopes = (b + db - b * dc / c) / c
    return Line(mean_y + (a + da - a * dc / c) / c - slopes * mean_x, slopes, np.exp(-dc / c) / c)


def fit_collapse(points: CloudPoints) -> Line | None:
    """Maximum likelihood of the log-odds of collapse; None if nothing collapses."""
    x, sums = points.used()
    fallen = sums[_FALLEN]
    stood = sums[_ZERO] + sums[_STANDING][0]
    if not fallen.any():
        return None
    if not stood.any() or x[fallen > 0].min() >= x[stood > 0].max() - _SAME:
        return _unidentified("no record that collapses is weaker than one that does not; add records")
    if np.average(x, weights=fallen) <= np.average(x, weights=stood):
        return _unidentified("collapse does not become likelier with intensity")
    trials = fallen + stood
    mean_x = np.average(x, weights=trials)
    design = np.c_[np.ones(len(x)), x - mean_x]
    parameters = np.zeros(2)
    for _ in range(100):
        chance = expit(design @ parameters)
        covariance = np.linalg.inv(design.T @ (design * (trials * chance * (1 - chance))[:, None]))
        step = covariance @ design.T @ (fallen - trials * chance)
        parameters += step
        if np.abs(step).max() < 1e-10:
            break
    # The logarithms of the median and of the slope are nearer to normal than the coefficients are.
    a, b = parameters
    da, db = np.linalg.cholesky(covariance) @ np.c_[[0, 0], np.random.default_rng(2).standard_normal((2, DRAWS))]
    medians = mean_x - (a + da - a * db / b) / b
    slopes = b * np.exp(np.clip(db / b, -50, 50))
    return Line(-slopes * medians, slopes, np.full(DRAWS + 1, np.nan))
