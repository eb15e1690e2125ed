r"""The bilinear, peak-oriented and pinching rules of Ibarra, Medina and Krawinkler (2005), for one lane.

A spring is walked from corner to corner, so the force is exact for a step of any size. `p` is its parameter column,
`m` the copy of its memory that is being changed, and `own` the part of that for the present direction.

An excursion lasts while the force keeps its sign. The one that dissipates Eᵢ deteriorates the spring by

.. math:: β_i = \left(E_i \big/ (E_t - \textstyle\sum_{j \le i} E_j)\right)^c
"""

import math
from typing import Any

import numpy as np

from quakesweep.kernels.column import Column, as_stored
from quakesweep.kernels.degrading import layout as at
from quakesweep.kernels.jit import inline

#: The unloading stiffness stays this share of the way from the hardening slope to the initial stiffness.
LEAST_UNLOADING = 0.05
# A plain number would turn single precision into double, and the conversions take a tenth of a corner's time.
_ZERO: Any = np.float32(0.0)
_HALF: Any = np.float32(0.5)
_ONE: Any = np.float32(1.0)


@inline
def _own(m: Column) -> Column:
    return m + (at.POSITIVE if m[at.SIDE] > 0 else at.NEGATIVE)


@inline
def _beta(p: Column, capacity: float, energy: float, total: float) -> float:
    """1 or more once the capacity is exhausted."""
    if capacity == math.inf or energy <= 0:
        return _ZERO
    if total >= capacity:
        return _ONE
    ratio = energy / (capacity - total)
    if p[at.EXPONENT] == 1:
        return ratio
    return ratio ** p[at.EXPONENT]


@inline
def _lines(p: Column, own: Column) -> tuple[float, float, float, float]:
    """The deteriorated backbone, f = max(residual, min(a + b·x, c − d·x)), as a, b, c, d."""
    left = own[at.STRENGTH_LEFT]
    strength = left * p[at.YIELD]
    hardening = left * p[at.HARDENING]
    softening = p[at.SOFTENING]
    if p[at.RULE] == at.BILINEAR:
        softening *= max((strength - p[at.RESIDUAL]) / (p[at.YIELD] - p[at.RESIDUAL]), as_stored(p, 1e-9))
    return (
        strength - hardening * left * (p[at.YIELD] / p[at.STIFFNESS]),
        hardening,
        own[at.CAP_LEFT] * p[at.CAP],
        softening,
    )


@inline
def _backbone(p: Column, own: Column, x: float) -> float:
    a, b, c, d = _lines(p, own)
    return max(p[at.RESIDUAL], min(a + b * x, c - d * x))


@inline
def _backbone_branch(p: Column, own: Column, x: float) -> tuple[float, float]:
    """The slope of the backbone just past x, and where that slope ends.

    The corners are rounded as x was when it was stored, or a walk that has reached one would never leave it.
    """
    a, b, c, d = _lines(p, own)
    residual = p[at.RESIDUAL]
    if b > 0:
        rises = as_stored(p, (residual - a) / b)
    elif a > residual:
        rises = -math.inf
    else:
        rises = math.inf
    levels = as_stored(p, (c - residual) / d)
    if x >= levels or rises >= levels:
        return 0.0, math.inf
    if x < rises:
        return 0.0, rises
    caps = as_stored(p, (c - a) / (b + d))
    if x < caps:
        return b, caps
    return -d, levels


@inline
def _reloading_branch(p: Column, m: Column, own: Column, x: float, f: float) -> tuple[float, float]:
    """Towards the pinching point, then the last turning point if that is the steeper way, then the peak."""
    if x < m[at.PINCH_X]:
        return (m[at.PINCH_F] - f) / (m[at.PINCH_X] - x), m[at.PINCH_X]
    peak = own[at.PEAK]
    strength = _backbone(p, own, peak)
    run = own[at.TURN_X] - x
    rise = own[at.TURN_F] - f
    if run > 0 and own[at.TURN_F] < strength and rise * (peak - x) > (strength - f) * run:
        return rise / run, own[at.TURN_X]
    return (strength - f) / (peak - x), peak


@inline
def _load(p: Column, m: Column) -> None:
    """Start the loading branch that leaves (X, F)."""
    own = _own(m)
    x = m[at.X]
    if p[at.RULE] != at.BILINEAR and x < own[at.PEAK]:
        slope, end = _reloading_branch(p, m, own, x, m[at.F])
        if slope == 0 and _backbone(p, own, own[at.PEAK]) == 0:
            m[at.EXHAUSTED] = 1.0
    else:
        slope, end = _backbone_branch(p, own, x)
        if end == math.inf and p[at.RESIDUAL] == 0:
            m[at.EXHAUSTED] = 1.0
    m[at.MODE] = at.LOADING if x < p[at.ULTIMATE] else at.FAILED
    m[at.TANGENT] = slope
    m[at.END] = min(end, p[at.ULTIMATE])


@inline
def _move(m: Column, x: float) -> None:
    """Take (X, F) along the branch."""
    run = x - m[at.X]
    f = m[at.F] + m[at.TANGENT] * run
    m[at.WORK] += _HALF * (m[at.F] + f) * run
    m[at.X] = x
    m[at.F] = f


