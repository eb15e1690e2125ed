"""Response histories of shear buildings. Every property may differ from one column (structure sample) to the next."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quakesweep.kernels.driver import Model, compile_driver
from quakesweep.kernels.jit import Floats, Ints
from quakesweep.kernels.shear import banded, branches, trapezoid
from quakesweep.kernels.shear import layout as at
from quakesweep.kernels.shear.branch_rules import rule_of
from quakesweep.kernels.springs import Spring


class Stories(NamedTuple):
    """Properties on (columns, stories), bottom up; `parameters` and `state` have one more axis, last."""

    spring: Spring
    mass: Floats
    linear: Floats  #: linear part of the stiffness, less the P-Δ stiffness
    tangent: Floats  #: initial stiffness of the hysteretic part
    parameters: Floats
    state: Floats
    strength: Floats  #: sets the force tolerance
    limit: Floats
    velocities: bool = False  #: whether to track the floors' peak velocities


@functools.cache
def _driver(spring: Spring, fast: bool) -> Callable[..., None]:
    if fast and (rule := rule_of(spring)):
        return compile_driver(f"branches_{spring.name}", branches.build(spring, rule))
    if fast:
        return compile_driver(f"trapezoid_{spring.name}", trapezoid.build(spring))
    return compile_driver(f"banded_{spring.name}", banded.build(spring))


def columns(stories: Stories, step: Floats, extra: int = 0) -> tuple[Floats, Floats]:
    """The initial columns, and a (columns, stories, rows) copy of the stories' records to complete and put in."""
    count, n = stories.mass.shape
    layout = at.Layout.of(stories.spring)
    initial = np.zeros((count, at.HEADER + n * layout.size + extra))
    initial[:, at.STEP] = step
    initial[:, at.TOLERANCE] = 1e-10 * stories.strength.min(axis=1)
    records = np.zeros((count, n, layout.size))
    records[..., at.MASS] = stories.mass
    records[..., at.LINEAR] = stories.linear
    records[..., at.TANGENT] = stories.tangent
    records[..., at.LIMIT] = stories.limit
    records[..., at.PARAMETERS : layout.state] = stories.parameters
    records[..., layout.state + at.FORCE : layout.spare] = stories.state
    return initial, records


def tridiagonal_model(stories: Stories, step: Floats, to_ground: Floats, across: Floats) -> Model:
    """Average-acceleration Newmark, with dashpots from each floor to the ground and across each story."""
    rule = rule_of(stories.spring)
    n = stories.mass.shape[1]
    branch_rows = 0
    if rule:
        branch_rows = n * (branches.OWN + rule.rows)
    initial, records = columns(stories, step, branch_rows)
    h = step[:, None]
    records[..., at.DIAGONAL] = 4 / h**2 * stories.mass + 2 / h * to_ground
    records[..., at.COUPLING] = 2 / h * across + stories.linear
    initial[:, at.HEADER : at.HEADER + records[0].size] = records.reshape(len(step), -1)
    return Model(_driver(stories.spring, True), initial, np.array([n, stories.velocities], float))


def banded_model(stories: Stories, step: Floats, damping: Floats, band: int, beta: float, theta: float) -> Model:
    """Newmark-β or Wilson-θ with a (columns, stories, stories) damping matrix of half bandwidth `band` ≥ 1."""
    n = damping.shape[-1]
    initial, records = columns(stories, step, 2 * n * (band + 2))
    end = at.HEADER + records[0].size
    initial[:, at.HEADER : end] = records.reshape(len(step), -1)
    i, j = np.nonzero(np.tri(n, dtype=bool) & ~np.tri(n, k=-band - 1, dtype=bool))
    initial[:, end + (i + 1) * band + j] = damping[:, i, j]
    return Model(_driver(stories.spring, False), initial, np.array([n, stories.velocities, band, beta, theta], float))


def story_rows(spring: Spring, n: int) -> tuple[Ints, Ints, Ints]:
    """On (row, story): the peak drift, acceleration and velocity; the state; and the spring's parameters."""
    layout = at.Layout.of(spring)
    first = at.HEADER + layout.size * np.arange(n)
    peaks = np.array([at.PEAK_DRIFT, at.PEAK_ACCEL, at.PEAK_VELOCITY])
    state = np.arange(layout.state, layout.spare)
    parameters = np.arange(at.PARAMETERS, layout.state)
    return first + peaks[:, None], first + state[:, None], first + parameters[:, None]
