"""Lognormal fragility curves, P = Φ(ln(x / median) / β), and their fits."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from quakesweep.engine.statistics.capacity import Capacities, CapacitySums
from quakesweep.engine.statistics.intervals import TAIL, UNKNOWN, Estimate, from_log
from quakesweep.engine.statistics.likelihood import interval_terms, maximise, tail_terms
from quakesweep.engine.statistics.sums import Extent
from quakesweep.kernels.types import Flags, Floats, Ints

_RESAMPLES = 1000
#: Scattered intensities are gathered into this many narrow bands for a fit.
_BANDS = 250


class Fragility(NamedTuple):
    """A fit. If the data cannot identify one, its values are NaN and `note` says why."""

    median: Estimate = UNKNOWN
    beta: Estimate = UNKNOWN
    note: str = ""
    #: The variances of ln median and of ln β, and their covariance
    covariance: tuple[float, float, float] = (np.nan, np.nan, np.nan)

    @property
    def identified(self) -> bool:
        return bool(np.isfinite(self.median.value))

    @property
    def correlation(self) -> float:
        """Of the errors of the median and of β; zero if it is not known."""
        on_median, on_beta, both = self.covariance
        if not on_median * on_beta > 0:
            return 0.0
        return float(both / (on_median * on_beta) ** 0.5)

    def widened(self, *dispersions: float) -> "Fragility":
        """With further, independent dispersions of the capacity. The median stays."""
        further = math.hypot(*dispersions)
        if not further:
            return self
        return self._replace(beta=Estimate(*np.hypot(self.beta, further).tolist()))


def _unidentified(reason: str) -> Fragility:
    return Fragility(note=f"not identified: {reason}")


def probability(intensity: ArrayLike, median: ArrayLike, beta: ArrayLike) -> Floats:
    """The lognormal fragility; a step if β is zero."""
    with np.errstate(divide="ignore"):
        return ndtr(np.log(np.divide(intensity, median)) / np.maximum(beta, 1e-12))


def fit_censored(capacities: Capacities) -> Fragility:
    """`fit_capacities` of capacities that are all at hand."""
    return fit_capacities(CapacitySums.of(capacities))


def fit_capacities(sums: CapacitySums) -> Fragility:
    """Maximum likelihood on capacities that are known, bounded on both sides, or censored (Baker 2015)."""
    if not sums.reached:
        return _unidentified("no record reaches the threshold")
    if sums.reached == 1:
        return _unidentified("only one record reaches the threshold")
    brackets = sums.brackets
    n = sums.logarithms.count
    highest = float(brackets.lower.max(initial=sums.extent.high))
    if highest <= brackets.upper.min(initial=sums.extent.low) * (1 + 1e-9):  # one value would explain every record
        if n < 2:
            return _unidentified("the levels are too far apart to tell the capacities from each other")
        return Fragility(Estimate(highest, highest, highest), Estimate(0.0, 0.0, 0.0))
    centre, width = _centre_and_width(sums)
    with np.errstate(divide="ignore"):
        lower = (np.log(brackets.lower) - centre) / width
        upper = (np.log(brackets.upper) - centre) / width
    weight = brackets.counts
    mean = 0.0
    if n:
        mean = (sums.logarithms.mean - centre) / width
    total = n * mean
    squares = sums.logarithms.squares / width**2 + n * mean**2

    def likelihood(parameters: Floats) -> tuple[float, Floats, Floats]:
        a, b = parameters
        known = n * np.log(b) - (n * a * a + 2 * a * b * total + b * b * squares) / 2
        gradient = np.array([-(n * a + b * total), n / b - a * total - b * squares])
        hessian = -np.array([[n, total], [total, squares + n / b**2]])
        if not len(weight):
            return known, gradient, hessian
        value, scores, curvature = interval_terms(a, b, lower, upper)
        return known + weight @ value, gradient + scores @ weight, hessian + curvature @ weight

    best = maximise(likelihood)
    if best is None:
        return _unidentified("the likelihood has no maximum")
    return _fragility(*best, centre, width, sums.reached)


def _centre_and_width(sums: CapacitySums) -> tuple[float, float]:
    """Of the logarithms, so that Newton's method starts near the answer. Every record counts as one value."""
    brackets = sums.brackets
    ends = np.where(np.isfinite(brackets.upper), brackets.upper, brackets.lower)
    values = np.log(ends[ends > 0])
    counts = brackets.counts[ends > 0]
    extent = Extent.of(ends[ends > 0]) + sums.extent
    if sums.logarithms.count:
        values = np.append(values, sums.logarithms.mean)
        counts = np.append(counts, sums.logarithms.count)
    centre = float(counts @ values / counts.sum())
    variance = float(counts @ (values - centre) ** 2 + sums.logarithms.squares) / counts.sum()
    return centre, max(variance**0.5, 0.1 * float(np.log(extent.high / extent.low)), 1e-9)


