"""The types of ``[hazard]``."""

from typing import Annotated

from pydantic import Field

from quakesweep.engine.hazard.branches import WeightedCurves
from quakesweep.engine.hazard.files import HazardFile
from quakesweep.engine.hazard.site import SeismicSources
from quakesweep.engine.hazard.tables import CodeCurve, HazardTable, PowerLaw

Hazard = Annotated[
    PowerLaw | HazardTable | HazardFile | CodeCurve | WeightedCurves | SeismicSources, Field(discriminator="type")
]
