"""Trees as functions of u, on arrays or on the tracer's stand-ins."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._basis import (
    KERNELS,
    Basis,
    OtherChargeMultiplier,
    SingularSymbol,
    Symbol,
    in_free_space,
    multiplier_of,
    slope_of_a_potential,
)
from .._expression import Tracer
from .._support.arrays import Array, as_array
from .._support.lazy import lazy
from .formulas import Evaluation, Formula, Values, generic_values
from .linear_part import LAPLACIAN, level_of
from .parity import parity_of
from .printing import written
from .rows import is_in_free_space, is_local, lowest_degree
from .tree import NONLOCAL, UNKNOWN, ZERO, Expr, as_unknowns, mul
from .windings import Windings

#: A symbol's limit at k = 0 is its value here, even if its formula is 0/0 there.
_NEARLY_ZERO = np.array([1e-30])
#: Fields are found on an unbounded grid with so many times the points, whose first wavenumber is
#: then low enough for the outermost ones. An odd number keeps each point among them.
_FINER_FOR_FIELDS = 3


@lru_cache(4)
def _free_space_symbol(tree: Expr, values: tuple[tuple[str, Any], ...], basis: Basis) -> Symbol:
    """A symbol with a Green's function. It is cached, since a sweep's points mostly share it."""
    operators = mul(*[node.args[0] for node in tree.walk() if node.op == "green"])
    parities = tuple(parity_of(tree, axis) for axis in range(basis.ndim))
    whole, denominator = Formula(tree, dict(values)), Formula(operators, dict(values))
    return in_free_space(SingularSymbol(whole, denominator, lowest_degree(tree), parities), basis)


class _OnAGrid(Evaluation):
    """An evaluation of N, which also has the unknowns and applies multipliers."""

    def __init__(self, terms: TypedTerms, u: dict[Expr, Any]) -> None:
        self.values, self.axes, self.found, self.terms = terms.values, terms.basis.x, u, terms

    def of(self, e: Expr) -> Any:
        if e.op not in NONLOCAL:
            return super().of(e)
        f = self(e.args[-1])
        if e.op == "slope":
            return self.slope_of_a_field(e.args[0], f)
        if not e.uses & UNKNOWN:
            f = np.broadcast_to(as_array(f, "a function of x"), self.terms.basis.shape)
        level = level_of(e.args[-1]) if self.terms.basis.is_dense and e.op == "op" else ZERO
        if level is ZERO:
            return self.terms.multiplier(e)(f)
        # The modes of a dense basis hold only what decays, so a constant goes round them.
        at_zero = Formula(e.args[0], self.values)(*[_NEARLY_ZERO] * len(self.axes))
        return self.terms.multiplier(e)(f - self(level)) + self(level) * np.ravel(at_zero)[0]

    def slope_of_a_field(self, tree: Expr, f: Any) -> Any:
        """d/dr, by the Laplacian's transform: Δ(r² f) - r² Δf = 4 r f' + 2 d f.

        That needs an f that has died out at the wall, as a convolution may not have.
        """
        laplacian, basis = self.terms.multiplier(Expr("op", (LAPLACIAN, tree))), self.terms.basis
        if isinstance(laplacian, Symbol) and not is_local(tree):
            if isinstance(f, Tracer):
                f.refuse(f"it takes d/dr of {written(tree, 2)}, which is no multiplier")
            return slope_of_a_potential(f, basis)
        r, d = self.axes[0], basis.dimension
        return laplacian(r * r * f) / (4 * r) - r / 4 * laplacian(f) - d / (2 * r) * f


class TypedTerms:
    """N, or any other trees, as a function of u. What does not depend on u is found once.

    It `is_pure` if it calls no function of the user's. Equal `trace_identity` means an equal trace.
    """

    def __init__(
        self, rows: tuple[Expr, ...], unknowns: tuple[str, ...], values: Values, basis: Basis
    ) -> None:
        self.rows, self.unknowns, self.values, self.basis = rows, unknowns, values, basis
        self.maps: dict[Hashable, Callable[[Any], Array]] = {}
        self.fixed: dict[Expr, Any] = {}
        plain = all(isinstance(value, float | complex) for value in values.values())
        self.is_pure = not any(map(callable, values.values()))
        self.trace_identity = (rows, unknowns, basis.dimension, *values.items()) if plain else None

    def __reduce__(self) -> tuple[type[TypedTerms], tuple[object, ...]]:
        return TypedTerms, (self.rows, self.unknowns, self.values, self.basis)

    def multiplier(self, e: Expr) -> Callable[[Any], Array]:
        """The map of an "op" node or a free-space kernel, which is built once."""
        charge = self.basis.charge
        multiple = self._windings(e.args[-1]) if charge else 1
        assert multiple is not None
        key = e.args[0] if e.op == "op" else e.op, abs(multiple)
        if key not in self.maps:
            symbol = self._symbol(e)
            is_own = abs(multiple) == 1
            self.maps[key] = symbol if is_own else OtherChargeMultiplier(symbol, multiple * charge)
        return self.maps[key]

    @lazy
    def _windings(self) -> Windings:
        return Windings(self.rows)

    def _symbol(self, e: Expr) -> Symbol:
        if e.op != "op":
            return multiplier_of(KERNELS[e.op](self.basis), self.basis)
        if not is_in_free_space(tree := e.args[0]):
            return multiplier_of(Formula(tree, self.values), self.basis)
        own = tuple((name, self.values[name]) for name in generic_values(tree))
        return _free_space_symbol(tree, own, self.basis)

    @np.errstate(all="ignore")
    def __call__(self, u: Array) -> Array:
        parts = [u] if len(self.unknowns) == 1 else list(u)
        names = as_unknowns(self.unknowns)
        evaluation = _OnAGrid(self, self.fixed | dict(zip(names, parts, strict=True)))
        rows = [
            evaluation(e) if e.uses & UNKNOWN else evaluation(e) + 0 * parts[0] for e in self.rows
        ]
        self.fixed = {e: v for e, v in evaluation.found.items() if not e.uses & UNKNOWN}
        return rows[0] if len(rows) == 1 else np.stack(rows)


class _Integrals(TypedTerms):
    """Trees whose multipliers integrate along x. Each result has a mean of zero along x."""

    def multiplier(self, e: Expr) -> Callable[[Any], Array]:
        def symbol(*k: Array) -> Array:
            values = Formula(e.args[0], self.values)(*k)
            return np.where(np.isfinite(values), values, 0)

        return Symbol.of(symbol, self.basis, "multiplier")


@dataclass(frozen=True, eq=False)
class FieldValues:
    """The eliminated fields as a function of u, right at every point of the box.

    A kernel is exact only between points half a box apart. So u is put in a box half as long
    again, which reaches from any face to beyond the middle half, where a wave's sources lie.
    Fields that `are_integrals` have no kernel. Any arrays among the `values` are on `home`.
    """

    trees: tuple[Expr, ...]
    unknowns: tuple[str, ...]
    values: Values
    home: Basis
    are_integrals: bool

    @np.errstate(all="ignore")
    def __call__(self, u: Array, basis: Basis) -> Array:
        if self.are_integrals:
            return _Integrals(self.trees, self.unknowns, self.values, basis)(u)
        if not any(map(is_in_free_space, self.trees)):
            return TypedTerms(self.trees, self.unknowns, self.values, basis)(u)
        shape = [n + 2 * math.ceil(n / 4) for n in basis.shape]
        longer = basis.resized(shape, (np.multiply(basis.length, shape) / basis.shape).tolist())
        if basis.is_dense:
            longer = basis.doubled() if basis.ball else basis.refined(_FINER_FOR_FIELDS)
        values = {
            name: self.home.sample(value, longer) if isinstance(value, np.ndarray) else value
            for name, value in self.values.items()
        }
        fields = TypedTerms(self.trees, self.unknowns, values, longer)
        wave = basis.resample(u, longer, decays=True)
        return longer.sample(fields(wave), basis)
