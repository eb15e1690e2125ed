"""Draws of earthquakes with their spectra and durations, and the importance sampling that gives them annual rates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.spectra import square_root
from quakesweep.engine.motions.matching import PERIODS
from quakesweep.engine.site.durations import capped_durations
from quakesweep.engine.site.earthquakes import Earthquakes, Shaking
from quakesweep.kernels.types import Floats, Ints

#: Draws are made this many at a time, and always all of them, so that no last bit depends on which are wanted.
BUNDLE = 128
#: Most draws are spread over the hazard curve of the conditioning measure. The rest are spread over those of Sa at
#: these periods, on which floor accelerations and higher modes depend.
MAIN_SHARE = 0.6
OTHER_PERIODS = (0.1, 0.3, 1.0, 4.0)
#: Draws are even in the logarithm of the annual rate between these rates, and thin out beyond them.
FREQUENT = 0.1
MAIN_RARE = 2e-7
OTHER_RARE = 2e-5
_BINS = 64
_MEASURE = -1  #: its column in `Predictions`


class Targets(NamedTuple):
    """What some motions are to have."""

    spectra: Floats  #: in g, on (motion, `Draws.periods`)
    durations: Floats
    level: Floats  #: of the conditioning measure
    magnitude: Floats
    distance: Floats
    source: Ints
    weight: Floats  #: in 1/year
    building_sa: Floats  #: in g, at `Draws.building_period`; NaN if there is none


def nearest_period(periods: Floats, period: float) -> int:
    return int(np.abs(np.log(periods / period)).argmin())


def matched_periods(own: Sequence[float]) -> Floats:
    """`PERIODS`, with the nearest ones moved onto those of the conditioning measure."""
    periods = PERIODS.copy()
    for period in own:
        if PERIODS[0] <= period <= PERIODS[-1]:
            periods[nearest_period(PERIODS, period)] = period
    return periods


def _choose(cumulative: Floats, uniform: Floats) -> Ints:
    return np.searchsorted(cumulative[:-1], uniform * cumulative[-1], side="right")


class Draws:
    """Earthquakes in proportion to their rates, each with a random spectrum (Jayaram, Lin and Baker 2011)."""

    def __init__(
        self,
        shaking: Shaking,
        earthquakes: Earthquakes,
        level: float | None = None,
        building_period: float | None = None,
    ) -> None:
        """Sa is also drawn at `building_period`, which is within the range of `PERIODS`."""
        self.shaking = shaking
        self.earthquakes = earthquakes
        self.level = level
        self.periods = matched_periods(shaking.measure.periods)
        self.predicted = shaking.predict(self.periods.tolist())
        self._root = square_root(self.predicted.correlation).round(10)
        self._cumulative = np.cumsum(earthquakes.rate)
        self.building_period = building_period
        if building_period:
            above = int(np.clip(np.searchsorted(self.periods, building_period), 1, len(self.periods) - 1))
            self._neighbours = [above - 1, above]
            self._between = shaking.predict([building_period, *self.periods[self._neighbours].tolist()])

    def bundle(self, stream: np.random.Generator) -> Targets:
        kind = _choose(self._cumulative, stream.random(BUNDLE))
        level = np.full(BUNDLE, self.level) if self.level else None
        return self._targets(kind, self._scores(kind, stream)[0], np.ones(BUNDLE), level, stream)

    def _scores(self, kind: Ints, stream: np.random.Generator) -> tuple[Floats, Floats]:
        """Correlated normal scores of every column, given the measure's if that is fixed. Also its free score."""
        predicted = self.predicted
        rupture = self.earthquakes.rupture[kind]
        scores = np.einsum("ij,jk->ik", stream.standard_normal((BUNDLE, len(self._root))), self._root)
        sigma = predicted.sigma[rupture]
        free = (scores * sigma[:, :_MEASURE] * predicted.terms).sum(axis=1) / sigma[:, _MEASURE]
        scores = np.c_[scores, free]
        if self.earthquakes.score is not None:
            scores += predicted.loading[rupture] * (self.earthquakes.score[kind] - free)[:, None]
        return scores, free

    def _targets(
        self, kind: Ints, scores: Floats, weight: Floats, level: Floats | None, stream: np.random.Generator
    ) -> Targets:
        predicted = self.predicted
        rupture = self.earthquakes.rupture[kind]
        mean = predicted.mean[rupture]
        sigma = predicted.sigma[rupture]
        table = self.shaking.ruptures[rupture]
        durations = capped_durations(np.exp(mean + sigma * scores)[:, -3:_MEASURE], table)
        deviation = sigma * self.shaking.truncated(scores)
        mean = mean + self.earthquakes.ln_scale[kind, None]
        ln_level = mean[:, _MEASURE] + deviation[:, _MEASURE] if level is None else np.log(level)
        # Truncation, or a level off the middle of its cell, leaves the spectrum a little short of the level.
        short = ln_level - mean[:, _MEASURE] - (deviation[:, :_MEASURE] * predicted.terms).sum(axis=1)
        spectra = np.exp(mean + deviation + short[:, None])[:, : len(self.periods)]
        source = self.earthquakes.source[kind]
        building_sa = np.full(BUNDLE, np.nan)
        if self.building_period:
            building_sa = np.exp(self._ln_building_sa(kind, scores, stream) + short)
        return Targets(
            spectra, durations, np.exp(ln_level), table["magnitude"], table["distance"], source, weight, building_sa
        )

    def _ln_building_sa(self, kind: Ints, scores: Floats, stream: np.random.Generator) -> Floats:
        """Drawn given the two neighbouring periods, beside which the farther ones say almost nothing."""
        between = self._between
        correlation = between.correlation[0, 1:3]
        slopes = np.linalg.solve(between.correlation[1:3, 1:3], correlation).round(10)
        spread = np.sqrt(np.maximum(1 - slopes @ correlation, 0))
        score = (scores[:, self._neighbours] * slopes).sum(axis=1) + spread * stream.standard_normal(BUNDLE)
        rupture = self.earthquakes.rupture[kind]
        deviation = between.sigma[rupture, 0] * self.shaking.truncated(score)
        return between.mean[rupture, 0] + self.earthquakes.ln_scale[kind] + deviation


