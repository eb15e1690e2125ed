"""The 4-story frames at 1/3 g with the variables of Table 6-1, beside Lai's results and an independent simulation."""

import numpy as np
import pytest

from quakesweep.workflows import run
from tests.lai import building, safety

WAYS = ["enumeration", "monte-carlo", "fosm"]


@pytest.fixture(scope="module")
def results(tmp_path_factory, client):
    propagation = {"random_vibration": WAYS, "time_history": WAYS, "samples": 3000}
    return run(safety("iars-4", "ubc-4", propagation=propagation), tmp_path_factory.mktemp("lai"), client, quiet=True)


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
    for way in WAYS[:2]:
        assert chance(results, "time-history", name, story, ductility, way) == pytest.approx(expected, abs=0.04)


def test_random_vibration_beside_lai(results):
    assert chance(results, "random-vibration", "iars-4", "1", 1) == pytest.approx(0.444, abs=0.08)
    assert chance(results, "random-vibration", "iars-4", "1", 4) == pytest.approx(0.063, abs=0.08)
    # Two are further from his than 0.08, and nearer to simulation: see docs/random-vibration.md.
    for name, story, printed in (("ubc-4", "1", 0.21), ("iars-4", "4", 0.424)):
        ours, simulated = (chance(results, each, name, story, 1) for each in ("random-vibration", "time-history"))
        assert printed < ours < simulated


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
