"""Workflow `drift-factors`, and the rapid check."""

import csv
import json

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import cont2discrete, lfilter
from scipy.stats import nct, norm

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.motions.intensity import Measure, spectral_acceleration
from quakesweep.engine.motions.record import Record
from quakesweep.engine.statistics.drift_factors import (
    FactorSums,
    FactorValues,
    FittedDrift,
    Peaks,
    median_and_dispersion,
    product_dispersion,
    record_factors,
)
from quakesweep.engine.statistics.sums import MeanSquares
from quakesweep.engine.structures.frame.generic import GenericFrame
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.workflows import load_study, open_results, run
from quakesweep.workflows.runs.rapid_drift import rapid_drift
from tests.buildings import MOMENT_FRAME
from tests.engine.hazard.sites import POINT, SOURCES, sources
from tests.engine.structures.frame import chi_chi
from tests.engine.structures.frame.models import shaken
from tests.support import needs_inputs, noise, report_text

FRAME = {"type": "generic-frame", "stories": 3, "bays": 1, "period": 0.7, "base_shear": 0.25, "hardening": 0.02}
ACCEL = noise(6, 400, 0.02).accel
NAMES = ["a1", "b1", "a2", "b2", "a3", "b3"]
GROUPS = [
    {"name": "near", "records": ["a*"], "fault_distance": 2.0, "structure": FRAME | {"period": 0.6}},
    {"name": "<far>", "records": ["b1", "b[23]"], "scale": [0.9, 1.1]},
]
POWER_LAW = {"type": "power-law", "k0": 1e-4, "k": 3.0}
CODE = {"type": "code", "s1": 0.4, "fv": 1.5}


def study(**changes):
    records = [Record(accel, 0.02, "g", name=name) for accel, name in zip(ACCEL, NAMES, strict=True)]
    table = {
        "workflow": "drift-factors",
        "structure": FRAME,
        "motions": {"type": "records", "records": records},
        "intensity": {"measure": "pga", "levels": [0.3, 0.4]},
        "analysis": {"dt": 0.02},
    }
    return {key: value for key, value in (table | changes).items() if value is not None}


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def grouped(tmp_path_factory, client):
    out = tmp_path_factory.mktemp("grouped")
    hazard = {"type": "table", "levels": [0.1, 0.45], "annual_rate": [1e-4 / 0.1**3, 1e-4 / 0.45**3]}
    limits = {"safe": 0.02, "standing": 0.05}
    run(study(groups=GROUPS, drift_limits=limits, hazard=hazard, years=30), out, client, quiet=True)
    return out


@pytest.mark.parametrize(
    ("variances", "covariances", "dispersion"),
    [
        ([189.47, 20.82, 32.62, 1.66, 8.81], [-22.1, -24.9, -2.0, 20.5, 2.09, 0.87, -2.59, 6.14, 6.97, 1.64], 0.476),
        (
            [186.75, 20.51, 51.96, 2.11, 10.61],
            [-22.03, -23.33, 5.44, 22.23, -0.86, 0.22, -1.63, 4.51, 14.32, 2.99],
            0.525,
        ),
    ],
)
def test_equation_5_on_table_11(variances, covariances, dispersion):
    upper = np.zeros((5, 5))
    upper[np.triu_indices(5, 1)] = covariances
    assert product_dispersion((np.diag(variances) + upper + upper.T) / 1000) == pytest.approx(dispersion, abs=5e-4)


@pytest.mark.parametrize(
    ("period", "sa", "level", "printed"),
    [
        (3.53, 0.484 * 0.33, "life-safety", [0.021, 0.035]),
        (2.42, 0.74 * 0.33, "life-safety", [0.015, 0.025]),
        (2.42, 0.74 * 0.40, "collapse-prevention", [0.021, 0.042]),
    ],
)
def test_design_example(period, sa, level, printed):
    """The paper rounds the spectral displacement down to two digits, which is worth up to 2.5 %."""
    check = rapid_drift(period, 64.8, sa, stories=20, level=level, confidence=[0.5, 0.8414])
    as_printed = {3.53: 0.49, 2.42: 0.35 if level == "life-safety" else 0.42}[period] / check.spectral_displacement
    assert as_printed == pytest.approx(1, abs=0.026)
    assert [round(drift * as_printed, 3) for drift in check.drift_ratio.values()] == printed


