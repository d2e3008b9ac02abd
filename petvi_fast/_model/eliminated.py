"""The fields that were eliminated from a system. Its user still sees them as components of u."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function
from .._support.arrays import Array


@dataclass(frozen=True)
class Eliminated:
    """Converts between a model's own u and the *whole* u, which has a row for each typed unknown.

    Attributes
    ----------
    names : tuple of str
        All the unknowns.
    kept : tuple of int
        The places of those that the model solves for.
    fields : function
        Gives the others from the model's u and its basis, as rows in their order.
    """

    names: tuple[str, ...]
    kept: tuple[int, ...]
    basis: Basis
    fields: Callable[[Array, Basis], Array]

    def whole(self, u: Array) -> Array:
        """Return the model's u together with its fields."""
        rows = (-1, *self.basis.shape)
        own, others = iter(u.reshape(rows)), iter(self.fields(u, self.basis).reshape(rows))
        return np.array([next(own if i in self.kept else others) for i in range(len(self.names))])

    def own(self, u: Any) -> Any:
        """Return the model's rows of a whole u, or of a function that gives one. Others pass."""
        if callable(u):
            return partial(_own_values, self, u)
        rows = getattr(u, "u", u)  # a solution stands for its u
        is_array = isinstance(rows, np.ndarray) and rows.ndim > self.basis.ndim
        if not ((is_array or isinstance(rows, list | tuple)) and len(rows) == len(self.names)):
            return u
        if len(self.kept) == 1:
            return rows[self.kept[0]]
        return rows[list(self.kept)] if is_array else [rows[i] for i in self.kept]


def _own_values(eliminated: Eliminated, function: Function, *x: Array) -> Any:
    return eliminated.own(function(*x))
