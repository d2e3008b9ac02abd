"""One writer at a time."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# A POSIX lock dies with its process and does not pass to forked workers, but it cannot
# keep out another thread. This table does.
_writing: dict[tuple[int, Path], object] = {}


class LockError(ValueError):
    """Says what is wrong, after the store's name."""


@contextmanager
def among_threads(path: Path) -> Iterator[None]:
    """Claim a path within this process."""
    key, claim = (os.getpid(), path), object()
    if _writing.setdefault(key, claim) is not claim:
        raise LockError("is being written by another run")
    try:
        yield
    finally:
        del _writing[key]


@contextmanager
def among_processes(file: Path) -> Iterator[None]:
    """Hold a lock on a file, which is made if it is missing."""
    file.parent.mkdir(exist_ok=True)
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise LockError(
                "is being written by another run"
                if error.errno in (errno.EAGAIN, errno.EACCES)
                else f"is on a file system without locks ({error.strerror}), which could not keep "
                "a second writer out: use a local disk, or mount this one with locking"
            ) from None
        yield
    finally:
        os.close(descriptor)
