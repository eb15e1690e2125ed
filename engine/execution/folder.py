"""A run's folder: a path, or an fsspec URL such as ``s3://bucket/run``."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from quakesweep.engine.errors import InputError, RunError

#: Files are written here and then moved into place, so a writer that dies leaves nothing in a store.
SCRATCH = ".scratch"
_REQUESTS_AT_ONCE = 16

Item = TypeVar("Item")
Result = TypeVar("Result")


class StorageError(RunError):
    """A file of the folder could not be read or written."""


@dataclass(frozen=True)
class Folder:
    """Files by their relative names. It holds no credentials: each machine uses its own."""

    url: str

    @classmethod
    def at(cls, out: str | os.PathLike[str]) -> "Folder":
        given = os.fspath(out).removeprefix("file://")
        if not given:
            raise InputError("the folder's name is empty; give a path or a URL")
        if "://" not in given:
            return cls(str(Path(given).expanduser().absolute()))
        folder = cls(given.rstrip("/"))
        try:
            folder._remote("")
        except (ImportError, ValueError) as error:
            raise InputError(f"cannot use {given}: {error}") from None
        return folder

    def __str__(self) -> str:
        return self.url

    @property
    def local(self) -> bool:
        return "://" not in self.url

    def locate(self, name: str) -> Path | str:
        return Path(self.url, name) if self.local else f"{self.url}/{name}"

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        with self._explaining("read", name), suppress(FileNotFoundError, NotADirectoryError):
            if self.local:
                return self._read_local(name)
            system, path = self._remote(name)
            return bytes(system.cat_file(path))
        return None

    def holds(self, name: str) -> bool:
        """Whether there is a file of this name, or any below it."""
        with self._explaining("read", name):
            if self.local:
                place = Path(self.url, name)
                return place.is_file() or any(files for _, _, files in os.walk(place))
            system, path = self._remote(name)
            return bool(system.exists(path))

    def write(self, name: str, content: bytes, durable: bool = False) -> None:
        """The file appears whole or not at all. Unless it is `durable`, a power cut may still damage it."""
        with self._explaining("write", name):
            if not self.local:
                system, path = self._remote(name)
                system.pipe_file(path, content)
                return
            draft, target = Path(self.url, SCRATCH, uuid.uuid4().hex), Path(self.url, name)
            for parent in (draft.parent, target.parent):
                parent.mkdir(parents=True, exist_ok=True)
            try:
                with draft.open("wb") as file:
                    file.write(content)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
                draft.replace(target)
            except BaseException:
                draft.unlink(missing_ok=True)
                raise

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Do some work on this folder for each item: many at a time, if it has to wait for a network."""
        if self.local:
            return list(map(work, items))
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(work, items))

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """In no particular order."""
        self.each(lambda name: self.write(name, files[name]), files)

    def remove(self, name: str) -> None:
        """A file, or everything below a name, if there is any."""
        with self._explaining("remove", name), suppress(FileNotFoundError):
            if not self.local:
                system, path = self._remote(name)
                if found := system.find(path):
                    system.rm(found)
            elif (place := Path(self.url, name)).is_dir() and not place.is_symlink():
                shutil.rmtree(place)
            else:
                place.unlink()

    def _read_local(self, name: str) -> bytes:
        path = Path(self.url, name)
        with suppress(FileNotFoundError):
            return path.read_bytes()
        # NFS remembers that a file was absent until its folder is opened, though another host has made it since.
        for parent in reversed(path.parents[: name.count("/") + 2]):
            with suppress(OSError):
                os.scandir(parent).close()
        return path.read_bytes()

    def _remote(self, name: str) -> tuple[Any, str]:
        import fsspec

        system, root = fsspec.url_to_fs(self.url, use_listings_cache=False)
        return system, f"{root}/{name}"

    @contextmanager
    def _explaining(self, verb: str, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # remote file systems raise their own kinds
            raise StorageError(
                f"cannot {verb} {self.locate(name)}: {getattr(error, 'strerror', None) or error}"
            ) from error
