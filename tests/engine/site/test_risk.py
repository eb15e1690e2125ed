"""Workflow ``risk``, and the site's motions in the other workflows."""

import json
import math

import numpy as np
import pytest

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.tables import rows_of
from quakesweep.workflows import load_study, open_results, run
from tests.buildings import BRACED_FRAME, MOMENT_FRAME
from tests.engine.execution.stores import write_study
from tests.engine.site.sites import DISAGGREGATION, THREE_POINTS, measure, three_points
from tests.studies import STRUCTURAL
from tests.support import report_text

#: Its drift ratio is Sa(1 s) in g, times `DRIFT_PER_G`.
OSCILLATOR = {
    "type": "shear",
    "units": "kN-m",
    "mass": [100.0],
    "height": [10.0],
    "stiffness": [100 * (2 * math.pi) ** 2],
    "damping": {"type": "rayleigh", "ratio": 0.05},
}
DRIFT_PER_G = 9.80665 / (2 * math.pi) ** 2 / 10
LOSS = {"preset": "yang-2009", "floor_area": 8775, "cost_per_area": 142.55}


def risk(count=200, **changes):
    return {
        "workflow": "risk",
        "structure": MOMENT_FRAME,
        "hazard": THREE_POINTS,
        "motions": {"type": "site", "count": count},
        "analysis": {"dt": 0.01},
        "damage": [STRUCTURAL],
    } | changes


def whole(results, table, **labels):
    return rows_of(results[table].sel({"story": ["max"]} | {key: [value] for key, value in labels.items()}))


def test_a_linear_oscillator_has_the_rates_and_the_causes_of_the_hazard(tmp_path, client):
    rates, hazard = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6]), three_points()
    levels = hazard.curve(measure(1.0)).intensity(rates)
    states = {"name": "s", "demand": "drift_ratio", "thresholds": dict(zip("abcde", levels * DRIFT_PER_G, strict=True))}
    results = run(risk(2000, structure=OSCILLATOR, damage=[states]), tmp_path, client, quiet=True, report=False)
    for row, rate in zip(whole(results, "damage_rates"), rates, strict=True):
        assert abs(row["annual_rate"] - rate) < row["annual_rate_high"] - row["annual_rate_low"] < 0.45 * rate
    wanted = hazard.analyse().disaggregate(measure(1.0), levels[1])
    assert results["outcome_sources"]["share"].sel(outcome="s: b").values == pytest.approx(
        wanted.source_share, abs=0.08
    )
    causes = results["outcome_causes"].sel(outcome="s: b")
    assert float(causes["magnitude"]) == pytest.approx(wanted.magnitude, abs=0.1)
    assert float(causes["share_near_fault"]) == pytest.approx(wanted.source_share[1], abs=0.08)
    assert results["outcome_disaggregation"]["share"].sel(outcome="s: b").sum() == pytest.approx(1)
    demand = whole(results, "demand", demand="drift_ratio")
    assert demand[-1]["level"] == pytest.approx(levels[-1], rel=0.3) and demand[0]["level"] > levels[-1] / 150
    for row in demand:  # the bands at the ends take in none of the motions beyond them
        assert row["p16"] / (row["level"] * DRIFT_PER_G) > 0.86 and row["p84"] / (row["level"] * DRIFT_PER_G) < 1.16
    checked = results["motion_hazard"].sel(return_period=475.0)
    assert checked["level"].values == pytest.approx(checked["site_level"].values, rel=0.12)
    assert float(results["sampled_range"]["annual_rate_beyond"].sel(end="strongest")) < 1e-7
    assert any("velocity pulses" in warning for warning in results.warnings)


def test_loss_uncertainty_precision_and_the_report(tmp_path, client):
    target = {"table": "loss", "column": "expected_annual_loss", "within": 0.01}
    study = risk(
        loss=LOSS,
        damage=[STRUCTURAL | {"measure": "pga"}],
        uncertainty={"parameters": {"strength_factor": {"type": "lognormal", "median": 1.0, "beta": 0.1}}},
        precision={"targets": [target], "max_count": 300},
        note="The site is <b>invented</b>.",
    )
    results = run(study, tmp_path, client, quiet=True)
    assert results.responses.sizes["record"] == 300
    few = load_study(write_study(tmp_path / "few.toml", risk())).checked_plan().jobs["main"].motions
    assert results.responses["weight"][:200].values.tolist() == few.batch().parameters["weight"].tolist()
    assert {row["measure"] for row in whole(results, "fragility", group="structural")} == {"pga"}
    causes = results["outcome_causes"]["magnitude"]
    assert causes.sel(outcome="structural: slight") < causes.sel(outcome="collapse") and "loss" in causes["outcome"]
    text = report_text(tmp_path)
    for words in ("The site is <b>invented</b>.", "Which earthquakes matter", "RotD50", "The motions cover Sa"):
        assert words in text
    assert results.plot("motion-hazard").get_xscale() == "log"


def test_a_hazard_file_sets_the_measure_whatever_the_buildings_period(tmp_path, client):
    curves = [
        {"metadata": {"imt": {"value": imt}, "xvals": [0.02, 0.1, 0.5, 2.5]}, "data": [{"yvals": rates}]}
        for imt, rates in (("SA0P2", [0.3, 0.05, 0.005, 5e-5]), ("SA1P0", [0.1, 0.012, 6e-4, 3e-6]))
    ]
    (file := tmp_path / "usgs.json").write_text(json.dumps({"status": "success", "response": curves}))
    softer = OSCILLATOR | {"stiffness": [OSCILLATOR["stiffness"][0] / 2]}
    motions = {"type": "site", "count": 400} | DISAGGREGATION
    study = risk(structure=softer, hazard={"type": "file", "path": str(file)}, motions=motions)
    levels = run(study, tmp_path / "out", client, quiet=True, report=False)["motion_hazard"].sel(return_period=475.0)
    assert levels["measure"].values[levels["site_level"].notnull()].tolist() == ["Sa(1 s, 5 %)", "Sa(0.2 s, 5 %)"]
    assert float(levels["level"][0]) == pytest.approx(float(levels["site_level"][0]), rel=0.15)
    file.unlink()
    assert "Sa(1" in open_results(tmp_path / "out").plot("fragility-structural").get_xlabel()


