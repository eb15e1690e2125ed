import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.statistics import exceedance
from quakesweep.engine.statistics.capacity import Capacities, CapacitySums
from quakesweep.engine.statistics.dispersion import DemandSample
from quakesweep.engine.statistics.fragility import fit_capacities
from quakesweep.engine.statistics.intervals import proportion


def annual_rate(capacities, hazard):
    sums = CapacitySums.of(capacities)
    return exceedance.RateSums.of(capacities, hazard).rate(sums.censored, fit_capacities(sums), hazard)


def summarise(values):
    return DemandSample.of(values).statistics()


def power_law(k0, k, low=0.01, high=10.0):
    levels = np.geomspace(low, high, 25)
    return HazardCurve(levels, k0 * levels**-k)


def closed_form(k0, k, median, beta):
    return k0 * median**-k * np.exp((k * beta) ** 2 / 2)


def lognormal(median, beta, count):
    """Evenly spaced quantiles: a sample without sampling error."""
    return stats.lognorm(beta, scale=median).ppf((np.arange(count) + 0.5) / count)


@given(st.floats(1.5, 6), st.floats(0.005, 30), st.floats(0, 0.9))
def test_risk_on_a_tabulated_power_law_is_the_closed_form(k, median, beta):
    assert power_law(1e-4, k).risk(median, beta).annual_rate == pytest.approx(closed_form(1e-4, k, median, beta), 1e-9)


def test_risk_on_a_bent_curve_and_its_shares_outside_the_table():
    curve = HazardCurve(np.array([0.2, 0.4, 0.5, 0.9]), np.array([1e-2, 3e-3, 3e-3, 2e-4]))
    fragility = stats.norm(np.log(0.5), 0.6).cdf

    def part(low, high):
        x = np.linspace(np.log(low), np.log(high), 200_001)
        return -integrate.trapezoid(fragility(x), curve.rate(np.exp(x)))

    total = part(1e-4, 1e3)
    np.testing.assert_allclose(curve.risk(0.5, 0.6), [total, part(1e-4, 0.2) / total, part(0.9, 1e3) / total], 1e-6)
    capacity = lognormal(0.5, 0.6, 200_000)
    found = annual_rate(Capacities(capacity, capacity), curve)
    np.testing.assert_allclose([found.rate.value, found.below_hazard, found.above_hazard], curve.risk(0.5, 0.6), 2e-3)


@pytest.mark.parametrize("top", [np.inf, 1.2])
def test_the_rate_from_capacities_is_the_closed_form(top):
    capacity = lognormal(1.45, 0.31, 100_000)
    censored = Capacities(np.minimum(capacity, top), np.where(capacity > top, np.inf, capacity))
    rate = annual_rate(censored, power_law(1.1e-4, 4)).rate
    assert rate.value == pytest.approx(closed_form(1.1e-4, 4, 1.45, 0.31), rel=1e-3)
    assert rate.low < rate.value < rate.high


def test_a_threshold_that_no_record_reaches_has_only_an_upper_bound():
    found = annual_rate(Capacities(np.full(20, 2.0), np.full(20, np.inf)), power_law(1e-4, 3))
    assert np.isnan(found.rate.value) and found.censored == 1
    assert found.rate[1:] == pytest.approx((0, 1e-4 / 8))


def test_the_interval_of_a_rate_covers_the_truth():
    rng, truth = np.random.default_rng(3), closed_form(1e-4, 3, 1.0, 0.3)
    rates = [annual_rate(Capacities(c, c), power_law(1e-4, 3)).rate for c in np.exp(rng.normal(0, 0.3, (500, 100)))]
    assert np.mean([rate.low < truth < rate.high for rate in rates]) == pytest.approx(0.95, abs=0.03)


@given(st.integers(8, 400))
def test_percentiles_and_their_intervals_are_scipys(count):
    values = np.random.default_rng(count).lognormal(size=count)
    found = summarise(values)
    assert [found.p16.value, found.median.value, found.p84.value] == pytest.approx(np.percentile(values, [16, 50, 84]))
    assert found.median[1:] == tuple(stats.quantile_test(values, p=0.5).confidence_interval())
    assert found.dispersion.value == pytest.approx(np.log(values).std(ddof=1))


@pytest.mark.parametrize("law", [stats.norm, stats.laplace, stats.expon])
def test_the_interval_of_a_dispersion_covers_the_truth_whatever_the_tails(law):
    found = [summarise(values).dispersion for values in np.exp(law.rvs(size=(500, 1000), random_state=0))]
    assert np.mean([each.low < law.std() < each.high for each in found]) == pytest.approx(0.95, abs=0.03)


def test_collapses_rank_above_everything_and_failures_are_left_out():
    found = summarise(np.array([1, 2, 3, np.inf, np.inf, np.nan]))
    assert (found.median.value, found.p84.value) == (3, np.inf)
    assert np.isnan([found.mean.value, found.dispersion.value]).all()
    values = lognormal(1.0, 0.5, 5000)
    values[-500:] = np.inf
    assert summarise(values).dispersion.value == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_proportions_have_the_exact_interval(hits):
    assert proportion(hits, 40)[1:] == pytest.approx(tuple(stats.binomtest(hits, 40).proportion_ci()))
    assert proportion(hits, 40, unknown=5)[1:] == (proportion(hits, 45).low, proportion(hits + 5, 45).high)
