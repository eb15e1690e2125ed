"""The intensities at which results are shown: return periods if the study has a hazard, and else its own levels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.statistics.intervals import FEW
from quakesweep.kernels.types import Floats
from quakesweep.workflows.report.view import RunView

if TYPE_CHECKING:
    import xarray as xr

RETURN_PERIODS = (72, 225, 475, 975, 2475)
USUAL_PERIOD = 475
#: The annual rates between which results are plotted against the site's own shaking.
_LIKELY = (1e-5, 0.02)
#: The effective number of motions that a plotted mean needs. A loss is skewed, so it needs more than a rate does.
_ENOUGH_FOR_A_MEAN = 30
#: The upper end of a rate's interval over the lower, when about seven motions exceed.
_WIDEST_INTERVAL = 5.0
_FEWEST_POINTS = 3


def at_likely_levels(run: RunView, table: "xr.Dataset") -> "xr.Dataset":
    """The site's own motions run from shaking that nobody feels to shaking that never occurs. This leaves out both.

    It also leaves out the levels at which the loss rests on few motions, as far as that leaves a curve.
    """
    if run.design.equally_likely or "hazard_curve" not in run.tables:
        return table
    curve = run.tables["hazard_curve"]
    rates = np.interp(np.log(table["level"].values), np.log(curve["level"].values), curve["annual_rate"].values)
    likely = (rates >= _LIKELY[0]) & (rates <= _LIKELY[1])
    choices = [likely]
    if "records" in run.tables.get("vulnerability", ()):
        records = run.tables["vulnerability"]["records"].reindex(level=table["level"].values, fill_value=0)
        fewest = records.min([dim for dim in records.dims if dim != "level"]).values
        choices = [likely & (fewest >= _ENOUGH_FOR_A_MEAN), likely & (fewest >= FEW), likely]
    for chosen in choices:
        if chosen.sum() >= _FEWEST_POINTS:
            return table.isel(level=chosen)
    return table


def where_well_known(curves: "xr.Dataset", column: str) -> "xr.Dataset":
    """Exceedance curves without the points that rest on a few motions, unless that leaves no curve."""
    narrow = curves[f"{column}_high"] < _WIDEST_INTERVAL * curves[f"{column}_low"]
    if narrow.sum("threshold").max() < _FEWEST_POINTS:
        return curves
    return curves.where(narrow)


def at_return_periods(
    run: RunView, table: "xr.Dataset", periods: Sequence[int] = RETURN_PERIODS
) -> "xr.Dataset | None":
    """`table` at the intensities that have these return periods, which become a coordinate along ``level``.

    A period that the hazard curve or the levels do not reach is left out. If none is left, there is no such table.
    """
    curve = run.tables.get("hazard_curve")
    if curve is None or curve["annual_rate"].dims != ("level",) or table.sizes["level"] < 2:
        return None
    if any(curve["level"].attrs[key] != table["level"].attrs[key] for key in ("long_name", "units")):
        return None
    curve = curve.isel(level=curve["annual_rate"].values > 0)
    years = np.array(periods)
    known = -np.log(curve["annual_rate"].values), np.log(curve["level"].values)
    wanted = np.exp(np.interp(np.log(years), *known, left=np.nan, right=np.nan))
    levels = table["level"].values
    covered = (wanted >= levels[0]) & (wanted <= levels[-1])
    if not covered.any():
        return None
    return interpolated(table, wanted[covered]).assign_coords(return_period=("level", years[covered]))


def interpolated(table: "xr.Dataset", wanted: Floats) -> "xr.Dataset":
    """In logarithms between the two nearest levels. A value next to a collapse, which is infinite, is not known."""
    levels = table["level"].values
    above = np.clip(np.searchsorted(levels, wanted), 1, len(levels) - 1)
    share = np.log(wanted / levels[above - 1]) / np.log(levels[above] / levels[above - 1])
    coordinate = {"level": ("level", wanted, table["level"].attrs)}
    lower = table.isel(level=above - 1).assign_coords(coordinate)
    upper = table.isel(level=above)
    columns = {}
    for name in table.data_vars:
        column = lower.variables[name]
        columns[name] = column.values
        if column.dtype.kind == "f" and "level" in column.dims:
            other_axes = [axis for axis, dim in enumerate(column.dims) if dim != "level"]
            columns[name] = _between(column.values, upper.variables[name].values, np.expand_dims(share, other_axes))
    return lower.copy(data=columns)


def _between(low: Floats, high: Floats, share: Floats) -> Floats:
    with np.errstate(all="ignore"):
        values = np.where((low > 0) & (high > 0), low * (high / low) ** share, low + share * (high - low))
    values[~np.isfinite(values)] = np.nan
    return np.where(low == high, low, values)


def at_shown_level(run: RunView, table: "xr.Dataset") -> tuple["xr.Dataset", str]:
    """`table` at one level, and words for it: the 475-year shaking, the unscaled records, or else the middle level."""
    usual = at_return_periods(run, table, [USUAL_PERIOD])
    if usual is not None:
        return usual.drop_vars("return_period").isel(level=0), f"in the {USUAL_PERIOD}-year shaking"
    levels = table["level"].values.tolist()
    about = table["level"].attrs
    if about["units"] == "1" and 1 in levels:
        return table.sel(level=1.0), "under the unscaled records"
    middle = levels[(len(levels) - 1) // 2]
    return table.sel(level=middle), f"at {about['long_name']} = {middle:.3g} {about['units']}".removesuffix(" 1")
