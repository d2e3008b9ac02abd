"""Recognise an exact derivative along x, as u u_xxx + 2 u_x u_xx = (u u_xx + u_x²/2)_x is.

Each derivative of each field is a variable of its own. An exact derivative is linear in the highest
ones, so it is integrated by parts from those downwards. The result is differentiated again, and
counts only if that gives back what was typed, whatever the values of the parameters.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from .linear_part import DX
from .polynomials import (
    UNIT,
    Monomial,
    Polynomial,
    atom,
    derivative,
    is_zero,
    less,
    opened,
    plus,
    polynomial_of,
    raised,
    times,
    tree_of,
)
from .rows import KX, is_local
from .tree import (
    FUNCTIONS,
    ZERO,
    Expr,
    FormulaError,
    I,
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
    whole,
)

#: The most steps in one integral, each of which lowers a power. It bounds the time.
_MOST_STEPS = 60
#: The highest order of a derivative that is multiplied out. No equation in use comes near it.
_HIGHEST_ORDER = 16
#: The functions whose derivatives are algebraic, and so simpler than they are.
_INVERSES = ("log", "log1p", "arctan", "arctanh", "arcsin", "arcsinh")
_X = Expr("x", (), 0)


# The variables.


def _jet(field: Expr, order: int) -> Expr:
    return Expr("jet", (field,), order)


def _jets_in(monomial: Monomial) -> list[Expr]:
    return [node for base, _ in monomial for node in base.walk() if node.op == "jet"]


def _along_x(v: Expr) -> Polynomial:
    (field,) = v.args
    if field.op == "x":
        return UNIT if field is _X else {}
    return atom(_jet(field, v.value + 1))


def _partial(p: Polynomial, v: Expr) -> Polynomial:
    return derivative(p, lambda other: UNIT if other is v else {})


def _operator_in_jets(symbol: Expr, f: Expr, is_real: bool, conjugated: bool) -> Expr:
    """What is left of a symbol without its derivatives along x makes a new field, as u_y is."""
    exponents = dict(map(base_of, factors(symbol)))
    in_ik, in_k = (max(whole(exponents.get(base, ZERO)) or 0, 0) for base in (DX, KX))
    if in_ik + in_k > _HIGHEST_ORDER:
        raise FormulaError("the derivative's order is too high")
    rest = mul(symbol, power(DX, -in_ik), power(KX, -in_k), power(I, -in_k))
    constant = mul(*[a for a in factors(rest) if not a.uses])
    if rest.uses:
        field = multiplier(over(rest, constant), f)
        inner = _jet(call("conj", field) if conjugated else field, 0)
    else:
        inner = _in_jets(f, is_real, conjugated)
    found = polynomial_of(mul(_in_jets(constant, is_real, conjugated), inner))
    for _ in range(in_ik + in_k):
        found = derivative(found, _along_x)
    return tree_of(found)


def _in_jets(e: Expr, is_real: bool, conjugated: bool = False) -> Expr:
    """Write e, or its conjugate, in the variables. A field's conjugate is another field."""
    conjugated &= not is_real
    base, exponent = base_of(e)
    if e.op in ("add", "mul"):
        return rebuilt(e, [_in_jets(a, is_real, conjugated) for a in e.args])
    if not e.uses:
        return call("conj", e) if conjugated else e
    if e.op == "conj":
        return _in_jets(e.args[0], is_real, not conjugated)
    if base.op == "abs" or e.op in ("real", "imag", "sign"):
        f, mirror = (_in_jets(base.args[0], is_real, c) for c in (conjugated, not conjugated))
        if base.op == "abs":
            return power(mul(f, mirror), mul(number(0.5), _in_jets(exponent, is_real, conjugated)))
        if e.op == "sign":
            return mul(f, power(mul(f, mirror), -0.5))
        if e.op == "real":
            return mul(number(0.5), add(f, mirror))
        return mul(number(0.5j if conjugated else -0.5j), minus(f, mirror))
    if e.op == "op":
        return add(
            *[_operator_in_jets(s, e.args[1], is_real, conjugated) for s in expanded(e.args[0])]
        )
    if e.op == "pow" or e.op in FUNCTIONS:
        return rebuilt(e, [_in_jets(a, is_real, conjugated) for a in e.args])
    return _jet(call("conj", e) if conjugated and e.op != "x" else e, 0)


