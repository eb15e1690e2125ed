"""Multiple stripes: other records at each level, and a fit to the numbers that exceed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.assessment.chances import exceeds
from quakesweep.engine.assessment.damage import COLLAPSE, Threshold
from quakesweep.engine.assessment.fitted import Fitted
from quakesweep.engine.assessment.method import Location, Rate, Responses, Sums
from quakesweep.engine.assessment.records import RecordRange
from quakesweep.engine.demands import ALL, Demands, Source
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.statistics.fragility import Bands, BandSums, Fragility, StripeSums, fit_stripes, probability
from quakesweep.engine.statistics.intervals import proportion
from quakesweep.engine.statistics.reliability import fitted_rate
from quakesweep.kernels.types import Flags, Floats, Ints


@dataclass(frozen=True)
class _SideBySide:
    """Stripes as the levels of one source. Those with fewer records than the largest end in pending analyses."""

    parts: Sequence[Source]

    @property
    def count(self) -> int:
        return max(part.count for part in self.parts)

    @property
    def block_size(self) -> int:
        return self.parts[0].block_size

    @property
    def variables(self) -> dict[str, tuple[str, Sequence[int]]]:
        first = self.parts[0].variables.items()
        shared = ((name, one) for name, one in first if all(name in part.variables for part in self.parts))
        return {name: (dtype, (len(self.parts), *shape[1:])) for name, (dtype, shape) in shared if name != "weight"}

    def read(self, name: str, rows: slice = ALL) -> NDArray[Any]:
        dtype, shape = self.variables[name]
        wanted = range(self.count)[rows]
        missing: float = np.nan
        if name == "status":
            missing = Status.PENDING
        values = np.full((len(wanted), *shape), missing, dtype)
        for level, part in enumerate(self.parts):
            if wanted.start < part.count:
                own = part.read(name, slice(wanted.start, min(wanted.stop, part.count)))
                values[: len(own), level] = own.reshape(len(own), *shape[1:])
        return values


def side_by_side(stripes: Sequence[Demands]) -> Demands:
    """The demands of stripes that each have one level, as one."""
    levels = tuple(level for stripe in stripes for level in stripe.levels or ())
    return replace(stripes[0], source=_SideBySide([stripe.source for stripe in stripes]), levels=levels)


@dataclass(frozen=True)
class Stripes(Fitted):
    """Of `side_by_side` demands."""

    #: Whether the stripes' records of one number have something in common, such as their draws of the structure.
    shared: bool = False

    @property
    def per_event(self) -> bool:
        return False

    @property
    def striped(self) -> bool:
        return True

    def on_levels(self, measure: str) -> bool:
        """Whether the analyses of each stripe have one intensity in this measure."""
        return not self.survey.far_from_levels and self.survey.proportional(measure)

    def responses(self, records: RecordRange, demand: str, values: Floats, measure: str | None = None) -> Responses:
        return StripeResponses(self, records, demand, values, measure)

    def location(self, demand: str, sums: Sums, measure: str | None = None) -> Location:
        return StripeLocation(self, demand, sums, measure)

    def chance_of_collapse(self, building: Location, intensity: Floats) -> Floats:
        """Where there is no fit, it is the share that collapses, straight between the levels."""
        if (fit := building.fit(COLLAPSE.value)).identified:
            return probability(intensity, fit.median.value, fit.beta.value)
        fallen, known, _ = building.sums["state", COLLAPSE.value]
        return np.interp(intensity, building.levels, fallen / np.maximum(known, 1), left=0.0)

    def neighbours(self, intensity: Floats) -> tuple[Ints, Floats]:
        """The stripes on either side, by their nearness, so that the errors of scaling them nearly cancel."""
        used = np.flatnonzero(self.trend.survivors)
        if not len(used):
            used = np.zeros(1, int)
        position = np.interp(np.log(intensity), np.log(self.levels or ())[used], np.arange(len(used)))
        below, part = np.divmod(position, 1)
        level = np.minimum(below[..., None] + [0, 1], len(used) - 1).astype(int)
        return used[level], np.stack([1 - part, part], axis=-1)


class StripeResponses(Responses):
    method: Stripes

    @cached_property
    def _present(self) -> Flags:
        return np.asarray(self.records.status != Status.PENDING)

    def stripes(self) -> Iterator[Floats]:
        for values, present in zip(self.values.T, self._present.T, strict=True):
            yield values[present]

    def _counts(self, threshold: float) -> Ints:
        """By level: the analyses that exceed, that have an outcome, and that have none."""
        unknown = np.isnan(self.values)
        return np.array([self.values >= threshold, ~unknown, unknown & self._present]).sum(axis=1)

    def rate_sums(self, threshold: Threshold) -> Sums:
        sums: Sums = {}
        if self.method.annual:
            for value in threshold.neighbourhood():
                sums |= self.fit_sums(value)
        return sums

    def fit_sums(self, threshold: float) -> Sums:
        if not self.method.on_levels(self.measure):
            bands = Bands.of(self.intensity, self.method.survey.spans[self.measure].known)
            weight = (self.intensity > 0).astype(float)
            return {("fit", threshold): BandSums.of(bands, exceeds(self.values, threshold), weight)}
        if self.method.shared:
            return {("fit", threshold): StripeSums.of(exceeds(self.values, threshold))}
        return {("fit", threshold): self._counts(threshold)}

    def state_sums(self, threshold: float) -> Sums:
        return {("state", threshold): self._counts(threshold)}


class StripeLocation(Location):
    method: Stripes

    def _fit(self, threshold: float) -> Fragility:
        sums = self.sums["fit", threshold]
        if isinstance(sums, BandSums):
            return sums.fit()
        if isinstance(sums, StripeSums):
            return sums.fit(self.levels)
        exceeded, trials, _ = sums
        return fit_stripes(self.levels, exceeded, trials)

    def fits(self, threshold: float) -> dict[str, Fragility]:
        return {"stripes": self.fit(threshold)}

    def curve(self, threshold: Threshold, fit: Fragility) -> dict[str, Floats]:
        shares = np.full((len(self.levels), 3), np.nan)
        if self.method.on_levels(self.measure):
            shares[:] = [proportion(*counts) for counts in self.sums["state", threshold.value].T.tolist()]
        share, low, high = shares.T
        return super().curve(threshold, fit) | {"empirical": share, "empirical_low": low, "empirical_high": high}

    def rate(self, threshold: Threshold) -> Rate:
        assert self.request.hazard
        fit = self.fit(threshold.value).widened(self.threshold_dispersion(threshold))
        risk = self.request.hazard.risk(fit.median.value, fit.beta.value)
        shares = {"share_below_hazard": float(risk.share_below), "share_above_hazard": float(risk.share_above)}
        return Rate(fitted_rate(self.request.hazard, fit), shares)
