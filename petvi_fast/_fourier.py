"""Fourier multipliers on the compiled transforms."""

import math
from collections.abc import Mapping

import numpy as np

from . import _core
from ._arrays import Array
from ._machine import team
from ._symbols import Symbol


class Multiplier:
    """A matrix of symbols acting on fields with `components` parts; missing entries are zero."""

    def __init__(self, entries: Mapping[tuple[int, int], Symbol], components: int) -> None:
        self.entries, self.components = dict(entries), components
        self.shape = next(iter(entries.values())).shape
        self.separable = all(symbol.separable for symbol in entries.values())
        self.keeps_real = all(symbol.keeps_real for symbol in entries.values())
        self.diagonal = all(i == j for i, j in entries)

    @classmethod
    def of(cls, symbol: Symbol, components: int = 1) -> "Multiplier":
        """The same symbol on each component."""
        return cls({(i, i): symbol for i in range(components)}, components)

    def __call__(self, u: Array, threads: int | None = None) -> Array:
        out = np.empty(u.shape, u.dtype if self.keeps_real else complex)
        width = 1 if self.separable and out.dtype.kind == "f" else 2
        parts = np.ascontiguousarray(u).reshape(self.components, *self.shape)
        mesh = unfolded_mesh(self.shape, width, threads)
        spectra = [mesh.forward(part) for part in parts]
        for row, target in enumerate(out.reshape(parts.shape)):
            if self.diagonal:
                total = spectra[row]
                total *= self.entries[row, row].packed(mesh, width)
            else:
                total = np.zeros_like(spectra[0])
                for (i, j), symbol in self.entries.items():
                    if i == row:
                        total += symbol.packed(mesh, width) * spectra[j]
            mesh.backward(total, target)
        _core.release(mesh)
        return out


def unfolded_mesh(shape: tuple[int, ...], width: int, threads: int | None) -> _core.Mesh:
    """A mesh that assumes no symmetry. Hand it back with `_core.release`."""
    count = team(math.prod(shape), threads) if len(shape) > 1 else 1
    return _core.acquire(_core.Mesh, shape, (False,) * len(shape), width, count)


def spectral_tail(u: Array, shape: tuple[int, ...], threads: int | None) -> float:
    """The largest coefficient near the highest wavenumbers, over the largest of all."""
    parts = u.reshape(-1, *shape)
    sizes = [float(abs(part).max()) for part in parts]
    mesh = unfolded_mesh(shape, 2 if u.dtype.kind == "c" else 1, threads)
    # A component that is only rounding error has a flat spectrum, which means nothing.
    tails = [
        max(mesh.tails_of(mesh.forward(part)))
        for part, size in zip(parts, sizes, strict=True)
        if size > 1e-7 * max(sizes)
    ]
    _core.release(mesh)
    return max(tails, default=0.0)
