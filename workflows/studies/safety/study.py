"""What a safety study computes, and what it makes of it."""

from typing import Any

import numpy as np

from quakesweep.engine.assessment.warnings import convergence_warnings
from quakesweep.engine.base.tables import STRUCTURE, tabulate
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.structures.hysteresis import Bilinear
from quakesweep.workflows.studies.assessed import reduction_of
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Plan, Reduction, outcome_counts
from quakesweep.workflows.studies.hazard_tables import hazard_tables
from quakesweep.workflows.studies.input_tables import MODE, MODE_COLUMNS, mode_rows
from quakesweep.workflows.studies.safety.cases import Cases, story_models, variables
from quakesweep.workflows.studies.safety.compatibility import compatibility_step, compatibility_tables
from quakesweep.workflows.studies.safety.exceedance import exceedance_step, exceedance_tables
from quakesweep.workflows.studies.safety.options import SafetyInput
from quakesweep.workflows.studies.safety.sensitivity import sensitivity_steps

MEASURE = Measure("pga")


class SafetyStudy(SafetyInput):
    """The chance that local ductility exceeds a threshold, when the building and the shaking are both uncertain.

    Examples
    --------
    >>> import quakesweep as qs
    >>> building = qs.GenericFrame(stories=4, period=1.0, base_shear=0.2).build()
    >>> hazard = qs.HazardTable(levels=[0.01, 0.1], annual_rate=[6e-2, 1e-3])
    >>> study = qs.SafetyStudy(structure=qs.equivalent_shear_building(building), pga=[0.1, 0.2, 0.4], hazard=hazard)
    """

    def plan(self) -> Plan:
        return Plan(Cases(self).jobs(), self._warnings(), {MAIN: self.hazard.curve(MEASURE)} if self.hazard else {})

    def _warnings(self) -> list[str]:
        warnings = []
        for name, model in story_models(self).items():
            key = self.key_of(name)
            warnings += [key + warning.removeprefix("structure") for warning in self.designs[name].warnings()]
            ignored = []
            if model.p_delta:
                ignored.append("P-Δ")
            if isinstance(model.hysteresis, Bilinear) and np.any(model.hysteresis.hardening):
                ignored.append("hardening")
            if ignored and self.propagation.random_vibration:
                warnings.append(
                    f"{key}: random vibration takes the stories as elasto-plastic, without {' or '.join(ignored)}"
                )
        if self.uncertainty.preset and "damping_ratio" not in variables(self).marginals:
            warnings.append(
                "uncertainty.preset: damping_ratio is left out, as not every structure's damping has a ratio"
            )
        if not self.propagation.time_history:
            warnings.append(
                "propagation: random vibration alone can understate the chance of high ductility several times over; "
                "add time_history before deciding on it"
            )
        if self.hazard and (gap := max(np.divide(self.levels[1:], self.levels[:-1]))) > 2.5:
            warnings.append(
                f"pga: one level is {gap:.3g} times the one before, too coarse for annual rates; add levels"
            )
        return warnings

    def reduce(self, finished: CompletedPlan) -> Reduction:
        steps: list[Step[Any]] = [
            outcome_counts(finished.cases.values()),
            exceedance_step(self, finished),
            compatibility_step(finished),
            *sensitivity_steps(finished, self.seed),
        ]
        counts, probabilities, peak_sums, *sensitivity = finished.compute(steps)
        modes = [row | {"structure": name} for name, design in self.designs.items() for row in mode_rows(design)]
        reduction = Reduction({"modes": tabulate(modes, STRUCTURE | MODE, MODE_COLUMNS)}, convergence_warnings(counts))
        reduction |= exceedance_tables(self, finished, probabilities)
        reduction |= reduction_of(sensitivity) | compatibility_tables(finished, peak_sums)
        if self.hazard:
            reduction |= hazard_tables(self.hazard, finished.plan.hazard[MAIN], MEASURE)
        return reduction
