"""Put an equation's rows in the form that shows its energy, if it has one.

The rows of ``R = Lu - N(u)`` come with any weights, and each belongs to the field whose time
derivative it has. So ``H = R'`` need not be symmetric even if the PDE is Hamiltonian. That two
harmonics' rows need the weights 1 and 2, or that those of Boussinesq's system must change places,
is found here as a constant matrix W for which WH is symmetric. The flow is then ``(J W⁻¹)(W R)``.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function, Symbol
from .._engine import Equation, flat, is_gradient
from .._expression import Statement, Terms
from .._model import Motion
from .._support.arrays import Array, Map, dot, norm
from ..nonlinearities import Nonlinearity
from ._first_order import FirstOrder, j_table, on_long_waves

#: WH is symmetric if it is so to this share of its size, and a weight below it is zero. A
#: derivative by differences is good to about 1e-10.
_SYMMETRIC = 1e-8
#: A field is real if its imaginary part is below this share of it, as a solver may leave it.
_REAL = 1e-7
#: H is taken this share of a probe away from u, where u's own symmetries hide nothing.
_ASIDE = 0.05
#: The probes have no wavenumber above this share of the highest. Their products then have no
#: aliasing, which would spoil the symmetry of an N with derivatives.
_UNALIASED = 0.25
#: Within that limit they hold at least this many of the box's longest waves, to be independent.
_LEAST_WAVES = 4.5
#: J is sampled at about so many wavenumbers to choose the weights. The choice is tested at all.
_SKEW_SAMPLES = 61


@dataclass(frozen=True)
class Weights:
    """How to restate an equation for its flow.

    Attributes
    ----------
    matrix : array
        W, which multiplies the rows.
    is_symmetric : bool
        Whether WH is.
    real_components : list of int
        Those that stay real, though they are stored in a complex array beside the others.
    """

    matrix: Array
    is_symmetric: bool
    real_components: list[int]

    def restated(self, equation: Equation) -> Equation:
        """Return the equation ``W R = 0``, whose N is blind to a real field's imaginary part."""
        statement, W = equation.statement, self.matrix
        if not self.real_components and (np.eye(len(W)) == W).all():
            return equation
        graph = equation.graph.without_potential()
        N = graph if graph.portable else statement.terms
        potential, in_n = statement.potential, None
        if potential is not None and _is_diagonal(W):
            potential = potential * np.diag(W).reshape(-1, *[1] * statement.basis.ndim)
            potential = potential.reshape(statement.shape)
        else:  # L's potential must be diagonal
            potential, in_n = None, potential
        weighted = Nonlinearity(partial(_weighted, N, in_n, W, self.real_components))
        terms = Terms(weighted, statement.basis, statement.shape)
        symbols = self.on_symbols(statement).symbols
        restated = replace(
            statement, terms=terms, symbols=symbols, potential=potential, potential_source=None
        )
        return Equation(restated, equation.is_complex)

    def on_symbols(self, statement: Statement) -> Statement:
        """Return the statement with the weights on L's symbols alone."""
        W, symbols = self.matrix, {}
        if (np.eye(len(W)) == W).all():
            return statement
        for i, j in np.ndindex(W.shape):
            column = [(W[i, n], s) for (n, m), s in statement.symbols.items() if m == j and W[i, n]]
            if column or i == j:
                symbols[i, j] = _combined(column, statement.basis)
        return replace(statement, symbols=symbols)


def _is_diagonal(matrix: Array) -> bool:
    return bool((matrix == np.diag(np.diag(matrix))).all())


def _combined(terms: list[tuple[complex, Symbol]], basis: Basis) -> Symbol:
    """Return a sum of multiples of symbols. It is infinite wherever one of them is."""

    def source(*k: Array) -> Array:
        sources: list[tuple[complex, Function]] = [(w, s.function()) for w, s in terms]
        return np.asarray(sum((w * np.asarray(f(*k)) for w, f in sources), 0.0))

    values = sum((w * symbol.full() for w, symbol in terms), np.zeros(basis.shape))
    values = np.where(np.isfinite(values), values, np.inf)
    return Symbol(values, basis, source if all(s.source for _, s in terms) else None)


