import numpy as np
import pytest
from scipy import stats

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.statistics import propagation
from quakesweep.engine.statistics.distributions import Discrete, Lognormal, Normal, Uniform
from quakesweep.engine.statistics.sampling import JointDistribution

TABLE = Discrete(values=[1, 2, 5], probabilities=[0.2, 0.5, 0.3])


def test_enumeration_gives_the_moments_of_a_product():
    marginals = {"a": Lognormal(median=1, beta=0.3), "b": Lognormal(median=2, beta=0.4), "c": TABLE}
    points = propagation.enumeration(JointDistribution(marginals, {("a", "b"): 0.6}), 6)
    assert len(points.weight) == 6 * 6 * 3
    exact = 2 * np.exp((0.09 + 0.16 + 2 * 0.6 * 0.12) / 2) * 2.7
    assert points.weight @ points.values.prod(axis=1) == pytest.approx(exact, rel=1e-6)


def test_enumeration_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="discrete and correlated"):
        propagation.enumeration(JointDistribution({"a": TABLE, "b": TABLE}, {("a", "b"): 0.5}), 5)
    with pytest.raises(InputError, match="combinations"):
        propagation.enumeration(JointDistribution({"a": Normal(mean=1, std=0.1, story_correlation=0)}, {}, 100), 5)


def test_first_order_is_exact_for_a_linear_model():
    marginals = {"a": Normal(mean=3, std=0.5), "b": Normal(mean=2, std=0.2), "c": TABLE, "d": Discrete(values=[4])}
    method = propagation.FirstOrder(JointDistribution(marginals, {("a", "b"): -0.5}))
    output = method.points.values @ [2, 3, 1, 1]
    mean, variance = method.moments(output, np.full(len(output), 0.7))
    assert mean == pytest.approx(6 + 6 + 2.7 + 4)
    assert variance == pytest.approx(0.7 + 1 + 0.36 - 2 * 0.5 * 0.6 + (9.7 - 2.7**2), rel=1e-5)


def test_lognormal_exceedance():
    theirs = stats.lognorm(0.6, scale=1.3)
    assert propagation.lognormal_exceedance(theirs.mean(), theirs.var(), 2.0) == pytest.approx(theirs.sf(2))


def test_one_at_a_time_holds_the_others_at_their_means():
    joint = JointDistribution({"a": Normal(mean=3, std=0.5), "c": TABLE}, {})
    points, case = propagation.one_at_a_time(joint, 4)
    assert case.tolist() == [0, 1, 1, 1, 1, 2, 2, 2]
    assert points.values[case != 1, 0] == pytest.approx(3)
    assert points.values[case != 2, 1] == pytest.approx(2.7)
    assert points.values[case == 2, 1].tolist() == [1, 2, 5]


def test_variance_indices_of_the_ishigami_function_with_noise():
    joint = JointDistribution(dict.fromkeys("abc", Uniform(lower=-np.pi, upper=np.pi)), {})
    points = propagation.pick_and_freeze(joint, 0, 20_000)
    a, b, c = points.values.T
    noise = np.random.default_rng(0).normal(0, 2, 40_000)[points.stream]
    output = (np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2 + noise).reshape(-1, 6)
    found = propagation.variance_indices(propagation.index_sums(output - output[:, :2].mean()))
    alone, shared = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0, 4]), 0.01 * np.pi**8 * 8 / 225
    variance = alone.sum() + shared
    assert (np.abs(found.first - alone / variance) < 3 * found.first_error).all()
    assert (np.abs(found.total - (alone + shared * np.array([1, 0, 1, 0])) / variance) < 3 * found.total_error).all()
    assert max(found.first_error.max(), found.total_error.max()) < 0.01


def test_normal_scores_rank_collapses_highest():
    output = np.array([[np.inf, 1.0, 7.0, np.inf]])
    ranks = propagation.output_ranks(output)
    scores = stats.norm.ppf([[0.75, 0.125, 0.375, 0.75]])
    assert propagation.normal_scores(output, ranks) == pytest.approx(scores)
    assert propagation.centred_scores(output, ranks) == pytest.approx(scores - scores[0, :2].mean())