def test_factors_multiply_and_their_covariances_add():
    peaks = Peaks(*np.random.default_rng(0).lognormal(-4, 0.4, (5, 30)))
    factors = record_factors(peaks, np.exp(np.log(peaks.oscillator).mean()))
    sums = FactorSums.of(factors)
    medians, dispersions = np.array([median_and_dispersion(own) for own in sums.factors.values()])[..., 0].T
    assert factors[:, :5].prod(axis=1) == pytest.approx(factors[:, 5])
    assert (medians[0], medians[:5].prod()) == pytest.approx((1, medians[5]))
    assert product_dispersion(sums.covariance()) == pytest.approx(dispersions[5])


def test_collapses_rank_above_every_drift():
    inf = np.inf
    peaks = Peaks(
        *np.array([[1, 1, 1, 1, 1], [1, 1, 1, 1, 1], [1, 2, 3, 4, inf], [1, 2, 3, inf, inf], [1, 2, 9, inf, inf]])
    )
    factors = record_factors(peaks, 1.0)
    sums = FactorSums.of(factors)
    np.testing.assert_array_equal(factors[3:, 2:], [[4, inf, np.nan, inf], [inf, np.nan, np.nan, inf]])
    assert median_and_dispersion(sums.factors["theta"])[0].value == 9
    assert (sums.logarithms.count, sums.collapsed) == (3, 2)
    theta = FittedDrift.fit(sums.factors["theta"])
    assert theta.quantile(0.3).value == pytest.approx(18 ** (1 / 3))
    assert theta.quantile(0.61).value == inf
    assert theta.exceedance(theta.quantile(0.5).value).value == pytest.approx(0.5)


def coverage(estimates, truth):
    return np.mean([low < truth < high for _, low, high in estimates])


def test_intervals_cover_the_truth():
    rng = np.random.default_rng(2)
    u, rest = rng.lognormal(0, 0.4, (1000, 16)), rng.lognormal(0, 0.3, (1000, 16))
    fits = [FittedDrift.fit(FactorValues.of(drift)) for drift in u * rest]
    assert coverage((fit.quantile(0.8413) for fit in fits), np.exp(0.5)) == pytest.approx(0.95, abs=0.025)
    assert coverage((fit.exceedance(np.exp(0.5)) for fit in fits), 0.1587) == pytest.approx(0.95, abs=0.025)
    u /= np.exp(np.log(u).mean(axis=1, keepdims=True))
    sums = [(FactorValues.of(own * other), MeanSquares.of(np.log(other))) for own, other in zip(u, rest, strict=True)]
    theta = (median_and_dispersion(*one)[0] for one in sums)
    assert coverage(theta, 1.0) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(("count", "z"), [(4, 2.0), (16, -1.0), (16, 2.0), (10_000, 2.0)])
def test_intervals_are_near_the_exact_ones_of_the_noncentral_t(count, z):
    """They are a closed-form approximation: with 4 records, a tail meant to be 2.5 % is 3.1 %."""
    fit, root = FittedDrift(1.0, 0.5, count), np.sqrt(count)
    exact = nct.ppf([0.025, 0.975], count - 1, z * root) / root
    assert np.log(fit.quantile(norm.cdf(z))[1:]) / 0.5 == pytest.approx(exact, abs=0.1 * np.ptp(exact))
    ends = norm.isf(fit.exceedance(np.exp(0.5 * z))[1:])
    assert nct.cdf(z * root, count - 1, ends * root) == pytest.approx([0.025, 0.975], abs=0.01)


def test_intervals_allow_for_the_share_of_collapses():
    rng = np.random.default_rng(3)
    drifts = np.where(rng.random((300, 40)) < 0.3, np.inf, rng.lognormal(0, 0.5, (300, 40)))
    fits = [FittedDrift.fit(FactorValues.of(drift)) for drift in drifts]
    assert coverage((fit.quantile(0.7 * 0.8413) for fit in fits), np.exp(0.5)) > 0.94
    assert coverage((fit.exceedance(100.0) for fit in fits), 0.3) > 0.94


