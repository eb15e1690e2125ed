"""Workflow ``ensemble``: a building under each motion as it is."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationInfo, field_validator

from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.workflows.assessment.columns import BUILDING
from quakesweep.workflows.assessment.rates import DOUBTFUL_SHARE
from quakesweep.workflows.assessment.sections import NAMES
from quakesweep.workflows.assessment.tables import Assessed
from quakesweep.workflows.report.page import Figure, Page, Section, number, percent
from quakesweep.workflows.studies.building import BuildingStudy
from quakesweep.workflows.studies.ida.sections import line_grid, plot_points
from quakesweep.workflows.studies.ida.tables import CLOUD_LAYOUT, cloud_warnings, fitted_rows
from quakesweep.workflows.study import MAIN, Finished, Reduction
from quakesweep.workflows.tables import Row, Tables, tabulate

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case
    from quakesweep.workflows.stored import Stored

#: The tables that have annual rates, and what tells their rows apart.
_RATED = {
    "damage_rates": ("group", "story", "damage_state"),
    "exceedance": ("demand", "story", "threshold"),
    "collapse_risk": ("story",),
}
_USE_IDA = 'use workflow = "ida", which scales the records over the hazard curve'


class EnsembleStudy(BuildingStudy):
    """Demands, and the chance of each damage state, in earthquakes like the given motions."""

    workflow: Literal["ensemble"] = "ensemble"
    hazard: Hazard | None = None
    """The site's hazard curve of Sa(T1) in g. Unless the structure is elastic, its rates come from a regression."""

    @field_validator("hazard")
    @classmethod
    def _without_loss(cls, hazard: HazardSource | None, info: ValidationInfo) -> HazardSource | None:
        if hazard and info.data.get("loss"):
            raise ValueError(
                f"unscaled records cannot give [loss] at every intensity; give [occurrence] instead, or {_USE_IDA}"
            )
        return hazard

    def measure(self) -> Measure:
        return IntensityMeasure().resolve(self.structure.period, self.structure.length_unit)

    def site_hazard(self) -> HazardSource | None:
        return self.hazard

    @property
    def regressed(self) -> bool:
        return self.hazard is not None and math.isfinite(self.analysis.drift_limit(self.structure.linear))

    def assess(self, finished: Finished) -> dict[str, Assessed]:
        """With a regression: the rows per event, to which a cloud analysis of the same responses adds the rates."""
        if not self.regressed:
            return super().assess(finished)
        per_event = Finished(replace(finished.plan, hazard={}), {MAIN: finished.cases[MAIN]}, finished.gather)
        sweep, asked, rows = super().assess(per_event)[MAIN]
        asked = replace(asked, hazard=finished.plan.hazard[MAIN])
        fitted = fitted_rows(per_event, sweep, [1.0], asked)
        for table, keys in _RATED.items():
            rates = {tuple(map(row.get, keys)): row for row in fitted[table]}
            for row in rows.get(table, []):
                row |= rates[tuple(map(row.get, keys))] | row | {"note": ""}  # the note is about a fragility
        return {MAIN: Assessed(sweep, asked, {**rows, "cloud": fitted["cloud"]})}

    def own_tables(self, finished: Finished, name: str, assessed: Assessed) -> Reduction:
        found, (_, asked, rows) = super().own_tables(finished, name, assessed), assessed
        if not (self.regressed and asked.hazard):
            return found
        warnings = [*cloud_warnings(rows, asked.hazard, float(finished.cases[name].read("intensity").min()))]
        warnings += map(_unfitted, (row for row in rows["cloud"] if row["story"] == BUILDING and row["note"]))
        return found | Reduction({"cloud": tabulate(rows["cloud"], *CLOUD_LAYOUT)}, warnings)

    def page(self, stored: "Stored") -> Page:
        page = super().page(stored)
        if not self.regressed:
            return page
        label = f"{self.measure().label} (g)"
        figures = [
            Figure(
                f"cloud-{demand}", f"Peak {name} in each analysis.", partial(plot_points, stored, [MAIN], demand, label)
            )
            for demand, name in NAMES.items()
        ]
        regression = Section("Regression", figures=figures, grids=[line_grid(stored.tables["cloud"])])
        answer = replace(page.answer, text=[*page.answer.text, _basis(stored.tables, stored.cases[MAIN])])
        return replace(page, answer=answer, findings=[*page.findings, regression])


def _unfitted(line: Row) -> str:
    return f"{line['demand']}: the regression is {line['note']}. For the annual rates that need it, {_USE_IDA}"


def _basis(tables: Tables, case: "Case") -> str:
    """What the annual rates rest on: those of the damage states, or without any those of the exceedance curves."""
    intensity = case.read("intensity")
    text = (
        "The annual rates come from a regression on records whose Sa(T1) runs from "
        f"{number(intensity.min())} to {number(intensity.max())} g."
    )
    names = ["damage_rates", "collapse_risk"] if "damage_rates" in tables else ["exceedance"]
    shares = [tables[name]["share_extrapolated"].sel(story=BUILDING) for name in names if name in tables]
    share = max(float(each.fillna(0).max()) for each in shares)
    if share <= DOUBTFUL_SHARE:
        return text
    return (
        f"{text} They are extrapolations: up to {percent(share, 2)} of a rate is from intensities outside that range, "
        f"where nothing was analysed, and their intervals leave that error out. Before deciding on them, {_USE_IDA}."
    )
