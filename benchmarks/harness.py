"""Timing, and the form of a benchmark's result."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import psutil

from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.structures.response import Analyses
from quakesweep.workflows import load_study
from quakesweep.workflows.cli.commands.example import EXAMPLES


def demo_motions(count: int) -> MotionBatch:
    """The first of the demo's, each starting from zero acceleration as OpenSees does."""
    study = load_study(EXAMPLES / "eight-story-ida" / "study.toml")
    motions = study.motions.load(study.seed).select(range(count)).batch()
    motions.accel[:, 0] = 0.0
    return motions


def without_tail(analyses: Analyses) -> Analyses:
    """They end with their records, and so take the same steps as OpenSees."""
    return replace(analyses, motions=replace(analyses.motions, tail=False))


class Result(NamedTuple):
    work: str
    value: float
    unit: str
    target: float | None = None
    higher_is_better: bool = True
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.target is None or (
            self.value >= self.target if self.higher_is_better else self.value <= self.target
        )


class Usage(NamedTuple):
    seconds: float
    client_mb: float  #: peak resident memory
    worker_mb: float  #: of the largest worker


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of some calls, so the first may compile."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def side_by_side(works: Mapping[str, Callable[[], float]], rounds: int = 9) -> dict[str, float]:
    """The least of the times that each work gives. They take turns, because a shared machine's speed changes."""
    times = [{name: work() for name, work in works.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in times) for name in works}


def command(*arguments: object, python: str = sys.executable) -> Usage:
    """Run ``quakesweep`` in a process of its own."""
    start = time.perf_counter()
    peaks = {}
    process = psutil.Popen([python, "-m", "quakesweep.workflows", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while True:
        try:
            process.wait(0.25)
            break
        except psutil.TimeoutExpired:
            try:
                for member in (process, *process.children(recursive=True)):
                    peaks[member.pid] = max(peaks.get(member.pid, 0.0), _peak_mb(member.pid))
            except (OSError, psutil.Error):  # one has just ended
                continue
    seconds = time.perf_counter() - start
    if process.returncode:
        raise RuntimeError(f"quakesweep {arguments[0]} ended with status {process.returncode}")
    return Usage(seconds, peaks.pop(process.pid, 0.0), max(peaks.values(), default=0.0))


def _peak_mb(pid: int) -> float:
    """Linux's high-water mark, which no sampling can miss."""
    with open(f"/proc/{pid}/status") as status:  # noqa: PTH123
        return next((int(line.split()[1]) * 1024 / 1e6 for line in status if line.startswith("VmHWM")), 0.0)
