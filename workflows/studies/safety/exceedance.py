"""The tables of exceedance: given PGA, and in a year."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from quakesweep.engine.analyses.safety.annual import convolve, damage_factor
from quakesweep.engine.analyses.safety.ductilities import ExceedanceSums, first_order_exceedance
from quakesweep.engine.analyses.safety.jobs import Experiment
from quakesweep.engine.assessment.rows import rate_row
from quakesweep.engine.assessment.warnings import DOUBTFUL_SHARE
from quakesweep.engine.base.formatting import percent
from quakesweep.engine.base.tables import STORY, STRUCTURE, Column, Row, tabulate, with_interval
from quakesweep.engine.execution.steps import Step, collected
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.statistics.exceedance import lifetime_probability
from quakesweep.engine.statistics.intervals import Estimate
from quakesweep.engine.statistics.propagation import FirstOrder
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.base import MAIN, CompletedPlan, Reduction, case_sums
from quakesweep.workflows.studies.safety.cases import local_ductilities, moments_by_group, run_name, story_labels
from quakesweep.workflows.studies.safety.options import ENUMERATION, FIRST_ORDER, RANDOM_VIBRATION, SafetyInput

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

METHOD = STRUCTURE | {"method": Column("solver: random-vibration or time-history")}
PGA = {"pga": Column("PGA", "g")}
DUCTILITY = {"ductility": Column("threshold of local ductility")}
THRESHOLD = {"story": STORY} | DUCTILITY
PROBABILITY = "probability of exceeding the local ductility, given the PGA"
RATE = with_interval("annual_rate", "annual rate of exceedance", "1/year")


def exceedance_step(study: SafetyInput, finished: CompletedPlan) -> Step[list[Floats]]:
    """For each of the study's runs, the probabilities as `ExceedanceSums` gives them."""
    steps = []
    for method, way in study.propagation.runs():
        case = finished.cases[run_name(method, way)]
        if way == FIRST_ORDER:
            first_order = FirstOrder(cast(Experiment, finished.plan.jobs[run_name(method, way)]).joint)
            sums = moments_by_group("first-order", case, np.arange(len(first_order.points.weight)))
            steps.append(Step("first-order", _first_order, sums, first_order, study.ductility))
        else:
            sums = case_sums("exceedance", _exceedance_sums, case, study.ductility)
            steps.append(Step("exceedance", ExceedanceSums.probabilities, sums))
    return collected("exceedance", steps)


def _exceedance_sums(case: "Case", thresholds: list[float], rows: slice) -> ExceedanceSums:
    return ExceedanceSums.of(local_ductilities(case, rows), thresholds)


def _first_order(sums: Mapping[int, Floats], method: FirstOrder, thresholds: list[float]) -> Floats:
    exceedance = first_order_exceedance([sums[point] for point in sorted(sums)], method, thresholds)
    return np.stack([exceedance, exceedance * np.nan, exceedance * np.nan])


def exceedance_tables(study: SafetyInput, finished: CompletedPlan, probabilities: list[Floats]) -> Reduction:
    """From the result of `exceedance_step`."""
    runs = study.propagation.runs()
    jobs = {run: cast(Experiment, finished.plan.jobs[run_name(*run)]) for run in runs}
    by_run = dict(zip(runs, probabilities, strict=True))
    if (RANDOM_VIBRATION, ENUMERATION) in by_run:
        by_run[RANDOM_VIBRATION, ENUMERATION][1:] = np.nan  # nothing is sampled

    rows: list[Row] = [
        labels
        | {"method": method, "propagation": way, "pga": pga, "ductility": mu}
        | Estimate(*by_run[method, way][:, i, level, story, k]).columns("probability")
        for (method, way), job in jobs.items()
        for labels, i, story in story_labels(job)
        for level, pga in enumerate(job.pga)
        for k, mu in enumerate(study.ductility)
    ]
    main = study.propagation.main()
    tables = {
        "conditional_exceedance": tabulate(
            [row for row in rows if main[row["method"]] == row["propagation"]],
            METHOD | PGA | THRESHOLD,
            {"probability": Column(PROBABILITY)},
        ),
        "propagation": tabulate(
            rows,
            METHOD | {"propagation": Column("monte-carlo, enumeration or fosm")} | PGA | THRESHOLD,
            with_interval("probability", PROBABILITY),
        ),
    }
    reduction = Reduction(tables)
    if any(row["propagation"] == FIRST_ORDER and np.isnan(row["probability"]) for row in rows):
        reduction.warnings.append("fosm has no result where a response history collapsed, as there is then no mean")
    if hazard := finished.plan.hazard.get(MAIN):
        reduction |= _annual_tables(study, {run[0]: (jobs[run], by_run[run]) for run in main.items()}, hazard)
    return reduction


