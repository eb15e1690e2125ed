"""The study file of ``compare``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from quakesweep.engine.base.tables import STRUCTURE
from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.inputs.schema import Name, Positive, Spec
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.site.motion_sources import Motions
from quakesweep.engine.structures.external.structure import AnySolver
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.assessed import AssessedBuilding, Damage
from quakesweep.workflows.studies.base import CompletedPlan, Reduction
from quakesweep.workflows.studies.collapse.options import CollapseOptions
from quakesweep.workflows.studies.compare.benefit import benefit_table
from quakesweep.workflows.studies.designs import BY_METHOD, MethodName
from quakesweep.workflows.studies.designs.base import Design, side_case
from quakesweep.workflows.studies.designs.scaled import StripeMotions
from quakesweep.workflows.studies.designs.search import SearchDesign
from quakesweep.workflows.studies.intensity import Intensity, listed_levels
from quakesweep.workflows.studies.simulated import SimulatedStudy
from quakesweep.workflows.studies.sources import source_of
from quakesweep.workflows.studies.stacking import stack


class Alternative(Spec):
    """An ``[[alternatives]]`` table: one of the structures that are compared.

    Examples
    --------
    >>> import quakesweep as qs
    >>> building = qs.GenericFrame(stories=4, period=1.0, base_shear=0.2).build()
    >>> option = qs.Alternative(name="stronger frame", structure=building, retrofit_cost=250_000)
    """

    name: Name
    """Such as "braced frame"."""
    structure: AnySolver
    """The building."""
    damage: Damage = Field(default_factory=list)
    """Its own damage groups. Each replaces the study's group of the same name."""
    retrofit_cost: Positive | None = None
    """Its extra cost today, compared with the first alternative. It is needed for a benefit-cost ratio."""


class CompareStudy(SimulatedStudy):
    """Structures under the same motions, each against the first, record by record.

    Examples
    --------
    >>> import quakesweep as qs
    >>> frames = {name: qs.GenericFrame(stories=4, period=1.0, base_shear=strength)
    ...           for name, strength in [("as built", 0.15), ("stronger", 0.3)]}
    >>> alternatives = [qs.Alternative(name=name, structure=frame) for name, frame in frames.items()]
    >>> study = qs.CompareStudy(alternatives=alternatives, motions=qs.FemaP695(set="far-field"))
    """

    workflow: Literal["compare"] = "compare"
    alternatives: Annotated[list[Alternative], Field(min_length=2, max_length=20)]
    """The structures. The first is the baseline, such as the building as it stands."""
    intensity: Intensity | None = None
    """The measure and its levels for all structures, by default at the T1 of the first. Omitted: no scaling."""
    method: Literal[MethodName, "collapse"] = "incremental"
    """As in `ida`; or `collapse`, which scales each record in the first structure's Sa(T1) until each collapses."""
    motions: Motions | None = None  # type: ignore[assignment]
    """The ground motions. For `stripes`, only the site's motions are given here, and each stripe draws its own."""
    stripes: StripeMotions = Field(default_factory=list)
    """For `stripes`: a table like `[motions]` for each level, in order. Its records are scaled to that level."""
    hazard: Hazard | None = None
    """The site's hazard curve, in the measure of `intensity`."""
    collapse: CollapseOptions = Field(default_factory=CollapseOptions)
    """For `collapse`: the search, the criterion and the checks."""

    @property
    def design(self) -> Design:
        if self.method == "collapse":
            return SearchDesign(self.motions, self.stripes, options=self.collapse, analysis=self.analysis)
        levels = listed_levels(self.intensity.levels) if self.intensity else None
        if self.method == "incremental" and not levels:
            return replace(self.unscaled_design(), stripes=self.stripes)
        return BY_METHOD[self.method](self.motions, self.stripes, levels, self.cloud)

    def measure(self) -> Measure:
        return self.resolved(self.intensity)

    def site_hazard(self) -> HazardSource | None:
        return self.hazard

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        self.design.require_intensity(self.intensity)
        if self.method != "collapse" and self.collapse.model_dump(exclude_defaults=True):
            raise ValueError('collapse: this table needs method = "collapse"')
        first = self.alternatives[0]
        names = [one.name for one in self.alternatives]
        cases = [*names, *(side_case(table, name) for name in names for table in ("histories", "moments"))]
        if repeated := [name for name in names if cases.count(name) > 1]:
            raise ValueError(f'alternatives: the name "{repeated[0]}" is taken; give each its own')
        for one in self.alternatives:
            if one.structure.units != first.structure.units:
                raise ValueError(
                    f'alternatives: "{one.name}" must be in the first one\'s units, {first.structure.units}'
                )
        if first.retrofit_cost:
            raise ValueError("alternatives: the first is the baseline, and has no retrofit_cost; remove it")
        if any(one.retrofit_cost for one in self.alternatives):
            if not self.loss or not self.rated:
                raise ValueError("alternatives: a retrofit_cost needs [loss], and [occurrence] or [hazard]; add them")
            if self.loss.discount_rate is None:
                raise ValueError("loss.discount_rate: is needed for a retrofit_cost; add it, even if it is 0.0")
        return self

    def solvers(self) -> dict[str, Solver]:
        return {one.name: one.structure for one in self.alternatives}

    def with_solvers(self, solvers: Mapping[str, Solver]) -> Self:
        places = {one.name: f"alternatives[{place}].structure" for place, one in enumerate(self.alternatives)}
        return self.replace({places[name]: solver for name, solver in solvers.items()})

    def buildings(self) -> dict[str, AssessedBuilding]:
        return {
            one.name: AssessedBuilding(source_of(one.structure), self.damage_groups(one.structure, one.damage))
            for one in self.alternatives
        }

    def cases_with_same_motions(self) -> list[Sequence[str]]:
        return list(zip(*(self.case_names(one.name) for one in self.alternatives), strict=True))

    def joined(self, own: Mapping[str, Reduction]) -> Reduction:
        tables = stack({name: one.tables for name, one in own.items()}, "structure", STRUCTURE["structure"])
        return Reduction(tables, [self.about(name, warning) for name, one in own.items() for warning in one.warnings])

    def reduce(self, finished: CompletedPlan) -> Reduction:
        reduction = super().reduce(finished)
        costs = {one.name: one.retrofit_cost for one in self.alternatives if one.retrofit_cost}
        if costs and self.loss:
            reduction |= benefit_table(reduction.tables, costs, self.loss, self.years)
        return reduction
