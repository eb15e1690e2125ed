"""What every workflow says about its ground motions."""

from typing import TYPE_CHECKING

from quakesweep.engine.motions.base import MotionSet, MotionSource
from quakesweep.workflows.report.page import Section
from quakesweep.workflows.study import Reduction

if TYPE_CHECKING:
    from quakesweep.workflows.stored import Stored


def motion_tables(motions: MotionSet) -> Reduction:
    return Reduction()


def motion_section(source: MotionSource, stored: "Stored | None" = None) -> Section:
    """For the report; without a stored run, for ``quakesweep check``."""
    return Section("Ground motions", [source.describe()])
