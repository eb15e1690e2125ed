"""Workflow ``ensemble``: a building under each motion as it is."""

from typing import Literal

from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.workflows.studies.building import BuildingStudy


class EnsembleStudy(BuildingStudy):
    """Demands, and the chance of each damage state, in earthquakes like the given motions."""

    workflow: Literal["ensemble"] = "ensemble"

    def measure(self) -> Measure:
        return IntensityMeasure().resolve(self.structure.period, self.structure.length_unit)
