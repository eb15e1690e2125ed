"""Responses that are written to a file and read back through ``[demands]`` give the same results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quakesweep as qs
from tests import studies
from tests.engine.analyses.imported.test_layouts import LONG, PELICUN
from tests.support import INPUTS, report_text

SAME = ("fragility", "fragility_curves", "damage_rates", "collapse_risk", "loss", "vulnerability")
ANY_HAZARD = {"type": "power-law", "k0": 1e-4, "k": 3.0}
ONLY_THERE = ("structure", "motions", "stripes", "seed", "analysis")


def reading(study, demands):
    return {key: value for key, value in study.items() if key not in ONLY_THERE} | {"demands": demands}


def assert_same(found, expected, tables, unknown=()):
    for name in tables:
        numeric = [column for column in found[name].data_vars if found[name][column].dtype.kind == "f"]
        numeric = [column for column in numeric if not column.startswith(unknown)]
        assert len(numeric) > 2
        xr.testing.assert_allclose(found[name][numeric], expected[name][numeric], rtol=1e-9)


@pytest.fixture(scope="module")
def ida(tmp_path_factory, client):
    groups = [studies.STRUCTURAL | {"dispersion": 0.2}]
    groups.append({"name": "contents", "demand": "floor_accel", "thresholds": {"slight": 0.3, "complete": 0.9}})
    ratios = {
        "structural": {"slight": 0.01, "moderate": 0.1, "extensive": 0.3, "complete": 0.6},
        "contents": {"slight": 0.05, "complete": 0.4},
    }
    loss = {"repair_ratios": ratios, "cost_per_area": 1000.0, "floor_area": 100.0}
    study = studies.ida(damage=groups, loss=loss, analysis={"dt": 0.01, "collapse_drift": 0.05})
    return study, qs.run(study, tmp_path_factory.mktemp("ida"), client, quiet=True, report=False)


def test_an_idas_responses_give_the_same_fragility_rates_and_losses(ida, tmp_path, client):
    study, own = ida
    table = own.responses[["intensity", "drift_ratio", "floor_accel", "status"]].to_dataframe().reset_index()
    table["collapsed"] = table.pop("status") == 2
    after_collapse = table.groupby(["record", "story"]).collapsed.cumsum() > 1
    assert after_collapse.any() and not table.collapsed.all()
    table.drop(columns="level")[~after_collapse].to_csv(tmp_path / "results.csv", index=False)
    qs.run(reading(study, {"file": str(tmp_path / "results.csv")}), tmp_path / "out", client, quiet=True)
    (tmp_path / "results.csv").unlink()
    found = qs.open_results(tmp_path / "out")
    # The file has no scale factors, and no analyses after a collapse.
    assert_same(found, own, SAME, unknown=("event_", "exceeding", "level_error"))
    collapses = table[~after_collapse].collapsed.sum() // 8
    assert found["collapse_risk"]["exceeding"].item() >= collapses > 0
    assert found["loss"]["expected_annual_loss"].sel(story="total").item() > 0
    assert f"Of {(~after_collapse).sum() // 8} analyses" in report_text(tmp_path / "out")
    assert all(part in report_text(tmp_path / "out") for part in ("cost is $800,000.", "complete 480,000 60.0 %"))


def test_so_does_the_dataset_itself(ida, tmp_path, client):
    study, own = ida
    again = reading(study, {"data": own.responses}) | {"analysis": {"collapse_drift": 0.05}}
    found = qs.run(again, tmp_path, client, quiet=True, report=False)
    assert_same(found, own, (*SAME, "demand", "exceedance"))
    assert found["damage_rates"].keys() == own["damage_rates"].keys()
    assert qs.open_results(tmp_path).study.imported.describe().endswith("a Dataset.")


def test_stripes_give_the_fit_of_their_counts_and_other_data_are_not_mixed_into_a_run(tmp_path, client):
    rng, level = np.random.default_rng(0), np.repeat([0.3, 0.6, 1.0], [30, 25, 40])
    table = pd.DataFrame({"intensity": level, "drift_ratio": 0.02 * level * rng.lognormal(0, 0.5, len(level))})
    damage = [{"name": "frame", "demand": "drift_ratio", "thresholds": {"moderate": 0.012}}]
    study = {"workflow": "ida", "method": "stripes", "demands": table, "damage": damage, "hazard": ANY_HAZARD}
    found = qs.run(study, tmp_path, client, quiet=True)
    counts = table.assign(analyses=1, collapses=(table.drift_ratio >= 0.012) * 1).drop(columns="drift_ratio")
    fit = qs.fit_fragility(counts, qs.PowerLaw(**ANY_HAZARD))
    assert found["damage_rates"]["annual_rate"].sel(story="max").item() == pytest.approx(fit.annual_rate.value)
    with pytest.raises(qs.InputError, match="demands"):
        qs.run(study | {"demands": table * 1.01}, tmp_path, client, quiet=True)


def test_annual_rates_of_the_analyses_are_summed(tmp_path, client):
    rng = np.random.default_rng(0)
    intensity = rng.uniform(0.1, 2, 300)
    table = pd.DataFrame({"intensity": intensity, "annual_rate": 1e-5 / intensity**3})
    table["drift_ratio"] = 0.02 * intensity * rng.lognormal(0, 0.3, 300)
    damage = [{"name": "frame", "demand": "drift_ratio", "thresholds": {"moderate": 0.012}}]
    loss = {"repair_ratios": {"frame": {"moderate": 0.5}}, "cost_per_area": 10.0, "floor_area": 1.0}
    study = {"workflow": "ensemble", "demands": table, "damage": damage, "loss": loss}
    found, rate = qs.run(study, tmp_path, client, quiet=True), table.annual_rate[table.drift_ratio >= 0.012].sum()
    assert found["damage_rates"]["annual_rate"].sel(story="max").item() == pytest.approx(rate)
    assert found["loss"]["expected_annual_loss"].sel(story="total").item() == pytest.approx(5 * rate)


def test_an_ensemble_in_two_directions(tmp_path, client):
    (tmp_path / "demands.csv").write_text(
        PELICUN.replace("0.84,1\n", "0.84,0\n").replace("1,1,1,1,1,1,1", "1,1,1,1,0,0,0")
    )
    names = ("drift_ratio", "y_drift_ratio")
    damage = [{"name": name, "demand": name, "thresholds": {"cracked": 0.015}} for name in names]
    study = {"workflow": "ensemble", "demands": {"file": tmp_path / "demands.csv"}, "damage": damage}
    found = qs.run(study, tmp_path / "out", client, quiet=True)
    assert found["damage_rates"]["event_probability"].sel(story="max").values.ravel() == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.skipif(not INPUTS.is_dir(), reason="../shared is absent")
def test_gems_cloud_gives_its_published_medians(tmp_path, client):
    thresholds = dict(zip("abcd", (0.0015, 0.00545, 0.00952, 0.0135), strict=True))
    study = {"workflow": "ida", "method": "cloud", "demands": {"file": INPUTS.parent / "buildings/gem-cloud.csv"}}
    study |= {"intensity": {"measure": "pga"}, "cloud": {"fit": "censored", "ignore_below": 1.5e-4}}
    study["cloud"]["censor_from"] = 0.02025
    study["damage"] = [{"name": "frame", "demand": "drift_ratio", "thresholds": thresholds}]
    medians = qs.run(study, tmp_path, client, quiet=True)["fragility"]["median"].sel(story="max")
    assert medians.values.ravel() == pytest.approx([0.187, 0.426, 0.608, 0.759], rel=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"motions": studies.MOTIONS}, "motions: remove it"),
        ({"workflow": "collapse"}, 'need workflow "ensemble" or "ida"'),
        ({"exceedance": {"roof_drift_ratio": [0.01]}}, r'results\.csv has no "roof_drift_ratio"'),
        ({"occurrence": {"rate": 0.01}}, "scale_factor"),
        ({"hazard": {"type": "code", "s1": 0.6, "fv": 1.5}}, r"demands\.period: missing"),
    ],
)
def test_refusals(tmp_path, changes, cause):
    (tmp_path / "results.csv").write_text(LONG)
    with pytest.raises(qs.InputError, match=cause):
        qs.load_study({"workflow": "ida", "demands": {"file": tmp_path / "results.csv"}} | changes).checked_plan()


def test_progress_does_not_count_the_analyses_that_fill_short_curves(tmp_path, client, capsys, monkeypatch):
    monkeypatch.setattr("quakesweep.workflows.report.plotting.svg", lambda figure: b"")
    table = pd.DataFrame({"record": list("aaabb"), "intensity": [0.2, 0.5, 0.9, 0.3, 0.6]})
    qs.run({"workflow": "ida", "demands": table.assign(drift_ratio=table.intensity / 50)}, tmp_path, client)
    assert "2 of 2 records done" in capsys.readouterr().err
