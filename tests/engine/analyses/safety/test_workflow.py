import numpy as np
import pytest
import xarray as xr

from quakesweep.engine.base.errors import InputError
from quakesweep.workflows import load_study, open_results, run
from quakesweep.workflows.report.results.safety_exceedance import threshold_section
from tests.engine.structures.frame.models import portal, three_story
from tests.lai import EXAMPLE, safety
from tests.studies import table
from tests.support import report_text

FOUR = EXAMPLE["structures"]["iars-4"]
TWO = FOUR | {
    "mass": [0.2, 0.2],
    "height": [144, 144],
    "stiffness": [90, 70],
    "hysteresis": {"type": "bilinear", "yield_force": [40, 25]},
    "damping": {"type": "modal", "ratio": 0.05},
}
HAZARD = {"type": "power-law", "k0": 1e-5, "k": 2.5}
LOCAL = {"type": "gamma", "mean": 1.038, "cov": 0.565}


def small(**changes):
    return safety(
        **{
            "structures": {"=two <b>": TWO, "four": FOUR},
            "pga": [0.02, 0.05, 0.1, 0.2, 0.4, 0.8],
            "ductility": [1, 2, 4],
            "shaking": {},
            "uncertainty": {
                "preset": "lai-1980",
                "parameters": {"local_ductility_factor": LOCAL | {"story_correlation": 0.5}},
            },
            "propagation": {"samples": 200},
            "analysis": {"dt": 0.005, "collapse_drift": 0.05},
            "sensitivity": {"samples": 300, "method": "random-vibration"},
            "hazard": HAZARD,
            "damage_factor": {"ultimate_ductility": {"=two <b>": 3, "four": 16}, "economic_factor": 2.2},
        }
        | changes
    )


