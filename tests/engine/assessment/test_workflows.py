"""Every workflow with damage states, losses and comparisons, from the study to the report."""

import numpy as np
import pytest

from quakesweep.engine.motions.record import Record
from quakesweep.workflows import InputError, load_study, run
from tests.studies import MOTIONS
from tests.support import noise

LEVELS = [0.08, 0.16, 0.3, 0.5, 0.8, 1.2, 2.0]
GROUPS = [
    {"name": "frame", "demand": "drift_ratio", "thresholds": {"slight": 0.004, "severe": 0.015}, "measure": "sd"},
    {"name": "plant", "demand": "ground_accel", "thresholds": {"fallen": 0.5}, "dispersion": 0.4},
]
RATIOS = {"frame": {"slight": 0.1, "severe": 0.8}, "plant": {"fallen": 0.5}}
COMMON = {
    "analysis": {"dt": 0.02, "collapse_drift": 0.04},
    "damage": GROUPS,
    "exceedance": {"drift_ratio": [0.01], "floor_accel": [0.5]},
    "hazard": {"type": "power-law", "k0": 3e-4, "k": 2.5},
    "loss": {"replacement_cost": 1e6, "repair_ratios": RATIOS, "discount_rate": 0.03},
}


def building(factor=1.0):
    return {
        "type": "shear",
        "units": "kN-m",
        "mass": [100, 100],
        "height": [3.5, 3.5],
        "stiffness": [3e4 * factor, 3e4 * factor],
        "hysteresis": {"type": "bilinear", "yield_force": [500 * factor, 400 * factor], "hardening": 0.02},
        "p_delta": True,
        "damping": {"type": "rayleigh", "ratio": 0.05},
    }


def design(name):
    motions = MOTIONS | {"count": 32}
    scaled = [Record(one, 0.02, "g") for one in noise(64, 400, 0.02).accel * np.geomspace(0.1, 5, 64)[:, None]]
    return {
        "incremental": {
            "motions": motions,
            "intensity": {"levels": {"start": 0.05, "stop": 6, "count": 40, "spacing": "log"}},
        },
        "stripes": {"method": "stripes", "stripes": [motions] * len(LEVELS), "intensity": {"levels": LEVELS}},
        "cloud": {
            "method": "cloud",
            "motions": {"type": "records", "records": scaled},
            "intensity": {"levels": LEVELS},
        },
        "ensemble": {"motions": {"type": "records", "records": scaled}},
        "collapse": {"motions": motions},
    }[name]


def single(name, **changes):
    workflow = name if name in ("ensemble", "collapse") else "ida"
    return {"workflow": workflow, "structure": building()} | COMMON | design(name) | changes


@pytest.fixture(autouse=True)
def _no_drawing(monkeypatch):
    monkeypatch.setattr("quakesweep.workflows.report.plotting.svg", lambda figure: b"")


@pytest.fixture(scope="module")
def reference(tmp_path_factory, client):
    return run(single("incremental"), tmp_path_factory.mktemp("ida"), client, quiet=True)


def annual_loss(results, end=""):
    return results["loss"][f"expected_annual_loss{end}"].sel(story="total").values


def test_a_collapse_search_gives_the_damage_and_loss_of_an_ida(reference, tmp_path, client):
    results = run(single("collapse"), tmp_path, client, quiet=True)
    ours, theirs = (one["damage_rates"]["annual_rate"].sel(story="max").values for one in (results, reference))
    np.testing.assert_allclose(ours, theirs, rtol=0.03)
    assert annual_loss(results) == pytest.approx(annual_loss(reference), 0.02)
    own, usual = results["collapse"].sel(intensity_measure="sa"), results["collapse_risk"]
    names = {"empirical_rate": "annual_rate", "annual_rate": "fitted_rate", "dispersion": "beta", "beta": "beta"}
    assert [own[name].item() for name in names] == pytest.approx([usual[name].item() for name in names.values()])


def test_stripes_give_the_loss_of_an_ida_within_their_interval(reference, tmp_path, client):
    results = run(single("stripes", histories={"records": [0], "level": 0.8}), tmp_path, client, quiet=True)
    assert annual_loss(results, "_low") < annual_loss(reference) < annual_loss(results, "_high")
    assert annual_loss(results, "_high") < 1.5 * annual_loss(results, "_low")
    assert results["fragility"]["measure"].sel(group="frame", story="max", damage_state="slight").item() == "sd"
    assert {"lifetime_cost", "vulnerability"} <= set(results) and "histories" in results.cases


def test_the_ground_floor_follows_the_ground_and_no_repair_costs_more_than_the_building(reference):
    ground = (reference.responses["scale_factor"] * reference.responses["unscaled_pga"]).isel(level=0)
    assert reference["demand"]["median"].sel(demand="ground_accel", story="max")[0] == pytest.approx(np.median(ground))
    plant = reference["loss_components"]["expected_annual_loss"].sel(component="plant", route="response").squeeze()
    assert plant.sel(story="1") == plant.sel(story="total") > 0
    assert reference["loss"]["collapse_cost"].squeeze().values == pytest.approx([5e5, 4e5, 9e5])


