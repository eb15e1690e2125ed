"""Sums of loss over some records. They add up over any number of records, so none need be kept."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.loss.events import FATES, Amounts, Events, Outcome
from quakesweep.engine.statistics.sums import GROUPS, Bounded, power_sums, ratio_sums
from quakesweep.kernels.types import Floats, Ints

#: The routes: from each event's demands; through the fitted curves; and a structure's loss less the first's.
RESPONSE = "response"
FRAGILITY = "fragility"
PAIRED = "paired"
#: The cost of an event is binned logarithmically, down from that of a collapse.
_BINS = 480
_BINS_A_DECADE = 60
#: Arrays by name. A story axis ends with the whole building.
Tally = dict[str, Floats]


def with_total(by_story: Floats) -> Floats:
    return np.concatenate([by_story, by_story.sum(axis=-1, keepdims=True)], axis=-1)


def record_losses(events: Events, loss: Floats, most: Floats) -> Bounded:
    """On (record, story), and NaN for a record that failed. `loss` is on (record, event, story), with the total."""
    own = np.einsum("re,res->rs", events.weight, loss)
    least = largest = own
    if events.unknown.any():
        doubt = np.maximum(with_total(most) - loss, 0.0)
        weight = events.weight * events.unknown
        least, largest = (own + np.einsum("re,res->rs", side(weight, 0.0), doubt) for side in (np.minimum, np.maximum))
    return Bounded(np.where(events.failed[:, None], np.nan, own), least, largest)


def bounded_sums(losses: Bounded) -> Tally:
    known = losses._replace(value=losses.value[np.isfinite(losses.value[:, -1])])
    return {name: power_sums(values) for name, values in known._asdict().items()}


def loss_change(first: Bounded, second: Bounded) -> Bounded:
    """In the stories that both structures have, and in the whole building."""
    shared = [*range(min(first.value.shape[1], second.value.shape[1]) - 1), -1]
    one, other = (Bounded(*(terms[:, shared] for terms in side)) for side in (first, second))
    return other.less(one)


def tally(events: Events, amounts: Amounts, outcome: Outcome, points: Floats) -> tuple[Tally, Bounded]:
    """The sums of these amounts, and each record's own loss. `points` are those of the exceedance curves."""
    loss = with_total(amounts.events)
    known = ~events.failed
    own = record_losses(events, loss, outcome.most)
    weight = events.weight[known]
    loss = loss[known]
    group = events.records[known] % GROUPS
    sums = bounded_sums(own) | {
        "components": power_sums(with_total(amounts.parts[known])),
        "exceedance": np.stack([_exceedance(one, weight, points) for one in np.moveaxis(loss, 2, 0)], 1),
        "severity": _severity(loss[..., -1], weight, group, outcome.top),
        "records": np.bincount(group, minlength=GROUPS).astype(float),
    }
    if amounts.fates is not None:
        sums["causes"] = power_sums(np.einsum("re,rec->rc", weight, _by_fate(loss[..., -1], amounts.fates[known])))
    return sums, own


def level_tally(events: Events, amounts: Amounts, level: Ints, levels: int) -> Tally:
    """The sums on (level, ...), whose means are weighted ones. `level` is that of each event."""
    known = ~events.failed
    weight = events.weight[known]
    loss = with_total(amounts.events)[known]
    level = np.broadcast_to(level, events.weight.shape)[known]
    ratios = partial(_level_ratios, weight, level, levels)
    if (level == level[:, :1]).all():
        ratios = partial(_record_ratios, weight, level[:, 0], levels)
    sums = {"vulnerability": ratios(loss), "level_square": ratios(loss[..., -1:] ** 2)}
    if amounts.fates is not None:
        sums["level_causes"] = ratios(_by_fate(loss[..., -1], amounts.fates[known]))
    return sums


def _level_ratios(weight: Floats, level: Ints, levels: int, values: Floats) -> Floats:
    """The `ratio_sums`, on (level, column), of values on (record, event, column)."""
    cell = (level + levels * np.arange(len(weight))[:, None]).ravel()

    def by_level(terms: Floats) -> Floats:
        return np.bincount(cell, terms.ravel(), len(weight) * levels).astype(float).reshape(len(weight), levels)

    weighted = np.stack([by_level(weight * column) for column in np.moveaxis(values, 2, 0)], axis=2)
    return ratio_sums(weighted, by_level(weight)[..., None])


def _record_ratios(weight: Floats, level: Ints, levels: int, values: Floats) -> Floats:
    """The same, with less work, where all the events of a record are at its one level."""
    weighted = np.einsum("re,rec->rc", weight, values)
    whole = weight.sum(axis=1, keepdims=True)
    return np.stack([ratio_sums(weighted[level == own], whole[level == own]) for own in range(levels)], axis=1)


def _by_fate(loss: Floats, fates: NDArray[np.int8]) -> Floats:
    """On a new last axis: whether it is each of `FATES`, and then the loss if it is."""
    chosen = fates[..., None] == np.arange(len(FATES))
    return np.concatenate([chosen, chosen * loss[..., None]], axis=-1)


def _exceedance(loss: Floats, weight: Floats, costs: Floats) -> Floats:
    """The power sums of each record's weight at or above each cost."""
    bins = len(costs) + 1
    records = len(loss)
    passed = np.searchsorted(costs * (1 - 1e-12), loss, side="right")
    if loss.shape[1] == 1:  # a record's weight then counts whole, or not at all
        sums = (np.bincount(passed.ravel(), power.ravel(), bins)[:0:-1].cumsum()[::-1] for power in (weight, weight**2))
        return np.array([np.full(bins - 1, records), *sums], float)
    cell = (passed + bins * np.arange(records)[:, None]).ravel()
    rates = np.bincount(cell, weight.ravel(), records * bins).astype(float).reshape(records, bins)
    return power_sums(rates[:, :0:-1].cumsum(axis=1)[:, ::-1])


def _severity(loss: Floats, weight: Floats, group: Ints, top: float) -> Floats:
    """The weight, and the weighted cost, of the events that cost anything, on (group, 2, bin)."""
    record, event = np.nonzero(loss > 0)
    cost = loss[record, event]
    rate = weight[record, event]
    depth = np.clip(_BINS_A_DECADE * (np.log10(top) - np.log10(cost)), 0, _BINS - 1).astype(int)
    sums = [np.bincount(group[record] * _BINS + depth, values, GROUPS * _BINS) for values in (rate, rate * cost)]
    return np.array(sums, float).reshape(2, GROUPS, _BINS).swapaxes(0, 1)


def severities(severity: Floats, top: float) -> tuple[Floats, Floats]:
    """Costs and their rates, from one group's worth of a tally's ``severity``.

    Negative weights can leave a bin with a negative rate. It is then taken from the next cheaper bins.
    """
    rates, weighted = severity
    with np.errstate(invalid="ignore", divide="ignore"):
        costs = weighted / rates
    if (rates < 0).any():
        costs = top * 10 ** -((np.arange(_BINS) + 0.5) / _BINS_A_DECADE)
        costs[0] = top
        rates = np.diff(np.maximum.accumulate(np.maximum(rates.cumsum(), 0.0)), prepend=0.0)
    return costs[rates > 0], rates[rates > 0]
