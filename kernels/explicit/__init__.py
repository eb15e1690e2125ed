"""Response histories of shear buildings by central differences, in double or single precision."""

import functools
from typing import Any, NamedTuple

import numpy as np

from quakesweep.kernels.driver import OUTCOME
from quakesweep.kernels.explicit import devices
from quakesweep.kernels.explicit import layout as at
from quakesweep.kernels.explicit import step as stepping
from quakesweep.kernels.jit import Floats, Ints
from quakesweep.kernels.registers import REGISTER_BYTES
from quakesweep.kernels.segments import SegmentDriver, SegmentModel, compile_driver
from quakesweep.kernels.shear import Stories
from quakesweep.kernels.springs import Spring

#: Groups of lanes are added until this many stories are in flight.
_STORIES_IN_FLIGHT = 8
_MOST_GROUPS = 6
#: A building with at most this many stories has code of its own, without a loop over them.
_MOST_UNROLLED = 2
_NONE = np.zeros((1, 1))


class Dashpots(NamedTuple):
    """Viscous damping by column: either of the first two, or else the matrix."""

    on_mass: Floats = _NONE  #: (column, 1): a₀
    across: Floats = _NONE  #: (column, story)
    matrix: Floats | None = None  #: (column, floor, floor)


@functools.cache
def _driver(spring: Spring, general: bool, levels: int) -> SegmentDriver:
    variant = f"explicit_{spring.name}_{spring.parameters}_{general}_{levels}"
    return compile_driver(variant, stepping.build(spring, general, levels), REGISTER_BYTES)


@functools.cache
def _device_driver() -> SegmentDriver:
    return compile_driver("explicit_devices", devices.advance)


@functools.cache
def _coupled_driver() -> SegmentDriver:
    return compile_driver("explicit_coupled", devices.advance_coupled)


def _record_size(spring: Spring) -> int:
    return at.FORCE + spring.states + spring.parameters


def _columns(stories: Stories, step: Floats, dashpots: Dashpots, extra: int, dtype: Any) -> tuple[Floats, Ints]:
    """The initial columns with `extra` rows at their end, and what they share."""
    count, n = stories.mass.shape
    size = _record_size(stories.spring)
    end = at.HEADER + n * size + 1
    shared = np.zeros(at.SHARED, np.int64)
    shared[at.LEVELS] = n
    shared[at.SIZE] = size
    shared[at.VELOCITIES] = stories.velocities
    shared[at.BASE] = at.HEADER + at.UNDER
    shared[at.ROWS] = end + extra
    if dashpots.matrix is not None:
        shared[at.MATRIX] = end
        shared[at.ROWS] += n * n

    h = step[:, None]
    initial = np.zeros((count, shared[at.ROWS]), dtype)
    initial[:, at.STEP_SQUARED] = step**2
    inertia = 1 + dashpots.on_mass * h / 2
    initial[:, [at.DRAG]] = dashpots.on_mass * h / inertia
    records = initial[:, at.HEADER : end - 1].reshape(count, n, size)
    records[..., at.PER_MASS] = h**2 / inertia / stories.mass
    records[..., at.LINEAR] = stories.linear
    records[..., at.DASHPOT] = 1.5 / h * dashpots.across
    records[..., at.LIMIT] = stories.limit
    parameters = at.FORCE + stories.spring.states
    records[..., at.FORCE : parameters] = stories.state
    records[..., parameters:] = stories.parameters
    if dashpots.matrix is not None:
        # A drift moves all floors above it, and a story carries the forces on all floors above it.
        on_drifts = dashpots.matrix[:, ::-1, ::-1].cumsum(axis=1).cumsum(axis=2)[:, ::-1, ::-1]
        initial[:, end : end + n * n] = 1.5 / h * on_drifts.reshape(count, -1)
    return initial, shared


def model(stories: Stories, step: Floats, dashpots: Dashpots, dtype: Any) -> SegmentModel:
    """With one spring in each story. `dtype` is the precision."""
    initial, shared = _columns(stories, step, dashpots, 0, dtype)
    n = stories.mass.shape[1]
    general = stories.velocities or dashpots.matrix is not None
    unrolled = 0
    if n <= _MOST_UNROLLED and not general:
        unrolled = n
    groups = min(-(-_STORIES_IN_FLIGHT // n), _MOST_GROUPS)
    return SegmentModel(
        _driver(stories.spring, general, unrolled), initial, shared, initial[:, at.STEP_SQUARED], groups
    )


def device_model(stories: Stories, step: Floats, dashpots: Dashpots, bank: Floats, isolated: bool) -> SegmentModel:
    """In double precision, with `bank` at the end of each column.

    If the building is `isolated`, the roof's displacement is measured from the first level.
    """
    initial, shared = _columns(stories, step, dashpots, bank.shape[1], np.float64)
    shared[at.BANK] = shared[at.ROWS] - bank.shape[1]
    initial[:, shared[at.BANK] :] = bank
    if isolated:
        shared[at.BASE] += shared[at.SIZE]
    return SegmentModel(_device_driver(), initial, shared, initial[:, at.STEP_SQUARED])


def coupled_model(x: SegmentModel, y: SegmentModel, bearings: tuple[int, int]) -> SegmentModel:
    """From the `device_model` of each direction, and the first row of the bearings in each."""
    shared = np.stack([x.shared, y.shared])
    shared[:, at.BEARINGS] = bearings
    initial = np.concatenate([x.initial, y.initial], axis=1)
    initial[:, OUTCOME] = np.maximum(x.initial[:, OUTCOME], y.initial[:, OUTCOME])
    return SegmentModel(_coupled_driver(), initial, shared.ravel(), x.ground_unit, directions=2)


def story_rows(spring: Spring, n: int) -> tuple[Ints, Ints, Ints]:
    """As `shear.story_rows`, and then the rows of the spring's parameters."""
    size = _record_size(spring)
    first = at.HEADER + size * np.arange(n)
    peaks = np.array([at.PEAK_DRIFT, at.PEAK_ACCEL, at.PEAK_VELOCITY])
    state = np.r_[at.DRIFT, at.VELOCITY, at.ACCEL, at.FORCE : at.FORCE + spring.states]
    parameters = np.arange(at.FORCE + spring.states, size)
    return first + peaks[:, None], first + state[:, None], first + parameters[:, None]