class StripeSums(NamedTuple):
    """A summary of the outcomes of records at the same levels."""

    records: int
    #: Over the records, the sums of the products of their outcomes: exceeding at each level, and then not exceeding
    products: Floats

    @classmethod
    def of(cls, outcomes: Floats) -> "StripeSums":
        """From 1, 0 or NaN on (record, level)."""
        return cls.of_sides(outcomes == 1, outcomes == 0)

    @classmethod
    def of_sides(cls, exceeding: Flags, below: Flags) -> "StripeSums":
        """Both are on (record, level). An outcome that is unknown is in neither."""
        sides = np.concatenate([exceeding.T, below.T], dtype=np.float32)
        return cls(len(exceeding), (sides @ sides.T).astype(float))

    def only(self, levels: Any) -> "StripeSums":
        """As if the outcomes were unknown at the levels that are not flagged."""
        kept = np.tile(levels, 2)
        return self._replace(products=self.products * np.outer(kept, kept))

    def fit(self, levels: Floats) -> Fragility:
        """As `fit_stripes`, for stripes that share their records, or their draws of the structure.

        They are not independent. The intervals allow for that with the sandwich estimator, a record to a cluster.
        """
        hits, misses = self.products.diagonal().reshape(2, -1)
        clusters = _Clusters(self.records, lambda scores: scores.T @ self.products @ scores)
        return _probit(np.log(levels), hits, hits + misses, clusters)


def fit_stripes(levels: ArrayLike, exceeded: ArrayLike, trials: ArrayLike) -> Fragility:
    """Maximum likelihood on the number of independent analyses that exceed at each level (Baker 2015)."""
    x, hits, n = np.broadcast_arrays(np.log(np.asarray(levels, float)), np.asarray(exceeded, float), trials)
    return _probit(x, hits, n)


class Bands(NamedTuple):
    """The logarithms of scattered intensities, and the narrow band that each is in."""

    logarithms: Floats
    numbers: Ints

    @classmethod
    def of(cls, intensity: Floats, extent: Extent) -> "Bands":
        """`extent` is that of all the intensities with a known outcome. The others are put in the first band."""
        if not extent.low <= extent.high:
            return cls(np.zeros(intensity.shape), np.zeros(intensity.shape, int))
        logarithms = np.log(np.fmin(np.fmax(intensity, extent.low), extent.high))
        first, last = np.log([extent.low, extent.high])
        return cls(logarithms, ((logarithms - first) * (_BANDS / max(last - first, 1e-9))).astype(int))

    def total(self, values: Any) -> Floats:
        return np.bincount(self.numbers.ravel(), values.ravel(), _BANDS + 1).astype(float)


class BandSums(NamedTuple):
    """A summary of weighted outcomes at scattered intensities, for the same fit as that of `StripeSums`."""

    records: int
    sums: Floats  #: by band: of the logarithms, the analyses, and the weights of those that exceed and that do not
    #: As in `StripeSums`, as a sparse matrix. If no record is in two bands, it is just the three diagonals
    products: Any

    @classmethod
    def of(cls, bands: Bands, outcomes: Floats, weight: Floats) -> "BandSums":
        """`outcomes`, 1, 0 or NaN, and `weight` are on (record, analysis). `bands` may have one for each record."""
        hits = weight * (outcomes == 1)
        misses = weight * (outcomes == 0)
        known = ((hits != 0) | (misses != 0)).astype(float)
        if bands.numbers.ndim == 1:
            hits = hits.sum(axis=1)
            misses = misses.sum(axis=1)
            known = known.sum(axis=1)
            products = np.array([bands.total(hits * hits), bands.total(hits * misses), bands.total(misses * misses)])
        else:
            products = _sparse_products(bands.numbers, hits, misses)
        sums = np.array([bands.total(values) for values in (bands.logarithms * known, known, hits, misses)])
        return cls(len(outcomes), sums, products)

    def fit(self) -> Fragility:
        used = self.sums[1] > 0
        if not used.any():
            return _unidentified("no analysis has a known outcome")
        logarithms, analyses, hits, misses = self.sums[:, used]

        def variance(scores: Floats) -> Floats:
            if not isinstance(self.products, np.ndarray):
                every = np.zeros((2 * len(used), 2))
                every[np.tile(used, 2)] = scores
                return np.asarray(every.T @ (self.products @ every))
            hit, miss = scores.reshape(2, -1, 2)
            of_hits, of_both, of_misses = self.products[:, used, None]
            return np.asarray(hit.T @ (of_hits * hit + of_both * miss) + miss.T @ (of_both * hit + of_misses * miss))

        return _probit(logarithms / analyses, hits, hits + misses, _Clusters(self.records, variance))


def _sparse_products(band: Ints, hits: Floats, misses: Floats) -> Any:
    from scipy.sparse import csr_array

    columns = np.hstack([band, band + _BANDS + 1])
    starts = np.arange(len(band) + 1) * columns.shape[1]
    sides = csr_array((np.hstack([hits, misses]).ravel(), columns.ravel(), starts), (len(band), 2 * _BANDS + 2))
    return sides.T @ sides


class _Clusters(NamedTuple):
    records: int
    #: From the scores of one analysis that exceeds at each level, and then of one that does not, to the sum over the
    #: records of the products of their own scores
    variance: Callable[[Floats], Floats]


