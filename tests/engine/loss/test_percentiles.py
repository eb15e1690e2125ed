"""Percentiles of the loss, from merged summaries, against numpy."""

import functools

import numpy as np
import pytest

from quakesweep.engine.loss.events import Events
from quakesweep.engine.loss.percentiles import SHARES, kept_losses, loss_distributions, percentiles
from quakesweep.engine.statistics.sums import merge

REPLACEMENT = 3.3e6


def merged(loss, weight, level, records):
    parts = []
    for rows in np.array_split(np.arange(len(loss)), 7):
        events = Events.of(rows, {"drift_ratio": loss[rows, :, None]})._replace(weight=weight[rows], failed=rows == 3)
        parts.append(loss_distributions(events, kept_losses(loss[rows], records, REPLACEMENT), level))
    return functools.reduce(merge, parts)


@pytest.mark.parametrize(("records", "tolerance"), [(100_000, 0.0), (10**9, 5e-4)])
def test_they_are_exact_for_100000_records_and_near_beyond(records, tolerance):
    random = np.random.default_rng(0)
    loss = np.minimum(random.lognormal([9, 9, 14.5, 14.5], 1.0, (3000, 4)), REPLACEMENT * (1 + 1e-15))
    weight = random.uniform(0, 1, loss.shape)
    by_level = merged(loss, weight, np.array([0, 0, 1, 1]), records)
    weight[3] = 0.0  # it failed
    for level, columns in enumerate((slice(0, 2), slice(2, 4))):
        expected = np.quantile(loss[:, columns], [*SHARES.values()], weights=weight[:, columns], method="inverted_cdf")
        np.testing.assert_allclose([*percentiles(by_level[level]).values()], expected, tolerance)
    assert percentiles(by_level[1])["p90_loss"] == pytest.approx(REPLACEMENT, rel=1e-14)


def test_a_share_that_one_loss_just_reaches_stays_with_it():
    loss = np.array([1.0, 2, 3, 99, 4, 5, 6, 7, 8, 9, 10])[:, None]
    (losses,) = merged(loss, np.full(loss.shape, 0.7), 0, 11).values()
    assert percentiles(losses) == {"p10_loss": 1, "median_loss": 5, "p90_loss": 9}