# Integrals in one variable.


def _depending_on(v: Expr, monomial: Monomial) -> Monomial:
    return tuple((base, n) for base, n in monomial if v in base.walk())


def _quotient(term: Polynomial, slope: Polynomial, v: Expr) -> Polynomial | None:
    """Divide by a slope, if all its terms depend on v alike."""
    shapes = {_depending_on(v, monomial) for monomial in slope}
    if len(shapes) != 1:
        return None
    inverse = raised({shapes.pop(): 1.0}, -1)
    return times(term, inverse, raised(times(slope, inverse), -1))


def _guesses(varying: Monomial, v: Expr) -> Iterator[tuple[Polynomial, Polynomial]]:
    """Yield functions whose slope in v may be a factor of the product, each with that slope."""
    powers = [tuple(pair for pair in varying if pair[0] is v), varying]
    found = [times({monomial: 1.0}, atom(v)) for monomial in reversed(powers)]
    arguments = [v]
    for base in dict.fromkeys(b.args[0] if b.op == "pow" else b for b, _ in varying):
        own = tuple((b, n) for b, n in varying if base in (b, b.args[0] if b.op == "pow" else b))
        found.append(times({own: 1.0}, atom(base)))
        arguments += base.args if base.op in FUNCTIONS else ()
        if own == ((base, Fraction(-1)),):
            yield _logarithm(base), times(_partial(atom(base), v), atom(base, -1))
    analytic = [name for name, (_, slope) in FUNCTIONS.items() if slope and name != "sqrt"]
    found += [atom(Expr(name, (a,))) for a in dict.fromkeys(arguments) for name in analytic]
    for guess in found:
        yield guess, _partial(guess, v)


def _logarithm(base: Expr) -> Polynomial:
    """Return the logarithm of a base over its constant term, which may well be negative."""
    p = polynomial_of(tree_of(atom(base)))
    level = {monomial: c for monomial, c in p.items() if not _jets_in(monomial)}
    if not level:
        return polynomial_of(call("log", tree_of(p)))
    return polynomial_of(call("log1p", tree_of(times(less(p, level), raised(level, -1)))))


def _lowered(term: Polynomial, varying: Monomial, v: Expr) -> Polynomial | None:
    """Trade a power of v for one of a sum that holds it: v/(1 + v) is 1 - 1/(1 + v)."""
    for base, _ in varying:
        base = base.args[0] if base.op == "pow" else base
        inner = polynomial_of(base.args[0]) if base.op == "group" else {}
        shapes = [_depending_on(v, monomial) for monomial in inner]
        if len(inner) > 1 and all(b is v for shape in shapes for b, _ in shape):
            degree = max(shape[0][1] for shape in shapes if shape)
            if 0 < degree <= dict(varying).get(v, 0):
                leading = {m: c for m, c in inner.items() if (v, degree) in m}
                inverse = raised(times(leading, atom(v, -degree)), -1)
                others = less(inner, leading)
                return times(term, atom(v, -degree), inverse, less(atom(base), others))
    return None


def _is_simpler_by_parts(cofactor: Monomial, guess: Polynomial, v: Expr) -> bool:
    """Whether differentiating the cofactor gains more than integrating the other factor loses."""
    if not all(n.denominator == 1 and n > 0 for _, n in cofactor):
        return False
    bases = [base for monomial in guess for base, _ in monomial]
    if all(base is v for base, _ in cofactor):
        return not any(base is v or base.op in _INVERSES for base in bases)
    return all(base.op in _INVERSES for base, _ in cofactor) and bases == [v]


def _step(monomial: Monomial, c: complex, v: Expr) -> tuple[Polynomial, Polynomial]:
    """Return a part of a term's integral in v, and the integrand that is then left."""
    term, varying, by_parts = {monomial: c}, _depending_on(v, monomial), []
    for guess, slope in _guesses(varying, v):
        if cofactor := _quotient(term, slope, v):
            shape = _depending_on(v, next(iter(cofactor)))
            if not shape:
                return times(cofactor, guess), {}
            if _is_simpler_by_parts(shape, guess, v):
                by_parts.append((cofactor, guess))
    if (lower := _lowered(term, varying, v)) is not None:
        return {}, lower
    if not by_parts:
        raise FormulaError("no integral of this term is known")
    cofactor, guess = by_parts[0]
    return times(cofactor, guess), less({}, times(_partial(cofactor, v), guess))


