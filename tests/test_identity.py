"""Studies that differ only in a `type` have different rows, so one must never resume the other's store."""

import pytest

from quakesweep.workflows import load_study

SPRINGS = {"type": "imk-bilinear", "yield_force": [900, 600], "plastic_drift": 0.02, "post_capping_drift": 0.1}
BUILDING = {
    "type": "shear",
    "units": "kN-m",
    "mass": [300, 200],
    "height": [4.0, 3.5],
    "stiffness": [120_000, 90_000],
    "hysteresis": SPRINGS,
    "damping": {"type": "rayleigh", "ratio": 0.05},
}
MOTIONS = {"type": "lai", "count": 2, "pga": 0.3}
STUDIES = [
    {"workflow": "ensemble", "motions": MOTIONS},
    {"workflow": "collapse", "motions": MOTIONS},
    {"workflow": "safety", "pga": [0.3], "propagation": {"random_vibration": [], "samples": 10}},
]


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study["workflow"])
@pytest.mark.parametrize(("table", "kind"), [("hysteresis", "imk-peak-oriented"), ("damping", "modal")])
def test_another_type_with_the_same_keys_is_another_study(study, table, kind):
    first, second = (
        [job.identity() for job in load_study(study | {"structure": structure}).plan().jobs.values()]
        for structure in (BUILDING, BUILDING | {table: BUILDING[table] | {"type": kind}})
    )
    assert first != second
