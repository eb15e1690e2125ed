"""The design of `collapse`: each record is scaled until the structure collapses."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

from quakesweep.engine.analyses.collapse.job import HuntAndFill, first_levels
from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.assessment.curves import Curves
from quakesweep.engine.assessment.damage import DamageGroup
from quakesweep.engine.assessment.method import Method, Request
from quakesweep.engine.demands import Demands
from quakesweep.engine.execution.jobs import Job
from quakesweep.engine.execution.steps import LastRange
from quakesweep.engine.motions.base import MotionSource
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.base import Reduction
from quakesweep.workflows.studies.collapse.options import CollapseOptions
from quakesweep.workflows.studies.collapse.p695 import p695_table, p695_warnings
from quakesweep.workflows.studies.collapse.searched import Searched
from quakesweep.workflows.studies.designs.base import BuildingRun, Design, sweep_of
from quakesweep.workflows.studies.intensity import Intensity

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case


@dataclass(frozen=True)
class SearchDesign(Design):
    name = "collapse"
    title = "Collapse assessment"
    explanation = (
        "Each record is scaled until the structure collapses. Its capacity is the intensity at which it first reaches "
        "a threshold, or causes collapse. A record that never does is kept as censored."
    )
    has_capacities = True
    collapse_by_drift = False

    options: CollapseOptions = field(default_factory=CollapseOptions)
    analysis: Analysis = field(default_factory=Analysis)

    def require_intensity(self, intensity: Intensity | None) -> None:
        if intensity:
            raise ValueError('intensity: method = "collapse" chooses its own levels of Sa(T1); remove the table')

    def require_building(self, structure: Solver | None, groups: Sequence[DamageGroup]) -> None:
        if structure and structure.linear:
            raise ValueError("structure: an elastic structure cannot collapse; give it a strength")
        has_p_delta = isinstance(structure, Structure) and structure.p_delta
        if self.options.criterion == "stability-index" and not has_p_delta:
            raise ValueError('collapse.criterion: "stability-index" needs structure.p_delta = true')

    def job(self, sweep: Sweep) -> Job:
        return HuntAndFill(replace(sweep, levels=tuple(first_levels(sweep.structure))), self.options.tolerance)

    def warnings(self, sweep: Sweep) -> list[str]:
        if not self.options.p695:
            return []
        return p695_warnings(self.options.p695, cast(MotionSource, self.motions), sweep)

    def searched(self, case: "Case") -> Searched:
        return Searched(case, self.analysis.drift_limit(linear=False), self.options.criterion)

    def demands(self, parts: Sequence[Demands]) -> Demands:
        return replace(parts[0], levels=None)

    def method(self, demands: Demands, request: Request, run: BuildingRun) -> Method:
        collapse = LastRange(self.searched(run.cases[0]).capacity_of)
        return Curves(demands, request, self.tabulated(demands), collapse=collapse)

    def tables(self, run: BuildingRun) -> Reduction:
        if not self.options.p695:
            return Reduction()
        motions = cast(MotionSource, self.motions)
        return p695_table(self.options.p695, motions, sweep_of(run.jobs[0]), self.searched(run.cases[0]))
