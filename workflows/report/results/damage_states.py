"""The answer of a study of damage: the headline, and the table of damage states."""

import math
from functools import partial

from quakesweep.engine.assessment.warnings import DOUBTFUL_SHARE
from quakesweep.engine.base.formatting import interval, number, percent
from quakesweep.engine.base.tables import Row
from quakesweep.engine.demands import Source
from quakesweep.engine.execution.steps import compute_here
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.statistics.sums import Extent
from quakesweep.workflows.report.inputs.uncertainty import drawn_parameters
from quakesweep.workflows.report.page import Grid, Headline, KeyFigure, ReportSection
from quakesweep.workflows.report.results.response import demand_grids, demand_headline
from quakesweep.workflows.report.study_parts import measure_named, swept_measure
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import (
    INTERVALS,
    UNIDENTIFIED,
    chance,
    intensity,
    key_chance,
    key_figure,
    listed,
    short_percent,
    shown_demands,
)
from quakesweep.workflows.studies.base import case_sums
from quakesweep.workflows.studies.simulated import SimulatedStudy

LIFETIME = "lifetime_probability"
EVENT = "event_probability"


def damage_states(run: RunView) -> list[Row]:
    """The whole building's damage states, then collapse, with their rates and any fragility."""
    fits = {(row["group"], row["damage_state"]): row for row in run.building("fragility")}
    rows = [row | fits.get((row["group"], row["damage_state"]), {}) for row in run.building("damage_rates")]
    return rows + [row | {"group": "", "damage_state": "collapse"} for row in run.building("collapse_risk")]


def is_rated(run: RunView) -> bool:
    """Whether the study says how often earthquakes occur."""
    return run.study.rated


def chance_column(run: RunView) -> tuple[str, str]:
    """The column that has the chance of a damage state, and words for its span of time."""
    if is_rated(run):
        return (LIFETIME, f"in {run.study.years:g} years")
    return (EVENT, "in one earthquake")


def state_label(row: Row) -> str:
    return f"{row['group']}: {row['damage_state']}".removeprefix(": ").replace("collapse: collapse", "collapse")


def state_words(row: Row) -> str:
    """Such as "moderate structural damage"."""
    if row["group"] in ("", "collapse"):
        return "collapse"
    return f"{row['damage_state']} {row['group']} damage"


def answer(run: RunView) -> tuple[Headline, ReportSection]:
    states = damage_states(run)
    if not states:
        return demand_headline(run), ReportSection("Summary", _basis(run), grids=demand_grids(run)[:1])
    first = [row for row in states if row["group"] in (states[0]["group"], "")]
    fits = not fits_stand_apart(run)
    text = _basis(run)
    if fits:
        text += dispersion_text(run)
    grids = [state_grid(run, fits=fits)]
    return _headline(run, first), ReportSection("Summary", text, grids=grids, caveats=_extrapolation(run, first))


def fits_stand_apart(run: RunView) -> bool:
    """Whether the summary leaves the medians to the section on fragility: they are in several measures, or no rate
    depends on them."""
    measures = {row["measure"] for row in run.building("fragility")}
    most_in_summary = 1 if run.design.equally_likely else 0
    return is_rated(run) and len(measures) > most_in_summary


def _column(run: RunView, states: list[Row]) -> str:
    """What the answer is in: a chance in the lifetime, or else a median intensity, or else a chance in one event."""
    if is_rated(run):
        return LIFETIME
    if "median" in states[0]:
        return "median"
    return EVENT


