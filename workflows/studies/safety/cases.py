"""The cases that a safety study computes, and how their rows are read back."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from quakesweep.engine.analyses.safety.ductilities import Ductilities
from quakesweep.engine.analyses.safety.jobs import Experiment, FrameHistory, RandomVibration, TimeHistory
from quakesweep.engine.analyses.safety.variables import LOCAL, OF_SHAKING, joint_distribution
from quakesweep.engine.analyses.uncertainty.table import stored_name
from quakesweep.engine.assessment.records import numbers
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.statistics import propagation
from quakesweep.engine.statistics.distributions import Discrete
from quakesweep.engine.statistics.propagation import Points
from quakesweep.engine.statistics.sampling import JointDistribution
from quakesweep.engine.structures.frame.equivalent import equivalent_shear_building
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.engine.structures.hysteresis import Bilinear
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.kernels.types import Floats, Ints
from quakesweep.workflows.studies.base import case_sums
from quakesweep.workflows.studies.safety.options import (
    ENUMERATION,
    FIRST_ORDER,
    RANDOM_VIBRATION,
    TIME_HISTORY,
    SafetyInput,
)

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

ONE_AT_A_TIME = "one at a time"
VARIANCE = "variance indices"
#: The values of a continuous variable that is taken alone (§5.4.1).
POINTS_ALONE = 10
#: Response histories at each point of the first-order method and of one variable at a time; all points share them.
COMMON_MOTIONS = 200
MOST_TABLE_ROWS = 1_000_000
#: The most values of the variables that are drawn, and of a case that is not one of sampling or enumeration.
MOST_HELD = 20_000_000


def run_name(method: str, way: str) -> str:
    return f"{method} {way}"


def compatibility_name(model: str) -> str:
    return f"compatibility {model}"


def frame_name(design: str) -> str:
    return compatibility_name(f"frame {design}")


def story_models(study: SafetyInput) -> dict[str, ShearBuilding]:
    """The shear buildings on which both solvers work."""
    models = {}
    for name, design in study.designs.items():
        if study.propagation.random_vibration:
            design.require_no_devices(
                study.key_of(name), "random vibration", "set random_vibration = [] in [propagation]"
            )
        try:
            model = equivalent_shear_building(design) if isinstance(design, Frame) else design
        except InputError as error:
            raise InputError(f"{study.key_of(name)}: {error}") from None
        assert isinstance(model, ShearBuilding)
        if study.propagation.random_vibration and not isinstance(model.hysteresis, Bilinear):
            raise InputError(
                f"{study.key_of(name)}.hysteresis: random vibration needs bilinear springs; for others, set "
                "random_vibration = [] in [propagation]"
            )
        models[name] = model
    return models


def variables(study: SafetyInput) -> JointDistribution:
    return joint_distribution(study.uncertainty, study.shaking, list(story_models(study).values()))


class Cases:
    """Makes the jobs of a study."""

    def __init__(self, study: SafetyInput) -> None:
        self.study = study
        self.models = story_models(study)
        self.joint = variables(study)

    def jobs(self) -> dict[str, Experiment]:
        study = self.study
        cells = sum(model.stories + 1 for model in self.models.values()) * len(study.levels) * len(study.ductility)
        if cells * len(study.propagation.runs()) > MOST_TABLE_ROWS:
            raise InputError(
                f"the tables would have more than {MOST_TABLE_ROWS:,} rows; use fewer structures, levels of pga or "
                "thresholds of ductility"
            )
        drawn = max(study.propagation.samples, study.sensitivity.samples * (len(self.joint.marginals) + 3))
        if drawn * self.joint.width > MOST_HELD:
            raise InputError(
                f"more than {MOST_HELD:,} values would be drawn; use fewer samples, or variables that differ by story"
            )
        jobs = {run_name(method, way): self._run(method, way) for method, way in study.propagation.runs()}
        if self.joint.marginals:
            jobs |= self._sensitivity()
        if study.propagation.random_vibration:
            jobs |= self._compatibility()
        sampled = [run_name(method, way) for method, way in study.propagation.runs() if way != FIRST_ORDER]
        for name, job in jobs.items():
            if name not in sampled and job.count * len(job.structures) * len(job.pga) * job.stories > MOST_HELD:
                raise InputError(
                    f'the case "{name}" would have more than {MOST_HELD:,} story values; use fewer samples, '
                    "structures, levels, or variables that differ by story"
                )
        return jobs

    def _job(
        self, method: str, pga: list[float], points: Points, joint: JointDistribution, **origin: Any
    ) -> Experiment:
        origin["uncertainty"] = self.study.uncertainty.identity(joint)
        shared = (self.models, self.study.shaking, tuple(pga), joint, points, origin)
        if method == RANDOM_VIBRATION:
            return RandomVibration(*shared)
        return TimeHistory(*shared, self.study.seed, self.study.analysis)

    def _run(self, method: str, way: str) -> Experiment:
        study = self.study
        simulated = method == TIME_HISTORY
        origin: dict[str, Any] = {}
        if way == FIRST_ORDER:
            points = propagation.FirstOrder(self.joint).points.repeated(COMMON_MOTIONS if simulated else 1, common=True)
        elif way == ENUMERATION:
            points = propagation.enumeration(self.joint, study.propagation.points)
            times = 1
            if simulated:
                times = math.ceil(study.propagation.samples / len(points.weight))
            points = points.repeated(times, common=False)
            origin["propagation"] = {"points": study.propagation.points, "motions for each combination": times}
        else:
            points = propagation.monte_carlo(
                self.joint, study.seed, study.propagation.samples, study.uncertainty.sampling
            )
            origin["seed"] = study.seed
        return self._job(method, study.levels, points, self.joint, **origin)

    def _sensitivity(self) -> dict[str, Experiment]:
        study = self.study
        method = self.study.sensitivity_method
        alone, _ = propagation.one_at_a_time(self.joint, POINTS_ALONE)
        points = {
            ONE_AT_A_TIME: alone.repeated(COMMON_MOTIONS if method == TIME_HISTORY else 1, common=True),
            VARIANCE: propagation.pick_and_freeze(self.joint, study.seed, study.sensitivity.samples),
        }
        origin = {"seed": study.seed, "sensitivity": {"method": method}}
        return {name: self._job(method, [study.reference], each, self.joint, **origin) for name, each in points.items()}

    def _compatibility(self) -> dict[str, Experiment]:
        """With the shaking's variables held at their means."""
        study = self.study
        pga = self.study.compatibility.pga or [self.study.reference]
        means = {
            name: Discrete(values=[float(f"{each.moments()[0]:.6g}")])
            for name, each in self.joint.marginals.items()
            if name in OF_SHAKING
        }
        joint = JointDistribution(means, {})
        one = propagation.enumeration(joint, 1)
        many = one.repeated(study.compatibility.records, common=False)
        shear = self._job(TIME_HISTORY, pga, many, joint)
        jobs = {
            compatibility_name(RANDOM_VIBRATION): self._job(RANDOM_VIBRATION, pga, one, joint),
            compatibility_name(TIME_HISTORY): shear,
        }
        for name, design in study.designs.items():
            if isinstance(design, Frame):
                stories = tuple(design.places()[0].tolist())
                jobs[frame_name(name)] = FrameHistory(
                    **vars(replace(shear, structures={name: design})), hinge_story=stories
                )
        return jobs


