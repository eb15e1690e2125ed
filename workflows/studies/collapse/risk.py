"""The tables that compare the measures of a collapse search."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quakesweep.engine.analyses.collapse.calibration import (
    Candidates,
    ScatterSums,
    calibrate,
    records_needed,
)
from quakesweep.engine.assessment.capacities import CapacityAssessment
from quakesweep.engine.assessment.findings import Findings, by_table
from quakesweep.engine.assessment.method import Request
from quakesweep.engine.base.tables import Column, Row, tabulate, with_interval
from quakesweep.engine.execution.steps import Step, shared
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.tables import level_at
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.statistics.capacity import CapacitySums
from quakesweep.engine.statistics.exceedance import RateSums
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.collapse.options import CollapseOptions, Target
from quakesweep.workflows.studies.collapse.searched import OPTIMAL, SA, Pair, Searched

if TYPE_CHECKING:
    import xarray as xr

#: 2 % in 50 years.
MCE_RETURN_PERIOD = 2475.0

_MEASURE = {"intensity_measure": Column("intensity measure")}
_CRITERION = {"criterion": Column("what counts as collapse")}
_FIT = (
    with_interval("median", "median collapse intensity", "g")
    | with_interval("dispersion", "standard deviation of its logarithm")
    | with_interval("annual_rate", "annual rate of collapse: the lognormal fit integrated over the hazard", "1/year")
    | {"note": Column("why a fit is missing")}
)
#: The names that ``collapse_risk`` has for the same things, in every workflow.
_USUAL = with_interval("beta", "dispersion β, with any modelling dispersion") | with_interval(
    "fitted_rate", "the same as annual_rate here", "1/year"
)
_RISK = {
    "phi": Column("capacity factor φ"),
    "closed_form_rate": Column("annual rate of collapse with a power-law hazard", "1/year"),
    "k0": Column("coefficient of the power law", "1/year"),
    "k": Column("slope of the power law"),
    "empirical_rate": Column("annual rate of collapse from the records' capacities, with no fit", "1/year"),
    "return_period": Column("return period of collapse", "year"),
    "share_below_hazard": Column("share of the rate from below the hazard curve's table"),
    "share_above_hazard": Column("share of the rate from above the hazard curve's table"),
    "mce_intensity": Column("intensity of the maximum considered earthquake", "g"),
    "margin_ratio": Column("collapse margin ratio: the median over that intensity"),
    "definition": Column("the measure"),
}
_CHECK = {
    "demand": Column("intensity with this return period", "g"),
    "factored_capacity": Column("φ times the median collapse intensity", "g"),
    "ratio": Column("factored capacity over demand"),
    "verdict": Column("whether the ratio is at least 1"),
}
_EFFICIENCY = {
    "dispersion": Column("standard deviation of the logarithm"),
    "cross_validated": Column("cross-validated dispersion, from records not used to fit or choose the measure"),
    "records_needed": Column("records for the median to have the wanted precision and confidence"),
}
_BOUNDS = {
    "capacity": Column("Sa(T1) at which the criterion is first met: the middle of the bounds", "g"),
    "lower": Column("at least", "g"),
    "upper": Column("at most", "g"),
    "scale_factor": Column("factor on the record at the capacity"),
}


class _MeasureSums(NamedTuple):
    """A summary of some records, in one measure."""

    capacities: dict[str, CapacitySums]  #: by criterion
    rate: RateSums | None  #: by the study's criterion, if the measure has a hazard curve
    scatter: dict[Target, ScatterSums]


@dataclass(frozen=True)
class CollapseTables:
    """`measures` and `hazard` are by measure, though not every measure need have a hazard curve."""

    criteria: Sequence[str]
    measures: Mapping[str, Measure]
    optimal: Pair | None
    cross_validated: Mapping[Target, float]  #: the dispersion with the optimal pair, when that is chosen without a fold
    hazard: Mapping[str, HazardCurve]
    options: CollapseOptions
    years: float
    modelling_dispersion: float

    def findings(self, run: Searched) -> Step[Findings]:
        tables = shared("collapse-measures", self)
        parts = []
        for name in self.measures:
            sums = run.summed("collapse-measure", _measure_sums, tables, name)
            parts.append(Step("collapse-measure-rows", CollapseTables._rows, tables, name, sums))
        return Step("collapse", CollapseTables._findings, tables, *parts)

    def request(self, name: str) -> Request:
        return Request([], {}, self.years, self.hazard.get(name), modelling_dispersion=self.modelling_dispersion)

    def _findings(self, *parts: list[tuple[str, Row]]) -> Findings:
        lifetime = with_interval("lifetime_probability", f"probability of collapse in {self.years:g} years")
        columns = _FIT | lifetime | _RISK
        first = {name: columns[name] for name in ("median", "dispersion", "annual_rate", "phi")}
        layouts = {
            "collapse": (_MEASURE, first | columns | _USUAL),
            "collapse_criteria": (_CRITERION | _MEASURE, _FIT | _USUAL),
            "phi_check": (_MEASURE | {"return_period": Column("of the hazard level", "year")}, _CHECK),
            "efficiency": ({"target": Column("what scatters")} | _MEASURE, _EFFICIENCY),
        }
        return Findings(by_table(parts), layouts, kept={name: list(own) for name, (_, own) in layouts.items()})

    def _rows(self, name: str, sums: _MeasureSums) -> list[tuple[str, Row]]:
        request = self.request(name)
        assessed = {criterion: CapacityAssessment(own, request) for criterion, own in sums.capacities.items()}
        fits = {criterion: {"intensity_measure": name} | own.fragility() for criterion, own in assessed.items()}
        collapse: Row = fits[self.options.criterion] | {"definition": self.measures[name].label}
        collapse |= assessed[self.options.criterion].rates(sums.rate) | self._margin(name, collapse["median"])
        rows = [("collapse", collapse)]
        rows += [("collapse_criteria", {"criterion": criterion} | fit) for criterion, fit in fits.items()]
        rows += [("phi_check", check) for check in self._checks(collapse)]
        rows += [("efficiency", row) for row in self._efficiency(name, sums.scatter)]
        return rows

    def _margin(self, name: str, median: float) -> Row:
        if name == SA and self.options.mce_sa:
            mce = self.options.mce_sa
        elif name in self.hazard:
            mce = level_at(self.hazard[name], MCE_RETURN_PERIOD)
        else:
            return {}
        return {"mce_intensity": mce, "margin_ratio": median / mce}

    def _checks(self, row: Row) -> Iterator[Row]:
        name = row["intensity_measure"]
        capacity = row.get("phi", np.nan) * row["median"]
        if not np.isfinite(capacity):
            return
        for years in dict.fromkeys(self.options.return_periods):
            demand = level_at(self.hazard[name], years)
            verdict = "unknown"
            if not np.isnan(demand):
                verdict = "passes" if capacity >= demand else "fails"
            yield {
                "intensity_measure": name,
                "return_period": years,
                "demand": demand,
                "factored_capacity": capacity,
                "ratio": capacity / demand,
                "verdict": verdict,
            }

    def _efficiency(self, name: str, scatter: Mapping[Target, ScatterSums]) -> Iterator[Row]:
        for target, sums in scatter.items():
            calibrated = calibrate([sums])
            checked = calibrated.cross_validated
            if name == OPTIMAL:
                checked = self.cross_validated[target]
            if np.isfinite(calibrated.dispersion):
                needed = records_needed(checked, self.options.median_within, self.options.confidence)
                values = dict(zip(_EFFICIENCY, (calibrated.dispersion, checked, needed), strict=True))
                yield {"target": target, "intensity_measure": name, **values}


def _measure_sums(run: Searched, tables: CollapseTables, name: str) -> _MeasureSums:
    shift = run.shifts(tables.optimal)[name]
    capacities = {criterion: run.capacity_by(criterion).times(np.exp(shift)) for criterion in tables.criteria}
    rate = None
    if hazard := tables.request(name).hazard:
        rate = RateSums.of(capacities[run.criterion], hazard)
    sums = {criterion: CapacitySums.of(own) for criterion, own in capacities.items()}
    return _MeasureSums(sums, rate, run.scatter_sums(Candidates.one(shift)))


def listed_capacities(run: Searched, criteria: Sequence[str]) -> dict[str, list[Floats]]:
    """A summary for `capacity_table`: by criterion, the bounds of each range of records, on (record, column)."""
    unscaled = run.read("unscaled_sa")
    listed = {}
    for criterion in criteria:
        capacity = run.capacity_by(criterion)
        listed[criterion] = [np.column_stack([capacity.point, *capacity, capacity.point / unscaled])]
    return listed


def capacity_table(listed: Mapping[str, list[Floats]]) -> "xr.Dataset":
    """It has rows for every record, which is why a search has a limit on their number."""
    rows = []
    for criterion, ranges in listed.items():
        for record, values in enumerate(np.concatenate(ranges).tolist()):
            rows.append({"criterion": criterion, "record": record, **dict(zip(_BOUNDS, values, strict=True))})
    return tabulate(rows, _CRITERION | {"record": Column("record, from 0")}, _BOUNDS)
