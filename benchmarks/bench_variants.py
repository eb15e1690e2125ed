"""200 variants of a building with 200 records each, against one such run. Every study has losses."""

import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Result, command, cpu_seconds
from quakesweep.engine.analyses.sweep import MotionMemory, Sweep
from quakesweep.workflows import load_study, open_results
from quakesweep.workflows.cli.commands.example import EXAMPLES

RECORDS = 200
VARIANTS = 200
WORKERS = 2
DAMPING = np.linspace(0.01, 0.105, 20).round(3).tolist()
HARDENING = np.linspace(0.0, 0.09, 10).round(2).tolist()


def study_text(example: str) -> str:
    """With the costs of the example site-risk, which has the same building."""
    text = (EXAMPLES / example / "study.toml").read_text(encoding="utf-8")
    if "[loss]" not in text:
        text += "\n[loss]" + study_text("site-risk").split("[loss]")[1]
    return re.sub(r"(?m)^count = \S+", f"count = {RECORDS}", text)


def _run(folder: Path, text: str) -> tuple[float, float]:
    """The wall time of the whole command, and the processor time of it and its workers."""
    folder.mkdir()
    (folder / "study.toml").write_text(text, encoding="utf-8")
    before = sum(os.times()[2:4])
    usage = command("run", folder / "study.toml", "--out", folder / "out", "--workers", WORKERS, "--quiet")
    return usage.seconds, sum(os.times()[2:4]) - before


def _largest_difference(together: Path, alone: dict[int, Path]) -> float:
    """Relative, over every number in the tables of the runs alone, which are by the number of their variant."""
    variants = open_results(together)
    largest = 0.0
    for number, folder in alone.items():
        for name, table in open_results(folder).items():
            other = variants[name]
            if "variant" in other.dims:
                other = other.sel(variant=number).reindex({dim: table[dim].values for dim in table.dims})
            for column, values in table.items():
                if values.dtype.kind == "f":
                    differ = ~np.isclose(other[column].values, values.values, rtol=0, atol=0, equal_nan=True)
                    ratios = other[column].values[differ] / values.values[differ]
                    largest = max(largest, np.nan_to_num(np.abs(ratios - 1), nan=np.inf).max(initial=0))
    return largest


def _analysis_seconds(study: Path) -> float:
    """The processor time of choosing a variant's step and integrating it, once its motions are made."""
    job = next(iter(load_study(study).plan().jobs.values()))
    job.warm()
    sample = job.jobs[:: len(job.jobs) // 6 + 1]

    def analyse(jobs: list[Sweep]) -> None:
        memory = MotionMemory()
        sweeps = [replace(sweep, memory=memory) for sweep in jobs]
        tunings = [sweep.tune() for sweep in sweeps]
        for sweep, tuning in zip(sweeps, tunings, strict=True):
            sweep.task(0, RECORDS, tuning)()

    first = cpu_seconds(lambda: analyse(sample[:1]), repeats=2)
    return (cpu_seconds(lambda: analyse([sample[0], *sample]), repeats=1) - first) / len(sample)


def timed(work: str, text: str, hardening: list[float]) -> Iterator[Result]:
    """With fewer than `VARIANTS`, the time that they add to one run is raised in proportion."""
    count = len(hardening) * len(DAMPING)
    keys = f'\n[variants]\n"structure.hysteresis.hardening" = {hardening}\n"structure.damping.ratio" = {DAMPING}\n'
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        alone = {}
        times = []
        for place in (0, count // 2 + 8, count - 1):
            own = text.replace("hardening = 0.0", f"hardening = {hardening[place // len(DAMPING)]}")
            own = own.replace("ratio = 0.05", f"ratio = {DAMPING[place % len(DAMPING)]}")
            times.append(_run(folder / str(place), own))
            alone[place + 1] = folder / str(place) / "out"
        one, one_cpu = np.median(times, axis=0)
        many, many_cpu = _run(folder / "many", text + keys)
        variants = f"{work}: {VARIANTS} variants"
        if count < VARIANTS:
            variants += f", projected from {count}"
            many = one + (many - one) * VARIANTS / count
            many_cpu = one_cpu + (many_cpu - one_cpu) * VARIANTS / count
        yield Result(variants, many / one, "× one run", 10, False, f"{many:.1f} s against {one:.1f} s")
        detail = f"{many_cpu:.1f} s against {one_cpu:.1f} s"
        yield Result(f"{variants}, in processor time", many_cpu / one_cpu, "× one run", detail=detail)
        each = _analysis_seconds(folder / "many" / "study.toml")
        least = each * VARIANTS / WORKERS / one
        yield Result(f"{work}: their steps and analyses alone", least, "× one run", detail=f"{each:.2f} s each")
        yield Result(f"{work}: files and folders", len(list((folder / "many" / "out").rglob("*"))), "")
        difference = _largest_difference(folder / "many" / "out", alone)
        yield Result(f"{work}: {len(alone)} variants against their own runs", difference, "relative", 1e-9, False)


def measure() -> Iterator[Result]:
    yield from timed("ensemble", study_text("eight-story-ensemble"), HARDENING)
    risk = study_text("site-risk")
    yield from timed("risk", risk.replace("directions = 2", "directions = 1"), HARDENING)
    yield from timed("risk in two directions", risk, HARDENING[::5])
    yield from timed("IDA at 20 levels", study_text("eight-story-ida"), HARDENING[::5])
