"""N as a sum of terms, each evaluated on a basis."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import numpy as np

from .._basis import Basis
from .._support.arrays import Array
from ..nonlinearities import AnyNonlinearity, Power, Sum
from .function_term import FunctionTerm
from .power_term import PowerTerm

#: The lowest degree that a function is iterated with. The factor's exponent p / (p - 1) is then at
#: most 3. A larger one, as a saturated N would ask for, throws the height far off.
_LEAST_DEGREE = 1.5


class Terms:
    """The terms of N: `parts` holds them all, and `powers` and `functions` those of each kind.

    `stated_degree` is the degree that all the terms claim, if they agree. `cache` is for what
    is derived from N alone, which many statements may share.
    """

    __slots__ = ("cache", "functions", "keeps_real", "parts", "powers", "source", "stated_degree")

    def __init__(self, source: AnyNonlinearity, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source = source
        self.cache: dict[object, Any] = {}
        self.parts: list[PowerTerm | FunctionTerm] = []
        self.powers: list[PowerTerm] = []
        self.functions: list[FunctionTerm] = []
        terms = source.terms if isinstance(source, Sum) else (source,)
        self.keeps_real, self.stated_degree = True, terms[0].degree
        for term in terms:
            if isinstance(term, Power):
                self.powers.append(PowerTerm(term, basis, shape))
                self.parts.append(self.powers[-1])
            else:
                self.functions.append(FunctionTerm(term, basis, shape))
                self.parts.append(self.functions[-1])
            self.keeps_real &= self.parts[-1].keeps_real
            if term.degree != self.stated_degree:
                self.stated_degree = None

    def __call__(self, u: Array) -> Array:
        return reduce(np.add, [part(u) for part in self.parts])

    def on(self, old: Basis, new: Basis) -> AnyNonlinearity:
        """The same nonlinearity on another basis."""
        terms = [part.on(old, new) for part in self.parts]
        return terms[0] if len(terms) == 1 else Sum(*terms)

    def find_type(self) -> None:
        """Find `keeps_real` again, by calling the functions."""
        for function in self.functions:
            function.find_type()
        self.keeps_real = all(part.keeps_real for part in self.parts)

    def stayed_real(self) -> bool:
        """False if a function's last call showed that the equation is complex after all."""
        for function in self.functions:
            if function.turned_complex:
                self.keeps_real = function.keeps_real = function.turned_complex = False
                return False
        return True

    def degree(self) -> float | None:
        """p if N is homogeneous, from the powers and from calls of the functions."""
        found = {t.degree for t in self.powers} | {t.degree_now() for t in self.functions}
        return found.pop() if len(found) == 1 else None

    @property
    def least_degree(self) -> float:
        """The lowest degree to iterate with, where N has none of its own."""
        if self.functions:
            return _LEAST_DEGREE
        return min([t.degree for t in self.powers if t.degree > 1], default=_LEAST_DEGREE)

    def rate_at(self, u: Array, basis: Basis) -> float:
        """N's rate of growth ``<N'(u)u, u> / <N(u), u>``, but at least `least_degree`.

        This is `Form.degree` in NumPy. As there, a sum of powers counts before its multipliers.
        """
        dot = basis.dot
        works = [dot(t(u) if self.functions else t.bare(u), u) for t in self.powers]
        work = sum(works) + sum(dot(t(u), u) for t in self.functions)
        growth = sum(t.degree * own for t, own in zip(self.powers, works, strict=True))
        growth += sum(dot(t.slope(u)(u), u) for t in self.functions)
        rate = growth / work if work else math.nan
        return rate if self.least_degree < rate < math.inf else self.least_degree
