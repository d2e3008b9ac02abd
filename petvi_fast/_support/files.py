"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

#: A temporary name keeps only this much of its target's, since file systems limit a name's length.
_KEPT_CHARACTERS = 100


def writable(path: PathLike) -> Path:
    """Resolve `path`, and check that its folder exists and that it is not a folder itself."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    return target


def beside(target: Path) -> Path:
    """Return a temporary name in the target's folder, from which a rename to it is atomic."""
    return target.with_name(f".{target.name[:_KEPT_CHARACTERS]}.{secrets.token_hex(4)}.tmp")


@contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once it is complete."""
    target = writable(path)
    draft = beside(target)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
