"""Runs that nobody watches: time limits, comparisons, and runs in the background."""

import threading

import numpy as np
import pytest

from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.base.interruption import checkpoint, interruptible
from quakesweep.engine.base.tables import Column, tabulate, with_interval
from quakesweep.engine.execution.stop import Stop
from quakesweep.engine.statistics.intervals import Estimate
from quakesweep.workflows import InputError, RunError, load_study, run, submit
from quakesweep.workflows.runs.difference import Pair, compare
from tests.buildings import MOMENT_FRAME
from tests.engine.execution.processes import until
from tests.engine.execution.stores import counted, stamps, write_study
from tests.workflows.studies.test_mutations import STUDIES

pytestmark = pytest.mark.usefixtures("no_plots")


@pytest.fixture
def held(monkeypatch):
    """The in-process worker stops before it computes record 12, until this is set."""
    go_on, analyses = threading.Event(), Sweep.analyses

    def waiting(sweep, indices, tuning):
        if indices == range(12, 16):
            go_on.wait(240)
        return analyses(sweep, indices, tuning)

    monkeypatch.setattr(Sweep, "analyses", waiting)
    yield go_on
    go_on.set()


def test_a_run_stops_when_its_time_is_up(trial, client, held):
    with pytest.raises(RunError, match=r"--max-time is up.* to resume"):
        run(trial.study, trial.out, client, block_size=4, max_time=1, quiet=True)
    trial.finished = stamps(trial.out)
    held.set()
    trial.resume()
    trial.assert_as_if_undisturbed()


@pytest.mark.parametrize("slow", ["tune", "analyses"])
def test_the_time_limit_does_not_wait_for_the_step_or_for_a_long_block(tmp_path, monkeypatch, slow):
    """With the cluster's threads in this process. The work that is left behind ends at its next checkpoint."""
    returned, ended = threading.Event(), threading.Event()

    def endless(*_):
        try:
            assert returned.wait(20)
            until(checkpoint)
        except RunError:
            ended.set()
            raise

    monkeypatch.setattr(Sweep, "tune", lambda job: {"step": 0.01, "step_given": True})
    monkeypatch.setattr(Sweep, slow, endless)
    monkeypatch.setattr(Sweep, "warm", lambda job: None)
    with pytest.raises(RunError, match="--max-time is up"):
        run(counted(4), tmp_path, max_time=2, quiet=True)
    returned.set()
    assert ended.wait(20)


def test_the_loops_of_analyses_and_of_scenarios_have_checkpoints():
    stop = Stop()
    stop.requested.set()
    for study in (counted(4), STUDIES["scenario"] | {"workflow": "scenario"}):
        job = next(iter(load_study(study).plan().jobs.values()))
        with interruptible(stop.check), pytest.raises(RunError, match="cancelled"):
            job.task(0, 1, job.tune())()


@pytest.mark.parametrize("limit", ["soon", "-1", "0", "nan"])
def test_a_bad_time_limit_is_refused(trial, cli, limit):
    status, _, message = cli("run", trial.file, "--out", trial.out, f"--max-time={limit}")
    assert status == 2 and "--max-time" in message and not trial.out.exists()


def test_a_submitted_run_is_cancelled_and_resumed_and_the_client_is_left_as_it_was(trial, client, held):
    import dask

    before = dask.config.get("scheduler", None), client.nthreads()
    running = submit(trial.study, trial.out, client, block_size=4)
    until(lambda: running.progress[0])
    assert not running.done() and "<progress" in running._repr_html_()
    with pytest.raises(TimeoutError):
        running.result(0.01)
    running.cancel()
    with pytest.raises(RunError, match="cancelled"):
        running.result()
    held.set()
    again = submit(trial.study, trial.out, client)
    assert "fragility" in again.result() and again.progress == (220, 220)
    trial.assert_as_if_undisturbed()
    assert (dask.config.get("scheduler", None), client.nthreads()) == before and client.status == "running"
    until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    with pytest.raises(InputError, match="different study"):
        submit(trial.study | {"seed": 9}, trial.out, client)


def test_the_summary_keeps_a_users_text_as_text(tmp_path, client):
    summary = run(counted(8, title="<b>mine</b>"), tmp_path, client, quiet=True)._repr_html_()
    assert "&lt;b&gt;mine" in summary and "structural: slight" in summary


def test_diff_tells_another_building_from_other_records(tmp_path, client, cli):
    weaker = MOMENT_FRAME | {"stiffness": [0.8 * stiffness for stiffness in MOMENT_FRAME["stiffness"]]}
    for name, study in {"a": counted(150), "b": counted(100, seed=2), "c": counted(100, structure=weaker)}.items():
        run(study, tmp_path / name, client, quiet=True, report=False)
    status, output, _ = cli("diff", tmp_path / "a", tmp_path / "b")
    assert status == 0 and output.startswith("0 of ")
    status, output, _ = cli("diff", tmp_path / "a", tmp_path / "c")
    assert status == 1 and " against " in output
    assert cli("diff", tmp_path / "a", write_study(tmp_path / "study.toml", counted(1)))[0] == 2


@pytest.mark.parametrize(
    ("column", "row", "differs"),
    [
        ("median", {}, True),
        ("median", {"median": np.inf, "median_low": np.inf, "median_high": np.inf}, False),
        ("median", {"intensity_measure": "sa-ratio-optimal"}, False),
        ("annual_rate", {"share_extrapolated": 0.9}, False),
        ("dispersion", {}, False),
    ],
)
def test_diff_passes_over_what_other_records_move_by_more_than_its_interval(column, row, differs):
    def tables(value, changes):
        usual = {"intensity_measure": row.get("intensity_measure", "sa"), "share_extrapolated": 0.0}
        one = usual | Estimate(value, value - 0.1, value + 0.1).columns(column) | changes
        same = {"intensity_measure": "pga"} | Estimate(1, 0.9, 1.1).columns("mean")
        columns = with_interval(column, "") | with_interval("mean", "") | {"share_extrapolated": Column("")}
        return {"table": tabulate([one, same], {"intensity_measure": Column("")}, columns)}

    assert bool(compare(tables(1, {}), tables(5, row)).different) == differs


@pytest.mark.parametrize(
    ("first", "second", "distance"),
    [
        ((10, 10 - 3 * 1.96, 10 + 3 * 1.96), (20, 20 - 4 * 1.96, 99), 2.0),
        ((1, 1, 1), (1 + 1e-12, 1 + 1e-12, 1 + 1e-12), 0.0),
        ((1, 1, 1), (2, 2, 2), np.inf),
        ((2, 1, np.inf), (9, 8, 10), 0.0),
    ],
)
def test_the_distance_between_estimates_is_in_standard_errors(first, second, distance):
    for pair in ((first, second), (second, first)):
        assert Pair("", *(Estimate(*estimate) for estimate in pair)).distance == pytest.approx(distance, rel=1e-4)
