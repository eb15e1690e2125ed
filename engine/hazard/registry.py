"""The types of ``[hazard]``."""

from typing import Annotated

from pydantic import Field

from quakesweep.engine.hazard.files import HazardFile
from quakesweep.engine.hazard.tables import HazardTable, PowerLaw

Hazard = Annotated[PowerLaw | HazardTable | HazardFile, Field(discriminator="type")]
