"""The user's own model, alone or beside a fast one of ours, and the tables that only these have."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from quakesweep.engine.analyses.correction.estimate import CorrectedDemands
from quakesweep.engine.analyses.correction.jobs import FAST, ExternalSample, FastSweep
from quakesweep.engine.analyses.correction.method import CorrectedMethod, model_gain
from quakesweep.engine.analyses.correction.predictors import DRIFT
from quakesweep.engine.analyses.correction.selection import targets_of
from quakesweep.engine.analyses.external_sweep import ExternalSweep
from quakesweep.engine.assessment.building import Assessment
from quakesweep.engine.assessment.damage import COLLAPSE, DamageGroup
from quakesweep.engine.assessment.method import Method, Request
from quakesweep.engine.assessment.records import numbers
from quakesweep.engine.base.tables import Column, Row, tabulate
from quakesweep.engine.demands import Demands
from quakesweep.engine.execution.jobs import Job, Status, Variable
from quakesweep.engine.execution.steps import Compute
from quakesweep.engine.statistics.sums import merge
from quakesweep.engine.structures.base import Structure
from quakesweep.engine.structures.external.journal import Journal
from quakesweep.engine.structures.external.structure import ANALYSIS_ID, External
from quakesweep.workflows.studies.base import MAIN, Reduction, case_sums
from quakesweep.workflows.studies.designs.base import BuildingRun, Design, sweep_of
from quakesweep.workflows.studies.sources.base import SolverSource, StudyNeeds

if TYPE_CHECKING:
    from quakesweep.engine.execution.case import Case

MOST_LISTED = 1000
_FAILURE = {"failure": Column("number of the failure, from 1")}
_PAIR = {"analysis": Column("analysis of your model, from 0")}
_OUTCOME = {"outcome": Column("collapse, or a group and one of its damage states")}
_RECORD = Column("record, from 0")


@dataclass(frozen=True)
class UserModel(SolverSource):
    """A function of the user's, which returns peaks."""

    sweep_type = ExternalSweep

    structure: External

    def known_demands(self, directions: int) -> dict[str, Variable] | None:
        if not self.structure.returns:
            return None
        return super().known_demands(directions)

    def require_able(self, needs: StudyNeeds) -> None:
        if key := needs.time_histories:
            raise ValueError(f"{key}: an external model returns only peaks, and no time histories; remove it")

    def tables(self, run: BuildingRun, assessment: Assessment) -> Reduction:
        return failure_tables(cast(ExternalSweep, sweep_of(run.jobs[0])), run.cases, run.finished.compute)


class TwoModels(UserModel):
    """A fast model of ours runs under every motion, and the user's corrects it under a sample of them."""

    def require_able(self, needs: StudyNeeds) -> None:
        super().require_able(needs)
        if not needs.takes_fast_model:
            raise ValueError('structure.fast: a fast model serves workflows "risk" and "ensemble"; remove it')
        if needs.regression:
            raise ValueError(
                "structure.fast: the rates of this study come from a regression, which cannot be corrected; use "
                'workflow = "risk", or remove [hazard]'
            )
        if needs.more_records:
            raise ValueError("precision: with a fast model, raise structure.budget instead; remove the table")
        if needs.fitted_demands:
            raise ValueError("loss.fit_demands: the analyses beside a fast model have unequal weights; remove the key")

    def jobs(self, jobs: dict[str, Job], groups: Sequence[DamageGroup], priced: bool, seed: int) -> dict[str, Job]:
        sweep = cast(ExternalSweep, jobs[MAIN])
        fast = FastSweep.beside(sweep, cast(Structure, self.structure.fast))
        thresholds = [(group.demand, value) for group in groups for value in group.thresholds.values()]
        targets = targets_of(thresholds, sweep.analysis.drift_limit(linear=False), priced=priced)
        return {MAIN: ExternalSample(sweep, fast, cast(int, self.structure.budget), targets, seed), FAST: fast}

    def demands(self, run: BuildingRun) -> list[Demands]:
        sample = cast(ExternalSample, run.jobs[0])
        return [sample.corrected(run.cases[0], run.finished.cases[FAST], run.finished.compute)]

    def method(self, design: Design, demands: Demands, request: Request, run: BuildingRun) -> Method:
        """Without the site's rates, the weights of a record's predictions are probabilities in one earthquake."""
        if design.equally_likely:
            return CorrectedMethod(demands, request, rated=False)
        return CorrectedMethod(demands, request, design.tabulated(demands))

    def tables(self, run: BuildingRun, assessment: Assessment) -> Reduction:
        sample = cast(ExternalSample, run.jobs[0])
        fast = sample.fast.demands(run.finished.cases[FAST])
        return super().tables(run, assessment) | two_model_tables(assessment, fast, run.finished.compute)

    def cases_of_every_motion(self, run: BuildingRun) -> "list[Case]":
        return [run.finished.cases[FAST]]


