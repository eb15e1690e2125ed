"""OpenSeesPy at its fastest, for the benchmarks of shear buildings."""

import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import openseespy.opensees as ops

from benchmarks.harness import cpu_seconds, side_by_side
from quakesweep.engine.structures.response import Analyses
from quakesweep.kernels.types import Floats
from tests.opensees_shear import EXPLICIT_SOLVERS, SOLVERS

#: A set-up runs if the median analysis has every peak drift this close to ours. The methods differ at a coarse step.
_AGREEMENT = 0.1

#: ``(accel, solver)``: the peak drifts under a record in g, or NaN if the analysis fails.
Peer = Callable[[Floats, str], Floats]


class Baseline(NamedTuple):
    seconds: float  #: for one analysis
    solver: str
    gap: float  #: the median, in drift
    again: Callable[[], float]  #: measures `seconds` once more

    @property
    def detail(self) -> str:
        return f"OpenSeesPy takes {1e3 * self.seconds:.1f} ms with {self.solver}; median gap in drift {self.gap:.0e}"


def scaled_records(analyses: Analyses) -> list[Floats]:
    motions = analyses.motions
    return [motions.accel[i, : motions.npts[i]] * x for i, x in zip(analyses.record, analyses.scale, strict=True)]


def fastest_opensees(peer: Peer, sample: Analyses, drift: Floats, explicit: bool = True) -> Baseline:
    """Central differences with one factorisation where that runs, and otherwise Newmark's method.

    `drift` has our peaks in the analyses of `sample`. Central differences are tried only if `explicit`.
    """
    ops.logFile(os.devnull, "-noEcho")  # central differences warn in every analysis
    records = scaled_records(sample)
    methods = [SOLVERS]
    if explicit:
        methods.insert(0, EXPLICIT_SOLVERS)
    for solvers in methods:
        gaps = np.abs(np.array([peer(accel, solvers[0]) for accel in records]) / drift - 1).max(axis=1)
        gap = np.median(np.nan_to_num(gaps, nan=np.inf))
        if gap > _AGREEMENT:
            continue
        finished = [accel for accel, own in zip(records, gaps, strict=True) if np.isfinite(own)]
        timers = {solver: partial(_seconds, peer, finished, solver) for solver in solvers}
        times = side_by_side(timers, 2)
        solver = min(times, key=times.get)
        return Baseline(times[solver], solver, gap, timers[solver])
    raise RuntimeError(f"peak drifts differ from OpenSeesPy's by {gap:.1e}")


def _seconds(peer: Peer, records: list[Floats], solver: str) -> float:
    return cpu_seconds(lambda: [peer(accel, solver) for accel in records], 1) / len(records)
