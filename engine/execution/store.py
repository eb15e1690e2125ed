"""``responses.zarr``: the rows of each job, a block to a chunk.

The first job of a study is the root group and any others are groups under ``cases/``. A task owns whole chunks and
writes `status` last, so only `status` says what is done. Every chunk is written, with a checksum.
"""

import json
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec

from quakesweep.engine.errors import InputError
from quakesweep.engine.jobs import Arrays, Job, Status

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1


@contextmanager
def consolidating() -> Iterator[None]:
    """Consolidated metadata is what lets xarray open a store without a warning; zarr warns on writing it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        yield


@dataclass(frozen=True)
class Case:
    """One job's group in a store: small enough to send with a task."""

    root: str
    group: str

    def _array(self, name: str, mode: Any = "r") -> Any:
        return zarr.open_array(self.root, path=f"{self.group}/{name}", mode=mode, zarr_format=3)

    def read(self, name: str) -> NDArray[Any]:
        return self._array(name)[:]

    def slabs(self, name: str, size: int = 2_000_000) -> Iterator[tuple[slice, NDArray[Any]]]:
        """An array in pieces of whole chunks, each of about `size` values."""
        array = self._array(name)
        rows = max(size // int(np.prod(array.chunks)), 1) * array.chunks[0]
        for start in range(0, array.shape[0], rows):
            yield slice(start, start + rows), array[start : start + rows]

    def write(self, start: int, arrays: Arrays) -> None:
        for name in sorted(arrays, key=lambda name: name == "status"):
            array = self._array(name, "r+").with_config({"write_empty_chunks": True})
            array[start : start + len(arrays[name])] = arrays[name]

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(zarr.open_group(self.root, path=self.group, mode="r", use_consolidated=False).attrs)

    @property
    def count(self) -> int:
        return int(self._array("status").shape[0])

    @property
    def tuning(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["tuning"]))

    def pending_blocks(self) -> list[tuple[int, int]]:
        """The rows still to compute, as a (start, stop) within each unfinished chunk."""
        status, size = self.read("status"), self._array("status").chunks[0]
        pending = (status == Status.PENDING).reshape(len(status), -1).any(axis=1)
        starts = (start for start in range(0, len(status), size) if pending[start : start + size].any())
        return [(start + int(pending[start:].argmax()), min(start + size, len(status))) for start in starts]

    def status_counts(self) -> dict[Status, int]:
        status = self.read("status")
        return {value: int((status == value).sum()) for value in Status}

    def dataset(self) -> "xr.Dataset":
        """Lazy, and backed by Dask."""
        import xarray as xr

        return xr.open_zarr(self.root, group=self.group or None, consolidated=False)


