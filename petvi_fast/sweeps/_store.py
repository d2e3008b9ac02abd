"""A sweep's Zarr store. docs/formats.md describes it.

Each block of points is one chunk of every array, and has a seal with those chunks' checksums. A
block counts as stored only if its chunks match its seal. So whatever stops a run, and whichever
files then reach the disk, a block is either whole or is solved again.
"""

import json
import math
import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._strategy import Status
from .._support.files import PathLike, beside
from .._support.machine import TooLargeError, in_units, optional
from ._chunks import CHUNK_DAMAGE, Chunks, Metadata, array_metadata, read_json, replace_file
from ._layout import Layout, digest
from ._lock import LockError, file_lock, thread_lock
from ._seal import Seal, checksum
from ._space import Block, blocks, label, shape_of
from ._table import Table

FORMAT = "petvi_fast.sweep"
#: Version 3 is for radial and unbounded grids. Any other study is written as version 2, so that
#: earlier releases can resume it.
_PERIODIC_VERSION, _DENSE_VERSION = 2, 3
_VERSIONS = (1, _PERIODIC_VERSION, _DENSE_VERSION)

# Our own files lie inside the folder of an array, where Zarr does not look for them.
_LOCK = "status/writer.lock"
_SEALS = "status/seals"
# The stages by which a real u is replaced by a complex copy.
_COMPLEX_DRAFT = "status/complex.tmp"
_COMPLEX_READY = "status/complex.ready"
_REAL_RETIRED = "status/real.old"

#: These arrays tell a reader that a block is done, so they are written last and removed first.
_DONE_MARKS = ("success", "status")
#: What reading the metadata of a damaged or foreign folder raises.
_METADATA_DAMAGE = (LookupError, TypeError, AttributeError, OSError, *CHUNK_DAMAGE)

_STATUSES = {status.value: status for status in Status}


def checked_path(path: PathLike) -> Path:
    """Return the full path of a store, after checking that one could be written here."""
    optional("numcodecs", "io")
    if not isinstance(path, (str, os.PathLike)) or "://" in os.fspath(path):
        raise TypeError(f"store must be the path of a folder on this machine, not {path!r}")
    return Path(os.path.realpath(Path(path).expanduser()))


