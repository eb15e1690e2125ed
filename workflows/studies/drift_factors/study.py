"""The study file of the workflow, and its analyses."""

import math
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.analyses.uncertainty.table import Uncertainty
from quakesweep.engine.assessment.warnings import convergence_warnings
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Job
from quakesweep.engine.hazard.files import SAME_PERIOD
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.inputs.schema import Lifetime, Name, Positive
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.engine.site.motion_sources import Motions
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.engine.structures.registry import AnyStructure
from quakesweep.workflows.studies.assessed import reduction_of
from quakesweep.workflows.studies.base import CompletedPlan, Plan, Reduction, Study, outcome_counts
from quakesweep.workflows.studies.designs.base import CaseMotions, sweep_of
from quakesweep.workflows.studies.drift_factors import rates
from quakesweep.workflows.studies.drift_factors.factor_tables import CONFIDENCE, FactorRequest
from quakesweep.workflows.studies.drift_factors.groups import ALL, RecordGroup, assign_records
from quakesweep.workflows.studies.drift_factors.summaries import GroupRun, factor_findings
from quakesweep.workflows.studies.hazard_tables import hazard_tables
from quakesweep.workflows.studies.input_tables import motion_findings, structure_tables
from quakesweep.workflows.studies.intensity import Intensity
from quakesweep.workflows.studies.precision import Precision, least_count, with_counts
from quakesweep.workflows.studies.sources.base import OwnSolver

ELASTIC = "elastic"
INELASTIC = "inelastic"
P_DELTA = "p-delta"
MAX_LEVELS = 20


class _Group(NamedTuple):
    name: str
    structure: Structure
    scales: list[float]

    def case(self, model: str) -> str:
        if self.name == ALL:
            return model
        return f"{self.name}: {model}"

    def models(self) -> dict[str, Structure]:
        given = dict(self.structure)
        linear: dict[str, str | None] = {"hysteresis": None}
        if isinstance(self.structure, Frame):
            linear = {"hinges": "none", "degradation": None, "column_degradation": None}
        variants = {P_DELTA: given | {"p_delta": True}, INELASTIC: given | {"p_delta": False}}
        variants[ELASTIC] = variants[INELASTIC] | linear | {"devices": self.structure.elastic_devices()}
        return {model: self.structure.derived(table) for model, table in variants.items()}