def test_grouped_factors_equal_those_worked_out_directly(grouped):
    peaks = []
    for rows, period, scale in ((slice(0, 6, 2), 0.6, 1.25), (slice(1, 6, 2), 0.7, 1.1)):
        motions = MotionBatch.of([0.4 * scale * accel / np.abs(accel).max() for accel in ACCEL[rows]], 0.02)
        models = [{"base_shear": None}, {}, {"p_delta": True}]
        out = [shaken(GenericFrame(**FRAME | {"period": period} | model).build(), motions, 1) for model in models]
        sd = spectral_acceleration(motions, period, 0.05)[:, 0] * 9.80665 * (period / 2 / np.pi) ** 2
        peaks.append(
            [sd / (36 * 0.3048), *(each["roof_drift_ratio"] for each in out), out[2]["drift_ratio"].max(axis=1)]
        )
    logs = np.log(np.concatenate(peaks, axis=1))
    expected = np.array([logs[0] - logs[0].mean(), *np.diff(logs, axis=0), logs[4] - logs[0].mean()])
    rows = table(grouped, "drift_factors")[6:]
    assert list(rows[0])[:4] == ["level", "factor", "median", "dispersion"]
    assert [row["factor"] for row in rows] == ["u", "mdof", "inel", "p_delta", "story", "theta"]
    assert [float(row["median"]) for row in rows] == pytest.approx(np.exp(expected.mean(axis=1)), rel=1e-5)
    assert [float(row["dispersion"]) for row in rows] == pytest.approx(expected.std(axis=1, ddof=1), rel=1e-4)
    near = table(grouped, "group_drift_factors")[6:12]
    assert [float(row["median"]) for row in near] == pytest.approx(np.exp(expected[:, :3].mean(axis=1)), rel=1e-5)
    drifts = [float(row["drift_ratio"]) for row in table(grouped, "drift_confidence")[3:6]]
    assert drifts == pytest.approx(np.exp(logs[4].mean() + np.arange(3) * logs[4].std(ddof=1)), rel=1e-3)


def test_report(grouped):
    page = (grouped / "report.html").read_text(encoding="utf-8")
    assert "&lt;far&gt;" in page
    assert "<far>" not in page
    assert open_results(grouped).plot("frame-near").collections


def test_rates_are_of_the_shaking_that_each_group_was_given(grouped):
    rows, pga = table(grouped, "performance_hazard"), np.array([0.3 * 1.23, 0.4 * 1.25, 0.3 * 0.9, 0.4 * 1.1])
    assert [row["group"] for row in rows] == ["near", "near", "<far>", "<far>"]
    rate = 1e-4 / pga**3
    expected = {"intensity": pga, "annual_rate": rate, "return_period": 1 / rate}
    for name, values in (expected | {"lifetime_probability": 1 - np.exp(-30 * rate)}).items():
        assert [float(row[name]) for row in rows] == pytest.approx(values), name
    page = report_text(grouped)
    assert "Chance in 30 years" in page
    assert "does not cover PGA = 0.5, so" in page


def test_sources_give_each_group_the_curve_of_its_own_period(tmp_path, client):
    """One earthquake, so the rate is its own times the chance that the model's lognormal Sa exceeds the level."""
    magnitudes = {"type": "characteristic", "magnitude": 7.0, "rate": 0.01}
    hazard = SOURCES | {"sources": [POINT | {"magnitudes": magnitudes}]}
    run(study(groups=GROUPS, intensity={"levels": [0.3, 0.4]}, hazard=hazard), tmp_path, client, quiet=True)
    results, site = open_results(tmp_path), sources(**hazard).analyse()
    for group, period, sa in (("near", 0.6, 0.4 * 1.25), ("<far>", 0.7, 0.4 * 1.1)):
        ln_median, sigma = site.distribution(Measure("sa", (period,), (1.0,)))
        rate = float(results["performance_hazard"]["annual_rate"].sel(group=group, level=0.4))
        assert rate == pytest.approx(0.01 * norm.sf(np.log(sa), ln_median, sigma).item(), rel=2e-3)
    assert {"hazard-curve", "uniform-hazard"} <= set(results.plots)
    assert not results["group_drift_factors"]["dispersion"].sel(factor="u").max() > 1e-15


