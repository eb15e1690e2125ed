"""Calibration against plain regressions, the closed form against the paper, and fits against pyFragility."""

import numpy as np
import pytest
from scipy import integrate, stats

from quakesweep.engine.analyses.collapse import calibration
from quakesweep.engine.analyses.collapse.calibration import (
    EXPONENTS,
    PERIOD_RATIOS,
    Candidates,
    RecordScatter,
    ScatterSums,
    calibrate,
)
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.tables import PowerLaw
from quakesweep.engine.statistics.capacity import Capacities
from quakesweep.engine.statistics.cloud import Cloud
from quakesweep.engine.statistics.fragility import fit_censored, fit_stripes
from quakesweep.engine.statistics.regression import CloudPoints, estimate
from quakesweep.engine.statistics.reliability import closed_form, fitted_rate


def power_law(k0, k):
    return PowerLaw(k0=k0, k=k).curve(None)


@pytest.mark.parametrize(
    ("k0", "k", "median", "beta", "rate", "phi", "factored", "frequent", "rare"),
    [
        (2.3e-5, 5.0, 1.45, 0.31, 1.19e-5, 0.786, 1.13, 0.41, 0.56),
        (1.6e-6, 6.0, 0.76, 0.15, 1.24e-5, 0.935, 0.72, 0.30, 0.40),
        (1.1e-4, 4.0, 1.45, 0.31, 5.37e-5, 0.825, 1.19, 0.48, 0.72),
        (2.6e-5, 4.0, 0.76, 0.15, 9.33e-5, 0.956, 0.73, 0.34, 0.50),
    ],
)
def test_mehanny_and_cordova_tables_2_and_3(k0, k, median, beta, rate, phi, factored, frequent, rare):
    hazard = power_law(k0, k)
    found = closed_form(hazard, median, beta)
    assert found == pytest.approx((k0, k, rate, phi), rel=4e-3)
    assert found.annual_rate == pytest.approx(hazard.risk(median, beta).annual_rate, rel=1e-9)
    assert found.phi * median == pytest.approx(factored, rel=0.015)  # the paper takes φ to two digits first
    np.testing.assert_allclose(hazard.intensity([0.002, 0.0004]), [frequent, rare], atol=0.005)


def test_closed_form_is_near_the_integral_on_a_curved_hazard():
    levels = np.geomspace(0.05, 20, 200)
    hazard = HazardCurve(levels, 1e-4 * np.exp(-3 * np.log(levels) - 0.4 * np.log(levels) ** 2))
    assert closed_form(hazard, 1.5, 0.4).annual_rate == pytest.approx(hazard.risk(1.5, 0.4).annual_rate, rel=0.08)


def test_the_interval_of_a_rate_covers_the_truth():
    hazard, random = power_law(1e-4, 3.0), np.random.default_rng(0)
    truth, samples = hazard.risk(1.5, 0.4).annual_rate, 1.5 * np.exp(0.4 * random.standard_normal((300, 44)))
    rates = np.array([fitted_rate(hazard, fit_censored(Capacities(x, x))) for x in samples])
    assert 0.9 < ((rates[:, 1] < truth) & (truth < rates[:, 2])).mean() < 0.99


def made_up(seed, records=12, noise=0.1):
    """IDA points whose drift follows the measure with C = 1.6 and α = 0.7."""
    random = np.random.default_rng(seed)
    spectrum = np.exp(np.cumsum(random.normal(-0.02, 0.08, (records, len(PERIOD_RATIOS))), axis=1))
    intensity = np.exp(random.normal(0, 0.6, (records, 5)))
    best = intensity * (spectrum[:, [12]] / spectrum[:, [0]]) ** 0.7
    drift = 0.02 * best**1.1 * np.exp(noise * random.standard_normal(intensity.shape))
    return (
        intensity,
        drift,
        (RecordScatter.of_drift(intensity, drift, np.ones_like(drift)), Candidates.ratios(spectrum)),
    )


