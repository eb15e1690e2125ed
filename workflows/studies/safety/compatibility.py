"""Random vibration against the shear building and the frame (Lai 1980, §4.5, §4.6 and §4.8)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from quakesweep.engine.analyses.random_vibration.inelastic import YieldingBuildings, displacement_bounds
from quakesweep.engine.analyses.safety.jobs import Experiment, FrameHistory
from quakesweep.engine.base.tables import STRUCTURE, Column, Row, tabulate
from quakesweep.engine.base.units import METRES
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.statistics.sums import Mean, power_sums
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.base import CompletedPlan, Reduction, case_sums
from quakesweep.workflows.studies.safety.cases import compatibility_name, frame_name
from quakesweep.workflows.studies.safety.exceedance import PGA
from quakesweep.workflows.studies.safety.options import RANDOM_VIBRATION, TIME_HISTORY

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

SHEAR = "shear-building"
FRAME = "frame"
ALL = "all"
STORY_COLUMNS = {
    "mean": Column("mean of peak story drift over the shear building's yield drift"),
    "std": Column("its standard deviation"),
    "drift_ratio": Column("mean peak story drift ratio"),
}
LOCAL_COLUMNS = {
    "mean": Column("mean of hinge ductility over the story's mean ductility by random vibration"),
    "cov": Column("its coefficient of variation"),
    "count": Column("hinge ductilities behind it"),
}


#: By case and peak, the `power_sums` over the records, on (sum, structure, level, ...).
PeakSums = Mapping[str, Mapping[str, Floats]]


def compatibility_step(finished: CompletedPlan) -> Step[PeakSums]:
    """A sum is NaN where an analysis collapsed or did not converge."""
    names = [name for name in finished.cases if name.startswith(compatibility_name(""))]
    sums = []
    for name in names:
        peaks = list(cast(Experiment, finished.plan.jobs[name]).peaks())
        sums.append(case_sums("compatibility", _peak_sums, finished.cases[name], peaks))
    return Step("compatibility", _by_case, names, *sums)


def _peak_sums(case: "Case", peaks: list[str], rows: slice) -> dict[str, Floats]:
    return {name: power_sums(case.read(name, rows)) for name in peaks}


def _by_case(names: list[str], *sums: Mapping[str, Floats]) -> PeakSums:
    return dict(zip(names, sums, strict=True))


def _mean_and_deviation(sums: Floats) -> tuple[Floats, Floats]:
    mean, error, count = Mean.of(sums)
    return mean, error * np.sqrt(count)


def _divided(sums: Floats, divisor: Floats) -> Floats:
    """The `power_sums` of the values divided by this."""
    count, first, second = sums
    return np.array([count, first / divisor, second / divisor**2])


def compatibility_tables(finished: CompletedPlan, sums: PeakSums) -> Reduction:
    if not sums:
        return Reduction()
    predicted = compatibility_name(RANDOM_VIBRATION)
    simulated = sums[compatibility_name(TIME_HISTORY)]
    job = cast(Experiment, finished.plan.jobs[predicted])
    unit = next(iter(job.structures.values())).length_unit
    stories: list[Row] = []
    floors: list[Row] = []
    hinges: list[Row] = []
    for i, (name, building) in enumerate(job.structures.items()):
        count = building.stories
        height = np.array(building.height)
        yield_ratio = YieldingBuildings.of(cast(ShearBuilding, building)).yield_drift[0] / height
        height = height * METRES[building.length_unit] / METRES[unit]
        expected, deviation = np.moveaxis(Mean.of(sums[predicted]["ductility"]).value[i, :, :count], -1, 0)
        ductility = {SHEAR: simulated["ductility"][:, i, :, :count]}
        roof = {"shear_building": Mean.of(simulated["roof_drift_ratio"][:, i]).value}
        if (frame := frame_name(name)) in sums:
            ductility[FRAME] = _divided(sums[frame]["drift_ratio"][:, 0], yield_ratio)
            roof[FRAME] = Mean.of(sums[frame]["roof_drift_ratio"][:, 0]).value
            story = np.array(cast(FrameHistory, finished.plan.jobs[frame]).hinge_story)
            hinges += _local_rows(name, _divided(sums[frame]["hinge_ductility"][:, 0], expected[:, story]), story)

        moments = {RANDOM_VIBRATION: (expected, deviation)}
        moments |= {model: _mean_and_deviation(own) for model, own in ductility.items()}
        lower, upper = displacement_bounds(expected * yield_ratio * height)
        for level, k in np.ndindex(expected.shape):
            place = {"structure": name, "pga": job.pga[level], "story": k + 1, "floor": k + 1}
            for model, (mean, std) in moments.items():
                values = mean[level, k], std[level, k], mean[level, k] * yield_ratio[k]
                stories.append(place | {"model": model} | dict(zip(STORY_COLUMNS, values, strict=True)))
            floors.append(place | {"lower_bound": lower[level, k], "upper_bound": upper[level, k]})
            if k == count - 1:
                floors[-1] |= {model: ratio[level] * height.sum() for model, ratio in roof.items()}

    index = STRUCTURE | {"model": Column("random-vibration, shear-building or frame")} | PGA
    displacements = {
        "lower_bound": Column("root sum of squares of the mean story drifts by random vibration", unit),
        "upper_bound": Column("their sum", unit),
        "shear_building": Column("mean peak roof displacement of the shear building", unit),
        FRAME: Column("mean peak roof displacement of the frame", unit),
    }
    tables = {
        "compatibility": tabulate(stories, index | {"story": Column("story")}, STORY_COLUMNS),
        "displacement_bounds": tabulate(floors, STRUCTURE | PGA | {"floor": Column("floor")}, displacements),
    }
    if hinges:
        tables["local_ductility_factor"] = tabulate(
            hinges, STRUCTURE | {"story": Column("story from 1, or all")}, LOCAL_COLUMNS
        )
    warnings = []
    if any(np.isnan(row["mean"]) for row in stories):
        warnings.append(
            "compatibility: means are left out where an analysis collapsed or failed; lower compatibility.pga"
        )
    return Reduction(tables, warnings)


def _local_rows(name: str, factor: Floats, story: Floats) -> list[Row]:
    """R_L (Eq. 4-11), from its `power_sums` on (sum, level, hinge)."""
    groups = {ALL: factor} | {str(k + 1): factor[..., story == k] for k in np.unique(story)}
    rows = []
    for label, own in groups.items():
        sums = own.sum(axis=(1, 2))
        mean, deviation = _mean_and_deviation(sums)
        rows.append({"structure": name, "story": label, "mean": mean, "cov": deviation / mean, "count": sums[0]})
    return rows
