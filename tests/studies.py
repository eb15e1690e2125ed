"""Small studies for tests of whole workflows."""

import csv

from tests.buildings import MOMENT_FRAME

STRUCTURAL = {
    "name": "structural",
    "demand": "drift_ratio",
    "thresholds": {"slight": 0.003, "moderate": 0.006, "extensive": 0.015, "complete": 0.04},
}
MOTIONS = {
    "type": "synthetic",
    "count": 24,
    "dt": 0.02,
    "duration": 12.0,
    "spectrum": {"type": "markov", "variance": 0.0201, "kappa": 39.6},
    "envelope": {"type": "saragoni-hart", "peak_time": 3.0, "strong_duration": 5.0, "end_ratio": 0.05},
}


def ensemble(**changes):
    return {
        "workflow": "ensemble",
        "seed": 1,
        "structure": MOMENT_FRAME,
        "motions": MOTIONS,
        "analysis": {"dt": 0.01},
        "damage": [STRUCTURAL],
    } | changes


def ida(**changes):
    levels = {"levels": {"start": 0.1, "stop": 1.9, "count": 10}}
    return ensemble(workflow="ida", intensity=levels, hazard={"type": "power-law", "k0": 1.1e-4, "k": 4.0}) | changes


def table(out, name):
    """The rows of one of a run's CSV files."""
    with (out / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
