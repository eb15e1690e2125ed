"""Takes a study from its plan to its report."""

import importlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from os import PathLike
from typing import Any, cast

from quakesweep.engine.analyses.alternatives import separate_cases, stored_jobs
from quakesweep.engine.base.errors import InputError, RunError
from quakesweep.engine.execution.arrays import DamageError
from quakesweep.engine.execution.case import Case, Survey
from quakesweep.engine.execution.cluster import Cluster
from quakesweep.engine.execution.filling import Filling
from quakesweep.engine.execution.graph import Tasks
from quakesweep.engine.execution.jobs import Counting, Job, separate_tunings
from quakesweep.engine.execution.lock import exclusive, require_free
from quakesweep.engine.execution.progress import Advance, Reporter, Tally
from quakesweep.engine.execution.state import find_store
from quakesweep.engine.execution.stop import Stop
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.engine.execution.task import Requirements, software
from quakesweep.kernels.events import on_compiling
from quakesweep.workflows.report import plotting
from quakesweep.workflows.runs.saving import require_room, save
from quakesweep.workflows.runs.stored import StoredRun
from quakesweep.workflows.runs.trial import RECORDS, probed, trial_tables
from quakesweep.workflows.studies.base import CompletedPlan, Reduction, Study

MAX_BLOCK_SIZE = 100_000
#: Slow to import, and needed once the analyses are done.
_FOR_TABLES = ("xarray", "dask.array")
RESUME = "Finished blocks are kept: to resume, run the same study into {} again"


