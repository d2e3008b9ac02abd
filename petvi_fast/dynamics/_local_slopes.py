"""N'(u) of a radial wave, in a form that holds for perturbations of any angular order.

N is cut at each multiplier and integral. What is left acts on each point alone: it takes u and the
results of those *links*, and gives N and the links' operands. Its Jacobian at each radius is the
same for every order. Only a link feels the order, by the transform in which it is diagonal.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from .._basis import Basis, Harmonic, Symbol, shared_points
from .._engine import Equation, probe_near
from .._expression import Field, Graph, Statement, Terms, on_points
from .._model import Model, Motion
from .._support.arrays import Array, Map, norm
from ..nonlinearities import Nonlinearity
from ._phase import with_a_phase
from ._weights import Weights

#: Two values of N, or of its derivative, are the same if they agree to this share. That allows for
#: a derivative by differences.
_SAME = 1e-7
#: A turn of u's phase by this angle shows any multiple of it up to 30.
_ANGLE = 0.1
#: N is the same on the shared points if ``<N(u), u>`` agrees to this share, which allows for a
#: grid that barely holds the wave.
_SAME_WORK = 1e-4

EquationOn = Callable[[Basis], Equation]
"""Gives the equation on another basis."""


class _RadialOnlyError(Exception):
    """The equation is known only for radial fields. Its text says why."""


class NonlocalLink(NamedTuple):
    """A multiplier in N, or an integral if it has no `symbol`, and the field that it acts on."""

    symbol: Symbol | None
    is_real: bool
    charge: int = 0


def _cut(graph: Graph, points: Basis) -> tuple[Map, list[NonlocalLink]]:
    """Return the pointwise function of u and the links' results on other points, and the links."""
    nodes, outputs, _ = graph.structure
    new_nodes, links = list(nodes), []
    for index, (operation, operands, datum, kind) in enumerate(nodes):
        if operation in ("multiplier", "integral"):
            new_nodes[index] = ("u", (), len(outputs), kind)
            outputs += operands
            symbol = graph.symbols[datum] if operation == "multiplier" else None
            links.append(NonlocalLink(symbol, kind != "c" and nodes[operands[0]][3] != "c"))
    structure = graph.structure._replace(nodes=tuple(new_nodes), outputs=outputs)
    fields = [Field(graph.basis.sample(f.values, points), points.mirror) for f in graph.fields]
    cut = replace(graph, structure=structure, basis=points, fields=fields, symbols=[])
    if not cut.is_pointwise:
        raise _RadialOnlyError("N takes a mean over the grid's points")
    return (partial(_with_real_links, cut, links) if links else cut), links


def _with_real_links(cut: Graph, links: list[NonlocalLink], fields: Any) -> Any:
    is_real = [False] * (len(fields) - len(links)) + [link.is_real for link in links]
    rows = [row.real if real else row for row, real in zip(fields, is_real, strict=True)]
    return np.stack([value + 0 * rows[0].real for value in cut.values(rows)])


