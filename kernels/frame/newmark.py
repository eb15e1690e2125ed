r"""Newmark's method (γ = ½) for a frame condensed to its floor displacements and plastic hinge rotations.

The elastic frame never changes, so with x the step's displacement, R the restoring force and Δθ the hinges' turns,

.. math:: (M/βh^2 + C/2βh + K)\,x = M(v_0/βh + c_3 a_0 - g_1) + C(c_3 v_0 + c_4 a_0) - R_0 + BΔθ

where c₃ = 1/2β − 1 and c₄ = h(1/4β − 1). For β = ¼, equilibrium at the start of the step removes the product with C;
for a smaller β that would double any rounding error in every step.

All lanes take the step together with Δθ = 0. Each knows how far its stories can drift before any hinge could reach a
bound or a new peak. Only a lane that has gone further has its hinges looked at, with vector instructions across them.
"""

from quakesweep.kernels.column import Column, column
from quakesweep.kernels.driver import COLLAPSED, NOT_CONVERGED, OUTCOME, RUNNING
from quakesweep.kernels.frame import hinges
from quakesweep.kernels.frame import layout as at
from quakesweep.kernels.frame.access import Numbers, flat, subtract_rows
from quakesweep.kernels.frame.active_set import Solver, settle, solver_at
from quakesweep.kernels.frame.hinges import FIELDS, HISTORY
from quakesweep.kernels.frame.layout import Sizes
from quakesweep.kernels.jit import Floats, inline, routine
from quakesweep.kernels.lanes import WIDTH, Rows, any_lane, fma, maximum, minimum, rows, splat, where


@inline
def _sizes(h: Numbers) -> Sizes:
    return Sizes(
        int(h[0]), int(h[1]), int(h[2]), int(h[3]), int(h[4]), int(h[5]), int(h[6]), int(h[7]), int(h[8]), int(h[9]),
        int(h[10]),
    )  # fmt: skip


@inline
def _solver(work: Rows, shared: Rows, sizes: Sizes, lane: int) -> Solver:
    memory = shared + (sizes.memory + lane * sizes.memory_rows)
    influence = shared + (int(column(work, lane)[at.TABLE]) + sizes.influence)
    return solver_at(memory, sizes.groups, sizes.degrading != 0, influence, shared + at.COUNTING)


@inline
def _add_product(out: Rows, triangle: Rows, x: Rows, n: int) -> None:
    """out += A·x for a symmetric A, given by the rows of its lower triangle."""
    for i in range(n):
        xi = x[i]
        total = fma(triangle[i], xi, out[i])
        for j in range(i):
            entry = triangle[j]
            total = fma(entry, x[j], total)
            out[j] = fma(entry, xi, out[j])
        out[i] = total
        triangle = triangle + (i + 1)


@inline
def _margin(s: Solver, scratch: Rows) -> float:
    """How far the stories can drift before a hinge could reach a bound or a new peak; negative if one has."""
    least = splat(1.0)
    for i in range(s.groups):
        group = s.hinges + i * FIELDS
        force = group[hinges.FORCE]
        room = minimum(group[hinges.UPPER] - force, force - group[hinges.LOWER])
        least = minimum(minimum(room, group[hinges.PEAK_FORCE] - abs(force)) * group[hinges.REACH], least)
    scratch[0] = least
    margin = 1.0
    for k in range(WIDTH):
        margin = min(margin, flat(scratch)[k])
    return margin


@inline
def _catch_up(floors: Column, n: int, change: Numbers) -> None:
    """Mark the drifts that the step leads to as checked, and note how far back the last check lies."""
    below = 0.0
    for i in range(n):
        move = floors[at.MOVE * n + i]
        drift = floors[at.DRIFT * n + i] + (move - below) * floors[at.PER_HEIGHT * n + i]
        change[i] = floors[at.CHECKED * n + i] - drift
        floors[at.CHECKED * n + i], below = drift, move


@routine
def _check_hinges(work: Rows, shared: Rows, sizes: Sizes, lane: int) -> None:
    """Bring one lane's hinges up to date, and correct its step for those that turn."""
    n, header, floors = sizes.stories, column(work, lane), column(work + at.HEADER, lane)
    s, table, scratch = _solver(work, shared, sizes, lane), shared + int(header[at.TABLE]), shared + sizes.scratch
    _catch_up(floors, n, flat(scratch))
    subtract_rows(s.hinges + hinges.FORCE, FIELDS, s.groups, table + sizes.sway, s.groups, s.counting, flat(scratch), n)
    header[at.MARGIN] = -1.0 if s.count[0] > 0.0 else _margin(s, scratch)
    if header[at.MARGIN] >= 0.0:
        return
    if not settle(s):
        header[OUTCOME] = NOT_CONVERGED
        return
    for i in range(s.groups):
        group = s.hinges + i * FIELDS
        group[hinges.PEAK_FORCE] = maximum(abs(group[hinges.FORCE]), group[hinges.PEAK_FORCE])
    if s.count[0] > 0.0:
        length = sizes.floor_rows
        for i in range(length):
            scratch[i] = 0.0
        subtract_rows(scratch, 1, length, table + sizes.feedback, length, s.index, s.turn, int(s.count[0]))
        for i in range(n):
            floors[at.MOVE * n + i] -= flat(scratch)[i]
            floors[at.FORCE * n + i] += flat(scratch)[n + i]
        _catch_up(floors, n, flat(scratch))  # the hinges' influence already allows for the correction