class Runner:
    """One run. Making it checks the study and the folder, and changes nothing."""

    def __init__(
        self,
        study: Study,
        out: str | PathLike[str],
        cluster: Cluster,
        *,
        block_size: int | None = None,
        max_time: float | None = None,
        quiet: bool = False,
        retry_failed: bool = False,
        report: bool = True,
    ) -> None:
        if block_size is not None and not 1 <= block_size <= MAX_BLOCK_SIZE:
            raise InputError(f"--block-size must be from 1 to {MAX_BLOCK_SIZE:,}; got {block_size}")
        if max_time is not None and not 0 < max_time < math.inf:
            raise InputError(f"--max-time must be above zero; got {max_time}")
        self.stop = Stop(max_time)
        self.reporter = Reporter(quiet)
        self.analyses = Tally()
        self._cluster = cluster
        self._block_size = block_size
        self._tunings = dict[str, Any]()
        self._retry_failed = retry_failed
        self._report = report
        self._notes = list[str]()
        self._records_added = False
        self._store = find_store(out)
        self.folder = self._store.folder
        self._study = study
        self._plan = study.checked_plan()
        for job in self._plan.jobs.values():
            job.routine.require_runnable()
        self._precision = study.wanted_precision
        self._largest = self._plan
        if self._precision:
            try:
                self._largest = study.with_count(self._precision.max_count).checked_plan()
            except InputError as error:
                raise InputError(f"precision.max_count is too high: {error}") from None
            if (reached := _stored_count(self._store)) > self._count:
                self._raise_count(reached)
        require_room(self._store, report)
        self._store.require_same(self._stored_jobs())
        require_free(self.folder)

    def _stored_jobs(self) -> dict[str, Job]:
        return stored_jobs(self._plan.jobs, self._study.cases_with_same_motions(), self._store.cases())

    def execute(self) -> StoredRun:
        for warning in self._plan.warnings:
            self.reporter.say(f"warning: {warning}")
        try:
            with self._tasks() as tasks:
                self._probe(tasks)
                self._require_targets_exist(tasks)
                stored = self._finish(tasks)
                while self._add_records(stored):
                    stored = self._finish(tasks)
                save(stored, self._report)
                return stored
        except DamageError:
            raise
        except RunError as error:
            raise RunError(f"{error}{self._so_far()}. {RESUME.format(self.folder)}") from error
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"interrupted{self._so_far()}. {RESUME.format(self.folder)}") from None

    def _so_far(self) -> str:
        if not self.analyses.total:
            return ""
        return f", with {self.analyses} done"

    @contextmanager
    def _tasks(self) -> Iterator[Tasks]:
        """The cluster and the folder, for this run alone."""
        say = self.reporter.say
        blocks = sum(-(-job.count // (self._block_size or job.block_size)) for job in self._largest.jobs.values())
        with ExitStack() as stack:
            stack.enter_context(
                on_compiling(lambda: say("compiling the kernels; later runs will find them in the cache"))
            )
            if self._cluster.local:  # once, before the workers start as copies of this process
                for job in self._plan.jobs.values():
                    job.warm()
            client, while_waiting = stack.enter_context(self._cluster.connect(blocks))
            token = stack.enter_context(exclusive(self.folder, say))
            self._store = ResponseStore(self.folder)  # again, now that no other run can change it
            requirements = Requirements(software(), self.folder, token)
            tasks = Tasks(
                client, requirements, self.stop, say, while_waiting, self._study.title or self._study.workflow
            )
            if self._cluster.local:
                stack.callback(self._clear_up, tasks)
            else:
                tasks.require_workers_fit()
            yield tasks

    def _clear_up(self, tasks: Tasks) -> None:
        for clear_up in {job.routine.clear_up for job in self._plan.jobs.values()} - {None}:
            with suppress(OSError):  # a timeout is one
                tasks.client.run(clear_up, on_error="ignore", callback_timeout=5)

    def _probe(self, tasks: Tasks) -> None:
        """Some jobs can describe their rows only after their first analyses."""
        compute = partial(tasks.compute, timed=True)
        study, self._notes = probed(self._study, self._plan.jobs, compute, not self._store.exists(), self.reporter.say)
        if study is self._study:
            return
        self._study = study
        self._plan = study.checked_plan()
        for text in self._notes:
            self.reporter.say(f"warning: {text}")
        if self._retry_failed:
            cases = self._store.cases()
            jobs = self._plan.jobs
            count = sum(jobs[name].routine.forget_failures(cases[name]) for name in cases if name in jobs)
            self.reporter.say(f"analyses that had failed, and are tried again: {count:,}")

    def _tune(self, filling: Filling, jobs: Mapping[str, Job]) -> None:
        untuned = [name for name in self._store.untuned(jobs) if name not in self._tunings]
        self._tunings |= filling.tune(untuned)

    def _require_targets_exist(self, tasks: Tasks) -> None:
        """Before the store is changed. A study that cannot be so small is checked once its own records are in."""
        if not self._precision:
            return
        jobs = self._stored_jobs()
        with Filling(tasks, jobs) as filling:
            self._tune(filling, jobs)
        tunings = separate_tunings({name: case.tuning for name, case in self._store.cases().items()} | self._tunings)
        try:
            tables = trial_tables(self._study.with_count(min(self._count, RECORDS)), tunings, tasks.gather)
        except InputError:
            return
        for target in self._precision.targets:
            target.reached(tables)

    def _finish(self, tasks: Tasks) -> StoredRun:
        """Compute what the store lacks, and reduce it."""
        plan = self._plan.evaluated(partial(tasks.gather, stage="hazard"))
        jobs = self._stored_jobs()
        with ExitStack() as progress, ThreadPoolExecutor(1) as thread, Filling(tasks, jobs) as filling:
            imported = thread.submit(self._import_for_results)  # this process is idle while the workers compute
            self._tune(filling, jobs)
            unstarted = self._store.unstarted(jobs)
            resolved = self._study.model_dump(mode="json", by_alias=True)
            tasks.requirements.require_current()
            self._store = self._store.lay_out(resolved, jobs, self._tunings, self._block_size, filling.threads)
            stored = filling.lay_out(self._store.cases())
            self._start(filling, jobs, stored, unstarted, progress)
            cases = separate_cases(stored)
            tasks.wait_for(imported)
            reduction = Reduction(warnings=self._notes + plan.warnings)
            for name, job in plan.jobs.items():
                reduction.warnings += job.tuning_warnings(cases[name].tuning)
            reduction |= self._study.reduce(CompletedPlan(plan, cases, filling.compute))
            filling.finish()
        tasks.requirements.require_current()
        return StoredRun(self._store, self._study, reduction.tables, list(dict.fromkeys(reduction.warnings)))

    def _import_for_results(self) -> None:
        for module in _FOR_TABLES:
            importlib.import_module(module)
        if self._report:
            for module in plotting.MODULES:
                importlib.import_module(module)

    def _start(
        self,
        filling: Filling,
        jobs: Mapping[str, Job],
        cases: Mapping[str, Case],
        unstarted: list[str],
        progress: ExitStack,
    ) -> None:
        """Compute the jobs in turn. Those of the last turn are left running, with their `progress` on show."""
        turns = defaultdict[Counting, list[str]](list)
        for name, job in jobs.items():
            turns[job.counting].append(name)
        for counting, names in sorted(turns.items()):
            filling.settle()
            progress.close()
            surveys = {name: self._survey(filling, name, cases[name], name in unstarted) for name in names}
            tally = Tally(things=counting.things)
            for name, survey in surveys.items():
                tally.count(survey, counting, cases[name].width)
            if not jobs[names[0]].optional:
                if tally.done and not self._records_added:
                    self.reporter.say(f"resuming: {tally} are already done")
                self.analyses = tally
            elif not tally.total:
                continue
            add = progress.enter_context(self.reporter.progress(tally))
            for name, survey in surveys.items():
                advance = Advance(tally, add, counting, cases[name].width)
                for job, pending in jobs[name].rounds(cases[name], cases, survey.pending, filling.compute):
                    filling.start(name, job, pending, advance, grouped=self._block_size is None)

    def _survey(self, filling: Filling, name: str, case: Case, unstarted: bool) -> Survey:
        """What a case lacks. Its damaged blocks are discarded."""
        if unstarted:
            return case.unstarted()
        survey = filling.survey(name)
        case.folder.each(case.discard, survey.damaged)
        if survey.damaged:
            self.reporter.say(f"damaged or missing chunks: {len(survey.damaged):,} of the blocks will be recomputed")
        return survey

    def _add_records(self, stored: StoredRun) -> bool:
        """Whether a precision target calls for more. One that can have no more is added to the warnings."""
        if not self._precision:
            return False
        wanted, missed = self._precision.review(stored.tables, self._count)
        if wanted == self._count:
            stored.warnings.extend(f"precision: {miss}. Raise max_count to go on" for miss in missed)
            return False
        self.reporter.say(f"{missed[0]}: going on to {wanted:,}")
        self._raise_count(wanted)
        self._records_added = True
        return True

    @property
    def _count(self) -> int:
        """A study with a precision target has one."""
        return cast(int, self._study.motion_count)

    def _raise_count(self, count: int) -> None:
        self._study = self._study.with_count(count)
        self._plan = self._study.checked_plan()


def _stored_count(store: ResponseStore) -> int:
    """The number of motions that an earlier run has reached."""
    if not store.exists():
        return 0
    sources = store.study.get("stripes") or [store.study.get("motions") or {}]
    return min(int(source.get("count", 0)) for source in sources)
