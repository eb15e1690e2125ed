"""One run at a time in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import locket

from quakesweep.engine.errors import InputError


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The operating system releases it if this process dies."""
    lock = locket.lock_file(str(folder / ".lock"), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError(f"another run is writing to {folder}; wait for it, or choose another folder") from None
    try:
        yield
    finally:
        lock.release()
