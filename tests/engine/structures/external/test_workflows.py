"""An external model in every workflow. Its drift is a known multiple of the motion's PGA."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import quakesweep as qs
from tests.engine.site.sites import THREE_POINTS
from tests.studies import MOTIONS, table
from tests.support import report_text

BUILDING = {"type": "external", "units": "kN-m", "height": [4.0, 3.0], "period": 0.5}
OURS = {
    "type": "shear",
    "units": "kN-m",
    "mass": [100, 80],
    "height": [4.0, 3.0],
    "stiffness": [4e4, 3e4],
    "damping": {"type": "rayleigh", "ratio": 0.05},
    "hysteresis": {"type": "bilinear", "yield_force": [700, 500]},
}
DAMAGE = [{"name": "frame", "demand": "drift_ratio", "thresholds": {"slight": 0.01, "severe": 0.03}}]
LOSS = {"preset": "yang-2009", "cost_per_area": 100.0, "floor_area": 1e3}
HAZARD = {"type": "power-law", "k0": 1e-4, "k": 2.5}
FEW = MOTIONS | {"count": 8, "duration": 10.0}
LEVELS = {"measure": "pga", "levels": [0.1, 0.4, 1.0, 2.5]}


def study(workflow="ensemble", **keys):
    given = {"workflow": workflow, "structure": BUILDING, "motions": FEW, "damage": DAMAGE} | keys
    return qs.load_study({key: value for key, value in given.items() if value is not None})


def proportional(accel, dt):
    pga = np.abs(accel).max()
    return {"drift_ratio": [0.05 * pga, 0.02 * pga], "floor_accel": [pga, 2 * pga]}


def assert_proportional(responses):
    drift = 0.05 * responses["unscaled_pga"] * responses["scale_factor"]
    xr.testing.assert_allclose(responses["drift_ratio"].sel(story=1, drop=True), drift.where(drift < 0.1))
    assert ((responses["status"] == 2) == (drift >= 0.1)).all()


def test_an_ida_has_the_rates_of_the_closed_form_and_opens_without_its_model(tmp_path, client, cli):
    ida = study("ida", intensity=LEVELS, hazard=HAZARD, loss=LOSS)
    results = qs.run(ida, tmp_path, client, model=proportional, quiet=True)
    assert_proportional(results.responses)
    rates = results["damage_rates"]["annual_rate"].sel(group="frame", story="max")
    np.testing.assert_allclose(rates.sel(damage_state=["slight", "severe"]), 1e-4 * np.array([0.2, 0.6]) ** -2.5)
    assert results["loss"]["expected_annual_loss"].sel(story="total").max() > 0
    assert cli("report", tmp_path)[0] == cli("status", tmp_path)[0] == 0
    assert "analysed by your own model" in report_text(tmp_path)
    assert "proportional" not in qs.open_results(tmp_path).study.model_dump_json()


@pytest.mark.parametrize(
    "keys",
    [
        {"workflow": "ida", "method": "stripes", "intensity": LEVELS, "motions": None, "stripes": [FEW] * 4},
        {"workflow": "ida", "method": "cloud", "intensity": LEVELS},
        {"workflow": "collapse", "motions": FEW | {"count": 4}, "collapse": {"tolerance": 0.1}},
        {"workflow": "risk", "motions": {"type": "site", "count": 100}, "hazard": THREE_POINTS},
    ],
    ids=["stripes", "cloud", "collapse", "risk"],
)
@pytest.mark.usefixtures("no_report")
def test_each_method_gives_rates_and_losses(keys, tmp_path, client):
    results = qs.run(study(**{"hazard": HAZARD, "loss": LOSS} | keys), tmp_path, client, model=proportional, quiet=True)
    assert_proportional(results.responses)
    assert {"damage_rates", "loss"} <= results.keys() and "modes" not in results
    if keys["workflow"] == "collapse":
        stored = results.responses.compute()
        exact = np.exp(np.log(2 * stored["unscaled_sa"] / stored["unscaled_pga"]).mean()).item()
        assert results["collapse"]["median"].sel(intensity_measure="sa").item() == pytest.approx(exact, rel=0.03)


def test_two_models_and_one_of_ours_are_compared(tmp_path, client):
    def halved(accel, dt):
        return proportional(accel / 2, dt)

    names = {"old": BUILDING, "new": BUILDING, "stick": OURS}
    alternatives = [{"name": name, "structure": one} for name, one in names.items()]
    compared = study("compare", structure=None, alternatives=alternatives, loss=LOSS, occurrence={"rate": 0.01})
    with pytest.raises(qs.InputError, match=r"--model old=FILE\.py:FUNCTION --model new="):
        qs.run(compared, tmp_path, client, model=proportional)
    results = qs.run(compared, tmp_path, client, model={"old": proportional, "new": halved}, quiet=True)
    medians = results["demand"]["median"].sel(demand="drift_ratio", story="max")
    assert medians.sel(structure="new").item() == pytest.approx(medians.sel(structure="old").item() / 2)
    assert "loss_difference" in results


def test_own_demands_two_directions_and_draws(tmp_path, client):
    def model(accel, dt, draws):
        drift = np.abs(accel).max() * np.array([0.02, 0.01]) / draws["strength"]
        return {"drift_ratio": {"x": drift, "y": 2 * drift}, "uplift": 10 * draws["strength"]}

    uncertainty = {"parameters": {"strength": {"type": "lognormal", "mean": 1.0, "cov": 0.2}}}
    damage = [{"name": "footing", "demand": "uplift", "thresholds": {"lifted": 10.0}}]
    own = study(structure=BUILDING | {"demand_units": {"uplift": "mm"}}, uncertainty=uncertainty, damage=damage)
    results = qs.run(own, tmp_path, client, model=model, quiet=True)
    strength, medians = results.responses["sampled_strength"].load(), results["demand"]["median"].sel(story="max")
    assert results["damage_rates"]["event_probability"].item() == (strength >= 1).mean().item()
    assert medians.sel(demand="drift_ratio") == medians.sel(demand="y_drift_ratio")
    assert medians.sel(demand="y_drift_ratio").item() == pytest.approx(2 * medians.sel(demand="x_drift_ratio").item())
    assert results.responses["uplift"].attrs["units"] == "mm"


FRAGILE = """
import ctypes, os, sys, time
from pathlib import Path
import numpy as np

