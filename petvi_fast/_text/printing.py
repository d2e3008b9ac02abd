"""Write an expression tree as text. The reader would turn a typed one back into the same tree."""

from collections.abc import Sequence

from .rows import Row
from .tokens import AXES
from .tree import ONE, ZERO, Expr, base_of, factors, mul, number, power, scale_of, whole

#: A coefficient above this is written as a fraction if it is one: u^2/6, not 0.166666666666667*u^2.
_LEAST_FRACTION = 0.01
#: How far rounding may leave the reciprocal of such a coefficient from a whole number.
_ROUNDING = 1e-14


def _real(value: float) -> str:
    return f"{value:.15g}"


def _is_unit_fraction(size: float) -> bool:
    """Whether a number is 1/n for a small whole n."""
    return _LEAST_FRACTION < size < 1 and abs(1 / size - round(1 / size)) < _ROUNDING


def _axes(symbol: Expr) -> list[int]:
    """Return the axes of the derivative that has this symbol, or none if it is no derivative."""
    pairs = [(base, whole(n) or 0) for base, n in map(base_of, factors(symbol))]
    if all(base.op == "ik" and n > 0 for base, n in pairs):
        return sorted(base.value for base, n in pairs for _ in range(n))
    return []


class _Printer:
    """Has a method for each level of precedence, from a sum down to an atom."""

    def __init__(self, ndim: int, letters: Sequence[str]) -> None:
        self.ndim, self.letters = ndim, letters

    def letter(self, axis: int) -> str:
        return "r" if axis < 0 else self.letters[axis]

    def sum(self, e: Expr) -> str:
        if e is ZERO:
            return "0"
        text = " + ".join(map(self.product, e.args if e.op == "add" else [e]))
        return text.replace("+ -", "- ")

    def product(self, e: Expr) -> str:
        scale, rest = scale_of(e)
        above, below = [], []  # the factors of the numerator and of the denominator
        for base, exponent in map(base_of, factors(rest)):
            if exponent.op == "number" and not exponent.value.imag and exponent.value < 0:
                below.append(self.power(power(base, -exponent.value)))
            else:
                above.append(self.power(Expr("pow", (base, exponent))))
        if not scale.real:
            scale = scale.imag
            above.insert(0, "I")
        sign = "-" if not scale.imag and scale.real < 0 else ""
        size = abs(scale.real)
        if scale.imag:
            real, imaginary = number(scale.real), number(1j * scale.imag)
            above.insert(0, f"({self.sum(real)} + {self.sum(imaginary)})")
        elif above and _is_unit_fraction(size):
            below.insert(0, _real(1 / size))
        elif size != 1 or not above:
            above.insert(0, _real(size))
        numerator = sign + "*".join(above)
        if not below:
            return numerator
        denominator = below[0] if len(below) == 1 else f"({'*'.join(below)})"
        return f"{numerator}/{denominator}"

    def power(self, e: Expr) -> str:
        base, exponent = base_of(e)
        if exponent is ONE:
            return self.atom(base)
        return f"{self.atom(base)}^{self.atom(exponent)}"

    def atom(self, e: Expr) -> str:
        if e.op == "number" and not e.value.imag and e.value >= 0:
            return _real(e.value)
        if e.op in ("number", "add", "mul", "pow"):
            return f"({self.sum(mul(e))})"
        if e.op == "quotient":
            return f"({self.atom(e.args[0])}/{self.atom(e.args[1])})"
        if e.op in ("green", "at_origin"):
            return f"{e.op}({self.sum(e.args[0])})"
        if e.op == "x":
            return self.letter(e.value)
        if e.op == "ik":
            return f"(I*{self.atom(Expr('k', (), e.value))})"
        if e.op == "k":
            return "k" if e.value < 0 or self.ndim == 1 else "k" + "xyz"[e.value]
        axes, f = list[int](), e
        while f.op == "d":
            axes, f = [f.value, *axes], f.args[0]
        if e.op in ("slope", "given_slope"):
            axes, f = [-1], e.args[0]
        if e.op == "op":
            axes, f = _axes(e.args[0]), e.args[1]
        if axes:
            operand = f.value if f.op == "unknown" else f"({self.sum(f)})"
            along = list(map(self.letter, axes))
            is_spelled_out = max(map(len, along)) > 1
            return (
                f"{operand}_{{{' '.join(along)}}}"
                if is_spelled_out
                else f"{operand}_{''.join(along)}"
            )
        name = e.op if e.value is None else str(e.value)
        return f"{name}({', '.join(map(self.sum, e.args))})" if e.args else name


def written(e: Expr, ndim: int, letters: Sequence[str] = AXES) -> str:
    """Return e as text, with these letters for the axes. In one dimension kx is written k."""
    return _Printer(ndim, letters).sum(e)


def described(
    rows: Sequence[Row], unknowns: Sequence[str], ndim: int, letters: Sequence[str]
) -> str:
    """Return lines of text that show the symbol of L, the potential and N for each unknown."""
    is_system = len(rows) > 1
    found = []
    for u, row in zip(unknowns, rows, strict=True):
        index = f"[{u}]" if is_system else ""
        for v, symbol in zip(unknowns, row.symbols, strict=True):
            if symbol is not ZERO or u == v:
                found.append((f"L[{u}, {v}]" if is_system else "L", symbol))
        if row.potential is not ZERO:
            found.append((f"potential{index}", row.potential))
        found.append((f"N{index}", row.nonlinear))
    return "\n".join(f"  {name} = {written(e, ndim, letters)}" for name, e in found)
