"""Matrices of symbols: their algebra at each wavenumber, and their action on fields and vectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basis import Basis
from .._engine import flat
from .._expression import Entries
from .._support.arrays import Array

Table = dict[tuple[int, int], Array]
"""The values of a matrix of symbols, by row and column. Missing entries are zero.

An entry that is the same at every wavenumber has no dimensions, and acts without a transform.
"""


def table_of(entries: Entries) -> Table:
    """Return the values of these symbols."""
    table = {}
    for place, symbol in entries.items():
        first = symbol.values.flat[0]
        table[place] = np.array(first) if (symbol.values == first).all() else symbol.full()
    return table


def constant_table(matrix: Array) -> Table:
    """Return the table of a matrix of numbers."""
    return {(i, j): np.array(value) for (i, j), value in np.ndenumerate(matrix) if value}


def is_constant(table: Table) -> bool:
    """Whether no entry depends on the wavenumber."""
    return not any(values.ndim for values in table.values())


def at_zero(table: Table, size: int) -> Array:
    """Return the matrix at the first wavenumber, which on a periodic grid is 0 or the shift."""
    matrix = np.zeros((size, size), complex)
    for place, values in table.items():
        matrix[place] = values.flat[0]
    return matrix


def product(left: Table, right: Table) -> Table:
    """Return the product of two matrices at each wavenumber."""
    result: Table = {}
    for (i, inner), a in left.items():
        for (row, j), b in right.items():
            if row == inner:
                result[i, j] = np.asarray(result[i, j] + a * b if (i, j) in result else a * b)
    return result


def pseudoinverse(table: Table) -> Table:
    """Return the inverse at each wavenumber, or Moore and Penrose's where there is none."""
    result: Table = {}
    for block in _coupled_components(table):
        if len(block) == 1:
            values = table[block[0], block[0]]
            result[block[0], block[0]] = np.divide(
                1, values, np.zeros_like(values), where=values != 0
            )
            continue
        places = [(i, j) for i in block for j in block]
        entries = np.broadcast_arrays(*[table.get(place, np.array(0j)) for place in places])
        matrices = np.stack(entries, -1).reshape(-1, len(block), len(block))
        try:
            inverses = np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            is_regular = np.linalg.det(matrices) != 0
            inverses = np.empty_like(matrices)
            inverses[is_regular] = np.linalg.inv(matrices[is_regular])
            inverses[~is_regular] = np.linalg.pinv(matrices[~is_regular])
        for place, values in zip(places, inverses.reshape(-1, len(places)).T, strict=True):
            if values.any():
                result[place] = values.reshape(entries[0].shape)
    return result


def _coupled_components(table: Table) -> list[list[int]]:
    """Split the components into groups that no entry joins."""
    groups: list[set[int]] = []
    for place in table:
        joined = set(place).union(*[group for group in groups if group & set(place)])
        groups = [group for group in groups if not group & joined] + [joined]
    return [sorted(group) for group in groups]


def times(symbol: Array, field: Array, basis: Basis, threads: int = 1) -> Array:
    """Multiply a field's modes by a symbol's values, or by a number."""
    if not symbol.ndim:
        number = symbol.item()
        return np.asarray(field * (number if number.imag else number.real))
    return basis.apply(symbol, field, threads)


def applied(table: Table, fields: Array, basis: Basis, threads: int = 1) -> Array:
    """Multiply fields by a matrix of symbols. Their components are the axis before the space's."""
    axis = -1 - basis.ndim
    if fields.shape[axis] == len(table) == 1:
        return times(table[0, 0], fields, basis, threads)
    components = np.moveaxis(fields, axis, 0)
    terms = [(i, times(values, components[j], basis, threads)) for (i, j), values in table.items()]
    image = np.zeros(fields.shape, np.result_type(fields, *[term.dtype for _, term in terms]))
    for i, term in terms:
        np.moveaxis(image, axis, 0)[i] += term
    return image


@dataclass(frozen=True)
class Multiplier:
    """A matrix of symbols, as a map of vectors. Several vectors may be stacked as rows.

    A complex vector ``a + ib`` holds a pair of fields, as `_bloch.py` explains.

    Attributes
    ----------
    tables : sequence of Table
        The values at k + κ, and at k - κ if those differ.
    like : array
        A field with the shape and the type of those that the vectors hold.
    """

    tables: Sequence[Table]
    like: Array
    basis: Basis
    threads: int

    def _times(self, table: Table, values: Array) -> Array:
        """Apply a table to fields that have absorbed the weights of the points."""
        basis = self.basis
        if not basis.is_dense or is_constant(table):
            return applied(table, values, basis, self.threads)
        return basis.balanced(applied(table, basis.unbalanced(values), basis, self.threads))

    def __call__(self, w: Array) -> Array:
        basis = self.basis
        shape = *w.shape[:-1], self.like.size // basis.size, *basis.shape
        stays_real = w.dtype.kind == "f" and len(self.tables) == 1
        if self.like.dtype.kind == "f":
            image = self._times(self.tables[0], w.reshape(shape))
            return np.ascontiguousarray(image.real if stays_real else image).reshape(w.shape)
        a = np.ascontiguousarray(w.real).view(complex).reshape(shape)
        if stays_real:
            return flat(self._times(self.tables[0], a)).reshape(w.shape)
        b = np.ascontiguousarray(w.imag).view(complex).reshape(shape)
        if len(self.tables) == 1:
            a, b = (self._times(self.tables[0], field) for field in (a, b))
        else:
            plus = self._times(self.tables[0], a + 1j * b)
            minus = self._times(self.tables[1], a - 1j * b)
            a, b = (plus + minus) / 2, (plus - minus) / 2j
        return (flat(a) + 1j * flat(b)).reshape(w.shape)
