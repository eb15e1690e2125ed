"""Leaves out the steps of an IDA that can be known from one elastic analysis of the record.

Until a story yields, the response at any scale is the elastic one, scaled. So each analysis starts from the last
checkpoint before its first yield.

Afterwards, and for as long as nothing yields again, it is the sum of three parts: the drifts at rest, the scaled
elastic response, and a free vibration. The second is known, and no complex mode of the third can grow from step to
step. That bounds all that is to come. An analysis stops once the bounds show that it will neither yield nor pass any of
its peaks. Peaks and drifts at rest are then those of the whole record, to rounding; the last state is not the one at
the record's end. The elastic analysis includes the tail.

It serves stories of elastoplastic elements. An integrator describes its model to it with an `Elastoplastic`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quakesweep.kernels.driver import OUTCOME, RUNNING, Queue
from quakesweep.kernels.jit import Floats, Ints, inline, kernel
from quakesweep.kernels.tail import Tail
from quakesweep.kernels.types import Flags

CHECKPOINTS = 24
#: The elastic analysis pays only for a record that has this many others.
FEWEST_SHARING = 4
_AT_ONCE = 2048  # analyses: their columns then stay in the processor's cache
_NEVER_REACHED = 1e30
_SAFETY = 1 + 1e-4  # on the bounds, for the rounding of eigenvectors that may be nearly parallel


class StoryRows(NamedTuple):
    """Rows of a column. The outputs are each drift, each acceleration, the roof and, if tracked, each velocity."""

    linear: Ints  #: by story: the linear part of its stiffness
    limit: Ints  #: the drift that counts as collapse
    stiffness: Ints  #: (element, story). The element's strength is in the next row
    force: Ints  #: (element, story)
    moving: Ints  #: all that moves. It starts with the rows that fix a free vibration, and they with the drifts
    peaks: Ints  #: of the outputs


class FreeModes(NamedTuple):
    """The complex modes of each column's elastic free vibration."""

    amplitudes: Floats  #: (column, row that fixes it, real and imaginary part of each mode in turn)
    outputs: Floats  #: (column, mode, output): their sizes. NaN if the column's modes give no bound

    @classmethod
    def of(cls, shapes: Floats, outputs: Floats, growing: Flags) -> "FreeModes":
        """From the modes' values on (column, row, mode) and on (column, output, mode)."""
        doubtful = (growing | (np.linalg.cond(shapes) > 1e9))[:, None, None]  # unstable, or critically damped
        inverse = np.linalg.inv(np.where(doubtful, np.eye(shapes.shape[1]), shapes)).astype(complex)
        sizes = np.where(doubtful, np.nan, np.abs(outputs))
        return cls(np.ascontiguousarray(inverse.swapaxes(1, 2)).view(float), np.ascontiguousarray(sizes.swapaxes(1, 2)))


#: ``(columns, queue, start, tail)``: take the columns of the queue from the step `start` to its `steps`, in place.
Leg = Callable[[Floats, Queue, Ints, Tail | None], None]


class Elastoplastic(NamedTuple):
    """A model, as the shortcut needs it."""

    initial: Floats
    tail: Tail | None
    rows: StoryRows
    free_modes: Callable[[], FreeModes]
    run_leg: Leg
    grain: int = 1  #: a leg ends a whole number of times so many steps before the end of its record


class _Elastic(NamedTuple):
    """The elastic response of each record at unit scale."""

    marks: Ints  #: (checkpoint, record): its step
    state: Floats  #: (checkpoint, record, moving row)
    earlier: Floats  #: (checkpoint, record, output): peaks up to there
    later: Floats  #: and from there on
    finished: Flags  #: by record


def _sharing(queue: Queue) -> tuple[Ints, Ints, Ints]:
    """Of each record on each column: one of its analyses; by analysis, which it is; and how many it has."""
    key = queue.first * (queue.column.max() + 1) + queue.column
    _, member, record, count = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    return member, record, count


