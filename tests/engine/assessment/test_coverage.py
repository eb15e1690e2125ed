"""How often the 95 % intervals hold the truth, over seeded repetitions of a study."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from quakesweep.engine.assessment.damage import Threshold
from quakesweep.engine.assessment.stripes import side_by_side
from quakesweep.engine.statistics.weighted_stripes import Striping, WeightedDemandSums
from tests.engine.assessment import truth
from tests.engine.assessment.truth import SIGMA, demands, method


def story_1(chosen, threshold=0.012):
    return truth.location(chosen, "1", Threshold(threshold))


def covered(estimates, exact):
    return np.mean([low <= exact <= high for _, low, high in estimates])


def test_weighted_rates_and_fragility():
    random, rates, fits = np.random.default_rng(0), [], []
    for _ in range(1000):
        x, weight = truth.sampled(1000, random)
        location = story_1(method("weighted", demands(x, random.standard_normal(x.shape), weight=weight)))
        rates.append(location.rate(Threshold(0.012)).estimate)
        fits.append(location.fit(0.012))
    found = [covered(rates, truth.rate(0.012)), covered([fit.median for fit in fits], 1.2)]
    assert [*found, covered([fit.beta for fit in fits], SIGMA)] == pytest.approx([0.95] * 3, abs=0.02)


def test_weighted_percentiles_means_and_dispersions():
    """The sample is drawn from a wider law than the one that its weights describe."""
    z = 1.4 * np.random.default_rng(1).standard_normal((1000, 400, 1)) + 0.3
    weights = stats.norm.pdf(z) / stats.norm.pdf(z, 0.3, 1.4)
    samples = Striping(np.repeat(np.arange(1000), 400), 1000)
    estimates = WeightedDemandSums.of(np.exp(0.4 * z).reshape(-1, 1), weights.reshape(-1, 1), samples).statistics()
    exact = [np.exp(0.4 * stats.norm.ppf(0.16)), 1.0, np.exp(0.4 * stats.norm.ppf(0.84)), 0.4, np.exp(0.08)]
    shares = [covered(column, value) for column, value in zip(estimates.swapaxes(0, 1), exact, strict=True)]
    assert shares == pytest.approx([0.95] * 5, abs=0.02)


@pytest.mark.parametrize("shared", [False, True])
def test_stripes_whose_structures_are_the_same_in_each(shared):
    """Most of the variance is the structure's. A fit that is told so covers; one that is not told does not."""
    random, levels, fits, rates = np.random.default_rng(2), np.geomspace(0.6, 2.4, 6), [], []
    for _ in range(600):
        epsilon = 0.8 * random.standard_normal((40, 1)) + 0.6 * random.standard_normal((6, 40, 1))
        found = side_by_side(
            [demands(np.full((40, 1), x), one, levels=(x,)) for x, one in zip(levels, epsilon, strict=True)]
        )
        location = story_1(replace(method("stripes", found), shared=shared))
        fits.append(location.fit(0.012).median)
        rates.append(location.rate(Threshold(0.012)).estimate)
    shares = [covered(fits, 1.2), covered(rates, truth.rate(0.012))]
    assert shares == pytest.approx([0.95] * 2, abs=0.025) if shared else max(shares) < 0.91


@pytest.mark.parametrize("threshold", [2e-5, 0.004])
def test_a_clouds_rate_far_below_its_records(threshold):
    random, rates = np.random.default_rng(3), []
    for _ in range(150):
        x = np.exp(random.normal(-0.5, 0.6, (60, 1)))
        location = story_1(method("cloud", demands(x, random.standard_normal(x.shape))), threshold)
        rates.append(location.rate(Threshold(threshold)).estimate)
    assert covered(rates, truth.rate(threshold)) == pytest.approx(0.95, abs=0.04)


def test_a_cloud_that_bends_says_so_and_widens_its_interval():
    """Above 0.5 the building yields, and its drift grows faster and scatters more. Below, the closed form holds."""
    random = np.random.default_rng(4)
    x = np.exp(random.uniform(np.log(0.03), np.log(3), (400, 1)))
    beyond = np.maximum(np.log(x / 0.5), 0)
    epsilon = random.standard_normal(x.shape) * (1 + beyond) + 2.5 * beyond
    location, exact = story_1(method("cloud", demands(x, epsilon)), 0.003), truth.rate(0.003)
    rate, line_alone = location.rate(Threshold(0.003)), location.cloud.annual_rate(truth.HAZARD, 0.003)[0]
    assert rate.shares["bent"] and (covered([line_alone], exact), covered([rate.estimate], exact)) == (0, 1)
