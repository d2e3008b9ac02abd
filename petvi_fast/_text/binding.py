"""A text, its parameters' values and a basis, as a `Model`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from types import FunctionType
from typing import Any, cast

import numpy as np

from .._basis import Basis, Scales, first_basis, require_decay, scales_of
from .._expression import Statement, Terms
from .._model import (
    DEFAULT_ACCURACY,
    Eliminated,
    Model,
    contrast_of,
    potential_of,
    shape_of_u,
    symbols_of,
)
from .._support.arrays import Array, finite_array, frozen, modulus, real_if_possible
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Power, Sum
from .chains import steps_of
from .dimensions import Ball, Space
from .elimination import is_a_kernel, obstacle
from .formulas import Formula, Values, constant
from .frames import frame_values, require_a_symmetry
from .isotropy import checked_remainders
from .labels import POSITION_ARGUMENT
from .reader import stated_values
from .rows import lowest_degree
from .shifts import values_after
from .spaces import basis_like, kinds_of, space_of
from .tokens import spelled
from .tree import ONE, ZERO, Expr
from .typed_equation import (
    Rewriting,
    TypedEquation,
    read_equation,
    reading_of,
    scaled_equation,
    zeros_among,
)
from .typed_terms import FieldValues, TypedTerms

#: Wavenumbers at which a symbol's sign is read, in pairs of k and -k. The largest at which it is
#: finite decides. They are no round numbers, so that no periodic symbol vanishes at them.
_LARGE = np.array([1.2345e15, -1.2345e15, 1.2345e6, -1.2345e6, 123.45, -123.45, 1.2345, -1.2345])
#: The same along each axis, in a direction that no symbol is likely to single out.
PROBES = _LARGE, 0.31 * _LARGE, 0.17 * _LARGE
#: A symbol counts as imaginary if its real part is below this share of it.
IMAGINARY = 1e-6
#: Anderson mixing copes with a highest derivative whose coefficient varies by less than this.
_MILD_CONTRAST = 10.0
#: One that varies by more than this across the box magnifies the rounding error of a wave's tails
#: beyond the default tolerance. Only the divided equation is then of use.
_MOST_CONTRAST = 1e6
#: What an axis gets where nothing in the equation sets a length: tails and a band of unit width.
_UNIT_SCALES = Scales(0.0, 1.0, np.inf, 0.0, 1.0)
#: The frame of a PDE that is given none.
_AT_REST = {"speed": 0.0, "frequency": 0.0}

#: The sites along each axis of a chain's first grid, which hold a wave that spans a few.
_FIRST_SITES = 32


# The parameters.


def _checked_value(name: str, given: Any) -> Any:
    if (type(given) is float and abs(given) < np.inf) or callable(given):
        return given
    if isinstance(given, bool):
        raise TypeError(f"{name} must be a number, not {given}")
    array = real_if_possible(finite_array(given, name))
    return frozen(array.copy()) if array.ndim else array.item()


def spelled_out(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, with any Greek letters in their names spelled out."""
    values = {name if name.isascii() else spelled(name): v for name, v in parameters.items()}
    if len(values) < len(parameters):
        raise TypeError(f"a parameter is given twice, among {', '.join(parameters)}")
    return values


def checked_values(parameters: Mapping[str, Any], known: Values | None = None) -> dict[str, Any]:
    """The parameters under their spelled-out names. Those that are `known` were checked before."""
    values = spelled_out(parameters)
    known = known or {}
    return {
        name: value if name in known and value is known[name] else _checked_value(name, value)
        for name, value in values.items()
    }


def _with_the_frame(text: str, time: str, ndim: Space, values: Values) -> Values:
    """The values, with those that the text states, and for a PDE with its speed and frequency."""
    kinds = kinds_of(text, values, ndim)
    if stated := stated_values(text, kinds, time):
        values = {**stated, **values}
        kinds = kinds_of(text, values, ndim)
    reading, names = reading_of(text, time, kinds, ndim or _axes_taken(text, values))
    if names is None:
        return values
    own = dict(values)
    given = {name: own.pop(name) for name in names}
    free = _AT_REST.keys() - own.keys()
    if len(free) == 2 and given.keys() <= free and {*map(type, given.values())} <= {float}:
        return own | _AT_REST | given  # the usual case, in which there is no list to take apart
    return own | frame_values(given, free, reading.unknowns, reading.ndim)


def _require_a_fit(name: str, shape: tuple[int, ...], basis: Basis | None) -> None:
    """Refuse an array that is not over the grid."""
    has_its_axes = basis is not None and len(shape) == basis.ndim
    if basis is None or not (has_its_axes and all(map(_fits, shape, basis.shape))):
        raise ValueError(
            f"{name} is an array of shape {shape}, so it needs a grid of that shape. Or give "
            "it as a function of the coordinates"
        )


