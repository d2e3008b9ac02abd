"""The linearised flow at a radial wave, as a pair of matrices for each angular order.

A perturbation of order l is ``a(r) cos(lθ) + b(r) sin(lθ)``, times the wave's own ``exp(imθ)``. In
more dimensions a spherical harmonic takes the cosine's place. As under a Floquet factor, the flow
is linear in ``ξ = a - ib``, whose imaginary unit is not the field's. Each field has one or two
*slots*, which are the mixtures of ξ's real and imaginary parts that have a definite order:

| field | slots | their orders |
|---|---|---|
| real | the real part | l |
| complex, if m or l is 0 | the two parts | l + |m| |
| any other | ``(real ± i imaginary) / √2`` | |m + l| and |m - l| |

A vector holds each slot's modes in turn. Symbols are diagonal on them, and the pointwise terms of N
are integrated on points that all orders share.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from .._basis import Basis, Harmonic, Symbol
from .._engine import field_of
from .._support.arrays import Array, real_if_possible, times_real
from ._linear_flow import LinearFlow
from ._local_slopes import LocalSlopes, as_real_matrix, values_on
from ._multipliers import Table, pseudoinverse

_CIRCULAR = np.array([[1, 1j], [1, -1j]]) / math.sqrt(2)
#: The criterion for short waves is tried at about so many radii, and so many wavenumbers.
_SAMPLES = 64
#: Up to so many more radii are evenly spaced, lest a thin wall far from the centre be missed.
_EVEN_RADII = 128
#: A short wave's growth is rounding error below this share of its rate, even at a double root.
_NO_GROWTH = 1e-7


class Slot(NamedTuple):
    """A mixture of one field's real and imaginary parts, and the angular order that it has."""

    field: int
    mixture: Array
    degree: int


class _Symbols(NamedTuple):
    """The symbols on the modes of one order. L's table has the velocities' energy too."""

    L: Table
    J: Table
    inverse: Table
    links: list[Array]


def _slots(field: int, is_real: bool, charge: int, order: int) -> list[Slot]:
    if charge and order:
        degrees = abs(charge + order), abs(charge - order)
        return [Slot(field, *each) for each in zip(_CIRCULAR, degrees, strict=True)]
    return [Slot(field, part, abs(charge) + order) for part in np.eye(2)[: 2 - is_real]]


def _between(row: Slot, matrix: Array, column: Slot) -> Array:
    """Return the entry, for two slots, of a matrix that acts on real and imaginary parts."""
    entry = np.einsum("a,ab...,b->...", row.mixture, matrix, column.mixture.conj())
    return real_if_possible(np.asarray(entry))


