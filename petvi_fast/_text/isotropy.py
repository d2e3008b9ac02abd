"""Check that an equation is radial for its parameters' values, and name the terms that are not.

Each term is evaluated on some spheres, with arbitrary numbers for the fields and their derivatives
along r. So a x² + b y² passes if a = b.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array
from .dimensions import Ball
from .formulas import Evaluation, Values, constant
from .printing import written
from .radial_form import RadialForm, Sum, has_a_direction, not_radial, radial_form
from .reader import Reading
from .rows import acting
from .tokens import AXES, TextError
from .tree import (
    LINEAR,
    ONE,
    Expr,
    FormulaError,
    R,
    add,
    expanded,
    factors,
    mul,
    power,
    terms,
    whole,
)
from .windings import Windings, not_kept

#: The radii of the spheres. They lie 26% apart, and span any units that a text may be in.
_RADII = np.geomspace(1e-8, 1e8, 161)
#: The x axis twice, its opposite, the other axes, and directions that nothing singles out.
_DIRECTIONS = np.array(
    [
        [1, 1, -1, 0, 0, 0, 0, 0.83, -0.37, -0.71],
        [0, 0, 0, 1, -1, 0.1, 0.1, 0.47, 0.91, -0.53],
        [0, 0, 0, 0, 0, 9, -9, 0.29, -0.61, 0.43],
    ]
)
#: The second radius along x is longer by this share, which shows what rounding does to a term.
_NUDGE = 1e-13
#: Values that agree to this share of their terms' sizes are the same but for rounding.
_SAME = 1e-12


def _on_the_spheres(dimension: int) -> list[Array]:
    """Return each coordinate, with a row for each direction and a column for each radius."""
    directions = _DIRECTIONS[:dimension] / np.linalg.norm(_DIRECTIONS[:dimension], axis=0)
    directions[0, 1] += _NUDGE
    return list(directions[..., None] * _RADII)


class _OnSpheres(Evaluation):
    """An evaluation in which each field, and each operator's result, is an arbitrary number."""

    def of(self, e: Expr) -> object:
        if e is R:
            return np.sqrt(sum(x * x for x in self.axes))
        is_of_r = e.op in ("given", "ik") and not has_a_direction(e)
        if is_of_r or e.op in (*LINEAR, "unknown", "given_slope"):
            seed = zlib.crc32(written(e, 3).encode())
            return np.array([0.7 * np.exp(1j * seed) + 0.1 * np.sin(seed / 3)])
        return super().of(e)

    def depends_on_direction(self, trees: Sequence[Expr]) -> bool:
        shape = self.axes[0].shape
        values = np.broadcast_to(sum(map(self, trees)), shape)
        size = sum(abs(self(part)) for tree in trees for part in expanded(tree))
        noise = _SAME * np.broadcast_to(size, shape).max(0) + abs(values[1] - values[0])
        return bool((abs(values - values[0]) > noise).any())


def _kind(term: Expr) -> str:
    """Return what a term shares with its partners along the other axes, as u_xx does with u_yy."""
    return written(mul(*[a for a in factors(term) if a.uses]), 3, "xxx")


@np.errstate(all="ignore")
def _directed_terms(pairs: Sum, values: Values, dimension: int) -> list[Expr]:
    """Return the typed terms that make a sum depend on the direction, if it does."""
    probe = _OnSpheres(values, _on_the_spheres(dimension))
    kinds: dict[str, list[tuple[Expr, Expr]]] = {}
    for typed, term in pairs:
        if probe.depends_on_direction([term]):
            kinds.setdefault(_kind(typed), []).append((typed, term))
    groups = [g for g in kinds.values() if probe.depends_on_direction([term for _, term in g])]
    left = [pair for group in groups for pair in group]
    is_directed = left and probe.depends_on_direction([term for _, term in left])
    return [typed for typed, _ in left] if is_directed else []


