"""Statistics as steps that depend on one another. They say what to compute, and not where.

A statistic is a summary of a range of rows, a way to merge two summaries, and a last step. Its ranges and the order of
its merges depend on the study alone, so its result does not depend on blocks, workers or interruptions. A second pass
over the rows is a statistic that is given the result of an earlier one.
"""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

Result = TypeVar("Result", covariant=True)
Summary = TypeVar("Summary")
Value = TypeVar("Value")

#: A statistic has at most this many ranges, so that a large run has larger tasks rather than more of them.
MOST_RANGES = 256
#: One step merges this many summaries.
_MERGED_AT_ONCE = 8
#: A summary that keeps values, for their percentiles or ranks, keeps about this many.
_KEPT_AT_ONCE = 1_000_000


class Step(Generic[Result]):
    """A call of a function. An argument that is itself a step stands for that step's result.

    The function and the other arguments can be pickled, and the function changes none of its arguments. Steps are
    told apart by identity: one that several others need is computed once.
    """

    def __init__(self, name: str, function: Callable[..., Result], *arguments: Any) -> None:
        self.name = name  #: of the stage, such as ``loss-merge``. Many steps may have the same one
        self.function = function
        self.arguments = arguments

    @property
    def needs(self) -> "list[Step[Any]]":
        return [argument for argument in self.arguments if isinstance(argument, Step)]


#: Computes steps, with all that they need, and gives their results in order.
Compute = Callable[[Sequence[Step[Any]]], list[Any]]


def shared(name: str, value: Value) -> Step[Value]:
    """An input of many steps, which is then sent to the workers once."""
    return Step(name, _itself, value)


def collected(name: str, steps: Iterable[Step[Value]]) -> Step[list[Value]]:
    """The results of several steps, as a list."""
    return Step(name, _listed, *steps)


def row_ranges(count: int, least: int) -> list[slice]:
    """The rows, in at most `MOST_RANGES` ranges. Each but the last is a whole multiple of `least` rows."""
    size = least * max(-(-count // (least * MOST_RANGES)), 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_groups(items: Sequence[Value], values_of_each: int, most: int = _KEPT_AT_ONCE) -> list[Sequence[Value]]:
    """Things such as levels, in groups for which one statistic can keep all the values: at `most` so many."""
    size = max(most // values_of_each, 1)
    return [items[start : start + size] for start in range(0, len(items), size)]


def statistic(
    name: str,
    summarise: Callable[..., Summary],
    merge: Callable[[Summary, Summary], Summary],
    ranges: Sequence[slice],
    *given: Any,
) -> Step[Summary]:
    """The summary of all the ranges. Each is ``summarise(*given, rows)``, and neighbours are merged in a tree.

    The last step is any step that takes this one. Where it is slow, it can be several.
    """
    steps = [Step(f"{name}-summary", summarise, *given, rows) for rows in ranges]
    while len(steps) > 1:
        groups = [steps[start : start + _MERGED_AT_ONCE] for start in range(0, len(steps), _MERGED_AT_ONCE)]
        steps = [Step(f"{name}-merge", _merged, merge, *group) for group in groups]
    return steps[0]


def in_batches(name: str, plans: Sequence[Callable[[], Step[Value]]], size: int) -> Step[list[Value]]:
    """The results of many small plans, such as one for each variant. A worker makes and computes `size` at a time."""
    batches = [Step(name, _compute_plans, plans[start : start + size]) for start in range(0, len(plans), size)]
    return Step(f"{name}-join", _joined, *batches)


def in_order(wanted: Sequence[Step[Any]]) -> list[Step[Any]]:
    """These steps and all that they need, each once, and each after those that it needs."""
    ordered: dict[Step[Any], None] = {}

    def visit(step: Step[Any]) -> None:
        if step in ordered:
            return
        for need in step.needs:
            visit(need)
        ordered[step] = None

    for step in wanted:
        visit(step)
    return list(ordered)


def compute_here(wanted: Sequence[Step[Any]]) -> list[Any]:
    """The `Compute` of one process, which every other must equal. A result is dropped after its last use."""
    steps = in_order(wanted)
    uses = Counter(wanted)
    uses.update(need for step in steps for need in step.needs)
    results: dict[Step[Any], Any] = {}
    for step in steps:
        arguments = [results[one] if isinstance(one, Step) else one for one in step.arguments]
        results[step] = step.function(*arguments)
        for need in step.needs:
            uses[need] -= 1
            if not uses[need]:
                del results[need]
    return [results[step] for step in wanted]


class LastRange(Generic[Value]):
    """A function of a range of rows that keeps its latest result, since a summary may ask for it many times."""

    def __init__(self, function: Callable[[slice], Value]) -> None:
        self._function = function
        self._latest: tuple[slice, Value] | None = None

    def __call__(self, rows: slice) -> Value:
        latest = self._latest  # another thread may replace it
        if latest is None or latest[0] != rows:
            latest = rows, self._function(rows)
            self._latest = latest
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_latest": None}


def _itself(value: Value) -> Value:
    return value


def _listed(*values: Value) -> list[Value]:
    return list(values)


def _joined(*lists: list[Value]) -> list[Value]:
    return [value for values in lists for value in values]


def _merged(merge: Callable[[Summary, Summary], Summary], *summaries: Summary) -> Summary:
    return functools.reduce(merge, summaries)


def _compute_plans(plans: Sequence[Callable[[], Step[Value]]]) -> list[Value]:
    return [compute_here([plan()])[0] for plan in plans]
