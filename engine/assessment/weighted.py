"""Earthquakes that each have an annual rate: the rate of an outcome is counted, with no scaling and no fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from quakesweep.engine.assessment.chances import exceeds
from quakesweep.engine.assessment.damage import COLLAPSE, Threshold
from quakesweep.engine.assessment.method import Asked, Location, Method, Peaks, Rate, Responses, Sums, demand_row
from quakesweep.engine.assessment.records import RecordRange, collapse_demand, numbers
from quakesweep.engine.assessment.weighting import CollapseMargin, WeightTrend, intensity_at_rate
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import unscaled_name
from quakesweep.engine.loss.events import Events
from quakesweep.engine.loss.return_periods import RETURN_PERIODS
from quakesweep.engine.statistics.exceedance import RateBounds
from quakesweep.engine.statistics.fragility import Bands, BandSums, Fragility
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import TAIL, Estimate
from quakesweep.engine.statistics.paired import weighted_share
from quakesweep.engine.statistics.sums import Largest, rare_estimate, rare_sums
from quakesweep.engine.statistics.weighted_stripes import Striping, WeightedDemandSums
from quakesweep.kernels.types import Flags, Floats, Ints

#: The annual rate of the strongest shaking at which weighted earthquakes are tabulated. Rates count stronger too.
_RAREST = 1e-6
#: Measures that a building's response follows closely, so that a factor on them is a factor on its shaking.
_SPECTRAL = ("sa", "sa-absolute", "sd", "sa-ratio", "avg-sa")
#: The share of the records that are called the weakest.
_WEAKEST = 0.02


def nearest_level(intensity: Floats, levels: Floats) -> Ints:
    """It is −1 for an intensity that is more than half a step beyond the first or the last level."""
    edges = np.sqrt(levels[1:] * levels[:-1])
    nearest = np.searchsorted(edges, intensity)
    if not len(edges):
        return nearest
    inside = (levels[0] ** 2 / edges[0] <= intensity) & (intensity <= levels[-1] ** 2 / edges[-1])
    return np.where(inside, nearest, -1)


@dataclass(frozen=True)
class Weighted(Method):
    """`levels` are the middles of the bands of intensity in which demands, fragility and loss are tabulated."""

    #: If not, each record is one earthquake like the others, and the weights of its analyses add up to 1.
    rated: bool = True
    #: The rest is from the survey. By measure, of the weights for results at a given intensity
    trends: Mapping[str, WeightTrend] = field(default_factory=dict)
    margin: CollapseMargin = field(default_factory=CollapseMargin)
    weakest: float = 0.0  #: the intensity up to which records are among the `_WEAKEST`
    counted_levels: Mapping[float, float] = field(default_factory=dict)  #: by return period, from the weights

    @property
    def per_event(self) -> bool:
        return not self.rated

    @property
    def annual(self) -> bool:
        return self.rated

    @property
    def striped(self) -> bool:
        return self.rated

    def survey_sums(self, rows: slice) -> Sums:
        sums = super().survey_sums(rows)
        records = self.records(rows)
        weights = [records.weights.sum(axis=1), records.steady_weights.sum(axis=1)]
        for measure in self.measures:
            sums["weights", measure] = Frequencies.of(records.intensity_in(measure)[:, 0], *weights, exact=self.exact)
        if self.rated and self.request.modelling_dispersion:
            sums["margin"] = CollapseMargin.sums(self._shaking(records), records.drifts, records.weights)
        return sums

    def _shaking(self, records: RecordRange) -> Floats:
        """By record, an intensity that is proportional to a factor on its motion, and near to the building's period."""
        measure = self.demands.measure.name
        if measure not in _SPECTRAL and "sa" in self.demands.measures and self.demands.has(unscaled_name("sa")):
            measure = "sa"
        return np.asarray(records.intensity_in(measure)[:, 0] ** (1 / self.demands.power(measure)))

    def surveyed(self, sums: Sums) -> Self:
        own: Frequencies = sums["weights", self.demands.measure.name]
        method = replace(
            super().surveyed(sums),
            trends={measure: WeightTrend.of(sums["weights", measure], 2) for measure in self.measures},
            weakest=own[int(_WEAKEST * len(own))],
            counted_levels={years: intensity_at_rate(own, 1 / years) for years in RETURN_PERIODS},
        )
        if "margin" in sums:
            return replace(method, margin=CollapseMargin.of(sums["margin"], self.request.modelling_dispersion))
        return method

    def level_range(self, sums: Sums) -> tuple[float, float]:
        """Two decades, up to `_RAREST`."""
        measure = self.demands.measure.name
        own: Frequencies = sums["weights", measure]
        high = intensity_at_rate(own, min(_RAREST, own.sums[1].sum() / len(own) / 100))
        return max(self.survey.spans[measure].felt.low, high / 100), high

    def records(self, rows: slice) -> "WeightedRange":
        return WeightedRange(self, rows)

    def responses(
        self, records: RecordRange, demand: str, values: Floats, measure: str | None = None
    ) -> "WeightedResponses":
        return WeightedResponses(self, records, demand, values, measure)

    def location(self, demand: str, sums: Sums, measure: str | None = None) -> "WeightedLocation":
        return WeightedLocation(self, demand, sums, measure)

    def unscaled(self, rows: slice, peaks: Peaks) -> Events:
        """An analysis that failed is not left out with its record: it adds to the interval alone."""
        events = super().unscaled(rows, peaks)
        return events._replace(weight=self.demands.weights(rows), failed=np.zeros_like(events.failed))

    def events(
        self, rows: slice, peaks: Peaks, onsets: Mapping[str, float], count: int, draws: int, start: Floats | float
    ) -> Events:
        return self._drawn(self.unscaled(rows, self._with_drift(rows, peaks)), draws)

    def at_levels(self, rows: slice, peaks: Peaks, draws: int) -> tuple[Events, Ints]:
        events = self.unscaled(rows, self._with_drift(rows, peaks))
        weight = self.demands.weights(rows, given_intensity=True) * ~events.unknown
        events = self._drawn(events._replace(weight=weight), draws)
        level = nearest_level(events.intensity, np.array(self.levels))
        return events._replace(weight=events.weight * (level >= 0)), np.maximum(level, 0)

    def scenario_level(self, return_period: float) -> float:
        if self.request.site:
            return super().scenario_level(return_period)
        return self.counted_levels[return_period]

    def scenario(self, rows: slice, peaks: Peaks, level: float, draws: int) -> Events:
        """The records near the intensity, with their demands scaled to it. More records allow a narrower band."""
        records = self.records(rows)
        half_width = 0.25 * min(1000 / self.demands.count, 1.0) ** 0.2
        measure = self.demands.measure
        with np.errstate(divide="ignore"):
            scale = (level / records.intensity[:, 0]) ** (1 / measure.power)
        near = np.abs(np.log(scale)) <= half_width
        scaled = {name: one[near] * scale[near, None, None] for name, one in self._with_drift(rows, peaks).items()}
        events = Events.of(numbers(rows)[near], scaled, level)
        weight = records.levelled(measure.name)[near]
        failed = (events.unknown & (weight != 0)).any(axis=1)
        return self._drawn(events._replace(weight=weight, failed=failed), draws)

    def _with_drift(self, rows: slice, peaks: Peaks) -> Peaks:
        drift = collapse_demand(self.demands)
        if self.margin.drift == np.inf or drift in peaks:
            return peaks
        return {**peaks, drift: self.demands.read(drift, rows)}

    def _drawn(self, events: Events, draws: int) -> Events:
        """With the modelling dispersion on the demands, and the further collapses that it causes."""
        events = events.repeated(draws).scattered(self.request.modelling_dispersion)
        if self.margin.drift == np.inf:
            return events
        fallen = events.demands[collapse_demand(self.demands)].max(axis=2, keepdims=True) >= self.margin.drift
        return events._replace(demands={name: np.where(fallen, np.inf, one) for name, one in events.demands.items()})


