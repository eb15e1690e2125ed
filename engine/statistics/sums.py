"""Means over independent records, and their intervals, from sums that are merged a range of records at a time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from quakesweep.engine.statistics.intervals import TAIL, Estimate, critical_value, from_log
from quakesweep.kernels.types import Floats

Key = TypeVar("Key")
#: For a jackknife, the records are dealt by their number into this many groups.
GROUPS = 10


def merge(first: Any, second: Any) -> Any:
    """The summary of two ranges of records.

    Dictionaries and named tuples are merged part by part, and None stands for nothing. All else is added.
    """
    if first is None:
        return second
    if second is None:
        return first
    if isinstance(first, dict):
        return {key: merge(first.get(key), second.get(key)) for key in first | second}
    if isinstance(first, tuple):
        return type(first)(*map(merge, first, second))
    return first + second


def add_up(parts: Iterable[Mapping[Key, Floats]]) -> dict[Key, Floats]:
    totals: dict[Key, Floats] = {}
    for part in parts:
        for key, values in part.items():
            totals[key] = totals.get(key, 0.0) + values
    return totals


class Mean(NamedTuple):
    """A mean, its standard error, and the number of independent units behind them. They may be arrays."""

    value: Any
    error: Any
    units: Any

    @classmethod
    def of(cls, sums: Floats) -> "Mean":
        """From `power_sums` or `ratio_sums`."""
        count, first, second, *rest = sums
        cross, weight, squares = rest or (first, count, count)
        with np.errstate(all="ignore"):
            mean = first / weight
            spread = np.maximum(second - 2 * mean * cross + mean**2 * squares, 0.0)
            return cls(mean, np.where(count > 1, np.sqrt(spread * count / (count - 1)) / abs(weight), np.nan), count)

    @classmethod
    def weighted(cls, sums: Iterable[float]) -> "Mean":
        """From the `ratio_sums` of one mean. Unequal weights count as fewer records.

        It is `of` in plain numbers, which are ten times as fast, because a table has thousands of these.
        """
        count, first, second, cross, weight, squares = map(float, sums)
        if not (weight and squares):
            return cls(math.nan, math.nan, 2.0)
        mean = first / weight
        error = math.nan
        if count > 1:
            spread = max(second - 2 * mean * cross + mean * mean * squares, 0.0)
            error = math.sqrt(spread * count / (count - 1)) / abs(weight)
        return cls(mean, error, max(weight * weight / squares, 2.0))

    @classmethod
    def jackknife(cls, value: Floats | float, without: Floats) -> "Mean":
        """A statistic, from its values without each group of the records in turn, which are on the first axis."""
        groups = len(without)
        error = np.full(np.shape(value), np.nan)
        if groups > 1:
            error = np.sqrt((groups - 1) * np.var(without, axis=0))
        return cls(value, error, np.full(np.shape(value), groups))

    def at(self, *index: Any) -> "Mean":
        return Mean(self.value[index], self.error[index], self.units[index])

    def estimate(self, positive: bool = False) -> Estimate:
        """The interval of a `positive` quantity is formed in logarithms, so it stays above zero."""
        mean, error, units = map(float, self)
        if positive and mean > 0:
            _, low, high = from_log(math.log(mean), error / mean, units)
            return Estimate(mean, low, high)
        half = error * critical_value(units)
        return Estimate(mean, mean - half, mean + half)


@dataclass(frozen=True)
class MeanSquares:
    """The count and the mean of some values, and their squared deviations from it, merged without cancellation."""

    count: int = 0
    mean: float = np.nan
    squares: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> "MeanSquares":
        if not len(values):
            return cls()
        mean = float(values.sum()) / len(values)
        if not abs(mean) < 1e150:  # the squares would overflow
            return cls(len(values), mean, np.nan)
        deviations = values - mean
        return cls(len(values), mean, float((deviations * deviations).sum()))

    def __add__(self, other: "MeanSquares") -> "MeanSquares":
        if not other.count:
            return self
        if not self.count:
            return other
        count = self.count + other.count
        mean = (self.count * self.mean + other.count * other.mean) / count
        gap = other.mean - self.mean
        return MeanSquares(count, mean, self.squares + other.squares + gap * gap * self.count * other.count / count)

    def estimate(self, positive: bool = False) -> Estimate:
        """Of the mean. Its interval is unbounded if a value is infinite."""
        if self.count and not np.isfinite(self.mean):
            return Estimate(np.nan, -np.inf, np.inf)
        if self.count < 2:
            return Estimate(self.mean, np.nan, np.nan)
        return Mean(self.mean, (self.squares / (self.count - 1) / self.count) ** 0.5, self.count).estimate(positive)


@dataclass(frozen=True)
class MeanProducts:
    """As `MeanSquares`, for several variables: it has the products of the deviations of each two."""

    count: int
    mean: Floats  #: zero if there are no values
    products: Floats

    @classmethod
    def of(cls, values: Floats) -> "MeanProducts":
        """From values on (record, variable)."""
        mean = values.sum(axis=0) / max(len(values), 1)
        deviations = values - mean
        return cls(len(values), mean, np.einsum("ri,rj->ij", deviations, deviations))

    def __add__(self, other: "MeanProducts") -> "MeanProducts":
        count = self.count + other.count
        share = other.count / max(count, 1)
        gap = other.mean - self.mean
        products = self.products + other.products + np.outer(gap, gap) * (self.count * share)
        return MeanProducts(count, self.mean + gap * share, products)


@dataclass(frozen=True)
class Extent:
    """The least and the largest of some values. NaN is passed over."""

    low: float = np.inf
    high: float = -np.inf

    @classmethod
    def of(cls, values: Floats) -> "Extent":
        low = np.fmin.reduce(values, axis=None, initial=np.inf)
        high = np.fmax.reduce(values, axis=None, initial=-np.inf)
        return cls(float(low), float(high))

    def __add__(self, other: "Extent") -> "Extent":
        return Extent(min(self.low, other.low), max(self.high, other.high))


@dataclass(frozen=True)
class Largest:
    """The ten largest of some values, with their weights."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Largest":
        kept = np.argsort(values)[-10:]
        return cls(values[kept], weights[kept])

    def __add__(self, other: "Largest") -> "Largest":
        return self.of(np.concatenate([self.values, other.values]), np.concatenate([self.weights, other.weights]))


