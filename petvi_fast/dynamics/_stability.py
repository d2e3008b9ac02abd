"""`stability`: check its arguments, and ask one question for each value that they list."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Function
from .._model import Flow
from .._refinement import solved_again
from .._strategy import Status, Wave
from .._support.arrays import Array, finite_array, integer
from ..problem import model_of
from ..solvers import Solution, wave_of
from ._flows import moving_model, to_a_periodic_grid
from ._report import Stability, gathered
from ._spectrum import Question
from ._verdict import stability_of

#: A wave with a larger relative residual than this is first solved down to rounding error...
_ROUNDING_RESIDUAL = 1e-13
#: ...unless it has more values than this, where Newton's method would be a large part of the cost.
_WORTH_POLISHING = 1 << 17


def stability(
    wave: Solution,
    flow: Flow | None = None,
    *,
    count: int = 6,
    transverse: ArrayLike | Callable[..., ArrayLike] | None = None,
    floquet: ArrayLike | None = None,
) -> Stability:
    """The leading eigenvalues and modes of the flow near a wave, and whether it is stable.

    A radial wave is perturbed with each angular order, up to one beyond which none can grow.

    Parameters
    ----------
    wave : Solution
    flow : str or callable, optional
        As in `Problem`, whose own is the default.
    count : int
        How many eigenvalues to report. The verdict uses all that may grow.
    transverse : float, function of k, or a list of either, optional
        q adds ``q**2`` to L, for a ripple along a further axis. In a typed PDE it puts
        ``u_yy`` beside each ``u_xx``. A function adds itself to L.
    floquet : float or list of float, optional
        θ gives perturbations the factor ``exp(2πiθx / length)``, along the first axis of a
        periodic grid.
    """
    if not isinstance(wave, Solution):
        raise TypeError(
            f"stability takes the Solution that solve returns, not {type(wave).__name__}"
        )
    if wave.status not in (Status.CONVERGED, Status.CONSTANT):
        raise ValueError(f"there is no wave to perturb: {wave.message}")
    moving = moving_model(wave_of(wave).solved_model().changed(flow=wave.problem.flow), flow)
    count = integer(count, "count", 1)
    if wave.problem.grid is None and not (transverse is None and floquet is None):
        raise ValueError("transverse and floquet need a grid, and a MatrixProblem has none")
    if floquet is not None and moving.basis.is_dense:
        raise ValueError(
            f"floquet needs a periodic box, and {moving.basis!r} has no period. "
            + to_a_periodic_grid(moving.basis)
        )
    ripples, transverse_axis = _ripples(transverse)
    thetas, floquet_axis = _numbers(floquet, "floquet")

    written = model_of(wave.problem).written
    radial_only = written.radial_only if written else None

    results = []
    with np.errstate(all="ignore"):
        polished = _polished(wave_of(wave))
        for ripple, theta in itertools.product(ripples, thetas):
            # A whole number of periods in the factor is no factor at all.
            question = Question(
                moving, count, ripple, theta - round(theta), radial_only=radial_only
            )
            results.append(stability_of(wave, polished, question))
    both = {"transverse": transverse_axis, "floquet": floquet_axis}
    axes = {name: along for name, along in both.items() if along is not None}
    return gathered(results, axes) if axes else results[0]


def _numbers(given: Any, name: str) -> tuple[list[float], Array | None]:
    """Return an argument's values, and the axis that they give the result if they are a list."""
    if given is None:
        return [0.0], None
    values = finite_array(given, name)
    if values.dtype.kind == "c" or values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a real number, or a list of them that is not empty")
    return values.ravel().tolist(), values if values.ndim else None


def _ripples(transverse: Any) -> tuple[list[float | Function | None], Array | None]:
    """Return each wavenumber or symbol, and the result's axis if they are a list."""
    if callable(transverse):
        return [transverse], None
    if isinstance(transverse, list | tuple) and transverse and all(map(callable, transverse)):
        return list(transverse), np.arange(len(transverse))
    wavenumbers, axis = _numbers(transverse, "transverse")
    return [q or None for q in wavenumbers], axis


def _polished(wave: Wave) -> Wave:
    """Return the wave at rounding error, since a double zero moves as the root of its residual."""
    if wave.u.size > _WORTH_POLISHING or wave.relative_residual <= _ROUNDING_RESIDUAL:
        return wave
    try:
        again = solved_again(wave, [1.0], 1.0)
    except ValueError:  # L is singular
        return wave
    return again if again.relative_residual < wave.relative_residual else wave
