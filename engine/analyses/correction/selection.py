"""Which motions the external model is run under, in which order, and how likely each was to be chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from quakesweep.engine.analyses.correction.predictors import DRIFT, Predictors
from quakesweep.engine.analyses.correction.regression import ThresholdFit
from quakesweep.engine.assessment.records import numbers
from quakesweep.engine.demands import Demands
from quakesweep.engine.execution.steps import Step
from quakesweep.kernels.types import Floats, Ints

#: The first motions are simply taken, and those up to `PILOT` are chosen from their results. These find out how the
#: two models differ. They stand only for themselves in the estimate.
FIRST = 20
PILOT = 50
FOLDS = 5
_EVEN_SHARE = 0.05  #: of the sample is spread evenly, in case the fit is confident and wrong
_WIDENING = 1.1  #: of the fitted scatter: too narrow a sample loses far more than too wide a one
_DRIFTS = (0.0025, 0.005, 0.01, 0.02, 0.04)
_STREAM = 18  #: keeps these random numbers apart from others of the same seed


class SampledOutcome(NamedTuple):
    """An outcome whose rate is wanted: a demand that reaches a threshold anywhere in the building."""

    demand: str
    threshold: float
    importance: float  #: the weight of its relative variance


def targets_of(thresholds: Sequence[tuple[str, float]], limit: float, priced: bool) -> list[SampledOutcome]:
    """Collapse, which is the rarest outcome, comes first. No range of drift is left without analyses."""
    ladder = 0.1 if priced and not thresholds else 0.004
    return [
        SampledOutcome(DRIFT, limit, 1.0),
        *(SampledOutcome(demand, value, 0.1 / len(thresholds)) for demand, value in thresholds),
        *(SampledOutcome(DRIFT, drift, ladder / len(_DRIFTS)) for drift in _DRIFTS if drift < limit),
    ]


@dataclass(frozen=True)
class _LogSums:
    """Sums of numbers that may be too small to hold, as their logarithms."""

    logarithms: Floats

    def __add__(self, other: "_LogSums") -> "_LogSums":
        return _LogSums(np.logaddexp(self.logarithms, other.logarithms))


@dataclass(frozen=True)
class _Sizes:
    """The variance of a rate is least if motions are chosen in proportion to w·√(q(1 − q))."""

    predictors: Predictors
    fits: Sequence[tuple[SampledOutcome, ThresholdFit]]
    doubt_sums: _LogSums | None = None  #: by target, over all the records
    total: float = 1.0  #: of `_combined`, over all the records

    def _doubts(self, rows: slice) -> Floats:
        """The logarithm of that, on (target, record)."""
        demands = {target.demand for target, _ in self.fits}
        x = {demand: self.predictors.of_building(demand, rows) for demand in demands}
        z = np.array([fit.score(x[target.demand], cautious=True) for target, fit in self.fits]) / _WIDENING
        doubts = (log_ndtr(z) + log_ndtr(-z)) / 2
        if self.predictors.fast.weighted:
            doubts += np.log(np.maximum(self.predictors.fast.weights(rows)[:, 0], 1e-300))
        return np.asarray(doubts)

    def sum_doubts(self, rows: slice) -> _LogSums:
        return _LogSums(logsumexp(self._doubts(rows), axis=1))

    def with_doubts(self, sums: _LogSums) -> "_Sizes":
        return replace(self, doubt_sums=sums)

    def _combined(self, rows: slice) -> Floats:
        assert self.doubt_sums
        shares = np.exp(self._doubts(rows) - self.doubt_sums.logarithms[:, None])
        importance = np.array([target.importance for target, _ in self.fits])
        return np.sqrt((importance[:, None] * shares**2).sum(axis=0))

    def sum_combined(self, rows: slice) -> float:
        return float(self._combined(rows).sum())

    def with_total(self, total: float) -> "_Sizes":
        return replace(self, total=total)

    def of(self, rows: slice) -> Floats:
        """They add up to one over all the records."""
        return (1 - _EVEN_SHARE) * self._combined(rows) / self.total + _EVEN_SHARE / self.predictors.fast.count


@dataclass(frozen=True)
class _Foremost:
    """The records with the highest priorities in each fold, the highest first."""

    records: Ints
    priority: Floats
    size: Floats
    most: int  #: in a fold

    @classmethod
    def of(cls, records: Ints, priority: Floats, size: Floats, most: int) -> "_Foremost":
        order = np.argsort(-priority, kind="stable")
        kept = order[_turns(records[order]) < most]
        return cls(records[kept], priority[kept], size[kept], most)

    def __add__(self, other: "_Foremost") -> "_Foremost":
        records = np.concatenate([self.records, other.records])
        priority = np.concatenate([self.priority, other.priority])
        return self.of(records, priority, np.concatenate([self.size, other.size]), self.most)


def _turns(records: Ints) -> Ints:
    """For each record, how many of its fold come before it."""
    turns = np.empty(len(records), int)
    for fold in range(FOLDS):
        own = records % FOLDS == fold
        turns[own] = np.arange(own.sum())
    return turns


@dataclass(frozen=True)
class AnalysedSample:
    """The records that the external model is given. Those of the pilot were certain to be among them."""

    records: Ints  #: in the order of the analyses
    probability: Floats  #: with which each of them was chosen
    sizes: _Sizes
    cutoffs: Floats  #: by fold, the highest priority of a record that was not chosen

    def inclusion(self, rows: slice) -> Floats:
        """For any records, the probability of being in the sample."""
        records = np.arange(*rows.indices(self.sizes.predictors.fast.count))
        probability = np.minimum(self.sizes.of(rows) / self.cutoffs[records % FOLDS], 1.0)
        return np.where(np.isin(records, self.records[:PILOT]), 1.0, probability)


def select(
    predictors: Predictors, done: Demands, chosen: Ints, targets: Sequence[SampledOutcome], budget: int, seed: int
) -> Step[AnalysedSample]:
    """The next stage, up to `budget` analyses. `chosen` are the earlier stages' records; `done` starts with them."""
    if len(chosen) < PILOT:
        targets = targets[:1]
    sizes = Step("sample-fits", _fitted, predictors, predictors.among(chosen), done, targets)
    doubts = predictors.summed("sample-doubts", _Sizes.sum_doubts, sizes)
    sizes = Step("sample-doubts", _Sizes.with_doubts, sizes, doubts)
    total = predictors.summed("sample-sizes", _Sizes.sum_combined, sizes)
    sizes = Step("sample-sizes", _Sizes.with_total, sizes, total)
    foremost = predictors.summed("sample-priorities", _foremost, sizes, chosen, budget, seed)
    return Step("sample", _sample, sizes, chosen, budget, foremost)


