"""Time histories, modal superposition, and moments over the ensemble."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from quakesweep.engine.analyses.histories import moments
from quakesweep.engine.analyses.histories.modal import modal_histories
from quakesweep.workflows import InputError, Record, load_study, run
from tests.buildings import eight_story
from tests.engine.loss.test_yang import ELASTIC, small_model, stationary
from tests.studies import MOTIONS, ensemble, ida
from tests.support import noise, report_text

pytestmark = pytest.mark.usefixtures("no_report")


def matrices(building):
    a0, a1 = np.ravel(building.damping.coefficients(building.modes()))
    m, k = np.diag(building.mass), building.stiffness_matrix()
    return m, a0 * m + a1 * k, k


@pytest.mark.parametrize("ratio", [0.05, 0.6])  # the second overdamps the higher modes
def test_the_modes_add_up_to_the_state_space_solution(ratio):
    building = eight_story(hysteresis=None, p_delta=False, damping={"type": "rayleigh", "ratio": ratio})
    (m, c, k), ground = matrices(building), noise(1).accel[0] + 0.1
    lower = -np.linalg.solve(m, np.c_[k, c])
    system = (
        np.r_[np.eye(8, 16, 8), lower],
        np.repeat([[0.0], [-1.0]], 8, 0),
        np.r_[np.eye(8, 16), lower],
        np.zeros((16, 1)),
    )
    exact = signal.lsim(system, ground * building.gravity, 0.01 * np.arange(len(ground)))[1]
    ours = modal_histories(building, ground, 0.01, 8)
    assert ours["displacement"].sum(axis=1) == pytest.approx(exact[:, :8], abs=1e-9)
    assert ours["floor_accel"].sum(axis=1) == pytest.approx(exact[:, 8:] / building.gravity, abs=1e-9)


def test_superposition_with_p_delta_agrees_with_direct_integration(tmp_path, client):
    study = ensemble(structure=ELASTIC | {"p_delta": True}, analysis={"dt": 0.001}, motions=MOTIONS | {"count": 3})
    results = run(study | {"histories": {"records": [2], "modes": 8, "interval": 0.01}}, tmp_path, client, quiet=True)
    peaks = results["modal_peaks"]
    assert peaks["summed_peak"].sel(mode=8).values == pytest.approx(peaks["direct_peak"].sel(mode=8).values, rel=0.002)
    first = peaks.sel(record=2, response="displacement", story=8, mode=1)
    assert first["peak"] > 0.9 * first["direct_peak"]
    assert results.plot("modal-drift_ratio-2").has_data()


def test_a_history_has_the_peaks_of_its_analysis(tmp_path, client):
    run(ida(), tmp_path, client, quiet=True)
    results = run(ida(histories={"records": [7, 3], "level": 0.7}), tmp_path, client, quiet=True)
    histories, stored = results["histories"], results.responses.sel(record=[3, 7], level=0.7)
    for name in ("drift_ratio", "floor_accel"):
        assert abs(histories[name]).max("time").values == pytest.approx(stored[name].values, rel=1e-9)
    assert float(abs(histories["story_shear"]).max()) == pytest.approx(3301.8)
    assert results.plot("loop-3").has_data()
    assert "ground acceleration at Sa(1.02 s, 5 %) = 0.7 g" in report_text(results.report.parent)


def test_moments_are_numpys_of_the_whole_histories(tmp_path, client, monkeypatch):
    monkeypatch.setattr(moments, "GROUP", 8)
    asked = {"interval": 0.04, "reference_time": 4.0, "longest_lag": 1.0, "reference_stories": [3]}
    for count in (8, 16, 19, 21):  # raised from whole groups, and from a part of one
        study = ensemble(motions=MOTIONS | {"count": count}, moments=asked, damage=[])
        run(study, tmp_path / "raised", client, quiet=True, report=False)
    study["histories"] = {"records": list(range(21)), "interval": 0.04}
    results = run(study, tmp_path / "raised", client, quiet=True)
    fresh = run(study, tmp_path / "fresh", client, block_size=2, quiet=True, report=False)
    for name in ("moments", "correlation"):
        xr.testing.assert_identical(results[name], fresh[name])
    ours = results["moments"].sel(response="floor_accel")
    accel = results["histories"]["floor_accel"].sel(time=ours["time"])
    assert ours["mean"].values == pytest.approx(accel.mean("record").values, abs=1e-12)
    assert ours["variance"].values == pytest.approx(accel.var("record", ddof=1).values, abs=1e-12)
    one = results["correlation"]["correlation"].sel(response="floor_accel", story=6, lag=-0.2).item()
    assert one == pytest.approx(np.corrcoef(accel.sel(time=4.0, story=3), accel.sel(time=3.8, story=6))[0, 1])


def test_records_of_mixed_steps_and_lengths(tmp_path, client):
    series = noise(2).accel
    records = [Record(series[0], 0.01, "g", "long"), Record(series[1, :150], 0.025, "g", "short")]
    study = ensemble(motions={"type": "records", "records": records}, analysis={}, moments={})
    results = run(study | {"histories": {"records": ["short"]}}, tmp_path, client, quiet=True)
    ground = results["histories"]["ground_accel"].sel(record=1, story=1).dropna("time")
    assert ground.values == pytest.approx(np.interp(ground["time"], 0.025 * np.arange(151), [*series[1, :150], 0]))
    assert float(ground["time"][-1]) == 11.99 and results["moments"]["variance"].notnull().all()


def test_the_stationary_variance_and_correlation_are_the_frequency_domain_integrals(tmp_path, client):
    count, asked = 3000, {"interval": 0.05, "reference_time": 12.0, "longest_lag": 1.0}
    study = ensemble(structure=small_model(3), motions=stationary(count, 0.005, 18.0, 0.0145, 17.02, 250.0), damage=[])
    results = run(study | {"analysis": {"dt": 0.005}, "moments": asked}, tmp_path, client, quiet=True)
    building, omega = results.study.structure, np.linspace(0, 250, 10_001)
    (m, c, k), w = matrices(building), omega[:, None, None]
    transfer = np.linalg.solve(k - w**2 * m + 1j * w * c, -m.sum(axis=1)[:, None])[..., 0]
    density = 2 * 0.0145 * 17.02 / (np.pi * (omega**2 + 17.02**2))
    for name, gain in (
        ("displacement", transfer * building.gravity),
        ("floor_accel", 1 - omega[:, None] ** 2 * transfer),
    ):
        exact = np.trapezoid(abs(gain) ** 2 * density[:, None], omega, axis=0)
        ours = results["moments"]["variance"].sel(response=name, time=slice(8, None)).mean("time")
        assert ours.values == pytest.approx(exact, rel=0.025)  # three standard errors: 0.8 % each
        lagged = results["correlation"]["correlation"].sel(response=name, reference_story=1, story=3)
        cross = gain[:, 0].conj() * gain[:, 2] * density * np.exp(1j * np.outer(lagged["lag"], omega))
        expected = np.trapezoid(cross.real, omega) / np.sqrt(exact[0] * exact[2])
        assert lagged.values == pytest.approx(expected, abs=3.5 / np.sqrt(count))
    assert results.plot("moments-drift_ratio").has_data() and results.plot("correlation-floor_accel").has_data()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"histories": {"records": [24]}}, "there is no record 24"),
        ({"histories": {"records": ["x"]}}, 'no record is named "x"'),
        ({"histories": {"records": [0], "modes": 2}}, "needs an elastic structure"),
        ({"histories": {"records": [0], "level": 1.0}}, "only in a study with"),
        ({"histories": {"records": [0], "interval": 1e-5}}, "histories.interval"),
        ({"moments": {"reference_time": 13.0}}, "within the motions"),
        ({"moments": {"reference_stories": [9]}}, "no story 9"),
        ({"moments": {"interval": 1e-4}}, "moments.interval"),
    ],
)
def test_a_mistake(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(ensemble(**changes)).checked_plan()
