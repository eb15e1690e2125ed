"""The base of every workflow that integrates response histories."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from quakesweep.engine.motions.base import MotionSet
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.motions.sources import Motions
from quakesweep.engine.schema import Positive
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.sweep import Sweep
from quakesweep.workflows.study import Study


class SimulationStudy(Study):
    """Structures shaken by a set of motions."""

    motions: Motions
    """The ground motions."""
    analysis: Analysis = Field(default_factory=Analysis)
    """How they are integrated."""
    years: Annotated[Positive, Field(le=100_000)] = 50.0
    """The lifetime for which probabilities are given."""

    def sweep(
        self, structure: Structure, motions: MotionSet, measure: Measure, levels: Sequence[float] | None
    ) -> Sweep:
        """The job for one structure; `motions` is ``self.motions.load(self.seed)``."""
        return Sweep(structure, motions, self.analysis, measure, tuple(levels) if levels else None)
