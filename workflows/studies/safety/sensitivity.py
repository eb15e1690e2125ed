"""The tables that say which variables matter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from quakesweep.engine.analyses.random_vibration.inelastic import Gumbel
from quakesweep.engine.analyses.safety.ductilities import mean_and_variance
from quakesweep.engine.analyses.safety.jobs import Experiment, RandomVibration
from quakesweep.engine.assessment.findings import Findings
from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.base.tables import STORY, STRUCTURE, Column, Layout, Row, with_interval
from quakesweep.engine.execution.steps import Step, in_groups, shared
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import Estimate, critical_value
from quakesweep.engine.statistics.propagation import (
    centred_scores,
    index_sums,
    one_at_a_time,
    output_ranks,
    variance_indices,
)
from quakesweep.kernels.types import Floats
from quakesweep.workflows.studies.base import CompletedPlan
from quakesweep.workflows.studies.safety.cases import (
    ONE_AT_A_TIME,
    POINTS_ALONE,
    VARIANCE,
    StoryPlace,
    local_ductilities,
    moments_by_group,
    story_labels,
)

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

NONE = "none"
PHASES = "phases"
_LAYOUTS: dict[str, Layout] = {
    "one_at_a_time": (
        STRUCTURE | {"parameter": Column("the only variable that is not held at its mean"), "story": STORY},
        {"mean": Column("mean local ductility"), "cov": Column("coefficient of variation of local ductility")},
    ),
    "variance_indices": (
        STRUCTURE | {"parameter": Column("variable, or correlated variables together"), "story": STORY},
        with_interval("first_order", "share of the variance that the variable explains alone")
        | with_interval("total", "share of the variance that involves the variable"),
    ),
}


def sensitivity_steps(finished: CompletedPlan, seed: int) -> list[Step[Findings]]:
    if VARIANCE not in finished.cases:
        return []
    return [Step("sensitivity", _findings, _one_at_a_time(finished), *_indices(finished, seed))]


def _findings(alone: list[Row], *indices: list[Row]) -> Findings:
    warnings = []
    if any(np.isnan(row["mean"]) for row in alone):
        warnings.append("one variable at a time: there is no mean where an analysis collapsed")
    rows = {"one_at_a_time": alone, "variance_indices": [row for part in indices for row in part]}
    return Findings(rows, _LAYOUTS, warnings)


def _one_at_a_time(finished: CompletedPlan) -> Step[list[Row]]:
    job = cast(Experiment, finished.plan.jobs[ONE_AT_A_TIME])
    _, variable = one_at_a_time(job.joint, POINTS_ALONE)
    sums = moments_by_group("one-at-a-time", finished.cases[ONE_AT_A_TIME], variable)
    return Step("one-at-a-time", _alone_rows, sums, [NONE, *job.joint.marginals], list(story_labels(job)))


def _alone_rows(sums: Mapping[int, Floats], names: Sequence[str], places: Sequence[StoryPlace]) -> list[Row]:
    rows = []
    for number, name in enumerate(names):
        for labels, structure, story in places:
            mean, variance = mean_and_variance(sums[number][:, structure, 0, story])
            rows.append(labels | {"parameter": name, "mean": mean, "cov": variance**0.5 / mean})
    return rows


@dataclass(frozen=True)
class _FrozenSamples:
    """The stored points of `pick_and_freeze`. Each sample has several rows."""

    case: "Case"
    names: Sequence[str]  #: of the groups of variables
    phases: Floats | None  #: by row, the number that draws from the Gumbel distribution of random vibration

    @property
    def width(self) -> int:
        return len(self.names) + 2

    def outputs(self, places: Sequence[StoryPlace], samples: slice) -> list[Floats]:
        """For each place, the local ductility on (sample, row), of the samples in which every analysis converged."""
        rows = slice(samples.start * self.width, samples.stop * self.width)
        demands = local_ductilities(self.case, rows)
        ductility = demands.mean
        if self.phases is not None:
            ductility = Gumbel(demands.mean, demands.deviation).quantile(self.phases[rows, None, None, None])
        outputs = []
        for _, structure, story in places:
            converged = demands.weight[:, structure, 0, 0].reshape(-1, self.width).all(axis=1)
            outputs.append(ductility[:, structure, 0, story].reshape(-1, self.width)[converged])
        return outputs


def _indices(finished: CompletedPlan, seed: int) -> list[Step[list[Row]]]:
    """Of the normal score of local ductility: near to its logarithm, and finite after a collapse.

    A first pass ranks the values. It keeps them exactly, as ``sensitivity.samples`` is at most 50,000.
    """
    job = cast(Experiment, finished.plan.jobs[VARIANCE])
    phases = None
    if isinstance(job, RandomVibration):
        phases = np.random.default_rng(seed).uniform(1e-12, 1, job.points.stream.max() + 1)[job.points.stream]
    frozen = _FrozenSamples(finished.cases[VARIANCE], [*map(" + ".join, job.joint.groups()), PHASES], phases)
    samples = shared("variance-samples", frozen)
    count = job.count // frozen.width
    piece = piece_size(4 * frozen.width * len(job.structures) * job.stories)
    steps = []
    for places in in_groups(list(story_labels(job)), job.count):
        ranks = summed("variance-ranks", _ranks, count, piece, samples, places)
        sums = summed("variance-indices", _index_sums, count, piece, samples, places, ranks)
        steps.append(Step("variance-indices", _index_rows, samples, places, ranks, sums))
    return steps


def _ranks(frozen: _FrozenSamples, places: Sequence[StoryPlace], samples: slice) -> dict[int, Frequencies]:
    return dict(enumerate(map(output_ranks, frozen.outputs(places, samples))))


def _index_sums(
    frozen: _FrozenSamples, places: Sequence[StoryPlace], ranks: Mapping[int, Frequencies], samples: slice
) -> dict[int, Floats]:
    outputs = frozen.outputs(places, samples)
    return {place: index_sums(centred_scores(output, ranks[place])) for place, output in enumerate(outputs)}


def _index_rows(
    frozen: _FrozenSamples, places: Sequence[StoryPlace], ranks: Mapping[int, Frequencies], sums: Mapping[int, Floats]
) -> list[Row]:
    rows = []
    for place, (labels, _, _) in enumerate(places):
        critical = critical_value(len(ranks[place]) // frozen.width)
        indices = variance_indices(sums[place])
        for name, first, total, first_error, total_error in zip(frozen.names, *indices, strict=True):
            row: Row = labels | {"parameter": name}
            for column, value, error in (("first_order", first, first_error), ("total", total, total_error)):
                margin = error * critical
                row |= Estimate(value, value - margin, value + margin).columns(column)
            rows.append(row)
    return rows