class Store:
    """A store that only this run may write, until `stack` closes.

    A missing store is made. An existing one is not changed before `begin` is called.

    Attributes
    ----------
    is_new : bool
        Whether this run has made it.
    version : int
    study : dict
        `Layout.study`, as it is stored.
    fits : bool
        Whether its arrays have the shapes and the kind of grid that this study needs. If not,
        `begin` empties it.
    sides : tuple
        The shape of a block. A store that fits keeps its own.
    """

    def __init__(
        self, path: Path, layout: Layout, sides: tuple[int, ...], stack: ExitStack
    ) -> None:
        self.path, self.layout, self.sides = path, layout, sides
        self.is_new = not path.exists() or (path.is_dir() and not any(path.iterdir()))
        try:
            stack.enter_context(thread_lock(path))
            if self.is_new:
                self._create()
            self._read_metadata()  # so that no lock file is made in a foreign folder
            stack.enter_context(file_lock(path / _LOCK))
        except LockError as error:
            raise self.refuse(str(error)) from None
        self._swap_in_complex()  # in case a crash came in the middle of that
        stored = self._read_metadata()  # again, since another run may have held the lock
        self._require_distinct_names(path)
        self._open_arrays(stored)

    def _open_arrays(self, stored: dict[str, Metadata]) -> None:
        """Decide whether the stored arrays fit the study, and set `arrays` to those it needs."""
        stored_sides = Chunks(self.path, stored["status"]).sides
        wanted = self.layout.arrays(stored_sides)
        self.fits = bool(self.study["grid"]) == bool(self.layout.study["grid"]) and all(
            stored[name]["shape"] == wanted[name]["shape"] for name in stored.keys() & wanted.keys()
        )
        self.fits &= self.layout.is_dense == (self.version == _DENSE_VERSION)
        self.fits &= self.layout.coords.keys() <= stored.keys()
        if self.fits:
            self.sides = stored_sides
            if "u" in wanted and "u" in stored:
                wanted["u"] = stored["u"]  # which may have been made complex
        else:
            wanted = self.layout.arrays(self.sides)
        self.old_names = stored.keys() - {"status"}
        self.arrays = {name: Chunks(self.path / name, each) for name, each in wanted.items()}

    def refuse(self, reason: str) -> ValueError:
        """Return the error to raise for a store that cannot be used."""
        return ValueError(f"the store {self.path} {reason}. It is left untouched")

    def require_disk(self, points: int) -> None:
        """Refuse to go on if this many more points would not fit."""
        size = points * self.layout.bytes_per_point
        free = shutil.disk_usage(self.path.parent).free
        if size > free:
            raise TooLargeError(
                f"this sweep needs about {in_units(size)} on disk, and {in_units(free)} is free: "
                "use fewer points, or keep_profiles=False"
            )

    def _require_distinct_names(self, folder: Path) -> None:
        """Refuse names that differ only in case, on a disk that takes "STATUS" for "status"."""
        seen: dict[str, str] = {}
        for name in (*self.layout.coords, *self.layout.columns):
            other = seen.setdefault(name.casefold(), name)
            if other != name and (folder / "STATUS").exists():
                raise self.refuse(
                    f"is on a disk that ignores case, where the arrays {other} and {name} would "
                    "share a folder: rename one, or use another disk"
                )

    def _create(self) -> None:
        """Build the empty store beside its place, and move it in whole."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.require_disk(math.prod(self.layout.shape))
        draft = beside(self.path)
        try:
            draft.mkdir()
            with file_lock(draft / _LOCK):  # which shows that the file system has locks
                self._require_distinct_names(draft)
            wanted = self.layout.arrays(self.sides)
            self.arrays = {name: Chunks(draft / name, each) for name, each in wanted.items()}
            self._publish(draft)
            try:
                os.rename(draft, self.path)
            except OSError:
                if not (self.path / _LOCK).exists():
                    raise
                self.is_new = False  # another run has just made it
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _publish(self, folder: Path) -> None:
        """Write the metadata and the coordinates, apart from files that are already right."""
        for name, array in self.arrays.items():
            array.publish()
            if name in self.layout.coords:
                values = self.layout.coords[name]
                whole = (slice(0, len(values)),)
                data = array.encoded(values)
                if array.read(whole) != bytes(data):
                    array.write(whole, data)
        listed = {name: array.metadata for name, array in self.arrays.items()}
        root = {
            "attributes": {
                "format": FORMAT,
                "version": _DENSE_VERSION if self.layout.is_dense else _PERIODIC_VERSION,
                "study": json.dumps(self.layout.study),
            },
            "zarr_format": 3,
            "node_type": "group",
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": listed,
            },
        }
        if read_json(folder / "zarr.json") != root:
            replace_file(f"{folder}/zarr.json", json.dumps(root).encode(), durable=True)

    def _read_metadata(self) -> dict[str, Metadata]:
        """Set `version` and `study`, refuse another study, and return each array's metadata."""
        try:
            root = read_json(self.path / "zarr.json")
            attributes = root["attributes"]
            if attributes["format"] != FORMAT:
                raise ValueError("the group has another format")
            self.version = attributes["version"]
            if self.version in _VERSIONS:
                arrays = self._stored_arrays(root)
                self.study = self._stored_study(attributes["study"], arrays)
                difference = self.layout.difference(self.study)
        except _METADATA_DAMAGE as error:
            raise self.refuse(
                "is damaged, or is not a petvi_fast sweep: choose another path"
            ) from error
        if self.version not in _VERSIONS:
            raise self.refuse(f"has format version {self.version}: upgrade petvi_fast")
        if difference is not None:
            raise self.refuse(f"belongs to a different study: {difference}. Choose another path")
        return arrays

    def _stored_arrays(self, root: Metadata) -> dict[str, Metadata]:
        """Return each array's metadata: from its own file, or else from the root's copy."""
        listed = (root.get("consolidated_metadata") or {}).get("metadata", {})
        names = {*listed, *(file.parent.name for file in self.path.glob("*/zarr.json"))}
        if not all(map(str.isidentifier, names)):  # `begin` may delete folders of these names
            raise ValueError("an array's name is not an identifier")
        arrays = {name: read_json(self.path / name / "zarr.json") or listed[name] for name in names}
        Chunks(self.path, arrays["status"])  # which raises if the blocks' shape cannot be read
        return arrays

    def _stored_study(self, attribute: Any, arrays: dict[str, Metadata]) -> dict[str, Any]:
        """Return the stored `Layout.study`. Version 1 lacks the digests, so they are computed."""
        if self.version != 1:
            return dict(json.loads(attribute))
        digests = []
        for name in map(label, attribute["parameters"]):
            array = Chunks(self.path / name, arrays[name])
            whole = (slice(0, array.sides[0]),)
            digests.append(digest(array.decoded(whole, array.read(whole))))
        return dict(attribute, values=digests)

    def begin(self, dropped: Iterable[Block]) -> None:
        """Make these blocks pending, and bring the metadata up to date."""
        if self.is_new and self.fits:
            return
        if not self.fits:
            for part in (_SEALS, "status/c", *self.old_names):
                shutil.rmtree(self.path / part, ignore_errors=True)
        else:
            for block in dropped:
                self._clear(block)
        self._publish(self.path)
        shutil.rmtree(self.path / _REAL_RETIRED, ignore_errors=True)

    # Blocks.

    def _seal_file(self, block: Block) -> str:
        index = [part.start // side for part, side in zip(block, self.sides, strict=True)]
        return f"{self.path}/{_SEALS}/{'.'.join(map(str, index))}"

    def _read_seal(self, block: Block) -> Seal | None:
        try:
            return Seal.from_bytes(Path(self._seal_file(block)).read_bytes())
        except OSError:
            return None

    def _clear(self, block: Block) -> None:
        """Delete a block's chunks and its seal, which makes it pending."""
        for name in (*_DONE_MARKS, *self.layout.columns):
            self.arrays[name].remove(block)
        with suppress(FileNotFoundError):
            os.unlink(self._seal_file(block))

    def read(self, block: Block) -> Table | None:
        """Return a block's table, or None if it is missing or damaged.

        Version 1 has no seals. Its table has no identities, and the caller must check it.
        """
        if self.is_new or not self.fits:
            return None
        seal = None
        if self.version != 1:
            seal = self._read_seal(block)
            if seal is None:
                return None
        part = self.layout.recipe.table(shape_of(block), profiles=False)
        columns = part.labelled(self.layout.axes)
        for name in self.layout.columns:
            array = self.arrays[name]
            data = array.read(block)
            if seal and (data is None or checksum(data, array.dtype) != seal.checksums.get(name)):
                return None
            try:
                values = array.decoded(block, data)
            except CHUNK_DAMAGE:
                return None
            if name == "u":
                part.u = values.copy()
            else:
                columns[name][...] = values
        status = part.columns["status"]
        status.flat[:] = np.array([_STATUSES.get(text) for text in status.flat], object)
        if seal:
            part.identity = seal.identity.reshape(status.shape)
            part.maxiter, part.doubts = seal.maxiter, seal.doubts
        return part

    def holds(self, block: Block) -> bool:
        """Whether the block already takes up room on the disk."""
        return not self.is_new and os.path.exists(self.arrays["status"].file(block))

    def _write_columns(self, block: Block, part: Table, u_bytes: Any) -> None:
        """Write a block's seal, and each chunk but u's. That is in place, and has these bytes."""
        columns = part.labelled(self.layout.axes)
        chunks = {name: self.arrays[name].encoded(values) for name, values in columns.items()}
        sealed = chunks if u_bytes is None else chunks | {"u": u_bytes}
        checksums = {name: checksum(data, self.arrays[name].dtype) for name, data in sealed.items()}
        assert part.identity is not None
        seal = Seal(checksums, part.maxiter, part.doubts, part.identity)
        for name, data in chunks.items():
            if name not in _DONE_MARKS:
                self.arrays[name].write(block, data)
        replace_file(self._seal_file(block), seal.to_bytes())
        for name in _DONE_MARKS:
            self.arrays[name].write(block, chunks[name])

    def upgrade(self, block: Block, part: Table) -> None:
        """Bring a block of version 1 to this version. Its profiles stay as they are."""
        u_bytes = self.arrays["u"].read(block) if "u" in self.arrays else None
        self._write_columns(block, part, u_bytes)

    def write(self, block: Block, part: Table) -> None:
        """Store a solved block. It stays pending unless all of this succeeds."""
        try:
            if not self.is_new:
                self._clear(block)
            u_bytes = None
            if part.u is not None:
                if part.u.dtype.kind == "c" and self.arrays["u"].dtype.kind != "c":
                    self._make_complex()
                u_bytes = self.arrays["u"].encoded(part.u)
                self.arrays["u"].write(block, u_bytes)
            self._write_columns(block, part, u_bytes)
        except BaseException as error:  # also Ctrl-C
            with suppress(OSError):
                self._clear(block)
            error.add_note(f"The store {self.path} keeps what was done: the same call resumes it")
            raise

    def _make_complex(self) -> None:
        """Replace u by a complex copy, for the first complex wave of a family that began real."""
        real = self.arrays["u"]
        draft = self.path / _COMPLEX_DRAFT
        shutil.rmtree(draft, ignore_errors=True)
        shape, dims = real.metadata["shape"], real.metadata["dimension_names"]
        copy = Chunks(draft, array_metadata(np.array(np.nan + 0j), shape, real.sides, dims))
        for block in blocks(self.layout.shape, self.sides):
            data = real.read(block)
            if data and len(data) % real.dtype.itemsize == 0:  # a truncated chunk is left out
                values = np.frombuffer(data, real.dtype).astype(copy.dtype)
                copy.write(block, values.view(np.uint8))
        copy.publish()
        draft.rename(self.path / _COMPLEX_READY)
        self._swap_in_complex()
        self.arrays["u"] = Chunks(real.folder, copy.metadata)
        self._publish(self.path)
        shutil.rmtree(self.path / _REAL_RETIRED)

    def _swap_in_complex(self) -> None:
        """Put any finished complex copy in u's place. After a crash this can be called again."""
        if (self.path / _COMPLEX_READY).exists():
            if not (self.path / _REAL_RETIRED).exists():
                (self.path / "u").rename(self.path / _REAL_RETIRED)
            (self.path / _COMPLEX_READY).rename(self.path / "u")
