"""Skipping the elastic start and the quiet end of each analysis changes nothing but rounding."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.response import VELOCITY, Analyses, respond
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.kernels import driver, segments, shortcut
from tests.buildings import eight_story


def bursts(rng, count):
    """A main shock, and in some records a late one at the worst moment: when the first has died away."""
    series = []
    for npts in rng.integers(10, 2500, count):
        time = np.linspace(0, 1, npts)
        late = rng.choice([0, 0.3, 1]) * np.exp(-(((time - rng.uniform(0.6, 1)) / 0.03) ** 2))
        series.append(rng.normal(0, 0.2, npts) * (np.exp(-(((time - 0.25) / 0.08) ** 2)) + late + 0.01))
    return MotionBatch.of(series, rng.choice([0.01, 0.02], count))


def both_ways(building, analyses):
    """The peaks, and the number of steps taken, with the shortcut and without."""
    outcomes = []
    for fewest in (shortcut.FEWEST_SHARING, 10**9):
        steps = []

        def counted(run, model, queue, *rest, steps=steps):
            steps.append(queue.steps.sum())
            return run(model, queue, *rest)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(shortcut, "FEWEST_SHARING", fewest)
            patch.setattr(shortcut, "_AT_ONCE", 37)
            patch.setattr(driver, "_drive", partial(counted, driver._drive))
            patch.setattr(segments, "_drive", partial(counted, segments._drive))
            outcomes.append((respond(building, analyses), sum(steps)))
    return outcomes


NEWMARK = Analysis()
EXPLICIT = Analysis(integrator="central-difference")
SINGLE = Analysis(precision="single")


@pytest.mark.parametrize("analysis", [NEWMARK, EXPLICIT], ids=["Newmark", "central differences"])
@settings(max_examples=60)
@given(st.integers(1, 9), st.integers(0, 10**6), st.sampled_from([0.0, 0.02, 0.1, 0.6]), st.booleans(), st.booleans())
def test_random_buildings_give_the_same_peaks(analysis, stories, seed, damping, trilinear, sampled):
    rng = np.random.default_rng(seed)
    stiffness = rng.uniform(1e5, 6e5, stories)
    spring = {"type": "bilinear", "yield_force": stiffness * rng.uniform(1e-3, 5e-3, stories), "hardening": 0.03}
    if trilinear:
        spring |= {
            "type": "trilinear",
            "second_stiffness": stiffness / 3,
            "second_yield_force": 1.5 * spring["yield_force"],
        }
    building = ShearBuilding(
        units="kN-m",
        mass=rng.uniform(100, 400, stories),
        height=rng.uniform(3, 5, stories),
        stiffness=stiffness,
        hysteresis=spring,
        p_delta=True,
        damping={"type": "rayleigh", "ratio": damping},
    )
    scale = np.geomspace(0.1, 12, 10) * rng.choice([-1, 1], (5, 10))
    analyses = Analyses.grid(
        bursts(rng, 5), scale, 0.005, analysis.replace(collapse_drift=float(rng.choice([2e-4, 0.02, 0.1])))
    )
    if sampled:
        analyses = replace(
            analyses, factors={name: rng.uniform(0.7, 1.3, (5, 1)) for name in ("stiffness", "strength")}
        )
    (quick, _), (plain, _) = both_ways(building, analyses)
    for name, values in plain.items():
        np.testing.assert_allclose(quick[name], values, rtol=1e-7, atol=1e-11, err_msg=name)
    if stories == 1:
        np.testing.assert_allclose(plain["roof_drift_ratio"], plain["drift_ratio"][:, 0], rtol=1e-9)


@pytest.mark.parametrize(("analysis", "rounding"), [(NEWMARK, 1e-9), (EXPLICIT, 1e-9), (SINGLE, 1e-4)])
def test_it_saves_steps(analysis, rounding):
    scale = np.tile(np.linspace(0.3, 6, 20), (8, 1))
    (quick, few), (plain, all_of_them) = both_ways(
        eight_story(), Analyses.grid(bursts(np.random.default_rng(0), 8), scale, 0.01, analysis)
    )
    assert np.nanmax(plain["ductility"]) > 3 and few < 0.6 * all_of_them
    np.testing.assert_allclose(quick["drift_ratio"], plain["drift_ratio"], rtol=rounding)


@pytest.mark.parametrize("analysis", [NEWMARK, EXPLICIT])
def test_floor_velocities_are_the_same(analysis):
    scale = np.tile(np.linspace(0.3, 6, 8), (12, 1))
    analyses = Analyses.grid(bursts(np.random.default_rng(1), 12), scale, 0.01, analysis)
    (quick, few), (plain, all_of_them) = both_ways(eight_story(), replace(analyses, extras=frozenset({VELOCITY})))
    assert few < 0.8 * all_of_them
    np.testing.assert_allclose(quick[VELOCITY], plain[VELOCITY], rtol=1e-9)


def test_different_buildings_under_one_record_do_not_share_its_elastic_response():
    rng = np.random.default_rng(2)
    analyses = Analyses.grid(bursts(rng, 2), np.full((2, 6), 2.0), 0.01, NEWMARK)
    analyses = replace(analyses, factors_by_analysis={"stiffness": rng.uniform(0.6, 1.6, (12, 1))})
    (quick, _), (plain, _) = both_ways(eight_story(), analyses)
    np.testing.assert_allclose(quick["drift_ratio"], plain["drift_ratio"], rtol=1e-9)
