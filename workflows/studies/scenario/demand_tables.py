"""The tables of a scenario study."""

import math
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.analyses.scenario.direct import direct_curves
from quakesweep.engine.analyses.scenario.job import DRIFTS, DemandJob, demand_variables
from quakesweep.engine.analyses.scenario.two_step import conditional_spectra, two_step_curves
from quakesweep.engine.base.tables import Column, tabulate
from quakesweep.engine.execution.steps import Compute
from quakesweep.engine.hazard.computed import ComputedHazard
from quakesweep.engine.hazard.psha import SiteHazard
from quakesweep.engine.hazard.spectra import Spectra
from quakesweep.engine.hazard.tables import level_at
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.motions.process import record_stream
from quakesweep.workflows.studies.base import Reduction
from quakesweep.workflows.studies.hazard_tables import ANNUAL_RATE, RETURN_PERIOD, hazard_tables

if TYPE_CHECKING:
    import xarray as xr

    from quakesweep.engine.execution.case import Case

TWO_STEP = "two-step"
#: Drift ratios of the hazard curves: ten to a decade, at round numbers.
THRESHOLDS = [float(f"{x}e{power}") for power in (-4, -3, -2) for x in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)] + [0.1]
_AXES = ("magnitude", "distance", "vs30")
_CURVE = {"demand": Column("demand"), "method": Column("direct by one of the methods, or two-step through Sa(T1)")}


def demand_tables(job: DemandJob, case: "Case") -> Reduction:
    return Reduction(
        {"scenario_demand": _on_grid(job, case, ()), "scenario_story_demand": _on_grid(job, case, ("story",))}
    )


def _on_grid(job: DemandJob, case: "Case", dims: tuple[str, ...]) -> "xr.Dataset":
    """The demands that have these dimensions; NaN where a scenario is impossible.

    It is no statistic, but a copy of the stored rows, and `MAX_SCENARIO_STORIES` limits its size.
    """
    import xarray as xr

    demands = {name: variable for name, variable in demand_variables(job.structure).items() if variable.dims == dims}
    variables = job.variables()
    labels = job.coordinates()
    coordinates = {}
    position = []
    for name in _AXES:
        values, index = np.unique(job.scenarios.ruptures[name], return_inverse=True)
        coordinates[name] = (name, values, Column(variables[name].long_name, variables[name].units)._asdict())
        position.append(index)
    coordinates["demand"] = ("demand", np.array(list(demands), object), Column("demand")._asdict())
    for name in ("method", *dims):
        values = np.array(labels[name].values, object if name == "method" else None)
        coordinates[name] = (name, values, Column(labels[name].long_name)._asdict())
    units = "; ".join(f"{name}: {variable.units}" for name, variable in demands.items())
    columns = {"median": Column("median", units), "sigma_ln": Column("standard deviation of the logarithm")}
    cells = {}
    for name, column in columns.items():
        grid = np.full([len(values) for _, values, _ in coordinates.values()], np.nan)
        grid[tuple(position)] = np.stack([case.read(f"{demand}_{name}") for demand in demands], axis=1)
        cells[name] = (tuple(coordinates), grid, column._asdict())
    return xr.Dataset(cells, coordinates, {"columns": [*coordinates, *columns]})


def drift_hazard_tables(source: ComputedHazard, job: DemandJob, case: "Case", compute: Compute) -> Reduction:
    """The direct curves, the two-step ones, and the hazard of Sa(T1).

    The last two need the site's hazard model, which is held whole here as in every workflow: see `MAX_SCENARIOS`.
    """
    (direct,) = compute([direct_curves(case, source.seismicity(), job.methods)])
    spectra = Spectra(job.scenarios.periods, np.log(case.read("sa_median")), case.read("sa_sigma_ln"))
    site = SiteHazard(source.seismicity(), spectra, source.correlation)
    sa = Measure("sa", (float(job.demands.periods[0]),), (1.0,))
    sa_curve = site.curve(sa)
    level = level_at(sa_curve, max(source.return_periods))
    if math.isnan(level):
        level = float(sa_curve.intensity(sa_curve.rates[0] / 2))
    motions = conditional_spectra(site, job.demands.periods, level, record_stream(job.seed, job.count))
    two_step = two_step_curves(job.demands, motions, sa_curve)
    points = []
    levels = []
    for demand in DRIFTS:
        curves = {method: direct[demand, method] for method in job.methods}
        for method, curve in (curves | {TWO_STEP: two_step[demand]}).items():
            key = {"demand": demand, "method": method}
            rates = np.minimum(curve.rate(THRESHOLDS), site.seismicity.rate.sum())
            points += [key | {"threshold": x, "annual_rate": rate} for x, rate in zip(THRESHOLDS, rates, strict=True)]
            levels += [
                key | {"return_period": years, "level": level_at(curve, years)} for years in source.return_periods
            ]
    tables = {
        "drift_hazard": tabulate(points, _CURVE | {"threshold": Column("drift ratio")}, ANNUAL_RATE),
        "drift_levels": tabulate(levels, _CURVE | RETURN_PERIOD, {"level": Column("drift ratio")}),
    }
    return Reduction(tables) | hazard_tables(source, sa_curve, sa, site)
