"""The chance of collapse, its fragility, and how much the choice of intensity measure matters."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.analyses.collapse.criteria import ONSET, ONSET_SHARE
from quakesweep.engine.base.formatting import interval, number, percent
from quakesweep.engine.base.tables import Row, rows_of
from quakesweep.engine.execution.steps import compute_here
from quakesweep.engine.statistics.capacity import kaplan_meier
from quakesweep.engine.statistics.fragility import probability
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.kernels.types import Floats
from quakesweep.workflows.report.page import Figure, Grid, Headline, KeyFigure, ReportSection
from quakesweep.workflows.report.plotting import INK, colour, legend
from quakesweep.workflows.report.results.p695 import p695_keys, p695_verdict
from quakesweep.workflows.report.study_parts import search_of
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import INTERVALS, capitalised, chance, key_chance, key_figure
from quakesweep.workflows.studies.base import MAIN
from quakesweep.workflows.studies.collapse.calibration import OWN, POOLED
from quakesweep.workflows.studies.collapse.searched import AVERAGE, GENERAL, GENERAL_PAIR, OPTIMAL, SA, Pair, Searched

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

NAMES = {SA: "Sa(T1)", GENERAL: "general pair", OPTIMAL: "optimal pair", AVERAGE: "average Sa"}
#: Annual rates that differ by this factor from one measure to another are explained.
_FAR_APART = 2.0
_LIFETIME = "lifetime_probability"
CRITERIA = {
    "any": "whichever criterion is met first",
    "dynamic-instability": "dynamic instability",
    "drift-limit": "the drift limit",
    "stability-index": "λ_u = 1",
    ONSET: f"λ_u = {ONSET_SHARE:g} λ_u0 (not a collapse)",
}
TARGETS = {"collapse": "collapse intensity", "drift": "drift given intensity"}
Cells = Mapping[str, Callable[[Row], str]]
FAN_RECORDS = 60


def collapse_rows(run: RunView) -> dict[str, Row]:
    """By measure."""
    return {row["intensity_measure"]: row for row in rows_of(run.tables["collapse"])}


def chosen_measure(run: RunView) -> str:
    """Among the measures that have a rate, the one that leaves the least scatter, and so depends least on the records.

    The optimal pair is left out, since it was chosen on these same records.
    """
    efficiency = []
    if "efficiency" in run.tables:
        efficiency = rows_of(run.tables["efficiency"])
    scatter = {row["intensity_measure"]: row["cross_validated"] for row in efficiency if row["target"] == "collapse"}
    rated = [name for name, row in collapse_rows(run).items() if row["annual_rate"] > 0 and name != OPTIMAL]
    return min(rated, key=lambda name: np.nan_to_num(scatter.get(name, np.nan), nan=np.inf), default=SA)


def answer(run: RunView) -> tuple[Headline, ReportSection]:
    rows = collapse_rows(run)
    name = chosen_measure(run)
    years = f"{run.study.years:g} years"
    text, caveats = _disagreement([row for row in rows.values() if row["annual_rate"] > 0], rows[name], years)
    if "p695" in run.tables:
        text.append(p695_verdict(run))
    columns = _fragility_columns(run, {name: rows[name]})
    grid = Grid.of(columns, f"The collapse fragility. {INTERVALS}")
    return _headline(rows[name], years, p695_keys(run)), ReportSection("Summary", text, grids=[grid], caveats=caveats)


def _fragility_columns(run: RunView, rows: Mapping[str, Row]) -> dict[str, list[str]]:
    years = f"{run.study.years:g} years"
    widened = run.study.modelling_dispersion
    return {
        "Intensity measure": [row["definition"] for row in rows.values()],
        "Median (g)": [interval(row, "median") for row in rows.values()],
        "Dispersion of the records": [interval(row, "dispersion", partial(number, digits=2)) for row in rows.values()],
        "Total β": [number(row["beta"], 2) if widened else "" for row in rows.values()],
        "Annual rate": [number(row["annual_rate"]) for row in rows.values()],
        f"Chance in {years}": [interval(row, _LIFETIME, partial(percent, digits=2)) for row in rows.values()],
    }


def _measure_grid(run: RunView) -> Grid:
    rows = collapse_rows(run)
    columns = {"Name": [capitalised(NAMES[name]) for name in rows]} | _fragility_columns(run, rows)
    rated = [row for row in rows.values() if row["annual_rate"] > 0]
    caption = f"The collapse fragility in each intensity measure. {INTERVALS}"
    if rated:
        caption += " Each rate uses the hazard curve of its own measure."
        if len(rated) < len(rows):
            caption += " A dash means that the study gives no such curve."
    return Grid.of(columns, caption)


def _headline(row: Row, years: str, p695: list[KeyFigure]) -> Headline:
    if not row["median"] > 0:
        return Headline("These records cannot identify a collapse fragility.", picture=f"ida-{SA}")
    measure = row["definition"]
    keys = [key_figure(row, "median", f"median {measure} at collapse", lambda value: f"{number(value)} g")]
    keys += p695
    if row["margin_ratio"] > 0 and not p695:
        label = "collapse margin: that median over the maximum considered earthquake"
        keys.append(KeyFigure(number(row["margin_ratio"]), label))
    if not row["annual_rate"] > 0:
        keys.append(key_figure(row, "dispersion", "dispersion of the records", partial(number, digits=2)))
        sentence = f"The building has a 50 % chance of collapse at {measure} = {number(row['median'])} g."
        return Headline(sentence, keys, "collapse-fragility")
    keys[:0] = [
        key_chance(row, _LIFETIME, f"chance of collapse in {years}"),
        key_figure(row, "annual_rate", "annual rate of collapse"),
    ]
    return Headline(f"In {years}, the chance of collapse is {chance(row, _LIFETIME)}.", keys, "collapse-fragility")


def _disagreement(rated: list[Row], chosen: Row, years: str) -> tuple[list[str], list[str]]:
    """Why this measure gives the answer; and a caveat if another gives a rate that is far from it."""
    if len(rated) < 2:
        return [], []
    text = (
        f"The answer uses {chosen['definition']} as the intensity measure. Of the measures that were not fitted to "
        "these records, it leaves the least scatter, so its result depends least on which records are used."
    )
    low, *_, high = sorted(rated, key=lambda row: row["annual_rate"])
    if (factor := high["annual_rate"] / low["annual_rate"]) < _FAR_APART:
        return [text], []
    text += (
        f" The rates of the measures differ by a factor of {number(factor, 2)}. This happens when the scaled records "
        "do not have the spectral shapes that such strong shaking has at this site."
    )
    caveat = (
        f"The result depends on the intensity measure: the chance in {years} is from {chance(low, _LIFETIME)} to "
        f"{chance(high, _LIFETIME)}. Before you rely on it, repeat the study with motions that suit the site."
    )
    return [text], [caveat]


def _grid(rows: Sequence[Row], cells: Cells, caption: str, folded: bool = False) -> Grid:
    return Grid.of({title: [show(row) for row in rows] for title, show in cells.items()}, caption, folded)


def _column(name: str, show: Callable[[float], str] = number) -> Callable[[Row], str]:
    return lambda row: show(row[name])


def _measure(row: Row) -> str:
    return capitalised(NAMES[row["intensity_measure"]])


def _optimum(run: RunView) -> dict[str, str]:
    """The scope and target of the optimal pair."""
    if POOLED in run.tables["calibration"]["scope"]:
        scope = POOLED
    else:
        scope = OWN
    return {"scope": scope, "target": search_of(run.study).options.calibrate_on}


def optimal_pair(run: RunView) -> Pair | None:
    if OPTIMAL not in collapse_rows(run):
        return None
    best = run.tables["calibration"].sel(_optimum(run))
    return float(best["period_ratio"]), float(best["exponent"])


def fragility_sections(run: RunView) -> list[ReportSection]:
    searched = search_of(run.study).searched(run.cases[MAIN])
    table = run.tables["collapse_criteria"]
    rows = collapse_rows(run)
    fits = {(row["criterion"], row["intensity_measure"]): row for row in rows_of(table)}
    columns = {"Criterion": [capitalised(CRITERIA[name]).replace("Λ", "λ") for name in table["criterion"].values]}
    for name in rows:
        own = [fits[criterion, name] for criterion in table["criterion"].values]
        cells = [
            f"{number(fit['median'])}, {number(fit['dispersion'], 2)}" if fit["median"] > 0 else "–" for fit in own
        ]
        columns[capitalised(NAMES[name])] = cells
    draw = partial(_plot_fragility, searched, optimal_pair(run), run.tables["collapse"])
    lines = "Smooth lines are lognormal fits. Steps are the share of the records that have caused collapse."
    figures = [Figure("fragility", f"The collapse fragility in each measure. {lines}", partial(draw, NAMES))]
    if OPTIMAL in rows:
        key = _optimum(run)
        plot = partial(_plot_dispersion_map, run.tables["dispersion_map"].sel(key), run.tables["calibration"].sel(key))
        caption = f"Dispersion of the {TARGETS[key['target']]} with Sa(T1)·[Sa(C·T1)/Sa(T1)]^α"
        if key["scope"] == POOLED:
            caption += ", over all studies"
        figures.append(Figure("dispersion-map", f"{caption}.", plot))
    chosen = {chosen_measure(run): rows[chosen_measure(run)]["definition"]}
    caption = "The collapse fragility: the lognormal fit, and the share of the records that have caused collapse."
    figures.append(Figure("collapse-fragility", caption, partial(draw, chosen)))
    grid = Grid.of(
        columns, "The median (g) and the dispersion of the intensity at which each criterion is first met.", folded=True
    )
    return [ReportSection("Collapse fragility", figures=figures, grids=[_measure_grid(run), grid])]


def efficiency_sections(run: RunView) -> list[ReportSection]:
    options = search_of(run.study).options
    target: Cells = {"Scatter of": lambda row: TARGETS[row["target"]]}
    both: Cells = {"Dispersion": _column("dispersion"), "Cross-validated": _column("cross_validated")}
    needed: Cells = {"Records needed": _column("records_needed", lambda n: f"{n:,.0f}" if n > 0 else "–")}
    pair: Cells = {"C": _column("period_ratio", "{:g}".format), "α": _column("exponent", "{:g}".format)}
    grids = [
        _grid(
            rows_of(run.tables["efficiency"]),
            {**target, "Measure": _measure, **both, **needed},
            f"The records that each measure needs for a median within {100 * options.median_within:g} % at "
            f"{100 * options.confidence:g} % confidence. The optimal pair is the one that is best for the "
            f"{TARGETS[options.calibrate_on]}.",
        ),
        _grid(
            rows_of(run.tables["calibration"]),
            {**target, "Over": lambda row: "this study" if row["scope"] == OWN else "all studies", **pair, **both},
            "The pairs with the least dispersion.",
            folded=True,
        ),
    ]
    text = (
        "The two-parameter measure is Sa(T1)·[Sa(C·T1)/Sa(T1)]^α. The general pair is C = 2 and α = 0.5, and the "
        "optimal pair is the one with the least dispersion. The dispersion is underestimated when the same records are "
        "used to choose the measure and to judge it. The cross-validated dispersion comes from records that had no "
        "part in the choice, so use it to compare the measures. The drift is regressed on the intensity in logarithms, "
        "from first yield to collapse."
    )
    return [ReportSection("Intensity measures", [text], grids=grids)]


def check_sections(run: RunView) -> list[ReportSection]:
    rates: Cells = {
        "Measure": _measure,
        "By integration": _column("annual_rate"),
        "Closed form": _column("closed_form_rate"),
        "With no fit": _column("empirical_rate"),
        "Slope k": _column("k"),
        "φ": _column("phi"),
        "Margin ratio": _column("margin_ratio"),
    }
    checks: Cells = {
        "Measure": _measure,
        "Return period (years)": _column("return_period", "{:,.0f}".format),
        "φ × median (g)": _column("factored_capacity"),
        "Demand (g)": _column("demand"),
        "Ratio": _column("ratio"),
        "Check": lambda row: row["verdict"],
    }
    text = (
        "The annual rate of collapse is found in three ways. The first integrates the lognormal fit over the hazard "
        "curve. The closed form does the same with the curve taken as a power law. The third is the mean of the hazard "
        "at each record's capacity, and needs no fit. The margin ratio is the median over the maximum considered "
        "earthquake, with no adjustment for spectral shape."
    )
    grids = [
        _grid(
            [row for row in collapse_rows(run).values() if row["phi"] > 0],
            rates,
            "The annual rate of collapse, in three ways.",
            folded=True,
        ),
        _grid(
            rows_of(run.tables["phi_check"]),
            checks,
            "The design check. It passes if, by the closed form, collapse is rarer than the hazard level.",
        ),
    ]
    return [ReportSection("Risk and design check", [text], grids=grids)]


def highest_intensity(first: Searched, shift: Floats) -> float:
    return 1.1 * float((first.capacity.lower * np.exp(shift)).max()) or 1.0


def _capacities(run: Searched, optimal: Pair | None) -> dict[tuple[str, bool], Frequencies]:
    """By measure, and by whether they are censored."""
    sums = {}
    for name, shift in run.shifts(optimal).items():
        capacity = run.capacity.times(np.exp(shift))
        sums[name, False] = Frequencies.of(capacity.point[capacity.reached])
        sums[name, True] = Frequencies.of(capacity.lower[~capacity.reached])
    return sums


def _plot_fragility(
    run: Searched, optimal: Pair | None, table: "xr.Dataset", names: Mapping[str, str], ax: "Axes"
) -> None:
    """`names` are those of the measures that are drawn."""
    first = run.part(slice(0, FAN_RECORDS))
    top = max(highest_intensity(first, shift) for name, shift in first.shifts(optimal).items() if name in names)
    x = np.linspace(0, top, 400)
    (capacities,) = compute_here([run.summed("capacities", _capacities, optimal)])
    for i, row in enumerate(row for row in rows_of(table) if row["intensity_measure"] in names):
        name = row["intensity_measure"]
        share, _ = kaplan_meier(capacities[name, False], capacities[name, True], x)
        ax.step(x, share, color=colour(i), lw=0.6, where="post")
        ax.plot(x, probability(x, row["median"], row["dispersion"]), color=colour(i), label=names[name])
    if len(names) > 1:
        label = "intensity in each measure"
    else:
        label = next(iter(names.values()))
    ax.set(xlabel=f"{label} (g)", ylabel="probability of collapse", xlim=(0, top), ylim=(-0.02, 1.02))
    if len(names) > 1:
        legend(ax, loc="lower right")


def _plot_dispersion_map(cells: "xr.Dataset", best: "xr.Dataset", ax: "Axes") -> None:
    grid = cells["period_ratio"], cells["exponent"], cells["dispersion"].T
    ax.contourf(*grid, levels=10, cmap="Blues", alpha=0.6)
    ax.clabel(ax.contour(*grid, levels=10, colors=INK, linewidths=0.4), fontsize=7.5)
    ax.plot(best["period_ratio"], best["exponent"], "*", color=colour(3), ms=12, clip_on=False, label="optimal pair")
    ax.plot(*GENERAL_PAIR, "o", color=INK, ms=5, label="general pair")
    ax.set(xlabel="period ratio C", ylabel="exponent α")
    ax.grid(False)
    legend(ax, loc="upper left")
