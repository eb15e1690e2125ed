"""Workflow `compare`."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from quakesweep.workflows import InputError, load_study, open_results, run
from tests.buildings import BRACED_FRAME, MOMENT_FRAME
from tests.loss.test_losses import plain_costs
from tests.loss.test_yang import LOSS
from tests.studies import STRUCTURAL, ensemble, ida, table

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
    change = 0.2 * (plain_costs(second) - plain_costs(first)).sum(axis=1)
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


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alternatives": [FIRST]}, "at least 2"),
        ({"alternatives": [FIRST, FIRST]}, "is taken"),
        ({"alternatives": [BRACED, FIRST]}, "the first is the baseline"),
        ({"occurrence": None}, "a retrofit_cost needs"),
        ({"loss": LOSS}, "loss.discount_rate"),
        ({"occurrence": None, "hazard": ida()["hazard"]}, "needs .intensity."),
    ],
)
def test_a_mistake(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(compare(**{"occurrence": {"rate": 0.1}} | changes))