class AngularFlow:
    """The flow near a radial wave, on perturbations of every angular order.

    They have no wavenumber above the `highest`. Without the `slopes`, only the order 0 is known.

    Attributes
    ----------
    flow : LinearFlow
        That on radial perturbations.
    charge : int
    is_uniform : bool
        As in `LocalSlopes`.
    """

    def __init__(self, flow: LinearFlow, highest: float, slopes: LocalSlopes | None) -> None:
        self.flow, basis = flow, flow.equation.basis
        self.charge = basis.charge
        self._slopes = slopes
        self.is_uniform = bool(slopes and slopes.is_uniform)
        self._points = self._slopes.points if self._slopes else basis
        self._links = self._slopes.links if self._slopes else []
        assert self._points.ball
        self._ball = self._points.ball
        self._roots = np.sqrt(self._ball.weights)
        self._own = flow.equation.statement.components
        self.modes = cache(lambda degree: Harmonic.within(self._ball, degree, highest))
        self._symbols = cache(self._symbols_of)
        self._shapes: dict[int, Array] = {}

    def slots(self, order: int) -> list[Slot]:
        """Return the slots of the whole state, of which those of any velocities are the last."""
        is_real = [
            not self.flow.equation.is_complex or i in self.flow.real_fields
            for i in range(len(self.flow.state))
        ]
        return [s for i, real in enumerate(is_real) for s in _slots(i, real, self.charge, order)]

    def _link_slots(self, order: int) -> list[Slot]:
        links = enumerate(self._links, self._own)
        return [s for i, link in links for s in _slots(i, link.is_real, link.charge, order)]

    def wavenumbers(self, order: int) -> Array:
        """Return that of each entry of a vector."""
        return np.concatenate([self.modes(slot.degree).wavenumbers for slot in self.slots(order)])

    def _transform(self, degree: int) -> Array:
        """Return the modes of an order on the shared points, as orthonormal columns."""
        if degree not in self._shapes:
            if len(self._shapes) > 4 * (abs(self.charge) + 1):  # those are no longer in use
                del self._shapes[next(iter(self._shapes))]
            shapes = self.modes(degree).shapes(self._ball.points)
            self._shapes[degree] = self._roots[:, None] * shapes
        return self._shapes[degree]

    def _symbols_of(self, degree: int) -> _Symbols:
        basis, flow = Basis([self.modes(degree)]), self.flow
        statement = flow.equation.statement
        L = {place: values_on(symbol, basis) for place, symbol in statement.symbols.items()}
        symbols = {place: Symbol(values, basis) for place, values in L.items()}
        shape = (*statement.shape[:-1], basis.size)
        bare = replace(statement, basis=basis, shape=shape, symbols=symbols, potential=None)
        J = flow.first_order.on(bare).J
        L |= {(i, i): np.array(each) for i, each in enumerate(flow.first_order.kinetic, self._own)}
        links = [values_on(e.symbol, basis) if e.symbol else np.array(0.0) for e in self._links]
        return _Symbols(L, J, pseudoinverse(J), links)

    # The matrices.

    def pencil(self, order: int) -> tuple[Array, Array]:
        """Return H and J⁻¹. A mode that an infinite symbol holds has no finite entry in H."""
        slots = self.slots(order)
        H = self._on_modes(slots, "L")
        slope = self._slope_of_n(order) if self._slopes else self._radial_slope_of_n()
        H = H.astype(np.result_type(H, slope), copy=False)
        H[: len(slope), : len(slope)] -= slope
        return H, self._on_modes(slots, "inverse")

    def _on_modes(self, slots: list[Slot], name: str) -> Array:
        """Return the matrix of one of the tables of symbols."""
        starts = np.cumsum([0, *(self.modes(slot.degree).size for slot in slots)])
        entries = []
        for (i, row), (j, column) in _pairs(slots):
            values = getattr(self._symbols(row.degree), name).get((row.field, column.field))
            if values is not None and row.degree == column.degree:
                modes, is_held = np.arange(starts[i + 1] - starts[i]), np.isinf(values)
                entry = _between(row, as_real_matrix(np.where(is_held, 0, values)), column)
                entry = np.where(is_held & (i == j), np.inf, entry)
                entries.append(((starts[i] + modes, starts[j] + modes), entry))
        matrix = np.zeros((starts[-1],) * 2, np.result_type(*(entry for _, entry in entries)))
        for places, entry in entries:
            matrix[places] = entry
        return matrix

    def _coefficient(self, row: Slot, column: Slot) -> Array:
        assert self._slopes
        return _between(row, self._slopes.jacobian[row.field, :, column.field], column)

    def _slope_of_n(self, order: int) -> Array:
        """Return the matrix of ``N'(u) - potential``."""
        slots = [slot for slot in self.slots(order) if slot.field < self._own]
        results: list[tuple[Slot, Array]] = []  # of each link, on the points and for each mode

        def projected(row: Slot, shapes: Array) -> Array:
            """Return the overlaps of one output with some columns, for each mode of u."""

            def block(column: Slot, values: Array) -> Array:
                factor = self._coefficient(row, column)
                if not factor.any():
                    return np.zeros((shapes.shape[1], values.shape[1]))
                return np.asarray((shapes.T * factor) @ values)

            direct = np.hstack([block(slot, self._transform(slot.degree)) for slot in slots])
            return np.asarray(sum((block(*each) for each in results), direct))

        def modes_of(row: Slot) -> Array:
            return projected(row, self._transform(row.degree))

        for index, link in enumerate(self._links):
            own = _slots(self._own + index, link.is_real, link.charge, order)
            for row in own:
                if link.symbol:
                    symbol = as_real_matrix(self._symbols(row.degree).links[index])
                    terms = [(_between(row, symbol, s), s) for s in own if s.degree == row.degree]
                    if images := [each[:, None] * modes_of(s) for each, s in terms if each.any()]:
                        results.append((row, self._transform(row.degree) @ np.sum(images, 0)))
                elif not row.degree:  # the angles average any other order away
                    results.append(
                        (row, self._roots[:, None] * projected(row, self._roots[:, None]))
                    )
        return np.vstack([modes_of(row) for row in slots])

    def _radial_slope_of_n(self) -> Array:
        """Return that matrix for the order 0, by applying N'(u) to each mode."""
        equation, u = self.flow.equation, self.flow.u
        derivative, potential = equation.derivative(u), equation.statement.potential
        slots = [slot for slot in self.slots(0) if slot.field < self._own]
        columns = []
        for slot in slots:
            for shape in self._transform(slot.degree).T / self._roots:
                change: Array = np.zeros((self._own, len(shape)), u.dtype)
                change[slot.field] = 1j * shape if slot.mixture[1] else shape
                change = change.reshape(u.shape)
                image = derivative(change) - (0 if potential is None else potential * change)
                columns.append(self._vector(slots, image))
        return np.transpose(columns)

    # Between vectors and fields.

    def _vector(self, slots: list[Slot], a: Array) -> Array:
        """Return the vector of ``a cos(lθ)``, given a on the shared points."""
        rows = np.zeros((len(self.flow.state), self._ball.size), a.dtype)
        rows.flat[: a.size] = a
        parts = np.stack([rows.real, rows.imag], 1) * self._roots
        return np.concatenate(
            [times_real(s.mixture @ parts[s.field], self._transform(s.degree)) for s in slots]
        )

    def neutral(self, order: int, has_translations: bool) -> Array:
        """Return as rows the directions of this order in which the symmetries may move the wave.

        An N that is written with multipliers and powers of r, as |∇u|² is, may hide a translation.
        """
        flow, slots, found = self.flow, self.slots(order), []
        basis, u = flow.equation.basis, flow.u

        def vector(field: Array, factor: Array | float = 1.0) -> Array:
            return self._vector(slots, factor * basis.resample(field, self._points))

        if order == 0:
            found = [vector(field_of(row, flow.state, basis)) for row in flow.neutral]
        elif order == 1 and has_translations and (self.is_uniform or self._links):
            # 2 ∂u/∂x = Δ(xu) - x Δu, in which each term is of one order.
            r, curvature = self._ball.points, -basis.apply(basis.k[0] ** 2, u)
            curvature = curvature if flow.equation.is_complex else curvature.real
            found = [self.wavenumbers(1) ** 2 * vector(u, r) + vector(curvature, r)]
        return np.reshape([row for row in found if row.any()], (-1, len(self.wavenumbers(order))))

    def parts(self, order: int, vectors: Array, r: Array) -> Array:
        """Return ξ at some radii for a stack of vectors, by vector, component, part and radius."""
        xi, first = np.zeros((len(vectors), self._own, 2, len(r)), complex), 0
        for slot in self.slots(order):
            modes = self.modes(slot.degree)
            if slot.field < self._own:
                if np.array_equal(r, self._ball.points):
                    shapes = self._transform(slot.degree) / self._roots[:, None]
                else:
                    shapes = modes.shapes(r)
                values = times_real(vectors[:, first : first + modes.size], shapes.T)
                xi[:, slot.field] += slot.mixture.conj()[:, None] * values[:, None]
            first += modes.size
        return xi

    # The orders that can grow.

    def limits_of_growth(self) -> tuple[int, float] | None:
        """Return the order and the wavenumber above which nothing can grow, if there are such.

        At a radius r, a field of Bessel's order ν has no wavenumber below ν/r: by Hardy's
        inequality, ``-Δ >= ν²/r²``. So it cannot grow if waves that short are harmless at every r,
        with the coefficients frozen there. Under a Hamiltonian flow they are so if their energy is
        definite, and under any other if they do not grow.
        """
        r, k = self._ball.points, self.modes(0).wavenumbers
        radii, waves = _sample(len(r)), _sample(len(k))
        radii = np.union1d(radii, np.arange(0, len(r), 1 + len(r) // _EVEN_RADII))
        for values in self._symbols(0).L.values():  # a narrow band may grow round a symbol's dip
            slopes = np.diff(np.broadcast_to(values.real, k.shape))
            waves = np.union1d(waves, 1 + np.flatnonzero(slopes[:-1] * slopes[1:] < 0))
        is_harmful = self._harmful(radii, waves)
        if is_harmful[:, -1].any():
            return None
        # Each harmful sample stands for the radii and the wavenumbers up to the next one.
        harmless = k[waves[(is_harmful * np.arange(1, len(waves) + 1)).max(1)]]
        reach = (np.append(r[radii[1:]], self._ball.radius) * harmless).max()
        return abs(self.charge) + max(math.floor(reach - self._ball.order), 1), harmless.max()

    def _harmful(self, radii: Array, waves: Array) -> Array:
        """Return whether a wave of each wavenumber might grow at each radius."""
        symbols = self._symbols(0)
        slots, links = self.slots(0), self._link_slots(0)
        own = [slot for slot in slots if slot.field < self._own]

        def at_waves(table: Table, among: list[Slot]) -> Array:
            matrix = np.zeros((len(waves), len(among), len(among)))
            for (i, row), (j, column) in _pairs(among):
                if (values := table.get((row.field, column.field))) is not None:
                    values = np.broadcast_to(values, self.modes(0).size)[waves]
                    matrix[:, i, j] = _between(row, as_real_matrix(values), column)
            return matrix

        # The links' results are w = S (C_wu u + C_ww w), and N' is C_uu u + C_uw w.
        rows, n = own + links, len(own)
        C = np.array([[self._coefficient(a, b)[radii] for b in rows] for a in rows])
        C = np.moveaxis(C, -1, 0)[:, None]
        H = np.repeat(at_waves(symbols.L, slots)[None], len(radii), 0)
        H[..., :n, :n] -= C[..., :n, :n]
        if links:
            S = at_waves({(i, i): s for i, s in enumerate(symbols.links, self._own)}, links)
            results = np.linalg.solve(np.eye(len(links)) - S @ C[..., n:, n:], S @ C[..., n:, :n])
            H[..., :n, :n] -= C[..., :n, n:] @ results
        is_free = np.isfinite(H).all((-2, -1))
        H[~is_free] = np.eye(len(slots))

        if self.flow.is_hamiltonian:
            energies = np.linalg.eigvalsh(H)
            for sign in (1, -1):
                is_indefinite = (sign * energies <= 0).any(-1) & is_free
                if not is_indefinite[:, -1].any():
                    return np.asarray(is_indefinite)
        rates = np.linalg.eigvals(at_waves(symbols.J, slots) @ H)
        grows = rates.real > _NO_GROWTH * (self.flow.rate + abs(rates))
        return np.asarray(grows.any(-1) & is_free)


def _pairs(slots: list[Slot]) -> list[tuple[tuple[int, Slot], tuple[int, Slot]]]:
    return [(row, column) for row in enumerate(slots) for column in enumerate(slots)]


def _sample(size: int) -> Array:
    """Return indices from the first to the last, which are closer together at the start."""
    return np.unique(np.round(np.linspace(0, 1, _SAMPLES) ** 2 * (size - 1)).astype(int))
