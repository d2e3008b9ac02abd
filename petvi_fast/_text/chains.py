"""Recognise a chain of particles at rest, whose equation couples only points a whole step apart.

Its symbols are all periodic in k. Its wave is a set of values at the sites, so the only grid that
means anything has one point at each. A wave that moves has a derivative too, and is smooth.
"""

from collections.abc import Iterable

import numpy as np

from .._basis import FALLOFF
from .formulas import Formula, Values
from .series import SOME_K
from .tree import WAVENUMBER, Expr, I, mul

#: A symbol has a period if it repeats to this share, which is rounding error with a margin.
_SAME = 1e-10
_PERIODIC = ("cos", "sin", "exp")


def _phases_in(symbols: Iterable[Expr]) -> list[Expr]:
    """Return the arguments of the symbols' periodic functions, such as the k of cos(k)."""
    nodes = [node for symbol in symbols for node in symbol.walk()]
    periodic = [node for node in nodes if node.op in _PERIODIC and node.uses & WAVENUMBER]
    return [mul(I, node.args[0]) if node.op == "exp" else node.args[0] for node in periodic]


def symbols_of_a_chain(residuals: Iterable[Expr]) -> list[Expr]:
    """Return the symbols of some equations, if some are periodic and there is no other operator."""
    nodes = [node for residual in residuals for node in residual.walk()]
    symbols = [node.args[0] for node in nodes if node.op == "op"]
    has_others = any(node.op in ("d", "lap", "green", *FALLOFF) for node in nodes)
    return symbols if _phases_in(symbols) and not has_others else []


@np.errstate(all="ignore")
def steps_of(symbols: list[Expr], values: Values, ndim: int) -> tuple[float, ...]:
    """Return the distance between sites along each axis, or nothing if there are no sites."""
    k, at = np.array(SOME_K[:ndim])[:, None], Formula(symbols, values)
    steps = []
    for unit in np.eye(ndim)[:, :, None]:
        phases = Formula(_phases_in(symbols), values)
        first, second, third = (
            np.array(np.broadcast_arrays(*phases(*k + n * unit))) for n in range(3)
        )
        slopes = (second - first).real.ravel()
        if not np.allclose(third - second, (second - first).real, _SAME, _SAME):
            return ()  # a phase must be real, and linear in k
        slopes = abs(slopes)
        least = min((slope for slope in slopes if slope > _SAME), default=np.nan)
        # A square, as in sin(k/2)^2, has half of the period.
        for step in (2 * least, least):
            pairs = zip(at(*k), at(*k + 2 * np.pi / step * unit), strict=True)
            if all(np.allclose(a, b, _SAME, 0) for a, b in pairs):
                steps.append(float(f"{step:.12g}"))
                break
    return tuple(steps) if len(steps) == ndim else ()
