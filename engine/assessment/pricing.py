"""Prices a range of records, by whatever method gives their events, and turns the merged sums into means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from quakesweep.engine.assessment.fitted import Fitted
from quakesweep.engine.assessment.method import Method, Peaks, Sums
from quakesweep.engine.loss.costs import DamageCosts, StoryFragility
from quakesweep.engine.loss.events import COST, Amounts, CostModel, Events
from quakesweep.engine.loss.percentiles import kept_losses, loss_distributions
from quakesweep.engine.loss.return_periods import RETURN_PERIODS, LossSums, building_loss
from quakesweep.engine.loss.tally import FRAGILITY, RESPONSE, level_tally, record_losses, tally, with_total
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import critical_value
from quakesweep.engine.statistics.sums import Bounded, Mean, effective_records, power_sums
from quakesweep.kernels.types import Floats, Ints

#: A lognormal fragility adds nothing from further below its median than this many β, even under a steep hazard.
_TAIL = 7.0
#: The error from the spacing of the levels is found from at most this many records and values.
_SAMPLE = 200
_SAMPLE_VALUES = 6_000_000
#: The most demands that one record is repeated to, over its events and stories.
_MOST_REPEATED = 400_000
#: About how many events a random cost is drawn for: in all, and at each level.
_EVENTS = 100_000
_EVENTS_AT_LEVEL = 5000
#: In the place of a route, the keys of the sums for ``loss_by_return_period``.
PROBABLE = "probable"
SCENARIO = "scenario"
#: And those for the percentiles of the loss, in one earthquake and at the levels.
IN_EVENT = "in-event"
AT_LEVEL = "at-level"


@dataclass(frozen=True)
class Pricing:
    """How one structure's demands become losses: in a year if the method is annual, and otherwise in an event."""

    method: Method
    model: CostModel
    points: Mapping[str, Floats]  #: by outcome, those of its exceedance curves
    realisations: int | None = None  #: the least number of events at each intensity, if the study gives one
    analyses: int | None = None  #: the number that the records were drawn from, if they are no analyses themselves
    #: By damage group; empty if there is no route through fragility
    fits: Mapping[str, StoryFragility] = field(default_factory=dict)
    jackknife: bool = False  #: whether the method is fitted without some records, and so serves only the intervals

    @property
    def routes(self) -> list[str]:
        if self.fits:
            return [RESPONSE, FRAGILITY]
        return [RESPONSE]

    @property
    def summed(self) -> bool:
        """Whether there are earthquakes to sum over, and not only losses at the levels."""
        return self.method.annual or self.method.per_event

    @property
    def rate(self) -> float | None:
        """What makes a mean annual, if anything does."""
        if self.method.annual:
            return 1.0
        return self.method.request.occurrence_rate

    @property
    def count(self) -> int:
        """Earthquakes for each record under a hazard curve. The fewer the records, the less their errors cancel."""
        earthquakes = 400_000
        if self.method.fitted:
            earthquakes = 40_000
        return int(np.clip(earthquakes // self.method.demands.count, 24, 1000))

    @property
    def widening(self) -> float:
        """The factor on every standard error, as more realisations do not make up for few analyses."""
        if not self.analyses:
            return 1.0
        count = self.method.demands.count
        factor = float(np.sqrt(count / self.analyses))
        if self.method.fitted:
            return factor
        return factor * critical_value(self.analyses) / critical_value(count)

    def draws(self, events: int = _EVENTS) -> int:
        """How often each analysis is priced, to have about so many events, if its cost is random."""
        demands = self.method.demands
        if self.realisations:
            events_of_record = demands.width
            if not demands.weighted:
                events_of_record = max(len(self.method.levels or ()), demands.width)
            most = _MOST_REPEATED // (events_of_record * self.model.stories)
            return max(min(-(-self.realisations // demands.count), most), 1)
        if self.model.random or self.method.request.modelling_dispersion:
            return int(np.clip(events // demands.count, 1, 1000))
        return 1

    def values_per_record(self, levels: int) -> int:
        """About how many numbers pricing a record takes, with so many levels."""
        method = self.method
        width = method.demands.width
        if method.demands.weighted:
            events = width * self.draws()
        elif method.request.site:
            events = max(width, self.count, levels * self.draws(_EVENTS_AT_LEVEL))
        else:
            events = max(width * self.draws(), levels * self.draws(_EVENTS_AT_LEVEL))
        if method.fitted:
            events *= 3
        parts = len(self.model.components)
        outcomes = len(self.points)
        each = 3 * len(self.model.onsets) + outcomes + 12
        if isinstance(self.model, DamageCosts):
            each = parts + 12
        return self.model.stories * (events * each + outcomes * parts) + len(self.points[COST]) + 20 * levels

    def scenario_levels(self) -> dict[float, float]:
        """By return period, the intensity of its shaking, where the site has one."""
        if not self.method.annual:
            return {}
        levels = {years: self.method.scenario_level(years) for years in RETURN_PERIODS}
        return {years: level for years, level in levels.items() if level > 0}

    @property
    def own_return_period(self) -> float | None:
        """Of the records as they are, if they are the only scenario."""
        request = self.method.request
        if self.method.annual or not self.method.per_event:
            return None
        if request.occurrence_rate and not request.return_period:
            return float(f"{1 / request.occurrence_rate:.6g}")
        return request.return_period

    def peaks(self, rows: slice) -> Peaks:
        return {name: self.method.demands.read(name, rows) for name in self.model.onsets}

    def events(self, route: str, rows: slice, peaks: Peaks) -> Events:
        start: Floats | float = self.model.least_intensity
        if route == FRAGILITY:
            demands = self.method.demands
            for fit in self.fits.values():
                lowest = (fit.median * np.exp(-_TAIL * fit.beta)).min() ** (1 / demands.power(fit.measure))
                start = np.minimum(start, lowest / demands.ratio(fit.measure, rows)[:, 0])
        return self.method.events(rows, peaks, self.model.onsets, self.count, self.draws(), start)

    def price(self, route: str, rows: slice, events: Events) -> dict[str, Amounts]:
        if route == RESPONSE:
            return self.model.price(events)
        assert isinstance(self.model, DamageCosts)
        demands = self.method.demands
        measures = {fit.measure for fit in self.fits.values()}
        intensity = {name: (events.intensity * demands.ratio(name, rows)) ** demands.power(name) for name in measures}
        costs = self.model.from_fragility(self.fits, intensity) | self.model.from_curves(events.demands)
        return {COST: Amounts.of(self.model.capped(costs), events.weight)}

    def tally(self, rows: slice) -> tuple[dict[str, Sums], dict[str, Bounded]]:
        """By outcome: the sums, by route and name; and each record's own loss."""
        outcomes = self.model.outcomes
        sums: dict[str, Sums] = {outcome: {} for outcome in outcomes}
        own = dict[str, Bounded]()
        peaks = self.peaks(rows)
        for route in self.routes:
            if self.summed:
                events = self.events(route, rows, peaks)
                priced = self.price(route, rows, events)
                for outcome, amounts in priced.items():
                    tallied, losses = tally(events, amounts, outcomes[outcome], self.points[outcome])
                    own.setdefault(outcome, losses)
                    if not self.method.annual:
                        sums[outcome] |= self._distributions(IN_EVENT, outcome, events, amounts)
                    sums[outcome] |= {(route, name): values for name, values in tallied.items()}
                if route == RESPONSE:
                    sums[COST] |= self._doubtful(events, priced[COST].events.sum(axis=2))
                    sums[COST] |= self._return_period_sums(rows, peaks, events, priced[COST])
            if levels := self.method.levels:
                events, level = self.method.at_levels(rows, peaks, self.draws(_EVENTS_AT_LEVEL))
                for outcome, amounts in self.price(route, rows, events).items():
                    tallied = level_tally(events, amounts, level, len(levels))
                    sums[outcome] |= self._distributions(AT_LEVEL, outcome, events, amounts, level)
                    sums[outcome] |= {(route, name): values for name, values in tallied.items()}
        return sums, own

    def record_losses(self, rows: slice) -> dict[str, Bounded]:
        """The second part of `tally`, for much less work."""
        if not self.summed:
            return {}
        events = self.events(RESPONSE, rows, self.peaks(rows))
        return {
            outcome: record_losses(events, with_total(amounts.events), self.model.outcomes[outcome].most)
            for outcome, amounts in self.model.price(events).items()
        }

    def _distributions(self, key: str, outcome: str, events: Events, amounts: Amounts, level: Ints | int = 0) -> Sums:
        """Only a model that draws the fate of each event has percentiles."""
        if amounts.fates is None or self.jackknife:
            return {}
        replacement = self.model.outcomes[outcome].replacement
        loss = kept_losses(amounts.events.sum(axis=2), self.method.demands.count, replacement)
        return {(key, place): own for place, own in loss_distributions(events, loss, level).items()}

    def _building_loss(self, events: Events, priced: Amounts | None = None) -> Floats:
        """`priced` is the whole cost of these events, if that is at hand."""
        model = self.model.without_contents
        if priced is None or model is not self.model:
            priced = model.price(events)[COST]
        return building_loss(priced, self.method.demands.count, model.outcomes[COST].replacement)

    def _return_period_sums(self, rows: slice, peaks: Peaks, events: Events, amounts: Amounts) -> Sums:
        sums: Sums = {}
        if not (self.rate or self.own_return_period):
            return sums
        loss = self._building_loss(events, amounts)
        if self.rate:
            sums[PROBABLE, None] = LossSums.of(events, loss, largest_first=True)
        if self.own_return_period:
            sums[SCENARIO, self.own_return_period] = LossSums.of(events, loss)
        draws = self.draws(_EVENTS_AT_LEVEL)
        if self.method.demands.weighted:  # few of the records are near each level
            draws = self.draws()
        for years, level in self.scenario_levels().items():
            scenario = self.method.scenario(rows, peaks, level, draws)
            if len(scenario.records):
                sums[SCENARIO, years] = LossSums.of(scenario, self._building_loss(scenario))
        return sums

    def _doubtful(self, events: Events, loss: Floats) -> Sums:
        """The loss from past the end of a cost function, outside the hazard's table, and below a fit's data."""
        method = self.method
        weighted = events.weight * loss * ~events.failed[:, None]
        where = {name: np.zeros(weighted.shape, bool) for name in ("past_curves", "outside_hazard", "below_analyses")}
        if isinstance(self.model, DamageCosts):
            for curve in self.model.curves.values():
                demand = np.where(curve.stories > 0, events.demands[curve.demand], 0.0)
                where["past_curves"] |= (np.isfinite(demand) & (demand > curve.points[-1])).any(axis=2)
        if (site := method.request.site) and site.tabulated and not method.demands.weighted:
            where["outside_hazard"] = (events.intensity < site.levels[0]) | (events.intensity > site.levels[-1])
        if site and isinstance(method, Fitted):
            where["below_analyses"] = events.intensity < method.trend.intensity[0] * 100
        factors = where | {"log_intensity": np.log(np.maximum(events.intensity, 1e-300))}
        return {(RESPONSE, name): power_sums((weighted * factor).sum(axis=1)) for name, factor in factors.items()}

    def level_error(self) -> float:
        """As for a rate: a third of the change that leaving out every second level makes."""
        if not (coarser := self.method.coarser()) or not self.summed:
            return 0.0
        fitting = max(_SAMPLE_VALUES // self.values_per_record(len(self.method.levels or ())), 1)
        rows = slice(0, min(self.method.demands.count, _SAMPLE, fitting))
        peaks = self.peaks(rows)
        losses = []
        for method in (self.method, *coarser):
            events = replace(self, method=method).events(RESPONSE, rows, peaks)
            losses.append(self.model.price(events)[COST].parts.sum())
        with np.errstate(all="ignore"):
            return float(np.expm1(np.abs(np.log(np.divide(losses[1:], losses[0]))).mean() / 3))


class Losses(NamedTuple):
    """One structure's means of one outcome over the records, by route and name."""

    means: dict[tuple[str, str], Mean]
    #: By route, the `tally.severities` of the mean record: of all the records, and then without each group of them
    severity: dict[str, list[Floats]]
    distributions: dict[tuple[str, int], Frequencies]  #: by `IN_EVENT` or `AT_LEVEL`, and the level
    level_records: Floats  #: the effective number of records at each level

    @classmethod
    def of(cls, fits: Sequence[Sums], widening: float) -> "Losses":
        """From the sums of all the records; and for a fitted method, those of the fits without each group of them."""
        whole = fits[0]
        means = {}
        severity = {}
        distributions = {}
        for (route, name), sums in whole.items():
            if route in (PROBABLE, SCENARIO) or name == "records":
                continue
            if name == "severity":
                severity[route] = _severities([one[route, name] for one in fits], whole[route, "records"])
            elif route in (IN_EVENT, AT_LEVEL):
                distributions[route, name] = sums
            else:
                mean, *without = (Mean.of(one[route, name]) for one in fits)
                if without:
                    mean = Mean.jackknife(mean.value, np.array([one.value for one in without]))
                means[route, name] = mean._replace(error=mean.error * widening)
        level_records = np.zeros(0)
        if (RESPONSE, "vulnerability") in whole:
            level_records = effective_records(whole[RESPONSE, "vulnerability"])[:, -1]
        return cls(means, severity, distributions, level_records)


def _severities(fits: Sequence[Floats], records: Floats) -> list[Floats]:
    """Each of `fits` is by group of the jackknife, and so is the number of `records`."""
    each = [sums.sum(axis=0) / max(records.sum(), 1) for sums in fits]
    groups = np.flatnonzero(records)
    if len(fits) > 1 or len(groups) < 2:
        return each
    return each + [np.delete(fits[0], group, axis=0).sum(axis=0) / (records.sum() - records[group]) for group in groups]
