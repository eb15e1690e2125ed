"""The tables of `ida` and `ensemble` against the stored responses, reduced again with plain numpy."""

import base64
import re
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from quakesweep import workflows as qs
from tests import studies
from tests.buildings import MOMENT_FRAME

HOSTILE = '=cmd|<script>alert("$\\x{")</script>$'


@pytest.fixture(scope="module")
def out(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("ida")
    damage = [studies.STRUCTURAL, {"name": HOSTILE, "demand": "floor_accel", "thresholds": {HOSTILE: 0.5}}]
    study = studies.ida(title=HOSTILE, motions=studies.MOTIONS | {"count": 60}, damage=damage)
    qs.run(study, folder, client, quiet=True)
    return folder


def largest_drift(out):
    responses = xr.open_zarr(out / "responses.zarr").load()
    return responses.level.values, responses.drift_ratio.max("story").where(responses.status == 1, np.inf).values


def test_the_store_opens_plainly_with_the_fixed_names(out):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        responses = xr.open_zarr(out / "responses.zarr").load()
        tree = xr.open_datatree(out / "results.zarr", engine="zarr")
    for name in ("drift_ratio", "floor_accel", "residual_drift_ratio", "ductility"):
        assert responses[name].dims == ("record", "level", "story")
    for name in ("roof_drift_ratio", "scale_factor", "intensity", "status"):
        assert responses[name].dims == ("record", "level")
    assert {"format_version", "package_version", "study", "input_hashes"} <= set(responses.attrs)
    assert set(np.unique(responses.status)) == {1, 2}
    np.testing.assert_allclose(responses.scale_factor * responses.unscaled_sa, responses.intensity)
    for dataset in (responses, *tree.children.values()):
        assert all({"units", "long_name"} <= set(variable.attrs) for variable in dataset.variables.values())


def test_the_tables_have_the_fixed_columns(out):
    assert list(studies.table(out, "modes")[0])[:3] == ["mode", "period", "damping_ratio"]
    assert list(studies.table(out, "exceedance")[0])[:4] == ["demand", "story", "threshold", "annual_rate"]
    fragility = studies.table(out, "fragility")
    assert list(fragility[0])[:5] == ["group", "story", "damage_state", "median", "beta"]
    assert [row["story"] for row in fragility[:36:4]] == [*"12345678", "max"] and len(fragility) == 45


def test_ida_percentiles_count_collapses(out):
    _, drift = largest_drift(out)
    table = qs.open_results(out)["demand"].sel(demand="drift_ratio", story="max")
    np.testing.assert_allclose(table["median"], np.median(drift, axis=0))
    np.testing.assert_array_equal(table["collapsed"], np.isinf(drift).sum(axis=0))
    assert np.isinf(table["median"][-1])


def test_fragility_and_rates_follow_from_the_first_crossings(out):
    levels, drift = largest_drift(out)
    capacity = []
    for curve in drift:
        j = np.argmax(curve >= 0.006)
        capacity.append(np.interp(0.006, np.r_[0, curve][j : j + 2], np.r_[0, levels][j : j + 2]))
    results, key = qs.open_results(out), {"group": "structural", "story": "max", "damage_state": "moderate"}
    fit, rates = results["fragility"].sel(key), results["damage_rates"].sel(key)
    assert float(fit["median"]) == pytest.approx(np.exp(np.log(capacity).mean()), rel=1e-7)
    assert float(fit["beta"]) == pytest.approx(np.log(capacity).std(), rel=1e-7)
    rate = np.mean(1.1e-4 * np.array(capacity) ** -4)
    assert float(rates["annual_rate"]) == pytest.approx(rate)
    assert float(rates["lifetime_probability"]) == pytest.approx(1 - np.exp(-50 * rate))
    assert float(rates["return_period"]) == pytest.approx(1 / rate)
    closed_form = 1.1e-4 * fit["median"] ** -4 * np.exp(8 * fit["beta"] ** 2)
    assert float(rates["fitted_rate"]) == pytest.approx(float(closed_form))
    curve = results["exceedance"]["annual_rate"].sel(demand="drift_ratio").dropna("threshold", how="all")
    assert float(curve.sel(story="max", threshold=0.006)) == pytest.approx(rate)
    assert (curve.diff("threshold") <= 1e-12).all() and (curve <= curve.sel(story="max") * (1 + 1e-9)).all()


def test_a_state_that_nothing_reaches_is_not_given_a_fit(tmp_path, client):
    results = qs.run(studies.ida(intensity={"levels": [0.1, 0.2, 0.35]}), tmp_path, client, quiet=True)
    row = studies.table(tmp_path, "fragility")[-1]
    assert (row["damage_state"], row["median"], row["censored"]) == ("complete", "", "24")
    assert any("complete" in warning and "not identified" in warning for warning in results.warnings)


def test_an_ensemble_counts_exceedances(tmp_path, client):
    qs.run(studies.ensemble(occurrence={"rate": 0.2}, years=75), tmp_path, client, quiet=True)
    _, drift = largest_drift(tmp_path)
    rows = [
        row for row in studies.table(tmp_path, "exceedance") if (row["demand"], row["story"]) == ("drift_ratio", "max")
    ]
    share = np.array([np.mean(drift >= float(row["threshold"])) for row in rows])
    assert drift.shape == (24, 1) and len(set(share)) > 2
    np.testing.assert_allclose([float(row["event_probability"]) for row in rows], share)
    np.testing.assert_allclose([float(row["lifetime_probability"]) for row in rows], 1 - np.exp(-15 * share))


def test_users_text_stays_text(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    images = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)"', page)]
    assert "<script" not in page + "".join(images) and "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert studies.table(out, "fragility")[-1]["group"] == "'" + HOSTILE


def test_the_report_is_made_again_from_the_folder_alone(out, cli):
    before = (out / "report.html").read_bytes()
    assert cli("report", out)[0] == 0
    assert (out / "report.html").read_bytes() == before


def test_every_plot_draws_on_given_axes(out):
    results = qs.open_results(out)
    assert {"ida-drift_ratio", "profile-floor_accel", "fragility-structural", "exceedance-drift_ratio"} <= set(
        results.plots
    )
    for name in results.plots:
        ax = plt.figure().add_subplot()
        assert results.plot(name, ax) is ax and ax.lines
        plt.close("all")


def test_a_study_built_from_objects_and_arrays(tmp_path, client):
    """An elastic oscillator's displacement is its Sd, so its fragility is a step where Sd is the threshold."""
    rng = np.random.default_rng(0)
    study = qs.IdaStudy(
        structure=qs.ShearBuilding(
            units="kN-m", mass=np.array([100.0]), height=[4], stiffness=[4000], damping=qs.RayleighDamping(ratio=0.05)
        ),
        motions=qs.Records(records=[qs.Record(rng.normal(size=500), 0.01, "m/s2") for _ in range(5)]),
        intensity=qs.Intensity(measure="sd", levels=[0.01, 0.1]),
        analysis=qs.Analysis(dt=0.001),
        damage=[qs.DamageGroup(name="frame", demand="drift_ratio", thresholds={"yield": 0.01})],
    )
    qs.run(study, tmp_path, client, quiet=True, report=False)
    fit = qs.open_results(tmp_path)["fragility"].sel(story="max").squeeze()
    assert float(fit["median"]) == pytest.approx(0.04, rel=1e-3) and fit["beta"] < 1e-3


@pytest.mark.parametrize(
    "changes",
    [
        {"motions": studies.MOTIONS | {"count": 1}},
        {"intensity": {"levels": [0.3]}},
        {"intensity": {"levels": [50.0, 60.0]}},
        {"intensity": {"measure": "scale", "levels": [0.5, 1.0]}, "hazard": None, "damage": []},
        {"structure": MOMENT_FRAME | {"hysteresis": None}, "hazard": None, "occurrence": {"rate": 0.1}},
    ],
    ids=["one record", "one level", "all collapse", "no damage states", "elastic"],
)
def test_degenerate_studies_finish_without_numerical_noise(changes, tmp_path, client):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        warnings.simplefilter("always", UserWarning)
        results = qs.run(studies.ida(**changes), tmp_path, client, quiet=True)
    assert [str(warning.message) for warning in caught] == []
    assert not re.search(r"\bnan\b", results.report.read_text(encoding="utf-8"))
