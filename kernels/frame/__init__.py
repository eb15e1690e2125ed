"""Response histories and static equilibrium of frames that have been condensed to floors and plastic hinges."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quakesweep.kernels.driver import Model, compile_driver
from quakesweep.kernels.frame import active_set, newmark
from quakesweep.kernels.frame import hinges as field
from quakesweep.kernels.frame import layout as at
from quakesweep.kernels.jit import Floats, Ints, kernel
from quakesweep.kernels.lanes import WIDTH, rows, workspace


class Condensed(NamedTuple):
    """Frames on a leading axis of structure samples.

    With u the floor displacements and θ the hinge rotations, the restoring force is ``stiffness·u − coupling·θ``, and
    the hinges' forces change by ``couplingᵀ·u − influence·θ``.
    """

    mass: Floats
    height: Floats  #: of the stories, the same in every sample
    stiffness: Floats  #: with P-Δ
    damping: Floats
    coupling: Floats
    influence: Floats  #: with the hinges' hardening on its diagonal
    hinges: Floats  #: (samples, `hinges.FIELDS`, hinges) at time zero
    degrading: bool


def influence_of_drift(coupling: Floats, height: Floats) -> Floats:
    """The hinges' forces for a unit drift ratio of each story, (samples, stories, hinges)."""
    return np.cumsum(coupling[:, ::-1], axis=1)[:, ::-1] * height[:, None]


