"""Locks that give a store one writer at a time."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: The stores that are being written, by process and path. A POSIX lock ends with its process and
#: does not pass to forked workers, but it cannot keep out another thread. This table does.
_writing: dict[tuple[int, Path], object] = {}


class LockError(ValueError):
    """A store cannot be locked. The message goes on from "the store PATH"."""


@contextmanager
def thread_lock(path: Path) -> Iterator[None]:
    """Keep this process's other threads from writing to a path."""
    key = os.getpid(), path
    claim = object()
    try:
        if _writing.setdefault(key, claim) is not claim:  # setdefault is atomic
            raise LockError("is being written by another run")
        yield
    finally:
        if key in _writing and _writing[key] is claim:
            del _writing[key]


@contextmanager
def file_lock(file: Path) -> Iterator[None]:
    """Keep other processes out by locking a file, which is made if it is missing."""
    file.parent.mkdir(exist_ok=True)
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise LockError("is being written by another run") from None
            raise LockError(
                f"is on a file system without locks ({error.strerror}), which could not keep "
                "a second writer out: use a local disk, or mount this one with locking"
            ) from None
        yield
    finally:
        os.close(descriptor)