def test_compare_counts_each_structure_as_risk_does(tmp_path, client):
    alone = run(risk(), tmp_path / "alone", client, quiet=True, report=False)
    structures = [{"name": "moment", "structure": MOMENT_FRAME}, {"name": "braced", "structure": BRACED_FRAME}]
    study = {
        key: value for key, value in risk(workflow="compare", alternatives=structures).items() if key != "structure"
    }
    both = run(study | {"intensity": {"measure": "sa"}}, tmp_path / "both", client, quiet=True)
    rates = both["damage_rates"]["annual_rate"].sel(story="max")
    assert rates.sel(structure="moment").values == pytest.approx(alone["damage_rates"]["annual_rate"].sel(story="max"))
    assert (rates.sel(structure="braced") < rates.sel(structure="moment")).all()
    assert "damage_difference" in both and "structure" in both["outcome_causes"].dims
    # Pairs are weighted as the demands are, so the mean of the differences is the difference of the means.
    where = {"demand": "drift_ratio", "story": "max"}
    means, paired = both["demand"]["mean"].sel(where), both["demand_difference"].sel(where).squeeze("structure")
    change = (means.sel(structure="braced") - means.sel(structure="moment")).dropna("level")
    assert len(change) > 3
    assert paired["mean_difference"].sel(level=change["level"]).values == pytest.approx(change.values)


def test_stripes_are_at_the_return_periods(tmp_path, client):
    motions = {"type": "site", "count": 16, "return_periods": [100, 475, 2475]}
    results = run(risk(workflow="ida", method="stripes", motions=motions), tmp_path, client, quiet=True)
    wanted = three_points().curve(measure(1.0223)).intensity(1 / np.array([100, 475, 2475]))
    assert results["demand"]["level"].values == pytest.approx(wanted, rel=0.01)
    medians = [row["median"] for row in whole(results, "demand", demand="drift_ratio")]
    assert medians == sorted(medians)


def test_an_ensemble_at_one_return_period_is_one_earthquake_of_that_intensity(tmp_path, client):
    drift = float(three_points().curve(measure(1.0)).intensity(1 / 475)) * DRIFT_PER_G
    states = {"name": "s", "demand": "drift_ratio", "thresholds": {"below": 0.97 * drift, "above": 1.03 * drift}}
    motions = {"type": "site", "count": 16, "return_periods": [475]}
    study = risk(workflow="ensemble", structure=OSCILLATOR, motions=motions, damage=[states])
    results = run(study, tmp_path, client, quiet=True)
    assert [row["event_probability"] for row in whole(results, "damage_rates")] == [1, 0]
    assert "cloud" not in results and not any("regression" in warning for warning in results.warnings)
    assert "475 years" in report_text(tmp_path)


def test_stripes_by_level_ida_and_a_scenario_are_planned(tmp_path):
    def jobs(**changes):
        study = {key: value for key, value in risk(8, **changes).items() if value is not None}
        return list(load_study(write_study(tmp_path / "study.toml", study)).checked_plan().jobs.values())

    levels = {"levels": [0.3, 0.9]}
    for job, level in zip(jobs(workflow="ida", method="stripes", intensity=levels), levels["levels"], strict=True):
        assert job.measure.of(job.motions.batch()) == pytest.approx(level)
    (job,) = jobs(workflow="ida", intensity=levels, motions={"type": "site", "count": 4, "return_periods": [475, 2475]})
    wanted = three_points().curve(job.measure).intensity([1 / 475, 1 / 2475] * 2)
    assert job.levels == (0.3, 0.9) and job.measure.of(job.motions.batch()) == pytest.approx(wanted, rel=1e-3)
    scenario = {"type": "site", "count": 4, "magnitude": 6.5, "distance": 20, "vs30": 400}
    (job,) = jobs(workflow="ensemble", hazard=None, motions=scenario)
    assert job.motions.batch().parameters["magnitude"].tolist() == [6.5] * 4 and "weight" not in job.variables()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"motions": {"type": "fema-p695"}}, 'needs type = "site"'),
        ({"motions": {"type": "site", "count": 9, "return_periods": [475]}}, "without return_periods"),
        ({"motions": {"type": "site", "count": 9, "magnitude": 7.0}}, "needs magnitude, distance"),
        ({"moments": {}}, "not equally likely"),
        ({"workflow": "ida", "intensity": {"levels": [0.5]}}, "give return_periods"),
        ({"workflow": "collapse"}, "give return_periods"),
        ({"workflow": "ida", "method": "stripes"}, "levels"),
        ({"hazard": {"type": "power-law", "k0": 1e-4, "k": 3}}, "does not say which earthquakes"),
    ],
)
def test_what_cannot_work_is_refused_before_any_computing(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path / "study.toml", risk() | changes)).checked_plan()


def test_a_building_that_never_collapses_gets_an_upper_bound(tmp_path, client):
    strong = OSCILLATOR | {"height": [100.0], "hysteresis": {"type": "bilinear", "yield_force": [5000.0]}}
    results = run(risk(100, structure=strong, damage=[]), tmp_path, client, quiet=True)
    (row,) = whole(results, "collapse_risk")
    assert row["exceeding"] == row["annual_rate"] == 0 < row["annual_rate_high"] < 1e-2
