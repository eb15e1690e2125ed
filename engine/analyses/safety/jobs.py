"""The jobs of a safety study: structures at every level of PGA, for each point in the space of the variables."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from quakesweep.engine.analyses.random_vibration.inelastic import YieldingBuildings
from quakesweep.engine.analyses.safety.shaking import DT, Shakings, StationaryShaking
from quakesweep.engine.analyses.safety.variables import LOCAL, offered
from quakesweep.engine.analyses.stepping import (
    EARLIER_RULES,
    choose_step,
    integrator_conflict,
    present_rules,
    record_steps,
    trial_size,
    tuned,
)
from quakesweep.engine.analyses.sweep import MAX_ANALYSES
from quakesweep.engine.analyses.uncertainty.structure import structure_factors
from quakesweep.engine.analyses.uncertainty.table import stored_values, stored_variables
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Arrays, Coordinate, Job, Status, Variable, status_variable
from quakesweep.engine.inputs.schema import identity_of
from quakesweep.engine.motions.base import MotionBatch
from quakesweep.engine.statistics.propagation import Points
from quakesweep.engine.statistics.sampling import JointDistribution
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.response import Analyses, respond
from quakesweep.engine.structures.shear import ShearBuilding
from quakesweep.engine.structures.solver import PEAKS
from quakesweep.kernels.jit import Floats

CELL = ("structure", "pga")  #: the dimensions of one analysis, after the point


@dataclass(frozen=True)
class Experiment(Job):
    """The stories that a lower structure lacks hold NaN."""

    row = "sample"

    structures: Mapping[str, Structure]
    shaking: StationaryShaking
    pga: tuple[float, ...]
    joint: JointDistribution
    points: Points
    origin: Mapping[str, Any]  #: JSON of what determines the points

    @abstractmethod
    def peaks(self) -> dict[str, Variable]:
        """What one analysis gives, besides `status`."""

    @abstractmethod
    def solve(self, out: Arrays, tuning: Mapping[str, Any]) -> None:
        """Fill in `status` and the peaks."""

    @property
    def count(self) -> int:
        return len(self.points.weight)

    @property
    def stories(self) -> int:
        return max(structure.stories for structure in self.structures.values())

    def require_valid(self) -> None:
        analyses = self.count * len(self.structures) * len(self.pga)
        if analyses > MAX_ANALYSES:
            raise InputError(
                f"{self.count:,} samples of {len(self.structures)} structures at {len(self.pga)} levels are "
                f"{analyses:,} analyses, and the limit is {MAX_ANALYSES:,}; use fewer samples, points or levels"
            )

    def coordinates(self) -> dict[str, Coordinate]:
        return {
            "structure": Coordinate(list(self.structures), "1", "name of the structure"),
            "pga": Coordinate(np.array(self.pga), "g", "PGA"),
            "story": Coordinate(np.arange(1, self.stories + 1), "1", "story"),
        }

    def variables(self) -> dict[str, Variable]:
        return {
            **{name: peak._replace(dims=(*CELL, *peak.dims)) for name, peak in self.peaks().items()},
            **stored_variables(self.joint, offered(self.structures.values())),
            "weight": Variable((), "1", "in proportion to the probability that the sample stands for"),
            "status": status_variable(*CELL),
        }

    def identity(self) -> dict[str, Any]:
        return {
            "names": list(self.structures),
            "structures": {name: identity_of(each) for name, each in self.structures.items()},
            "shaking": identity_of(self.shaking),
            "pga": self.pga,
            **self.origin,
        }

    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        return partial(self.select(slice(start, stop)).compute, tuning)

    def select(self, rows: Any) -> Self:
        return replace(self, points=Points(*(column[rows] for column in self.points)))

    def compute(self, tuning: Mapping[str, Any]) -> Arrays:
        sizes = {name: len(coordinate.values) for name, coordinate in self.coordinates().items()}
        cells = (self.count, len(self.structures), len(self.pga))
        out: Arrays = {}
        for name, peak in self.peaks().items():
            shape = [sizes[dim] for dim in peak.dims]
            out[name] = np.full((*cells, *shape), np.nan)
        out["status"] = np.full(cells, Status.OK, np.int8)
        self.solve(out, tuning)
        return out | stored_values(self._values()) | {"weight": self.points.weight}

    def _values(self) -> dict[str, Floats]:
        return self.joint.named(self.points.values)

    def _shakings(self) -> Shakings:
        return self.shaking.samples(self._values(), self.count, self.pga)


@dataclass(frozen=True)
class RandomVibration(Experiment):
    """The moments of story ductility, for shear buildings with bilinear springs."""

    @property
    def block_size(self) -> int:
        work = len(self.pga) * sum(each.stories * (each.stories + 15) for each in self.structures.values())
        return int(np.clip(1e7 / work, 1, min(2000, 2e6 / self.stories**2)))

    def coordinates(self) -> dict[str, Coordinate]:
        return super().coordinates() | {"moment": Coordinate(["mean", "deviation"], "1", "moment")}

    def peaks(self) -> dict[str, Variable]:
        return {"ductility": Variable(("story", "moment"), "1", "mean and standard deviation of peak story ductility")}

    def warm(self) -> None:
        self.select(slice(1)).compute({})

    def solve(self, out: Arrays, tuning: Mapping[str, Any]) -> None:
        # Points that differ only in the local ductility factor have one solution.
        inputs = self.points.values.copy()
        inputs[:, self.joint.columns.get(LOCAL, [])] = 0.0
        _, first, source = np.unique(inputs, axis=0, return_index=True, return_inverse=True)
        distinct = self.select(first)
        shakings = distinct._shakings()
        for i, structure in enumerate(self.structures.values()):
            assert isinstance(structure, ShearBuilding)
            buildings = YieldingBuildings.of(structure, structure_factors(structure, distinct._values()))
            for level, excitation in enumerate(shakings.excitations(structure.gravity)):
                moments = np.stack(buildings.ductility(excitation), axis=-1)
                out["ductility"][:, i, level, : structure.stories] = moments[source.ravel()]


@dataclass(frozen=True)
class TimeHistory(Experiment):
    """One response history for each point. All structures and levels share the phases of its motion."""

    extras: ClassVar[frozenset[str]] = frozenset()

    seed: int
    analysis: Analysis

    @property
    def block_size(self) -> int:
        work = len(self.pga) * sum(each.cost for each in self.structures.values())
        return int(np.clip(2e5 / work // 32 * 32, 32, 256))

    def peaks(self) -> dict[str, Variable]:
        return {name: PEAKS[name] for name in ("ductility", "roof_drift_ratio")}

    def require_valid(self) -> None:
        super().require_valid()
        if self.analysis.dt and not 1e-5 <= self.analysis.dt <= 4 * DT:
            raise InputError(f"analysis.dt: must be from 1e-5 to {4 * DT:g} s, to follow the shaking; or omit it")
        for structure in self.structures.values():
            structure.require_analysis(self.analysis)

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"seed": self.seed, "analysis": identity_of(self.analysis)}

    def warm(self) -> None:
        pulse = replace(MotionBatch.of([np.array([0.0, 1e-3, 0.0])], 1e-4), tail=False)
        for structure in self.structures.values():
            respond(structure, Analyses.grid(pulse, np.ones((1, 1)), 1e-4, self.analysis))

    def tune(self) -> dict[str, Any]:
        """A step for each structure, from a trial at the highest level with the variables drawn at random."""
        steps = []
        for structure in self.structures.values():
            size = trial_size(structure)
            trial = replace(self, points=Points.of(self.joint.sample(self.seed, range(size), "plain")))
            shakings = trial._shakings()
            processes = shakings.processes(self.seed, trial.points.stream)
            analyses = trial._analyses(structure, shakings, processes, level=-1, tuning={})
            steps.append(choose_step(structure, analyses))
        return {"structures": steps, "warnings": [warning for step in steps for warning in step["warnings"]]}

    def lacks(self, tuning: Mapping[str, Any]) -> str:
        for step in tuning["structures"]:
            conflict = integrator_conflict(self.analysis, step)
            if conflict:
                return conflict
        return ""

    def tuning_warnings(self, tuning: Mapping[str, Any]) -> list[str]:
        warnings = super().tuning_warnings(tuning)
        if all(present_rules(step) for step in tuning["structures"]):
            return warnings
        return [*warnings, EARLIER_RULES]

    def solve(self, out: Arrays, tuning: Mapping[str, Any]) -> None:
        shakings = self._shakings()
        processes = shakings.processes(self.seed, self.points.stream)
        for i, (structure, step) in enumerate(zip(self.structures.values(), tuning["structures"], strict=True)):
            for level in range(len(self.pga)):
                responses = respond(structure, self._analyses(structure, shakings, processes, level, step))
                for name, values in out.items():
                    own_stories = tuple(slice(size) for size in responses[name].shape)
                    values[:, i, level][own_stories] = responses[name]

    def _analyses(
        self, structure: Structure, shakings: Shakings, processes: Floats, level: int, tuning: Mapping[str, Any]
    ) -> Analyses:
        # After brief shaking the peak comes in free vibration, so two periods of that are followed, and 2 s at least.
        motions = shakings.motions(processes, level, rest=max(round(2 * structure.period, 1), 2.0))
        step = record_steps(motions.dt, tuning) if tuning else motions.dt
        grid = Analyses.grid(motions, np.ones((self.count, 1)), step, tuned(self.analysis, tuning))
        factors = structure_factors(structure, self._values())
        return replace(grid, factors=factors, extras=self.extras, exhaustion=not tuning or present_rules(tuning))


@dataclass(frozen=True)
class FrameHistory(TimeHistory):
    """Response histories of one frame, with the ductility of every hinge."""

    extras: ClassVar[frozenset[str]] = frozenset({"hinge_ductility"})

    hinge_story: tuple[int, ...]  #: from 0

    def coordinates(self) -> dict[str, Coordinate]:
        return super().coordinates() | {
            "hinge": Coordinate(np.arange(len(self.hinge_story)), "1", "hinge, from 0"),
            "hinge_story": Coordinate(np.array(self.hinge_story) + 1, "1", "story of the hinge", "hinge"),
        }

    def peaks(self) -> dict[str, Variable]:
        hinges = Variable(("hinge",), "1", "peak ductility of the hinge; M/Mp if it stays elastic")
        return {name: PEAKS[name] for name in ("drift_ratio", "roof_drift_ratio")} | {"hinge_ductility": hinges}
