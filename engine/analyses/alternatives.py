"""Cases of a study that have the same motions, stored side by side on the building axis.

The study still sees a job and a case for each building. Only the store and the tasks that fill it see them together.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from quakesweep.engine.analyses.buildings import BuildingJob, SharedMotions, building_case, in_cases, own_sweep
from quakesweep.engine.execution.jobs import MEMBERS, Coordinate, Job
from quakesweep.engine.structures.base import Structure

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

_LABEL = "structure"


@dataclass(frozen=True)
class SideBySide(SharedMotions):
    """It is stored under the name of its first member."""

    @classmethod
    def of(cls, jobs: Mapping[str, Job]) -> "SideBySide":
        labels = {_LABEL: Coordinate(list(jobs), "1", "name of the structure, or of its stripe")}
        return cls(cast(list[BuildingJob], list(jobs.values())), labels)

    @property
    def members(self) -> Sequence[str]:
        return list(self.labels[_LABEL].values)

    def identity(self) -> dict[str, Any]:
        """It has the whole of each member's, so that a refusal can say what has changed."""
        first, *others = (job.identity() for job in self.jobs)
        return first | {"alternatives": dict(zip(self.members[1:], others, strict=True))}

    def joined_tuning(self, results: list[Any]) -> dict[str, Any]:
        return super().joined_tuning(results) | {MEMBERS: self.members}

    def warm(self) -> None:
        for job in self.jobs:
            job.warm()


def stored_jobs(
    jobs: Mapping[str, Job], same_motions: Iterable[Sequence[str]], stored: "Mapping[str, Case]"
) -> dict[str, Job]:
    """The jobs of a store, from those of a study. Each of `same_motions` names some that have the same motions.

    A store that has been begun keeps its layout, which may have a case for each building.
    """
    if stored:
        groups = [case.tuning[MEMBERS] for case in stored.values() if MEMBERS in case.tuning]
    else:
        groups = [group for names in same_motions for group in _alike({name: jobs[name] for name in names})]
    group_of = {name: number for number, group in enumerate(groups) for name in group}
    members: dict[int | str, dict[str, Job]] = {}
    for name, job in jobs.items():
        place: int | str = name
        if _can_share(job):
            place = group_of.get(name, name)
        members.setdefault(place, {})[name] = job
    return {next(iter(own)): _joined(own) for own in members.values()}


def _can_share(job: Job) -> bool:
    """A user's model keeps a case of its own, since its analyses are run and stored one at a time."""
    return isinstance(job, BuildingJob) and isinstance(own_sweep(job).structure, Structure)


def _alike(jobs: Mapping[str, Job]) -> list[list[str]]:
    if len(jobs) == 1:
        return []
    return in_cases({name: cast(BuildingJob, job) for name, job in jobs.items() if _can_share(job)})


def _joined(jobs: Mapping[str, Job]) -> Job:
    if len(jobs) == 1:
        return next(iter(jobs.values()))
    return SideBySide.of(jobs)


def separate_cases(stored: "Mapping[str, Case]") -> "dict[str, Case]":
    """The cases of a study, from those of its store."""
    cases: dict[str, Case] = {}
    for name, case in stored.items():
        if MEMBERS in case.tuning:
            cases |= {member: building_case(case, place) for place, member in enumerate(case.tuning[MEMBERS])}
        else:
            cases[name] = case
    return cases
