"""A power of u as a term of N: its values by NumPy, and its nodes in a graph."""

from __future__ import annotations

import numpy as np

from .._basis import Basis, Symbol, multiplier_of
from .._support.arrays import Array, integer_power
from ..nonlinearities import ModulusPower, Power
from .fields import by_component, on_points
from .recorder import Recorder


class PowerTerm:
    """A `Power` or a `ModulusPower`, with its coefficient and multiplier evaluated on a basis."""

    __slots__ = ("coefficient", "degree", "keeps_real", "modulus", "source", "symbol")

    def __init__(self, power: Power, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source, self.degree, self.modulus = power, power.p, isinstance(power, ModulusPower)
        given = power.coefficient
        self.coefficient: complex | Array
        if isinstance(given, (float, complex)):
            self.coefficient, self.keeps_real = given, type(given) is float
        else:
            self.coefficient = on_points(given, basis, shape, "coefficient")
            self.keeps_real = self.coefficient.dtype.kind == "f"
        self.symbol: Symbol | None = None
        if power.multiplier is not None:
            if not basis.is_grid:
                raise ValueError("a Fourier multiplier needs a grid: a MatrixProblem has none")
            self.symbol = multiplier_of(power.multiplier, basis)
            self.keeps_real &= self.symbol.keeps_real

    def is_signed(self, is_complex: bool) -> bool:
        """Whether the power is taken as ``|u|**(p - 1) * u``, as a real u's fractional one is."""
        return self.modulus or not (is_complex or self.degree.is_integer())

    def bare(self, u: Array) -> Array:
        """The term without its multiplier."""
        p = self.degree
        if not self.is_signed(u.dtype.kind == "c"):
            value = integer_power(u, int(p)) if p.is_integer() else u**p
        elif p - 1 == 2:  # the usual case needs no square root
            value = u * u.conj() * u
        else:
            value = abs(u) ** (p - 1) * u
        return np.asarray(self.coefficient * value)

    def __call__(self, u: Array) -> Array:
        return self.bare(u) if self.symbol is None else self.symbol(self.bare(u))

    def on(self, old: Basis, new: Basis) -> Power:
        """The term as a user would give it on another basis."""
        coefficient = self.source.coefficient
        if isinstance(self.coefficient, np.ndarray) and not callable(coefficient):
            coefficient = old.sample(self.coefficient, new)
        elif callable(coefficient):
            coefficient = old.function_for(new, coefficient)
        multiplier = self.symbol and old.function_for(new, self.symbol.function())
        return type(self.source)(self.degree, coefficient, multiplier)

    def record(self, recorder: Recorder) -> list[int]:
        """Add the term to a graph, and return its node for each component.

        `ModelStack.graph_data` lists the numbers and fields in the order of this method.
        """
        if isinstance(self.coefficient, np.ndarray):
            fields = by_component(self.coefficient, recorder.basis, recorder.components)
            factors = list(map(recorder.field, fields))
        else:
            factors = [recorder.number(self.coefficient)] * recorder.components
        nodes = []
        for u, factor in enumerate(factors):
            if self.is_signed(recorder.kind(u) == "c"):
                size = recorder.power(recorder.apply("absolute", u), self.degree - 1)
                node = recorder.apply("multiply", size, u)
            else:
                node = recorder.power(u, self.degree)
            node = recorder.apply("multiply", factor, node)
            nodes.append(node if self.symbol is None else recorder.multiplier(self.symbol, node))
        return nodes
