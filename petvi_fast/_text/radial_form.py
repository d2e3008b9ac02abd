"""Write an equation for fields that depend on r alone, however its derivatives were typed.

Every derivative is carried down to a field F by the chain rule. Along x it is (x/r) F', and a
second one brings in the Laplacian, through F'' = ΔF - (d - 1) F'/r + m² F/r² for the charge m.
The result is then taken on the x axis. So u_xx + u_yy and u_rr + u_r/r both become Δu, which is
a symbol, and any F' that does not cancel stays as a node "slope".

That is the typed equation only if every other direction gives the same. `isotropy.py` checks it.
"""

from collections.abc import Callable, Collection, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from .linear_part import LAPLACIAN, level_of, parts_at_zero, slope_of
from .printing import written
from .reader import Reading
from .rows import IN_K, is_local
from .tokens import TextError
from .tree import (
    LINEAR,
    MINUS,
    ONE,
    UNKNOWN,
    ZERO,
    Expr,
    I,
    K,
    R,
    add,
    base_of,
    call,
    expanded,
    factors,
    minus,
    mul,
    multiplier,
    number,
    over,
    power,
    rebuilt,
    substituted,
    terms,
    whole,
)
from .windings import windings_of

_X, _Y, _Z = (Expr("x", (), axis) for axis in range(3))
_ON_THE_AXIS = {_X: R, _Y: ZERO, _Z: ZERO}
_ALONG_KX = {Expr("k", (), axis): ZERO if axis else K for axis in range(3)}
#: The axis of time, after those of space.
_TIME = 3

Sum = tuple[tuple[Expr, Expr], ...]
"""The terms of a sum: each as it was typed, and as a function of the place and of the fields."""


class RadialForm(NamedTuple):
    """Some equations in r, and what must be checked once the parameters have values.

    Attributes
    ----------
    sums : tuple of Sum
        Each equation, operand and symbol that has a direction in it, but must not depend on that.
    remainders : tuple of Expr
        The constant on each term that may cancel, such as the d - 3 of (d - 3) u'/r.
    uncharged : tuple of str
        The unknowns that lack the charge.
    radial_only : str or None
        Why the residuals may differ from the typed ones on a field that depends on the angle.
    """

    residuals: tuple[Expr, ...]
    sums: tuple[Sum, ...]
    remainders: tuple[Expr, ...]
    uncharged: tuple[str, ...]
    radial_only: str | None

    @property
    def deciding(self) -> list[Expr]:
        """The trees whose values decide whether the form holds."""
        return [*self.remainders, *[term for pairs in self.sums for _, term in pairs]]


def has_a_direction(e: Expr) -> bool:
    """Whether a tree has a component of x or of k."""
    return any(node.op in ("x", "k", "ik") and 0 <= node.value < _TIME for node in e.walk())


def _is_smooth_field(e: Expr) -> bool:
    """Whether e is a function of the fields alone, so that its transform converges as theirs do."""
    if e.op == "slope" or (e.uses and not e.uses & UNKNOWN):
        return False
    return e.op in LINEAR or all(map(_is_smooth_field, e.args))


def _may_cancel(term: Expr) -> bool:
    """Whether a term has a factor F' or 1/r, as those do that the chain rule brings in."""
    base, n = base_of(term)
    if term.op in ("add", "mul"):
        return any(map(_may_cancel, term.args))
    return base.op == "slope" or (base is R and n.op == "number" and n.value.real < 0)


