"""The two jobs of a corrected study: the fast model under every motion, and the external one under a sample."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from quakesweep.engine.analyses.correction.estimate import corrected
from quakesweep.engine.analyses.correction.predictors import Predictors, predictors_of
from quakesweep.engine.analyses.correction.selection import FIRST, PILOT, AnalysedSample, SampledOutcome, select
from quakesweep.engine.analyses.external_sweep import ExternalSweep
from quakesweep.engine.analyses.sweep import Sweep
from quakesweep.engine.analyses.uncertainty.structure import structure_factors
from quakesweep.engine.base.errors import InputError
from quakesweep.engine.demands import Demands
from quakesweep.engine.execution.case import Case
from quakesweep.engine.execution.jobs import Arrays, Coordinate, Job, Routine, Variable
from quakesweep.engine.execution.steps import Compute
from quakesweep.engine.motions.intensity import IntensityMeasure, Measure
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.response import Analyses
from quakesweep.kernels.types import Ints

#: The case of the fast model.
FAST = "fast"


@dataclass(frozen=True)
class FastSweep(Sweep):
    """Its sampler is that of the external model, so that both models have the same draws."""

    structure: Structure
    measures: Mapping[str, Measure] = field(default_factory=dict)  #: of the external model

    @classmethod
    def beside(cls, external: ExternalSweep, fast: Structure) -> "FastSweep":
        average = IntensityMeasure(measure="avg-sa").resolve(external.structure.period, fast.length_unit)
        measures = {"avg-sa": average} | external.standard_measures()
        return cls(
            fast, external.motions, external.analysis, external.measure, None, external.sampler, measures=measures
        )

    def standard_measures(self) -> dict[str, Measure]:
        return dict(self.measures)

    def analyses(self, indices: Sequence[int], tuning: Mapping[str, Any]) -> tuple[Analyses, Arrays]:
        analyses, known = super().analyses(indices, tuning)
        return replace(analyses, factors=structure_factors(self.structure, analyses.factors)), known


@dataclass(frozen=True)
class ExternalSample(Job):
    """A row for each analysis of the external model. Which record it has depends on the results before it."""

    sweep: ExternalSweep
    fast: FastSweep
    budget: int
    targets: Sequence[SampledOutcome]  #: a store keeps those that it was begun with, so that its sample stays valid
    seed: int
    records: Sequence[int] = ()  #: of the rows so far; see `rounds`

    row = "analysis"
    count_key = "structure.budget"
    fixed_blocks = True

    @property
    def count(self) -> int:
        return self.budget

    @property
    def routine(self) -> Routine:
        return self.sweep.routine

    @property
    def block_size(self) -> int:
        return 1

    def require_valid(self) -> None:
        self.sweep.require_valid()
        if self.budget >= self.sweep.count:
            raise InputError(
                f"structure.budget: {self.budget:,} analyses are enough for all {self.sweep.count:,} motions; "
                "use many more motions, or remove fast and budget"
            )

    def warnings(self) -> list[str]:
        return self.sweep.warnings()

    def coordinates(self) -> dict[str, Coordinate]:
        return {name: axis for name, axis in self.sweep.coordinates().items() if axis.dim is None}

    def variables(self) -> dict[str, Variable]:
        """The motions' weights are left out, as they are not those of a sample."""
        own = {name: variable for name, variable in self.sweep.variables().items() if name != "weight"}
        return own | {"record": Variable((), "1", "record, from 0", "int64")}

    def identity(self) -> dict[str, Any]:
        own = self.sweep.identity()
        return own | {"motions": own["motions"] | {"count": self.sweep.count}, "seed": self.seed}

    def input_hashes(self) -> dict[str, str]:
        return self.sweep.input_hashes()

    def tune(self) -> dict[str, Any]:
        return self.sweep.tune() | {"targets": self.targets}

    def task(self, start: int, stop: int, tuning: Mapping[str, Any]) -> Callable[[], Arrays]:
        records = [int(record) for record in self.records[start:stop]]
        return partial(_rows, self.sweep.select(records), records, tuning)

    def rounds(
        self, own: Case, cases: Mapping[str, Case], pending: list[range], compute: Compute
    ) -> Iterator[tuple[Job, list[range]]]:
        """Stage by stage. A row of another record, as after a failure in the pilot was tried again, is replaced."""
        start = 0
        for records in self._stages(own, cases[FAST], compute):
            wanted = []
            for row in range(start, len(records)):
                rows = range(row, row + 1)
                if own.has(rows) and own.read("record", slice(row, row + 1)).item() == records[row]:
                    continue
                own.discard(row)
                wanted.append(rows)
            yield replace(self, records=records.tolist()), wanted
            start = len(records)

    def _stages(self, own: Case, fast: Case, compute: Compute) -> Iterator[Ints]:
        """Ever longer lists of records. The rows of each must have been started before the next is asked for."""
        yield np.arange(FIRST)
        for selection in self._selections(self._predictors(fast, compute), own, compute):
            yield selection.records

    def _selections(self, predictors: Predictors, own: Case, compute: Compute) -> Iterator[AnalysedSample]:
        targets = [SampledOutcome(*target) for target in own.tuning["targets"]]
        chosen = np.arange(FIRST)
        for size in (PILOT, self.budget):
            (selection,) = compute([select(predictors, self.sweep.demands(own), chosen, targets, size, self.seed)])
            yield selection
            chosen = selection.records

    def corrected(self, own: Case, fast: Case, compute: Compute) -> Demands:
        predictors = self._predictors(fast, compute)
        *_, selection = self._selections(predictors, own, compute)
        demands: Demands = compute([corrected(predictors, self.sweep.demands(own), selection)])[0]
        return demands

    def _predictors(self, fast: Case, compute: Compute) -> Predictors:
        drift_limit = self.sweep.analysis.drift_limit(linear=False)
        predictors: Predictors = compute([predictors_of(self.fast.demands(fast), drift_limit)])[0]
        return predictors


def _rows(sweep: Sweep, records: Sequence[int], tuning: Mapping[str, Any]) -> Arrays:
    return sweep.compute(records, tuning) | {"record": np.array(records)}
