"""A 20-story frame and a 3-story, 3-bay frame, beside OpenSeesPy on one core."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

from benchmarks.harness import Result, cpu_seconds, demo_motions
from quakesweep.engine.jobs import Status
from quakesweep.engine.motions.intensity import spectral_acceleration
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.engine.structures.response import Analyses, respond
from tests.frames import opensees_frame
from tests.frames.models import three_story, twenty_story

STEP = 0.01
SAMPLE = 3  #: of the analyses, for OpenSees
SOLVERS = ("ProfileSPD", "BandSPD")


def _opensees(frame: Frame, folder: Path, analyses: Analyses, solver: str) -> np.ndarray:
    """Peak roof drift ratios.

    Each record is one `analyze` call. The damping is on the mass alone, which is the same model in both programs and
    costs OpenSees least: on the condensed stiffness, it would need a dashpot between every two floors.
    """
    peaks, path = [], str(folder / "roof.out")
    for accel in analyses.motions.accel[analyses.record] * analyses.scale[:, None]:
        floors, _ = opensees_frame.build(ops, frame)
        ops.rayleigh(frame.damping.mass_coefficient, 0.0, 0.0, 0.0)
        ops.recorder("EnvelopeNode", "-file", path, "-precision", 14, "-node", floors[-1], "-dof", 1, "disp")
        opensees_frame.shake(ops, frame, accel, STEP, solver)
        if ops.analyze(len(accel) - 1, STEP):
            raise RuntimeError("OpenSees did not converge")
        ops.wipe()
        peaks.append(np.loadtxt(path)[2] / sum(frame.height))
    return np.array(peaks)


def measure() -> Iterator[Result]:
    motions = demo_motions(16)
    for name, make, strongest in (("20-story frame", twenty_story, 0.5), ("3-story, 3-bay frame", three_story, 2.0)):
        period = make().period
        frame = make(damping={"type": "rayleigh", "mass_coefficient": 0.1 * 2 * np.pi / period})
        scale = np.linspace(0.05, 1, 20) * strongest / spectral_acceleration(motions, period, 0.05)
        analyses = Analyses.grid(motions, scale, STEP, Analysis())
        # A collapse ends early here but not in OpenSees, so it is left out.
        analyses = analyses.subset(np.flatnonzero(respond(frame, analyses)["status"] == Status.OK))
        count, peaks = len(analyses.record), respond(frame, analyses)
        ours = cpu_seconds(partial(respond, frame, analyses)) / count
        chosen = np.argsort(peaks["drift_ratio"].max(axis=1))[count // SAMPLE // 2 :: count // SAMPLE]
        with tempfile.TemporaryDirectory() as folder:
            rival = partial(_opensees, frame, Path(folder), analyses.subset(chosen))
            gap = np.abs(rival(SOLVERS[0]) / peaks["roof_drift_ratio"][chosen] - 1).max()
            theirs = min(cpu_seconds(partial(rival, solver), 1) for solver in SOLVERS) / len(chosen)
        yielding = (peaks["local_ductility"].max(axis=1) > 1).mean()
        detail = (
            f"{1e6 * ours:.0f} µs against {1e3 * theirs:.0f} ms a record; {100 * yielding:.0f} % of {count} analyses "
            f"yield; peak roof drifts agree to {gap:.0e}"
        )
        yield Result(f"{name}, per core", theirs / ours, "× OpenSeesPy", 300, detail=detail)
