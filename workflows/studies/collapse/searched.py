"""The stored analyses of a collapse run, in the terms that the statistics take."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.analyses.collapse.calibration import (
    EXPONENTS,
    PERIOD_RATIOS,
    Candidates,
    RecordScatter,
    ScatterSums,
)
from quakesweep.engine.analyses.collapse.criteria import Outcomes
from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.jobs import Status
from quakesweep.engine.execution.steps import Step
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.engine.statistics.capacity import Capacities
from quakesweep.engine.structures.analysis import Analysis
from quakesweep.engine.structures.solver import Solver
from quakesweep.kernels.jit import Floats
from quakesweep.workflows.studies.base import MAIN
from quakesweep.workflows.studies.collapse.options import Target

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

SA = "sa"
GENERAL = "sa-ratio"
OPTIMAL = "sa-ratio-optimal"
AVERAGE = "avg-sa"
Pair = tuple[float, float]
GENERAL_PAIR = (2.0, 0.5)
_USUAL_YIELD_DRIFT = 0.01  #: for an external model that returns no ductility


def pair_at(best: tuple[int, int]) -> Pair:
    """C and α of a `Calibration`'s best candidate."""
    return float(PERIOD_RATIOS[best[0]]), float(EXPONENTS[best[1]])


def measures(structure: Solver, optimal: Pair | None = None) -> dict[str, Measure]:
    """Those that are compared, by their name in the tables."""
    pairs = {GENERAL: GENERAL_PAIR} | ({OPTIMAL: optimal} if optimal else {})
    choices = {
        SA: IntensityMeasure(),
        **{name: IntensityMeasure(measure="sa-ratio", period_ratio=c, exponent=a) for name, (c, a) in pairs.items()},
        AVERAGE: IntensityMeasure(measure="avg-sa"),
    }
    return {name: choice.resolve(structure.period, structure.length_unit) for name, choice in choices.items()}


@dataclass(frozen=True)
class Searched:
    """Some records of a search, or all of them, which are then only `summed`. Intensities are Sa(T1)."""

    case: "Case"
    drift_limit: float
    criterion: str
    rows: slice = field(default_factory=lambda: slice(0, None))

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Searched":
        """Raises `InputError` unless the folder holds a finished collapse run."""
        from quakesweep.engine.execution.state import finished_store

        store = finished_store(folder)
        if store.study["workflow"] != "collapse":
            raise InputError(f'{folder} holds a run of workflow "{store.study["workflow"]}", not of "collapse"')
        if store.study.get("variants"):
            raise InputError(f"{folder} holds a run with [variants]; give runs of one building each")
        limit = Analysis.model_validate(store.study["analysis"]).drift_limit(linear=False)
        return cls(store.cases()[MAIN], limit, store.study["collapse"]["criterion"])

    def part(self, rows: slice) -> "Searched":
        return replace(self, rows=rows)

    def summed(self, name: str, summarise: Callable[..., Any], *given: Any) -> Step[Any]:
        """The merged ``summarise(part, *given)`` of all the parts."""
        values = 2 * math.prod(self.case.variables["damage_index"][1]) + 10 * self.case.width
        return summed(name, _of_part, self.case.count, piece_size(values), self, summarise, *given)

    def read(self, name: str) -> NDArray[Any]:
        return self.case.read(name, self.rows)

    @cached_property
    def outcomes(self) -> Outcomes:
        """As the search saw them: an analysis that passed the drift limit without running away has stood."""
        intensity, status, drift, stability, intact = map(
            self.read, ("intensity", "status", "largest_drift_ratio", "stability_index", "intact_stability_index")
        )
        return Outcomes(
            intensity, np.where(np.isnan(drift), status, Status.OK).astype(np.int8), drift, stability, intact
        )

    def largest(self, name: str) -> Floats:
        """Over the stories and directions."""
        values = self.read(name)
        return np.asarray(values.reshape(*values.shape[:2], -1).max(axis=2))

    def capacity_by(self, criterion: str) -> Capacities:
        return self.outcomes.bounds(self.outcomes.met(self.drift_limit)[criterion])

    @cached_property
    def capacity(self) -> Capacities:
        """By the study's criterion."""
        return self.capacity_by(self.criterion)

    def capacity_of(self, rows: slice) -> Capacities:
        return self.part(rows).capacity

    @cached_property
    def instability(self) -> Capacities:
        return self.capacity_by("dynamic-instability")

    @cached_property
    def ratios(self) -> Candidates:
        return Candidates.ratios(self.read("unscaled_spectrum"))

    def shifts(self, optimal: Pair | None) -> dict[str, Floats]:
        """By measure: the logarithm of its ratio to Sa(T1) in each record."""
        pairs = {SA: (1.0, 0.0), GENERAL: GENERAL_PAIR} | ({OPTIMAL: optimal} if optimal else {})
        shifts = {name: a * self.ratios.shape[:, np.abs(PERIOD_RATIOS - c).argmin()] for name, (c, a) in pairs.items()}
        return shifts | {AVERAGE: np.log(self.read("unscaled_avg_sa") / self.read("unscaled_sa"))}

    @cached_property
    def scatter(self) -> dict[Target, RecordScatter]:
        """The drift's points are the analyses from first yield to collapse.

        The search crowds them near its brackets, so each is weighted by the span of intensity that it stands for.
        """
        intensity = self.outcomes.intensity
        capacity = self.capacity
        used = (self.outcomes.status == Status.OK) & (intensity <= capacity.lower[:, None])
        known = "ductility" in self.case.variables
        if known:
            yielded = self.largest("ductility") > 1
        else:
            yielded = self.outcomes.drift > _USUAL_YIELD_DRIFT
        used &= yielded | (self.outcomes.drift >= self.drift_limit)
        edges = np.c_[intensity[:, :1] / 2, (intensity[:, 1:] + intensity[:, :-1]) / 2, intensity[:, -1:]]
        return {
            "collapse": RecordScatter.of_capacity(capacity.point),
            "drift": RecordScatter.of_drift(intensity, self.outcomes.drift, np.diff(edges, axis=1) * used),
        }

    def scatter_sums(self, candidates: Candidates | None = None) -> dict[Target, ScatterSums]:
        """The `candidates` are every pair (C, α), unless others are given."""
        candidates = candidates or self.ratios
        return {target: ScatterSums.of(own, candidates, self.rows.start) for target, own in self.scatter.items()}


def _of_part(whole: Searched, summarise: Callable[..., Any], *arguments: Any) -> Any:
    *given, rows = arguments
    return summarise(whole.part(rows), *given)
