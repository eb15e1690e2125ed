"""The plan of a study with variants. Each variant is planned as a study of its own, and their jobs are joined."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from quakesweep.engine.analyses.buildings import BuildingJob, SharedMotions, in_cases
from quakesweep.engine.analyses.sweep import MAX_ANALYSES, Sweep
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Coordinate, Job
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.files import HazardFile
from quakesweep.engine.motions.intensity import Measure
from quakesweep.engine.structures.external.structure import External
from quakesweep.workflows.studies.base import MAIN, Plan
from quakesweep.workflows.studies.designs.base import have_rates, sweep_of
from quakesweep.workflows.studies.simulated import SimulatedStudy
from quakesweep.workflows.studies.variants.keys import (
    VARIANT,
    Values,
    along_key,
    combinations,
    described,
    is_numeric,
    merged_warnings,
    variant_count,
)

#: Likely mistakes are sought in about so many values of each key, since the search may take a pushover.
_VALUES_EXAMINED = 10
#: With more variants than this, the tables have only the rows of the whole building.
MOST_BY_STORY = 1000


class PlannedVariant(NamedTuple):
    """One variant, and where the study of them all keeps what it needs."""

    study: SimulatedStudy
    plan: Plan  #: its own, without the hazard
    cases: Mapping[str, str]  #: by its own name for each
    place: int  #: on the building axis of those cases
    curves: Mapping[str, str]  #: by its own name for each hazard curve


@dataclass(frozen=True)
class VariantPlan(Plan):
    variants: Sequence[PlannedVariant] = ()

    @property
    def by_story(self) -> bool:
        return len(self.variants) <= MOST_BY_STORY


def plan_variants(
    base: SimulatedStudy, keys: Mapping[str, Sequence[Any]], variant: Callable[[Values], SimulatedStudy]
) -> VariantPlan:
    """`variant` makes the study of some values of the `keys`. The plan is checked, and has all its warnings."""
    motions = base.load_motions()
    examined = _examined(keys)
    hazard: dict[Measure, tuple[dict[str, HazardCurve], list[str]]] = {}
    studies = []
    plans = []
    warnings = {}
    for number, values in enumerate(combinations(keys), 1):
        try:
            study = variant(values)
            studies.append(study)
            _require_comparable(study, studies[0], base)
            measure = study.measure()
            if measure not in hazard:
                hazard[measure] = study.hazard_curves(measure)
            curves, notes = hazard[measure]
            plans.append(study.plan_analyses(motions, measure))
            whole = replace(plans[-1], hazard=curves, warnings=plans[-1].warnings + notes)
            warnings[number] = study.checked(whole, seek_mistakes=number in examined).warnings
        except InputError as error:
            raise InputError(f"variant {number} ({described(values)}): {error}") from None
        if number == 1:
            _require_size(plans[0], variant_count(keys))
    jobs, places = _shared_jobs(plans)
    all_curves: dict[str, HazardCurve] = {}
    names = {}
    for index, (measure, (curves, _)) in enumerate(hazard.items()):
        names[measure] = {name: _numbered(name, index) for name in curves}
        all_curves |= {_numbered(name, index): curve for name, curve in curves.items()}
    variants = [
        PlannedVariant(study, plan, cases, place, names[study.measure()])
        for study, plan, (cases, place) in zip(studies, plans, places, strict=True)
    ]
    notes = _period_warnings(base, studies, len(hazard)) + merged_warnings(warnings)
    plan = VariantPlan(jobs, notes, all_curves, variants=variants)
    if not plan.by_story:
        plan.warnings.append(
            f"variants: with more than {MOST_BY_STORY:,} of them, the tables have the whole building and no single "
            "stories. The peaks of every story are in responses.zarr"
        )
    return plan


def _require_comparable(study: SimulatedStudy, first: SimulatedStudy, base: SimulatedStudy) -> None:
    structure = study.solvers()[MAIN]
    own = base.solvers()[MAIN]
    if isinstance(structure, External) != isinstance(own, External):
        raise InputError('a structure of type = "external" cannot be a variant; use workflow "compare"')
    currencies = {one.loss.currency for one in (study, first) if one.loss}
    if structure.units != own.units or len(currencies) > 1:
        raise InputError("all the variants must have the same units and currency")


def _require_size(first: Plan, count: int) -> None:
    analyses = sum(job.count * len(job.coordinates()["level"].values) for job in first.jobs.values())
    if analyses * count > MAX_ANALYSES:
        raise InputError(
            f"variants: {count:,} of them with {analyses:,} analyses each are more than {MAX_ANALYSES:,} analyses; "
            "use fewer variants or records"
        )


def _numbered(name: str, index: int) -> str:
    """The first case or curve of its kind has the name that it would have in a study without variants."""
    if index == 0:
        return name
    return f"{name} ({index + 1})"


def _examined(keys: Mapping[str, Sequence[Any]]) -> set[int]:
    """The variants that differ from the first in one key, with the extremes of that key among them."""
    numbers = set()
    for key, values in keys.items():
        order = np.argsort(values) if is_numeric(values) else np.arange(len(values))
        spread = np.linspace(0, len(values) - 1, _VALUES_EXAMINED).round().astype(int)
        numbers |= set(along_key(keys, key)[0, order[spread]].tolist())
    return numbers | {1}


def _period_warnings(base: SimulatedStudy, studies: Sequence[SimulatedStudy], measures: int) -> list[str]:
    """What a user must know if the variants have different periods."""
    warnings = []
    hazard = base.site_hazard()
    if measures > 1 and hazard and not (hazard.any_measure or isinstance(hazard, HazardFile)):
        warnings.append(
            "variants: their periods differ, and the one hazard curve is taken as that of each variant's own Sa(T1). "
            "That overstates the shaking of the longer periods against the shorter. Give the period of the curve in "
            "[intensity], which is then the measure of them all"
        )
    elif measures > 1 and not base.design.one_earthquake:
        warnings.append(
            "variants: their periods differ, so each has its own Sa(T1), and the same intensity is not the same "
            "shaking for them all. Annual rates can be compared, but fragility and the demands at a level cannot"
        )
    if _would_draw_others(base, studies):
        warnings.append(_shared_motions_warning(base))
    return warnings


def _would_draw_others(base: SimulatedStudy, studies: Sequence[SimulatedStudy]) -> bool:
    """Whether a variant that is run alone, with no other change, has other motions."""
    if not base.design.motions_from_hazard or base.building_period:
        return False
    own = base.solvers()[MAIN].period
    farthest = max((study.solvers()[MAIN].period for study in studies), key=lambda period: abs(period - own))
    if math.isclose(farthest, own, rel_tol=1e-10):
        return False
    return have_rates(base.motions) or base.with_building_period(farthest).motion_measure() != base.motion_measure()


def _shared_motions_warning(base: SimulatedStudy) -> str:
    text = "variants: their periods differ, but they share the motions that are drawn for [structure]. "
    if base.design.one_earthquake and not base.site_hazard():
        text += (
            f"The return period is that of {base.motion_measure().label}, so at the other periods the shaking is "
            "less rare. "
        )
    return text + (
        "A run of one variant alone gives the same results if its motions have "
        f"building_period = {base.solvers()[MAIN].period:.10g}"
    )


def _shared_jobs(plans: Sequence[Plan]) -> tuple[dict[str, Job], list[tuple[dict[str, str], int]]]:
    """The jobs of the store; and for each variant, its cases by its own names, and its place in them."""
    first_alike: dict[str, int] = {}  # by what determines the analyses
    buildings: dict[int, dict[str, Job]] = {}  # by the first variant that has each
    owners = []
    for index, plan in enumerate(plans):
        owner = first_alike.setdefault(_analysis_key(plan), index)
        buildings[owner] = _serving_both(buildings.get(owner, plan.jobs), plan.jobs)
        owners.append(owner)
    jobs: dict[str, Job] = {}
    places: dict[int, tuple[dict[str, str], int]] = {}
    for index, group in enumerate(_in_cases(buildings)):
        cases = {name: _numbered(name, index) for name in buildings[group[0]]}
        for name, case in cases.items():
            jobs[case] = _job_of({owner: buildings[owner][name] for owner in group}, alone=len(buildings) == 1)
        places |= {owner: (cases, place) for place, owner in enumerate(group)}
    return jobs, [places[owner] for owner in owners]


def _analysis_key(plan: Plan) -> str:
    """Variants with the same key have the same analyses. They all have the same motions."""
    job = next(iter(plan.jobs.values()))
    return json.dumps([job.identity() | {"motions": None}, sweep_of(job).velocities], sort_keys=True)


def _serving_both(jobs: Mapping[str, Job], others: Mapping[str, Job]) -> dict[str, Job]:
    """Two inventories may need different demands of the same analyses."""
    serving = dict(jobs)
    for name, job in jobs.items():
        if isinstance(job, Sweep):
            serving[name] = replace(job, needed=job.needed | sweep_of(others[name]).needed)
    return serving


def _in_cases(buildings: Mapping[int, Mapping[str, Job]]) -> list[list[int]]:
    """The buildings, in groups that can each share their cases."""
    if len(buildings) == 1:
        return [list(buildings)]
    return in_cases({owner: cast(BuildingJob, next(iter(jobs.values()))) for owner, jobs in buildings.items()})


def _job_of(jobs: Mapping[int, Job], alone: bool) -> Job:
    """A study whose variants differ only in costs keeps its plain job, so it can use the store of an earlier run."""
    if alone:
        return next(iter(jobs.values()))
    numbers = Coordinate(np.array(list(jobs)) + 1, "1", "the first variant that has this building")
    return SharedMotions([cast(BuildingJob, job) for job in jobs.values()], {VARIANT: numbers})
