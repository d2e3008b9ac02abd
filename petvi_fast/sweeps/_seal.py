"""A stored block's seal: its chunks' checksums, and a record of how its points were solved."""

import json
import zlib
from typing import Any, NamedTuple, Self

import numpy as np

from .._refinement import DomainWarning, ResolutionWarning, StartWarning
from .._support.arrays import Array

_WARNINGS = {kind.__name__: kind for kind in (DomainWarning, ResolutionWarning, StartWarning)}
#: A seal begins with the CRC-32 of the rest, in so many hexadecimal digits.
_CRC_DIGITS = 8


def checksum(data: Any, dtype: np.dtype[Any]) -> int:
    """Return the CRC-32 of a chunk's bytes.

    A complex chunk with real values has the checksum of those. A seal then stays valid when the
    store's u is made complex.
    """
    if dtype.kind == "c" and len(data) % dtype.itemsize == 0:
        values = np.frombuffer(data, dtype)
        if not values.imag.any():
            data = values.real.copy()
    return zlib.crc32(data)


def _header(body: bytes) -> bytes:
    return b"%0*x" % (_CRC_DIGITS, zlib.crc32(body))


class Seal(NamedTuple):
    """What a resume needs to know of a block, beyond its results.

    Attributes
    ----------
    checksums : dict
        The `checksum` of each array's chunk.
    maxiter : int
        The limit that its points were solved with.
    doubts : dict
        The text of each kind of warning that its waves drew.
    identity : array
        For each point, the number that identifies its equation.
    """

    checksums: dict[str, int]
    maxiter: int
    doubts: dict[type[Warning], str]
    identity: Array

    def to_bytes(self) -> bytes:
        """Return the seal's file, which docs/formats.md describes."""
        doubts = {kind.__name__: text for kind, text in self.doubts.items()}
        head = {"checksums": self.checksums, "maxiter": self.maxiter, "doubts": doubts}
        body = json.dumps(head).encode() + b"\n" + self.identity.astype("<f8").tobytes()
        return _header(body) + body

    @classmethod
    def from_bytes(cls, data: bytes) -> Self | None:
        """Return the seal in a file's bytes, or None if they are damaged."""
        header, body = data[:_CRC_DIGITS], data[_CRC_DIGITS:]
        if not body or header != _header(body):
            return None
        line, _, identity = body.partition(b"\n")
        head = json.loads(line)
        doubts: dict[type[Warning], str] = {
            _WARNINGS[name]: text for name, text in head["doubts"].items()
        }
        return cls(head["checksums"], head["maxiter"], doubts, np.frombuffer(identity, "<f8"))