class WeightedRange(RecordRange):
    def __init__(self, method: Weighted, rows: slice) -> None:
        super().__init__(method.demands, rows)
        self.method = method
        self._levelled: dict[str, Floats] = {}
        self._bands: dict[str, Bands] = {}

    @cached_property
    def weights(self) -> Floats:
        return self.demands.weights(self.rows)

    @cached_property
    def steady_weights(self) -> Floats:
        """For results at a given intensity."""
        return self.demands.weights(self.rows, given_intensity=True)

    @cached_property
    def counted(self) -> Flags:
        """The analyses that were really made, and have a weight."""
        return np.asarray(self.demands.analysed(self.rows) & (self.weights != 0))

    @cached_property
    def drifts(self) -> Floats:
        return self.largest(collapse_demand(self.demands))

    @cached_property
    def collapse_chances(self) -> Floats:
        """See `CollapseMargin`."""
        return np.nan_to_num(exceeds(self.drifts, self.method.margin.drift, self.method.request.modelling_dispersion))

    @cached_property
    def in_stripes(self) -> tuple[Ints, Floats, Striping]:
        """The records that are near a level, their weights there, and which level that is."""
        if not self.method.rated:
            count = len(self.weights)
            return np.arange(count), self.weights, Striping(np.zeros(count, int), 1)
        levels = np.array(self.method.levels or ())
        nearest = nearest_level(self.intensity[:, 0], levels)
        records = np.flatnonzero(nearest >= 0)
        return records, self.levelled(self.demands.measure.name)[records], Striping(nearest[records], len(levels))

    def levelled(self, measure: str) -> Floats:
        if measure not in self._levelled:
            trend = self.method.trends[measure]
            self._levelled[measure] = trend.levelled(self.intensity_in(measure)[:, 0], self.steady_weights)
        return self._levelled[measure]

    def bands(self, measure: str) -> Bands:
        if measure not in self._bands:
            self._bands[measure] = Bands.of(self.intensity_in(measure)[:, 0], self.method.survey.spans[measure].known)
        return self._bands[measure]


