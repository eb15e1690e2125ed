"""How much scatter an intensity measure leaves, and the pair (C, α) that leaves least (Mehanny and Cordova, §4-5).

Scaling a record scales all of its spectrum, so going from Sa(T1) to another measure adds one number, the record's
`shift`, to the logarithm of each of its intensities. A few moments for each record are then all that is needed.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from quakesweep.engine.statistics.sums import MeanProducts, merge
from quakesweep.kernels.jit import Floats

PERIOD_RATIOS = np.arange(20, 61) / 20  #: C, from 1 to 3
EXPONENTS = np.arange(21) / 20  #: α, from 0 to 1
#: Cross-validation leaves out one record at a time, or this many groups of them in turn if there are more.
FOLDS = 50
LEAST_RECORDS = 4


class RecordScatter(NamedTuple):
    """By record: the weighted moments of its points, with x = ln Sa(T1) and y = ln drift."""

    points: Floats  #: how many; 0 for a record that has none, and takes no part
    x: Floats
    y: Floats
    xx: Floats  #: this and the next two are about the record's own means
    xy: Floats
    yy: Floats
    regress: bool  #: whether the scatter is that of y about its line on x, or else that of x

    @classmethod
    def of_capacity(cls, capacity: Floats) -> "RecordScatter":
        """A capacity that is not finite takes no part."""
        known = np.isfinite(capacity)
        zero = np.zeros(len(capacity))
        return cls(known * 1.0, np.log(np.where(known, capacity, 1.0)), zero, zero, zero, zero, False)

    @classmethod
    def of_drift(cls, intensity: Floats, drift: Floats, weight: Floats) -> "RecordScatter":
        """From points on (record, level). Each record's weights are made to sum to one."""
        used = weight > 0
        share = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
        x = np.log(np.where(used, intensity, 1.0))
        y = np.log(np.where(used, drift, 1.0))
        mean_x = (share * x).sum(axis=1)
        mean_y = (share * y).sum(axis=1)
        x = x - mean_x[:, None]
        y = y - mean_y[:, None]
        xx, xy, yy = ((share * product).sum(axis=1) for product in (x * x, x * y, y * y))
        return cls(used.sum(axis=1) * 1.0, mean_x, mean_y, xx, xy, yy, True)


class Candidates(NamedTuple):
    """Measures to choose from, on (shape, exponent): a record's shift is the exponent times its `shape`."""

    shape: Floats  #: (record, shape)
    exponents: Floats

    @classmethod
    def one(cls, shift: Floats) -> "Candidates":
        return cls(shift[:, None], np.ones(1))

    @classmethod
    def ratios(cls, spectrum: Floats) -> "Candidates":
        """Sa(T1)·[Sa(C·T1)/Sa(T1)]^α for every C and α, from Sa at `PERIOD_RATIOS`."""
        return cls(np.log(spectrum / spectrum[:, :1]), EXPONENTS)


class _Moments(NamedTuple):
    """Of some records' points taken together, for each candidate, with x the logarithm of that measure."""

    x: Floats
    y: float
    xx: Floats
    xy: Floats
    yy: float

    @classmethod
    def of(cls, sums: MeanProducts, alpha: Floats) -> "_Moments":
        """From those of x, y and each shape, and the exponents."""
        products = sums.products / sums.count
        with_x = products[2:, :1]
        with_y = products[2:, 1:2]
        squares = products.diagonal()[2:, None]
        return cls(
            sums.mean[0] + sums.mean[2:, None] * alpha,
            sums.mean[1],
            products[0, 0] + 2 * alpha * with_x + alpha**2 * squares,
            products[0, 1] + alpha * with_y,
            products[1, 1],
        )

    def square_error(self, fitted: "_Moments", regress: bool) -> Floats:
        """The mean square of these points' distances from the mean, or the line, of the `fitted` ones."""
        if not regress:
            return np.maximum(self.xx, 0.0) + (self.x - fitted.x) ** 2
        slope = fitted.xy / np.maximum(fitted.xx, 1e-300)
        spread = np.maximum(self.yy - 2 * slope * self.xy + slope**2 * self.xx, 0.0)
        return spread + (self.y - fitted.y - slope * (self.x - fitted.x)) ** 2


class _FoldErrors(NamedTuple):
    """For each candidate."""

    without: Floats  #: the mean square error of the records of the other folds
    share: Floats  #: the fold's share of the cross-validated one


