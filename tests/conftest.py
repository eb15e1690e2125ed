import gc
import os
import sys
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# As in the command. More threads would only spin, and imports and the compiler make many objects but little garbage.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

#: Files with few tests that take long, or that compile the largest kernels.
SLOW = ("test_notebooks", "test_pelicun", "test_opensees_ida", "test_frame_workflows", "test_fast_model", "test_faults")


def pytest_collection_modifyitems(config, items):
    """Under xdist, slow files start first and small ones last, so that the workers finish together.

    It also parts the files of a folder, for which both workers would compile the same kernels at the same time.
    """
    if hasattr(config, "workerinput"):
        counts = Counter(item.path for item in items)
        items.sort(key=lambda item: (item.path.stem not in SLOW, -counts[item.path], item.path))


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests live to the end


@pytest.fixture(scope="session")
def client():
    """A worker in a thread of this process: the real task graph, without the cost of starting processes."""
    import dask
    from distributed import Client

    from quakesweep.engine.execution.worker import LEAN, keep_freed_memory

    keep_freed_memory()
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "set_as_default": False}
    with dask.config.set(LEAN):
        made = Client(processes=False, n_workers=1, threads_per_worker=1, **loopback, **quiet)
    with made:
        yield made


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process; gives its exit status, output and error output."""
    from quakesweep.workflows.cli import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["quakesweep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return call


def files_alone(folder, tables, attributes, files):
    for name, content in files.items():
        if content is not None:
            folder.write(name, content)


@pytest.fixture
def no_report(monkeypatch, request):
    """Drawing, and writing results.zarr, take most of a small run's time. A test that opens it says "reopened"."""
    if "reopened" not in request.node.name:
        monkeypatch.setattr("quakesweep.workflows.runs.saving.write_tables", files_alone)
    monkeypatch.setattr("quakesweep.workflows.report.plotting.svg", lambda figure: b"")
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
