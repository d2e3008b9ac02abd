"""A text with time derivatives, as its equations in time and the steady ones of its wave."""

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .common_factors import order_at_zero
from .constraints import has_no_regular_form, with_later_fields, without_definitions
from .elimination import EliminatedField
from .frames import WaveFrame, steady, wave_frame
from .reader import Reading
from .rows import Row
from .time_terms import has_time, normalised, time_terms, with_plain_time_derivatives
from .tree import Expr, FormulaError


class Pde(NamedTuple):
    """The equations in time, and the `steady` ones that they become in the wave's `frame`.

    They are in the `unknowns`, which lack the fields that the text only `defines` by the others.
    """

    unknowns: tuple[str, ...]
    defines: list[EliminatedField]
    residuals: list[Expr]
    steady: list[Expr]
    frame: WaveFrame


def pde_of_residuals(
    residuals: list[Expr], reading: Reading, moving: Collection[str], drops_names: bool
) -> Pde:
    """Derive the steady equations. `moving` names the frame's parameters that are not zero.

    If it `drops_names`, each field without a time derivative that is only a name is written out.
    """
    every, ndim = reading.unknowns, reading.ndim
    residuals, defined = list(map(with_plain_time_derivatives, residuals)), list[EliminatedField]()
    if not any(map(has_time, residuals)):
        raise FormulaError("the equation has no time derivative left")
    frame = wave_frame(residuals, every, ndim, moving)
    if drops_names and not all(map(has_time, residuals)):
        timed = {u for e in residuals for u, _ in time_terms(e, ndim).symbols}
        others = [u for u in every if u not in timed]
        residuals, defined = without_definitions(residuals, others, every, ndim)
    residuals = normalised(residuals, ndim)
    unknowns = remaining(every, defined)
    return Pde(unknowns, defined, residuals, steady(residuals, every, frame), frame)


def for_the_solver(pde: Pde, every: Sequence[str], ndim: int) -> Pde:
    """Write out even a field that has a time derivative, if L is singular with it.

    Camassa and Holm's equation is an exact derivative in u, but not in m = u - u_xx.
    """
    are_timed = list(map(has_time, pde.residuals))
    timed = itertools.compress(pde.steady, are_timed)
    if all(are_timed) or not any(has_no_regular_form(e, pde.unknowns, ndim) for e in timed):
        return pde
    residuals, later = without_definitions(pde.residuals, pde.unknowns, every, ndim)
    defined = with_later_fields(pde.defines, later, every, ndim)
    return Pde(
        remaining(every, defined),
        defined,
        residuals,
        steady(residuals, every, pde.frame),
        pde.frame,
    )


def has_a_stray_pole(row: Row, own: int, ndim: int) -> bool:
    """Whether a cancelled factor has left a row infinite on another unknown than its own."""
    others = row.symbols[:own] + row.symbols[own + 1 :] if row.factor.uses else ()
    return any(order_at_zero(symbol, axis, ndim) < 0 for symbol in others for axis in range(ndim))


def remaining(unknowns: Sequence[str], fields: Sequence[EliminatedField]) -> tuple[str, ...]:
    """Return the unknowns that are not among these fields."""
    return tuple(u for u in unknowns if all(u != field.name for field in fields))
