"""``responses.zarr``: which jobs it holds, and whether a study's jobs are those.

The first job of a study is the root group, and any others are numbered groups under ``cases/``, so that a user's name
for a case never becomes a path. The root's metadata describes them all; every other description is made from it.
"""

import hashlib
import itertools
import json
import posixpath
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from quakesweep.engine.base.errors import InputError
from quakesweep.engine.execution.arrays import FLAT, METADATA, NESTED, Hierarchy, array_node, root_attributes
from quakesweep.engine.execution.case import RESPONSES, Case
from quakesweep.engine.execution.folder import Folder
from quakesweep.engine.execution.jobs import MEMBERS, Coordinate, Job, separate_tunings
from quakesweep.engine.execution.sizing import rows_in_block

#: A case that was begun in an earlier format keeps its blocks and the names of its chunks.
FORMAT_VERSION = 3
#: More rows than this are not labelled with their numbers, since xarray would load all the labels.
_MOST_LABELS = 20_000_000
_ROOT = f"{RESPONSES}/{METADATA}"


class ResponseStore:
    """The responses of one study, as they were described when this was made. It is empty if there are none yet."""

    def __init__(self, folder: Folder) -> None:
        """Raises `InputError` if something else has the store's name, or a store from a later release."""
        self.folder = folder
        self.attributes = root_attributes(folder.read(_ROOT))
        format_version = self.attributes.get("format_version")
        if isinstance(format_version, int) and format_version > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format {format_version}, from quakesweep {self.attributes.get('package_version')}; "
                f"this release reads up to format {FORMAT_VERSION}, so upgrade it"
            )
        if not {"format_version", "study", "cases"} <= self.attributes.keys() and folder.holds(RESPONSES):
            raise InputError(
                f"{folder.locate(RESPONSES)} is not a quakesweep store, or its {METADATA} is damaged; "
                "move it, or name another folder"
            )
        self._entries: dict[str, dict[str, Any]] = json.loads(self.attributes.get("cases", "{}"))

    def exists(self) -> bool:
        return bool(self._entries)

    @property
    def study(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["study"]))

    @property
    def input_hashes(self) -> dict[str, str]:
        return dict(json.loads(self.attributes["input_hashes"]))

    @property
    def fingerprint(self) -> str:
        """Changes with the study and its jobs. It is made of what is stored, so every release finds the same."""
        return hashlib.sha256((self.attributes["study"] + self.attributes["cases"]).encode()).hexdigest()

    @property
    def identity(self) -> Mapping[str, Any]:
        """That of the first job."""
        return dict(next(iter(self._entries.values()))["identity"])

    def cases(self) -> dict[str, Case]:
        return {name: self._case(entry) for name, entry in self._entries.items()}

    def _case(self, entry: Mapping[str, Any]) -> Case:
        return Case(
            self.folder,
            _group(entry["number"]),
            entry["count"],
            entry["block_size"],
            entry["variables"],
            entry["tuning"],
            entry["optional"],
            entry.get("separator", NESTED),
        )

    def require_same(self, jobs: Mapping[str, Job]) -> None:
        """Refuse jobs whose rows are not those stored here. Optional ones may differ."""
        if not self.exists():
            return
        stored = []
        for name, entry in self._entries.items():
            if not entry["optional"]:
                stored += entry["tuning"].get(MEMBERS, [name])
        required = {name: job for name, job in jobs.items() if not job.optional}
        wanted = [case for name, job in required.items() for case in job.members or [name]]
        differences = (self._conflict(name, job) for name, job in required.items())
        if difference := _difference(stored, wanted, "the set of cases") or next(filter(None, differences), ""):
            was = self.input_hashes
            now = _input_hashes(jobs)
            if changed := [name for name in was if now.get(name, was[name]) != was[name]]:
                difference = f"the file {changed[0]} has changed"
            raise InputError(
                f"{self.folder} holds a different study: {difference}. Nothing was changed; "
                "choose another folder for --out"
            )

    def _conflict(self, name: str, job: Job) -> str:
        """Why the rows stored under this name are not the job's, in words; empty if they are."""
        entry = self._entries[name]
        difference = _difference(entry["identity"], json.loads(json.dumps(job.identity())), "")
        if not difference and job.count < entry["count"]:
            return f"{job.count_key} was {entry['count']:,} and is now {job.count:,}; it can only be raised"
        return difference or job.lacks(entry["tuning"])

    def _kept(self, jobs: Mapping[str, Job]) -> dict[str, dict[str, Any]]:
        stored = [name for name in self._entries if name in jobs]
        return {name: self._entries[name] for name in stored if not self._conflict(name, jobs[name])}

    def unstarted(self, jobs: Mapping[str, Job]) -> list[str]:
        """The jobs for which `lay_out` begins a new case."""
        kept = self._kept(jobs)
        return [name for name in jobs if name not in kept]

    def untuned(self, jobs: Mapping[str, Job]) -> list[str]:
        """The jobs whose tuning `lay_out` must be given."""
        return [name for name in self.unstarted(jobs) if not jobs[name].tuning_from]

    def lay_out(
        self,
        study: Mapping[str, Any],
        jobs: Mapping[str, Job],
        tunings: Mapping[str, Any],
        block_size: int | None,
        threads: int = 1,
    ) -> "ResponseStore":
        """The store with room for these jobs, new or not. It mends damaged metadata, and may be cut short anywhere."""
        self.require_same(jobs)
        kept = self._kept(jobs)
        entries = dict[str, dict[str, Any]]()
        hierarchy = Hierarchy()
        taken = {entry["number"] for entry in kept.values()}
        free = (number for number in itertools.count() if number not in taken)
        for name, job in jobs.items():
            if name in kept:
                entry = kept[name]
            else:
                entry = {
                    "number": next(free),
                    "block_size": rows_in_block(job, block_size, threads),
                    "separator": FLAT,
                    "identity": job.identity(),
                    "tuning": _tuning_of(job.tuning_from, entries) if job.tuning_from else tunings[name],
                }
            if job.count > _MOST_LABELS:  # the labels of an earlier, lower count
                self.folder.remove(posixpath.join(RESPONSES, _group(entry["number"]), job.row))
            variables = _add_case(hierarchy, name, job, entry)
            entries[name] = entry | {"optional": job.optional, "count": job.count, "variables": variables}
        for number in {entry["number"] for entry in (*self._entries.values(), *entries.values())} - taken - {0}:
            self.folder.remove(f"{RESPONSES}/{_group(number)}")
        if len(entries) == 1:
            self.folder.remove(f"{RESPONSES}/cases")
        attributes = {
            "format_version": FORMAT_VERSION,
            "package_version": version("quakesweep"),
            "study": json.dumps(study),
            "input_hashes": json.dumps(_input_hashes(jobs)),
            "cases": json.dumps(entries),
        }
        self.folder.write(_ROOT, hierarchy.root(attributes), durable=True)
        self.folder.write_all(hierarchy.files(RESPONSES))
        return ResponseStore(self.folder)


