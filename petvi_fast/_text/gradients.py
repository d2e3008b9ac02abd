"""Write the gradients and divergences of a radial text as Laplacians and derivatives along r."""

from .printing import written
from .tokens import TextError
from .tree import (
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    add,
    base_of,
    call,
    minus,
    mul,
    number,
    power,
    rebuilt,
    terms,
    whole,
)

Vector = list[tuple[Expr, Expr]]
"""A sum of coefficients times the gradients of functions."""


def _is_vector(e: Expr) -> bool:
    if e.op == "mul":
        return sum(map(_is_vector, e.args)) % 2 == 1
    if e.op == "pow":
        return _is_vector(e.args[0]) and (whole(e.args[1]) or 0) % 2 == 1
    return e.op == "grad" or (e.op in ("add", "conj") and any(map(_is_vector, e.args)))


def _misplaced(e: Expr) -> TextError:
    return TextError(
        f"{written(e, 3)} mixes vectors and numbers: a gradient stands in |∇u|, ∇u·∇v or ∇·(a∇u)"
    )


class _Gradients:
    def __init__(self, has_charge: bool) -> None:
        self.has_charge = has_charge

    def scalar(self, e: Expr) -> Expr:
        if not any(node.op in ("grad", "div") for node in e.walk()):
            return e
        if _is_vector(e):
            raise _misplaced(e)
        if e.op == "div":
            pairs = self.vector(e.args[0])
            return add(*[add(mul(a, Expr("lap", (f,))), self.of_two(a, f)) for a, f in pairs])
        base, n = base_of(e)
        if base.op == "abs" and _is_vector(v := base.args[0]):
            square = call("abs", self.dot(call("conj", v), v))
            return power(square, mul(number(0.5), self.scalar(n)))
        if whole(n) and _is_vector(base):
            return power(self.dot(base, base), n.value / 2)
        vectors = list(filter(_is_vector, e.args)) if e.op == "mul" else []
        if len(vectors) == 2:
            return mul(self.dot(*vectors), *[self.scalar(a) for a in e.args if a not in vectors])
        return rebuilt(e, list(map(self.scalar, e.args)))

    def vector(self, e: Expr) -> Vector:
        if e.op == "grad":
            return [(ONE, self.scalar(e.args[0]))]
        if e.op == "add":
            return [pair for term in terms(e) for pair in self.vector(term)]
        if e.op == "conj":
            return [(call("conj", a), call("conj", f)) for a, f in self.vector(e.args[0])]
        vectors = list(filter(_is_vector, e.args)) if e.op == "mul" else []
        if len(vectors) != 1:
            raise _misplaced(e)
        others = mul(*[self.scalar(a) for a in e.args if a not in vectors])
        return [(mul(others, a), f) for a, f in self.vector(vectors[0])]

    def dot(self, v: Expr, w: Expr) -> Expr:
        pairs = [(left, right) for left in self.vector(v) for right in self.vector(w)]
        return add(*[mul(a, b, self.of_two(f, g)) for (a, f), (b, g) in pairs])

    def of_two(self, f: Expr, g: Expr) -> Expr:
        """Return ∇f·∇g. Only fields that wind round the origin have a slope across r."""
        if not (f.uses and g.uses):
            return ZERO
        if not (self.has_charge and f.uses & g.uses & UNKNOWN):
            return mul(Expr("d", (f,), -1), Expr("d", (g,), -1))
        both, first, second = (Expr("lap", (each,)) for each in (mul(f, g), f, g))
        return mul(number(0.5), minus(both, mul(g, first), mul(f, second)))


def without_gradients(e: Expr, has_charge: bool) -> Expr:
    """Return a tree without the nodes "grad" and "div", or refuse one that is no scalar."""
    return _Gradients(has_charge).scalar(e)
