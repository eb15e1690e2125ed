"""Differences between two structures under the same records."""

import math

import numpy as np

from quakesweep.engine.statistics.intervals import UNKNOWN, Estimate, proportion, proportion_bounds
from quakesweep.kernels.types import Floats


def proportion_difference(only_first: int, only_second: int, pairs: int) -> Estimate:
    """P(second) − P(first), from the numbers of pairs that disagree in each way.

    The exact intervals of the two kinds of disagreement are combined by squaring and adding, with their multinomial
    correlation. The interval so has a width even if no pair disagrees.
    """
    if not pairs:
        return UNKNOWN
    gained = proportion(only_second, pairs)
    lost = proportion(only_first, pairs)
    opposed = math.sqrt(gained.value * lost.value / max((1 - gained.value) * (1 - lost.value), 1e-300))

    def reach(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 + 2 * opposed * one * other)

    value = gained.value - lost.value
    down = reach(gained.value - gained.low, lost.high - lost.value)
    return Estimate(value, value - down, value + reach(gained.high - gained.value, lost.value - lost.low))


def weighted_share(hits: Floats, total: Floats, squares: Floats) -> Floats:
    """From the weight of the hits, and the sums of all the weights and of their squares; NaN where there is no weight.

    A new last axis has the share, and the exact interval of an equally precise unweighted sample (Korn and Graubard
    1998).
    """
    total = np.where(total > 0, total, np.nan)
    share = np.clip(hits / total, 0, 1)
    records = total**2 / squares
    low, high = np.where(np.isnan(share), np.nan, proportion_bounds(share * records, records))
    return np.stack([share, low, high], axis=-1)


def peak_ratios(first: Floats, second: Floats) -> Floats:
    """Second over first. A collapse is +inf, and two collapses are a tie."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(first == second, 1.0, second / first)
