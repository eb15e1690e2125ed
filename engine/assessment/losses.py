"""The losses of one or several structures, planned as steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quakesweep.engine.assessment.building import SPANNED_LEVELS, Assessment
from quakesweep.engine.assessment.curves import Curves
from quakesweep.engine.assessment.findings import Findings, by_table
from quakesweep.engine.assessment.fitted import Fitted
from quakesweep.engine.assessment.fragility_route import story_fragilities, surface_rows
from quakesweep.engine.assessment.loss_layouts import OF_OUTCOMES, layouts
from quakesweep.engine.assessment.loss_rows import TOTAL, LossRows
from quakesweep.engine.assessment.method import Method, Sums
from quakesweep.engine.assessment.pricing import Losses, Pricing
from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.assessment.return_period_rows import return_period_rows
from quakesweep.engine.assessment.survey import round_values
from quakesweep.engine.assessment.warnings import level_warnings
from quakesweep.engine.base.tables import Row
from quakesweep.engine.execution.steps import Step, collected, shared
from quakesweep.engine.loss.costs import DamageCosts
from quakesweep.engine.loss.events import COST, CostModel
from quakesweep.engine.loss.tally import PAIRED, RESPONSE, bounded_sums, loss_change
from quakesweep.engine.statistics.sums import Bounded
from quakesweep.kernels.types import Floats

#: This many structures are priced in one task, beside the first, with which they are paired.
_STRUCTURES_AT_ONCE = 8
#: Or this many, if they have components: their summaries keep the loss of every event, for its percentiles.
_INVENTORIES_AT_ONCE = 3
_BASELINE = ""  #: no structure can have this name
_Memory = dict[tuple[int, int, int], dict[str, Bounded]]


class Priced(NamedTuple):
    """One structure, and what its demands cost."""

    assessment: Assessment
    model: CostModel
    realisations: int | None = None  #: see `Pricing`
    analyses: int | None = None
    #: Of a baseline with few records, with which one task pairs several variants: its losses so far, by fit and range
    memory: _Memory | None = None


class LossOptions(NamedTuple):
    costs: Sequence[float] | None = None  #: the points of the exceedance curves, if the study gives them
    discount_rate: float = 0.0
    currency: str = "$"


class _Prepared(NamedTuple):
    """One structure, ready to be priced."""

    pricings: list[Pricing]  #: of all the records, and then with the fits without each group of them, if there are any
    surface: list[Row]
    warnings: list[str]


#: From some structures, a fit and a range of records, to the sums by structure and outcome.
_Tally = Callable[[Sequence[_Prepared], int, slice], dict[int, dict[str, Sums]]]


class _LossPart(NamedTuple):
    rows: list[tuple[str, Row]]
    warnings: list[str]


def loss_findings(
    structures: Mapping[str, Priced], options: LossOptions, baseline: Priced | None = None
) -> dict[str, Step[Findings]]:
    """By structure, its rows of the loss tables. They are paired with the `baseline`, or else with the first."""
    points = _curve_points(list(structures.values()), options)
    plans = {name: _pricing(one, points) for name, one in structures.items()}
    prepared = {name: _prepare(structures[name].assessment, plan) for name, plan in plans.items()}
    first, *others = structures
    tally: _Tally = _with_first
    if baseline:
        first = _BASELINE
        others = list(structures)
        plans[first] = _pricing(baseline, _curve_points([baseline], options))
        prepared[first] = _prepare(baseline.assessment, plans[first], through_fragility=False)
        tally = partial(_with_baseline, baseline.memory)
    findings = {}
    at_once = _STRUCTURES_AT_ONCE
    if not isinstance(plans[first].model, DamageCosts):
        at_once = _INVENTORIES_AT_ONCE
    for start in range(0, max(len(others), 1), at_once):
        names = [first, *others[start : start + at_once]]
        sums = _sums([plans[name] for name in names], [prepared[name] for name in names], tally)
        for place, name in enumerate(names):
            if name in structures and name not in findings:
                findings[name] = _last_steps(name, plans[name], prepared[name], place, sums, options)
    return findings


def _pricing(structure: Priced, points: Mapping[str, Floats]) -> Pricing:
    return Pricing(structure.assessment.planned, structure.model, points, structure.realisations, structure.analyses)


def _curve_points(structures: Sequence[Priced], options: LossOptions) -> dict[str, Floats]:
    """By outcome. They are the same for all the structures."""
    tops = dict[str, float]()
    for structure in structures:
        for name, outcome in structure.model.outcomes.items():
            tops[name] = max(tops.get(name, 0.0), outcome.top)
    points = {name: round_values(top / 1e5, top) for name, top in tops.items()}
    if options.costs:
        points[COST] = np.unique(options.costs)
    return points


def _prepare(assessment: Assessment, plan: Pricing, through_fragility: bool = True) -> Step[_Prepared]:
    """Only curves wait for their building's fits, and only fitted methods pass over the records first."""
    method = plan.method
    methods = collected("loss-method", [assessment.method])
    if isinstance(method, Fitted):
        slopes = [
            Step(
                "loss-slopes", _slopes, assessment.method, demand, assessment.summed("slopes", _slope_sums, demand, at)
            )
            for demand in plan.model.onsets
            for at in method.sloped(demand)
        ]
        trends = assessment.summed("trends", _trend_sums)
        methods = Step("loss-trends", _with_trends, assessment.method, list(plan.model.onsets), trends, *slopes)
    findings = shared("loss-fits", Findings())
    if through_fragility and isinstance(method, Curves) and isinstance(plan.model, DamageCosts):
        findings = assessment.findings()
    return Step("loss-prepare", _prepared, plan, methods, findings)


