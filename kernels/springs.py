"""Story springs without deterioration.

A story's force is ``k_l·d + z``: a linear part, which the integrator carries, and a hysteretic part z. A spring is
the function ``(p, old, new, drift, delta) -> (z, dz/dd)``. It reads its parameters from the rows `p` and its
committed state from `old`, and writes to `new` its whole state after the drift has moved by `delta` to `drift`.
Row 0 of the state is z. A spring must work in both precisions. Unless it has an `in_place`, it must also work if
`old` and `new` are the same rows.
"""

from collections.abc import Callable
from typing import NamedTuple

from quakesweep.kernels.jit import inline
from quakesweep.kernels.lanes import Lanes, Rows, filled, fma, maximum, minimum, where

Respond = Callable[[Rows, Rows, Rows, Lanes, Lanes], tuple[Lanes, Lanes]]


class InPlace(NamedTuple):
    """A quicker form of a spring for central differences, which repeat no step and so need no `old` state."""

    #: ``(p, state, drift, delta) -> z``, within the sweep down the building
    force: Callable[[Rows, Rows, Lanes, Lanes], Lanes]
    #: The same arguments, in a pass before the sweep. A long chain of operations there keeps no other story waiting
    prepare: Callable[[Rows, Rows, Lanes, Lanes], None] | None = None
    #: ``(p, state, drift)``: at the end of a segment, write what `force` leaves out of the state
    catch_up: Callable[[Rows, Rows, Lanes], None] | None = None


class Spring(NamedTuple):
    """A spring rule, and the number of rows it takes."""

    name: str
    respond: Respond
    parameters: int
    states: int
    elements: int = 0  #: if it is only elastoplastic elements in parallel: how many. Their forces end its state
    in_place: InPlace | None = None


@inline
def _slide(z: Lanes, k: Lanes, q: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    """Return mapping of an elastic-perfectly-plastic element of stiffness k and strength q."""
    trial = fma(k, delta, z)
    return minimum(q, maximum(-q, trial)), where(abs(trial) < q, k, 0.0)


@inline
def _elastic(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    return filled(p, 0.0), filled(p, 0.0)


@inline
def _bilinear(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    z, k = _slide(old[0], p[0], p[1], delta)
    new[0] = z
    return z, k


@inline
def _trilinear(p: Rows, old: Rows, new: Rows, drift: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    """Two elements in parallel, which obey Masing's rule with full memory (Iwan, 1966)."""
    z1, k1 = _slide(old[1], p[0], p[1], delta)
    z2, k2 = _slide(old[2], p[2], p[3], delta)
    new[0] = z1 + z2
    new[1] = z1
    new[2] = z2
    return z1 + z2, k1 + k2


ELASTIC = Spring("elastic", _elastic, 0, 1)
BILINEAR = Spring("bilinear", _bilinear, 2, 1, 1)  #: parameters k, q
TRILINEAR = Spring("trilinear", _trilinear, 4, 3, 2)  #: parameters k₁, q₁, k₂, q₂
