"""What every workflow says about its ground motions."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.motions.base import MotionSet, MotionSource
from quakesweep.engine.motions.compatible import TargetSpectrum
from quakesweep.engine.motions.intensity import spectral_acceleration
from quakesweep.engine.motions.measures import MEASURES, SPECTRUM_PERIODS, measures
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.report.page import Figure, Grid, Section, number
from quakesweep.workflows.report.plotting import BLUE, COLOURS, INK, log_axes
from quakesweep.workflows.study import Finished, Reduction
from quakesweep.workflows.tables import Column, tabulate

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from quakesweep.workflows.stored import Stored

#: How many motions are described: the first of a stochastic model's, or recorded ones spread over the set.
DRAWN_SAMPLE, RECORDED_SAMPLE = 128, 2000
PERCENTILES = {"p16": 16, "median": 50, "p84": 84}

_MEASURE_COLUMNS = {name: Column(variable.long_name, variable.units) for name, variable in MEASURES.items()}
_SPECTRUM_COLUMNS = {
    name: Column(f"{name} of pseudo-acceleration at 5 % damping, before scaling", "g")
    for name in ("mean", *PERCENTILES)
}


def _measured(motions: MotionSet) -> dict[str, Floats]:
    batch = motions.batch()
    return measures(batch) | {"spectra": spectral_acceleration(batch, SPECTRUM_PERIODS, 0.05)}


def motion_tables(finished: Finished, motions: MotionSet) -> Reduction:
    """`motion_measures` and `motion_spectra`, of the motions before they are scaled."""
    if motions.unlimited:
        sample = list(range(min(motions.count, DRAWN_SAMPLE)))
    else:
        sample = np.linspace(0, motions.count - 1, min(motions.count, RECORDED_SAMPLE)).round().astype(int).tolist()
    size = max(min(1_000_000 // motions.longest, 64), 1)
    blocks = finished.gather(
        partial(_measured, motions.select(sample[i : i + size])) for i in range(0, len(sample), size)
    )
    found = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    spectra = found.pop("spectra")
    rows = [
        {"record": index, "name": motions.names[index] if motions.names else ""}
        | {key: values[row] for key, values in found.items()}
        for row, index in enumerate(sample)
    ]
    curves = np.vstack([spectra.mean(axis=0), np.percentile(spectra, list(PERCENTILES.values()), axis=0)])
    points = [
        {"period": period} | dict(zip(_SPECTRUM_COLUMNS, values, strict=True))
        for period, values in zip(SPECTRUM_PERIODS, curves.T, strict=True)
    ]
    named = {"name": Column("name of the record")} if motions.names else {}
    return Reduction(
        {
            "motion_measures": tabulate(rows, {"record": Column("record, from 0")}, named | _MEASURE_COLUMNS),
            "motion_spectra": tabulate(points, {"period": Column("period", "s")}, _SPECTRUM_COLUMNS),
        }
    )


def motion_section(source: MotionSource, stored: "Stored | None" = None) -> Section:
    """For the report; without a stored run, for ``quakesweep check``."""
    if stored is None or "motion_spectra" not in stored.tables:
        return Section("Ground motions", [source.describe()])
    table = stored.tables["motion_measures"]
    count = table.sizes["record"]
    which = f"{count:,} of the motions" if getattr(source, "count", 0) > count else f"{count:,} motions"
    which = "the motion" if count == 1 else which
    spectrum = getattr(source, "spectrum", None)
    target = spectrum if isinstance(spectrum, TargetSpectrum) and spectrum.damping == 0.05 else None
    figure = Figure(
        "spectra",
        f"Response spectra at 5 % damping of {which}, before any scaling.",
        partial(_draw_spectra, stored.tables["motion_spectra"], target),
    )
    rows = [
        [column.long_name, column.units.strip("1"), *map(number, np.percentile(table[name], [0, 16, 50, 84, 100]))]
        for name, column in _MEASURE_COLUMNS.items()
    ]
    header = ["Measure", "Units", "Least", "16 %", "Median", "84 %", "Greatest"]
    return Section(
        "Ground motions",
        [source.describe()],
        [figure],
        [Grid(header, rows, f"Measures of {which}, before any scaling.")],
    )


def _draw_spectra(spectra: "xr.Dataset", target: TargetSpectrum | None, ax: "Axes") -> None:
    period = spectra["period"].values
    ax.fill_between(period, spectra["p16"], spectra["p84"], color=BLUE, alpha=0.18, linewidth=0, label="16 to 84 %")
    ax.plot(period, spectra["median"], color=BLUE, label="median")
    ax.plot(period, spectra["mean"], color=INK, linestyle=":", linewidth=1, label="mean")
    if target:
        inside = np.geomspace(max(target.periods[0], min(period[0], target.periods[1])), target.periods[-1], 200)
        ax.plot(inside, target.at(inside), color=COLOURS[3], linestyle="--", label="target")
    ax.set(xlabel="period (s)", ylabel="pseudo-acceleration (g)", xlim=(period[0], period[-1]), ylim=(0, None))
    log_axes(ax, "x")
    ax.legend()