class _Calculus:
    """Converts the trees of one text. `charge_of` gives the charge of any converted tree."""

    def __init__(
        self, dimension: int, charge_of: Callable[[Expr], int], vanishing: Collection[Expr]
    ) -> None:
        self.dimension, self.charge_of, self.vanishing = dimension, charge_of, vanishing
        self.sums: dict[Sum, None] = {}
        self.remainders: dict[Expr, None] = {}
        self.anywhere, self.derivative = cache(self._anywhere), cache(self._derivative)

    def on_the_axis(self, typed: Expr) -> Expr:
        """Return a typed tree as a function of r."""
        pairs = [(term, self.anywhere(term)) for term in terms(typed)]
        if directed := tuple([pair for pair in pairs if has_a_direction(pair[1])]):
            self.sums[directed] = None
        whole = substituted(add(*[term for _, term in pairs]), _ON_THE_AXIS)
        return self._collected(substituted(substituted(whole, IN_K), _ALONG_KX))

    def _collected(self, e: Expr) -> Expr:
        """Multiply out the terms that may cancel, and give each product one coefficient."""
        constants: dict[Expr, Expr] = {}
        for term in expanded(add(*filter(_may_cancel, terms(e)))):
            varying = sorted([a for a in factors(term) if a.uses], key=lambda a: written(a, 3))
            own = mul(*[a for a in factors(term) if not a.uses])
            constants[mul(*varying)] = add(constants.get(mul(*varying), ZERO), own)
        self.remainders |= {c: None for c in constants.values() if c.op == "add"}
        kept = [mul(c, f) for f, c in constants.items() if c not in self.vanishing]
        return add(*[term for term in terms(e) if not _may_cancel(term)], *kept)

    def _anywhere(self, e: Expr) -> Expr:
        """Return a typed tree at any place, with no derivative but those of functions of r."""
        if e.op in ("d", "dt"):
            return self.derivative(self.anywhere(e.args[0]), _TIME if e.op == "dt" else e.value)
        if e.op == "dipolar":
            raise TextError(not_radial([e], "the dipolar kernel singles out the z axis"))
        if e.op == "lap":
            return self.laplacian(self.on_the_axis(e.args[0]))
        if e.op == "op" and has_a_direction(e.args[0]):
            self.sums[((e, e.args[0]),)] = None
            symbol = substituted(substituted(e.args[0], IN_K), _ALONG_KX)
            return rebuilt(e, [symbol, self.on_the_axis(e.args[1])])
        if e.op in ("op", "coulomb"):
            return rebuilt(e, [*e.args[:-1], self.on_the_axis(e.args[-1])])
        args = [self.anywhere(arg) for arg in e.args]
        return e if args == list(e.args) else rebuilt(e, args)

    def laplacian(self, f: Expr) -> Expr:
        """Return Δf. What f is where the fields vanish may grow, and so gets no transform."""
        known = [term for term in terms(parts_at_zero(f, 2).constant) if term.uses]
        slope = self.derivative(add(*filter(is_local, known)), -1)
        own = add(self.derivative(slope, -1), over(mul(number(self.dimension - 1), slope), R))
        own = add(own, *[multiplier(LAPLACIAN, term) for term in known if not is_local(term)])
        return add(own, Expr("lap", (minus(f, *known),))) if f.uses & UNKNOWN else own

    def _derivative(self, f: Expr, axis: int) -> Expr:
        """Differentiate along x, y, z or time, or along r for the axis -1."""
        if not f.uses & UNKNOWN and (axis == _TIME or not f.uses):
            return ZERO
        if f.op == "x":
            return _rate_of(f, axis)
        if f.op == "add":
            return add(*[self.derivative(term, axis) for term in f.args])
        if f.op in ("conj", "real", "imag"):
            return call(f.op, self.derivative(f.args[0], axis))
        if f.op == "mul" and not (_is_smooth_field(f) and all(a.uses for a in f.args)):
            rests = [mul(*f.args[:i], *f.args[i + 1 :]) for i in range(len(f.args))]
            shares = [(self.derivative(a, axis), b) for a, b in zip(f.args, rests, strict=True)]
            return add(*[mul(term, b) for slope, b in shares for term in terms(slope)])
        if axis == _TIME and f.op in ("slope", "lap"):
            return Expr(f.op, (self.derivative(f.args[0], axis),))
        if f.op in LINEAR or (f.uses & UNKNOWN and _is_smooth_field(f)):
            return Expr("dt", (f,)) if axis == _TIME else self._of_a_field(f, axis)
        if f.op in ("given", "given_slope"):
            return mul(_rate_of(R, axis), Expr("given_slope", (self._of_r(f),)))
        return self._by_the_chain_rule(f, axis)

    def _of_r(self, f: Expr) -> Expr:
        if has_a_direction(f):
            self.sums[((f, f),)] = None
        return substituted(f, _ON_THE_AXIS)

    def _of_a_field(self, f: Expr, axis: int) -> Expr:
        """Differentiate F(r) exp(i m theta), and leave the exponential out."""
        m = self.charge_of(f)
        if f.op == "slope":
            (F,) = f.args
            first = mul(number(1 - self.dimension), power(R, -1), f)
            slope = add(self.laplacian(F), first, mul(number(m * m), power(R, -2), F))
        else:
            slope = Expr("slope", (minus(f, level_of(f)),))
        turning = {0: mul(MINUS, _Y), 1: _X}.get(axis, ZERO)
        along_r = [mul(_rate_of(R, axis), term) for term in terms(slope)]
        return add(*along_r, mul(I, number(m), turning, power(R, -2), f))

    def _by_the_chain_rule(self, f: Expr, axis: int) -> Expr:
        inner = f.args[0]
        if f.op == "pow" and f.args[1].uses:
            return self.derivative(call("exp", mul(call("log", inner), f.args[1])), axis)
        slope = self.derivative(inner, axis)
        if f.op == "abs":
            return call("real", mul(call("conj", call("sign", inner)), slope))
        outer = slope_of(f, inner)
        if outer is None:
            raise TextError(f"{written(f, 3)} has no derivative that a radial grid can take")
        return add(*[mul(outer, term) for term in terms(slope)])


