"""Annual rates from the unscaled records of an ensemble."""

import numpy as np
import pytest
from scipy import stats

from quakesweep.engine.base.errors import InputError
from quakesweep.workflows import load_study, run
from tests.buildings import MOMENT_FRAME
from tests.engine.analyses.collapse.test_ida_methods import cloud, largest_drift
from tests.engine.hazard.sites import SOURCES
from tests.studies import MOTIONS, STRUCTURAL, ensemble
from tests.support import report_text

K0, K = 1.1e-4, 4.0
LAW = {"type": "power-law", "k0": K0, "k": K}
THRESHOLDS = np.array(list(STRUCTURAL["thresholds"].values()))
FEW_POINTS = {"drift_ratio": [0.01], "floor_accel": [0.5]}


def points(results):
    return results.responses["intensity"].values[:, 0], largest_drift(results.responses)


def building(results, column):
    return results["damage_rates"][column].sel(story="max").values[0]


def test_an_elastic_structure_is_scaled_exactly(client, tmp_path):
    study = ensemble(structure=MOMENT_FRAME | {"hysteresis": None}, hazard=LAW, exceedance=FEW_POINTS)
    results = run(study, tmp_path, client, quiet=True)
    sa, drift = points(results)
    assert building(results, "annual_rate") == pytest.approx(K0 * np.mean((drift / sa) ** K) * THRESHOLDS**-K)
    assert building(results, "event_probability") == pytest.approx((drift[:, None] >= THRESHOLDS).mean(axis=0))
    assert "cloud" not in results and "extrapolat" not in results.report.read_text(encoding="utf-8")


def test_a_regression_has_its_closed_form_and_owns_up_to_extrapolating(client, tmp_path):
    study = ensemble(hazard=LAW, exceedance=FEW_POINTS, histories={"records": [0]})
    results = run(study, tmp_path, client, quiet=True)
    x, y = np.log(points(results))
    line = stats.linregress(x, y)
    beta = np.std(y - line.slope * x, ddof=2) / line.slope
    median = (THRESHOLDS / np.exp(line.intercept)) ** (1 / line.slope)
    exact = K0 * median**-K * np.exp((K * beta) ** 2 / 2)  # Cornell et al. (2002)
    assert building(results, "annual_rate") == pytest.approx(exact, rel=0.01)
    assert building(results, "exceeding").tolist() == (np.exp(y)[:, None] >= THRESHOLDS).sum(axis=0).tolist()
    assert any("outside the records' intensities" in warning for warning in results.warnings)
    assert "are extrapolations" in report_text(tmp_path)
    assert {"hazard-curve", "cloud-drift_ratio"} <= set(results.plots)


def test_the_rates_are_those_of_a_cloud_analysis(client, tmp_path):
    study = cloud(hazard=LAW, exceedance=FEW_POINTS)
    theirs = run(study, tmp_path / "ida", client, quiet=True, report=False)
    shared = {key: study[key] for key in ("structure", "motions", "damage", "hazard", "exceedance")}
    ours = run(ensemble(**shared), tmp_path / "ensemble", client, quiet=True)
    for table in ("damage_rates", "exceedance", "collapse_risk"):
        for column in ("annual_rate", "annual_rate_high", "lifetime_probability", "share_extrapolated"):
            assert ours[table][column].equals(theirs[table][column]), (table, column)
    assert all(ours[table].equals(theirs[table]) for table in ("cloud", "hazard_curve"))
    assert ours["collapse_risk"]["event_probability"].item() == np.isinf(points(ours)[1]).mean() > 0


def test_too_few_records_give_no_rate_and_say_why(client, tmp_path):
    results = run(ensemble(hazard=SOURCES, motions=MOTIONS | {"count": 2}), tmp_path, client, quiet=True)
    assert np.isnan(building(results, "annual_rate")).all()
    assert {"hazard_curve", "uniform_hazard", "disaggregation"} <= set(results)
    assert "slight structural damage or worse is not identified" in report_text(tmp_path)
    assert any("fewer than three records" in warning and '"ida"' in warning for warning in results.warnings)


def test_a_hazard_curve_and_an_occurrence_rate_are_refused_together():
    with pytest.raises(InputError, match="give either"):
        load_study(ensemble(hazard=LAW, occurrence={"rate": 0.1}))
