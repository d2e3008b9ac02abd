"""A text as a family of problems: one at a time, or as arrays over many points at once."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np

from .._basis import Basis
from .._model import Flow, Model
from .._support.arrays import Array
from .binding import check_family, checked_ndim, typed_model
from .formulas import Formula
from .tokens import spelled
from .tree import FUNCTIONS, ONE, POSITION, WAVENUMBER, Expr, whole
from .typed_equation import TypedEquation

_EVEN_FUNCTIONS = {"abs", "cos", "cosh", "sech"}
_ODD_FUNCTIONS = {
    "sign",
    "sin",
    "tan",
    "sinh",
    "tanh",
    "coth",
    "arcsin",
    "arctan",
    "arcsinh",
    "erf",
}


def _parity(e: Expr, axis: int) -> int:
    """1 if its form shows that a symbol is even along an axis, -1 if odd, and else 0."""
    if e.op in ("k", "ik") or not e.uses & WAVENUMBER:
        return -1 if e.uses & WAVENUMBER and e.value == axis else 1
    found = [_parity(arg, axis) for arg in e.args]
    if e.op == "mul" or set(found) == {1}:
        return math.prod(found)
    if e.op == "add":
        return -1 if set(found) == {-1} else 0
    if e.op == "pow":
        n = whole(e.args[1])
        return 0 if n is None else found[0] ** (2 - n % 2)
    odd = e.op in FUNCTIONS and found == [-1]
    return odd * ((e.op in _EVEN_FUNCTIONS) - (e.op in _ODD_FUNCTIONS))


class PowerRows(NamedTuple):
    """A real, even sum of powers at many points, with a row of each array for each.

    The symbols hold the wavenumbers that are not negative. `terms` holds each term's degree,
    coefficient and whether it is a modulus.
    """

    symbols: Array
    multipliers: Array | None
    terms: Array


@dataclass(frozen=True)
class TextFamily:
    """A text as a function of the parameters that are not `fixed`."""

    text: str
    basis: Basis | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    ndim: int | None = None
    periodic: bool = False
    flow: Flow | None = None

    @property
    def is_all_numbers(self) -> bool:
        return not any(map(callable, self.fixed.values()))

    def takes(self, name: str) -> bool:
        return re.search(rf"(?<![^\W\d]){name}\b", self.text) is not None

    def check(self, swept: Iterable[str]) -> int:
        """Refuse at once what would fail at every point. Return the number of dimensions."""
        return check_family(
            self.text,
            checked_ndim(self.text, self.basis, self.ndim, self.periodic),
            self.fixed,
            swept,
        )

    def __call__(self, /, **point: Any) -> Model:
        values = {**self.fixed, **point}
        return typed_model(self.text, self.basis, values, self.ndim).changed(
            periodic=bool(self.periodic), flow=self.flow
        )

    @np.errstate(all="ignore")
    def rows(self, like: Model, axes: Mapping[str, Array]) -> PowerRows | None:
        """Over the product of `axes`, in C order. `like` is the problem at a point with no zeros.

        None unless it is an even sum of powers with one multiplier, and no function of x.
        """
        grid, shape = like.basis, tuple(map(len, axes.values()))
        form = cast(TypedEquation, like.written)
        powers, symbol = form.powers, form.rows[0].symbols[0]
        if (
            not (self.basis is not None and len(like.numbers) == len(like.parameters) and powers)
            or like.statement.potential is not None
        ):
            return None
        shared, *others = {term.symbol for term in powers}
        if others or any(term.coefficient.uses & POSITION for term in powers):
            return None
        if any(_parity(e, axis) != 1 for e in (symbol, shared) for axis in range(grid.ndim)):
            return None
        half = [np.arange(n // 2 + 1) for n in grid.shape]
        spread = np.ix_(*[np.asarray(v, float) for v in axes.values()], *half)
        values = like.numbers | dict(zip(map(spelled, axes), spread, strict=False))
        k = [abs(axis.ravel())[j] for axis, j in zip(grid.k, spread[len(shape) :], strict=True)]

        def over_points(e: Expr) -> Array:
            found = Formula(e, values)(*k)
            if np.isnan(found).any():  # 0/0, whose limit the caller compares with a problem's
                found = Formula(e, values)(*[np.maximum(axis, 1e-100) for axis in k])
            space = tuple(map(len, half))
            return np.ascontiguousarray(np.broadcast_to(found, shape + space)).reshape(-1, *space)

        numbers = [
            np.broadcast_to(number, shape + (1,) * grid.ndim).ravel()
            for term in powers
            for number in (*Formula(term[:2], values)(), float(term.modulus))
        ]
        terms = np.stack(numbers, 1).reshape(-1, len(powers), 3)
        found = PowerRows(
            over_points(symbol), None if shared is ONE else over_points(shared), terms
        )
        return found if all(a is None or a.dtype == float for a in found) else None
