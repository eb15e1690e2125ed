"""An inventory in every workflow, from the study to the report."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import quakesweep as qs
from tests.engine.assessment.test_workflows import COMMON, building, design
from tests.engine.loss.components.conftest import CONSEQUENCES, FRAGILITIES, write_files
from tests.engine.site.sites import THREE_POINTS
from tests.studies import MOTIONS
from tests.support import report_text

HEAD = "ID,Units,Location,Direction,Theta_0,Blocks\n"
INVENTORY = HEAD + 'wall,m,all,"1,2",120,4\nceiling,m2,all,0,90,5\npump,ea,roof,0,1,1\nshelf,ea,all,0,40,10\n'
PRICED = {"replacement_cost": 1e6, "replacement": {"time": 900}, "demolition": {"median": 0.01}}


@pytest.fixture(autouse=True)
def _no_drawing(monkeypatch):
    monkeypatch.setattr("quakesweep.workflows.report.plotting.svg", lambda figure: b"")


def study(folder, name, inventory=INVENTORY, **keys):
    workflow = name if name in ("ensemble", "collapse") else "ida"
    shared = {key: COMMON[key] for key in ("analysis", "hazard")} | design(name)
    return {
        "workflow": workflow,
        "structure": building(),
        "loss": write_files(folder, inventory) | PRICED | keys,
    } | shared


def total(results, column="expected_annual_loss", table="loss"):
    return results[table][column].sel(story="total").values.squeeze()


@pytest.fixture(scope="module")
def ida(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("ida")
    return folder, qs.run(study(folder, "incremental"), folder / "out", client, quiet=True)


def test_the_parts_add_up_by_component_story_and_cause(ida):
    results = ida[1]
    whole, column = total(results), "expected_annual_loss"
    assert total(results, table="loss_components").sum() == pytest.approx(whole)
    assert results["loss"][column].drop_sel(story="total").sum() == pytest.approx(whole)
    causes = results["loss_causes"][column].squeeze()
    assert causes.sum() == pytest.approx(whole) and (causes.sel(cause=["repair", "demolition", "collapse"]) > 0).all()
    rate = results["loss_causes"]["annual_rate"].sel(cause="collapse").item()
    assert rate == pytest.approx(results["collapse_risk"]["annual_rate"].item(), rel=0.02)
    assert total(results, "annual_loss_ratio") == pytest.approx(whole / 1e6)
    times = results["consequences"][column].sel(story="total").squeeze()
    assert times.sel(outcome="time_series") > times.sel(outcome="time_parallel") > 900 * rate
    assert "used for the components in both directions" in report_text(ida[0] / "out")


def test_a_new_inventory_integrates_nothing_and_leaves_the_other_components_alone(ida, client, monkeypatch):
    folder, before = ida
    monkeypatch.setattr("quakesweep.engine.analyses.sweep.Sweep.compute", None)
    parts = before["loss_components"]["expected_annual_loss"].sel(story="total").squeeze().load()
    (other := folder / "other").mkdir()
    changed = study(other, "incremental", INVENTORY.replace("shelf,ea,all,0,40", "shelf,ea,all,0,80"))
    after = qs.run(changed, folder / "out", client, quiet=True, report=False)["loss_components"]["expected_annual_loss"]
    ratio = after.sel(story="total").squeeze() / parts
    assert ratio.sel(component=["shelf", "wall", "pump"]).values == pytest.approx([2, 1, 1])


@pytest.mark.parametrize(("name", "fitted"), [("stripes", False), ("stripes", True), ("incremental", True)])
def test_other_methods_give_the_loss_of_an_ida(name, fitted, ida, tmp_path, client):
    keys = {"fit_demands": True, "realisations": 320} if fitted else {}
    results = qs.run(study(tmp_path, name, **keys), tmp_path / "out", client, quiet=True)
    low, high = (total(results, f"expected_annual_loss{end}") for end in ("_low", "_high"))
    assert low < total(ida[1]) < high < 2 * low


def test_a_collapse_search_gives_the_loss_of_an_ida(ida, tmp_path, client):
    inventory = INVENTORY[: INVENTORY.index("shelf")]  # a search keeps no velocities
    results = qs.run(study(tmp_path, "collapse", inventory), tmp_path / "out", client, quiet=True)
    shelves = ida[1]["loss_components"]["expected_annual_loss"].sel(story="total", component="shelf").item()
    assert total(results) == pytest.approx(total(ida[1]) - shelves, 0.05)


def test_a_comparison_pairs_cost_and_time(tmp_path, client):
    given = study(tmp_path, "ensemble")
    del given["structure"], given["hazard"]
    alternatives = [{"name": name, "structure": building(size)} for name, size in (("a", 1), ("b", 1.6))]
    given |= {"workflow": "compare", "alternatives": alternatives, "occurrence": {"rate": 0.1}}
    results = qs.run(given, tmp_path / "out", client, quiet=True)
    assert total(results, table="loss_difference") == pytest.approx(np.diff(total(results)).item())
    times = results["consequences"]["loss_per_event"].sel(story="total", outcome="time_series").values
    change = results["consequence_difference"]["loss_per_event"].sel(story="total", outcome="time_series").item()
    assert change == pytest.approx(times[1] - times[0]) and change < 0


def imported(folder, drifts, inventory, **keys):
    """One story, with a drift for each direction on (analysis, direction)."""
    pd.DataFrame(drifts, columns=["1-PID-1-1", "1-PID-1-2"]).to_csv(folder / "demands.csv")
    loss = write_files(folder, HEAD + inventory) | {"replacement_cost": 1e6} | keys
    return {"workflow": "ensemble", "demands": {"file": str(folder / "demands.csv")}, "loss": loss}


def wall_cost(median, dispersion=0.0):
    """The mean cost of one block of 100 ft of wall under a lognormal drift."""
    first, second = (norm.cdf(np.log(median / x) / np.hypot(dispersion, b)) for x, b in ((0.005, 0.4), (0.015, 0.3)))
    cut = quad(lambda x: x * norm.pdf(x, 1, 0.5), 0, 9)[0] / norm.sf(0, 1, 0.5)
    return (first - second) * 3000 * cut + second * 12000 * np.exp(0.3**2 / 2)


@pytest.mark.parametrize(("direction", "drift"), [(1, 0.004), (2, 0.012), (0, 1.2 * 0.012)])
def test_imported_demands_have_two_directions(direction, drift, tmp_path, client):
    given = imported(tmp_path, np.tile([0.004, 0.012], (5, 1)), f"wall,ft,1,{direction},100,1", realisations=100_000)
    results = qs.run(given, tmp_path / "out", client, quiet=True)
    assert total(results, "loss_per_event") == pytest.approx(wall_cost(drift), rel=0.02)
    assert "used for the components in both directions" not in report_text(tmp_path / "out")


def test_fitted_demands_give_the_closed_form_and_the_interval_of_their_analyses(tmp_path, client):
    drifts = np.random.default_rng(1).lognormal(np.log(0.006), 0.5, (12, 2))
    plain, fitted = (
        qs.run(
            imported(tmp_path, drifts, "wall,ft,1,1,100,1", **own), tmp_path / "out", client, quiet=True, report=False
        )["loss"]
        .sel(story="total")
        .load()
        for own in ({"realisations": 100_000}, {"fit_demands": True})
    )
    logarithms = np.log(drifts[:, 0])
    expected = wall_cost(np.exp(logarithms.mean()), logarithms.std(ddof=1))
    assert fitted["loss_per_event"].item() == pytest.approx(expected, rel=0.02)
    assert plain["loss_per_event"].item() == pytest.approx(np.mean(wall_cost(drifts[:, 0])), rel=0.02)
    widths = [(one["loss_per_event_high"] - one["loss_per_event_low"]).item() for one in (plain, fitted)]
    assert 0.8 < widths[1] / widths[0] < 2


def test_what_the_analyses_cannot_give_is_refused_before_they_run(tmp_path):
    with pytest.raises(qs.InputError, match=r"line 2.*needs the demand floor_accel"):
        qs.load_study(imported(tmp_path, np.full((5, 2), 0.01), "ceiling,m2,1,0,9,1")).checked_plan()
    with pytest.raises(qs.InputError, match="no one distribution fits"):
        qs.load_study(study(tmp_path, "cloud", fit_demands=True)).checked_plan()
    with pytest.raises(qs.InputError, match=r"loss\.floor_area"):
        qs.load_study(study(tmp_path, "cloud", floor_area=[1, 2, 3])).checked_plan()


def test_it_is_said_when_there_are_fewer_realisations_than_were_asked_for(tmp_path, client, monkeypatch):
    monkeypatch.setattr("quakesweep.engine.assessment.pricing._MOST_REPEATED", 100)
    given = imported(tmp_path, np.full((5, 2), 0.01), "wall,ft,1,1,100,1", realisations=1000)
    assert any(
        "there are 500 realisations" in text
        for text in qs.run(given, tmp_path, client, quiet=True, report=False).warnings
    )


def two_directions(accel, dt):
    pga = np.abs(accel).max()
    return {"drift_ratio": {"x": [0.0, 0.0], "y": [0.03 * pga, 0.0]}, "floor_velocity": [pga, pga]}


@pytest.mark.parametrize("fast", [False, True])
def test_an_external_model_has_two_directions_and_floor_velocity(fast, tmp_path, client):
    inventory = HEAD + 'wall,ft,1,"1,2",100,1\nshelf,ea,2,0,10,10\n'
    structure = {"type": "external", "units": "kN-m", "height": [3.5, 3.5], "period": 0.6}
    structure |= {"fast": building(), "budget": 80} if fast else {}
    motions = MOTIONS | {"count": 200 if fast else 8, "duration": 10.0}
    loss = write_files(tmp_path, inventory) | {"replacement_cost": 1e6}
    given = {"workflow": "ensemble", "structure": structure, "motions": motions, "loss": loss}
    results = qs.run(given, tmp_path / "out", client, model=two_directions, quiet=True)
    pga = (results.cases["fast"] if fast else results.responses)["unscaled_pga"].values
    shelves = 7000 * norm.cdf(np.log(1.2 * pga / (25 * 0.0254)) / 0.5)
    parts = results["loss_components"]["loss_per_event"].sel(story="total", component=["wall", "shelf"]).squeeze()
    assert parts.values == pytest.approx([wall_cost(0.03 * pga).mean(), shelves.mean()], rel=0.05)


def test_risk_weighs_the_cost_of_each_earthquake_by_its_rate(tmp_path, client):
    loss = write_files(tmp_path, HEAD + "wall,ft,1,1,100,1") | {
        "replacement_cost": 2e4,
        "replacement": {"threshold": 2},
    }
    given = {
        "workflow": "risk",
        "structure": building(),
        "hazard": THREE_POINTS,
        "loss": loss,
        "analysis": {"dt": 0.02},
    }
    results = qs.run(given | {"motions": {"type": "site", "count": 100}}, tmp_path / "out", client, quiet=True)
    stored = results.responses.isel(level=0)
    cost = np.where(stored["status"] == 1, wall_cost(stored["drift_ratio"].sel(story=1).values), 2e4)
    assert total(results) == pytest.approx(np.mean(stored["weight"].values * cost), rel=0.03)
    assert "loss" in results["outcome_causes"]["outcome"] and "consequence_causes" in results


def test_the_scenario_losses_leave_out_the_contents(tmp_path, client):
    """Under FEMA P-58's number for a bookcase, the shelves are contents."""
    texts = (text.replace("shelf", "E.20.22.102a") for text in (INVENTORY, FRAGILITIES, CONSEQUENCES))
    keys = study(tmp_path, "ensemble") | {"occurrence": {"rate": 0.002}}
    keys["loss"] = write_files(tmp_path, *texts) | {"replacement_cost": 1e9, "realisations": 2000}
    del keys["hazard"]
    results = qs.run(keys, tmp_path / "out", client, quiet=True, report=False)
    parts = results["loss_components"]["loss_per_event"].sel(story="total").squeeze()
    contents = parts.sel(component="E.20.22.102a").item()
    scenario = results["loss_by_return_period"]["scenario_expected_loss"].sel(return_period=500).item()
    assert contents > 1000 and scenario == pytest.approx(parts.sum().item() - contents, rel=0, abs=1)
