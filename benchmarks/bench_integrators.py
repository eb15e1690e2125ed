"""Each integrator of shear buildings beside OpenSeesPy on one core, when every step of 30 s at 0.01 s is taken."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import openseespy.opensees as ops

from benchmarks.baseline import Peer, fastest_opensees
from benchmarks.harness import Result, cpu_seconds, demo_motions, side_by_side, without_tail
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.motions.intensity import spectral_acceleration
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.response import Analyses
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.kernels import shortcut
from quakesweep.kernels.registers import REGISTER_BYTES
from quakesweep.kernels.types import Floats
from tests import opensees_shear
from tests.buildings import MOMENT_FRAME, eight_story
from tests.engine.analyses.collapse import reference
from tests.engine.structures.devices.buildings import opensees_peaks

STEP = 0.01
SAMPLE = 8  #: of the analyses, for OpenSees
METHODS = {
    "Newmark": Analysis(),
    "central differences": Analysis(integrator="central-difference"),
    "single precision": Analysis(precision="single"),
}
PINCHING = {"type": "multilinear", "pinch_x": 0.5, "pinch_y": 0.4}


def low_rise(stories: int) -> ShearBuilding:
    """Pinching, with P-Δ and a period of 0.35, 0.45 or 0.55 s. It yields at 0.2 g."""
    eigenvalue = 4 * np.sin(np.pi / (4 * stories + 2)) ** 2
    stiffness = 100 * (2 * np.pi / (0.25 + 0.1 * stories)) ** 2 / eigenvalue
    force = np.full((stories, 1), 0.2 * 981 * stories) * [1.0, 1.8, 0.0]
    drift = np.tile([force[0, 0] / stiffness / 3.5, 0.03, 0.09], (stories, 1))
    floors = {"units": "kN-m", "mass": np.full(stories, 100.0), "height": np.full(stories, 3.5), "p_delta": True}
    damping = {"type": "rayleigh", "ratio": 0.03}
    return ShearBuilding(**floors, damping=damping, hysteresis=PINCHING | {"drift": drift, "force": force})


def eight_story_multilinear() -> ShearBuilding:
    first = np.array(MOMENT_FRAME["hysteresis"]["yield_force"])
    yields = first / MOMENT_FRAME["stiffness"] / MOMENT_FRAME["height"]
    backbone = {"drift": yields[:, None] + [0.0, 0.025, 0.15], "force": first[:, None] * [1.0, 1.1, 0.2]}
    return eight_story(hysteresis=PINCHING | backbone)


def standing(building: ShearBuilding, motions: MotionBatch, levels: Floats) -> Analyses:
    """A collapse ends early here but not in OpenSees, so it is left out."""
    scale = levels / spectral_acceleration(motions, building.period, 0.05)
    analyses = without_tail(Analyses.grid(motions, scale, STEP, METHODS["central differences"]))
    return analyses.subset(np.flatnonzero(building.respond(analyses)["status"] == Status.OK))


def _seconds(building: ShearBuilding, analyses: Analyses, method: str) -> float:
    """For one analysis, with no step left out."""
    analyses = replace(analyses, analysis=METHODS[method])
    with mock.patch.object(shortcut, "FEWEST_SHARING", len(analyses.record) + 1):
        return cpu_seconds(partial(building.respond, analyses), 2) / len(analyses.record)


def _peer(building: ShearBuilding, folder: Path) -> Peer:
    def drift_ratios(accel: Floats, solver: str) -> Floats:
        if building.hysteresis.degrades:
            return reference.peak_drifts(ops, building, accel, STEP, folder, solver)
        if building.hysteresis.type == "bilinear":
            return opensees_shear.peaks(ops, building, accel, STEP, STEP, folder, solver, 1e-8)[0]
        return opensees_peaks(ops, building, accel, STEP, STEP, folder, solver)[0] / building.height

    return drift_ratios


def _compare(name: str, building: ShearBuilding, analyses: Analyses, targets: dict[str, float]) -> Iterator[Result]:
    peaks = building.respond(analyses)
    count = len(analyses.record)
    chosen = np.argsort(peaks["drift_ratio"].max(axis=1))[count // SAMPLE // 2 :: count // SAMPLE]
    with tempfile.TemporaryDirectory() as folder:
        theirs = fastest_opensees(_peer(building, Path(folder)), analyses.subset(chosen), peaks["drift_ratio"][chosen])
        works = {method: partial(_seconds, building, analyses, method) for method in METHODS}
        works["elastic"] = partial(
            _seconds, building, replace(analyses, scale=1e-3 * analyses.scale), "single precision"
        )
        seconds = side_by_side(works | {"theirs": theirs.again})
    theirs = theirs._replace(seconds=min(theirs.seconds, seconds.pop("theirs")))
    elastic = seconds.pop("elastic")
    yielding = (peaks["ductility"].max(axis=1) > 1).mean()
    yield Result(f"{name}: analyses that yield", 100 * yielding, "%", detail=theirs.detail)
    for method, ours in seconds.items():
        work = f"{name}, {method} ({1e6 * ours:.1f} µs)"
        yield Result(work, theirs.seconds / ours, "× OpenSeesPy", targets.get(method))
    work = f"{name}, the bound for single precision: no spring passes a corner ({1e6 * elastic:.1f} µs)"
    yield Result(work, theirs.seconds / elastic, "× OpenSeesPy")
    if building.stories <= 2:
        yield Result(f"{name}, single precision", seconds["Newmark"] / seconds["single precision"], "× Newmark", 4)


def _portfolio(building: ShearBuilding, motions: MotionBatch, each: int = 200) -> Result:
    """Different buildings under each record, with their set-up and their free vibration."""
    analyses = standing(building, motions, np.geomspace(0.05, 1.0, each))
    rng = np.random.default_rng(0)
    names = ("strength", "stiffness", "drift_capacity")
    factors = {name: rng.lognormal(0, 0.25, (len(analyses.record), 1)) for name in names}
    same = _seconds(building, analyses, "single precision")
    different = _seconds(building, replace(analyses, motions=motions, factors_by_analysis=factors), "single precision")
    detail = f"{1e6 * same:.1f} µs for one building without free vibration"
    return Result(
        f"{building.stories}-story buildings that differ, single precision", 1e6 * different, "µs", detail=detail
    )


def measure() -> Iterator[Result]:
    yield Result("this processor's vector registers", 8 * REGISTER_BYTES, "bits")
    motions = demo_motions(256)
    building = eight_story()
    analyses = standing(building, motions, np.linspace(0.41, 0.6, 20))
    yield from _compare(
        "eight bilinear stories", building, analyses, {"central differences": 1200, "single precision": 2000}
    )
    softening = {rule: reference.eight_story(rule) for rule in reference.RULES}
    for rule, building in (softening | {"multilinear": eight_story_multilinear()}).items():
        analyses = standing(building, motions, np.linspace(0.1, 2.0, 20))
        yield from _compare(f"eight {rule} stories", building, analyses, {"single precision": 1000})
    for stories in (1, 2, 3):
        building = low_rise(stories)
        yield from _compare(
            f"{stories}-story pinching", building, standing(building, motions, np.linspace(0.1, 1.5, 40)), {}
        )
        yield _portfolio(building, motions)
