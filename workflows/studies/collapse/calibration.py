"""The calibration of (C, α) as tables: for one run, and pooled over several."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, get_args

import numpy as np

from quakesweep.engine.analyses.collapse.calibration import LEAST_RECORDS, Calibration, ScatterSums, calibrate
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.tables import Column, tabulate
from quakesweep.engine.execution.steps import Step, compute_here
from quakesweep.workflows.studies.collapse.options import Target
from quakesweep.workflows.studies.collapse.searched import Searched, pair_at

if TYPE_CHECKING:
    import xarray as xr

OWN = "study"
POOLED = "pooled"
_SCOPE = {"scope": Column("this study alone, or pooled with others")}
_TARGET = {"target": Column("what scatters: the collapse intensity, or the drift given intensity")}
_PAIR = {"period_ratio": Column("C"), "exponent": Column("α")}
_DISPERSION = {"dispersion": Column("standard deviation of the logarithm")}
_CHECKED = {"cross_validated": Column("cross-validated dispersion, from records not used to choose the pair")}

Calibrations = Mapping[tuple[str, Target], Calibration]
#: Of one run, with every pair (C, α) as a candidate.
RunScatter = Mapping[Target, ScatterSums]


def run_scatter(run: Searched) -> Step[RunScatter]:
    return run.summed("calibration", Searched.scatter_sums)


def earlier_scatter(runs: Sequence[Searched]) -> list[RunScatter]:
    """Of finished runs. This process reads them, a range at a time, since workers may not reach their folders."""
    return compute_here([run_scatter(run) for run in runs])


def calibrations(scopes: Mapping[str, Sequence[RunScatter]]) -> Calibrations:
    """By scope and target; those with too few records are left out."""
    calibrated = {
        (scope, target): calibrate([run[target] for run in runs])
        for scope, runs in scopes.items()
        for target in get_args(Target)
    }
    return {key: one for key, one in calibrated.items() if np.isfinite(one.dispersion)}


def calibration_tables(calibrated: Calibrations) -> "dict[str, xr.Dataset]":
    best = []
    cells = []
    for (scope, target), one in calibrated.items():
        key = {"scope": scope, "target": target}
        for index, dispersion in np.ndenumerate(one.dispersions):
            cell = key | dict(zip(_PAIR, pair_at((index[0], index[1])), strict=True)) | {"dispersion": dispersion}
            cells.append(cell)
            if index == one.best:
                best.append(cell | {"cross_validated": one.cross_validated})
    if not calibrated:
        return {}
    return {
        "calibration": tabulate(best, _SCOPE | _TARGET, _PAIR | _DISPERSION | _CHECKED),
        "dispersion_map": tabulate(cells, _SCOPE | _TARGET | _PAIR, _DISPERSION),
    }


def calibrate_intensity(*runs: str | PathLike[str]) -> "dict[str, xr.Dataset]":
    """Find the (C, α) of Sa(T1)·[Sa(C·T1)/Sa(T1)]^α with the least dispersion over finished collapse runs.

    Nothing is integrated again, and nothing is written.

    Parameters
    ----------
    runs
        Their folders.

    Returns
    -------
    dict
        The tables ``calibration`` and ``dispersion_map``, on `target`: ``collapse`` and ``drift``.

    Examples
    --------
    >>> import quakesweep as qs
    >>> tables = qs.calibrate_intensity("four-story/out", "six-story/out")  # doctest: +SKIP
    >>> tables["calibration"].sel(target="collapse")  # doctest: +SKIP
    """
    if not runs:
        raise InputError("give the folder of at least one finished collapse run")
    scatter = earlier_scatter([Searched.open(run) for run in runs])
    tables = calibration_tables(calibrations({POOLED: scatter}))
    if not tables:
        raise InputError(f"calibration needs at least {LEAST_RECORDS} records that collapse in every run")
    return {name: table.sel(scope=POOLED) for name, table in tables.items()}