def _headline(run: RunView, states: list[Row]) -> Headline:
    """Of the first group, since another may be in another measure: its middle state, and collapse."""
    column = _column(run, states)
    group = states[0]["group"]
    measure = measure_named(run, states[0].get("measure"))
    own = [row for row in states if row["group"]]
    collapse = [row for row in states if not row["group"] and (column != "median" or measure == swept_measure(run))]
    known = [row for row in own if row[column] > 0] or [row for row in own if chance(row, column) != UNIDENTIFIED]
    named = [*known[(len(known) - 1) // 2 :][:1], *collapse] or own[:1]
    shown = known[:: -(-len(known) // 4) or 1][: 4 - len(collapse)] + collapse
    fitted = group and "fragility" in run.tables and run.design.equally_likely  # other rates are counted
    picture = f"fragility-{group}" if fitted else _curve_picture(run)
    if column == "median":
        return _median_headline(measure, named, shown, picture)
    when = chance_column(run)[1]
    keys = [key_chance(row, column, f"chance of {_or_worse(row, own)} {when}") for row in shown]
    parts = [f"the chance of {_or_worse(row, own)} is {chance(row, column)}" for row in named]
    lead = "In one earthquake like these motions"
    if column == LIFETIME:
        lead = f"In {run.study.years:g} years"
    return Headline(f"{lead}, {', and '.join(parts)}.", keys, picture)


def _median_headline(measure: Measure, named: list[Row], shown: list[Row], picture: str) -> Headline:
    show = partial(_median, measure.units)
    keys = [key_figure(row, "median", f"median {measure.label} for {state_words(row)}", show) for row in shown]
    parts = [f"{state_words(row)} at {intensity(measure, number(row['median']))}" for row in named if row["median"] > 0]
    if not parts:
        return Headline("These analyses cannot identify a fragility curve.", keys, picture)
    return Headline(f"The building has a 50 % chance of {', and of '.join(parts)}.", keys, picture)


def _curve_picture(run: RunView) -> str:
    if "exceedance" not in run.tables:
        return ""
    return f"exceedance-{shown_demands(run.tables['exceedance'])[0]}"


def _or_worse(row: Row, group: list[Row]) -> str:
    if row in group[:-1]:
        return f"{state_words(row)} or worse"
    return state_words(row)


def _median(units: str, value: float) -> str:
    if value > 0:
        return f"{number(value)} {units}".removesuffix(" 1")
    return UNIDENTIFIED


def key_states(run: RunView) -> list[KeyFigure]:
    """The chance of the middle state of the first group, and that of collapse, for a headline that is about loss."""
    states = damage_states(run)
    own = [row for row in states if row["group"] and row["group"] == states[0]["group"]]
    column, when = chance_column(run)
    rows = [*own[(len(own) - 1) // 2 :][:1], *(row for row in states if not row["group"])]
    return [key_chance(row, column, f"chance of {_or_worse(row, own)} {when}") for row in rows if column in row]


def state_grid(run: RunView, fits: bool = True, rates: bool = True) -> Grid:
    states = damage_states(run)
    columns = {"Damage state": list(map(state_label, states))}
    if fits and "median" in states[0]:
        measures = [measure_named(run, row.get("measure")) for row in states]
        same = len(set(measures)) == 1
        columns[f"Median {measures[0].label if same else 'intensity'}"] = [
            _median_cell(row, measure, not same) for row, measure in zip(states, measures, strict=True)
        ]
        columns["Dispersion β"] = [
            interval(row, "beta", partial(number, digits=2)) if "beta" in row else "–" for row in states
        ]
    if rates and (run.design.one_earthquake or run.study.occurrence):
        columns["Per earthquake"] = [_with_interval(row, EVENT) for row in states]
    if rates and is_rated(run):
        annual, periods = zip(*map(_rate_and_period, states), strict=True)
        columns |= {"Annual rate": list(annual), "Return period (years)": list(periods)}
        columns[f"Chance in {run.study.years:g} years"] = [_with_interval(row, LIFETIME) for row in states]
    caption = f"{'The damage states' if rates else 'The fragility of each damage state'}, reached in any story."
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), f"{caption} {INTERVALS}")


def _median_cell(row: Row, measure: Measure, named: bool) -> str:
    if not row.get("median", 0) > 0:
        return UNIDENTIFIED
    name = f"{measure.label.partition('(')[0]} " if named else ""
    return f"{name}{interval(row, 'median')} {measure.units}".removesuffix(" 1")


def _with_interval(row: Row, column: str) -> str:
    plain = chance(row, column)
    if plain == short_percent(row[column]):
        return interval(row, column, short_percent)
    return plain


def _rate_and_period(row: Row) -> tuple[str, str]:
    if row["annual_rate_low"] == 0 and not row["annual_rate"] > 0 and (high := row["annual_rate_high"]) > 0:
        return f"below {number(high, 2)}", f"above {number(1 / high, 2)}"
    return number(row["annual_rate"]), number(row["return_period"])


def dispersion_text(run: RunView) -> list[str]:
    """Which parts β holds, since readers will set it beside the total dispersions of the codes."""
    fits = [row for row in damage_states(run) if row.get("beta", 0) > 0]
    if not fits:
        return []
    others = {"beta_threshold": "the thresholds", "beta_modelling": "the model"}
    held = [words for column, words in others.items() if any(row.get(column, 0) > 0 for row in fits)]
    parts = ["the scatter from record to record"]
    if isinstance(run.study, SimulatedStudy) and drawn_parameters(run.study):
        parts.append("the uncertain parameters")
    parts += [f"the uncertainty of {one}" for one in held]
    text = f"The dispersion β includes {'' if held else 'only '}{listed(parts)}."
    if left := [words for words in others.values() if words not in held]:
        text += f" It leaves out the uncertainty of {' and of '.join(left)}, so it is smaller than a total dispersion."
    return [text]


def _intensities(case: Source, rows: slice) -> Extent:
    return Extent.of(case.read("intensity", rows))


def _basis(run: RunView) -> list[str]:
    """What the rates of a regression rest on."""
    if "cloud" not in run.tables or not is_rated(run):
        return []
    (extent,) = compute_here([case_sums("intensity", _intensities, run.analyses[0])])
    measure = swept_measure(run)
    return [
        f"The annual rates come from a regression on records whose {measure.label} runs from "
        f"{number(extent.low)} to {number(extent.high)} {measure.units}."
    ]


def _extrapolation(run: RunView, states: list[Row]) -> list[str]:
    shares = {state_words(row): row.get("share_extrapolated", math.nan) for row in states}
    doubtful = {name: share for name, share in shares.items() if share > DOUBTFUL_SHARE}
    if not doubtful:
        return []
    return [
        f"The rates of {listed(doubtful)} are extrapolations: up to {percent(max(doubtful.values()), 2)} of a rate "
        "comes from intensities that no record has, and the intervals leave out that error. Check them with an "
        "incremental dynamic analysis before you decide on them."
    ]
