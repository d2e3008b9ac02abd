"""The space that a text is read in, from `equation`'s arguments or from a basis."""

import re
from collections.abc import Mapping
from typing import Any

from .._basis import Basis, checked_ball
from .._support.arrays import integer
from .dimensions import Ball, Space
from .formulas import Values
from .radius import states_r
from .tokens import Kind, Kinds


def space_of(
    basis: Basis | None, ndim: int | None = None, radial: bool = False, charge: int = 0
) -> Space:
    """Return the space of a basis, or else the one that the other arguments state."""
    if basis is not None:
        return Ball(ball.dimension, ball.charge) if (ball := basis.ball) else basis.ndim
    if radial:
        return Ball(int(ndim or (2 if charge else 0)), int(charge))
    return ndim and int(ndim)


def grid_keywords(basis: Basis) -> dict[str, Any]:
    """Return the arguments with which `equation` chooses a grid of this kind."""
    found: dict[str, Any] = {"ndim": basis.dimension}
    if basis.ball:
        found |= {"radial": True} | ({"charge": basis.charge} if basis.charge else {})
    return found | ({"unbounded": True} if basis.is_unbounded else {})


def basis_like(space: Ball | int) -> Basis:
    """Return a radial basis for a ball, and else an unbounded one. Its size means nothing."""
    if isinstance(space, Ball):
        return Basis.radial(2, 1.0, *space)
    return Basis.unbounded([2] * space, [1.0] * space)


def _require_no_contradiction(periodic: bool, radial: bool, charge: int, unbounded: bool) -> None:
    for name, flag in (("radial", radial), ("unbounded", unbounded)):
        if flag not in (True, False):
            raise TypeError(f"{name} must be True or False, not {flag!r}")
        if flag and periodic:
            raise ValueError(f"a wave on a grid that is {name} decays, so it cannot be periodic")
    if radial and unbounded:
        raise ValueError("a grid is either radial or unbounded: give only one of the two")
    if charge and not radial:
        raise ValueError("only a radial wave has a charge: give radial=True too, or a RadialGrid")


def _require_its_kind(
    basis: Basis, ndim: int | None, radial: bool, charge: int, unbounded: bool
) -> None:
    if radial and not basis.ball:
        raise ValueError(f"radial=True needs a RadialGrid or no grid, but the grid is {basis!r}")
    if unbounded and not basis.is_unbounded:
        raise ValueError(
            f"unbounded=True needs an UnboundedGrid or no grid, but the grid is {basis!r}"
        )
    if ndim not in (None, basis.dimension):
        raise ValueError(f"ndim is {ndim}, but the grid has {basis.dimension} dimension(s)")
    if charge and basis.ball and charge != basis.ball.charge:
        raise ValueError(f"charge is {charge}, but the grid has the charge {basis.ball.charge}")


def require_agreement(basis: Basis, given: Mapping[str, Any]) -> None:
    """Refuse an explicit ``radial=False`` or ``charge=0`` that contradicts the basis."""
    for name, own in grid_keywords(basis).items():
        if name in given and not given[name]:
            has = f"has the charge {own}" if name == "charge" else f"is {name}"
            raise ValueError(f"{name}={given[name]} was given, but the grid {has}")


def checked_space(
    text: str,
    basis: Basis | None,
    ndim: int | None,
    periodic: bool,
    radial: bool = False,
    charge: int = 0,
    unbounded: bool = False,
) -> Space:
    """Check `equation`'s arguments. Return the space, as far as they give it."""
    if not isinstance(text, str):
        raise TypeError(f"the equation must be text, not {type(text).__name__}")
    is_radial, is_unbounded = radial, unbounded
    if basis is not None and basis.is_dense:
        is_radial, is_unbounded = radial or bool(basis.ball), unbounded or basis.is_unbounded
    if is_radial or is_unbounded or charge:
        if basis is not None:
            _require_its_kind(basis, ndim, radial, charge, unbounded)
        _require_no_contradiction(periodic, is_radial, charge, is_unbounded)
    if is_radial:
        checked_ball(2 if ndim is None else ndim, charge)
    elif ndim is not None and integer(ndim, "ndim", 1) > 3:
        raise ValueError(f"ndim must be 1, 2 or 3, not {ndim}. More dimensions need radial=True")
    if basis is None and periodic:
        raise ValueError("a periodic wave needs its period: give a grid of that length")
    if basis is not None and ndim is not None:
        _require_its_kind(basis, ndim, radial, charge, unbounded)
    return space_of(basis, ndim, radial, charge)


def _kind(value: object) -> Kind:
    if isinstance(value, float | complex):
        return "number"
    return "function" if callable(value) else "given"


def kinds_of(text: str, values: Values, space: Space) -> Kinds:
    """What each name with a meaning stands for."""
    kinds = tuple([(n, "number" if type(v) is float else _kind(v)) for n, v in values.items()])
    has_radius = type(space) is Ball and "r" not in values and not states_r(text)
    return (*kinds, ("r", "radius")) if has_radius else kinds


def uses_the_name(text: str, name: str) -> bool:
    """Whether a keyword of `equation` is a name in a text, and so is one of its parameters."""
    if not isinstance(text, str) or name not in text:
        return False
    is_a_word = rf"(?<![^\W\d]){name}(?![^\W_])(?!_(?![xyz]+\b))"
    return re.search(is_a_word, re.sub(r"[#%][^\n]*", "", text)) is not None