def test_an_ensemble_under_a_hazard_has_the_loss_of_its_cloud(tmp_path, client):
    ensemble, cloud = (run(single(name), tmp_path / name, client, quiet=True) for name in ("ensemble", "cloud"))
    assert ensemble["loss"].equals(cloud["loss"]) and annual_loss(cloud, "_low") > 0


@pytest.mark.parametrize("name", ["stripes", "cloud", "ensemble", "collapse"])
def test_a_comparison_is_the_difference_of_its_own_tables(name, tmp_path, client):
    cloud = {"cloud": {"fit": "censored"}} if name in ("cloud", "ensemble") else {}
    alternatives = [
        {"name": "a", "structure": building()},
        {"name": "b", "structure": building(1.6), "retrofit_cost": 1e4},
    ]
    study = {"workflow": "compare", "alternatives": alternatives} | COMMON | design(name) | cloud
    results = run(study | ({"method": name} if name == "collapse" else {}), tmp_path, client, quiet=True)
    # Slight damage is elastic, so it lies between two stripes in every record, and they give it no fit.
    state = {"group": "frame", "story": "max", "damage_state": "severe" if name == "stripes" else "slight"}
    rates, change = results["damage_rates"]["annual_rate"].sel(state).values, results["damage_difference"].sel(state)
    assert change["annual_rate"].item() == pytest.approx(rates[1] - rates[0]) and change["annual_rate_high"].item() < 0
    saved = -results["loss_difference"]["expected_annual_loss"].sel(story="total").item()
    assert saved == pytest.approx(-np.diff(annual_loss(results)).item())
    assert results["benefit_cost"]["benefit"].item() == pytest.approx(saved * (1 - 1.03**-50) / np.log(1.03))


def test_stripes_without_a_hazard_have_a_vulnerability_and_grow_to_a_precision(tmp_path, client):
    target = {"table": "fragility", "column": "median", "within": 0.07, "where": {"damage_state": "severe"}}
    study = single("stripes", hazard=None, precision={"targets": [target], "max_count": 400})
    results = run(study, tmp_path, client, quiet=True)
    (count,) = {case.sizes["record"] for case in results.cases.values()}
    fit = results["fragility"].sel(group="frame", story="max", damage_state="severe")
    assert 32 < count < 400 and fit["median_high"].item() < 1.07 * fit["median"].item()
    curve = results["vulnerability"]["mean_loss"].sel(story="total").values.ravel()
    assert np.isnan(annual_loss(results)) and (np.diff(curve) >= 0).all() and 8e5 < curve[-1] <= 9e5
    assert run(study, tmp_path, client, quiet=True, report=False)["fragility"].equals(results["fragility"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cloud": {"fit": "censored"}}, "no rate of this study comes from a cloud"),
        ({"damage": [GROUPS[0] | {"dispersion": {"slight": 0.4}}, GROUPS[1]]}, "one for each of slight, severe"),
        ({"modelling_dispersion": 35}, "modelling_dispersion"),
        (
            {"loss": COMMON["loss"] | {"floor_area": 100, "cost_per_area": 10}},
            "either replacement_cost or cost_per_area",
        ),
    ],
)
def test_a_mistake(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(single("incremental", **changes)).checked_plan()


@pytest.mark.parametrize(("measure", "power"), [("arias-intensity", 2), ("cav", 1)])
def test_fragility_in_a_cumulative_measure_is_that_of_the_scaled_records(measure, power, tmp_path, client):
    group = {"name": "frame", "demand": "drift_ratio", "thresholds": {"slight": 0.002}, "measure": measure}
    loss = {"replacement_cost": 1e6, "repair_ratios": {"frame": {"slight": 0.1}}}
    study = single("incremental", damage=[group], loss=loss, intensity={"levels": [0.02, 0.3]})
    results = run(study | {"structure": building(1.0) | {"hysteresis": building(9.0)["hysteresis"]}}, tmp_path, client)
    elastic, fit = results.responses.isel(level=0), results["fragility"].sel(story="max")
    factor = elastic["scale_factor"] * 0.002 / elastic["drift_ratio"].max("story")
    capacity = np.log(elastic[f"unscaled_{measure.replace('-', '_')}"] * factor**power).values
    assert [fit["median"].item(), fit["beta"].item()] == pytest.approx([np.exp(capacity.mean()), capacity.std()], 0.02)
    assert fit["units"].item() == "m/s"
    # Through fragility, a record's capacity in Sa is lognormal, so the power law gives its rate in closed form.
    story, ratio = results["fragility"].sel(story="1"), elastic["unscaled_sa"].values
    in_sa = ratio * (story["median"].item() / elastic[f"unscaled_{measure.replace('-', '_')}"].values) ** (1 / power)
    rate = 3e-4 * np.mean(in_sa**-2.5) * np.exp((2.5 * story["beta"].item() / power) ** 2 / 2)
    assert results["loss"]["expected_annual_loss_fragility"].sel(story="1").item() == pytest.approx(5e4 * rate, 0.02)
