"""Eliminate a field that an equation gives linearly, as Poisson's gives a potential.

Such an equation is P(k) v = source, where P vanishes at k = 0. The field then decays slowly or not
at all, and no periodic box can hold it. So v is replaced by the source's convolution with the
Green's function of P in free space. The node "green" stands for that in a symbol, as 1/P.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .common_factors import cancelled_as_written, integrated, order_at_zero
from .formulas import Formula, Values
from .linear_part import parts_at_zero, with_multipliers
from .printing import written
from .rows import (
    IN_K,
    KX,
    Row,
    acting,
    degree_in_k,
    is_in_free_space,
    is_local,
    lowest_degree,
    sorted_terms,
    under_derivatives,
)
from .tree import (
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    add,
    as_unknowns,
    base_of,
    expanded,
    factors,
    minus,
    mul,
    multiplier,
    over,
    substituted,
    terms,
)

#: The directions in which an operator is tested: so many, on a half circle or a sphere.
_DIRECTIONS = 2000
#: The lengths of k at which it is tested.
_RADII = np.geomspace(1e-6, 1e6, 49)
#: A phase that varies by less than this is constant but for rounding.
_SAME_PHASE = 1e-9
#: An operator must be at least this share of its largest size in every direction, once its axes
#: are scaled alike. Nearer to a zero, the quadrature of its kernel would lose over five digits.
_LEAST_ROUNDNESS = 0.02


#: The wavenumbers at which an operator on radial fields is searched for a change of sign.
_RADIAL_PROBES = np.append(0.0, np.geomspace(1e-9, 1e9, 721))


class EliminatedField(NamedTuple):
    """An eliminated unknown: its name, its operator's symbol, and its value in the other ones.

    It `may_be_a_wave` if its equation could as well be that of a wave that lacks its frequency.
    It `is_integral` if it is a linear one along x, as in KP's v_x = u_y, which needs no kernel.
    `equation` is the residual that gave it.
    """

    name: str
    operator: Expr
    value: Expr
    may_be_a_wave: bool
    is_integral: bool
    equation: Expr | None = None


def _holds(tree: Expr, v: Expr) -> bool:
    return v in tree.walk()


def _equation_of(residual: Expr, v: Expr, names: list[Expr], ndim: int) -> tuple[Expr, Expr] | None:
    """Return P and the source, if an equation holds v only as P v, for a constant operator P."""
    equation = sorted_terms(residual, names, ndim)
    operator = equation.symbols[v]
    if operator is ZERO or equation.potentials[v] is not ZERO:
        return None
    if any(_holds(term, v) for term in equation.others):
        return None
    linear = [multiplier(s, u) for u, s in equation.symbols.items() if u is not v and s is not ZERO]
    wells = [mul(potential, u) for u, potential in equation.potentials.items()]
    return operator, minus(ZERO, *linear, *wells, *equation.others)


def _is_all_derivatives(operator: Expr) -> bool:
    return min(degree_in_k(term) or 0 for term in terms(operator)) > 0


def _vanishes(symbols: Sequence[Expr], rows: Sequence[Row], ndim: int) -> bool:
    """Whether some entries of L are zero at k = 0, and their rows have no potential."""
    has_potential = any(row.potential is not ZERO for row in rows)
    return not has_potential and all(order_at_zero(symbol, -1, ndim) > 0 for symbol in symbols)


def _makes_l_singular(
    own: Row, others: Sequence[Row], column: int, ndim: int, even_if_regular: bool
) -> bool:
    """Whether a field's row of L is zero at k = 0, or its column is, once factors are cancelled.

    If the field's tails are algebraic, cancelling a factor of its row would only hide that.
    """
    is_slow = _gives_algebraic_tails(own.symbols[column], ndim)
    if not (is_slow and even_if_regular):
        own = integrated(own) if is_slow else cancelled_as_written(integrated(own), ndim)
    rows = [own, *[cancelled_as_written(integrated(row), ndim) for row in others]]
    entries = [row.symbols[column] for row in rows]
    return _vanishes(own.symbols, [own], ndim) or _vanishes(entries, rows, ndim)


def _gives_algebraic_tails(operator: Expr, ndim: int) -> bool:
    """Whether an operator is homogeneous and acts along every axis of the plane or of space."""
    axes = {node.value for node in operator.walk() if node.op == "k"}
    is_homogeneous = len(set(map(degree_in_k, terms(operator)))) == 1
    return ndim > 1 and is_homogeneous and (-1 in axes or len(axes) == ndim)


def _inverse(operator: Expr, source: Expr) -> list[Expr]:
    """Return the terms of the field, with each derivative of the source inside its symbol."""
    by_symbol: dict[Expr, Expr] = {}
    for symbol, f in under_derivatives(source):
        if None in map(degree_in_k, terms(symbol)):  # its degree at k = 0 is not known
            symbol, f = ONE, multiplier(symbol, f)
        by_symbol[symbol] = add(by_symbol.get(symbol, ZERO), f)
    green = Expr("green", (operator,))
    return [multiplier(mul(symbol, green), f) for symbol, f in by_symbol.items() if f is not ZERO]


def _without_green(e: Expr) -> Expr:
    """Write each Green's function as the plain reciprocal of its operator."""
    return substituted(e, {a: over(ONE, a.args[0]) for a in e.walk() if a.op == "green"})


