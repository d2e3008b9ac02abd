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
from typing import Any

import numpy as np

from .._basis import Symbol, highest_modes, on_a_constant, on_a_step
from .._support.arrays import Array, norm, real_if_possible
from ..nonlinearities import Nonlinearity
from .background import Background
from .far_equation import FarEquation, far_equations
from .statement import Entries, Statement
from .terms import Terms

#: N is pointwise if a change of u at one point changes it elsewhere by less than this share.
_POINTWISE = 1e-10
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


class Deviation:
    """``N(B + w) - A w + forcing``, on arrays or on the tracer's stand-ins.

    `linear` holds A, and `forcing` a number or an array for each component.
    """

    def __init__(
        self,
        plain: Statement,
        background: Background,
        linear: dict[tuple[int, int], Operator],
        forcing: Sequence[Any],
        ends: list[FarEquation] | None = None,
    ) -> None:
        self.plain, self.background, self.linear, self.forcing = plain, background, linear, forcing
        is_complex = background.states.dtype.kind == "c"
        self._ends = {is_complex: ends or far_equations(plain, background.states)}
        self.is_pure = self._ends[is_complex][0].graph is not None

    def __reduce__(self) -> tuple[type["Deviation"], tuple[object, ...]]:
        return Deviation, (self.plain, self.background, self.linear, self.forcing)

    def _nonlinear(self, w: Any) -> list[Any]:
        """N(B + w), for each component."""
        plain, background = self.plain, self.background
        is_complex = w.dtype.kind == "c" or background.states.dtype.kind == "c"
        states = background.states + (0j if is_complex else 0.0)
        if is_complex not in self._ends:
            self._ends[is_complex] = far_equations(plain, states)
        ends = self._ends[is_complex]
        if (graph := ends[0].graph) is None:
            value = plain.terms(np.asarray(w) + background.on(plain.basis))
            return [value] if plain.components == 1 else list(value)

        levels = [
            end.levels(state) for end, state in zip(ends, states, strict=True) if graph.symbols
        ]
        parts, found = [w] if plain.components == 1 else list(w), list[Any]()
        for op, args, datum, _ in graph.structure.nodes:
            if op == "u":
                found.append(parts[datum] + background.between(states[:, datum], plain.basis))
            elif op == "multiplier":
                symbol, own = graph.symbols[datum], np.array([each[args[0]] for each in levels])
                decaying = found[args[0]] - background.between(own, plain.basis)
                found.append(symbol(decaying) + _on_the_background(symbol, own, background))
            else:
                found.append(graph.value(op, datum, [found[i] for i in args]))
        return [found[i] for i in graph.structure.outputs]

    @np.errstate(all="ignore")
    def __call__(self, w: Any) -> Any:
        parts, rows = [w] if self.plain.components == 1 else list(w), self._nonlinear(w)
        for (i, j), operator in self.linear.items():
            change = operator(parts[j]) if isinstance(operator, Symbol) else operator * parts[j]
            rows[i] = rows[i] - change
        for i, forcing in enumerate(self.forcing):
            is_constant = np.shape(rows[i]) != np.shape(parts[0])
            rows[i] = (rows[i] + 0 * parts[0] if is_constant else rows[i]) + forcing
        return rows[0] if len(rows) == 1 else np.stack(rows)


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
    N = Nonlinearity(Deviation(integrand, background, {}, forcing, ends))
    return replace(integrand, terms=Terms(N, integrand.basis, integrand.shape))


def about(plain: Statement, background: Background, stiffest: int = 0) -> Statement:
    """The statement for w. A is that of the state with the index `stiffest`.

    Whatever residual the states themselves leave is taken out, so that w can decay. That is
    rounding error, or a constant of integration.
    """
    basis, states = plain.basis, background.states
    ends = far_equations(plain, states)
    if ends[0].graph is None and (background.is_kink or basis.is_dense):
        _require_a_pointwise_n(plain, background)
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
    N = Nonlinearity(Deviation(plain, background, linear, forcing, ends))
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
