"""``[variants]``: each equals its own run, and they share one store."""

import re

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from quakesweep.engine.motions.synthetic import SyntheticSet
from quakesweep.workflows import InputError, export_pelicun, load_study, open_results, run
from quakesweep.workflows.report import assessment
from quakesweep.workflows.report.results.variants import MainResult, variant_sections
from quakesweep.workflows.studies.stacking import unstack
from quakesweep.workflows.studies.variants import plan, reduction
from quakesweep.workflows.studies.variants.keys import merged_warnings
from tests.engine.execution.stores import write_study
from tests.studies import MOTIONS, ensemble, table
from tests.support import report_text

pytestmark = pytest.mark.usefixtures("no_report")
BUILDING = {
    "type": "shear",
    "units": "kN-m",
    "mass": [300, 250],
    "height": [4, 3.5],
    "stiffness": [70_000, 50_000],
    "p_delta": True,
    "damping": {"type": "rayleigh", "ratio": 0.05},
    "hysteresis": {"type": "bilinear", "yield_force": [900, 600], "hardening": 0.02},
}
LOSS = {"preset": "yang-2009", "floor_area": 400, "cost_per_area": 1500}
FEW = MOTIONS | {"count": 10, "duration": 8.0}
LAW = {"type": "power-law", "k0": 2e-4, "k": 2.5}
SITE = {
    "type": "site",
    "count": 30,
    "vs30": 360,
    "earthquakes": [{"return_period": 475, "magnitude": 6.5, "distance": 15}],
}
LEVELS = {"levels": [0.3, 1.0, 3.0]}
DAMPING = {"structure.damping.ratio": [0.02, 0.05]}
PERIODS = {"structure.stiffness[0]": [70_000, 50_000]}


def study(**changes):
    return ensemble(structure=BUILDING, motions=FEW, loss=LOSS) | changes


def assert_equals_its_own_run(results, number, folder, client, changes=None):
    row = results["variants"].sel(variant=number)
    values = {
        key: next(value for value in given if row[key].item() in (value, str(value)))
        for key, given in results.study.variants.items()
    }
    alone = run(results.study.replace(values | (changes or {}), variants={}), folder, client, quiet=True, report=False)
    own = dict(results) | unstack(results, "variant", number)
    for name, expected in alone.items():
        if name == "code_levels":
            continue
        labels = {dim: expected[dim].values for dim in expected.dims}
        for column, cells in expected.items():
            actual = own[name][column].reindex(labels).transpose(*cells.dims).values
            if cells.dtype.kind == "f":
                np.testing.assert_allclose(actual, cells.values, rtol=1e-9, atol=1e-300, err_msg=f"{name} {column}")
            else:
                assert (actual == cells.values)[cells.values != ""].all(), (name, column)


