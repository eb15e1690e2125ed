"""The assessment of buildings, which `ensemble`, `ida` and `compare` share."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self, cast

from pydantic import Field, model_validator

from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.histories.chosen import ChosenHistories
from quakesweep.engine.histories.moments import EnsembleMoments
from quakesweep.engine.jobs import Job
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.schema import Name, Positive
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.sweep import Sweep, standard_measures
from quakesweep.workflows.assessment import sections
from quakesweep.workflows.assessment.damage import DamageGroup, Occurrence
from quakesweep.workflows.assessment.occurrences import MOST_SAMPLED, occurrence_section, occurrence_tables
from quakesweep.workflows.assessment.reduce import Questions
from quakesweep.workflows.assessment.tables import Assessed, assess, exceedance_thresholds, layouts
from quakesweep.workflows.assessment.warnings import assessment_warnings
from quakesweep.workflows.histories.sections import history_section, moment_section
from quakesweep.workflows.histories.spec import Histories, Moments
from quakesweep.workflows.histories.tables import history_tables, moment_tables, sum_groups
from quakesweep.workflows.loss.sections import cost_section, loss_sections
from quakesweep.workflows.loss.spec import Loss
from quakesweep.workflows.loss.tables import loss_tables
from quakesweep.workflows.report.page import Section
from quakesweep.workflows.sections.hazard import hazard_section, hazard_tables
from quakesweep.workflows.sections.integration import convergence_warnings
from quakesweep.workflows.sections.motions import motion_section, motion_tables
from quakesweep.workflows.sections.structure import structure_section, structure_tables
from quakesweep.workflows.studies.simulation import SimulationStudy
from quakesweep.workflows.study import MAIN, Finished, Plan, Reduction
from quakesweep.workflows.tables import Tables, tabulate

if TYPE_CHECKING:
    from quakesweep.workflows.stored import Stored

Damage = Annotated[list[DamageGroup], Field(max_length=20)]


class Building(NamedTuple):
    structure: Structure
    groups: list[DamageGroup]


def side_case(table: str, building: str) -> str:
    """The case that holds a building's `histories` or `moments`."""
    return table if building == MAIN else f"{table} of {building}"