def _trend_sums(method: Fitted, rows: slice) -> Sums:
    return method.trend_sums(rows)


def _slope_sums(method: Fitted, demand: str, label: str, rows: slice) -> Sums:
    return method.slope_sums(demand, label, rows)


def _slopes(method: Fitted, demand: str, sums: Sums) -> tuple[str, list[float]]:
    return demand, method.slopes(demand, sums)


def _with_trends(method: Fitted, demands: Sequence[str], sums: Sums, *fitted: tuple[str, list[float]]) -> list[Method]:
    slopes = {}
    for demand in demands:
        by_story = [own for name, own in fitted if name == demand]
        slopes[demand] = np.array(by_story or np.ones((1, len(method.left_out))))
    return list(method.with_trends(sums, slopes))


def _prepared(plan: Pricing, methods: Sequence[Method], findings: Findings) -> _Prepared:
    rows = findings.rows
    fits, warnings = story_fragilities(plan.model, rows.get("fragility", []), rows.get("capacity", []))
    pricings = [replace(plan, method=method, fits=fits, jackknife=place > 0) for place, method in enumerate(methods)]
    return _Prepared(pricings, surface_rows(pricings[0], rows.get("fragility_curves", [])), warnings)


def _sums(plans: Sequence[Pricing], prepared: Sequence[Step[_Prepared]], tally: _Tally) -> list[Step[Any]]:
    """For each of `_Prepared.pricings`, the sums by structure, outcome, route and name."""
    method = plans[0].method
    levels = len(method.levels or ())
    if method.spanned:
        levels = SPANNED_LEVELS
    piece = piece_size(max(plan.values_per_record(levels) for plan in plans) // 3)
    light = len(plans) == 1 and len(plans[0].points) == 1 and isinstance(plans[0].model, DamageCosts)
    structures = collected("loss-structures", prepared)
    fits = 1
    if isinstance(method, Fitted):
        fits = len(method.left_out)
    return [summed("loss", tally, method.demands.count, piece, structures, fit, light=light) for fit in range(fits)]


def _with_first(structures: Sequence[_Prepared], fit: int, rows: slice) -> dict[int, dict[str, Sums]]:
    sums, first = structures[0].pricings[fit].tally(rows)
    return {0: sums} | _paired_with(first, structures[1:], fit, rows)


def _with_baseline(
    memory: _Memory | None, structures: Sequence[_Prepared], fit: int, rows: slice
) -> dict[int, dict[str, Sums]]:
    """The first structure has no tables here, so only its records' own losses are needed."""
    if memory is None:
        memory = {}
    key = (fit, rows.start, rows.stop)
    if key not in memory:
        memory[key] = structures[0].pricings[fit].record_losses(rows)
    return _paired_with(memory[key], structures[1:], fit, rows)


def _paired_with(
    first: Mapping[str, Bounded], others: Sequence[_Prepared], fit: int, rows: slice
) -> dict[int, dict[str, Sums]]:
    by_structure = {}
    for place, structure in enumerate(others, 1):
        sums, own = structure.pricings[fit].tally(rows)
        for outcome in first.keys() & own.keys():
            change = bounded_sums(loss_change(first[outcome], own[outcome]))
            sums[outcome] |= {(PAIRED, name): values for name, values in change.items()}
        by_structure[place] = sums
    return by_structure


def _last_steps(
    name: str, plan: Pricing, prepared: Step[_Prepared], place: int, sums: Sequence[Step[Any]], options: LossOptions
) -> Step[Findings]:
    parts = []
    for outcome in plan.model.outcomes:
        own = Step("loss-sums", _own_sums, place, outcome, *sums)
        parts.append(Step("loss-rows", _outcome_rows, prepared, outcome, own))
        if outcome == COST:
            parts.append(Step("loss-lifetime", _lifetime_rows, prepared, outcome, own, options))
            error = Step("loss-level-error", _level_error, prepared)
            parts.append(Step("loss-rows", _cost_rows, prepared, own, error))
        elif not isinstance(plan.model, DamageCosts):
            parts.append(Step("loss-lifetime", _lifetime_rows, prepared, outcome, own, LossOptions()))
    return Step("losses", _findings, name, prepared, options.currency, *parts)


def _own_sums(place: int, outcome: str, *fits: Mapping[int, Mapping[str, Sums]]) -> list[Sums]:
    return [sums[place][outcome] for sums in fits]


def _loss_rows(prepared: _Prepared, outcome: str, sums: Sequence[Sums]) -> LossRows:
    pricing = prepared.pricings[0]
    return LossRows(pricing, Losses.of(sums, pricing.widening), outcome)


def _of_outcome(losses: LossRows, rows: Sequence[tuple[str, Row]]) -> _LossPart:
    """What is not money goes in the tables of consequences."""
    if losses.name == COST:
        return _LossPart(list(rows), [])
    key = {"outcome": losses.name, "units": losses.outcome.units}
    return _LossPart([(OF_OUTCOMES[table], key | row) for table, row in rows if table in OF_OUTCOMES], [])


def _outcome_rows(prepared: _Prepared, outcome: str, sums: Sequence[Sums]) -> _LossPart:
    losses = _loss_rows(prepared, outcome, sums)
    return _of_outcome(losses, list(losses.rows()))


def _lifetime_rows(prepared: _Prepared, outcome: str, sums: Sequence[Sums], options: LossOptions) -> _LossPart:
    losses = _loss_rows(prepared, outcome, sums)
    return _of_outcome(losses, list(losses.lifetime_rows(options.costs, options.discount_rate)))


def _level_error(prepared: _Prepared) -> float:
    return prepared.pricings[0].level_error()


def _cost_rows(prepared: _Prepared, sums: Sequence[Sums], level_error: float) -> _LossPart:
    """The tables that only the cost has, and the warnings."""
    losses = _loss_rows(prepared, COST, sums)
    rows = list(return_period_rows(losses.pricing, sums))
    rows += [("loss_surface", row) for row in prepared.surface]
    warnings = [*prepared.warnings, *losses.warnings()]
    if level_error > 0:
        mean = losses.mean("value").estimate(positive=True)
        typical = np.exp(losses.losses.means[RESPONSE, "log_intensity"].value / mean.value)
        row = {"name": "loss", "level_error": level_error, "typical_intensity": typical} | mean.columns("estimate")
        warnings += level_warnings([row], losses.pricing.method)
    return _LossPart(rows, warnings)


def _findings(name: str, prepared: _Prepared, currency: str, *parts: _LossPart) -> Findings:
    rows = by_table([(table, {"structure": name} | row) for table, row in part.rows] for part in parts)
    own_layouts = layouts(currency, prepared.pricings[0].method)
    # The annual loss keeps its place, empty if no rate is known.
    kept = dict.fromkeys(own_layouts, ("expected_annual_loss",))
    return Findings(rows, own_layouts, [warning for part in parts for warning in part.warnings], kept)


def joined_losses(structures: Sequence[Findings]) -> Findings:
    """The rows of all the structures, without their warnings."""
    rows = by_table([(table, row) for table, own in one.rows.items() for row in own] for one in structures)
    for own in rows.values():
        own.sort(key=lambda row: row.get("story") == TOTAL)
    return replace(structures[0], rows=rows, warnings=())
