"""Local ductility as either solver gives it, and what its weighted samples say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakesweep.engine.analyses.random_vibration.inelastic import Gumbel
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.statistics.intervals import proportion_bounds
from quakesweep.engine.statistics.propagation import FirstOrder, lognormal_exceedance
from quakesweep.kernels.jit import Floats, Ints


class Ductilities(NamedTuple):
    """On (sample, structure, level, story). A last story is the whole building's maximum, NaN for random vibration."""

    mean: Floats  #: of a response history, its peak: infinite after a collapse
    deviation: Floats  #: zero for a response history
    weight: Floats  #: with one story; zero for an analysis that did not converge

    @classmethod
    def of(cls, ductility: Floats, status: Ints, weight: Floats, local_factor: Floats) -> "Ductilities":
        """From an `Experiment`'s stored rows; `local_factor` is on (sample, 1 or story)."""
        factor = local_factor[:, None, None]
        outcome = status[..., None]
        weight = np.where(outcome == Status.NOT_CONVERGED, 0.0, weight[:, None, None, None])
        if ductility.ndim == 5:  # random vibration gives two moments
            mean = _with_last(ductility[..., 0] * factor, np.nan)
            deviation = _with_last(ductility[..., 1] * factor, np.nan)
            return cls(mean, deviation, weight)
        without_result = np.where(outcome == Status.COLLAPSED, np.inf, 0.0)
        peak = np.where(outcome == Status.OK, ductility * factor, without_result)
        peak = _with_last(peak, np.fmax.reduce(peak, axis=-1, keepdims=True))
        return cls(peak, np.zeros_like(peak), weight)

    def select(self, samples: slice | Ints) -> "Ductilities":
        return Ductilities(*(each[samples] for each in self))

    def exceedance(self, threshold: float) -> Floats:
        if self.deviation.any():
            with np.errstate(over="ignore"):
                return Gumbel(self.mean, self.deviation).exceedance(threshold)
        return (self.mean > threshold).astype(float)

    def moment_sums(self) -> Floats:
        """On a new first axis, the sums of the weight, and of the weighted ductility and its square."""
        weights = np.broadcast_to(self.weight, self.mean.shape)
        values = np.where(np.isinf(self.mean), np.nan, self.mean)
        terms = (weights, weights * values, weights * (values**2 + self.deviation**2))
        return np.array([term.sum(axis=0) for term in terms])


def mean_and_variance(sums: Floats) -> tuple[Floats, Floats]:
    """From `Ductilities.moment_sums`. They are NaN where a sample collapsed."""
    weight, first, second = sums
    with np.errstate(invalid="ignore"):  # none converged
        mean = first / weight
        return mean, np.maximum(second / weight - mean**2, 0.0)


def _with_last(values: Floats, last: Floats | float) -> Floats:
    return np.concatenate([values, np.broadcast_to(last, (*values.shape[:-1], 1))], axis=-1)


class ExceedanceSums(NamedTuple):
    """A summary of samples, on (structure, level, story, threshold)."""

    exceeding: Floats  #: the weight that exceeds the threshold
    weight: Floats
    squares: Floats  #: of the weights

    @classmethod
    def of(cls, demands: Ductilities, thresholds: Sequence[float]) -> "ExceedanceSums":
        by_threshold = [(demands.weight * demands.exceedance(threshold)).sum(axis=0) for threshold in thresholds]
        weight = demands.weight[..., None]
        return cls(np.stack(by_threshold, axis=-1), weight.sum(axis=0), (weight**2).sum(axis=0))

    def probabilities(self) -> Floats:
        """Eq. 5-5 and the ends of its 95 % interval, on a new first axis.

        The interval is that of a proportion in (Σw)²/Σw² independent trials. That errs on the wide side for stratified
        samples, and for random vibration, which averages probabilities and not outcomes.
        """
        with np.errstate(invalid="ignore"):  # none converged
            probability = np.minimum(self.exceeding / self.weight, 1.0)
            trials = self.weight**2 / self.squares
        low, high = proportion_bounds(probability * trials, trials)
        return np.where(np.isnan(probability), np.nan, [probability, low, high])


def first_order_exceedance(sums: Sequence[Floats], method: FirstOrder, thresholds: Sequence[float]) -> Floats:
    """From the lognormal with the first-order moments (§6.2), on (structure, level, story, threshold).

    `sums` are the `Ductilities.moment_sums` at each of the method's points.
    """
    mean, variance = method.moments(*mean_and_variance(np.stack(sums, axis=1)))
    return lognormal_exceedance(mean[..., None], variance[..., None], np.array(thresholds))
