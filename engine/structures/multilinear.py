"""A story spring whose backbone has any number of points."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from quakesweep.engine.inputs.schema import NonNegative, require_curve
from quakesweep.engine.structures.analysis import DriftRatio
from quakesweep.engine.structures.curves import follow_path
from quakesweep.engine.structures.hysteresis import Factors, Hysteresis, StorySprings
from quakesweep.kernels import multilinear as at
from quakesweep.kernels.types import Flags, Floats

MAX_POINTS = 100
Pinch = Annotated[float, Field(strict=True, gt=0, le=1)]


class Multilinear(Hysteresis):
    """A backbone through any number of points, with peak-oriented or pinching reloading.

    The spring unloads at its initial stiffness, which is that of the first point. After the last point the force stays
    constant. The rule is that of the OpenSees materials ``Hysteretic`` and ``HystereticSM`` without damage.

    Examples
    --------
    >>> import quakesweep as qs
    >>> qs.Multilinear(drift=[[0.002, 0.01, 0.03]], force=[[400, 600, 480]], pinch_x=0.6, pinch_y=0.25).type
    'multilinear'
    """

    softens: ClassVar[bool] = True
    factors: ClassVar[tuple[str, ...]] = ("strength", "drift_capacity")

    type: Literal["multilinear"] = "multilinear"
    drift: list[Annotated[list[DriftRatio], Field(min_length=1, max_length=MAX_POINTS)]]
    """For each story, the drift ratios of the backbone's points, without the origin."""
    force: list[Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_POINTS)]]
    """For each story, the story shear at those points. After the last point it stays constant."""
    pinch_x: Pinch | list[Pinch] = 1.0
    """How far along the reloading path the pinching point lies, as `pinchX` of OpenSees's `Hysteretic`."""
    pinch_y: Pinch | list[Pinch] = 1.0
    """The force at the pinching point, over the force at the earlier peak. With 1 for both, there is no pinching."""

    def initial_stiffness(self, height: Sequence[float]) -> list[float]:
        return [force[0] / drift[0] / h for force, drift, h in zip(self.force, self.drift, height, strict=True)]

    def require_stories(self, stiffness: Sequence[float], height: Sequence[float], stories: Sequence[int]) -> None:
        points = zip(stories, self.drift, self.force, stiffness, self.initial_stiffness(height), strict=True)
        for story, drift, force, given, first in points:
            require_curve(f"hysteresis.drift of story {story}", drift, f"hysteresis.force of story {story}", force)
            if min(force[: max(len(force) - 1, 1)]) == 0:
                raise ValueError(f"hysteresis.force of story {story}: only the last of several points may be zero")
            slopes = np.diff(force, prepend=0.0) / np.diff(drift, prepend=0.0)
            if slopes.max() > slopes[0] * (1 + 1e-9):
                raise ValueError(
                    f"hysteresis of story {story}: the backbone is steeper before point {slopes.argmax() + 1} than at "
                    "the start; its first slope must be the steepest"
                )
            if abs(given / first - 1) > 0.01:
                raise ValueError(
                    f"stiffness of story {story} is {given:g}, but the first point of its backbone gives {first:g}; "
                    "leave stiffness out"
                )

    def springs(self, stiffness: Floats, height: Floats, factor: Factors) -> StorySprings:
        """The backbone keeps its shape: its drifts follow from its first force and the stiffness.

        The factor on drift capacity then stretches each segment, but for the part of it that is elastic.
        """
        count = max(map(len, self.drift))
        shape = np.array([[*x, *(x[-1] + np.arange(1, count - len(x) + 1))] for x in self.drift])
        force = factor["strength"][..., None] * [np.pad(f, (0, count - len(f)), "edge") for f in self.force]
        drift = shape / shape[:, :1] * (force[..., 0] / stiffness)[..., None]
        inelastic = np.diff(drift) - np.maximum(np.diff(force), 0.0) / stiffness[..., None]
        drift[..., 1:] += (factor["drift_capacity"][..., None] - 1) * inelastic.cumsum(axis=-1)
        slope = np.concatenate([np.diff(force) / np.diff(drift), np.zeros_like(force[..., :1])], axis=-1)
        constants = np.stack(np.broadcast_arrays(count, stiffness, 1 / stiffness, self.pinch_x, self.pinch_y), axis=-1)
        points = np.stack([drift, force, slope], axis=-1).reshape(*stiffness.shape, -1)
        state = np.zeros((*stiffness.shape, at.STATES))
        state[..., at.PEAK : at.PEAK + 2] = drift[..., :1]
        state[..., at.STRENGTH : at.STRENGTH + 2] = force[..., :1]
        state[..., at.REACH : at.REACH + 2] = (drift[..., 0] * self.pinch_y)[..., None]
        state[..., at.INTACT] = drift[..., 0]
        parameters = np.concatenate([constants, points], axis=-1)
        return StorySprings(at.multilinear(count), np.zeros_like(stiffness), force[..., 0], parameters, state)

    def exhausted(self, springs: StorySprings) -> Flags:
        return np.minimum(springs.state[..., at.STRENGTH], springs.state[..., at.STRENGTH + 1]) <= 0

    def push(self, springs: StorySprings, drift: Floats, target: Floats) -> tuple[Floats, Floats]:
        p = springs.parameters
        forward = target >= drift
        side = np.where(forward, 1.0, -1.0)
        k = p[..., at.STIFFNESS]
        peak = np.where(forward, springs.state[..., at.PEAK], springs.state[..., at.PEAK + 1])
        strength = np.where(forward, springs.state[..., at.STRENGTH], springs.state[..., at.STRENGTH + 1])
        start = side * springs.state[..., 0]
        origin = np.where(start <= 0, side * drift - start / k, springs.state[..., at.ORIGIN])
        pinch_f = p[..., at.PINCH_Y] * strength
        pinch_x = origin + p[..., at.PINCH_X] * (peak - (strength - pinch_f) / k - origin)
        points = p[..., at.POINTS :: 3], p[..., at.POINTS + 1 :: 3]
        ahead = points[0] > peak[..., None]
        x, f = (
            np.concatenate([np.stack(reloading, axis=-1), np.where(ahead, backbone, reloading[-1][..., None])], axis=-1)
            for reloading, backbone in zip(([origin, pinch_x, peak], [0 * k, pinch_f, strength]), points, strict=True)
        )
        return follow_path(drift, springs.state[..., 0], target, k, x, f)