def test_oscillator_stays_at_t1_when_records_are_scaled_at_another_period(tmp_path, client):
    intensity = {"levels": [0.1], "period": 1.0, "damping": 0.02}
    run(study(intensity=intensity, hazard=POWER_LAW), tmp_path, client, quiet=True)
    sa = spectral_acceleration(MotionBatch.of(list(ACCEL), 0.02), [0.7, 1.0], 0.02)
    sd = 0.1 * sa[:, 0] / sa[:, 1] * 9.80665 * (0.7 / 2 / np.pi) ** 2
    (level,), (rate,) = table(tmp_path, "performance_levels"), table(tmp_path, "performance_hazard")
    assert float(level["spectral_displacement"]) == pytest.approx(np.exp(np.log(sd).mean()), rel=1e-5)
    assert (rate["group"], rate["measure"], float(rate["annual_rate"])) == ("all", "Sa(1 s, 2 %)", pytest.approx(0.1))


def test_rapid_check_with_a_finished_study(grouped, cli):
    level = table(grouped, "performance_levels")[1]
    sa = float(level["spectral_displacement"]) * (2 * np.pi / 0.7) ** 2 / 9.80665
    for name in ("standing", "0.40"):
        options = ["--period", 0.7, "--height", 36, "--length-unit", "ft", "--sa", sa, "--level", name]
        status, printed, _ = cli("drift", *options, "--run", grouped, "--json")
        facts = json.loads(printed)
        assert (status, facts["drift_limit"]) == (0, 0.05)
        drifts = [float(row["drift_ratio"]) for row in table(grouped, "drift_confidence")[3:6]]
        assert facts["drift_ratio"] == pytest.approx(drifts)
        assert "3 stories, 11.0 m high, with a median Sd(0.7 s, 5 %)" in facts["scope"]
    assert "safe, standing" in cli("drift", *options[:-1], "other", "--run", grouped)[2]


def test_rapid_check_prints_its_verdicts(cli):
    status, printed, _ = cli("drift", "--period", 3.53, "--height", 64.8, "--sa", 0.16, "--stories", 20)
    assert (status, printed.count("within 2.5 %"), printed.count("exceeds 2.5 %")) == (0, 1, 2)
    assert rapid_drift(2, 50, 0.2, stories=15).median == pytest.approx((1.91 + 2.81) / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": float("nan")}, "period"),
        ({"height": 212.0}, "and its unit"),
        ({"sa": 157.0}, "sa is 157 g"),
        ({"limit": 2.5}, "as a ratio"),
        ({"confidence": [84]}, "between 0 and 1"),
        ({"stories": 30}, "5 to 20"),
        ({"stories": None}, "either stories"),
        ({"level": "operational"}, "life-safety or"),
    ],
)
def test_bad_rapid_checks(change, message):
    with pytest.raises(InputError, match=message):
        rapid_drift(**{"period": 3.53, "height": 64.8, "sa": 0.16, "stories": 20} | change)


@pytest.fixture(scope="module")
def five_story(tmp_path_factory, client):
    return chi_chi.factors(5, tmp_path_factory.mktemp("chi-chi"), client)


