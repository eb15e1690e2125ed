"""Runs the unfinished blocks of a store as Dask tasks."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

from distributed import Client, as_completed

from quakesweep.engine.execution.store import Case, ResponseStore
from quakesweep.engine.jobs import Arrays, Job

#: Tasks known to the scheduler at a time. It bounds the records in flight, and is far above any cluster's threads.
WINDOW = 4096

Result = TypeVar("Result")


def run_block(case: Case, start: int, compute: Callable[[], Arrays]) -> int:
    """On a worker: compute some rows and write them. Returns the number of analyses."""
    arrays = compute()
    case.write(start, arrays)
    return int(arrays["status"].size)


def fill(client: Client, store: ResponseStore, jobs: Mapping[str, Job], advance: Callable[[int], None]) -> None:
    """Compute every pending row, telling `advance` of the analyses in each block that lands."""

    def submit() -> Iterator[Any]:
        for name, case in store.cases().items():
            tuning = case.tuning
            for start, stop in case.pending_blocks():
                task = jobs[name].task(start, stop, tuning)
                yield client.submit(run_block, case, start, task, key=f"block-{uuid.uuid4().hex}")

    waiting = submit()
    running = set(islice(waiting, WINDOW))
    finished = as_completed(running, loop=client.loop)
    try:
        for future in finished:
            running.discard(future)
            advance(future.result())
            for following in islice(waiting, 1):
                running.add(following)
                finished.add(following)
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def gather(client: Client, tasks: Iterable[Callable[[], Result]]) -> list[Result]:
    """Run functions on the workers, and bring their (small) results back in order."""
    return list(client.gather([client.submit(task, key=f"reduce-{uuid.uuid4().hex}") for task in tasks]))
