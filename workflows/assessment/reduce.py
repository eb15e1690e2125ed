"""The reductions of one demand in some stories. This is what runs on the workers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.statistics import fragility
from quakesweep.engine.statistics.capacity import Capacities, IdaCurves, ProportionalCurves, empirical_fragility
from quakesweep.engine.statistics.dispersion import percentile, summarise
from quakesweep.engine.statistics.exceedance import annual_rate, lifetime_probability
from quakesweep.engine.statistics.intervals import Estimate, proportion, proportion_bounds
from quakesweep.engine.sweep import Sweep, unscaled_name
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.assessment.columns import BUILDING, proportional, read_demand, read_unscaled
from quakesweep.workflows.assessment.damage import DamageGroup
from quakesweep.workflows.tables import Row

if TYPE_CHECKING:
    from quakesweep.engine.execution.store import Case

#: Each record's own capacities are tabulated for at most this many records.
MAX_LISTED_RECORDS = 1000
#: Only a collapse reaches this.
COLLAPSE = float(np.finfo(float).max)
#: No probability per event is given if the outcome of more than this share of the records is unknown.
_MOST_UNKNOWN = 0.05


@dataclass(frozen=True)
class Questions:
    """What is asked of a sweep's responses."""

    groups: Sequence[DamageGroup]
    thresholds: Mapping[str, Sequence[float]]  #: by demand, the points of its exceedance curve
    years: float
    hazard: HazardCurve | None = None
    occurrence_rate: float | None = None


def reduce_demand(
    case: "Case", sweep: Sweep, asked: Questions, demand: str, stories: list[str]
) -> dict[str, list[Row]]:
    """Rows for each table. `sweep` need hold no records."""
    tables = defaultdict(list)
    groups = [group for group in asked.groups if group.demand == demand]
    unscaled: dict[str | None, Floats] = {}
    if sweep.levels and (groups or demand in asked.thresholds):
        unscaled[None] = read_unscaled(case, sweep)
        unscaled |= {group.measure: case.read(unscaled_name(group.measure)) for group in groups if group.measure}
    for story, values in read_demand(case, demand, stories).items():
        for table, row in _Column(sweep, asked, values, unscaled).rows(demand, groups, story == BUILDING):
            tables[table].append({"demand": demand, "story": story, **row})
    return dict(tables)


