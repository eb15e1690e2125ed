"""Workflow `compare`."""

import numpy as np
import pytest
import xarray as xr
import zarr
from matplotlib.figure import Figure
from scipy import stats

from quakesweep.engine.execution.jobs import Status
from quakesweep.workflows import CompareStudy, InputError, load_study, open_results, run
from tests.buildings import BRACED_FRAME, MOMENT_FRAME
from tests.engine.loss.test_losses import QUIET, plain_costs
from tests.engine.loss.test_yang import LOSS
from tests.studies import MOTIONS, STRUCTURAL, ensemble, ida, table

pytestmark = pytest.mark.usefixtures("no_report")
FIRST = {"name": "as built", "structure": MOMENT_FRAME}
BRACED = {"name": "<b>braced</b>", "structure": BRACED_FRAME, "retrofit_cost": 2e5}
LOW = {"type": "shear", "units": "kip-in", "mass": [3.0] * 2, "height": [120] * 2, "stiffness": [900] * 2}


def compare(base=ensemble, **changes):
    study = base(workflow="compare", alternatives=[FIRST, BRACED], loss=LOSS | {"discount_rate": 0.03}) | changes
    return {key: value for key, value in study.items() if key != "structure"}


def test_differences_are_paired_and_weighed_against_the_cost(tmp_path, client):
    study = compare(occurrence={"rate": 0.2})
    results = run(study, tmp_path / "one", client, quiet=True)
    first, second = results.cases.values()
    change = 0.2 * (plain_costs(second)[0] - plain_costs(first)[0]).sum(axis=1)
    expected = [change.mean(), *stats.ttest_1samp(change, 0).confidence_interval()]
    row, (benefit,) = table(tmp_path / "one", "loss_difference")[-1], table(tmp_path / "one", "benefit_cost")
    ends = ("", "_low", "_high")
    assert [float(row[f"expected_annual_loss{end}"]) for end in ends] == pytest.approx(expected)
    ratios = -np.array(expected)[[0, 2, 1]] * (1 - 1.03**-50) / np.log(1.03) / 2e5
    assert [float(benefit[f"benefit_cost_ratio{end}"]) for end in ends] == pytest.approx(ratios)
    before, after = (case["drift_ratio"].values[:, 0].max(axis=1) for case in (first, second))
    drift = results["demand_difference"].sel(demand="drift_ratio", story="max").squeeze()
    assert float(drift["median_ratio"]) == pytest.approx(np.median(after / before))
    damage = results["damage_difference"].sel(group="structural", story="max", damage_state="moderate")
    assert damage["event_probability"].item() == pytest.approx((after >= 0.006).mean() - (before >= 0.006).mean())
    assert "<b>braced" not in results.report.read_text(encoding="utf-8")
    blocks = run(study, tmp_path / "other", client, block_size=5, quiet=True)
    for name in results:
        xr.testing.assert_identical(results[name], blocks[name])


def test_a_failed_analysis_counts_against_the_verdict(tmp_path, client):
    study = compare(occurrence={"rate": 0.2}, motions=MOTIONS | {"count": 60})
    study["alternatives"] = [FIRST, BRACED | {"retrofit_cost": 3e6}]
    before = run(study, tmp_path, client, quiet=True)
    assert "it does not pay" in before.report.read_text(encoding="utf-8")
    first, second = (plain_costs(case)[0].sum(axis=1) for case in before.cases.values())
    zarr.open_array(tmp_path / "responses.zarr" / "status", mode="r+")[:3, 0] = int(Status.NOT_CONVERGED)
    after = run(study, tmp_path, client, quiet=True)
    change = after["loss_difference"].sel(story="total").squeeze()
    assert float(change["loss_per_event"]) == pytest.approx((second - first)[3:].mean())
    for end, (column, unknown) in enumerate({"loss_per_event_low": 11_841_160.5, "loss_per_event_high": 0}.items()):
        expected = stats.ttest_1samp(second - np.r_[[unknown] * 3, first[3:]], 0).confidence_interval()[end]
        assert float(change[column]) == pytest.approx(expected)
    assert "cannot tell whether it pays" in after.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "study",
    [compare(ida, intensity={"levels": [0.05, 0.1]}), compare(motions=QUIET, occurrence={"rate": 0.2})],
    ids=["levels stop short of any fragility", "no record does damage"],
)
def test_there_is_no_verdict_without_evidence(study, tmp_path, client):
    ratio = run(study, tmp_path, client, quiet=True)["benefit_cost"]
    assert ratio["benefit_cost_ratio_low"].item() < 1 < ratio["benefit_cost_ratio_high"].item()


