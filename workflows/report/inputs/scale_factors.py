"""The records of a run by name, and the factors by which they were scaled."""

from typing import TYPE_CHECKING

import numpy as np

from quakesweep.engine.base.formatting import number
from quakesweep.engine.demands import unscaled_name
from quakesweep.engine.execution.case import labels_of
from quakesweep.workflows.report.page import Grid
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.report.words import counted
from quakesweep.workflows.studies.base import Study
from quakesweep.workflows.studies.precision import least_count

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

_MOST_LISTED = 200
_MOST_READ = 5000
_LEVELS_SHOWN = 5


def _cases(run: RunView[Study]) -> "list[Case]":
    """One for each set of records, or each stripe: the structures of a comparison share theirs."""
    cases: dict[bytes, Case] = {}
    for case in run.analyses:
        if {"scale_factor", unscaled_name("pga")} <= case.variables.keys():
            stripe = b""
            if run.design.stripes:
                stripe = case.read("intensity", slice(1)).tobytes()
            cases.setdefault(case.read(unscaled_name("pga"), slice(_MOST_READ)).tobytes() + stripe, case)
    return list(cases.values())


def is_scaled(run: RunView[Study]) -> bool:
    return any((abs(case.read("scale_factor", slice(1)) - 1) > 1e-3).any() for case in _cases(run))


def scale_factor_grids(run: RunView[Study]) -> list[Grid]:
    """Each record that has a name; or else, if the records are scaled, their factors at some of the levels."""
    cases = _cases(run)
    named = [(case, names) for case in cases if (names := _names(run, case, alone=len(cases) == 1))]
    if named:
        return [_record_grid(named, is_scaled(run))]
    if not is_scaled(run):
        return []
    return [_level_grid(cases)]


def _names(run: RunView[Study], case: "Case", alone: bool) -> list[str]:
    table = run.tables.get("motion_measures")
    if (table is not None and "name" not in table) or least_count(run.design.stripes):
        return []
    if table is not None and alone and table.sizes["record"] == case.count:  # quicker than opening the store
        return list(table["name"].values)
    stored = case.dataset()
    if "record_name" in stored:
        return list(labels_of(stored, "record_name"))
    return []


def _record_grid(named: "list[tuple[Case, list[str]]]", scaled: bool) -> Grid:
    rows = []
    total = sum(case.count for case, _ in named)
    for case, names in named:
        pga, sa, scale = (
            case.read(name, slice(_MOST_LISTED)) for name in (unscaled_name("pga"), unscaled_name("sa"), "scale_factor")
        )
        for i, factors in enumerate(scale):
            span = " to ".join(dict.fromkeys(map(number, (np.nanmin(factors), np.nanmax(factors)))))
            rows.append([str(i), names[i], number(pga[i]), number(sa[i])])
            if scaled:
                rows[-1].append(span)
    caption = "The records. They are not scaled."
    if scaled:
        caption = "The records, with their PGA and Sa before scaling."
    caption += " Sa is at the period of the intensity measure if that has one, and otherwise at the first period."
    if total > _MOST_LISTED:
        caption += f" The first {_MOST_LISTED} of {total:,} are shown."
    header = ["No.", "Record", "PGA (g)", "Sa (g)"]
    if scaled:
        header.append("Scale factors")
    return Grid(header, rows[:_MOST_LISTED], caption)


def _level_grid(cases: "list[Case]") -> Grid:
    rows = []
    for case in cases:
        scale, intensity = (case.read(name, slice(_MOST_READ)) for name in ("scale_factor", "intensity"))
        for level in np.unique(np.linspace(0, scale.shape[1] - 1, _LEVELS_SHOWN).round().astype(int)):
            spread = np.nanpercentile(scale[:, level], [0, 50, 100])
            rows.append([number(float(np.nanmedian(intensity[:, level]))), *map(number, spread)])
    some = ""
    if any(case.count > _MOST_READ for case in cases):
        some = f", over the first {counted(_MOST_READ, 'motion')}"
    header = ["Intensity", "Smallest factor", "Median factor", "Largest factor"]
    return Grid(header, rows, f"The scale factors at some of the intensity levels{some}.")
