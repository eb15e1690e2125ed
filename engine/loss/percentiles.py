"""Percentiles of the loss in one earthquake, from a summary that adds up over any number of records."""

import numpy as np

from quakesweep.engine.loss.events import Events
from quakesweep.engine.statistics.frequencies import Frequencies, coarsened
from quakesweep.kernels.types import Floats, Ints

SHARES = {"p10_loss": 0.1, "median_loss": 0.5, "p90_loss": 0.9}
#: The losses of more events than this are `coarsened`.
_EXACT_EVENTS = 400_000
_ROUNDING = 1e-10


def kept_losses(loss: Floats, records: int, value: float) -> Floats:
    """On (record, event). `records` is the number in the whole study, and a loss of just `value` is never moved."""
    if records * loss.shape[1] <= _EXACT_EVENTS:
        return loss
    return coarsened(np.where(np.isclose(loss, value, rtol=_ROUNDING, atol=0), value, loss), [value])


def loss_distributions(events: Events, loss: Floats, level: Ints | int = 0) -> dict[int, Frequencies]:
    """By level, the losses of some events with their weights. `level` is that of each event."""
    used = (events.weight != 0) & ~events.failed[:, None]
    levels = np.broadcast_to(level, used.shape)[used]
    weight = events.weight[used]
    loss = loss[used]
    return {own: Frequencies.of(loss[levels == own], weight[levels == own]) for own in np.unique(levels).tolist()}


def percentiles(losses: Frequencies) -> dict[str, float]:
    """Each is the least loss up to which there is that share of the weight. Some weights may be negative."""
    weight = losses.cumulative[1, -1]
    if not weight > 0:
        return {}
    # A share that is reached just at one loss must not pass on to the next by rounding.
    places = losses.weights_reached.searchsorted(np.array([*SHARES.values()]) * weight * (1 - _ROUNDING))
    return dict(zip(SHARES, losses.values[places].tolist(), strict=True))
