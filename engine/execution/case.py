"""The rows of one job in ``responses.zarr``, a block to a chunk.

A task owns whole chunks and writes `status` last, so only `status` says what is done. Every chunk of a finished block
exists and has a checksum.
"""

import math
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.execution.arrays import FLAT, DamageError, blank, chunk_name, decode, encode, intact, read_chunk
from quakesweep.engine.execution.folder import Folder
from quakesweep.engine.execution.jobs import Arrays, Status, count_statuses

if TYPE_CHECKING:
    import xarray as xr

RESPONSES = "responses.zarr"
_LEAST_SHARE = 32  #: blocks
_REMEMBERED = 32_000_000  #: bytes of chunks, in a task
#: Of a case with many buildings, a task keeps so many in memory together.
_PARTS_AT_ONCE = 8


class _ChunkMemory:
    """The chunks that were read last, up to so many bytes."""

    def __init__(self, size: int) -> None:
        self._room = size
        self._chunks: dict[Hashable, NDArray[Any]] = {}
        self._lock = threading.Lock()

    def recall(self, key: Hashable, read: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        chunk = self._chunks.get(key)
        if chunk is not None:
            return chunk
        chunk = read()
        with self._lock:
            self._chunks[key] = chunk
            self._room -= chunk.nbytes
            while self._room < 0 and self._chunks:
                self._room += self._chunks.pop(next(iter(self._chunks))).nbytes
        return chunk


_chunk_memory = ContextVar[_ChunkMemory]("chunks")


@contextmanager
def remembered_chunks() -> Iterator[None]:
    """Within this, `Case.read` keeps the latest chunks, for a task that reads the same rows several times."""
    token = _chunk_memory.set(_ChunkMemory(_REMEMBERED))
    try:
        yield
    finally:
        _chunk_memory.reset(token)


class Survey(NamedTuple):
    """How far a case has come. A damaged block counts as pending."""

    counts: Counter[Status]  #: of analyses
    pending: list[range]  #: the rows still to compute in each unfinished block
    damaged: list[int]  #: blocks

    @classmethod
    def of(cls, parts: "Sequence[Survey]") -> "Survey":
        return cls(
            sum((part.counts for part in parts), Counter()),
            [rows for part in parts for rows in part.pending],
            [block for part in parts for block in part.damaged],
        )


class _CasePart(NamedTuple):
    dim: str
    place: int
    size: int  #: of that dimension


@dataclass(frozen=True)
class Case:
    """One job's group in a store: small enough to send with a task."""

    folder: Folder
    group: str  #: empty for the root
    count: int
    block_size: int
    variables: Mapping[str, tuple[str, Sequence[int]]]  #: the type of each, and the shape of a row
    tuning: dict[str, Any]
    optional: bool  #: see `Job.optional`. Its rows are not counted among the study's analyses
    separator: str = FLAT  #: see `chunk_name`
    #: While a run is filling the case, this waits for its rows.
    before_reading: Callable[[], None] | None = field(default=None, compare=False, repr=False)
    #: If this is only a part of the stored case: which. `variables` are then those of the part.
    part: "_CasePart | None" = None

    def at(self, dim: str, place: int, tuning: dict[str, Any]) -> "Case":
        """For reading: one place of the dimension that follows the rows in every variable."""
        variables = {name: (dtype, shape[1:]) for name, (dtype, shape) in self.variables.items()}
        part = _CasePart(dim, place, self.variables["status"][1][0])
        return replace(self, variables=variables, tuning=tuning, part=part)

    @property
    def width(self) -> int:
        """Analyses in a row."""
        return math.prod(self.variables["status"][1])

    @property
    def blocks(self) -> range:
        return range(-(-self.count // self.block_size))

    @property
    def size(self) -> int:
        """In bytes, before compression."""
        return self.count * sum(np.dtype(kind).itemsize * math.prod(shape) for kind, shape in self.variables.values())

    def shares(self, most: int) -> list[range]:
        """Its blocks, divided among at most so many workers. A few blocks are not worth dividing."""
        size = max(_LEAST_SHARE, -(-len(self.blocks) // most))
        return [self.blocks[start : start + size] for start in self.blocks[::size]]

    def rows_of(self, block: int) -> range:
        return range(block * self.block_size, min((block + 1) * self.block_size, self.count))

    def __getstate__(self) -> dict[str, Any]:
        """A task that reads the case starts only when its rows are there."""
        return self.__dict__ | {"before_reading": None}

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Of a variable or a coordinate. Raises `DamageError` rather than return what was not computed."""
        if name not in self.variables:
            return labels_of(self.dataset(), name)[rows]
        if self.before_reading:
            self.before_reading()
        dtype, shape = self.variables[name]
        wanted = range(self.count)[rows]
        if not wanted:
            return np.empty((0, *shape), dtype)
        low, high = sorted((wanted[0], wanted[-1]))
        values = np.empty((high + 1 - low, *shape), dtype)
        memory = _chunk_memory.get(None) or _ChunkMemory(0)

        def copy(block: int) -> None:
            first = block * self.block_size
            chunk = self._own_chunk(name, block, memory)
            own = chunk[max(low - first, 0) : high + 1 - first]
            values[max(first - low, 0) :][: len(own)] = own

        self.folder.each(copy, range(low // self.block_size, high // self.block_size + 1))
        return values[:: wanted.step]

    def dataset(self) -> "xr.Dataset":
        """Lazy, and backed by Dask."""
        import xarray as xr

        from quakesweep.engine.execution.strict import open_store, plain_text

        if self.before_reading:
            self.before_reading()
        stored = plain_text(xr.open_zarr(open_store(self.folder, RESPONSES), group=self.group or None, zarr_format=3))
        if self.part:
            return stored.isel({self.part.dim: self.part.place}, drop=True)
        return stored

    def write(self, rows: range, arrays: Arrays) -> None:
        """The last rows of a block. Writing them twice does no harm."""
        block, kept = divmod(rows.start, self.block_size)
        for name in sorted(self.variables, key=lambda name: name == "status"):
            dtype, shape = self.variables[name]
            chunk = np.full((self.block_size, *shape), blank(dtype), dtype)
            if kept:
                chunk[:kept] = self._chunk(name, block)[:kept]
            chunk[kept : kept + len(rows)] = arrays[name]
            # After a power cut, an earlier and shorter version of a chunk would pass its checksum.
            self.folder.write(self._name(name, block), encode(chunk), durable=kept > 0)

    def has(self, rows: range) -> bool:
        """Whether these rows, of one block, are written."""
        block, first = divmod(rows.start, self.block_size)
        try:
            return bool((self._chunk("status", block)[first : first + len(rows)] != Status.PENDING).all())
        except DamageError:
            return False

    def discard(self, block: int) -> None:
        self.folder.remove(self._name("status", block))

    def unstarted(self) -> Survey:
        """The survey of a case that is known to be empty."""
        return Survey(Counter({Status.PENDING: self.count * self.width}), list(map(self.rows_of, self.blocks)), [])

    def survey(self, verify: bool = True, blocks: range | None = None) -> Survey:
        """Of some blocks, or else all. With `verify`, every chunk of a finished block is held to its checksum."""
        if blocks is None:
            blocks = self.blocks
        return Survey.of(self.folder.each(lambda block: self._survey_block(block, verify), blocks))

    def _survey_block(self, block: int, verify: bool) -> Survey:
        rows = self.rows_of(block)
        all_pending = Counter({Status.PENDING: len(rows) * self.width})
        chunk = self.folder.read(self._name("status", block))
        if chunk is None:
            return Survey(all_pending, [rows], [])
        others = (self.folder.read(self._name(name, block)) for name in self.variables if verify and name != "status")
        if not (intact(chunk) and all(map(intact, others))):
            return Survey(all_pending, [rows], [block])
        status = decode(chunk, self.variables["status"][0], (self.block_size, self.width))[: len(rows)]
        counts = Counter(count_statuses(status))
        waiting = (status == Status.PENDING).any(axis=1)
        if waiting.any():
            return Survey(counts, [rows[int(waiting.argmax()) :]], [])
        return Survey(counts, [], [])

    def _name(self, variable: str, block: int) -> str:
        array = "/".join(filter(None, (RESPONSES, self.group, variable)))
        return chunk_name(array, block, len(self._chunk_shape(variable)), self.separator)

    def _chunk_shape(self, variable: str) -> tuple[int, ...]:
        shape = self.variables[variable][1]
        if self.part:
            return self.block_size, self.part.size, *shape
        return self.block_size, *shape

    def _own_chunk(self, variable: str, block: int, memory: _ChunkMemory) -> NDArray[Any]:
        """A part is remembered with its nearest neighbours alone, which the same task is likely to read next."""
        key = (self.folder, self._name(variable, block))
        if not self.part:
            return memory.recall(key, lambda: self._chunk(variable, block))
        own = self.part.place % _PARTS_AT_ONCE
        first = self.part.place - own
        neighbours = slice(first, first + _PARTS_AT_ONCE)
        return memory.recall((*key, first), lambda: self._chunk(variable, block)[:, neighbours].copy())[:, own]

    def _chunk(self, variable: str, block: int) -> NDArray[Any]:
        dtype, _ = self.variables[variable]
        return read_chunk(self.folder, self._name(variable, block), dtype, self._chunk_shape(variable))


def labels_of(stored: "xr.Dataset", name: str) -> NDArray[Any]:
    """A coordinate, read by this process. Dask's default client may have no workers, or none that reach the store."""
    return stored[name].variable.to_base_variable().compute(scheduler="synchronous").values
