"""The explicit integrator, against plain numpy, Newmark's method and its theory of stability."""

from dataclasses import replace

import numpy as np
import pytest

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.damping import damping_matrix
from quakesweep.engine.structures.modes import story_matrix
from quakesweep.engine.structures.response import Analyses
from quakesweep.engine.structures.shear import ShearBuilding
from tests.buildings import BRACED_FRAME, eight_story
from tests.engine.analyses.collapse import reference
from tests.engine.structures.devices.buildings import BACKBONE, FEATURES, LEAD_RUBBER, THREE_STORY, three_story
from tests.engine.structures.frame.models import three_story as three_story_frame
from tests.support import noise

EXPLICIT = Analysis(integrator="central-difference")
SINGLE = Analysis(precision="single")
MODAL = {"type": "modal", "ratio": [0.02, 0.05]}
BUILDINGS = {
    "elastic": lambda: three_story(hysteresis=None),
    "bilinear": three_story,
    "trilinear": lambda: ShearBuilding(**BRACED_FRAME),
    **{rule: lambda rule=rule: ShearBuilding(**reference.three_story(rule)) for rule in reference.RULES},
    **{name: lambda keys=keys: three_story(**keys) for name, keys in FEATURES.items()},
}


def grid(motions, scales, step, analysis, **changes):
    return replace(Analyses.grid(motions, np.tile(scales, (len(motions), 1)), step, analysis), **changes)


def split_damping(building):
    """The part of the damping matrix that is centred, and the part whose velocity is extrapolated."""
    whole = damping_matrix(building.damping, building.modes())
    on_mass = 0.0
    if building.damping.type == "rayleigh":
        on_mass = building.damping.coefficients(building.modes())[0]
    return on_mass * np.diag(building.floor_mass), whole - on_mass * np.diag(building.floor_mass)


def plain_histories(building, ground, h):
    """Drifts and absolute accelerations of a bilinear building, from three sets of floor displacements."""
    mass = np.diag(building.floor_mass)
    centred, lagging = split_damping(building)
    k = np.array(building.stiffness)
    hardening = building.hysteresis.hardening
    strength = (1 - hardening) * np.array(building.hysteresis.yield_force)
    earlier = before = now = z = np.zeros(building.stories)
    drifts = []
    accels = []
    for g in ground * building.gravity:
        drift = np.diff(now, prepend=0.0)
        z = np.clip(z + (1 - hardening) * k * np.diff(now - before, prepend=0.0), -strength, strength)
        shear = z + (hardening * k - building.geometric_stiffness()) * drift
        velocity = (1.5 * (now - before) - 0.5 * (before - earlier)) / h
        load = np.diff(shear, append=0.0) - lagging @ velocity - building.floor_mass * g
        load += mass @ (2 * now - before) / h**2 + centred @ before / (2 * h)
        after = np.linalg.solve(mass / h**2 + centred / (2 * h), load)
        drifts.append(drift)
        accels.append((after - 2 * now + before) / h**2 + g)
        earlier, before, now = before, now, after
    return np.array(drifts), np.array(accels)


@pytest.mark.parametrize("changes", [{}, {"damping": MODAL}])
def test_histories_and_peaks_are_those_of_plain_numpy(changes):
    building = three_story(**changes)
    motions = noise(1)
    drift, accel = plain_histories(building, 3 * motions.accel[0], 0.01)
    ours = building.respond(grid(motions, [3.0], 0.01, EXPLICIT, stride=3))
    assert ours["ductility"].max() > 3
    np.testing.assert_allclose(ours["drift_ratio_history"][0] * building.height, drift[::3], atol=1e-10)
    np.testing.assert_allclose(ours["floor_accel_history"][0] * building.gravity, accel[::3], atol=1e-8)
    peaks = building.respond(grid(motions, [3.0], 0.01, EXPLICIT))
    np.testing.assert_allclose(peaks["drift_ratio"][0] * building.height, np.abs(drift).max(axis=0), rtol=1e-9)
    np.testing.assert_allclose(peaks["floor_accel"][0] * building.gravity, np.abs(accel).max(axis=0), rtol=1e-9)


