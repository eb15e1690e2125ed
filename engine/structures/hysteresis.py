"""Force-drift rules of story springs without deterioration."""

from abc import abstractmethod
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from quakesweep.engine.schema import Fraction, NonNegative, Positive, Spec
from quakesweep.kernels import springs
from quakesweep.kernels.jit import Floats


class StorySprings(NamedTuple):
    """A rule's data for the kernel, on (samples, stories); `parameters` and `state` have one more axis."""

    spring: springs.Spring
    linear: Floats  #: the stiffness in parallel with the hysteretic part
    yield_force: Floats  #: at first yield; infinite if there is none
    parameters: Floats
    state: Floats


def elastic_springs(stiffness: Floats) -> StorySprings:
    shape = stiffness.shape
    return StorySprings(
        springs.ELASTIC, stiffness, np.full(shape, np.inf), np.zeros((*shape, 0)), np.zeros((*shape, 1))
    )


class Hysteresis(Spec):
    """The ``hysteresis`` of a shear building. Every list in it has one entry for each story."""

    @abstractmethod
    def springs(self, stiffness: Floats, nominal: Floats, strength: Floats) -> StorySprings:
        """The springs of samples with this initial stiffness, and `strength` times the forces given here.

        `nominal` is the stiffness as the study gives it.
        """

    def require_stiffness(self, stiffness: list[float]) -> None:
        """Raise `ValueError` if the rule does not suit this initial stiffness."""

    def unloading_stiffness(self, springs: StorySprings, stiffness: Floats, state: Floats) -> Floats:
        """Of stories whose spring ended in `state`, (analyses, spring states, stories)."""
        return stiffness


class Bilinear(Hysteresis):
    """Bilinear, with kinematic hardening."""

    type: Literal["bilinear"] = "bilinear"
    yield_force: list[Positive]
    """Story shear at yield."""
    hardening: Fraction | list[Fraction] = 0.0
    """Stiffness after yield as a share of the initial stiffness."""

    def springs(self, stiffness: Floats, nominal: Floats, strength: Floats) -> StorySprings:
        hardening, force = np.asarray(self.hardening), strength * self.yield_force
        parameters = np.stack([(1 - hardening) * stiffness, (1 - hardening) * force], axis=-1)
        return StorySprings(springs.BILINEAR, hardening * stiffness, force, parameters, np.zeros((*force.shape, 1)))


class Trilinear(Hysteresis):
    """Trilinear, unloading and reloading by Masing's rule."""

    type: Literal["trilinear"] = "trilinear"
    yield_force: list[Positive]
    """Story shear at the first corner."""
    second_stiffness: list[Positive]
    """Story stiffness between the corners."""
    second_yield_force: list[Positive]
    """Story shear at the second corner."""
    hardening: NonNegative | list[NonNegative] = 0.0
    """Stiffness after the second corner as a share of the initial stiffness."""

    @model_validator(mode="after")
    def _corners_rise(self) -> Self:
        for story, (first, second) in enumerate(zip(self.yield_force, self.second_yield_force, strict=False), 1):
            if second <= first:
                raise ValueError(
                    f"second_yield_force of story {story} is {second:g}; it must exceed yield_force, {first:g}"
                )
        return self

    def require_stiffness(self, stiffness: list[float]) -> None:
        slopes = zip(stiffness, self.second_stiffness, np.multiply(self.hardening, stiffness), strict=True)
        for story, (first, second, third) in enumerate(slopes, 1):
            if not first > second > third:
                raise ValueError(
                    f"hysteresis.second_stiffness of story {story} is {second:g}; it must lie between "
                    f"hardening × stiffness, {third:g}, and stiffness, {first:g}"
                )

    def springs(self, stiffness: Floats, nominal: Floats, strength: Floats) -> StorySprings:
        second, third = stiffness / nominal * self.second_stiffness, stiffness * np.asarray(self.hardening)
        force = strength * self.yield_force
        first_corner = force / stiffness
        second_corner = first_corner + (strength * self.second_yield_force - force) / second
        early, late = stiffness - second, second - third
        parameters = np.stack([early, early * first_corner, late, late * second_corner], axis=-1)
        return StorySprings(springs.TRILINEAR, third, force, parameters, np.zeros((*force.shape, 3)))
