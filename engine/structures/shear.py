"""Shear buildings: one spring across each story."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quakesweep.engine.jobs import Arrays, Status
from quakesweep.engine.schema import require_lengths
from quakesweep.engine.structures.base import Loading, PerStory, Structure
from quakesweep.engine.structures.damping import RayleighDamping, damping_matrix
from quakesweep.engine.structures.hysteresis import Bilinear, StorySprings, Trilinear, elastic_springs
from quakesweep.engine.structures.modes import Modes, story_matrix
from quakesweep.kernels import driver, shear
from quakesweep.kernels.jit import Floats
from quakesweep.kernels.shear import layout

AnyHysteresis = Annotated[Bilinear | Trilinear, Field(discriminator="type")]


class ShearBuilding(Structure):
    """Rigid floors joined by story springs."""

    factors: ClassVar[tuple[str, ...]] = ("mass", "height", "stiffness", "strength", "damping")

    type: Literal["shear"] = "shear"
    stiffness: PerStory
    """Initial lateral stiffness of each story."""
    hysteresis: AnyHysteresis | None = None
    """The springs' rule. Omitted: elastic."""

    @model_validator(mode="after")
    def _springs_agree(self) -> Self:
        require_lengths(self.stories, "height", stiffness=self.stiffness)
        if self.hysteresis:
            require_lengths(self.stories, "height", **{f"hysteresis.{key}": value for key, value in self.hysteresis})
            self.hysteresis.require_stiffness(self.stiffness)
        self.require_plausible("stiffness")
        return self

    @property
    def linear(self) -> bool:
        return self.hysteresis is None

    def stiffness_matrix(self) -> Floats:
        return story_matrix(np.array(self.stiffness))

    def describe(self) -> str:
        rule = self.hysteresis.type if self.hysteresis else "elastic"
        return (
            f"{self.stories}-story shear building with {rule} story springs and {self.damping.type} damping, "
            f"{'with' if self.p_delta else 'without'} P-Δ."
        )

    def warnings(self) -> list[str]:
        found = super().warnings()
        ratio = self.springs(np.array([self.stiffness])).yield_force[0] / self.stiffness / self.height
        if self.hysteresis and not 2e-4 <= ratio.min() <= ratio.max() <= 0.05:
            found.append(
                f"structure.hysteresis.yield_force: stories yield at drift ratios of {ratio.min():.2g} to "
                f'{ratio.max():.2g}, which is unusual; check it against units = "{self.units}"'
            )
        return found

    def springs(self, stiffness: Floats, strength: Floats | None = None) -> StorySprings:
        """The springs of samples with this stiffness, (samples, stories), and this factor on strength."""
        if self.hysteresis is None:
            return elastic_springs(stiffness)
        strength = np.ones_like(stiffness) if strength is None else strength
        return self.hysteresis.springs(stiffness, np.array(self.stiffness), strength)

    def integrate(self, loading: Loading) -> Arrays:
        """As `Structure.integrate`. The extra ``state`` is the kernel's final state, (analysis, row, story)."""
        factor = self._factors(loading.factors, len(loading.step))
        mass, height = factor["mass"] * self.floor_mass, factor["height"] * self.height
        stiffness = factor["stiffness"] * self.stiffness
        springs = self.springs(stiffness, factor["strength"])
        geometric = self.geometric_stiffness(mass, height)
        stories = shear.Stories(
            springs.spring,
            mass,
            springs.linear - geometric,
            stiffness - springs.linear,
            springs.parameters,
            springs.state,
            springs.yield_force,
            loading.analysis.drift_limit(self.linear) * height,
        )
        model = self._model(stories, loading, stiffness, factor["damping"][:, :1])
        peak_rows, state_rows = shear.story_rows(springs.spring, self.stories)
        keep = np.concatenate([[driver.OUTCOME, layout.PEAK_ROOF], peak_rows.ravel(), state_rows.ravel()])
        watch = state_rows[[layout.DRIFT, layout.ACCEL, layout.FORCE]] if loading.stride else None
        final, history = driver.run(model, loading.queue, keep, watch, loading.stride)

        column = loading.queue.column
        by_story = final[:, 2:].reshape(len(final), -1, self.stories)
        drift, accel, state = by_story[:, 0], by_story[:, 1], by_story[:, 2:]
        height, stiffness, geometric = height[column], stiffness[column], geometric[column]
        force = springs.linear[column] * state[:, layout.DRIFT] + state[:, layout.FORCE]
        if self.hysteresis:
            unloading = self.hysteresis.unloading_stiffness(springs, stiffness, state[:, layout.FORCE :])
        else:
            unloading = stiffness
        with np.errstate(all="ignore"):  # a collapsed analysis may have overflowed
            # Where the story comes to rest if it unloads from its last state without yielding again.
            rest = (unloading * state[:, layout.DRIFT] - force) / (unloading - geometric)
            out = {
                "status": np.where(final[:, 0] == driver.RUNNING, Status.OK, final[:, 0]).astype(np.int8),
                "drift_ratio": drift / height,
                "floor_accel": accel / self.gravity,
                "residual_drift_ratio": np.abs(rest) / height,
                "ductility": drift * (stiffness / springs.yield_force[column] if self.hysteresis else np.nan),
                "roof_drift_ratio": final[:, 1] / height.sum(axis=1),
            }
        if "state" in loading.extras:
            out["state"] = state
        if loading.stride:
            out["drift_ratio_history"] = history[:, :, 0] / height[:, None]
            out["floor_accel_history"] = history[:, :, 1] / self.gravity
            out["story_shear_history"] = springs.linear[column][:, None] * history[:, :, 0] + history[:, :, 2]
        return out

    def _factors(self, given: Mapping[str, Floats], count: int) -> dict[str, Floats]:
        return {name: np.broadcast_to(given.get(name, 1.0), (count, self.stories)) for name in self.factors}

    def _model(self, stories: shear.Stories, loading: Loading, stiffness: Floats, damping: Floats) -> driver.Model:
        modes, analysis = Modes.of(stories.mass, story_matrix(stiffness)), loading.analysis
        rayleigh = isinstance(self.damping, RayleighDamping)
        if isinstance(self.damping, RayleighDamping) and analysis.integrator == "average-acceleration":
            on_mass, on_stiffness = self.damping.coefficients(modes)
            return shear.tridiagonal_model(
                stories, loading.step, damping * on_mass * stories.mass, damping * on_stiffness * stiffness
            )
        matrix = damping[..., None] * damping_matrix(self.damping, modes)
        band = 1 if rayleigh else max(self.stories - 1, 1)
        return shear.banded_model(stories, loading.step, matrix, band, analysis.newmark_beta, analysis.wilson_theta)
