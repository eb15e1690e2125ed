"""What the reader must know about a collapse assessment."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.analyses.collapse.calibration import EXPONENTS, LEAST_RECORDS, PERIOD_RATIOS
from quakesweep.engine.assessment.warnings import DOUBTFUL_SHARE
from quakesweep.engine.base.formatting import percent
from quakesweep.engine.base.tables import rows_of
from quakesweep.engine.statistics.intervals import FEW
from quakesweep.workflows.studies.collapse.searched import Pair
from quakesweep.workflows.studies.collapse.survey import SearchSurvey

if TYPE_CHECKING:
    import xarray as xr


def collapse_warnings(survey: SearchSurvey, tables: "Mapping[str, xr.Dataset]", optimal: Pair | None) -> Iterator[str]:
    count = survey.records
    if censored := count - survey.reached:
        yield f"{censored:,} of {count:,} records never cause collapse; the fits take them as censored"
    if loose := survey.loose:
        yield (
            f"collapse.tolerance: the collapse intensities of {loose:,} of {count:,} records are known less closely "
            "than this; tables/collapse_capacity.csv has their bounds"
        )
    if count < FEW:
        yield f"with fewer than {FEW} records the dispersions are uncertain, and the annual rate even more"
    if optimal is None:
        yield f"there is no optimal pair (C, α): it needs at least {LEAST_RECORDS} records that yield and collapse"
    elif optimal[0] == PERIOD_RATIOS[-1] or optimal[1] == EXPONENTS[-1]:
        yield f"the optimal pair, C = {optimal[0]:g} and α = {optimal[1]:g}, is at the edge of those that are tried"
    if survey.damage.high == 0:
        yield (
            "no story loses any strength, so collapse comes from P-Δ and the drift limit alone; a structure that "
            "degrades would collapse sooner"
        )
    checks = rows_of(tables["phi_check"]) if "phi_check" in tables else []
    for row in checks:
        if np.isnan(row["demand"]):
            yield (
                f"{row['intensity_measure']}: a return period of {row['return_period']:,.0f} years is outside the "
                "hazard curve's table, so that φ check is not made; extend the table"
            )
    for row in rows_of(tables["collapse"]):
        if row["note"]:
            yield f"{row['intensity_measure']}: the fragility is {row['note']}"
        for side, way in (("below", "downwards"), ("above", "upwards")):
            if (share := row[f"share_{side}_hazard"]) > DOUBTFUL_SHARE:
                yield (
                    f"{row['intensity_measure']}: {percent(share, 2)} of the annual rate is from intensities {side} "
                    f"the hazard curve's table; extend it {way}"
                )
