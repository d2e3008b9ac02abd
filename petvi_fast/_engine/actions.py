"""The ways in which a symmetry can act on a field, and the two questions to ask about each.

`symmetry_factor` asks whether a field has the symmetry, and `commutes` whether an equation has it.
The functions above them are the table of actions. Those that move points take a basis with axes:
for a matrix, pass `Basis.as_grid`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._support.arrays import Array, Map, dot, norm

#: A slow ripple, of 17 points to a wavelength. On a faster one L would be so large that its
#: rounding hid a weak potential. It closes after a prime number of points, so that the rows and
#: components of a field get different parts of it.
_RIPPLE = np.cos(2 * np.pi * 59 * np.arange(1009) / 1009)
#: The ripple's height over the field's peak: far above rounding, and yet near the field.
_RIPPLE_HEIGHT = 0.1
#: A first look at a field takes one point in so many along each axis. It only sets the cost.
_SAMPLE_STRIDE = 7
#: A change of sign is exact, so a map that commutes with one does so to its last few bits.
SIGN_SLACK = 1e-13


class Action(NamedTuple):
    """A map of fields that keeps their norm, and is linear over the reals.

    Attributes
    ----------
    apply : function
    order : int
        How many applications restore a field: 2 or 4, or 0 if that is of no use.
    inside : function or None
        Leaves out the values on the box's faces. A face is its own mirror image, and x times a
        bump is small there but not zero, so it does not count against a symmetry.
    """

    apply: Map
    order: int = 2
    inside: Map | None = None


# Actions on the points.


def reflection_of(basis: Basis, *axes: int) -> Action:
    """Reflect these axes about the centre of the box."""

    def apply(u: Array) -> Array:
        for axis in axes:
            u = basis.reflected(u, axis)
        return u

    return Action(apply, inside=lambda u: basis.inside(u, axes))


def reflection_about(basis: Basis, axis: int, site: float) -> Action:
    """Reflect one axis about a site, or as near to it as takes points to points."""
    return Action(lambda u: basis.mirrored(u, axis, site))


def flip_of(basis: Basis, axis: int) -> Action:
    """Reverse the order of the points along an axis, which is how a matrix is reflected."""
    return Action(lambda u: np.flip(u, axis - basis.ndim))


def swap_of(basis: Basis, a: int, b: int) -> Action:
    """Exchange two axes of equal size."""
    return Action(lambda u: u.swapaxes(a - basis.ndim, b - basis.ndim))


def quarter_turn_of(basis: Basis, a: int, b: int) -> Action:
    """Turn by a right angle in the plane of two axes of equal size."""
    swap = swap_of(basis, a, b).apply
    return Action(lambda u: basis.reflected(swap(u), a), 4, lambda u: basis.inside(u, (a, b)))


def shift_of(basis: Basis, axis: int) -> Action:
    """Move by one point along an axis."""
    return Action(lambda u: basis.shifted(u, axis, 1), 0)


# Actions on the values.

NEGATION = Action(np.negative)
CONJUGATION = Action(np.conjugate)


def signs_of(real: Sequence[float], imaginary: Sequence[float] | None = None) -> Action:
    """Multiply each component by a sign. Its imaginary part may have a sign of its own."""

    def apply(u: Array) -> Array:
        rows = u.reshape(len(real), -1)
        if imaginary is None or rows.dtype.kind == "f":
            return np.reshape(rows * np.reshape(real, (-1, 1)), u.shape)
        signed = rows.copy()
        signed.real *= np.reshape(real, (-1, 1))
        signed.imag *= np.reshape(imaginary, (-1, 1))
        return signed.reshape(u.shape)

    return Action(apply)


def mixing_of(matrix: Array) -> Action:
    """Mix the components by a unitary matrix, which changes their phases or rotates them."""
    return Action(lambda u: np.reshape(matrix @ u.reshape(len(matrix), -1), u.shape), 0)


def combined(on_points: Action, on_values: Action) -> Action:
    """Follow an action on the points by one of order 2 on the values."""
    return on_points._replace(apply=lambda u: on_values.apply(on_points.apply(u)))


# The two questions.


def symmetry_factor(action: Action, u: Array, slack: float) -> complex | None:
    """Return the factor by which an action multiplies u, to within `slack` times u's norm.

    It is 1 or -1, or for an action of order 4 also i or -i. None means that there is no such
    factor. A field that is zero has the factor 1.
    """
    image, allowed = action.apply(u), slack * norm(u)
    inside = action.inside or np.asarray
    # No factor changes a modulus, so a sample of the points refutes most symmetries at little cost.
    sample = (slice(None, None, _SAMPLE_STRIDE),) * u.ndim
    if u.ndim > 1 and norm(abs(inside(image)[sample]) - abs(inside(u)[sample])) > allowed:
        return None
    overlap = complex(np.vdot(u, image)) if action.order > 2 else dot(u, image)
    factor: complex
    if abs(overlap.imag) > abs(overlap.real):
        factor = 1j if overlap.imag > 0 else -1j
    else:
        factor = -1.0 if overlap.real < 0 else 1.0
    return factor if norm(inside(image - factor * u)) <= allowed else None


@np.errstate(all="ignore")
def commutes(
    actions: Sequence[Action],
    maps: Sequence[Map],
    u: Array,
    slack: float,
    size: Callable[[Array], float] = norm,
) -> list[bool]:
    """Return for each action A whether ``f(A u) = A f(u)`` for every f among `maps`.

    The two sides may differ by `slack` times their norm. Give L and N as separate maps: at a wave
    their difference is zero, and would be no measure of its own rounding. A transform's
    rounding is even only in `Basis.norm`, so pass that as the `size` if a map may use one.
    """
    verdicts = [True] * len(actions)
    for f in maps:
        if not any(verdicts):
            break
        value = f(u)
        for i, action in enumerate(actions):
            if verdicts[i]:
                error = f(np.ascontiguousarray(action.apply(u))) - action.apply(value)
                verdicts[i] = size(error) <= slack * size(value)
    return verdicts


def probe_near(u: Array) -> Array:
    """Return a field near u at which to ask whether an equation `commutes` with an action.

    It has no symmetry and does not decay, since u would hide what the equation does far away.
    """
    ripple = np.resize(_RIPPLE, u.shape)
    if u.dtype.kind == "c":
        ripple = ripple + 0.5j * ripple**2
    return np.asarray(u + _RIPPLE_HEIGHT * (abs(u).max() or 1.0) * ripple)


def symmetric_part(action: Action, factor: complex, u: Array) -> Array:
    """Return the part of u that an action multiplies by `factor`."""
    total = u.copy()
    for _ in range(action.order - 1):
        u = action.apply(u) / factor
        total += u
    return np.ascontiguousarray(total / action.order)
