"""What workers run.

A task and its result travel as bytes, which are unpacked only once the worker has been checked. So a worker that joins
late is checked too, and the scheduler imports nothing of ours.
"""

import functools
import io
import pickle
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from quakesweep.engine.base.errors import InputError, RunError
from quakesweep.engine.base.interruption import interruptible
from quakesweep.engine.execution.case import remembered_chunks
from quakesweep.engine.execution.folder import Folder, StorageError
from quakesweep.engine.execution.lock import owner
from quakesweep.engine.execution.steps import Step

PYTHON = "{}.{}".format(*sys.version_info)
_CHECK_EVERY = 2.0  #: seconds, within a long task, for whether its run has stopped

_LEAST_APART = 32_768  #: bytes of an array that is not copied into a packed result

#: A packed result. One that many tasks need is a stream, since that can be the key of a weak dictionary. Any other is
#: followed by the bytes of its large arrays.
Packed = bytes | io.BytesIO | tuple[bytes, list[NDArray[np.uint8]]]
#: A worker unpacks a shared result once, and keeps it for as long as Dask keeps the packed form there.
_unpacked = WeakKeyDictionary[io.BytesIO, Any]()
_unpacking = threading.Lock()


@functools.cache
def software() -> dict[str, str]:
    """What must be the same on every machine for results to be. Dask insists on none of it."""
    from quakesweep.kernels.cache import source_digest

    packages = {name: version(name) for name in ("quakesweep", "numba", "numpy", "scipy")}
    return packages | {"kernel sources": source_digest()[:12]}


class Requirements(NamedTuple):
    """What a run asks of its workers: the same software, and a folder that the run still holds."""

    software: dict[str, str]
    folder: Folder
    token: str

    def require_met(self) -> None:
        """On a worker."""
        worker = f"a worker on {socket.gethostname()}"
        here = software()
        for name, wanted in self.software.items():
            if here.get(name) != wanted:
                raise InputError(
                    f"{worker} has {name} {here.get(name)} and the client {wanted}; install the same on both"
                )
        problem = "this run's files are not there"
        try:
            claim = owner(self.folder)
        except StorageError as error:
            claim = {}
            problem = str(error)
        if not claim:
            raise InputError(
                f"{worker} cannot reach {self.folder} ({problem}); give --out a shared folder with the same path "
                "on every machine, or a URL that each has the credentials for"
            )
        self._require_own(claim)

    def require_current(self) -> None:
        self._require_own(owner(self.folder))

    def _require_own(self, claim: dict[str, Any]) -> None:
        if claim.get("token") != self.token:
            raise RunError(f"this run no longer has {self.folder}: it was stopped, or another has taken the folder")


#: Those of the task that this thread is performing.
current_requirements = ContextVar[Requirements]("requirements")


@dataclass(frozen=True)
class _Need:
    """Stands in a packed step for the result of another."""

    place: int  #: among `Step.needs`


def pack_step(step: Step[Any]) -> bytes:
    """Without the steps that it needs."""
    arguments = []
    place = 0
    for argument in step.arguments:
        if isinstance(argument, Step):
            arguments.append(_Need(place))
            place += 1
        else:
            arguments.append(argument)
    return pack((step.function, arguments))


def perform(requirements: Requirements, step: bytes, shared: bool, *inputs: Packed) -> Packed:
    """The task of one step. `inputs` are the results that it needs, and then any that it only had to wait for."""
    requirements.require_met()
    token = current_requirements.set(requirements)
    try:
        with interruptible(requirements.require_current, _CHECK_EVERY), remembered_chunks():
            function, arguments = unpack(step)
            for position, argument in enumerate(arguments):
                if isinstance(argument, _Need):
                    arguments[position] = unpack(inputs[argument.place])
            result = function(*arguments)
    finally:
        current_requirements.reset(token)
    if shared:
        return io.BytesIO(pack(result))
    return _pack_without_copying(result)


def pack(value: Any, in_stream: Callable[[pickle.PickleBuffer], bool] | None = None) -> bytes:
    """`in_stream` is pickle's `buffer_callback`."""
    stream = io.BytesIO()
    pickle.dump(PYTHON, stream)
    cloudpickle.dump(value, stream, buffer_callback=in_stream)
    return stream.getvalue()


def _pack_without_copying(value: Any) -> Packed:
    """Most results are used on the worker that made them, and copying a large summary costs more than merging it."""
    arrays = []

    def in_stream(buffer: pickle.PickleBuffer) -> bool:
        content = np.frombuffer(buffer.raw(), np.uint8)
        if len(content) < _LEAST_APART:
            return True
        arrays.append(content)
        return False

    return pack(value, in_stream), arrays


def unpack(packed: Packed) -> Any:
    if isinstance(packed, bytes):
        return _load(packed)
    if isinstance(packed, tuple):
        return _load(*packed)
    with _unpacking:
        if packed not in _unpacked:
            _unpacked[packed] = _load(packed.getvalue())
        return _unpacked[packed]


def _load(packed: bytes, arrays: Sequence[NDArray[np.uint8]] = ()) -> Any:
    """Our own tasks hold plain values, which any Python reads. A user's function travels as code, which only the same
    version can run: another may crash on it."""
    stream = io.BytesIO(packed)
    sender = pickle.load(stream)
    if sender == PYTHON:
        return pickle.load(stream, buffers=arrays)
    cause = "the study holds functions or classes that were written in Python"
    if b"CodeType" not in packed:
        try:
            return pickle.load(stream, buffers=arrays)
        except Exception as error:
            cause = f"it cannot read the task: {error}"
    raise InputError(
        f"a worker on {socket.gethostname()} has Python {PYTHON} and the client {sender}, and {cause}; "
        "use the same version of Python on both"
    )


class _Scales:
    """A file that keeps nothing, and raises `OverflowError` once it has been given more than so many bytes."""

    def __init__(self, most: float) -> None:
        self._left = most

    def write(self, content: Any) -> None:
        self._left -= memoryview(content).nbytes
        if self._left < 0:
            raise OverflowError


def packs_within(value: Any, size: float) -> bool:
    """Whether it takes at most so many bytes. A large value is not copied to find that out."""
    try:
        cloudpickle.dump(value, _Scales(size))
    except OverflowError:
        return False
    return True
