"""The statistics outside the assessment are merged summaries too: no range size changes a table, or is passed."""

from dataclasses import replace

import dask
import numpy as np
import pytest
import xarray as xr

from quakesweep.engine.assessment import records
from quakesweep.engine.execution import steps
from quakesweep.engine.execution.case import Case
from quakesweep.engine.execution.folder import Folder
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.workflows import InputError, load_study
from quakesweep.workflows.studies.base import CompletedPlan
from quakesweep.workflows.studies.drift_factors import summaries
from tests.engine.analyses.collapse.reference import three_story
from tests.engine.analyses.safety.test_workflow import TWO, small
from tests.engine.assessment.truth import here
from tests.engine.hazard.sites import SOURCES
from tests.studies import MOTIONS

SHAKEN = {"structure": three_story(), "analysis": {"dt": 0.01}, "motions": MOTIONS | {"count": 9}}
STUDIES = {
    "collapse": SHAKEN | {"workflow": "collapse", "hazard": {"type": "power-law", "k0": 1e-4, "k": 3.0}},
    "drift-factors": SHAKEN | {"workflow": "drift-factors", "intensity": {"measure": "pga", "levels": [0.3, 1.0, 1.5]}},
    "safety": small(
        structures={"two": TWO},
        pga=[0.1, 0.3, 0.9],
        uncertainty={"parameters": {"strength_factor": {"type": "gamma", "mean": 1.0, "cov": 0.2}}},
        propagation={"samples": 10, "random_vibration": ["fosm", "monte-carlo"]},
        sensitivity={"samples": 10, "method": "random-vibration"},
        compatibility={"records": 10},
        damage_factor=None,
    ),
    "scenario": {
        "workflow": "scenario",
        "structure": three_story(),
        "scenario": {"magnitude": [6.5], "distance": [10], "vs30": [360], "samples": 0},
        "hazard": SOURCES,
    },
}
PIECE = 4


def computed(study, folder):
    """With its rows in a store, but no cluster."""
    plan = study.checked_plan()
    tunings = {name: job.tuned_here() for name, job in plan.jobs.items() if not job.tuning_from}
    cases = ResponseStore(Folder.at(folder)).lay_out({}, plan.jobs, tunings, None).cases()
    for name, case in cases.items():
        for rows in case.survey().pending:
            case.write(rows, plan.jobs[name].task(rows.start, rows.stop, case.tuning)())
    return CompletedPlan(plan.evaluated(here), cases)


@pytest.mark.parametrize("name", STUDIES)
def test_small_ranges_give_the_tables_of_one(name, tmp_path, monkeypatch):
    study = load_study(STUDIES[name])
    finished = computed(study, tmp_path)
    whole = study.reduce(finished)
    monkeypatch.setattr(records, "_RECORDS_AT_ONCE", PIECE)
    monkeypatch.setattr(steps, "_KEPT_AT_ONCE", 60)
    read = Case.read
    reads = []

    def watched(case, variable, rows=slice(None)):
        values = read(case, variable, rows)
        reads.append((variable, len(values) == case.count > PIECE))
        return values

    def in_steps(wanted):
        """Forgets what the steps read, if none read a whole array."""
        before = len(reads)
        results = steps.compute_here(wanted)
        assert len(reads) > before and not any(whole for _, whole in reads[before:])
        del reads[before:]
        return results

    monkeypatch.setattr(Case, "read", watched)
    parts = study.reduce(replace(finished, compute=in_steps))
    if name == "scenario":  # its grid is copied, and its spectra are the site's hazard model
        reads = [variable for variable, _ in reads if not variable.endswith(("_median", "_sigma_ln"))]
    assert reads == []
    assert parts.warnings == whole.warnings and parts.tables.keys() == whole.tables.keys()
    for table, values in parts.tables.items():
        xr.testing.assert_allclose(values, whole.tables[table], rtol=1e-7, atol=1e-13)


def test_the_coarse_factors_of_a_large_run_are_within_a_thousandth(tmp_path, monkeypatch):
    study = load_study(STUDIES["drift-factors"])
    finished = computed(study, tmp_path)
    exact = study.reduce(finished).tables["drift_factors"]
    monkeypatch.setattr(summaries, "EXACT_ROWS", 5)
    coarse = study.reduce(finished).tables["drift_factors"]
    assert exact["collapsed"].any() and not coarse["median"].equals(exact["median"])
    np.testing.assert_allclose(coarse["median"], exact["median"], 1e-3)


def test_a_safety_study_may_have_two_billion_analyses():
    variables = {name: {"type": "gamma", "mean": 1.0, "cov": 0.2} for name in ("strength_factor", "period_factor")}
    study = load_study(STUDIES["safety"]).replace(
        {"uncertainty.parameters": variables},
        structures={str(number): TWO for number in range(20)},
        pga={"start": 0.1, "stop": 1.0, "count": 100},
        propagation={"samples": 1_000_000, "random_vibration": [], "time_history": ["enumeration"], "points": 2},
        sensitivity={"samples": 10},
    )
    assert max(job.analysis_count for job in study.checked_plan().jobs.values()) == 2_000_000_000
    with pytest.raises(InputError, match="the limit is 2,000,000,000"):
        study.replace({"propagation.points": 3}).checked_plan()


def test_labels_are_read_without_the_default_cluster(tmp_path):
    study = load_study(SHAKEN | {"workflow": "ensemble", "histories": {"records": [2, 5]}})
    (histories,) = (case for case in computed(study, tmp_path).cases.values() if case.optional)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("the default scheduler was used")):
        assert histories.read("record").tolist() == [2, 5]
