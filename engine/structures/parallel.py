"""Springs of several rules side by side, across the levels of samples of a building."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.structures.curves import Curve, add_curves
from quakesweep.engine.structures.hysteresis import Hysteresis, StorySprings
from quakesweep.kernels.types import Flags, Floats, Ints


def by_analysis(values: Floats, column: Ints) -> Floats:
    """``values[column]``, to be read only. Analyses nearly always share one sample, which is then not copied."""
    if len(values) == 1:
        return np.broadcast_to(values, (len(column), *values.shape[1:]))
    return values[column]


class SpringGroup(NamedTuple):
    """Springs of one rule, on (sample, spring)."""

    rule: Hysteresis
    levels: Ints  #: that they cross
    stiffness: Floats  #: initial
    springs: StorySprings

    def moved(self, column: Ints, parameters: Floats | None, state: Floats) -> "SpringGroup":
        """Of each analysis, from its sample and its last state. Only a rule that degrades changes its parameters."""
        spring, linear, yield_force, first, _ = self.springs
        if parameters is None:
            parameters = by_analysis(first, column)
        springs = StorySprings(spring, by_analysis(linear, column), by_analysis(yield_force, column), parameters, state)
        return self._replace(stiffness=by_analysis(self.stiffness, column), springs=springs)


@dataclass(frozen=True)
class ParallelSprings:
    """Their sums are on (sample, level)."""

    groups: Sequence[SpringGroup]
    drift: Floats  #: where they are
    exhaustion: bool = True  #: whether to heed that a spring has no strength left

    def _sound(self, group: SpringGroup) -> Flags:
        return ~(group.rule.exhausted(group.springs) & self.exhaustion)

    def _place(self, group: SpringGroup) -> Ints | slice:
        """Its levels. All of them are several times faster without an index."""
        if np.array_equal(group.levels, np.arange(self.drift.shape[1])):
            return slice(None)
        return group.levels

    def _total(self, of: Callable[[SpringGroup], NDArray[Any]]) -> Floats:
        total = np.zeros_like(self.drift)
        for group in self.groups:
            total[:, self._place(group)] += of(group)
        return total

    @property
    def stiffness(self) -> Floats:
        """Initial."""
        return self._total(lambda group: group.stiffness)

    @property
    def linear(self) -> Floats:
        """The stiffness in parallel with their hysteretic parts."""
        return self._total(lambda group: group.springs.linear)

    @property
    def force(self) -> Floats:
        return self.linear * self.drift + self._total(lambda group: group.springs.state[..., 0])

    @property
    def unloading(self) -> Floats:
        """The stiffness with which they unload. A spring that has lost its strength has none."""

        def of(group: SpringGroup) -> Floats:
            stiffness = group.rule.unloading_stiffness(
                group.springs, group.stiffness, self.drift[:, self._place(group)]
            )
            return stiffness * self._sound(group)

        return self._total(of)

    @property
    def holding(self) -> Flags:
        """Whether any spring still has strength."""
        return self._total(self._sound) > 0

    @property
    def yield_drift(self) -> Floats:
        """At which the first of them yields."""
        least = np.full_like(self.drift, np.inf)
        for group in self.groups:
            place = self._place(group)
            least[:, place] = np.minimum(least[:, place], group.springs.yield_force / group.stiffness)
        return least

    def balance(self, geometric: Floats, limit: Floats) -> Floats:
        """The drift at which they come to rest against this P-Δ stiffness; infinite if it is beyond ±`limit`."""
        side = np.where(self.force > geometric * self.drift, -1.0, 1.0)
        drift, force = self.push(self.drift, side * limit)
        net = side[..., None] * (force - geometric[..., None] * drift)
        after = np.maximum((net >= 0).argmax(axis=-1), 1)[..., None]
        x0, x1, f0, f1 = (np.take_along_axis(x, i, axis=-1)[..., 0] for x in (drift, net) for i in (after - 1, after))
        share = np.divide(f0, f0 - f1, out=np.zeros_like(f0), where=f0 < 0)
        return np.where((net >= 0).any(axis=-1), x0 + share * (x1 - x0), np.inf)

    def push(self, drift: Floats, target: Floats) -> Curve:
        """Drift and force at each corner, on a last axis, as they are pushed on from `drift` to `target`."""
        straight = np.stack([drift, target], axis=-1)
        total = straight, np.zeros_like(straight)
        for rule, levels, _, springs in self.groups:
            corners, force = rule.push(springs, drift[:, levels], target[:, levels])
            if len(self.groups) == 1 and np.array_equal(levels, np.arange(drift.shape[1])):
                return corners, force
            whole = np.repeat(drift[..., None], corners.shape[-1], axis=-1), np.zeros((*drift.shape, corners.shape[-1]))
            whole[0][:, levels] = corners
            whole[1][:, levels] = force
            total = _distinct(*add_curves([total, whole], np.where(target >= drift, 1.0, -1.0)))
        return total


def _distinct(drift: Floats, force: Floats) -> Curve:
    """With repeated corners replaced by the last one, and no more of those than the longest curve needs."""
    repeated = np.diff(drift, prepend=np.nan) == 0
    order = np.where(repeated, drift.shape[-1] - 1, np.arange(drift.shape[-1]))
    order = np.sort(order, axis=-1)[..., : (~repeated).sum(axis=-1).max()]
    return np.take_along_axis(drift, order, axis=-1), np.take_along_axis(force, order, axis=-1)
