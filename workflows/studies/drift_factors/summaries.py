"""The workflow's two passes over the records: for the median spectral displacement, and then for the factors."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quakesweep.engine.analyses.sweep import unscaled_name
from quakesweep.engine.assessment.findings import Findings
from quakesweep.engine.assessment.records import numbers, piece_size, summed
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.demands import largest
from quakesweep.engine.execution.steps import Step, collected, in_groups, shared
from quakesweep.engine.statistics.drift_factors import FactorSums, Peaks, geometric_mean, record_factors
from quakesweep.engine.statistics.frequencies import EXACT_ROWS
from quakesweep.engine.statistics.sums import MeanSquares, merge
from quakesweep.kernels.types import Floats
from quakesweep.workflows.studies.drift_factors.factor_tables import (
    FactorRequest,
    LevelSums,
    joined_levels,
    level_findings,
)

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

#: Each record's factors are listed only for this many records; the store has what they are made from.
MAX_LISTED = 2000
#: About how many different values the factors of a level have, once they are coarsened.
_COARSE_VALUES = 30_000


@dataclass(frozen=True)
class GroupRun:
    """The stored analyses of one group of records."""

    elastic: "Case"
    inelastic: "Case"
    p_delta: "Case"
    height: float
    names: Sequence[str] | None  #: of the records, if they have any

    @property
    def count(self) -> int:
        return self.p_delta.count

    @property
    def piece(self) -> int:
        levels, stories = self.p_delta.variables["drift_ratio"][1]
        return piece_size(levels * (stories + 10))

    def oscillator(self, rows: slice) -> Floats:
        """On (record, level), the spectral displacement over the height."""
        displacement = self.elastic.read(unscaled_name("sd"), rows)[:, None] * self.p_delta.read("scale_factor", rows)
        if not (displacement > 0).all():
            raise InputError("motions: a record does not move the oscillator, so it has no factors; leave it out")
        return displacement / self.height

    def peaks(self, rows: slice) -> Peaks:
        """On (record, level)."""
        return Peaks(
            self.oscillator(rows),
            largest(self.elastic, "roof_drift_ratio", rows) * self.p_delta.read("scale_factor", rows),
            largest(self.inelastic, "roof_drift_ratio", rows),
            largest(self.p_delta, "roof_drift_ratio", rows),
            largest(self.p_delta, "drift_ratio", rows),
        )

    def record_names(self, rows: slice) -> Sequence[str]:
        if self.names:
            return self.names[rows]
        return [str(number) for number in numbers(rows)]


def factor_findings(groups: Mapping[str, GroupRun], asked: FactorRequest) -> Step[Findings]:
    count = sum(run.count for run in groups.values())
    inputs = {group: shared("group", run) for group, run in groups.items()}

    def by_group(name: str, summarise: Any, *given: Any) -> Step[list[Any]]:
        sums = [summed(name, summarise, run.count, run.piece, inputs[group], *given) for group, run in groups.items()]
        return collected(name, sums)

    starts = Step("oscillator-median", _medians, by_group("oscillator", _oscillator_sums))
    values = _COARSE_VALUES * len(groups)
    if count <= EXACT_ROWS:
        values = len(Peaks._fields) * count
    parts = []
    for levels in in_groups(range(len(asked.levels)), values):
        sums = by_group("factors", _level_sums, starts, levels, count)
        parts.append(Step("factors-rows", _findings, asked, list(groups), starts, sums))
    return Step("factors", joined_levels, asked, *parts)


def _oscillator_sums(run: GroupRun, rows: slice) -> dict[int, MeanSquares]:
    return dict(enumerate(map(MeanSquares.of, np.log(run.oscillator(rows)).T)))


def _medians(groups: Sequence[Mapping[int, MeanSquares]]) -> dict[int, float]:
    """By level, over all the groups."""
    return {level: geometric_mean(sums) for level, sums in functools.reduce(merge, groups).items()}


def _level_sums(
    run: GroupRun, starts: Mapping[int, float], levels: Sequence[int], count: int, rows: slice
) -> dict[int, LevelSums]:
    """`count` is the number of records in all the groups."""
    peaks = np.array(run.peaks(rows))
    sums = {}
    for level in levels:
        factors = record_factors(Peaks(*peaks[..., level]), starts[level])
        listed = []
        if count <= MAX_LISTED:
            listed = list(zip(run.record_names(rows), factors.tolist(), strict=True))
        sums[level] = LevelSums(FactorSums.of(factors, exact=count <= EXACT_ROWS), listed)
    return sums


def _findings(
    asked: FactorRequest, groups: Sequence[str], starts: Mapping[int, float], sums: Sequence[Mapping[int, LevelSums]]
) -> list[Findings]:
    findings = []
    for level in sums[0]:
        by_group = {group: own[level] for group, own in zip(groups, sums, strict=True)}
        findings.append(level_findings(asked, level, starts[level], by_group))
    return findings
