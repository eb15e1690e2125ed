"""Recorded ground motions, from files or from arrays."""

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, field_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from quakesweep.engine.errors import InputError
from quakesweep.engine.motions.base import MotionBatch, MotionSet, MotionSource
from quakesweep.engine.motions.listing import Entry, read_list
from quakesweep.engine.motions.readers import Reading, ReadOptions, read_file
from quakesweep.engine.motions.record import Record
from quakesweep.engine.schema import PathText, Spec
from quakesweep.engine.text import read_bytes
from quakesweep.kernels.jit import Floats

MOST_RECORDS = 100_000
MOST_TOTAL_SAMPLES = 250_000_000  #: 2 GB, which the client holds
ODD_PGA = 3.0  #: g
ODD_MEAN = 0.1  #: of the PGA


class RecordSet(MotionSet):
    """Records in memory."""

    def __init__(
        self, records: Sequence[Record], hashes: Mapping[str, str] | None = None, notes: Sequence[str] = ()
    ) -> None:
        self.records, self.hashes, self.notes = records, hashes or {}, notes
        self.count = len(records)
        self.longest = max(record.npts for record in records)
        self.duration = max(record.duration for record in records)
        self.finest_dt = min(record.dt for record in records)
        self.names: list[str] = [record.name or f"record {place}" for place, record in enumerate(records)]

    def __getstate__(self) -> dict[str, Any]:
        """A task does not carry the hashes of every file."""
        return self.__dict__ | {"hashes": {}}

    def select(self, indices: Sequence[int]) -> "RecordSet":
        chosen = RecordSet([self.records[index] for index in indices], self.hashes)
        chosen.names = [self.names[index] for index in indices]
        return chosen

    def batch(self, overrides: Mapping[str, Floats] | None = None) -> MotionBatch:
        if overrides:
            raise InputError(f"recorded motions have no parameter {min(overrides)}")
        return MotionBatch.of([record.accel for record in self.records], [record.dt for record in self.records])

    def identity(self) -> dict[str, Any]:
        return {"type": "records", "records": [record.digest() for record in self.records]}

    def input_hashes(self) -> dict[str, str]:
        return dict(self.hashes)

    def warnings(self) -> list[str]:
        found, seen = list(self.notes), dict[str, str]()
        for name, record in zip(self.names, self.records, strict=True):
            if record.pga > ODD_PGA:
                found.append(f"{name} peaks at {record.pga:.3g} g; check its units.")
            if abs(mean := record.accel.mean()) > ODD_MEAN * record.pga:
                found.append(f"{name} has a mean of {mean:.2g} g; is it ground acceleration, with its offset removed?")
            if (digest := record.digest()) in seen:
                found.append(f"{name} is the same motion as {seen[digest]}, which therefore counts twice.")
            seen.setdefault(digest, name)
        return found if len(found) <= 10 else [*found[:9], f"There are {len(found) - 9:,} more warnings about records."]


class RecordNote(Spec):
    """What a stored study keeps of a record that was given as an array."""

    name: str
    npts: int
    dt: float
    sha256: str

    @classmethod
    def of(cls, record: Record) -> "RecordNote":
        return cls(name=record.name, npts=record.npts, dt=record.dt, sha256=record.digest())


