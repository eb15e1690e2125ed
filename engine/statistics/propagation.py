"""Ways to carry uncertain parameters through a model: where to evaluate it, and what to make of the results."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.statistics.distributions import Discrete
from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.sampling import JointDistribution, Sampling
from quakesweep.engine.statistics.sums import Mean, ratio_sums
from quakesweep.kernels.types import Floats, Ints

MOST_POINTS = 2_000_000


class Points(NamedTuple):
    """Where to evaluate a model that has randomness of its own, such as the phases of a motion."""

    values: Floats  #: (point, column of the joint distribution)
    weight: Floats  #: in proportion to the probability that each stands for
    stream: Ints  #: points with the same number share the model's own random numbers

    @classmethod
    def of(cls, values: Floats, weight: Floats | float = 1.0) -> "Points":
        return cls(values, np.broadcast_to(weight, len(values)), np.arange(len(values)))

    def repeated(self, times: int, common: bool) -> "Points":
        """Each point so many times in a row: on the same streams as the others if `common`, or else on its own."""
        stream = np.arange(len(self.values) * times)
        values = self.values.repeat(times, axis=0)
        weight = self.weight.repeat(times) / times
        if common:
            stream %= times
        return Points(values, weight, stream)


def monte_carlo(joint: JointDistribution, seed: int, count: int, sampling: Sampling) -> Points:
    return Points.of(joint.sample(seed, range(count), sampling))


def enumeration(joint: JointDistribution, count: int) -> Points:
    """Every combination of the discrete variables' values and `count` Gauss-Hermite points of the others."""
    for group in joint.groups():
        for name in group:
            marginal = joint.marginals[name]
            if isinstance(marginal, Discrete) and (len(group) > 1 or 0 < marginal.story_correlation < 1):
                raise InputError(f"{name} is discrete and correlated, so it cannot be enumerated; use monte-carlo")
    marginals = list(joint.marginals.values())
    axes = [marginals[owner].points(count) for owner in joint.owner]
    total = math.prod(len(scores) for scores, _ in axes)
    if total > MOST_POINTS:
        raise InputError(
            f"enumeration would need more than {MOST_POINTS:,} combinations; use fewer points, or monte-carlo"
        )
    scores = np.empty((total, joint.width))
    weight = np.ones(total)
    number = np.arange(total)
    for column, (nodes, probabilities) in enumerate(axes):
        number, chosen = np.divmod(number, len(nodes))
        scores[:, column] = nodes[chosen]
        weight *= probabilities[chosen]
    return Points.of(joint.at(scores), weight)


def one_at_a_time(joint: JointDistribution, count: int) -> tuple[Points, Ints]:
    """All variables at their means; then each in turn enumerated, all its stories together (Lai 1980, §5.4).

    Also returns the case of each point: 0 for the means, then 1, 2, ... for the variables.
    """
    mean = joint.moments()[0]
    values = [mean[None]]
    weights = [np.ones(1)]
    for name, marginal in joint.marginals.items():
        scores, probabilities = marginal.points(count)
        rows = np.tile(mean, (len(scores), 1))
        rows[:, joint.columns[name]] = marginal.at(scores)[:, None]
        values.append(rows)
        weights.append(probabilities)
    case = np.repeat(np.arange(len(weights)), [len(each) for each in weights])
    return Points.of(np.concatenate(values), np.concatenate(weights)), case


class FirstOrder:
    """The mean-value first-order second-moment method (Lai 1980, Eqs. 6-3 to 6-6), by central differences."""

    def __init__(self, joint: JointDistribution) -> None:
        mean, deviation = joint.moments()
        low, high = np.reshape([each.extremes() for each in joint.marginals.values()], (-1, 2))[joint.owner].T
        step = np.minimum(deviation / 2, np.minimum(mean - low, high - mean)).clip(0)
        self._deviations_per_step = np.divide(deviation, 2 * step, out=np.zeros_like(step), where=step > 0)
        self._correlation = joint.correlation
        self.points = Points.of(mean + np.vstack([np.zeros_like(mean), np.diag(step), -np.diag(step)]))

    def moments(self, mean: Floats, own_variance: Floats) -> tuple[Floats, Floats]:
        """The output's mean and variance, from the model's mean and own variance at `points`, the first axis."""
        above, below = np.split(mean[1:], 2)
        change = np.einsum("i...,i->i...", above - below, self._deviations_per_step)
        return mean[0], own_variance[0] + np.einsum("i...,ij,j...->...", change, self._correlation, change)