class LocalSlopes:
    """The Jacobian of ``N(u) - potential * u`` at each of the points that all orders share.

    Make one with `slopes_of`.

    Attributes
    ----------
    points : Basis
    links : list of NonlocalLink
    jacobian : array
        By output, its real or imaginary part, input, that one's part, and point. The inputs and
        the outputs each list the components, and then the links.
    is_uniform : bool
        Whether no coefficient depends on r, so that the equation has translations.
    """

    def __init__(self, equation: Equation, u: Array, equation_on: EquationOn) -> None:
        basis, own = equation.basis, equation.statement.components
        assert basis.ball
        self._charge = basis.ball.charge
        self.points = points = shared_points(basis.ball) if self._charge else basis
        work = basis.inner(equation.statement.terms(u), u)
        if self._charge and equation.graph.functions:  # as for a multiplier of another charge
            try:
                equation = equation_on(points)
            except ValueError as error:
                raise _RadialOnlyError("N is not traced, and suits only its own grid") from error
        statement, graph = equation.statement, equation.graph.without_potential()
        N, self.links = (None, []) if graph.functions else _cut(graph, points)
        symbols = [*statement.symbols.values(), *(link.symbol for link in self.links)]
        if not all(symbol.source for symbol in symbols if symbol):
            raise _RadialOnlyError("a symbol is an array, and not a function of the wavenumber")

        fields = basis.resample(u, points).reshape(own, -1)
        fields = np.vstack([fields, np.zeros((len(self.links), points.size))])
        shape = fields.shape if len(fields) > 1 else points.shape
        terms = statement.terms if N is None else Terms(Nonlinearity(N), points, shape)
        ones = {(i, i): Symbol(np.ones(points.shape), points) for i in range(len(fields))}
        local = Equation(Statement(points, shape, terms, ones), equation.is_complex)
        self._complete(terms, fields)
        if self._charge and self.links:
            shared_work = points.inner(terms(fields)[:own], fields[:own])
            if abs(shared_work - work) > _SAME_WORK * abs(work):
                raise _RadialOnlyError("a multiplier in N does not take its operand's charge")
        self.jacobian = _jacobian(local, fields.reshape(shape))

        level = np.repeat(abs(fields).max(1, keepdims=True) / 2, points.size, 1) + 0 * fields
        rows = terms(level.reshape(shape)).reshape(fields.shape)
        self.is_uniform = not np.diff(rows).any()
        if statement.potential is not None:
            potential = self._potential(statement)
            self.is_uniform &= not np.diff(potential).any()
            for i, values in enumerate(np.broadcast_to(potential, (own, points.size))):
                self.jacobian[i, :, i] -= as_real_matrix(values)

    def _potential(self, statement: Statement) -> Array:
        assert statement.potential is not None
        if statement.basis != self.points and statement.potential_source:
            shape = (*statement.shape[:-1], self.points.size)
            return on_points(statement.potential_source, self.points, shape, "potential")
        return statement.basis.sample(statement.potential, self.points)

    def _complete(self, N: Map, fields: Array) -> None:
        """Fill in each link's result, and find its charge by how it turns with u's phase."""
        ball, own = self.points.ball, len(fields) - len(self.links)
        assert ball
        turned = fields * np.exp(1j * _ANGLE)
        for row, link in enumerate(self.links, own):
            operand, turn = N(fields)[row], 0.0
            if self._charge and operand.any():
                other = N(turned)[row]
                turn = round(np.angle(np.vdot(operand, other)) / _ANGLE)
                if norm(other - np.exp(1j * _ANGLE * turn) * operand) > _SAME * norm(operand):
                    raise _RadialOnlyError("a multiplier in N acts on a field of several charges")
            self.links[row - own] = link._replace(charge=int(turn) * self._charge)
            if link.symbol is None:
                result = self.points.integrate(operand) * (not turn)
            else:
                modes = Harmonic.within(ball, abs(int(turn) * self._charge))
                shapes = modes.shapes(ball.points)
                values = values_on(link.symbol, Basis([modes]))
                result = shapes @ (values * (operand * ball.weights @ shapes))
            fields[row] = result if fields.dtype.kind == "c" else np.real(result)
            turned[row] = result * np.exp(1j * _ANGLE * turn)


def values_on(symbol: Symbol, basis: Basis) -> Array:
    """Return a symbol's values on another basis's wavenumbers."""
    if symbol.source is None:  # then only its own order is asked for
        return symbol.full()[: basis.size]
    return Symbol.of(symbol.source, basis, "symbol").full()


def as_real_matrix(values: Array) -> Array:
    """Return what a complex factor does to a field's real and imaginary parts."""
    return np.array([[values.real, -values.imag], [values.imag, values.real]])


def _jacobian(equation: Equation, fields: Array) -> Array:
    """Return `LocalSlopes.jacobian` for the N of an equation, if that acts on each point alone."""
    count, size = equation.statement.components, equation.basis.size
    fields = fields.astype(equation.dtype)
    derivative = equation.derivative(fields)
    jacobian = np.zeros((count, 2, count, 2, size))
    for j, part in np.ndindex(count, 1 + equation.is_complex):
        unit: Array = np.zeros((count, size), equation.dtype)
        unit[j] = 1j if part else 1
        image = derivative(unit.reshape(fields.shape)).reshape(count, size)
        jacobian[:, 0, j, part], jacobian[:, 1, j, part] = image.real, image.imag
    if equation.graph.functions:
        change = probe_near(0 * fields)
        image, rows = derivative(change).reshape(count, size), change.reshape(count, size)
        real, imaginary = np.einsum("iajbx,bjx->aix", jacobian, [rows.real, rows.imag])
        if norm(real + 1j * imaginary - image) > _SAME * norm(image):
            raise _RadialOnlyError("N is not traced, and does not act on each point alone")
    return jacobian


def slopes_of(equation: Equation, u: Array, model: Model, weights: Weights) -> LocalSlopes | str:
    """Return N'(u) for every angular order, or else the reason why that is not known."""

    def equation_on(points: Basis) -> Equation:
        statement, motion = model.on(points).statement, cast(Motion, model.motion)
        return weights.restated(Equation(with_a_phase(statement, motion, is_complex=True), True))

    try:
        return LocalSlopes(equation, u, equation_on)
    except _RadialOnlyError as error:
        return str(error)
