"""The types of ``[structure]``."""

from typing import Annotated

from pydantic import Field

from quakesweep.engine.structures.shear import ShearBuilding

AnyStructure = Annotated[ShearBuilding, Field(discriminator="type")]
