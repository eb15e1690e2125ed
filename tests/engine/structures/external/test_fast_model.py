"""The fast model beside an external one: no bias, honest intervals, and analyses that are never made twice."""

import numpy as np
import pytest

import quakesweep as qs
from quakesweep.engine.analyses.correction.selection import targets_of
from quakesweep.engine.assessment.damage import COLLAPSE, Threshold
from tests.engine.loss.components.conftest import INVENTORY, write_files
from tests.engine.site.sites import THREE_POINTS
from tests.engine.structures.external.test_workflows import BUILDING, FEW, LOSS, OURS, study
from tests.engine.structures.external.two_models import LIMIT, corrected_demands, estimate
from tests.support import report_text


def population(count, rng, scatter):
    """Motions with the weights of a steep hazard, and both models' drifts. The fast one has this much error."""
    sa, shape = np.exp(rng.uniform(-3, 1, count)), rng.standard_normal(count)
    known = {f"unscaled_{name}": sa * np.exp(0.2 * rng.standard_normal(count)) for name in ("avg_sa", "pgv")}
    known |= {"unscaled_sa": sa, "unscaled_significant_duration": np.full(count, 10.0), "weight": 1e-4 * sa**-2}
    known |= {"intensity": sa[:, None], "scale_factor": np.ones((count, 1))}
    drift = 0.04 * sa * np.exp(0.4 * shape)

    def arrays(peak):
        return known | {"drift_ratio": peak[:, None, None], "status": np.where(peak < LIMIT, 1, 2)[:, None]}

    return arrays(1.3 * drift * np.exp(scatter * rng.standard_normal(count))), arrays(drift), drift


@pytest.mark.parametrize("scatter", [0.15, 3.0], ids=["good", "useless"])
def test_rates_have_no_bias_and_their_intervals_cover(scatter):
    rng, targets = np.random.default_rng(1), targets_of([("drift_ratio", 0.02)], LIMIT, False)
    fast, slow, drift = population(100_000, rng, scatter)
    outcomes = (COLLAPSE, Threshold(0.02))
    found = []
    for seed in range(60):
        location, chosen = estimate(fast, slow, rng.integers(len(drift), size=2000), targets, 200, seed, outcomes)
        found.append([location.rate(threshold).estimate for threshold in outcomes])
        assert len(set(chosen)) == 200
    for limit, (value, low, high) in zip((LIMIT, 0.02), np.transpose(found, (1, 2, 0)), strict=True):
        terms = slow["weight"] * (drift >= limit)
        assert abs(value.mean() - terms.mean()) < 3 * value.std() / np.sqrt(len(value))
        assert ((low <= terms.mean()) & (terms.mean() <= high)).sum() >= 53  # a chance of 99 % if they cover 95 %
        assert scatter > 1 or value.var() < terms.var() / 200 / 3


def test_an_outcome_that_the_model_never_had_gets_only_an_upper_bound():
    rng = np.random.default_rng(2)
    fast, slow, drift = population(2000, rng, 0.15)
    slow |= {"drift_ratio": np.minimum(slow["drift_ratio"], 0.09), "status": np.ones_like(slow["status"])}
    location, _ = estimate(fast, slow, np.arange(2000), targets_of([], LIMIT, False), 100, 0, [COLLAPSE])
    value, low, high = location.rate(COLLAPSE).estimate
    assert value == low == location.exceeding(COLLAPSE.value) == 0
    assert 0 < high < (slow["weight"] * (drift > 0.03)).mean()


def counting(log):
    def model(accel, dt):
        with open(log, "a") as file:  # noqa: PTH123
            file.write("x")
        pga = np.abs(accel).max()
        return {"drift_ratio": [0.06 * pga, 0.02 * pga], "floor_accel": [pga, 2 * pga], "floor_velocity": [pga, pga]}

    return model


