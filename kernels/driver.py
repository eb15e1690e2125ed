"""Feeds any number of analyses through the lanes of a model.

A model is one function, ``advance(work, shared, ground, steps)``:

- `work` (`Rows`) has one column for each lane, holding all of that analysis: properties, state and peaks. Row
  `OUTCOME` is the model's verdict so far, `RUNNING`, `COLLAPSED` or `NOT_CONVERGED`; the others are its own.
- `shared` is a flat float array of whatever is the same in every lane, such as sizes and matrices.
- `ground` (`Rows`) has the ground acceleration now in row 0 and at the end of step s in row s + 1.

The driver advances all lanes a segment at a time. A lane that has finished, collapsed or failed takes the next
analysis, so records may differ in length and nothing is spent on a building that has fallen. A model with a `tail`
goes on after its record, with the ground at rest, until the building has settled.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quakesweep.kernels.jit import Floats, Ints, inline, kernel
from quakesweep.kernels.lanes import WIDTH, Rows, rows, workspace
from quakesweep.kernels.tail import Tail, has_ended

OUTCOME = 0
RUNNING = 0.0
COLLAPSED = 2.0
NOT_CONVERGED = 3.0
SEGMENT = 128
_UNUSED = -1  # in place of an analysis: the lane has not had one yet
_IDLE = -2  # none is left for it

Advance = Callable[[Rows, Floats, Rows, int], None]


class Queue(NamedTuple):
    """The analyses to run. All but `ground` have one entry for each."""

    ground: Floats  #: the records end to end, sampled at the integration step
    first: Ints  #: where its record starts in `ground`
    steps: Ints
    scale: Floats
    column: Ints  #: which of the initial columns it starts from

    def select(self, chosen: Ints | slice) -> "Queue":
        return Queue(self.ground, self.first[chosen], self.steps[chosen], self.scale[chosen], self.column[chosen])


class Model(NamedTuple):
    """A compiled model with its data."""

    driver: Callable[..., None]
    initial: Floats  #: (columns, rows): `work` at time zero, for each structure sample and step
    shared: Floats
    tail: Tail | None = None


def run(model: Model, queue: Queue, keep: Ints, watch: Ints | None = None, stride: int = 1) -> tuple[Floats, Floats]:
    """Run every analysis in the queue.

    Returns
    -------
    final : (analyses, *keep.shape)
        The rows `keep` of each analysis when it ended.
    history : (analyses, samples, *watch.shape)
        The rows `watch` at time zero and every `stride` steps; NaN once an analysis or its record has ended.
    """
    count = len(queue.first)
    segment = SEGMENT
    samples = 0
    if watch is None:
        watch = np.zeros(0, np.int64)
    else:
        segment = stride
        samples = int(queue.steps.max()) // stride + 1
    final = np.empty((count, keep.size))
    history = np.full((count, samples, watch.size), np.nan)
    _drive(model, queue, segment, keep.ravel(), final, np.arange(count), watch.ravel(), history)
    return final.reshape(count, *keep.shape), history.reshape(count, samples, *watch.shape)


def run_in_place(model: Model, queue: Queue) -> None:
    """Run analyses that each have their own column of `model.initial`, and leave each column as its analysis ended."""
    every_row = np.arange(model.initial.shape[1])
    no_history = (np.zeros(0, np.int64), np.empty((0, 0, 0)))
    _drive(model, queue, SEGMENT, every_row, model.initial, queue.column, *no_history)


def _drive(model: Model, queue: Queue, segment: int, *outputs: Floats | Ints) -> None:
    initial = np.ascontiguousarray(model.initial)
    tail = model.tail or Tail.none(len(model.initial))
    model.driver(*queue, initial, model.shared, tail, workspace(initial.shape[1]), workspace(segment + 1), *outputs)


@inline
def _copy_rows(work: Floats, lane: int, wanted: Ints, target: Floats, place: int) -> None:
    for k in range(len(wanted)):
        target[place, k] = work[np.uint64(wanted[k]), lane]


@inline
def _fill_lane(work: Floats, lane: int, initial: Floats, column: int) -> None:
    for k in range(len(work)):
        work[k, lane] = initial[column, k]


def compile_driver(variant: str, advance: Advance) -> Callable[..., None]:
    """The driver for one model. `variant` names it in the cache."""

    def drive(
        ground: Floats,
        first: Ints,
        steps: Ints,
        scale: Floats,
        column: Ints,
        initial: Floats,
        shared: Floats,
        tail: Tail,
        work: Floats,
        buffer: Floats,
        keep: Ints,
        final: Floats,
        place: Ints,
        watch: Ints,
        history: Floats,
    ) -> None:
        segment = len(buffer) - 1
        held = np.full(WIDTH, _UNUSED)  # the analysis in each lane
        done = np.zeros(WIDTH, np.int64)
        stop = np.zeros(WIDTH, np.int64)  # the end of its record, and then the next look at its tail
        seen = np.zeros((WIDTH, 3, len(tail.values) + len(tail.terms)))
        waiting = 0
        while True:
            span = segment
            busy = False
            for lane in range(WIDTH):
                while held[lane] != _IDLE:
                    j = held[lane]
                    if j >= 0:
                        running = work[OUTCOME, lane] == RUNNING
                        interval = tail.interval[column[j]]
                        if running and len(watch) and done[lane] % segment == 0 and done[lane] <= steps[j]:
                            _copy_rows(work, lane, watch, history[j], done[lane] // segment)
                        if running and interval and done[lane] == stop[lane]:
                            looks = (done[lane] - steps[j]) // interval
                            if not has_ended(tail, column[j], looks, work, lane, seen[lane]):
                                stop[lane] += interval
                        if running and done[lane] < stop[lane]:
                            span = min(span, stop[lane] - done[lane])
                            if len(watch):
                                span = min(span, segment - done[lane] % segment)
                            busy = True
                            break
                        _copy_rows(work, lane, keep, final, place[j])
                    done[lane] = 0
                    if waiting == len(first):  # an idle lane holds a building at rest
                        _fill_lane(work, lane, initial, 0)
                        held[lane] = _IDLE
                    else:
                        _fill_lane(work, lane, initial, column[waiting])
                        held[lane] = waiting
                        stop[lane] = steps[waiting]
                        waiting += 1
            if not busy:
                return
            for lane in range(WIDTH):
                j = held[lane]
                if j >= 0 and done[lane] < steps[j]:
                    start = np.uint64(first[j] + done[lane])
                    factor = scale[j]
                    for s in range(np.uint64(span + 1)):
                        buffer[s, lane] = factor * ground[start + s]
                else:
                    for s in range(np.uint64(span + 1)):
                        buffer[s, lane] = 0.0
                done[lane] += span
            advance(rows(work), shared, rows(buffer), span)

    return kernel(drive, variant)
