"""The elastic frame, condensed to its floor displacements and the plastic rotations of its hinges.

Moments and rotations are positive anticlockwise, on the member's end. Within a story, members are numbered columns
first, then the beams of the floor above, each from left to right. End 0 is a column's foot or a beam's left end.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakesweep.kernels.jit import Floats, Ints

Table = tuple[tuple[float, ...], ...]


class Places(NamedTuple):
    """Where each hinge is, counting from 0. They are in order of story."""

    story: Ints
    member: Ints
    end: Ints


@dataclass(frozen=True)
class Skeleton:
    """All that determines the elastic frame. Tables are by story, then member or column line."""

    height: tuple[float, ...]
    bays: tuple[float, ...]
    flexural: Table  #: EI of every member
    axial: Table  #: EA of the columns
    beam_load: tuple[float, ...]
    column_load: tuple[float, ...]
    hinges: str

    @classmethod
    def of(
        cls,
        height: ArrayLike,
        bays: ArrayLike,
        flexural: Floats,
        axial: Floats,
        beam_load: ArrayLike = 0.0,
        column_load: ArrayLike = 0.0,
        hinges: str = "none",
    ) -> "Skeleton":
        def row(values: ArrayLike, count: int) -> tuple[float, ...]:
            return tuple(np.broadcast_to(values, count).tolist())

        n, lines = axial.shape
        ei, ea = (tuple(map(tuple, table.tolist())) for table in (flexural, axial))
        return cls(row(height, n), row(bays, lines - 1), ei, ea, row(beam_load, n), row(column_load, n), hinges)

    @property
    def lines(self) -> int:
        return len(self.bays) + 1

    @property
    def lengths(self) -> Floats:
        return np.array([(*[height] * self.lines, *self.bays) for height in self.height])

    def places(self) -> Places:
        hinged = np.full((len(self.height), 2 * self.lines - 1, 2), self.hinges != "none")
        if self.hinges == "beams-and-bases":
            hinged[1:, : self.lines] = hinged[0, : self.lines, 1] = False
        return Places(*np.nonzero(hinged))


class Elastic(NamedTuple):
    """Frames on a leading axis of samples, in terms of floor displacements u and hinge rotations θ.

    Under λ times the gravity loads, and without P-Δ, the floors resist with ``stiffness·u − coupling·θ − λ·sway`` and
    the hinges carry ``couplingᵀ·u − influence·θ + λ·moments``.
    """

    stiffness: Floats
    coupling: Floats
    influence: Floats
    sway: Floats
    moments: Floats
    compression: Floats  #: (samples, stories, lines): of the columns under gravity
    hinge_stiffness: Floats  #: 6EI/L of each hinge's member


def _kinematics(frame: Skeleton) -> tuple[Floats, Floats, Floats]:
    """Members' end rotations from their chords, and columns' stretch, for each degree of freedom; and the loads.

    The degrees of freedom are the floor displacements, then each joint's rise and rotation.
    """
    n, lines = len(frame.height), frame.lines
    rise = n + 2 * np.arange(n * lines).reshape(n, lines)
    turn, size = rise + 1, n + 2 * n * lines
    bending, stretch, load = np.zeros((n, 2 * lines - 1, 2, size)), np.zeros((n, lines, size)), np.zeros(size)
    for story, height in enumerate(frame.height):
        for line in range(lines):
            column = bending[story, line]
            column[:, story], column[1, turn[story, line]] = 1 / height, 1
            stretch[story, line, rise[story, line]] = 1
            if story:
                column[:, story - 1], column[0, turn[story - 1, line]] = -1 / height, 1
                stretch[story, line, rise[story - 1, line]] = -1
        load[rise[story]] -= frame.column_load[story]
        for bay, span in enumerate(frame.bays):
            beam, ends = bending[story, lines + bay], slice(bay, bay + 2)
            beam[:, rise[story, ends]], beam[[0, 1], turn[story, ends]] = (1 / span, -1 / span), 1
            load[rise[story, ends]] -= frame.beam_load[story] * span / 2
    load -= np.einsum("sme,smed->d", _fixed_end_moments(frame), bending)
    return bending, stretch, load


def _fixed_end_moments(frame: Skeleton) -> Floats:
    moments = np.array(frame.beam_load)[:, None] * frame.lengths**2 / 12
    moments[:, : frame.lines] = 0
    return moments[..., None] * [1, -1]


def condense(frame: Skeleton, factor: Floats) -> Elastic:
    """The frames whose members have `factor`, (samples, stories), times the stiffness."""
    samples, n = factor.shape
    bending, stretch, load = _kinematics(frame)
    story, member, end = frame.places()
    flexural = factor[..., None] * (np.array(frame.flexural) / frame.lengths)
    axial = factor[..., None] * (np.array(frame.axial) / np.array(frame.height)[:, None])
    moments = flexural[..., None, None] * (4 * bending + 2 * bending[:, :, ::-1])
    tension = (axial[..., None] * stretch).reshape(samples, -1, len(load))
    whole = bending.reshape(-1, len(load)).T @ moments.reshape(samples, -1, len(load))
    whole += stretch.reshape(-1, len(load)).T @ tension
    at_hinges, of_hinges = moments[:, story, member, end], flexural[:, story, member]
    same_member = (story[:, None] == story) & (member[:, None] == member)
    own = of_hinges[..., None] * (2.0 * same_member + 2 * np.eye(len(story)))

    # The joints' movement under a unit displacement of each floor, a unit rotation of each hinge, and gravity
    joint_load = np.broadcast_to(load[n:, None], (samples, len(load) - n, 1))
    causes = np.concatenate([-whole[:, n:, :n], at_hinges[..., n:].mT, joint_load], axis=2)
    joints = np.linalg.solve(whole[:, n:, n:], causes)
    on_floors, on_hinges = whole[:, :n, n:] @ joints, at_hinges[..., n:] @ joints
    stiffness, influence = whole[:, :n, :n] + on_floors[..., :n], own - on_hinges[..., n:-1]
    return Elastic(
        stiffness=(stiffness + stiffness.mT) / 2,
        coupling=(at_hinges[..., :n] + on_hinges[..., :n]).mT,
        influence=(influence + influence.mT) / 2,
        sway=-on_floors[..., -1],
        moments=_fixed_end_moments(frame)[story, member, end] + on_hinges[..., -1],
        compression=-(tension[..., n:] @ joints[..., -1:]).reshape(samples, n, frame.lines),
        hinge_stiffness=6 * of_hinges,
    )


@functools.lru_cache(maxsize=8)
def nominal(frame: Skeleton) -> Elastic:
    """The frame as given, as one sample."""
    elastic = condense(frame, np.ones((1, len(frame.height))))
    for array in elastic:
        array.flags.writeable = False
    return elastic
