"""The corrected result as `Demands`, so that every statistic of the assessment applies to it as it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from quakesweep.engine.analyses.correction.predictors import DRIFT, Predictors
from quakesweep.engine.analyses.correction.regression import PeakFit, ThresholdFit
from quakesweep.engine.analyses.correction.selection import FOLDS, PILOT, AnalysedSample
from quakesweep.engine.demands import ALL, Demands
from quakesweep.engine.execution.jobs import Arrays, Status
from quakesweep.engine.execution.steps import LastRange, Step
from quakesweep.kernels.types import Floats, Ints

#: Where the building stands, the prediction is a few sets of peaks with these probabilities.
_SHARES = np.array([0.02, 0.1, 0.22, 0.32, 0.22, 0.1, 0.02])
_SCORES = ndtri(np.cumsum(_SHARES) - _SHARES / 2)
#: After those columns come a predicted collapse, and the external analysis itself.
_COLLAPSE = len(_SHARES)
_EXTERNAL = _COLLAPSE + 1
_WIDTH = _EXTERNAL + 1


@dataclass(frozen=True)
class CorrectedDemands(Demands):
    """Demands of which most are predictions. The source also holds these arrays.

    ==============  ===============  ================================================================
    ``prediction``  (record, level)  the probability of each prediction; zero for a real analysis
    ``inclusion``   (record,)        the probability that the record was really analysed
    ``trimmed``     (record, level)  steadier weights, for results at a given intensity
    ==============  ===============  ================================================================
    """

    #: By analysis of the external model: its record, intensity and inclusion, and the largest drift of both models
    pairs: Arrays = field(default_factory=dict)

    def weights(self, rows: slice = ALL, given_intensity: bool = False) -> Floats:
        return self.source.read("trimmed" if given_intensity else "weight", rows)

    def analysed(self, rows: slice = ALL) -> NDArray[np.bool_]:
        return np.asarray((self.source.read("prediction", rows) == 0) & (self.weights(rows) != 0))


def corrected(predictors: Predictors, external: Demands, selection: AnalysedSample) -> Step[CorrectedDemands]:
    """`external` has a row for each of the selected records. One task fits them, as there are at most `MOST_BUDGET`."""
    return Step("correction", _corrected, predictors, predictors.among(selection.records), external, selection)


def _corrected(
    predictors: Predictors, selected: Predictors, external: Demands, selection: AnalysedSample
) -> CorrectedDemands:
    records = selection.records
    stored = {name: external.source.read(name)[:, 0] for name in (*external.peaks, "status")}
    common = selected.common()
    drift = external.read(DRIFT).max(axis=(1, 2))
    collapse = []
    peaks = []
    for fold in range(FOLDS):
        used = (records % FOLDS != fold) | (np.arange(len(records)) < PILOT)
        collapse.append(ThresholdFit.of(common[used], drift[used], external.drift_limit, external.drift_limit))
        used &= stored["status"] == Status.OK
        fits = {}
        for name in external.peaks:
            values = stored[name].reshape(len(records), -1)
            x = _by_place(common, selected.centred(name), values.shape[1])
            fits[name] = PeakFit.of(x[used], _severity(common[used]), values[used])
        peaks.append(fits)
    inclusion = LastRange(selection.inclusion)
    source = _Corrected(predictors, selection, inclusion, stored, collapse, peaks, external.drift_limit)
    pairs = {
        "record": records,
        "intensity": external.intensity()[:, 0],
        "inclusion": selection.probability,
        "drift_ratio": drift,
        "fast_drift_ratio": selected.fast.read(DRIFT).max(axis=(1, 2)),
    }
    measures = predictors.fast.measures
    return CorrectedDemands(
        source, external.peaks, external.measure, measures=measures, drift_limit=external.drift_limit, pairs=pairs
    )


def _severity(common: Floats) -> Floats:
    """Of the fast model's drift and the motion's average Sa together, since the first is capped at collapse."""
    return np.asarray((common[:, 0] + common[:, 2]) / 2)


def _by_place(common: Floats, own: Floats, places: int) -> Floats:
    """Predictors on (record, place, predictor). A place is a story and a direction."""
    own = np.repeat(own, places // own.shape[1], axis=1)
    return np.concatenate([np.repeat(common[:, None], places, axis=1), own[..., None]], axis=2)


@dataclass(frozen=True)
class _Corrected:
    """A `Source` whose analyses of each record are the predictions and the external result, with their weights."""

    predictors: Predictors
    selection: AnalysedSample
    inclusion: Callable[[slice], Floats]
    external: Arrays  #: by analysis
    collapse: Sequence[ThresholdFit]  #: by fold
    peaks: Sequence[Mapping[str, PeakFit]]  #: by fold
    drift_limit: float

    @property
    def count(self) -> int:
        return self.predictors.fast.count

    @property
    def block_size(self) -> int:
        return self.predictors.fast.source.block_size

    @property
    def variables(self) -> dict[str, tuple[str, Sequence[int]]]:
        fast = self.predictors.fast.source.variables
        return {
            **{name: kind for name, kind in fast.items() if not kind[1]},  # what is known of the motion itself
            **dict.fromkeys(("intensity", "scale_factor", "weight", "trimmed", "prediction"), ("float64", (_WIDTH,))),
            "inclusion": ("float64", ()),
            **{name: (values.dtype.name, (_WIDTH, *values.shape[1:])) for name, values in self.external.items()},
        }

    def read(self, name: str, rows: slice = ALL) -> NDArray[Any]:
        fast = self.predictors.fast
        records = np.arange(*rows.indices(self.count))
        if name == "inclusion":
            return self.inclusion(rows)
        if not self.variables[name][1]:
            return fast.source.read(name, rows)
        if name in ("intensity", "scale_factor"):
            return np.repeat(fast.source.read(name, rows), _WIDTH, axis=1)
        if name == "prediction":
            return self._prediction(records, rows)
        _, row, analysis = np.intersect1d(records, self.selection.records, return_indices=True)
        if name in ("weight", "trimmed"):
            # The sample is drawn for rates. At an intensity that it seldom reaches, one analysis would outweigh all
            # the predictions there, so for such results none stands for more records than the average one does.
            if name == "trimmed":
                most = self.count / len(self.selection.records)
            else:
                most = np.inf
            share = np.zeros(len(records))
            share[row] = np.minimum(1 / self.selection.probability[analysis], most)
            weight = self._prediction(records, rows) * (1 - share[:, None])
            weight[:, _EXTERNAL] = share
            if fast.weighted:
                return weight * fast.weights(rows)
            return weight
        if name == "status":
            values: NDArray[Any] = np.full((len(records), _WIDTH), Status.OK, np.int8)
            values[:, _COLLAPSE] = Status.COLLAPSED
        else:
            values = self._peaks(name, records, rows)
        values[row, _EXTERNAL] = self.external[name][analysis]
        return values

    def _prediction(self, records: Ints, rows: slice) -> Floats:
        """The probability of each column."""
        common = self.predictors.common(rows)
        chances = np.zeros((len(records), _WIDTH))
        for fold, fit in enumerate(self.collapse):
            chances[records % FOLDS == fold, _COLLAPSE] = ndtr(fit.score(common[records % FOLDS == fold]))
        chances[:, :_COLLAPSE] = (1 - chances[:, _COLLAPSE, None]) * _SHARES
        return chances

    def _peaks(self, name: str, records: Ints, rows: slice) -> Floats:
        """The external column, which has no weight unless the record was chosen, starts as the median."""
        shape = self.external[name].shape[1:]
        common = self.predictors.common(rows)
        x = _by_place(common, self.predictors.centred(name, rows), int(np.prod(shape)))
        peaks = np.empty((len(records), _WIDTH, x.shape[1]))
        for fold, fits in enumerate(self.peaks):
            own = records % FOLDS == fold
            peaks[own] = fits[name].quantiles(x[own], _severity(common[own]), np.append(_SCORES, [np.nan, 0.0]))
        if name == DRIFT:
            peaks = np.minimum(peaks, 0.99 * self.drift_limit)
        return peaks.reshape(len(records), _WIDTH, *shape)