def local_ductilities(case: "Case", rows: slice) -> Ductilities:
    weight = case.read("weight", rows)
    factor = np.ones((len(weight), 1))
    if stored_name(LOCAL) in case.variables:
        factor = case.read(stored_name(LOCAL), rows).reshape(len(weight), -1)
    return Ductilities.of(case.read("ductility", rows), case.read("status", rows), weight, factor)


def moments_by_group(name: str, case: "Case", group: Ints) -> Step[dict[int, Floats]]:
    """The `Ductilities.moment_sums` of each group of points. `group` is by point, and all have equally many rows."""
    return case_sums(name, _group_sums, case, group)


def _group_sums(case: "Case", group: Ints, rows: slice) -> dict[int, Floats]:
    demands = local_ductilities(case, rows)
    own = group[numbers(rows) // (case.count // len(group))]
    return {number: demands.select(np.flatnonzero(own == number)).moment_sums() for number in np.unique(own).tolist()}


#: A story of a structure: its labels in a table, and the places of the structure and the story in `Ductilities`.
StoryPlace = tuple[dict[str, str], int, int]


def story_labels(job: Experiment) -> Iterator[StoryPlace]:
    """Each story of each structure; ``max`` comes last."""
    for story in range(job.stories + isinstance(job, TimeHistory)):
        for i, (name, structure) in enumerate(job.structures.items()):
            if story < structure.stories or story == job.stories:
                yield {"structure": name, "story": "max" if story == job.stories else str(story + 1)}, i, story
