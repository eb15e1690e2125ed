"""What every method provides. The base classes are themselves a method: the records as they are."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from quakesweep.engine.assessment.chances import ChanceSums, exceeds
from quakesweep.engine.assessment.damage import DamageGroup, Threshold
from quakesweep.engine.assessment.records import RecordRange, numbers, outside_group
from quakesweep.engine.assessment.survey import RecordSurvey, curve_ends, median_ratio, spanning_levels
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import Demands
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.tables import level_at
from quakesweep.engine.loss.events import Events, spread_normal
from quakesweep.engine.statistics.dispersion import (
    DemandSample,
    DemandStatistics,
    DemandSums,
    demand_summary,
    percentile,
)
from quakesweep.engine.statistics.exceedance import RateBounds
from quakesweep.engine.statistics.fragility import Fragility, probability
from quakesweep.engine.statistics.frequencies import EXACT_ROWS, Frequencies
from quakesweep.engine.statistics.intervals import UNKNOWN, Estimate
from quakesweep.kernels.types import Floats, Ints

#: Each row with the name of its table.
Rows = Iterator[tuple[str, Row]]
#: By demand, the marked peaks of some records on (record, level, story).
Peaks = Mapping[str, Floats]
#: Summaries of a range of records that `sums.merge` joins, by what they are for.
Sums = dict[Any, Any]
_DEMAND_COLUMNS = [column for name in DemandStatistics._fields for column in UNKNOWN.columns(name)]


@dataclass(frozen=True)
class Request:
    """What is asked of one building's demands."""

    groups: Sequence[DamageGroup]
    thresholds: Mapping[str, Sequence[float]]  #: by demand, the points of its exceedance curve, the groups' included
    years: float
    site: HazardCurve | None = None
    occurrence_rate: float | None = None
    #: Of every capacity. Where the records are used as they are, and so have no capacity, it is of their demands
    modelling_dispersion: float = 0.0
    return_period: float | None = None  #: of the shaking that the records stand for as they are, if it is known

    @cached_property
    def hazard(self) -> HazardCurve | None:
        """The site's curve, with the modelling dispersion in it."""
        if not self.site:
            return None
        return self.site.widened(self.modelling_dispersion)


class Rate(NamedTuple):
    """An annual rate."""

    estimate: Estimate
    shares: Row  #: the parts of it that are in doubt, as columns
    mean: float | None = None  #: of the records' terms, unless the rate comes from a fit


class Asked(NamedTuple):
    """What a `Location` will be asked, and so what its sums must hold."""

    described: bool = False  #: whether the demand itself is described
    rates: Sequence[Threshold] = ()  #: whose chances and annual rates are asked
    fits: Sequence[float] = ()  #: thresholds that are fitted
    states: Sequence[float] = ()  #: those of them whose fragility is tabulated


