"""The assessment of one building, which `ensemble` and `ida` share."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Self, cast

from pydantic import Field, model_validator

from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.schema import Name, Positive
from quakesweep.engine.structures.registry import AnyStructure
from quakesweep.engine.sweep import Sweep, standard_measures
from quakesweep.workflows.assessment import sections
from quakesweep.workflows.assessment.damage import DamageGroup, Occurrence
from quakesweep.workflows.assessment.reduce import Questions
from quakesweep.workflows.assessment.tables import assess, exceedance_thresholds, layouts
from quakesweep.workflows.assessment.warnings import assessment_warnings
from quakesweep.workflows.report.page import Page, Section
from quakesweep.workflows.sections.hazard import hazard_section, hazard_tables
from quakesweep.workflows.sections.integration import convergence_warnings, integration_section, outcome_sentence
from quakesweep.workflows.sections.motions import motion_section, motion_tables
from quakesweep.workflows.sections.structure import structure_section, structure_tables
from quakesweep.workflows.studies.simulation import SimulationStudy
from quakesweep.workflows.study import MAIN, Finished, Plan, Reduction
from quakesweep.workflows.tables import tabulate

if TYPE_CHECKING:
    from quakesweep.workflows.stored import Stored


class BuildingStudy(SimulationStudy):
    """One structure, its damage states, and how often it is shaken."""

    structure: AnyStructure
    """The building."""
    damage: Annotated[list[DamageGroup], Field(max_length=20)] = Field(default_factory=list)
    """Groups of damage states."""
    occurrence: Occurrence | None = None
    """How often earthquakes like the unscaled motions occur."""
    exceedance: dict[Name, Annotated[list[Positive], Field(min_length=1, max_length=200)]] = Field(default_factory=dict)
    """By demand, the points of its exceedance curve. Omitted: a range of `drift_ratio` and of `floor_accel`."""

    @model_validator(mode="after")
    def _demands_exist(self) -> Self:
        names = [group.name for group in self.damage]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f'damage: two groups are named "{repeated.pop()}"; give each its own name')
        stored = [name for name in self.structure.variables() if name != "ductility" or not self.structure.linear]
        asked = {f'damage "{group.name}": demand': group.demand for group in self.damage}
        for field, demand in (asked | {f"exceedance.{demand}": demand for demand in self.exceedance}).items():
            if demand not in stored:
                raise ValueError(f'{field}: this structure has no "{demand}"; give one of {", ".join(stored)}')
        if self.occurrence and self.site_hazard():
            raise ValueError("give either [hazard] or [occurrence]: each says how often earthquakes happen")
        return self

    @abstractmethod
    def measure(self) -> Measure:
        """The intensity measure that is swept, or else stored."""

    def levels(self) -> list[float] | None:
        return None

    def site_hazard(self) -> HazardSource | None:
        return None

    def plan(self) -> Plan:
        sweep = self.sweep(self.structure, self.motions.load(self.seed), self.measure(), self.levels())
        hazard, limit = self.site_hazard(), self.analysis.drift_limit(self.structure.linear)
        warnings = [
            f"damage: {group.name} {state} is above the drift of {limit:g} that counts as collapse, and so means it"
            for group in self.damage
            for state, threshold in group.thresholds.items()
            if group.demand == "drift_ratio" and threshold > limit
        ]
        return Plan({MAIN: sweep}, warnings, {MAIN: hazard.curve(sweep.measure)} if hazard else {})

    def overview(self, plan: Plan) -> list[Section]:
        return self._inputs(None)

    def _inputs(self, stored: "Stored | None") -> list[Section]:
        found = [structure_section(self.structure), motion_section(self.motions, stored), *self.uncertainty_sections()]
        return found + ([hazard_section(hazard, stored)] if (hazard := self.site_hazard()) else [])

    def questions(self, plan: Plan) -> Questions:
        thresholds = exceedance_thresholds(
            self.exceedance, self.damage, self.analysis.drift_limit(self.structure.linear)
        )
        rate = self.occurrence.rate if self.occurrence else None
        return Questions(self.damage, thresholds, self.years, plan.hazard.get(MAIN), rate)

    def reduce(self, finished: Finished) -> Reduction:
        sweep, asked = cast(Sweep, finished.plan.jobs[MAIN]), self.questions(finished.plan)
        rows = assess(finished, MAIN, sweep, asked)
        tables = {name: tabulate(rows[name], *layout) for name, layout in layouts(sweep, asked).items() if name in rows}
        warnings = convergence_warnings(finished.cases[MAIN].status_counts())
        reduction = Reduction(tables, warnings + assessment_warnings(rows, asked, bool(sweep.levels)))
        reduction |= structure_tables(self.structure) | motion_tables(sweep.motions)
        if (hazard := self.site_hazard()) and asked.hazard:
            reduction |= hazard_tables(hazard, asked.hazard, sweep.measure)
        return reduction

    def page(self, stored: "Stored") -> Page:
        case, swept = stored.cases[MAIN], self.measure() if self.levels() else None
        hazard, rate = self.site_hazard() is not None, self.occurrence.rate if self.occurrence else None
        rated = hazard or rate is not None
        standard = standard_measures(self.structure, self.measure())
        measures = {group.name: standard.get(group.measure or "", self.measure()) for group in self.damage}
        return Page(
            "Incremental dynamic analysis" if swept else "Ensemble of response histories",
            sections.answer(stored.tables, self.years, rated, swept, outcome_sentence(case.status_counts())),
            [
                sections.demand_section(stored.tables, case if swept else None),
                *sections.fragility_section(stored.tables, measures),
                *([sections.exceedance_section(stored.tables, rated)] if rated or not swept else []),
            ],
            [
                *self._inputs(stored),
                integration_section(self.analysis, self.structure.linear, case.tuning),
                sections.statistics_section(swept is not None, hazard, rate),
            ],
        )
