"""The tables of all the variants. Each is assessed as a study of its own, and paired with the first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from quakesweep.engine.analyses.buildings import building_case
from quakesweep.engine.execution.steps import Compute, Step, collected, compute_here, shared
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.workflows.studies.assessed import reduction_of
from quakesweep.workflows.studies.base import CompletedPlan, Reduction
from quakesweep.workflows.studies.stacking import PlainTable, joined, joined_size
from quakesweep.workflows.studies.variants.keys import VARIANT, VARIANT_COLUMN, merged_warnings, variants_table
from quakesweep.workflows.studies.variants.plan import PlannedVariant, VariantPlan

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

#: A table is left out if it would have more cells, as when every variant has thresholds of its own.
_MOST_CELLS = 40_000_000
#: A variant with more analyses is assessed by many tasks. Smaller ones are assessed a few to a task.
_MOST_ANALYSES_IN_TASK = 100_000
_MOST_VARIANTS_IN_TASK = 8
_LEAST_TASKS = 8


class _AllVariants(NamedTuple):
    """What goes to each worker once."""

    variants: Sequence[PlannedVariant]
    curves: Mapping[str, HazardCurve]
    cases: "Mapping[str, Case]"
    by_story: bool

    @property
    def share_their_hazard(self) -> bool:
        return len(self.curves) == len(self.variants[0].curves)

    def finished(self, index: int, compute: Compute) -> CompletedPlan:
        """What a variant would have if it had been run alone."""
        variant = self.variants[index]
        plan = replace(variant.plan, hazard={own: self.curves[name] for own, name in variant.curves.items()})
        cases = {own: building_case(self.cases[name], variant.place) for own, name in variant.cases.items()}
        return CompletedPlan(plan, cases, compute, by_story=self.by_story)


class _Assessed(NamedTuple):
    """Some variants."""

    tables: dict[str, list[PlainTable]]
    warnings: dict[int, list[str]]  #: by the number of the variant


def reduce_variants(keys: Mapping[str, Sequence[Any]], finished: CompletedPlan) -> Reduction:
    plan = cast(VariantPlan, finished.plan)
    every = _AllVariants(plan.variants, plan.hazard, finished.cases, plan.by_story)
    first = every.finished(0, finished.compute)
    count = len(plan.variants)
    study = plan.variants[0].study
    analyses = sum(case.count * case.width for case in first.cases.values())
    of_motions = collected("motions", study.motion_steps(first))
    if analyses > _MOST_ANALYSES_IN_TASK:
        (motions,) = finished.compute([of_motions])
        batches = [_assess(every, range(count), finished.compute)]
    else:
        size = max(min(count // _LEAST_TASKS, _MOST_ANALYSES_IN_TASK // analyses, _MOST_VARIANTS_IN_TASK), 1)
        inputs = shared("variants", every)
        ranges = [range(start, min(start + size, count)) for start in range(0, count, size)]
        steps = [Step("variant-tables", _assess, inputs, own) for own in ranges]
        motions, *batches = finished.compute([of_motions, *steps])
    reduction = Reduction({"variants": variants_table(keys)}) | _joined_batches(batches) | reduction_of(motions)
    if every.share_their_hazard:
        reduction |= study.site_tables(first)
    return reduction


def _assess(every: _AllVariants, indices: range, compute: Compute = compute_here) -> _Assessed:
    baseline = every.variants[0].study.as_baseline(every.finished(0, compute))
    if baseline.priced and compute is compute_here:
        baseline = baseline._replace(priced=baseline.priced._replace(memory={}))
    assessed = _Assessed({}, {})
    for index in indices:
        study = every.variants[index].study
        finished = every.finished(index, compute)
        reduction = study.assess_buildings(finished, baseline if index else None, with_motions=False)
        if not every.share_their_hazard:
            reduction |= study.site_tables(finished)
        warnings = reduction.warnings
        for name, job in finished.plan.jobs.items():
            warnings += job.tuning_warnings(finished.cases[name].tuning)
        assessed.warnings[index + 1] = warnings
        for name, table in reduction.tables.items():
            plain = PlainTable.of(table, VARIANT, VARIANT_COLUMN, index + 1)
            if not finished.by_story:
                plain = plain.whole_building()
            assessed.tables.setdefault(name, []).append(plain)
    for name, parts in assessed.tables.items():  # the client then has fewer to join
        if joined_size(parts) <= _MOST_CELLS:
            assessed.tables[name] = [joined(parts)]
    return assessed


def _joined_batches(batches: Sequence[_Assessed]) -> Reduction:
    parts: dict[str, list[PlainTable]] = {}
    warnings: dict[int, list[str]] = {}
    for batch in batches:
        warnings |= batch.warnings
        for name, own in batch.tables.items():
            parts.setdefault(name, []).extend(own)
    reduction = Reduction(warnings=merged_warnings(warnings))
    for name, own in parts.items():
        if joined_size(own) <= _MOST_CELLS:
            reduction.tables[name] = joined(own).dataset()
        else:
            reduction.warnings.append(
                f"variants: the table {name} is left out, as it would have more than {_MOST_CELLS:,} cells. To get "
                "it, run fewer variants at a time"
            )
    return reduction
