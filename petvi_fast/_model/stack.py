"""Many models of one structure, with their coefficients stacked as rows of arrays."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._basis import Symbol
from .._expression import Field, Graph, PowerTerm, Structure, is_general_exponent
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
        basis = self.like.basis
        return np.asarray(self.boxes.prod(1) ** (basis.dimension // basis.ndim) / basis.size)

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
    """A model whose equation is all data. Those of one `kind` can be stacked.

    `graph` is that of N, or None if N is a sum of powers. `guess` is the start, if it is to count.
    """

    model: Model
    graph: Graph | None
    guess: Array | None

    @property
    def structure(self) -> Structure | None:
        return self.graph.structure if self.graph else None

    @property
    def kind(self) -> Hashable:
        """All but the values: the kind of basis, the terms, and each array's shape and type."""
        model, graph, guess = self
        statement = model.statement
        parts: list[object] = [model.shape, model.periodic, len(model.powers), *statement.symbols]
        if model.basis.is_dense:
            parts.append(model.basis.kind)
        arrays: list[object] = [statement.potential, guess]
        for symbol in statement.symbols.values():
            arrays.append(symbol.values)
        if graph:
            parts.append(graph.structure)
            arrays += [field.values for field in graph.fields]
            arrays += [symbol.values for symbol in graph.symbols]
        else:
            for term in statement.terms.powers:
                parts.append(term.modulus)
                arrays += term.coefficient, term.symbol and term.symbol.values
        for array in arrays:
            parts.append(
                (array.shape, array.dtype) if isinstance(array, np.ndarray) else type(array)
            )
        return tuple(parts)


def coefficients_of(model: Model, is_complex: bool, with_guess: bool) -> Coefficients | None:
    """None if N calls Python, and so is not all data."""
    statement, graph = model.statement, None
    if statement.terms.functions:
        graph = statement.graph(is_complex or statement.is_complex).without_potential()
        if graph.functions:
            return None
    return Coefficients(model, graph, model.start if with_guess else None)


def _rows(each: Sequence[Any]) -> Array:
    """One row if all are the same."""
    first = each[0]
    if all(other is first for other in each):
        return np.asarray(first)[None]
    rows = np.array(each)
    return rows[:1] if np.array_equal(rows[0], rows[-1]) and (rows == rows[0]).all() else rows


def _values(lists: Iterable[Iterable[Symbol | Field]]) -> list[Array]:
    """From each model's symbols or fields, the rows of each one's values."""
    return [_rows([own.values for own in column]) for column in zip(*lists, strict=True)]


def _if_present(each: list[Array | None]) -> list[Array]:
    return [] if each[0] is None else [_rows(each)]


def _of_graphs(graphs: list[Graph]) -> dict[str, Any]:
    """A stack's entries for an N that was traced."""
    return {
        "degrees": np.empty((1, 0)),
        "numbers": _rows([graph.numbers for graph in graphs]),
        "fields": _values(graph.fields for graph in graphs),
        "multipliers": _values(graph.symbols for graph in graphs),
    }


def _of_powers(sums: list[list[PowerTerm]]) -> dict[str, Any]:
    """A stack's entries for a sum of powers."""
    degrees, numbers, own_fields, multipliers = [], [], [], []
    for terms in zip(*sums, strict=True):
        degrees.append(_rows([term.degree for term in terms]))
        coefficients = _rows([term.coefficient for term in terms])
        is_field = coefficients.ndim > 1
        numbers.append(np.zeros(1) if is_field else coefficients)
        if is_field:
            own_fields.append(coefficients)
        if terms[0].symbol:
            multipliers.append(_rows([term.symbol and term.symbol.values for term in terms]))
    return {
        "degrees": np.stack(np.broadcast_arrays(*degrees), 1),
        "numbers": np.stack(np.broadcast_arrays(*numbers), 1),
        "fields": own_fields,
        "multipliers": multipliers,
    }


def stacked(each: Sequence[Coefficients]) -> ModelStack:
    """The stack of coefficients of one kind."""
    models = [own.model for own in each]
    if graphs := [own.graph for own in each if own.graph]:
        nonlinearity = _of_graphs(graphs)
    else:
        nonlinearity = _of_powers([model.statement.terms.powers for model in models])
    return ModelStack(
        like=models[0],
        count=len(models),
        structure=each[0].structure,
        boxes=_rows([model.basis.length for model in models]),
        powers=_rows([model.powers for model in models]),
        symbols=_values(model.statement.symbols.values() for model in models),
        potential=_if_present([model.statement.potential for model in models]),
        guesses=_if_present([own.guess for own in each]),
        **nonlinearity,
    )