class AssessedStudy(SimulationStudy):
    """Structures, their damage states and costs, and how often they are shaken."""

    damage: Damage = Field(default_factory=list)
    """Groups of damage states."""
    occurrence: Occurrence | None = None
    """How often earthquakes like the unscaled motions occur."""
    exceedance: dict[Name, Annotated[list[Positive], Field(min_length=1, max_length=200)]] = Field(default_factory=dict)
    """By demand, the points of its exceedance curve. Omitted: a range of `drift_ratio` and of `floor_accel`."""
    loss: Loss | None = None
    """What damage costs."""
    histories: Histories | None = None
    """Records whose time histories are kept."""
    moments: Moments | None = None
    """Statistics of the responses over time."""

    @abstractmethod
    def buildings(self) -> dict[str, Building]:
        """By the name of its case."""

    @abstractmethod
    def measure(self) -> Measure:
        """The intensity measure that is swept, or else stored."""

    def levels(self) -> list[float] | None:
        return None

    def site_hazard(self) -> HazardSource | None:
        return None

    @property
    def regressed(self) -> bool:
        """Whether annual rates come from a regression on the unscaled records."""
        return False

    def building(self, structure: Structure, *own: DamageGroup) -> Building:
        """A group replaces any of its name: the building's `own` the study's, and the study's the preset's."""
        for groups in (self.damage, own):
            names = [group.name for group in groups]
            if repeated := {name for name in names if names.count(name) > 1}:
                raise ValueError(f'damage: two groups are named "{repeated.pop()}"; give each its own name')
        usual = self.loss.preset_groups() if self.loss else []
        return Building(structure, list({group.name: group for group in (*usual, *self.damage, *own)}.values()))

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.occurrence and self.site_hazard():
            raise ValueError("give either [hazard] or [occurrence]: each says how often earthquakes happen")
        occurrence = self.occurrence
        if occurrence and occurrence.paths and occurrence.paths * occurrence.rate * self.years > MOST_SAMPLED:
            raise ValueError(f"occurrence.paths: they would hold more than {MOST_SAMPLED:,} earthquakes; ask for fewer")
        for name, building in self.buildings().items():
            try:
                self._require_fits(building)
            except ValueError as error:
                raise ValueError(self.about(name, str(error))) from None
        return self

    def _require_fits(self, building: Building) -> None:
        structure, groups = building
        peaks = structure.variables()
        stored = [name for name in peaks if name != "ductility" or not structure.linear]
        asked = {f'damage "{group.name}": demand': group.demand for group in groups}
        for field, demand in (asked | {f"exceedance.{demand}": demand for demand in self.exceedance}).items():
            if demand not in stored:
                raise ValueError(f'{field}: this structure has no "{demand}"; give one of {", ".join(stored)}')
        by_story = [name for name in stored if peaks[name].dims == ("story",)]
        for demand, onset in self.loss.model(groups, structure.stories).onsets.items() if self.loss else ():
            if demand not in by_story:
                raise ValueError(f'loss: a cost cannot follow "{demand}"; give one of {", ".join(by_story)}')
            if onset == 0 and self.site_hazard():
                raise ValueError(
                    f"loss.functions: with [hazard], a cost must start at some {demand} above zero, or ever smaller "
                    "earthquakes would add to it without end"
                )

    def about(self, building: str, text: str) -> str:
        """A message, which names its building if there are several."""
        return f"{building}: {text}" if len(self.buildings()) > 1 else text

    def plan(self) -> Plan:
        motions, measure, hazard = self.motions.load(self.seed), self.measure(), self.site_hazard()
        sweeps, warnings = {}, []
        for name, (structure, groups) in self.buildings().items():
            sweeps[name] = self.sweep(structure, motions, measure, self.levels())
            limit = self.analysis.drift_limit(structure.linear)
            warnings += [
                f"damage: {group.name} {state} is above the drift of {limit:g} that counts as collapse, and so means it"
                for group in groups
                for state, threshold in group.thresholds.items()
                if group.demand == "drift_ratio" and threshold > limit
            ]
        jobs: dict[str, Job] = dict(sweeps)
        for table, wanted in (("histories", self.histories), ("moments", self.moments)):
            jobs |= {side_case(table, name): wanted.job(sweep, name) for name, sweep in sweeps.items() if wanted}
        return Plan(jobs, warnings, {MAIN: hazard.curve(measure)} if hazard else {})

    def overview(self, stored: "Stored | None" = None) -> list[Section]:
        found, buildings = [], self.buildings()
        for name, (structure, groups) in buildings.items():
            label = name if len(buildings) > 1 else ""
            found.append(structure_section(structure, label))
            found += [cost_section(self.loss, groups, structure.stories, label)] if self.loss else []
        found += [motion_section(self.motions, stored), *self.uncertainty_sections()]
        return found + ([hazard_section(hazard, stored)] if (hazard := self.site_hazard()) else [])

    def assess(self, finished: Finished) -> dict[str, Assessed]:
        found, rate = {}, self.occurrence.rate if self.occurrence else None
        for name, (structure, groups) in self.buildings().items():
            thresholds = exceedance_thresholds(self.exceedance, groups, self.analysis.drift_limit(structure.linear))
            sweep = cast(Sweep, finished.plan.jobs[name])
            asked = Questions(groups, thresholds, self.years, finished.plan.hazard.get(MAIN), rate)
            found[name] = Assessed(sweep, asked, assess(finished, name, sweep, asked))
        return found

    def own_tables(self, finished: Finished, name: str, assessed: Assessed) -> Reduction:
        """Those of one building, without a `structure` column."""
        (sweep, asked, rows), jobs = assessed, finished.plan.jobs
        known = layouts(sweep, asked, self.regressed)
        tables = {table: tabulate(rows[table], *layout) for table, layout in known.items() if table in rows}
        warnings = convergence_warnings(finished.cases[name].status_counts())
        found = Reduction(tables, warnings + assessment_warnings(rows, asked, bool(sweep.levels)))
        found |= structure_tables(sweep.structure)
        if self.histories:
            case = side_case("histories", name)
            found |= history_tables(cast(ChosenHistories, jobs[case]), finished.cases[case], len(self.buildings()))
        if self.moments:
            case = side_case("moments", name)
            (sums,) = finished.gather([partial(sum_groups, finished.cases[case])])
            found |= moment_tables(cast(EnsembleMoments, jobs[case]), sums)
        return found

    def shared_tables(self, finished: Finished, assessed: Mapping[str, Assessed]) -> Reduction:
        """Those of the loss, the motions and the site."""
        sweep, asked, _ = next(iter(assessed.values()))
        found = loss_tables(self.loss, finished, assessed) if self.loss else Reduction()
        found |= motion_tables(finished, sweep.motions)
        if (hazard := self.site_hazard()) and asked.hazard:
            found |= hazard_tables(hazard, asked.hazard, sweep.measure)
        if self.occurrence and self.occurrence.paths:
            found |= occurrence_tables(self.occurrence, self.years, self.seed)
        return found

    @property
    def rated(self) -> bool:
        """Whether the study says how often earthquakes occur."""
        return self.occurrence is not None or self.site_hazard() is not None

    def damage_answer(self, tables: Tables, outcomes: str) -> Section:
        return sections.answer(tables, self.years, self.rated, self.measure() if self.levels() else None, outcomes)

    def loss_findings(self, stored: "Stored") -> list[Section]:
        return loss_sections(self.loss, stored.tables, self.years) if self.loss else []

    def own_findings(self, stored: "Stored", name: str, tables: Tables) -> list[Section]:
        """Of one building, from its `own_tables`."""
        (structure, groups), swept = self.buildings()[name], bool(self.levels())
        standard = standard_measures(structure, self.measure())
        measures = {group.name: standard.get(group.measure or "", self.measure()) for group in groups}
        found = [sections.demand_section(tables, stored.cases[name] if swept else None)]
        found += sections.fragility_section(tables, measures)
        if self.rated or not swept:
            found.append(sections.exceedance_section(tables, self.rated))
        if self.histories:
            found.append(history_section(stored.cases[side_case("histories", name)], structure, tables))
        return found + ([moment_section(tables)] if "moments" in tables else [])

    def method_sections(self, stored: "Stored", integration: list[Section]) -> list[Section]:
        rate = self.occurrence.rate if self.occurrence else None
        found = self.overview(stored)
        if self.occurrence and self.occurrence.paths:
            found.append(occurrence_section(stored.tables["occurrences"], self.occurrence, self.years))
        statistics = sections.statistics_section(
            bool(self.levels()), self.site_hazard() is not None, rate, self.regressed
        )
        return [*found, *integration, statistics]
