"""The phase symmetry of an equation: how fast each field turns, as a multiple of one frequency.

If field j turns at the rate ω_j, then each term turns at a whole combination of the rates, which is
its *charge*. A wave can turn only if the terms of every sum have equal charges, and whatever stands
in a function such as exp has none. Those are linear conditions on the rates.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._support.arrays import Array
from .tree import LINEAR, UNKNOWN, Expr, whole

#: The operations that turn as their last operand does.
_KEEP_THE_PHASE = (*LINEAR, "sign")
#: The conditions have small whole coefficients, so anything below this is rounding error.
_ROUNDING = 1e-9
#: A multiple is a ratio of such coefficients, with a denominator far below this.
_LARGEST_DENOMINATOR = 1000


class Charges:
    """The charge of each node of some equations, as its coefficient of each unknown's rate."""

    def __init__(self, residuals: Sequence[Expr], unknowns: Sequence[str]) -> None:
        self._unknowns, self._none = list(unknowns), np.zeros(len(unknowns))
        self._conditions = [self._none]  # each is a charge that must be zero
        self.of: dict[Expr, Array] = {}
        for node in (node for residual in residuals for node in residual.walk()):
            self.of[node] = self._charge(node) if node.uses & UNKNOWN else self._none

    def _charge(self, e: Expr) -> Array:
        if e.op == "unknown":
            return np.array([name == e.value for name in self._unknowns], float)
        operands = [self.of[arg] for arg in e.args]
        if e.op in _KEEP_THE_PHASE:
            return operands[-1]
        if e.op == "mul":
            return np.asarray(np.sum(operands, axis=0))
        if e.op == "add":
            self._conditions += [other - operands[0] for other in operands[1:]]
            return operands[0]
        if e.op == "conj":
            return -operands[0]
        if e.op == "pow" and (n := whole(e.args[1])):
            return n * operands[0]
        if e.op != "abs":
            self._conditions += operands
        return self._none

    def allows(self, rates: Sequence[float]) -> bool:
        """Whether the fields can turn at these rates."""
        return bool(abs(np.dot(self._conditions, rates)).max() <= _ROUNDING * max(map(abs, rates)))

    def multiples(self) -> list[float] | None:
        """Return each field's multiple of the slowest rate, or None if no field can turn.

        If the rates are not tied to one another, they are made as nearly equal as they can be.
        """
        conditions, identity = np.array(self._conditions), np.eye(len(self._unknowns))
        onto_allowed = identity - np.linalg.pinv(conditions, _ROUNDING) @ conditions
        # Two fields may turn in opposite senses. The names then decide, so that their order in the
        # text does not.
        for wanted in [identity.sum(0), *identity[np.argsort(self._unknowns)]]:
            rates = onto_allowed @ wanted
            if (turning := abs(rates) > _ROUNDING).any():
                ratios = (rates / abs(rates[turning]).min()).tolist()
                return [float(Fraction(r).limit_denominator(_LARGEST_DENOMINATOR)) for r in ratios]
        return None
