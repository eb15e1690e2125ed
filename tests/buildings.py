"""Yang's (2009) eight-story building: Tables 4.2 and 4.4, in kip and inch."""

from quakesweep.engine.structures.shear import ShearBuilding

MOMENT_FRAME = {
    "type": "shear",
    "units": "kip-in",
    "mass": [3.113] * 7 + [1.658],
    "height": [120] + [123] * 7,
    "stiffness": [3435.72] + [3190.407] * 2 + [2794.025] * 3 + [2453.82] * 2,
    "hysteresis": {"type": "bilinear", "yield_force": [3301.8] + [3221.4] * 2 + [2853.0] * 3 + [2532.6] * 2},
    "p_delta": True,
    "damping": {"type": "rayleigh", "ratio": 0.05, "modes": [1, 2]},
}
BRACED_FRAME = MOMENT_FRAME | {
    "stiffness": [10008.0] + [9571.8] * 2 + [7252.8] * 3 + [5881.2] * 2,
    "hysteresis": {
        "type": "trilinear",
        "yield_force": [3255.6] + [3180.6] * 2 + [2367.0] * 3 + [1902.6] * 2,
        "second_stiffness": [3406.8] + [3187.8] * 2 + [2781.0] * 3 + [2451.6] * 2,
        "second_yield_force": [5415.0] + [5310.0] * 2 + [4291.2] * 3 + [3630.6] * 2,
    },
}


def eight_story(**changes):
    return ShearBuilding(**MOMENT_FRAME | changes)
