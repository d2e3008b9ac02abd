"""The equation for w, where u is a background B plus a field w that decays.

With A for N's linear part on the background, ``L u = N(u)`` becomes

    (L - A) w = N(B + w) - A w - L B.

That holds whatever A is. With the true one, the right side is of the second order in w, as
Petviashvili's iteration needs, and the new L shows how the tails decay. A term in conj(w) has no
symbol, and stays on the right.

A transform can take only what decays. So each multiplier in N acts on its operand less that
operand's own background, and its result on that background is added by `_basis/steps.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._basis import Symbol, highest_modes, on_a_constant, on_a_step
from .._support.arrays import Array, norm, real_if_possible
from ..nonlinearities import Nonlinearity
from .background import Background
from .far_equation import FarEquation, far_equations
from .fields import Field
from .graph import Graph
from .recorder import Recorder, new_recorder
from .statement import Entries, Statement
from .terms import Terms

#: N is pointwise if a change of u at one point changes it elsewhere by less than this share.
_POINTWISE = 1e-10
#: A field has decayed if it is below this share of its peak at the edge. A tail like 1/x^2 passes.
_DECAYED = 0.02
#: An integrand's values at two states are the same if they agree to this share.
_SAME_LEVEL = 1e-9

Operator = complex | Symbol


def _on_the_background(symbol: Symbol, levels: Array, background: Background) -> Any:
    """A symbol's result on the field that goes between some levels."""
    left, right = levels[0], levels[-1]
    if left == right:
        return on_a_constant(symbol) * left
    step = on_a_step(symbol, background.center, background.width)
    return on_a_constant(symbol) * left + (right - left) * step


def linear_on(plain: Statement, background: Background) -> list[Any]:
    """L B, for each component. It is a number where it is the same everywhere."""
    states = background.states.T
    rows: list[Any] = [0.0] * plain.components
    for (i, j), symbol in plain.symbols.items():
        rows[i] = rows[i] + _on_the_background(symbol, states[j], background)
    for i, potential in enumerate(plain.potentials):
        rows[i] = rows[i] + potential.values * background.between(states[i], plain.basis)
    return rows


def _constant(recorder: Recorder, values: Any) -> int:
    """The node of a number, or of an array over the basis."""
    values = np.asarray(values)
    if not values.ndim:
        return recorder.number(values.item())
    return recorder.field(Field(np.ascontiguousarray(values), recorder.basis.mirror))


def _plus(recorder: Recorder, node: int, values: Any) -> int:
    is_zero = np.ndim(values) == 0 and not values and not np.iscomplexobj(values)
    return node if is_zero else recorder.apply("add", node, _constant(recorder, values))


@np.errstate(all="ignore")
def _require_operands_that_decay(graph: Graph, is_complex: bool) -> None:
    """Refuse a multiplier that acts on the background times a coefficient which does not settle."""
    basis, found = graph.basis, list[Array]()
    zero = np.zeros(basis.shape, complex if is_complex else float)
    for op, args, datum, _ in graph.structure.nodes:
        given = [found[i] + zero for i in args] if op == "multiplier" else [found[i] for i in args]
        if (
            op == "multiplier"
            and basis.edge(given[0]) > _DECAYED * abs(given[0]).max() > _POINTWISE
        ):
            raise ValueError(
                "on a background, a derivative or a multiplier can act only on what tends to a "
                "constant. A term such as (x*u)_x does not, and neither does the form in which a "
                "radial grid takes u_r. Type the equation for u less its background"
            )
        found.append(zero if op == "u" else graph.value(op, datum, given))


