"""Where a shear building lives in a lane's column, for central differences.

The column is a header, a record of rows for each story, and one more row. Then come the damping matrix, if it is full,
and the bank of devices, if there is one. A story's record ends with its spring's state and parameters.

Velocities are kept times the step h, and accelerations times h², so that all are lengths.
"""

# Header, after the driver's OUTCOME
STEP_SQUARED = 1
DRAG = 2  #: a₀h / (1 + a₀h/2), for the damping that is proportional to mass
ROOF = 3  #: displacement
PEAK_ROOF = 4
HEADER = 5

# Story
UNDER = 0  #: the movement of the floor under it in the coming step. That of the roof follows the last story
DRIFT = 1
DELTA = 2  #: the change of the drift in the last step
PEAK_DRIFT = 3
PEAK_ACCEL = 4
PER_MASS = 5  #: h² / (m·(1 + a₀h/2))
LINEAR = 6  #: linear part of the story stiffness, less the P-Δ stiffness
DASHPOT = 7  #: across the story, times 1.5/h
LIMIT = 8  #: the drift that counts as collapse
ACCEL = 9  #: of the floor above, absolute. It is written at the end of a segment
VELOCITY = 10  #: of that floor, absolute, half a step later. It is tracked only on request
PEAK_VELOCITY = 11
RATE = 12  #: with a full damping matrix: the extrapolated velocity of the drift, over 1.5
VISCOUS = 13  #: and the story shear that the matrix gives
FORCE = 14  #: the spring's state starts here, with z

# What is the same in every lane, for each direction in turn
LEVELS = 0
SIZE = 1  #: of a story's record
ROWS = 2  #: of the column
VELOCITIES = 3  #: 1 if they are tracked
MATRIX = 4  #: the first row of the damping matrix, or 0
BANK = 5  #: the first row of the bank, or 0
BASE = 6  #: the row with the movement that the roof's is measured from
BEARINGS = 7  #: the first row of coupled bearings, or 0
SHARED = 8
