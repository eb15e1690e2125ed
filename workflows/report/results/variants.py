"""The main results of a study with variants, against each key that varies."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quakesweep.engine.analyses.buildings import AXIS, building_case
from quakesweep.engine.assessment.loss_rows import TOTAL
from quakesweep.engine.base.formatting import number
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import BUILDING
from quakesweep.kernels.types import Floats, Ints
from quakesweep.workflows.report.levels import at_shown_level
from quakesweep.workflows.report.page import Figure, Grid, Headline, KeyFigure, ReportSection
from quakesweep.workflows.report.plotting import BLUE, GREY, legend
from quakesweep.workflows.report.results.damage_states import EVENT, damage_states, state_words
from quakesweep.workflows.report.results.loss import loss_column, loss_name
from quakesweep.workflows.report.study_parts import loss_of, measure_named
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import (
    capitalised,
    counted,
    demand_words,
    listed,
    money,
    short_percent,
    shown_demands,
    with_units,
)
from quakesweep.workflows.studies.assessed import AssessedStudy
from quakesweep.workflows.studies.base import MAIN
from quakesweep.workflows.studies.building import BuildingStudy
from quakesweep.workflows.studies.stacking import unstack
from quakesweep.workflows.studies.variants.keys import (
    VARIANT,
    along_key,
    combinations,
    described,
    is_numeric,
    value_text,
    variant_count,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

Keys = Mapping[str, Sequence[Any]]
_MOST_LISTED = 30
_MOST_LINES = 40
#: Of a key with more values, so many are drawn.
_MOST_POINTS = 200
_LABEL_WIDTH = 36
_KEYS_SHOWN = 4
_PAIRED = (
    "All the variants have the same motions, and are compared record by record. So the difference between two of them "
    "is usually known more closely than either result. The tables give the sampling error of the results themselves."
)


class MainResult(NamedTuple):
    """One figure of every variant."""

    name: str  #: in the names of plots
    words: str
    axis: str
    show: Callable[[float], str]
    values: Floats  #: by variant
    #: On (end, variant): the first variant's value, changed by each end of the 95 % interval of the difference from it.
    paired: Floats
    most: float = math.inf  #: the largest value that it can have


def varied_keys(study: AssessedStudy) -> Keys:
    if isinstance(study, BuildingStudy):
        return study.variants
    return {}


def first_variant(run: RunView) -> RunView:
    """As if it had been run alone."""
    assert isinstance(run.study, BuildingStudy)
    study = run.study.without_variants().replace({key: values[0] for key, values in run.study.variants.items()})
    tables = {name: table for name, table in run.tables.items() if VARIANT not in table.dims}
    tables |= unstack(run.tables, VARIANT, 1)
    own = study.case_names(MAIN)
    cases = {name: building_case(case, 0) for name, case in run.cases.items() if name in own or AXIS not in case.tuning}
    return replace(run, study=study, tables=tables, cases=cases)


def variant_input_sections(study: AssessedStudy) -> list[ReportSection]:
    if not (keys := varied_keys(study)):
        return []
    text = f"There are {counted(variant_count(keys), 'variant')}: every combination of these values."
    rows = []
    for key, values in keys.items():
        shown = "; ".join(map(value_text, values[:_MOST_LISTED]))
        if len(values) > _MOST_LISTED:
            shown += f"; and {len(values) - _MOST_LISTED:,} more"
        rows.append([key, shown])
    return [ReportSection("Variants", [text], grids=[Grid(["Key", "Values"], rows, "The keys that vary.")])]


def main_results(run: RunView, first: RunView) -> list[MainResult]:
    """The loss, collapse, the middle state of the first damage group, and a demand: those that the run has."""
    results = [*_loss(run, first), *_damage(run, first), *_demand(run)]
    return [result for result in results if (np.isfinite(result.values) & (result.values > 0)).any()]


def _by_variant(run: RunView, table: str, column: str, **labels: Any) -> Floats:
    """NaN for a variant that lacks the row."""
    numbers = run.tables["variants"][VARIANT].values
    try:
        values: xr.DataArray = run.tables[table][column].sel(labels)
    except KeyError:
        return np.full(len(numbers), np.nan)
    return np.asarray(values.reindex({VARIANT: numbers}).values, float).ravel()


def _interval_ends(run: RunView, table: str, column: str, **labels: Any) -> Floats:
    return np.array([_by_variant(run, table, column + end, **labels) for end in ("_low", "_high")])


def _loss(run: RunView, first: RunView) -> list[MainResult]:
    if "loss" not in first.tables:
        return []
    column = loss_column(run.tables)
    currency = loss_of(first.study).currency
    values = _by_variant(run, "loss", column, story=TOTAL)
    paired = values[0] + _interval_ends(run, "loss_difference", column, story=TOTAL)
    words = loss_name(column)
    return [MainResult("loss", words, f"{words} ({currency})", partial(money, currency), values, paired)]


def _damage(run: RunView, first: RunView) -> list[MainResult]:
    states = [row for row in damage_states(first) if row["group"]]
    states = [row for row in states if row["group"] == states[0]["group"]]
    outcomes = {"collapse": {"group": "collapse", "damage_state": "collapse"}}
    if states:
        middle = states[(len(states) - 1) // 2]
        outcomes = {"damage": {"group": middle["group"], "damage_state": middle["damage_state"]}} | outcomes
    if run.study.rated or run.design.one_earthquake:
        return [_chance(run, name, state) for name, state in outcomes.items()]
    return [_median_capacity(run, first, name, state) for name, state in outcomes.items()]


def _of_state(run: RunView, table: str, column: str, state: Row) -> Floats:
    """`table` is that of the damage states. Collapse has a table of its own."""
    if state_words(state) == "collapse":
        return _by_variant(run, "collapse_risk", column, story=BUILDING)
    return _by_variant(run, table, column, story=BUILDING, **state)


def _chance(run: RunView, name: str, state: Row) -> MainResult:
    column = EVENT
    words = f"chance of {state_words(state)} in one earthquake"
    show: Callable[[float], str] = short_percent
    most = 1.0
    if run.study.rated:
        column = "annual_rate"
        words = f"annual rate of {state_words(state)}"
        show = number
        most = math.inf
    values = _of_state(run, "damage_rates", column, state)
    if name == "collapse" and run.design.one_earthquake and not run.design.regressed:
        # A variant in which no record causes collapse has no row.
        values = np.where(np.isnan(_of_state(run, "damage_rates", "exceeding", state)), 0.0, values)
    paired = values[0] + _interval_ends(run, "damage_difference", column, story=BUILDING, **state)
    return MainResult(name, words, words, show, values, paired, most)


def _median_capacity(run: RunView, first: RunView, name: str, state: Row) -> MainResult:
    values = _of_state(run, "fragility", "median", state)
    own = [row for row in damage_states(first) if state_words(row) == state_words(state)]
    units = measure_named(first, own[0].get("measure") if own else None).units
    words = with_units(f"median intensity for {state_words(state)}", units)
    return MainResult(name, words, words, number, values, np.full((2, len(values)), np.nan))


def _demand(run: RunView) -> list[MainResult]:
    if "demand" not in run.tables:
        return []
    table = run.tables["demand"]
    demand = shown_demands(table)[0]
    at, where = at_shown_level(run, table[["median"]].sel(demand=demand, story=BUILDING))
    words = demand_words(demand)
    values = words.factor * at["median"].reindex({VARIANT: run.tables["variants"][VARIANT].values}).values.ravel()
    show = words._replace(factor=1.0).rounded
    unpaired = np.full((2, len(values)), np.nan)  # the median of the ratios is not the ratio of the medians
    return [MainResult(demand, f"median {words.name} {where}", f"median {words.axis}", show, values, unpaired)]


def answer(keys: Keys, results: Sequence[MainResult]) -> tuple[Headline, ReportSection]:
    count = variant_count(keys)
    if not results:
        return Headline(f"The {count:,} variants have no result above zero."), ReportSection("Summary")
    result = results[0]
    every = combinations(keys)
    low = int(np.nanargmin(result.values))
    high = int(np.nanargmax(result.values))
    sentence = (
        f"Over {counted(count, 'variant')}, the {result.words} runs from {result.show(result.values[low])} to "
        f"{result.show(result.values[high])}."
    )
    figures = [
        KeyFigure(result.show(result.values[place]), f"{which}: variant {place + 1}", described(every[place]))
        for which, place in (("lowest", low), ("highest", high))
    ]
    ranked = list(_effects(keys, result))
    text = [_PAIRED]
    if len(keys) > 1 and result.values[low] != result.values[high]:
        text.insert(0, f"Over the values that are given, {ranked[0]} changes the {result.words} most.")
    summary = ReportSection("Summary", text, grids=[_grid(every, results)])
    return Headline(sentence, figures, f"variants-{result.name}-{ranked[0]}"), summary


def _effects(keys: Keys, result: MainResult) -> dict[str, float]:
    """By key, the mean range of the result along it. The largest comes first."""
    effects = {}
    for key in keys:
        lines = np.ma.masked_invalid(result.values[along_key(keys, key) - 1])
        effects[key] = float(np.ma.filled((lines.max(axis=1) - lines.min(axis=1)).mean(), 0.0))
    return dict(sorted(effects.items(), key=lambda item: -item[1]))


def _grid(every: Sequence[Mapping[str, Any]], results: Sequence[MainResult]) -> Grid:
    first = results[0]
    places = list(range(len(every)))
    caption = "The main results of each variant."
    if len(places) > _MOST_LISTED:
        ranked = [place for place in np.argsort(first.values).tolist() if not math.isnan(first.values[place])]
        places = list(dict.fromkeys([0, *ranked[: _MOST_LISTED // 2], *ranked[-_MOST_LISTED // 2 :]]))
        caption = (
            f"Variant 1, and the variants with the lowest and the highest {first.words}. The tables have them all."
        )
    columns = {"Variant": [str(place + 1) for place in places]}
    columns |= {key: [value_text(every[place][key]) for place in places] for key in every[0]}
    for result in results:
        columns[capitalised(result.words)] = [_cell(result, place) for place in places]
    if any(np.isfinite(result.paired).any() for result in results):
        caption += " Brackets give the 95 % interval of the change from variant 1."
    return Grid.of(columns, caption)


def _cell(result: MainResult, place: int) -> str:
    if math.isnan(result.values[place]):
        return "–"
    text = result.show(result.values[place])
    changes = result.paired[:, place] - result.values[0]
    if not (np.isfinite(changes).all() and changes.any()):
        return text
    low, high = (("−" if change < 0 else "+") + result.show(abs(change)) for change in changes)
    return f"{text} ({low} to {high})"


def variant_sections(keys: Keys, results: Sequence[MainResult]) -> list[ReportSection]:
    sections = []
    for result in results:
        figures = []
        effects = _effects(keys, result)
        for rank, key in enumerate(effects):
            caption = f"The {result.words} against {key}."
            if np.isfinite(result.paired).any():
                caption += " Bars, or a band, give 95 % intervals of the change from variant 1."
            draw = partial(_plot, keys, key, result)
            shown = rank == 0 or (rank < _KEYS_SHOWN and effects[key] > 0)
            figures.append(Figure(f"variants-{result.name}-{key}", caption, draw, shown))
        text = []
        if without_effect := [key for key, effect in effects.items() if effect == 0]:
            text.append(f"It does not change with {listed(without_effect)}.")
        sections.append(ReportSection(f"Variants: {result.words}", text, figures))
    return sections


def _plot(keys: Keys, key: str, result: MainResult, ax: "Axes") -> None:
    values = keys[key]
    x = np.arange(len(values), dtype=float)
    if is_numeric(values):
        x = np.array(values, float)
    elif len(values) <= _MOST_LISTED:
        ax.set_xticks(x, [value_text(value)[:18] for value in values], rotation=30, ha="right")
    order = _spread(np.argsort(x), _MOST_POINTS)
    x = x[order]
    shown = np.where(np.isfinite(result.values), result.values, np.nan)
    lines = along_key(keys, key)[:, order] - 1
    first = lines[0]
    others = _spread(lines[1:][np.argsort(np.nansum(shown[lines[1:]], axis=1))], _MOST_LINES)
    few_values = len(x) <= _MOST_LISTED
    marker = "o" if few_values else ""
    grey = ax.plot(x, shown[others].T, marker=marker, color=GREY, lw=0.6, ms=1.5)
    (blue,) = ax.plot(x, shown[first], marker=marker, color=BLUE, ms=4)
    if grey:
        grey[0].set_label("other values of the other keys")
        blue.set_label("other keys as in variant 1")
    low, high = np.minimum(np.where(first == 0, shown[0], result.paired[:, first]), result.most)
    if few_values:
        ax.vlines(x, low, high, color=BLUE, lw=1.2)
    else:
        ax.fill_between(x, low, high, color=BLUE, alpha=0.2, lw=0)
    ax.set(xlabel=key, ylabel=textwrap.fill(result.axis, _LABEL_WIDTH))
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
    legend(ax)


def _spread(ordered: Ints, most: int) -> Ints:
    """At most so many of them, evenly from the first to the last."""
    return ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), most)).round().astype(int)]