def test_each_structure_has_the_tables_of_its_own_study(tmp_path, client):
    own = STRUCTURAL | {"thresholds": {"slight": 0.0025, "moderate": 0.005, "extensive": 0.015, "complete": 0.04}}
    intensity = {"period": 1.0, "levels": {"start": 0.1, "stop": 1.9, "count": 10}}
    study = compare(ida, alternatives=[FIRST, BRACED | {"damage": [own]}], intensity=intensity)
    both = run(study, tmp_path / "both", client, quiet=True)
    alone = ida(structure=BRACED_FRAME, damage=[own], loss=study["loss"], intensity=intensity)
    run(alone, tmp_path / "alone", client, quiet=True)
    for name in ("fragility", "exceedance", "modes", "loss"):
        ours, theirs = (
            [row | {"structure": ""} for row in table(tmp_path / out, name) if row.get("structure") != "as built"]
            for out in ("both", "alone")
        )
        assert sorted(map(sorted, map(dict.items, ours))) == sorted(map(sorted, map(dict.items, theirs)))
    state = {"group": "structural", "story": "max", "damage_state": "slight"}
    rates = both["damage_rates"]["annual_rate"].sel(state).values
    assert both["damage_difference"]["annual_rate"].sel(state).item() == pytest.approx(rates[1] - rates[0])


def test_unlike_structures_are_compared_reopened_and_drawn(tmp_path, client):
    low = {"name": "low", "structure": LOW | {"damping": MOMENT_FRAME["damping"]}}
    study = compare(
        ida, alternatives=[FIRST, low], loss=LOSS | {"unoccupied": []}, histories={"records": [0]}, moments={}
    )
    run(study, tmp_path, client, quiet=True)
    results = open_results(tmp_path)
    assert [row["story"] for row in table(tmp_path, "loss_difference")] == ["1", "2", "total"]
    for name in (name for name in results.plots if not name.endswith("as built")):
        assert results.plot(name, Figure().add_subplot()).has_data()


def small(**changes):
    """The first and the last have arrays of the same shapes."""
    structure = LOW | {"damping": MOMENT_FRAME["damping"]}
    alternatives = [
        {"name": "low", "structure": structure},
        {"name": "taller", "structure": structure | {"mass": [3.0] * 3, "height": [120] * 3, "stiffness": [900] * 3}},
        {"name": "stiff", "structure": structure | {"stiffness": [9000] * 2}},
    ]
    motions = MOTIONS | {"count": 6, "duration": 8.0}
    return compare(alternatives=alternatives, loss=None, motions=motions, exceedance={"drift_ratio": [0.01]}) | changes


STRIPES = {
    "method": "stripes",
    "intensity": {"levels": [0.2, 0.6]},
    "motions": None,
    "stripes": [small()["motions"]] * 2,
}


@pytest.mark.parametrize("changes", [{"histories": {"records": [0]}}, STRIPES], ids=["histories", "stripes"])
def test_alike_structures_share_a_case_and_a_folder_with_a_case_for_each_goes_on(
    changes, tmp_path, client, monkeypatch
):
    study = load_study(small(**changes))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(CompareStudy, "cases_with_same_motions", lambda _: [])
        run(study.with_count(4), tmp_path / "apart", client, quiet=True, report=False)
    apart = run(study, tmp_path / "apart", client, quiet=True, report=False)
    shared = run(study, tmp_path / "shared", client, quiet=True, report=False)
    assert "building" not in xr.open_zarr(tmp_path / "apart" / "responses.zarr").dims
    assert xr.open_zarr(tmp_path / "shared" / "responses.zarr")["drift_ratio"].sizes["building"] == 2
    assert list(shared.cases) == list(apart.cases) == list(study.plan().jobs)
    for name, case in apart.cases.items():
        xr.testing.assert_equal(shared.cases[name], case)
    xr.testing.assert_equal(shared.responses, apart.responses)
    for name in apart:
        xr.testing.assert_identical(shared[name], apart[name])
    assert shared.warnings == apart.warnings and shared.plots == apart.plots


def test_a_folder_says_which_alternative_has_changed(tmp_path, client):
    study = load_study(small())
    run(study, tmp_path, client, quiet=True, report=False)
    with pytest.raises(InputError, match=r"alternatives.stiff.structure.damping.ratio was 0.05 and is now 0.02"):
        run(study.replace({"alternatives[2].structure.damping.ratio": 0.02}), tmp_path, client)
    with pytest.raises(
        InputError, match=r'set of cases was \["low", "stiff", "taller"\] and is now \["low", "taller"\]'
    ):
        run(study.replace(alternatives=study.alternatives[:2]), tmp_path, client)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alternatives": [FIRST]}, "at least 2"),
        ({"alternatives": [FIRST, FIRST]}, "is taken"),
        ({"alternatives": [BRACED, FIRST]}, "the first is the baseline"),
        ({"occurrence": None}, "a retrofit_cost needs"),
        ({"loss": LOSS}, "loss.discount_rate"),
        ({"method": "cloud", "occurrence": None}, "intensity: missing"),
    ],
)
def test_a_mistake(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(compare(**{"occurrence": {"rate": 0.1}} | changes))
