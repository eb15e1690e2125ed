r"""Central differences for a shear building.

With x the floors' movements in a step, V the story shears and g the ground acceleration,

.. math:: x_{n+1/2} = x_{n-1/2} + h^2 (a_n - g_n), \qquad m\,a_n = V_{above} - V - a_0 m\,v_n

The damping on the mass takes the mean of both movements for v. Any other damping takes the velocity extrapolated from
the last two steps, 1.5 v − 0.5 v_previous. Both are of second order, and neither needs equations to be solved. So a
step is one sweep down the building, and each spring is evaluated once.

The drifts and movements are the state, not two sets of displacements, whose difference would lose its digits in single
precision.
"""

from collections.abc import Callable
from typing import NamedTuple

from quakesweep.kernels.driver import COLLAPSED, NOT_CONVERGED, OUTCOME, RUNNING
from quakesweep.kernels.explicit import layout as at
from quakesweep.kernels.jit import Ints, inline
from quakesweep.kernels.lanes import Lanes, Rows, filled, fma, maximum, where
from quakesweep.kernels.segments import SEGMENT, SegmentAdvance
from quakesweep.kernels.springs import InPlace, Spring


class Shape(NamedTuple):
    """The entries of `shared` that a step needs."""

    levels: int
    size: int
    velocities: bool
    matrix: int
    base: int


#: ``(building, shape, g)``: one step under the ground acceleration g.
Sweep = Callable[[Rows, Shape, Lanes], None]
Pass = Callable[[Rows, Shape], None]


@inline
def shape_of(shared: Ints, first: int) -> Shape:
    """From the entry `first` on."""
    own = shared[first:]
    return Shape(own[at.LEVELS], own[at.SIZE], own[at.VELOCITIES] != 0, own[at.MATRIX], own[at.BASE])


@inline
def _move_roof(building: Rows, move: Lanes) -> None:
    roof = building[at.ROOF] + move
    building[at.PEAK_ROOF] = maximum(abs(roof), building[at.PEAK_ROOF])
    building[at.ROOF] = roof


@inline
def _damp_fully(stories: Rows, matrix: Rows, n: int, size: int) -> None:
    for i in range(n):
        story = stories + i * size
        story[at.RATE] = fma(-1 / 3, story[at.DELTA], story[size + at.UNDER] - story[at.UNDER])
    for i in range(n):
        shear = filled(stories, 0.0)
        for j in range(n):
            shear = fma(matrix[i * n + j], stories[j * size + at.RATE], shear)
        stories[i * size + at.VISCOUS] = shear


def _in_place(spring: Spring) -> InPlace:
    if spring.in_place:
        return spring.in_place
    respond = spring.respond

    @inline
    def force(p: Rows, state: Rows, drift: Lanes, delta: Lanes) -> Lanes:
        return respond(p, state, state, drift, delta)[0]

    return InPlace(force)


def build_sweep(spring: Spring, general: bool, levels: int = 0) -> Sweep:
    """Only a `general` sweep tracks velocities or takes a full damping matrix. It is unrolled if `levels` is given."""
    force = _in_place(spring).force
    parameters = at.FORCE + spring.states
    size = parameters + spring.parameters

    @inline
    def sweep(building: Rows, shape: Shape, g: Lanes) -> None:
        n = levels or shape.levels
        stories = building + at.HEADER
        full = general and shape.matrix != 0
        if full:
            _damp_fully(stories, building + shape.matrix, n, size)
        story = stories + n * size
        move = story[at.UNDER]
        if levels != 1:
            _move_roof(building, move - building[shape.base] if general else move)
        drag = building[at.DRAG]
        ground_drag = 0.5 * drag * g
        shear_above = filled(building, 0.0)
        for _ in range(n):
            story = story + -size
            under = story[at.UNDER]
            delta = move - under
            drift = story[at.DRIFT] + delta
            shear = fma(story[at.LINEAR], drift, force(story + parameters, story + at.FORCE, drift, delta))
            if full:
                shear += story[at.VISCOUS]
            else:
                shear = fma(story[at.DASHPOT], fma(-1 / 3, story[at.DELTA], delta), shear)
            story[at.DELTA] = delta
            story[at.PEAK_DRIFT] = maximum(abs(drift), story[at.PEAK_DRIFT])
            story[at.DRIFT] = drift
            accel = fma(story[at.PER_MASS], shear_above - shear, fma(-drag, move, ground_drag))
            story[size + at.UNDER] = (move - g) + accel
            story[at.PEAK_ACCEL] = maximum(abs(accel), story[at.PEAK_ACCEL])
            if general and shape.velocities:
                velocity = story[at.VELOCITY]
                story[at.VELOCITY] = velocity + accel
                story[at.PEAK_VELOCITY] = maximum(abs(fma(0.5, accel, velocity)), story[at.PEAK_VELOCITY])
            shear_above = shear
            move = under

    return sweep