def test_drift_dispersion_is_equation_8_and_cross_validation_refits_everything():
    intensity, drift, (scatter, ratios) = made_up(0, records=7)
    few = Candidates(ratios.shape[:, ::8], EXPONENTS[::5])
    y, found = np.log(drift), calibrate([ScatterSums.of(scatter, few)])
    x = [np.log(intensity) + a * shape[:, None] for shape in few.shape.T for a in few.exponents]

    def residuals(x, fitted):
        return y - np.polyval(np.polyfit(x[fitted].ravel(), y[fitted].ravel(), 1), x)

    plain = [np.sqrt((residuals(one, slice(None)) ** 2).sum() / (y.size - 1)) for one in x]
    np.testing.assert_allclose(found.dispersions.ravel(), plain, rtol=1e-9)
    held_out = []
    for record in range(7):
        rest = np.arange(7) != record
        held_out.append(min((residuals(one, rest) for one in x), key=lambda r: (r[rest] ** 2).sum())[record])
    assert found.cross_validated == pytest.approx(np.sqrt(np.mean(np.square(held_out))), rel=1e-9)


def test_capacity_dispersion_is_the_standard_deviation_of_those_that_are_known():
    capacity, shift = np.array([1.0, 1.4, np.inf, 0.7, 2.2, 1.1]), np.array([0.1, -0.2, 0.0, 0.3, -0.4, 0.0])
    found = calibrate([ScatterSums.of(RecordScatter.of_capacity(capacity), Candidates.one(shift))])
    sigma = np.delete(np.log(capacity) + shift, 2).std(ddof=1)
    assert (found.dispersion, found.cross_validated) == pytest.approx((sigma, sigma * np.sqrt(5 / 4)))
    assert np.isnan(
        calibrate([ScatterSums.of(RecordScatter.of_capacity(capacity[:4]), Candidates.one(shift[:4]))]).dispersion
    )


def test_pooling_recovers_the_pair_and_averages_the_variances():
    studies = [ScatterSums.of(*made_up(seed, records, 0.03)[2]) for seed, records in enumerate((30, 70))]
    pooled, alone = calibrate(studies), [calibrate([study]).dispersions for study in studies]
    assert (PERIOD_RATIOS[pooled.best[0]], EXPONENTS[pooled.best[1]]) == (1.6, 0.7)
    np.testing.assert_allclose(pooled.dispersions**2, np.mean(np.square(alone), axis=0))
    assert pooled.cross_validated == pytest.approx(0.03, rel=0.15)


def test_the_optimum_flatters_a_small_set():
    random, gains = np.random.default_rng(1), []
    for seed in range(20):
        found = calibrate(
            [ScatterSums.of(RecordScatter.of_capacity(np.exp(random.normal(0, 0.3, 8))), made_up(seed, 8)[2][1])]
        )
        gains.append((found.dispersion, found.cross_validated))
    own, checked = np.sqrt(np.mean(np.square(gains), axis=0))
    assert own < 0.3 < checked


def test_records_needed():
    assert calibration.records_needed(0.4, 0.1, 0.95) == 68  # (1.960 × 0.4 / 0.09531)² = 67.7


def cloud_of(intensity, drift):
    return Cloud.of(CloudPoints.of(intensity, drift))


def cloud_points(count=150):
    random = np.random.default_rng(3)
    intensity = np.exp(random.normal(-0.7, 0.8, count))
    drift = 0.02 * intensity**1.1 * np.exp(0.35 * random.standard_normal(count))
    return intensity, np.where(np.log(intensity / 1.2) > 0.2 * random.logistic(size=count), np.inf, drift)


def test_bracketed_capacities_and_stripes_match_pyfragility():
    rival = pytest.importorskip("pyFragility")
    capacity, at = np.exp(np.random.default_rng(2).normal(0.3, 0.4, 44)), np.array([0.6, 1.0, 1.6, 2.4])
    censored = capacity > 2
    ours = fit_censored(
        Capacities(np.where(censored, 2, capacity / 1.001), np.where(censored, np.inf, capacity * 1.001))
    )
    theirs = rival.fit_ida(np.minimum(capacity, 2), censored).probability(at)
    np.testing.assert_allclose(stats.norm.cdf(np.log(at / ours.median.value) / ours.beta.value), theirs, atol=1e-5)
    hits, records = [1, 6, 17, 11], [30, 25, 28, 12]
    ours, theirs = fit_stripes(at, hits, records), rival.fit_msa(at, hits, records).probability(at)
    np.testing.assert_allclose(stats.norm.cdf(np.log(at / ours.median.value) / ours.beta.value), theirs, atol=1e-5)


