"""Corrected estimates from responses that were computed once, so that many seeds cost little."""

import numpy as np

from quakesweep.engine.analyses.correction.estimate import corrected
from quakesweep.engine.analyses.correction.method import CorrectedMethod
from quakesweep.engine.analyses.correction.predictors import predictors_of
from quakesweep.engine.analyses.correction.selection import FIRST, PILOT, select
from quakesweep.engine.assessment.method import Request
from quakesweep.engine.demands import BUILDING, ArraySource, Demands
from quakesweep.engine.execution.steps import compute_here
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.structures.solver import PEAKS
from tests.engine.assessment.truth import location

LIMIT = 0.1


def demands(arrays, rows=slice(None)):
    source = ArraySource({name: values[rows] for name, values in arrays.items()})
    return Demands(source, {"drift_ratio": PEAKS["drift_ratio"]}, Measure("pga"), drift_limit=LIMIT)


def corrected_demands(fast, slow, records, targets, budget, seed):
    """Of a study of these records of two models' arrays."""
    (predictors,) = compute_here([predictors_of(demands(fast, records), LIMIT)])
    chosen = np.arange(FIRST)
    for size in (PILOT, budget):
        (selection,) = compute_here([select(predictors, demands(slow, records[chosen]), chosen, targets, size, seed)])
        chosen = selection.records
    return compute_here([corrected(predictors, demands(slow, records[chosen]), selection)])[0]


def estimate(fast, slow, records, targets, budget, seed, outcomes):
    """That study's largest drift, and which records the slow model was given."""
    found = corrected_demands(fast, slow, records, targets, budget, seed)
    method = CorrectedMethod(found, Request([], {}, 50.0), rated="weight" in fast)
    return location(method, BUILDING, *outcomes), found.pairs["record"]