class Bounded(NamedTuple):
    """Each record's term of a mean, and bounds on it, which differ where some of its response is not known."""

    value: Floats
    least: Floats
    most: Floats

    def less(self, other: "Bounded") -> "Bounded":
        return Bounded(self.value - other.value, self.least - other.most, self.most - other.least)


def power_sums(values: Floats) -> Floats:
    """The count, the sum and the sum of squares over the first axis, on a new first axis."""
    return np.array([np.full(values.shape[1:], len(values)), values.sum(axis=0), (values * values).sum(axis=0)], float)


def ratio_sums(weighted: Floats, weight: Floats) -> Floats:
    """The same for a weighted mean, from each record's weighted value and its weight."""
    weight = np.broadcast_to(weight, weighted.shape)
    terms = (weight != 0, weighted, weighted * weighted, weighted * weight, weight, weight * weight)
    return np.array([term.sum(axis=0) for term in terms], float)


def effective_records(sums: Floats) -> Floats:
    """From `ratio_sums`: the number of equally weighted records that would be as precise (Kish 1965)."""
    *_, weight, squares = sums
    return np.asarray(weight**2 / np.where(squares > 0, squares, np.inf))


def rare_sums(terms: Floats) -> Floats:
    """The count, and the sums of the first, second and fourth powers over the first axis, on a new first axis."""
    squares = terms * terms
    count = np.full(terms.shape[1:], len(terms))
    return np.array([count, terms.sum(axis=0), squares.sum(axis=0), (squares * squares).sum(axis=0)], float)


def _rare_mean(sums: Floats) -> Mean:
    """The variance rests on the few terms that are not zero, so it gets Satterthwaite's (1946) degrees of freedom."""
    count, _, squares, fourths = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        units = np.where(fourths > 0, np.minimum(1 + 2 * squares**2 / fourths, count), count)
    return Mean.of(sums[:3])._replace(units=units)


def rare_estimate(sums: Floats, least_error: float = 0.0) -> Estimate:
    """The mean of terms of which most are zero, such as the weights of the earthquakes that cause a rare outcome."""
    mean = _rare_mean(sums)
    return mean._replace(error=np.maximum(mean.error, least_error)).estimate(positive=True)


def rare_bounds(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """`rare_estimate` of many sets of terms at once. No term may be negative."""
    mean, error, units = _rare_mean(sums)
    relative = np.divide(error, mean, out=np.zeros_like(mean), where=mean > 0)
    factor = np.exp(relative * stdtrit(units - 1, 1 - TAIL))
    return mean, mean / factor, mean * factor


def rare_mean(terms: Floats) -> Estimate:
    return rare_estimate(rare_sums(terms))