class _WeightedStripeSums(NamedTuple):
    demands: WeightedDemandSums
    failures: Floats  #: by level, the real analyses that collapsed, and those that have no outcome


class _WeightedRateSums(NamedTuple):
    seen: int  #: the real analyses that add to the rate
    own: Floats  #: the `rare_sums` of the records' terms
    least: Floats  #: the same of their bounds
    most: Floats


class WeightedResponses(Responses):
    method: Weighted
    records: WeightedRange

    def sums(self, asked: Asked) -> Sums:
        sums = super().sums(asked)
        if asked.rates:
            counted = self.records.counted
            sums["largest"] = Largest.of(np.nan_to_num(self.values[counted]), self.records.weights[counted])
            sums["failed"] = dict(zip(RateBounds._fields, map(rare_sums, self._failed_weights), strict=True))
        return sums

    def stripe_sums(self) -> _WeightedStripeSums:
        records, weights, striping = self.records.in_stripes
        values = self.values[records]
        failures = np.array([np.isinf(values), np.isnan(values)]) & self.records.counted[records]
        demands = WeightedDemandSums.of(values, weights, striping, self.method.exact)
        return _WeightedStripeSums(demands, striping.totals(failures.sum(axis=2)))

    def exceeding(self, threshold: float) -> int:
        return int(np.count_nonzero(((self.values >= threshold) & self.records.counted).any(axis=1)))

    @cached_property
    def _unknown(self) -> Flags:
        return np.isnan(self.values)

    @cached_property
    def _failed_weights(self) -> RateBounds:
        """What the analyses with no outcome could take from each record's term, or add to it."""
        weight = self.records.weights * self._unknown
        return RateBounds(np.minimum(weight, 0).sum(axis=1), np.maximum(weight, 0).sum(axis=1))

    @cached_property
    def _any_failed(self) -> bool:
        return bool(np.any(self._failed_weights))

    def analysis_chances(self, threshold: Threshold) -> Floats:
        """On (record, analysis), and zero where the outcome is unknown. A collapse may count more than once."""
        margin = self.method.margin
        if threshold == COLLAPSE:
            return margin.rate_factor * np.isinf(self.values)
        dispersion = self.dispersion_of(threshold)
        if not dispersion:
            return (self.values >= threshold.value).astype(float)
        chances = exceeds(self.values, threshold.value, dispersion)
        if margin.drift < np.inf:
            chances = np.maximum(chances, self.records.collapse_chances)
        return np.where(self._unknown, 0.0, chances)

    def terms(self, threshold: Threshold) -> Floats:
        """By record. Their mean is the rate."""
        return np.asarray((self.records.weights * self.analysis_chances(threshold)).sum(axis=1))

    def chances(self, threshold: Threshold) -> Floats:
        return np.where(np.any(self._failed_weights, axis=0), np.nan, self.terms(threshold))

    def rate_bounds(self, threshold: Threshold) -> RateBounds:
        terms = self.terms(threshold)
        return RateBounds(terms + self._failed_weights.least, terms + self._failed_weights.most)

    def rate_sums(self, threshold: Threshold) -> Sums:
        parts = self.records.weights * self.analysis_chances(threshold)
        seen = int(np.count_nonzero((parts != 0) & self.records.counted))
        terms = parts.sum(axis=1)
        least = most = own = rare_sums(terms)
        if self._any_failed:
            least, most = (rare_sums(terms + side) for side in self._failed_weights)
        return super().rate_sums(threshold) | {("rate", threshold): _WeightedRateSums(seen, own, least, most)}

    def band_sums(self, threshold: float, weight: Floats) -> BandSums:
        felt = self.intensity[:, :1] > 0
        return BandSums.of(self.records.bands(self.measure), exceeds(self.values, threshold), weight * felt)

    def fit_sums(self, threshold: float) -> Sums:
        return {
            ("fit", threshold): self.band_sums(threshold, self.records.levelled(self.measure)),
            ("exceeding", threshold): self.exceeding(threshold),
        }

    @cached_property
    def _nearest(self) -> Ints:
        return nearest_level(self.intensity[:, 0], self.levels)

    def state_sums(self, threshold: float) -> Sums:
        weight = self.records.levelled(self.measure) * ~self._unknown
        hits = (weight * (self.values >= threshold)).sum(axis=1)
        by_record = (hits, weight.sum(axis=1), np.abs(weight).sum(axis=1) ** 2)
        by_level = [np.bincount(self._nearest + 1, one, len(self.levels) + 1)[1:] for one in by_record]
        return {("state", threshold): np.array(by_level)}


