"""Takes a study from its plan to its report."""

import json
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakesweep.engine.errors import InputError
from quakesweep.engine.execution import cluster, graph
from quakesweep.engine.execution.lock import exclusive
from quakesweep.engine.execution.progress import Reporter
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.engine.execution.tables import read_tables, write_tables
from quakesweep.engine.jobs import Status
from quakesweep.workflows.loading import load_study
from quakesweep.workflows.report.html import write_report
from quakesweep.workflows.results import Results
from quakesweep.workflows.stored import REPORT, RESPONSES, RESULTS, TABLES, Stored
from quakesweep.workflows.study import Finished, Plan, Reduction, Study
from quakesweep.workflows.tables import write_csv

if TYPE_CHECKING:
    from distributed import Client

MAX_BLOCK_SIZE = 100_000


def run(
    study: Study | str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    block_size: int | None = None,
    quiet: bool = False,
) -> Results:
    """Run a study into a folder, or finish the run that is there.

    Parameters
    ----------
    study
        A study, or anything that `load_study` takes.
    out
        The folder. One that holds a different study is refused and left as it is.
    client, scheduler, workers
        At most one of: a Dask client, which is neither changed nor closed; the address of a scheduler; the number of
        worker processes on this machine. With none, there is one local worker for each core.
    block_size
        Records in a task and in a chunk of a new store. It has no effect on the results.
    quiet
        Print no progress.

    Raises
    ------
    InputError
        Before anything is computed or written.
    """
    study = study if isinstance(study, Study) else load_study(study)
    return Results(
        execute(study, out, client, workers=workers, scheduler=scheduler, block_size=block_size, quiet=quiet)
    )


def execute(
    study: Study,
    out: str | PathLike[str],
    client: "Client | None" = None,
    *,
    workers: int | None,
    scheduler: str | None,
    block_size: int | None,
    quiet: bool,
) -> Stored:
    _require_options(client, workers, scheduler, block_size)
    plan, folder, reporter = study.checked_plan(), Path(out).absolute(), Reporter(quiet)
    store, resolved = ResponseStore(folder / RESPONSES), study.model_dump(mode="json", by_alias=True)
    _require_room(folder, store, plan)
    for warning in plan.warnings:
        reporter.say(f"warning: {warning}")
    blocks = sum(-(-job.count // (block_size or job.block_size)) for job in plan.jobs.values())
    with cluster.connect(client, scheduler, workers, blocks) as connected, exclusive(_made(folder)):
        _require_room(folder, store, plan)  # again, now that no other run can change it
        for job in plan.jobs.values():
            job.warm()
        if store.exists():
            store.update(resolved, plan.jobs)
        else:
            store.create(resolved, plan.jobs, {name: job.tune() for name, job in plan.jobs.items()}, block_size)
        counts = store.status_counts()
        total, pending = sum(counts.values()), counts[Status.PENDING]
        if pending < total:
            reporter.say(f"resuming: {total - pending:,} of {total:,} analyses are already done")
        with reporter.progress(total - pending, total) as advance:
            graph.fill(connected, store, plan.jobs, advance)
        cases = store.cases()
        tuned = [warning for case in cases.values() for warning in case.tuning.get("warnings", [])]
        reduction = Reduction(warnings=plan.warnings + tuned)
        reduction |= study.reduce(Finished(plan, cases, partial(graph.gather, connected)))
        stored = Stored(folder, study, reduction.tables, list(dict.fromkeys(reduction.warnings)))
        _save(stored, resolved)
    return stored


def _require_options(client: Any, workers: int | None, scheduler: str | None, block_size: int | None) -> None:
    if sum(option is not None for option in (client, workers, scheduler)) > 1:
        raise InputError("give only one of --workers, --scheduler and a client")
    for name, value, most in (
        ("--workers", workers, cluster.MAX_WORKERS),
        ("--block-size", block_size, MAX_BLOCK_SIZE),
    ):
        if value is not None and not 1 <= value <= most:
            raise InputError(f"{name} must be from 1 to {most:,}; got {value}")


def _require_room(folder: Path, store: ResponseStore, plan: Plan) -> None:
    if store.exists():
        store.require_same(plan.jobs)
        return
    for name in (RESULTS, TABLES, REPORT):
        if (folder / name).exists():
            raise InputError(f"{folder / name} would be overwritten; move it, or choose another folder for --out")


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ".lock").touch()
    except OSError as error:
        raise InputError(f"--out: cannot write to the folder {folder}: {error.strerror}") from None
    return folder


def _save(stored: Stored, resolved: Mapping[str, Any]) -> None:
    path = stored.path / RESULTS
    try:
        earlier = list(read_tables(path)[0]) if path.exists() else []
    except (OSError, ValueError, KeyError, RuntimeError):  # damaged, and about to be replaced
        earlier = []
    write_csv(stored.path / TABLES, stored.tables, earlier)
    write_tables(path, stored.tables, {"study": json.dumps(resolved), "warnings": stored.warnings})
    write_report(stored)