@dataclass(frozen=True)
class ScatterSums:
    """A summary of some records of one study, from which the dispersion with every candidate follows."""

    folds: dict[int, MeanProducts]  #: of x, y and each shape, in the folds that have records with points
    points: float
    regress: bool
    exponents: Floats
    shapes: int

    @classmethod
    def of(cls, scatter: RecordScatter, candidates: Candidates, first: int = 0) -> "ScatterSums":
        """`first` is the number of the first of these records."""
        values = np.column_stack([scatter.x, scatter.y, candidates.shape])
        within = np.array([[scatter.xx, scatter.xy], [scatter.xy, scatter.yy]])
        known = scatter.points > 0
        fold = (first + np.arange(len(values))) % FOLDS
        folds = {}
        for number in np.unique(fold[known]).tolist():
            chosen = known & (fold == number)
            folds[number] = MeanProducts.of(values[chosen])
            folds[number].products[:2, :2] += within[..., chosen].sum(axis=2)
        return cls(folds, scatter.points.sum(), scatter.regress, candidates.exponents, candidates.shape.shape[1])

    def __add__(self, other: "ScatterSums") -> "ScatterSums":
        folds = merge(self.folds, other.folds)
        return ScatterSums(folds, self.points + other.points, self.regress, self.exponents, self.shapes)

    @property
    def records(self) -> int:
        """Those that have points."""
        return sum(fold.count for fold in self.folds.values())

    @cached_property
    def square_error(self) -> Floats:
        """For each candidate, of all the records."""
        whole = _Moments.of(functools.reduce(merge, self.folds.values()), self.exponents)
        return whole.square_error(whole, self.regress)

    def errors(self, fold: int) -> _FoldErrors:
        """A fold that is empty, or that would leave nothing to fit, is passed over."""
        if fold not in self.folds or len(self.folds) == 1:
            return _FoldErrors(self.square_error, np.zeros_like(self.square_error))
        return self._errors[fold]

    @cached_property
    def _errors(self) -> dict[int, _FoldErrors]:
        folds: list[MeanProducts | None] = [None, *self.folds.values(), None]
        up_to = list(itertools.accumulate(folds, merge))
        from_on = list(itertools.accumulate(reversed(folds), merge))[::-1]
        records = self.records
        errors = {}
        for place, (number, own) in enumerate(self.folds.items(), 1):
            fitted = _Moments.of(merge(up_to[place - 1], from_on[place + 1]), self.exponents)
            held_out = _Moments.of(own, self.exponents).square_error(fitted, self.regress)
            errors[number] = _FoldErrors(fitted.square_error(fitted, self.regress), held_out * own.count / records)
        return errors


class Calibration(NamedTuple):
    """NaN unless every study has `LEAST_RECORDS`."""

    dispersions: Floats  #: of each candidate
    best: tuple[int, int]  #: the candidate with the least
    cross_validated: float  #: see `cross_validate`

    @property
    def dispersion(self) -> float:
        return float(self.dispersions[self.best])


def calibrate(studies: Sequence[ScatterSums]) -> Calibration:
    r"""Choose the candidate with the least dispersion, which over several studies is the root of their mean variance.

    Notes
    -----
    With ln drift = A + B ln IM fitted by least squares to n points, Eq. 8 is
    :math:`σ^2 = Σ (\ln drift_i - A - B \ln IM_i)^2 / (n - 1)`. Each study has its own A and B.
    """
    if not _enough(studies):
        shape = studies[0].shapes, len(studies[0].exponents)
        return Calibration(np.full(shape, np.nan), (0, 0), np.nan)
    variance = [study.square_error * study.points / (study.points - 1) for study in studies]
    dispersions = np.sqrt(np.mean(variance, axis=0))
    return Calibration(dispersions, _least(dispersions), cross_validate(studies, studies))


def cross_validate(chosen_on: Sequence[ScatterSums], judged_on: Sequence[ScatterSums]) -> float:
    """The dispersion of records that had no part in the choice of the candidate or in the fit.

    A fold holds out the same record numbers of every study, since studies often share a set.
    """
    if not _enough([*chosen_on, *judged_on]):
        return math.nan
    total = 0.0
    for fold in sorted({fold for study in judged_on for fold in study.folds}):
        best = _least(np.mean([study.errors(fold).without for study in chosen_on], axis=0))
        total += np.mean([study.errors(fold).share[best] for study in judged_on])
    return math.sqrt(total)


def _enough(studies: Sequence[ScatterSums]) -> bool:
    return all(study.records >= LEAST_RECORDS for study in studies)


def _least(values: Floats) -> tuple[int, int]:
    return divmod(int(values.argmin()), values.shape[1])


def records_needed(dispersion: float, precision: float, confidence: float) -> float:
    """For the median of a lognormal to be within a factor of 1 + `precision`: (z·β / ln(1 + precision))²."""
    return float(np.maximum(np.ceil((ndtri((1 + confidence) / 2) * dispersion / math.log1p(precision)) ** 2), 1))
