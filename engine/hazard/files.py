"""A hazard curve from a user's file."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from quakesweep.engine.errors import InputError
from quakesweep.engine.hazard.curve import HazardCurve, HazardSource
from quakesweep.engine.hazard.tables import tabulated_curve
from quakesweep.engine.motions.intensity import Measure


class HazardFile(HazardSource):
    """A curve in a file."""

    type: Literal["file"] = "file"
    path: Annotated[str, Field(min_length=1)]
    """Relative to the study file. Two columns: intensity, and annual rate of exceedance."""

    def curve(self, measure: Measure) -> HazardCurve:
        try:
            lines = (self.directory / self.path).read_text("utf-8-sig").replace(",", " ").splitlines()
            levels, rates = np.loadtxt(lines, skiprows=int(lines[0][:1].isalpha()), unpack=True, ndmin=2)
            return tabulated_curve(levels, rates)
        except (OSError, ValueError, IndexError) as error:
            raise InputError(f"hazard.path: {self.path}: {error}") from None

    def describe(self) -> str:
        return f"The curve in {self.path}, interpolated on log-log axes."
