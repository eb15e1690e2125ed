"""Chooses the kernel for samples of a shear building, and says where in its column the results are."""

from typing import NamedTuple

import numpy as np

from quakesweep.engine.structures.damping import RayleighDamping
from quakesweep.engine.structures.shear_samples import ShearSamples
from quakesweep.kernels import driver, explicit, shear
from quakesweep.kernels.devices import coupled
from quakesweep.kernels.devices import shear as device_kernel
from quakesweep.kernels.explicit import elastoplastic as explicit_elastoplastic
from quakesweep.kernels.explicit import layout as explicit_layout
from quakesweep.kernels.segments import SegmentModel
from quakesweep.kernels.shear import elastoplastic as implicit_elastoplastic
from quakesweep.kernels.shear import layout
from quakesweep.kernels.shortcut import Elastoplastic
from quakesweep.kernels.tail import Tail
from quakesweep.kernels.types import Floats, Ints

AnyModel = driver.Model | SegmentModel


class ResultRows(NamedTuple):
    """Rows of a column."""

    roof: Ints  #: of its peak displacement
    peaks: Ints  #: (3, level): of the drift, the acceleration and the velocity
    state: Ints  #: (row, level), in the order of `kernels.shear.layout`
    memory: Ints  #: the bank; or on (row, level) the parameters of degrading springs, which hold their memory

    def shifted(self, by: int) -> "ResultRows":
        return ResultRows(*(rows + by for rows in self))


class ShearModel(NamedTuple):
    """The model of one direction. The units are by sample, and turn the kernel's values into the structure's."""

    samples: ShearSamples
    model: AnyModel
    rows: ResultRows
    accel_unit: Floats
    velocity_unit: Floats

    def elastoplastic(self, model: AnyModel) -> Elastoplastic | None:
        """Its model, which may have been given a tail, as the shortcut needs it; None if that does not suit it."""
        samples = self.samples
        spring = samples.own.springs.spring
        if samples.devices or not spring.elements:
            return None
        if isinstance(model, driver.Model):
            if not _is_tridiagonal(samples):
                return None
            return implicit_elastoplastic.describe(spring, model)
        # Finding the modes of each record's own structure would take longer than the steps that they save.
        if samples.varied or samples.dashpots.matrix is not None:
            return None
        return explicit_elastoplastic.describe(spring, model)

    def tail(self) -> Tail:
        """A story's position of rest is its drift less the hysteretic force over the hysteretic stiffness."""
        samples = self.samples
        state = self.rows.state
        forces = state[[layout.FORCE]].T
        used = np.ones((samples.levels, 1))
        if samples.devices:
            forces, used = samples.devices.force_rows()
            forces += self.rows.memory[0]
        weights = np.empty((len(samples.step), samples.levels, 1 + used.shape[1]))
        weights[..., 0] = (samples.stiffness - samples.springs.linear) / samples.stiffness
        weights[..., 1:] = -used / samples.stiffness[..., None]
        values = state[[layout.DRIFT, layout.ACCEL]]
        terms = np.column_stack([state[layout.DRIFT], forces])
        return Tail.of(samples.longest_period(), samples.step, values, self.rows.peaks[:2], terms, weights)


def shear_model(samples: ShearSamples, velocities: bool) -> ShearModel:
    """For the integrator of `samples.analysis`. `velocities` says whether to track the floors' peak velocities."""
    stories = samples.for_kernel(velocities)
    step = samples.step
    if samples.analysis.explicit:
        model: AnyModel = _explicit_model(samples, stories)
        roof = explicit_layout.PEAK_ROOF
        peaks, state, parameters = explicit.story_rows(stories.spring, samples.levels)
        units = 1 / step**2, 1 / step
    else:
        model = _implicit_model(samples, stories)
        roof = layout.PEAK_ROOF
        peaks, state, parameters = shear.story_rows(stories.spring, samples.levels)
        units = np.ones_like(step), step / 4
    if samples.devices:
        memory = model.initial.shape[1] + np.arange(-samples.devices.initial.shape[1], 0)
    elif samples.own.rule.degrades:
        memory = parameters
    else:
        memory = parameters[:0]
    return ShearModel(samples, model, ResultRows(np.array([roof]), peaks, state, memory), *units)


def _explicit_model(samples: ShearSamples, stories: shear.Stories) -> SegmentModel:
    """A sample for which the step is unstable does not start, so that its steps are subdivided."""
    if samples.devices:
        isolated = bool(samples.building.isolation)
        model = explicit.device_model(stories, samples.step, samples.dashpots, samples.devices.initial, isolated)
    else:
        model = explicit.model(stories, samples.step, samples.dashpots, samples.analysis.number_type)
    model.initial[samples.step > samples.stable_step(), driver.OUTCOME] = driver.NOT_CONVERGED
    return model


def _is_tridiagonal(samples: ShearSamples) -> bool:
    rayleigh = isinstance(samples.building.damping, RayleighDamping)
    return rayleigh and samples.analysis.integrator == "average-acceleration"


def _implicit_model(samples: ShearSamples, stories: shear.Stories) -> driver.Model:
    building = samples.building
    analysis = samples.analysis
    damping = building.damping
    rayleigh = isinstance(damping, RayleighDamping)
    if samples.devices:
        bank = samples.devices.initial
        dampers = bool(samples.devices.dampers)
        matrix = samples.damping_matrix()
        return device_kernel.model(stories, samples.step, matrix, not rayleigh, bank, dampers, bool(building.isolation))
    if isinstance(damping, RayleighDamping) and _is_tridiagonal(samples):
        on_mass, across, _ = samples.rayleigh_dashpots(damping)
        return shear.tridiagonal_model(stories, samples.step, on_mass * stories.mass, across)
    band = 1 if rayleigh else max(building.stories - 1, 1)
    matrix = samples.damping_matrix()
    return shear.banded_model(stories, samples.step, matrix, band, analysis.newmark_beta, analysis.wilson_theta)


def coupled_models(x: ShearSamples, y: ShearSamples, velocities: bool) -> list[ShearModel]:
    """The two directions of an isolated building. They have one model, whose column holds both."""
    directions = []
    bearing_rows = []
    for samples in (x, y):
        assert samples.devices
        in_bank = samples.devices.release_bearings()
        directions.append(shear_model(samples, velocities))
        bearing_rows.append(int(directions[-1].rows.memory[in_bank]))
    first, second = directions
    places = bearing_rows[0], bearing_rows[1]
    if isinstance(first.model, SegmentModel) and isinstance(second.model, SegmentModel):
        model = explicit.coupled_model(first.model, second.model, places)
    else:
        assert isinstance(first.model, driver.Model) and isinstance(second.model, driver.Model)
        model = coupled.model(first.model, second.model, places)
    rows = second.rows.shifted(first.model.initial.shape[1])
    return [first._replace(model=model), second._replace(model=model, rows=rows)]