def _require_isotropy(
    form: RadialForm, values: Values, dimension: int, letters: Sequence[str]
) -> None:
    """Refuse an equation that depends on the direction."""
    for pairs in form.sums:
        if faulty := _directed_terms(pairs, values, min(dimension, 3)):
            why = f"that depends on the direction in {dimension} dimensions"
            raise TextError(not_radial(faulty, why, letters))


def _is_zero(remainder: Expr, values: Values) -> bool:
    size = sum(abs(constant(term, values)) for term in expanded(remainder))
    return bool(abs(constant(remainder, values)) <= _SAME * size)


def checked_remainders(
    reading: Reading, zeros: tuple[str, ...], values: Values
) -> tuple[Expr, ...]:
    """Refuse a text that is not radial for these values. Return the remainders that vanish."""
    assert reading.ball is not None
    try:
        form = radial_form(reading, zeros, ())
    except FormulaError:  # the split meets this too, and says what the values have to do with it
        return ()
    _require_isotropy(form, values, reading.ball.dimension, reading.letters)
    vanishing = tuple([remainder for remainder in form.remainders if _is_zero(remainder, values)])
    form = radial_form(reading, zeros, vanishing)
    _require_the_charge(form, values, *reading.ball, reading.unknowns)
    return vanishing


def _require_the_charge(
    form: RadialForm, values: Values, dimension: int, charge: int, unknowns: Sequence[str]
) -> None:
    """Refuse a centrifugal term that is not the charge's, and an even power of a vortex."""
    for residual in form.residuals if dimension == 2 else ():
        pieces = [acting(term) for term in expanded(residual)]
        for u in [f for _, _, f in pieces if f.op == "unknown"]:
            _check_centrifugal_term(pieces, u, values, charge)
    windings = Windings(form.residuals, form.uncharged)
    for node in (node for e in form.residuals for node in e.walk()) if charge else ():
        is_a_power_of_u = node.op == "pow" and not whole(node.args[1]) and windings(node.args[0])
        if is_a_power_of_u and constant(node.args[1], values) % 2 == 0:
            raise TextError(not_kept(node, unknowns, charge))


def _check_centrifugal_term(
    pieces: Sequence[tuple[Expr, Expr, Expr]], u: Expr, values: Values, charge: int
) -> None:
    """Refuse a term u/r² beside the Laplacian, which has its own for the charge."""
    own = [mul(c, power(R, 2)) for c, symbol, f in pieces if f is u and symbol is ONE]
    strength = add(*[c for c in own if not c.uses])
    leading = add(*[c for c, _, f in pieces if f is Expr("lap", (u,)) and not c.uses])
    if not (terms(strength) and terms(leading)):
        return
    square = charge**2 - constant(strength, values) / constant(leading, values)
    m = round(abs(square) ** 0.5)
    if charge:
        raise TextError(
            f"with charge={charge} the centrifugal term is -{charge**2}*{u.value}/r^2, and the "
            f"Laplacian has it already. So write lap({u.value}) with no such term, or "
            f"{u.value}_rr + {u.value}_r/r with just that one"
        )
    if m and abs(square - m * m) <= _SAME * m * m:
        raise TextError(
            f"the term in {u.value}/r^2 is the centrifugal term of a vortex: pass charge={m}. "
            f"Keep that term beside {u.value}_rr + {u.value}_r/r, but not beside lap({u.value}), "
            "which then has it already"
        )


def radial_start(start: Expr, values: Values, ball: Ball) -> Expr:
    """Return a start as a function of r, or refuse it."""
    form = radial_form(Reading((start,), (), 3, AXES, Ball(ball.dimension)), (), ())
    if any(_directed_terms(pairs, values, min(ball.dimension, 3)) for pairs in form.sums):
        raise TextError(
            f"the start {written(start, 3)} depends on the direction, but the grid is radial: "
            "write it in r, and without the factor exp(I*charge*theta)"
        )
    return form.residuals[0]
