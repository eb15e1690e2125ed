"""A spring with a backbone of any number of points, and peak-oriented or pinching reloading.

It unloads at its initial stiffness. From zero force it heads for a pinching point, then for the furthest point that it
has reached on the backbone, and then follows the backbone. The force is the lesser of the elastic line and that path,
so it is exact for a step of any size. Drifts x and forces f are measured in the direction of the force.
"""

from quakesweep.kernels.column import column
from quakesweep.kernels.hints import forget_rows, rarely
from quakesweep.kernels.jit import inline
from quakesweep.kernels.lanes import Lanes, Mask, Rows, any_lane, fma, maximum, minimum, where
from quakesweep.kernels.signs import is_negative, times_sign
from quakesweep.kernels.springs import InPlace, Spring

# Parameters
COUNT = 0  #: of the points
STIFFNESS = 1
FLEXIBILITY = 2  #: its inverse
PINCH_X = 3
PINCH_Y = 4
POINTS = 5  #: then for each point: its drift, its force and the slope after it

# State, after the force
ORIGIN = 1  #: x where the force was last zero
PEAK = 2  #: of the positive direction, and in the next row of the negative
STRENGTH = 4  #: f at each peak
REACH = 6  #: x where unloading from each peak comes down to the pinching force
INTACT = 8  #: the yield drift, or 0 once it has been reached
STATES = 9


@inline
def _recall(state: Rows, row: int, negative: Mask) -> Lanes:
    """A row of the direction that each lane is in."""
    return where(negative, state[row + 1], state[row])


@inline
def _remember(state: Rows, row: int, negative: Mask, chosen: Mask, value: Lanes) -> None:
    """Change that row in the `chosen` lanes."""
    state[row] = where(chosen & ~negative, value, state[row])
    state[row + 1] = where(chosen & negative, value, state[row + 1])


@inline
def _follow_backbone(p: Rows, state: Rows, x: Lanes, negative: Mask, beyond: Mask) -> tuple[Lanes, Lanes]:
    """The force and slope of the backbone at x. It becomes the peak of the lanes that are `beyond` their last one."""
    force = x
    slope = x
    point = p + POINTS
    for _ in range(int(column(p, 0)[COUNT])):
        past = x >= point[0]
        if not any_lane(past & beyond):
            break
        force = where(past, fma(point[2], x - point[0], point[1]), force)
        slope = where(past, point[2], slope)
        point = point + 3
    _remember(state, PEAK, negative, beyond, x)
    _remember(state, STRENGTH, negative, beyond, force)
    _remember(state, REACH, negative, beyond, fma(p[PINCH_Y] * force - force, p[FLEXIBILITY], x))
    state[INTACT] = where(beyond, 0.0, state[INTACT])
    return force, slope


@inline
def _limited(trial: Lanes, path: Lanes) -> Lanes:
    """A path of no length and no strength is NaN, and counts as zero force."""
    return times_sign(minimum(abs(trial), maximum(path, 0.0)), trial)


@inline
def _load(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    """As a spring's `respond`, once the rows from `PEAK` on are in `new`."""
    k = p[STIFFNESS]
    trial = fma(k, delta, old[0])
    intact = abs(drift) < old[INTACT]
    negative = is_negative(trial)
    x = times_sign(drift, trial)
    crossed = is_negative(times_sign(old[0], trial)) & ~intact
    origin = where(crossed, fma(-abs(trial), p[FLEXIBILITY], x), old[ORIGIN])
    new[ORIGIN] = origin
    peak = _recall(old, PEAK, negative)
    strength = _recall(old, STRENGTH, negative)

    pinch_f = p[PINCH_Y] * strength
    pinch_x = fma(p[PINCH_X], _recall(old, REACH, negative) - origin, origin)
    early = is_negative(x - pinch_x)
    slope = (where(early, 0.0, strength) - pinch_f) / (where(early, origin, peak) - pinch_x)
    path = fma(slope, x - pinch_x, pinch_f)
    z = where(intact, trial, _limited(trial, path))
    beyond = x >= peak
    if rarely(any_lane(beyond)):
        forget_rows()
        on_backbone, backbone_slope = _follow_backbone(p, new, x, negative, beyond)
        z = where(beyond, _limited(trial, on_backbone), z)
        slope = where(beyond, backbone_slope, slope)
    new[0] = z
    return z, where(z == trial, k, where(slope == slope, slope, 0.0))


@inline
def _respond(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    for row in range(PEAK, STATES):
        new[row] = old[row]
    return _load(p, old, new, drift, delta)


@inline
def _move(p: Rows, state: Rows, drift: Lanes, delta: Lanes) -> None:
    """Most stories yield late or never, and until then this is all that they need."""
    if any_lane(abs(drift) >= state[INTACT]):
        _load(p, state, state, drift, delta)
    else:
        state[0] = fma(p[STIFFNESS], delta, state[0])


@inline
def _force(p: Rows, state: Rows, drift: Lanes, delta: Lanes) -> Lanes:
    return state[0]


def multilinear(points: int) -> Spring:
    return Spring("multilinear", _respond, POINTS + 3 * points, STATES, in_place=InPlace(_force, prepare=_move))
