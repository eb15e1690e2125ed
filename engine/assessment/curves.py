"""Incremental dynamic analysis: each record has a curve of demand against intensity, and so a capacity."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakesweep.engine.assessment.chances import MOST_UNKNOWN, SCORE_WEIGHTS, SCORES, exceeds
from quakesweep.engine.assessment.damage import COLLAPSE, Threshold
from quakesweep.engine.assessment.method import Location, Method, Peaks, Rate, Responses, Rows, Sums
from quakesweep.engine.assessment.records import RecordRange, numbers
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import ALL
from quakesweep.engine.loss.events import Events
from quakesweep.engine.statistics.capacity import Capacities, CapacitySums, IdaCurves, ProportionalCurves, kaplan_meier
from quakesweep.engine.statistics.dispersion import PERCENTILES, percentile
from quakesweep.engine.statistics.exceedance import (
    RateBounds,
    RateSums,
    annual_rate,
    censored_parts,
    rate_bounds,
    rate_parts,
)
from quakesweep.engine.statistics.fragility import Fragility, StripeSums, fit_capacities, fit_probability_plot
from quakesweep.engine.statistics.frequencies import Frequencies, coarsened
from quakesweep.engine.statistics.intervals import proportion_bounds
from quakesweep.engine.statistics.sums import MeanSquares
from quakesweep.kernels.types import Flags, Floats, Ints

#: Each record's own capacities are tabulated for at most this many records.
MAX_LISTED_RECORDS = 1000
#: A record that is scaled by more than this may not resemble shaking of that strength.
LARGE_SCALE = 10.0
#: A location keeps the capacities at so many thresholds. They are large, and are asked for one after another.
_CAPACITIES_KEPT = 40


@dataclass(frozen=True)
class Curves(Method):
    """The records' levels may differ, as a search leaves them. One analysis of an elastic structure is a curve too."""

    #: For a range of records, bounds on the collapse intensity that were found by a criterion of their own.
    collapse: Callable[[slice], Capacities] | None = None
    kept: Ints | None = None  #: the levels that are used, if not all

    @property
    def striped(self) -> bool:
        return self.tabulated

    @property
    def per_event(self) -> bool:
        return self.demands.has("scale_factor") or not self.striped

    @property
    def shape(self) -> type[IdaCurves] | type[ProportionalCurves]:
        if self.demands.proportional:
            return ProportionalCurves
        return IdaCurves

    def on_levels(self, measure: str) -> bool:
        """Whether every record was analysed at just the levels, as they are in this measure."""
        return measure == self.demands.measure.name and self.kept is None and not self.survey.off_levels

    def marked(self, rows: slice, intensity: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The intensities and the demands that are used, with each record collapsed from its capacity on."""
        if self.collapse:
            fallen = self.demands.intensity(rows) >= self.collapse(rows).upper[:, None]
            values = np.where(fallen.reshape(fallen.shape + (1,) * (values.ndim - 2)), np.inf, values)
        if self.kept is None:
            return intensity, values
        return intensity[:, self.kept], values[:, self.kept]

    def responses(self, records: RecordRange, demand: str, values: Floats, measure: str | None = None) -> Responses:
        responses = CurveResponses(self, records, demand, values, measure)
        responses.intensity, responses.values = self.marked(records.rows, responses.intensity, values)
        return responses

    def location(self, demand: str, sums: Sums, measure: str | None = None) -> Location:
        return CurveLocation(self, demand, sums, measure)

    def coarser(self) -> list[Method]:
        last = self.demands.width - 1
        if self.demands.proportional or not last:
            return []
        return [replace(self, kept=np.r_[first:last:2, last]) for first in (0, 1)]

    def at(self, rows: slice, peaks: Peaks, intensity: Floats) -> Events:
        analysed = self.demands.intensity(rows)
        demands = {}
        for name, values in peaks.items():
            levels, marked = self.marked(rows, analysed, values)
            demands[name] = self.shape.largest_up_to(levels, marked, intensity)
        reach, failed = _reach(levels, marked[..., 0], self.demands.proportional)
        unknown = intensity > reach[:, None] * (1 + 1e-9)
        return Events(numbers(rows), demands, np.ones(intensity.shape), intensity, unknown, failed)

    def onset(self, rows: slice, peaks: Peaks, onsets: Mapping[str, float]) -> Floats:
        analysed = self.demands.intensity(rows)
        starts = []
        for name, threshold in onsets.items():
            levels, values = self.marked(rows, analysed, peaks[name].max(axis=2))
            starts.append(self.shape(levels, values).capacities(threshold).lower)
        lowest = np.min([levels[:, -1], *starts], axis=0)
        return np.where(lowest > 0, lowest, np.maximum(levels[:, 0] / 2, 1e-6))

    def unscaled(self, rows: slice, peaks: Peaks) -> Events:
        return self.at(rows, peaks, self.demands.unscaled(rows)[:, None])


def _reach(levels: Floats, values: Floats, proportional: bool) -> tuple[Floats, Flags]:
    """By record: the intensity up to which its demands are known, and whether an analysis failed before a collapse."""
    fallen = np.logical_or.accumulate(np.isinf(values), axis=1)
    unknown = np.isnan(values) & ~fallen
    failed = unknown.any(axis=1)
    last = np.where(proportional | fallen[:, -1], np.inf, levels[:, -1])
    before = np.pad(levels, ((0, 0), (1, 0)))[np.arange(len(levels)), unknown.argmax(axis=1)]
    return np.where(failed, before, last), np.asarray(failed)


def _nodes(threshold: Threshold) -> list[tuple[float, float]]:
    """Fixed thresholds and their weights, for a mean over one that has a dispersion."""
    if not threshold.dispersion:
        return [(threshold.value, 1.0)]
    values = threshold.value * np.exp(threshold.dispersion * SCORES)
    return list(zip(values.tolist(), SCORE_WEIGHTS.tolist(), strict=True))


class _StateSums(NamedTuple):
    reached: Frequencies  #: of the capacities that are not censored
    stripes: StripeSums
    #: Over those, weighted by their rates if there are any: the sums of 1, ln(capacity) and whether it is scaled far
    typical: Floats
    listed: list[tuple[float, float]]  #: each record's bounds, if the records are few


class CurveResponses(Responses):
    method: Curves

    @cached_property
    def _felt(self) -> slice | Flags:
        """A record of zeros has no curve."""
        felt = self.intensity[:, 0] > 0
        if felt.all():
            return ALL
        return felt

    @cached_property
    def _power(self) -> int:
        if self.measure == self.method.demands.measure.name:
            return 1
        return self.method.demands.power(self.measure)

    @cached_property
    def _curves(self) -> IdaCurves | ProportionalCurves:
        """They are straight against the factor on the record, whatever the measure."""
        if self.method.on_levels(self.measure):
            return self.method.shape(self.levels, self.values[self._felt])
        return self.method.shape(self.intensity[self._felt] ** (1 / self._power), self.values[self._felt])

    @cached_property
    def _capacities(self) -> dict[float, Capacities]:
        return {}

    def capacities(self, threshold: float) -> Capacities:
        if threshold == COLLAPSE.value and self.method.collapse:
            return self.method.collapse(self.records.rows)
        if threshold == COLLAPSE.value and self.method.demands.proportional:
            never = np.full(len(self.intensity[self._felt]), np.inf)
            return Capacities(never, never)
        if threshold not in self._capacities:
            if len(self._capacities) >= _CAPACITIES_KEPT:
                self._capacities.clear()
            capacities = self._curves.capacities(threshold)
            if self._power != 1:
                capacities = Capacities(capacities.lower**self._power, capacities.upper**self._power)
            self._capacities[threshold] = capacities
        return self._capacities[threshold]

    def _at(self, intensity: Floats) -> Floats:
        """The largest demands up to intensities on (record, event); NaN where they are not known."""
        values = self.method.shape.largest_up_to(self.intensity, self.values[..., None], intensity)[..., 0]
        reach, _ = _reach(self.intensity, self.values, self.method.demands.proportional)
        return np.where(intensity > reach[:, None] * (1 + 1e-9), np.nan, values)

    @cached_property
    def _unscaled_demands(self) -> Floats:
        return self._at(self.records.unscaled[:, None])[:, 0]

    def stripes(self) -> Iterator[Floats]:
        if not self.method.striped:
            return super().stripes()
        if self.method.on_levels(self.measure):
            return iter(self.values.T)
        return iter(self._at(np.tile(self.levels, (len(self.values), 1))).T)

    def exceeding(self, threshold: float) -> int:
        if not self.method.striped:
            return super().exceeding(threshold)
        if not self.method.per_event:  # a short curve repeats its last analysis
            return int((self.values >= threshold)[np.diff(self.intensity, prepend=0) > 0].sum())
        return int((self.capacities(threshold).upper <= self.records.unscaled).sum())

    def chances(self, threshold: Threshold) -> Floats:
        if not self.method.striped:
            return super().chances(threshold)
        dispersion = self.dispersion_of(threshold)
        if threshold != COLLAPSE and dispersion:
            return exceeds(self._unscaled_demands, threshold.value, dispersion)
        unscaled = self.records.unscaled
        lower, upper = self.capacities(threshold.value)
        return np.where((lower < unscaled) & (unscaled < upper), np.nan, upper <= unscaled)

    def _bounds_and_parts(self, threshold: Threshold) -> tuple[RateBounds, Floats]:
        hazard = self.request.hazard
        assert hazard
        least = most = parts = np.zeros(1)
        for value, weight in _nodes(threshold):
            bounds = rate_bounds(self.capacities(value), hazard)
            least = least + weight * bounds.least
            most = most + weight * bounds.most
            parts = parts + weight * rate_parts(bounds.least, hazard)
        return RateBounds(least, most), parts

    def rate_bounds(self, threshold: Threshold) -> RateBounds:
        return self._bounds_and_parts(threshold)[0]

    def rate_sums(self, threshold: Threshold) -> Sums:
        sums = super().rate_sums(threshold)
        if not self.method.annual:
            return sums
        (least, most), parts = self._bounds_and_parts(threshold)
        sums["rate", threshold] = RateSums(parts, MeanSquares.of(least), MeanSquares.of(most))
        for value, _ in _nodes(threshold):
            sums |= self.fit_sums(value)
        return sums

    def fit_sums(self, threshold: float) -> Sums:
        capacities = self.capacities(threshold)
        if threshold == COLLAPSE.value and self.method.demands.proportional:  # there is nothing to fit
            capacities = Capacities(np.zeros(0), np.zeros(0))
        if self.method.exact:
            return {("fit", threshold): CapacitySums.of(capacities)}
        return {("fit", threshold): CapacitySums.of(capacities, self.levels)}

    def state_sums(self, threshold: float) -> Sums:
        capacities = self.capacities(threshold)
        points = capacities.point[capacities.reached]
        if not self.method.exact:
            points = coarsened(points, self.levels)
        if self.method.on_levels(self.measure):
            stripes = StripeSums.of_sides(self.values >= threshold, self.values < threshold)
        else:
            exceeding = capacities.point[:, None] <= self.levels
            stripes = StripeSums.of_sides(exceeding, ~exceeding)
        listed = []
        if self.method.demands.count <= MAX_LISTED_RECORDS:
            listed = list(zip(capacities.lower.tolist(), capacities.upper.tolist(), strict=True))
        state = _StateSums(Frequencies.of(points), stripes, self._typical(capacities), listed)
        return {("state", threshold): state}

    def _typical(self, capacities: Capacities) -> Floats:
        if self.measure != self.method.demands.measure.name:
            return np.zeros(3)
        reached = capacities.reached
        points = capacities.point[reached]
        weight = np.ones(len(points))
        if self.request.hazard:
            weight = self.request.hazard.rate(points)
        scaled_far = points > LARGE_SCALE * self.records.unscaled[self._felt][reached]
        return np.array([weight.sum(), (weight * np.log(points)).sum(), weight[scaled_far].sum()])


class CurveLocation(Location):
    method: Curves

    def _capacities(self, threshold: float) -> CapacitySums:
        sums: CapacitySums = self.sums["fit", threshold]
        return sums

    def _state(self, threshold: float) -> _StateSums:
        sums: _StateSums = self.sums["state", threshold]
        return sums

    def _followed_to(self, threshold: float) -> float:
        """The intensity up to which every record is known to reach a threshold or not."""
        return float(self._capacities(threshold).censored.values.min(initial=np.inf))

    def _empirical(self, threshold: float) -> tuple[Floats, Ints]:
        return kaplan_meier(self._state(threshold).reached, self._capacities(threshold).censored, self.levels)

    def is_sample(self, analyses: int, unknown: int) -> bool:
        """Where curves end at different levels, those that end early are the mild ones."""
        if not self.method.striped or self.method.on_levels(self.measure):
            return True
        return unknown / analyses <= MOST_UNKNOWN

    def rate(self, threshold: Threshold) -> Rate:
        """What a censored record adds is what the lognormal fit expects of it."""
        hazard = self.request.hazard
        assert hazard
        parts, least, most = self.sums["rate", threshold]
        for value, weight in _nodes(threshold):
            censored = self._capacities(value).censored
            if len(censored):
                parts = parts + weight * censored_parts(censored, self.fit(value), hazard)
        rate, below, above, censored_share = annual_rate(parts, least, most, hazard)
        shares = {"share_below_hazard": below, "share_above_hazard": above, "share_censored": censored_share}
        return Rate(rate, shares, parts[0] / max(least.count, 1))

    def _fit(self, threshold: float) -> Fragility:
        return fit_capacities(self._capacities(threshold))

    def fits(self, threshold: float) -> dict[str, Fragility]:
        stripes = self._state(threshold).stripes
        if not self.method.on_levels(self.measure):  # a level that some record was not taken up to is left out
            stripes = stripes.only(self.levels <= self._followed_to(threshold))
        share, _ = self._empirical(threshold)
        return {
            "censored": self.fit(threshold),
            "stripes": stripes.fit(self.levels),
            "probability-plot": fit_probability_plot(self.levels, share, stripes.records),
        }

    def span(self) -> tuple[float, float]:
        if self.method.demands.proportional:
            return 0.0, np.inf
        if self.method.demands.levels:
            return super().span()
        every = self.method.survey.spans[self.measure].every
        return every.low, every.high

    def curve(self, threshold: Threshold, fit: Fragility) -> dict[str, Floats]:
        share, records = self._empirical(threshold.value)
        low, high = np.where(np.isnan(share), np.nan, proportion_bounds(share * records, records))
        return super().curve(threshold, fit) | {"empirical": share, "empirical_low": low, "empirical_high": high}

    def counts(self, threshold: float) -> Row:
        capacities = self._capacities(threshold)
        return {"reached": capacities.reached, "censored": len(capacities.censored)}

    def details(self, threshold: float) -> Rows:
        """A percentile of the capacities that a censored record might lie below is infinite: beyond the levels."""
        state = self._state(threshold)
        row = self.counts(threshold)
        values = np.where(state.reached.values > self._followed_to(threshold), np.inf, state.reached.values)
        ordered = Frequencies(np.append(values, np.inf), np.append(state.reached.counts, row["censored"])[None])
        for name, share in PERCENTILES.items():
            row |= percentile(ordered, share).columns(name)
        yield "capacity", row
        for record, (lower, upper) in enumerate(state.listed):
            yield "record_capacity", {"record": record, "lower": lower, "upper": upper}

    def scaling_errors(self, threshold: Threshold, coarser: Sequence[Location]) -> Row:
        """The error of straight lines grows with the square of the spacing, so it is a third of the change that
        leaving out every second level makes.
        """
        demands = self.method.demands
        if not self.method.striped or not self._capacities(threshold.value).reached:
            return {}
        weight, logarithms, scaled_far = self._state(threshold.value).typical
        weight = max(weight, 1e-300)
        row: Row = {"typical_intensity": float(np.exp(logarithms / weight))}
        if demands.has("scale_factor") and not demands.proportional:
            row["share_scaled"] = scaled_far / weight
        if coarser:
            own, *others = (_headline(location, threshold.value) for location in (self, *coarser))
            with np.errstate(all="ignore"):
                row["level_error"] = float(np.expm1(np.abs(np.log(np.divide(others, own))).mean() / 3))
        return row


def _headline(location: Location, threshold: float) -> float:
    """The annual rate of a state, or else the median of its fragility."""
    if location.method.annual:
        return location.rate(Threshold(threshold)).estimate.value
    return location.fit(threshold).median.value
