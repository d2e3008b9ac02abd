"""`evolve`: its arguments, its choice of steps, and when it stops."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Basis, Symbol
from .._engine import Equation, Reflection, gain_of
from .._expression import Statement, Terms, on_points
from .._model import Flow, Model
from .._refinement import ResolutionWarning
from .._support.arrays import Array, finite_array, integer, norm, positive, real_if_possible
from .._support.machine import require_memory
from .._support.progress import progress_bar
from ..nonlinearities import Nonlinearity
from ..problem import AnyProblem, model_of
from ..solvers import Solution, wave_of
from ._evolution import Evolution
from ._exponential import Integrator
from ._flows import Motion, motion_of, with_a_phase
from ._frame import frame_of

_ROUGH = 1e-3  # the spectral tail at which the grid has lost the field
_MOST_DRIFT = 0.02
_DEEPEST = 44  # halvings of the time between two snapshots


class _EndedError(Exception):
    """Holds a status."""


class _Run:
    """`state` is at the time `now`, and has passed every check."""

    def __init__(self, integrator: Integrator, fields: list[Array], is_smooth: bool) -> None:
        self.integrator, self.state = integrator, integrator.load(fields)
        self.now, self.steps, self.first_tail = 0.0, 0, integrator.tail() * is_smooth
        self.roughest = min(max(_ROUGH, 10 * self.first_tail), 2 * self.first_tail + 0.1)
        self.roughest = self.roughest if is_smooth else math.inf
        self.longest = 2 * int(min(max(2**21 // self.state.size, 1), 64))  # steps between checks

    def _accept(self, state: Array, tail: float, h: float, steps: int) -> None:
        if not norm(state) < math.inf:
            raise _EndedError("diverged")
        self.state, self.now, self.steps = state, self.now + h * steps, self.steps + steps
        if tail > self.roughest:
            raise _EndedError("unresolved")

    def fixed(self, times: Array, dt: float) -> Iterator[Array]:
        """The states at these times. One between two steps is reached by a step aside."""
        integrator = self.integrator
        for t in times.tolist():
            while (left := math.floor(t / dt + 1e-9) - self.steps) > 0:
                state = integrator.advanced(self.state, dt, steps := min(left, self.longest))
                self._accept(state, integrator.tail(), dt, steps)
            rest = round(t / dt - self.steps, 11) * dt
            state = integrator.advanced(self.state, rest, 1) if rest > 1e-9 * dt else self.state
            if not norm(state) < math.inf:
                raise _EndedError("diverged")
            yield state

    def _error(self, state: Array, h: float, tol: float) -> float:
        """That of two steps from a state, over what they may have. `tol` is for a unit of time."""
        one, two = self.integrator.advanced(state, 2 * h, 1), self.integrator.advanced(state, h, 2)
        error = norm(one - two) / 15 / (norm(state) + norm(two) + 1e-300) * 2
        return error / max(2 * h * tol, 2e-15) if error < math.inf else math.inf

    def chosen(self, times: Array, tol: float) -> Iterator[Array]:
        """Steps are the interval over a power of two, so that few sets of symbols serve.

        They come in runs, and a run counts only if the error is small at both of its ends.
        """
        interval, integrator = float(times[0]), self.integrator
        tol, level, reach = 0.7 * tol / times[-1], 1, 2
        error = math.inf
        for _ in times:
            left = 1 << _DEEPEST
            while left:
                h, unit = interval / 2**level, 1 << _DEEPEST - level
                if error > 1 and (error := self._error(self.state, h, tol)) > 1:
                    level += 1 if error > 1e9 else min(math.ceil(math.log(error, 16)), 4)
                else:
                    steps = min(reach, left // unit)
                    steps -= (steps - left // unit) % 4 * (steps > 2)  # where the step may double
                    state = integrator.advanced(self.state, h, steps)
                    tail, before, error = integrator.tail(), error, self._error(state, h, tol)
                    if error > 4 and steps > 2:
                        reach = max(steps // 8 * 2, 2)
                        continue
                    self._accept(state, tail, h, steps)
                    left, reach = left - steps * unit, min(2 * reach, self.longest)
                    if max(before, error) < 1 / 40 and level > 1 and left % (4 * unit) == 0:
                        level, error, reach = level - 1, math.inf, min(reach, 16)
                if level > _DEEPEST:
                    raise _EndedError("blow-up")
            yield self.state


def _field(given: Any, model: Model, name: str) -> Array:
    if callable(given):
        values = on_points(given, model.basis, model.shape, name)
        given = np.broadcast_to(values, model.shape)
    return real_if_possible(finite_array(given, name, model.shape))


def _on_a_grid(statement: Statement) -> Statement:
    """A matrix's equation with all of L in N, which makes the method Runge and Kutta's."""
    if statement.basis.is_grid:
        return statement
    basis = Basis.periodic([max(statement.shape[0], 2)], [float(statement.shape[0])], [0.0])
    if basis.shape != statement.shape:
        raise ValueError("evolve needs two unknowns or more")
    terms = Terms(
        Nonlinearity(lambda u: statement.terms(u) - statement.linear(np.asarray(u))),
        basis,
        basis.shape,
    )
    return Statement(basis, basis.shape, terms, {(0, 0): Symbol.of(0.0, basis, "symbol")})


def _kept_reflection(equation: Equation, motion: Motion, fields: list[Array]) -> Reflection | None:
    """The reflections that the flow keeps. It turns the phase, so both parts need one parity."""
    axes = 7
    for symbol in (*motion.symbols(equation.statement), *equation.statement.diagonal):
        axes &= symbol.even
    u = fields[0] + 0.618 * fields[-1]
    reflection = equation.reflection(
        u * np.exp(0.7j) if equation.is_complex else u, None, axes, 1e-14
    )
    return (
        None
        if not reflection or (equation.is_complex and reflection.odd[::2] != reflection.odd[1::2])
        else reflection
    )


def _explained(status: str, run: _Run, growth: float, focusing: float) -> tuple[str, str]:
    """The peak has grown by the factor `growth`, and N(u) over u by `focusing`."""
    when = f"at t = {run.now:.6g}"
    if status == "blow-up" or (status == "unresolved" and growth > 1.2 and focusing > 4):
        return "blow-up", (
            f"the field seems to blow up: {when} its peak has grown {growth:.3g} times, and it can "
            "be followed no further. If it only focuses, more points will show that"
        )
    return status, {
        "completed": f"reached t = {run.now:.6g} in {run.steps} steps",
        "unresolved": f"the grid no longer resolves the field {when}: use more points",
        "diverged": f"the field is not finite after t = {run.now:.6g}: it blows up, or N is not "
        "defined there, or dt is too long. Leave dt out to tell which",
        "interrupted": f"interrupted {when}",
    }[status]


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
    so far.

    Parameters
    ----------
    wave_or_problem : Solution or problem
        A wave stands for its problem, with any shift, and is the default start.
    time : float
    u0 : array, Solution or function of the coordinates, optional
    flow : str or callable, optional
        As in `Problem`, whose own is the default.
    tol : float
        The steps' errors, over the size of u, add up to less than this. An instability magnifies
        them, and the grid's error is apart.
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
        model, u0 = wave_of(wave_or_problem).solved_model(), wave_or_problem.u if u0 is None else u0
    else:
        model = model_of(wave_or_problem)
    statement, motion = model.statement, motion_of(model, flow)
    if model.scales:
        raise ValueError("evolve needs a grid: give the equation one, or pass a wave")
    if u0 is None:
        raise TypeError("evolve needs a start: pass u0, or a wave in place of the problem")
    if velocity is not None and not motion.is_second_order:
        raise ValueError('velocity is for flow="wave", which is of the second order in time')
    time, tol, count = (
        positive(time, "time"),
        positive(tol, "tol"),
        integer(snapshots, "snapshots", 2),
    )
    dt, threads = (
        dt if dt is None else positive(dt, "dt"),
        threads if threads is None else integer(threads, "threads", 1),
    )
    if dt and time / dt > 1e12:
        raise ValueError(f"dt = {dt:g} would take {time / dt:.0e} steps: use a longer one")
    fields = [_field(u0, model, "the start u0")]
    if motion.is_second_order:
        fields.append(0 * fields[0] if velocity is None else _field(velocity, model, "velocity"))
    statement = with_a_phase(statement, motion)
    is_complex = not motion.keeps_real(statement) or any(f.dtype.kind == "c" for f in fields)
    equation = Equation(_on_a_grid(statement), is_complex or statement.is_complex, threads)
    equation = equation.confirmed(fields[0])
    fields = [f.astype(equation.dtype) for f in fields]
    size = (count * len(fields) + 120) * fields[0].nbytes
    require_memory(
        size, f"a run with {count} snapshots", "ask for fewer snapshots, or use fewer points"
    )

    times = np.linspace(0, time, count)
    kept: Array = np.empty((len(fields), count, *model.shape), equation.dtype)
    kept[:, 0], done, status = fields, 1, "completed"
    with np.errstate(all="ignore"):
        reflection = _kept_reflection(equation, motion, fields)
        integrator = Integrator(
            equation, motion, reflection, frame_of(equation, motion, fields[0], reflection)
        )
    try:
        with np.errstate(all="ignore"), progress_bar(progress, count - 1, "snapshots") as advance:
            integrator.use(dt or float(times[1]))
            run = _Run(
                integrator,
                fields,
                model.basis.is_grid and not statement.diagonal[0].is_finite_difference_symbol,
            )
            try:
                for state in run.fixed(times[1:], dt) if dt else run.chosen(times[1:], tol):
                    kept[:, done], done = integrator.fields(state, times[done]), done + 1
                    advance(1)
                run.now = time
            except _EndedError as error:
                status = str(error)
            except KeyboardInterrupt:
                status = "interrupted"
            last = integrator.fields(run.state, run.now)[0]
            growth = abs(last).max() / (abs(fields[0]).max() or 1.0)
            focusing = (
                gain_of(statement, last) / (gain_of(statement, fields[0]) or 1.0)
                if status != "completed"
                else 1.0
            )
    finally:
        integrator.close()
    status, message = _explained(status, run, growth, focusing)
    if run.first_tail > _ROUGH:
        words = f"the grid does not resolve the start: its spectral tail is {run.first_tail:.0e}"
        warnings.warn(words, ResolutionWarning, stacklevel=2)
    kept = kept[:, :done]
    result = Evolution(times[:done], kept, status, message, run.steps, model, statement, motion)
    if dt:  # nothing else has checked the steps
        ends = Evolution(times[:2], kept[:, [0, -1]], "", "", 0, model, statement, motion)
        if status == "completed" and (drift := max(ends.drift.values(), default=0)) > _MOST_DRIFT:
            result.status = "inaccurate"
            result.message = (
                f"what the flow conserves drifts by {drift:.0%}: use a shorter dt, or none"
            )
        elif status in ("blow-up", "unresolved"):
            result.message += ". Or dt is too long: leave it out to tell"
    if not result.success:
        warnings.warn(result.message, stacklevel=2)
    return result
