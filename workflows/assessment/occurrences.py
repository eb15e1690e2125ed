"""Sampled lifetimes of earthquake times, for a study that asks for them."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.statistics.occurrence import sample_occurrences
from quakesweep.workflows.assessment.damage import Occurrence
from quakesweep.workflows.report.page import Figure, Section
from quakesweep.workflows.report.plotting import COLOURS, INK
from quakesweep.workflows.study import Reduction
from quakesweep.workflows.tables import Column, tabulate

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

MOST_SAMPLED = 100_000


def occurrence_tables(occurrence: Occurrence, years: float, seed: int) -> Reduction:
    paths = sample_occurrences(occurrence.rate, years, occurrence.paths or 1, occurrence.sampling, seed)
    rows = [
        {"path": path, "earthquakes": count, "time": time}
        for path, times in enumerate(paths, 1)
        for count, time in enumerate([0.0, *times])
    ]
    index = {"path": Column("sampled lifetime"), "earthquakes": Column("earthquakes so far")}
    return Reduction({"occurrences": tabulate(rows, index, {"time": Column("time of the last of them", "year")})})


def occurrence_section(table: "xr.Dataset", occurrence: Occurrence, years: float) -> Section:
    caption = "Sampled lifetimes of a Poisson process, and their expected count."
    return Section(
        "Occurrence", figures=[Figure("occurrences", caption, partial(_plot, table, occurrence.rate, years))]
    )


def _plot(table: "xr.Dataset", rate: float, years: float, ax: "Axes") -> None:
    for colour, padded in zip(COLOURS, table["time"].values, strict=False):
        times = padded[np.isfinite(padded)]
        ax.step(np.r_[times, years], np.r_[: len(times), len(times) - 1], where="post", color=colour, lw=1.2)
    ax.plot([0, years], [0, rate * years], "--", color=INK, lw=1)
    ax.set(xlabel="years", ylabel="earthquakes", xlim=(0, years), ylim=(0, None))
