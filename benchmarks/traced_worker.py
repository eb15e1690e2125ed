"""Times the tasks of a worker, for `tracing`. For a large study it can do only a sample of them.

With a sample of n rows, the first n rows of each case are computed, and the other blocks of the store are links to
theirs. A range of rows then holds the same values as an earlier one, so only the first few summaries of each statistic
are computed too, unless all are asked for. Every other task is done in full.
"""

import io
import os
import re
import time
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import get_worker

from quakesweep.engine.execution import filling, task

_SUMMARIES = 3  #: that are computed of each statistic, on each worker
_perform = task.perform
_integrate = filling._integrate


@dataclass
class Timing:
    seconds: float = 0.0
    measured: bool = True
    result_bytes: int = 0
    memory_mb: float = 0.0
    #: The case, the block of the sample and the share of it, for each block that the task stands for.
    blocks: list[tuple[str, int, float]] = field(default_factory=list)


@dataclass
class Log:
    sample: int | None = None
    all_summaries: bool = False
    tasks: dict[Hashable, Timing] = field(default_factory=dict)
    block_seconds: dict[tuple[str, int], float] = field(default_factory=dict)
    unpacking: dict[Hashable, float] = field(default_factory=dict)  #: by the task that made a shared input
    in_tasks: float = 0.0  #: processor seconds
    overhead: float = field(default_factory=time.process_time)  #: the rest, once the log is ended
    peak_mb: float = 0.0


_log = Log()
_summaries = defaultdict[Hashable, list[tuple[float, task.Packed]]](list)


def begin(sample: int | None, all_summaries: bool) -> None:
    global _log
    _log = Log(sample, all_summaries)
    task.perform = _timed
    filling._integrate = _sampled if sample else _integrate


def end() -> Log:
    _summaries.clear()
    _log.overhead = time.process_time() - _log.overhead - _log.in_tasks
    return _log


def _timed(requirements: task.Requirements, step: bytes, shared: bool, *inputs: task.Packed) -> task.Packed:
    entered = time.thread_time()
    worker = get_worker()
    key = worker.get_current_task()
    timing = _log.tasks[key] = Timing()
    needs = sorted(need.key for need in worker.state.tasks[key].dependencies)
    _log.peak_mb = max(_log.peak_mb, _megabytes("VmHWM"))
    Path("/proc/self/clear_refs").write_text("5")  # resets that high-water mark
    before = _megabytes("VmRSS")
    for need in needs:
        if isinstance(packed := worker.data[need], io.BytesIO):
            start = time.thread_time()
            task.unpack(packed)
            _log.unpacking[need] = max(time.thread_time() - start, _log.unpacking.get(need, 0.0))
    kind = _kind_of_summary(key, step, needs)
    if kind and len(_summaries[kind]) == _SUMMARIES:
        timing.seconds, result = _summaries[kind][len(_log.tasks) % _SUMMARIES]
        timing.measured = False
    else:
        start = time.thread_time()
        result = _perform(requirements, step, shared, *inputs)
        timing.seconds = time.thread_time() - start
        if kind:
            _summaries[kind].append((timing.seconds, result))
    timing.result_bytes = _size(result)
    timing.memory_mb = _megabytes("VmHWM") - before + sum(map(_size, inputs)) / 1e6
    _log.peak_mb = max(_log.peak_mb, _megabytes("VmHWM"))
    _log.in_tasks += time.thread_time() - entered
    return result


def _kind_of_summary(key: Any, step: bytes, needs: Sequence[Hashable]) -> Hashable | None:
    """The same for summaries that read the same values."""
    if not _log.sample or _log.all_summaries or "_summary-" not in key[0]:
        return None
    function, (*given, rows) = task.unpack(step)
    if not isinstance(rows, slice):
        return None
    return task.pack((function, given)), tuple(needs), rows.start % _log.sample, rows.stop - rows.start


def _sampled(jobs: filling.Jobs, cases: filling.Cases, name: str, blocks: Sequence[range], *_: object) -> None:
    case = cases[name]
    timing = _log.tasks[get_worker().get_current_task()]
    timing.measured = False
    for rows in blocks:
        block = rows.start // case.block_size
        source = block % -(-(_log.sample or 1) // case.block_size)
        if not case.has(case.rows_of(source)):
            start = time.thread_time()
            _integrate(jobs, cases, name, [case.rows_of(source)])
            _log.block_seconds[name, source] = time.thread_time() - start
            timing.measured = True
        if block != source:
            for variable in case.variables:
                os.link(*(case.folder.locate(case._name(variable, number)) for number in (source, block)))
        timing.blocks.append((name, source, len(rows) / len(case.rows_of(source))))


def _size(packed: task.Packed) -> int:
    if isinstance(packed, bytes):
        return len(packed)
    if isinstance(packed, tuple):
        return len(packed[0]) + sum(map(len, packed[1]))
    return len(packed.getvalue())


def _megabytes(name: str) -> float:
    (kibibytes,) = re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6
