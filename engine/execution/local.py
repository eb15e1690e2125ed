"""A Dask cluster on this machine that starts and ends quickly. It listens on the loopback interface alone."""

import asyncio
import ctypes
import gc
import logging
import multiprocessing
import multiprocessing.spawn
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, Self

import dask
from distributed import Client, LocalCluster, Security, Worker

from quakesweep.engine.errors import RunError

#: The dashboard and the other web pages take seconds to import, and the profiler takes time from the kernels.
_LEAN: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}
#: A run that is suspended, or a laptop that sleeps, must still have its cluster afterwards.
_PATIENT = {f"distributed.scheduler.{limit}": None for limit in ("worker-ttl", "idle-timeout", "no-workers-timeout")}
#: Starting changes settings of the whole process for a moment, and runs in two threads would leave them changed.
_STARTING = threading.Lock()
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_RESTARTS = 5  #: for each worker


def _loopback() -> dict[str, Any]:
    """Dask's configuration may ask for TLS, for the sake of another cluster."""
    plain = Security(require_encryption=False, tls_ca_file=None)
    return {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "security": plain}


class LocalWorkers:
    """Single-threaded worker processes. They end when this process does, however it does."""

    def __init__(self, count: int, fork: bool) -> None:
        self._count, self._fork, self._restarts, self._address = count, fork, _RESTARTS * count, ""
        self._members: list[tuple[Any, Connection]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process, _pipe in self._members:
            process.kill()
        for process, pipe in self._members:
            process.join()
            pipe.close()
        self._members.clear()

    def start(self) -> None:
        """A copy of this process has its imports and kernels already, but is safe only while there is one thread."""
        method = "fork" if self._fork and sys.platform == "linux" and threading.active_count() == 1 else "spawn"
        while len(self._members) < self._count:
            context: Any = multiprocessing.get_context(method)
            theirs, ours = context.Pipe(duplex=False)
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            with _STARTING, _without_main_module(), _one_thread_each():
                process.start()
            theirs.close()
            self._members.append((process, ours))
            if self._address:
                self._tell(ours)

    def join(self, address: str) -> None:
        self._address = address
        for _process, pipe in self._members:
            self._tell(pipe)

    def _tell(self, pipe: Connection) -> None:
        with suppress(BrokenPipeError):  # it has died already, and will be replaced
            pipe.send(self._address)

    def revive(self) -> None:
        """Replace any that have died."""
        self._members = [member for member in self._members if member[0].is_alive()]
        self._restarts -= self._count - len(self._members)
        if self._restarts < 0:
            raise RunError("worker processes keep ending; this machine may lack the memory for so many --workers")
        self.start()


@contextmanager
def local_client(workers: LocalWorkers | None, threads: int) -> Iterator[Client]:
    """A scheduler in this process, for these workers or else for one with so many threads, also in this process."""
    with ExitStack() as stack:
        with _STARTING, dask.config.set(_LEAN | _PATIENT):
            cluster = LocalCluster(
                n_workers=0 if workers else 1,
                threads_per_worker=threads,
                processes=False,
                memory_limit=0,
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                **_loopback(),
            )
        stack.enter_context(cluster)
        if workers:
            stack.enter_context(workers).join(cluster.scheduler_address)
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _serve(pipe: Connection) -> None:
    """The life of a worker process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the client deals with it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.freeze()  # collecting what was inherited would copy every page of it
    _keep_freed_memory()
    logging.disable(logging.CRITICAL)  # a task's error is reported by the client
    dask.config.set(_LEAN)
    if sys.platform != "win32":  # or else the lock that blosc makes has a name, and outlives a killed process
        multiprocessing.set_start_method("fork", force=True)

    async def work(address: str) -> None:
        async with Worker(address, nthreads=1, memory_limit=0, dashboard=False, **_loopback()) as worker:
            await worker.finished()

    try:
        address = pipe.recv()
    except EOFError:
        return
    asyncio.run(work(address))


def _keep_freed_memory() -> None:
    """glibc would hand a block's arrays back to the system, and a tenth of the next block would go on page faults."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Dask owns the cores. New processes inherit this."""
    unset = [name for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


@contextmanager
def _without_main_module() -> Iterator[None]:
    """Keep new workers from importing the user's script, which would start the run again in each of them."""
    original = multiprocessing.spawn.get_preparation_data

    def prepare(name: str) -> dict[str, Any]:
        return {key: value for key, value in original(name).items() if not key.startswith("init_main")}

    multiprocessing.spawn.get_preparation_data = prepare
    try:
        yield
    finally:
        multiprocessing.spawn.get_preparation_data = original
