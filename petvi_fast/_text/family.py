"""A text as a family of models, one for each value of some of its parameters."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._basis import Basis
from .._model import (
    ITS_OWN_FLOW,
    Flow,
    Model,
    checked_flow,
    on_the_given_background,
    require_one_flow,
)
from .binding import checked_family, spelled_out, typed_model
from .spaces import checked_space, uses_the_name


@dataclass(eq=False)
class TextFamily:
    """A text as a function of the parameters that are not `fixed`.

    On a given basis, the first model is built and every other is bound from it.
    """

    text: str
    basis: Basis | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    ndim: int | None = None
    periodic: bool = False
    flow: Flow | None = None
    time: str = "t"
    radial: bool = False
    charge: int = 0
    unbounded: bool = False
    background: Any = None
    first: Model | None = field(default=None, init=False, repr=False)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"first": None}

    @property
    def is_all_numbers(self) -> bool:
        """Whether it calls no function of the user's."""
        return not any(map(callable, self.fixed.values()))

    @property
    def _kind(self) -> tuple[bool, int, bool]:
        return self.radial, self.charge, self.unbounded

    def takes(self, name: str) -> bool:
        """Whether the text has this name."""
        return re.search(rf"(?<![^\W\d]){name}\b", self.text) is not None

    def of_the_grid(self, names: Collection[str]) -> list[str]:
        """Those of a point's names that choose its radial grid, and are not the text's."""
        return [n for n in ("ndim", "charge") if n in names and not uses_the_name(self.text, n)]

    def _in_space(self, space: Mapping[str, Any]) -> "TextFamily":
        """The family with this ndim or charge. One whose charge is swept lies in the plane."""
        return replace(self, **{"ndim": self.ndim or 2, **space})

    def check(self, swept: Iterable[str]) -> int:
        """Refuse at once what would fail at every point. Return the number of dimensions."""
        swept = list(swept)
        if names := self.of_the_grid(swept):
            if self.basis is not None or not self.radial:
                raise ValueError(f"to sweep {names[0]}, pass radial=True and leave the grid out")
            if twice := [name for name in names if getattr(self, name)]:
                raise ValueError(f"{twice[0]} is both given and swept: leave one out")
            some = {"ndim": 2 if self.charge else 3} if "ndim" in names else {}
            return self._in_space(some).check(name for name in swept if name not in names)
        space = checked_space(self.text, self.basis, self.ndim, self.periodic, *self._kind)
        checked_flow(self.flow)
        equation = checked_family(self.text, self.time, space, self.fixed, swept)
        if equation.is_pde and self.flow is not None:
            raise ValueError(ITS_OWN_FLOW)
        return equation.dimension

    def __call__(self, /, **point: Any) -> Model:
        model = self._plain(point)
        return model if self.background is None else on_the_given_background(model, self.background)

    def _plain(self, point: dict[str, Any]) -> Model:
        if self.first is not None:
            return self.first.bind(spelled_out(point))
        if names := self.of_the_grid(point):
            other = self._in_space({name: point.pop(name) for name in names})
            checked_space(self.text, None, other.ndim, self.periodic, *other._kind)
            return other._plain(point)
        model = typed_model(
            self.text,
            self.basis,
            {**self.fixed, **point},
            self.ndim,
            self.periodic,
            False,
            self.time,
            *self._kind,
            self.background is not None,
        )
        require_one_flow(model, self.flow)
        model = model.changed(periodic=bool(self.periodic), flow=self.flow)
        if self.basis is not None:
            self.first = model
        return model