def analyse(accel, dt):
    pga = np.abs(accel).max()
    level = round(10 * pga)
    with open({calls!r}, "a") as calls:
        print(level, file=calls)
    if accel[200] > 0 and not Path({mended!r}).exists():
        print("trouble at", level)
        if level == 2: raise ValueError("<b>singular</b>")
        if level == 3: sys.exit(1)
        if level == 4: ctypes.string_at(0)
        if level == 5: Path({calls!r}).with_name("hanging").touch(); time.sleep(60)
        if level == 6: return {{"drift_ratio": [np.nan, 0.0]}}
        if level == 7: return {{"converged": False}}
        if level == 8: print("WARNING " * 3_000_000)
    return {{"drift_ratio": [float(Path("factor.txt").read_text()) * pga] * 2}}
"""
FRAGILE_STUDY = """
workflow = "ida"
structure = { type = "external", units = "kN-m", height = [4, 3], period = 0.5, time_limit = 3 }
intensity = { measure = "pga", levels = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8] }
motions = { type = "records", files = ["up.txt", "down.txt"], dt = 0.01, units = "g" }
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(FRAGILE.format(calls=str(tmp_path / "calls"), mended=str(tmp_path / "mended")))
    Path("factor.txt").write_text("0.02")
    Path("study.toml").write_text(FRAGILE_STUDY)
    for name, sign in (("up", 1), ("down", -1)):
        np.savetxt(f"{name}.txt", sign * 0.3 * np.sin(np.arange(1000) * 0.07))
    return tmp_path


def calls():
    made = sorted(map(int, Path("calls").read_text().split()))
    Path("calls").write_text("")
    return made


