import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr("quakesweep.workflows.report.html.svg", lambda figure: b"")
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
