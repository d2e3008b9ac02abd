"""`stability`: its arguments."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Function
from .._model import Flow
from .._refinement import solved_again
from .._strategy import Status
from .._support.arrays import Array, finite_array, integer
from ..problem import model_of
from ..solvers import Solution, wave_of
from ._flows import motion_of
from ._report import Stability, gathered
from ._spectrum import Question
from ._verdict import judged

_WORTH_POLISHING = 1 << 17  # values


def _square(q: float, *k: Array) -> float:
    return q * q


def _choices(given: Any, name: str) -> tuple[list[Any], Array | None]:
    """Each value, and their axis if they are several."""
    if given is None or (callable(given) and name == "transverse"):
        return [given], None
    if (
        name == "transverse"
        and isinstance(given, list | tuple)
        and given
        and all(map(callable, given))
    ):
        return list(given), np.arange(len(given))
    values = finite_array(given, name)
    if values.dtype.kind == "c" or values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a real number, or a list of them that is not empty")
    return values.ravel().tolist(), values if values.ndim else None


def stability(
    wave: Solution,
    flow: Flow | None = None,
    *,
    count: int = 6,
    transverse: ArrayLike | Callable[..., ArrayLike] | None = None,
    floquet: ArrayLike | None = None,
) -> Stability:
    """The leading eigenvalues and modes of the flow near a wave, and whether it is stable.

    Parameters
    ----------
    wave : Solution
    flow : str or callable, optional
        As in `Problem`, whose own is the default.
    count : int
        How many eigenvalues to report. The verdict uses all that may grow.
    transverse : float, function of k, or a list of either, optional
        q adds ``q**2`` to L, for a ripple along a further axis. A function adds itself.
    floquet : float or list of float, optional
        θ gives perturbations the factor ``exp(2πiθx / length)``, along the first axis.
    """
    if not isinstance(wave, Solution):
        raise TypeError(
            f"stability takes the Solution that solve returns, not {type(wave).__name__}"
        )
    if wave.status not in (Status.CONVERGED, Status.CONSTANT):
        raise ValueError(f"there is no wave to perturb: {wave.message}")
    motion, count = motion_of(model_of(wave.problem), flow), integer(count, "count", 1)
    if wave.problem.grid is None and not (transverse is None and floquet is None):
        raise ValueError("transverse and floquet need a grid, and a MatrixProblem has none")
    (ripples, across), (thetas, along) = (
        _choices(transverse, "transverse"),
        _choices(floquet, "floquet"),
    )
    sharp, parts = wave_of(wave), np.empty(len(ripples) * len(thetas), object)
    with np.errstate(all="ignore"):
        if wave.u.size <= _WORTH_POLISHING and wave.relative_residual > 1e-13:
            with suppress(ValueError):  # L may be singular
                again = solved_again(sharp, [1.0], 1.0)
                sharp = again if again.relative_residual < wave.relative_residual else sharp
        for i, (q, theta) in enumerate(itertools.product(ripples, thetas)):
            extra: Function | None = q if callable(q) else partial(_square, q) if q else None
            theta = theta - round(theta) if theta else 0.0
            parts[i] = judged(wave, sharp, Question(motion, count, extra, theta))
    axes = {name: x for name, x in (("transverse", across), ("floquet", along)) if x is not None}
    found: Stability = (
        gathered(parts.reshape([len(x) for x in axes.values()]), axes) if axes else parts[0]
    )
    return found
