"""What counts as collapse, and between which analyses each record first meets it."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.statistics.capacity import Capacities
from quakesweep.kernels.jit import Floats

Criterion = Literal["any", "stability-index", "dynamic-instability", "drift-limit"]
#: Not a collapse, but where the stability index starts to fall: to this share of the undamaged structure's.
ONSET = "stability-onset"
ONSET_SHARE = 0.95
Flags = NDArray[np.bool_]


def runaway_drift(drift_limit: float) -> float:
    """The drift ratio at which an analysis is stopped as dynamically unstable."""
    return min(max(0.25, 2 * drift_limit), 1.0)


def criteria(indexed: bool) -> list[str]:
    """Those that apply to a structure, which may have no stability index."""
    names = ["any", "dynamic-instability", "drift-limit"]
    if indexed:
        names += ["stability-index", ONSET]
    return names


class Outcomes(NamedTuple):
    """Analyses on (record, level), in any order."""

    intensity: Floats
    status: NDArray[np.int8]  #: collapsed means dynamically unstable
    drift: Floats  #: the largest peak drift ratio in the building
    stability: Floats  #: λ_u; NaN without P-Δ
    intact: Floats  #: λ_u0, by record

    @property
    def indexed(self) -> bool:
        return bool(np.isfinite(self.intact).any())

    def met(self, drift_limit: float) -> dict[str, Flags]:
        """By criterion, the analyses that meet it. One that is dynamically unstable meets them all."""
        unstable = self.status == Status.COLLAPSED
        drifted = unstable | (self.drift >= drift_limit)
        overloaded = unstable | (self.stability <= 1)
        return {
            "any": drifted | overloaded,
            "dynamic-instability": unstable,
            "drift-limit": drifted,
            "stability-index": overloaded,
            ONSET: overloaded | (self.stability <= ONSET_SHARE * self.intact[:, None]),
        }

    def bounds(self, met: Flags) -> Capacities:
        """The lowest intensity that meets a criterion, and the highest below that which is known not to."""
        upper = self.intensity.min(axis=1, where=met, initial=np.inf)
        standing = (self.status == Status.OK) & (self.intensity < upper[:, None])
        return Capacities(self.intensity.max(axis=1, where=standing, initial=0.0), upper)

    def capacities(self, drift_limit: float) -> dict[str, Capacities]:
        """The `bounds` by each criterion that applies."""
        met = self.met(drift_limit)
        return {name: self.bounds(met[name]) for name in criteria(self.indexed)}
