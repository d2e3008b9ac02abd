"""`equation`: a text, its parameters' values and a grid, as a `Problem`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from types import FunctionType
from typing import Any

import numpy as np

from .._free_space import FALLOFF
from .._scales import Scales, first_grid, scales_of
from .._support.arrays import as_array, finite_array, frozen, integer, real_if_possible
from .._support.lazy import lazy
from ..grid import Grid
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Power, Sum
from ..problem import DEFAULT_ACCURACY, Flow, Problem, note_origin
from .formulas import Formula, TypedTerms, Values, constant
from .printing import described
from .reader import formula, read
from .splitting import KX, PowerOfU, Row, as_powers, split
from .tokens import Kind, TextError, spelled
from .tree import ONE, POSITION, UNKNOWN, ZERO, Expr, FormulaError, K, number, substituted

_LARGE = np.array([1.2345e15, -1.2345e15, 1.2345e6, -1.2345e6, 123.45, -123.45, 1.2345, -1.2345])
_PROBES = _LARGE, 0.31 * _LARGE, 0.17 * _LARGE

Kinds = tuple[tuple[str, Kind], ...]


@dataclass(frozen=True, eq=False)
class Split:
    """A text that has been read and split. It holds no values, so a sweep makes it once."""

    text: str
    unknowns: tuple[str, ...]
    ndim: int
    rows: tuple[Row, ...]
    factors: tuple[complex, ...] = (1,)

    def __str__(self) -> str:
        return described(self.rows, self.unknowns, self.ndim)

    @lazy
    def nodes(self) -> list[Expr]:
        return [node for row in self.rows for node in row.nonlinear.walk()]

    @lazy
    def powers(self) -> list[PowerOfU] | None:
        return as_powers(self.rows[0].nonlinear) if len(self.rows) == 1 else None

    @lazy
    def falloff(self) -> int:
        """Of its free-space kernel with the longest range, or 0."""
        return min((FALLOFF[node.op] for node in self.nodes if node.op in FALLOFF), default=0)

    @lazy
    def fields(self) -> list[Expr]:
        """The largest parts of N that are plain functions of x."""
        parts = {arg for node in self.nodes if node.uses & UNKNOWN for arg in node.args}
        plain = [part for part in parts if part.uses == POSITION]
        return [e for e in plain if not any(node.op in ("op", *FALLOFF) for node in e.walk())]


@lru_cache(128)
def _form(text: str, kinds: Kinds, zeros: tuple[str, ...], ndim: int | None) -> Split:
    """A parameter that is zero takes its terms away."""
    reading = read(text, dict(kinds), ndim)
    changes = {K: KX} if reading.ndim == 1 else {}
    changes |= {Expr("parameter", (), name): ZERO for name in zeros}
    try:
        residuals = [substituted(residual, changes) for residual in reading.residuals]
        rows = split(residuals, reading.unknowns, reading.ndim)
    except FormulaError as error:
        raise TextError("".join(f"with {name}=0, " for name in zeros) + str(error)) from None
    return Split(text, reading.unknowns, reading.ndim, rows)


@lru_cache(128)
def _scaled(form: Split, factors: tuple[complex, ...]) -> Split:
    rows = tuple(row.scaled(number(c)) for row, c in zip(form.rows, factors, strict=True))
    return Split(form.text, form.unknowns, form.ndim, rows, factors)


@np.errstate(all="ignore")
def _phase(symbol: Expr, values: Values, ndim: int) -> complex:
    """The factor 1, -1, i or -i that makes a symbol most nearly positive at large k."""
    found = np.ravel(Formula(symbol, values)(*_PROBES[:ndim])).tolist()
    for ahead, behind in zip(found[::2], found[1::2] or found, strict=True):
        even = ahead + behind  # a third derivative has no sign
        if 0 < abs(even) < np.inf:
            if abs(even.real) > 1e-6 * abs(even):
                return 1 if even.real > 0 else -1
            return -1j if even.imag > 0 else 1j
    return 1


def _value(name: str, given: Any) -> Any:
    if type(given) is float and abs(given) < np.inf:
        return given
    if callable(given):
        return given
    if isinstance(given, bool):
        raise TypeError(f"{name} must be a number, not {given}")
    array = real_if_possible(finite_array(given, name))
    return frozen(array.copy()) if array.ndim else array.item()


def _kind(value: object) -> Kind:
    if isinstance(value, float | complex):
        return "number"
    return "function" if callable(value) else "given"


def _spelled(parameters: Mapping[str, Any]) -> dict[str, Any]:
    values = {name if name.isascii() else spelled(name): v for name, v in parameters.items()}
    if len(values) < len(parameters):
        raise TypeError(f"a parameter is given twice, among {', '.join(parameters)}")
    return values


def _nonlinearity(form: Split, values: Values, grid: Grid) -> AnyNonlinearity:
    """Powers where N is a sum of them, since they have a step of their own."""
    terms = []
    for degree, c, symbol, modulus in form.powers or ():
        p = constant(degree, values)
        if isinstance(p, complex) or abs(p) <= 1:
            break
        terms.append(
            (ModulusPower if modulus else Power)(
                p,
                Formula(c, values) if c.uses else constant(c, values),
                None if symbol is ONE else Formula(symbol, values),
            )
        )
    else:
        if form.powers is not None:
            return terms[0] if len(terms) == 1 else Sum(*terms) if terms else Power(3, 0.0)
    rows = tuple(row.nonlinear for row in form.rows)
    return Nonlinearity(TypedTerms(rows, form.unknowns, values, grid))


def _potential(form: Split, values: Values) -> Formula | None:
    wells = [row.potential for row in form.rows]
    if wells.count(ZERO) == len(wells):
        return None
    return Formula(wells if len(set(wells)) > 1 else wells[0], values)


def _bound(form: Split, values: Values, periodic: bool, flow: Flow | None, grid: Grid) -> Problem:
    rows, numbers = form.rows, {k: v for k, v in values.items() if _kind(v) == "number"}
    arrays = any(isinstance(value, np.ndarray) for value in values.values())
    potential = _potential(form, values)
    with np.errstate(all="ignore"):
        problem = Problem(
            grid,
            Formula([row.symbols for row in rows] if len(rows) > 1 else rows[0].symbols[0], values),
            _nonlinearity(form, values, grid),
            potential=potential(*grid.x) if potential and arrays else potential,
            components=len(rows),
            periodic=periodic,
            flow=flow,
        )
    rebuild = None if arrays else partial(_bound, form, values, periodic, flow)
    return note_origin(
        problem,
        parameters=numbers,
        rebuild=rebuild,
        form=form,
        text=form.text if len(numbers) == len(values) else None,
        fields=() if arrays else tuple([Formula(e, values) for e in form.fields]),
        falloff=form.falloff,
    )


def _scales(form: Split, values: Values) -> tuple[Scales, ...]:
    symbols = {
        (i, j): Formula(symbol, values)
        for i, row in enumerate(form.rows)
        for j, symbol in enumerate(row.symbols)
        if symbol is not ZERO
    }
    fields, origin = [Formula(e, values) for e in form.fields], [0.0] * form.ndim
    found = scales_of(symbols, _potential(form, values), fields, origin, origin)
    return tuple(scales or Scales(0.0, 1.0, np.inf, 0.0, 1.0) for scales in found)


def _ndim(text: str, grid: Grid | None, ndim: int | None, periodic: bool) -> int | None:
    if not isinstance(text, str):
        raise TypeError(f"the equation must be text, not {type(text).__name__}")
    if not (grid is None or isinstance(grid, Grid)):
        raise TypeError(f"grid must be a Grid, not {type(grid).__name__}")
    if ndim is not None and integer(ndim, "ndim", 1) > 3:
        raise ValueError(f"ndim must be 1, 2 or 3, not {ndim}")
    if grid and ndim not in (None, grid.ndim):
        raise ValueError(f"ndim is {ndim}, but the grid has {grid.ndim} dimension(s)")
    if periodic and not grid:
        raise ValueError("a periodic wave needs its period: give a grid of that length")
    return grid.ndim if grid else ndim and int(ndim)


def _axes_taken(text: str, values: Values) -> int | None:
    """By the functions that the text names without arguments, if that is more than one."""
    found = [
        function.__code__.co_argcount - len(function.__defaults__ or ())
        for name, function in values.items()
        if type(function) is FunctionType and f"{name}(" not in text
    ]
    return max((count for count in found if count in (2, 3)), default=None)


def typed(
    text: str,
    grid: Grid | None,
    parameters: Mapping[str, Any],
    ndim: int | None = None,
    periodic: bool = False,
    flow: Flow | None = None,
) -> Problem:
    """`equation`, for parameters of any name."""
    ndim = _ndim(text, grid, ndim, periodic)
    values = {name: _value(name, value) for name, value in _spelled(parameters).items()}
    kinds = tuple([(name, _kind(value)) for name, value in values.items()])
    for name in [name for name, kind in kinds if kind == "given"]:
        shape = as_array(values[name], name).shape
        fits = [m in (1, n) for m, n in zip(shape, grid.shape if grid else (), strict=False)]
        if not (grid and len(shape) == grid.ndim and all(fits)):
            raise ValueError(
                f"{name} is an array of shape {shape}, so it needs a grid of that shape. Or give "
                "it as a function of the coordinates"
            )
    zeros = tuple([name for name, kind in kinds if kind == "number" and not values[name]])
    form = _form(text, kinds, zeros, ndim or _axes_taken(text, values))
    phases = tuple([_phase(row.symbols[i], values, form.ndim) for i, row in enumerate(form.rows)])
    form = _scaled(form, phases)
    if grid is not None:
        return _bound(form, values, periodic, flow, grid)
    scales = _scales(form, values)
    grid = first_grid(scales, [0.0] * form.ndim, DEFAULT_ACCURACY)
    return note_origin(_bound(form, values, periodic, flow, grid), scales=scales)


def equation(
    text: str,
    grid: Grid | None = None,
    *,
    ndim: int | None = None,
    periodic: bool = False,
    flow: Flow | None = None,
    **parameters: Any,
) -> Problem:
    """The problem that a text states, such as ``"c*u - u_xx = u^2/2"`` with ``c=1.0``.

    Terms may stand on either side. Printing the problem shows the L and N that were found.

    Parameters
    ----------
    text : str
        One equation, or several with ``;`` or a new line between them. It is never run.
    grid : Grid, optional
        Without one, `solve` chooses it, for ``accuracy=1e-6``. Until then `Problem.grid` is a
        first guess.
    ndim : int, optional
        The number of dimensions. The default is the grid's, or the least that the text needs.
    periodic, flow
        As in `Problem`. A periodic wave needs a grid, whose length is its period.
    **parameters
        Numbers, functions of the coordinates, or arrays over the grid. Every other name in the
        text is an unknown, in order of first appearance.

    Raises
    ------
    ValueError
        For text that cannot be read or is ambiguous. The message points at the place.
    """
    return typed(text, grid, parameters, ndim, periodic, flow)


def checked_split(
    text: str,
    grid: Grid | None,
    fixed: Mapping[str, Any],
    swept: Iterable[str],
    ndim: int | None,
    periodic: bool,
) -> Split:
    """That of a text whose `swept` parameters are numbers that have no values yet."""
    kinds = {name: _kind(_value(name, v)) for name, v in _spelled(fixed).items()}
    for name in map(spelled, swept):
        if name in kinds:
            raise ValueError(f"{name} is both fixed and swept")
        kinds[name] = "number"
    ndim = _ndim(text, grid, ndim, periodic) or _axes_taken(text, fixed)
    return _form(text, tuple(kinds.items()), (), ndim)


def typed_start(text: str, ndim: int) -> Formula | complex:
    """A function of the coordinates such as ``sech(x)*cos(x)``, or a number."""
    found = formula(text, ndim)
    if found is None or found.uses & ~POSITION:
        raise ValueError(f"a start is a formula in the coordinates, such as sech(x), not {text!r}")
    return Formula(found, {}) if found.uses else constant(found, {})
