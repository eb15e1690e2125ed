"""Lai's (1980) frames and variables, from the bundled example."""

import tomllib

from quakesweep.engine.structures.shear import ShearBuilding
from tests.support import ROOT

EXAMPLE = tomllib.loads((ROOT / "workflows/examples/overall-safety/study.toml").read_text("utf-8"))


def building(name, **changes):
    return ShearBuilding(**EXAMPLE["structures"][name] | changes)


def safety(*names, **changes):
    """The example cut down to some structures and its design level, with little spent on its side studies."""
    return {key: value for key, value in EXAMPLE.items() if key not in ("hazard", "damage_factor")} | {
        "structures": {name: EXAMPLE["structures"][name] for name in names},
        "pga": [1 / 3],
        "analysis": {"dt": 0.005, "collapse_drift": 1.0},
        "sensitivity": {"samples": 10, "method": "random-vibration"},
        "compatibility": {"records": 4},
        **changes,
    }