def _without_needless_kernels(e: Expr) -> Expr:
    """Write each free-space multiplier that is a plain derivative as one, as (ik)²/k² is."""
    changes: dict[Expr, Expr] = {}
    for node in e.walk():
        if node.op == "op" and is_in_free_space(node.args[0]):
            plain = substituted(_without_green(node.args[0]), IN_K)
            powers = [base_of(a)[1] for a in factors(plain) if a.uses]
            if all(n.op == "number" and n.value.real > 0 for n in powers):
                changes[node] = multiplier(plain, substituted(node.args[1], changes))
    return substituted(e, changes)


def replaced(e: Expr, v: Expr, value: list[Expr], ndim: int) -> Expr:
    """Put the terms of a field in the place of v, with v's derivatives inside their symbols."""
    if not _holds(e, v):
        return e
    e = with_multipliers(e, ndim)
    changes = {v: add(*value)}
    for node in e.walk():
        if node.op == "op" and node.args[1] is v:
            changes[node] = add(*[multiplier(node.args[0], term) for term in value])
    return substituted(e, changes)


def _is_a_density(source: Expr) -> bool:
    """Whether a source is blind to the phase of each unknown, as |u|² and u conj(u) are."""
    changes = {node: ONE for node in source.walk() if node.op in ("abs", "real", "imag")}
    changes |= {node: over(ONE, node.args[0]) for node in source.walk() if node.op == "conj"}
    return not substituted(source, changes).uses & UNKNOWN


def _has_a_phase(residuals: Sequence[Expr], v: Expr, source: Expr) -> bool:
    """Whether v is a wave with a frequency of its own, as a second harmonic is.

    Its source is then no density, and a conjugate stands in that source or multiplies v.
    """
    products = [node for e in residuals for node in e.walk() if node.op == "mul" and v in node.args]
    beside = [a for product in products for a in product.args]
    return any(a.op == "conj" for a in (*source.walk(), *beside)) and not _is_a_density(source)


def _may_be_a_wave(source: Expr, ndim: int) -> bool:
    """Whether a source is a plain product of waves, where its Poisson field would not decay."""
    return ndim < 3 and is_local(source) and not _is_a_density(source)


def _is_linear(source: Expr) -> bool:
    """Whether a source is a sum of the unknowns' derivatives, with constant coefficients."""
    pieces = [acting(term) for term in expanded(source)]
    return all(f.op == "unknown" and not coefficient.uses for coefficient, _, f in pieces)


def is_a_slope_along_x(operator: Expr) -> bool:
    return not over(operator, KX).uses


def _elimination_of(
    v: Expr,
    residuals: list[Expr],
    names: list[Expr],
    ndim: int,
    even_if_regular: bool,
    must_go: bool,
) -> tuple[EliminatedField, list[Expr]] | None:
    """Return v as a field, and the other equations without it, if it is to be taken out.

    If several equations could give v, a linear one comes first, and then the highest in order.
    """
    candidates = []
    for index, residual in enumerate(residuals):
        others = residuals[:index] + residuals[index + 1 :]
        found = _equation_of(residual, v, names, ndim)
        if not (found and (must_go or _is_all_derivatives(found[0]))):
            continue
        if found[1].uses & UNKNOWN and any(_holds(e, v) for e in others):
            candidates.append((*found, residual, others))
    candidates.sort(key=lambda each: (not _is_linear(each[1]), -lowest_degree(each[0])))
    for operator, source, residual, others in candidates:
        own, *rest = [sorted_terms(e, names, ndim).row_for(v) for e in (residual, *others)]
        is_needed = must_go or _makes_l_singular(own, rest, names.index(v), ndim, even_if_regular)
        if not is_needed or _has_a_phase(others, v, source):
            continue
        value = _inverse(operator, source)
        is_a_pair = ndim > 1 and len(others) == 1
        is_integral = is_a_pair and is_a_slope_along_x(operator) and _is_linear(source)
        if is_integral or not _is_all_derivatives(operator):
            value = [_without_green(term) for term in value]
        may_be_a_wave = _may_be_a_wave(source, ndim)
        field = EliminatedField(
            v.value, operator, add(*value), may_be_a_wave, is_integral, residual
        )
        return field, [replaced(e, v, value, ndim) for e in others]
    return None


