"""Each structure against the first, record by record."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quakesweep.engine.assessment.building import Assessment
from quakesweep.engine.assessment.damage import COLLAPSE, Threshold
from quakesweep.engine.assessment.findings import Findings, by_table
from quakesweep.engine.assessment.method import Asked, Location, Method, Responses, Sums
from quakesweep.engine.assessment.paired_stripes import StripePairs, WeightedPairs
from quakesweep.engine.assessment.rows import shows_collapse
from quakesweep.engine.assessment.tables import demand_units, layouts
from quakesweep.engine.assessment.weighted import WeightedResponses
from quakesweep.engine.base.tables import STRUCTURE, Column, Row, with_interval
from quakesweep.engine.demands import BUILDING, GROUND
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.statistics.intervals import Estimate
from quakesweep.engine.statistics.paired import proportion_difference
from quakesweep.engine.statistics.sums import GROUPS, Mean, MeanSquares
from quakesweep.kernels.types import Floats

#: By group and state, its threshold in the first structure and in the second.
States = dict[tuple[str, str], tuple[Threshold, Threshold]]


def paired_findings(assessments: Mapping[str, Assessment], by_story: bool = True) -> Step[Findings]:
    """The tables `demand_difference` and `damage_difference`."""
    (_, first), *others = assessments.items()
    parts = []
    for name, other in others:
        demands = first.planned.demands, other.planned.demands
        for demand in demands[0].names:
            if demand not in demands[1].names:
                continue
            shared_labels = [BUILDING]
            if by_story:
                shared_labels = min((side.labels(demand) for side in demands), key=len)
            for labels in first.in_tasks(shared_labels):
                sums = first.summed("pairs", _pair_sums, other.method, demand, labels)
                parts.append(Step("pairs-rows", _pair_rows, name, first.method, other.method, demand, sums))
    return Step("pairs", _findings, first.method, *parts)


def _findings(first: Method, *parts: list[tuple[str, Row]]) -> Findings:
    rows = by_table(parts)
    for table in rows.values():
        table.sort(key=lambda row: row["story"] == BUILDING)
    pairs = {"pairs": Column("records whose outcome is known for both")}
    demand = with_interval("median_ratio", "median of the peak over the first structure's")
    demand |= with_interval("mean_difference", "mean of the peak less the first's", demand_units(first))
    demand |= with_interval("share_lower", "share of the records in which the peak is below the first structure's")
    standing = with_interval("standing_ratio", "median of the peak over the first structure's, where both stand")
    standing["standing_pairs"] = Column("records under which both stand")
    damage = with_interval("event_probability", "change in the probability under one record")
    damage |= with_interval("annual_rate", "change in the annual rate", "1/year")
    index = {table: STRUCTURE | own for table, (own, _) in layouts(first).items()}
    shapes = {
        "demand_difference": (index["demand"], demand | pairs | standing),
        "damage_difference": (index["damage_rates"], damage | pairs),
    }
    return Findings(rows, shapes)


def _states(first: Method, second: Method, demand: str, label: str) -> States:
    """Those that both structures have."""
    if not (first.annual or first.per_event):
        return {}

    def own(method: Method) -> dict[tuple[str, str], Threshold]:
        groups = [group for group in method.request.groups if group.demand == demand]
        return {(group.name, state): threshold for group in groups for state, threshold in group.states().items()}

    after = own(second)
    states = {state: (threshold, after[state]) for state, threshold in own(first).items() if state in after}
    if shows_collapse(first, demand, label):
        states["collapse", "collapse"] = (COLLAPSE, COLLAPSE)
    return states


def _pair_sums(first: Method, second: Method, demand: str, labels: Sequence[str], rows: slice) -> Sums:
    sides = []
    for method in (first, second):
        records = method.records(rows)
        columns = records.columns(demand, labels)
        sides.append([method.responses(records, demand, columns[label]) for label in labels])
    return {
        label: _location_sums(one, other, _states(first, second, demand, label))
        for label, one, other in zip(labels, *sides, strict=True)
    }


def _location_sums(one: Responses, other: Responses, states: States) -> Sums:
    method = one.method
    known = ~np.isnan(one.values).all(axis=1) & ~np.isnan(other.values).all(axis=1)
    sums: Sums = {"pairs": int(known.sum()), "stripes": _stripe_pairs(one, other)}
    for side, responses in enumerate((one, other)):
        asked = Asked()
        if method.annual:
            asked = Asked(rates=[thresholds[side] for thresholds in states.values()])
        sums[side, None] = responses.sums(asked)
        if method.fitted and asked.rates:
            for group in _groups(method):
                sums[side, group] = responses.without(group).sums(asked)
    for state, (this, that) in states.items():
        if not method.annual:
            sums[state] = _ChancePairs.of(one.chances(this), other.chances(that))
        elif not method.fitted:
            sums[state] = _RatePairs.of(one, other, this, that)
    return sums


def _stripe_pairs(one: Responses, other: Responses) -> WeightedPairs | dict[int, StripePairs]:
    if one.demand == GROUND:
        return {}
    if isinstance(one, WeightedResponses) and isinstance(other, WeightedResponses):
        if one.values.shape[1] > 1:  # the terms of a corrected estimate are no pairs
            return {}
        return WeightedPairs.of(one, other)
    stripes = zip(one.stripes(), other.stripes(), strict=True)
    return {place: StripePairs.of(before, after, one.method.exact) for place, (before, after) in enumerate(stripes)}


def _groups(method: Method) -> range:
    return range(min(GROUPS, method.demands.count))


def _pair_rows(name: str, first: Method, second: Method, demand: str, sums: Sums) -> list[tuple[str, Row]]:
    rows = []
    for label, own in sums.items():
        key = {"structure": name, "story": label}
        one = first.location(demand, own[0, None])
        other = second.location(demand, own[1, None])
        rows += [("demand_difference", key | {"demand": demand} | row) for row in _demand_rows(one, other, own)]
        for state, (this, that) in _states(first, second, demand, label).items():
            if this == COLLAPSE and not (one.collapses or other.collapses):
                continue
            if not first.annual:
                row = own[state].row(first)
            elif first.fitted:
                row = {"pairs": own["pairs"]} | _fitted_change(one, other, this, that, own).columns("annual_rate")
            else:
                row = {"pairs": own["pairs"]} | own[state].change(one, other, this, that).columns("annual_rate")
            rows.append(("damage_difference", key | {"group": state[0], "damage_state": state[1]} | row))
    return rows


def _demand_rows(one: Location, other: Location, sums: Sums) -> Iterator[Row]:
    levels = one.stripe_levels()
    if isinstance(sums["stripes"], WeightedPairs):
        for level, row in zip(levels, sums["stripes"].rows(), strict=True):
            yield {"level": level} | row
        return
    for place, pairs in sums["stripes"].items():
        if pairs.unpaired:
            continue
        if one.is_sample(pairs.records, pairs.unknown[0]) and other.is_sample(pairs.records, pairs.unknown[1]):
            yield {"level": levels[place]} | pairs.row()
        else:
            yield {"level": levels[place]} | StripePairs(records=pairs.records).row()


class _ChancePairs(NamedTuple):
    """A summary of the chances that a record brings each structure to a state."""

    changes: MeanSquares
    uncertain: int  #: chances that are neither 0 nor 1
    only_first: int
    only_second: int

    @classmethod
    def of(cls, first: Floats, second: Floats) -> "_ChancePairs":
        known = ~np.isnan(first + second)
        one, other = both = np.array([first[known], second[known]])
        uncertain = int(((both != 0) & (both != 1)).sum())
        return cls(MeanSquares.of(other - one), uncertain, int((one > other).sum()), int((other > one).sum()))

    def row(self, method: Method) -> Row:
        pairs = self.changes.count
        change = self.changes.estimate()
        if not self.uncertain:
            change = proportion_difference(self.only_first, self.only_second, pairs)
        lost = 1 - pairs / method.demands.count
        change = Estimate(change.value, change.low * (1 - lost) - lost, change.high * (1 - lost) + lost)
        row: Row = {"pairs": pairs} | change.columns("event_probability")
        if rate := method.request.occurrence_rate:
            row |= change.times(rate).columns("annual_rate")
        return row


class _RatePairs(NamedTuple):
    """A summary of the bounds on the change in each record's term of an annual rate."""

    least: MeanSquares
    most: MeanSquares
    reaching: int  #: records that are known to reach the state, in either structure

    @classmethod
    def of(cls, first: Responses, second: Responses, this: Threshold, that: Threshold) -> "_RatePairs":
        one = first.rate_bounds(this)
        other = second.rate_bounds(that)
        reaching = int(np.count_nonzero([one.least, other.least]))
        return cls(MeanSquares.of(other.least - one.most), MeanSquares.of(other.most - one.least), reaching)

    def change(self, first: Location, second: Location, this: Threshold, that: Threshold) -> Estimate:
        """It is that between the structures' own tables. Its interval allows for censored records."""
        one = first.rate(this)
        other = second.rate(that)
        if not self.reaching:  # only bounds are known
            return Estimate(np.nan, -one.estimate.high, other.estimate.high)
        assert one.mean is not None and other.mean is not None
        return Estimate(other.mean - one.mean, self.least.estimate().low, self.most.estimate().high)


def _fitted_change(first: Location, second: Location, this: Threshold, that: Threshold, sums: Sums) -> Estimate:
    """The change between two rates that come from fits, with the interval of a jackknife."""
    one = first.rate(this).estimate
    other = second.rate(that).estimate
    without = []
    for group in _groups(first.method):
        before = first.method.location(first.demand, sums[0, group]).rate(this)
        after = second.method.location(first.demand, sums[1, group]).rate(that)
        without.append(after.estimate.value - before.estimate.value)
    change = Mean.jackknife(other.value - one.value, np.array(without)).estimate()
    if not np.isnan(change.low):
        return change
    # A fit needs every record, so the two are taken as independent.
    down = np.hypot(other.value - other.low, one.high - one.value)
    up = np.hypot(other.high - other.value, one.value - one.low)
    return Estimate(change.value, change.value - down, change.value + up)
