"""What a run tries before it changes the store: the first analyses of a model, and the tables of a few records."""

import tempfile
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.folder import Folder
from quakesweep.engine.execution.jobs import Job
from quakesweep.engine.execution.steps import Compute
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.engine.hazard.curve import Gather
from quakesweep.workflows.studies.base import CompletedPlan, Study

if TYPE_CHECKING:
    import xarray as xr

RECORDS = 24


def probed(
    study: Study, jobs: Mapping[str, Job], compute: Compute, new_store: bool, say: Callable[[str], None]
) -> tuple[Study, list[str]]:
    """The study with what `Routine.probe` finds of its structures, and warnings. If none needs that, the same study."""
    structures = {}
    warnings = []
    for name, structure in study.solvers().items():
        routine = next((job.routine for job in jobs.values() if job.routine.must_probe(structure)), None)
        if routine is None:
            continue
        say(study.about(name, "running the first analyses of the model"))
        try:
            probe = routine.probe(compute, new_store)
        except InputError as error:
            raise InputError(study.about(name, str(error))) from None
        structures[name] = probe.structure
        warnings += [study.about(name, text) for text in probe.warnings]
    if not structures:
        return study, []
    return study.with_solvers(structures), warnings


def trial_tables(study: Study, tunings: Mapping[str, Any], gather: Gather) -> "dict[str, xr.Dataset]":
    """The tables of a small study. Its rows come from the workers, are reduced here, and are not kept."""
    plan = study.checked_plan()
    with tempfile.TemporaryDirectory() as scratch:
        cases = ResponseStore(Folder.at(scratch)).lay_out({}, plan.jobs, tunings, None).cases()
        blocks = [(plan.jobs[name], case, rows) for name, case in cases.items() for rows in case.survey().pending]
        computed = gather(job.task(rows.start, rows.stop, case.tuning) for job, case, rows in blocks)
        for (_, case, rows), arrays in zip(blocks, computed, strict=True):
            case.write(rows, arrays)
        return study.reduce(CompletedPlan(plan.evaluated(gather), cases)).tables