def test_a_step_of_the_ground_starts_in_equilibrium():
    """A first sample that is not zero. Without damping, u = −g(1 − cos ωt)/ω²."""
    keys = {"units": "kN-m", "mass": [1.0], "height": [3.0], "stiffness": [100.0]}
    building = ShearBuilding(**keys, damping={"type": "modal", "ratio": 0.0})
    motions = replace(MotionBatch.of([np.full(101, 0.1)], 0.002), tail=False)
    drift = 3 * building.respond(grid(motions, [1.0], 0.002, EXPLICIT, stride=1))["drift_ratio_history"][0, :, 0]
    exact = -0.1 * building.gravity * (1 - np.cos(10 * 0.002 * np.arange(101))) / 100
    np.testing.assert_allclose(drift, exact, rtol=1e-4)


@pytest.mark.parametrize("name", BUILDINGS)
def test_every_spring_and_device_converges_to_newmarks_peaks(name):
    assert_converges_to_newmarks_peaks(BUILDINGS[name](), EXPLICIT, frozenset({"floor_velocity"}))


@pytest.mark.parametrize("stories", [1, 2])
def test_the_code_for_low_buildings_converges_to_newmarks_peaks(stories):
    backbone = {key: BACKBONE[key][:stories] for key in ("drift", "force")}
    floors = {key: THREE_STORY[key][:stories] for key in ("mass", "height")}
    hysteresis = BACKBONE | backbone | {"pinch_x": 0.6, "pinch_y": 0.25}
    assert_converges_to_newmarks_peaks(three_story(**floors, hysteresis=hysteresis, stiffness=None), SINGLE)


def assert_converges_to_newmarks_peaks(building, analysis, extras=frozenset()):
    motions = replace(noise(4), tail=True)
    theirs = building.respond(grid(motions, [0.7, 2.0], 0.0005, Analysis(), extras=extras))
    ours = building.respond(grid(motions, [0.7, 2.0], 0.0005, analysis, extras=extras))
    assert ours.keys() == theirs.keys()
    assert (theirs["status"] == Status.OK).sum() >= 4
    for demand, expected in theirs.items():
        if "residual" in demand:
            peak = theirs[demand.replace("residual_", "")]
            assert np.nanmax(np.abs(ours[demand] - expected) / peak) < 0.01
        else:
            np.testing.assert_allclose(ours[demand], expected, rtol=0.01 if "accel" in demand else 0.003)


def growth(building, h):
    """The spectral radius of a step of the elastic building."""
    n = building.stories
    mass = np.diag(building.floor_mass)
    centred, lagging = split_damping(building)
    now = 2 * mass - h**2 * story_matrix(np.array(building.stiffness)) - 1.5 * h * lagging
    before = -mass + h / 2 * centred + 2 * h * lagging
    step = np.eye(3 * n, k=-n)
    step[:n] = np.linalg.solve(mass + h / 2 * centred, np.hstack([now, before, -0.5 * h * lagging]))
    return np.abs(np.linalg.eigvals(step)).max()


@pytest.mark.parametrize("damping", [{"type": "rayleigh", "ratio": 0.05}, {"type": "rayleigh", "ratio": 0.3}, MODAL])
def test_the_limit_of_stability_is_exact_and_a_longer_step_is_refused(damping):
    building = eight_story(damping=damping)
    limit = building.stable_step(EXPLICIT)
    assert growth(building, 0.999 * limit) < 1 < growth(building, 1.001 * limit)
    building.require_analysis(EXPLICIT.replace(dt=0.999 * limit))
    with pytest.raises(InputError, match=r"analysis\.dt: .* unstable .* damping lowers the limit; use at most 0\.0"):
        building.require_analysis(EXPLICIT.replace(dt=1.001 * limit))


@pytest.mark.parametrize("name", ["friction pendulum", "viscous, exponent 0.15", "isolation and dampers"])
def test_devices_are_stable_just_within_their_limit(name):
    building = BUILDINGS[name]()
    step = 0.99 * building.stable_step(EXPLICIT)
    assert step < 0.95 * three_story().stable_step(EXPLICIT)
    near, fine = (building.respond(grid(noise(2), [0.01], h, EXPLICIT)) for h in (step, step / 8))
    np.testing.assert_allclose(near["drift_ratio"], fine["drift_ratio"], rtol=0.3)


