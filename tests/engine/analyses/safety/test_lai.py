"""The 4-story frames at 1/3 g with the variables of Table 6-1, beside Lai's results and an independent simulation."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from quakesweep.workflows import run
from tests.engine.analyses.random_vibration.test_inelastic import excitation, plain_moments
from tests.lai import EXAMPLE, building, safety

FACTORS = ("duration", "period", "strength", "local_ductility")
WAYS = ["enumeration", "monte-carlo", "fosm"]


@pytest.fixture(scope="module")
def results(tmp_path_factory, client):
    propagation = {"random_vibration": WAYS, "time_history": WAYS, "samples": 3000}
    return run(
        safety("iars-4", "ubc-4", propagation=propagation),
        tmp_path_factory.mktemp("lai"),
        client,
        quiet=True,
        report=False,
    )


def chance(results, method, name, story, ductility, way="enumeration"):
    labels = {"method": method, "propagation": way, "structure": name, "story": story, "ductility": ductility}
    return results["propagation"]["probability"].sel(labels).item()


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("iars-4", [0.967, 0.352, 0.234, 0.191]),
        ("iars-16", [2.935, 1.170, 0.727, 0.533]),
    ],
)
def test_periods_of_tables_b_7_and_b_9(name, periods):
    assert building(name).modes().periods[:4] == pytest.approx(periods, rel=0.004)


def test_periods_of_table_b_8_with_borrowed_masses():
    """The printed shape has unit modal mass with Lai's own masses, which are lost. It so measures the borrowed ones."""
    frame = building("iars-10")
    periods = frame.modes().periods
    assert periods[1:4] == pytest.approx([0.872, 0.545, 0.396], rel=0.004)
    printed_shape = np.array([0.095, 0.196, 0.303, 0.411, 0.524, 0.626, 0.728, 0.809, 0.891, 0.939])
    ours_over_his = frame.floor_mass @ printed_shape**2
    assert ours_over_his == pytest.approx(1, abs=0.01)
    assert periods[0] / np.sqrt(ours_over_his) == pytest.approx(2.322, abs=0.001)


@pytest.mark.parametrize(
    ("name", "story", "ductility", "expected"),
    [("iars-4", "1", 1, 0.57), ("iars-4", "1", 4, 0.11), ("iars-4", "4", 1, 0.58), ("ubc-4", "1", 1, 0.34)],
)
def test_direct_simulation(results, name, story, ductility, expected):
    """The independent program's values have two digits, and ours the sampling error of 3,000 histories."""
    error = np.sqrt(expected * (1 - expected) / 3000)
    for way in WAYS[:2]:
        assert chance(results, "time-history", name, story, ductility, way) == pytest.approx(
            expected, abs=3 * error + 0.005
        )


def plain_enumeration(name, ductility):
    """P(local ductility > each value) by story: plain numpy and scipy, over every combination of Table 6-1."""
    given, usual = EXAMPLE["uncertainty"]["parameters"], building(name)
    omega_g, duration, period, strength, local = (
        list(zip(each["values"], each["probabilities"], strict=True))
        for each in (given["shaking"]["omega_g"], *(given[f"{key}_factor"] for key in FACTORS))
    )
    shakings = [
        (excitation(usual, 1 / 3, omega_g=w, zeta_g=0.32, duration=s * 30 * np.exp(-3.254 * 3**-0.35)), p * q)
        for (w, p), (s, q) in product(omega_g, duration)
    ]
    total = 0.0
    for (t, p), (f, q) in product(period, strength):
        springs = {"type": "bilinear", "yield_force": f * np.array(usual.hysteresis.yield_force)}
        frame = building(name, stiffness=np.array(usual.stiffness) / t**2, hysteresis=springs)
        for shaking, r in shakings:
            mean, deviation = plain_moments(frame, shaking, step=0.05, end=50)
            scale = deviation * np.sqrt(6) / np.pi
            factor, share = np.transpose(local)
            beyond = stats.gumbel_r.sf(np.divide.outer(ductility, factor)[..., None], mean - 0.5772 * scale, scale)
            total += p * q * r * (share @ beyond)
    return total


@pytest.mark.parametrize("name", ["iars-4", "ubc-4"])
def test_random_vibration_is_a_plain_enumeration_of_the_documented_equations(results, name):
    """docs/papers.md sets these beside Lai's printed values."""
    ours = [[chance(results, "random-vibration", name, story, mu) for story in "1234"] for mu in (1, 4)]
    assert np.array(ours) == pytest.approx(plain_enumeration(name, [1, 4]), rel=0.02, abs=0)


@pytest.mark.parametrize("method", ["random-vibration", "time-history"])
def test_enumeration_and_monte_carlo_agree_within_sampling_error(results, method):
    table = results["propagation"].sel({"method": method}).dropna("story", how="all")
    enumerated, sampled = (table.sel(propagation=way) for way in WAYS[:2])
    half_width = np.hypot(
        *((e["probability_high"] - e["probability_low"]).fillna(0) / 2 for e in (enumerated, sampled))
    )
    assert (np.abs(enumerated["probability"] - sampled["probability"]) <= 1.5 * half_width).all()
    assert half_width.max() < 0.035


def test_first_order_is_near_enumeration_at_yield_as_lai_found(results):
    for method in ("random-vibration", "time-history"):
        first_order, enumerated = (chance(results, method, "iars-4", "4", 1, way) for way in ("fosm", "enumeration"))
        assert first_order == pytest.approx(enumerated, abs=0.1)
