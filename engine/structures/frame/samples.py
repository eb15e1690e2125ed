"""A frame as matrices, for any number of samples of its properties."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.damping import damping_matrix
from quakesweep.engine.structures.frame.assembly import Elastic, Skeleton, condense, nominal
from quakesweep.engine.structures.frame.hinges import axial_reduction, hinge_fields
from quakesweep.engine.structures.hysteresis import hardening_ratio
from quakesweep.engine.structures.modes import Modes, story_matrix
from quakesweep.kernels.frame import Condensed, influence_of_drift
from quakesweep.kernels.frame import hinges as field
from quakesweep.kernels.jit import Floats

#: A sample with a column crushed under gravity counts as collapsed; this share of a moment keeps its numbers finite.
_CRUSHED = 1e-6


class Design(NamedTuple):
    """A frame as it was given. Arrays are by hinge."""

    building: Structure
    skeleton: Skeleton
    plastic_moment: Floats
    squash_load: Floats  #: infinite where axial load does not count
    hardening: float
    degradation: dict[str, Floats]


@dataclass(frozen=True)
class Samples:
    """Every array has a leading axis of samples."""

    design: Design
    elastic: Elastic
    modes: Modes
    geometric: Floats  #: the P-Δ stiffness matrix
    plastic_moment: Floats  #: before any reduction for axial load
    hardening: Floats  #: this and the next are by hinge
    degradation: dict[str, Floats]
    axial_ratio: Floats  #: under gravity, of each hinge's member
    condensed: Condensed  #: about the position under gravity

    @classmethod
    def of(cls, design: Design, factors: Mapping[str, Floats], count: int) -> "Samples":
        building, (story, member, _) = design.building, design.skeleton.places()
        factor: dict[str, Floats] = defaultdict(lambda: np.ones((count, building.stories)))
        factor |= {name: np.broadcast_to(values, (count, building.stories)) for name, values in factors.items()}
        if "stiffness" in factors:
            elastic = condense(design.skeleton, factor["stiffness"])
        else:
            elastic = Elastic(*(np.broadcast_to(one, (count, *one.shape[1:])) for one in nominal(design.skeleton)))
        mass, height = factor["mass"] * building.floor_mass, np.array(building.height)
        modes, geometric = Modes.of(mass, elastic.stiffness), story_matrix(building.geometric_stiffness(mass))
        stiffness, strength = elastic.stiffness - geometric, factor["strength"][:, story]
        compression = elastic.compression[:, story, np.minimum(member, design.skeleton.lines - 1)]
        moment, axial_ratio = strength * design.plastic_moment, np.abs(compression) / (strength * design.squash_load)

        reduced = moment * np.maximum(axial_reduction(axial_ratio), _CRUSHED)
        hardening = hardening_ratio(design.hardening, factor)[:, story]
        degradation = {key: factor[key][:, story] * values for key, values in design.degradation.items()}
        hinges = hinge_fields(reduced, elastic.hinge_stiffness, hardening, degradation)
        leaning = np.linalg.solve(stiffness, elastic.sway[..., None])
        hinges[:, field.FORCE] = elastic.moments + (elastic.coupling * leaning).sum(axis=1)
        hinges[:, field.PEAK_FORCE] = np.abs(hinges[:, field.FORCE])
        hinges[:, field.REACH] = 1 / np.abs(influence_of_drift(elastic.coupling, height)).sum(axis=1)
        influence = elastic.influence + hinges[:, field.HARDENING, :, None] * np.eye(len(story))
        damping = factor["damping"][:, :1, None] * damping_matrix(building.damping, modes)
        degrading = bool(design.degradation)
        condensed = Condensed(mass, height, stiffness, damping, elastic.coupling, influence, hinges, degrading)
        return cls(design, elastic, modes, geometric, moment, hardening, degradation, axial_ratio, condensed)

    @property
    def hinges(self) -> Floats:
        return self.condensed.hinges

    @property
    def yield_rotation(self) -> Floats:
        """Mp·L / 6EI of each hinge."""
        return self.hinges[:, field.STRENGTH] / self.elastic.hinge_stiffness

    def yield_drift_ratio(self) -> Floats:
        """Of each story, when the first mode alone would bring one of its hinges to the plastic moment."""
        shape = self.modes.shapes[..., 0]
        demand = np.abs((self.elastic.coupling * shape[..., None]).sum(axis=1)) / self.hinges[:, field.STRENGTH]
        return np.abs(np.diff(shape, prepend=0.0)) / self.condensed.height / self.by_story(demand)

    def by_story(self, values: Floats) -> Floats:
        """The largest of each story's hinges; NaN if there are none."""
        story, stories = self.design.skeleton.places().story, self.design.building.stories
        if not story.size:
            return np.full((len(values), stories), np.nan)
        return np.maximum.reduceat(values, np.searchsorted(story, np.arange(stories)), axis=1)
