"""Shear buildings: one spring across each story."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.execution.jobs import Arrays
from quakesweep.engine.inputs.schema import require_lengths
from quakesweep.engine.structures import shear_dynamics
from quakesweep.engine.structures.analysis import EXPLICIT, Analysis
from quakesweep.engine.structures.base import Loading, PerStory, Structure
from quakesweep.engine.structures.curves import Curve
from quakesweep.engine.structures.damping import RayleighDamping
from quakesweep.engine.structures.device_samples import all_factors
from quakesweep.engine.structures.devices import AnyHysteresis
from quakesweep.engine.structures.hysteresis import Bilinear, Elastic, Factors, Trilinear
from quakesweep.engine.structures.modes import story_matrix
from quakesweep.engine.structures.multilinear import Multilinear
from quakesweep.engine.structures.parallel import SpringGroup
from quakesweep.engine.structures.shear_samples import ShearSamples
from quakesweep.kernels.shortcut import FEWEST_SHARING
from quakesweep.kernels.types import Floats


class ShearBuilding(Structure):
    """Rigid floors joined by story springs.

    Examples
    --------
    >>> import quakesweep as qs
    >>> floors = {"units": "kN-m", "mass": [300, 250], "height": [4.0, 3.5], "damping": qs.RayleighDamping(ratio=0.05)}
    >>> building = qs.ShearBuilding(**floors, stiffness=[9e4, 6e4], hysteresis=qs.Bilinear(yield_force=[1500, 900]))
    >>> round(building.period, 2)
    0.59
    """

    type: Literal["shear"] = "shear"
    stiffness: PerStory = Field(default_factory=list)
    """Initial lateral stiffness of each story. Leave it out for a multilinear rule, whose first point gives it."""
    hysteresis: AnyHysteresis | None = None
    """The springs' rule. Omitted: elastic."""

    @model_validator(mode="after")
    def _springs_agree(self) -> Self:
        require_lengths(self.stories, "height", **{f"hysteresis.{key}": value for key, value in self.hysteresis or ()})
        if not self.stiffness and isinstance(self.hysteresis, Multilinear):
            object.__setattr__(self, "stiffness", self.hysteresis.initial_stiffness(self.height))
        if not self.stiffness:
            raise ValueError("stiffness is missing; give one for each story")
        require_lengths(self.stories, "height", stiffness=self.stiffness)
        if self.hysteresis:
            self.hysteresis.require_stories(self.stiffness, self.height, range(1, self.stories + 1))
        self.require_plausible("stiffness")
        return self

    @property
    def linear(self) -> bool:
        return self.hysteresis is None and self.linear_devices

    @property
    def factors(self) -> tuple[str, ...]:  # type: ignore[override]
        own: tuple[str, ...] = ()
        if self.hysteresis:
            own = self.hysteresis.factors
        return ("mass", "height", "stiffness", "damping", *own, *self.device_factors)

    @property
    def cost(self) -> float:
        if self.hysteresis and self.hysteresis.softens:
            return 1.5 * self.stories + self.device_cost
        return self.stories + self.device_cost

    def stiffness_matrix(self) -> Floats:
        return story_matrix(self.stiffness + self.device_stiffness())

    def describe(self) -> str:
        rule = "elastic"
        if self.hysteresis:
            rule = self.hysteresis.type.replace("imk-", "degrading ")
        damping = self.damping.type.replace("rayleigh", "Rayleigh")
        return (
            f"{self.stories}-story shear building with {rule} story springs and {damping} damping, "
            f"{'with' if self.p_delta else 'without'} P-Δ."
        )

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        ratio = self.spring_group().springs.yield_force[0] / self.stiffness / self.height
        if self.hysteresis and not 2e-4 <= ratio.min() <= ratio.max() <= 0.05:
            key = "drift" if isinstance(self.hysteresis, Multilinear) else "yield_force"
            warnings.append(
                f"structure.hysteresis.{key}: stories yield at drift ratios of {ratio.min():.2g} to "
                f'{ratio.max():.2g}, which is unusual; check it against units = "{self.units}"'
            )
        return warnings

    def spring_group(self, factor: Factors | None = None) -> SpringGroup:
        """The stories' own springs: of samples with these factors, or else of the one building as it is given."""
        if factor is None:
            factor = all_factors(self, {}, 1)
        rule = self.hysteresis or Elastic()
        stiffness = factor["stiffness"] * self.stiffness
        springs = rule.springs(stiffness, factor["height"] * self.height, factor)
        return SpringGroup(rule, np.arange(self.stories), stiffness, springs)

    def backbone(self) -> Curve:
        """Drift and force at the corners of each story's curve without P-Δ, from the origin to a drift of its height.

        Both are on (story, corner), and include the spring devices. The last corner may be repeated.
        """
        return self.device_backbone([self.spring_group()])

    def integrate(self, loading: Loading) -> Arrays:
        """As `Structure.integrate`.

        The extra ``state`` is the kernel's final state, (analysis, row, story). The extra ``stability_index`` is λ_u,
        and brings ``damage_index`` with it. The extra ``floor_velocity`` is the peak absolute velocity, in m/s.
        """
        if loading.second is None:
            return shear_dynamics.integrate(self._samples(loading.factors, loading.step, loading.analysis), loading)
        x, y = (self.in_direction(i)._samples(loading.factors, loading.step, loading.analysis) for i in (0, 1))
        return shear_dynamics.integrate_coupled(x, y, loading)

    def _samples(self, factors: Factors, step: Floats, analysis: Analysis) -> ShearSamples:
        own = {name: values for name, values in factors.items() if name in self.factors}
        return ShearSamples(self, self.spring_group, own, step, analysis)

    def stable_step(self, analysis: Analysis) -> float:
        if analysis.explicit:
            return float(self._samples({}, np.ones(1), analysis).stable_step()[0])
        return super().stable_step(analysis)

    def step_costs(self, levels: int) -> dict[str, float]:
        """The ratios were measured by the benchmarks. They are constants, so a choice is repeatable."""
        elastoplastic = isinstance(self.hysteresis, Bilinear | Trilinear)
        rayleigh = isinstance(self.damping, RayleighDamping)
        newmark = 1.0
        explicit = 0.5
        if elastoplastic and rayleigh and not self.has_devices and levels >= FEWEST_SHARING:
            newmark = 0.25 + 1 / levels  # they skip the steps that one elastic analysis of the record gives
            explicit = 0.65 * newmark
        if self.isolation and rayleigh and not self.dampers:
            explicit += self.stories / 16  # only central differences need the full damping matrix then
        return {"average-acceleration": newmark, EXPLICIT: explicit}
