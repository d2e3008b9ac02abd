"""A sweep's Zarr store. docs/formats.md describes it.

Each block of points is one chunk of every array, and counts only if these match its seal. So
whatever stops a run, and whatever then reaches the disk, a block is whole or is solved again.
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
from ._chunks import Chunks, Metadata, described, read_json, replace_file
from ._layout import Layout, digest
from ._lock import LockError, among_processes, among_threads
from ._seal import Seal, checksum, unpacked
from ._space import Block, blocks, label, shape_of
from ._table import Table

FORMAT, VERSION = "petvi_fast.sweep", 2

# These lie inside an array, where Zarr does not look.
_LOCK, _SEALS = "status/writer.lock", "status/seals"
_WIDER, _NARROWER = "status/complex.ready", "status/real.old"

_STATUSES = {status.value: status for status in Status}


def checked_path(path: PathLike) -> Path:
    optional("numcodecs", "io")
    if not isinstance(path, (str, os.PathLike)) or "://" in os.fspath(path):
        raise TypeError(f"store must be the path of a folder on this machine, not {path!r}")
    return Path(os.path.realpath(Path(path).expanduser()))


class Store:
    """A store that this run alone may write, until `stack` closes. Nothing changes before `begin`.

    Attributes
    ----------
    version : int
    study : dict
        As stored.
    sides : tuple
        Of a block.
    fits : bool
        Whether its arrays have the shapes that the study needs.
    """

    def __init__(
        self, path: Path, layout: Layout, sides: tuple[int, ...], stack: ExitStack
    ) -> None:
        self.path, self.layout, self.sides = path, layout, sides
        self.is_new = not path.exists() or (path.is_dir() and not any(path.iterdir()))
        try:
            stack.enter_context(among_threads(path))
            if self.is_new:
                self._create()
            self._read_metadata()
            stack.enter_context(among_processes(path / _LOCK))
        except LockError as error:
            raise self.refuse(str(error)) from None
        self._swap_in_complex()
        stored = self._read_metadata()  # again, since another run may have held the lock
        self._require_distinct(path)
        old_sides = Chunks(path, stored["status"]).sides
        wanted = layout.arrays(old_sides)
        self.fits = bool(self.study["grid"]) == bool(layout.study["grid"]) and all(
            stored[name]["shape"] == wanted[name]["shape"] for name in stored.keys() & wanted.keys()
        )
        self.sides = old_sides if self.fits else sides
        wanted = layout.arrays(self.sides)
        if self.fits and "u" in wanted and "u" in stored:
            wanted["u"] = stored["u"]
        self.old_names = stored.keys() - {"status"}
        self.arrays = {name: Chunks(path / name, each) for name, each in wanted.items()}

    def refuse(self, reason: str) -> ValueError:
        return ValueError(f"the store {self.path} {reason}. It is left untouched")

    def require_disk(self, points: int) -> None:
        """Refuse to go on if this many more points would not fit."""
        size, free = points * self.layout.bytes_per_point, shutil.disk_usage(self.path.parent).free
        if size > free:
            raise TooLargeError(
                f"this sweep needs about {in_units(size)} on disk, and {in_units(free)} is free: "
                "use fewer points, or keep_profiles=False"
            )

    def _require_distinct(self, folder: Path) -> None:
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
            with among_processes(draft / _LOCK):
                self._require_distinct(draft)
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
        """Write all the metadata and coordinates that are not as they should be."""
        for name, array in self.arrays.items():
            array.publish()
            if (values := self.layout.coords.get(name)) is not None:
                whole, data = (slice(0, len(values)),), array.encoded(values)
                if array.read(whole) != bytes(data):
                    array.write(whole, data)
        listed = {name: array.metadata for name, array in self.arrays.items()}
        root = {
            "attributes": {
                "format": FORMAT,
                "version": VERSION,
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
        """Check that it is this study's store, and return what it says of each array."""
        try:
            root = read_json(self.path / "zarr.json")
            self.version, reason = root["attributes"]["version"], None
            if root["attributes"]["format"] != FORMAT:
                raise KeyError("format")
            if self.version in (1, VERSION):
                listed = (root.get("consolidated_metadata") or {}).get("metadata", {})
                names = {*listed, *(file.parent.name for file in self.path.glob("*/zarr.json"))}
                if not all(map(str.isidentifier, names)):
                    raise KeyError("names")
                found = {n: read_json(self.path / n / "zarr.json") or listed[n] for n in names}
                self.study = self._study(root["attributes"]["study"], found)
                reason = self.layout.difference(self.study)
                Chunks(self.path, found["status"])
        except Exception as error:  # a foreign folder can fail in any way
            raise self.refuse(
                "is damaged, or is not a petvi_fast sweep: choose another path"
            ) from error
        if self.version not in (1, VERSION):
            raise self.refuse(f"has format version {self.version}: upgrade petvi_fast")
        if reason is not None:
            raise self.refuse(f"belongs to a different study: {reason}. Choose another path")
        return found

    def _study(self, attribute: Any, arrays: dict[str, Metadata]) -> dict[str, Any]:
        if self.version == VERSION:
            return dict(json.loads(attribute))
        axes = [Chunks(self.path / n, arrays[n]) for n in map(label, attribute["parameters"])]
        wholes = [(slice(0, axis.sides[0]),) for axis in axes]
        values = [a.decoded(at, a.read(at)) for a, at in zip(axes, wholes, strict=True)]
        return dict(attribute, values=list(map(digest, values)))

    def begin(self, dropped: Iterable[Block]) -> None:
        """Make these blocks pending, and bring the metadata up to date."""
        if not self.fits:
            for part in (_SEALS, "status/c", *self.old_names):
                shutil.rmtree(self.path / part, ignore_errors=True)
        for block in dropped if self.fits and not self.is_new else ():
            self._clear(block)
        if not self.is_new:
            self._publish(self.path)
        shutil.rmtree(self.path / _NARROWER, ignore_errors=True)

    # Blocks.

    def _seal_of(self, block: Block) -> str:
        index = [part.start // side for part, side in zip(block, self.sides, strict=True)]
        return f"{self.path}/{_SEALS}/{'.'.join(map(str, index))}"

    def _clear(self, block: Block) -> None:
        for name in ("success", "status", *self.layout.columns):
            self.arrays[name].remove(block)
        with suppress(FileNotFoundError):
            os.unlink(self._seal_of(block))

    def read(self, block: Block) -> Table | None:
        """None unless the block is whole. One of version 1 has no identities."""
        seal = None
        if self.is_new or not self.fits:
            return None
        if self.version == VERSION:
            with suppress(OSError):
                seal = unpacked(Path(self._seal_of(block)).read_bytes())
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
            except Exception:  # a damaged chunk of version 1 can fail in any of its codecs' ways
                return None
            if name == "u":
                part.u = values.copy()
            else:
                columns[name][...] = values
        status = part.columns["status"]
        status.flat[:] = np.array([*map(_STATUSES.get, status.flat)], object)
        if seal:
            part.identity = seal.identity.reshape(status.shape)
            part.maxiter, part.doubts = seal.maxiter, seal.doubts
        return part

    def holds(self, block: Block) -> bool:
        """Whether the block takes up room."""
        return not self.is_new and os.path.exists(self.arrays["status"].file(block))

    def _write(self, block: Block, part: Table, u: Any) -> None:
        """`u` is the bytes of a chunk that is in place. Readers look at the two written last."""
        columns = part.labelled(self.layout.axes)
        chunks = {name: self.arrays[name].encoded(values) for name, values in columns.items()}
        sealed = chunks | ({} if u is None else {"u": u})
        checksums = {name: checksum(data, self.arrays[name].dtype) for name, data in sealed.items()}
        last = {name: chunks.pop(name) for name in ("success", "status")}
        for name, data in chunks.items():
            self.arrays[name].write(block, data)
        assert part.identity is not None
        seal = Seal(checksums, part.maxiter, part.doubts, part.identity)
        replace_file(self._seal_of(block), seal.packed())
        for name, data in last.items():
            self.arrays[name].write(block, data)

    def seal(self, block: Block, part: Table) -> None:
        """Bring a block of version 1 to this version. Its profiles stay as they are."""
        self._write(block, part, self.arrays["u"].read(block) if "u" in self.arrays else None)

    def write(self, block: Block, part: Table) -> None:
        """Store a solved block. It is pending until that has succeeded."""
        try:
            if not self.is_new:
                self._clear(block)
            if part.u is not None and part.u.dtype.kind == "c" != self.arrays["u"].dtype.kind:
                self._make_complex()
            u = None if part.u is None else self.arrays["u"].encoded(part.u)
            if u is not None:
                self.arrays["u"].write(block, u)
            self._write(block, part, u)
        except BaseException as error:
            with suppress(OSError):
                self._clear(block)
            error.add_note(f"The store {self.path} keeps what was done: the same call resumes it")
            raise

    def _make_complex(self) -> None:
        """Copy `u`, on meeting the first complex wave of a family that began real."""
        old, draft = self.arrays["u"], self.path / "status/complex.tmp"
        shutil.rmtree(draft, ignore_errors=True)
        shape, dims = old.metadata["shape"], old.metadata["dimension_names"]
        new = Chunks(draft, described(np.array(np.nan + 0j), shape, old.sides, dims))
        for block in blocks(self.layout.shape, self.sides):
            if (data := old.read(block)) and not len(data) % 8:
                new.write(block, np.frombuffer(data, old.dtype).astype(new.dtype).view(np.uint8))
        new.publish()
        draft.rename(self.path / _WIDER)
        self._swap_in_complex()
        self.arrays["u"] = Chunks(old.folder, new.metadata)
        self._publish(self.path)
        shutil.rmtree(self.path / _NARROWER)

    def _swap_in_complex(self) -> None:
        """Each step can be taken again after a crash."""
        if (self.path / _WIDER).exists():
            if not (self.path / _NARROWER).exists():
                (self.path / "u").rename(self.path / _NARROWER)
            (self.path / _WIDER).rename(self.path / "u")
