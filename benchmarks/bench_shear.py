"""Yang's yielding eight-story building beside OpenSeesPy: the same model, step and motions."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

from benchmarks.baseline import Baseline, fastest_opensees
from benchmarks.harness import Result, command, cpu_seconds, without_tail
from quakesweep.engine.structures.response import Analyses, respond
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.kernels.types import Floats
from quakesweep.workflows import load_study
from quakesweep.workflows.cli.commands.example import EXAMPLES
from tests import opensees_shear

WORKERS = 2
SAMPLE = 20
#: The first of 20 levels of Sa, up to the first collapses at 0.6 g: from first yield, and from rest.
FIRST_LEVELS = (0.41, 0.03)


def measure() -> Iterator[Result]:
    demo = (EXAMPLES / "eight-story-ida" / "study.toml").read_text(encoding="utf-8")
    for first in FIRST_LEVELS:
        with tempfile.TemporaryDirectory() as name:
            study = Path(name) / "study.toml"
            text = re.sub(r"levels = \{.*", f"levels = {{ start = {first}, stop = 0.6, count = 20 }}", demo)
            study.write_text(text.replace("[analysis]", "[analysis]\ndt = 0.01"), encoding="utf-8")
            for result in _beside_opensees(study, every_step=first == FIRST_LEVELS[0]):
                yield result._replace(work=f"{first}-0.6 g: {result.work}")


def _beside_opensees(study: Path, every_step: bool) -> Iterator[Result]:
    sweep = load_study(study).plan().jobs["main"]
    folder = study.parent
    building = sweep.structure
    indices = range(sweep.block_size)
    ida, _ = sweep.select(indices).analyses(indices, {"step": 0.01, "step_given": True})
    peaks = respond(building, ida)
    baseline = opensees_seconds(building, ida, folder)
    theirs = baseline.seconds
    yield Result("OpenSeesPy", theirs * 1e3, "ms an analysis", detail=baseline.detail)

    ours = cpu_seconds(lambda: respond(building, ida), 5) / len(ida.record)
    yielding = np.mean(~(peaks["ductility"].max(axis=1) < 1))
    fallen = np.mean(peaks["status"] != 1)
    detail = f"{ours * 1e6:.1f} µs an analysis; {yielding:.0%} yield and {fallen:.2%} collapse"
    yield Result("IDA kernel, per core", theirs / ours, "× OpenSeesPy", 1000, detail=detail)

    if every_step:
        same_steps = without_tail(ida)
        per_step = {stories: _every_step(_stretched(building, stories), same_steps) for stories in (8, 64)}
        yield Result("cost per story and step, 64 stories", per_step[64] / per_step[8] / 8, "× 8 stories", 1.5, False)

    yield from _whole_command(study, 10_000, 3, theirs, 450)
    if every_step:
        yield from _whole_command(study, 100_000, 2, theirs, 1300)


def _whole_command(study: Path, count: int, repeats: int, theirs: float, target: float) -> Iterator[Result]:
    sized = study.with_stem(f"{count}")
    outs = (study.with_name(f"out-{count}-{i}") for i in range(repeats))
    sized.write_text(re.sub(r"(?m)^count = \S+", f"count = {count}", study.read_text("utf-8")), encoding="utf-8")
    runs = [command("run", sized, "--out", out, "--workers", WORKERS, "--quiet") for out in outs]
    best = min(runs)
    extrapolated = theirs * count * 20 / WORKERS
    detail = f"{best.seconds:.1f} s on {WORKERS} workers; OpenSeesPy {extrapolated:,.0f} s, from the sample"
    yield Result(f"whole command, {count:,} × 20", extrapolated / best.seconds, "× OpenSeesPy", target, detail=detail)
    yield Result("peak memory of a worker", max(run.worker_mb for run in runs), "MB", 600, False)


def opensees_seconds(building: ShearBuilding, ida: Analyses, folder: Path) -> Baseline:
    """Seconds an analysis with its fastest set-up, over a sample of the levels and records."""
    peaks = respond(building, without_tail(ida))
    chosen = np.random.default_rng(0).choice(np.flatnonzero(peaks["status"] == 1), SAMPLE, replace=False)
    step = float(ida.step[0])

    def drift_ratios(accel: Floats, solver: str) -> Floats:
        return opensees_shear.peaks(ops, building, accel, 0.01, step, folder, solver, 1e-8)[0]

    return fastest_opensees(drift_ratios, ida.subset(chosen), peaks["drift_ratio"][chosen])


def _stretched(building: ShearBuilding, stories: int) -> ShearBuilding:
    """Each story cut into several, so that the periods, drifts and share of yielding stay much the same."""
    parts = stories // building.stories
    changes = {
        "mass": np.repeat(building.mass, parts) / parts,
        "height": np.repeat(building.height, parts),
        "stiffness": np.repeat(building.stiffness, parts) * parts,
        "hysteresis": {"type": "bilinear", "yield_force": np.repeat(building.hysteresis.yield_force, parts)},
    }
    return ShearBuilding(**building.model_dump() | changes)


def _every_step(building: ShearBuilding, ida: Analyses) -> float:
    """Seconds an analysis when few share a record, as in an ensemble: three levels of each, so none is cut short."""
    count = len(ida.motions)
    chosen = (20 * np.arange(count)[:, None] + (np.arange(count)[:, None] + [0, 7, 14]) % 20).ravel()
    few = replace(ida.subset(chosen), analysis=ida.analysis.model_copy(update={"collapse_drift": 1.0}))
    return cpu_seconds(lambda: respond(building, few), 5) / len(chosen)
