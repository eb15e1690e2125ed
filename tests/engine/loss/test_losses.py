"""Losses of whole runs, against sums written out in numpy and against closed forms."""

import re

import numpy as np
import pytest
import zarr
from scipy import stats

from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.execution.case import Case
from quakesweep.engine.execution.jobs import Status
from quakesweep.workflows import InputError, load_study, run
from quakesweep.workflows.runs.direct_cost import direct_cost
from tests.engine.loss.test_yang import ELASTIC, LOSS
from tests.studies import MOTIONS, STRUCTURAL, ensemble, ida, table

pytestmark = pytest.mark.usefixtures("no_report")
VALUE = 8775 * 142.55
STRONG = MOTIONS | {"count": 60, "spectrum": MOTIONS["spectrum"] | {"variance": 0.5}}
CLADDING = {"name": "cladding", "points": [0.005, 0.02], "cost": [0, 30_000], "stories": [1, 2]}


def plain_costs(responses, cladding=0.0):
    """On (record, story), by the thesis's tables; and the part of it that is cladding."""
    fallen = responses["status"].values == Status.COLLAPSED
    drift, accel = (np.where(fallen, np.inf, responses[name].values[:, 0]) for name in ("drift_ratio", "floor_accel"))

    def by_state(demand, thresholds, values):
        return np.select([demand >= threshold for threshold in thresholds[::-1]], values[::-1])

    ratio = by_state(drift, [0.003, 0.006, 0.015, 0.04], [0.003, 0.014, 0.069, 0.138])
    ratio += by_state(drift, [0.004, 0.008, 0.025, 0.05], [0.009, 0.043, 0.213, 0.425])
    ratio += by_state(accel, [0.3, 0.6, 1.2, 2.4], [0.008, 0.043, 0.131, 0.437])
    days = by_state(drift, [0.006, 0.015, 0.04], [120, 480, 960]) * (np.arange(8) < 7)
    repairs = VALUE * ratio + cladding
    paid = VALUE / np.maximum(repairs, VALUE)  # no story costs more than replacing it
    return paid * repairs + 8775 * (0.03 * days + 1.06 * (days > 0)), paid * cladding


def test_an_ensembles_losses_are_the_plain_sums(tmp_path, client):
    loss = LOSS | {"functions": [CLADDING], "discount_rate": 0.04}
    study = ensemble(motions=STRONG, damage=[], loss=loss, occurrence={"rate": 0.02, "paths": 3}, years=75)
    results = run(study, tmp_path, client, quiet=True)
    assert 0 < (results.responses["status"] == Status.COLLAPSED).sum() < 60
    drift = results.responses["drift_ratio"].fillna(np.inf).values[:, 0]
    costs, cladding = plain_costs(results.responses, np.clip((drift - 0.005) * 2e6, 0, 30_000) * (np.arange(8) < 2))
    whole, rows = costs.sum(axis=1), table(tmp_path, "loss")
    assert list(rows[0])[:3] == ["structure", "story", "expected_annual_loss"]
    assert [row["story"] for row in rows] == [*"12345678", "total"]
    assert [float(row["expected_annual_loss"]) for row in rows] == pytest.approx(
        0.02 * np.c_[costs, whole].mean(axis=0)
    )
    cladding = cladding.sum(axis=1)
    part = results["loss_components"].sel(story="total", component="cladding").squeeze()
    reach = np.exp(stats.t(59).ppf(0.975) * stats.sem(cladding) / cladding.mean())
    assert [float(part[f"loss_per_event{end}"]) for end in ("_low", "", "_high")] == pytest.approx(
        cladding.mean() * np.array([1 / reach, 1, reach])
    )
    curve = results["loss_exceedance"].sel(story="total").squeeze()
    share = (whole[:, None] >= curve["cost"].values).mean(axis=0)
    assert curve["event_probability"].values == pytest.approx(share)
    assert curve["worst_event_probability"].values == pytest.approx(1 - np.exp(-1.5 * share))
    lifetime = results["lifetime_cost"].squeeze()
    assert lifetime["mean"].values == pytest.approx(
        0.02 * whole.mean() * np.array([75, (1 - 1.04**-75) / np.log(1.04)])
    )
    assert lifetime["std"].values[0] == pytest.approx(np.sqrt(1.5 * (whole**2).mean()), rel=1e-3)
    summed = results["lifetime_cost_exceedance"]["summed_probability"].sel(discount_rate=0).squeeze()
    assert summed.values[0] == pytest.approx(1 - np.exp(-1.5), abs=1e-6)
    assert any("past the last point of a cost function" in warning for warning in results.warnings)
    assert results["occurrences"].sizes["path"] == 3
    assert all(results.plot(name).has_data() for name in results.plots if re.match("loss|life|occ", name))


