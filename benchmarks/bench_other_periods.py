"""Whether the site's motions that are drawn for one building give the rates of another, as variants need."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from benchmarks.harness import Result
from quakesweep.engine.analyses.sweep import MotionMemory
from quakesweep.engine.demands import mark
from quakesweep.workflows import load_study
from quakesweep.workflows.cli.commands.example import EXAMPLES

COUNT = 6000
AT_ONCE = 200
PERIOD_FACTORS = (0.45, 2.2)
RETURN_PERIODS = (50, 475, 2475)
DISPERSION = 0.3  #: of each threshold


def _drifts(study, structures) -> tuple[np.ndarray, np.ndarray]:
    """The largest drifts on (structure, record) under the study's motions, and the records' weights."""
    sweep = replace(study.plan().jobs["main"], memory=MotionMemory())
    tuning = sweep.first_tuning | {"step": 0.005}
    drifts = np.empty((len(structures), COUNT))
    weights = np.empty(COUNT)
    for start in range(0, COUNT, AT_ONCE):
        for own, structure in zip(drifts, structures, strict=True):
            rows = replace(sweep, structure=structure).task(start, start + AT_ONCE, tuning)()
            own[start : start + AT_ONCE] = mark(rows["drift_ratio"], rows["status"]).max(axis=(1, 2))
        weights[start : start + AT_ONCE] = rows["weight"]
    return drifts, weights


def measure() -> Iterator[Result]:
    """The measure is named, so that both sets have the same earthquakes, and differ in where they are matched."""
    changes = {"motions.count": COUNT, "motions.directions": 1, "intensity": {"period": 1.0}}
    study = load_study(EXAMPLES / "site-risk" / "study.toml").replace(changes)
    stiffness = np.array(study.structure.stiffness)
    variants = [study.replace({"structure.stiffness": stiffness / factor**2}) for factor in PERIOD_FACTORS]
    under_shared, weights = _drifts(study, [variant.structure for variant in variants])
    for factor, variant, shared in zip(PERIOD_FACTORS, variants, under_shared, strict=True):
        (own,), _ = _drifts(variant, [variant.structure])
        falling = np.argsort(-own)
        for years in RETURN_PERIODS:
            threshold = own[falling[np.searchsorted(weights[falling].cumsum() / COUNT, 1 / years)]]
            own_terms, shared_terms = weights * ndtr(np.log(np.array([own, shared]) / threshold) / DISPERSION)
            change = 100 * (shared_terms - own_terms) / own_terms.mean()
            error = change.std() / np.sqrt(COUNT)
            work = f"{factor:g} times the period: rate of the drift of {years:,} years, against its own motions"
            yield Result(work, abs(change.mean()), "% off", 5, False, f"{change.mean():+.1f} % ± {error:.1f} %")
