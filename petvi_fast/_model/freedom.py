"""The parameters that a solve is to find, and the conditions that fix them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from .._expression import Statement
from .._support.arrays import Array


class Sides(Protocol):
    """One of the user's conditions, as a function of what is measured of a wave.

    The measures are "peak", "power", and the names of its `integrands`.
    """

    @property
    def text(self) -> str: ...

    @property
    def measures(self) -> tuple[str, ...]: ...

    @property
    def own(self) -> tuple[tuple[str, Any], ...]:
        """The values of any names in it that the equation lacks."""

    def integrand(self, name: str, plain: Statement, parameters: Mapping[str, Any]) -> Statement:
        """The statement whose N has that integrand for its first component."""

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """Its left and its right side, given the measures and the parameters."""


@dataclass(frozen=True)
class Freedom:
    """The arguments `free` and `where`, once they are checked.

    Attributes
    ----------
    names : tuple of str
    conditions : tuple of Sides
    easing : tuple of pairs
        On the way to the conditions, a factor on each right side and a number to add to it.
    """

    names: tuple[str, ...]
    conditions: tuple[Sides, ...] = ()
    easing: tuple[tuple[float, float], ...] = ()
