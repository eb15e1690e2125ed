"""What an earthquake has left of a shear building: its gravity stability index and the damage index of each story."""

from collections.abc import Callable

import numpy as np

from quakesweep.kernels.jit import Floats

#: From a target drift on (analysis, story), the drift and force at the corners on the way there, on one more axis.
Push = Callable[[Floats], tuple[Floats, Floats]]


def stability_index(push: Push, lean: Floats, geometric: Floats, limit: Floats) -> Floats:
    """λ_u: the factor on gravity load that the building can carry, by analysis (Mehanny and Cordova, §4.2).

    Notes
    -----
    Under λ times its gravity load a story is in equilibrium where F(d) = λ·d·P/h. As λ grows it moves from its
    permanent drift `lean` along its damaged force-drift curve, and the most it carries is the largest F/(d·P/h) short
    of the drift `limit`. The curve is straight between corners, so the largest is at one of them.
    """
    side = np.where(lean < 0, -1.0, 1.0)
    drift, force = (side[..., None] * values for values in push(side * limit))
    leaning = drift > 1e-8 * limit[..., None]  # nearer the origin, the secant is rounding error
    secant = np.divide(force, drift, out=np.zeros_like(force), where=leaning)
    return (secant.max(axis=-1) / geometric).min(axis=-1)


def damage_index(push: Push, intact_strength: Floats, limit: Floats) -> Floats:
    """The share of its capping strength that each story can no longer reach, in its weaker direction."""
    strength = np.minimum(push(limit)[1].max(axis=-1), -push(-limit)[1].min(axis=-1))
    return np.clip(np.round(1 - strength / intact_strength, 12), 0.0, 1.0)
