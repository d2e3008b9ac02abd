"""A text as the equation that moves in time: ``(d/dt)^order u = J R(u) + G u_t``.

The solver's split may reorder the equations, and forgets each factor that it cancels. Here every
equation stays with the field whose time derivative it holds, and its factor goes into J. So R is
the gradient of the energy if there is one, and ``J R`` is exactly what was typed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from .common_factors import cancelled, grouped, integrated, less_its_level, order_at_zero
from .constraints import with_later_fields, without_constraints
from .linear_part import distributed
from .pde import Pde, remaining
from .rows import IN_K, Row, degree_in_k
from .splitting import matched, own_row
from .time_terms import TimeTerms, has_time, time_terms
from .tokens import TextError
from .tree import (
    MINUS,
    ONE,
    ZERO,
    Expr,
    add,
    call,
    expanded,
    factors,
    mul,
    number,
    over,
    power,
    scale_of,
    substituted,
)
from .typed_equation import TypedEquation

Symbols = list[list[Expr]]
"""A matrix of symbols, as a list of its rows."""


class Inertia(NamedTuple):
    """The time derivatives: ``(d/dt)^order u = response @ residuals + damping @ u_t``."""

    orders: dict[str, int]
    response: Symbols
    damping: Symbols


# Small matrices of symbols.


def _without(matrix: Symbols, row: int, column: int) -> Symbols:
    return [line[:column] + line[column + 1 :] for line in matrix[:row] + matrix[row + 1 :]]


def _cofactor(matrix: Symbols, row: int, column: int) -> Expr:
    return mul(number((-1) ** (row + column)), _determinant(_without(matrix, row, column)))


def _determinant(matrix: Symbols) -> Expr:
    if not matrix:
        return ONE
    return add(*[mul(a, _cofactor(matrix, 0, j)) for j, a in enumerate(matrix[0]) if a is not ZERO])


def _inverse(matrix: Symbols) -> Symbols:
    """Return the inverse by Cramer's rule. The matrix is nearly always diagonal."""
    places = range(len(matrix))
    if all(matrix[i][j] is ZERO for i in places for j in places if i != j):
        return [[power(matrix[i][i], -1) if i == j else ZERO for j in places] for i in places]
    determinant = _determinant(matrix)
    if determinant is ZERO:
        raise TextError(_UNSOLVED)
    return [[mul(_cofactor(matrix, j, i), power(determinant, -1)) for j in places] for i in places]


def _product(a: Symbols, b: Symbols) -> Symbols:
    return [[add(*map(mul, row, column)) for column in zip(*b, strict=True)] for row in a]


# The time derivatives.

_UNSOLVED = (
    "the equations cannot be solved for the highest time derivative of each field. A system needs "
    "as many equations with a time derivative as it has fields with one"
)


def _orders(found: Sequence[TimeTerms], unknowns: Sequence[str]) -> dict[str, int]:
    """Return the order in time of each field that has one, or refuse what cannot be run."""
    if not all(each.are_linear for each in found):
        raise TextError(
            "a time derivative has a coefficient that depends on u or on x, or stands in a "
            "function. To run the equation in time, solve it for that derivative"
        )
    keys = [key for each in found for key in each.symbols]
    orders = {u: max((n for v, n in keys if v == u), default=0) for u in unknowns}
    if max(orders.values()) > 2:
        raise TextError("a flow is of order 2 at most in time: write the equation as a system")
    return {u: order for u, order in orders.items() if order}


def _by_field(leading: Symbols) -> list[int]:
    """Give each field an equation that holds its highest time derivative."""
    holds = np.array([[symbol is not ZERO for symbol in row] for row in leading]).T
    if len(holds) == len(leading) and holds.diagonal().all():  # which saves a slow import
        return list(range(len(holds)))
    from scipy.optimize import linear_sum_assignment

    fields, equations = linear_sum_assignment(holds, maximize=True)
    if len(holds) != len(leading) or not holds[fields, equations].all():
        raise TextError(_UNSOLVED)
    return list(equations.tolist())


