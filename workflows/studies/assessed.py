"""The keys that every assessment shares, and the one path from its stored analyses to its tables."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from quakesweep.engine.assessment.building import Assessment
from quakesweep.engine.assessment.cloud import CloudOptions
from quakesweep.engine.assessment.damage import DamageGroup, Dispersion, Occurrence
from quakesweep.engine.assessment.findings import Findings
from quakesweep.engine.assessment.losses import LossOptions, Priced, joined_losses, loss_findings
from quakesweep.engine.assessment.method import Method, Request
from quakesweep.engine.assessment.paired import paired_findings
from quakesweep.engine.assessment.tables import exceedance_thresholds
from quakesweep.engine.demands import GROUND
from quakesweep.engine.execution.jobs import Variable
from quakesweep.engine.execution.steps import Step, collected
from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.inputs.schema import Lifetime, Name, Positive
from quakesweep.engine.loss.events import CostModel
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.external.structure import External
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Reduction, Study
from quakesweep.workflows.studies.designs.base import BuildingRun, Design
from quakesweep.workflows.studies.hazard_tables import hazard_tables
from quakesweep.workflows.studies.input_tables import MOST_SAMPLED, occurrence_tables
from quakesweep.workflows.studies.loss.components import inventory_table, with_realisations
from quakesweep.workflows.studies.loss.owner import casualty_table, cheap_collapse
from quakesweep.workflows.studies.loss.spec import Loss
from quakesweep.workflows.studies.sources.base import DemandSource

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

Damage = Annotated[list[DamageGroup], Field(max_length=20)]


@dataclass(frozen=True)
class AssessedBuilding:
    """What is assessed: where its demands come from, and its damage states."""

    source: DemandSource
    groups: list[DamageGroup]

    @property
    def structure(self) -> Structure | External | None:
        return self.source.structure


class Baseline(NamedTuple):
    """The first variant, with which another is paired."""

    assessment: Assessment
    priced: Priced | None


class AssessedStudy(Study):
    """A study of damage and loss. It has a design, and buildings that each have a source of demands."""

    analysis: Analysis = Field(default_factory=Analysis)
    """The time step, the integrator and the collapse drift."""
    years: Lifetime = 50.0
    """The lifetime for which probabilities are given."""
    damage: Damage = Field(default_factory=list)
    """Groups of damage states."""
    modelling_dispersion: Dispersion = 0.0
    """How uncertain the model is, as a dispersion of every capacity. FEMA P695 and P-58 use 0.1 to 0.5."""
    occurrence: Occurrence | None = None
    """How often earthquakes like the unscaled motions occur."""
    exceedance: dict[Name, Annotated[list[Positive], Field(min_length=1, max_length=200)]] = Field(default_factory=dict)
    """By demand, the points of its exceedance curve. Omitted: a range of `drift_ratio` and of `floor_accel`."""
    cloud: CloudOptions = Field(default_factory=CloudOptions)
    """How a cloud of drifts is fitted, if rates come from one."""
    loss: Loss | None = None
    """What damage costs."""

    @property
    @abstractmethod
    def design(self) -> Design:
        """Which analyses there are, and how their demands are read."""

    @abstractmethod
    def buildings(self) -> dict[str, AssessedBuilding]:
        """By name."""

    @abstractmethod
    def measure(self) -> Measure:
        """The intensity measure that is swept, or else stored."""

    @abstractmethod
    def site_hazard(self) -> HazardSource | None:
        """That which gives annual rates."""

    def motion_hazard(self) -> HazardSource | None:
        """That of ``[hazard]``, from which site motions are drawn even if it gives no rates."""
        return self.site_hazard()

    @property
    def directions(self) -> int:
        """The components of the motions that the study runs."""
        return 1

    @property
    def rated(self) -> bool:
        """Whether the study says how often earthquakes occur."""
        return self.occurrence is not None or self.site_hazard() is not None

    def damage_groups(self, structure: Solver | None = None, own: Sequence[DamageGroup] = ()) -> list[DamageGroup]:
        """A group replaces any of its name: a building's `own` the study's, and the study's the preset's."""
        for groups in (self.damage, own):
            names = [group.name for group in groups]
            if repeated := {name for name in names if names.count(name) > 1}:
                raise ValueError(f'damage: two groups are named "{repeated.pop()}"; give each its own name')
        usual = self.loss.of(structure).preset_groups() if self.loss else []
        by_name = {group.name: group for group in (*usual, *self.damage, *own)}
        return list(by_name.values())

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        design = self.design
        if self.occurrence:
            if self.site_hazard():
                raise ValueError("give either [hazard] or [occurrence]: each says how often earthquakes happen")
            design.require_one_earthquake()
            if (self.occurrence.paths or 0) * self.occurrence.rate * self.years > MOST_SAMPLED:
                raise ValueError(
                    f"occurrence.paths: they would hold more than {MOST_SAMPLED:,} earthquakes; ask for fewer"
                )
        if self.cloud.model_dump(exclude_defaults=True) and not design.regressed:
            raise ValueError("cloud: no rate of this study comes from a cloud; remove the table")
        if self.loss:
            self.loss.require_type([building.structure for building in self.buildings().values()])
        for name, building in self.buildings().items():
            try:
                design.require_building(building.structure, building.groups)
                known = building.source.known_demands(self.directions)
                if known and building.structure:
                    self.require_demands(known, building.structure.stories, building.groups, building.structure)
            except ValueError as error:
                raise ValueError(self.about(name, str(error))) from None
        return self

    def require_demands(
        self,
        known: Mapping[str, Variable],
        stories: int,
        groups: Sequence[DamageGroup],
        structure: Solver | None = None,
    ) -> None:
        """Raise `ValueError` unless these are all the demands that the damage states, curves and costs follow."""
        asked = {f'damage "{group.name}": demand': group.demand for group in groups}
        asked |= {f"exceedance.{demand}": demand for demand in self.exceedance}
        for key, demand in asked.items():
            if demand not in known:
                raise ValueError(f'{key}: this structure has no "{demand}"; give one of {", ".join(known)}')
        if not self.loss or self.loss.components:  # an inventory is checked when its files are read
            return
        by_story = [name for name, peak in known.items() if peak.dims or name == GROUND]
        for demand, onset in self.loss.of(structure).model(groups, stories).onsets.items():
            if demand not in by_story:
                raise ValueError(f'loss: a cost cannot follow "{demand}"; give one of {", ".join(by_story)}')
            if onset == 0 and self.site_hazard():
                raise ValueError(
                    f"loss.functions: with [hazard], a cost must start at some {demand} above zero, or ever smaller "
                    "earthquakes would add to it without end"
                )

    def case_names(self, building: str) -> list[str]:
        """The cases that hold a building's analyses."""
        return self.design.case_names(building)

    def design_as_run(self, cases: "Mapping[str, Case]") -> Design:
        first = next(iter(self.buildings().values()))
        return first.source.design_as_run(self.design, cases)

    def run_of(self, finished: CompletedPlan, building: str) -> BuildingRun:
        return BuildingRun(finished, self.case_names(building))

    def methods(self, finished: CompletedPlan) -> dict[str, Method]:
        """By building, how its demands are read."""
        design = self.design_as_run(finished.cases)
        hazard = finished.plan.hazard.get(MAIN)
        rate = self.occurrence.rate if self.occurrence else None
        methods = {}
        for name, building in self.buildings().items():
            run = self.run_of(finished, name)
            demands = design.demands(building.source.demands(run))
            points = exceedance_thresholds(self.exceedance, building.groups, demands.drift_limit)
            request = Request(
                building.groups, points, self.years, hazard, rate, self.modelling_dispersion, design.return_period
            )
            methods[name] = building.source.method(design, demands, request, run)
        return methods

    def cost_models(self, finished: CompletedPlan, methods: Mapping[str, Method]) -> Mapping[str, CostModel]:
        """By building; none without ``[loss]``."""
        loss = self.loss
        if not loss or finished.plan.components:
            return finished.plan.components
        return {
            name: loss.of(building.structure).model(methods[name].request.groups, methods[name].demands.stories)
            for name, building in self.buildings().items()
        }

    def cost_warnings(self, building: AssessedBuilding, stories: int) -> list[str]:
        """Of a building that can collapse."""
        if not self.loss or self.loss.components:
            return []
        return cheap_collapse(self.loss.of(building.structure).model(building.groups, stories))

    def reduce(self, finished: CompletedPlan) -> Reduction:
        return self.assess_buildings(finished) | self.site_tables(finished)

    def assessments(self, finished: CompletedPlan) -> dict[str, Assessment]:
        """Where the levels are chosen from the analyses, all the buildings have the first one's."""
        assessments: dict[str, Assessment] = {}
        for name, method in self.methods(finished).items():
            assessments[name] = Assessment(method, levels_of=next(iter(assessments.values()), None))
        return assessments

    def as_baseline(self, finished: CompletedPlan) -> Baseline:
        assessments = self.assessments(finished)
        costs = self.cost_models(finished, {MAIN: assessments[MAIN].planned})
        return Baseline(assessments[MAIN], self.priced(finished, assessments, costs).get(MAIN))

    def assess_buildings(
        self, finished: CompletedPlan, baseline: Baseline | None = None, with_motions: bool = True
    ) -> Reduction:
        """The tables of demand, damage and loss, and those of the motions. All are computed as one graph."""
        assessments = self.assessments(finished)
        costs = self.cost_models(finished, {name: one.planned for name, one in assessments.items()})
        by_building = [
            collected("building", self.building_steps(finished, name, assessment, costs.get(name)))
            for name, assessment in assessments.items()
        ]
        of_study = paired_steps(assessments, baseline)
        if with_motions:
            of_study += self.motion_steps(finished)
        steps = [
            collected("buildings", by_building),
            collected("losses", self.loss_steps(self.priced(finished, assessments, costs), baseline).values()),
            collected("study", of_study),
        ]
        buildings, losses, others = finished.compute(steps)
        own = {}
        for (name, assessment), findings in zip(assessments.items(), buildings, strict=True):
            own[name] = reduction_of(findings) | self.building_tables(finished, name, assessment)
        reduction = self.joined(own)
        if inventories := finished.plan.components:
            reduction |= inventory_table(next(iter(inventories.values())).inventory)
        if losses:
            named = zip(assessments, losses, strict=True)
            warnings = [self.about(name, warning) for name, findings in named for warning in findings.warnings]
            reduction |= Reduction(joined_losses(losses).tables(), warnings)
        if self.loss and self.loss.occupants:
            reduction |= casualty_table(reduction.tables["consequences"], self.loss.occupants)
        return reduction | reduction_of(others)

    def building_steps(
        self, finished: CompletedPlan, name: str, assessment: Assessment, costs: CostModel | None
    ) -> list[Step[Findings]]:
        """The statistics of one building, its losses apart."""
        return [assessment.findings(finished.by_story)]

    def priced(
        self, finished: CompletedPlan, assessments: Mapping[str, Assessment], costs: Mapping[str, CostModel]
    ) -> dict[str, Priced]:
        """By building; none without ``[loss]``."""
        priced = {name: Priced(assessments[name], model) for name, model in costs.items()}
        if self.loss and finished.plan.components:
            return {name: with_realisations(one, self.loss, self.seed) for name, one in priced.items()}
        return priced

    def loss_steps(self, priced: Mapping[str, Priced], baseline: Baseline | None) -> dict[str, Step[Findings]]:
        if not (loss := self.loss):
            return {}
        options = LossOptions(loss.costs, loss.discount_rate or 0.0, loss.currency)
        return loss_findings(priced, options, baseline.priced if baseline else None)

    def motion_steps(self, finished: CompletedPlan) -> list[Step[Findings]]:
        """The statistics of the motions, which belong to no one building."""
        return []

    def building_tables(self, finished: CompletedPlan, name: str, assessment: Assessment) -> Reduction:
        """What one building has besides its statistics."""
        run = self.run_of(finished, name)
        return self.buildings()[name].source.tables(run, assessment) | self.design.tables(run)

    def joined(self, own: Mapping[str, Reduction]) -> Reduction:
        """The tables of all the buildings, from each one's own."""
        return own[MAIN]

    def site_tables(self, finished: CompletedPlan) -> Reduction:
        """How often the building is shaken."""
        reduction = Reduction()
        if hazard := self.site_hazard():
            reduction |= hazard_tables(hazard, finished.plan.hazard[MAIN], self.measure())
        if self.occurrence and self.occurrence.paths:
            reduction |= occurrence_tables(self.occurrence, self.years, self.seed)
        return reduction


def paired_steps(assessments: Mapping[str, Assessment], baseline: Baseline | None) -> list[Step[Findings]]:
    """Each building against the first; or the whole of the only one against the `baseline`."""
    if len(assessments) > 1:
        return [paired_findings(assessments)]
    if not baseline:
        return []
    own = assessments[MAIN]
    if own.planned.spanned:
        own = Assessment(own.planned, levels_of=baseline.assessment)
    return [paired_findings({"baseline": baseline.assessment, MAIN: own}, by_story=False)]


def reduction_of(findings: Sequence[Findings]) -> Reduction:
    reduction = Reduction()
    for one in findings:
        reduction |= Reduction(one.tables(), list(one.warnings))
    return reduction
