"""The types of ``[structure]``. A type that is only a recipe is built as the study is read."""

from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.frame.equivalent import EquivalentShear
from quakesweep.engine.structures.frame.generic import GenericFrame
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.engine.structures.shear import ShearBuilding


def _built(given: Structure | GenericFrame | EquivalentShear) -> Structure:
    return given if isinstance(given, Structure) else given.build()


if TYPE_CHECKING:
    AnyStructure = ShearBuilding | Frame
else:
    AnyStructure = Annotated[
        ShearBuilding | Frame | GenericFrame | EquivalentShear, Field(discriminator="type"), AfterValidator(_built)
    ]