def _fits(length: int, points: int) -> bool:
    return length in (1, points)


# The number of dimensions.


def _axes_taken(text: str, values: Values) -> int | None:
    """The most coordinates, if several, of a function that the text names without arguments."""
    counts = [
        function.__code__.co_argcount - len(function.__defaults__ or ())
        for name, function in values.items()
        if type(function) is FunctionType and f"{name}(" not in re.sub(POSITION_ARGUMENT, "", text)
    ]
    return max((count for count in counts if count in (2, 3)), default=None)


# The equation for some values.


@np.errstate(all="ignore")
def _factor_for(symbol: Expr, values: Values, ndim: int) -> complex:
    """The factor 1, -1, i or -i that makes a symbol most nearly positive at large k."""
    found = np.ravel(Formula(symbol, values)(*PROBES[:ndim])).tolist()
    for ahead, behind in zip(found[::2], found[1::2] or found, strict=True):
        even = ahead + behind  # an odd derivative has no sign
        size = modulus(even)
        if 0 < size < np.inf:
            if abs(even.real) > IMAGINARY * size:
                return 1 if even.real > 0 else -1
            return -1j if even.imag > 0 else 1j
    return 1


def _equation_for(
    text: str, time: str, ndim: Space, values: Values, rewriting: Rewriting
) -> TypedEquation:
    """The text as it splits for these values, before any row is negated."""
    kinds = kinds_of(text, values, ndim)
    zeros = zeros_among(kinds, values)
    ndim = ndim or _axes_taken(text, values)
    vanishing: tuple[Expr, ...] = ()
    if type(ndim) is Ball:
        vanishing = checked_remainders(reading_of(text, time, kinds, ndim)[0], zeros, values)
    equation = read_equation(text, time, kinds, zeros, ndim, rewriting, vanishing)
    why = equation.eliminated and obstacle(
        equation.eliminated, equation.rows, values, equation.dimension
    )
    if equation.pde and not values.get("frequency") and {*equation.pde.frame.rates} != {ZERO}:
        rates = [constant(rate, values) for rate in equation.pde.frame.rates]
        require_a_symmetry(equation.pde.residuals, equation.typed_unknowns, rates)
    if why:  # the system may still be evolved, so only a solve refuses it
        system = read_equation(text, time, kinds, zeros, ndim, Rewriting.FACTORS, vanishing)
        may_be_waves = equation.fields_may_be_waves
        return replace(system, rewriting=rewriting, obstacle=why, fields_may_be_waves=may_be_waves)
    return equation


def with_positive_symbols(equation: TypedEquation, values: Values) -> TypedEquation:
    diagonal = [row.symbols[i] for i, row in enumerate(equation.rows)]
    factors = tuple([_factor_for(symbol, values, equation.ndim) for symbol in diagonal])
    return scaled_equation(equation, factors)


def _quotient(equation: TypedEquation, values: Values) -> TypedEquation:
    """The equation divided by its highest derivatives' coefficients, if it is not so already."""
    return with_positive_symbols(equation.quotient, values) if equation.quotient else equation


def checked_family(
    text: str, time: str, ndim: Space, fixed: Values, swept: Iterable[str]
) -> TypedEquation:
    """Refuse a text that no values of the `swept` numbers could mend. Return it as it was read."""
    values = checked_values(fixed)
    for name in map(spelled, swept):
        if name in values:
            raise ValueError(f"{name} is both fixed and swept")
        values[name] = 1.0
    every = _with_the_frame(text, time, ndim, values)
    ndim, kinds = ndim or _axes_taken(text, fixed), kinds_of(text, every, ndim)
    of_the_frame = reading_of(text, time, kinds, ndim)[1] or ()
    at_rest = tuple([name for name in of_the_frame if not every[name]])
    return read_equation(text, time, kinds, at_rest, ndim, Rewriting.NONE)


# Its coefficients on a basis.


def _powers(equation: TypedEquation, values: Values) -> AnyNonlinearity | None:
    """N as a sum of powers, which have a step of their own, if it is one with real degrees."""
    if equation.powers is None:
        return None
    terms = []
    for degree, coefficient, symbol, is_of_modulus in equation.powers:
        p = constant(degree, values)
        if isinstance(p, complex) or abs(p) <= 1:
            return None
        c = Formula(coefficient, values) if coefficient.uses else constant(coefficient, values)
        multiplier = None if symbol is ONE else Formula(symbol, values)
        terms.append((ModulusPower if is_of_modulus else Power)(p, c, multiplier))
    if not terms:
        return Power(3, 0.0)  # the equation is linear, so any degree will do
    return terms[0] if len(terms) == 1 else Sum(*terms)


