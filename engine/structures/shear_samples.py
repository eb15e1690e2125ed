"""Samples of a shear building: its properties in each column of a kernel's work."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.damping import RayleighDamping, damping_matrix
from quakesweep.engine.structures.device_samples import DeviceSamples, all_factors
from quakesweep.engine.structures.hysteresis import Elastic, Factors
from quakesweep.engine.structures.modes import Modes, story_matrix
from quakesweep.engine.structures.parallel import ParallelSprings, SpringGroup
from quakesweep.kernels import shear
from quakesweep.kernels.devices import shear as device_kernel
from quakesweep.kernels.explicit import Dashpots
from quakesweep.kernels.types import Floats


class ShearSamples:
    """Arrays are on (sample, level). The levels are the stories, after the isolation level if there is one.

    `spring_group` gives the stories' own springs from their factors, and `step` is by sample.
    """

    def __init__(
        self,
        building: Structure,
        spring_group: Callable[[Factors], SpringGroup],
        factors: Factors,
        step: Floats,
        analysis: Analysis,
    ) -> None:
        self.building = building
        self.step = step
        self.analysis = analysis
        self._given = factors
        self.varied = bool(factors)  #: whether the samples differ in more than their step
        self.factor = all_factors(building, factors, len(step))
        self.floor_mass = self.factor["mass"] * building.floor_mass
        self.height = self.factor["height"] * building.height  #: of the stories alone
        self.own = spring_group(self.factor)
        self.story = slice(-building.stories, None)  #: the levels that are stories

        self.mass = self.floor_mass
        self.geometric = building.geometric_stiffness(self.floor_mass, self.height)
        self.limit = analysis.drift_limits(building.linear, building.stories) * self.height
        if "drift_capacity" in factors:
            self.limit *= self.factor["drift_capacity"]
        self.springs = ParallelSprings([self.own], np.zeros_like(self.floor_mass))
        self.devices = None
        if building.has_devices:
            self.devices = DeviceSamples.of(building, factors, step, [self.own])
            self.springs = self.devices.springs
            self.mass = self.devices.masses(self.floor_mass)
            self.limit = self.devices.limits(self.limit)
        if building.isolation:
            self.geometric = np.pad(self.geometric, [(0, 0), (1, 0)])
        self.stiffness = self.springs.stiffness
        self.levels = self.stiffness.shape[1]

    def for_kernel(self, velocities: bool) -> shear.Stories:
        """With devices, the stories' springs are in the bank and not here."""
        spring, _, strength, parameters, state = self.own.springs
        if self.devices:
            spring = device_kernel.BANK
            weight = self.floor_mass.sum(axis=1, keepdims=True) * self.building.gravity
            strength = np.minimum(self.stiffness * self.springs.yield_drift, weight)
            parameters = np.zeros(spring.parameters)
            state = np.zeros(spring.states)
        linear = self.springs.linear
        tangent = self.stiffness - linear
        return shear.Stories(
            spring, self.mass, linear - self.geometric, tangent, parameters, state, strength, self.limit, velocities
        )

    @cached_property
    def modes(self) -> Modes:
        """On a fixed base. Factors that are the same in every story only scale the building's own modes."""
        by_story = any(np.shape(self._given[name])[-1] > 1 for name in ("mass", "stiffness") if name in self._given)
        if self.devices or (by_story and self.building.stories > 1):
            return Modes.of(self.floor_mass, story_matrix(self.stiffness[:, self.story]))
        return self.building.modes().scaled(self.factor["mass"][:, :1], self.factor["stiffness"][:, :1])

    def damping_matrix(self) -> Floats:
        """On (sample, level, level)."""
        matrix = self.factor["damping"][:, :1, None] * damping_matrix(self.building.damping, self.modes)
        if self.building.isolation:
            return self.building.isolation.on_base(matrix)
        return matrix

    def rayleigh_dashpots(self, damping: RayleighDamping) -> Dashpots:
        """Of a building on a fixed base."""
        scale = self.factor["damping"][:, :1]
        on_mass, on_stiffness = damping.coefficients(self.modes)
        return Dashpots(scale * on_mass, scale * on_stiffness * self.stiffness)

    @cached_property
    def dashpots(self) -> Dashpots:
        """The damping in its cheapest form."""
        damping = self.building.damping.as_rayleigh(self.building.stories)
        if damping is None or self.building.isolation:
            return Dashpots(matrix=self.damping_matrix())
        return self.rayleigh_dashpots(damping)

    def stable_step(self) -> Floats:
        """The longest step h of central differences, by sample: ω²h²/4 + ch ≤ 1.

        ω is the highest frequency, with every spring elastic and every damper locked. c is the largest 2ζω of the
        damping whose velocity is extrapolated. The limit is exact if both belong to one mode, and safe otherwise.
        """
        if self.devices:
            locked = self.devices.linear + self.devices.tangent
            square = _largest_eigenvalue(self.mass, story_matrix(locked))
        else:
            square = self.modes.omega[:, -1] ** 2
        if self.dashpots.matrix is None:
            rate = (self.dashpots.across / self.stiffness)[:, 0] * self.modes.omega[:, -1] ** 2
        elif self.building.isolation:
            rate = _largest_eigenvalue(self.mass, self.dashpots.matrix)
        else:
            ratios = self.factor["damping"][:, :1] * self.building.damping.ratios(self.modes)
            rate = (2 * ratios * self.modes.omega).max(axis=1)
        return 2 / (rate + np.sqrt(rate**2 + square))

    def longest_period(self) -> Floats:
        """With P-Δ, and with the bearings' stiffness after yield."""
        period = self.modes.period_with_stories((self.stiffness - self.geometric)[:, self.story])
        if not self.building.isolation:
            return period
        return np.sqrt(period**2 + 4 * np.pi**2 * self.mass.sum(axis=1) / self.springs.linear[:, 0])

    def per_yield_drift(self) -> Floats:
        """Of the building's own springs; if those are elastic, of its devices."""
        if not isinstance(self.own.rule, Elastic):
            return self.own.stiffness / self.own.springs.yield_force
        if self.devices:
            return 1 / self.springs.yield_drift[:, self.story]
        return np.full_like(self.height, np.nan)


def _largest_eigenvalue(mass: Floats, matrix: Floats) -> Floats:
    root = np.sqrt(mass)
    return np.linalg.eigvalsh(matrix / (root[:, :, None] * root[:, None, :]))[:, -1]
