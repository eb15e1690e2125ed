"""Yang's yielding eight-story building beside OpenSeesPy: the same model, step and motions.

With QUAKESWEEP_BASELINE set to the Python of another release, the whole command is timed with that one too.
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

from benchmarks.baseline import Baseline, fastest_opensees
from benchmarks.bench_integrators import METHODS
from benchmarks.harness import Result, Usage, command, cpu_seconds, side_by_side, without_tail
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
TARGETS = {10_000: 450, 100_000: 1300}  #: by the number of records
FEWEST_RECORDS = 16
FASTEST = 'integrator = "central-difference"\nprecision = "single"'


def measure() -> Iterator[Result]:
    example = (EXAMPLES / "eight-story-ida" / "study.toml").read_text(encoding="utf-8")
    for first in FIRST_LEVELS:
        with tempfile.TemporaryDirectory() as name:
            study = Path(name) / "study.toml"
            text = re.sub(r"levels = \{.*", f"levels = {{ start = {first}, stop = 0.6, count = 20 }}", example)
            study.write_text(text.replace("[analysis]", "[analysis]\ndt = 0.01"), encoding="utf-8")
            for result in _beside_opensees(study, every_step=first == FIRST_LEVELS[0]):
                yield result._replace(work=f"{first}-0.6 g: {result.work}")


def _beside_opensees(study: Path, every_step: bool) -> Iterator[Result]:
    sweep = load_study(study).plan().jobs["main"]
    building = sweep.structure
    indices = range(sweep.block_size)
    shake = partial(sweep.select(indices).analyses, indices, {"step": 0.01, "step_given": True, "rules": 2})
    ida, _ = shake()
    baseline = opensees_seconds(building, ida, study.parent)
    works = {name: partial(_seconds, building, replace(ida, analysis=method)) for name, method in METHODS.items()}
    works["motions"] = lambda: cpu_seconds(shake, 1) / len(ida.record)
    seconds = side_by_side(works | {"theirs": baseline.again}, 5)
    theirs = min(baseline.seconds, seconds["theirs"])
    yield Result("OpenSeesPy", theirs * 1e3, "ms an analysis", detail=baseline._replace(seconds=theirs).detail)

    peaks = respond(building, ida)
    yielding = np.mean(~(peaks["ductility"].max(axis=1) < 1))
    yield Result("analyses that yield", 100 * yielding, "%", detail=f"{np.mean(peaks['status'] != 1):.2%} collapse")
    for name in METHODS:
        yield Result(f"IDA on one core, {name} ({1e6 * seconds[name]:.1f} µs)", theirs / seconds[name], "× OpenSeesPy")
    if not every_step:
        return
    per_step = {stories: _every_step(_stretched(building, stories), without_tail(ida)) for stories in (8, 64)}
    yield Result("cost per story and step, 64 stories", per_step[64] / per_step[8] / 8, "× 8 stories", 1.5, False)

    serial = min(_run(study, FEWEST_RECORDS).seconds for _ in range(2))
    for count, target in TARGETS.items():
        share = count * 20 / WORKERS
        yield from _whole_command(study, count, theirs * share, target)
        least = serial + seconds["motions"] * share
        detail = f"{serial:.1f} s for the command with {FEWEST_RECORDS} records, and {least - serial:.1f} s of motions"
        work = f"{count:,} × 20, the bound if integrating, storing and reducing took no time"
        yield Result(work, theirs * share / least, "× OpenSeesPy", detail=detail)


def _seconds(building: ShearBuilding, analyses: Analyses) -> float:
    return cpu_seconds(lambda: respond(building, analyses), 1) / len(analyses.record)


def _run(study: Path, count: int, keys: str = FASTEST, python: str = sys.executable) -> Usage:
    text = re.sub(r"(?m)^count = \S+", f"count = {count}", study.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as name:
        sized = Path(name) / "study.toml"
        sized.write_text(text.replace("[analysis]", f"[analysis]\n{keys}"), encoding="utf-8")
        return command("run", sized, "--out", sized.with_name("out"), "--workers", WORKERS, "--quiet", python=python)


def _whole_command(study: Path, count: int, theirs: float, target: float) -> Iterator[Result]:
    """`theirs` is OpenSeesPy's time on the same cores."""
    earlier = os.environ.get("QUAKESWEEP_BASELINE")
    runs = []
    earlier_runs = []
    for _ in range(2):
        runs.append(_run(study, count))
        if earlier:
            earlier_runs.append(_run(study, count, "", earlier))
    best = min(runs).seconds
    detail = f"{best:.1f} s on {WORKERS} workers; OpenSeesPy {theirs:,.0f} s, from the sample"
    yield Result(f"whole command, {count:,} × 20", theirs / best, "× OpenSeesPy", target, detail=detail)
    if earlier:
        before = min(earlier_runs).seconds
        yield Result(
            f"whole command, {count:,} × 20", before / best, "× the baseline", detail=f"it takes {before:.1f} s"
        )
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
