"""The study file of ``collapse``."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self, cast

from pydantic import Field, model_validator

from quakesweep.engine.analyses.collapse.calibration import cross_validate
from quakesweep.engine.analyses.collapse.criteria import criteria
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.output import home_expanded
from quakesweep.engine.hazard.curve import HazardCurve, HazardSource
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.engine.structures.base import Structure
from quakesweep.workflows.studies.assessed import Baseline
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Plan, Reduction
from quakesweep.workflows.studies.building import BuildingStudy
from quakesweep.workflows.studies.collapse.calibration import (
    OWN,
    POOLED,
    calibration_tables,
    calibrations,
    earlier_scatter,
    run_scatter,
)
from quakesweep.workflows.studies.collapse.curves import curve_findings
from quakesweep.workflows.studies.collapse.options import CollapseOptions
from quakesweep.workflows.studies.collapse.risk import CollapseTables, capacity_table, listed_capacities
from quakesweep.workflows.studies.collapse.searched import OPTIMAL, SA, Searched, measures, pair_at
from quakesweep.workflows.studies.collapse.survey import search_survey
from quakesweep.workflows.studies.collapse.warnings import collapse_warnings
from quakesweep.workflows.studies.designs.base import CaseMotions
from quakesweep.workflows.studies.designs.search import SearchDesign


class CollapseStudy(BuildingStudy):
    """Each record scaled until the structure collapses.

    Examples
    --------
    >>> import quakesweep as qs
    >>> building = qs.GenericFrame(stories=6, period=1.5, base_shear=0.2, p_delta=True)
    >>> study = qs.CollapseStudy(structure=building, motions=qs.FemaP695(set="far-field"))
    """

    workflow: Literal["collapse"] = "collapse"
    hazard: Hazard | None = None
    """The site's hazard. Sources and the code spectrum give a curve for every measure. Others are of Sa(T1) in g."""
    collapse: CollapseOptions = Field(default_factory=CollapseOptions)
    """The search, the criterion and the checks."""

    @property
    def design(self) -> SearchDesign:
        return SearchDesign(self.motions, options=self.collapse, analysis=self.analysis)

    def measure(self) -> Measure:
        return measures(self.structure)[SA]

    def motion_measure(self) -> Measure:
        return self.resolved(IntensityMeasure())

    def site_hazard(self) -> HazardSource | None:
        return self.hazard

    @model_validator(mode="after")
    def _pools_one_building(self) -> Self:
        if self.variants and self.collapse.pool:
            raise ValueError("collapse.pool: it cannot be used with [variants]; remove one of them")
        return self

    def plan_analyses(self, motions: Sequence[CaseMotions], measure: Measure) -> Plan:
        plan = super().plan_analyses(motions, measure)
        self._pool()
        if isinstance(self.structure, Structure) and not self.structure.p_delta:
            plan.warnings.append(
                "structure.p_delta is off: collapse under gravity is not modelled, and there is no λ_u"
            )
        return plan

    def hazard_curves(self, measure: Measure) -> tuple[dict[str, HazardCurve], list[str]]:
        curves, _ = super().hazard_curves(measure)
        others, warnings = self._curves({name: one for name, one in measures(self.structure).items() if name != SA})
        return curves | others, warnings

    def _curves(self, compared: Mapping[str, Measure]) -> tuple[dict[str, HazardCurve], list[str]]:
        """The hazard curve of each measure that has one, and why `hazard` could not give the others."""
        own = cast(Mapping[str, HazardSource], self.collapse.hazard)
        curves = {}
        warnings = []
        for name, measure in compared.items():
            if name in own:
                try:
                    curves[name] = own[name].curve(measure)
                except InputError as error:
                    raise InputError(f"collapse.hazard.{name}: {error}") from None
            elif self.hazard and self.hazard.any_measure:
                try:
                    curves[name] = self.hazard.curve(measure)
                except InputError as error:
                    warnings.append(f"{name} has no annual rate: {error}")
        return curves, warnings

    def _pool(self, own: str | None = None) -> list[Searched]:
        """Each run once, and not this study's `own`."""

        def place(name: str) -> str:
            if "://" in name:
                return name.rstrip("/")
            return str((self.directory / home_expanded(name)).resolve())

        folders = dict.fromkeys(map(place, self.collapse.pool))
        try:
            return [Searched.open(folder) for folder in folders if not own or folder != place(own)]
        except InputError as error:
            raise InputError(f"collapse.pool: {error}") from None

    def assess_buildings(
        self, finished: CompletedPlan, baseline: Baseline | None = None, with_motions: bool = True
    ) -> Reduction:
        return self._search_tables(finished) | super().assess_buildings(finished, baseline, with_motions)

    def _search_tables(self, finished: CompletedPlan) -> Reduction:
        """In two passes, since the optimal pair must be known before its hazard curve and its capacities."""
        run = self.design.searched(finished.cases[MAIN])
        target = self.collapse.calibrate_on
        others = earlier_scatter(self._pool(str(run.case.folder)))
        surveyed = run.summed("collapse-survey", search_survey, self.collapse.tolerance)
        survey, own = finished.compute([surveyed, run_scatter(run)])
        scopes = {OWN: [own]}
        if others:
            scopes[POOLED] = [own, *others]
        calibrated = calibrations(scopes)
        optimal = None
        if chosen := calibrated.get((POOLED if others else OWN, target)):
            optimal = pair_at(chosen.best)
        compared = measures(self.structure, optimal)
        curves, warnings = self._curves({name: one for name, one in compared.items() if name == OPTIMAL})
        curves |= {SA if name == MAIN else name: curve for name, curve in finished.plan.hazard.items()}
        chosen_on = [one[target] for one in (own, *others)]
        checked = {judged: cross_validate(chosen_on, [sums]) for judged, sums in own.items()}
        applying = criteria(survey.indexed > 0)
        by_measure = CollapseTables(
            applying, compared, optimal, checked, curves, self.collapse, self.years, self.modelling_dispersion
        )
        listing = run.summed("collapse-capacity", listed_capacities, applying)
        risk, listed, percentiles = finished.compute([by_measure.findings(run), listing, curve_findings(run, survey)])
        tables = risk.tables() | {"collapse_capacity": capacity_table(listed)}
        tables |= calibration_tables(calibrated) | percentiles.tables()
        warnings += collapse_warnings(survey, tables, optimal)
        return Reduction(tables, warnings)
