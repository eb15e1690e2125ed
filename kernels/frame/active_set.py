"""Finds how far each hinge of one frame turns in a step.

With G the hinges' influence on each other, hardening included, the turns x bring the forces ξ = ξ_trial − G·x
within their bounds, and a hinge turns only at a bound and towards it. That is a convex quadratic programme, solved
by a primal active-set method. The inverse of G among the rotating hinges is kept from step to step and updated as
one joins or leaves, so the usual plastic step is two small products.

Degrading hinges move their bounds and solve again until nothing changes. Each round lowers the step's energy, so
this passes corners, softening branches and sudden loss of strength without a matrix ever turning indefinite.
"""

from typing import NamedTuple

from quakesweep.kernels.frame import hinges as at
from quakesweep.kernels.frame.access import Numbers, flat, rows_for, subtract_rows
from quakesweep.kernels.frame.hinges import FIELDS, excess, follow_backbone, hinge_at
from quakesweep.kernels.jit import inline, routine
from quakesweep.kernels.lanes import WIDTH, Rows, any_lane, fma, maximum

TOLERANCE = 1e-10  #: on a hinge's force, as the drift ratio that would cause it
RUNAWAY = 10.0  #: a change of force, measured likewise, that only a falling frame can bring
MAX_ROUNDS = 100
MAX_BACKBONE_ROUNDS = 1000


class Solver(NamedTuple):
    """One frame's hinges, and the memory of which are rotating. Vectors from `index` on are in the order of joining."""

    groups: int  #: rows in a vector with an entry for each hinge
    degrading: bool
    influence: Rows  #: G, one such vector for each hinge
    counting: Numbers  #: 0, 1, 2, …
    hinges: Rows
    count: Numbers  #: of rotating hinges, in entry 0
    index: Numbers
    turn: Numbers
    gap: Numbers
    product: Rows
    inverse: Rows


def memory_rows(groups: int) -> int:
    """The size of the memory that `solver_at` lays out. The hinges come first."""
    return groups * (FIELDS + 4 + groups * WIDTH) + 1


@inline
def solver_at(memory: Rows, groups: int, degrading: bool, influence: Rows, counting: Rows) -> Solver:
    count = memory + groups * FIELDS
    index = count + 1
    turn, gap, product, inverse = index + groups, index + 2 * groups, index + 3 * groups, index + 4 * groups
    return Solver(
        groups, degrading, influence, flat(counting), memory, flat(count), flat(index), flat(turn), flat(gap),
        product, inverse,
    )  # fmt: skip


@inline
def _solve(s: Solver, count: int) -> Numbers:
    """−inverse · gap."""
    for i in range(rows_for(count)):
        s.product[i] = 0.0
    subtract_rows(s.product, 1, rows_for(count), s.inverse, s.groups, s.counting, s.gap, count)
    return flat(s.product)


@inline
def _add_outer_product(s: Solver, count: int, factor: float) -> None:
    for k in range(count):
        row, weight = s.inverse + k * s.groups, factor * flat(s.product)[k]
        for i in range(rows_for(count)):
            row[i] = fma(weight, s.product[i], row[i])


@inline
def _join(s: Solver, j: int, side: float) -> bool:
    """Let hinge j rotate. False if the frame would then be unstable."""
    count, width = int(s.count[0]), s.groups * WIDTH
    influence, inverse = flat(s.influence + j * s.groups), flat(s.inverse)
    for k in range(count):
        s.gap[k] = influence[int(s.index[k])]
    response = _solve(s, count)
    pivot = influence[j]
    for k in range(count):
        pivot += s.gap[k] * response[k]
    if not pivot > 0.0:
        return False
    for k in range(count + 1):
        inverse[k * width + count] = inverse[count * width + k] = 0.0
    response[count] = 1.0
    _add_outer_product(s, count + 1, 1.0 / pivot)
    s.index[count], s.turn[count], s.count[0] = j, 0.0, count + 1
    hinge_at(s.hinges, j)[at.SIDE] = side
    return True


