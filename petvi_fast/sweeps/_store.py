"""A sweep's Zarr store. docs/formats.md describes it.

Each block of points is one chunk of every array, and its `status` is written last. Zarr
replaces a chunk atomically, so after any crash a block is either whole or pending.
"""

import fcntl
import math
import os
import shutil
import threading
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._files import PathLike, beside
from .._machine import TooLargeError, in_units, optional
from ..solvers import Status
from ._identity import difference
from ._result import label
from ._space import BYTES_PER_POINT, Block, blocks
from ._table import Table

_FORMAT, _VERSION = "petvi_fast.sweep", 1
_LOCK = "status/writer.lock"  # inside an array, where Zarr does not look

# A POSIX lock dies with its process and does not pass to forked workers, but it cannot
# keep out another thread. This set does.
_writing: set[tuple[int, Path]] = set()
_registry = threading.Lock()


class Layout(NamedTuple):
    """What a store is made for. `blank` is a table of one point, and `sides` a block's shape."""

    study: Mapping[str, Any]
    axes: Mapping[str, Array]
    space: Mapping[str, Array]
    blank: Table
    sides: tuple[int, ...]


class Store:
    """A store that this run alone may write, from `open` until `close`."""

    def __init__(self, path: PathLike) -> None:
        self.zarr = optional("zarr", "io")
        if not isinstance(path, (str, os.PathLike)) or "://" in os.fspath(path):
            raise TypeError(f"store must be the path of a folder on this machine, not {path!r}")
        self.path = Path(os.path.realpath(Path(path).expanduser()))
        self.lock: int | None = None
        self.claimed = False
        self.arrays: dict[str, Any] = {}
        self.sides: tuple[int, ...] = ()

    def refuse(self, reason: str) -> ValueError:
        return ValueError(f"the store {self.path} {reason}. It is left untouched")

    def open(self, layout: Layout) -> None:
        """Make the store, or check that it is this study's."""
        axes, blank = layout.axes, layout.blank
        with _registry:
            if (os.getpid(), self.path) in _writing:
                raise self.refuse("is being written by another run")
            _writing.add((os.getpid(), self.path))
            self.claimed = True
        points = math.prod(map(len, axes.values()))
        each = BYTES_PER_POINT + (0 if blank.u is None else blank.u.nbytes)
        if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.require_disk(points * each)
            self._create(layout)
        self._check(layout.study, axes)
        self.lock = os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.lockf(self.lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self.refuse("is being written by another run") from None
        self._finish_widening()
        names = [*blank.columns, "success", *(["u"] if blank.u is not None else [])]
        self.arrays = {name: self._writable(name) for name in names}
        self.sides = self.arrays["status"].chunks

    def _writable(self, name: str) -> Any:
        # By default Zarr first compares each chunk with the fill value, which takes longer.
        return self.zarr.open_array(
            self.path / name, mode="r+", config={"write_empty_chunks": True}
        )

    def close(self) -> None:
        if self.lock is not None:
            os.close(self.lock)
        if self.claimed:
            _writing.discard((os.getpid(), self.path))

    def require_disk(self, size: int) -> None:
        """Refuse to go on if this many more bytes would not fit."""
        free = shutil.disk_usage(self.path.parent).free
        if size > free:
            raise TooLargeError(
                f"this sweep needs about {in_units(size)} on disk, and {in_units(free)} is free: "
                "use fewer points, or keep_profiles=False"
            )

    def _array(self, path: Path, like: Array, shape: Any, chunks: Any, dims: Any) -> Any:
        text = like.dtype.kind in "OU"
        fill = like.flat[0]
        return self.zarr.create_array(
            path,
            shape=shape,
            chunks=chunks,
            dtype=str if text else like.dtype,
            dimension_names=dims,
            fill_value=str(fill) if text else fill,
            compressors="auto" if text else None,
        )

    def _create(self, layout: Layout) -> None:
        """Build the empty store beside its place, and move it in whole."""
        study, axes, space, blank, sides = layout
        draft, coords = beside(self.path), {label(name): values for name, values in axes.items()}
        shape, dims = tuple(map(len, axes.values())), tuple(coords)
        columns = {**blank.columns, "success": blank.success}
        extra: dict[str, tuple[str, ...]] = {"box_length": ("box_axis",), "u": tuple(space)}
        if blank.u is not None:
            columns["u"], coords = blank.u, coords | dict(space)
        try:
            self.zarr.create_group(
                draft,
                zarr_format=3,
                attributes={"format": _FORMAT, "version": _VERSION, "study": study},
            )
            for name, values in coords.items():
                self._array(draft / name, values, values.shape, values.shape, (name,))[:] = values
            for name, column in columns.items():
                rest = column.shape[len(shape) :]
                self._array(
                    draft / name, column, shape + rest, sides + rest, dims + extra.get(name, ())
                )
            (draft / _LOCK).touch()
            self._consolidate(draft)
            try:
                os.rename(draft, self.path)
            except OSError:
                if not (self.path / _LOCK).exists():  # else another run has just made it
                    raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _consolidate(self, path: Path) -> None:
        with warnings.catch_warnings():  # it is not in the Zarr 3 standard, but xarray expects it
            warnings.simplefilter("ignore", UserWarning)
            self.zarr.consolidate_metadata(path)

    def _check(self, study: Mapping[str, Any], axes: Mapping[str, Array]) -> None:
        try:
            group = self.zarr.open_group(self.path, mode="r")
            attributes = dict(group.attrs)
            reason = None
            if attributes["format"] != _FORMAT:
                raise KeyError("format")
            if attributes["version"] == _VERSION:
                reason = difference(attributes["study"], study)
                for name, values in axes.items() if reason is None else ():
                    if group[label(name)][:].tolist() != values.tolist():
                        reason = f"its values of {name} differ"
        except Exception as error:  # a foreign folder can fail in any of Zarr's ways
            raise self.refuse(
                "is damaged, or is not a petvi_fast sweep: choose another path"
            ) from error
        if attributes["version"] != _VERSION:
            raise self.refuse(f"has format version {attributes['version']}: upgrade petvi_fast")
        if reason is not None:
            raise self.refuse(f"belongs to a different study: {reason}. Choose another path")

    def read(self, table: Table) -> None:
        """Fill a table with what is stored, the profiles apart."""
        try:
            names = self.arrays["status"][...]
            done = names != Status.PENDING.value
            for name, column in table.columns.items() if done.any() else ():
                if name != "status":
                    column[done] = self.arrays[name][...][done]
            for status in Status:
                table.columns["status"][names == status.value] = np.array(status, object)
        except (ValueError, RuntimeError, TypeError) as error:
            raise self.refuse(f"is damaged ({error})") from error

    def write(self, block: Block, part: Table) -> None:
        """Store a solved block."""
        columns = {**part.columns, "success": part.success}
        if part.u is not None:
            if part.u.dtype.kind == "c" and self.arrays["u"].dtype.kind != "c":
                self._widen()
            columns = {"u": part.u, **columns}
        columns["status"] = columns.pop("status")
        for name, column in columns.items():
            self.arrays[name][block] = column.astype(str) if column.dtype == object else column

    def _widen(self) -> None:
        """Make `u` complex, on meeting the first complex wave of a family that began real."""
        old, draft = self.arrays["u"], self.path / "status" / "complex.tmp"
        shutil.rmtree(draft, ignore_errors=True)
        new = self._array(
            draft, np.array([np.nan + 0j]), old.shape, old.chunks, old.metadata.dimension_names
        )
        for block in blocks(old.shape[: len(self.sides)], self.sides):
            new[block] = old[block]
        draft.rename(draft.with_suffix(".ready"))
        self._finish_widening()
        self.arrays["u"] = self._writable("u")

    def _finish_widening(self) -> None:
        """Swap in the complex copy. Each step can be taken again after a crash."""
        ready, old = self.path / "status" / "complex.ready", self.path / "status" / "real.old"
        if ready.exists():
            if not old.exists():
                (self.path / "u").rename(old)
            ready.rename(self.path / "u")
        if old.exists():
            self._consolidate(self.path)
            shutil.rmtree(old)
