"""The expression tree of a typed formula.

Build trees with `add`, `mul`, `power`, `call` and `multiplier`, which fold numbers and collect like
terms. A sweep's store holds a hash of what is derived from the tree. So a change to these rules,
or to the order of the terms that they give, stops stored sweeps from resuming.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

#: The bits of `Expr.uses`, which say what an expression depends on. A constant has none.
UNKNOWN, POSITION, WAVENUMBER = 1, 2, 4
#: The most nodes in a tree, counting a shared node each time. A short text can expand to very many.
MOST_SIZE = 20_000
#: Multiplying out a product of sums gives exponentially many terms, so it stops at this many.
_MOST_EXPANDED_TERMS = 64

_USES = {"unknown": UNKNOWN, "x": POSITION, "given": POSITION, "k": WAVENUMBER, "ik": WAVENUMBER}
_KNOWN: WeakValueDictionary[tuple[object, ...], Expr] = WeakValueDictionary()


class FormulaError(ValueError):
    """A formula cannot be formed. Whoever knows its place in the text adds that."""


class Expr:
    """A node of the tree. Equal nodes are the same object, so compare them with `is`.

    | op | value | args |
    |---|---|---|
    | "number" | the number | |
    | "parameter", "unknown" | its name | |
    | "given": a parameter that is an array or a function | its name | the function's |
    | "x", "k" | the axis, or -1 for the length of x or k | |
    | "ik": the symbol of a derivative, which keeps a real f real | the axis | |
    | "add", "mul", "pow", and the names in `FUNCTIONS` | | the operands |
    | "d", "lap", "dt": the derivative in time | the axis of "d" | f |
    | "slope", "given_slope": d/dr of a field, and of a "given" | | f |
    | "grad", "div": only while a radial text is read | | f |
    | "op" | | the symbol, f |
    | "coulomb", "dipolar" | | f |
    | "green": in a symbol, 1/P in free space | | P |
    | "mean_free": in a symbol, 1/P with zero where P is | | P |
    | "quotient": of symbols, where both vanish | the axis, or -1 for k = 0 | the two |
    | "at_origin": f at x = 0, a constant | the number of dimensions | f |
    """

    __slots__ = ("__weakref__", "args", "op", "size", "uses", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any
    uses: int
    size: int

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: object = None) -> Expr:
        found = _KNOWN.get((op, args, value))
        if found is not None:
            return found
        self = super().__new__(cls)
        self.op, self.args, self.value = op, args, value
        self.uses = _USES.get(op, 0)
        self.size = 1 + sum(arg.size for arg in args)
        if self.size > MOST_SIZE:
            raise FormulaError(f"the equation expands to more than {MOST_SIZE} operations")
        for arg in args:
            self.uses |= arg.uses
        if op in ("op", "coulomb", "dipolar"):
            # An operator's result is a function of x, although its symbol is a function of k.
            self.uses = (self.uses & ~WAVENUMBER) | POSITION
        elif op == "at_origin":
            self.uses = 0
        return _KNOWN.setdefault((op, args, value), self)

    def __reduce__(self) -> tuple[type[Expr], tuple[object, ...]]:
        return Expr, (self.op, self.args, self.value)

    def walk(self) -> list[Expr]:
        """List every node of the tree once, each after its operands."""
        found: dict[Expr, None] = {}

        def visit(node: Expr) -> None:
            if node not in found:
                for arg in node.args:
                    visit(arg)
                found[node] = None

        visit(self)
        return list(found)


def number(value: complex) -> Expr:
    """Return the node for a finite number. Adding 0.0 turns -0.0 into 0.0."""
    if not cmath.isfinite(value):
        raise FormulaError("this is infinite or undefined")
    return Expr("number", (), complex(value) if value.imag else float(value.real) + 0.0)


ZERO, ONE, MINUS, I = number(0), number(1), number(-1), number(1j)
K, R = Expr("k", (), -1), Expr("x", (), -1)
#: The operators whose result at a point takes more than their operand's value there.
NONLOCAL = ("op", "coulomb", "dipolar", "slope")
#: All the linear operators. The last operand of each is what it acts on.
LINEAR = (*NONLOCAL, "d", "dt", "lap")


def as_unknowns(names: Iterable[str]) -> list[Expr]:
    """Return the node of each of these unknowns."""
    return [Expr("unknown", (), name) for name in names]


def terms(e: Expr) -> tuple[Expr, ...]:
    """Return the terms of e as a sum. Zero has none."""
    if e.op == "add":
        return e.args
    return () if e is ZERO else (e,)


def factors(e: Expr) -> tuple[Expr, ...]:
    """Return the factors of e as a product. One has none."""
    if e.op == "mul":
        return e.args
    return () if e is ONE else (e,)


def _joined(op: str, operands: Sequence[Expr], empty: Expr) -> Expr:
    """Return the sum or product of the operands as they stand, or `empty` if there are none."""
    if len(operands) > 1:
        return Expr(op, tuple(operands))
    return operands[0] if operands else empty


def scale_of(term: Expr) -> tuple[complex, Expr]:
    """Split a term into its numerical coefficient and the product of its other factors."""
    first, *rest = factors(term) or (ONE,)
    if first.op != "number":
        return 1.0, term
    return first.value, _joined("mul", rest, ONE)


def base_of(factor: Expr) -> tuple[Expr, Expr]:
    """Split a factor into its base and its exponent."""
    return (factor.args[0], factor.args[1]) if factor.op == "pow" else (factor, ONE)


def whole(e: Expr) -> int | None:
    """Return the value of e if it is a whole number, and otherwise None."""
    return int(e.value) if e.op == "number" and e.value == int(e.value.real) else None


def add(*given: Expr) -> Expr:
    """Return the sum, with like terms collected in the order in which they first appear."""
    scales: dict[Expr, complex] = {}
    pending = [(1.0 + 0j, e) for e in reversed(given)]
    while pending:
        outer, e = pending.pop()
        scale, rest = scale_of(e)
        if rest.op == "add":
            pending += [(outer * scale, term) for term in reversed(rest.args)]
        else:
            scales[rest] = scales.get(rest, 0.0) + outer * scale
    kept = [mul(number(scale), rest) for rest, scale in scales.items() if scale]
    return _joined("add", kept, ZERO)


def _place_in_product(factor: Expr) -> int:
    """Rank a factor: constants come first, then known functions, and then the unknowns."""
    if factor.uses & UNKNOWN:
        return 2
    return 1 if factor.uses else 0


def mul(*given: Expr) -> Expr:
    """Return the product, with its numbers folded into one and powers of one base merged."""
    scale = 1.0 + 0j
    exponents: dict[Expr, Expr] = {}
    for factor in (factor for e in given for factor in factors(e)):
        if factor.op == "number":
            scale *= factor.value
            continue
        base, n = base_of(factor)
        # A fractional power is merged only if it is a constant power of an unknown. There it must
        # be: each fractional power of a real u keeps u's sign, so u^p u has to be u^(p + 1).
        if whole(n) is None and (base.op != "unknown" or n.uses):
            base, n = factor, ONE
        exponents[base] = add(exponents[base], n) if base in exponents else n
    kept = [b if n is ONE else Expr("pow", (b, n)) for b, n in exponents.items() if n is not ZERO]
    if not scale:
        return ZERO
    kept.sort(key=_place_in_product)
    if scale != 1:
        kept.insert(0, number(scale))
    return _joined("mul", kept, ONE)


def minus(a: Expr, *others: Expr) -> Expr:
    return add(a, *[mul(MINUS, other) for other in others])


def power(base: Expr, exponent: Expr | float) -> Expr:
    """Return base^exponent. Only a whole exponent is distributed over a product."""
    exponent = exponent if isinstance(exponent, Expr) else number(exponent)
    if base.op == exponent.op == "number":
        with np.errstate(all="ignore"):
            return number(np.power(base.value, exponent.value).item())
    n = whole(exponent)
    if n is None:
        return Expr("pow", (base, exponent))
    raised = []
    for inner, own in map(base_of, factors(base)):
        if inner.op == "number" and own is ONE:
            raised.append(power(inner, n))
        elif whole(own) is None and (inner.op != "unknown" or own.uses):
            raised.append(Expr("pow", (Expr("pow", (inner, own)), exponent)))
        else:
            raised.append(Expr("pow", (inner, mul(exponent, own))))
    return mul(*raised)


def over(a: Expr, b: Expr) -> Expr:
    return mul(a, power(b, -1))


def _special(name: str) -> Callable[[Any], Any]:
    """Wrap a function of `scipy.special`, so that SciPy is imported only if it is called."""

    def function(a: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(a)

    return function


def _root(a: Expr, sign: float, constant: float) -> Expr:
    """Return 1 / sqrt(constant + sign * a^2)."""
    return power(add(number(constant), mul(number(sign), power(a, 2))), -0.5)


def _bell(a: Expr) -> Expr:
    """Return the derivative of erf at a."""
    return mul(number(2 / np.pi**0.5), call("exp", mul(MINUS, power(a, 2))))


FUNCTIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Expr], Expr] | None]] = {
    "abs": (np.absolute, None),
    "conj": (np.conjugate, None),
    "real": (np.real, None),
    "imag": (np.imag, None),
    "sign": (np.sign, None),
    "sqrt": (np.sqrt, lambda a: over(number(0.5), call("sqrt", a))),
    "exp": (np.exp, lambda a: call("exp", a)),
    "expm1": (np.expm1, lambda a: call("exp", a)),
    "log": (np.log, lambda a: power(a, -1)),
    "log1p": (np.log1p, lambda a: power(add(ONE, a), -1)),
    "sin": (np.sin, lambda a: call("cos", a)),
    "cos": (np.cos, lambda a: mul(MINUS, call("sin", a))),
    "tan": (np.tan, lambda a: power(call("cos", a), -2)),
    "sinh": (np.sinh, lambda a: call("cosh", a)),
    "cosh": (np.cosh, lambda a: call("sinh", a)),
    "tanh": (np.tanh, lambda a: power(call("sech", a), 2)),
    "coth": (lambda a: 1 / np.tanh(a), lambda a: mul(MINUS, power(call("sinh", a), -2))),
    "sech": (lambda a: 1 / np.cosh(a), lambda a: mul(MINUS, call("sech", a), call("tanh", a))),
    "arcsin": (np.arcsin, lambda a: _root(a, -1, 1)),
    "arccos": (np.arccos, lambda a: mul(MINUS, _root(a, -1, 1))),
    "arctan": (np.arctan, lambda a: power(add(ONE, power(a, 2)), -1)),
    "arcsinh": (np.arcsinh, lambda a: _root(a, 1, 1)),
    "arctanh": (np.arctanh, lambda a: power(minus(ONE, power(a, 2)), -1)),
    "erf": (_special("erf"), _bell),
    "erfc": (_special("erfc"), lambda a: mul(MINUS, _bell(a))),
}
"""The pointwise functions. Each has its NumPy form, and its derivative if it is analytic."""


def call(name: str, a: Expr) -> Expr:
    """Apply one of `FUNCTIONS` to a, and evaluate it at once if a is a number."""
    base, n = base_of(a)
    if name == "sqrt" and base.op == "unknown" and (whole(n) or 0) % 2:
        return power(base, n.value / 2)  # so that `mul` can merge it with other powers of u
    if a.op != "number":
        return Expr(name, (a,))
    try:
        with np.errstate(all="ignore"):
            return number(complex(FUNCTIONS[name][0](a.value)))
    except TypeError:
        raise FormulaError(f"{name} takes real values only") from None


def multiplier(symbol: Expr, f: Expr) -> Expr:
    """Return `op(symbol, f)`, the Fourier multiplier with this symbol applied to f.

    A real coefficient of the symbol, and the constant factors of f, are moved outside.
    If f is itself a multiplier, the two symbols are merged into one.
    """
    scale, rest = scale_of(symbol)
    if scale.imag:
        scale = 1.0
    else:
        symbol = rest
    outside = [number(scale), *[a for a in factors(f) if not a.uses]]
    f = mul(*[a for a in factors(f) if a.uses])
    if f.op == "op":
        symbol = mul(symbol, f.args[0])
        f = f.args[1]
    return mul(*outside, Expr("op", (symbol, f)) if symbol.uses else mul(symbol, f))


def rebuilt(e: Expr, args: list[Expr]) -> Expr:
    """Apply the operation of e to other operands, and simplify the result."""
    if e.op in FUNCTIONS:
        return call(e.op, *args)
    if e.op in ("coulomb", "dipolar", "slope") and args == [ZERO]:
        return ZERO
    make: Any = {"add": add, "mul": mul, "pow": power, "op": multiplier}.get(e.op)
    return make(*args) if make else Expr(e.op, tuple(args), e.value)


def substituted(e: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    """Return e with each key of `changes` replaced by its value."""
    found = dict(changes)
    for node in e.walk():
        if node not in found:
            args = [found[arg] for arg in node.args]
            found[node] = node if args == list(node.args) else rebuilt(node, args)
    return found[e]


def expanded(e: Expr) -> list[Expr]:
    """List the terms of e, with products of sums multiplied out unless that gives too many."""
    found: list[Expr] = []
    for term in terms(e):
        products = [ONE]
        for factor in factors(term):
            inner = expanded(factor) if factor.op == "add" and factor.uses else [factor]
            if len(inner) * len(products) > _MOST_EXPANDED_TERMS:
                inner = [factor]
            products = [mul(a, b) for a in products for b in inner]
        found += products
    return found