@inline
def _turn_back(p: Column, m: Column, x: float) -> None:
    """Leave a loading branch at x, and deteriorate the unloading stiffness."""
    _move(m, x)
    own = _own(m)
    f = m[at.F]
    k = m[at.UNLOADING]
    own[at.TURN_X] = x
    own[at.TURN_F] = f
    own[at.PEAK] = max(own[at.PEAK], x)
    if p[at.UNLOADING_ENERGY] < math.inf:
        total = m[at.WORK] - _HALF * f * f / k
        softer = k * (_ONE - _beta(p, p[at.UNLOADING_ENERGY], total - m[at.SPENT], total))
        # Unloading past the start of the excursion would give back more energy than went in.
        secant = f / (x - m[at.ORIGIN]) if x > m[at.ORIGIN] else k
        least = p[at.HARDENING] + LEAST_UNLOADING * (p[at.STIFFNESS] - p[at.HARDENING])
        k = min(k, max(softer, secant, least))
    m[at.MODE] = at.ELASTIC
    m[at.UNLOADING] = k
    m[at.TANGENT] = k


@inline
def _reach_backbone(p: Column, m: Column, own: Column) -> None:
    """From zero force, start an elastic branch that ends on the backbone."""
    a, b, c, d = _lines(p, own)
    k = m[at.UNLOADING]
    x = m[at.X]
    run = max(p[at.RESIDUAL] / k, min((a + b * x) / (k - b), (c - d * x) / (k + d)))
    _move(m, min(x + run, p[at.ULTIMATE]))


@inline
def _cross_zero(p: Column, m: Column, zero: float) -> None:
    """End an excursion at x = `zero`, and deteriorate the direction of the next."""
    _move(m, zero)
    x = -zero
    total = m[at.WORK]
    energy = total - m[at.SPENT]
    m[at.SIDE] = -m[at.SIDE]
    m[at.X] = x
    m[at.F] = 0.0
    m[at.ORIGIN] = x
    m[at.SPENT] = total
    own = _own(m)
    strength = _beta(p, p[at.STRENGTH_ENERGY], energy, total)
    cap = _beta(p, p[at.CAP_ENERGY], energy, total)
    reloading = _beta(p, p[at.RELOADING_ENERGY], energy, total)
    if max(strength, cap, reloading) >= 1:
        m[at.MODE] = at.FAILED
        return
    own[at.STRENGTH_LEFT] *= _ONE - strength
    own[at.CAP_LEFT] *= _ONE - cap
    own[at.PEAK] *= _ONE + reloading
    peak = own[at.PEAK]
    m[at.PINCH_X] = -math.inf
    if p[at.RULE] == at.BILINEAR or x >= peak:
        _reach_backbone(p, m, own)
        return
    if p[at.RULE] == at.PINCHING:
        force = _backbone(p, own, peak)
        pinch = (_ONE - p[at.PINCH_DRIFT]) * (peak - force / m[at.UNLOADING])
        m[at.PINCH_X] = pinch
        m[at.PINCH_F] = force * (p[at.PINCH_FORCE] / (peak - x)) * (pinch - x)
    _load(p, m)


@inline
def _publish(p: Column, intercept: float, slope: float, low: float, high: float, side: float, heading: float) -> None:
    """Give the branch f = intercept + slope·x to the lanes."""
    p[at.INTERCEPT] = side * intercept
    p[at.SLOPE] = slope
    p[at.HEADING] = heading
    p[at.LOW] = min(side * low, side * high)
    p[at.HIGH] = max(side * low, side * high)


@inline
def walk(p: Column, committed: int, start: float, drift: float) -> None:
    """Find the branch that the spring is on after moving from `start` to `drift`, with its memory there."""
    trial = 2 * at.MEMORY + at.MEMORY_SIZE - committed
    m = p + trial
    for row in range(at.MEMORY_SIZE):
        m[row] = p[committed + row]
    p[at.FOUND_IN] = trial
    if m[at.MODE] == at.LOADING and m[at.SIDE] * (drift - start) < 0:
        _turn_back(p, m, m[at.SIDE] * start)
    reach(p, m, drift)
    if m[at.MODE] == at.FAILED and p[committed + at.MODE] != at.FAILED:  # it holds only for this drift
        p[at.LOW] = drift
        p[at.HIGH] = drift


@inline
def unload(p: Column, start: float) -> None:
    """Leave a loading branch at the drift `start`, changing the first copy of the memory for good."""
    m = p + at.MEMORY
    _turn_back(p, m, m[at.SIDE] * start)
    k = m[at.TANGENT]
    _publish(p, m[at.F] - k * m[at.X], k, m[at.X] - m[at.F] / k, m[at.X], m[at.SIDE], 0.0)


@inline
def reach(p: Column, m: Column, drift: float) -> None:
    """Pass every corner up to `drift`, which is not against a loading branch, changing the memory `m` for good."""
    if m[at.MODE] == at.INTACT:
        corner = p[at.YIELD] / p[at.STIFFNESS]
        if abs(drift) <= corner:
            _publish(p, 0.0, p[at.STIFFNESS], -corner, corner, 1.0, 0.0)
            return
        m[at.MODE] = at.ELASTIC
        m[at.SIDE] = math.copysign(1.0, drift)
        _move(m, corner)

    crossed = False  # one move passes zero force once, whatever the rounding
    while m[at.MODE] != at.FAILED:
        side = m[at.SIDE]
        k = m[at.TANGENT]
        x = side * drift
        intercept = m[at.F] - k * m[at.X]
        if m[at.MODE] == at.ELASTIC:
            zero = m[at.X] - m[at.F] / k
            if x < zero and not crossed:
                _cross_zero(p, m, zero)
                crossed = True
                continue
            if not x > m[at.X]:  # also if the drift is NaN
                _publish(p, intercept, k, zero, m[at.X], side, 0.0)
                return
        elif not x > m[at.END]:
            _publish(p, intercept, k, m[at.X], m[at.END], side, side)
            return
        else:
            _move(m, m[at.END])
        _load(p, m)
    _publish(p, 0.0, 0.0, -math.inf, math.inf, 1.0, 0.0)
