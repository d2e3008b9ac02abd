"""A text as a family of models, one for each value of some of its parameters."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._basis import Basis
from .._model import ITS_OWN_FLOW, Flow, Model, checked_flow, require_one_flow
from .binding import checked_family, spelled_out, typed_model
from .spaces import checked_space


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

    def check(self, swept: Iterable[str]) -> int:
        """Refuse at once what would fail at every point. Return the number of dimensions."""
        space = checked_space(self.text, self.basis, self.ndim, self.periodic, *self._kind)
        checked_flow(self.flow)
        equation = checked_family(self.text, self.time, space, self.fixed, swept)
        if equation.is_pde and self.flow is not None:
            raise ValueError(ITS_OWN_FLOW)
        return equation.dimension

    def __call__(self, /, **point: Any) -> Model:
        if self.first is not None:
            return self.first.bind(spelled_out(point))
        model = typed_model(
            self.text,
            self.basis,
            {**self.fixed, **point},
            self.ndim,
            self.periodic,
            False,
            self.time,
            *self._kind,
        )
        require_one_flow(model, self.flow)
        model = model.changed(periodic=bool(self.periodic), flow=self.flow)
        if self.basis is not None:
            self.first = model
        return model