def _rate_of(coordinate: Expr, axis: int) -> Expr:
    """Return the derivative of x, y, z or r along one of them."""
    if coordinate.value == axis:
        return ONE
    is_with_r = -1 in (coordinate.value, axis)
    return over(Expr("x", (), max(coordinate.value, axis)), R) if is_with_r else ZERO


def not_radial(faulty: Sequence[Expr], why: str, letters: Sequence[str] = "xyz") -> str:
    """Say that some terms keep an equation from being radial."""
    listed = written(add(*faulty), 3, letters)
    return f"the equation is not radial, because of {listed}: {why}. Solve it on a Cartesian grid"


def _in_normal_form(residual: Expr) -> Expr:
    """Divide by a power of r that every Laplacian has, as in Bessel's r² u'' + r u' + ..."""
    products = [dict(map(base_of, factors(term))) for term in expanded(residual)]
    exponents = {p.get(R, ZERO) for p in products if any(base.op == "lap" for base in p)}
    if len(exponents) != 1 or ZERO in exponents:
        return residual
    divisor = power(R, exponents.pop())
    return add(*[over(term, divisor) for term in expanded(residual)])


def _radial_only(typed: Sequence[Expr], converted: Sequence[Expr], charge: int) -> str | None:
    """Name a term in which a derivative along the angle may have been dropped, or made a number.

    In the text that shows as a coordinate times a derivative, as in x u_y. In the result it shows
    as what is left of F'' beside the Laplacian, which is F'/r or F/r².
    """
    is_cartesian = any(node.op == "d" and node.value >= 0 for e in typed for node in e.walk())
    least = 0 if is_cartesian else -1  # u_y is i m u/r, but u/r may be a typed potential
    for product in (node for e in (*typed, *converted) for node in e.walk() if node.op == "mul"):
        powers = dict(map(base_of, product.args))
        inside = product.walk()
        has_coordinate = any(x in powers for x in _ON_THE_AXIS)
        turns = has_coordinate and any(node.op == "d" and node.value >= 0 for node in inside)
        n = whole(powers.get(R, ZERO)) or 0
        is_left = (n < 0 and any(node.op == "slope" for node in inside)) or (n < least and charge)
        if turns or (is_left and any(product in e.walk() for e in converted)):
            return f"the term {written(product, 3)} is known only for radial fields"
    return None


@lru_cache(128)
def radial_form(
    reading: Reading, zeros: tuple[str, ...], vanishing: tuple[Expr, ...]
) -> RadialForm:
    """Convert a reading. The parameters among `zeros`, and the `vanishing` remainders, are zero."""
    assert reading.ball is not None
    dimension, charge = reading.ball
    changes = {Expr("parameter", (), name): ZERO for name in zeros}
    residuals = [substituted(residual, changes) for residual in reading.residuals]
    windings = windings_of(residuals, reading.unknowns, charge) if charge else None
    calculus = _Calculus(
        dimension, lambda f: charge * (windings(f) or 0) if windings else 0, vanishing
    )
    converted = tuple([_in_normal_form(calculus.on_the_axis(e)) for e in residuals])
    return RadialForm(
        converted,
        tuple(calculus.sums),
        tuple(calculus.remainders),
        tuple(windings.uncharged) if windings else (),
        _radial_only(residuals, converted, charge),
    )
