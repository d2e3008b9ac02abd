"""One array of a Zarr 3 store, written and read a whole chunk at a time.

Zarr's own writer takes milliseconds for a chunk of any size, and a block has a dozen.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.machine import optional
from ._space import Block

Metadata = dict[str, Any]

_TEXT_CODECS = [
    {"name": "vlen-utf8", "configuration": {}},
    {"name": "zstd", "configuration": {"level": 0, "checksum": False}},
]


def replace_file(path: str, data: Any, durable: bool = False) -> None:
    """A reader sees the old file or the new one. Only one process may be writing."""
    draft, flags = f"{path}.partial", os.O_WRONLY | os.O_CREAT | os.O_TRUNC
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
    """None if it is missing or damaged."""
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None


def described(
    fill: Array, shape: Sequence[int], chunks: Sequence[int], dims: Sequence[str]
) -> Metadata:
    """The metadata of an array of this value's type, which stands for what is not written."""
    is_text, value = fill.dtype.kind in "OU", fill.item()
    parts = [value.real, value.imag] if fill.dtype.kind == "c" else [value]
    parts = [str(part) if is_text else "NaN" if part != part else part for part in parts]
    order = {"configuration": {"endian": "little"}} if fill.itemsize > 1 else {}
    return {
        "shape": list(shape),
        "data_type": "string" if is_text else fill.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": parts if len(parts) > 1 else parts[0],
        "codecs": _TEXT_CODECS if is_text else [{"name": "bytes", **order}],
        "attributes": {},
        "dimension_names": list(dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


class Chunks:
    """The files of an array with such metadata as `described` gives. A block is one chunk."""

    def __init__(self, folder: Path, metadata: Metadata) -> None:
        self.folder, self.metadata, kind = folder, metadata, metadata["data_type"]
        self.sides = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        self.dtype = np.dtype(object) if kind == "string" else np.dtype(kind).newbyteorder("<")
        fill = metadata["fill_value"]
        self.fill = complex(*map(float, fill)) if isinstance(fill, list) else fill
        codecs = optional("numcodecs", "io")
        self.text, self.zstd = codecs.VLenUTF8(), codecs.Zstd()

    def publish(self) -> None:
        """Write the metadata, unless it is there."""
        if read_json(self.folder / "zarr.json") != self.metadata:
            replace_file(f"{self.folder}/zarr.json", json.dumps(self.metadata).encode())

    def file(self, block: Block) -> str:
        index = [part.start // side for part, side in zip(block, self.sides, strict=False)]
        index += [0] * (len(self.sides) - len(block))
        return f"{self.folder}/c/{'/'.join(map(str, index))}"

    def encoded(self, values: Array) -> Any:
        """A chunk's bytes."""
        if values.shape != self.sides:  # at the array's edge
            whole = np.full(self.sides, self.fill, self.dtype)
            whole[tuple(map(slice, values.shape))] = values
            values = whole
        if self.dtype.kind == "O":
            return self.zstd.encode(self.text.encode(np.array([*map(str, values.flat)], object)))
        return np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)

    def write(self, block: Block, data: Any) -> None:
        replace_file(self.file(block), data)

    def remove(self, block: Block) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self.file(block))

    def read(self, block: Block) -> bytes | None:
        with suppress(OSError):
            return Path(self.file(block)).read_bytes()
        return None

    def decoded(self, block: Block, data: bytes | None) -> Array:
        """A block's values, from its bytes if it has any. Damaged ones raise any kind of error."""
        if data is None:
            whole = np.full(self.sides, self.fill, self.dtype)
        elif self.dtype.kind == "O":
            whole = self.text.decode(self.zstd.decode(data))
        else:
            whole = np.frombuffer(data, self.dtype)
        return whole.reshape(self.sides)[tuple([slice(part.stop - part.start) for part in block])]