@pytest.mark.parametrize("name", ["bilinear", "elastic"])
def test_a_sample_that_is_too_stiff_for_the_step_takes_shorter_steps(name):
    building = BUILDINGS[name]()
    factors = {"stiffness": np.array([[1.0], [40.0]])}
    mixed, halved = (building.respond(grid(noise(2), [1.0], h, EXPLICIT, factors=factors)) for h in (0.01, 0.005))
    assert (mixed["status"] == Status.OK).all()
    assert (mixed["drift_ratio"][1] == halved["drift_ratio"][1]).all()
    assert (mixed["drift_ratio"][0] != halved["drift_ratio"][0]).all()


@pytest.mark.parametrize("analysis", [EXPLICIT, SINGLE])
@pytest.mark.parametrize("name", ["bilinear", "imk-pinching", "pinching backbone"])
def test_a_row_does_not_depend_on_its_lane_or_neighbours(name, analysis, monkeypatch):
    building = BUILDINGS[name]()
    rng = np.random.default_rng(0)
    series = [accel[: rng.integers(2, 600)] for accel in noise(12).accel]
    series[5] = np.full(400, np.nan)
    analyses = grid(MotionBatch.of(series, 0.01), np.geomspace(0.2, 20, 9), 0.01, analysis)
    whole = building.respond(analyses)
    assert set(whole["status"]) == {Status.OK, Status.COLLAPSED, Status.NOT_CONVERGED}
    some_records = rng.permutation(np.flatnonzero(np.isin(analyses.record, [1, 5, 6, 10])))
    for demand, values in building.respond(analyses.subset(some_records)).items():
        np.testing.assert_array_equal(values, whole[demand][some_records])

    monkeypatch.setattr("quakesweep.kernels.shortcut.FEWEST_SHARING", 10**9)  # it joins the levels of one record
    whole = building.respond(analyses)
    for chosen in (rng.permutation(108)[:70], np.array([20]), np.array([107, 3])):
        for demand, values in building.respond(analyses.subset(chosen)).items():
            np.testing.assert_array_equal(values, whole[demand][chosen])


@pytest.mark.parametrize("analysis", [Analysis(), EXPLICIT])
@pytest.mark.parametrize("columns", [1, 3])
def test_factors_by_analysis_are_those_of_a_copy_of_each_record(analysis, columns):
    building = BUILDINGS["pinching backbone"]()
    motions = replace(noise(3), tail=True)
    rng = np.random.default_rng(1)
    record = rng.integers(3, size=20)
    own = {name: rng.lognormal(0, 0.2, (20, columns)) for name in ("strength", "stiffness", "drift_capacity")}
    shared = {"strength": rng.lognormal(0, 0.2, (3, 1)), "mass": rng.lognormal(0, 0.1, (3, 1))}
    scale = np.full(20, 2.0)
    ours = building.respond(Analyses(motions, record, scale, motions.dt, analysis, shared, factors_by_analysis=own))
    copies = MotionBatch.of(list(motions.accel[record]), 0.01)
    product = own | {"strength": own["strength"] * shared["strength"][record], "mass": shared["mass"][record]}
    by_story = {name: np.broadcast_to(values, (20, 3)) for name, values in product.items()}
    theirs = building.respond(Analyses(copies, np.arange(20), scale, copies.dt, analysis, by_story))
    assert (ours["status"] == Status.OK).sum() > 10
    for demand, values in theirs.items():
        np.testing.assert_allclose(ours[demand], values, rtol=1e-8, atol=1e-12)


def test_the_factor_on_drift_capacity_moves_the_collapse_drift():
    building = BUILDINGS["pinching backbone"]()
    analyses = grid(noise(1), [1.5, 1.5], 0.01, EXPLICIT, factors_by_analysis={"drift_capacity": np.full((2, 1), 2.0)})
    peak = building.respond(analyses)["drift_ratio"].max()
    for share, status in ((0.49, Status.COLLAPSED), (0.51, Status.OK)):
        limited = replace(analyses, analysis=EXPLICIT.replace(collapse_drift=share * peak))
        assert (building.respond(limited)["status"] == status).all()


def test_what_it_does_not_suit_is_refused():
    with pytest.raises(InputError, match="only a shear building"):
        three_story_frame().require_analysis(EXPLICIT)
    with pytest.raises(InputError, match=r"analysis\.precision: devices and isolation need"):
        three_story(isolation=LEAD_RUBBER).require_analysis(SINGLE)
    for keys in ({"dt": 0.01}, {"integrator": "average-acceleration"}):
        with pytest.raises(ValueError, match='needs integrator = "central-difference"'):
            Analysis(precision="single", **keys)