def _probit(x: Floats, hits: Floats, n: Floats, clusters: _Clusters | None = None) -> Fragility:
    some = hits > 0
    not_all = hits < n * (1 - 1e-12)
    if not some.any():
        return _unidentified("no analysis exceeds the threshold")
    if not not_all.any():
        return _unidentified("every analysis exceeds the threshold")
    first = x[some].min()
    last = x[not_all].max()
    if last <= first:
        return _unidentified("fewer than two levels have mixed outcomes")
    mixed = x[(x >= first) & (x <= last)]
    centre = float(mixed.sum()) / len(mixed)
    width = float(last - first)
    exceeding = np.array([np.ones(len(x)), (x - centre) / width])
    sides = np.concatenate([exceeding, -exceeding], axis=1)
    weight = np.concatenate([hits, n - hits])
    design = sides[:, weight != 0]
    weight = weight[weight != 0]

    def likelihood(parameters: Floats) -> tuple[float, Floats, Floats]:
        z = parameters @ design
        value, slope = tail_terms(z)
        scores = design * (weight * slope)
        return float(weight @ value), scores.sum(axis=1), (scores * (-z - slope)) @ design.T

    best = maximise(likelihood)
    if best is None:
        return _unidentified("exceedance does not rise with intensity")
    parameters, covariance = best
    if clusters is None:
        return _fragility(parameters, covariance, centre, width, n.sum())
    scores = sides * tail_terms(parameters @ sides)[1]
    sandwich = covariance @ clusters.variance(scores.T) @ covariance
    return _fragility(parameters, sandwich, centre, width, clusters.records)


def fit_probability_plot(levels: ArrayLike, share: ArrayLike, records: int) -> Fragility:
    """Least squares of ln(level) on Φ⁻¹(share), where the share is neither 0 nor 1 (Yang 2009, Eqs. 3.14-3.16).

    `share` is the empirical fragility of `records` IDA curves. The intervals come from resampling them.
    """
    x = np.log(np.asarray(levels, float))
    p = np.asarray(share, float)
    x = x[(p > 0) & (p < 1)]
    p = p[(p > 0) & (p < 1)]
    log_median, beta = _regress(x, _scores(p[None]))
    if not beta[0] > 0:
        return _unidentified("fewer than two levels have different, mixed outcomes")
    counts = np.random.default_rng(0).multinomial(records, np.diff(np.r_[0, p, 1]).clip(0, 1), _RESAMPLES)
    reached = counts[:, :-1].cumsum(axis=1)
    if records < reached.size:  # it is then less work to look the scores up
        scores = _scores(np.arange(records + 1) / records)[reached]
    else:
        scores = _scores(reached / records)
    resampled = np.array(_regress(x, scores))
    resampled = resampled[:, np.isfinite(resampled).all(axis=0)]
    bounds = np.full((2, 2), np.nan)
    if resampled.size:
        bounds = np.quantile(resampled, [TAIL, 1 - TAIL], axis=1).T
    return Fragility(Estimate(*np.exp(np.r_[log_median, bounds[0]])), Estimate(*np.r_[beta, bounds[1]]))


def _scores(shares: Floats) -> Floats:
    """Their normal scores; NaN for a share of 0 or 1."""
    return np.asarray(ndtri(np.where((shares > 1e-12) & (shares < 1 - 1e-12), shares, np.nan)))


def _regress(x: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Intercept and slope for each row of scores."""
    used = ~np.isnan(scores)
    s = np.where(used, scores, 0.0)
    used = used.astype(float)
    ones = np.ones(len(x))  # a product is quicker than a sum along short rows
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = used @ ones
        mean_s = s @ ones / counts
        mean_x = used @ x / counts
        deviation = (s - mean_s[:, None]) * used
        spread = deviation**2 @ ones
        slope = np.where(spread > 1e-20, deviation @ x / spread, np.nan)
    return mean_x - slope * mean_s, slope


def _fragility(parameters: Floats, covariance: Floats, centre: float, width: float, samples: float) -> Fragility:
    """Wald intervals on the logarithms of the median and of β."""
    a, b = parameters
    if not 0 < width / b < 10:
        return _unidentified("exceedance does not rise with intensity")
    jacobian = np.array([[-width / b, width * a / b**2], [0.0, -1 / b]])
    (on_median, both), (_, on_beta) = (jacobian @ covariance @ jacobian.T).tolist()
    median = from_log(centre - width * a / b, max(on_median, 0.0) ** 0.5, samples)
    beta = from_log(np.log(width / b), max(on_beta, 0.0) ** 0.5, samples)
    return Fragility(median, beta, covariance=(on_median, on_beta, both))


def discrete_probabilities(exceedance: Floats) -> Floats:
    """From P(reaching each state), on a last axis in rising severity, to P(no damage) and P(being in each state).

    Fitted curves can cross. A state is then taken to be reached at least as often as any worse one.
    """
    ordered = np.maximum.accumulate(exceedance[..., ::-1], axis=-1)[..., ::-1]
    return 0.0 - np.diff(ordered, axis=-1, prepend=1.0, append=0.0)
