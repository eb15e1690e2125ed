"""The search for collapse, and the response of each record up to it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.analyses.collapse.criteria import ONSET_SHARE, runaway_drift
from quakesweep.engine.analyses.collapse.job import first_levels
from quakesweep.engine.analyses.collapse.search import Search
from quakesweep.engine.base.formatting import number
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.execution.steps import compute_here
from quakesweep.engine.statistics.dispersion import percentile
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.structures.base import Structure
from quakesweep.kernels.types import Floats
from quakesweep.workflows.report.page import Figure, ReportSection
from quakesweep.workflows.report.plotting import BLUE, GREY, INK, colour, legend, log_axes
from quakesweep.workflows.report.results.collapse import (
    CRITERIA,
    FAN_RECORDS,
    NAMES,
    collapse_rows,
    highest_intensity,
    optimal_pair,
)
from quakesweep.workflows.report.study_parts import search_of
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import listed
from quakesweep.workflows.studies.assessed import AssessedStudy
from quakesweep.workflows.studies.base import MAIN
from quakesweep.workflows.studies.collapse.curves import record_curves
from quakesweep.workflows.studies.collapse.searched import GENERAL, SA, Searched
from quakesweep.workflows.studies.designs.search import SearchDesign

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


def search_sections(study: AssessedStudy, run: RunView | None) -> list[ReportSection]:
    design = study.design
    if not isinstance(design, SearchDesign):
        return []
    limit = study.analysis.drift_limit(False)
    options = design.options
    structure = next(iter(study.solvers().values()))
    search = Search(first_levels(structure)[0], options.tolerance, limit)
    limits = f"The drift limit is a story drift of {100 * limit:g} %."
    if isinstance(study.analysis.collapse_drift, list):
        by_story = listed(f"{100 * own:g} %" for own in study.analysis.collapse_drift)
        limits = f"The drift limits of the stories are, from the bottom up, {by_story}."
    every = ""
    if options.criterion == "any":
        every = ": the drift limit, dynamic instability or, with P-Δ, λ_u = 1"
    criterion = (
        f"Collapse is judged by {CRITERIA[options.criterion]}{every}. {limits} "
        f"A response that goes on to {100 * runaway_drift(limit):g} % is dynamically unstable."
    )
    index = (
        "The stability index λ_u is the factor on gravity load that the structure can carry after the record, "
        "with its permanent drift and its damage."
    )
    text = [
        f"Each record has {search.analyses} analyses. Sa(T1) is doubled from {search.start:g} g until the structure "
        f"collapses. The intensity at which each criterion is first met is then found to within "
        f"{100 * options.tolerance:g} %, and the remaining analyses fill the gaps below it.",
    ]
    if isinstance(structure, Structure) and structure.p_delta:
        text.append(index)
    if run and "collapse" in run.tables:
        (unstable,) = compute_here([design.searched(run.cases[MAIN]).summed("unstable", _unstable)])
        reached = run.outcomes()[Status.COLLAPSED]
        text.append(f"Of the analyses, {reached:,} reached the drift limit, of which {unstable:,} were unstable.")
    own = [ReportSection(f"Hazard of the {NAMES[name]}", [one.describe()]) for name, one in options.hazard.items()]
    return [*own, ReportSection("Search for collapse", text, assumptions=[criterion])]


def _unstable(run: Searched) -> int:
    return int(np.count_nonzero(run.outcomes.status == Status.COLLAPSED))


def _intact(run: Searched) -> Frequencies:
    return Frequencies.of(run.read("intact_stability_index"))


def response_sections(run: RunView) -> list[ReportSection]:
    searched = search_of(run.study).searched(run.cases[MAIN])
    rows = collapse_rows(run)
    figures = []
    text = []
    first = searched.part(slice(0, FAN_RECORDS))
    shifts = first.shifts(optimal_pair(run))
    kinds: dict[str, tuple[str, Callable[..., None], str]] = {
        "drift_ratio": ("ida", _plot_ida, "The largest story drift")
    }
    (indices,) = compute_here([searched.summed("intact", _intact)])
    if len(indices):
        intact = percentile(indices, 0.5).value
        draw_index = partial(_plot_stability, intact)
        kinds["stability_index"] = ("stability", draw_index, "The stability index after each record")
        text.append(f"The undamaged structure can carry λ_u0 = {number(intact)} times its gravity load.")
    for response, (kind, plot, what) in kinds.items():
        for name, which in ((SA, "Sa(T1)"), (GENERAL, "the two-parameter measure with the general pair")):
            summary = None
            if name == SA:
                summary = run.tables["collapse_curves"].sel(response=response)
            draw = partial(plot, first, shifts[name], f"{rows[name]['definition']} (g)", summary)
            caption = f"{what} against {which}. A line ends at instability."
            figures.append(Figure(f"{kind}-{name}", caption, draw, name == SA or len(kinds) == 1))
    return [ReportSection("Response up to collapse", text, figures)]


def _fan(run: Searched, response: str, shift: Floats) -> tuple[Floats, Floats]:
    """The records' curves as one broken line: intensity in the shifted measure, and the response."""
    intensity, values = record_curves(run, response)
    return (intensity * np.exp(shift)[:, None]).ravel(), values.ravel()


def _plot_ida(run: Searched, shift: Floats, label: str, summary: "xr.Dataset | None", ax: "Axes") -> None:
    intensity, drift = _fan(run, "drift_ratio", shift)
    ax.plot(100 * drift, intensity, color=GREY, lw=0.6, label="records")
    if summary is not None:
        for name, style, text in (("p16", "--", "16 and 84 %"), ("median", "-", "median"), ("p84", "--", None)):
            ax.plot(100 * summary[name], summary["intensity"], style, color=BLUE, lw=1.6, label=text)
    ax.axvline(100 * run.drift_limit, color=INK, lw=0.8, ls=":", label="drift limit")
    ax.set(
        xlabel="largest story drift (%)",
        ylabel=label,
        xlim=(0, 130 * run.drift_limit),
        ylim=(0, highest_intensity(run, shift)),
    )
    legend(ax, loc="upper left")


def _plot_stability(
    intact: float, run: Searched, shift: Floats, label: str, summary: "xr.Dataset | None", ax: "Axes"
) -> None:
    ax.plot(*_fan(run, "stability_index", shift), color=GREY, lw=0.6, label="records")
    if summary is not None:
        ax.plot(summary["intensity"], summary["median"], color=BLUE, lw=1.8, label="median")
    ax.axhline(ONSET_SHARE * intact, color=colour(2), lw=1, ls="--", label=f"{ONSET_SHARE:g} of the undamaged index")
    ax.axhline(1, color=colour(3), lw=1, ls="--", label="cannot carry its weight")
    ax.set(
        xlabel=label,
        ylabel="gravity stability index λ_u",
        xlim=(0, highest_intensity(run, shift)),
        ylim=(0.7, 1.4 * intact),
    )
    log_axes(ax, "y")
    legend(ax, loc="upper right")