def lognormal_exceedance(mean: Floats, variance: Floats, threshold: Floats | float) -> Floats:
    """Of the lognormal distribution that has these moments."""
    log_variance = np.maximum(np.log1p(variance / mean**2), 1e-24)
    return ndtr((np.log(mean / threshold) - log_variance / 2) / np.sqrt(log_variance))


class Indices(NamedTuple):
    """Shares of an output's variance, by group, and their standard errors."""

    first: Floats  #: explained by the group alone
    total: Floats  #: left if everything else were known
    first_error: Floats
    total_error: Floats


def pick_and_freeze(joint: JointDistribution, seed: int, count: int) -> Points:
    """For each of `count` samples: A, an independent B, and A with each of `joint.groups()` in turn taken from B.

    A last row has the values of A on the stream of B, so the model's own randomness is one more group.
    """
    groups = joint.groups()
    a, b = (joint.sample(seed, range(first, 2 * count, 2), "plain") for first in (0, 1))
    values = np.repeat(a[:, None], len(groups) + 3, axis=1)
    values[:, 1] = b
    for row, group in enumerate(groups, 2):
        columns = np.concatenate([joint.columns[name] for name in group])
        values[:, row, columns] = b[:, columns]
    stream = 2 * np.arange(count)[:, None] + np.r_[0, 1, [0] * len(groups), 1].astype(np.int64)
    return Points(values.reshape(stream.size, joint.width), np.ones(stream.size), stream.ravel())


def index_sums(centred: Floats) -> Floats:
    r"""For Sobol's indices, from the output at the points of `pick_and_freeze`, on (sample, row).

    The output's mean over A and B has been subtracted from it.

    Notes
    -----
    :math:`S_i = E[f_B (f_{AB_i} - f_A)] / V` (Saltelli et al. 2010) and
    :math:`T_i = E[(f_{AB_i} - f_A)^2] / 2V` (Jansen 1999).
    """
    a = centred[:, :1]
    b = centred[:, 1:2]
    mixed = centred[:, 2:]
    terms = np.stack([b * (mixed - a), (mixed - a) ** 2 / 2], axis=1)
    spread = (a**2 + b**2) / 2
    return ratio_sums(terms, spread[:, None])


def variance_indices(sums: Floats) -> Indices:
    """From the `index_sums` of all the samples. An output that never varies has no indices."""
    indices, errors, count = Mean.of(sums)
    with np.errstate(all="ignore"):
        errors = errors * np.sqrt((count - 1) / count)
    return Indices(*indices, *errors)


def output_ranks(output: Floats) -> Frequencies:
    """A summary of the output at the points of `pick_and_freeze`, on (sample, row). It also counts those of A and B."""
    independent = np.broadcast_to(np.arange(output.shape[1]) < 2, output.shape)
    return Frequencies.of(output.ravel(), independent.ravel())


def normal_scores(values: Floats, among: Frequencies) -> Floats:
    """The standard normal values with the same ranks. Ties, infinite ones included, share their mean rank."""
    return ndtri((among.below(values)[0] + among.up_to(values)[0]) / (2 * len(among)))


def centred_scores(output: Floats, ranks: Frequencies) -> Floats:
    """The `normal_scores` of some samples, less their mean over A and B. `ranks` are the `output_ranks` of all."""
    if not len(ranks):
        return output
    centre = np.average(normal_scores(ranks.values, ranks), weights=ranks.sums[1])
    return normal_scores(output, ranks) - centre
