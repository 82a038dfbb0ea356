"""The files of a store, in a folder or a bucket. A file appears whole or not at all."""

import os
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gaugecast.errors import StoreError


class Files(ABC):
    """Names are relative to the store, with forward slashes."""

    location: str
    # Whether `locked` does keep other writers out.
    exclusive = True

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """A file's content; None if there is no such file."""

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Write a file, durably."""

    @abstractmethod
    def names(self, folder: str) -> list[str]:
        """The names within a folder, sorted."""

    @abstractmethod
    def delete(self, name: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    @contextmanager
    def locked(self, waiting: Callable[[], None]) -> Iterator[None]:
        """Be the only writer. `waiting` is called if another holds the store."""

    @contextmanager
    def _named_faults(self, doing: str, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise StoreError(f"cannot {doing} {self.location}/{name}: {cause}") from None


class Folder(Files):
    """A store on a disk."""

    def __init__(self, location: str) -> None:
        self.location, self.root = location, Path(location).expanduser()

    def read(self, name: str) -> bytes | None:
        with self._named_faults("read", name), suppress(FileNotFoundError):
            return (self.root / name).read_bytes()
        return None

    def write(self, name: str, data: bytes) -> None:
        path = self.root / name
        partial = path.with_name(f".{uuid.uuid4().hex}.part")
        with self._named_faults("write", name):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            with suppress(OSError):  # Windows and some network disks cannot sync a folder
                folder = os.open(path.parent, os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

    def names(self, folder: str) -> list[str]:
        with self._named_faults("list", folder), suppress(FileNotFoundError):
            return sorted(os.listdir(self.root / folder))  # noqa: PTH208 (several times faster)
        return []

    def delete(self, name: str) -> None:
        with self._named_faults("remove", name):
            (self.root / name).unlink(missing_ok=True)

    @contextmanager
    def locked(self, waiting: Callable[[], None]) -> Iterator[None]:
        from filelock import FileLock, Timeout

        lock = FileLock(self.root / ".lock", thread_local=False)
        with self._named_faults("write", ".lock"):
            self.root.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except Timeout:
                waiting()
                lock.acquire()
        try:
            yield
        finally:
            lock.release()


def open_files(location: str) -> Files:
    """The files at a path or a URL."""
    if location.startswith("s3://"):
        from gaugecast.store.bucket import Bucket

        return Bucket(location)
    if "://" in location:
        raise StoreError(f"{location}: a store is a folder, or an s3:// URL")
    return Folder(location)