@dataclass(frozen=True)
class Method:
    """How one building's demands say how likely a demand is. It is small, and is sent to the workers.

    Only its `responses` and `events` read records, and they need it to have been `surveyed`.
    """

    #: Whether annual rates come from a fit, so that they are no mean over the records.
    fitted: ClassVar[bool] = False

    demands: Demands
    request: Request
    #: At which fragility and vulnerability are tabulated, if they are. If it is empty, the survey chooses them
    levels: tuple[float, ...] | None = None
    survey: RecordSurvey = field(default=RecordSurvey(), kw_only=True)
    median_ratios: Mapping[str, float] = field(default_factory=dict, kw_only=True)  #: by each of the other `measures`

    @property
    def per_event(self) -> bool:
        """Whether the records, as they are, stand for one earthquake."""
        return True

    @property
    def annual(self) -> bool:
        """Whether it gives annual rates itself, rather than chances in one earthquake."""
        return self.request.site is not None

    @property
    def striped(self) -> bool:
        """Whether `Responses.stripes` are at the `levels`, rather than one stripe of the unscaled records."""
        return False

    @property
    def tabulated(self) -> bool:
        return self.levels is not None

    @property
    def spanned(self) -> bool:
        """Whether the survey is yet to choose round levels that span the analyses."""
        return self.levels == ()

    @property
    def exact(self) -> bool:
        """Whether the records are few enough for their values to be kept as they are."""
        return self.demands.count <= EXACT_ROWS

    @property
    def measures(self) -> list[str]:
        """That of the demands, and then the others in which a damage group wants its fragility."""
        own = self.demands.measure.name
        if not self.tabulated:
            return [own]
        return list(dict.fromkeys([own, *(group.measure or own for group in self.request.groups)]))

    def levels_in(self, measure: str) -> Floats:
        """In another measure, they are those of the median record."""
        levels = np.array(self.levels or ())
        if measure not in self.median_ratios:
            return levels
        return (levels * self.median_ratios[measure]) ** self.demands.power(measure)

    def survey_sums(self, rows: slice) -> Sums:
        records = RecordRange(self.demands, rows)
        sums: Sums = {"survey": RecordSurvey.of(records, self.measures, self.levels)}
        for measure in self.measures[1:]:
            sums["ratio", measure] = Frequencies.of(self.demands.ratio(measure, rows).ravel(), exact=self.exact)
        if self.spanned and self.demands.width > 1:
            sums["ends"] = Frequencies.of(curve_ends(records), exact=self.exact)
        return sums

    def surveyed(self, sums: Sums) -> Self:
        """From the `survey_sums` of all the records."""
        survey = sums["survey"]
        ratios = {name: median_ratio(sums["ratio", name], survey.ratios[name]) for name in self.measures[1:]}
        method = replace(self, survey=survey, median_ratios=ratios)
        if self.spanned:
            return replace(method, levels=spanning_levels(*method.level_range(sums)))
        return method

    def level_range(self, sums: Sums) -> tuple[float, float]:
        """Curves are followed to where most have collapsed, over two decades."""
        felt = self.survey.spans[self.demands.measure.name].felt
        if "ends" not in sums:
            return felt.low, felt.high
        high = percentile(sums["ends"], 0.9).value
        return max(felt.low, high / 100), high

    def records(self, rows: slice) -> RecordRange:
        return RecordRange(self.demands, rows)

    def responses(self, records: RecordRange, demand: str, values: Floats, measure: str | None = None) -> "Responses":
        return Responses(self, records, demand, values, measure)

    def location(self, demand: str, sums: Sums, measure: str | None = None) -> "Location":
        return Location(self, demand, sums, measure)

    def coarser(self) -> "list[Method]":
        """Itself on every second level, both ways, if it interpolates between levels."""
        return []

    def at(self, rows: slice, peaks: Peaks, intensity: Floats) -> Events:
        """These records at intensities on (record, event). Each may become several events, which share its weight."""
        raise NotImplementedError

    def onset(self, rows: slice, peaks: Peaks, onsets: Mapping[str, float]) -> Floats:
        """By record, an intensity below which none of these demands is reached in any story."""
        raise NotImplementedError

    def unscaled(self, rows: slice, peaks: Peaks) -> Events:
        return Events.of(numbers(rows), peaks, self.demands.intensity(rows))

    def events(
        self, rows: slice, peaks: Peaks, onsets: Mapping[str, float], count: int, draws: int, start: Floats | float
    ) -> Events:
        """What loss is summed over: `count` earthquakes from below `start` on, or `draws` of each record as it is."""
        if not (hazard := self.request.hazard):
            return self.unscaled(rows, peaks).repeated(draws).scattered(self.request.modelling_dispersion)
        offset = (0.5 + numbers(rows) * 0.6180339887498949) % 1
        intensity, rate = hazard.earthquakes(np.minimum(self.onset(rows, peaks, onsets), start), offset, count)
        events = self.at(rows, peaks, intensity)
        return events._replace(weight=events.weight * np.repeat(rate, events.weight.shape[1] // count, axis=1))

    def at_levels(self, rows: slice, peaks: Peaks, draws: int) -> tuple[Events, Ints]:
        """Events for the mean loss at each of `levels`, and the level of each."""
        level = np.repeat(np.arange(len(self.levels or ())), draws)
        events = self._at_uncertain(rows, peaks, np.array(self.levels)[level])
        return events, np.repeat(level, events.weight.shape[1] // len(level))

    def scenario_level(self, return_period: float) -> float:
        """The intensity of the site's shaking with this return period; NaN if the site has none."""
        assert self.request.site
        return level_at(self.request.site, return_period)

    def scenario(self, rows: slice, peaks: Peaks, level: float, draws: int) -> Events:
        """Events for the distribution of the loss at one intensity."""
        return self._at_uncertain(rows, peaks, np.full(draws, level))

    def _at_uncertain(self, rows: slice, peaks: Peaks, intensity: Floats) -> Events:
        scatter = self.request.modelling_dispersion * spread_normal(numbers(rows), len(intensity), 0)
        return self.at(rows, peaks, intensity * np.exp(scatter))


class StripeSummary(NamedTuple):
    demands: DemandSample | DemandSums
    analyses: int
    collapsed: int
    unknown: int

    @classmethod
    def of(cls, values: Floats, exact: bool) -> "StripeSummary":
        collapsed = int(np.count_nonzero(np.isinf(values)))
        return cls(demand_summary(values, exact), len(values), collapsed, int(np.count_nonzero(np.isnan(values))))


def demand_row(collapsed: float, unknown: float, figures: Iterable[float]) -> Row:
    """`figures` are the value and the ends of each of `DemandStatistics` in turn."""
    return dict(zip(_DEMAND_COLUMNS, figures, strict=True), collapsed=collapsed, not_converged=unknown)


class Responses:
    """One demand in one story, or in the whole building, in a range of records. It gives the sums of a `Location`."""

    def __init__(self, method: Method, records: RecordRange, demand: str, values: Floats, measure: str | None) -> None:
        """`values`, marked, are on (record, analysis)."""
        self.method = method
        self.request = method.request
        self.records = records
        self.demand = demand
        self.values = values
        self.measure = measure or method.demands.measure.name
        self.intensity = records.intensity_in(self.measure)
        self.levels = method.levels_in(self.measure)

    def without(self, group: int | None) -> "Responses":
        """With the outcomes of one group of the jackknife unknown."""
        values = self.values * outside_group(numbers(self.records.rows), group)[:, None]
        return self.method.responses(self.records, self.demand, values, self.measure)

    def sums(self, asked: Asked) -> Sums:
        sums: Sums = {"collapsed": int(np.isinf(self.values).sum())}
        if asked.described:
            sums["stripes"] = self.stripe_sums()
        for threshold in asked.rates:
            sums["exceeding", threshold.value] = self.exceeding(threshold.value)
            sums |= self.rate_sums(threshold)
        for value in asked.fits:
            sums |= self.fit_sums(value)
        for value in asked.states:
            sums |= self.state_sums(value)
        return sums

    def stripes(self) -> Iterator[Floats]:
        """The demands at each level."""
        yield self.values[:, 0]

    def stripe_sums(self) -> Any:
        """What describes the demand itself."""
        return {level: StripeSummary.of(values, self.method.exact) for level, values in enumerate(self.stripes())}

    def exceeding(self, threshold: float) -> int:
        return int(np.count_nonzero(self.values >= threshold))

    def dispersion_of(self, threshold: Threshold) -> float:
        """Where the modelling dispersion acts on the demand, together with that of the threshold."""
        return math.hypot(threshold.dispersion, self.request.modelling_dispersion)

    def chances(self, threshold: Threshold) -> Floats:
        """By record, the chance that it exceeds as it is; NaN if that is unknown."""
        return exceeds(self.values[:, 0], threshold.value, self.dispersion_of(threshold))

    def rate_bounds(self, threshold: Threshold) -> RateBounds:
        """Of a method that is `annual` and not `fitted`."""
        raise NotImplementedError

    def rate_sums(self, threshold: Threshold) -> Sums:
        if not self.method.per_event:
            return {}
        return {("chances", threshold): ChanceSums.of(self.chances(threshold))}

    def fit_sums(self, threshold: float) -> Sums:
        return {}

    def state_sums(self, threshold: float) -> Sums:
        return {}


class Location:
    """One demand in one story, or in the whole building, as a method sees it in all the records."""

    def __init__(self, method: Method, demand: str, sums: Sums, measure: str | None) -> None:
        """`sums` are the merged ones of its `Responses`."""
        self.method = method
        self.request = method.request
        self.demand = demand
        self.sums = sums
        self.measure = measure or method.demands.measure.name
        self.levels = method.levels_in(self.measure)
        self._fits: dict[float, Fragility] = {}

    @property
    def collapses(self) -> bool:
        return bool(self.sums["collapsed"])

    def stripe_levels(self) -> Sequence[float]:
        if self.method.striped:
            return self.method.levels or ()
        return [1.0]

    def is_sample(self, analyses: int, unknown: int) -> bool:
        """Whether the known demands of a stripe stand for all of them."""
        return True

    def summary(self, collapse: bool) -> Rows:
        """What describes the demand itself; and the collapses, if asked."""
        for level, row in zip(self.stripe_levels(), self.stripe_rows(), strict=True):
            yield "demand", {"level": level} | row

    def stripe_rows(self) -> Iterator[Row]:
        """From `Responses.stripe_sums`."""
        for stripe in self.sums["stripes"].values():
            if self.is_sample(stripe.analyses, stripe.unknown):
                yield demand_row(stripe.collapsed, stripe.unknown, chain(*stripe.demands.statistics()))
            else:
                yield demand_row(0, stripe.analyses, chain(*DemandStatistics()))

    def exceeding(self, threshold: float) -> int:
        return int(self.sums["exceeding", threshold])

    def chances(self, threshold: Threshold) -> ChanceSums:
        """Of a method that is `per_event`."""
        chances: ChanceSums = self.sums["chances", threshold]
        return chances

    def share(self, threshold: Threshold) -> Estimate:
        """The probability of exceeding in one earthquake."""
        return self.chances(threshold).share()

    def rate(self, threshold: Threshold) -> Rate:
        """Of a method that is `annual`."""
        raise NotImplementedError

    def _fit(self, threshold: float) -> Fragility:
        raise NotImplementedError

    def fit(self, threshold: float) -> Fragility:
        """The method's own lognormal fit. Its β is that of the records alone."""
        if threshold not in self._fits:
            self._fits[threshold] = self._fit(threshold)
        return self._fits[threshold]

    def fits(self, threshold: float) -> dict[str, Fragility]:
        """By name, `fit` and then any others."""
        raise NotImplementedError

    def threshold_dispersion(self, threshold: Threshold) -> float:
        """What a threshold's own dispersion adds to β: more than itself if the demand rises slower than intensity."""
        if not threshold.dispersion:
            return 0.0
        medians = [self.fit(value).median.value for value in threshold.neighbourhood()]
        steps = np.abs(np.diff(np.log(medians)))
        if not np.isfinite(steps).any():
            return threshold.dispersion
        return float(np.nanmean(steps))

    def span(self) -> tuple[float, float]:
        """The intensities between which a median is no extrapolation."""
        return self.levels[0], self.levels[-1]

    def curve(self, threshold: Threshold, fit: Fragility) -> dict[str, Floats]:
        """Columns by level. `fit` has all its dispersions."""
        return {"fitted": probability(self.levels, fit.median.value, fit.beta.value)}

    def counts(self, threshold: float) -> Row:
        """Of the records behind a state's fit."""
        return {}

    def details(self, threshold: float) -> Rows:
        """The rows of a damage state in the tables that only this method has."""
        return iter(())

    def scaling_errors(self, threshold: Threshold, coarser: "Sequence[Location]") -> Row:
        """How far the spacing of the levels and the scaling of the records may have moved a state's figures."""
        return {}
