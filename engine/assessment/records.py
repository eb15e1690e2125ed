"""A range of one building's records, and the pieces in which a long range is read."""

import functools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.demands import BUILDING, Demands
from quakesweep.engine.execution.steps import Step, row_ranges, statistic
from quakesweep.engine.statistics.sums import GROUPS, merge
from quakesweep.kernels.types import Floats, Ints

#: A piece has at most about this many values of a demand, and this many records.
_VALUES_AT_ONCE = 2_000_000
_RECORDS_AT_ONCE = 32_768


def piece_size(values_per_record: int) -> int:
    """A power of two, as the blocks of a large store are."""
    records = min(max(_VALUES_AT_ONCE // values_per_record, 1), _RECORDS_AT_ONCE)
    return 1 << (records.bit_length() - 1)


def pieces(rows: slice, size: int) -> list[slice]:
    return [slice(start, min(start + size, rows.stop)) for start in range(rows.start, rows.stop, size)]


def summed(
    name: str, summarise: Callable[..., Any], count: int, piece: int, *given: Any, light: bool = False
) -> Step[Any]:
    """The merged ``summarise(*given, rows)`` of all the records. If that is `light`, a task takes several pieces."""
    least = piece
    if light:
        least *= 4
    return statistic(name, functools.partial(_by_piece, summarise, piece), merge, row_ranges(count, least), *given)


def _by_piece(summarise: Callable[..., Any], size: int, *arguments: Any) -> Any:
    *given, rows = arguments
    return functools.reduce(merge, (summarise(*given, piece) for piece in pieces(rows, size)))


def numbers(rows: slice) -> Ints:
    return np.arange(rows.start, rows.stop)


def outside_group(records: Ints, group: int | None) -> Floats:
    """A factor of 1 for each record, but NaN for those of this group of the jackknife."""
    return np.where(records % GROUPS == group, np.nan, 1.0)


def collapse_demand(demands: Demands) -> str:
    """Every demand shows the collapses, but they are fitted and tabulated once: with the drift, if there is one."""
    if "drift_ratio" in demands.names:
        return "drift_ratio"
    return next(iter(demands.names))


class RecordRange:
    """What all the locations of some records share, read once. Arrays are on (record, analysis)."""

    def __init__(self, demands: Demands, rows: slice) -> None:
        self.demands = demands
        self.rows = rows
        self._intensities: dict[str, Floats] = {}

    @cached_property
    def status(self) -> NDArray[np.int8]:
        return self.demands.status(self.rows)

    @cached_property
    def intensity(self) -> Floats:
        return self.demands.intensity(self.rows)

    @cached_property
    def unscaled(self) -> Floats:
        """By record."""
        return self.demands.unscaled(self.rows)

    def intensity_in(self, measure: str) -> Floats:
        if measure == self.demands.measure.name:
            return self.intensity
        if measure not in self._intensities:
            ratio = self.demands.ratio(measure, self.rows)
            self._intensities[measure] = (self.intensity * ratio) ** self.demands.power(measure)
        return self._intensities[measure]

    def columns(self, demand: str, labels: Sequence[str]) -> dict[str, Floats]:
        """By location, the marked demand. The values of a level are next to each other in memory."""
        stories = np.moveaxis(self.demands.read(demand, self.rows), 2, 0)
        columns = {}
        for label in labels:
            if label == BUILDING:
                values = functools.reduce(np.maximum, stories)
            else:
                values = stories[int(label) - 1]
            columns[label] = np.asfortranarray(values)
        return columns

    def largest(self, demand: str) -> Floats:
        return self.columns(demand, [BUILDING])[BUILDING]
