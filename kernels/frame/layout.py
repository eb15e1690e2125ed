"""Where a frame lives: its floors in a lane's column, and its hinges and their matrices in `shared`.

A column is a header, the vectors below with a row for each floor, the lower triangles of the inverse effective
stiffness, the stiffness and the damping, and last a copy of each hinge's history.

`shared` is a header, the numbers 0, 1, 2, …, scratch, a table for each structure sample, and each lane's solver
memory. A table holds the hinges at time zero, their forces for a unit drift ratio of each story, their influence on
each other, and what a unit turn of each does to the floors: their movement, then their restoring forces.
"""

from typing import NamedTuple

from quakesweep.kernels.frame.hinges import FIELDS
from quakesweep.kernels.lanes import WIDTH

# Header of a column
STEP = 1
TABLE = 2  #: the row of `shared` where this sample's table starts
STARTED = 3  #: whether the lane's solver memory is this analysis'
MARGIN = 4  #: how far any story's drift ratio can be from `CHECKED` before a hinge needs a look
TRAVEL = 5  #: how far one is
LIMIT = 6  #: the drift ratio that counts as collapse
ROOF = 7
PEAK_ROOF = 8
HEADER = 9

# Vectors of a column
MASS = 0
PER_HEIGHT = 1
DRIFT = 2  #: ratio
VELOCITY = 3  #: relative to the ground
ACCEL = 4  #: absolute
FORCE = 5  #: restoring, with P-Δ
CHECKED = 6  #: the drift ratio at which the hinges' forces were last brought up to date
PEAK_DRIFT = 7
PEAK_ACCEL = 8
LOAD = 9
MOVE = 10
VECTORS = 11


class Sizes(NamedTuple):
    """The header of `shared`. Offsets are in rows."""

    stories: int
    groups: int  #: rows in a vector with an entry for each hinge
    floor_rows: int  #: rows in a vector with two entries for each floor
    degrading: int
    scratch: int
    memory: int
    memory_rows: int
    sway: int  #: this and the next two are within a table
    influence: int
    feedback: int
    history: int  #: within a column

    @property
    def table_rows(self) -> int:
        return self.feedback + self.groups * WIDTH * self.floor_rows


BETA = len(Sizes._fields)  #: Newmark's β follows the sizes
COUNTING = 2  #: the row where 0, 1, 2, … starts


def table_offsets(stories: int, groups: int) -> tuple[int, int, int]:
    sway = groups * FIELDS
    return sway, sway + stories * groups, sway + (stories + groups * WIDTH) * groups
