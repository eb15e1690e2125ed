"""The printed values of Yang (2009)."""

import numpy as np
import pytest

from quakesweep.engine.loss.costs import StoryFragility, total
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.workflows import load_study, run
from tests.buildings import MOMENT_FRAME
from tests.studies import ensemble

pytestmark = pytest.mark.usefixtures("no_report")
ELASTIC = MOMENT_FRAME | {"hysteresis": None, "p_delta": False}
PRINTED_DAMPING = {"type": "rayleigh", "mass_coefficient": 2.9279, "stiffness_coefficient": 0.0009}
LOSS = {
    "preset": "yang-2009",
    "floor_area": 8775,
    "cost_per_area": 142.55,
    "daily_rent_per_area": 0.03,
    "disruption_per_area": 1.06,
    "unoccupied": [8],
}
MODEL = {"type": "shear", "units": "lb-in", "damping": {"type": "rayleigh", "ratio": 0.05}}


def small_model(stories):
    return MODEL | {"mass": [0.0283] * stories, "height": [14.5] * stories, "stiffness": [18.579] * stories}


def stationary(count, dt, duration, variance, kappa, cutoff):
    spectrum = {"type": "markov", "variance": variance, "kappa": kappa, "cutoff": cutoff}
    return {"type": "synthetic", "count": count, "dt": dt, "duration": duration, "spectrum": spectrum}


def test_the_three_story_model():
    model = ShearBuilding(**small_model(3))
    modes = model.modes()
    assert modes.omega == pytest.approx([11.4030, 31.9505, 46.1698], abs=1e-4)
    assert np.ravel(model.damping.coefficients(modes)) == pytest.approx([0.8404, 0.0023], abs=5e-5)
    assert np.abs(modes.participation) / np.sqrt(0.0283) == pytest.approx([1.656, 0.474, 0.182], abs=5e-4)


def test_the_printed_damping_is_five_percent_in_the_last_two_modes():
    ratios = ShearBuilding(**ELASTIC | {"damping": PRINTED_DAMPING}).damping_ratios()
    assert ratios[[0, 6, 7]] == pytest.approx([0.24, 0.05, 0.05], abs=0.002)
    building = ShearBuilding(**ELASTIC)
    assert np.ravel(building.damping.coefficients(building.modes())) == pytest.approx([0.45574, 0.0042058], rel=2e-5)


def test_the_oscillators_mean_peak_and_failure_probability(tmp_path, client):
    """The cut-off is above the Nyquist frequency, so this also checks the aliasing against his own sum."""
    count, motions = 4000, stationary(4000, 0.02, 53.74, 0.0145, 17.02, 250.0)
    study = ensemble(structure=small_model(1), motions=motions, damage=[], exceedance={"drift_ratio": [0.5 / 14.5]})
    study["analysis"] = {"dt": 0.02, "integrator": "linear-acceleration"}
    results = run(study, tmp_path, client, quiet=True, report=False)
    peaks = results.responses["drift_ratio"].values * 14.5
    chance = results["exceedance"]["event_probability"].sel(demand="drift_ratio", story="1", threshold=0.5 / 14.5)
    error = 3 * np.sqrt(1 / count + 1 / 10_000)  # three standard errors of our sample and Yang's together
    assert peaks.mean() == pytest.approx(0.5524, abs=error * peaks.std())
    assert float(chance) == pytest.approx(0.8155, abs=error * np.sqrt(0.8155 * 0.1845))


def slight(damping, count, out, client):
    study = ensemble(workflow="ida", structure=ELASTIC | {"damping": damping}, damage=[], loss=LOSS)
    study["motions"] = stationary(count, 0.01, 60.0, 0.0201, 39.6, 500.0)
    study["intensity"] = {"measure": "pga", "levels": [0.5]}
    return (
        run(study, out, client, quiet=True, report=False)["fragility"].sel(damage_state="slight").drop_sel(story="max")
    )


def test_table_3_7_with_the_printed_damping(tmp_path, client):
    fits = slight(PRINTED_DAMPING, 2000, tmp_path, client)
    printed = {
        "structural": (
            [3.0095, 3.1179, 3.4652, 3.3899, 3.8806, 4.6847, 5.6536, 13.2639],
            [0.1411, 0.1408, 0.1356, 0.1348, 0.1385, 0.1458, 0.1561, 0.1609],
        ),
        "drift-sensitive": (
            [4.0555, 4.1875, 4.6013, 4.4806, 5.1795, 6.2557, 7.5337, 17.6879],
            [0.1445, 0.1393, 0.1350, 0.1324, 0.1384, 0.1462, 0.1565, 0.1601],
        ),
        "acceleration-sensitive": (
            [0.3428, 0.3442, 0.3386, 0.3517, 0.3729, 0.3745, 0.3530, 0.2752],
            [0.1668, 0.1657, 0.1648, 0.1661, 0.1471, 0.1420, 0.1514, 0.1555],
        ),
    }
    for group, (median, beta) in printed.items():
        assert fits["median"].sel(group=group).values == pytest.approx(median, rel=0.03)
        assert fits["beta"].sel(group=group).values == pytest.approx(beta, abs=0.015)


def test_with_five_percent_damping_damage_comes_at_half_the_intensity(tmp_path, client):
    first = slight(ELASTIC["damping"], 300, tmp_path, client).sel(group="structural", story="1")
    assert float(first["median"]) == pytest.approx(1.59, rel=0.01)
    assert float(first["beta"]) == pytest.approx(0.06, abs=0.01)


@pytest.mark.parametrize("owner_occupied", [0.0, 0.35])
def test_the_cost_of_the_first_story(owner_occupied):
    study = load_study(ensemble(damage=[], loss=LOSS | {"owner_occupied": owner_occupied}))
    model = study.loss.model(study.buildings()["main"].groups, 8)
    table_3_7 = {
        "structural": ("sd", [3.0095, 6.0440, 15.0995, 40.9201], [0.1411, 0.1413, 0.1423, 0.1519]),
        "drift-sensitive": ("sd", [4.0555, 8.0768, 25.2262, 52.1933], [0.1445, 0.1436, 0.1434, 0.1594]),
        "acceleration-sensitive": ("sa", [0.3428, 0.6860, 1.3727, 2.7372], [0.1668, 0.1680, 0.1702, 0.1674]),
    }
    fits = {name: StoryFragility(im, *(np.tile(row, (8, 1)) for row in fit)) for name, (im, *fit) in table_3_7.items()}
    parts = model.from_fragility(fits, {"sd": 20.0, "sa": 1.0})
    downtime = parts["relocation"] + parts["lost rent"]
    assert [parts[name][0] for name in table_3_7] == pytest.approx([84_651, 65_002, 56_695], abs=1)
    assert (downtime[0], downtime[7]) == pytest.approx((133_376, 0), abs=1)
    assert total(parts)[0] == pytest.approx(339_723, abs=1)
    table_3_8 = [3753, 17_512, 86_310, 172_621, 11_258, 53_788, 266_437, 531_622, 10_007, 53_788, 163_865, 546_633]
    assert np.ravel([model.groups[name].costs[name][0] for name in table_3_7]) == pytest.approx(table_3_8, abs=0.6)