def pays(queue: Queue) -> bool:
    """Whether it would leave out any step."""
    return bool(_sharing(queue)[2].max() >= FEWEST_SHARING)


def run(model: Elastoplastic, queue: Queue, keep: Ints) -> Floats:
    """The rows `keep` at the end of each analysis."""
    member, record, sharing = _sharing(queue)
    records = queue.select(member)
    elastic = _elastic(model, records)
    rows = model.rows
    first_yield = (model.initial[:, rows.stiffness + 1] / model.initial[:, rows.stiffness]).min(axis=1)
    reach = np.ascontiguousarray(np.minimum(first_yield, model.initial[:, rows.limit])[records.column], float)
    shared = (sharing >= FEWEST_SHARING) & elastic.finished
    modes = model.free_modes()

    final = np.empty((len(record), *keep.shape), model.initial.dtype)
    space = np.empty((min(len(record), _AT_ONCE), model.initial.shape[1]), model.initial.dtype)
    for first in range(0, len(record), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        some = queue.select(part)
        source = record[part]
        columns = space[: len(source)]
        tail = model.tail and model.tail.select(some.column)
        here, there = _start(columns, model.initial, rows, some, source, shared, elastic, reach)
        active = np.flatnonzero(here < CHECKPOINTS)
        while len(active):
            start, stop = (elastic.marks[checkpoint[active], source[active]] for checkpoint in (here, there))
            last = tail and tail._replace(interval=tail.interval * (there == CHECKPOINTS))
            model.run_leg(columns, some.select(active)._replace(steps=stop, column=active), start, last)
            active = active[(columns[active, OUTCOME] == RUNNING) & (there[active] < CHECKPOINTS)]
            active = active[~_settled(columns, rows, active, some, source, there, elastic, modes)]
            here = there
            there = np.minimum(there + 2, CHECKPOINTS)
        final[part] = columns.take(keep, axis=1)
    return final


def _elastic(model: Elastoplastic, queue: Queue) -> _Elastic:
    rows = model.rows
    count = len(queue.first)
    marks = np.arange(CHECKPOINTS + 1)[:, None] * queue.steps // CHECKPOINTS
    marks = np.maximum(marks - (marks - queue.steps) % model.grain, 0)
    state = np.zeros((CHECKPOINTS + 1, count, len(rows.moving)))
    earlier = np.zeros((CHECKPOINTS + 1, count, len(rows.peaks)))
    later = np.zeros_like(earlier)
    columns = model.initial[queue.column]
    columns[:, rows.stiffness + 1] = _NEVER_REACHED
    columns[:, rows.limit] = _NEVER_REACHED
    at_unit_scale = queue._replace(scale=np.ones(count), column=np.arange(count))
    for c in range(CHECKPOINTS):
        tail = None
        if model.tail and c == CHECKPOINTS - 1:
            tail = model.tail.select(queue.column)
        model.run_leg(columns, at_unit_scale._replace(steps=marks[c + 1]), marks[c], tail)
        state[c + 1] = columns.take(rows.moving, axis=1)
        later[c] = columns.take(rows.peaks, axis=1)
        earlier[c + 1] = np.maximum(earlier[c], later[c])
        columns[:, rows.peaks] = 0.0
    for c in range(CHECKPOINTS - 1, -1, -1):
        later[c] = np.maximum(later[c], later[c + 1])
    return _Elastic(marks, state, earlier, later, columns[:, OUTCOME] == RUNNING)


@inline
def _yields(peaks: Floats, checkpoint: int, record: int, size: float, reach: Floats) -> bool:
    for i in range(reach.shape[1]):  # noqa: SIM110
        if size * peaks[checkpoint, record, i] >= reach[record, i]:
            return True
    return False


@kernel
def _start(
    columns: Floats,
    initial: Floats,
    rows: StoryRows,
    queue: Queue,
    record: Ints,
    shared: Flags,
    elastic: _Elastic,
    reach: Floats,
) -> tuple[Ints, Ints]:
    """Fill in each analysis's column at the last checkpoint before a story's drift comes to `reach`.

    Returns that checkpoint, and the first one at which the analysis may have settled.
    """
    last = len(elastic.marks) - 1
    here = np.zeros(len(record), np.int64)
    there = np.full(len(record), last)
    for j in range(len(record)):
        r = record[j]
        scale = queue.scale[j]
        column = columns[j]
        source = initial[queue.column[j]]
        if shared[r]:
            while here[j] < last and not _yields(elastic.earlier, here[j] + 1, r, abs(scale), reach):
                here[j] += 1
            quiet = here[j]
            while quiet < last and _yields(elastic.later, quiet, r, abs(scale), reach):
                quiet += 1
            there[j] = min(quiet + 1, last)
        for k in range(len(column)):
            column[k] = source[k]
        state = elastic.state[here[j], r]
        for k in range(len(state)):
            column[np.uint64(rows.moving[k])] = scale * state[k]
        peaks = elastic.earlier[here[j], r]
        for k in range(len(peaks)):
            column[np.uint64(rows.peaks[k])] = abs(scale) * peaks[k]
    return here, there


@inline
def _rest_and_room(column: Floats, rows: StoryRows, story: int) -> tuple[float, float]:
    """A story's drift at rest, and how far it can swing about that without yielding."""
    drift = float(column[rows.moving[story]])
    stiffness = float(column[rows.linear[story]])
    force = stiffness * drift
    low = -np.inf
    high = np.inf
    for element in range(len(rows.force)):
        k = column[rows.stiffness[element, story]]
        q = column[rows.stiffness[element, story] + 1]
        z = column[rows.force[element, story]]
        stiffness = stiffness + k
        force = force + z
        low = max(low, drift - (q + z) / k)
        high = min(high, drift + (q - z) / k)
    rest = drift - force / stiffness
    return rest, min(rest - low, high - rest)


@inline
def _all_positive(values: Floats) -> bool:
    positive = True
    for k in range(len(values)):
        positive &= values[k] > 0
    return positive


@kernel
def _settled(
    columns: Floats,
    rows: StoryRows,
    active: Ints,
    queue: Queue,
    record: Ints,
    checkpoint: Ints,
    elastic: _Elastic,
    modes: FreeModes,
) -> Flags:
    """Whether each active column is certain to stay elastic and within its peaks."""
    n = len(rows.linear)
    settled = np.zeros(len(active), np.bool_)
    free = np.empty(modes.amplitudes.shape[1])
    parts = np.empty(modes.amplitudes.shape[2])
    room = np.empty(len(rows.peaks))  # for the free vibration, in each output
    for place, j in enumerate(active):
        column = columns[j]
        scale = queue.scale[j]
        forced = elastic.state[checkpoint[j], record[j]]
        later = elastic.later[checkpoint[j], record[j]]
        for k in range(len(room)):
            room[k] = column[np.uint64(rows.peaks[k])]
        for k in range(len(free)):
            free[k] = column[np.uint64(rows.moving[k])] - scale * forced[k]
        roof = 0.0
        for i in range(n):
            rest, swing = _rest_and_room(column, rows, i)
            room[i] = min(swing, room[i] - abs(rest))
            free[i] -= rest
            roof += rest
        room[2 * n] -= abs(roof)
        for k in range(len(room)):
            room[k] -= _SAFETY * abs(scale) * later[k]
        if not _all_positive(room):
            continue
        amplitudes = modes.amplitudes[queue.column[j]]
        outputs = modes.outputs[queue.column[j]]
        parts[:] = 0.0
        for i in range(len(free)):
            value = free[i]
            for k in range(len(parts)):
                parts[k] += amplitudes[i, k] * value
        for mode in range(len(outputs)):
            amplitude = _SAFETY * np.sqrt(parts[2 * mode] ** 2 + parts[2 * mode + 1] ** 2)
            for k in range(len(room)):
                room[k] -= outputs[mode, k] * amplitude
        settled[place] = _all_positive(room)
    return settled
