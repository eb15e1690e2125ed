"""Studies whose rows differ must never resume each other's stores."""

import pytest

from quakesweep.workflows import load_study
from tests import studies
from tests.frames.models import THREE_STORY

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


def nudged(value):
    """Copies of a study's table, each with one of its numbers a little different."""
    if isinstance(value, dict):
        yield from (value | {key: new} for key in value for new in nudged(value[key]))
    elif isinstance(value, list):
        yield from ([*value[:-1], new] for new in nudged(value[-1]))
    elif isinstance(value, float):
        yield value * 0.99
    elif isinstance(value, bool):
        yield not value


@pytest.mark.parametrize("study", [*STUDIES, studies.ida()], ids=lambda study: study["workflow"])
@pytest.mark.parametrize("structure", [BUILDING | {"p_delta": True}, THREE_STORY])
def test_every_number_that_reaches_the_analyses_is_in_the_identity(study, structure):
    def identity(tables):
        return [job.identity() for job in load_study(study | tables).plan().jobs.values()]

    scatter = {"type": "lognormal", "mean": 1.0, "cov": 0.1, "story_correlation": 0.5}
    tables = {key: study[key] for key in ("motions", "pga") if key in study} | {
        "structure": structure,
        "analysis": {"dt": 0.005, "collapse_drift": 0.08},
        "uncertainty": {"parameters": {"strength_factor": scatter}},
    }
    gamma = {"uncertainty": {"parameters": {"strength_factor": scatter | {"type": "gamma"}}}}
    first, others = identity(tables), [*nudged(tables), tables | gamma]
    assert len(others) > 5 and [other for other in others if identity(other) == first] == []
