"""`evolve`: check its arguments, run the flow, and warn of what went wrong."""

from collections.abc import Callable, Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from .._basis import Basis
from .._model import Flow, Motion
from .._refinement import ResolutionWarning
from .._support.arrays import integer, positive
from .._support.callers import warn_the_caller
from .._support.interrupts import interruptible
from ..problem import AnyProblem, equation, model_of, problem_of
from ..solvers import Solution, wave_of
from ._chosen_grid import run_on_a_chosen_grid
from ._evolution import Evolution
from ._flows import moving_model
from ._integration import Integration, Options
from ._start import Start, between_the_ends_of
from ._stepping import UNRESOLVED_TAIL

_Field = ArrayLike | Callable[..., Any] | Sequence[Any]

#: A change of the start by less than this share of its peak is within what a grid may err by.
_SLIGHT = 1e-3
#: More fixed steps than this would take months, so such a dt is a slip.
_MOST_STEPS = 1e12


@interruptible
def evolve(
    wave_or_problem: Solution | AnyProblem | str,
    time: float,
    u0: _Field | None = None,
    *,
    flow: Flow | None = None,
    tol: float = 1e-8,
    dt: float | None = None,
    snapshots: int = 101,
    velocity: _Field | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Evolution:
    """Integrate a PDE, or a steady equation's flow, from t = 0 and in the wave's frame.

    If the equation has no grid, one is chosen that holds the start and what becomes of it. A start
    that joins two constant solutions then needs no `background`.
    A run on a radial grid stays radial, so it shows no instability that breaks that symmetry.
    An unbounded grid is refused: move the wave to a periodic one with `Solution.on`.

    Blow-up, loss of resolution or Ctrl-C ends the run with a status, a warning and the snapshots
    so far. After Ctrl-C the last of them is the state that was reached. Inside a sweep or a branch,
    Ctrl-C stops that instead.

    Parameters
    ----------
    wave_or_problem : Solution, problem or text
        A wave stands for its problem, with its grid and any shift, and is the default start. A
        text stands for its `equation`.
    time : float
        When to stop.
    u0 : text, number, array, Solution or function of the coordinates, optional
        The start, such as ``"3*exp(-x^2/4)"``. A text may use the equation's parameters. A system
        takes a list, or one text with ``;`` between its parts. It includes any background.
    flow : str or callable, optional
        For a steady equation, as in `Problem`, whose own is the default.
    tol : float
        The errors of the steps, relative to u, add up to less than this. An instability may
        magnify them, and the grid's own error is not counted.
    dt : float, optional
        A fixed step, in place of `tol`.
    snapshots : int
        How many evenly spaced times to keep, with the first and the last.
    velocity : like `u0`, optional
        For an equation of the second order in time: the first u_t in the frame, which is zero by
        default. It is not read for a field whose own equation is of a lower order.
    threads, progress
        As in `solve`.
    """
    if isinstance(wave_or_problem, Solution):
        model = wave_of(wave_or_problem).solved_model()
        if model.written and model.written.is_real:  # the start may be complex
            model = model.unrewritten()
        u0 = wave_or_problem.u if u0 is None else u0
    elif isinstance(wave_or_problem, str):
        model = model_of(equation(wave_or_problem))
    else:
        model = model_of(wave_or_problem)
    if model.basis.is_unbounded:
        raise ValueError(
            "evolve cannot follow radiation on an unbounded grid: the points thin out far away, "
            "and would send it back. Give the equation a periodic Grid, or move a wave to one with "
            "Solution.on, as in evolve(wave.on(Grid(shape, length)), time)"
        )
    is_a_wave = isinstance(wave_or_problem, Solution)
    own, model = model, between_the_ends_of(u0, model)
    moving = moving_model(model, flow, is_a_wave and model is own, takes_a_start=True)
    motion = cast(Motion, moving.motion)
    start = Start(u0, velocity, model, moving, motion)
    options = _checked(Options(time, snapshots, tol, dt, progress))
    if threads is not None:
        threads = integer(threads, "threads", 1)
    # A named flow may move fields that the solver eliminates, and its problem then has them too.
    shown = model if motion.is_typed or moving.shape == model.shape else moving

    def integration_on(basis: Basis) -> Integration:
        seen, run = (shown.on(basis), moving.on(basis)) if model.scales else (shown, moving)
        run.require_undivided("a flow")
        return Integration(problem_of(seen), run, motion, start.on(run), threads)

    if model.scales:
        integration, evolution = run_on_a_chosen_grid(integration_on, start.first_basis(), options)
    else:
        integration = integration_on(model.basis)
        evolution = integration.run(options)
    _warn(integration, evolution)
    return evolution


def _checked(options: Options) -> Options:
    time, tol = positive(options.time, "time"), positive(options.tol, "tol")
    snapshots = integer(options.snapshots, "snapshots", 2)
    dt = None if options.dt is None else positive(options.dt, "dt")
    if dt and time / dt > _MOST_STEPS:
        raise ValueError(f"dt = {dt:g} would take {time / dt:.0e} steps: use a longer one")
    return Options(time, snapshots, tol, dt, options.progress)


def _warn(integration: Integration, evolution: Evolution) -> None:
    """Warn of a start that could not be taken as it was given, and of a run that failed."""
    tail, held = integration.first_tail, integration.held_share
    if tail > UNRESOLVED_TAIL:
        message = f"the grid does not resolve the start: its spectral tail is {tail:.0e}"
        warn_the_caller(message, ResolutionWarning)
    if held > _SLIGHT:
        warn_the_caller(
            "the equation holds some modes at zero, as KP's does the mean along x. They were taken "
            f"out of the start, which changed it by {held:.1%} of its peak",
        )
    if not evolution.success:
        warn_the_caller(evolution.message)