class Deviation:
    """``N(B + w) - A w + forcing``, as a function of w and as a graph.

    `linear` holds A, and `forcing` a number or an array for each component.
    """

    def __init__(
        self,
        plain: Statement,
        background: Background,
        linear: dict[tuple[int, int], Operator],
        forcing: Sequence[Any],
    ) -> None:
        self.plain, self.background, self.linear, self.forcing = plain, background, linear, forcing
        self._graphs: dict[bool, Graph | None] = {}
        self.is_pure = self.graph_for(background.states.dtype.kind == "c") is not None

    def _nonlinear(self, recorder: Recorder, ends: list[FarEquation], states: Array) -> list[int]:
        """Record N(B + w), and return its node for each component."""
        graph, background, basis = ends[0].graph, self.background, self.plain.basis
        assert graph is not None
        found: list[int] = []
        for op, args, datum, kind in graph.structure.nodes:
            if op == "u":
                node = _plus(recorder, datum, background.between(states[:, datum], basis))
            elif op == "number":
                recorder.numbers.append(graph.numbers[datum])
                node = recorder.add(op, (), len(recorder.numbers) - 1, kind)
            elif op == "field":
                node = recorder.field(graph.fields[datum], kind)
            elif op == "multiplier":
                symbol, operand = graph.symbols[datum], args[0]
                levels = np.array(
                    [end.levels(b)[operand] for end, b in zip(ends, states, strict=True)]
                )
                decaying = _plus(recorder, found[operand], -background.between(levels, basis))
                result = _on_the_background(symbol, levels, background)
                node = _plus(recorder, recorder.multiplier(symbol, decaying), result)
            else:
                node = recorder.add(op, tuple([found[i] for i in args]), datum, kind)
            found.append(node)
        return [found[i] for i in graph.structure.outputs]

    def _graph(self, is_complex: bool) -> Graph | None:
        plain = self.plain
        states = self.background.states + (0j if is_complex else 0.0)
        ends = far_equations(plain, states)
        if ends[0].graph is None:
            return None
        recorder = new_recorder(plain.basis, plain.shape, is_complex)
        rows = self._nonlinear(recorder, ends, states)
        for (i, j), operator in self.linear.items():
            if isinstance(operator, Symbol):
                change = recorder.multiplier(operator, j)
            else:
                change = recorder.apply("multiply", recorder.number(operator), j)
            rows[i] = recorder.apply("subtract", rows[i], change)
        graph = recorder.graph(list(map(partial(_plus, recorder), rows, self.forcing)))
        if ends[0].graph.fields and ends[0].graph.symbols:
            _require_operands_that_decay(graph, is_complex)
        return graph

    def graph_for(self, is_complex: bool) -> Graph | None:
        """The graph for a real or a complex w. It is None if N has none."""
        if is_complex not in self._graphs:
            self._graphs[is_complex] = self._graph(is_complex)
        return self._graphs[is_complex]

    @np.errstate(all="ignore")
    def __call__(self, w: Array) -> Array:
        if graph := self.graph_for(w.dtype.kind == "c"):
            return graph(w)
        plain, parts = self.plain, np.reshape(np.asarray(w), (-1, *self.plain.basis.shape))
        values = plain.terms(np.asarray(w) + self.background.on(plain.basis)).reshape(parts.shape)
        rows = [value + forcing for value, forcing in zip(values, self.forcing, strict=True)]
        for (i, j), operator in self.linear.items():
            rows[i] = rows[i] - cast(complex, operator) * parts[j]
        return np.reshape(rows, plain.shape)


def _entry(slope: Callable[..., Array], i: int, j: int, *k: Array) -> Array:
    return slope(*k)[..., i, j]


def _difference(first: Callable[..., Any] | None, second: Any, *k: Array) -> Any:
    return (first(*k) if first else 0.0) - (second(*k) if callable(second) else second)


def linear_part(end: FarEquation, state: Array) -> dict[tuple[int, int], Operator]:
    """The entries of A that are not zero."""
    slope, basis = end.slope_of_n(state), end.statement.basis
    values, found = slope(*basis.k), dict[tuple[int, int], Operator]()
    for i, j in np.ndindex(len(state), len(state)):
        own = values[..., i, j]
        if not (own == own.flat[0]).all():
            found[i, j] = Symbol.of(partial(_entry, slope, i, j), basis, "multiplier", own)
        elif own.flat[0]:
            found[i, j] = real_if_possible(own).item(0)
    return found


def less(plain: Statement, linear: dict[tuple[int, int], Operator]) -> Entries:
    """The symbols of L - A."""
    symbols = dict(plain.symbols)
    for place, operator in linear.items():
        own = symbols.get(place)
        is_symbol = isinstance(operator, Symbol)
        if own and isinstance(operator, float):
            symbols[place] = own.shifted(-operator)
            continue
        values = own.full() if own else np.zeros(plain.basis.shape)
        values = values - (operator.full() if isinstance(operator, Symbol) else operator)
        source = None
        if own is None or own.source:
            other = getattr(operator, "source", operator) if is_symbol else operator
            source = partial(_difference, own and own.source, other)
        symbols[place] = Symbol(values, plain.basis, source)
    return dict(sorted(symbols.items()))


