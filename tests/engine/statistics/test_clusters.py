"""Summaries that treat a record's several analyses as one unit, against sums over the records themselves."""

import numpy as np
import pytest

from quakesweep.engine.statistics.dispersion import RankedWeights
from quakesweep.engine.statistics.fragility import Bands, BandSums, StripeSums
from quakesweep.engine.statistics.sums import Extent, merge, ratio_sums
from quakesweep.engine.statistics.weighted_stripes import RankedStripes, Striping, WeightedDemandSums


def test_the_sums_below_a_value_are_those_of_each_records_own_share():
    random = np.random.default_rng(0)
    values = random.integers(0, 9, (50, 4)).astype(float)
    weight = random.normal(1, 1, values.shape)
    ranked = merge(RankedWeights.of(values[:20], weight[:20]), RankedWeights.of(values[20:], weight[20:]))
    for limit in (0, 3.5, 8):
        plain = ratio_sums((weight * (values <= limit)).sum(axis=1), weight.sum(axis=1))
        assert ranked.sums_up_to(limit) == pytest.approx(plain)


def test_bands_give_the_fit_and_the_intervals_of_stripes_with_the_same_records():
    random = np.random.default_rng(1)
    levels = np.geomspace(0.3, 3, 6)
    outcomes = (levels > np.exp(random.normal(0, 0.5, (80, 1)) + random.normal(0, 0.2, (80, 6)))).astype(float)
    outcomes[3, 2] = np.nan
    bands = Bands.of(np.tile(levels, (80, 1)), Extent.of(levels))
    scattered = BandSums.of(bands, outcomes, np.ones(outcomes.shape)).fit()
    stripes = StripeSums.of(outcomes).fit(levels)
    assert [*scattered.median, *scattered.beta] == pytest.approx([*stripes.median, *stripes.beta])


def test_analyses_that_share_their_records_intensity_need_only_three_diagonals():
    random = np.random.default_rng(2)
    intensity = np.exp(random.uniform(-1, 1, 300))
    outcomes = (intensity[:, None] > np.exp(random.normal(0, 0.4, (300, 3)))).astype(float)
    weight = random.uniform(-0.2, 1, outcomes.shape)
    extent = Extent.of(intensity)
    short = BandSums.of(Bands.of(intensity, extent), outcomes, weight).fit()
    full = BandSums.of(Bands.of(np.tile(intensity[:, None], 3), extent), outcomes, weight).fit()
    assert [*short.median, *short.beta] == pytest.approx([*full.median, *full.beta])


def test_stripes_that_are_summed_together_have_the_statistics_of_each_alone():
    """There are ties, unknown values, negative weights and a stripe with no record."""
    random = np.random.default_rng(2)
    values = np.exp(random.normal(0, 0.5, (300, 2))).round(1)
    values[::17, 0] = np.nan
    weight = random.normal(1, 0.7, values.shape)
    stripe = random.choice([0, 1, 3], len(values))
    halves = (slice(120), slice(120, None))
    parts = [WeightedDemandSums.of(values[rows], weight[rows], Striping(stripe[rows], 4)) for rows in halves]
    estimates = merge(*parts).statistics()
    assert np.isnan(estimates[2]).all()
    for own in (0, 1, 3):
        alone = RankedWeights.of(values[stripe == own], weight[stripe == own])
        np.testing.assert_array_equal(estimates[own, :3], [alone.percentile(share) for share in (0.16, 0.5, 0.84)])
        used = (stripe == own)[:, None] & ~np.isnan(values)
        variance = np.average(np.log(values[used]) ** 2, weights=weight[used])
        variance -= np.average(np.log(values[used]), weights=weight[used]) ** 2
        assert estimates[own, 3:, 0] == pytest.approx([variance**0.5, np.average(values[used], weights=weight[used])])


def test_a_percentile_that_is_the_largest_value_has_no_upper_bound():
    """The error of its share is zero but for rounding, which must not decide the interval."""
    weight = np.random.default_rng(3).uniform(1, 1.2, (300, 1))
    values = np.tile([[1.0], [2.0], [3.0]], (100, 1))
    estimates = RankedStripes.of(values, weight, Striping(np.arange(300) // 3, 100)).percentiles([0.84])
    assert (estimates == [3.0, 2.0, np.inf]).all()
    alone = {RankedWeights.of(values[:3], own).percentile(0.84) for own in np.split(weight, 100)}
    assert alone == {(3.0, 2.0, np.inf)}
