import tomllib

import numpy as np
import pytest
import xarray as xr

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.response import Analyses, respond
from quakesweep.workflows import load_study, run
from tests.buildings import MOMENT_FRAME, eight_story
from tests.studies import MOTIONS, ensemble, ida

SCATTER = {"type": "lognormal", "median": 1.0, "beta": 0.2}
TABLE = tomllib.loads("""
correlation = [{ between = ["period_factor", "mass_factor"], coefficient = 0.5 }]
[parameters]
period_factor = { type = "lognormal", mean = 1.1, cov = 0.2 }
mass_factor = { type = "normal", mean = 1.0, cov = 0.1 }
strength_factor = { type = "gamma", mean = 0.5, cov = 0.1, story_correlation = 0.5 }
damping_ratio = { type = "uniform", lower = 0.02, upper = 0.08 }
motions.spectrum.kappa = { type = "discrete", values = [10, 40] }
""")


def responses(study, out, client, **options):
    run(study, out, client, quiet=True, **options)
    return xr.open_zarr(out / "responses.zarr").load(scheduler="synchronous")


def test_each_record_shakes_the_building_that_its_stored_values_describe(tmp_path, client):
    stored = responses(ensemble(uncertainty=TABLE), tmp_path, client)
    assert stored.sampled_strength_factor.dims == ("record", "story")
    assert stored.ductility.max() > 1.2
    for record in (0, 11, 23):
        row = stored.isel(record=record, level=0)
        building = eight_story(
            mass=row.sampled_mass_factor.item() * np.array(MOMENT_FRAME["mass"]),
            stiffness=np.array(MOMENT_FRAME["stiffness"]) / row.sampled_period_factor.item() ** 2,
            hysteresis={
                "type": "bilinear",
                "yield_force": row.sampled_strength_factor.values * MOMENT_FRAME["hysteresis"]["yield_force"],
            },
            damping={"type": "rayleigh", "ratio": row.sampled_damping_ratio.item()},
        )
        spectrum = MOTIONS["spectrum"] | {"kappa": row.sampled_motions_spectrum_kappa.item()}
        motion = load_study(ensemble(motions=MOTIONS | {"spectrum": spectrum})).motions.load(1).select([record]).batch()
        alone = respond(building, Analyses.grid(motion, np.ones((1, 1)), 0.01, Analysis()))
        assert row.ductility.values == pytest.approx(alone["ductility"][0], rel=1e-8)
    assert "Uncertain parameters" in (tmp_path / "report.html").read_text()


def test_block_size_and_a_raised_count_change_no_bit(tmp_path, client):
    study = ida(uncertainty=TABLE, intensity={"levels": [0.1, 0.4]}, damage=[], motions=MOTIONS | {"count": 110})
    whole = responses(study, tmp_path / "whole", client, report=False)
    responses(study | {"motions": MOTIONS}, tmp_path / "raised", client, block_size=37, report=False)
    xr.testing.assert_equal(responses(study, tmp_path / "raised", client, report=False), whole)


def test_another_family_with_the_same_numbers_is_another_study():
    tables = ({"parameters": {"mass_factor": {"type": kind, "mean": 1, "cov": 0.1}}} for kind in ("normal", "gamma"))
    first, second = (load_study(ensemble(uncertainty=table)).plan().jobs["main"].identity() for table in tables)
    assert first != second


def test_the_preset_takes_what_the_study_has_and_says_what_it_leaves():
    table = {"preset": "lai-1980", "parameters": {"strength_factor": SCATTER}}
    plan = load_study(ensemble(uncertainty=table)).checked_plan()
    assert any("motions.spectrum.omega_g, motions.spectrum.zeta_g" in warning for warning in plan.warnings)
    spectrum = {"type": "kanai-tajimi", "variance": 0.02, "omega_g": 15.0, "zeta_g": 0.6}
    plan = load_study(ensemble(uncertainty=table, motions=MOTIONS | {"spectrum": spectrum})).checked_plan()
    assert not any("preset" in warning for warning in plan.warnings)
    means = {name: values.mean() for name, values in plan.jobs["main"].sampler.draw(range(2000)).values.items()}
    assert means == pytest.approx(
        {
            "sampled_period_factor": 1.15,
            "sampled_damping_ratio": 0.0491,
            "sampled_strength_factor": np.exp(0.02),
            "sampled_motions_spectrum_omega_g": 20.3,
            "sampled_motions_spectrum_zeta_g": 0.32,
        },
        rel=0.01,
    )


def pair(first, second, coefficient):
    return {"between": [f"{first}_factor", f"{second}_factor"], "coefficient": coefficient}


THREE = dict.fromkeys(["mass_factor", "period_factor", "strength_factor"], SCATTER)


@pytest.mark.parametrize(
    ("parameters", "correlation", "message"),
    [
        ({}, [], "give parameters or a preset"),
        ({"strength": SCATTER}, [], 'did you mean "strength_factor"'),
        ({"kappa": SCATTER}, [], 'did you mean "motions.spectrum.kappa"'),
        ({"local_ductility_factor": SCATTER}, [], 'no parameter "local_ductility_factor"; it has mass_factor'),
        ({"damping_factor": SCATTER | {"median": 0.05}}, [], "factor on damping, so its mean must be from 0.1"),
        ({"damping_ratio": SCATTER | {"median": 5}}, [], "fraction of critical damping"),
        ({"damping_factor": SCATTER, "damping_ratio": SCATTER | {"median": 0.05}}, [], "not both"),
        ({"mass_factor": {"type": "normal", "mean": 1, "cov": 0.3}}, [], "give a lower limit"),
        ({"mass_factor": {"mean": 1, "cov": 0.3}}, [], "mass_factor.type: is missing"),
        ({"period_factor": SCATTER | {"story_correlation": 0.5}}, [], "remove story_correlation"),
        ({"motions.spectrum.kappa": SCATTER | {"beta": 1}}, [], "narrow its range"),
        ({"motions.duration": SCATTER, "motions": {"duration": SCATTER}}, [], "given twice"),
        (THREE, [pair("mass", "height", 0.5)], '"height_factor" is not one'),
        (THREE, [pair("mass", "period", 0.5), pair("period", "mass", 0.4)], "once"),
        (THREE, [pair("mass", "period", 0.9), pair("mass", "strength", 0.9)], "positive semi-definite"),
    ],
)
def test_bad_tables_are_refused(parameters, correlation, message):
    with pytest.raises(InputError, match=message):
        load_study(ensemble(uncertainty={"parameters": parameters, "correlation": correlation})).checked_plan()