class _Column:
    """One demand in one story, on (record, level)."""

    def __init__(self, sweep: Sweep, asked: Questions, values: Floats, unscaled: Mapping[str | None, Floats]) -> None:
        self.sweep, self.asked, self.values, self.unscaled = sweep, asked, values, unscaled
        self.levels = np.array(sweep.levels or [1.0])
        self.proportional = proportional(sweep)
        if unscaled:
            self.curves = (ProportionalCurves if self.proportional else IdaCurves)(self.levels, values)

    def rows(self, demand: str, groups: list[DamageGroup], building: bool) -> Iterator[tuple[str, Row]]:
        for level, values in zip(self.levels, self.values.T, strict=True):
            row = {"level": level, "collapsed": np.isinf(values).sum(), "not_converged": np.isnan(values).sum()}
            for name, estimate in summarise(values)._asdict().items():
                row |= estimate.columns(name)
            yield "demand", row
        for threshold in self.asked.thresholds.get(demand, ()):
            yield "exceedance", self._exceedance(threshold)
        for group in groups:
            for state, threshold in group.thresholds.items():
                key = {"group": group.name, "damage_state": state}
                yield "damage_rates", key | self._exceedance(threshold) | self._fitted_rate(threshold)
            if self.sweep.levels:
                yield from ((table, {"group": group.name, **row}) for table, row in self._fragilities(group))
        if demand == "drift_ratio" and building and np.isinf(self.values).any():
            row = self._exceedance(COLLAPSE) | self._fitted_rate(COLLAPSE)
            if self.sweep.levels:
                row |= _fit_row(fragility.fit_censored(self.curves.capacities(COLLAPSE)))
            yield "collapse_risk", row

    def _exceedance(self, threshold: float) -> Row:
        """Per event, that is under the records as they are; and per year and lifetime, if their rates are known."""
        if self.sweep.levels:
            capacities = self.curves.capacities(threshold)
            hits = int((capacities.upper <= self.unscaled[None]).sum())
            unknown = int(((capacities.lower < self.unscaled[None]) & (self.unscaled[None] < capacities.upper)).sum())
        else:
            hits, unknown = int((self.values >= threshold).sum()), int(np.isnan(self.values).sum())
        event = proportion(hits, len(self.values) - unknown, unknown)
        if unknown > _MOST_UNKNOWN * len(self.values):
            event = event._replace(value=np.nan)
        row: Row = {"threshold": threshold, "exceeding": hits, **event.columns("event_probability")}
        if self.asked.hazard:
            rate, row["share_below_hazard"], row["share_above_hazard"], row["share_censored"] = annual_rate(
                capacities, self.asked.hazard
            )
        elif self.asked.occurrence_rate:
            rate = Estimate(*np.multiply(event, self.asked.occurrence_rate))
        else:
            return row
        lifetime = Estimate(*lifetime_probability(rate, self.asked.years))
        row |= rate.columns("annual_rate") | lifetime.columns("lifetime_probability")
        return row | {"return_period": 1 / rate.value if rate.value else np.inf}

    def _fitted_rate(self, threshold: float) -> Row:
        if not self.asked.hazard:
            return {}
        fit = fragility.fit_censored(self.curves.capacities(threshold))
        return {"fitted_rate": float(self.asked.hazard.risk(fit.median.value, fit.beta.value).annual_rate)}

    def _fragilities(self, group: DamageGroup) -> Iterator[tuple[str, Row]]:
        swept = group.measure in (None, self.sweep.measure.name)
        measure = self.sweep.measure if swept else self.sweep.standard_measures()[str(group.measure)]
        factor = np.ones(1) if swept else self.unscaled[group.measure] / self.unscaled[None]
        levels = self.levels * np.median(factor)
        points: list[list[Row]] = []
        for state, threshold in group.thresholds.items():
            key = {"damage_state": state, "threshold": threshold, "measure": measure.name, "units": measure.units}
            capacities = self.curves.capacities(threshold).times(factor)
            share, records = empirical_fragility(capacities, levels)
            if swept:
                outcomes = np.where(np.isnan(self.values), np.nan, self.values >= threshold)
            else:  # a stripe of one measure is not a stripe of another
                passed = capacities.point[:, None] <= levels
                outcomes = np.where(~capacities.reached[:, None] & (capacities.lower[:, None] < levels), np.nan, passed)
                outcomes[:, np.isnan(outcomes).any(axis=0)] = np.nan
            fits = {
                "censored": fragility.fit_censored(capacities),
                "stripes": fragility.fit_stripes(
                    levels, (outcomes == 1).sum(axis=0), np.isfinite(outcomes).sum(axis=0), outcomes
                ),
                "probability-plot": fragility.fit_probability_plot(levels, share, len(self.values)),
            }
            for method, fit in fits.items():
                yield "fragility_methods", key | {"method": method} | _fit_row(fit)
            fit, reached = fits[group.fit], int(capacities.reached.sum())
            row = (
                key | _fit_row(fit) | {"method": group.fit, "reached": reached, "censored": len(self.values) - reached}
            )
            if not self.proportional and fit.median.value > levels[-1]:
                row["note"] = "extrapolated: the median is above the last level"
            elif not self.proportional and fit.median.value < levels[0]:
                row["note"] = "extrapolated: the median is below the first level"
            yield "fragility", row
            yield "capacity", row | _capacity_percentiles(capacities)
            if len(self.values) <= MAX_LISTED_RECORDS:
                for record, (lower, upper) in enumerate(zip(*capacities, strict=True)):
                    yield "record_capacity", key | {"record": record, "lower": lower, "upper": upper}
            low, high = np.where(np.isnan(share), np.nan, proportion_bounds(share * records, records))
            fitted = fragility.probability(levels, fit.median.value, fit.beta.value)
            curve = {
                "intensity": levels,
                "empirical": share,
                "empirical_low": low,
                "empirical_high": high,
                "fitted": fitted,
            }
            points.append([key | {name: column[i] for name, column in curve.items()} for i in range(len(levels))])
        best = np.array([[p["empirical" if np.isnan(p["fitted"]) else "fitted"] for p in state] for state in points])
        known = np.isfinite(best)
        in_state = np.where(known, fragility.discrete_probabilities(np.where(known, best, 0.0).T).T[1:], np.nan)
        for state_points, chances in zip(points, in_state, strict=True):
            for level, point, chance in zip(self.levels, state_points, chances, strict=True):
                yield "fragility_curves", point | {"level": level, "in_state": chance}


def _fit_row(fit: fragility.Fragility) -> Row:
    return fit.median.columns("median") | fit.beta.columns("beta") | {"note": fit.note}


def _capacity_percentiles(capacities: Capacities) -> Row:
    """A percentile that a censored record might lie below is infinite: beyond what was swept."""
    ordered = np.sort(capacities.point)
    ordered[ordered > capacities.lower[~capacities.reached].min(initial=np.inf)] = np.inf
    shares = {"p16": 0.16, "median": 0.5, "p84": 0.84}
    return {
        key: value for name, share in shares.items() for key, value in percentile(ordered, share).columns(name).items()
    }
