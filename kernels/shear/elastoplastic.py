"""A tridiagonal model of elastoplastic stories, as the `shortcut` needs it."""

from functools import partial

import numpy as np

from quakesweep.kernels import driver
from quakesweep.kernels.driver import Model, Queue
from quakesweep.kernels.jit import Floats, Ints
from quakesweep.kernels.shear import layout as at
from quakesweep.kernels.shortcut import Elastoplastic, FreeModes, StoryRows
from quakesweep.kernels.springs import Spring
from quakesweep.kernels.tail import Tail


def describe(spring: Spring, model: Model) -> Elastoplastic:
    """For a spring that is made of `elements`."""
    layout = at.Layout.of(spring)
    story = at.HEADER + layout.size * np.arange(int(model.shared[0]))
    peaks = np.r_[story + at.PEAK_DRIFT, story + at.PEAK_ACCEL, at.PEAK_ROOF]
    if model.shared[1]:
        peaks = np.r_[peaks, story + at.PEAK_VELOCITY]
    element = np.arange(spring.elements)[:, None]
    rows = StoryRows(
        linear=story + at.LINEAR,
        limit=story + at.LIMIT,
        stiffness=story + at.PARAMETERS + 2 * element,
        force=story + layout.spare - spring.elements + element,
        moving=np.r_[(story + np.arange(layout.state, layout.spare)[:, None]).ravel(), at.GROUND_VELOCITY],
        peaks=peaks,
    )
    modes = partial(_free_modes, model.initial, story)
    return Elastoplastic(model.initial, model.tail, rows, modes, partial(_run_leg, model))


def _run_leg(model: Model, columns: Floats, queue: Queue, start: Ints, tail: Tail | None) -> None:
    leg = queue._replace(first=queue.first + start, steps=queue.steps - start)
    driver.run_in_place(model._replace(initial=columns, tail=tail), leg)


def _free_modes(initial: Floats, story: Ints) -> FreeModes:
    """The trapezoidal rule has the shapes of continuous time, and a mode grows under it only if it does there."""
    n = len(story)
    h = initial[:, [at.STEP]]
    mass = initial[:, story + at.MASS]
    linear = initial[:, story + at.LINEAR]
    to_ground = (initial[:, story + at.DIAGONAL] - 4 / h**2 * mass) * h / 2
    across = (initial[:, story + at.COUPLING] - linear) * h / 2
    difference = np.eye(n) - np.eye(n, k=-1)
    system = np.zeros((len(initial), 2 * n, 2 * n))  # on the drifts and the floors' velocities
    system[:, :n, n:] = difference
    system[:, n:, :n] = -difference.T * (linear + initial[:, story + at.TANGENT])[:, None]
    system[:, n:, n:] = -(difference.T * across[:, None]) @ difference - np.eye(n) * to_ground[:, None]
    system[:, n:] /= mass[..., None]
    rates, shapes = np.linalg.eig(system)
    drift = shapes[:, :n]
    accel = rates[:, None] * shapes[:, n:]
    velocity = shapes[:, n:] * 4 / h[..., None]  # as the rows hold it
    outputs = np.concatenate([drift, accel, drift.sum(axis=1)[:, None], velocity], axis=1)
    modes = FreeModes.of(shapes, outputs, rates.real.max(axis=1) > 1e-9)
    modes.amplitudes[:, n:] *= h[..., None] / 4
    return modes
