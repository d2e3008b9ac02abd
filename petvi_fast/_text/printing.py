"""A tree as text that reads back the same."""

from collections.abc import Sequence

from .splitting import Row
from .tree import ONE, ZERO, Expr, base_of, factors, mul, number, power, scale_of, whole


def _real(value: float) -> str:
    return f"{value:.15g}"


def _axes(symbol: Expr) -> str:
    """The axes of the derivative whose symbol this is, if it is one's."""
    pairs = [(base, whole(n) or 0) for base, n in map(base_of, factors(symbol))]
    if all(base.op == "ik" and n > 0 for base, n in pairs):
        return "".join(sorted("xyz"[base.value] * n for base, n in pairs))
    return ""


class _Printer:
    def __init__(self, ndim: int) -> None:
        self.ndim = ndim

    def sum(self, e: Expr) -> str:
        if e is ZERO:
            return "0"
        text = " + ".join(map(self.product, e.args if e.op == "add" else [e]))
        return text.replace("+ -", "- ")

    def product(self, e: Expr) -> str:
        scale, rest = scale_of(e)
        above, below = [], []
        for base, exponent in map(base_of, factors(rest)):
            if exponent.op == "number" and not exponent.value.imag and exponent.value < 0:
                below.append(self.power(power(base, -exponent.value)))
            else:
                above.append(self.power(Expr("pow", (base, exponent))))
        if not scale.real:
            scale, above = scale.imag, ["I", *above]
        sign, size = "-" * (not scale.imag and scale.real < 0), abs(scale.real)
        if scale.imag:
            above.insert(
                0, f"({self.sum(number(scale.real))} + {self.sum(number(1j * scale.imag))})"
            )
        elif above and 0.01 < size < 1 and abs(1 / size - round(1 / size)) < 1e-14:
            below.insert(0, _real(1 / size))
        elif size != 1 or not above:
            above.insert(0, _real(size))
        divisor = "*".join(below) if len(below) == 1 else f"({'*'.join(below)})"
        return sign + "*".join(above) + (f"/{divisor}" if below else "")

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
        if e.op == "x":
            return "xyz"[e.value]
        if e.op == "ik":
            return f"(I*{self.atom(Expr('k', (), e.value))})"
        if e.op == "k":
            return "k" if e.value < 0 or self.ndim == 1 else "k" + "xyz"[e.value]
        if e.op == "op" and (axes := _axes(e.args[0])):
            f = e.args[1]
            return f"{f.value if f.op == 'unknown' else f'({self.sum(f)})'}_{axes}"
        name = e.op if e.value is None else str(e.value)
        return f"{name}({', '.join(map(self.sum, e.args))})" if e.args else name


def written(e: Expr, ndim: int) -> str:
    return _Printer(ndim).sum(e)


def described(rows: Sequence[Row], unknowns: Sequence[str], ndim: int) -> str:
    """The lines that show L's symbol, the potential and N."""
    found = []
    for u, row in zip(unknowns, rows, strict=True):
        own = f"[{u}]" * (len(rows) > 1)
        for v, symbol in zip(unknowns, row.symbols, strict=True):
            found += [(f"L[{u}, {v}]" if own else "L", symbol)] * (symbol is not ZERO)
        found += [(f"potential{own}", row.potential)] * (row.potential is not ZERO)
        found.append((f"N{own}", row.nonlinear))
    return "\n".join(f"  {name} = {written(e, ndim)}" for name, e in found)
