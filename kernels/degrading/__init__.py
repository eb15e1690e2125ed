"""Story springs that deteriorate.

Nearly always every lane stays on the straight branch that it was last found on, and the spring costs one
multiplication. A lane that leaves its branch is taken aside and walked to the next one by `rules`. That needs the last
call in a step to be for the drift that is committed, as it is in every integrator.
"""

import numpy as np

from quakesweep.kernels.column import column, first_lane, lane_bits
from quakesweep.kernels.degrading import layout as at
from quakesweep.kernels.degrading.rules import reach, unload, walk
from quakesweep.kernels.hints import forget_rows, rarely
from quakesweep.kernels.jit import Floats, inline, kernel
from quakesweep.kernels.lanes import Lanes, Mask, Rows, fma, rows, workspace
from quakesweep.kernels.springs import InPlace, Spring

#: A push passes at most: zero force, pinching, turning point, peak, three corners of the backbone, failure, its end.
CORNERS = 11


@inline
def off_branch(p: Rows, start: Lanes, drift: Lanes) -> Mask:
    """Whether moving from `start` to `drift` leaves the branch. It also takes a `Column` and floats."""
    return (drift < p[at.LOW]) | (drift > p[at.HIGH]) | ((drift - start) * p[at.HEADING] < 0.0)


@inline
def _respond(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    new[at.DRIFT] = drift
    lanes = lane_bits(off_branch(p, old[at.DRIFT], drift))
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        before = column(old, lane)
        walk(column(p, lane), int(before[at.COMMITTED]), before[at.DRIFT], column(new, lane)[at.DRIFT])
    z = fma(p[at.SLOPE], drift, p[at.INTERCEPT])
    new[at.FORCE] = z
    new[at.COMMITTED] = p[at.FOUND_IN]
    return z, p[at.SLOPE]


@inline
def _force(p: Rows, state: Rows, drift: Lanes, delta: Lanes) -> Lanes:
    """Only the first copy of the memory is used. Each kind of corner has its own test, which saves a wrong guess."""
    lanes = lane_bits(delta * p[at.HEADING] < 0.0)
    if rarely(lanes != 0):
        forget_rows()
        state[at.DRIFT] = drift - delta  # where a single lane can read it
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            unload(column(p, lane), column(state, lane)[at.DRIFT])
    lanes = lane_bits((drift < p[at.LOW]) | (drift > p[at.HIGH]))
    if rarely(lanes != 0):
        forget_rows()
        state[at.DRIFT] = drift
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            own = column(p, lane)
            reach(own, own + at.MEMORY, column(state, lane)[at.DRIFT])
    return fma(p[at.SLOPE], drift, p[at.INTERCEPT])


@inline
def _catch_up(p: Rows, state: Rows, drift: Lanes) -> None:
    state[at.FORCE] = fma(p[at.SLOPE], drift, p[at.INTERCEPT])
    state[at.DRIFT] = drift


IMK = Spring("imk", _respond, at.PARAMETERS, at.STATES, in_place=InPlace(_force, catch_up=_catch_up))


def intact(constants: dict[int, Floats | float]) -> tuple[Floats, Floats]:
    """The parameter and state rows, on a last axis, of new springs with these constants, given by row."""
    stiffness = np.asarray(constants[at.STIFFNESS])
    p = np.zeros((*stiffness.shape, at.PARAMETERS))
    state = np.zeros((*stiffness.shape, at.STATES))
    for row, values in constants.items():
        p[..., row] = values
    corner = p[..., at.YIELD] / stiffness
    p[..., at.SLOPE] = stiffness
    p[..., at.LOW] = -corner
    p[..., at.HIGH] = corner
    p[..., at.FOUND_IN] = state[..., at.COMMITTED] = at.MEMORY
    memory = p[..., at.MEMORY :]
    memory[..., at.TANGENT] = memory[..., at.UNLOADING] = stiffness
    memory[..., at.PINCH_X] = -np.inf
    for own in (at.POSITIVE, at.NEGATIVE):
        memory[..., own + at.STRENGTH_LEFT] = memory[..., own + at.CAP_LEFT] = 1.0
        memory[..., own + at.PEAK] = corner
    return p, state


def remembered(parameters: Floats, state: Floats, row: int) -> Floats:
    """A row of the committed memory of springs with these rows, which are on the last axis."""
    first = parameters[..., at.MEMORY + row]
    second = parameters[..., at.MEMORY + at.MEMORY_SIZE + row]
    return np.where(state[..., at.COMMITTED] == at.MEMORY, first, second)


def push(parameters: Floats, state: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The drift and force at each corner as springs are pushed on to the drift `target`, on a last axis.

    The first is where they are, and the last is repeated to fill `CORNERS`. Zero force follows a failure at once.
    """
    columns = np.concatenate([parameters, state], axis=-1).reshape(target.size, -1)
    corners = np.empty((2, target.size, CORNERS))
    _push(columns, np.ravel(target).astype(float), workspace(at.PARAMETERS), corners)
    drift, force = corners.reshape(2, *target.shape, CORNERS)
    return drift, force


@kernel
def _push(columns: Floats, target: Floats, work: Floats, corners: Floats) -> None:
    p = column(rows(work), 0)
    for j in range(len(columns)):
        for row in range(at.PARAMETERS):
            p[row] = columns[j, row]
        drift = columns[j, at.PARAMETERS + at.DRIFT]
        force = columns[j, at.PARAMETERS + at.FORCE]
        heading = 1.0 if target[j] > drift else -1.0
        nudge = 1e-9 * p[at.YIELD] / p[at.STIFFNESS]  # just past a corner, to find the branch that leaves it
        for corner in range(CORNERS):
            corners[0, j, corner] = drift
            corners[1, j, corner] = force
            if heading * (target[j] - drift) > 0:
                walk(p, int(p[at.FOUND_IN]), drift, drift + heading * nudge)
                drift = min(p[at.HIGH], target[j]) if heading > 0 else max(p[at.LOW], target[j])
                force = p[at.INTERCEPT] + p[at.SLOPE] * drift
