"""The life of a local worker process. Run as a module, it takes its standard input as the pipe from its parent."""

import asyncio
import ctypes
import gc
import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import dask
import psutil
from distributed import Security, Worker

from quakesweep.engine.base import scratch

#: The dashboard and the other web pages take seconds to import, and the profiler takes time from the kernels.
LEAN: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",  # these two would keep an idle cluster busy for 5 % of a core
    "distributed.admin.system-monitor.interval": "5s",
}
#: The parent blocks these while it starts a worker, which would otherwise print a traceback on Ctrl-C.
SIGNALS = {signal.SIGINT, signal.SIGTERM}
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


def loopback() -> dict[str, Any]:
    """Dask's configuration may ask for TLS, for the sake of another cluster."""
    plain = Security(require_encryption=False, tls_ca_file=None)
    return {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "security": plain}


def kill_with_children(process: psutil.Process) -> None:
    """A task may have started programs of its own, and made folders for them.

    They are all suspended first, so that a worker does not record the end of its model as a failed analysis.
    """
    members = [process]
    try:
        with suppress(psutil.Error, OSError):
            _suspend(process)
            members[:0] = process.children(recursive=True)
            for member in members[:-1]:
                _suspend(member)
            scratch.remove_folders(process)
    finally:
        for member in members:
            with suppress(psutil.Error):
                member.kill()


def _suspend(process: psutil.Process) -> None:
    if process.pid != os.getpid():
        with suppress(psutil.Error):
            process.suspend()


def serve(pipe: int) -> None:
    """Read the scheduler's address from this file descriptor, and work until the parent closes it or ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the client deals with it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        multiprocessing.set_start_method("fork", force=True)  # or else blosc's lock has a name, and outlives a kill
    addresses = queue.SimpleQueue[str]()
    threading.Thread(target=_listen, args=(pipe, addresses), daemon=True).start()
    gc.freeze()  # collecting what was inherited would copy every page of it
    gc.set_threshold(2000)  # the command collects rarely, but here garbage may hold large arrays
    keep_freed_memory()
    logging.disable(logging.CRITICAL)  # a task's error is reported by the client
    dask.config.set(LEAN)

    async def work(address: str) -> None:
        async with Worker(address, nthreads=1, memory_limit=0, dashboard=False, **loopback()) as worker:
            await worker.finished()

    with suppress(OSError):  # the scheduler has gone already
        asyncio.run(work(addresses.get()))


def _listen(pipe: int, addresses: "queue.SimpleQueue[str]") -> None:
    while address := os.read(pipe, 1000):
        addresses.put(address.decode())
    kill_with_children(psutil.Process())


def keep_freed_memory() -> None:
    """glibc would hand a block's arrays back to the system, and a tenth of the next block would go on page faults."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


if __name__ == "__main__":
    from_parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a task, or a program that it starts, must not wait on the pipe
    serve(from_parent)