def typed_terms(equation: TypedEquation, values: Values, basis: Basis) -> TypedTerms:
    """N as a function of u."""
    own = {name: value for name, value in values.items() if name in equation.in_nonlinearity}
    return TypedTerms(tuple(row.nonlinear for row in equation.rows), equation.unknowns, own, basis)


def potential_formula(equation: TypedEquation, values: Values) -> Formula | None:
    """The potential as a function of x: one for all the components, or a list."""
    wells = [row.potential for row in equation.rows]
    if wells.count(ZERO) == len(wells):
        return None
    return Formula(wells if len(set(wells)) > 1 else wells[0], values)


@np.errstate(all="ignore")
def statement_of(
    equation: TypedEquation, values: Values, basis: Basis, old: Statement | None, changed: set[str]
) -> Statement:
    """The coefficients. Those that no `changed` parameter enters are taken from the `old` ones."""
    rows = equation.rows
    shape = shape_of_u(basis, len(rows))
    if old and changed.isdisjoint(equation.in_symbols):
        symbols = old.symbols
    else:
        table = [row.symbols for row in rows] if len(rows) > 1 else rows[0].symbols[0]
        symbols = symbols_of(Formula(table, values), basis, len(rows))
    if old and changed.isdisjoint(equation.in_nonlinearity):
        terms = old.terms
    else:
        N = _powers(equation, values) or Nonlinearity(typed_terms(equation, values, basis))
        terms = Terms(N, basis, shape)
    source = potential_formula(equation, values)
    if old and changed.isdisjoint(equation.in_potential):
        potential = old.potential
    else:
        potential = potential_of(source, basis, shape)
    return Statement(
        basis, shape, terms, symbols, potential, None if _has_arrays(values) else source
    )


def _has_arrays(values: Values) -> bool:
    return any(isinstance(value, np.ndarray) for value in values.values())


def _divisor(equation: TypedEquation, values: Values, basis: Basis) -> TypedTerms | None:
    """The coefficients of the highest derivatives as a function of u, if any of them varies."""
    divisors = (equation.quotient or equation).divisors
    return TypedTerms(divisors, equation.unknowns, values, basis) if divisors else None


def _at_zero(divisor: TypedTerms) -> Array:
    return divisor(np.zeros(shape_of_u(divisor.basis, len(divisor.unknowns))))


def _has_its_sites(equation: TypedEquation, values: Values, basis: Basis) -> bool:
    """Whether the equation is a chain's, and the basis has one point at each of its sites."""
    steps = () if basis.ball else steps_of(equation.chain_symbols, values, basis.ndim)
    if steps and basis.is_dense:
        raise ValueError(
            "the equation is that of a chain at rest, which needs a point at each site, but the "
            "points of an unbounded grid are not evenly spaced. Use a Grid"
        )
    return bool(steps) and np.allclose(np.multiply(steps, basis.shape), basis.length)


def _model(
    equation: TypedEquation, basis: Basis, values: Values, old: Statement | None, changed: set[str]
) -> Model:
    divisor, is_mild = _divisor(equation, values, basis), False
    if divisor and equation.quotient and equation.divides_by_x:
        coefficient = _at_zero(divisor)
        contrast = contrast_of(coefficient, basis)
        grows = _MOST_CONTRAST < abs(coefficient).max() < np.inf
        is_small_extra = equation.quotient.is_extra and not grows
        is_mild = is_small_extra or contrast < _MILD_CONTRAST
        if is_small_extra and contrast > _MOST_CONTRAST:  # it dies out, and the rest of L leads
            divisor = None
        elif _MOST_CONTRAST < contrast < np.inf:
            equation, old = _quotient(equation, values), None
    fields = () if _has_arrays(values) else [Formula(e, values) for e in equation.fields]
    text, rewriting = (equation.text, equation.time), equation.rewriting
    return Model(
        statement_of(equation, values, basis, old, changed),
        values,
        partial(_define, *text, rewriting),
        equation,
        fields=tuple(fields),
        falloff=equation.falloff,
        eliminated=fields_of(equation, values, basis) if equation.eliminated else None,
        as_typed=partial(_define, *text, Rewriting.NONE) if equation.is_rewritten else None,
        divided=partial(_define_divided, *text, rewriting) if divisor else None,
        divisor=divisor,
        is_mild=is_mild,
        is_divided=bool(equation.divisors),
        is_chain=bool(equation.chain_symbols) and _has_its_sites(equation, values, basis),
        values_after=values_after if equation.pde else None,
    )


def fields_of(equation: TypedEquation, values: Values, basis: Basis) -> Eliminated:
    names, trees = equation.typed_unknowns, tuple(field.value for field in equation.eliminated)
    kept = tuple(map(names.index, equation.unknowns))
    if basis.is_unbounded:  # refuse now a kernel that it cannot hold
        for node in (node for tree in trees for node in tree.walk() if is_a_kernel(node)):
            require_decay(lowest_degree(node.args[0]), basis)
    are_integrals = any(field.is_integral for field in equation.eliminated)
    fields = FieldValues(trees, equation.unknowns, values, basis, are_integrals)
    return Eliminated(names, kept, basis, fields)


