"""What vouches for a stored block: its chunks' checksums, and how its points were solved."""

import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from .._refinement import DomainWarning, ResolutionWarning, StartWarning
from .._support.arrays import Array

_WARNINGS = {kind.__name__: kind for kind in (DomainWarning, ResolutionWarning, StartWarning)}


def checksum(data: Any, dtype: np.dtype[Any]) -> int:
    """Real values keep theirs when their array is made complex."""
    if dtype.kind == "c" and not len(data) % 16:
        values = np.frombuffer(data, dtype)
        data = data if values.imag.any() else values.real.copy()
    return zlib.crc32(data)


class Seal(NamedTuple):
    checksums: dict[str, int]
    maxiter: int
    doubts: dict[type[Warning], str]
    identity: Array

    def packed(self) -> bytes:
        doubts = {kind.__name__: text for kind, text in self.doubts.items()}
        head = {"checksums": self.checksums, "maxiter": self.maxiter, "doubts": doubts}
        body = json.dumps(head).encode() + b"\n" + self.identity.astype("<f8").tobytes()
        return b"%08x" % zlib.crc32(body) + body


def unpacked(data: bytes) -> Seal | None:
    """None if it is damaged."""
    if data[:8] != b"%08x" % zlib.crc32(data[8:]) or len(data) < 9:
        return None
    line, _, identity = data[8:].partition(b"\n")
    head = json.loads(line)
    doubts: dict[type[Warning], str] = {_WARNINGS[k]: text for k, text in head["doubts"].items()}
    return Seal(head["checksums"], head["maxiter"], doubts, np.frombuffer(identity, "<f8"))
