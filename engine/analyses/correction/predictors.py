"""What is known of every motion before the external model has seen it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.demands import ALL, ArraySource, Demands, Source, unscaled_name
from quakesweep.engine.demands.kinds import DemandName
from quakesweep.engine.execution.jobs import Arrays
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.statistics.sums import Extent, MeanProducts, MeanSquares
from quakesweep.kernels.types import Floats, Ints

DRIFT = "drift_ratio"
_MEASURES = tuple(map(unscaled_name, ("sa", "avg-sa", "pgv", "significant_duration")))
_LEAST_SPREAD = 0.1  #: of a logarithm. One that hardly varies is not magnified
_SMALLEST = 1e-6  #: share of its largest value below which a demand counts as zero
_ROUNDING = 1e-12
_ZERO = MeanSquares(1, 0.0)  #: of a demand that the fast model lacks


@dataclass(frozen=True)
class Predictors:
    """The logarithms of the fast model's peaks and of the motion's measures, and the draws, all standardised."""

    fast: Demands
    ceiling: Mapping[str, float]  #: by demand, what stands for the peak where the fast model has none
    centre: Floats | float = 0.0
    spread: Floats | float = 1.0
    by_story: Mapping[str, MeanSquares] = field(default_factory=dict)  #: by demand, of `own` in all records and stories
    largest: Mapping[str, MeanSquares] = field(default_factory=dict)  #: the same, of its largest value in the building

    def summed(self, name: str, summarise: Callable[..., Any], *given: Any) -> Step[Any]:
        """The merged ``summarise(*given, rows)`` of all the motions."""
        return summed(name, summarise, self.fast.count, piece_size(8 * self.fast.stories), *given, light=True)

    def among(self, records: Ints) -> "Step[Predictors]":
        """Those of a sample of the records, in its order."""
        parts = self.summed("sample-rows", _picked, self.fast.source, records)
        return Step("sample-rows", _among, self, parts)

    def common(self, rows: slice = ALL) -> Floats:
        """On (record, predictor). The first is of the fast model's largest drift."""
        source = self.fast.source
        measures = [np.log(np.maximum(source.read(name, rows), 1e-30)) for name in _MEASURES]
        draws = [source.read(name, rows) for name in source.variables if name.startswith("sampled_")]
        columns = [self.own(DRIFT, rows).max(axis=1), *measures, *(x.reshape(len(x), -1).mean(axis=1) for x in draws)]
        return np.asarray((np.transpose(columns) - self.centre) / self.spread)

    def own(self, demand: str, rows: slice = ALL) -> Floats:
        """The logarithm of the fast model's like demand on (record, story or 1); zero if it has none."""
        name = self._like(demand)
        if name not in self.ceiling:
            return np.zeros((len(range(self.fast.count)[rows]), 1))
        ceiling = self.ceiling[name]
        return np.log(np.maximum(np.fmin(self.fast.read(name, rows)[:, 0], ceiling), _SMALLEST * ceiling))

    def centred(self, demand: str, rows: slice = ALL) -> Floats:
        """`own`, less its mean."""
        return self.own(demand, rows) - self.by_story.get(self._like(demand), _ZERO).mean

    def of_building(self, demand: str, rows: slice = ALL) -> Floats:
        """For a demand's largest value in the building."""
        if demand == DRIFT:
            return self.common(rows)
        sums = self.largest.get(self._like(demand), _ZERO)
        spread = max((sums.squares / sums.count) ** 0.5, _LEAST_SPREAD)
        return np.column_stack([self.common(rows), (self.own(demand, rows).max(axis=1) - sums.mean) / spread])

    def _like(self, demand: str) -> str:
        if demand in self.ceiling:
            return demand
        return DemandName.of(demand).stored


class _PredictorSums(NamedTuple):
    common: MeanProducts
    by_story: dict[str, MeanSquares]
    largest: dict[str, MeanSquares]


def predictors_of(fast: Demands, drift_limit: float) -> Step[Predictors]:
    """A first pass finds the ceilings, and a second the means and the spreads."""
    plain = Predictors(fast, {})
    raw = Step("ceilings", _with_ceilings, plain, drift_limit, plain.summed("ceilings", _extents, fast))
    return Step("predictors", _standardised, raw, plain.summed("predictors", _predictor_sums, raw))


def _extents(fast: Demands, rows: slice) -> dict[str, Extent]:
    extents = {}
    for name in fast.names:
        peaks = fast.read(name, rows)
        extents[name] = Extent.of(peaks[np.isfinite(peaks)])
    return extents


def _with_ceilings(plain: Predictors, drift_limit: float, extents: Mapping[str, Extent]) -> Predictors:
    ceiling = {name: max(extent.high, 1e-30) for name, extent in extents.items()}
    return replace(plain, ceiling=ceiling | {DRIFT: drift_limit})


def _predictor_sums(raw: Predictors, rows: slice) -> _PredictorSums:
    sums = _PredictorSums(MeanProducts.of(raw.common(rows)), {}, {})
    for name in raw.ceiling:
        own = raw.own(name, rows)
        sums.by_story[name] = MeanSquares.of(own.ravel())
        sums.largest[name] = MeanSquares.of(own.max(axis=1))
    return sums


def _standardised(raw: Predictors, sums: _PredictorSums) -> Predictors:
    spread = np.sqrt(sums.common.products.diagonal() / sums.common.count)
    spread[: 1 + len(_MEASURES)] = np.maximum(spread[: 1 + len(_MEASURES)], _LEAST_SPREAD)
    spread[spread <= _ROUNDING * np.abs(sums.common.mean)] = 1.0  # a draw that never varies
    return replace(raw, centre=sums.common.mean, spread=spread, by_story=sums.by_story, largest=sums.largest)


def _picked(source: Source, records: Ints, rows: slice) -> list[tuple[Ints, Arrays]]:
    """Those of the records that are among these rows: their places in the sample, and all that is stored of them."""
    places = np.flatnonzero((rows.start <= records) & (records < rows.stop))
    if not len(places):
        return []
    return [(places, {name: source.read(name, rows)[records[places] - rows.start] for name in source.variables})]


def _among(predictors: Predictors, parts: list[tuple[Ints, Arrays]]) -> Predictors:
    order = np.concatenate([places for places, _ in parts]).argsort()
    arrays = {name: np.concatenate([own[name] for _, own in parts])[order] for name in predictors.fast.source.variables}
    return replace(predictors, fast=replace(predictors.fast, source=ArraySource(arrays)))