def test_new_damage_states_costs_and_rates_integrate_nothing(tmp_path, client, monkeypatch):
    study = ida(hazard=None, histories={"records": [1]}, moments={})
    run(study, tmp_path, client, quiet=True, report=False)
    monkeypatch.setattr(Case, "write", None)
    monkeypatch.setattr(Sweep, "analyses", None)
    first = run(study | {"loss": LOSS, "occurrence": {"rate": 0.1}}, tmp_path, client, quiet=True)["loss"]
    doubled = LOSS | {key: 2 * LOSS[key] for key in ("cost_per_area", "daily_rent_per_area", "disruption_per_area")}
    second = run(study | {"loss": doubled, "occurrence": {"rate": 0.2}}, tmp_path, client, quiet=True, report=False)[
        "loss"
    ]
    assert second["expected_annual_loss"].values == pytest.approx(4 * first["expected_annual_loss"].values)


def test_an_ida_prices_the_unscaled_records_as_an_ensemble_does(tmp_path, client):
    study = ensemble(damage=[], loss=LOSS)
    plain = run(study, tmp_path / "plain", client, quiet=True, report=False)
    levels = {"measure": "scale", "levels": [0.25, 1.0, 2.0, 4.0]}
    swept = run(study | {"workflow": "ida", "intensity": levels}, tmp_path / "swept", client, quiet=True)
    assert swept["loss"]["loss_per_event"].values == pytest.approx(plain["loss"]["loss_per_event"].values)
    assert table(tmp_path / "plain", "loss")[0]["expected_annual_loss"] == ""
    point = swept["loss_surface"].squeeze().isel(sd=8, sa=8)
    anywhere = direct_cost(swept, {"sd": float(point["sd"]), "sa-absolute": float(point["sa"])})
    assert anywhere.sum("component").values == pytest.approx(point["cost"].values) and point["cost"].min() > 0
    with pytest.raises(InputError, match="sa-absolute"):
        direct_cost(swept, {"sd": 1.0})


@pytest.mark.parametrize("structure", [{}, {"structure": ELASTIC}])
def test_under_a_hazard_curve_each_state_adds_its_cost_at_its_rate(structure, tmp_path, client):
    ratios = {"slight": 0.01, "moderate": 0.1, "extensive": 0.5, "complete": 1.0}
    loss = {"floor_area": 1, "cost_per_area": 1e6, "repair_ratios": {"structural": ratios}}
    levels = {"levels": {"start": 0.05, "stop": 6.0, "count": 20, "spacing": "log"}}
    results = run(ida(loss=loss, intensity=levels, **structure), tmp_path, client, quiet=True)
    rates, steps = results["damage_rates"].squeeze().drop_sel(story="max"), 1e6 * np.diff([0, *ratios.values()])
    ours = results["loss"].squeeze().drop_sel(story="total")
    assert ours["expected_annual_loss"].values == pytest.approx(
        rates["annual_rate"].fillna(0).values @ steps, rel=0.005
    )
    if structure:  # every state has a fit, whose rate has a closed form
        fits = results["fragility"].squeeze().drop_sel(story="max")
        closed = 1.1e-4 * fits["median"].values ** -4 * np.exp(8 * fits["beta"].values ** 2)
        assert ours["expected_annual_loss_fragility"].values == pytest.approx(closed @ steps, rel=0.001)
    first = results["loss_exceedance"]["annual_rate"].sel(route="response", story="1").squeeze().sel(cost=1e4)
    assert float(first) == pytest.approx(rates["annual_rate"].values[0, 0], rel=0.005)