def test_failures_cost_only_themselves_and_are_tried_again(folder, client):
    def run(**options):
        options |= {"model": "model.py:analyse", "model_files": ["factor.txt"], "quiet": True}
        return qs.run("study.toml", "out", client, **options)

    results = run()
    assert results.responses["status"].values.tolist() == [[1, 3, 3, 3, 3, 3, 3, 1], [1] * 8]
    assert calls() == sorted(2 * [*range(1, 9)])  # no trial analyses, and none twice
    causes = ["ValueError", "exit(1)", "SIGSEGV", "time limit", "NaN", "converged = False"]
    for row, level, cause in zip(table(folder / "out", "failures"), range(2, 8), causes, strict=True):
        assert cause in row["cause"] and f"trouble at {level}" in row["output"] and row["record"] == "0"
    assert "<b>singular" in report_text("out") and "<b>singular" not in Path("out/report.html").read_text()
    Path("mended").touch()
    assert run(retry_failed=True).responses["status"].values[0].tolist() == [1] * 6 + [3, 1]
    assert calls() == [2, 3, 4, 5, 6]
    Path("factor.txt").write_text("0.03")
    with pytest.raises(qs.InputError, match=r"the file factor\.txt has changed"):
        run()


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_a_killed_run_loses_only_the_analysis_in_hand(folder, client, how):
    """The model hangs at 0.5 g in the first record, after two analyses of the same block."""
    Path("study.toml").write_text(
        FRAGILE_STUDY.replace("time_limit = 3", "time_limit = 60").replace("0.2, 0.3, 0.4, ", "0.14, ")
    )
    options = "--out", "out", "--model", "model.py:analyse", "--model-file", "factor.txt", "--workers", "1"
    (temporary := Path("temporary").resolve()).mkdir()
    command = [sys.executable, "-m", "quakesweep.workflows", "run", "study.toml", *options]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(temporary)}) as process:
        while process.poll() is None and not Path("hanging").exists():
            time.sleep(0.1)
        assert list(temporary.glob("quakesweep-*"))
        getattr(process, how)()
    Path("mended").touch()
    results = qs.run(
        "study.toml", "out", client, model="model.py:analyse", model_files=["factor.txt"], quiet=True, report=False
    )
    assert (results.responses["status"] == 1).all()
    assert calls() == [1, 1, 1, 1, 5, 5, 5, 6, 6, 7, 7, 8, 8]
    assert not list(temporary.glob("quakesweep-*"))


def test_a_model_that_always_fails_stops_the_run_and_can_be_mended(folder, client):
    with pytest.raises(qs.InputError, match=r"(?s)first 2 analyses.*FileNotFoundError.*--model-file"):
        qs.run("study.toml", "out", client, model="model.py:analyse", quiet=True)
    assert not Path("out/responses.zarr").exists()


def test_check_runs_one_analysis_and_estimates_the_time(folder, cli):
    Path("mended").touch()
    status, out, _ = cli("check", "study.toml", "--model", "model.py:analyse", "--model-file", "factor.txt")
    assert status == 0 and calls() == [4]
    assert "the run has 16" in " ".join(out.split()) and "drift_ratio = 0.008" in " ".join(out.split())
    assert cli("check", "study.toml")[0] == 0 and calls() == []
    status, _, error = cli("run", "study.toml", "--out", "out")
    assert status == 2 and "--model FILE.py:FUNCTION" in error and not Path("out").exists()


def test_a_demand_that_the_model_lacks_is_refused_before_the_store_is_made(tmp_path, client):
    damage = [{"name": "pier", "demand": "rotation", "thresholds": {"cracked": 0.01}}]
    with pytest.raises(qs.InputError, match='this structure has no "rotation"'):
        qs.run(study(damage=damage), tmp_path, client, model=proportional, quiet=True)
    assert not (tmp_path / "responses.zarr").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"histories": {"records": [0]}}, "returns only peaks"),
        ({"workflow": "ida", "intensity": LEVELS, "structure": BUILDING | {"fast": OURS, "budget": 80}}, "serves"),
        ({"hazard": HAZARD, "structure": BUILDING | {"fast": OURS, "budget": 80}}, "come from a regression"),
        ({"structure": BUILDING | {"fast": OURS, "budget": 80}}, "enough for all 8 motions"),
        ({"structure": BUILDING | {"model": "model.py:analyse"}}, 'unknown key "model"'),
        ({"analysis": {"collapse_drift": [0.1] * 3}}, "3 entries but the structure has 2"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(qs.InputError, match=message):
        study(**keys).checked_plan()
