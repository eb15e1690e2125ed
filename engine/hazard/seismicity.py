"""The earthquakes of one site, and the hazard curve that is the sum over them (Cornell 1968)."""

import bisect
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.scenarios import Scenarios
from quakesweep.engine.hazard.tables import tabulated_curve
from quakesweep.engine.motions.intensity import Measure
from quakesweep.kernels.types import Floats, Ints

CURVE_POINTS = 301


class Outline(NamedTuple):
    """A line that shows a source on a map."""

    source: int
    points: Floats  #: km east and north of the site


@dataclass(frozen=True)
class Seismicity:
    """Every earthquake of every source and branch. Several may share a scenario, which is evaluated once."""

    scenarios: Scenarios
    scenario: Ints  #: this and the next three are by earthquake
    rate: Floats  #: annual, times the weight of its branch
    ln_scale: Floats  #: its branch's factor on the ground motion
    source: Ints
    names: tuple[str, ...]  #: of the sources
    truncation: float = math.inf  #: in standard deviations, on both sides
    warnings: tuple[str, ...] = ()  #: where the models or the sources are stretched too far
    outlines: tuple[Outline, ...] = ()

    def warnings_for(self, measure: Measure) -> tuple[str, ...]:
        """Those of its hazard curve."""
        if measure.name != "sa-absolute":
            return self.warnings
        return (*self.warnings, "hazard: the curve is for pseudo-acceleration, which is a little below absolute Sa")

    def epsilon(self, ln_median: Floats, sigma: Floats, ln_level: Floats | float) -> Floats:
        """How many standard deviations a level is above each earthquake's median. The arrays are by scenario."""
        return (ln_level - ln_median[self.scenario] - self.ln_scale) / np.maximum(sigma[self.scenario], 1e-9)

    def exceedance(self, epsilon: Floats) -> Floats:
        """The annual rate at which each earthquake exceeds it."""
        tail = ndtr(-self.truncation)
        chance = (epsilon < 0).astype(float)
        within = np.abs(epsilon) < self.truncation
        chance[within] = np.clip((ndtr(-epsilon[within]) - tail) / (1 - 2 * tail), 0, 1)
        return self.rate * chance

    def part(self, scenarios: slice) -> "Seismicity":
        """The earthquakes of a range of the scenarios."""
        own = (scenarios.start <= self.scenario) & (self.scenario < scenarios.stop)
        return replace(
            self,
            scenarios=self.scenarios[scenarios],
            scenario=self.scenario[own] - scenarios.start,
            rate=self.rate[own],
            ln_scale=self.ln_scale[own],
            source=self.source[own],
        )

    def curve(self, ln_median: Floats, sigma: Floats, around: Sequence[float] = ()) -> HazardCurve:
        """The hazard curve of anything that is lognormal in each scenario.

        Given return periods in `around`, it has only the points that fix their levels, for a tenth of the work.
        """
        quantity = ByEarthquake(self, ln_median, sigma)
        ln_levels = curve_points(*quantity.span())

        @functools.cache
        def rate(point: int) -> float:
            return quantity.rate(ln_levels[point])

        points = list(range(CURVE_POINTS))
        if around:
            crossings = [bisect.bisect(points, -1 / years, key=lambda point: -rate(point)) for years in around]
            points = [point for point in points if point < 2 or any(-2 <= point - i <= 0 for i in crossings)]
        return tabulated_curve(np.exp(ln_levels)[points], [rate(point) for point in points])


class ByEarthquake:
    """A quantity that is lognormal in each scenario, perhaps with another σ above its median."""

    def __init__(self, events: Seismicity, ln_median: Floats, sigma: Floats, sigma_above: Floats | None = None) -> None:
        self._events = events
        self._centre = ln_median[events.scenario] + events.ln_scale
        self._below = np.maximum(sigma[events.scenario], 1e-9)
        self._above = self._below
        if sigma_above is not None:
            self._above = np.maximum(sigma_above[events.scenario], 1e-9)

    def span(self) -> tuple[float, float]:
        """The least and the largest logarithm that matter."""
        least = self._centre - 4 * self._below
        largest = self._centre + min(self._events.truncation, 6) * self._above
        return float(least.min(initial=np.inf)), float(largest.max(initial=-np.inf))

    def rate(self, ln_level: float) -> float:
        """The annual rate of exceeding a level.

        Notes
        -----
        :math:`λ(x) = Σ_i ν_i P(X > x | i)`: Eqs. 1 and 3 of De Bortoli, Zareian and Bozorgnia.
        """
        excess = ln_level - self._centre
        scatter = self._below
        if self._above is not self._below:
            scatter = np.where(excess > 0, self._above, self._below)
        return float(self._events.exceedance(excess / scatter).sum())


def curve_points(least: float, largest: float) -> Floats:
    """The logarithms of the levels of a hazard curve, from the `ByEarthquake.span` of its quantity."""
    highest = largest + 1e-6
    return np.linspace(np.clip(least - 0.1, highest - 15, highest - 1), highest, CURVE_POINTS)
