"""The summary of some earthquakes of a portfolio: sums over them for each building, and over the buildings for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakesweep.engine.demands import Source
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.execution.steps import Step, row_ranges, shared, statistic
from quakesweep.engine.statistics.sums import merge, rare_sums
from quakesweep.kernels.types import Floats, Ints

#: The most that analyses which did not converge could add to the loss.
UNKNOWN_LOSS = "unknown_loss"
_OF_EARTHQUAKES = ("magnitude", "distance", "source", "weight", "repair_cost", "skipped", "skipped_loss")
_VALUES_AT_ONCE = 2_000_000


class Grouping(NamedTuple):
    """The buildings by one column of the inventory."""

    column: str
    names: Sequence[str]
    place: Ints  #: among them, by building


@dataclass(frozen=True)
class Exposure:
    """What is at stake, by building."""

    value: Floats  #: the replacement cost
    collapse_cost: Floats
    number: Floats  #: of the buildings that a row stands for
    groupings: Sequence[Grouping]

    def totals(self, values: Floats) -> Floats:
        """From values by building, their sums in each group of each grouping in turn."""
        sums = [np.bincount(each.place, values, len(each.names)) for each in self.groupings]
        return np.concatenate([[], *sums])


class PortfolioSums(NamedTuple):
    """By quantity: ``loss``, ``collapses``, `UNKNOWN_LOSS`, and any ``deaths`` and ``injuries``.

    It keeps a few numbers for each earthquake, of which a study has at most a million.
    """

    earthquakes: Mapping[str, Floats]  #: the total in each earthquake; and what is stored of the earthquake itself
    buildings: Mapping[str, Floats]  #: the `rare_sums` of weight times quantity, on (sum, building)
    groups: Mapping[str, Floats]  #: the same, on (sum, group)


def portfolio_sums(source: Source, exposure: Exposure) -> Step[PortfolioSums]:
    ranges = row_ranges(source.count, _rows_at_once(exposure))
    return statistic("portfolio", _summarise, _merge, ranges, source, shared("exposure", exposure))


def _rows_at_once(exposure: Exposure) -> int:
    return max(min(_VALUES_AT_ONCE // len(exposure.value), 10_000), 1)


def _summarise(source: Source, exposure: Exposure, rows: slice) -> PortfolioSums:
    size = _rows_at_once(exposure)
    sums = _of_piece(source, exposure, slice(rows.start, min(rows.start + size, rows.stop)))
    for start in range(rows.start + size, rows.stop, size):
        sums = _merge(sums, _of_piece(source, exposure, slice(start, min(start + size, rows.stop))))
    return sums


def _of_piece(source: Source, exposure: Exposure, rows: slice) -> PortfolioSums:
    status = source.read("status", rows)
    quantities = {name: source.read(name, rows) for name in ("loss", "deaths", "injuries") if name in source.variables}
    quantities["collapses"] = (status == Status.COLLAPSED) * exposure.number
    quantities[UNKNOWN_LOSS] = (status == Status.NOT_CONVERGED) * exposure.collapse_cost
    earthquakes = {name: source.read(name, rows) for name in _OF_EARTHQUAKES}
    earthquakes["not_converged"] = np.count_nonzero(status == Status.NOT_CONVERGED, axis=1)
    buildings = {}
    groups = {}
    for name, values in quantities.items():
        earthquakes[name] = values.sum(axis=1, dtype=float)
        terms = values * earthquakes["weight"][:, None]
        buildings[name] = rare_sums(terms)
        groups[name] = rare_sums(np.array([exposure.totals(row) for row in terms]))
    return PortfolioSums(earthquakes, buildings, groups)


def _merge(first: PortfolioSums, second: PortfolioSums) -> PortfolioSums:
    return PortfolioSums(
        {name: np.r_[values, second.earthquakes[name]] for name, values in first.earthquakes.items()},
        merge(first.buildings, second.buildings),
        merge(first.groups, second.groups),
    )
