"""What every workflow says about the site's hazard."""

from typing import TYPE_CHECKING

from quakesweep.engine.hazard.curve import HazardCurve, HazardSource
from quakesweep.engine.motions.intensity import Measure
from quakesweep.workflows.report.page import Section
from quakesweep.workflows.study import Reduction

if TYPE_CHECKING:
    from quakesweep.workflows.stored import Stored


def hazard_tables(source: HazardSource, curve: HazardCurve, measure: Measure) -> Reduction:
    return Reduction()


def hazard_section(source: HazardSource, stored: "Stored | None" = None) -> Section:
    """For the report; without a stored run, for ``quakesweep check``."""
    return Section("Hazard", [source.describe()])