class _Proposal(NamedTuple):
    """The site's own distribution, times a factor that depends on the bin in which one column falls."""

    column: int
    edges: Floats  #: of the bins, from −∞ to ∞
    factor: Floats  #: by bin: the probability of a draw over its annual rate
    cumulative: Floats  #: of the probabilities of the kinds of earthquake


class WeightedDraws(Draws):
    r"""Independent draws that favour strong shaking, each with the weight that undoes that.

    Notes
    -----
    Proposal :math:`j` is the site's distribution times :math:`t_j ∝ 1/[(λ_j + λ_{rare})(λ_j + λ_{frequent})]`, with
    :math:`λ_j` the annual rate of exceeding the draw's value of one measure. A draw comes from proposal :math:`j`
    with probability :math:`α_j`, so its weight is :math:`1/Σ α_j t_j`, whichever proposal it came from. The weights
    are exact however coarse the bins of :math:`t_j` are.
    """

    def __init__(
        self,
        shaking: Shaking,
        earthquakes: Earthquakes,
        ranges: Floats | None,
        curve: HazardCurve,
        period: float | None,
        building_period: float | None = None,
    ) -> None:
        """With a `period`, Sa there gets half of the draws that are the conditioning measure's."""
        super().__init__(shaking, earthquakes, building_period=building_period)
        self._ranges = ranges
        self._curve = curve
        main = [_MEASURE]
        if period:
            main.append(nearest_period(self.periods, period))
        others = [nearest_period(self.periods, each) for each in OTHER_PERIODS]
        self._proposals = [self._proposal(i, MAIN_RARE) for i in main] + [self._proposal(i, OTHER_RARE) for i in others]
        self._shares = np.array([MAIN_SHARE / len(main)] * len(main) + [(1 - MAIN_SHARE) / len(others)] * len(others))

    def _normal(self, column: int, kind: Ints | slice) -> tuple[Floats, Floats]:
        """Mean and standard deviation of a column's score in these kinds of earthquake."""
        loading = self.predicted.loading[self.earthquakes.rupture[kind], column]
        if self.earthquakes.score is None:
            return np.zeros(len(loading)), np.ones(len(loading))
        return loading * self.earthquakes.score[kind], np.sqrt(np.maximum(1 - loading**2, 1e-24))

    def _value(self, column: int, kind: Ints | slice, score: Floats) -> Floats:
        """The column's logarithm at a score, without truncation."""
        rupture = self.earthquakes.rupture[kind]
        mean = self.predicted.mean[rupture, column]
        sigma = self.predicted.sigma[rupture, column]
        return mean + self.earthquakes.ln_scale[kind] + sigma * score

    def _distribution(self, column: int, kind: Ints | slice) -> tuple[Floats, Floats]:
        """Mean and standard deviation of `_value`."""
        centre, spread = self._normal(column, kind)
        return self._value(column, kind, centre), spread * self.predicted.sigma[self.earthquakes.rupture[kind], column]

    def _proposal(self, column: int, rare: float) -> _Proposal:
        mean, sigma = self._distribution(column, slice(None))
        rate = self.earthquakes.rate
        top = (mean + 6 * sigma).max() + 0.01
        edges = np.linspace(max((mean - 2 * sigma).min() - 0.01, top - 14), top, _BINS)
        above = [ndtr((mean - edge) / sigma) for edge in edges]
        exceeded = np.array([rate.sum(), *((rate * chance).sum() for chance in above), 0.0])
        middle = (exceeded[:-1] + exceeded[1:]) / 2
        factor = 1 / ((middle + rare) * (middle + FREQUENT))
        steps = (step * chance for chance, step in zip(above, np.diff(factor), strict=True))
        cumulative = np.cumsum(rate * sum(steps, factor[0]))
        return _Proposal(column, np.r_[-np.inf, edges, np.inf], factor / cumulative[-1], cumulative)

    def bundle(self, stream: np.random.Generator) -> Targets:
        uniform = np.clip(stream.random((4, BUNDLE)), 1e-12, 1 - 1e-12)
        chosen = _choose(np.cumsum(self._shares), uniform[0])
        kind = np.empty(BUNDLE, np.int64)
        for number, proposal in enumerate(self._proposals):
            kind[chosen == number] = _choose(proposal.cumulative, uniform[1, chosen == number])
        scores, free = self._scores(kind, stream)
        for number, proposal in enumerate(self._proposals):
            own = np.flatnonzero(chosen == number)
            scores[own] = self._tilted(proposal, kind[own], scores[own], *uniform[2:, own])
        density = sum(
            share * each.factor[np.searchsorted(each.edges, self._value(each.column, kind, scores[:, each.column])) - 1]
            for share, each in zip(self._shares, self._proposals, strict=True)
        )
        return self._targets(kind, scores, np.reciprocal(density), self._level(kind, ndtr(free)), stream)

    def _tilted(self, proposal: _Proposal, kind: Ints, scores: Floats, for_bin: Floats, within: Floats) -> Floats:
        """The scores, with that of the proposal's column drawn again from the proposal and the others moved to suit."""
        column = proposal.column
        rows = np.arange(len(kind))
        mean, sigma = self._distribution(column, kind)
        above = ndtr((mean[:, None] - proposal.edges) / sigma[:, None])
        cumulative = np.cumsum(-np.diff(above) * proposal.factor, axis=1)
        place = (cumulative < for_bin[:, None] * cumulative[:, [-1]]).sum(axis=1)
        tail = above[rows, place + 1] + within * (above[rows, place] - above[rows, place + 1])
        centre, spread = self._normal(column, kind)
        wanted = centre - spread * ndtri(np.clip(tail, 1e-300, 1 - 1e-16))

        loading = self.predicted.loading[self.earthquakes.rupture[kind]]
        covariance = loading
        if column != _MEASURE:
            covariance = np.c_[np.tile(self.predicted.correlation[column], (len(kind), 1)), loading[:, column]]
        if self.earthquakes.score is not None:
            covariance = covariance - loading * loading[:, [column]]
        return scores + covariance * np.where(spread > 1e-6, (wanted - scores[:, column]) / spread**2, 0)[:, None]

    def _level(self, kind: Ints, uniform: Floats) -> Floats | None:
        """Within a cell of a hazard curve, the level follows the curve."""
        if self._ranges is None:
            return None
        low, high = self._ranges[kind].T
        rate_low = self._curve.rate(low)
        rate_high = np.where(high < self._ranges[-1, 1], self._curve.rate(high), 0)
        with np.errstate(all="ignore"):
            return np.maximum(np.fmin(self._curve.intensity(rate_high + uniform * (rate_low - rate_high)), high), low)