class WeightedLocation(Location):
    method: Weighted

    def stripe_rows(self) -> Iterator[Row]:
        sums: _WeightedStripeSums = self.sums["stripes"]
        estimates = sums.demands.statistics()
        return map(demand_row, *sums.failures.tolist(), estimates.reshape(len(estimates), -1).tolist())

    def share(self, threshold: Threshold) -> Estimate:
        """Where weights are probabilities, so is their rate."""
        return Estimate(*np.minimum(self.rate(threshold).estimate, 1.0).tolist())

    def least_error(self, threshold: Threshold) -> float:
        """A standard error that the rate has, however alike its terms happen to be."""
        return 0.0

    def rate(self, threshold: Threshold) -> Rate:
        sums: _WeightedRateSums = self.sums["rate", threshold]
        if not sums.seen:
            return self._unseen_rate()
        error = self.least_error(threshold)
        least = most = own = rare_estimate(sums.own, error)
        if not (np.array_equal(sums.least, sums.own) and np.array_equal(sums.most, sums.own)):
            least = rare_estimate(sums.least, error)
            most = rare_estimate(sums.most, error)
        missing = 0.0
        if most.value > 0:
            missing = 1 - own.value / most.value
        estimate = Estimate(max(own.value, 0.0), max(least.low, 0.0), most.high)
        return Rate(estimate, {"share_not_converged": missing}, own.value)

    def _unseen_rate(self) -> Rate:
        """Its bound is that of a Poisson count of zero, in earthquakes like those that came nearest."""
        failed = rare_estimate(self.sums["failed"]["most"])
        high = (
            np.fmax(failed.high, 0.0) - np.log(TAIL) * self.sums["largest"].weights.mean() / self.method.demands.count
        )
        return Rate(Estimate(0.0, 0.0, high), {"share_not_converged": float(failed.value > 0)}, 0.0)

    def _fit(self, threshold: float) -> Fragility:
        sums: BandSums = self.sums["fit", threshold]
        return sums.fit()

    def fits(self, threshold: float) -> dict[str, Fragility]:
        return {"weighted": self.fit(threshold)}

    def counts(self, threshold: float) -> dict[str, int]:
        return {"reached": self.exceeding(threshold)}

    def span(self) -> tuple[float, float]:
        every = self.method.survey.spans[self.measure].every
        return every.low, every.high

    def curve(self, threshold: Threshold, fit: Fragility) -> dict[str, Floats]:
        share, low, high = weighted_share(*self.sums["state", threshold.value]).T
        return super().curve(threshold, fit) | {"empirical": share, "empirical_low": low, "empirical_high": high}
