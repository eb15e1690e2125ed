"""The assessment of one building."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from quakesweep.engine.assessment.losses import joined_losses
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.tables import Tables
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.structures.external.structure import AnySolver, External
from quakesweep.engine.structures.hazus import HazusShearBuilding
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.assessed import AssessedBuilding
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Plan, Reduction
from quakesweep.workflows.studies.building_types import (
    NeighbouringLevels,
    code_level_table,
    first_motions,
    neighbour_case,
    neighbour_run,
)
from quakesweep.workflows.studies.designs.base import CaseMotions
from quakesweep.workflows.studies.loss.owner import casualty_table
from quakesweep.workflows.studies.simulated import SimulatedStudy
from quakesweep.workflows.studies.sources import source_of
from quakesweep.workflows.studies.variants.keys import VariantKeys
from quakesweep.workflows.studies.variants.plan import plan_variants
from quakesweep.workflows.studies.variants.reduction import reduce_variants


class BuildingStudy(SimulatedStudy):
    """The assessment of one structure."""

    structure: AnySolver
    """The building."""
    neighbouring_levels: Annotated[bool, Field(strict=True)] = True
    """Whether a `hazus` structure is also analysed at the code levels just below and above its own."""
    variants: VariantKeys = Field(default_factory=dict)
    """Values of keys of the structure, the damage or the loss, as in `"structure.damping.ratio" = [0.02, 0.05]`. Every
    combination is assessed under the same motions."""

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if not self.variants:
            return self
        if self.histories or self.moments:
            table = "histories" if self.histories else "moments"
            raise ValueError(f"{table}: it cannot be used with [variants]; ask for it in a study of one variant")
        if isinstance(self.structure, External) and any(key.startswith("structure") for key in self.variants):
            raise ValueError("variants: the keys of an external structure do not change its model, so none can vary")
        return self

    def require_no_variants(self, what: str) -> None:
        if self.variants:
            raise InputError(f"{what} is for one building, and this study has [variants]; use a study of one of them")

    def without_variants(self) -> Self:
        """The study of which each variant changes some keys. It draws the site's motions as this one does."""
        study = self.replace(variants={}, neighbouring_levels=False)
        if self.design.motions_from_hazard and not self.building_period:
            return study.with_building_period(self.structure.period)
        return study

    def plan(self) -> Plan:
        if not self.variants:
            return super().plan()
        return plan_variants(self, self.variants, self.without_variants().replace)

    def checked(self, plan: Plan, seek_mistakes: bool = True) -> Plan:
        if self.variants:  # each was checked when it was planned
            return plan
        return super().checked(plan, seek_mistakes)

    def solvers(self) -> dict[str, Solver]:
        return {MAIN: self.structure}

    def with_solvers(self, solvers: Mapping[str, Solver]) -> Self:
        return self.replace(structure=solvers[MAIN])

    def buildings(self) -> dict[str, AssessedBuilding]:
        return {MAIN: AssessedBuilding(source_of(self.structure), self.damage_groups(self.structure))}

    def neighbours(self) -> dict[str, Self]:
        """By code level, the same study of a building that was designed for a little less, or a little more."""
        if not (self.neighbouring_levels and isinstance(self.structure, HazusShearBuilding)):
            return {}
        alone = {"neighbouring_levels": False, "histories": None, "moments": None, "precision": None}
        levels = self.structure.recipe.building_type.neighbours()
        return {level: self.replace({"structure.code_level": level}, **alone) for level in levels}

    def plan_analyses(self, motions: Sequence[CaseMotions], measure: Measure) -> Plan:
        plan = super().plan_analyses(motions, measure)
        fewer = [first_motions(case) for case in motions]
        by_level = {level: study.plan_analyses(fewer, measure).jobs for level, study in self.neighbours().items()}
        if not by_level:
            return plan
        jobs = dict(plan.jobs)
        for case in self.case_names(MAIN):
            sweeps = {level: own[case] for level, own in by_level.items()}
            jobs[neighbour_case(case)] = NeighbouringLevels.beside(case, sweeps)
        return replace(plan, jobs=jobs)

    def reduce(self, finished: CompletedPlan) -> Reduction:
        if self.variants:
            return reduce_variants(self.variants, finished)
        reduction = super().reduce(finished)
        neighbours = self.neighbours()
        if not neighbours:
            return reduction
        assert isinstance(self.structure, HazusShearBuilding)
        names = self.case_names(MAIN)
        own_level: str = self.structure.recipe.building_type.code_level
        tables: dict[str, Tables] = {own_level: reduction.tables}
        records = {own_level: sum(finished.plan.jobs[name].count for name in names)}
        for place, (level, study) in enumerate(neighbours.items()):
            run = neighbour_run(finished, names, place)
            tables[level] = study.main_answers(run)
            records[level] = sum(job.count for job in run.plan.jobs.values())
        return reduction | code_level_table(tables, records)

    def main_answers(self, finished: CompletedPlan) -> Tables:
        """The tables of collapse and loss, without the work of those for every demand and story."""
        assessments = self.assessments(finished)
        costs = self.cost_models(finished, {MAIN: assessments[MAIN].planned})
        losses = self.loss_steps(self.priced(finished, assessments, costs), None)
        collapse, *priced = finished.compute([assessments[MAIN].collapse_findings(), *losses.values()])
        tables = collapse.tables()
        if priced:
            tables |= joined_losses(priced).tables()
        if self.loss and self.loss.occupants:
            tables |= casualty_table(tables["consequences"], self.loss.occupants).tables
        return tables