def test_cloud_matches_pyfragility():
    rival = pytest.importorskip("pyFragility")
    (intensity, drift), at = cloud_points(), np.array([0.2, 0.5, 1.0, 2.0])
    cloud, standing = cloud_of(intensity, drift), np.isfinite(drift)
    # pyFragility's σ is the maximum-likelihood one, and its own cloud takes a probit for the collapses.
    cloud = cloud._replace(demand=cloud.demand._replace(sigma=cloud.demand.sigma * np.sqrt(1 - 2 / standing.sum())))
    exceeds = rival.fit_cloud(intensity[standing], drift[standing], 0.02).probability(at)
    fallen = rival.fit_field_data(intensity, ~standing * 1, link="logit").probability(at)
    np.testing.assert_allclose(cloud.probability(at, 0.02)[0], fallen + (1 - fallen) * exceeds, atol=1e-5)


def test_intensities_that_differ_only_by_rounding_identify_no_collapse():
    intensity = np.r_[0.5, 0.5, 1 + np.arange(6) * 2e-16]
    cloud = cloud_of(intensity, np.array([0.01, 0.012, np.inf, 0.02, 0.03, np.inf, 0.025, np.inf]))
    assert "no record that collapses is weaker" in cloud.fragility(0.02).note


def test_a_cloud_without_collapses_is_lognormal():
    intensity, drift = cloud_points()
    intensity, drift = intensity[np.isfinite(drift)], drift[np.isfinite(drift)]
    cloud, line = cloud_of(intensity, drift), stats.linregress(np.log(intensity), np.log(drift))
    sigma = np.sqrt(((np.log(drift) - line.intercept - line.slope * np.log(intensity)) ** 2).sum() / (len(drift) - 2))
    median, beta = np.exp((np.log(0.01) - line.intercept) / line.slope), sigma / line.slope
    fit, hazard = cloud.fragility(0.01), power_law(1e-4, 3.0)
    assert (fit.median.value, fit.beta.value) == pytest.approx((median, beta), rel=2e-3)
    assert cloud.annual_rate(hazard, 0.01)[0].value == pytest.approx(hazard.risk(median, beta).annual_rate, rel=2e-3)
    slope = estimate(cloud.demand.slope)
    assert slope.high - slope.low == pytest.approx(2 * 1.98 * line.stderr, rel=0.12)


def test_a_clouds_rate_of_collapse_is_the_integral_of_the_logistic_curve():
    cloud = cloud_of(*cloud_points())
    a, b = cloud.collapse.intercept[0], cloud.collapse.slope[0]
    exact = integrate.quad(lambda x: 3e-4 * x**-4 / (1 + np.exp(-a) * x**-b), cloud.weakest, np.inf)[0]
    assert cloud.annual_rate(power_law(1e-4, 3.0), np.inf)[0].value == pytest.approx(exact, rel=2e-3)
    assert cloud.fragility(np.inf).median.value == pytest.approx(np.exp(-a / b), rel=1e-3)


@pytest.mark.parametrize(
    ("drift", "reason"),
    [
        ([0.01, 0.02, 0.03, np.inf, np.inf], "no record that collapses is weaker"),
        ([0.05, 0.04, 0.03, 0.02, 0.01], "does not rise"),
        ([0.0, 0.01, 0.02, 0.03, 0.04], "zero"),
        ([0.01, np.inf, 0.02, np.inf, np.nan], "fewer than three"),
    ],
)
def test_a_cloud_that_identifies_nothing_says_so(drift, reason):
    cloud = cloud_of(np.array([0.2, 0.4, 0.6, 0.8, 1.0]), np.array(drift))
    assert reason in cloud.fragility(0.02).note
    assert np.isnan(cloud.annual_rate(power_law(1e-4, 3.0), 0.02)[0].value)
