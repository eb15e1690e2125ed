"""Percentiles over the records of the drift and of the stability index, against Sa(T1)."""

from collections.abc import Mapping, Sequence

import numpy as np

from quakesweep.engine.assessment.findings import Findings
from quakesweep.engine.base.tables import Column, Row
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.execution.steps import Step, in_groups
from quakesweep.engine.statistics.dispersion import percentile
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.collapse.searched import Searched
from quakesweep.workflows.studies.collapse.survey import SearchSurvey

_LEVELS = 60
_SHARES = {"p16": 0.16, "median": 0.5, "p84": 0.84}
#: The responses of an unstable structure.
_FALLEN = {"drift_ratio": np.inf, "stability_index": 0.0}


def record_curves(run: Searched, response: str) -> tuple[Floats, Floats]:
    """Intensity, and ``drift_ratio`` or ``stability_index``, from rest to just short of dynamic instability.

    They are on (record, point). Every curve ends with at least one point that is NaN.
    """
    outcomes = run.outcomes
    values = outcomes.drift
    at_rest = np.zeros(len(values))
    if response == "stability_index":
        values = outcomes.stability
        at_rest = outcomes.intact
    kept = (outcomes.status == Status.OK) & (outcomes.intensity <= run.instability.lower[:, None])
    order = np.argsort(~kept, axis=1, kind="stable")

    def points(first: Floats, analysed: Floats) -> Floats:
        rest = np.take_along_axis(np.where(kept, analysed, np.nan), order, axis=1)
        return np.column_stack([first, rest, np.full(len(first), np.nan)])

    return points(np.zeros(len(values)), outcomes.intensity), points(at_rest, values)


def curve_findings(run: Searched, survey: SearchSurvey) -> Step[Findings]:
    """The table ``collapse_curves``."""
    levels = np.linspace(0, percentile(survey.ends, 0.9).value, _LEVELS + 1).tolist()
    responses = ["drift_ratio"]
    if survey.indexed:
        responses.append("stability_index")
    parts = []
    for response in responses:
        for some in in_groups(levels, survey.records):
            sums = run.summed("collapse-curves", _at_levels, response, some)
            parts.append(Step("collapse-curves-rows", _rows, response, survey.records, sums))
    return Step("collapse-curves", _findings, *parts)


def _at_levels(run: Searched, response: str, levels: Sequence[float]) -> dict[float, Frequencies]:
    """Past a censored record nothing is known."""
    ends = np.where(run.instability.reached, _FALLEN[response], np.nan)
    intensity, values = record_curves(run, response)
    records = np.arange(len(ends))
    sums = {}
    for level in levels:
        below = (intensity <= level).sum(axis=1) - 1
        x0 = intensity[records, below]
        x1 = intensity[records, below + 1]
        y0 = values[records, below]
        between = y0 + (values[records, below + 1] - y0) / (x1 - x0) * (level - x0)
        sums[level] = Frequencies.of(np.select([x0 == level, np.isnan(x1)], [y0, ends], between))
    return sums


def _rows(response: str, records: int, sums: Mapping[float, Frequencies]) -> list[Row]:
    """Of the levels at which every record is known."""
    rows = []
    for level, values in sums.items():
        if len(values) == records:
            percentiles = {name: percentile(values, share).value for name, share in _SHARES.items()}
            rows.append({"response": response, "intensity": level, **percentiles})
    return rows


def _findings(*parts: list[Row]) -> Findings:
    index = {"response": Column("largest story drift ratio, or λ_u"), "intensity": Column("Sa(T1)", "g")}
    columns = {name: Column(f"{100 * share:g}th percentile") for name, share in _SHARES.items()}
    return Findings({"collapse_curves": [row for part in parts for row in part]}, {"collapse_curves": (index, columns)})
