"""One array of a Zarr 3 store, written and read a whole chunk at a time.

The zarr package is not used for this. Its writer takes milliseconds for a chunk of any size, and
each block of points has a dozen chunks.
"""

import json
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.machine import optional
from ._space import Block, shape_of

Metadata = dict[str, Any]
"""The contents of an array's zarr.json."""

#: What decoding a damaged chunk raises. A wrong size in its header gives one of the last three.
CHUNK_DAMAGE = (ValueError, RuntimeError, MemoryError, OverflowError, SystemError)

_TEXT_CODECS = [
    {"name": "vlen-utf8", "configuration": {}},
    {"name": "zstd", "configuration": {"level": 0, "checksum": False}},
]


def replace_file(path: str, data: Any, durable: bool = False) -> None:
    """Write a file so that a reader sees either the old one or the new one.

    The temporary name is fixed, so only one process may be writing. A `durable` file is forced to
    the disk.
    """
    draft = f"{path}.partial"
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
    try:
        file = os.open(draft, flags, 0o666)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        file = os.open(draft, flags, 0o666)
    try:
        rest = memoryview(data).cast("B")
        while rest:
            rest = rest[os.write(file, rest) :]
        if durable:
            os.fsync(file)
    except BaseException:
        os.unlink(draft)
        raise
    finally:
        os.close(file)
    os.replace(draft, path)


def read_json(path: Path) -> Any:
    """Return the contents of a JSON file, or None if it is missing or damaged."""
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None


def _json_value(value: Any) -> Any:
    """Write a fill value as Zarr does in JSON."""
    if isinstance(value, complex):
        return [_json_value(value.real), _json_value(value.imag)]
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    return value


def array_metadata(
    fill: Array, shape: Sequence[int], chunks: Sequence[int], dims: Sequence[str]
) -> Metadata:
    """Describe an array of `fill`'s type, in which a chunk that is not written reads as `fill`."""
    is_text = fill.dtype.kind in "OU"
    order = {"configuration": {"endian": "little"}} if fill.itemsize > 1 else {}
    return {
        "shape": list(shape),
        "data_type": "string" if is_text else fill.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": str(fill.item()) if is_text else _json_value(fill.item()),
        "codecs": _TEXT_CODECS if is_text else [{"name": "bytes", **order}],
        "attributes": {},
        "dimension_names": list(dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


class Chunks:
    """The files of one array. Each block of points is one chunk, with the shape `sides`."""

    def __init__(self, folder: Path, metadata: Metadata) -> None:
        self.folder, self.metadata = folder, metadata
        self.sides = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        kind = metadata["data_type"]
        self.dtype = np.dtype(object) if kind == "string" else np.dtype(kind).newbyteorder("<")
        fill = metadata["fill_value"]
        self.fill = complex(*map(float, fill)) if isinstance(fill, list) else fill
        codecs = optional("numcodecs", "io")
        self.text, self.zstd = codecs.VLenUTF8(), codecs.Zstd()

    def publish(self) -> None:
        """Write the array's metadata, unless the same is already there."""
        if read_json(self.folder / "zarr.json") != self.metadata:
            replace_file(f"{self.folder}/zarr.json", json.dumps(self.metadata).encode())

    def file(self, block: Block) -> str:
        """Return the path of a block's chunk, which spans any dimensions after the parameters'."""
        index = [part.start // side for part, side in zip(block, self.sides, strict=False)]
        index += [0] * (len(self.sides) - len(block))
        return f"{self.folder}/c/{'/'.join(map(str, index))}"

    def encoded(self, values: Array) -> Any:
        """Return the bytes of the chunk that holds a block's values."""
        if values.shape != self.sides:  # a chunk at the array's edge is padded to the full size
            whole = np.full(self.sides, self.fill, self.dtype)
            whole[tuple(map(slice, values.shape))] = values
            values = whole
        if self.dtype.kind == "O":
            return self.zstd.encode(self.text.encode(np.array([*map(str, values.flat)], object)))
        return np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)

    def write(self, block: Block, data: Any) -> None:
        """Write the bytes of a block's chunk."""
        replace_file(self.file(block), data)

    def remove(self, block: Block) -> None:
        """Delete a block's chunk, if it has one."""
        with suppress(FileNotFoundError):
            os.unlink(self.file(block))

    def read(self, block: Block) -> bytes | None:
        """Return the bytes of a block's chunk, or None if they cannot be read."""
        with suppress(OSError):
            return Path(self.file(block)).read_bytes()
        return None

    def decoded(self, block: Block, data: bytes | None) -> Array:
        """Return a block's values from its bytes. Damaged bytes may raise `CHUNK_DAMAGE`."""
        if data is None:
            whole = np.full(self.sides, self.fill, self.dtype)
        elif self.dtype.kind == "O":
            whole = self.text.decode(self.zstd.decode(data))
        else:
            whole = np.frombuffer(data, self.dtype)
        return whole.reshape(self.sides)[tuple(map(slice, shape_of(block)))]
