"""Two structures' demands at each level, record by record."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quakesweep.engine.assessment.weighted import WeightedResponses
from quakesweep.engine.base.tables import Row
from quakesweep.engine.statistics.dispersion import percentile
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.intervals import UNKNOWN, Estimate, proportion
from quakesweep.engine.statistics.paired import peak_ratios, weighted_share
from quakesweep.engine.statistics.sums import Mean, MeanSquares
from quakesweep.engine.statistics.weighted_stripes import RankedStripes
from quakesweep.kernels.types import Floats


class StripePairs(NamedTuple):
    """A summary of the demands at one level, whose records have equal weights."""

    unpaired: bool = False  #: whether the structures have different records there
    records: int = 0
    unknown: Floats = np.zeros(2)  #: in each structure
    pairs: int = 0
    collapsed: int = 0  #: pairs with a collapse
    ratios: Frequencies | None = None  #: with a collapse ranked above every peak
    standing_ratios: Frequencies | None = None  #: of the pairs with no collapse
    differences: MeanSquares | None = None
    lower: int = 0  #: the pairs in which the second has less. Here a collapse counts as more than any peak

    @classmethod
    def of(cls, before: Floats, after: Floats, exact: bool) -> "StripePairs":
        if before.shape != after.shape:
            return cls(unpaired=True)
        unknown = np.isnan([before, after])
        known = ~unknown.any(axis=0)
        one = before[known]
        other = after[known]
        standing = np.isfinite(one) & np.isfinite(other)
        ratios = peak_ratios(one, other)
        return cls(
            records=len(before),
            unknown=unknown.sum(axis=1),
            pairs=len(one),
            collapsed=int((~standing).sum()),
            ratios=Frequencies.of(ratios, exact=exact),
            standing_ratios=Frequencies.of(ratios[standing], exact=exact),
            differences=MeanSquares.of(other[standing] - one[standing]),
            lower=int((other < one).sum()),
        )

    def row(self) -> Row:
        difference = UNKNOWN
        if self.differences and self.pairs and not self.collapsed:
            difference = self.differences.estimate()
        lower = proportion(self.lower, self.pairs, self.records - self.pairs)
        return _row(self.pairs, self.collapsed, _median(self.ratios), _median(self.standing_ratios), difference, lower)


def _median(ratios: Frequencies | None) -> Estimate:
    if not ratios:
        return UNKNOWN
    return percentile(ratios, 0.5)


class WeightedPairs(NamedTuple):
    """The same of weighted records, at all the levels."""

    counts: Floats  #: by level: the records, the pairs, and the pairs with a collapse
    ratios: RankedStripes
    standing_ratios: RankedStripes
    differences: Floats  #: their `ratio_sums`, by level
    lower: Floats  #: the weight of the pairs in which the second has less, by level

    @classmethod
    def of(cls, before: WeightedResponses, after: WeightedResponses) -> "WeightedPairs":
        """Each record has one analysis."""
        records, weights, striping = before.records.in_stripes
        one = before.values[records]
        other = after.values[records]
        known = ~np.isnan(one + other)
        standing = np.isfinite(one + other)
        ratios = peak_ratios(one, other)
        weight = (weights * standing)[:, 0]
        weighted = weight * np.subtract(other, one, out=np.zeros(one.shape), where=standing)[:, 0]
        return cls(
            counts=striping.totals([np.ones(len(one)), known[:, 0], (known & ~standing)[:, 0]]),
            ratios=RankedStripes.of(ratios, weights, striping, before.method.exact),
            standing_ratios=RankedStripes.of(ratios, weights * standing, striping, before.method.exact),
            differences=striping.totals([weight != 0, weighted, weighted**2, weighted * weight, weight, weight**2]),
            lower=striping.totals((weights * (other < one)).T)[0],
        )

    def rows(self) -> Iterator[Row]:
        """One for each level."""
        medians = np.hstack([self.ratios.percentiles([0.5]), self.standing_ratios.percentiles([0.5])]).tolist()
        shares = weighted_share(self.lower, *self.ratios.totals[1:]).tolist()
        for level, (records, pairs, collapsed) in enumerate(self.counts.T.astype(int).tolist()):
            difference = UNKNOWN
            if pairs and not collapsed:
                difference = Mean.weighted(self.differences[:, level]).estimate()
            lower = Estimate(*shares[level])
            if not pairs:
                lower = proportion(0, 0, records)
            ratio, standing_ratio = medians[level]
            yield _row(pairs, collapsed, Estimate(*ratio), Estimate(*standing_ratio), difference, lower)


def _row(pairs: int, collapsed: int, ratio: Estimate, standing: Estimate, difference: Estimate, lower: Estimate) -> Row:
    row: Row = {"pairs": pairs, "standing_pairs": pairs - collapsed}
    row |= ratio.columns("median_ratio") | standing.columns("standing_ratio")
    return row | difference.columns("mean_difference") | lower.columns("share_lower")