def _stiff_at_the_top(symbol: Symbol) -> Symbol:
    """A symbol of odd order, with its size on the highest mode, where its odd part has no value.

    Across a shock the rest of the Jacobian changes sign, and so would leave that mode free.
    """
    basis, values = symbol.basis, symbol.full()
    beside = values[basis.k[0].argmax()]
    if not (symbol.keeps_real and abs(beside.imag) > abs(beside.real)):
        return symbol
    return Symbol(np.where(highest_modes(basis), abs(beside), values), basis, symbol.source)


def _require_a_pointwise_n(plain: Statement, background: Background) -> None:
    """Refuse a function that was not traced, if it may take a transform of what does not decay."""
    u = np.broadcast_to(background.on(plain.basis), plain.shape)
    nudged = u.copy()
    nudged.flat[plain.basis.size // 2] += abs(u).max() / 16
    change = (plain.terms(nudged) - plain.terms(u.copy())).reshape(plain.components, -1)
    if not norm(np.delete(change, plain.basis.size // 2, 1)) <= _POINTWISE * norm(change):
        raise ValueError(
            "N is not pointwise, and has an integral or could not be traced, so it cannot be "
            "applied to a field that does not decay. Write its operators with Grid.multiplier, "
            "or type the equation"
        )


def less_its_far_values(integrand: Statement, background: Background | None) -> Statement:
    """The statement whose N is that of an integrand on ``B + w``, less its value on B far away."""
    if background is None:
        return integrand
    ends = far_equations(integrand, background.states)
    levels = np.array(list(map(FarEquation.nonlinear, ends, background.states)))
    if abs(levels[0] - levels[-1]).max() > _SAME_LEVEL * max(abs(levels).max(), 1.0):
        raise TypeError(
            "an integrand in where has two values at the kink's two ends, so its integral "
            "depends on where the kink stands"
        )
    forcing = [-background.between(each, integrand.basis) for each in levels.T]
    N = Nonlinearity(Deviation(integrand, background, {}, forcing))
    return replace(integrand, terms=Terms(N, integrand.basis, integrand.shape))


def _stiffest(ends: list[FarEquation], states: Array) -> int:
    """The index of the state whose tails decay more plainly. Its L preconditions the solve."""
    count, origin = states.shape[1], np.zeros((ends[0].statement.basis.ndim, 1))
    traces = [
        (end.matrix - end.slope_of_n(state)(*origin).reshape(count, -1)[:, :count]).trace().real
        for end, state in zip(ends, states, strict=True)
    ]
    return int(traces[-1] > traces[0])


def about(plain: Statement, background: Background) -> Statement:
    """The statement for w. For a kink, A is that of one of the states.

    Whatever residual the states themselves leave is taken out, so that w can decay. That is
    rounding error, or a constant of integration.
    """
    basis, states = plain.basis, background.states
    ends = far_equations(plain, states)
    if ends[0].graph is None and (background.is_kink or basis.is_dense):
        _require_a_pointwise_n(plain, background)
    stiffest = _stiffest(ends, states) if background.is_kink else 0
    linear = linear_part(ends[stiffest], states[stiffest])
    residuals = np.array([end.residual(state) for end, state in zip(ends, states, strict=True)])
    pairs = zip(residuals.T, linear_on(plain, background), strict=True)
    forcing = [background.between(levels, basis) - row for levels, row in pairs]
    if background.leak:
        seam = background.leak * background.seam(basis).reshape(plain.components, -1)
        forcing = [row + bump for row, bump in zip(forcing, seam, strict=True)]
    symbols = less(plain, linear)
    if background.is_kink:
        symbols |= {(i, j): _stiff_at_the_top(s) for (i, j), s in symbols.items() if i == j}
    N = Nonlinearity(Deviation(plain, background, linear, forcing))
    return Statement(
        basis,
        plain.shape,
        Terms(N, basis, plain.shape),
        symbols,
        plain.potential,
        plain.potential_source,
        background=background,
        plain=plain,
    )
