"""The ``[histories]`` and ``[moments]`` keys, their jobs, and the tables of what those stored."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from quakesweep.engine.analyses.histories.base import RESPONSES
from quakesweep.engine.analyses.histories.chosen import ChosenHistories
from quakesweep.engine.analyses.histories.moments import EnsembleMoments
from quakesweep.engine.analyses.stepping import present_rules
from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.tables import Column, tabulate, with_interval
from quakesweep.engine.demands.kinds import AXES
from quakesweep.engine.execution.jobs import Coordinate, Status
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.inputs.schema import Count, Name, NonNegative, Positive, Spec
from quakesweep.engine.statistics.intervals import TAIL, critical_value, variance_factors
from quakesweep.engine.structures.base import Structure
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.base import Reduction, case_sums
from quakesweep.workflows.studies.intensity import Level

if TYPE_CHECKING:
    import xarray as xr

    from quakesweep.engine.execution.case import Case

Interval = Annotated[float, Field(strict=True, ge=1e-5)]


class Histories(Spec):
    """Whole time histories and hysteresis loops of a few records.

    Examples
    --------
    >>> import quakesweep as qs
    >>> histories = qs.Histories(records=[0, 5], level=0.8)
    """

    records: Annotated[list[Annotated[int, Field(strict=True, ge=0)] | Name], Field(min_length=1, max_length=200)]
    """Their numbers, from 0, or their names."""
    level: Level | None = None
    """The intensity to which they are scaled, in the measure of ``[intensity]``. Omitted: they are as given."""
    interval: Interval | None = None
    """Seconds between samples. Omitted: `analysis.dt`, or else the records' finest step."""
    modes: Count | None = None
    """Of an elastic structure: how many modes to superpose as well, keeping the part of each."""

    def job(self, sweep: Sweep, case: str) -> ChosenHistories:
        _require_level("histories", self.level, sweep)
        names = list(sweep.motions.names or ())
        if unknown := [record for record in self.records if isinstance(record, str) and record not in names]:
            hint = "these motions have only numbers, from 0"
            if names:
                hint = f'their names are like "{names[0]}"'
            raise InputError(f'histories.records: no record is named "{unknown[0]}"; {hint}')
        if self.modes:
            _require_modes(self.modes, sweep)
        numbers = sorted({names.index(record) if isinstance(record, str) else record for record in self.records})
        interval = self.interval or sweep.analysis.dt or sweep.motions.finest_dt
        return ChosenHistories(
            sweep, self.level, interval, sweep.motions.duration, case, tuple(numbers), self.modes or 0
        )


class Moments(Spec):
    """The mean, variance and correlation of the responses over all the records, against time.

    Examples
    --------
    >>> import quakesweep as qs
    >>> moments = qs.Moments(reference_time=8.0, reference_stories=[1, 4])
    """

    level: Level | None = None
    """The intensity to which records are scaled, in the measure of ``[intensity]``. Omitted: they are as given."""
    interval: Interval | None = None
    """Seconds between samples. Omitted: a whole number of the records' steps, about T1 / 25."""
    reference_time: NonNegative | None = None
    """The time, in seconds, with which responses at other times are correlated. Omitted: a third of the duration."""
    longest_lag: Positive | None = None
    """Correlations reach this many seconds before and after it. Omitted: 5 T1."""
    reference_stories: Annotated[list[Count], Field(min_length=1)] | None = None
    """The stories with which every story is correlated. Omitted: the first and the top."""

    def job(self, sweep: Sweep, case: str) -> EnsembleMoments:
        _require_level("moments", self.level, sweep)
        period = sweep.structure.period
        top = sweep.structure.stories
        motions = sweep.motions
        stories = tuple(sorted(set(self.reference_stories or (1, top))))
        if stories[-1] > top:
            raise InputError(f"moments.reference_stories: there is no story {stories[-1]}; the structure has {top}")
        steps = max(math.floor(period / 25 / motions.finest_dt), math.ceil(motions.duration / 4000 / motions.finest_dt))
        return EnsembleMoments(
            sweep,
            self.level,
            self.interval or steps * motions.finest_dt,
            motions.duration,
            case,
            motions.duration / 3 if self.reference_time is None else self.reference_time,
            self.longest_lag or 5 * period,
            stories,
        )


def _require_modes(modes: int, sweep: Sweep) -> None:
    structure = sweep.structure
    if isinstance(structure, Structure) and not structure.linear:
        structure.require_no_devices("structure", "modal superposition", "remove histories.modes")
    if not structure.linear or sweep.sampler:
        raise InputError("histories.modes: superposition needs an elastic structure, and no [uncertainty]")
    if modes > structure.stories:
        raise InputError(f"histories.modes: {modes} is more than the {structure.stories} of the structure")


def _require_level(table: str, level: float | None, sweep: Sweep) -> None:
    if level and not sweep.levels:
        raise InputError(f"{table}.level: has a meaning only in a study with [intensity]; remove it")


#: Longer histories are in the store alone.
MOST_LISTED = 300_000


