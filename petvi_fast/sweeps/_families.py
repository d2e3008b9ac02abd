"""A family of models whose background follows its parameters, or that has some of them free."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from .._model import Model, followed_along, standing_for
from .._text import free_names, freedom_of, spelled
from ..solvers import Solution

Models = Callable[..., Model]


@dataclass(frozen=True)
class FollowsItsStates:
    """A family whose background is given once, for the `anchor`, and is followed to other points.

    A member that is given another background than the anchor's keeps its own.
    """

    family: Models
    anchor: Mapping[str, Any]
    first: Model

    def __call__(self, /, **point: Any) -> Model:
        assert self.first.background is not None
        if point == self.anchor:
            return self.family(**point)

        def member(values: Mapping[str, Any], before: Model) -> Model:
            with standing_for(self.first, before):
                return self.family(**values)

        return followed_along(member, self.first, self.anchor, point)


@dataclass(frozen=True)
class Freed:
    """A family with `free` and `where`. The parameters named in `own` are for `where` alone."""

    family: Models
    free: tuple[str, ...]
    where: str | None
    own: tuple[str, ...] = ()

    def __call__(self, /, **point: Any) -> Model:
        own = {name: float(point.pop(name)) for name in self.own}
        model = self.family(**point)
        return model.changed(free=freedom_of(self.free, self.where, model, own))


def only_in_where(where: Any, names: Collection[str], takes: Callable[[str], bool]) -> list[str]:
    """Those of a point's names that stand in the conditions, and not in the family."""
    text = where if isinstance(where, str) else ""
    stands = [n for n in names if re.search(rf"(?<![^\W\d]){re.escape(n)}\b", text)]
    return [name for name in stands if not takes(name) and name not in ("peak", "power")]


@dataclass(frozen=True)
class FoundValue:
    """The measurement that reads a free parameter."""

    name: str

    def __call__(self, wave: Solution) -> float:
        return float(wave.parameters[self.name])


def checked_free(free: Any, swept: Collection[str]) -> tuple[str, ...]:
    """The names of the free parameters, of which none may be swept."""
    names = free_names(free)
    if both := [name for name in names if name in map(spelled, swept)]:
        raise ValueError(f"{both[0]} is both free and swept: leave one out")
    return names