@pytest.fixture(scope="module")
def out(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("safety")
    run(small(), folder, client, quiet=True)
    return folder


def test_the_conditional_table_counts_the_stored_analyses_and_every_collapse(out):
    rows = table(out, "conditional_exceedance")
    assert list(rows[0]) == ["structure", "method", "pga", "story", "ductility", "probability"]
    assert len(rows) == 6 * 3 * (2 * (2 + 4) + 2)
    stored = xr.open_zarr(out / "responses.zarr").load(scheduler="synchronous").sel(structure="four")
    assert (stored.status == 2).any()
    local = (stored.ductility * stored.sampled_local_ductility_factor).where(stored.status == 1, np.inf)
    for row in rows:
        if (row["structure"], row["method"]) == ("four", "time-history"):
            peak = local.max("story") if row["story"] == "max" else local.sel(story=int(row["story"]))
            counted = (peak.sel(pga=float(row["pga"])) > float(row["ductility"])).mean()
            assert float(row["probability"]) == pytest.approx(counted.item())


def test_annual_rates_add_up_and_lie_between_the_bounds(out):
    results = open_results(out)
    rate = results["annual_exceedance"]["annual_rate"]
    xr.testing.assert_allclose(*xr.align(results["pga_contribution"]["annual_rate"].sum("pga", min_count=1), rate))
    system = results["system_exceedance"].sel({"method": "time-history"})
    assert ((system["lower_bound"] < system["annual_rate"]) & (system["annual_rate"] < system["upper_bound"])).all()
    assert (
        (system["annual_rate_low"] < system["annual_rate"]) & (system["annual_rate"] < system["annual_rate_high"])
    ).all()
    damage = results["damage_factor"].sel({"method": "time-history", "story": "1"})
    assert damage["damage_factor"].sel(ductility=2).values == pytest.approx([0.5**2.2, 15**-2.2])
    assert np.isnan(damage["damage_factor"].sel(structure="=two <b>", ductility=4))


def test_the_report_keeps_names_as_text_and_can_be_made_again(out, cli):
    first = (out / "report.html").read_text()
    assert "=two &lt;b&gt;" in first
    assert "<b>," not in first
    assert cli("report", out)[0] == 0


def test_the_headline_names_the_design_with_the_lowest_rate(out):
    results = open_results(out)
    middle = (
        results["annual_exceedance"]["annual_rate"].sel({"method": "time-history", "story": "max"}).isel(ductility=1)
    )
    assert f"“{middle.idxmin().item()}” is the safer of the 2 designs" in report_text(out)


def test_the_report_gives_each_threshold_its_own_worst_story(out):
    rate = open_results(out)["annual_exceedance"]["annual_rate"].copy()
    rate.loc[{"structure": "four", "method": "time-history", "story": ["1", "2", "3", "4", "max"]}] = xr.DataArray(
        [[5e-3, 1e-4, 0], [1e-3, 1e-4, 0], [1e-3, 3e-4, 0], [1e-3, 1e-4, 0], [6e-3, 4e-4, 0]],
        dims=("story", "ductility"),
    )
    tables = {
        "conditional_exceedance": open_results(out)["conditional_exceedance"],
        "annual_exceedance": rate.to_dataset(),
    }
    assert threshold_section(load_study(small()), tables).grids[0].rows[3:5] == [
        ["four", "time history", "any", "0.00600", "4.00e-4", "0"],
        ["four", "time history", "worst", "0.00500 [1]", "3.00e-4 [3]", "0"],
    ]


def test_sensitivity(out):
    results = open_results(out)
    total = results["variance_indices"]["total"].sel(structure="four", story="1").to_series()
    assert total.idxmax() == "local_ductility_factor"
    assert set(total.nsmallest(2).index) == {"shaking.zeta_g", "damping_ratio"}  # the two that he holds fixed
    # R_L is independent of the rest and multiplies it, which fixes its own effect.
    alone = results["one_at_a_time"].sel(structure="four", story="1")
    fixed, local = (alone.sel(parameter=name) for name in ("none", "local_ductility_factor"))
    assert local["mean"].item() == pytest.approx(fixed["mean"].item(), rel=1e-4)
    assert 1 + local["cov"].item() ** 2 == pytest.approx((1 + fixed["cov"].item() ** 2) * (1 + 0.565**2), rel=1e-4)


def test_block_size_and_raised_samples_change_no_bit(out, tmp_path, client):
    fewer = small(propagation={"samples": 70}, sensitivity={"samples": 20, "method": "random-vibration"})
    run(fewer, tmp_path, client, quiet=True, report=False, block_size=190)
    raised, whole = run(small(), tmp_path, client, quiet=True, report=False), open_results(out)
    for name, case in whole.cases.items():
        xr.testing.assert_equal(raised.cases[name].load(scheduler="synchronous"), case.load(scheduler="synchronous"))
    with pytest.raises(InputError, match="different study: seed"):
        run(small(seed=1), tmp_path, client, quiet=True, report=False)


def test_the_least_study_far_below_yield(tmp_path, client):
    study = {"workflow": "safety", "structure": TWO, "pga": [0.001, 0.002, 0.004], "hazard": HAZARD}
    results = run(study | {"propagation": {"samples": 10, "random_vibration": []}}, tmp_path, client, quiet=True)
    assert (results["annual_exceedance"]["annual_rate"] == 0).all()
    assert (results["annual_exceedance"]["annual_rate_high"] > 0).all()


def test_an_elastic_frame_and_its_shear_building_agree_and_give_the_local_factor(tmp_path, client):
    study = {
        "workflow": "safety",
        "structure": three_story().model_dump(mode="json"),
        "pga": [0.02],
        "shaking": {"duration": 10.0},
        "uncertainty": {"parameters": {"period_factor": {"type": "uniform", "lower": 0.9, "upper": 1.1}}},
        "propagation": {"samples": 10},
        "sensitivity": {"samples": 10},
        "compatibility": {"records": 40},
        "analysis": {"dt": 0.005},
    }
    results = run(study, tmp_path, client, quiet=True)
    mean = results["compatibility"]["mean"].sel(pga=0.02)
    for model in ("frame", "random-vibration"):
        assert mean.sel(model=model).values == pytest.approx(mean.sel(model="shear-building").values, rel=0.15)
    roof = results["displacement_bounds"].sel(floor=3)
    assert roof["lower_bound"] < roof["frame"] < roof["upper_bound"]
    hinges = results.cases["compatibility frame structure"]["hinge_ductility"].load(scheduler="synchronous")
    top = hinges.where(hinges.hinge_story == 3, drop=True) / mean.sel(model="random-vibration", story=3).item()
    found = results["local_ductility_factor"].sel(story="3")
    assert (found["mean"].item(), found["count"].item()) == pytest.approx((top.mean().item(), 40 * 14))


def test_the_local_factor_of_a_yielding_frame_with_rigid_beams_follows_from_its_shear_building(tmp_path, client):
    """That frame is a shear building. Four of a story's six hinges have its ductility, and the beam's two have none."""
    frame = portal(
        weight=[500, 400],
        height=[4.0, 3.0],
        columns=[{"area": 1e3, "inertia": 1e-4, "plastic_moment": moment} for moment in (150, 70)],
        beams=[{"inertia": 1e3, "plastic_moment": 1e9}] * 2,
    )
    study = {
        "workflow": "safety",
        "structure": frame.model_dump(mode="json"),
        "pga": [0.6],
        "shaking": {"duration": 5.0},
        "propagation": {"samples": 10},
        "compatibility": {"pga": [0.6, 1.2], "records": 8},
        "analysis": {"dt": 0.005, "collapse_drift": 1.0},
    }
    results = run(study, tmp_path, client, quiet=True)
    mean = results["compatibility"]["mean"].sel(structure="structure")
    assert mean.sel(model="frame").min() > 1.3
    assert mean.sel(model="frame").values == pytest.approx(mean.sel(model="shear-building").values, rel=1e-3)
    stories = results.cases["compatibility time-history"]["ductility"].load(scheduler="synchronous")
    ratio = (stories / mean.sel(model="random-vibration")).transpose("story", ...).values.reshape(2, -1)
    for label, own in {"1": ratio[0], "2": ratio[1], "all": ratio}.items():
        hinges = np.outer(own, [1, 1, 1, 1, 0, 0])
        found = results["local_ductility_factor"].sel(story=label)
        assert [found[column].item() for column in ("mean", "cov", "count")] == pytest.approx(
            [hinges.mean(), hinges.std(ddof=1) / hinges.mean(), hinges.size], rel=1e-3
        )


def test_a_duration_of_its_own_replaces_the_presets_dependence_on_pga():
    own = {"preset": "lai-1980", "parameters": {"shaking.duration": {"type": "gamma", "mean": 9.27, "cov": 0.945}}}
    for uncertainty, expected in ((own, [9.27, 9.27]), ({"preset": "lai-1980"}, [5.28, 1.78])):
        study = load_study(small(uncertainty=uncertainty, propagation={"samples": 3000}))
        job = next(iter(study.plan().jobs.values()))
        shakings = study.shaking.samples(job.joint.named(job.points.values), job.count, [1 / 6, 2 / 3])
        assert shakings.duration.mean(axis=0) == pytest.approx(expected, rel=0.01)


def test_the_preset_says_when_it_cannot_vary_the_damping():
    coefficients = {"type": "rayleigh", "mass_coefficient": 0.5, "stiffness_coefficient": 0.002}
    for structure, warned in ((TWO, False), (TWO | {"damping": coefficients}, True)):
        plan = load_study(small(structures={"a": structure}, damage_factor=None)).checked_plan()
        assert any("damping_ratio is left out" in warning for warning in plan.warnings) == warned


TRILINEAR = {"type": "trilinear", "yield_force": [40, 25], "second_stiffness": [9, 7], "second_yield_force": [50, 30]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"structure": TWO}, r"either \[structure\]"),
        ({"structures": {"a": TWO | {"hysteresis": None}}}, "structures.a: it is elastic"),
        ({"structures": {"a": TWO | {"hysteresis": TRILINEAR}}, "damage_factor": None}, "needs bilinear springs"),
        ({"pga": [0.3, 0.2, 0.1]}, "pga must rise"),
        ({"pga": [0.1, 0.2]}, "at least three levels"),
        ({"reference_pga": 0.3}, "must be one of the levels"),
        ({"shaking": {"omega_g": 10}}, "shaking.omega_g: it is also uncertain"),
        ({"propagation": {"random_vibration": [], "time_history": []}}, "both empty"),
        ({"propagation": {"random_vibration": []}}, "sensitivity.method"),
        ({"propagation": {"time_history": ["enumeration"], "points": 10}}, "combinations"),
        ({"hazard": None}, "needs \\[hazard\\]"),
        ({"damage_factor": {"ultimate_ductility": {"four": 16}, "economic_factor": 2}}, "one for each of"),
        ({"analysis": {"dt": 0.1}}, "to follow the shaking"),
    ],
)
def test_bad_studies_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(small(**changes)).checked_plan()