def _weighted(N: Map, potential: Array | None, W: Array, real: list[int], u: Any) -> Any:
    """Return ``W (N(u) - potential u)``, in operations that can be traced."""
    if real:
        u = np.stack([row.real if i in real else row for i, row in enumerate(u)])
    value = N(u) if potential is None else N(u) - potential * u
    if len(W) == 1:
        return W.item() * value
    rows = [[w * value[j] for j, w in enumerate(row) if w] for row in W.tolist()]
    return np.stack([sum(row[1:], row[0]) for row in rows])


def weights_of(equation: Equation, u: Array, motion: Motion) -> Weights:
    """Find the weights near u. They are the identity, unless others show an energy.

    A typed PDE's are also scaled, so that its energy and charges do not depend on the weights that
    came in. On long waves J is then 1 or k, as it is under the named flows.
    """
    statement = equation.statement
    real = _real_components(equation, u, motion) if motion.is_typed else []
    W: Array = np.eye(statement.components)
    is_symmetric = not real and is_gradient(equation, u)
    if not is_symmetric and equation.basis.is_grid:
        found = _symmetriser(equation, u, real, motion)
        if found is not None and _is_of_use(found, statement, motion):
            W, is_symmetric = found, True
    if motion.is_typed:
        sizes, powers = on_long_waves(statement, motion, W)
        W = W * sizes[powers == powers.min()].max()
    W = np.where(abs(W - W.real.round()) < _SYMMETRIC * abs(W), W.real.round(), W)
    return Weights(W if W.imag.any() else W.real, is_symmetric, real)


def _is_of_use(W: Array, statement: Statement, motion: Motion) -> bool:
    """Whether weights keep the signs of the rows, or else show that the flow is Hamiltonian."""
    if _is_diagonal(W) and not W.imag.any() and (np.diag(W).real > 0).all():
        return True
    mixes_held_modes = bool(statement.masks) and not _is_diagonal(W)
    return not mixes_held_modes and FirstOrder(statement, motion, W).is_skew


def _real_components(equation: Equation, u: Array, motion: Motion) -> list[int]:
    """Return the components of a complex system that are real, and that the flow keeps real."""
    statement = equation.statement
    if statement.components == 1 or not equation.is_complex:
        return []
    real = {i for i, field in enumerate(u) if norm(field.imag) <= _REAL * norm(field)}
    tables = statement.symbols, motion.j_entries(statement), motion.g_entries(statement)
    entries = [entry for table in tables for entry in table.items()]
    while real:
        rows = sorted(real)
        probe = u + _ASIDE * next(_probes(equation, u, rows))
        value = equation.nonlinear(probe) - equation.linear(probe)
        lost = {i for i in real if norm(value[i].imag) > _REAL * norm(value[i])}
        lost |= {i for (i, j), s in entries if i in real and not (j in real and s.keeps_real)}
        if not lost:
            break
        real -= lost
    return sorted(real) if len(real) < statement.components else []


def _smoothed(field: Array, equation: Equation, bands: list[float]) -> Array:
    """Return a field without the wavenumbers beyond a band for each axis, or the unaliased ones."""
    basis, is_kept = equation.basis, np.array(True)
    for k, band in zip(basis.k, bands, strict=True):
        is_kept = is_kept & (abs(k) <= min(band, _UNALIASED * abs(k).max()))
    smooth = basis.apply(is_kept * 1.0, field)
    return np.ascontiguousarray(smooth if equation.is_complex else smooth.real)


def _probes(equation: Equation, u: Array, real: list[int]) -> Iterator[Array]:
    """Yield random fields that are as large and as smooth as u."""
    basis, rng = equation.basis, np.random.default_rng(0)
    bands = [
        max(
            basis.norm(basis.derivative(u, axis)) / (basis.norm(u) or 1.0),
            _LEAST_WAVES * 2 * np.pi / side,
        )
        for axis, side in enumerate(basis.length)
    ]
    while True:
        noise: Array = rng.normal(size=u.shape)
        if equation.is_complex:
            noise = noise + 1j * rng.normal(size=u.shape)
            noise[real] = noise[real].real
        probe = equation.statement.free(_smoothed(noise, equation, bands))
        yield probe * ((abs(u).max() or 1.0) / abs(probe).max())


