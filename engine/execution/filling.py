"""The part of a run's graph that fills its store.

    draw ──► step ──► layout ──► integrate ──► check ──► the statistics

`draw` holds the jobs and what their rows are drawn from, and `layout` holds the store's cases. Each goes to a worker
once, so a task that integrates names only its rows. The statistics are submitted while those tasks still run.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np

from quakesweep.engine.base.errors import RunError
from quakesweep.engine.base.interruption import checkpoint
from quakesweep.engine.execution.case import Case, Survey
from quakesweep.engine.execution.graph import Submission, Tasks
from quakesweep.engine.execution.jobs import Arrays, Job
from quakesweep.engine.execution.progress import Advance
from quakesweep.engine.execution.sizing import blocks_in_task
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.execution.task import current_requirements, packs_within

#: Jobs that take more bytes, such as those of a large set of records, stay on the client. Each task then carries the
#: inputs of its own rows.
MOST_SHARED = 64e6
#: The most tasks that integrate, and bytes of them, that the scheduler knows at a time.
WINDOW = 8192
WINDOW_BYTES = 400e6
_CHECKED_AT_ONCE = 64  #: tasks
_CARRIED_AT_ONCE = 2  #: tasks of a job that stays on the client
_MOST_SURVEYS = 1024  #: tasks for a case

Result = TypeVar("Result")
Jobs = Mapping[str, Job]
Cases = Mapping[str, Case]


class Filling:
    """A study's jobs on a cluster. Leaving it as a context drops whatever tasks are left."""

    def __init__(self, tasks: Tasks, jobs: Jobs) -> None:
        self._tasks = tasks
        self._jobs = jobs
        self._shared = dict(jobs)
        if not packs_within(self._shared, MOST_SHARED):
            self._shared = {name: job for name, job in jobs.items() if job.indivisible}
        self._drawn: Step[Jobs] | None = None
        self._tuned = Submission([], 0)
        self._cases: Cases = {}
        self._layout: Step[Cases] = Step("layout", dict)
        self._batches = deque[Submission]()  #: the last task of each checks the others
        self._finished = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for submission in (self._tuned, *self._batches):
            submission.release()
        self._tasks.drop(self._layout)
        if self._drawn:
            self._tasks.drop(self._drawn)

    @cached_property
    def threads(self) -> int:
        """Of the cluster. It is asked for after the step has been chosen, when there are workers."""
        return self._tasks.threads()

    def _jobs_on_workers(self) -> Step[Jobs]:
        if self._drawn is None:
            self._drawn = Step("draw", _prepared, self._shared)
            self._tasks.keep(self._drawn)
        return self._drawn

    def tune(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """The tuning of these jobs."""
        steps = {}
        for name in names:
            if name in self._shared:
                jobs = self._jobs_on_workers()
                count = len(self._jobs[name].tuning_tasks())
                trials = [Step("step", _try, jobs, name, number) for number in range(count)]
                steps[name] = Step("step-choice", _choose, jobs, name, *trials)
        self._tuned = self._tasks.submit(list(steps.values()))
        tunings = dict(zip(steps, self._tasks.fetch(self._tuned.futures, timed=True), strict=True))
        for name in names:
            if name not in tunings:
                self._jobs[name].warm()  # so that the time limit never cuts a compilation short
                tunings[name] = self._tasks.stop.during(self._jobs[name].tuned_here)
        return tunings

    def lay_out(self, cases: Cases) -> dict[str, Case]:
        """Send the store's cases to the workers. Returns them in a form whose reading, here, waits for their rows."""
        self._cases = cases
        self._layout = Step("layout", dict, cases)
        self._tasks.keep(self._layout, after=self._tuned.futures)
        self._tuned.release()
        return {name: replace(case, before_reading=self.finish) for name, case in cases.items()}

    def survey(self, name: str) -> Survey:
        """Hold every stored block of a case to its checksums. The workers do that, unless there are few."""
        case = self._cases[name]
        shares = case.shares(_MOST_SURVEYS)
        if len(shares) <= 1:
            return case.survey()
        return Survey.of(self._tasks.compute([Step("verify", _survey, self._layout, name, one) for one in shares]))

    def start(self, name: str, job: Job, pending: Sequence[range], advance: Advance, grouped: bool = True) -> None:
        """Submit the tasks that compute and store these rows of a case, each range within one block.

        It waits only if the scheduler has enough to do. `advance` is told of the rows that land.
        """
        case = self._cases[name]
        shared = job is self._shared.get(name)
        blocks = 1
        if shared and grouped:
            blocks = blocks_in_task(job, case.block_size, len(pending), self.threads)
        at_once = _CHECKED_AT_ONCE
        if name not in self._shared:
            at_once = _CARRIED_AT_ONCE
        for batch in _batched(_batched(pending, blocks), at_once):
            self._make_room()
            self._submit(name, job, batch, advance)

    def _make_room(self) -> None:
        self._tasks.stop.check()
        while self._batches and (
            sum(len(batch.futures) for batch in self._batches) > WINDOW
            or sum(batch.size for batch in self._batches) > WINDOW_BYTES
        ):
            self._tasks.fetch(self._batches[0].futures[-1:], timed=True)
            self._tasks.let_go(self._batches.popleft())

    def _submit(self, name: str, job: Job, batch: list[list[range]], advance: Advance) -> None:
        """`batch` has the blocks of each task."""
        parts: list[Step[Any]] = []
        integrations = []
        unreported = []
        for blocks in batch:
            own = [Step("analyse", part) for rows in blocks for part in job.parts(rows)]
            parts += own
            integrations.append(self._integration(name, job, blocks, own))
            unreported.append([] if own else blocks)
        check = Step("check", _require_stored, self._layout, name, list(itertools.chain(*batch)), *integrations)
        submission = self._tasks.submit([*parts, *integrations, check])
        self._batches.append(submission)
        self._finished = False
        for future in submission.futures[: len(parts)]:
            self._tasks.watch_result(future, advance.by_part)
        for future, blocks in zip(submission.futures[len(parts) : -1], unreported, strict=True):
            self._tasks.watch(future, partial(advance.by_blocks, blocks))

    def _integration(self, name: str, job: Job, blocks: list[range], parts: list[Step[Any]]) -> Step[None]:
        if job is self._shared.get(name):
            return Step("integrate", _integrate, self._jobs_on_workers(), self._layout, name, blocks, *parts)
        (rows,) = blocks
        pieces = list(_pieces(job, rows, self._cases[name].tuning))
        return Step("integrate", _integrate_carried, pieces, self._layout, name, rows, *parts)

    def finish(self) -> None:
        """Wait until all the rows that were started are in the store."""
        if not self._finished:
            self._tasks.wait_for_watched()
            self._tasks.fetch([batch.futures[-1] for batch in self._batches])
            self._finished = True

    def settle(self) -> None:
        """As `finish`, and forget those tasks, so that none is run again when a worker leaves."""
        self.finish()
        while self._batches:
            self._batches.pop().release()

    def compute(self, wanted: Sequence[Step[Any]]) -> list[Any]:
        """A `Compute` whose steps follow those that fill the store."""
        if not wanted:
            return []
        checks = [batch.futures[-1] for batch in self._batches]
        if len(checks) <= 1:
            return self._tasks.compute(wanted, after=checks)
        stored = self._tasks.submit([Step("check", bool)], after=checks)
        try:
            return self._tasks.compute(wanted, after=stored.futures)
        finally:
            stored.release()


def _batched(items: Iterable[Result], size: int) -> Iterator[list[Result]]:
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, size)):
        yield batch