def eliminated(
    residuals: Sequence[Expr],
    unknowns: Sequence[str],
    ndim: int,
    even_if_regular: bool,
    uncharged: Collection[str] = (),
) -> tuple[list[Expr], list[EliminatedField]]:
    """Return the equations that remain, and the fields that were taken out, in their typed order.

    A field is taken out if it makes L singular. With `even_if_regular`, so is one whose equation
    can be integrated into a regular one, but whose tails would still fall only as a power.
    So are the `uncharged` fields of a vortex, which its grid cannot hold.
    """
    remaining, fields = list(residuals), list[EliminatedField]()
    names = as_unknowns(unknowns)
    for v in names[::-1]:
        if found := _elimination_of(
            v, remaining, names, ndim, even_if_regular, v.value in uncharged
        ):
            new, remaining = found
            value = list(terms(new.value))
            fields = [new, *[f._replace(value=replaced(f.value, v, value, ndim)) for f in fields]]
            names.remove(v)
    if len(fields) > 1 and any(field.is_integral for field in fields):
        return list(residuals), []  # an integral is taken in the box, and a kernel in free space
    fields = [field._replace(value=_without_needless_kernels(field.value)) for field in fields]
    return list(map(_without_needless_kernels, remaining)), fields


# Whether the fields have a meaning in free space.


def _directions(ndim: int) -> Array:
    """Return unit vectors in columns, among which are the axes and the diagonals."""
    spread = np.random.default_rng(0).normal(size=(ndim, _DIRECTIONS))
    corners = np.indices((3,) * ndim).reshape(ndim, -1) - 1
    vectors = np.hstack([corners[:, corners.any(0)], spread])
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))


@np.errstate(all="ignore")
def _is_elliptic(operator: Expr, values: Values, ndim: int) -> bool:
    """Whether a symbol is zero at k = 0 alone, and there vanishes alike in every direction."""
    degree = lowest_degree(operator)
    if ndim == 1:  # an odd derivative changes sign, but only at zero
        sides = Formula(operator, values)(np.outer([1, -1], _RADII))
        return bool(((sides[:, 1:] / sides[:, :-1]).real > 0).all())
    lowest = Formula(add(*[t for t in terms(operator) if degree_in_k(t) == degree]), values)
    scales = abs(lowest(*np.eye(ndim))) ** (-1 / degree)
    directions = _directions(ndim) * scales[:, None]
    sizes = abs(lowest(*directions))
    phases = np.sign(Formula(operator, values)(*directions[..., None] * _RADII))
    is_definite = abs(phases - phases.flat[0]).max() < _SAME_PHASE
    return bool(is_definite and sizes.min() >= _LEAST_ROUNDNESS * sizes.max())


def obstacle(
    fields: Sequence[EliminatedField], rows: Sequence[Row], values: Values, dimension: int
) -> str | None:
    """Say why an eliminated field has no one value in free space, or return None if all have."""
    ndim = min(dimension, 3)
    for name, operator, value, _, is_integral, _ in fields:
        if is_integral or not operator.uses:
            continue
        said = f"{name} cannot be eliminated in free space: "
        if not _is_all_derivatives(operator):  # it is an uncharged field, and so radial
            symbol = np.real(Formula(operator, values)(_RADIAL_PROBES))
            if symbol.min() <= 0 <= symbol.max():
                return f"{said}the symbol of its equation, {written(operator, ndim)}, has a zero"
            continue
        if not _is_elliptic(operator, values, ndim):
            return (
                f"{said}the symbol of its equation, {written(operator, ndim)}, is zero or nearly "
                f"so away from k = 0, as a hyperbolic one is. {name} then depends on what comes in "
                "from far away"
            )
        sources = [node.args[1] for node in value.walk() if is_a_kernel(node)]
        if not all(term.uses for f in sources for term in terms(parts_at_zero(f, ndim).constant)):
            return f"{said}its source does not vanish where the wave does"
        green = Expr("green", (operator,))
        used = [node.args[0] for row in rows for node in row.nonlinear.walk() if node.op == "op"]
        if any(_holds(symbol, green) and _has_a_logarithm(symbol, dimension) for symbol in used):
            return (
                f"{said}it grows as a logarithm, which leaves a constant in it free, and the "
                "wave's frequency with it"
            )
    return None


def is_a_kernel(node: Expr) -> bool:
    return node.op == "op" and is_in_free_space(node.args[0])


def _has_a_logarithm(symbol: Expr, ndim: int) -> bool:
    """Whether a kernel may have one. On a line, the integrals of a source have none."""
    growth = -lowest_degree(symbol) - ndim
    is_an_integral = ndim == 1 and not any(node.op in ("abs", "sqrt") for node in symbol.walk())
    return growth >= 0 and growth % 1 == 0 and not is_an_integral
