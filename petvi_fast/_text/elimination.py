"""Eliminate a field that an equation gives linearly, as Poisson's gives a potential.

Such an equation is P(k) v = source, where P vanishes at k = 0. The field then decays slowly or not
at all, and no periodic box can hold it. So v is replaced by the source's convolution with the
Green's function of P in free space. The node "green" stands for that in a symbol, as 1/P.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .common_factors import cancelled, integrated, order_at_zero
from .formulas import Formula, Values
from .linear_part import parts_at_zero, with_multipliers
from .printing import written
from .rows import (
    IN_K,
    Row,
    degree_in_k,
    is_in_free_space,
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
    base_of,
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


class EliminatedField(NamedTuple):
    """An eliminated unknown: its name, its operator's symbol, and its value in the other ones."""

    name: str
    operator: Expr
    value: Expr


def _holds(tree: Expr, v: Expr) -> bool:
    return v in tree.walk()


def _equation_of(residual: Expr, v: Expr, names: list[Expr], ndim: int) -> tuple[Expr, Expr] | None:
    """Return P and the source, if an equation holds v only under derivatives of constant size."""
    equation = sorted_terms(residual, names, ndim)
    operator = equation.symbols[v]
    degrees = [degree_in_k(term) or 0 for term in terms(operator)]
    if min(degrees, default=0) <= 0 or equation.potentials[v] is not ZERO:
        return None
    if any(_holds(term, v) for term in equation.others):
        return None
    linear = [multiplier(s, u) for u, s in equation.symbols.items() if u is not v and s is not ZERO]
    wells = [mul(potential, u) for u, potential in equation.potentials.items()]
    return operator, minus(ZERO, *linear, *wells, *equation.others)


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
        own = integrated(own) if is_slow else cancelled(integrated(own), ndim)
    rows = [own, *[cancelled(integrated(row), ndim) for row in others]]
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


def _without_needless_kernels(e: Expr) -> Expr:
    """Write each free-space multiplier that is a plain derivative as one, as (ik)²/k² is."""
    changes: dict[Expr, Expr] = {}
    for node in e.walk():
        if node.op == "op" and is_in_free_space(node.args[0]):
            greens = {a: over(ONE, a.args[0]) for a in node.args[0].walk() if a.op == "green"}
            plain = substituted(substituted(node.args[0], greens), IN_K)
            powers = [base_of(a)[1] for a in factors(plain) if a.uses]
            if all(n.op == "number" and n.value.real > 0 for n in powers):
                changes[node] = multiplier(plain, substituted(node.args[1], changes))
    return substituted(e, changes)


def _replaced(e: Expr, v: Expr, value: list[Expr], ndim: int) -> Expr:
    """Put the terms of a field in the place of v, with v's derivatives inside their symbols."""
    if not _holds(e, v):
        return e
    e = with_multipliers(e, ndim)
    changes = {v: add(*value)}
    for node in e.walk():
        if node.op == "op" and node.args[1] is v:
            changes[node] = add(*[multiplier(node.args[0], term) for term in value])
    return substituted(e, changes)


def _has_a_phase(residuals: Sequence[Expr], v: Expr, source: Expr) -> bool:
    """Whether v is a wave with a frequency of its own, as a second harmonic is.

    Its source is then a plain power, and it multiplies a conjugate.
    """
    if any(node.op in ("abs", "conj") for node in source.walk()):
        return False
    products = [node for e in residuals for node in e.walk() if node.op == "mul" and v in node.args]
    return any(a.op == "conj" for product in products for a in product.args)


def eliminated(
    residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int, even_if_regular: bool
) -> tuple[list[Expr], list[EliminatedField]]:
    """Return the equations that remain, and the fields that were taken out of them.

    A field is taken out if it makes L singular. With `even_if_regular`, so is one whose equation
    can be integrated into a regular one, but whose tails would still fall only as a power.
    """
    remaining, fields = list(residuals), list[EliminatedField]()
    names = [Expr("unknown", (), name) for name in unknowns]
    for v in names[::-1]:
        for index, residual in enumerate(remaining if len(names) > 1 else ()):
            others = remaining[:index] + remaining[index + 1 :]
            found = _equation_of(residual, v, names, ndim)
            if not (found and found[1].uses & UNKNOWN and any(_holds(e, v) for e in others)):
                continue
            operator, source = found
            own, *rest = [sorted_terms(e, names, ndim).row_for(v) for e in (residual, *others)]
            is_needed = _makes_l_singular(own, rest, names.index(v), ndim, even_if_regular)
            if is_needed and not _has_a_phase(others, v, source):
                value = _inverse(operator, source)
                remaining = [_replaced(e, v, value, ndim) for e in others]
                fields = [f._replace(value=_replaced(f.value, v, value, ndim)) for f in fields]
                fields.insert(
                    0, EliminatedField(v.value, operator, add(*value))
                )  # in their typed order
                names.remove(v)
                break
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
    fields: Sequence[EliminatedField], rows: Sequence[Row], values: Values, ndim: int
) -> str | None:
    """Say why an eliminated field has no one value in free space, or return None if all have."""
    for name, operator, value in fields:
        said = f"{name} cannot be eliminated in free space: "
        if not _is_elliptic(operator, values, ndim):
            return (
                f"{said}the symbol of its equation, {written(operator, ndim)}, is zero or nearly "
                f"so away from k = 0, as a hyperbolic one is. {name} then depends on what comes in "
                "from far away"
            )
        sources = [node.args[1] for node in value.walk() if _is_a_kernel(node)]
        if not all(term.uses for f in sources for term in terms(parts_at_zero(f, ndim).constant)):
            return f"{said}its source does not vanish where the wave does"
        green = Expr("green", (operator,))
        used = [node.args[0] for row in rows for node in row.nonlinear.walk() if node.op == "op"]
        if any(_holds(symbol, green) and _has_a_logarithm(symbol, ndim) for symbol in used):
            return (
                f"{said}it grows as a logarithm, which leaves a constant in it free, and the "
                "wave's frequency with it"
            )
    return None


def _is_a_kernel(node: Expr) -> bool:
    return node.op == "op" and is_in_free_space(node.args[0])


def _has_a_logarithm(symbol: Expr, ndim: int) -> bool:
    """Whether a kernel may have one. On a line, the integrals of a source have none."""
    growth = -lowest_degree(symbol) - ndim
    is_an_integral = ndim == 1 and not any(node.op in ("abs", "sqrt") for node in symbol.walk())
    return growth >= 0 and growth % 1 == 0 and not is_an_integral
