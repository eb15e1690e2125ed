"""The probable loss, and the scenario expected and upper losses, of ASTM E2026. They count the building alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakesweep.engine.loss.events import Amounts, Events
from quakesweep.engine.loss.percentiles import kept_losses
from quakesweep.engine.statistics.dispersion import RankedWeights
from quakesweep.engine.statistics.intervals import UNKNOWN, Estimate, critical_value
from quakesweep.engine.statistics.sums import Mean, effective_records, ratio_sums
from quakesweep.kernels.types import Floats

RETURN_PERIODS = (50.0, 100.0, 225.0, 475.0, 975.0, 2475.0)
#: The scenario upper loss is not exceeded with this probability.
UPPER_SHARE = 0.9
#: No scenario is given if the response is unknown in more than this share of it.
_MOST_UNKNOWN = 0.05


def building_loss(amounts: Amounts, records: int, value: float) -> Floats:
    """On (record, event), as `kept_losses` gives it."""
    loss = amounts.building
    if loss is None:
        loss = amounts.events.sum(axis=2)
    return kept_losses(loss, records, value)


class LossSums(NamedTuple):
    """A summary of the building's loss in some events. Records that failed are left out of all but `unknown`."""

    ranked: RankedWeights  #: of the losses, or of their negatives if they are ranked from the largest down
    mean: Floats  #: its `ratio_sums`
    records: int
    unknown: float  #: the weight of the events whose response is not known
    weight: float  #: of all the events

    @classmethod
    def of(cls, events: Events, loss: Floats, largest_first: bool = False) -> "LossSums":
        known = ~events.failed
        weight = events.weight[known]
        loss = loss[known]
        mean = ratio_sums((weight * loss).sum(axis=1), weight.sum(axis=1))
        if largest_first:
            ranked = RankedWeights.of(-loss, weight * (loss > 0))
        else:
            ranked = RankedWeights.of(loss, weight)
        unknown = np.maximum(events.weight, 0.0)[events.unknown].sum()
        return cls(ranked, mean, len(loss), float(unknown), float(events.weight.sum()))

    def share_up_to(self, loss: float) -> Mean:
        return Mean.weighted(self.ranked.sums_up_to(loss))

    def rate_from(self, loss: float) -> Mean:
        """Of a summary with the `largest_first`: the mean over the records of the weight with this loss or more."""
        _, weight, squares, *_ = self.ranked.sums_up_to(-loss)
        return Mean.of(np.array([self.records, weight, squares]))

    def loss_at(self, rate: float) -> float:
        """The inverse of `rate_from`."""
        return max(0.0, -self.ranked.reaching(rate * self.records))


class LossEstimates(NamedTuple):
    """From the sums of all the records, and if the method is fitted, those of the fits without each group of them."""

    sums: LossSums
    without: Sequence[LossSums]
    widening: float  #: a factor on every standard error
    collapse: float  #: the building's loss in a collapse, which bounds an interval that the events do not

    def _widened(self, mean: Mean, without: Sequence[Mean]) -> Mean:
        if without:
            mean = Mean.jackknife(mean.value, np.array([one.value for one in without]))
        return mean._replace(error=mean.error * self.widening)

    @property
    def _most(self) -> float:
        return float(np.abs(self.sums.ranked.frequencies.values).max(initial=self.collapse))

    def probable(self, rate: float, unseen: float = 0.0) -> Estimate:
        """The loss that one earthquake reaches or exceeds at this rate.

        Its interval is that of the rate, read back through the curve. `unseen` bounds the rate of what no record shows.
        """
        sums = self.sums
        if not sums.records:
            return UNKNOWN
        loss = sums.loss_at(rate)
        counted = self._widened(sums.rate_from(loss), [one.rate_from(loss) for one in self.without])
        factor = 1.0
        if counted.value > 0:
            factor = float(np.exp(counted.error / counted.value * critical_value(float(counted.units))))
        if np.isnan(factor):
            return Estimate(loss, np.nan, np.nan)
        rarer = rate / factor - sums.unknown / sums.records
        high = self._most
        if rarer > unseen:
            high = sums.loss_at(rarer)
        return Estimate(loss, sums.loss_at(rate * factor), high)

    @property
    def _unknown_share(self) -> float:
        """It is 1 if the scenario has no events."""
        if not (self.sums.weight > 0 and self.sums.ranked.totals[1] > 0):
            return 1.0
        return self.sums.unknown / self.sums.weight

    def expected(self) -> Estimate:
        """The mean. Its interval allows what is not known to have been a collapse."""
        if self._unknown_share > _MOST_UNKNOWN:
            return UNKNOWN
        mean = self._widened(Mean.weighted(self.sums.mean), [Mean.of(one.mean) for one in self.without])
        value, low, high = mean.estimate(positive=True)
        high += self._unknown_share * (self._most - value)
        return Estimate(value, max(low, 0.0), min(high, self._most))

    def upper(self) -> Estimate:
        if self._unknown_share > _MOST_UNKNOWN:
            return UNKNOWN
        ranked = self.sums.ranked
        loss = ranked.quantile(UPPER_SHARE)
        # Many events may have just this loss, so the share has the larger of its errors on either side of it.
        half = 0.0
        for limit in (loss, float(np.nextafter(loss, -np.inf))):
            share = self._widened(self.sums.share_up_to(limit), [one.share_up_to(limit) for one in self.without])
            half = np.maximum(half, share.estimate().high - share.value)
        _, low, _ = ranked.between(UPPER_SHARE, half)
        _, _, high = ranked.between(UPPER_SHARE, half + self._unknown_share)
        return Estimate(loss, low, min(high, self._most))

    def records(self) -> float:
        return float(effective_records(self.sums.mean))
