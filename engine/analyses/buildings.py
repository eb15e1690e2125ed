"""Many buildings under the same motions, as one job with a building axis."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from quakesweep.engine.analyses.collapse.job import HuntAndFill
from quakesweep.engine.analyses.sweep import MotionMemory, Sweep
from quakesweep.engine.base.interruption import checkpoint
from quakesweep.engine.execution.jobs import AXIS, Arrays, Coordinate, Job, Variable

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

Key = TypeVar("Key")
#: The job of one building.
BuildingJob = Sweep | HuntAndFill
#: Reading one building decodes the chunks of all, so a case has at most so many buildings, and values in a record.
_MOST_BUILDINGS = 256
_MOST_VALUES = 8000
#: The trials of the step are shared among so many tasks, unless that would give one more than so many buildings.
_TUNING_TASKS = 8
_TUNED_AT_ONCE = 32
#: Fewer analyses of a building at a time would leave the kernels' lanes empty too often.
_LEAST_ANALYSES = 48


def common_name(long_names: Sequence[str]) -> str:
    """For a quantity of several buildings. If their names differ, that is by the period of a measure."""
    if len(set(long_names)) == 1:
        return long_names[0]
    return re.sub(r"\([^()]*\d s[^()]*\)", "(T1)", long_names[0])


def _shape_of(job: BuildingJob) -> Hashable:
    """Jobs that have the same one can share a case."""
    variables = job.stored_variables(own_sweep(job).kept if isinstance(job, Sweep) else {})
    arrays = tuple((name, variable.dims, variable.units, variable.dtype) for name, variable in variables.items())
    axes = tuple((name, len(axis.values)) for name, axis in job.coordinates().items())
    return arrays, axes


def _buildings_in_case(job: BuildingJob) -> int:
    """The most buildings like this one that a case holds. It does not depend on the number of records."""
    axes = job.coordinates()
    return int(np.clip(_MOST_VALUES // (len(axes["level"].values) * len(axes["story"].values)), 1, _MOST_BUILDINGS))


def in_cases(jobs: Mapping[Key, BuildingJob]) -> list[list[Key]]:
    """Buildings under the same motions, in groups that can each share a case."""
    groups = []
    filling: dict[Hashable, list[Key]] = {}
    for key, job in jobs.items():
        shape = _shape_of(job)
        if shape not in filling or len(filling[shape]) == _buildings_in_case(job):
            filling[shape] = []
            groups.append(filling[shape])
        filling[shape].append(key)
    return groups


def building_case(case: "Case", place: int) -> "Case":
    """One building of a case of `SharedMotions`, as if it had been run alone. Any other case has only one."""
    if AXIS not in case.tuning:
        return case
    return case.at(AXIS, place, case.tuning[AXIS][place])


@dataclass(frozen=True)
class SharedMotions(Job):
    """The `jobs` have the same motions and arrays of the same shapes. A task makes its motions once for them all.

    Each building is tuned on its own, so its rows are those that its job would give alone.
    """

    jobs: Sequence[BuildingJob]
    labels: Mapping[str, Coordinate]  #: of the buildings

    @property
    def sweep(self) -> Sweep:
        """That of the first building."""
        return own_sweep(self.jobs[0])

    @property
    def count(self) -> int:
        return self.jobs[0].count

    @cached_property
    def block_size(self) -> int:
        alone = min(job.block_size for job in self.jobs)
        least = max(_LEAST_ANALYSES // self.sweep.width, 8)
        return min(max(alone // len(self.jobs), least) // 8 * 8, alone)

    def coordinates(self) -> dict[str, Coordinate]:
        axes = self.jobs[0].coordinates()
        level_name = common_name([job.coordinates()["level"].long_name for job in self.jobs])
        axes["level"] = axes["level"]._replace(long_name=level_name)
        axes[AXIS] = Coordinate(np.arange(len(self.jobs)), "1", "building of this case, from 0")
        return axes | {name: label._replace(dim=AXIS) for name, label in self.labels.items()}

    def variables(self) -> dict[str, Variable]:
        ends = [self.jobs[0].variables(), self.jobs[-1].variables()]
        return _by_building(ends)

    def stored_variables(self, tuning: Mapping[str, Any]) -> dict[str, Variable]:
        return _by_building([job.stored_variables(own) for job, own in zip(self.jobs, tuning[AXIS], strict=True)])

    def identity(self) -> dict[str, Any]:
        return self.jobs[0].identity() | {"the set of buildings": self._digest}

    @cached_property
    def _digest(self) -> str:
        every = json.dumps([job.identity() for job in self.jobs], sort_keys=True)
        return hashlib.sha256(every.encode()).hexdigest()

    def lacks(self, tuning: Mapping[str, Any]) -> str:
        lacking = (job.lacks(own) for job, own in zip(self.jobs, tuning[AXIS], strict=True))
        return next(filter(None, lacking), "")

    def input_hashes(self) -> dict[str, str]:
        return self.jobs[0].input_hashes()

    def prepare(self) -> None:
        self.jobs[0].prepare()

    def warm(self) -> None:
        self.jobs[0].warm()
        self.jobs[-1].warm()

    def tuning_tasks(self) -> Sequence[Callable[[], Any]]:
        size = min(math.ceil(len(self.jobs) / _TUNING_TASKS), _TUNED_AT_ONCE)
        return [partial(_tunings, self.jobs[start : start + size]) for start in range(0, len(self.jobs), size)]

    def joined_tuning(self, results: list[Any]) -> dict[str, Any]:
        return {AXIS: [tuning for tunings in results for tuning in tunings]}

    def tune(self) -> dict[str, Any]:
        return self.tuned_here()

    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        jobs = _with_one_memory(self.jobs)
        return partial(_stacked, [job.task(start, stop, own) for job, own in zip(jobs, tuning[AXIS], strict=True)])


def own_sweep(job: BuildingJob) -> Sweep:
    return job if isinstance(job, Sweep) else job.sweep


def _with_one_memory(jobs: Sequence[BuildingJob]) -> list[BuildingJob]:
    memory = MotionMemory()
    remembering: list[BuildingJob] = []
    for job in jobs:
        sweep = replace(own_sweep(job), memory=memory)
        remembering.append(sweep if isinstance(job, Sweep) else replace(job, sweep=sweep))
    return remembering


def _by_building(variables: Sequence[Mapping[str, Variable]]) -> dict[str, Variable]:
    return {
        name: first._replace(
            dims=(AXIS, *first.dims), long_name=common_name([own[name].long_name for own in variables])
        )
        for name, first in variables[0].items()
    }


def _tunings(jobs: Sequence[BuildingJob]) -> list[dict[str, Any]]:
    return [job.tuned_here() for job in _with_one_memory(jobs)]


def _stacked(tasks: Sequence[Callable[[], Arrays]]) -> Arrays:
    computed = []
    for task in tasks:
        checkpoint()
        computed.append(task())
    return {name: np.stack([arrays.pop(name) for arrays in computed], axis=1) for name in list(computed[0])}
