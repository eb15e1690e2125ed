"""Feeds analyses through several rows of lanes at once, in segments of equal length.

It serves models whose step is so cheap that `driver` would cost as much as the step. It differs in these ways.

- Several groups of lanes are in flight, so that the step of a low building need not wait for the one before.
- Every lane advances by a whole segment. Zeros before a record make it end where a segment does. Its first sample is
  halved, so that the step from the last zero adds no impulse.
- A step takes one sample of the ground, and leaves the state at the time of that sample.
- A model may be shaken in two directions, and may work in single precision.

A model is one function, ``advance(work, shared, ground, steps, groups)``. `work` has the rows of each group in turn,
starting with its `OUTCOME`. `ground` has `SEGMENT` rows for each direction of each group.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quakesweep.kernels.driver import OUTCOME, RUNNING, Queue
from quakesweep.kernels.jit import Floats, Ints, inline, kernel
from quakesweep.kernels.lanes import ROW_BYTES, Rows, workspace
from quakesweep.kernels.registers import POINTERS
from quakesweep.kernels.segments.transpose import BLOCK, read_block
from quakesweep.kernels.tail import Tail, has_ended

SEGMENT = 32  #: steps
_UNUSED = -1  # in place of an analysis: the lane has not had one yet
_IDLE = -2  # none is left for it

SegmentAdvance = Callable[[Rows, Ints, Rows, int, int], None]


class SegmentDriver(NamedTuple):
    drive: Callable[..., None]
    row_bytes: int


class SegmentModel(NamedTuple):
    """A compiled model with its data."""

    driver: SegmentDriver
    initial: Floats  #: (columns, rows): a group's rows at rest, in the precision of the work
    shared: Ints  #: whatever is the same in every lane
    ground_unit: Floats  #: by column: a factor on the ground acceleration
    groups: int = 1  #: how many should be in flight
    directions: int = 1  #: with two, the second half of the queue's ground is laid out like the first
    tail: Tail | None = None


class _Slots(NamedTuple):
    """What the driver knows of each lane of each group."""

    analysis: Ints
    position: Ints  #: the next sample of its record; negative among the zeros before it
    plain_until: Ints  #: up to this position, a segment lies within the record and needs no attention
    addresses: Ints  #: (direction and slot): where the samples of this segment are
    edges: Floats  #: (direction and slot, sample): the samples of a segment that is not plain
    seen: Floats  #: see `has_ended`
    opening: Floats  #: by analysis: the factor on its first sample


class _Outputs(NamedTuple):
    keep: Ints
    final: Floats  #: in the precision of the work
    place: Ints  #: by analysis: its row of `final`
    watch: Ints
    history: Floats
    stride: int


def run(
    model: SegmentModel, queue: Queue, keep: Ints, watch: Ints | None = None, stride: int = 1
) -> tuple[Floats, Floats]:
    """As `driver.run`, but the final rows keep the precision of the work."""
    count = len(queue.first)
    segment = SEGMENT
    samples = 0
    if watch is None:
        watch = np.zeros(0, np.int64)
    else:
        segment = 1
        samples = int(queue.steps.max()) // stride + 1
    final = np.empty((count, keep.size), model.initial.dtype)
    history = np.full((count, samples, watch.size), np.nan)
    outputs = _Outputs(keep.ravel(), final, np.arange(count), watch.ravel(), history, stride)
    _drive(model, queue, np.full(count, 0.5), outputs, segment)
    return final.reshape(count, *keep.shape), history.reshape(count, samples, *watch.shape)


def run_in_place(model: SegmentModel, queue: Queue, start: Ints) -> None:
    """As `driver.run_in_place`, for analyses that have come to the step `start`, or have not begun if that is 0.

    One that has begun must have a whole number of segments left.
    """
    taken = np.where(start > 0, start + 1, 0)
    samples = np.where(queue.steps > 0, queue.steps + 1 - taken, 0)
    rest = queue._replace(first=queue.first + taken, steps=samples - 1)
    every_row = np.arange(model.initial.shape[1])
    outputs = _Outputs(every_row, model.initial, queue.column, np.zeros(0, np.int64), np.empty((0, 0, 0)), 1)
    _drive(model, rest, np.where(taken > 0, 1.0, 0.5), outputs, SEGMENT)


def _drive(model: SegmentModel, queue: Queue, opening: Floats, outputs: _Outputs, segment: int) -> None:
    """`opening` is each analysis's factor on its first sample."""
    tail = model.tail or Tail.none(len(model.initial))
    tail = tail._replace(interval=-(-tail.interval // SEGMENT) * SEGMENT)
    queue = queue._replace(ground=np.ascontiguousarray(queue.ground, np.float64))
    queue = queue._replace(scale=queue.scale * model.ground_unit[queue.column])

    dtype = model.initial.dtype
    row_bytes = model.driver.row_bytes
    width = row_bytes // dtype.itemsize
    groups = min(model.groups, -(-len(queue.first) // width))
    slots = _empty_slots(groups * width, model.directions, tail, opening)
    work = workspace(groups * model.initial.shape[1], dtype, row_bytes)
    ground = workspace(groups * model.directions * SEGMENT, dtype, row_bytes)
    scales = workspace(groups, dtype, row_bytes)
    model.driver.drive(queue, model.initial, model.shared, tail, slots, outputs, work, ground, scales, segment)


def _empty_slots(count: int, directions: int, tail: Tail, opening: Floats) -> _Slots:
    return _Slots(
        analysis=np.full(count, _UNUSED),
        position=np.zeros(count, np.int64),
        plain_until=np.zeros(count, np.int64),
        addresses=np.zeros(directions * count, np.int64),
        edges=np.zeros((directions * count, SEGMENT)),
        seen=np.zeros((count, 3, len(tail.values) + len(tail.terms))),
        opening=opening,
    )


@inline
def _goes_on(queue: Queue, tail: Tail, slots: _Slots, outputs: _Outputs, work: Floats, slot: int) -> bool:
    """Whether the analysis in this slot needs another segment. `work` has the rows of its group."""
    lane = slot % work.shape[1]
    if work[OUTCOME, lane] != RUNNING:
        return False
    j = slots.analysis[slot]
    time = slots.position[slot] - 1
    if len(outputs.watch) and 0 <= time <= queue.steps[j] and time % outputs.stride == 0:
        for k in range(len(outputs.watch)):
            outputs.history[j, time // outputs.stride, k] = work[outputs.watch[k], lane]
    after = time - queue.steps[j]
    if after < 0:
        return True
    interval = tail.interval[queue.column[j]]
    if interval == 0:
        return False
    if after % interval:
        return True
    return not has_ended(tail, queue.column[j], after // interval, work, lane, slots.seen[slot])


@inline
def _find_samples(queue: Queue, slots: _Slots, slot: int, segment: int) -> None:
    """Set the addresses of the next segment."""
    j = slots.analysis[slot]
    position = slots.position[slot]
    count = len(slots.analysis)
    directions = len(slots.addresses) // count
    first = 0
    samples = 0
    if j >= 0:
        first = queue.first[j]
        samples = queue.steps[j] + 1
    plain = segment == SEGMENT and 0 < position < samples
    slots.plain_until[slot] = position
    if plain:
        slots.plain_until[slot] = samples
    for direction in range(directions):
        place = direction * count + slot
        start = first + direction * (len(queue.ground) // directions) + position
        if plain:
            slots.addresses[place] = np.int64(queue.ground.ctypes.data) + 8 * start
            continue
        slots.addresses[place] = np.int64(slots.edges.ctypes.data) + 8 * SEGMENT * place
        for s in range(segment):
            slots.edges[place, s] = 0.0
        for s in range(max(-position, 0), min(samples - position, segment)):
            slots.edges[place, s] = queue.ground[start + s]
        if j >= 0 and -segment < position <= 0:
            slots.edges[place, -position] *= slots.opening[j]


@inline
def _attend(
    queue: Queue,
    initial: Floats,
    tail: Tail,
    slots: _Slots,
    outputs: _Outputs,
    work: Floats,
    scales: Floats,
    slot: Any,
    waiting: int,
    segment: int,
) -> int:
    """Prepare a slot's next segment, with a new analysis if its own has ended. Returns the next one that is waiting."""
    group, lane = divmod(slot, work.shape[1])
    size = initial.shape[1]
    own = work[group * size : (group + 1) * size]
    while True:
        j = slots.analysis[slot]
        if j >= 0:
            if _goes_on(queue, tail, slots, outputs, own, slot):
                break
            place = np.uint64(outputs.place[j])
            for k in range(len(outputs.keep)):
                outputs.final[place, k] = own[np.uint64(outputs.keep[k]), lane]
        if waiting == len(queue.first):  # an idle lane holds a building at rest
            for k in range(size):
                own[k, lane] = initial[0, k]
            slots.analysis[slot] = _IDLE
            break
        source = np.uint64(queue.column[waiting])
        for k in range(size):
            own[k, lane] = initial[source, k]
        scales[group, lane] = queue.scale[waiting]
        slots.analysis[slot] = waiting
        slots.position[slot] = -(-(queue.steps[waiting] + 1) % segment)
        waiting += 1
    _find_samples(queue, slots, slot, segment)
    return waiting


def compile_driver(variant: str, advance: SegmentAdvance, row_bytes: int = ROW_BYTES) -> SegmentDriver:
    """The driver for one model, on whole or half rows. `variant` names it in the cache."""
    pointer = POINTERS[row_bytes]

    def drive(
        queue: Queue,
        initial: Floats,
        shared: Ints,
        tail: Tail,
        slots: _Slots,
        outputs: _Outputs,
        work: Floats,
        ground: Floats,
        scales: Floats,
        segment: int,
    ) -> None:
        groups, width = scales.shape
        count = groups * width
        directions = len(slots.addresses) // count
        analysis, position, plain_until, addresses = slots[:4]
        waiting = 0
        while True:
            busy = False
            for group in range(groups):
                for lane in range(width):
                    slot = np.uint64(group * width + lane)
                    running = work[np.uint64(group * initial.shape[1] + OUTCOME), lane] == RUNNING
                    if running and position[slot] < plain_until[slot]:
                        addresses[slot] += 8 * SEGMENT
                        if directions == 2:
                            addresses[slot + np.uint64(count)] += 8 * SEGMENT
                        busy = True
                    elif analysis[slot] != _IDLE:
                        waiting = _attend(
                            queue, initial, tail, slots, outputs, work, scales, np.int64(slot), waiting, segment
                        )
                        busy |= analysis[slot] >= 0
                    position[slot] += segment
            if not busy:
                return
            for group in range(groups):
                for direction in range(directions):
                    target = pointer(ground) + (group * directions + direction) * SEGMENT
                    first = direction * count + group * width
                    for offset in range(0, segment, BLOCK):
                        read_block(target + offset, addresses, first, offset, pointer(scales)[group])
            advance(pointer(work), shared, pointer(ground), segment, groups)

    return SegmentDriver(kernel(drive, variant, allocates=False), row_bytes)
