"""Any motion as a system of the first order: ``w_t = Λ(k) w + B(k) F(u)``.

The state w holds u, and the velocities of its components of the second order. Of n components, the
i-th has the place i in w, and its velocity has the place n + i. The force F is N less the
potential, so that ``R = S u - F`` for L's matrix of symbols S. If all orders are 1, then
``Λ = J S`` and ``B = -J``. If all are 2,

    Λ = [[0, 1], [J S, G]]    and    B = [[0], [-J]].
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._basis import half_of_the_modes
from .._expression import Entries, Statement
from .._model import Motion
from .._support.arrays import Array, real_if_possible
from ._phi import eigenvalue_bound

#: A matrix of values on the modes, by row and column. Missing entries are zero.
_Sparse = dict[tuple[int, int], Array]


class CoupledGroup(NamedTuple):
    """The `places` of the state that Λ couples, and the components of the force that drive them.

    `matrix` and `forcing` are their blocks of Λ and of B, with the row and the column first.
    """

    places: list[int]
    sources: list[int]
    matrix: Array
    forcing: Array


class StateMatrix:
    """Λ and B, in a frame whose generator has the symbol `rate`.

    Attributes
    ----------
    groups : list of CoupledGroup
        Along an axis on which every symbol is even, they hold only half of the modes.
    whole : tuple of arrays
        The index that restores the other modes.
    """

    def __init__(self, statement: Statement, motion: Motion, rate: Array | float = 0.0) -> None:
        n, basis = statement.components, statement.basis
        tables = statement.finite, motion.j_entries(statement), motion.g_entries(statement)
        even = 0 if np.ndim(rate) else even_axes(*tables, statement.masks)
        half, self.whole = half_of_the_modes(basis, even)
        S, J, G, free = (_nonzero_values(table, half) for table in (*tables, statement.masks))
        ones = np.ones([index.size for index in half])

        second_order = motion.with_velocities(n)
        driven = [n + i if i in second_order else i for i in range(n)]
        places = [*range(n), *(n + i for i in second_order)]
        matrix: _Sparse = {(place, place): -rate * ones for place in places}
        matrix |= {(i, n + i): ones for i in second_order}
        terms = [((driven[i], n + j), G[i, j]) for i, j in G if j in second_order]
        for (i, m), j in itertools.product(J, range(n)):
            if (m, j) in S:
                values = tables[1][i, m].times(statement.symbols[m, j], basis)
                terms.append(((driven[i], j), values[half]))
        for place, values in terms:
            matrix[place] = matrix.get(place, 0) + values
        forcing = {(driven[i], j): -values for (i, j), values in J.items()}
        is_paired = ~np.broadcast_to(motion.unpaired_modes(statement), basis.shape)[half]
        if statement.masks or not is_paired.all():  # nothing may move a mode that is held
            for table in (matrix, forcing):
                for row, column in table:
                    can_move = is_paired * free.get((row % n, row % n), not statement.masks)
                    table[row, column] = table[row, column] * can_move

        self.groups = []
        for group in _connected(places, [place for place in matrix if matrix[place].any()]):
            sources = sorted({j for row, j in forcing if row in group}) or [0]
            blocks = _dense(matrix, group, group, ones), _dense(forcing, group, sources, ones)
            self.groups.append(CoupledGroup(group, sources, *blocks))

    def fastest_rate(self) -> float:
        """Return a bound on how fast any linear wave turns, grows or decays."""
        return max(eigenvalue_bound(group.matrix) for group in self.groups)

    def eigenvalues(self) -> Array:
        """Return those of Λ at all the modes that are kept, in no order."""
        stacks = [np.moveaxis(group.matrix, (0, 1), (-2, -1)) for group in self.groups]
        found = [np.linalg.eigvals(stack) if stack.shape[-1] > 1 else stack for stack in stacks]
        return np.concatenate(found, axis=None)


def even_axes(*tables: Entries) -> int:
    """Return the mask of the axes along which every symbol of these matrices is even."""
    axes = -1
    for table in tables:
        for symbol in table.values():
            axes &= symbol.even
    return axes


def multiplied(entries: Entries, statement: Statement, f: Array) -> Array:
    """Return a matrix of symbols times a field of the statement's shape. A real f stays real."""
    parts = f.reshape(-1, *statement.basis.shape)
    rows = np.zeros(parts.shape, f.dtype)
    for (i, j), symbol in entries.items():
        term = symbol(parts[j])
        rows[i] += term if f.dtype.kind == "c" else term.real
    return rows.reshape(f.shape)


def time_derivatives(statement: Statement, motion: Motion, u: Array, velocity: Array) -> Array:
    """Return u_t for fields with time first, given the second-order components' velocities."""
    J, G = motion.j_entries(statement), motion.g_entries(statement)
    found = np.empty_like(u)
    for i, field in enumerate(u):
        R = statement.linear(field) - statement.nonlinear(field)
        found[i] = statement.free(
            multiplied(J, statement, R) + multiplied(G, statement, velocity[i])
        )
    second_order = motion.with_velocities(statement.components)
    found[:, second_order] = velocity[:, second_order]
    return found


def _nonzero_values(entries: Entries, modes: tuple[Array, ...]) -> _Sparse:
    return {place: s.full()[modes] for place, s in entries.items() if s.values.any()}


def _connected(places: Iterable[int], links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return the sets of places that the links join."""
    groups = [{place} for place in places]
    for link in links:
        apart = [group for group in groups if group.isdisjoint(link)]
        groups = [*apart, set().union(*(group for group in groups if group not in apart))]
    return sorted(map(sorted, groups))


def _dense(entries: _Sparse, rows: Sequence[int], columns: Sequence[int], like: Array) -> Array:
    zero = np.zeros_like(like)
    return real_if_possible(np.array([[entries.get((i, j), zero) for j in columns] for i in rows]))
