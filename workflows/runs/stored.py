"""A finished run, opened from its folder."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from quakesweep.engine.analyses.alternatives import separate_cases
from quakesweep.engine.execution.case import Case
from quakesweep.engine.execution.state import finished_store
from quakesweep.engine.execution.store import ResponseStore
from quakesweep.engine.execution.tables import read_tables, table_attributes
from quakesweep.workflows.report.page import Page
from quakesweep.workflows.report.pages import build_page
from quakesweep.workflows.report.view import RunView
from quakesweep.workflows.runs.loading import load_study

if TYPE_CHECKING:
    import xarray as xr

    from quakesweep.workflows.studies.base import Study

TABLES = "tables"
REPORT = "report.html"


@dataclass(frozen=True)
class StoredRun:
    """A finished run."""

    store: ResponseStore
    study: "Study"
    tables: "Mapping[str, xr.Dataset]"
    warnings: list[str]
    #: The day on which the results were computed. The first release did not record it.
    date: str | None = field(default_factory=lambda: datetime.date.today().isoformat())

    @classmethod
    def open(cls, out: str | PathLike[str]) -> "StoredRun":
        """Raises `InputError` if the folder holds no run, or one that is not finished."""
        store = finished_store(out)
        about = table_attributes(store.folder)
        return cls(store, load_study(store.study), read_tables(store.folder), about["warnings"], about.get("date"))

    @property
    def report(self) -> Path | str:
        return self.store.folder.locate(REPORT)

    @cached_property
    def cases(self) -> dict[str, Case]:
        """Those of the study, in its order, however they are stored."""
        cases = separate_cases(self.store.cases())
        by_building = zip(*self.study.cases_with_same_motions(), strict=True)
        return {name: cases[name] for names in by_building for name in names} | cases

    @cached_property
    def view(self) -> "RunView[Study]":
        store = self.store
        version = store.attributes["package_version"]
        return RunView(
            self.study,
            self.tables,
            self.warnings,
            self.cases,
            version,
            self.date,
            store.study,
            store.input_hashes,
            store.identity,
        )

    @cached_property
    def page(self) -> Page:
        return build_page(self.view)