def test_risk_is_that_of_the_external_model_and_a_higher_budget_reuses_its_analyses(tmp_path, client):
    log, out = tmp_path / "log", tmp_path / "out"
    keys = {"motions": {"type": "site", "count": 300}, "hazard": THREE_POINTS, "loss": LOSS}
    first = study("risk", structure=BUILDING | {"fast": OURS, "budget": 80}, **keys)
    before = qs.run(first, out, client, model=counting(str(log)), quiet=True)["model_pairs"]["record"].values
    results = qs.run(first.replace({"structure.budget": 110}), out, client, model=counting(str(log)), quiet=True)
    assert len(log.read_text()) == 110 and (results["model_pairs"]["record"][:80] == before).all()
    every = results.cases["fast"].compute()
    exact = (every["weight"] * (0.06 * every["unscaled_pga"] >= 0.03)).mean().item()
    rate = results["damage_rates"].sel(group="frame", damage_state="severe", story="max").squeeze()
    gain = results["model_gain"].sel(outcome="frame: severe")
    assert rate["annual_rate_low"] < exact < rate["annual_rate_high"]
    assert gain["corrected"].item() == pytest.approx(rate["annual_rate"].item())
    assert not rate["annual_rate_low"] < gain["fast"] < rate["annual_rate_high"]
    assert rate["exceeding"] == (results["model_pairs"]["drift_ratio"] >= 0.03).sum()
    assert "your model under 110 of them" in report_text(out) and "Of 110 analyses" in report_text(out)
    with pytest.raises(qs.InputError, match="fair sample"):
        qs.export_pelicun(results, tmp_path / "pelicun")
    with pytest.raises(qs.InputError, match=r"structure\.budget was 110 and is now 80"):
        qs.run(first, out, client, model=counting(str(log)))


def test_an_ensemble_has_the_chances_demands_and_losses_of_the_external_model_alone(tmp_path, client):
    loss = write_files(tmp_path, INVENTORY.replace('"1, 3"', "1")) | {"replacement_cost": 5e6, "realisations": 2000}
    keys = {"motions": FEW | {"count": 200}, "loss": loss, "occurrence": {"rate": 0.02}}
    keys["damage"] = [{"name": "frame", "demand": "drift_ratio", "thresholds": {"slight": 0.025}}]
    alone, both = (
        qs.run(study(structure=one, **keys), tmp_path / name, client, model=counting(str(tmp_path / "log")), quiet=True)
        for name, one in (("alone", BUILDING), ("both", BUILDING | {"fast": OURS, "budget": 100}))
    )
    stored = alone.responses.compute()
    np.testing.assert_allclose(stored["ground_velocity"][:, 0], stored["unscaled_pgv"])
    places = {
        ("damage_rates", "event_probability"): {"group": "frame", "damage_state": "slight", "story": "max"},
        ("demand", "median"): {"demand": "floor_accel", "story": 2},
        ("loss", "expected_annual_loss"): {"story": "total"},
    }
    for (name, column), place in places.items():
        exact, found = alone[name][column].sel(place).max().item(), both[name].sel(place).max()
        assert 0 < found[f"{column}_low"] < exact < found[f"{column}_high"] < 1.6 * exact


def test_the_sample_does_not_depend_on_the_ranges_in_which_the_motions_are_read(monkeypatch):
    fast, slow, _ = population(600, np.random.default_rng(3), 0.3)
    asked = fast, slow, np.arange(600), targets_of([("drift_ratio", 0.02)], LIMIT, False), 100, 0
    whole = corrected_demands(*asked)
    monkeypatch.setattr("quakesweep.engine.assessment.records._RECORDS_AT_ONCE", 16)
    parts = corrected_demands(*asked)
    np.testing.assert_array_equal(parts.pairs["record"], whole.pairs["record"])
    np.testing.assert_allclose(parts.weights(), whole.weights(), 1e-7, 1e-20)
    inclusion = np.concatenate([parts.source.read("inclusion", rows) for rows in (slice(0, 250), slice(250, 600))])
    np.testing.assert_allclose(inclusion[whole.pairs["record"]], whole.pairs["inclusion"], 1e-9)
    assert inclusion.min() < 0.1
