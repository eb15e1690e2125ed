"""Whether the kernels compile to vector instructions, and the core's floating-point peak. For x86 processors."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from benchmarks.harness import Result, cpu_seconds
from quakesweep.engine.motions.intensity import spectral_acceleration
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.response import Analyses, respond
from quakesweep.kernels import frame, oscillator, shear
from quakesweep.kernels.degrading import trapezoid
from quakesweep.kernels.jit import Floats
from quakesweep.kernels.lanes import WIDTH, fma, rows, workspace
from quakesweep.kernels.springs import BILINEAR
from tests.buildings import eight_story
from tests.collapse import reference
from tests.frames.models import three_story
from tests.support import noise

#: Additions and multiplications for each story in a step of `kernels.shear.trapezoid` with no iteration.
FLOPS = 25
_ARITHMETIC = r"\bv(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)"


@numba.njit
def _chains(work: Floats, turns: int) -> None:
    """Enough independent multiply-adds to fill the pipelines, all in registers."""
    r = rows(work)
    a, b, c, d, e, f, x = r[0], r[1], r[2], r[3], r[4], r[5], r[6]
    for _ in range(turns):
        a, b, c, d, e, f = fma(a, x, x), fma(b, x, x), fma(c, x, x), fma(d, x, x), fma(e, x, x), fma(f, x, x)
    r[0] = a + b + c + d + e + f


def _instructions(name: str, kernel: Any, use: Callable[[], object]) -> Result:
    """Of the whole entry point, with the scalar work that few lanes need at a time. Cached code has no listing."""
    use()
    signature = kernel.signatures[0]
    listing = numba.njit(signature, error_model="numpy")(kernel.py_func).inspect_asm(signature)
    packed, scalar = (len(re.findall(_ARITHMETIC + kind, listing)) for kind in (r"pd\s.*[yz]mm", r"sd\s"))
    detail = f"{packed} instructions on 256 bits or more, and {scalar} scalar"
    return Result(f"{name}: vector share of the arithmetic", 100 * packed / max(packed + scalar, 1), "%", detail=detail)


def measure() -> Iterator[Result]:
    building, motions = eight_story(), noise(800, 3001)
    analyses = Analyses.grid(motions, np.full((len(motions), 1), 0.1), 0.01, Analysis())
    yield _instructions("bilinear shear building", shear._driver(BILINEAR, True), lambda: respond(building, analyses))
    degrading = reference.eight_story("imk-pinching")
    yield _instructions("degrading shear building", trapezoid.driver(), lambda: respond(degrading, analyses))
    yield _instructions("frame", frame._driver(), lambda: respond(three_story(), analyses))
    yield _instructions("oscillator", oscillator._peaks, lambda: spectral_acceleration(motions, 1.0, 0.05))

    work, turns = workspace(7), 20_000_000
    peak = 2 * 6 * WIDTH * turns / cpu_seconds(lambda: _chains(work, turns)) / 1e9
    ours = FLOPS * building.stories * 3000 * len(motions) / cpu_seconds(lambda: respond(building, analyses), 5) / 1e9
    detail = f"{ours:.1f} of {peak:.1f} GFLOP/s, while no story yields"
    yield Result("bilinear shear building: share of the core's peak", 100 * ours / peak, "%", detail=detail)
