"""An equation's continuous symmetries, and the directions in which they move a wave."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._basis import Basis
from .._support.arrays import Array, Map, norm
from .krylov import flat


class Maps(Protocol):
    """What an analysis needs of an equation."""

    @property
    def linear(self) -> Map: ...
    @property
    def nonlinear(self) -> Map: ...
    def inverse(self, f: Array, /) -> Array: ...
    def derivative(self, u: Array, /) -> Map: ...


class Symmetry(NamedTuple):
    """`move` gives a wave's direction, which is odd along the `axes` of a mask.

    A rotation of space is not `is_exact`: a grid cannot show it, so it is tested on each wave.
    """

    name: str
    move: Map
    axes: int = 0
    is_exact: bool = True


def _translation(basis: Basis, axis: int, u: Array) -> Array:
    return basis.derivative(u, axis) * basis.length[axis]


def _rotation(basis: Basis, a: int, b: int, u: Array) -> Array:
    """About the wave's own centre, so that it owes nothing to a translation."""
    weights = abs(u) ** 2 + 1e-300
    x, y = (basis.x[i] - (basis.x[i] * weights).sum() / weights.sum() for i in (a, b))
    return np.asarray(x * basis.derivative(u, b) - y * basis.derivative(u, a))


def _mixed(matrix: Array, u: Array) -> Array:
    return np.asarray(matrix @ u.reshape(len(matrix), -1)).reshape(u.shape)


def _mixings(components: int, is_complex: bool) -> dict[str, Array]:
    """The matrices that generate changes of phase, and rotations among the components."""
    unit, found = np.eye(components), {}
    if is_complex:
        found["phase"] = 1j * unit
    if is_complex and components > 1:
        found["phase of the harmonics"] = 1j * np.diag(np.arange(1.0, components + 1))
        found |= {f"phase of component {i}": 1j * np.diag(row) for i, row in enumerate(unit)}
    for i, j in itertools.combinations(range(components), 2):
        pair = np.outer(unit[i], unit[j])
        found[f"rotation of components {i} and {j}"] = pair - pair.T
        if is_complex:
            found[f"complex rotation of components {i} and {j}"] = 1j * (pair + pair.T)
            found[f"phase of component {i} against {j}"] = 1j * np.diag(unit[i] - unit[j])
    return found


def symmetries(equation: Maps, basis: Basis, u: Array) -> list[Symmetry]:
    """Those that commute with L and N near u."""
    # A decaying u would hide what the equation does far from it.
    ripple = np.cos(0.37 * np.arange(u.size)).reshape(u.shape)
    probe = u + 0.1 * (abs(u).max() or 1.0) * ripple * (
        1 + 0.5j * ripple if u.dtype == complex else 1
    )
    values = [(function, function(probe)) for function in (equation.linear, equation.nonlinear)]

    def commutes(action: Map) -> bool:
        return all(norm(f(action(probe)) - action(v)) <= 1e-11 * norm(v) for f, v in values)

    found = []
    for axis in range(len(basis.axes)):
        if commutes(partial(np.roll, shift=1, axis=axis - basis.ndim)):
            move = partial(_translation, basis, axis)
            found.append(Symmetry(f"translation along axis {axis}", move, 1 << axis))
    components = u.size // basis.size
    for name, matrix in _mixings(components, u.dtype.kind == "c").items():
        angles, vectors = np.linalg.eigh(1j * matrix)
        turn = vectors * np.exp(0.7j * angles) @ vectors.conj().T
        if commutes(partial(_mixed, turn if u.dtype.kind == "c" else turn.real)):
            found.append(Symmetry(name, partial(_mixed, matrix)))
    for a, b in itertools.combinations(range(len(basis.axes)), 2):
        name = f"rotation in the plane of axes {a} and {b}"
        found.append(Symmetry(name, partial(_rotation, basis, a, b), 1 << a | 1 << b, False))
    return found


def directions(found: Iterable[Symmetry], u: Array) -> dict[str, Array]:
    """Of those that move u, as unit real vectors."""
    moves = {symmetry.name: symmetry.move(u) for symmetry in found}
    return {name: flat(v) / norm(v) for name, v in moves.items() if norm(v) > 1e-7 * norm(u)}