def _fitted(predictors: Predictors, chosen: Predictors, done: Demands, targets: Sequence[SampledOutcome]) -> _Sizes:
    fits = []
    for target in targets:
        peaks = done.read(target.demand, slice(chosen.fast.count)).max(axis=(1, 2))
        limit = np.inf
        if target.demand.endswith(DRIFT):
            limit = done.drift_limit
        fits.append((target, ThresholdFit.of(chosen.of_building(target.demand), peaks, target.threshold, limit)))
    return _Sizes(predictors, fits)


def _foremost(sizes: _Sizes, chosen: Ints, budget: int, seed: int, rows: slice) -> _Foremost:
    """Each record has its own place in one stream of random numbers. A fold keeps one more than it could give."""
    stream = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(len(chosen), _STREAM, 0))).advance(rows.start)
    records = numbers(rows)
    size = sizes.of(rows)
    priority = size / (1 - np.random.Generator(stream).random(len(records)))
    free = ~np.isin(records, chosen)
    return _Foremost.of(records[free], priority[free], size[free], budget - len(chosen) + 1)


def _sample(sizes: _Sizes, chosen: Ints, budget: int, foremost: _Foremost) -> AnalysedSample:
    """The pilot takes the highest priorities of all. After it, the folds take turns."""
    wanted = budget - len(chosen)
    cutoffs = np.full(FOLDS, 1e-300)
    taken = np.arange(len(foremost.records))[:wanted]
    folds = foremost.records % FOLDS
    if len(chosen) >= PILOT:
        order = np.lexsort((folds, _turns(foremost.records)))
        taken = order[:wanted]
        left = order[wanted:]
        np.maximum.at(cutoffs, folds[left], foremost.priority[left])
    records = np.concatenate([chosen, foremost.records[taken]])
    probability = np.minimum(foremost.size[taken] / cutoffs[folds[taken]], 1.0)
    return AnalysedSample(records, np.concatenate([np.ones(len(chosen)), probability]), sizes, cutoffs)