def _inertia(
    found: Sequence[TimeTerms], orders: dict[str, int], generators: Sequence[Expr]
) -> Inertia:
    """Solve for the highest derivatives, in a frame that turns ∂ₜ into ∂ₜ plus a generator."""

    def matrix(lower: int) -> Symbols:
        return [
            [each.symbols.get((u, n - lower), ZERO) for u, n in orders.items()] for each in found
        ]

    # The terms of (∂ₜ + generator)² without ∂ₜ are part of the steady equation already.
    response = [[mul(MINUS, a) for a in row] for row in _inverse(matrix(0))]
    damping = _product(response, matrix(1))
    for i, order in enumerate(orders.values()):
        if order == 2:
            damping[i][i] = add(damping[i][i], mul(number(-2), generators[i]))
    return Inertia(orders, response, damping)


# The rows.


def _stencil(symbol: Expr) -> dict[Expr, Expr]:
    """Return the coefficient of each function of k in a sum of them."""
    found: dict[Expr, Expr] = {}
    for term in expanded(symbol):
        shift = mul(*[a for a in factors(term) if a.uses])
        found[shift] = add(found.get(shift, ZERO), over(term, shift))
    return found


def _less_one(shift: Expr) -> Expr | None:
    """Return exp(ik) - 1 or cos(k) - 1 in a form that keeps its digits at small k, or else None."""
    if shift.op not in ("exp", "cos") or set(map(degree_in_k, expanded(shift.args[0]))) != {1}:
        return ZERO if shift is ONE else None
    half = mul(number(0.5), shift.args[0])
    if shift.op == "cos":
        return mul(number(-2), power(call("sin", half), 2))
    return mul(number(2), call("sinh", half), call("exp", half))


def _without_its_difference(row: Row, ndim: int) -> Row:
    """Cancel a difference between sites, if every term of a chain's row is a multiple of one."""
    pieces = grouped(row.nonlinear)
    stencils = [_stencil(s) for s in (*row.symbols, *[symbol for symbol, _ in pieces])]
    stencils = [{shift: c for shift, c in each.items() if c is not ZERO} for each in stencils]
    shifts = list(next(filter(None, stencils), {}))
    if row.potential is not ZERO or not shifts:
        return row
    multiples = [each.get(shifts[0], ZERO) for each in stencils]
    if any(each and set(each) != set(shifts) for each in stencils):
        return row
    shapes = {
        tuple(over(each[shift], each[shifts[0]]) for shift in shifts) for each in stencils if each
    }
    weights, rises = shapes.pop(), list(map(_less_one, shifts))
    if shapes or None in rises or add(*weights) is not ZERO:
        return row
    own = len(row.symbols)
    nonlinear = [
        mul(multiple, less_its_level(f, ndim))
        for multiple, (_, f) in zip(multiples[own:], pieces, strict=True)
    ]
    factor = mul(row.factor, add(*map(mul, weights, cast(list[Expr], rises))))
    return Row(tuple(multiples[:own]), ZERO, add(*nonlinear), factor=factor)


def factored(row: Row, equation: TypedEquation, is_chain: bool, inertia: Expr = ONE) -> Row:
    """Cancel the factor that a row's terms share, unless that would hold modes that can move.

    `inertia` is the symbol on its time derivative. Where that vanishes, as KP's does at kx = 0, the
    equation is a constraint, which does hold the modes at zero.

    A chain loses only a factor that is periodic in k. Its mode k = π moves as any other does, and
    a derivative has no value there.
    """
    ndim = equation.ndim
    if is_chain:
        return _without_its_difference(row, ndim)
    found = cancelled(integrated(row), ndim, equation.is_real and equation.pde is not None)
    if found.factor is ONE and row.potential is ZERO and order_at_zero(inertia, 0, ndim) > 0:
        alone = integrated(row._replace(symbols=()))  # as in Ostrovsky's equation
        inverse = power(substituted(alone.factor, IN_K), -1)
        return alone._replace(symbols=tuple(distributed(inverse, s) for s in row.symbols))
    for axis in range(ndim) if found.factor is not ONE else ():
        shared = min(order_at_zero(symbol, axis, ndim) for symbol in row.symbols)
        is_a_new_pole = 0 <= shared < order_at_zero(found.factor, axis, ndim)
        if is_a_new_pole and order_at_zero(inertia, axis, ndim) <= 0:
            return row
    return found


