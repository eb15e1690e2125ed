"""The workflow's tables."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quakesweep.engine.assessment.findings import Findings, by_table
from quakesweep.engine.base.tables import Column, Row, with_interval
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.statistics.drift_factors import (
    FACTORS,
    FactorSums,
    FactorValues,
    FittedDrift,
    median_and_dispersion,
)
from quakesweep.engine.statistics.sums import merge
from quakesweep.workflows.studies.drift_factors.groups import ALL

GROUP = {"group": Column(f"group of records, or {ALL}")}
_FACTOR = {"factor": Column("modification factor: " + ", ".join(FACTORS))}
_COUNTS = {"records": Column("records with a known outcome"), "collapsed": Column("of those, collapses")}
_INTERVALS = with_interval("median", "median of the factor") | with_interval("dispersion", "σ of its logarithm")
_STATISTICS = {name: _INTERVALS[name] for name in ("median", "dispersion")} | _INTERVALS | _COUNTS


class FactorRequest(NamedTuple):
    levels: list[float]
    drift_limits: Mapping[str, float]
    confidence: list[float]
    measure: Measure
    height: float  #: of the building


def level_column(measure: Measure) -> dict[str, Column]:
    return {"level": Column(f"{measure.label}, before a group's scale", measure.units)}


def _layouts(measure: Measure) -> dict[str, tuple[dict[str, Column], dict[str, Column]]]:
    level = level_column(measure)
    return {
        "drift_factors": (level | _FACTOR, _STATISTICS),
        "group_drift_factors": (GROUP | level | _FACTOR, _STATISTICS),
        "record_drift_factors": (
            {"record": Column("name of the record")} | level,
            GROUP | {name: Column(f"the record's factor {name}") for name in FACTORS},
        ),
        "factor_covariance": (
            level | _FACTOR | {"other": Column("the other factor")},
            {"covariance": Column("of the factors' logarithms"), "records": Column("records without a collapse")},
        ),
        "performance_levels": (
            GROUP | level,
            {
                "performance": Column("name of the performance level"),
                "spectral_displacement": Column("median over all groups, at T1", measure.length),
                "spectral_drift_ratio": Column("that over the building's height"),
                "median": Column("median of the factor theta, short of collapse"),
                "dispersion": Column("σ of its logarithm"),
                **_COUNTS,
                "drift_limit": Column("limit on the story drift ratio"),
                **with_interval("probability", "probability of exceeding the limit under this shaking"),
            },
        ),
        "drift_confidence": (
            GROUP | level | {"confidence": Column("probability of not being exceeded")},
            with_interval("drift_ratio", "largest story drift ratio"),
        ),
    }


class LevelSums(NamedTuple):
    """A summary of some records at one level."""

    factors: FactorSums
    listed: list[tuple[str, list[float]]]  #: each record's name and factors, if the study has few records


def _counts(factor: FactorValues) -> Row:
    return {"records": factor.records, "collapsed": factor.collapsed}


def _statistics(sums: FactorSums, of_all: bool) -> Iterator[Row]:
    """`of_all` says whether these are all the records that û came from."""
    for name, factor in sums.factors.items():
        without_u = None
        if of_all:
            without_u = sums.without_u.get(name)
        median, dispersion = median_and_dispersion(factor, without_u)
        yield {"factor": name} | median.columns("median") | dispersion.columns("dispersion") | _counts(factor)


def level_findings(asked: FactorRequest, level: int, start: float, groups: Mapping[str, LevelSums]) -> Findings:
    """The rows of one level. `start` is the median spectral displacement over the height."""
    every: FactorSums = functools.reduce(merge, (own.factors for own in groups.values()))
    at = {"level": asked.levels[level]}
    complete = every.logarithms.count
    rows = [("drift_factors", at | row) for row in _statistics(every, of_all=True)]
    for (j, k), value in np.ndenumerate(every.covariance()):
        pair = {"factor": FACTORS[j], "other": FACTORS[k]}
        rows.append(("factor_covariance", at | pair | {"covariance": value, "records": complete}))
    for group, own in groups.items():
        for record, values in own.listed:
            factors = dict(zip(FACTORS, values, strict=True))
            rows.append(("record_drift_factors", {"record": record, "group": group} | at | factors))
    members = {ALL: every} | {group: own.factors for group, own in groups.items()}
    for group, sums in members.items():
        where = {"group": group} | at
        if group != ALL:
            rows += [("group_drift_factors", where | row) for row in _statistics(sums, of_all=False)]
        theta = FittedDrift.fit(sums.factors["theta"])
        drift = theta._replace(median=theta.median * start)
        for confidence in asked.confidence:
            quantile = drift.quantile(confidence).columns("drift_ratio")
            rows.append(("drift_confidence", where | {"confidence": confidence} | quantile))
        performance = _performance_row(asked, level, theta, start)
        rows.append(("performance_levels", where | performance | _counts(sums.factors["theta"])))
    warnings = []
    if every.collapsed:
        records = every.factors["u"].records
        warnings.append(
            f"At level {at['level']:g}, {every.collapsed:,} of {records:,} records collapse the building. They rank "
            "above every drift, so medians and dispersions that they enter come from percentiles, and no longer "
            f"multiply exactly; the covariances are of the {complete:,} records that have every factor"
        )
    return Findings(by_table([rows]), warnings=warnings)


def joined_levels(asked: FactorRequest, *parts: Sequence[Findings]) -> Findings:
    """Each of `parts` has the `level_findings` of some levels."""
    levels = [level for part in parts for level in part]
    rows = by_table([(table, row) for table, own in level.rows.items() for row in own] for level in levels)
    layouts = _layouts(asked.measure)
    kept = {name: list(columns) for name, (_, columns) in layouts.items()}
    return Findings(rows, layouts, [warning for level in levels for warning in level.warnings], kept)


def _performance_row(asked: FactorRequest, level: int, theta: FittedDrift, start: float) -> Row:
    row: Row = {"spectral_displacement": start * asked.height, "spectral_drift_ratio": start}
    row |= {"median": theta.median, "dispersion": theta.dispersion}
    if asked.drift_limits:
        name, limit = list(asked.drift_limits.items())[level]
        drift = theta._replace(median=theta.median * start)
        row |= {"performance": name, "drift_limit": limit} | drift.exceedance(limit).columns("probability")
    return row


#: Of Eqs. 6, 7 and 8.
CONFIDENCE = (0.5, 0.8414, 0.9773)


def fitted(level: Row) -> FittedDrift:
    """α_θ from a row of the table ``performance_levels``."""
    collapses = int(level["collapsed"])
    return FittedDrift(level["median"], level["dispersion"], level["records"] - collapses, collapses)