class DriftFactorsStudy(Study):
    """The factors from an oscillator's displacement to a building's largest story drift, and that drift.

    Examples
    --------
    >>> import quakesweep as qs
    >>> building = qs.GenericFrame(stories=4, period=1.0, base_shear=0.2).build()
    >>> motions, intensity = qs.FemaP695(set="near-field-pulse"), qs.Intensity(measure="pga", levels=[0.33, 0.4])
    >>> study = qs.DriftFactorsStudy(structure=building, motions=motions, intensity=intensity)
    """

    workflow: Literal["drift-factors"] = "drift-factors"
    structure: AnyStructure
    """The building. It is analysed elastic, inelastic, and inelastic with P-Δ, whatever its `p_delta`."""
    motions: Motions
    """The ground motions."""
    analysis: Analysis = Field(default_factory=Analysis)
    """The time step, the integrator and the collapse drift."""
    uncertainty: Uncertainty | None = None
    """Parameters of the structure and the motions that are drawn anew for each record."""
    years: Lifetime = 50.0
    """The lifetime for which probabilities are given."""
    precision: Precision | None = None
    """Add records until some estimates are this precise."""
    intensity: Intensity | None = None
    """The measure, and its value at each performance level. Omitted: one level, the records as they are."""
    drift_limits: dict[Name, Annotated[Positive, Field(le=1)]] = Field(default_factory=dict)
    """The name of each performance level, in order, with its limit on the story drift ratio."""
    confidence: Annotated[
        list[Annotated[float, Field(strict=True, gt=0, lt=1)]], Field(min_length=1, max_length=20)
    ] = Field(default_factory=lambda: list(CONFIDENCE))
    """Probabilities of not being exceeded, for which the drift is given. Omitted: 0.5, 0.8414 and 0.9773."""
    groups: Annotated[list[RecordGroup], Field(max_length=20)] = Field(default_factory=list)
    """Divides the records into groups, each with its own structure and scale."""
    hazard: Hazard | None = None
    """The site's hazard curve, in the measure of `intensity`: it gives how often each level's shaking is exceeded."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.precision:
            self.precision.require_room(self.motion_count)
        if self.motions.paired:
            raise ValueError(
                'motions.directions: the factors of workflow "drift-factors" are for one direction; remove it'
            )
        count = len(self.levels())
        if count > MAX_LEVELS:
            raise ValueError(f"intensity.levels: {count} performance levels; the limit is {MAX_LEVELS}")
        if self.drift_limits and len(self.drift_limits) != count:
            raise ValueError(f"drift_limits has {len(self.drift_limits)} entries for {count} levels; give one each")
        if len({group.name for group in self.groups}) < len(self.groups):
            raise ValueError("groups: two have the same name; give each its own")
        for group in self.record_groups():
            if group.structure is self.structure:
                field = "structure"
            else:
                field = f'groups: the structure of "{group.name}"'
            group.structure.require_one_direction(field, 'workflow "drift-factors"')
            if group.structure.linear:
                raise ValueError(f"{field} is elastic, so it has no inelastic factors; give it a strength")
            if group.structure.units != self.structure.units or not math.isclose(
                sum(group.structure.height), sum(self.structure.height), rel_tol=1e-6
            ):
                raise ValueError(f"{field} must have the units and the total height of the study's structure")
            try:
                group.models()
            except InputError as error:
                raise ValueError(f"{field}, with P-Δ: {error}") from None
        return self

    @model_validator(mode="after")
    def _hazard_applies(self) -> Self:
        if not self.hazard:
            if self.years != type(self).model_fields["years"].default:
                raise ValueError("years has no meaning without [hazard]; add that, or remove years")
            return self
        if not self.intensity:
            raise ValueError("hazard: unscaled records have no common intensity, so they have no rate; add [intensity]")
        common = self.measure(self.structure)
        if self.hazard.any_measure:
            return self
        for group in self.record_groups():
            own = self.measure(group.structure)
            if not np.allclose(own.periods, common.periods, rtol=SAME_PERIOD, atol=0):
                raise ValueError(
                    f'hazard: this curve is of {common.label} alone, but "{group.name}" is scaled by {own.label}; give '
                    'all groups one measure with intensity.period, or use type = "sources" or "code"'
                )
        return self

    @property
    def wanted_precision(self) -> Precision | None:
        return self.precision

    @property
    def motion_count(self) -> int | None:
        return least_count([self.motions])

    def with_count(self, count: int) -> Self:
        return self.replace(motions=with_counts([self.motions], count)[0])

    def levels(self) -> list[float]:
        if self.intensity:
            return self.intensity.values()
        return [1.0]

    def measure(self, structure: Structure) -> Measure:
        return (self.intensity or IntensityMeasure(measure="scale")).resolve(structure.period, structure.length_unit)

    def oscillator(self, structure: Structure) -> Measure:
        """The spectral displacement that the factors start from: at T1, whatever the records are scaled by."""
        damping = (self.intensity or IntensityMeasure()).damping
        return IntensityMeasure(measure="sd", damping=damping).resolve(structure.period, structure.length_unit)

    def _shaking(self) -> dict[str, rates.GroupLevels]:
        return {
            group.name: rates.GroupLevels(
                self.measure(group.structure), np.multiply(self.levels(), group.scales).tolist()
            )
            for group in self.record_groups()
        }

    def record_groups(self) -> list[_Group]:
        count = len(self.levels())
        given = [_Group(group.name, group.structure or self.structure, group.scales(count)) for group in self.groups]
        return given or [_Group(ALL, self.structure, [1.0] * count)]

    def plan(self) -> Plan:
        motions = self.motions.load(self.seed)
        if motions.count < 2:
            raise InputError("motions: a dispersion needs at least two records")
        if self.groups:
            sets = [motions.select(chosen) for chosen in assign_records(self.groups, motions)]
        else:
            sets = [motions]
        jobs: dict[str, Job] = {}
        shaking = self._shaking()
        unlimited = self.analysis.model_copy(update={"collapse_drift": None})
        for group, records in zip(self.record_groups(), sets, strict=True):
            if group.structure.isolation:
                raise InputError(
                    "structure.isolation: drift factors turn an oscillator's displacement into story drift, but that "
                    'of an isolated building is taken up by its bearings; use workflow "ida"'
                )
            models = group.models()
            oscillator = self.oscillator(group.structure)
            measure, levels = shaking[group.name]
            case = CaseMotions(records, tuple(levels))
            sweep = OwnSolver(models[P_DELTA]).sweep(case, self.analysis, measure, self.uncertainty, self.seed)
            jobs[group.case(P_DELTA)] = sweep
            jobs[group.case(INELASTIC)] = replace(sweep, structure=models[INELASTIC])
            jobs[group.case(ELASTIC)] = replace(  # like the oscillator, it is linear: `reduce` scales both
                sweep, structure=models[ELASTIC], analysis=unlimited, measure=oscillator, levels=None
            )
        measures = {ALL: self.measure(self.structure)} | {name: own.measure for name, own in shaking.items()}
        curves = {}
        if self.hazard:
            curves = {name: self.hazard.curve(measure) for name, measure in measures.items()}
        return Plan(jobs, motions.warnings(), curves)

    def reduce(self, finished: CompletedPlan) -> Reduction:
        groups = {}
        height = sum(self.structure.height)
        for group in self.record_groups():
            elastic, inelastic, p_delta = (finished.cases[group.case(model)] for model in (ELASTIC, INELASTIC, P_DELTA))
            names = sweep_of(finished.plan.jobs[group.case(P_DELTA)]).motions.names
            groups[group.name] = GroupRun(elastic, inelastic, p_delta, height, names)
        asked = FactorRequest(self.levels(), self.drift_limits, self.confidence, self.measure(self.structure), height)
        counts, factors, motions = finished.compute(
            [
                outcome_counts(finished.cases.values()),
                factor_findings(groups, asked),
                motion_findings(self.motions.load(self.seed)),
            ]
        )
        reduction = Reduction(warnings=convergence_warnings(counts)) | reduction_of([factors])
        reduction |= structure_tables(_Group(ALL, self.structure, []).models()[P_DELTA]) | reduction_of([motions])
        if self.hazard:
            reduction |= rates.level_rates(self._shaking(), finished.plan.hazard, asked, self.years)
            reduction |= hazard_tables(self.hazard, finished.plan.hazard[ALL], asked.measure)
        return reduction