def history_tables(job: ChosenHistories, case: "Case", structures: int) -> Reduction:
    """`structures` share the table. It is a copy of the stored arrays, and has at most `MOST_LISTED` rows."""
    reduction = Reduction()
    axes = job.coordinates()
    for status, text in ((Status.COLLAPSED, "collapse"), (Status.NOT_CONVERGED, "a step that does not converge")):
        if ended := [
            str(record) for record, own in zip(job.records, case.read("status"), strict=True) if own == status
        ]:
            reduction.warnings.append(f"histories: record {', '.join(ended)} ends early, at {text}")
    if job.count * job.samples * job.values_at_a_time * structures <= MOST_LISTED:
        columns = {name: Column(one.long_name, one.units) for name, one in job.quantities().items()}
        values = {name: case.read(name) for name in columns}
        for name in ("ground_accel", *job.isolator_quantities()):
            columns[name] = Column(job.variables()[name].long_name, job.variables()[name].units)
            values[name] = np.broadcast_to(case.read(name)[:, :, None], values["drift_ratio"].shape)
        table = _table(axes, ("record", "time", "story", *job.direction_dims), columns, values)
        end = job.end if present_rules(case.tuning) else job.duration
        reduction.tables["histories"] = table.isel(time=slice(job.samples_to(end)))
    else:
        reduction.warnings.append(
            f"histories: more than {MOST_LISTED:,} rows, so they are in responses.zarr (`Results.cases`) and not in a "
            "table; give a longer interval or fewer records for one"
        )
    return reduction | (_modal_table(job, case) if job.modes else Reduction())


def _modal_table(job: ChosenHistories, case: "Case") -> Reduction:
    rows = []
    for row, record in enumerate(job.records):
        for response in RESPONSES:
            parts, direct = (case.read(name, slice(row, row + 1))[0] for name in (f"modal_{response}", response))
            peaks, summed, whole = (
                np.nanmax(np.abs(values), axis=0) for values in (parts, parts.cumsum(axis=1), direct)
            )
            for place in np.ndindex(peaks.shape):
                mode, story, *direction = place
                labels = {"record": record, "response": response, "story": story + 1, "mode": mode + 1}
                if direction:
                    labels["direction"] = AXES[direction[0]]
                rows.append(
                    labels | {"peak": peaks[place], "summed_peak": summed[place], "direct_peak": whole[place[1:]]}
                )
    units = _units(job)
    index = {"record": "record, from 0", "response": "response", "story": "story", "mode": "mode"}
    index |= dict.fromkeys(job.direction_dims, "horizontal direction")
    columns = {
        "peak": Column("peak of the mode's part", units),
        "summed_peak": Column("peak of the modes up to this one, superposed", units),
        "direct_peak": Column("peak by direct integration", units),
    }
    return Reduction({"modal_peaks": tabulate(rows, {name: Column(text) for name, text in index.items()}, columns)})


def moment_sums(case: "Case") -> Step[dict[str, Floats]]:
    """The sums of `EnsembleMoments` over all its rows."""
    return case_sums("moments", _sum_groups, case)


def _sum_groups(case: "Case", rows: slice) -> dict[str, Floats]:
    return {name: case.read(name, rows).sum(axis=0) for name in ("records", "sum", "squares", "products")}


def moment_tables(job: EnsembleMoments, sums: Mapping[str, Floats]) -> Reduction:
    """Intervals of the variance and the correlation take the response to be Gaussian."""
    n = float(sums["records"])
    warnings = []
    if lost := job.sweep.count - int(n):
        warnings.append(f"moments: {lost:,} of {job.sweep.count:,} records collapsed or failed, and are left out")
    if n < 2:
        return Reduction(warnings=warnings)
    mean = sums["sum"] / n
    variance = np.maximum(sums["squares"] - n * mean**2, 0.0) / (n - 1)
    stories = np.subtract(job.reference_stories, 1)

    def pairs(values: Floats) -> Floats:
        return np.asarray(np.einsum("qj...,qts...->qjts...", values[:, job.reference, stories], values[:, job.window]))

    covariance = (sums["products"] - n * pairs(mean)) / (n - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = np.clip(covariance / np.sqrt(pairs(variance)), -1, 1)
        fisher = np.arctanh(correlation)
        reach = ndtri(1 - TAIL) / np.sqrt(n - 3) if n > 3 else np.nan
    half = critical_value(n) * np.sqrt(variance / n)
    lower, upper = variance_factors(n - 1)
    units = _units(job)
    axes = job.coordinates()
    columns = with_interval("mean", f"mean over the records {job.scaling}", units)
    columns |= with_interval("variance", f"variance over the records {job.scaling}", f"the square of: {units}")
    values = [mean, mean - half, mean + half, variance, variance * lower, variance * upper]
    lagged = with_interval("correlation", "correlation of the story, after the lag, with the reference story")
    lagged["covariance"] = Column("their covariance", f"the square of: {units}")
    products = [correlation, np.tanh(fisher - reach), np.tanh(fisher + reach), covariance]
    tables = {
        "moments": _table(
            axes, ("response", "time", "story", *job.direction_dims), columns, dict(zip(columns, values, strict=True))
        ),
        "correlation": _table(
            axes,
            ("response", "reference_story", "lag", "story", *job.direction_dims),
            lagged,
            dict(zip(lagged, products, strict=True)),
        ),
    }
    return Reduction(tables, warnings)


def _units(job: ChosenHistories | EnsembleMoments) -> str:
    return f"{job.sweep.structure.length_unit} for displacement, g for floor_accel, otherwise 1"


def _table(
    axes: Mapping[str, Coordinate], dims: tuple[str, ...], columns: Mapping[str, Column], values: Mapping[str, Any]
) -> "xr.Dataset":
    """As `tabulate`, from whole arrays."""
    import xarray as xr

    coordinates = {
        dim: (
            dim,
            np.array(labels, object if dim in ("response", "direction") else None),
            Column(long_name, units)._asdict(),
        )
        for dim in dims
        for labels, units, long_name, _ in [axes[dim]]
    }
    variables = {name: (dims, values[name], column._asdict()) for name, column in columns.items()}
    return xr.Dataset(variables, coordinates, {"columns": [*dims, *columns]})
