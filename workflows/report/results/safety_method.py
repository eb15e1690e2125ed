"""The report's account of a safety study's input, and of how it was computed."""

from dataclasses import replace
from typing import TYPE_CHECKING

from quakesweep.engine.motions.lai import SITES
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.workflows.report.inputs.hazard import hazard_sections
from quakesweep.workflows.report.inputs.structure import structure_section
from quakesweep.workflows.report.inputs.uncertainty import uncertainty_section
from quakesweep.workflows.report.page import Grid, ReportSection
from quakesweep.workflows.report.results.methods import (
    SAMPLING,
    collapse_assumptions,
    integration_text,
    outcome_sentence,
)
from quakesweep.workflows.studies.base import status_counts
from quakesweep.workflows.studies.safety.cases import run_name, variables
from quakesweep.workflows.studies.safety.options import TIME_HISTORY, SafetyInput

if TYPE_CHECKING:
    from quakesweep.workflows.report.view import RunView

WAYS = {"monte-carlo": "Monte Carlo", "enumeration": "enumeration", "fosm": "first-order second-moment"}
METHODS = {"time-history": "time history", "random-vibration": "random vibration"}


def inputs(study: SafetyInput, run: "RunView[SafetyInput] | None") -> list[ReportSection]:
    """Without a stored run, for ``quakesweep check``."""
    marginals = variables(study).marginals
    sections = [*_structures(study), *hazard_sections(study.hazard, run), _shaking(study, list(marginals))]
    if marginals:
        sections.append(
            uncertainty_section(study.uncertainty, marginals, "These parameters vary from one sample to the next.")
        )
    return sections + _damage_factors(study)


def _structures(study: SafetyInput) -> list[ReportSection]:
    equivalent = (
        "The frame is analysed as a shear building that has the same first-mode stiffness, and in each story the "
        "strength of the story mechanism."
    )
    sections = []
    for name, design in study.designs.items():
        section = structure_section(design, "" if study.structure else name, pushed=False)
        if isinstance(design, Frame):
            section = replace(section, text=[*section.text, equivalent])
        sections.append(replace(section, secondary=not study.structure))
    return sections


def _damage_factors(study: SafetyInput) -> list[ReportSection]:
    if not study.damage_factor:
        return []
    rows = [[name, *(f"{value:g}" for value in study.damage_factor.of(name))] for name in study.designs]
    grid = Grid(["Structure", "Ultimate ductility μ_ult", "Exponent κ"], rows, "The constants of the damage factor.")
    return [ReportSection("Costs", grids=[grid])]


def _shaking(study: SafetyInput, uncertain: list[str]) -> ReportSection:
    given = study.shaking
    values = {
        "omega_g": f"{given.omega_g or SITES['all']['omega_g'].mean:g} rad/s",
        "zeta_g": f"{given.zeta_g or SITES['all']['zeta_g'].mean:g}",
        "duration": f"{given.duration:g} s" if given.duration else "30·exp(−3.254·PGA^0.35) s",
    }
    frequency, damping, duration = ("uncertain" if f"shaking.{key}" in uncertain else values[key] for key in values)
    if "duration_factor" in uncertain:
        duration += ", times an uncertain factor"
    text = (
        "The shaking is a stationary Gaussian motion with a Kanai-Tajimi spectrum, which starts and stops suddenly "
        f"(Lai 1980). Its frequency is {frequency}, its damping ratio {damping}, and its duration {duration}"
        f". Its root mean square is such that the "
        "PGA is reached once on average. The peak of any one motion therefore differs from the PGA."
    )
    return ReportSection("Shaking", [text])


def solver_section(study: SafetyInput, run: "RunView[SafetyInput]") -> ReportSection:
    main = study.propagation.main()
    rows = [
        [
            METHODS[method],
            WAYS[way],
            f"{run.cases[run_name(method, way)].count:,}",
            "yes" if main[method] == way else "",
        ]
        for method, way in study.propagation.runs()
    ]
    text = [
        "Local ductility is a story's peak drift over its yield drift, times the local factor if the study has one."
    ]
    if study.propagation.random_vibration:
        text.append(
            "Random vibration gives each story a Gumbel distribution of ductility, from the first passage of the "
            "elastic response and the plastic deformation of each yielding (Lai 1980). It is an approximation."
        )
    if TIME_HISTORY in main:
        case = run.cases[run_name(TIME_HISTORY, main[TIME_HISTORY])]
        coarsest = max(case.tuning["structures"], key=lambda tuning: tuning["step_errors"].get("drift_ratio", 0.0))
        text.append(
            "Each response history goes on in free vibration after the shaking. "
            f"{outcome_sentence(status_counts([case]))} The figures that follow are for the structure with the "
            f"largest error. {integration_text(study.analysis, coarsest)}"
        )
    if study.hazard:
        text.append(
            "For annual rates, probabilities are interpolated between levels on lognormal paper. Shaking below "
            f"{study.levels[0]:g} g is left out, and shaking above {study.levels[-1]:g} g counts as that level. "
            "The intervals are somewhat wider than 95 %."
        )
    grid = Grid(["Solver", "Propagation", "Samples", "Main results"], rows, "The solvers that were run.")
    assumptions = []
    if TIME_HISTORY in main:
        assumptions = collapse_assumptions(study.analysis, False)
    return ReportSection("Solvers", text, grids=[grid], assumptions=[*assumptions, SAMPLING])
