"""The job of workflow ``collapse``: a hunt-and-fill search under each record."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from quakesweep.engine.analyses.collapse.calibration import PERIOD_RATIOS
from quakesweep.engine.analyses.collapse.criteria import runaway_drift
from quakesweep.engine.analyses.collapse.search import Search
from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Arrays, Coordinate, Job, Routine, Status, Variable
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure, spectral_acceleration
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.response import Analyses
from quakesweep.engine.structures.solver import Solver
from quakesweep.kernels.jit import Floats, Ints

#: The table ``collapse_capacity`` has rows for every record, and every percentile is exact.
MAX_RECORDS = 100_000
_FIRST_DRIFT = 0.002


def first_levels(structure: Solver) -> list[float]:
    """Where the hunt starts, in Sa(T1): from an Sd of 0.2 % of the height. The step is chosen by trial at these."""
    sa = _FIRST_DRIFT * sum(structure.height) * (2 * math.pi / structure.period) ** 2 / structure.gravity
    return [float(f"{sa:.2g}") * 2**level for level in range(3)]


@dataclass(frozen=True)
class HuntAndFill(Job):
    """`sweep` has the structure and the motions, with Sa(T1) as its measure and `first_levels` as its levels."""

    sweep: Sweep
    tolerance: float

    @property
    def search(self) -> Search:
        limits = self.sweep.analysis.drift_limits(False, self.sweep.structure.stories)
        return Search(first_levels(self.sweep.structure)[0], self.tolerance, limits.max(), limits.max() / limits)

    @property
    def average(self) -> Measure:
        structure = self.sweep.structure
        return IntensityMeasure(measure="avg-sa").resolve(structure.period, structure.length_unit)

    @property
    def count(self) -> int:
        return self.sweep.count

    @property
    def routine(self) -> Routine:
        return self.sweep.routine

    @property
    def block_size(self) -> int:
        # A round may have one analysis for each record, so fewer than 8 would leave lanes empty.
        as_sweep = replace(self.sweep, levels=(1.0,) * self.search.analyses).block_size
        if not isinstance(self.sweep.structure, Structure):
            return as_sweep
        least = 8
        if self.count > 48:
            least = 16
        elif self.count > 16:
            least = 12
        return max(as_sweep, least)

    def require_valid(self) -> None:
        if self.count > MAX_RECORDS:
            raise InputError(f"motions.count: {self.count:,} records; a collapse study takes at most {MAX_RECORDS:,}")
        self.sweep.require_valid()

    def warnings(self) -> list[str]:
        return self.sweep.warnings()

    def tuning_warnings(self, tuning: Mapping[str, Any]) -> list[str]:
        return self.sweep.tuning_warnings(tuning)

    def input_hashes(self) -> dict[str, str]:
        return self.sweep.input_hashes()

    def prepare(self) -> None:
        self.sweep.prepare()

    def tune(self) -> dict[str, Any]:
        return self.sweep.tune()

    def coordinates(self) -> dict[str, Coordinate]:
        return self.sweep.coordinates() | {
            "level": Coordinate(np.arange(self.search.analyses), "1", "analysis of the record, in rising intensity"),
            "period_ratio": Coordinate(PERIOD_RATIOS, "1", "period over T1"),
        }

    def variables(self) -> dict[str, Variable]:
        return self.sweep.variables() | {
            "largest_drift_ratio": Variable(
                ("level",), "1", "in any story, followed past collapse unless it runs away"
            ),
            "stability_index": Variable(("level",), "1", "factor on gravity load that can be carried afterwards"),
            "damage_index": Variable(("level", "story"), "1", "share of the capping strength that is lost"),
            "intact_stability_index": Variable((), "1", "factor on gravity load that can be carried beforehand"),
            "unscaled_spectrum": Variable(("period_ratio",), "g", "Sa at 5 % damping"),
            "unscaled_avg_sa": Variable((), "g", self.average.label),
        }

    def identity(self) -> dict[str, Any]:
        return self.sweep.identity() | {"collapse": {"tolerance": self.tolerance}}

    def warm(self) -> None:
        self.sweep.warm()
        rest = replace(MotionBatch.of([np.zeros(3)], 1e-4), tail=False)
        self._intact(Analyses.grid(rest, np.ones((1, 1)), 1e-4, self.sweep.analysis))

    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        return partial(replace(self, sweep=self.sweep.select(range(start, stop))).compute, range(start, stop), tuning)

    def compute(self, indices: Sequence[int], tuning: Mapping[str, Any]) -> Arrays:
        """The rows of a selection."""
        base, known = self.sweep.analyses(indices, tuning)
        motions = base.motions
        unscaled = known["unscaled_sa"]
        measure = self.sweep.measure

        def analyse(record: Ints, intensity: Floats) -> Arrays:
            return self._respond(replace(base, record=record, scale=intensity / unscaled[record]))

        intact = self._intact(base)
        analysed = self._stored(self.search.run(analyse, intact))
        return {
            **known,
            **analysed,
            "scale_factor": analysed["intensity"] / unscaled[:, None],
            "intact_stability_index": intact,
            "unscaled_spectrum": spectral_acceleration(motions, PERIOD_RATIOS * measure.periods[0], measure.damping),
            "unscaled_avg_sa": self.average.of(motions),
        }

    @property
    def _indexed(self) -> bool:
        """Whether there are indices of stability and damage, which need P-Δ."""
        return isinstance(self.sweep.structure, Structure) and self.sweep.structure.p_delta

    def _intact(self, base: Analyses) -> Floats:
        """By record, the stability index of the structure at rest."""
        count = len(base.motions)
        if not self._indexed:
            return np.full(count, np.nan)
        rest = MotionBatch(np.zeros((count, 2)), np.full(count, 2), base.step, tail=False)
        if self.sweep.directions == 2:
            rest = replace(rest, second=rest.accel)
        at_rest = replace(base, motions=rest, record=np.arange(count), scale=np.zeros(count))
        return self._respond(at_rest)["stability_index"]

    def _stored(self, searched: Arrays) -> Arrays:
        """As in every store, an analysis that reaches the drift limit has collapsed and has no peaks."""
        largest = self.search.largest(searched["drift_ratio"])
        past = largest >= self.search.drift_limit
        searched["status"][past] = Status.COLLAPSED
        for name in self.sweep.peaks:
            searched[name][past] = np.nan
        return searched | {"largest_drift_ratio": largest}

    def _respond(self, analyses: Analyses) -> Arrays:
        """Past the drift limit, to dynamic instability."""
        structure = self.sweep.structure
        further = analyses.analysis.model_copy(update={"collapse_drift": runaway_drift(self.search.drift_limit)})
        extras = frozenset({"stability_index"} if self._indexed else ())
        out = self.sweep.respond(replace(analyses, analysis=further, extras=extras))
        if self._indexed and self.sweep.directions == 2:  # the worse direction counts
            out["stability_index"] = out["stability_index"].min(axis=-1)
            out["damage_index"] = out["damage_index"].max(axis=-1)
        unknown = np.repeat(out["status"][:, None] != Status.OK, structure.stories, axis=1)
        out["stability_index"] = np.where(unknown[:, 0], np.nan, out.get("stability_index", np.nan))
        out["damage_index"] = np.where(unknown, np.nan, out.get("damage_index", np.nan))
        return out
