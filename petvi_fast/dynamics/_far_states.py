"""The linear waves on a background's constant states, at every wavenumber.

They bound the continuous spectrum of any wave on that background. Unlike those on the state zero,
they feel N, and may couple w to conj(w).
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._expression import Entries, FarEquation, Statement, far_equations, on_both_sides
from .._model import Motion
from .._support.arrays import Array, norm

#: A matrix errs by this share of its size, since the states were polished and N's slopes are
#: differences. A double root, such as a phase has at k = 0, then errs by the root of that.
_MATRIX_ERROR = 1e-11
#: Wavenumbers are sampled from this share of the least to this multiple of the grid's highest...
_LONGEST, _SHORTEST = 1e-3, 1e3
#: ...on so many evenly spaced points up to that highest, and so many in geometric progression.
_EVEN_SAMPLES, _GEOMETRIC_SAMPLES = (2048, 512, 128), (512, 256, 128)
#: They lie along each direction whose coordinates are whole numbers up to this.
_STEEPEST = 2
#: The fastest is then sought on a mesh of so many points a side, which is halved so many times.
_MESH, _HALVINGS = 5, 24
#: So many of the box's longest waves along each axis are listed. Only those are slow.
_LISTED = 33
#: A coefficient has a limit if it varies by less than this share over this last part of the grid.
_LEVEL, _LAST_POINTS = 1e-3, 1 / 32
#: N is pointwise if a change of u at one point changes it elsewhere by less than this share.
_POINTWISE = 1e-10


class FastestWave(NamedTuple):
    """The fastest linear wave on one of a background's states.

    Attributes
    ----------
    rate : float
        It is 0 if none grows.
    state : int
        The index of the state that it is on.
    wavenumber : float
        Its |k|. That is infinite if ever shorter waves grow faster, and `rate` is then that at the
        grid's highest.
    """

    rate: float
    state: int = 0
    wavenumber: float = 0.0


class _StateFlow:
    """The flow near one state. It acts on w, and on conj(w) for each field that is complex."""

    def __init__(self, end: FarEquation, state: Array, motion: Motion, real: Sequence[int]) -> None:
        self._end, self._state = end, state
        statement, count = end.statement, len(state)
        self._J, self._G = motion.j_entries(statement), motion.g_entries(statement)
        self._is_complex = state.dtype.kind == "c"
        owners = [*range(count), *(i for i in range(count) if self._is_complex and i not in real)]
        self._rows = [i + count * (place >= count) for place, i in enumerate(owners)]
        # A real field is its own conjugate, so its two columns add up.
        self._columns = np.eye(count * (1 + self._is_complex))[:, self._rows]
        self._columns[[count + i for i in real], list(real)] = 1.0
        second_order = motion.with_velocities(count)
        self._velocities = [place for place, i in enumerate(owners) if i in second_order]

    def _matrices(self, entries: Entries, k: Sequence[Array]) -> Array:
        count = len(self._state)
        found = np.zeros((len(k[0]), *[len(self._columns)] * 2), complex)
        for (i, j), symbol in entries.items():
            found[:, i, j], mirror = on_both_sides(symbol, k)
            if self._is_complex:
                found[:, count + i, count + j] = mirror
        return found

    @np.errstate(all="ignore")
    def eigenvalues(self, k: Array) -> Array:
        """Return a row for each column of wavenumbers. One that is held at zero has zeros."""
        forces = self._matrices(self._J, list(k)) @ self._end.hessian(self._state, *k)
        matrices, size = forces[:, self._rows] @ self._columns, len(self._rows)
        if moving := self._velocities:
            drag = (self._matrices(self._G, list(k))[:, self._rows] @ self._columns)[..., moving]
            matrices = np.concatenate([matrices, drag], -1)
            matrices = np.concatenate([matrices, matrices[:, moving]], -2)
            matrices[:, moving] = np.eye(size + len(moving))[size:]
        matrices[~np.isfinite(matrices).all((1, 2))] = 0.0
        return np.linalg.eigvals(matrices)

    def growths(self, k: Array, rate: float) -> Array:
        """Return the largest real part at each wavenumber, with 0 for one that is only an error."""
        values = self.eigenvalues(k)
        scale = rate + abs(values).max(1, keepdims=True)
        gaps = abs(values[:, :, None] - values[:, None]) + np.diag([np.inf] * values.shape[1])
        gaps = np.clip(gaps.min(1), math.sqrt(_MATRIX_ERROR) * scale, scale)
        is_error = abs(values.real) < _MATRIX_ERROR * scale**2 / gaps
        return np.asarray(np.where(is_error, 0.0, values.real).max(1))


def _is_known(end: FarEquation, state: Array, motion: Motion) -> bool:
    """Whether the equation far away has constant coefficients, and symbols for every k."""
    statement, basis = end.statement, end.statement.basis
    graph = end.graph or statement.graph(state.dtype.kind == "c")
    symbols = *statement.symbols.values(), *motion.j_entries(statement).values(), *graph.symbols
    if not all(symbol.source for symbol in symbols):
        return False
    count = math.ceil(_LAST_POINTS * basis.shape[0]) + 1
    for field in (*graph.fields, *statement.potentials):
        line = field.values.reshape(len(field.values), -1)[:, end.end]
        last = line[-count:] if end.end else line[:count]
        if abs(last - last[0]).max() > _LEVEL * abs(field.values).max():
            return False
    if end.graph:
        return True
    level = np.repeat(state, basis.size).reshape(len(state), -1)
    nudged = level + np.outer(abs(state).max() / 16 + 0 * state, np.arange(basis.size) == 0)
    before, after = (statement.terms(u.reshape(statement.shape)) for u in (level, nudged))
    change = (after - before).reshape(len(state), -1)
    return norm(change[:, 1:]) <= _POINTWISE * norm(change)


def _samples(basis: Basis, highest: float, most: float) -> tuple[Array, Array]:
    """Return the sizes of the sampled wavenumbers, and their directions as columns.

    The waves at -k are the conjugates of those at k, so half of the directions serve.
    """
    ndim, least = basis.ndim, 2 * math.pi / max(basis.length)
    geometric = np.geomspace(_LONGEST * least, most, _GEOMETRIC_SAMPLES[ndim - 1])
    sizes = np.union1d(np.linspace(0, highest, _EVEN_SAMPLES[ndim - 1]), geometric)
    steps = itertools.product(range(-_STEEPEST, _STEEPEST + 1), repeat=ndim)
    directions = np.array([d for d in steps if d > (0,) * ndim and math.gcd(*d) == 1]).T
    return sizes, directions / np.linalg.norm(directions, axis=0)


def _fastest(flow: _StateFlow, basis: Basis, rate: float, is_lattice: bool) -> tuple[float, float]:
    """Return the fastest growth on a state, and its wavenumber."""
    highest = math.hypot(*(abs(k).max() for k in basis.k))
    sizes, directions = _samples(basis, highest, highest if is_lattice else _SHORTEST * highest)
    k = directions[:, :, None] * sizes
    growths = flow.growths(k.reshape(len(k), -1), rate).reshape(k.shape[1:])
    line, place = divmod(int(growths.argmax()), len(sizes))
    if place == len(sizes) - 1 and growths.max() > 0 and not is_lattice:
        return float(growths[:, sizes <= highest].max().clip(0)) or float(growths.max()), math.inf
    if not growths.max():
        return 0.0, 0.0
    # A band that has only just begun to grow may lie between two samples.
    best, growth = k[:, line, place], growths.max()
    reach = np.diff(sizes)[min(place, len(sizes) - 2)] + (len(k) > 1) * sizes[place] / _STEEPEST
    mesh = np.array(list(itertools.product(np.linspace(-1, 1, _MESH), repeat=len(k)))).T
    for halvings in range(_HALVINGS):
        near = best[:, None] + reach * mesh / 2**halvings
        growths = flow.growths(near, rate)
        if growths.max() > growth + _MATRIX_ERROR * abs(growth):
            best, growth = near[:, growths.argmax()], growths.max()
    return max(float(growth), 0.0), norm(best)


def waves_on_states(
    statement: Statement,
    motion: Motion,
    is_complex: bool,
    real: Sequence[int],
    rate: float,
    is_lattice: bool,
) -> tuple[Array, FastestWave] | None:
    """Return the eigenvalues of the box's longest linear waves, and the fastest growth of any.

    `real` lists the components of a complex field that stay real, and `rate` is the scale of the
    eigenvalues. It is None if the equation does not show those waves.
    """
    background, plain, basis = statement.background, statement.plain, statement.basis
    assert background is not None
    assert plain is not None
    states = background.states + (0j if is_complex else 0.0)
    longest = [sorted(k.ravel(), key=abs)[:_LISTED] for k in basis.k]
    in_the_box = np.reshape(np.meshgrid(*longest), (basis.ndim, -1))
    values, fastest = [], FastestWave(0.0)
    for index, (end, state) in enumerate(zip(far_equations(plain, states), states, strict=True)):
        if not _is_known(end, state, motion):
            return None
        flow = _StateFlow(end, state, motion, real)
        values.append(flow.eigenvalues(in_the_box).ravel())
        growth, wavenumber = _fastest(flow, basis, rate, is_lattice)
        if growth > fastest.rate:
            fastest = FastestWave(growth, index, wavenumber)
    return np.concatenate(values), fastest