def _skew_mixtures(weights: Array, statement: Statement, motion: Motion) -> Array:
    """Return orthonormal rows that mix these matrices into a W for which ``J / W`` is skew.

    Then ``W* J`` is skew too, which is linear in W. It fixes the ratio of a kinetic energy to a
    potential one, which H leaves free if no term couples them.
    """
    J = np.zeros((statement.basis.size, *weights.shape[1:]), complex)
    for (i, j), values in j_table(statement, motion).items():
        J[:, i, j] = np.broadcast_to(values, statement.basis.shape).ravel()
    products = weights.mT.conj()[:, None] @ J[:: 1 + len(J) // _SKEW_SAMPLES]
    conditions = flat(products + products.mT.conj()).reshape(len(weights), -1)
    mixtures, sizes, _ = np.linalg.svd(conditions, full_matrices=False)
    return np.asarray(mixtures.T[sizes < _SYMMETRIC * norm(products)])


def _symmetriser(equation: Equation, u: Array, real: list[int], motion: Motion) -> Array | None:
    """Return a regular W with ``<a, WHb> = <WHa, b>``, as near to the identity as may be."""
    size, probes = equation.statement.components, _probes(equation, u, real)
    at = _smoothed(u, equation, [np.inf] * equation.basis.ndim) + _ASIDE * next(probes)
    derivative = equation.derivative(at)
    # Each pair of probes gives one linear equation, and there are 2 size² real unknowns.
    fields = list(itertools.islice(probes, 2 * size + 3))
    images = [equation.linear(field) - derivative(field) for field in fields]
    a, Ha = (
        equation.basis.balanced(np.array(each)).reshape(len(fields), size, -1)
        for each in (fields, images)
    )
    scales = np.sqrt((abs(Ha) ** 2).sum((0, 2)))
    if not (np.isfinite(scales).all() and scales.all()):
        return None
    overlaps = np.einsum("aix,bjx->abij", a.conj(), Ha / scales[:, None], optimize=True) / norm(a)
    conditions = (overlaps - overlaps.swapaxes(0, 1)).reshape(-1, size * size)
    # A weight may be complex only between complex components, and none joins those to real ones.
    is_real = np.isin(np.arange(size), real) | (not equation.is_complex)
    is_free = np.concatenate([np.equal.outer(is_real, is_real), np.outer(~is_real, ~is_real)], None)
    _, sizes, rows = np.linalg.svd(np.hstack([conditions.real, -conditions.imag])[:, is_free])
    solutions = rows[sizes < _SYMMETRIC]

    identity = np.concatenate([np.diag(scales / scales.max()), np.zeros((size, size))], None)
    any_other = np.cos(np.arange(identity.size))

    def matrix(solution: Array) -> Array:
        parts = np.zeros(identity.size)
        parts[is_free] = np.where(abs(solution) < _SYMMETRIC, 0.0, solution)
        return np.reshape(parts[: size * size] + 1j * parts[size * size :], (size, size))

    skew = solutions
    if len(solutions) > 1 and not motion.is_second_order:
        matrices = np.array([matrix(solution) / scales for solution in solutions])
        skew = _skew_mixtures(matrices, equation.statement, motion) @ solutions
    for among, wanted in ((solutions, identity), (skew, any_other), (solutions, any_other)):
        W = matrix(among @ wanted[is_free] @ among)
        if np.linalg.svd(W, compute_uv=False)[-1] > _SYMMETRIC:
            W = W / scales
            # The sign is that of a positive energy. The rows may well have it already.
            keeps_rows = _is_diagonal(W) and not W.imag.any()
            sign = W.trace().real if keeps_rows else dot(a, np.ascontiguousarray(W @ Ha))
            return np.asarray(W / np.copysign(abs(W).max(1).min(), sign))
    return None