def test_failed_analyses_are_left_out_and_widen_the_interval(tmp_path, client):
    study = ensemble(damage=[], loss=LOSS)
    before = run(study, tmp_path, client, quiet=True)
    costs, high = plain_costs(before.responses)[0].sum(axis=1), before["loss"]["loss_per_event_high"].values[0, -1]
    zarr.open_array(tmp_path / "responses.zarr" / "status", mode="r+")[:2] = int(Status.NOT_CONVERGED)
    after = run(study, tmp_path, client, quiet=True)
    assert after["loss"]["loss_per_event"].values[0, -1] == pytest.approx(costs[2:].mean())
    assert after["loss"]["loss_per_event_high"].values[0, -1] > max(high, 2 / 24 * 8 * VALUE)
    assert any("loss: records left out" in warning for warning in after.warnings)


def test_levels_that_stop_short_of_the_records_are_warned_of(tmp_path, client):
    study = ida(hazard=None, loss=LOSS, intensity={"levels": [0.01, 0.02]}, occurrence={"rate": 0.1})
    assert any("could be missing" in warning for warning in run(study, tmp_path, client, quiet=True).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"floor_area": [1, 2]}, "loss.floor_area has 2 entries"),
        ({"cost_per_area": None}, "loss.cost_per_area: is missing"),
        ({"unoccupied": [9]}, "there is no story 9"),
        ({"repair_ratios": {"structurel": {"slight": 0.1}}}, 'no damage group "structurel"'),
        ({"repair_ratios": {"structural": {"heavy": 0.1}}}, 'no state "heavy"'),
        ({"repair_ratios": {"structural": {"slight": 0.5}}}, "must not fall"),
        ({"repair_ratios": {"structural": {"complete": 13.8}}}, "less than or equal to 2"),
        ({"functions": [CLADDING | {"points": [0.7, 2.0]}]}, "not a drift ratio"),
        ({"functions": [CLADDING | {"name": "structural"}]}, "two costs"),
        ({"functions": [CLADDING | {"demand": "roof_drift_ratio"}]}, "cannot follow"),
        ({"functions": [CLADDING | {"points": [0, 0.02]}]}, "must start at some drift_ratio above zero"),
        ({"discount_rate": 3}, "discount_rate"),
    ],
)
def test_a_mistake_in_the_loss_table(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(ida(loss=LOSS | changes))


def test_the_study_overrides_the_preset():
    own = STRUCTURAL | {"thresholds": {"slight": 0.001, "complete": 0.02}}
    study = load_study(ida(damage=[own], loss=LOSS | {"repair_ratios": {"structural": {"complete": 0.2}}}))
    group = study.loss.model(study.buildings()["main"].groups, 8).groups["structural"]
    assert group.thresholds.tolist() == [0.001, 0.02]
    assert group.costs["structural"][0] == pytest.approx([0.003 * VALUE, 0.2 * VALUE])


TABLE = {"type": "table", "levels": [0.2, 0.5, 1.0], "annual_rate": [1e-2, 1e-3, 1e-4]}
QUIET = MOTIONS | {"spectrum": MOTIONS["spectrum"] | {"variance": 1e-6}}
UNCERTAIN = {"parameters": {"strength_factor": {"type": "lognormal", "mean": 1.0, "cov": 0.2}}}


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("study", "warning"),
    [
        (ensemble(motions=QUIET, loss=LOSS, occurrence={"rate": 0.1}), "fewer than 10"),
        (ida(motions=MOTIONS | {"count": 1}, loss=LOSS, histories={"records": [0], "level": 9.0}), "ends early"),
        (ida(intensity={"levels": [8.0]}, loss=LOSS, moments={"level": 8.0}), "have no fit"),
        (ida(damage=[], loss={"functions": [CLADDING]}, hazard=TABLE, uncertainty=UNCERTAIN), "outside the hazard"),
    ],
    ids=["no damage", "one record", "all collapse", "functions alone"],
)
def test_degenerate_studies_finish_and_say_what_is_wrong(study, warning, tmp_path, client):
    results = run(study, tmp_path, client, quiet=True)
    assert any(warning in text for text in results.warnings)
    assert np.isfinite(results["loss"]["expected_annual_loss"]).all()
    for name in (name for name in results.plots if re.match("loss|life|vul|hist|loop", name)):
        results.plot(name)