def _group(number: int) -> str:
    return f"cases/{number:d}" if number else ""


def _tuning_of(case: str, entries: Mapping[str, Any]) -> Any:
    return separate_tunings({name: entry["tuning"] for name, entry in entries.items()})[case]


def _input_hashes(jobs: Mapping[str, Job]) -> dict[str, str]:
    return {name: digest for job in jobs.values() for name, digest in job.input_hashes().items()}


def _add_case(hierarchy: Hierarchy, name: str, job: Job, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Describe a job's arrays. Returns its `Case.variables`."""
    group = _group(entry["number"])
    block_size = entry["block_size"]
    if group:
        hierarchy.add_group("cases", {})
        hierarchy.add_group(group, {"case": name})
    prefix = group and f"{group}/"
    separator = entry.get("separator", NESTED)
    coordinates = job.coordinates()
    if job.count <= _MOST_LABELS:
        coordinates = {job.row: Coordinate(np.arange(job.count), "1", f"{job.row}, from 0")} | coordinates
    sizes = {}
    variables = {}
    for label, (values, units, long_name, dim) in coordinates.items():
        data = np.asarray(values)
        hierarchy.add_array(prefix + label, data, [dim or label], {"units": units, "long_name": long_name}, separator)
        sizes[label] = len(data)
    for label, variable in job.stored_variables(entry["tuning"]).items():
        dims = (job.row, *variable.dims)
        shape = [sizes[dim] for dim in variable.dims]
        attributes = {"units": variable.units, "long_name": variable.long_name}
        if labels := [other for other, coordinate in coordinates.items() if coordinate.dim in dims]:
            attributes["coordinates"] = " ".join(labels)
        node = array_node([job.count, *shape], block_size, variable.dtype, dims, attributes, separator)
        hierarchy.nodes[prefix + label] = node
        variables[label] = (variable.dtype, shape)
    return variables


def _difference(old: Any, new: Any, where: str) -> str:
    """The first thing that differs, in words; empty if nothing does. A key that is absent equals one that is None."""
    if old == new:
        return ""
    if isinstance(old, dict) and isinstance(new, dict):
        differences = (_difference(old.get(key), new.get(key), f"{where}.{key}".lstrip(".")) for key in old | new)
        return next(filter(None, differences), "")
    was, now = ("not given" if value is None else json.dumps(value) for value in (old, new))
    if max(len(was), len(now)) >= 60:
        return f"{where} has changed"
    return f"{where} was {was} and is now {now}"
