"""Whether the estimates of two runs differ by more than sampling error explains."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

from quakesweep.engine.errors import InputError
from quakesweep.engine.statistics.intervals import TAIL, Estimate
from quakesweep.workflows.precision import estimates
from quakesweep.workflows.tables import rows_of

if TYPE_CHECKING:
    import xarray as xr

#: The chance that two runs of one model, with different records, are said to differ somewhere.
FALSE_ALARM = 0.01
_ROUNDING = 1e-9  # relative


class Pair(NamedTuple):
    """One estimate, in each of two runs."""

    name: str
    first: Estimate
    second: Estimate

    @property
    def distance(self) -> float:
        """In standard errors of the difference. Intervals may be lopsided, so each counts with its inner half."""
        lower, upper = sorted((self.first, self.second))
        if math.isclose(lower.value, upper.value, rel_tol=_ROUNDING):
            return 0.0
        # An infinite percentile lies among the collapses, and is known only to be above its lower end.
        top, bottom = (upper.low, upper.low) if math.isinf(upper.value) else (upper.value, upper.low)
        if math.isinf(top):
            return math.inf if math.isfinite(lower.high) else 0.0
        error = math.hypot(lower.high - lower.value, top - bottom) / NormalDist().inv_cdf(1 - TAIL)
        return max(top - lower.value, 0.0) / error if error else math.inf


class Comparison(NamedTuple):
    compared: int
    unmatched: int  #: estimates that only one run has
    limit: float  #: the distance beyond which a pair differs
    different: list[Pair]  #: the farthest apart first


def compare(first: "Mapping[str, xr.Dataset]", second: "Mapping[str, xr.Dataset]") -> Comparison:
    """Every estimate with an interval that both runs' tables have, with Bonferroni's allowance for their number."""
    one, other = _estimates(first), _estimates(second)
    pairs = [Pair(name, estimate, other[name]) for name, estimate in one.items() if name in other]
    if not pairs:
        raise InputError("the two runs have no estimate in common; give runs of the same workflow and damage states")
    limit = NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / len(pairs))
    different = sorted((pair for pair in pairs if pair.distance > limit), key=lambda pair: -pair.distance)
    return Comparison(len(pairs), len(one.keys() ^ other.keys()), limit, different)


def _estimates(tables: "Mapping[str, xr.Dataset]") -> dict[str, Estimate]:
    """By table, column and row, in words."""
    found = {}
    for name, table in tables.items():
        columns = estimates(table)
        labels = [label for label in table.attrs["columns"] if label in table.dims]
        for row in rows_of(table) if columns else ():
            where = ", ".join(f"{label} {row[label]}" for label in labels)
            for column in columns:
                estimate = Estimate(row[column], row[f"{column}_low"], row[f"{column}_high"])
                if not any(map(math.isnan, estimate)):
                    found[f"{name}: {column} at {where}"] = estimate
    return found
