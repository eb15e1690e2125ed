"""Workflow ``ida``: incremental dynamic analysis."""

from typing import Literal

from quakesweep.engine.hazard.curve import HazardSource
from quakesweep.engine.hazard.registry import Hazard
from quakesweep.engine.motions.intensity import Measure
from quakesweep.workflows.studies.building import BuildingStudy
from quakesweep.workflows.studies.intensity import Intensity


class IdaStudy(BuildingStudy):
    """Each record scaled to each level, for fragility and annual rates of damage."""

    workflow: Literal["ida"] = "ida"
    intensity: Intensity
    """The measure and its levels."""
    hazard: Hazard | None = None
    """The site's hazard curve, in the same measure."""

    def measure(self) -> Measure:
        return self.intensity.resolve(self.structure.period, self.structure.length_unit)

    def levels(self) -> list[float]:
        return self.intensity.values()

    def site_hazard(self) -> HazardSource | None:
        return self.hazard
