"""Frames that tests and benchmarks share."""

from dataclasses import replace

import numpy as np

from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.frame.model import Frame
from quakesweep.engine.structures.response import Analyses, respond


def _w14(*weights):
    return [f"W14X{weight}" for weight in weights]


#: Jan, Lin and Wu (2010), Appendix B, the preliminary design: one of two frames, with half of each floor's mass.
TWENTY_STORY = {
    "type": "frame",
    "units": "kN-m",
    "mass": [2354 * 9.80665 / 2000] * 19 + [1784 * 9.80665 / 2000],
    "height": [4.0] + [3.2] * 19,
    "bays": [7.0],
    "elastic_modulus": 200e6,
    "yield_stress": 248e3,
    "columns": _w14(159, 145, 145, 132, 120, 99, 99, 82, 82, 74, 68, 61, 53, 48, 43, 38, 34, 30, 26, 22),
    "beams": [*_w14(74, 74, 74, 74, 61, 61, 61, 53, 53, 53, 53, 48, 48, 43, 38, 34, 30, 30, 22), "W12X19"],
    "hardening": 0.02,
    "p_delta": True,
    "damping": {"type": "rayleigh", "ratio": 0.05, "modes": [1, 2]},
}
REDESIGNED = TWENTY_STORY | {
    "columns": [
        "W12X252",
        *_w14(176, 159, 159, 145, 132, 132, 120, 109, 99, 90, 82, 74, 68),
        "W12X58",
        *_w14(48, 43, 34, 26, 22),
    ],
    "beams": [*_w14(99, 90, 90, 82, 82, 82, 74, 74, 74, 61, 53, 48, 48, 43, 43, 43, 38, 38, 30), "W12X22"],
}
THREE_STORY = {
    "type": "frame",
    "units": "kip-in",
    "weight": [1050, 1050, 1140],
    "height": [156] * 3,
    "bays": [360] * 3,
    "elastic_modulus": 29000,
    "yield_stress": 50,
    "columns": [_w14(257, 311, 311, 257)] * 3,
    "beams": ["W33X118", "W30X116", "W24X68"],
    "hardening": 0.03,
    "p_delta": True,
    "damping": {"type": "rayleigh", "ratio": 0.03, "modes": [1, 3]},
}
DEGRADATION = {
    "plastic_rotation": 0.025,
    "post_capping_rotation": 0.15,
    "residual_strength": 0.2,
    "ultimate_rotation": 0.3,
    "energy_capacity": 1.0,
}


def three_story(**changes):
    return Frame(**THREE_STORY | changes)


def twenty_story(**changes):
    return Frame(**TWENTY_STORY | changes)


def portal(**changes):
    """One story of 4 m with a beam that is all but rigid, so that closed forms apply."""
    table = {
        "units": "kN-m",
        "weight": [1000],
        "height": [4.0],
        "bays": [6.0],
        "elastic_modulus": 2e8,
        "columns": [{"area": 1e3, "inertia": 1e-4, "plastic_moment": 200}],
        "beams": [{"inertia": 1e3, "plastic_moment": 1e9}],
        "damping": {"type": "rayleigh", "ratio": 0.05},
    }
    return Frame(**table | changes)


def shaken(frame, motions, scale, analysis=None, **options):
    scales = np.tile(np.atleast_1d(scale).astype(float), (len(motions), 1))
    return respond(frame, replace(Analyses.grid(motions, scales, motions.dt, analysis or Analysis()), **options))