@inline
def end_segment(work: Rows, building: Rows, shape: Shape, g: Lanes) -> None:
    """Record in `work` the first thing that went wrong with the building in each lane.

    The step is bound by its stores, so the accelerations are worked out only here, from the last ground acceleration g.
    """
    last_move = filled(work, 0.0)
    excess = filled(work, -1.0)
    total = filled(work, 0.0)
    for i in range(shape.levels):
        story = building + (at.HEADER + i * shape.size)
        last_move += story[at.DELTA]
        story[at.ACCEL] = story[shape.size + at.UNDER] - last_move + g
        excess = maximum(story[at.PEAK_DRIFT] - story[at.LIMIT], excess)
        total += story[at.DRIFT]
    verdict = where(excess >= 0.0, COLLAPSED, where(total - total != 0.0, NOT_CONVERGED, RUNNING))
    work[OUTCOME] = where(work[OUTCOME] == RUNNING, verdict, work[OUTCOME])


def _build_preparation(spring: Spring, levels: int) -> Pass:
    """See `InPlace.prepare`."""
    prepare = _in_place(spring).prepare
    if not prepare:
        return _nothing
    parameters = at.FORCE + spring.states
    size = parameters + spring.parameters

    @inline
    def prepare_springs(building: Rows, shape: Shape) -> None:
        n = levels or shape.levels
        story = building + (at.HEADER + n * size)
        move = story[at.UNDER]
        for _ in range(n):
            story = story + -size
            under = story[at.UNDER]
            delta = move - under
            prepare(story + parameters, story + at.FORCE, story[at.DRIFT] + delta, delta)
            move = under

    return prepare_springs


def _build_catching_up(spring: Spring) -> Pass:
    """See `InPlace.catch_up`."""
    catch_up = _in_place(spring).catch_up
    if not catch_up:
        return _nothing
    parameters = at.FORCE + spring.states

    @inline
    def catch_up_springs(building: Rows, shape: Shape) -> None:
        for i in range(shape.levels):
            story = building + (at.HEADER + i * shape.size)
            catch_up(story + parameters, story + at.FORCE, story[at.DRIFT])

    return catch_up_springs


@inline
def _nothing(building: Rows, shape: Shape) -> None:
    pass


def build(spring: Spring, general: bool, levels: int) -> SegmentAdvance:
    """The model's `advance` for a building with one spring in each story. See `build_sweep`."""
    sweep = build_sweep(spring, general, levels)
    prepare_springs = _build_preparation(spring, levels)
    catch_up_springs = _build_catching_up(spring)

    @inline
    def advance(work: Rows, shared: Ints, ground: Rows, steps: int, groups: int) -> None:
        shape = shape_of(shared, 0)
        rows = shared[at.ROWS]
        for step in range(steps):
            for group in range(groups):
                prepare_springs(work + group * rows, shape)
            for group in range(groups):
                sweep(work + group * rows, shape, ground[group * SEGMENT + step])
        for group in range(groups):
            building = work + group * rows
            catch_up_springs(building, shape)
            if levels == 1:  # the tail clears the story's peak for each of its windows
                building[at.PEAK_ROOF] = maximum(building[at.HEADER + at.PEAK_DRIFT], building[at.PEAK_ROOF])
            end_segment(building, building, shape, ground[group * SEGMENT + steps - 1])

    return advance
