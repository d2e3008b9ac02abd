"""The pointwise operations that a graph may hold, under NumPy's names.

A value has degree p if scaling u by any a > 0 scales it by a**p. Petviashvili's iteration needs
the degree of N, so each operation has a rule that gives its result's degree from its arguments'.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

Kind = Literal["b", "f", "c"]  # boolean, real or complex, as in NumPy's `dtype.kind`
Degree = float | None  # None if the value is not homogeneous in u

#: Stands for the degree of the number 0, which is homogeneous of every degree.
ZERO = math.inf
#: Degrees closer than this differ only by rounding, as 0.1 + 0.2 and 0.3 do.
_SAME_DEGREE = 1e-12


def _common(*degrees: float) -> Degree:
    """The rule for a sum: the arguments must share one degree, which is the result's."""
    found = set(degrees) - {ZERO}
    if not found:
        return ZERO
    return min(found) if max(found) - min(found) < _SAME_DEGREE else None


def _scale_free(*degrees: float) -> Degree:
    """The rule for a sign or a comparison: arguments of one degree give degree 0."""
    return None if _common(*degrees) is None else 0.0


def _fixed(*degrees: float) -> Degree:
    """The rule for a function such as exp: it is homogeneous only if no argument scales."""
    return 0.0 if set(degrees) <= {0.0, ZERO} else None


class Operation(NamedTuple):
    """What the graph needs to know about one operation.

    `result` is the kind of its value. None means complex if any argument is, and otherwise real.
    `degree` maps the degrees of the arguments to that of the result.
    """

    arity: int
    takes_complex: bool
    result: Kind | None
    degree: Callable[..., Degree]


_GROUPS = {
    "negative conjugate": Operation(1, True, None, _common),
    "real imag absolute": Operation(1, True, "f", _common),
    "angle": Operation(1, True, "f", _scale_free),
    "sign": Operation(1, True, None, _scale_free),
    "sqrt": Operation(1, True, None, lambda a: a / 2),
    "cbrt": Operation(1, False, None, lambda a: a / 3),
    "exp exp2 log log2 log10 sin cos tan sinh cosh tanh": Operation(1, True, None, _fixed),
    "expm1 log1p arcsin arccos arctan arcsinh arccosh arctanh": Operation(1, False, None, _fixed),
    "floor ceil rint trunc erf erfc": Operation(1, False, None, _fixed),
    "add subtract": Operation(2, True, None, _common),
    "multiply": Operation(2, True, None, lambda a, b: a + b),
    "divide": Operation(2, True, None, lambda a, b: None if b == ZERO else a - b),
    "power": Operation(2, True, None, _fixed),  # a constant exponent has a rule of its own
    "maximum minimum hypot": Operation(2, False, None, _common),
    "arctan2": Operation(2, False, None, _scale_free),
    "heaviside": Operation(2, False, None, lambda a, b: _fixed(b)),
    "less less_equal greater greater_equal": Operation(2, False, "b", _scale_free),
    "equal not_equal": Operation(2, True, "b", _scale_free),
    "logical_and logical_or logical_xor": Operation(2, False, "b", lambda a, b: 0.0),
    "logical_not": Operation(1, False, "b", _scale_free),
    "where": Operation(3, True, None, lambda test, a, b: _common(a, b)),
}

OPERATIONS = {name: operation for names, operation in _GROUPS.items() for name in names.split()}
