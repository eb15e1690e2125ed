"""Where tasks run: the user's client, a scheduler at an address, or a cluster on this machine."""

import importlib.util
import logging
import multiprocessing.spawn
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from quakesweep.engine.errors import InputError
from quakesweep.kernels.jit import source_digest

MAX_WORKERS = 1024
CONNECT_TIMEOUT = 15


@contextmanager
def connect(client: Client | None, scheduler: str | None, workers: int | None, blocks: int) -> Iterator[Client]:
    """A client for `blocks` tasks. One that the user gave is neither changed nor closed."""
    with ExitStack() as stack:
        if client is None and scheduler is None:
            yield stack.enter_context(_local(workers, blocks))
            return
        client = client or stack.enter_context(_remote(str(scheduler)))
        require_same_software(client)
        yield client


@contextmanager
def _remote(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({error}); check the address") from None
    with client:
        yield client


@contextmanager
def _local(workers: int | None, blocks: int) -> Iterator[Client]:
    """Single-threaded worker processes on the loopback interface; a lone block runs in a thread of this process."""
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        _without_main_module(),
        LocalCluster(
            n_workers=workers or max(min(CPU_COUNT, blocks), 1),
            threads_per_worker=1,
            processes=workers is not None or blocks > 1,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": blocks > 1 and importlib.util.find_spec("bokeh") is not None},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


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


def software() -> dict[str, str]:
    """What must be the same on every machine for results to be. Dask compares none of it."""
    return {"quakesweep": version("quakesweep"), "numba": version("numba"), "kernel sources": source_digest()[:12]}


def require_same_software(client: Client) -> None:
    here = software()
    for address, there in client.run(software, on_error="return").items():
        if isinstance(there, Exception):
            raise InputError(f"worker {address} cannot import quakesweep ({there}); install it there")
        for name, wanted in here.items():
            if there.get(name) != wanted:
                raise InputError(
                    f"worker {address} has {name} {there.get(name)} and this machine {wanted}; install the same on both"
                )
