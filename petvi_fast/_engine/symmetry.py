"""The reflections that a start and its equation share, by which the kernel halves each axis.

The iteration keeps a start's parity, so folding changes no iterate. It also stops rounding
error from moving the wave, or from growing in the other parity, where a wave often repels.

Every solve asks the two questions of `actions` about each axis, so here they have fast forms.
`find_reflection` asks the first of the start, in one `Survey`. `shared_reflection` asks the second
of the equation's graph, and falls back on `commutes` for a function that was not traced.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._basis import Basis, Parity, likely_mirror, parity_to_rounding, parity_within
from .._expression import Field
from .._support.arrays import Array, Map
from .._survey import Survey
from .actions import Action, combined, commutes, probe_near, reflection_of, signs_of

#: A start has a parity if it has it to this share of its peak. That is ten times the default
#: tolerance, so a wave that was found without folding is folded when it is used as a start.
START_SLACK = 1e-9
#: An odd start may be this share of its peak on the box's face, as in a box that is a bit short.
_ODD_ON_FACE = 1e-3
#: Two neighbouring values are equally high if they agree to this share. It is only rounding,
#: because on a million points the whole top of a smooth hump is level to `START_SLACK`.
_EQUAL_HEIGHT = 1e-13
#: The relative rounding that is allowed to a function that was not traced, which may use an FFT.
_FUNCTION_SLACK = 1e-12


class Reflection(NamedTuple):
    """How a field is folded. A set of axes is a mask, in which axis i has the bit ``1 << i``.

    Attributes
    ----------
    axes : int
        The axes to fold.
    origin : tuple of int
        The index to fold about. Index 0, or none, is the same as the centre of the box.
    between : bool
        Whether the start may be even about a point between two of the grid's. That cannot be
        folded, and a coarser grid would break it and so move the wave.
    odd : tuple of int
        For each of the field's `real_parts`, the folded axes along which it is odd.
    """

    axes: int = 0
    origin: tuple[int, ...] = ()
    between: bool = False
    odd: tuple[int, ...] = ()

    @lru_cache(64)  # noqa: B019 - every solve asks, and the few answers are small tuples
    def along(self, axes: int) -> Reflection:
        """Return the reflection that folds only those of its axes that are in a mask."""
        odd = tuple([mask & axes for mask in self.odd])
        return Reflection(self.axes & axes, self.origin, self.between, odd)

    def action(self, basis: Basis, axis: int) -> Action:
        """Return the reflection of one axis, with the signs that leave a folded field as it is."""
        signs = [-1.0 if mask >> axis & 1 else 1.0 for mask in self.odd]

        def apply_signs(u: Array) -> Array:
            is_complex = len(signs) > u.size // basis.size
            each = signs_of(signs[::2], signs[1::2]) if is_complex else signs_of(signs)
            return each.apply(u)

        return combined(reflection_of(basis, axis), Action(apply_signs))


# The commonest answers, for each number of dimensions, are built once.
_EVERY_AXIS = {ndim: (1 << ndim) - 1 for ndim in (1, 2, 3)}
_EVEN = {
    (ndim, kind): Reflection(every, odd=(0,) * parts)
    for ndim, every in _EVERY_AXIS.items()
    for kind, parts in (("f", 1), ("c", 2))
}
_EVEN_FIELD = {n: (Parity(every, 0), Parity(every, every)) for n, every in _EVERY_AXIS.items()}


def field_parity(field: Field) -> tuple[Parity, Parity]:
    """Return the parities of a field's real and imaginary parts, but for rounding."""
    values = field.values
    if values.dtype.kind == "f" and field.survey.even(0.0) == _EVERY_AXIS[values.ndim]:
        return _EVEN_FIELD[values.ndim]
    return parity_to_rounding(values, field.survey, field.mirror)


def real_parts(u: Array, ndim: int) -> list[Array]:
    """Return each component of u, or if u is complex each one's real and imaginary part."""
    components = [u] if u.ndim == ndim else list(u)
    if u.dtype.kind == "f":
        return components
    return [np.ascontiguousarray(part) for c in components for part in (c.real, c.imag)]


def find_reflection(
    u: Array,
    survey: Survey | None,
    basis: Basis,
    threads: int,
    may_move: bool = True,
    slack: float = START_SLACK,
) -> Reflection:
    """Return the reflection of all the axes along which each real part of u is even or odd.

    `survey` is u's, if there is one. If the equation is the same at every point, the mirror
    `may_move` to u's summit along an axis on which u is even about that. A part that is zero
    counts as even. The `slack` is a share of u's peak.
    """
    ndim = basis.ndim
    if survey and u.ndim == ndim:
        even = _EVEN[ndim, u.dtype.kind]
        if survey.even(slack * survey.largest) == even.axes:
            return even

    parts = real_parts(u, ndim)
    surveys = [survey] if survey and len(parts) == 1 else [basis.survey(p, threads) for p in parts]
    heights = [each.largest for each in surveys]
    peak = max(heights)
    axes = every = _EVERY_AXIS[ndim]
    uneven = []
    for part, own in zip(parts, surveys, strict=True):
        parity = parity_within(part, own, slack * peak, _ODD_ON_FACE * peak, basis.mirror)
        axes &= parity.even | parity.odd
        uneven.append(~parity.even)
    odd = tuple([axes & mask for mask in uneven])
    if axes == every or not may_move or basis.is_dense:
        return Reflection(axes, (), False, odd)

    tallest = heights.index(peak)
    origin, between = likely_mirror(parts[tallest], surveys[tallest], axes, _EQUAL_HEIGHT * peak)
    moved = every
    for part in parts:
        moved &= Survey(part, origin, threads).even(slack * peak)
        if not moved:
            break
    return Reflection(axes | moved, origin, between, odd)


def shared_reflection(
    reflection: Reflection,
    u: Array,
    basis: Basis,
    broken: Callable[[Reflection], int],
    functions: Sequence[Map],
    slack: float,
) -> Reflection:
    """Return as much of u's own reflection as the equation keeps.

    `broken` gives the axes along which the equation's graph does not keep a reflection's parities.
    `functions` are the terms of N that were not traced.
    """
    if reflection.axes and (lost := broken(reflection)):
        if len(reflection.odd) > 1:
            reflection = _with_odd_zeros(reflection, u, basis.ndim, lost, slack)
            lost = broken(reflection)
        reflection = reflection.along(~lost)
    if not (reflection.axes and functions):
        return reflection
    folded = [axis for axis in range(basis.ndim) if reflection.axes >> axis & 1]
    actions = [reflection.action(basis, axis) for axis in folded]
    verdicts = commutes(actions, functions, probe_near(u), _FUNCTION_SLACK, basis.norm)
    return reflection.along(sum(kept << axis for axis, kept in zip(folded, verdicts, strict=True)))


def _with_odd_zeros(
    reflection: Reflection, u: Array, ndim: int, axes: int, slack: float
) -> Reflection:
    """Take each part of u that is zero to be odd along these axes, unless their mirror has moved.

    A moving wave's imaginary part is odd, though it is zero in a real start.
    """
    for axis, index in enumerate(reflection.origin):
        if index:
            axes &= ~(1 << axis)
    heights = [abs(part).max() for part in real_parts(u, ndim)]
    odd = [
        mask | axes if height <= slack * max(heights) else mask
        for mask, height in zip(reflection.odd, heights, strict=True)
    ]
    return reflection._replace(odd=tuple(odd))
