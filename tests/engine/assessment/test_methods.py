"""Every method against the closed forms of `truth`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from quakesweep.engine.assessment.damage import Threshold
from quakesweep.engine.assessment.records import RecordRange
from quakesweep.engine.assessment.stripes import side_by_side
from quakesweep.engine.assessment.weighted import Weighted
from quakesweep.engine.demands import ArraySource, Demands
from quakesweep.engine.execution.jobs import Status, Variable
from quakesweep.engine.motions.intensity import Measure
from tests.engine.assessment import truth
from tests.engine.assessment.truth import DESIGNS, SIGMA, THRESHOLDS, analyses, assess, building_rows, losses, method

COUNTS = {"weighted": 20_000, "cloud": 2000}


def made(design, **changes):
    return analyses(design, COUNTS.get(design, 400), **changes)


@pytest.mark.parametrize(("dispersion", "modelling"), [(0, 0), (0.4, 0.25)])
@pytest.mark.parametrize("design", DESIGNS)
def test_fragility_rates_and_loss_have_their_closed_forms(design, dispersion, modelling):
    chosen, beta = method(design, made(design), dispersion, modelling), np.linalg.norm([SIGMA, dispersion, modelling])
    rows = {name: [row for row in own if row["story"] == "max"] for name, own in assess(chosen).rows.items()}
    for fit, rates, threshold in zip(rows["fragility"], rows["damage_rates"], THRESHOLDS.values(), strict=True):
        assert (fit["median"], fit["beta"], fit["beta_records"]) == pytest.approx((threshold / 0.01, beta, SIGMA), 0.02)
        assert (fit["beta_threshold"], fit["beta_modelling"]) == pytest.approx((dispersion, modelling), 0.02)
        assert rates["annual_rate"] == pytest.approx(truth.rate(threshold, beta), 0.03)
    severe = [row for row in rows["fragility_curves"] if row["damage_state"] == "severe"]
    levels = np.array([row["level"] for row in severe])
    assert [row["fitted"] for row in severe] == pytest.approx(stats.norm.cdf(np.log(levels / 1.2) / beta), abs=0.02)
    tables = losses(chosen)
    whole = tables["loss"].sel(story="total")
    assert whole["expected_annual_loss"].item() == pytest.approx(truth.annual_loss(beta), 0.04)
    assert whole["annual_loss_ratio"].item() == whole["expected_annual_loss"].item() / 2e6
    assert tables["lifetime_cost"]["mean"].sel(route="response").item() == pytest.approx(
        50 * whole["expected_annual_loss"].item()
    )
    curve = tables["vulnerability"]["mean_loss"].sel(story="1", route="response").squeeze()
    reached = stats.norm.cdf(np.log(curve["level"].values[:, None] / [0.4, 1.2]) / beta)
    np.testing.assert_allclose(curve, 1e6 * reached @ [0.1, 0.5], atol=2.5e4)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_collapse_exceeds_every_threshold_and_costs_the_worst_state(design):
    """Collapse comes at the severe state of story 1, so story 2 reaches that state then too."""
    chosen = method(design, made(design, collapse=0.012), cloud={"fit": "censored"})
    (row,) = building_rows(chosen, "collapse_risk")
    near = 0.1 if design == "ragged" else 0.03  # its collapses are bracketed by a ratio of 1.5
    assert row["annual_rate"] == pytest.approx(truth.rate(0.012), near)
    exact = 1e6 * (0.1 * (truth.rate(0.004) + truth.rate(0.008)) + truth.rate(0.012))
    assert losses(chosen)["loss"]["expected_annual_loss"].sel(story="total").item() == pytest.approx(exact, 0.07)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_comparison_gives_the_difference_of_the_closed_forms(design):
    first, second = method(design, made(design)), method(design, made(design, stiffer=1.3))
    change = truth.paired(first, second)["damage_difference"].sel(story="max", damage_state="severe")
    low, value, high = (change[f"annual_rate{end}"].item() for end in ("_low", "", "_high"))
    assert value == pytest.approx(truth.rate(0.012, stiffer=1.3) - truth.rate(0.012), 0.04) and low < value < high < 0
    saved = losses(first, second)["loss_difference"]["expected_annual_loss"].sel(story="total").item()
    assert saved == pytest.approx(truth.annual_loss(stiffer=1.3) - truth.annual_loss(), 0.05)


def test_a_comparison_agrees_with_its_own_tables_when_records_are_censored():
    levels, epsilon = np.linspace(0.1, 1.2, 12), truth.even_normal(200, np.random.default_rng(0))
    sides = [
        method("incremental", truth.demands(np.tile(levels, (200, 1)), epsilon, stiffer, levels=tuple(levels)))
        for stiffer in (1.0, 1.6)
    ]
    first, second = (building_rows(side, "damage_rates")[1] for side in sides)
    change = truth.paired(*sides)["damage_difference"].sel(story="max").isel(damage_state=1)
    assert first["share_censored"] > 0.2
    assert change["annual_rate"].item() == pytest.approx(second["annual_rate"] - first["annual_rate"])
    exact = truth.rate(0.012, stiffer=1.6) - truth.rate(0.012)
    assert change["annual_rate_low"].item() < exact < change["annual_rate_high"].item()
    assert change["annual_rate"].item() == pytest.approx(exact, 0.03)


def test_the_error_of_coarse_levels_is_estimated_and_the_advice_removes_it():
    """A floor acceleration stops growing at yield, which straight lines between the levels cut across."""
    scale = np.exp(SIGMA * truth.even_normal(2000, np.random.default_rng(0)))

    def assessed(levels):
        intensity = np.tile(levels, (len(scale), 1))
        found = truth.demands(intensity, np.zeros(scale.shape), levels=tuple(levels))
        found.source.arrays["drift_ratio"][:] = 0.016 * np.tanh(intensity * scale)[..., None]
        chosen = method("incremental", found)
        return building_rows(chosen, "damage_rates")[1], " ".join(assess(chosen).warnings)

    exact, (row, warning) = truth.rate(0.01 * np.arctanh(0.75)), assessed(0.1 * 2.0 ** np.arange(7))
    assert exact > row["annual_rate_high"] and 0.5 < row["level_error"] / (exact / row["annual_rate"] - 1) < 2
    count = int(warning.split("count = ")[1].split(",")[0])
    assert f'levels = {{ start = 0.1, stop = 6.4, count = {count}, spacing = "log" }}' in warning
    row, warning = assessed(np.geomspace(0.1, 6.4, count))
    assert row["annual_rate"] == pytest.approx(exact, 0.02) and "too far apart" not in warning


def test_records_that_are_scaled_far_are_reported_where_they_bring_the_rate():
    found = made("incremental")
    for unscaled, warned in ((0.5, False), (0.02, True)):
        found.source.arrays["scale_factor"] = found.intensity() / unscaled
        chosen = method("incremental", found)
        assert any("scaled by more than 10" in one for one in assess(chosen).warnings) == warned


def test_records_as_they_are_take_both_dispersions_on_the_demand():
    found = truth.demands(np.ones((2000, 1)), truth.even_normal(2000, np.random.default_rng(0)))
    chosen, beta = method("unscaled", found, 0.4, 0.25, None), np.linalg.norm([SIGMA, 0.4, 0.25])
    chances = stats.norm.cdf(np.log(0.01 / np.array([[0.004, 0.012], [0.008, 0.024]])) / beta)
    assert [row["event_probability"] for row in building_rows(chosen, "damage_rates")] == pytest.approx(
        chances[0], 1e-3
    )
    loss = losses(chosen)["loss"]["loss_per_event"].sel(story="total").item()
    assert loss == pytest.approx(1e6 * (chances @ [0.1, 0.5]).sum(), 0.01)


def test_signed_weights_correct_a_wrong_model():
    """Every fifth record has the right response beside the wrong one."""
    right, wrong = (made("weighted", stiffer=stiffer).source.arrays for stiffer in (1.0, 1.4))
    chosen = np.arange(len(right["weight"])) % 5 == 0
    arrays = {name: np.concatenate([wrong[name], right[name]], axis=1) for name in right if name != "weight"}
    arrays["weight"] = right["weight"][:, None] * np.c_[1 - 5 * chosen, 5 * chosen]
    arrays["status"][~chosen, 1] = Status.NOT_CONVERGED  # it has no weight, and so must not count
    both = method("weighted", replace(made("weighted"), source=ArraySource(arrays)))
    rows = building_rows(both, "damage_rates")
    assert [row["annual_rate"] for row in rows] == pytest.approx([truth.rate(at) for at in THRESHOLDS.values()], 0.05)
    assert rows[0]["share_not_converged"] == 0
    assert building_rows(both, "fragility")[1]["median"] == pytest.approx(1.2, 0.02)
    assert losses(both)["loss"]["expected_annual_loss"].sel(story="total").item() == pytest.approx(
        truth.annual_loss(), 0.05
    )
    arrays["weight"] /= right["weight"][:, None]
    unrated = Weighted(both.demands, replace(both.request, site=None), rated=False)
    share = (right["drift_ratio"][:, 0, 0] >= 0.012).mean()
    assert building_rows(unrated, "damage_rates")[1]["event_probability"] == pytest.approx(share, 0.02)


def test_weighted_analyses_that_failed_widen_the_interval_and_an_unseen_outcome_has_a_bound():
    found = made("weighted")
    whole = building_rows(method("weighted", found), "damage_rates")[1]
    found.source.arrays["status"][(found.intensity() > 2)] = Status.NOT_CONVERGED
    chosen = method("weighted", found)
    row = building_rows(chosen, "damage_rates")[1]
    assert (
        row["annual_rate"] < 0.9 * whole["annual_rate"] < row["annual_rate_high"] and row["share_not_converged"] > 0.1
    )
    assert any("could be missing" in one for one in assess(chosen).warnings)
    chosen = method("weighted", made("weighted"))
    never = truth.location(chosen, "1", Threshold(5.0)).rate(Threshold(5.0)).estimate
    assert never.value == never.low == 0 < never.high < 1e-8


def test_directions_and_the_ground_are_demands():
    peaks = np.arange(24.0).reshape(2, 2, 3, 2)
    arrays = {"status": np.array([[1, 2], [3, 1]], np.int8), "intensity": np.ones((2, 2)), "drift_ratio": peaks}
    arrays |= {"scale_factor": np.array([[1.0, 2.0], [3.0, 4.0]]), "unscaled_pga": np.array([0.1, 0.2])}
    found = Demands(ArraySource(arrays), {"drift_ratio": Variable(("story", "direction"), "1", "")}, Measure("pga"))
    assert list(found.names) == ["drift_ratio", "ground_accel", "x_drift_ratio", "y_drift_ratio"]
    np.testing.assert_array_equal(RecordRange(found, slice(0, 2)).largest("drift_ratio"), [[5, np.inf], [np.nan, 23]])
    np.testing.assert_array_equal(found.read("x_drift_ratio")[..., 1], [[2, np.inf], [np.nan, 20]])
    np.testing.assert_allclose(found.read("ground_accel")[..., 0], [[0.1, np.inf], [np.nan, 0.8]])


def test_between_two_stripes_the_nearer_one_counts_for_more():
    """The drift jumps between the stripes, so neither scales to the other."""
    stripes = [truth.demands(np.full((20, 1), x), np.full((20, 1), up), levels=(x,)) for x, up in ((1.0, 0), (2.0, 3))]
    chosen = method("stripes", side_by_side(stripes))
    rows = slice(0, 20)
    chosen = chosen.surveyed(chosen.survey_sums(rows))
    ready, *_ = chosen.with_trends(chosen.trend_sums(rows), {"drift_ratio": np.ones((1, 11))})
    events = ready.at(rows, {"drift_ratio": ready.demands.read("drift_ratio")}, np.full((20, 1), 2**0.25))
    drift = np.where(events.weight > 0, events.demands["drift_ratio"][..., 0], 0.0)
    assert (events.weight * drift).sum(axis=1) == pytest.approx(0.01 * 2**0.25 * (0.75 + 0.25 * np.exp(3 * SIGMA)))


def test_the_vulnerability_says_how_many_records_each_level_rests_on():
    found = made("weighted")
    curve = losses(method("weighted", found))["vulnerability"].sel(story="total").squeeze()
    intensity = found.intensity()[:, 0]
    level = curve["level"].values
    band = (intensity > np.sqrt(level[4] * level[5])) & (intensity <= np.sqrt(level[5] * level[6]))
    weight = found.weights()[band]
    assert curve["records"][5] == pytest.approx(weight.sum() ** 2 / (weight**2).sum()) and len(weight) > 500


def test_a_pair_with_a_collapse_is_ranked_but_has_no_part_in_the_standing_ratio():
    """If collapses counted as ratios of zero, the interval of this median would start at zero."""
    epsilon = truth.even_normal(44, np.random.default_rng(0))
    first = truth.demands(np.ones((44, 1)), epsilon, collapse=0.011)
    second = truth.demands(np.full((44, 1), 1.4), 1.1 * epsilon)
    sides = [method("unscaled", one, hazard=None) for one in (first, second)]
    row = truth.paired(*sides)["demand_difference"].sel(story="max").squeeze()
    standing = first.status()[:, 0] == Status.OK
    ratios = 1.4 * np.exp(0.1 * SIGMA * epsilon[standing])
    assert (row["pairs"], row["standing_pairs"], row["share_lower"]) == (44, 27, 17 / 44)
    assert row["standing_ratio"] == pytest.approx(np.median(ratios))
    assert ratios.min() < row["standing_ratio_low"] < row["standing_ratio"] < row["standing_ratio_high"] < ratios.max()
    assert row["median_ratio_low"] == 0 < row["median_ratio"] < row["standing_ratio"]