@needs_inputs
def test_mdof_factor_under_chi_chi_is_that_of_modal_superposition(five_story):
    ours = five_story["record_drift_factors"]["mdof"].sel(level=0.33).to_series()
    for numbers, period in zip(chi_chi.STATIONS.values(), chi_chi.PERIODS[5], strict=True):
        frame = Frame(**chi_chi.frame(5, period))
        squares, shapes = eigh(frame.stiffness_matrix(), np.diag(frame.mass))
        omega, at_roof = np.sqrt(squares), frame.mass @ shapes * shapes[-1]
        ratios = 0.05 * (omega[0] * omega[1] / omega + omega) / (omega[0] + omega[1])
        filters = [
            cont2discrete(([1], [1, 2 * z * w, w * w]), 0.005, "foh") for w, z in zip(omega, ratios, strict=True)
        ]
        for number in numbers:
            lines = chi_chi.file(number).read_text().splitlines()
            accel = np.array(" ".join(lines[4 * lines[0].startswith("PEER") :]).split(), float)
            modal = np.array([lfilter(b.ravel(), a, accel) for b, a, _ in filters])
            expected = np.abs(at_roof @ modal).max() / np.abs(modal[0]).max()
            assert ours.filter(like=f"TCU{number:03}").item() == pytest.approx(expected, rel=1e-3)


@needs_inputs
def test_five_story_frames_under_chi_chi(five_story):
    """The members and components are not the paper's, so each median need only agree within its sampling error."""
    ours = five_story["drift_factors"]
    for name, published in chi_chi.PUBLISHED.items():
        (median, dispersion), factor = published[0], ours.sel(factor=name, level=0.33)
        error = np.hypot(dispersion, factor["dispersion"]) / 4
        assert abs(np.log(factor["median"] / median)) < 2 * error, name


def test_collapses_are_counted_and_said(tmp_path, client):
    run(study(intensity={"measure": "pga", "levels": [0.1, 0.9, 20.0]}), tmp_path, client, quiet=True)
    theta = [row for row in table(tmp_path, "drift_factors") if row["factor"] == "theta"]
    assert [row["records"] for row in theta] == ["6"] * 3
    assert 0 == int(theta[0]["collapsed"]) < int(theta[1]["collapsed"]) < int(theta[2]["collapsed"]) == 6
    assert theta[2]["median"] == "inf"
    assert "6 of 6 records collapse" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_shear_building_with_uncertain_strength_under_unscaled_motions(tmp_path, client):
    spectrum = {"type": "markov", "variance": 0.01, "kappa": 30.0}
    motions = {"type": "synthetic", "count": 8, "dt": 0.02, "duration": 5.0, "spectrum": spectrum}
    uncertainty = {"parameters": {"strength_factor": {"type": "lognormal", "mean": 10.0, "cov": 0.1}}}
    run(
        study(structure=MOMENT_FRAME, motions=motions, intensity=None, uncertainty=uncertainty),
        tmp_path,
        client,
        quiet=True,
    )
    median = {row["factor"]: float(row["median"]) for row in table(tmp_path, "drift_factors")}
    assert median["inel"] == pytest.approx(1)
    assert median["mdof"] == pytest.approx(1.3, abs=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"structure": FRAME | {"base_shear": None}}, "structure is elastic"),
        ({"structure": FRAME | {"period": 9.0}}, "with P-Δ: story . is unstable"),
        ({"drift_limits": {"one": 0.02}}, "1 entries for 2 levels"),
        ({"years": 100}, "years has no meaning without"),
        ({"hazard": POWER_LAW, "intensity": None}, r"add \[intensity\]"),
        ({"hazard": POWER_LAW, "intensity": {"levels": [0.3]}, "groups": GROUPS[:1]}, r'"near" is scaled by Sa\(0.6 s'),
        ({"hazard": CODE}, "spectral measures at 5 % damping, not PGA"),
        ({"groups": GROUPS[:1]}, "b1 is in none"),
        ({"groups": [GROUPS[0], GROUPS[0]]}, "same name"),
        ({"groups": [*GROUPS, {"name": "x", "records": ["*1"]}]}, "a1 is in both"),
        ({"groups": [{"name": "x", "records": ["c*"]}]}, "no record matches"),
        ({"groups": [{"name": "x", "records": ["*"], "scale": [1.0]}]}, "1 scales for 2 levels"),
        ({"groups": [{"name": "x", "records": ["*"], "structure": FRAME | {"stories": 4}}]}, "total height"),
        ({"groups": GROUPS, "intensity": {"levels": [0.1, 0.2, 0.3]}}, "two levels at most"),
    ],
)
def test_bad_studies(change, message):
    with pytest.raises(InputError, match=message):
        load_study(study(**change)).checked_plan()
