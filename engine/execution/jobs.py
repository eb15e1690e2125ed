"""What a workflow asks the execution layer to compute: a table of independent rows, a block at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.execution.steps import Compute

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

Arrays = dict[str, NDArray[Any]]
#: The dimension that follows the rows in a job of several buildings. Its tuning has each one's own under this key.
AXIS = "building"
#: In such a tuning, if each building is a case of the study: their names.
MEMBERS = "members"


class Status(IntEnum):
    """The values of every job's `status` variable."""

    PENDING = 0
    OK = 1
    COLLAPSED = 2
    NOT_CONVERGED = 3


def count_statuses(status: NDArray[Any]) -> dict[Status, int]:
    return {value: int(np.count_nonzero(status == int(value))) for value in Status}


class Variable(NamedTuple):
    """A stored array. `dims` leaves out the row dimension, which comes first."""

    dims: tuple[str, ...]
    units: str
    long_name: str
    dtype: str = "float64"


class Coordinate(NamedTuple):
    """Labels along a dimension: its own name, unless `dim` is given."""

    values: Any
    units: str
    long_name: str
    dim: str | None = None


def status_variable(*dims: str) -> Variable:
    return Variable(dims, "1", "0 pending, 1 ok, 2 collapsed, 3 not converged", "int8")


class Counting(NamedTuple):
    """How the progress of a job is counted. Jobs that count alike are computed together."""

    turn: int  #: those with a lower one are computed first
    things: str  #: in words
    unit: Literal["analysis", "row", "block"]


class PartDone(NamedTuple):
    """What one of `Job.parts` returns."""

    analyses: int
    reused: int  #: of those, how many an earlier run had done


class Probe(NamedTuple):
    """What the first analyses of a structure have shown."""

    structure: Any  #: to take its place in the study
    warnings: list[str]


class Routine:
    """What a run does around the rows of a job. For our own solvers that is nothing."""

    #: Whether one analysis is worth a task. Blocks and tasks then do not grow with the run.
    slow = False
    counting = Counting(0, "analyses", "analysis")
    #: A function that each local worker calls before it is ended.
    clear_up: Callable[[], None] | None = None

    def require_runnable(self) -> None:
        """Raise `InputError` if the job, though valid, lacks something that only a run needs."""

    def must_probe(self, structure: object) -> bool:
        """Whether the job has this structure, and can describe its rows only after `probe`."""
        return False

    def probe(self, compute: Compute, new_store: bool) -> Probe:
        raise NotImplementedError

    def forget_failures(self, case: "Case") -> int:
        """Make pending again the analyses that might succeed if they were tried again, and count them."""
        return 0


class Job(ABC):
    """Rows of results. A row depends on its index and on `identity` alone, never on the block it is computed in."""

    row = "record"  #: name of the row dimension
    #: Such a job, never a study's first, may be added, changed or dropped: its rows alone are then discarded.
    optional = False
    #: The name of an earlier case whose tuning this job takes, in place of its own.
    tuning_from: str | None = None
    count_key = "motions.count"  #: the key of the study that sets `count`
    fixed_blocks = False  #: whether `block_size` holds even if the user gives another
    #: Whether every row needs all of the job's inputs, which then go to each worker once however large they are.
    indivisible = False

    @property
    def routine(self) -> Routine:
        return Routine()

    @property
    def members(self) -> Sequence[str]:
        """The names of the study's cases that this job holds side by side, if it holds several."""
        return ()

    @property
    def counting(self) -> Counting:
        if self.optional:
            return Counting(2, "further blocks", "block")
        if self.ragged:
            return Counting(0, "records", "row")
        return self.routine.counting

    @property
    def ragged(self) -> bool:
        """Whether its short rows repeat an analysis, so that progress is counted in rows."""
        return False

    @property
    def analysis_count(self) -> int:
        coordinates = self.coordinates()
        return self.count * math.prod(len(coordinates[dim].values) for dim in self.variables()["status"].dims)

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of rows."""

    @property
    @abstractmethod
    def block_size(self) -> int:
        """The most rows that are computed at once: a second or so of work, in well under 200 MB."""

    @abstractmethod
    def coordinates(self) -> dict[str, Coordinate]:
        """One for every dimension but the rows, and any further labels."""

    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """Everything that a task returns, `status` included."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """JSON of all that determines the rows, their number apart. A store is resumed only if it is equal."""

    @abstractmethod
    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        """A picklable function that computes these rows, and holds the inputs of no others.

        A job goes to the workers whole unless it is very large, so this must not read the user's files.
        """

    def prepare(self) -> None:  # noqa: B027
        """Work out and keep what all the rows are drawn from. It is done once, before the job goes to every worker."""

    def parts(self, rows: range) -> Sequence[Callable[[], PartDone]]:
        """Shares of a block's work that other workers may do first. Each keeps its results where `task` finds them."""
        return []

    def rounds(
        self, own: "Case", cases: "Mapping[str, Case]", pending: list[range], compute: Compute
    ) -> "Iterator[tuple[Job, list[range]]]":
        """The blocks to do, each time with the job that does it. `compute` and reading wait for the rounds so far."""
        yield self, pending

    def require_valid(self) -> None:  # noqa: B027
        """Raise `InputError` if the job cannot be done. It is called before anything is computed or written."""

    def warnings(self) -> list[str]:
        """What is odd about the job, though possible."""
        return []

    def tuning_warnings(self, tuning: Mapping[str, Any]) -> list[str]:
        """What the user should know about the stored choices with which the rows are computed."""
        return list(tuning.get("warnings", []))

    def stored_variables(self, tuning: Mapping[str, Any]) -> dict[str, Variable]:
        """Those of a store with this tuning. It may have been begun with more or fewer of the optional ones."""
        return self.variables()

    def lacks(self, tuning: Mapping[str, Any]) -> str:
        """What the job needs and rows with this tuning do not hold, in words; empty if there is nothing."""
        return ""

    def input_hashes(self) -> dict[str, str]:
        """SHA-256 of each input file, by name."""
        return {}

    def tune(self) -> dict[str, Any]:
        """Numerical choices, as JSON. They are made once, stored, and given to every task of this and later runs.

        A list under ``"warnings"`` is passed on to the user.
        """
        return {}

    def tuning_tasks(self) -> Sequence[Callable[[], Any]]:
        """The work of tuning, in shares that different workers may do."""
        return [self.tune]

    def joined_tuning(self, results: list[Any]) -> dict[str, Any]:
        """The tuning, from the results of `tuning_tasks`."""
        return dict(results[0])

    def tuned_here(self) -> dict[str, Any]:
        """The tuning, with all its work done by this process."""
        return self.joined_tuning([task() for task in self.tuning_tasks()])

    def warm(self) -> None:  # noqa: B027
        """Compile the kernels that tasks will need, so that local workers find them in the cache."""


def separate_tunings(tunings: Mapping[str, Any]) -> dict[str, Any]:
    """By each of the study's cases, from the tunings of the jobs in a store."""
    separate: dict[str, Any] = {}
    for name, tuning in tunings.items():
        if MEMBERS in tuning:
            separate |= dict(zip(tuning[MEMBERS], tuning[AXIS], strict=True))
        else:
            separate[name] = tuning
    return separate