def _prepared(jobs: Jobs) -> Jobs:
    for job in jobs.values():
        job.prepare()
    return jobs


def _try(jobs: Jobs, name: str, number: int) -> Any:
    return jobs[name].tuning_tasks()[number]()


def _choose(jobs: Jobs, name: str, *trials: Any) -> dict[str, Any]:
    return jobs[name].joined_tuning(list(trials))


def _survey(cases: Cases, name: str, blocks: range) -> Survey:
    return cases[name].survey(blocks=blocks)


def _pieces(job: Job, rows: range, tuning: Mapping[str, Any]) -> Iterator[Callable[[], Arrays]]:
    size = job.block_size
    for start in rows[::size]:
        yield job.task(start, min(start + size, rows.stop), tuning)


def _integrate(jobs: Jobs, cases: Cases, name: str, blocks: Sequence[range], *_: object) -> None:
    for rows in blocks:
        write_block(cases[name], rows, _pieces(jobs[name], rows, cases[name].tuning))


def _integrate_carried(
    pieces: Sequence[Callable[[], Arrays]], cases: Cases, name: str, rows: range, *_: object
) -> None:
    write_block(cases[name], rows, pieces)


def write_block(case: Case, rows: range, pieces: Iterable[Callable[[], Arrays]]) -> None:
    """Compute some rows and write them."""
    if case.has(rows):  # a worker may have died between writing them and saying so
        return
    computed = []
    for piece in pieces:
        checkpoint()
        computed.append(piece())
    arrays = computed[0]
    if len(computed) > 1:
        arrays = {name: np.concatenate([piece.pop(name) for piece in computed]) for name in case.variables}
    current_requirements.get().require_current()
    case.write(rows, arrays)


def _require_stored(cases: Cases, name: str, blocks: Sequence[range], *_: object) -> None:
    case = cases[name]
    if not all(case.folder.each(case.has, blocks)):
        raise RunError("some blocks that workers wrote are not in the store")
