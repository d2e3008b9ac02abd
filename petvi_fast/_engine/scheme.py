"""A method's step as a key, and the cache of the programs that are compiled from such keys."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple

from .form import Form, MatrixForm
from .lowering import Outline
from .schedule import Program, schedule

#: The number of programs that are cached.
_CACHED = 256


class Scheme(NamedTuple):
    """A method's step, as the key of its program.

    ``write(form, *options)`` states the phases. `inverts` says whether they solve with P.
    """

    write: Callable[..., None]
    options: tuple[Hashable, ...] = ()
    inverts: bool = False


def _form(outline: Outline) -> Form:
    return Form(outline) if outline.ndim else MatrixForm(outline)


@lru_cache(_CACHED)
def compiled(scheme: Scheme, outline: Outline) -> Program:
    """Return the program of a method, for all equations with this outline.

    A last phase, "check", is added. It compares the program's N("u") with the variable "given",
    so that a trace can be tested against the user's own function.
    """
    form = _form(outline)
    scheme.write(form, *scheme.options)
    form.phase("check")
    given = form.read("given")
    form.report(
        mismatch=form.norm(form.nonlinear(form.read("u")) - given), expected=form.norm(given)
    )
    assert not form.builder.broken, "the fold does not suit the equation"
    return schedule(form.builder, outline.ndim, len(outline.odd), form.graph.width)


@lru_cache(_CACHED)
def broken_axes(outline: Outline) -> int:
    """Return the mask of the folded axes along which L or N does not keep u's parity."""
    form = _form(outline)
    u = form.read("u")
    form.write(
        linear=form.points(form.symbol(form.modes(u))) + form.potential(u),
        nonlinear=form.nonlinear(u),
    )
    return form.builder.broken