DESIGNS = {
    "ensemble": study(occurrence={"rate": 0.01}, analysis={}, variants=DAMPING | {"loss.cost_per_area": [1500, 900]}),
    "ida at each period": study(workflow="ida", intensity=LEVELS, hazard=LAW, variants=PERIODS),
    "stripes": study(
        workflow="ida", method="stripes", intensity=LEVELS, motions=None, stripes=[FEW] * 3, variants=DAMPING
    ),
    "cloud": study(workflow="ida", method="cloud", intensity=LEVELS, hazard=LAW, loss=None, variants=DAMPING),
    "collapse": study(workflow="collapse", hazard=LAW, loss=None, collapse={"tolerance": 0.2}, variants=PERIODS),
    "risk in two directions": study(workflow="risk", hazard=LAW, motions=SITE | {"directions": 2}, variants=DAMPING),
    "hazus": ensemble(
        structure={"type": "hazus", "system": "C1", "stories": 2, "code_level": "low"},
        motions=FEW | {"directions": 1},
        analysis={},
        damage=[],
        loss={"preset": "hazus", "occupancy": "COM4", "replacement_cost": 5e6, "occupants": 30},
        variants={"structure.code_level": ["low", "high"], "structure.stories": [2, 3]},
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_last_variant_equals_its_own_run(design, tmp_path, client):
    results = run(DESIGNS[design], tmp_path / "all", client, quiet=True, report=False)
    assert_equals_its_own_run(results, results["variants"].sizes["variant"], tmp_path / "alone", client)
    assert any(name.startswith("variants-") for name in results.plots)


AT_475 = SITE | {"count": 6, "return_periods": [475]}
SITE_DESIGNS = {
    "risk": study(workflow="risk", motions=SITE),
    "one return period": study(motions=AT_475),
    "collapse": study(workflow="collapse", motions=AT_475, collapse={"tolerance": 0.2}),
}


@pytest.mark.parametrize("design", SITE_DESIGNS)
def test_under_site_motions_it_equals_the_run_that_the_warning_describes(design, tmp_path, client):
    given = SITE_DESIGNS[design] | {"hazard": LAW, "loss": None, "variants": PERIODS}
    results = run(given, tmp_path / "all", client, quiet=True, report=False)
    (period,) = re.findall(r"building_period = (\S+)", " ".join(results.warnings))
    named = {"motions.building_period": float(period)}
    assert_equals_its_own_run(results, 2, tmp_path / "alone", client, named)
    assert not any("building_period" in text for text in results.study.replace(named).checked_plan().warnings)


def test_the_differences_are_those_of_a_comparison_and_the_run_is_reopened(tmp_path, client):
    keys = {"occurrence": {"rate": 0.01}}
    run(study(variants=DAMPING, **keys), tmp_path / "variants", client, quiet=True)
    assert "Over 2 variants, the expected annual loss runs from" in report_text(tmp_path / "variants")
    results = open_results(tmp_path / "variants")
    light = BUILDING | {"damping": {"type": "rayleigh", "ratio": 0.02}}
    alternatives = [{"name": "light", "structure": light}, {"name": "heavy", "structure": BUILDING}]
    given = study(workflow="compare", alternatives=alternatives, **keys)
    del given["structure"]
    compared = run(given, tmp_path / "compare", client, quiet=True, report=False)
    for name in ("loss_difference", "damage_difference", "demand_difference"):
        ours = results[name].sel(variant=2, structure="main", story="building", drop=True)
        xr.testing.assert_allclose(ours, compared[name].sel(structure="heavy", story="building", drop=True))
    assert table(tmp_path / "variants", "variants")[1] == {"variant": "2", "structure.damping.ratio": "0.05"}
    drifts = results.responses["drift_ratio"]
    assert drifts.dims == ("record", "building", "level", "story") and list(drifts["variant"].values) == [1, 2]
    np.testing.assert_array_equal(drifts.isel(building=1), compared.cases["heavy"]["drift_ratio"])
    line = results.plot("variants-loss-structure.damping.ratio").lines[0]
    losses = results["loss"]["expected_annual_loss"].sel(story="building", structure="main")
    assert list(line.get_xdata()) == [0.02, 0.05] and list(line.get_ydata()) == list(losses.values)
    with pytest.raises(InputError, match="variants"):
        export_pelicun(results, tmp_path / "pelicun")


def test_variants_of_costs_use_the_analyses_of_an_earlier_run(tmp_path, client):
    first = run(study(), tmp_path, client, quiet=True, report=False)["loss"]["loss_per_event"].sel(story="building")
    chunks = {path: path.stat().st_mtime_ns for path in tmp_path.glob("responses.zarr/drift_ratio/c*")}
    results = run(study(variants={"loss": {"cost_per_area": [1500, 3000]}}), tmp_path, client, quiet=True, report=False)
    losses = results["loss"]["loss_per_event"].sel(story="building").values.ravel()
    assert losses == pytest.approx([first.item(), 2 * first.item()])
    assert chunks and all(path.stat().st_mtime_ns == then for path, then in chunks.items())


def test_more_records_and_large_variants_give_the_same_tables(tmp_path, client, monkeypatch):
    given = load_study(study(variants=DAMPING))
    whole = run(given, tmp_path / "whole", client, quiet=True, report=False)
    run(given.replace({"motions.count": 4}), tmp_path / "grown", client, quiet=True, report=False, block_size=3)
    monkeypatch.setattr(reduction, "_MOST_ANALYSES_IN_TASK", 0)
    monkeypatch.setattr(plan, "MOST_BY_STORY", 1)
    monkeypatch.setattr(assessment, "MOST_BY_STORY", 1)
    grown = run(given, tmp_path / "grown", client, quiet=True)
    assert any("no single stories" in text for text in given.checked_plan().warnings)
    for name in ("demand", "damage_rates", "loss", "loss_difference"):
        assert grown[name].sizes["story"] == 1
        xr.testing.assert_allclose(grown[name].sel(story="building"), whole[name].sel(story="building"))
    with pytest.raises(InputError, match="the set of buildings has changed"):
        run(given.replace(variants={"structure.damping.ratio": [0.02, 0.03]}), tmp_path / "whole", client)


def test_a_task_makes_its_motions_once_for_all_the_buildings(monkeypatch):
    variants = {"structure.damping.ratio": [0.01, 0.02, 0.05], "loss.cost_per_area": [1, 2]}
    (job,) = load_study(study(variants=variants)).checked_plan().jobs.values()
    tuning = job.tuned_here()
    made = []
    batch = SyntheticSet.batch
    monkeypatch.setattr(SyntheticSet, "batch", lambda *given: made.append(1) or batch(*given))
    assert job.task(0, 4, tuning)()["drift_ratio"].shape == (4, 3, 1, 2) and len(made) == 1


def test_check_states_the_size(cli, tmp_path):
    status, output, _ = cli("check", write_study(tmp_path / "study.toml", study(variants=DAMPING)))
    assert status == 0 and "There are 2 variants" in output and "20 analyses" in output


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variants": {"motions.count": [5, 6]}}, "cannot vary"),
        ({"variants": {"structure.damping.ratio": 0.02}}, "give a list"),
        ({"variants": {"structure.damping.ratio": []}}, "has no values"),
        ({"variants": {"structure.damping.ratio": [0.02, 0.020]}}, "the same value twice"),
        ({"variants": {"structure.damping.ratio": [0.02, float("nan")]}}, "not a finite number"),
        ({"variants": {"structure.damping.ratoi": [0.02]}}, 'variant 1 .*did you mean "ratio"'),
        ({"variants": {"structure.damping.ratio": [0.02, 5.0]}}, r"variant 2 \(structure.damping.ratio = 5\)"),
        ({"variants": {"loss.currency": ["$", "€"]}}, "the same units"),
        ({"variants": {"loss.floor_area": range(1, 102), "loss.cost_per_area": range(1, 101)}}, "more than 10,000"),
        ({"variants": DAMPING, "histories": {"records": [0]}}, "histories"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(study(**changes)).checked_plan()


def test_different_periods_are_warned_of():
    typed = load_study(DESIGNS["ida at each period"])
    assert any("the one hazard curve" in text for text in typed.checked_plan().warnings)
    assert not any(
        "periods differ" in text for text in typed.replace({"intensity.period": 0.7}).checked_plan().warnings
    )
    site = load_study(study(workflow="risk", hazard=LAW, motions=SITE, variants=PERIODS)).checked_plan()
    assert any("they share the motions" in text for text in site.warnings)
    assert len({job.measure for job in site.jobs["main"].jobs}) == 1
    single = load_study(study(workflow="risk", hazard=LAW, motions=SITE, variants={"structure.stiffness[0]": [5e4]}))
    assert any("they share the motions" in text for text in single.checked_plan().warnings)
    conditioned = load_study(study(hazard=LAW, motions=AT_475, variants=PERIODS))
    assert any("the shaking is less rare" in text for text in conditioned.checked_plan().warnings)
    named = conditioned.replace(intensity={"period": 0.7}).checked_plan()
    assert not any("periods differ" in text for text in named.warnings)


def test_a_plot_of_thousands_is_thinned_and_keeps_its_extremes():
    keys = {"a": list(range(500)), "b": list(range(20)), "c": [1, 2, 3]}
    chances = np.random.default_rng(0).permutation(np.linspace(0.1, 0.9, 60)) * np.linspace(0.5, 1, 500)[:, None]
    values = chances.ravel()
    result = MainResult("damage", "chance", "chance", str, values, np.array([values - 0.05, values + 1]), most=1.0)
    (section,) = variant_sections(keys, [result])
    ax = Figure().add_subplot()
    next(figure for figure in section.figures if figure.name.endswith("-a")).draw(ax)
    drawn = np.array([line.get_ydata() for line in ax.lines])
    assert drawn.size < 10_000 and (drawn.min(), drawn.max()) == (values.min(), values.max())
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == 1.0


def test_warnings_name_their_variants_once():
    by_variant = {1: ["all", "2 records fail"], 2: ["all", "some"], 3: ["all", "some", "7 records fail"]}
    assert merged_warnings(by_variant) == [
        "all",
        "variant 1 (and, with other figures, variant 3): 2 records fail",
        "variants 2, 3: some",
    ]
