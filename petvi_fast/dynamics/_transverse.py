"""What a ripple along a further axis adds to an equation's symbol."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._basis import Function, Symbol
from .._expression import Entries, Statement
from .._model import Motion
from .._support.arrays import Array
from ._first_order import on_long_waves

#: A symbol is a polynomial if one fits it to this share of its size, which allows for rounding.
_FITS = 1e-10


def with_a_ripple(statement: Statement, motion: Motion, ripple: float | Function) -> Statement:
    """Return the statement for a ripple, given its wavenumber q or a function of k to add to L.

    A named flow adds q², or the function, to each row. The rows of a typed PDE have weights that
    its user never sees. So q stands for ``u_yy`` beside each ``u_xx``, and a function is added to
    the row that has been scaled to make J tend to 1, k or k² on long waves.
    """
    factors = np.ones(statement.components)
    if motion.is_typed and callable(ripple):
        factors = 1 / on_long_waves(statement, motion, np.diag(factors))[0]
    elif motion.is_typed:
        factors = _diffusivities(statement, motion)
    extra = ripple if callable(ripple) else partial(_squared, ripple)
    added = Symbol.of(extra, statement.basis, "transverse").full()

    def plus(symbol: Symbol, factor: complex) -> Symbol:
        own = symbol.source
        source = None if own is None else lambda *k: np.add(own(*k), np.multiply(factor, extra(*k)))
        return Symbol(symbol.full() + factor * added, symbol.basis, source)

    diagonal = {(i, i): plus(symbol, factors[i]) for i, symbol in enumerate(statement.diagonal)}
    return replace(statement, symbols=statement.symbols | diagonal)


def _squared(q: float, *k: Array) -> float:
    return q * q


def _diffusivities(statement: Statement, motion: Motion) -> Array:
    """Return the coefficient of ``-u_xx`` in each row, if R has no other second derivative."""
    size = statement.components
    L = _polynomials(statement.symbols, statement, 2)
    J = _polynomials(motion.j_entries(statement), statement, 1)
    G = _polynomials(motion.g_entries(statement), statement, 1)
    if L is not None and J is not None and G is not None:
        found = L[2]
        if G[1].any():  # a moving frame has G = 2c ∂ₓ, and has put c² ∂ₓ² into JL
            found = found + np.linalg.pinv(J[0]) @ G[1] @ G[1] / 4
        graph = statement.graph(True)
        is_plain = graph.portable and not graph.symbols and not (G[1].any() and J[1].any())
        if is_plain and found.any() and np.array_equal(found, found * np.eye(size)):
            return np.asarray(np.real_if_close(np.diag(found)))
    raise ValueError(
        "a number for transverse puts u_yy beside each u_xx, and this PDE has no u_xx, or has "
        "other terms that a further axis would change. Give a function of k to add to L, or solve "
        "the PDE on a grid with that axis"
    )


def _polynomials(entries: Entries, statement: Statement, degree: int) -> Array | None:
    """Return the matrices that multiply 1, kx and so on, or None if no such polynomial fits."""
    basis, size = statement.basis, statement.components
    k = basis.k[0].ravel()
    highest = abs(k).max()
    is_inner = abs(k) < highest  # the highest mode has lost any odd term
    powers = np.vander(k[is_inner] / highest, degree + 1, increasing=True)
    found = np.zeros((degree + 1, size, size), complex)
    for (i, j), symbol in entries.items():
        line = symbol.full().reshape(len(k), -1)[is_inner, 0]
        if not np.isfinite(line).all():
            return None
        fit, slack = np.linalg.lstsq(powers, line)[0], _FITS * abs(line).max()
        if abs(powers @ fit - line).max() > slack:
            return None
        found[:, i, j] = np.where(abs(fit) > slack, fit, 0) / highest ** np.arange(degree + 1)
    return found
