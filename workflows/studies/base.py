"""What a workflow provides: which analyses to run, and how to reduce them to tables."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PrivateAttr

from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.base.output import printable
from quakesweep.engine.execution.jobs import Job, Status, count_statuses
from quakesweep.engine.execution.steps import Compute, Step, compute_here
from quakesweep.engine.hazard.curve import Gather, HazardCurve
from quakesweep.engine.inputs.schema import Name, Spec
from quakesweep.engine.structures.solver import Solver
from quakesweep.workflows.studies.mistakes import likely_mistakes
from quakesweep.workflows.studies.precision import Precision

if TYPE_CHECKING:
    import xarray as xr

    from quakesweep.engine.execution.case import Case
    from quakesweep.engine.loss.components.model import ComponentModel

#: The name of the only case of a study that has one.
MAIN = "main"


@dataclass(frozen=True)
class Plan:
    """A study with its input files read and checked."""

    jobs: Mapping[str, Job]  #: by case; the first is stored at the root of ``responses.zarr``
    warnings: list[str] = field(default_factory=list)  #: besides those of the jobs
    hazard: Mapping[str, HazardCurve] = field(default_factory=dict)  #: by whatever the workflow calls them
    components: "Mapping[str, ComponentModel]" = field(default_factory=dict)  #: by building, if there is an inventory

    def evaluated(self, gather: Gather) -> "Plan":
        """With the hazard curves that were too much work for planning, which only checked their input."""
        return replace(self, hazard={name: curve.evaluated(gather) for name, curve in self.hazard.items()})


@dataclass(frozen=True)
class CompletedPlan:
    """A plan whose every row is in the store."""

    plan: Plan
    cases: "Mapping[str, Case]"  #: readers that can be sent to workers
    compute: Compute = compute_here  #: runs a graph of steps
    by_story: bool = True  #: if not, the tables need only the rows of the whole building


def case_sums(name: str, summarise: Callable[..., Any], case: "Case", *given: Any) -> Step[Any]:
    """The merged ``summarise(case, *given, rows)`` of all the rows of a case. It may read every variable."""
    values = sum(math.prod(shape) for _, shape in case.variables.values())
    return summed(name, summarise, case.count, piece_size(values), case, *given)


def outcome_counts(cases: "Iterable[Case]") -> Step[Counter[Status]]:
    """How the analyses of some cases ended, taken together."""
    parts = [summed("outcomes", _outcomes, case.count, piece_size(case.width), case, light=True) for case in cases]
    return Step("outcomes", _all_outcomes, *parts)


def _outcomes(case: "Case", rows: slice) -> dict[Status, int]:
    return count_statuses(case.read("status", rows))


def _all_outcomes(*parts: Mapping[Status, int]) -> Counter[Status]:
    counts: Counter[Status] = Counter()
    for part in parts:
        counts.update(part)
    return counts


def status_counts(cases: "Iterable[Case]") -> Counter[Status]:
    """The `outcome_counts`, for a report, which has no cluster."""
    counts: Counter[Status] = compute_here([outcome_counts(cases)])[0]
    return counts


@dataclass
class Reduction:
    """Tables, from `tables.tabulate`, and what the reader must know about them."""

    tables: "dict[str, xr.Dataset]" = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __or__(self, other: "Reduction") -> "Reduction":
        return Reduction(self.tables | other.tables, self.warnings + other.warnings)


class Study(Spec):
    """A study file.

    Examples
    --------
    >>> import quakesweep as qs
    >>> study = qs.load_study("study.toml")
    >>> study.replace({"structure.damping.ratio": 0.02}, seed=7).seed
    7
    """

    workflow: str
    """What kind of study it is."""
    title: Name | None = None
    """The title of the report."""
    note: Annotated[str, Field(strict=True, min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]+$")] | None = None
    """What a reader must know about the study, such as that its site is invented. It is shown under the headline."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """The seed of all random numbers. The same seed gives identical results."""
    _file: str = PrivateAttr("")

    def model_post_init(self, context: Any) -> None:
        if context and context.get("file"):
            self._file = str(context["file"])

    @abstractmethod
    def plan(self) -> Plan:
        """Read and check all input, raising `InputError`; compute and write nothing."""

    @abstractmethod
    def reduce(self, finished: CompletedPlan) -> Reduction:
        """Turn the stored rows into tables. What is large is read and reduced on the workers."""

    def solvers(self) -> dict[str, Solver]:
        """By name, the structures whose damage is assessed."""
        return {}

    def with_solvers(self, solvers: Mapping[str, Solver]) -> Self:
        """The study with these in place of its `solvers` of the same names. It is checked again."""
        raise NotImplementedError

    def cases_with_same_motions(self) -> list[Sequence[str]]:
        """Each lists one case of every building. A store holds them side by side where it can."""
        return []

    def require_no_variants(self, what: str) -> None:
        """Raise `InputError` if the study has ``[variants]``, which `what` cannot take."""

    def about(self, building: str, text: str) -> str:
        """A message, which names its building if there are several."""
        if len(self.solvers()) > 1:
            return f"{building}: {text}"
        return text

    @property
    def wanted_precision(self) -> Precision | None:
        """The targets for which records are added, if the study has any."""
        return None

    @property
    def motion_count(self) -> int | None:
        """How many motions are made, in the smallest stripe if there are several; None if any are recorded."""
        return None

    def with_count(self, count: int) -> Self:
        """The study with this `motion_count`."""
        raise NotImplementedError

    def job_warnings(self, plan: Plan) -> list[str]:
        return [warning for job in plan.jobs.values() for warning in job.warnings()]

    def checked_plan(self) -> Plan:
        """The plan, with every job checked too and all warnings gathered."""
        try:
            return self.checked(self.plan())
        except InputError as error:
            if self._file:
                raise InputError(f"{self._file}: {error}") from None
            raise

    def checked(self, plan: Plan, seek_mistakes: bool = True) -> Plan:
        """A plan of this study, with its jobs checked and all warnings gathered."""
        for job in plan.jobs.values():
            job.require_valid()
        if self.wanted_precision:
            self.wanted_precision.require_reachable()
        warnings = []
        if seek_mistakes:
            warnings += likely_mistakes(self, plan.jobs, plan.hazard)
        warnings += plan.warnings + self.job_warnings(plan)
        warnings += [warning for curve in plan.hazard.values() for warning in curve.warnings]
        warnings += [warning for model in plan.components.values() for warning in model.warnings]
        return replace(plan, warnings=list(dict.fromkeys(map(printable, warnings))))
