"""The folder of a finished run, as workflows and the report read it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from quakesweep.engine.errors import InputError
from quakesweep.engine.execution.store import Case, ResponseStore
from quakesweep.engine.execution.tables import read_tables
from quakesweep.engine.jobs import Status
from quakesweep.workflows.loading import load_study
from quakesweep.workflows.report.page import Page
from quakesweep.workflows.study import Study

RESPONSES, RESULTS, TABLES, REPORT = "responses.zarr", "results.zarr", "tables", "report.html"


@dataclass(frozen=True)
class Stored:
    path: Path
    study: Study
    tables: Mapping[str, xr.Dataset]
    warnings: list[str]

    @classmethod
    def open(cls, out: str | PathLike[str]) -> "Stored":
        """Raises `InputError` if the folder holds no run, or one that is not finished."""
        path = Path(out).absolute()
        store = ResponseStore(path / RESPONSES)
        counts = store.status_counts()
        resume = "run the study into the same folder again to finish it"
        if pending := counts[Status.PENDING]:
            raise InputError(f"{out}: {pending:,} of {sum(counts.values()):,} analyses are pending; {resume}")
        attributes: dict[str, Any] = {}
        if (path / RESULTS).exists():
            tables, attributes = read_tables(path / RESULTS)
        if json.loads(attributes.get("study", "null")) != store.study:
            raise InputError(f"{out}: the analyses are done but their results are not; {resume}")
        return cls(path, load_study(store.study), tables, attributes["warnings"])

    @property
    def store(self) -> ResponseStore:
        return ResponseStore(self.path / RESPONSES)

    @property
    def report(self) -> Path:
        return self.path / REPORT

    @cached_property
    def cases(self) -> dict[str, Case]:
        return self.store.cases()

    @cached_property
    def page(self) -> Page:
        return self.study.page(self)