class Records(MotionSource, ReadOptions):
    """Accelerograms of your own."""

    type: Literal["records"] = "records"
    files: Annotated[
        list[PathText], BeforeValidator(lambda value: [value] if isinstance(value, str | os.PathLike) else value)
    ] = Field(default_factory=list)
    """Files or glob patterns, relative to the study file. Each pattern's matches are taken in sorted order."""
    file_list: PathText | None = None
    """A CSV list of further files, with the columns `file` and any of `dt`, `units`, `scale`, `component`, `name`."""
    records: SkipJsonSchema[list[InstanceOf[Record] | RecordNote]] = Field(default_factory=list)
    """In Python only: `Record` objects, which follow the files."""

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        if not (self.files or self.file_list or self.records):
            raise ValueError('files is missing or empty; give such as files = ["records/*.AT2"], or a file_list')
        return self

    @field_serializer("records", when_used="json")
    def _without_arrays(self, records: list[Record | RecordNote]) -> list[RecordNote]:
        return [RecordNote.of(record) if isinstance(record, Record) else record for record in records]

    def read(self, command_line: bool = False) -> tuple[list[tuple[Entry, Reading]], dict[str, str], list[str]]:
        """Each file with what is known about it; the SHA-256 of every input, by name; and warnings."""
        paths: dict[Path, None] = {}
        for pattern in self.files:
            try:
                paths |= dict.fromkeys(find_files(pattern, self.directory))
            except InputError as error:
                raise error if command_line else InputError(f"motions.files: {error}") from None
        entries = [Entry(file=str(path), **self.options()) for path in paths]
        hashes, notes = {}, list[str]()
        if self.file_list:
            path = locate(self.file_list, self.directory)
            listed, notes = read_list(path, self)
            entries += [entry.model_copy(update={"file": str(locate(entry.file, path.parent))}) for entry in listed]
            hashes[self.file_list] = hashlib.sha256(read_bytes(path)).hexdigest()
        if len(entries) > MOST_RECORDS:
            raise InputError(f"motions: there are {len(entries):,} records; the limit is {MOST_RECORDS:,}")
        found, total = [], 0
        namesakes = Counter(path.name for path in {Path(entry.file) for entry in entries})
        for entry in entries:
            path = Path(entry.file)
            reading = read_file(path, entry, entry.scale, "--" if command_line else "")
            name = path.name if namesakes[path.name] == 1 else Path(os.path.relpath(path, self.directory)).as_posix()
            scaled = f" × {entry.scale:g}" if entry.scale != 1 else ""
            reading.record.name = entry.name or reading.record.name.replace(path.name, name, 1) + scaled
            found.append((entry, reading))
            hashes[name] = reading.sha256
            notes += reading.warnings
            if (total := total + reading.record.npts) > MOST_TOTAL_SAMPLES:
                raise InputError(f"motions: the records hold over {MOST_TOTAL_SAMPLES:,} samples; split the study")
        return found, hashes, notes

    def load(self, seed: int) -> RecordSet:
        found, hashes, notes = self.read()
        records = [reading.record for _, reading in found]
        for record in self.records:
            if isinstance(record, RecordNote):
                raise InputError("motions.records: a stored study does not keep arrays; give them again from Python")
            records.append(record)
        return RecordSet(records, hashes, notes)

    def describe(self) -> str:
        more = f" and {len(self.files) - 5:,} more" if len(self.files) > 5 else ""
        parts = [f"from {', '.join(self.files[:5])}{more}"] if self.files else []
        parts += [f"listed in {self.file_list}"] if self.file_list else []
        parts += [f"from {len(self.records):,} arrays"] if self.records else []
        return f"Recorded motions {' and '.join(parts)}."


def locate(name: str, directory: Path) -> Path:
    """A file that is named exactly, though perhaps with Windows' backslashes."""
    path = directory / os.path.expanduser(name)  # noqa: PTH111 (pathlib raises for an unknown user)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))  # noqa: PTH110 (and for a long name)


def find_files(pattern: str, directory: Path) -> list[Path]:
    """The files that match, sorted. A file or folder that exists is taken as it is named, brackets and all."""
    for spelling in (pattern, pattern.replace("\\", "/")):
        parts = list(Path(os.path.expanduser(spelling)).parts)  # noqa: PTH111
        root = directory
        while parts and os.path.exists(root / parts[0]):  # noqa: PTH110
            root /= parts.pop(0)
        if not parts and root.is_dir():
            raise InputError(f'{pattern} is a folder; name its files, as in "{pattern.rstrip("/")}/*"')
        # pathlib's glob would take hidden files too.
        matches = glob.glob(str(Path(*parts)), root_dir=root, recursive=True) if parts else [""]  # noqa: PTH207
        if paths := [root / match for match in sorted(matches) if not (root / match).is_dir()]:
            return paths
    raise InputError(f'no file matches "{pattern}"' + ("" if Path(pattern).is_absolute() else f" in {directory}"))
