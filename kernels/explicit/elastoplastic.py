"""A model of elastoplastic stories under central differences, as the `shortcut` needs it."""

from functools import partial

import numpy as np

from quakesweep.kernels import segments
from quakesweep.kernels.driver import Queue
from quakesweep.kernels.explicit import layout as at
from quakesweep.kernels.jit import Floats, Ints
from quakesweep.kernels.segments import SEGMENT, SegmentModel
from quakesweep.kernels.shortcut import Elastoplastic, FreeModes, StoryRows
from quakesweep.kernels.springs import Spring
from quakesweep.kernels.tail import Tail


def describe(spring: Spring, model: SegmentModel) -> Elastoplastic:
    """For a spring that is made of `elements`, and damping that is no full matrix."""
    size = model.shared[at.SIZE]
    story = at.HEADER + size * np.arange(model.shared[at.LEVELS])
    peaks = np.r_[story + at.PEAK_DRIFT, story + at.PEAK_ACCEL, at.PEAK_ROOF]
    if model.shared[at.VELOCITIES]:
        peaks = np.r_[peaks, story + at.PEAK_VELOCITY]
    parameters = at.FORCE + spring.states
    state = np.r_[at.DRIFT, at.DELTA, size + at.UNDER, at.ACCEL, at.VELOCITY, at.FORCE : parameters]
    element = np.arange(spring.elements)[:, None]
    rows = StoryRows(
        linear=story + at.LINEAR,
        limit=story + at.LIMIT,
        stiffness=story + parameters + 2 * element,
        force=story + parameters - spring.elements + element,
        moving=np.r_[(story + state[:, None]).ravel(), at.ROOF],
        peaks=peaks,
    )
    modes = partial(_free_modes, model.initial.astype(float), story, rows)
    return Elastoplastic(model.initial, model.tail, rows, modes, partial(_run_leg, model), SEGMENT)


def _run_leg(model: SegmentModel, columns: Floats, queue: Queue, start: Ints, tail: Tail | None) -> None:
    leg = model._replace(initial=columns, ground_unit=columns[:, at.STEP_SQUARED], tail=tail)
    segments.run_in_place(leg, queue, start)


def _free_modes(initial: Floats, story: Ints, rows: StoryRows) -> FreeModes:
    """Of one step, as a matrix on the drifts, their last changes and the floors' coming movements."""
    n = len(story)
    drift, last_delta, move = np.split(np.eye(3 * n), 3)
    difference = np.eye(n) - np.eye(n, k=-1)
    delta = difference @ move
    stiffness = initial[:, rows.linear] + initial[:, rows.stiffness].sum(axis=1)
    shear = stiffness[..., None] * (drift + delta) + initial[:, story + at.DASHPOT, None] * (delta - last_delta / 3)
    accel = -initial[:, story + at.PER_MASS, None] * (difference.T @ shear) - initial[:, at.DRAG, None, None] * move
    step = np.concatenate(np.broadcast_arrays(drift + delta, delta, move + accel), axis=1)
    factors, shapes = np.linalg.eig(step)
    roof = drift.sum(axis=0, keepdims=True)
    outputs = np.concatenate([output @ shapes for output in (drift, accel, roof, move + accel / 2)], axis=1)
    return FreeModes.of(shapes, outputs, np.abs(factors).max(axis=1) > 1 + 1e-11)
