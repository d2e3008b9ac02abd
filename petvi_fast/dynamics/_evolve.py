"""`evolve`: check its arguments, run the flow, and warn of what went wrong."""

import warnings
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._expression import whole_field
from .._model import Flow, Model, Motion
from .._refinement import ResolutionWarning
from .._support.arrays import Array, finite_array, integer, positive, real_if_possible
from .._support.interrupts import interruptible
from ..problem import AnyProblem, model_of
from ..solvers import Solution, wave_of
from ._evolution import Evolution
from ._flows import moving_model
from ._integration import Integration
from ._stepping import UNRESOLVED_TAIL

#: More fixed steps than this would take months, so such a dt is a slip.
_MOST_STEPS = 1e12


@interruptible
def evolve(
    wave_or_problem: Solution | AnyProblem,
    time: float,
    u0: ArrayLike | None = None,
    *,
    flow: Flow | None = None,
    tol: float = 1e-8,
    dt: float | None = None,
    snapshots: int = 101,
    velocity: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Evolution:
    """Integrate the flow from t = 0, on the problem's grid and in the wave's frame.

    Blow-up, loss of resolution or Ctrl-C ends the run with a status, a warning and the snapshots
    so far. After Ctrl-C the last of them is the state that was reached. Inside a sweep or a branch,
    Ctrl-C stops that instead.

    Parameters
    ----------
    wave_or_problem : Solution or problem
        A wave stands for its problem, with any shift, and is the default start.
    time : float
        When to stop.
    u0 : array, Solution or function of the coordinates, optional
        The start.
    flow : str or callable, optional
        As in `Problem`, whose own is the default.
    tol : float
        The errors of the steps, relative to u, add up to less than this. An instability may
        magnify them, and the grid's own error is not counted.
    dt : float, optional
        A fixed step, in place of `tol`.
    snapshots : int
        How many evenly spaced times to keep, with the first and the last.
    velocity : array or function of the coordinates, optional
        For `"wave"`: the first u_t. The default is zero.
    threads, progress
        As in `solve`.
    """
    if isinstance(wave_or_problem, Solution):
        model = wave_of(wave_or_problem).solved_model()
        if model.written and model.written.is_real:  # the start may be complex
            model = model.unrewritten()
        model = moving_model(model, flow)
        u0 = wave_or_problem.u if u0 is None else u0
    else:
        model = moving_model(model_of(wave_or_problem), flow, of_a_wave=False)
    motion = cast(Motion, model.motion)
    if model.scales:
        raise ValueError("evolve needs a grid: give the equation one, or pass a wave")
    start = _start(model, motion, u0, velocity)
    time, tol = positive(time, "time"), positive(tol, "tol")
    snapshots = integer(snapshots, "snapshots", 2)
    if threads is not None:
        threads = integer(threads, "threads", 1)
    if dt is not None:
        dt = positive(dt, "dt")
        if time / dt > _MOST_STEPS:
            raise ValueError(f"dt = {dt:g} would take {time / dt:.0e} steps: use a longer one")

    integration = Integration(model, motion, start, threads)
    evolution = integration.run(time, snapshots, tol, dt, progress)
    tail = integration.first_tail
    if tail > UNRESOLVED_TAIL:
        message = f"the grid does not resolve the start: its spectral tail is {tail:.0e}"
        warnings.warn(message, ResolutionWarning, stacklevel=3)
    if not evolution.success:
        warnings.warn(evolution.message, stacklevel=3)
    return evolution


def _start(model: Model, motion: Motion, u0: Any, velocity: Any) -> list[Array]:
    """Return u at t = 0, and its velocity too if the flow is of the second order."""
    if u0 is None:
        raise TypeError("evolve needs a start: pass u0, or a wave in place of the problem")
    if velocity is not None and not motion.is_second_order:
        raise ValueError('velocity is for flow="wave", which is of the second order in time')
    u = _field(u0, model, "the start u0")
    if not motion.is_second_order:
        return [u]
    return [u, np.zeros_like(u) if velocity is None else _field(velocity, model, "velocity")]


def _field(given: Any, model: Model, name: str) -> Array:
    """Return the checked values of an array, or of a function of the coordinates."""
    given = model.own(given)
    if callable(given):
        return whole_field(given, model.basis, model.shape, name)
    return real_if_possible(finite_array(given, name, model.shape))
