"""The parity of a symbol, as far as its formula shows it."""

import math

from .tree import FUNCTIONS, WAVENUMBER, Expr, whole

#: Of the functions that are even (1) or odd (-1).
PARITY = dict.fromkeys(["abs", "cos", "cosh", "sech"], 1) | dict.fromkeys(
    ["sign", "sin", "tan", "sinh", "tanh", "coth", "arcsin", "arctan", "arcsinh", "erf"], -1
)


def parity_of(symbol: Expr, axis: int) -> int:
    """1 if the symbol is even along an axis, -1 if it is odd, and 0 if its form shows neither."""
    if not symbol.uses & WAVENUMBER:
        return 1
    if symbol.op in ("k", "ik"):
        return -1 if symbol.value == axis else 1
    operands = [parity_of(operand, axis) for operand in symbol.args]
    if symbol.op in ("mul", "quotient", "green", "mean_free") or set(operands) == {1}:
        return math.prod(operands)
    if symbol.op == "add":
        return -1 if set(operands) == {-1} else 0
    if symbol.op == "pow":
        exponent = whole(symbol.args[1])
        if exponent is None:
            return 0
        return operands[0] if exponent % 2 else abs(operands[0])
    return PARITY.get(symbol.op, 0) if symbol.op in FUNCTIONS and operands == [-1] else 0