@lru_cache(128)
def flow_of_pde(
    equation: TypedEquation, is_chain: bool, as_solved: bool
) -> tuple[TypedEquation, Inertia]:
    """Return the rows of a PDE, and the time derivatives of its fields.

    A field that has none is eliminated if its equation is linear in it, and else keeps its row.
    The PDE `as_solved` may be in other fields, which changes no eigenvalue.
    """
    pde = cast(Pde, equation.pde if as_solved else equation.typed_pde)
    every, ndim = equation.typed_unknowns, equation.ndim
    found = {i: time_terms(e, ndim) for i, e in enumerate(pde.residuals) if has_time(e)}
    orders = _orders(list(found.values()), pde.unknowns)
    leading = [[each.symbols.get(key, ZERO) for key in orders.items()] for each in found.values()]
    chosen = dict(zip(orders, [list(found)[i] for i in _by_field(leading)], strict=True))
    generators = [pde.frame.generator(every.index(u)) for u in orders]
    inertia = _inertia([found[i] for i in chosen.values()], orders, generators)

    residuals, constraints, fields = without_constraints(
        [pde.steady[i] for i in chosen.values()],
        [e for i, e in enumerate(pde.steady) if i not in found],
        pde.unknowns,
        [u for u in pde.unknowns if u not in orders],
        equation.eliminated,
        ndim,
    )
    unknowns = remaining(pde.unknowns, fields)
    implicit = [u for u in unknowns if u not in orders]
    equations = dict(zip([*orders, *implicit], residuals + constraints, strict=True))
    rows = {u: own_row(u, equations[u], unknowns, ndim) for u in unknowns}
    for u, i in chosen.items():
        rows[u] = factored(rows[u], equation, is_chain, found[i].symbols[u, orders[u]])

    moving = replace(
        equation,
        unknowns=unknowns,
        rows=tuple(rows.values()),
        eliminated=tuple(with_later_fields(pde.defines, fields, every, ndim)),
    )
    return moving, inertia


def _cancelled_factors(rows: Sequence[Row]) -> set[Expr]:
    return {scale_of(row.factor)[1] for row in rows}


@lru_cache(128)
def flow_of_steady(equation: TypedEquation, integrates: bool) -> tuple[TypedEquation, list[str]]:
    """Return the rows on which a named flow acts, and what the solver did to them besides.

    Each equation moves the unknown that has its place in the order, unless it has no linear term in
    that one, and so is plainly another's. A flow that `integrates` is itself a derivative.
    """
    unknowns, ndim, residuals = equation.unknowns, equation.ndim, equation.steady
    rows = [own_row(u, e, unknowns, ndim) for u, e in zip(unknowns, residuals, strict=True)]
    order = matched(residuals, unknowns, ndim)[1] if len(rows) > 1 else [0]
    is_reordered = order != sorted(order)
    if any(row.symbols[i] is ZERO and row.potential is ZERO for i, row in enumerate(rows)):
        rows = [
            own_row(u, residuals[i], unknowns, ndim) for u, i in zip(unknowns, order, strict=True)
        ]
        is_reordered = False
    if integrates:
        rows = [integrated(row) for row in rows]
    is_integrated = _cancelled_factors(equation.rows) != _cancelled_factors(rows)
    changes = ["reordered"] * is_reordered + ["integrated"] * is_integrated
    return replace(equation, rows=tuple(row._replace(factor=ONE) for row in rows)), changes