class _Failure(NamedTuple):
    record: int
    intensity: float
    number: int  #: of the analysis in the journal


@dataclass(frozen=True)
class _Failures:
    """A summary of the analyses that did not converge."""

    total: int
    listed: list[_Failure]  #: the first `MOST_LISTED`

    def __add__(self, other: "_Failures") -> "_Failures":
        return _Failures(self.total + other.total, (self.listed + other.listed)[:MOST_LISTED])


def _failures(case: "Case", rows: slice) -> _Failures:
    row, level = np.nonzero(case.read("status", rows) == Status.NOT_CONVERGED)
    if not len(row):
        return _Failures(0, [])
    records = numbers(rows)
    if "record" in case.variables:
        records = case.read("record", rows)
    intensity = case.read("intensity", rows)
    entries = case.read(ANALYSIS_ID, rows)
    first = zip(row[:MOST_LISTED], level[:MOST_LISTED], strict=True)
    return _Failures(len(row), [_Failure(records[i], intensity[i, j], int(entries[i, j])) for i, j in first])


def failure_tables(sweep: ExternalSweep, cases: "Sequence[Case]", compute: Compute) -> Reduction:
    """Each analysis that counts as not converged, with its cause and the end of its output."""
    failures = functools.reduce(merge, compute([case_sums("failures", _failures, case) for case in cases]))
    folder = cases[0].folder
    outcomes = folder.each(Journal(folder).read, [failure.number for failure in failures.listed])
    rows = list[Row]()
    for failure, outcome in zip(failures.listed, outcomes, strict=True):
        row = {"failure": len(rows) + 1, "record": failure.record, "intensity": failure.intensity}
        if outcome:
            row |= {"cause": sweep.structure.reader.read(outcome).cause, "output": outcome.output}
        else:
            row |= {"cause": "its entry in the journal is lost", "output": ""}
        rows.append(row)
    if not rows:
        return Reduction()
    columns = {
        "record": _RECORD,
        "intensity": Column(sweep.measure.label, sweep.measure.units),
        "cause": Column("why the analysis counts as not converged"),
        "output": Column("the end of what the model printed"),
    }
    ((cause, count),) = Counter(row["cause"] for row in rows).most_common(1)
    warning = (
        f"Your model gave no result in {failures.total:,} of its analyses, which count as not converged. In {count:,} "
        f"of them, {cause}. They are listed in tables/failures.csv. To try again those that stopped with an error, "
        "run the study into the same folder with --retry-failed."
    )
    return Reduction({"failures": tabulate(rows, _FAILURE, columns)}, [warning])


def two_model_tables(assessment: Assessment, fast: Demands, compute: Compute) -> Reduction:
    """`assessment` has the corrected demands, and `fast` those that the fast model gave."""
    method = assessment.planned
    pairs = cast(CorrectedDemands, method.demands).pairs
    measure = method.demands.measure
    rows = [{"analysis": i} | {name: values[i] for name, values in pairs.items()} for i in range(len(pairs["record"]))]
    pair_columns = {
        "record": _RECORD,
        "intensity": Column(measure.label, measure.units),
        "inclusion": Column("probability that the record was chosen; 1 for the first analyses"),
        "drift_ratio": Column("largest story drift ratio of your model; infinite for a collapse"),
        "fast_drift_ratio": Column("the same of the fast model"),
    }
    outcomes = {"collapse": (DRIFT, COLLAPSE)} | {
        f"{group.name}: {state}": (group.demand, threshold)
        for group in method.request.groups
        for state, threshold in group.states().items()
    }
    what, units = Column("probability in one earthquake")
    if method.annual:
        what, units = Column("annual rate", "1/year")
    gain_columns = {
        "corrected": Column(f"{what}, for your model", units),
        "fast": Column(f"{what}, from the fast model alone", units),
        "variation": Column("coefficient of variation of the corrected estimate"),
        "equivalent_analyses": Column("analyses of your model alone that would be as precise"),
    }
    (gains,) = compute([model_gain(assessment, fast, outcomes)])
    return Reduction(
        {"model_pairs": tabulate(rows, _PAIR, pair_columns), "model_gain": tabulate(gains, _OUTCOME, gain_columns)}
    )
