"""Workflow ``risk``: the time to make a motion, and the time and memory of the whole command."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench_shear import WORKERS, opensees_seconds
from benchmarks.harness import Result, Usage, command, cpu_seconds, demo_motions
from quakesweep.engine.motions.intensity import spectral_acceleration
from quakesweep.engine.structures.response import Analyses
from quakesweep.workflows import load_study
from quakesweep.workflows.cli.commands.example import EXAMPLES

DEMO = EXAMPLES / "site-risk" / "study.toml"
COUNT = 10_000
RECORD_STEP = 0.01


def _run(folder: Path, count: int) -> Usage:
    text = re.sub(r"(?m)^count = \S+", f"count = {count}", DEMO.read_text(encoding="utf-8"))
    study = Path(tempfile.mkdtemp(dir=folder)) / "study.toml"
    study.write_text(text, encoding="utf-8")
    return command("run", study, "--out", study.parent / "out", "--workers", WORKERS, "--quiet")


def measure() -> Iterator[Result]:
    sweep = load_study(DEMO).plan().jobs["main"]
    building = sweep.structure
    block = range(sweep.block_size)
    tuning = sweep.tune()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        motions = demo_motions(len(block))
        scale = 0.5 / spectral_acceleration(motions, building.period, 0.05)
        usual = opensees_seconds(building, Analyses.grid(motions, scale, RECORD_STEP, sweep.analysis), folder).seconds
        usual *= sweep.directions  # a motion is a pair, and OpenSeesPy integrates one component
        making = cpu_seconds(lambda: sweep.motions.select(block).batch()) / len(block)
        detail = f"{1e3 * making:.2f} ms a motion; OpenSeesPy takes {1e3 * usual:.0f} ms for the benchmark analysis"
        yield Result("making one motion, per core", usual / making, "× faster", 20, detail=detail)

        theirs = opensees_seconds(building, sweep.select(block).analyses(block, tuning)[0], folder).seconds
        demo = min(_run(folder, COUNT) for _ in range(3))
        extrapolated = theirs * sweep.directions * COUNT / WORKERS
        yield Result("the example site-risk", demo.seconds, "s", 30, False)
        computing = cpu_seconds(sweep.task(0, len(block), tuning)) / len(block) * COUNT / WORKERS
        detail = (
            f"OpenSeesPy needs {extrapolated:,.0f} s only to integrate, at the same step of {tuning['step']:g} s; "
            f"our motions and analyses take {computing:.1f} s"
        )
        yield Result("the whole command", extrapolated / demo.seconds, "× OpenSeesPy", 40, detail=detail)

        large = _run(folder, 10 * COUNT)
        work = f"{10 * COUNT:,} motions"
        yield Result(work, large.seconds / demo.seconds, "× the example's time", 10, False, f"{large.seconds:.0f} s")
        yield Result(
            f"{work}: largest worker", large.worker_mb, "MB", 600, False, f"{demo.worker_mb:.0f} in the example"
        )
        yield Result(f"{work}: client", large.client_mb, "MB", 1000, False, f"{demo.client_mb:.0f} in the example")
