import pytest

from tests.execution.processes import Processes


@pytest.fixture
def processes(tmp_path_factory):
    made = Processes(tmp_path_factory.mktemp("processes"))
    yield made
    made.close()


@pytest.fixture(scope="module")
def no_plots():
    """Drawing a report's plots takes longer than all else in a small run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("quakesweep.workflows.report.html.svg", lambda figure: b"")
        yield
