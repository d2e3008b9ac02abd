"""Many models of one structure, with their coefficients stacked as rows of arrays."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._expression import Structure, is_general_exponent
from .._support.arrays import Array
from .model import Model


@dataclass(frozen=True)
class ModelStack:
    """The coefficients of `count` models, which differ from the one that they are `like` in those.

    Every array has a first dimension with a row for each model, or one row that serves them all.

    Attributes
    ----------
    structure : Structure or None
        That of N's graph, or None if N is a sum of powers.
    boxes, powers : array
        The basis's lengths; and the powers that are held fixed, if any are.
    degrees : array
        Those of a sum of powers.
    numbers, fields, multipliers
        N's. A sum of powers has a number for each term, which is 0 if its coefficient is a field.
    symbols : list of array
        L's, in the order of its entries. These and the multipliers are held as `Symbol.values`.
    potential, guesses : list of array
        Each holds one array, or none.
    """

    like: Model
    count: int
    structure: Structure | None
    boxes: Array
    powers: Array
    degrees: Array
    numbers: Array
    fields: list[Array]
    multipliers: list[Array]
    symbols: list[Array]
    potential: list[Array]
    guesses: list[Array]

    def __getitem__(self, rows: slice | Array) -> ModelStack:
        """The stack of some of the rows."""

        def picked(values: Array) -> Array:
            return values if len(values) == 1 else values[rows]

        changes: dict[str, Any] = {"count": np.arange(self.count)[rows].size}
        for field in fields(self):
            values = getattr(self, field.name)
            if isinstance(values, np.ndarray):
                changes[field.name] = picked(values)
            elif isinstance(values, list):
                changes[field.name] = list(map(picked, values))
        return replace(self, **changes)

    @property
    def arrays(self) -> list[Array]:
        """All of the equation's, apart from its box."""
        lists = self.fields + self.multipliers + self.symbols + self.potential
        return [self.powers, self.degrees, self.numbers, *lists]

    @property
    def mean_weights(self) -> Array:
        """`Basis.mean_weight` for each row."""
        return np.asarray(self.boxes.prod(1) / self.like.basis.size)

    def exponents(self, model: Model, is_complex: bool) -> Array:
        """Those in the graph of a sum of powers, which is taken as this model takes it."""
        signed = [term.is_signed(is_complex) for term in model.statement.terms.powers]
        return np.asarray(self.degrees - (signed if self.structure is None else 0))

    def graph_data(self, model: Model, is_complex: bool) -> tuple[list[Array], list[Array]]:
        """The rows of each number and each field in the graph of the model of the first row."""
        if self.structure is not None:
            return list(self.numbers.T), self.fields + self._by_component(self.potential)
        numbers = []
        terms, exponents = model.statement.terms.powers, self.exponents(model, is_complex)
        for term, coefficient, exponent in zip(terms, self.numbers.T, exponents.T, strict=True):
            if not isinstance(term.coefficient, np.ndarray):
                numbers.append(coefficient)
            if is_general_exponent(exponent[0]):
                numbers += [exponent] * model.components
        return numbers, self._by_component(self.fields + self.potential)

    def _by_component(self, arrays: list[Array]) -> list[Array]:
        """An array that the components share stays one, and any other becomes one for each."""
        ndim = self.like.basis.ndim
        return [part for a in arrays for part in ([a] if a.ndim == 1 + ndim else a.swapaxes(0, 1))]


class Coefficients(NamedTuple):
    """Those of one model, in the order of `ModelStack`. Models of one `kind` can be stacked."""

    model: Model
    structure: Structure | None
    numbers: tuple[Sequence[complex], ...]
    arrays: tuple[list[Array], ...]

    @property
    def kind(self) -> Hashable:
        model = self.model
        parts: list[object] = [self.structure, model.shape, model.periodic, len(model.powers)]
        parts += model.statement.symbols
        for term in model.statement.terms.powers:
            parts += term.modulus, type(term.coefficient), term.symbol is None
        for group in self.arrays:
            parts.append(len(group))
            for array in group:
                parts += array.shape, array.dtype
        return tuple(parts)


def coefficients_of(model: Model, is_complex: bool, with_guess: bool) -> Coefficients | None:
    """None if N calls Python, and so is not all data."""
    statement, structure = model.statement, None
    numbers: list[complex]
    degrees: list[float]
    if statement.terms.functions:
        graph = statement.graph(is_complex or statement.is_complex).without_potential()
        if graph.functions:
            return None
        structure, degrees, numbers = graph.structure, [], graph.numbers
        own_fields = [field.values for field in graph.fields]
        multipliers = [symbol.values for symbol in graph.symbols]
    else:
        degrees, numbers, own_fields, multipliers = [], [], [], []
        for term in statement.terms.powers:
            degrees.append(term.degree)
            if isinstance(term.coefficient, np.ndarray):
                numbers.append(0.0)
                own_fields.append(term.coefficient)
            else:
                numbers.append(term.coefficient)
            if term.symbol:
                multipliers.append(term.symbol.values)
    symbols = [symbol.values for symbol in statement.symbols.values()]
    potential = [] if statement.potential is None else [statement.potential]
    guess = model.start if with_guess else None
    arrays = own_fields, multipliers, symbols, potential, [] if guess is None else [guess]
    return Coefficients(
        model, structure, (model.basis.length, model.powers, degrees, numbers), arrays
    )


def _rows(each: Sequence[Any]) -> Array:
    """One row if all are the same."""
    first = each[0]
    if all(other is first for other in each):
        return np.asarray(first)[None]
    rows = np.array(each)
    return rows[:1] if np.array_equal(rows[0], rows[-1]) and (rows == rows[0]).all() else rows


def stacked(each: Sequence[Coefficients]) -> ModelStack:
    """The stack of coefficients of one kind."""
    numbers = [_rows(column) for column in zip(*[own.numbers for own in each], strict=True)]
    arrays = [
        [_rows(column) for column in zip(*group, strict=True)]
        for group in zip(*[own.arrays for own in each], strict=True)
    ]
    parts: list[Any] = [*numbers, *arrays]
    return ModelStack(each[0].model, len(each), each[0].structure, *parts)
