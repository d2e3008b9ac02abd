"""A typed model at every point of a sweep at once, with arrays for its parameters.

The formulas are evaluated once, and NumPy broadcasts them over the points. That holds where the
equation has its usual form. The other points are marked, and get models of their own.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, cast

import numpy as np

from .._expression import PerPoint, Trace, UntraceableError, is_general_exponent, new_recorder
from .._model import Model, ModelStack, coefficients_of, stacked
from .._support.arrays import Array
from .binding import IMAGINARY, PROBES, potential_formula, typed_terms
from .formulas import Formula
from .parity import parity_of
from .phases import Charges
from .tree import ONE, Expr
from .typed_equation import TypedEquation, parameters_in

#: Where a symbol is 0/0 at k = 0, it is taken at this wavenumber. The caller compares that with
#: the limit that a model takes.
_NEARLY_ZERO = 1e-100
#: The kinds of node that take one value of each parameter at a time.
_NOT_BROADCAST = ("given", "green", "quotient", "at_origin")


class _IrregularError(Exception):
    """The equation cannot be evaluated at many points at once."""


class _Broadcast:
    """Formulas over the product of some axes of parameters, as rows in C order."""

    def __init__(self, like: Model, axes: Mapping[str, Array]) -> None:
        self.like, self.basis, self.equation = like, like.basis, cast(TypedEquation, like.written)
        self.shape = tuple(map(len, axes.values()))
        self.count, self.swept = math.prod(self.shape), axes.keys() & like.parameters.keys()
        lines = [np.asarray(line, float) for line in axes.values()]
        spread: dict[str, Array] = dict(
            zip(axes, np.ix_(*lines, *[[0]] * self.basis.ndim), strict=False)
        )
        self.values = dict(like.parameters) | {n: spread[n].view(PerPoint) for n in self.swept}

    def varies(self, tree: Expr) -> bool:
        return not self.swept.isdisjoint(parameters_in([tree]))

    def varies_tied_frequencies(self) -> bool:
        """Whether fields that must turn in a fixed ratio are out of it at some of the points."""
        pde = self.equation.pde
        if not (pde and any(name.startswith("frequency_") for name in self.swept)):
            return False
        rates = self.table([Formula(rate, self.values)() for rate in pde.frame.rates])
        charges = Charges(pde.residuals, self.equation.typed_unknowns)
        return not all(map(charges.allows, np.unique(rates, axis=0).tolist()))

    def rows(self, values: Any, space: tuple[int, ...]) -> Array:
        whole = np.broadcast_to(np.asarray(values), self.shape + space)
        return np.ascontiguousarray(whole).reshape(self.count, *space)

    def column(self, values: Any) -> Array:
        """The rows of a number."""
        return self.rows(values, (1,) * self.basis.ndim).ravel()

    def table(self, columns: list[Any]) -> Array:
        """The rows of some numbers."""
        return np.array(list(map(self.column, columns))).reshape(-1, self.count).T

    def symbol(self, tree: Expr) -> Array:
        """The rows of a real, even symbol, on the wavenumbers that are not negative."""
        if any(parity_of(tree, axis) != 1 for axis in range(self.basis.ndim)):
            raise _IrregularError
        halves = [abs(axis.wavenumbers[: axis.mirror.kept(axis.size)]) for axis in self.basis.axes]
        formula, k = Formula(tree, self.values), self.basis.broadcasting(halves)
        values = formula(*k)
        if np.isnan(values).any():
            values = formula(*[np.maximum(line, _NEARLY_ZERO) for line in k])
        return self.rows(values, tuple(map(len, halves)))

    def keeps_its_sign(self, tree: Expr) -> Array:
        """The rows at which a symbol is positive at large k, so that the split negates no more."""
        found = Formula(tree, self.values)(*[k[0::2] for k in PROBES[: self.basis.ndim]])
        found = self.rows(found, (1,) * (self.basis.ndim - 1) + PROBES[0][0::2].shape)
        found = found.reshape(self.count, -1)
        largest = ((abs(found) > 0) & np.isfinite(found)).argmax(1)
        value = found[np.arange(self.count), largest]
        return np.asarray(value.real > IMAGINARY * abs(value))

    def with_linear_part(self, stack: ModelStack, usual: Array) -> ModelStack:
        """The stack with the rows of L. Those that are not as `usual` are struck from that."""
        rows, symbols, potential = self.equation.rows, list(stack.symbols), stack.potential
        places = list(self.like.statement.symbols)
        for i, row in enumerate(rows):
            for j, tree in enumerate(row.symbols):
                if not self.varies(tree):
                    continue
                if (i, j) not in places:
                    raise _IrregularError
                symbols[places.index((i, j))] = self.symbol(tree)
                if i == j:
                    usual &= self.keeps_its_sign(tree)
        formula = potential_formula(self.equation, self.values)
        if formula and not self.swept.isdisjoint(self.equation.in_potential):
            wells, space = formula(*self.basis.x), self.basis.shape
            if isinstance(wells, list):
                potential = [np.stack([self.rows(well, space) for well in wells], 1)]
            else:
                potential = [self.rows(wells, space)]
        return replace(stack, symbols=symbols, potential=potential)

    def with_powers(self, stack: ModelStack) -> ModelStack:
        """The stack with the rows of a sum of powers."""
        degrees, numbers, fields, multipliers = [], [], [], []
        known_fields, known_multipliers = iter(stack.fields), iter(stack.multipliers)
        for degree, coefficient, symbol, _ in self.equation.powers or ():
            degrees.append(Formula(degree, self.values)())
            values = Formula(coefficient, self.values)(*self.basis.x)
            numbers.append(0.0 if coefficient.uses else values)
            if coefficient.uses:
                known = next(known_fields)
                is_swept = self.varies(coefficient)
                fields.append(self.rows(values, self.basis.shape) if is_swept else known)
            if symbol is not ONE:
                known = next(known_multipliers)
                multipliers.append(self.symbol(symbol) if self.varies(symbol) else known)
        tables = {"degrees": self.table(degrees), "numbers": self.table(numbers)}
        return replace(stack, fields=fields, multipliers=multipliers, **cast(Any, tables))

    def with_graph(self, stack: ModelStack, is_complex: bool) -> ModelStack:
        """The stack with the rows of a traced N."""
        recorder = new_recorder(self.basis, self.like.shape, is_complex)
        terms = typed_terms(self.equation, self.values, self.basis)
        graph = recorder.graph(Trace(recorder).run(terms, [self.like.shape])[0])
        if graph.structure != stack.structure:
            raise _IrregularError
        fields = [
            self.rows(field.values, known.shape[1:]) if field.values.ndim >= known.ndim else known
            for field, known in zip(graph.fields, stack.fields, strict=True)
        ]
        return replace(stack, numbers=self.table(graph.numbers), fields=fields)


@np.errstate(all="ignore")
def usual_points(like: Model, axes: Mapping[str, Array]) -> Array:
    """Marks the points at which a text has the form that it has for general values.

    A parameter of zero takes its terms away. A whole exponent changes the graph of an N, unless
    that is a sum of powers, whose degrees stand apart from it.
    """
    grid = _Broadcast(like, axes)
    usual = reduce(np.logical_and.outer, [np.isfinite(v) & (v != 0) for v in axes.values()]).ravel()
    for node in grid.equation.nodes if grid.equation.powers is None else ():
        if node.op == "pow" and not node.args[1].uses and grid.varies(node.args[1]):
            usual &= is_general_exponent(grid.column(Formula(node.args[1], grid.values)()).real)
    return np.asarray(usual)


@np.errstate(all="ignore")
def typed_stack(
    like: Model, axes: Mapping[str, Array], is_complex: bool
) -> tuple[ModelStack, Array] | None:
    """The stack over the product of `axes`, and the marks of the rows that hold.

    `like` is the model at one of the `usual_points`. Returns None if the parameters enter in a way
    that cannot be broadcast: through a function of the user's, a symbol that is not even, or a
    multiplier in a traced N.
    """
    grid, own = _Broadcast(like, axes), coefficients_of(like, is_complex, False)
    symbols = [symbol for row in grid.equation.rows for symbol in row.symbols]
    nodes = [node for tree in (*grid.equation.residuals, *symbols) for node in tree.walk()]
    opaque = [node for node in nodes + grid.equation.nodes if node.op in _NOT_BROADCAST]
    if not grid.swept.isdisjoint(grid.equation.direction_parameters):
        return None
    if own is None or any(map(grid.varies, opaque)) or grid.varies_tied_frequencies():
        return None
    usual, first = usual_points(like, axes), stacked([own])
    try:
        stack = grid.with_linear_part(replace(first, count=grid.count), usual)
        if not grid.swept.isdisjoint(grid.equation.in_nonlinearity):
            if stack.structure is None:
                stack = grid.with_powers(stack)
            else:
                stack = grid.with_graph(stack, is_complex or like.statement.is_complex)
    except (_IrregularError, UntraceableError):
        return None
    for rows, one in zip(stack.arrays, first.arrays, strict=True):
        if (rows.shape[1:], rows.dtype) != (one.shape[1:], one.dtype):
            return None
        if rows is not one:
            usual &= np.isfinite(rows.reshape(len(rows), -1).sum(1))
    return stack, usual & (abs(stack.degrees) > 1).all(1)