def _integral(p: Polynomial, v: Expr) -> Polynomial:
    """Integrate in one variable, as far as `_MOST_STEPS` steps reach."""
    found: Polynomial = {}
    for _ in range(_MOST_STEPS):
        if not p:
            break
        first, *others = p.items()
        part, left = _step(*first, v)
        found, p = plus(found, part), plus(dict(others), left)
    return found


# Integrals along x.


def _by_parts(p: Polynomial) -> Polynomial:
    """Return the antiderivative of p if there is one, and otherwise something else."""
    found: Polynomial = {}
    highest = max((v.value for monomial in p for v in _jets_in(monomial)), default=0)
    for order in range(highest, 0, -1):
        for v in dict.fromkeys(v for monomial in p for v in _jets_in(monomial) if v.value == order):
            coefficient = {
                monomial: c
                for monomial, c in opened(_partial(p, v)).items()
                if all(other.value < order for other in _jets_in(monomial))
            }
            if not is_zero(coefficient):
                part = _integral(coefficient, _jet(v.args[0], order - 1))
                found, p = plus(found, part), less(p, derivative(part, _along_x))
    return found


def _modulus_in(square: Polynomial) -> Expr | None:
    """Return the variable v if a polynomial is v² or v conj(v)."""
    (monomial, c), *others = square.items()
    variables = [v for v, n in monomial if v.op == "jet" and n in (1, 2) for _ in range(int(n))]
    if others or c != 1 or len(variables) != 2 or sum(n for _, n in monomial) != 2:
        return None
    for v, w in (variables, variables[::-1]):
        if w in (v, _jet(call("conj", v.args[0]), v.value)):
            return v
    return None


def _restored_term(monomial: Monomial) -> Expr:
    """Write a product with one power of each base, and with |v| for the root of its square."""
    exponents: dict[Expr, Expr] = {}
    for base, n in monomial:
        base, unit = base_of(base)
        exponents[base] = add(exponents.get(base, ZERO), mul(number(float(n)), unit))
    found = []
    for group in [base for base in exponents if base.op == "group"]:
        square = polynomial_of(group.args[0])
        if v := _modulus_in(square):
            # It takes in any negative powers of v and of its conjugate, which are 0/0 at v = 0.
            (own,), powers = square, dict(monomial)
            taken = min(0, *[math.floor(powers.get(w, Fraction(0)) / n) for w, n in own])
            for w, n in own:
                exponents[w] = minus(exponents.get(w, ZERO), number(float(taken * n)))
            exponent = mul(number(2), add(exponents.pop(group), number(taken)))
            found.append(power(call("abs", _restored_base(v)), add(exponent)))
    return mul(*found, *[power(_restored_base(base), n) for base, n in exponents.items()])


def _restored_base(base: Expr) -> Expr:
    if base.op == "jet":
        return multiplier(power(DX, base.value), base.args[0]) if base.value else base.args[0]
    if base.op != "group" and not base.uses:
        return base
    inner = _restored(polynomial_of(base.args[0]))
    return inner if base.op == "group" else call(base.op, inner)


def _restored(p: Polynomial) -> Expr:
    """Write a polynomial as a tree of the fields."""
    return add(*[mul(number(c), _restored_term(monomial)) for monomial, c in p.items()])


def antiderivative(e: Expr, is_real: bool = False) -> Expr | None:
    """Return an F whose derivative along x is e, or None if none is found.

    That holds for complex fields too, unless `is_real` says that it need not.
    """
    if is_local(e):
        return None
    try:
        typed = polynomial_of(_in_jets(e, is_real))
        found = _restored(opened(_by_parts(typed)))
        again = derivative(polynomial_of(_in_jets(found, is_real)), _along_x)
        return found if is_zero(less(typed, again)) else None
    except FormulaError:  # a term has no known integral, or the expansion is too large
        return None