def _annual_tables(study: SafetyInput, main: Mapping[str, tuple[Experiment, Floats]], hazard: HazardCurve) -> Reduction:
    """`main` has each method's job, and its probabilities as `ExceedanceSums` gives them."""
    rates: list[Row] = []
    contributions: list[Row] = []
    shares = np.zeros(3)  # the largest from the first level, from above the last, and from outside the hazard's table
    for method, (job, probability) in main.items():
        annual = convolve(job.pga, np.moveaxis(probability, 2, 0), hazard)
        totals = annual.rate
        for labels, i, story in story_labels(job):
            for k, mu in enumerate(study.ductility):
                rate = Estimate(*totals[:, i, story, k])
                cell = (0, i, story, k)
                row = labels | {"method": method, "ductility": mu}
                rates.append(row | _rate_columns(rate, study.years))
                if rate.value > 0:
                    parts = annual.contribution[(slice(None), *cell)]
                    contributions += [
                        row | {"pga": pga, "annual_rate": part, "share": part / rate.value}
                        for pga, part in zip(job.pga, parts, strict=True)
                    ]
                    if rate.value >= np.nanmax(totals[0, i, :-1, k]) and method == next(iter(main)):
                        ends = np.array([parts[0], annual.beyond[cell], annual.outside[cell]])
                        shares = np.maximum(shares, ends / rate.value)
    lifetime = {
        "annual_probability": Column("probability of exceedance in a year"),
        "return_period": Column("mean time between exceedances", "year"),
        "lifetime_probability": Column(f"probability of exceedance in {study.years:g} years"),
    }
    tables = {"annual_exceedance": tabulate(rates, METHOD | THRESHOLD, RATE | lifetime)}
    if contributions:
        tables["pga_contribution"] = tabulate(
            contributions,
            METHOD | THRESHOLD | PGA,
            {
                "annual_rate": Column("annual rate from the PGAs nearest to this level", "1/year"),
                "share": Column("share of the whole rate"),
            },
        )
    bounds = {
        "lower_bound": Column("largest annual rate of a story", "1/year"),
        "upper_bound": Column("sum of the stories' annual rates", "1/year"),
    }
    tables["system_exceedance"] = tabulate(_system_rows(rates), METHOD | DUCTILITY, bounds | RATE)
    if study.damage_factor:
        rows = [
            row | {"damage_factor": float(damage_factor(row["ductility"], *study.damage_factor.of(row["structure"])))}
            for row in rates
            if 1 <= row["ductility"] < study.damage_factor.of(row["structure"])[0]  # where the two are one to one
        ]
        if rows:
            columns = {"damage_factor": Column("repair cost over replacement cost")} | RATE
            tables["damage_factor"] = tabulate(rows, METHOD | THRESHOLD, columns)
    return Reduction(tables, _range_warnings(study.levels, shares))


def _rate_columns(rate: Estimate, years: float) -> Row:
    return rate_row(rate, years) | {"annual_probability": lifetime_probability(rate.value, 1.0)}


def _system_rows(rates: list[Row]) -> list[Row]:
    """Eq. 6-13, beside the rate at which any story exceeds the threshold, which only response histories give."""
    by_index: dict[tuple[str, ...], Row] = {}
    for row in rates:
        index = {key: row[key] for key in METHOD | DUCTILITY}
        system = by_index.setdefault(tuple(index.values()), index | {"lower_bound": 0.0, "upper_bound": 0.0})
        if row["story"] == "max":
            system |= {key: row[key] for key in RATE}
        else:
            system["lower_bound"] = np.maximum(system["lower_bound"], row["annual_rate"])
            system["upper_bound"] += row["annual_rate"]
    return list(by_index.values())


def _range_warnings(levels: list[float], shares: Floats) -> list[str]:
    first, beyond, outside = (f"up to {percent(share, 2)} of the governing annual rates comes from" for share in shares)
    texts = [
        f"pga: {first} the first level, {levels[0]:g} g, and weaker shaking is ignored; add lower levels",
        f"pga: {beyond} above {levels[-1]:g} g, where shaking counts as that level; add higher levels",
        f"hazard: {outside} outside the curve's table, where it is continued straight on log-log axes",
    ]
    return [text for text, share in zip(texts, shares, strict=True) if share > DOUBTFUL_SHARE]
