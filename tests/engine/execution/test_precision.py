"""Records are added until a precision target is met."""

import pytest

from quakesweep.workflows import InputError, open_results, run
from tests.engine.execution.stores import bits, counted, files, stamps
from tests.studies import STRUCTURAL

pytestmark = pytest.mark.usefixtures("no_plots")
DAMAGE = [STRUCTURAL | {"thresholds": {"slight": 0.003, "extensive": 0.015}}]
EXTENSIVE = {"table": "fragility", "column": "median", "within": 0.04, "where": {"damage_state": "extensive"}}


def test_records_are_added_until_a_precision_target_is_met(tmp_path, client):
    study = counted(20, damage=DAMAGE, precision={"targets": [EXTENSIVE], "max_count": 2000})
    results = run(study, tmp_path / "grown", client, quiet=True)
    fit, count = results["fragility"].sel(story="max", damage_state="extensive"), results.study.motions.count
    assert 0.025 < (fit["median_high"] / fit["median"]).item() - 1 <= 0.04 and count > 20
    run(counted(count, damage=[]), tmp_path / "plain", client, quiet=True, report=False)
    assert bits(tmp_path / "grown") == bits(tmp_path / "plain")
    before = stamps(tmp_path / "grown")
    run(study, tmp_path / "grown", client, quiet=True, report=False)
    assert stamps(tmp_path / "grown") == before and open_results(tmp_path / "grown").study.motions.count == count


def test_a_target_on_collapse_adds_records_while_none_has_collapsed(tmp_path, client):
    target = {"table": "collapse_risk", "column": "annual_rate", "within": 0.1}
    study = counted(4, intensity={"levels": [0.1, 0.2]}, precision={"targets": [target], "max_count": 10})
    results = run(study, tmp_path, client, quiet=True)
    assert "collapse_risk" not in results and results.responses.sizes["record"] == 10
    assert any("collapse_risk cannot be estimated" in warning for warning in results.warnings)


def test_a_misnamed_target_is_refused_before_anything_is_stored(tmp_path, client):
    study = counted(100_000, precision={"targets": [EXTENSIVE | {"column": "medain"}], "max_count": 200_000})
    with pytest.raises(InputError, match='"medain" is no column of fragility here; give one of median'):
        run(study, tmp_path, client, quiet=True)
    assert list(files(tmp_path)) == [".quakesweep/lock"]


def test_a_target_that_is_missed_gets_a_warning_and_a_misnamed_one_an_error(tmp_path, client):
    rate = {"table": "damage_rates", "column": "annual_rate", "within": 0.01}
    results = run(counted(20, precision={"targets": [rate], "max_count": 30}), tmp_path, client, quiet=True)
    assert results.responses.sizes["record"] == 30
    assert any("annual_rate of damage_rates" in warning and "max_count" in warning for warning in results.warnings)
    misnamed = counted(20, precision={"targets": [EXTENSIVE | {"where": {"damage_state": "bad"}}], "max_count": 30})
    with pytest.raises(InputError, match='"bad" is no damage_state here; give one of slight'):
        run(misnamed, tmp_path, client, quiet=True)
    assert open_results(tmp_path).warnings == results.warnings
    with pytest.raises(InputError, match=r"max_count is 10, below motions\.count"):
        run(counted(20, precision={"targets": [rate], "max_count": 10}), tmp_path, client)