def _define_divided(
    text: str, time: str, rewriting: Rewriting, basis: Basis, parameters: Values, like: Model | None
) -> Model:
    """The `Definition` of a typed model that is divided by its highest derivative's coefficient."""
    if not (like and parameters is like.parameters and like.written):
        like = _define(text, time, rewriting, basis, parameters, None)
    equation = _quotient(cast(TypedEquation, like.written), like.parameters)
    divisor = _divisor(equation, like.parameters, basis)
    if divisor and contrast_of(_at_zero(divisor), basis) == np.inf:
        raise ValueError(
            "the coefficient of the highest derivative is zero or infinite at x = 0 or on "
            f"{basis!r}, or changes sign there. The equation is singular at such a place, and the "
            "grid must not reach it"
        )
    model = _model(equation, basis, like.parameters, None, set())
    return model.changed(definition=partial(_define_divided, text, time, rewriting), divided=None)


def _define(
    text: str, time: str, rewriting: Rewriting, basis: Basis, parameters: Values, like: Model | None
) -> Model:
    """The `Definition` of a typed model."""
    only_the_grid_is_new = like and parameters is like.parameters and like.basis != basis
    if like and only_the_grid_is_new and isinstance(like.written, TypedEquation):
        return _model(like.written, basis, parameters, None, set())
    values = checked_values(parameters, like.parameters if like else None)
    equation = _equation_for(text, time, space_of(basis), values, rewriting)
    before = like.written if like and like.basis == basis else None
    if not (like and isinstance(before, TypedEquation) and before.steady is equation.steady):
        return _model(with_positive_symbols(equation, values), basis, values, None, set())
    changed = {name for name, value in values.items() if value is not like.parameters[name]}
    if changed.isdisjoint(equation.in_symbols) and before.obstacle == equation.obstacle:
        equation = before
    else:
        equation = with_positive_symbols(equation, values)
    return _model(equation, basis, values, like.statement if equation is before else None, changed)


def _scales(equation: TypedEquation, values: Values) -> tuple[Scales, ...]:
    symbols = {
        (i, j): Formula(symbol, values)
        for i, row in enumerate(equation.rows)
        for j, symbol in enumerate(row.symbols)
        if symbol is not ZERO or i == j
    }
    fields, origin = [Formula(e, values) for e in equation.fields], [0.0] * len(equation.letters)
    found = scales_of(symbols, potential_formula(equation, values), fields, origin, origin)
    return tuple(scales or _UNIT_SCALES for scales in found)


def typed_model(
    text: str,
    basis: Basis | None,
    parameters: Mapping[str, Any],
    ndim: int | None = None,
    periodic: bool = False,
    was_chosen: bool = False,
    time: str = "t",
    radial: bool = False,
    charge: int = 0,
    unbounded: bool = False,
    has_background: bool = False,
) -> Model:
    """The model of a text. Without a basis it gets a first guess, from the equation's scales.

    A basis that `was_chosen` by a solve gets the split that the text had without one. `radial`,
    `charge` and `unbounded` say what kind of basis to guess. The model is the plain one even if it
    `has_background`, but then keeps all its fields, as a periodic one does.
    """
    rewriting = Rewriting.FACTORS if periodic else Rewriting.FIELDS
    if basis is None or was_chosen:
        rewriting = Rewriting.SLOW_FIELDS
    if has_background:
        rewriting = Rewriting.ON_A_BACKGROUND
    space = space_of(basis, ndim, radial, charge)
    values = _with_the_frame(text, time, space, checked_values(parameters))
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            _require_a_fit(name, value.shape, basis)
    equation = _equation_for(text, time, space, values, rewriting)
    equation = with_positive_symbols(equation, values)
    if basis is not None:
        return _model(equation, basis, values, None, set())
    scales = _scales(_quotient(equation, values), values)
    center = [0.0] * len(scales)
    if radial or unbounded:
        like = basis_like(equation.space)
        basis = first_basis(scales, center, DEFAULT_ACCURACY, like)
    elif steps := equation.chain_symbols and steps_of(
        equation.chain_symbols, values, equation.ndim
    ):
        basis = Basis.periodic(
            [_FIRST_SITES] * len(steps), [_FIRST_SITES * h for h in steps], center
        )
    else:
        basis = first_basis(scales, center, DEFAULT_ACCURACY)
    return _model(equation, basis, values, None, set()).changed(scales=scales)


def is_radial(model: Model) -> bool:
    """Whether a typed Cartesian model could be stated with ``radial=True``."""
    return model.written is not None and model.written.is_radial(model.parameters)