@inline
def _start(work: Rows, shared: Rows, sizes: Sizes) -> None:
    """Give each lane that has just taken an analysis its hinges."""
    for lane in range(WIDTH):
        header = column(work, lane)
        if header[at.STARTED] == 0.0:
            s, table = _solver(work, shared, sizes, lane), shared + int(header[at.TABLE])
            for i in range(s.groups * FIELDS):
                s.hinges[i] = table[i]
            s.count[0], header[at.STARTED] = 0.0, 1.0


@inline
def _publish(work: Rows, shared: Rows, sizes: Sizes) -> None:
    """Copy the hinges' history into the columns, where the driver can read it."""
    for lane in range(WIDTH):
        s, history = _solver(work, shared, sizes, lane), column(work + sizes.history, lane)
        for j in range(s.groups * WIDTH):
            hinge = hinges.hinge_at(s.hinges, j)
            for row in range(HISTORY):
                history[j * HISTORY + row] = hinge[row]


@routine
def _advance(work: Rows, shared: Rows, ground: Rows, steps: int) -> None:
    sizes, beta = _sizes(flat(shared)), flat(shared)[at.BETA]
    n, floors = sizes.stories, work + at.HEADER
    mass, per_height, drift = floors + at.MASS * n, floors + at.PER_HEIGHT * n, floors + at.DRIFT * n
    velocity, accel, force = floors + at.VELOCITY * n, floors + at.ACCEL * n, floors + at.FORCE * n
    checked, peak_drift, peak_accel = floors + at.CHECKED * n, floors + at.PEAK_DRIFT * n, floors + at.PEAK_ACCEL * n
    load, move, flexibility = floors + at.LOAD * n, floors + at.MOVE * n, floors + at.VECTORS * n
    stiffness, damping = flexibility + n * (n + 1) // 2, flexibility + n * (n + 1)
    h = work[at.STEP]
    c0, c2, c3, c4 = 1.0 / (beta * h * h), 1.0 / (beta * h), 0.5 / beta - 1.0, h * (0.25 / beta - 1.0)
    _start(work, shared, sizes)
    for step in range(steps):
        g0, g1 = ground[step], ground[step + 1]
        if beta == 0.25:
            for i in range(n):
                load[i] = fma(mass[i], c2 * velocity[i] - (g0 + g1), -2.0 * force[i])
        else:
            for i in range(n):
                before = accel[i] - g0
                load[i] = mass[i] * (c2 * velocity[i] + c3 * before - g1) - force[i]
                move[i] = c3 * velocity[i] + c4 * before
            _add_product(load, damping, move, n)
        for i in range(n):
            move[i] = 0.0
        _add_product(move, flexibility, load, n)

        below, travel = splat(0.0), splat(0.0)
        for i in range(n):
            travel = maximum(abs(drift[i] + (move[i] - below) * per_height[i] - checked[i]), travel)
            below = move[i]
        if any_lane(travel > work[at.MARGIN]):
            work[at.TRAVEL] = travel
            for lane in range(WIDTH):
                header = column(work, lane)
                if header[at.TRAVEL] > header[at.MARGIN] and header[OUTCOME] == RUNNING:
                    _check_hinges(work, shared, sizes, lane)

        _add_product(force, stiffness, move, n)
        below, largest = splat(0.0), splat(0.0)
        for i in range(n):
            x, before = move[i], accel[i] - g0
            after = c0 * x - c2 * velocity[i] - c3 * before
            velocity[i] = fma(0.5 * h, before + after, velocity[i])
            accel[i], drift[i], below = after + g1, drift[i] + (x - below) * per_height[i], x
            peak_accel[i], peak_drift[i] = maximum(abs(accel[i]), peak_accel[i]), maximum(abs(drift[i]), peak_drift[i])
            largest = maximum(peak_drift[i], largest)
        roof = work[at.ROOF] + below
        work[at.ROOF], work[at.PEAK_ROOF] = roof, maximum(abs(roof), work[at.PEAK_ROOF])
        verdict = where(largest >= work[at.LIMIT], COLLAPSED, where(roof - roof != 0.0, NOT_CONVERGED, RUNNING))
        work[OUTCOME] = where(work[OUTCOME] == RUNNING, verdict, work[OUTCOME])
    _publish(work, shared, sizes)


@inline
def advance(work: Rows, shared: Floats, ground: Rows, steps: int) -> None:
    """The model, as `quakesweep.kernels.driver` defines one."""
    _advance(work, rows(shared.reshape(-1, WIDTH)), ground, steps)
