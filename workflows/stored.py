"""The folder of a run, as workflows, the report and ``quakesweep status`` read it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakesweep.engine.errors import InputError
from quakesweep.engine.execution.case import RESPONSES, Case
from quakesweep.engine.execution.folder import Folder, StorageError
from quakesweep.engine.execution.lock import is_running
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.engine.execution.tables import read_tables, table_attributes
from quakesweep.engine.jobs import Status
from quakesweep.workflows.report.page import Page

if TYPE_CHECKING:
    import xarray as xr

    from quakesweep.workflows.study import Study

TABLES, REPORT = "tables", "report.html"
RESUME = "run the study into the same folder again to finish it"


def find_store(out: str | PathLike[str]) -> ResponseStore:
    """The store in a folder that the user names, which may be empty."""
    try:
        return ResponseStore(Folder.at(out))
    except StorageError as error:
        raise InputError(str(error)) from None


def _existing_store(out: str | PathLike[str]) -> ResponseStore:
    if not (store := find_store(out)).exists():
        raise InputError(f"{out} holds no run, as it has no {RESPONSES}; name the folder that was given to --out")
    return store


def _has_results(store: ResponseStore) -> bool:
    return table_attributes(store.folder).get("responses") == store.fingerprint


def describe(out: str | PathLike[str]) -> dict[str, Any]:
    """How far the run in a folder has come, as ``quakesweep status --json`` prints it."""
    store = _existing_store(out)
    running, surveys = is_running(store.folder), [case.survey() for case in store.cases().values()]
    counts = sum((survey.counts for survey in surveys), Counter[Status]())
    complete = not counts[Status.PENDING] and _has_results(store)
    return {
        "state": "running" if running else "complete" if complete else "incomplete",
        "complete": complete,
        "workflow": store.study["workflow"],
        "total": counts.total(),
        "done": counts.total() - counts[Status.PENDING],
        **{status.name.lower(): counts[status] for status in Status},
        "damaged_blocks": sum(len(survey.damaged) for survey in surveys),
        "format_version": store.attributes["format_version"],
        "package_version": store.attributes["package_version"],
    }


@dataclass(frozen=True)
class Stored:
    """A finished run."""

    store: ResponseStore
    study: "Study"
    tables: "Mapping[str, xr.Dataset]"
    warnings: list[str]

    @classmethod
    def open(cls, out: str | PathLike[str]) -> "Stored":
        """Raises `InputError` if the folder holds no run, or one that is not finished."""
        from quakesweep.workflows.loading import load_study

        store = _existing_store(out)
        # Behind a URL, verifying would fetch the whole store. Each chunk is still verified when it is read.
        surveys = [case.survey(verify=store.folder.local) for case in store.cases().values()]
        counts = sum((survey.counts for survey in surveys), Counter[Status]())
        if pending := counts[Status.PENDING]:
            state = "pending or damaged" if any(survey.damaged for survey in surveys) else "pending"
            raise InputError(f"{out}: {pending:,} of {counts.total():,} analyses are {state}; {RESUME}")
        if not _has_results(store):
            raise InputError(f"{out}: the analyses are done but their results are not; {RESUME}")
        return cls(
            store, load_study(store.study), read_tables(store.folder), table_attributes(store.folder)["warnings"]
        )

    @property
    def report(self) -> Path | str:
        return self.store.folder.locate(REPORT)

    @cached_property
    def cases(self) -> dict[str, Case]:
        return self.store.cases()

    @cached_property
    def page(self) -> Page:
        return self.study.page(self)
