"""An assessment that runs its own analyses: its keys and its plan."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, cast

from pydantic import model_validator

from quakesweep.engine.analyses.histories.chosen import ChosenHistories
from quakesweep.engine.analyses.histories.moments import EnsembleMoments
from quakesweep.engine.analyses.uncertainty.table import Uncertainty
from quakesweep.engine.assessment.building import Assessment
from quakesweep.engine.assessment.findings import Findings
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Job
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.loss.events import CostModel
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.engine.site.keys import measure_of
from quakesweep.engine.site.motion_sources import Motions
from quakesweep.engine.site.motions import SiteMotions, SiteSet
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.assessed import AssessedBuilding, AssessedStudy
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Plan, Reduction
from quakesweep.workflows.studies.building_types import with_two_directions
from quakesweep.workflows.studies.designs.base import (
    CaseMotions,
    Design,
    MotionSetting,
    have_rates,
    side_case,
    sweep_of,
)
from quakesweep.workflows.studies.designs.unscaled import UnscaledDesign, WeightedDesign
from quakesweep.workflows.studies.histories import Histories, Moments, history_tables, moment_sums, moment_tables
from quakesweep.workflows.studies.input_tables import motion_findings, outcome_steps, site_steps
from quakesweep.workflows.studies.loss.components import plan_components
from quakesweep.workflows.studies.precision import Precision, least_count, with_counts
from quakesweep.workflows.studies.sources.base import SolverSource, StudyNeeds


class SimulatedStudy(AssessedStudy):
    """Structures shaken by motions."""

    takes_fast_model: ClassVar[bool] = False

    motions: Motions
    """The ground motions."""
    uncertainty: Uncertainty | None = None
    """Parameters of the structure and the motions that are drawn anew for each record."""
    precision: Precision | None = None
    """Add records until some estimates are this precise."""
    histories: Histories | None = None
    """Records whose time histories are kept."""
    moments: Moments | None = None
    """Statistics of the responses over time."""

    @model_validator(mode="before")
    @classmethod
    def _runs_its_analyses(cls, given: Any) -> Any:
        if isinstance(given, dict) and "demands" in given:
            raise ValueError("demands: in Python, results from another program go in an ImportedStudy")
        return given

    @model_validator(mode="before")
    @classmethod
    def _types_have_two_directions(cls, given: Any) -> Any:
        return with_two_directions(given)

    @property
    def directions(self) -> int:
        return max(self._directions_given(), default=1)

    def _directions_given(self) -> set[int]:
        return {source.directions or 1 for source in self.design.stripes or [self.motions] if source is not None}

    def _building_periods_given(self) -> set[float]:
        sources = self.design.stripes or [self.motions]
        return {one.building_period for one in sources if isinstance(one, SiteMotions) and one.building_period}

    @property
    def building_period(self) -> float | None:
        """That for which the site's motions are drawn, if the study gives one."""
        return max(self._building_periods_given(), default=None)

    def with_building_period(self, period: float) -> Self:
        """The study with any motions of the site's hazard drawn for this T1."""
        sources = {"motions": self.motions} | {f"stripes[{i}]": one for i, one in enumerate(self.design.stripes)}
        drawn = [key for key, one in sources.items() if isinstance(one, SiteMotions) and one.magnitude is None]
        return self.replace({f"{key}.building_period": period for key in drawn})

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        design = self.design
        if len(self._directions_given()) > 1:
            raise ValueError("stripes: some have two directions and some have one; give all the same directions")
        if len(self._building_periods_given()) > 1:
            raise ValueError("stripes: they have different values of building_period; give all the same")
        design.require_motions(self.site_hazard())
        if self.precision:
            self.precision.require_room(self.motion_count)
        if self.moments and not design.equally_likely:
            raise ValueError(
                "moments: the site's motions are not equally likely, so their moments have no meaning; remove it"
            )
        needs = StudyNeeds(
            time_histories=next(iter(self._side_tables()), None),
            regression=design.regressed,
            more_records=self.precision is not None,
            fitted_demands=bool(self.loss and self.loss.fit_demands),
            takes_fast_model=self.takes_fast_model,
        )
        for building in self.buildings().values():
            _solver_source(building).require_able(needs)
        return self

    @abstractmethod
    def solvers(self) -> dict[str, Solver]: ...

    def unscaled_design(self) -> Design:
        """For motions that are used as they are. Elastic structures need no regression."""
        if have_rates(self.motions):
            return WeightedDesign(self.motions)
        limits = [self.analysis.drift_limit(structure.linear) for structure in self.solvers().values()]
        needs_regression = self.site_hazard() is not None and min(limits) < math.inf
        return UnscaledDesign(self.motions, cloud=self.cloud, needs_regression=needs_regression)

    def resolved(self, choice: IntensityMeasure | None) -> Measure:
        """For the first structure. Without a choice, the site's motions take the measure of a hazard file."""
        first = next(iter(self.solvers().values()))
        period = self.building_period or first.period
        if choice is None and isinstance(self.motions, SiteMotions):
            choice = measure_of(self.motion_hazard(), period)
        return (choice or IntensityMeasure()).resolve(period, first.length_unit)

    def motion_measure(self) -> Measure:
        """That on which the site's motions are conditioned."""
        return self.measure()

    @property
    def wanted_precision(self) -> Precision | None:
        return self.precision

    @property
    def motion_count(self) -> int | None:
        return least_count(self.design.stripes or [self.motions])

    def with_count(self, count: int) -> Self:
        if stripes := self.design.stripes:
            return self.replace(stripes=with_counts(stripes, count))
        return self.replace(motions=with_counts([self.motions], count)[0])

    def _side_tables(self) -> dict[str, Histories | Moments]:
        tables = {"histories": self.histories, "moments": self.moments}
        return {key: table for key, table in tables.items() if table}

    def load_motions(self) -> list[CaseMotions]:
        """Those of each case, read and checked."""
        period = next(iter(self.solvers().values())).period
        return self.design.load(MotionSetting(self.seed, self.motion_hazard(), self.motion_measure(), period))

    def plan(self) -> Plan:
        measure = self.measure()
        plan = self.plan_analyses(self.load_motions(), measure)
        curves, warnings = self.hazard_curves(measure)
        return replace(plan, hazard=curves, warnings=plan.warnings + warnings)

    def hazard_curves(self, measure: Measure) -> tuple[dict[str, HazardCurve], list[str]]:
        """By name, and warnings. They depend on the structure through `measure` alone."""
        if hazard := self.site_hazard():
            return {MAIN: hazard.curve(measure)}, []
        return {}, []

    def plan_analyses(self, motions: Sequence[CaseMotions], measure: Measure) -> Plan:
        """The plan under these motions, without the hazard."""
        design = self.design
        jobs: dict[str, Job] = {}
        components = {}
        warnings = []
        for name, building in self.buildings().items():
            source = _solver_source(building)
            sweeps = [source.sweep(case, self.analysis, measure, self.uncertainty, self.seed) for case in motions]
            own = {case: design.job(sweep) for case, sweep in zip(self.case_names(name), sweeps, strict=True)}
            jobs |= source.jobs(own, building.groups, self.loss is not None, self.seed)
            warnings += [self.about(name, text) for text in self._threshold_warnings(building)]
            warnings += design.warnings(sweeps[0])
            if self.analysis.drift_limit(source.structure.linear) < math.inf:
                warnings += self.cost_warnings(building, source.structure.stories)
            if self.loss and self.loss.components:
                try:
                    own, components[name] = plan_components(self.loss, {c: jobs[c] for c in own}, design, self.seed)
                except InputError as error:
                    raise InputError(self.about(name, str(error))) from None
                jobs |= own
        return Plan(jobs | self._side_jobs(jobs), warnings, components=components)

    def _threshold_warnings(self, building: AssessedBuilding) -> list[str]:
        limit = self.analysis.drift_limit(_solver_source(building).structure.linear)
        return [
            f"damage: {group.name} {state} is above the drift of {limit:g} that counts as collapse, "
            "so only a collapse reaches it"
            for group in building.groups
            for state, threshold in group.thresholds.items()
            if group.demand == "drift_ratio" and threshold > limit
        ]

    def _side_jobs(self, jobs: Mapping[str, Job]) -> dict[str, Job]:
        """Those of `histories` and `moments`."""
        side: dict[str, Job] = {}
        for key, table in self._side_tables().items():
            for building in self.solvers():
                cases = self.case_names(building)
                sweeps = [sweep_of(jobs[case]) for case in cases]
                place = self.design.case_at(key, table.level, sweeps)
                side[side_case(key, building)] = table.job(sweeps[place], cases[place])
        return side

    def job_warnings(self, plan: Plan) -> list[str]:
        """Each names its building, unless all the buildings have it."""
        by_building = {name: self._building_warnings(plan, name) for name in self.solvers()}
        warnings = []
        for name, own in by_building.items():
            for text in own:
                of_all = all(text in others for others in by_building.values())
                warnings.append(text if of_all else self.about(name, text))
        return warnings

    def _building_warnings(self, plan: Plan, building: str) -> list[str]:
        """The site's motions warn of the period of the building that they were drawn for, which is the first."""
        solvers = self.solvers()
        cases = self.case_names(building)
        of_others = {case for name in solvers if name != building for case in self.case_names(name)}
        of_others |= {side_case(key, name) for name in solvers if name != building for key in self._side_tables()}
        warnings = [text for case, job in plan.jobs.items() if case not in of_others for text in job.warnings()]
        motions = sweep_of(plan.jobs[cases[0]]).motions
        if not (isinstance(motions, SiteSet) and motions.site):
            return warnings
        of_first = motions.site.warnings(next(iter(solvers.values())).period)
        return [text for text in warnings if text not in of_first] + motions.site.warnings(solvers[building].period)

    def building_steps(
        self, finished: CompletedPlan, name: str, assessment: Assessment, costs: CostModel | None
    ) -> list[Step[Findings]]:
        motions = sweep_of(finished.plan.jobs[self.case_names(name)[0]]).motions
        return super().building_steps(finished, name, assessment, costs) + outcome_steps(motions, assessment, costs)

    def building_tables(self, finished: CompletedPlan, name: str, assessment: Assessment) -> Reduction:
        jobs = finished.plan.jobs
        reduction = super().building_tables(finished, name, assessment)
        if self.histories:
            case = side_case("histories", name)
            reduction |= history_tables(cast(ChosenHistories, jobs[case]), finished.cases[case], len(self.solvers()))
        if self.moments:
            case = side_case("moments", name)
            (sums,) = finished.compute([moment_sums(finished.cases[case])])
            reduction |= moment_tables(cast(EnsembleMoments, jobs[case]), sums)
        return reduction

    def motion_steps(self, finished: CompletedPlan) -> list[Step[Findings]]:
        name, building = next(iter(self.buildings().items()))
        run = self.run_of(finished, name)
        sets = [sweep_of(job).motions for job in run.jobs]
        steps = site_steps(sets, _solver_source(building).cases_of_every_motion(run))
        if not self.design.case_for_each_level:
            steps.append(motion_findings(sets[0]))
        return steps


def _solver_source(building: AssessedBuilding) -> SolverSource:
    return cast(SolverSource, building.source)