@inline
def _leave(s: Solver, place: int) -> None:
    """Lock the hinge at this place in the set; the last takes its place."""
    last, width, inverse = int(s.count[0]) - 1, s.groups * WIDTH, flat(s.inverse)
    hinge = hinge_at(s.hinges, int(s.index[place]))
    hinge[at.SIDE] = 0.0
    if s.degrading:
        follow_backbone(hinge, 0.0)
    for i in range(rows_for(last + 1)):
        s.product[i] = s.inverse[place * s.groups + i]
    _add_outer_product(s, last + 1, -1.0 / inverse[place * width + place])
    for k in range(last + 1):
        inverse[place * width + k] = inverse[last * width + k]
    for k in range(last):
        inverse[k * width + place] = inverse[k * width + last]
    s.index[place], s.turn[place], s.gap[place], s.count[0] = s.index[last], s.turn[last], s.gap[last], last


@inline
def _close_gaps(s: Solver) -> None:
    """Turn the rotating hinges until they are at their bounds, locking any that would have to turn back."""
    while s.count[0] > 0.0:
        count = int(s.count[0])
        back = _solve(s, count)
        share, blocking = 1.0, -1
        for k in range(count):
            if hinge_at(s.hinges, int(s.index[k]))[at.SIDE] * (s.turn[k] - share * back[k]) < 0.0:
                share, blocking = max(0.0, s.turn[k] / back[k]), k
        for k in range(count):
            s.turn[k] -= share * back[k]
            s.gap[k] *= 1.0 - share
        if blocking < 0:
            return
        _leave(s, blocking)


@inline
def _move_bounds(s: Solver) -> float:
    """Put the bounds of the rotating hinges on their backbones. The widest gap that this opens, as a drift ratio."""
    opened = 0.0
    for k in range(int(s.count[0])):
        hinge = hinge_at(s.hinges, int(s.index[k]))
        force = -excess(hinge, 0.0)
        follow_backbone(hinge, s.turn[k])
        s.gap[k] = excess(hinge, force)
        opened = max(opened, abs(s.gap[k]) * hinge[at.REACH])
    return opened


@inline
def _balance(s: Solver) -> bool:
    """Bring the rotating hinges to their bounds, and update every hinge's force. False if that never ends."""
    for k in range(int(s.count[0])):
        hinge = hinge_at(s.hinges, int(s.index[k]))
        s.gap[k] = excess(hinge, hinge[at.FORCE])
    for _ in range(MAX_BACKBONE_ROUNDS):
        _close_gaps(s)
        opened = _move_bounds(s) if s.degrading else 0.0
        if opened > RUNAWAY:
            return False
        if opened <= 0.5 * TOLERANCE:
            break
    else:
        return False
    for i in range(s.groups):
        s.hinges[i * FIELDS + at.FORCE] = s.hinges[i * FIELDS + at.TRIAL]
    subtract_rows(s.hinges + at.FORCE, FIELDS, s.groups, s.influence, s.groups, s.index, s.turn, int(s.count[0]))
    return True


@routine
def settle(s: Solver) -> bool:
    """Take the hinges' forces from trial values to equilibrium, leaving the turns in `s`. False if there is none."""
    for i in range(s.groups):
        s.hinges[i * FIELDS + at.TRIAL] = s.hinges[i * FIELDS + at.FORCE]
    for k in range(int(s.count[0])):
        s.turn[k] = 0.0
    for _ in range(MAX_ROUNDS):
        if s.count[0] > 0.0 and not _balance(s):
            return False
        settled = True
        for i in range(s.groups):
            group = s.hinges + i * FIELDS
            beyond = maximum(group[at.FORCE] - group[at.UPPER], group[at.LOWER] - group[at.FORCE])
            if not any_lane(beyond * group[at.REACH] > TOLERANCE):
                continue
            settled = False
            for j in range(i * WIDTH, (i + 1) * WIDTH):
                hinge = hinge_at(s.hinges, j)
                above, below = hinge[at.FORCE] - hinge[at.UPPER], hinge[at.LOWER] - hinge[at.FORCE]
                yields = hinge[at.SIDE] == 0.0 and max(above, below) * hinge[at.REACH] > TOLERANCE
                if yields and not _join(s, j, 1.0 if above > below else -1.0):
                    return False
        if settled:
            for k in range(int(s.count[0])):
                at.commit(hinge_at(s.hinges, int(s.index[k])), s.turn[k], s.degrading)
            return True
    return False
