"""The reflections that an equation and its start share.

The iteration keeps a start's parity, so folding changes no iterate. It also stops rounding
error from moving the wave, or from growing in the other parity, where a wave often repels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._basis import Parity, parity_to_rounding, reflected, summit_of
from .._expression import Field, Graph, Opaque
from .._support.arrays import Array, norm
from .._survey import Survey


class Reflection(NamedTuple):
    """The mask of the axes to fold, the index to fold them about, and the odd axes of each real
    part of u.

    `between` marks a start that may be even about a point between two of the grid's. That
    cannot be folded, and a coarser grid would break it and so move the wave.
    """

    axes: int = 0
    origin: tuple[int, ...] = ()
    between: bool = False
    odd: tuple[int, ...] = ()


def own_centre(
    u: Array, survey: Survey, settled: int, slack: float
) -> tuple[tuple[int, ...], bool]:
    """The summit, about which u may be even along the axes not `settled`.

    The second result is `Reflection.between`.
    """
    summit, origin, between = summit_of(u, survey), [], False
    for axis, n in enumerate(u.shape):
        line, i = np.moveaxis(u, axis, -1)[summit[:axis] + summit[axis + 1 :]], summit[axis]
        twin = [j for j in (i - 1, i + 1) if abs(abs(line[j % n]) - abs(line[i])) <= slack]
        if len(twin) == 1 and n % 2:  # half a box from there lies a point with the same mirror
            i = (i + twin[0] + n) // 2 % n
        between |= len(twin) == 1 and n % 2 == 0 and not settled >> axis & 1
        origin.append(0 if settled >> axis & 1 else i)
    return tuple(origin), between


def parity(values: Array, survey: Survey, slack: float, face: float) -> Parity:
    """The parity of a real array. An odd one may be as large as `face` on the box's face.

    The face is its own mirror image, where x times a bump is small but not zero.
    """
    every = (1 << values.ndim) - 1
    if survey.largest <= slack:
        return every, every
    even, odd = survey.even(slack), 0
    for axis in range(values.ndim if even != every else 0):
        summit = summit_of(values, survey)
        mirror = (*summit[:axis], -summit[axis], *summit[axis + 1 :])
        if abs(values[summit] + values[mirror]) <= slack:
            lines = np.moveaxis(values, axis, 0)
            inside = abs(lines[1:] + lines[:0:-1]).max() <= slack
            odd |= bool(inside and abs(lines[0]).max() <= face) << axis
    return even, odd


def field_parity(field: Field) -> tuple[Parity, Parity]:
    """The parity of a field's real and imaginary parts, but for the rounding of its terms."""
    values, every = field.values, (1 << field.values.ndim) - 1
    if values.dtype.kind == "f" and field.survey.even(0.0) == every:
        return (every, 0), (every, every)
    return parity_to_rounding(values, field.survey)


def real_parts(u: Array, space: tuple[int, ...], is_complex: bool) -> list[Array]:
    components = list(u.reshape(-1, *space))
    return (
        [np.ascontiguousarray(p) for c in components for p in (c.real, c.imag)]
        if is_complex
        else components
    )


def reflect(u: Array, reflection: Reflection, axis: int, space: tuple[int, ...]) -> Array:
    """The reflection along a folded axis that leaves a field of the fold's parity as it is."""
    signs = np.array([-1.0 if odd >> axis & 1 else 1.0 for odd in reflection.odd])
    mirror = np.ascontiguousarray(reflected(u, axis - len(space)))
    width = 2 if u.dtype.kind == "c" else 1
    mirror.view(float).reshape(signs.size // width, -1, width)[...] *= signs.reshape(-1, 1, width)
    return mirror


@np.errstate(all="ignore")
def _commuting(function: Opaque, u: Array, reflection: Reflection, space: tuple[int, ...]) -> int:
    """The folded axes whose reflection commutes with a function that cannot be traced."""
    # The start decays, and so hides what the function does far from it.
    ripple = np.resize(np.sin(np.arange(1009.0)), u.shape)
    probe = u * (1 + 0.3 * ripple) + 0.1 * abs(u).max() * ripple[..., ::-1]
    value, found = function(probe), 0
    if value.dtype.kind == "c" and u.dtype.kind == "f":
        return 0
    value = value.astype(u.dtype)
    for axis in range(len(space)):
        if reflection.axes >> axis & 1:
            error = function(reflect(probe, reflection, axis, space)) - reflect(
                value, reflection, axis, space
            )
            found |= (norm(error) <= 1e-12 * norm(value)) << axis
    return found


def find_reflection(
    graph: Graph,
    u: Array,
    surveys: list[Survey],
    parts: list[Array],
    axes: int,
    slack: float,
    broken: Callable[[Reflection], int],
) -> Reflection:
    """The most of `axes` that the start u, with these real `parts`, and the graph allow."""
    space, every = parts[0].shape, (1 << parts[0].ndim) - 1
    peak = max([survey.largest for survey in surveys])
    found = [parity(p, s, slack * peak, 1e-3 * peak) for p, s in zip(parts, surveys, strict=True)]
    settled, origin, between = every, tuple[int, ...](), False
    for even, odd in found:
        settled &= even | odd
    if settled != every and not (graph.fields or graph.functions):
        largest = max(range(len(parts)), key=lambda i: surveys[i].largest)
        origin, between = own_centre(parts[largest], surveys[largest], settled, 1e-13 * peak)
        moved = [Survey(part, origin).even(slack * peak) for part in parts]
        found = [
            (even & settled | m & ~settled, odd & settled)
            for (even, odd), m in zip(found, moved, strict=True)
        ]
    for even, odd in found:
        axes &= even | odd

    reflection = Reflection(axes, origin, between, tuple([axes & ~even for even, _ in found]))
    if flipped := axes and broken(reflection):
        # A part that starts as zero may have to be odd, as a moving wave's imaginary part is.
        reflection = reflection._replace(
            odd=tuple([axes & (~even | odd & flipped) for even, odd in found])
        )
        axes &= ~broken(reflection)
    for function in graph.functions if axes else ():
        axes &= _commuting(function, u, reflection, space)
    return (
        reflection
        if axes == reflection.axes
        else Reflection(axes, origin, between, tuple([m & axes for m in reflection.odd]))
    )