class ResponseStore:
    """The responses of one study."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def exists(self) -> bool:
        return self.path.exists()

    @property
    def attributes(self) -> dict[str, Any]:
        """Of the root. Raises `InputError` if this is no store, or one from a later release."""
        try:
            found = Case(str(self.path), "").attributes
        except (OSError, ValueError):
            found = {}
        if "format_version" not in found or "cases" not in found:
            raise InputError(f"{self.path} is not a quakesweep store; name the folder that was given to --out")
        if found["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {found['format_version']}, from quakesweep {found['package_version']}; "
                f"this release reads up to format {FORMAT_VERSION}, so upgrade it"
            )
        return found

    @property
    def study(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["study"]))

    def cases(self) -> dict[str, Case]:
        return _cases(self.path, self.attributes["cases"])

    def status_counts(self) -> dict[Status, int]:
        counts = [case.status_counts() for case in self.cases().values()]
        return {value: sum(count[value] for count in counts) for value in Status}

    def require_same(self, jobs: Mapping[str, Job]) -> None:
        """Refuse jobs whose rows are not those stored here."""
        cases = self.cases()
        difference = _difference(list(cases), list(jobs), "the set of cases")
        for name, job in jobs.items():
            if difference:
                break
            difference = _difference(json.loads(cases[name].attributes["identity"]), _as_json(job.identity()), "")
            if not difference and job.count < cases[name].count:
                difference = f"motions.count was {cases[name].count:,} and is now {job.count:,}; it can only be raised"
        if difference:
            raise InputError(
                f"{self.path.parent} holds a different study: {difference}. Nothing was changed; "
                "choose another folder for --out"
            )

    def create(
        self, study: Mapping[str, Any], jobs: Mapping[str, Job], tunings: Mapping[str, Any], block_size: int | None
    ) -> None:
        """Lay out an empty store. It appears whole or not at all."""
        draft = self.path.with_name(self.path.name + ".partial")
        shutil.rmtree(draft, ignore_errors=True)
        for name, case in _cases(draft, list(jobs)).items():
            job = jobs[name]
            attributes = {"case": name, "identity": json.dumps(job.identity()), "tuning": json.dumps(tunings[name])}
            group: Any = zarr.create_group(case.root, path=case.group, zarr_format=3, attributes=attributes)
            sizes = _write_coordinates(group, job)
            labels = {label: coordinate.dim for label, coordinate in job.coordinates().items() if coordinate.dim}
            for label, variable in job.variables().items():
                shape = [sizes[dim] for dim in variable.dims]
                own = " ".join(other for other, dim in labels.items() if dim in (job.row, *variable.dims))
                group.create_array(
                    label,
                    shape=(job.count, *shape),
                    chunks=(block_size or job.block_size, *shape),
                    dtype=variable.dtype,
                    fill_value=np.nan if variable.dtype.startswith("float") else 0,
                    compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
                    dimension_names=(job.row, *variable.dims),
                    attributes={"units": variable.units, "long_name": variable.long_name}
                    | ({"coordinates": own} if own else {}),
                )
        _describe(draft, study, jobs)
        draft.rename(self.path)

    def update(self, study: Mapping[str, Any], jobs: Mapping[str, Job]) -> None:
        """Make room for added rows, and record the study as it now stands. Safe to repeat after a crash."""
        for name, case in self.cases().items():
            job = jobs[name]
            if case.count < job.count:
                group = zarr.open_group(case.root, path=case.group, mode="r+", use_consolidated=False)
                _write_coordinates(group, job)
                for label in sorted(job.variables(), key=lambda label: label == "status"):
                    array: Any = group[label]
                    array.resize((job.count, *array.shape[1:]))
        _describe(self.path, study, jobs)


def _cases(root: Path, names: list[str]) -> dict[str, Case]:
    # Groups are numbered, so that a user's name for a case never becomes a path.
    return {name: Case(str(root), f"cases/{i}" if i else "") for i, name in enumerate(names)}


def _describe(root: Path, study: Mapping[str, Any], jobs: Mapping[str, Job]) -> None:
    hashes = {name: digest for job in jobs.values() for name, digest in job.input_hashes().items()}
    zarr.open_group(root, mode="r+", use_consolidated=False).attrs.update(
        {
            "format_version": FORMAT_VERSION,
            "package_version": version("quakesweep"),
            "study": json.dumps(study),
            "input_hashes": json.dumps(hashes),
            "cases": list(jobs),
        }
    )
    with consolidating():
        zarr.consolidate_metadata(str(root))


def _write_coordinates(group: Any, job: Job) -> dict[str, int]:
    """Returns the length of each."""
    sizes = {}
    rows = (np.arange(job.count), "1", f"{job.row}, from 0", None)
    for name, (values, units, long_name, dim) in ({job.row: rows} | job.coordinates()).items():
        data = np.asarray(values)
        text = data.dtype.kind in "UO"
        group.create_array(
            name,
            shape=data.shape,
            chunks=data.shape,
            dtype=str if text else data.dtype,
            dimension_names=(dim or name,),
            attributes={"units": units, "long_name": long_name},
            overwrite=True,
        )[:] = data.astype(object) if text else data
        sizes[name] = len(data)
    return sizes


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


def _difference(old: Any, new: Any, where: str) -> str:
    """The first thing that differs, in words; empty if nothing does."""
    if old == new:
        return ""
    if isinstance(old, dict) and isinstance(new, dict):
        found = (_difference(old.get(key), new.get(key), f"{where}.{key}".lstrip(".")) for key in old | new)
        return next(filter(None, found), "")
    was, now = ("not given" if value is None else json.dumps(value) for value in (old, new))
    return f"{where} was {was} and is now {now}" if max(len(was), len(now)) < 60 else f"{where} has changed"