def _groups(count: int) -> int:
    return -(-count // WIDTH)


def _padded(values: Floats, *sizes: int) -> Floats:
    """With zeros after the entries of the last axes, up to these sizes."""
    out = np.zeros((*values.shape[: -len(sizes)], *sizes))
    out[tuple(map(slice, values.shape))] = values
    return out


def _packed(hinges: Floats) -> Floats:
    """(…, fields, hinges) as the kernel's rows. The hinges that fill the last group are far from any bound."""
    count = hinges.shape[-1]
    full = _padded(hinges, _groups(count) * WIDTH)
    full[..., [field.UPPER, field.PEAK_FORCE, field.REACH], count:] = 1.0
    full[..., field.LOWER, count:] = -1.0
    return full.reshape(*hinges.shape[:-1], _groups(count), WIDTH).swapaxes(-3, -2)


def _sizes(stories: int, hinges: int, samples: int, degrading: bool) -> tuple[at.Sizes, int]:
    """The sizes, and the row of the first table."""
    groups, floor_rows = _groups(hinges), _groups(2 * stories)
    scratch = at.COUNTING + max(groups, floor_rows)
    history = at.HEADER + at.VECTORS * stories + 3 * stories * (stories + 1) // 2
    offsets = at.table_offsets(stories, groups)
    sizes = at.Sizes(
        stories, groups, floor_rows, degrading, scratch, 0, active_set.memory_rows(groups), *offsets, history
    )
    return sizes._replace(memory=scratch + floor_rows + samples * sizes.table_rows), scratch + floor_rows


@functools.cache
def _driver() -> Callable[..., None]:
    return compile_driver("frame", newmark.advance)


def model(frames: Condensed, step: Floats, beta: float, limit: float) -> Model:
    """Newmark's method with a step for each sample. The model holds working memory: give it to one `run` at a time."""
    samples, n, count = frames.coupling.shape
    sizes, first = _sizes(n, count, samples, frames.degrading)
    width, h = sizes.groups * WIDTH, step[:, None, None]
    inertia = frames.mass[:, :, None] * np.eye(n) / (beta * h * h)
    flexibility = np.linalg.inv(inertia + frames.damping / (2 * beta * h) + frames.stiffness)
    movement = flexibility @ frames.coupling
    parts = (
        _packed(frames.hinges),
        _padded(influence_of_drift(frames.coupling, frames.height), width),
        _padded(frames.influence - frames.coupling.mT @ movement, width, width),
        _padded(np.concatenate([movement, frames.coupling], axis=1).mT, width, sizes.floor_rows * WIDTH),
    )
    shared = workspace(sizes.memory + WIDTH * sizes.memory_rows)
    shared.flat[: at.BETA + 1] = *sizes, beta
    shared[at.COUNTING : sizes.scratch].flat[:] = np.arange((sizes.scratch - at.COUNTING) * WIDTH)
    tables = shared[first : sizes.memory].reshape(samples, sizes.table_rows * WIDTH)
    np.concatenate([part.reshape(samples, part[0].size) for part in parts], axis=1, out=tables)

    initial = np.zeros((samples, sizes.history + width * field.HISTORY))
    initial[:, at.STEP], initial[:, at.LIMIT], initial[:, at.MARGIN] = step, limit, -1.0
    initial[:, at.TABLE] = first + sizes.table_rows * np.arange(samples)
    initial[:, floor_rows(n, at.MASS)], initial[:, floor_rows(n, at.PER_HEIGHT)] = frames.mass, 1 / frames.height
    i, j = np.tril_indices(n)
    triangles = [matrix[:, i, j] for matrix in (flexibility, frames.stiffness, frames.damping)]
    initial[:, at.HEADER + at.VECTORS * n : sizes.history] = np.concatenate(triangles, axis=1)
    initial[:, history_rows(n, count)] = frames.hinges[:, : field.HISTORY]
    return Model(_driver(), initial, shared.ravel())


def floor_rows(stories: int, vector: int) -> Ints:
    """The rows of a column that hold one of `layout`'s vectors."""
    return at.HEADER + vector * stories + np.arange(stories)


def history_rows(stories: int, hinges: int) -> Ints:
    """The rows of a column that hold the hinges' history, (`hinges.HISTORY`, hinges)."""
    start = _sizes(stories, hinges, 0, False)[0].history
    return start + field.HISTORY * np.arange(hinges) + np.arange(field.HISTORY)[:, None]


@kernel
def _settle(memory: Floats, groups: int, degrading: bool, influence: Floats, counting: Floats, fresh: bool) -> bool:
    solver = active_set.solver_at(rows(memory), groups, degrading, rows(influence), rows(counting))
    if fresh:
        solver.count[0] = 0.0
        for j in range(groups * WIDTH):
            hinge = field.hinge_at(solver.hinges, j)
            hinge[field.SIDE] = 0.0
            if degrading and hinge[field.STRENGTH] > 0.0:
                field.follow_backbone(hinge, 0.0)
    return active_set.settle(solver)


class StaticSolver:
    """Finds the hinges' rotations in one load step after another."""

    def __init__(self, count: int, degrading: bool) -> None:
        self._count, self._groups, self._degrading = count, _groups(count), degrading
        self._memory = workspace(active_set.memory_rows(self._groups))
        self._counting = np.arange(self._groups * WIDTH, dtype=float).reshape(-1, WIDTH)
        self._influence = np.zeros((self._groups * WIDTH,) * 2)
        self._fresh = True

    def use(self, influence: Floats) -> None:
        """Take this influence of the hinges on each other from now on."""
        self._influence[: self._count, : self._count] = influence
        self._fresh = True

    def settle(self, hinges: Floats) -> Floats | None:
        """The hinges, (fields, hinges), in equilibrium from their trial forces; None if no stable one is found.

        Until the next `use`, they must be those last returned, with new forces; or after None, any.
        """
        block = self._memory[: self._groups * field.FIELDS].reshape(self._groups, field.FIELDS, WIDTH)
        block[:] = _packed(hinges)
        influence = self._influence.reshape(-1, WIDTH)
        self._fresh = not _settle(self._memory, self._groups, self._degrading, influence, self._counting, self._fresh)
        return None if self._fresh else block.swapaxes(0, 1).copy().reshape(field.FIELDS, -1)[:, : self._count]
