"""A text as a family of models, one for each value of some of its parameters."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._basis import Basis
from .._model import ITS_OWN_FLOW, Flow, Model, checked_flow, require_one_flow
from .binding import checked_family, checked_ndim, spelled_out, typed_model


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
    first: Model | None = field(default=None, init=False, repr=False)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"first": None}

    @property
    def is_all_numbers(self) -> bool:
        """Whether it calls no function of the user's."""
        return not any(map(callable, self.fixed.values()))

    def takes(self, name: str) -> bool:
        """Whether the text has this name."""
        return re.search(rf"(?<![^\W\d]){name}\b", self.text) is not None

    def check(self, swept: Iterable[str]) -> int:
        """Refuse at once what would fail at every point. Return the number of dimensions."""
        ndim = checked_ndim(self.text, self.basis, self.ndim, self.periodic)
        checked_flow(self.flow)
        equation = checked_family(self.text, self.time, ndim, self.fixed, swept)
        if equation.is_pde and self.flow is not None:
            raise ValueError(ITS_OWN_FLOW)
        return equation.ndim

    def __call__(self, /, **point: Any) -> Model:
        if self.first is not None:
            return self.first.bind(spelled_out(point))
        model = typed_model(
            self.text, self.basis, {**self.fixed, **point}, self.ndim, self.periodic, time=self.time
        )
        require_one_flow(model, self.flow)
        model = model.changed(periodic=bool(self.periodic), flow=self.flow)
        if self.basis is not None:
            self.first = model
        return model
