"""Run a flow from a start, keep its snapshots, and say how the run ended."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Equation, Reflection
from .._expression import Statement, Terms
from .._model import Model, Motion
from .._support.arrays import Array
from .._support.interrupts import whole_or_part
from .._support.machine import require_memory
from .._support.progress import progress_bar
from ..nonlinearities import Nonlinearity
from ..problem import AnyProblem, model_of
from ._backgrounds import has_a_seam
from ._blow_up import has_magnified_rounding, is_blow_up, is_ill_posed, peak_growth
from ._conserved import conserved_quantities
from ._evolution import CannotStepError, Ending, Evolution
from ._exponential import Integrator
from ._frame import Frame, frame_of
from ._phase import require_one_charge, with_a_phase
from ._state_matrix import even_axes
from ._stepping import TimeStepper
from ._twist import Twist, twist_of
from ._watch import Watch

#: A generous count of the arrays in the integrator's workspaces, for the check on memory.
_WORKING_ARRAYS = 120
#: A fixed step is too long if a conserved quantity drifts by more than this share.
_MOST_DRIFT = 0.02
#: A held mean of this share of the peak leaves a tail several times as high, which is enough for a
#: field to outgrow a chosen box.
_FELT_AT_THE_EDGE = 1e-4
#: A ball's wall, or a kink's seam, is mentioned if this share of the field is near it, as would end
#: a watched run.
_REFLECTED = 1e-3
#: Beyond this share of the jump it is no longer small radiation that is at the seam, but the kink.
_LEFT_ITS_STATES = 0.1
#: Only a start that is symmetric to rounding error is folded. An instability may magnify any
#: larger asymmetry, which the user may have put there on purpose.
_ASYMMETRY = 1e-14
#: An arbitrary weight and phase. With them, a sum of fields has a parity only if each part has it.
_SOME_WEIGHT, _SOME_TURN = 0.618, np.exp(0.7j)


class Options(NamedTuple):
    """The arguments of `evolve` that direct a run, once they are checked."""

    time: float
    snapshots: int
    tol: float
    dt: float | None
    progress: bool | None


class _TwistedIntegrator(Integrator):
    """Steps the periodic field of a `Twist`, but takes and gives the kink's w."""

    def __init__(self, equation: Equation, twist: Twist, frame: Frame) -> None:
        super().__init__(equation, twist.motion, None, frame)
        self._twist = twist

    def load(self, fields: list[Array], h: float) -> Array:
        w, *velocity = fields
        twist = self._twist
        return super().load([twist.periodic(w), *(each / twist.factor for each in velocity)], h)

    def fields(self, state: Array, t: float) -> list[Array]:
        U, *velocity = super().fields(state, t)
        return [self._twist.deviation(U), *(each * self._twist.factor for each in velocity)]


class _Snapshots:
    """The fields of a run at given times. The first `count` of them have been reached.

    `ending` says why there are no more.
    """

    def __init__(self, integrator: Integrator, start: list[Array], times: Array) -> None:
        self._integrator, self.times = integrator, times
        self.fields: Array = np.empty((len(start), len(times), *start[0].shape), start[0].dtype)
        self.fields[:, 0] = start
        self.count = 1
        self.ending = Ending.COMPLETED

    def record(self, states: Iterator[Array], progress: bool | None) -> None:
        """Keep the state at each time after the first, for as long as the run goes on."""
        with progress_bar(progress, len(self.times) - 1, "snapshots") as advance:
            try:
                for state in states:
                    self._add(state, self.times[self.count])
                    advance(1)
            except CannotStepError as error:
                self.ending = error.ending

    def interrupt(self, state: Array, now: float) -> None:
        """End with the state that the run has reached, if that is later than the last snapshot."""
        self.ending, last = Ending.INTERRUPTED, self.times[self.count - 1]
        if self.count < len(self.times) and now > last and not math.isclose(now, last):
            self._add(state, now)

    def _add(self, state: Array, t: float) -> None:
        self.fields[:, self.count] = self._integrator.fields(state, t)
        self.times[self.count] = t
        self.count += 1


class Integration:
    """One run of a model's motion, on its basis. The `problem` is what the user will see.

    Attributes
    ----------
    start : list of arrays
        u and any velocity, without the modes that the equation holds at zero.
    is_chain : bool
        Whether the points are the sites of a typed chain.
    held_share : float
        How much of the given u those modes were, over its peak.
    first_tail : float
        After `run`, the start's spectral tail.
    """

    def __init__(
        self,
        problem: AnyProblem,
        model: Model,
        motion: Motion,
        start: list[Array],
        threads: int | None,
    ) -> None:
        self._problem, self._motion = problem, motion
        self._model, self.is_chain = model, model_of(problem).is_chain
        self._statement = statement = with_a_phase(model.statement, motion)
        is_complex = (
            statement.is_complex
            or not motion.keeps_real(statement)
            or any(field.dtype.kind == "c" for field in start)
        )
        self._twist = twist = twist_of(statement, motion) if is_complex else None
        stepped, u = (twist.statement, twist.periodic(start[0])) if twist else (statement, start[0])
        self._equation = Equation(_on_a_grid(stepped), is_complex, threads).confirmed(u)
        require_one_charge(statement, start[0])
        self.start = [statement.free(field.astype(self._equation.dtype)) for field in start]
        self.held_share = float(abs(self.start[0] - start[0]).max() / (abs(start[0]).max() or 1.0))
        self.first_tail = 0.0

    def run(
        self, options: Options, watch: Watch | None = None, later: Array | None = None
    ) -> Evolution:
        """Integrate up to the time, or as far as possible.

        A grid that we chose has a `watch`. If u is known at a `later` time, from a run on another
        grid, the frame follows that and not the start, whose waves may not have formed yet.
        """
        start, (time, snapshots, tol, dt, progress) = self.start, options
        require_memory(
            (snapshots * len(start) + _WORKING_ARRAYS) * start[0].nbytes,
            f"a run with {snapshots} snapshots",
            "ask for fewer snapshots, or use fewer points" if snapshots > 2 else "use fewer points",
        )
        times = np.linspace(0, time, snapshots)
        with np.errstate(all="ignore"), self._integrator(later) as integrator:
            state = integrator.load(start, dt or float(times[1]))
            stepper = TimeStepper(integrator, state, self._is_discrete, watch)
            self.first_tail = stepper.first_tail
            if dt:
                states = stepper.with_fixed_steps(times[1:], dt)
            else:
                states = stepper.with_chosen_steps(times[1:], tol)
            kept = _Snapshots(integrator, start, times.copy())

            def whole() -> Evolution:
                kept.record(states, progress)
                return self._evolution(kept, integrator, stepper, dt, watch)

            def part() -> Evolution:
                kept.interrupt(stepper.state, stepper.now)
                return self._evolution(kept, integrator, stepper, dt, watch)

            return whole_or_part(whole, part)

    def _evolution(
        self,
        kept: _Snapshots,
        integrator: Integrator,
        stepper: TimeStepper,
        dt: float | None,
        watch: Watch | None,
    ) -> Evolution:
        """Return the result of a run that has ended."""
        reached, fields = kept.times[: kept.count], kept.fields[:, : kept.count]
        if kept.ending is Ending.COMPLETED:
            ending, message = self._judge_completed(fields, reached[-1], stepper.steps, dt)
            if watch and ending is Ending.COMPLETED:
                message += f", on {self._model.basis!r}, {watch.summary()}"
        elif kept.ending is Ending.INTERRUPTED:
            ending, message = kept.ending, f"interrupted at {self._model.time} = {reached[-1]:.6g}"
        else:
            last = integrator.fields(stepper.state, stepper.now)[0]
            ending, message = self._judge_stopped(kept.ending, last, stepper.now, dt, bool(watch))
        if not (watch or self._twist) and has_a_seam(self._statement):
            last = integrator.fields(stepper.state, stepper.now)[0]
            count, remark = _remark_on_the_seam([*fields[0], last], self._model)
            if count <= len(reached) and ending is not Ending.INTERRUPTED:
                reached, fields = reached[: max(count, 1)], fields[:, : max(count, 1)]
                when = f"{self._model.time} = {reached[-1]:.6g}"
                ending, message = Ending.OUTGROWN, f"the field leaves its states after {when}"
            message += remark
        if self._model.basis.ball:
            message += _remarks_on_a_ball(fields[0], self._model.basis, ending, bool(watch))
        return Evolution(
            reached,
            fields,
            ending,
            message,
            stepper.steps,
            self._problem,
            self._statement,
            self._motion,
            self._model,
        )

    @property
    def _is_discrete(self) -> bool:
        """Whether the points are the system itself, as for a matrix or a lattice."""
        return self.is_chain or self._model.is_lattice or not self._model.basis.is_grid

    def _integrator(self, later: Array | None) -> Integrator:
        equation, motion, twist = self._equation, self._motion, self._twist
        followed = self.start[0] if later is None else later
        if twist:
            frame = frame_of(
                equation, twist.motion, twist.periodic(followed), None, self._is_discrete
            )
            return _TwistedIntegrator(equation, twist, frame)
        reflection = _kept_reflection(equation, motion, self.start)
        frame = frame_of(equation, motion, followed, reflection, self._is_discrete)
        return Integrator(equation, motion, reflection, frame)

    def _judge_completed(
        self, fields: Array, time: float, steps: int, dt: float | None
    ) -> tuple[Ending, str]:
        """Return the ending and the message of a run that reached its time."""
        if dt:  # nothing else has checked the error of a fixed step
            ends = fields[:, [0, -1]]
            velocity = ends[1] if self._motion.is_second_order else None
            quantities = conserved_quantities(
                self._statement, self._motion, ends[0], velocity, self._is_discrete
            )
            drift = max((quantity.drift for quantity in quantities.values()), default=0.0)
            if drift > _MOST_DRIFT:
                message = (
                    f"what the flow conserves drifts by {drift:.0%}: use a shorter dt, or none"
                )
                return Ending.INACCURATE, message
        return Ending.COMPLETED, f"reached {self._model.time} = {time:.6g} in {steps} steps"

    def _judge_stopped(
        self, ending: Ending, last: Array, now: float, dt: float | None, is_chosen: bool
    ) -> tuple[Ending, str]:
        """Return the ending and the message of a run that stopped at `now` with u = `last`."""
        first, when = self.start[0], f"{self._model.time} = {now:.6g}"
        grid = self._model.basis
        if ending is Ending.OUTGROWN:
            cure = f"Give the equation a grid with {grid.words.larger}"
            if has_magnified_rounding(self._model, self._motion, last, now):
                state = "The background" if self._model.background else "The state u = 0"
                cure = (
                    f"{state} is unstable, and by then rounding error has grown all over "
                    "the box, however long. Stop sooner, or give a grid that the field fills"
                )
            elif self.held_share > _FELT_AT_THE_EDGE:
                cure = (
                    "The cause is the start's mean along x, which the equation holds at zero: any "
                    "other mean spreads at once over the box, however long. Take a start whose "
                    "integral along x is zero, such as (f)_xx for a pulse f. Or give the equation "
                    "a grid, on which the mean is taken out"
                )
            return ending, f"the field reaches the edge of its box at {when}, on {grid!r}. {cure}"
        if is_ill_posed(self._model, self._motion):
            return Ending.DIVERGED, (
                f"the run ends at {when}, since the PDE is ill-posed: its short waves grow without "
                "bound, the faster the shorter they are. Check the sign of its highest derivative"
            )
        if ending is Ending.DIVERGED and dt:
            return ending, (
                f"the field is not finite after {when}: it blows up, or N is not defined there, "
                "or dt is too long. Leave dt out to tell which"
            )
        doubt = ". Or dt is too long: leave it out to tell" if dt else ""
        if is_blow_up(self._model, self._motion, first, last):
            return Ending.BLOW_UP, (
                f"the field seems to blow up: at {when} its peak has grown "
                f"{peak_growth(first, last):.3g} times, N would drive it on at a far greater "
                f"height, and it can be followed no further{doubt}"
            )
        first, last = map(self._model.with_far_values, (first, last))
        peaks = f"its peak has gone from {abs(first).max():.3g} to {abs(last).max():.3g}"
        if ending is Ending.DIVERGED:
            return ending, (
                f"no step is short enough to follow the field beyond {when}, where {peaks}. "
                "See that N is defined and finite there"
            )
        cure = "use more points"
        if is_chosen:
            cure = f"give the equation a grid with more points than {grid!r}"
        message = f"the grid no longer resolves the field at {when}, where {peaks}: {cure}{doubt}"
        return ending, message


def _remark_on_the_seam(fields: list[Array], model: Model) -> tuple[int, str]:
    """Return how many of a kink's fields in turn still join its states, and what to say of them."""
    assert model.background is not None
    shares = np.array([model.basis.edge(w) for w in fields]) / abs(model.background.jump).max()
    count = int(np.append(shares > _LEFT_ITS_STATES, True).argmax())
    share = shares[: count + 1].max()
    if not share > _REFLECTED:
        return count, ""
    return count, (
        f". It changed by {share:.0e} of the kink's jump at the ends of the box, where the two "
        "states meet and the equation does not hold: a longer box puts that off"
    )


def _remarks_on_a_ball(u: Array, basis: Basis, ending: Ending, is_watched: bool) -> str:
    """Return the sentences that end the message of a run on a radial grid."""
    remarks = ""
    at_the_wall = basis.edge(u) / (abs(u).max() or 1.0)
    if at_the_wall > _REFLECTED and not is_watched:
        remarks = (
            f". The field reached {at_the_wall:.0e} of its height near the wall, which reflects "
            "it: a larger radius puts that off"
        )
    if ending is Ending.COMPLETED:
        remarks += (
            ". The radial grid kept the field symmetric, so the run shows no instability that "
            "would break it up: stability looks for those"
        )
    else:
        remarks += ". The radial grid kept the field symmetric"
    return remarks


def _on_a_grid(statement: Statement) -> Statement:
    """Return the statement as the integrator needs it, with a symbol on a grid.

    A matrix has no symbol. So all of its L goes into N, on a nominal grid with a symbol of zero,
    and the method becomes that of Runge and Kutta.
    """
    if statement.basis.is_grid:
        return statement
    (size,) = statement.shape
    if size < 2:
        raise ValueError("evolve needs two unknowns or more")
    basis = Basis.periodic([size], [float(size)], [0.0])
    N = Nonlinearity(lambda u: statement.terms(u) - statement.linear(np.asarray(u)))
    zero = Symbol.of(0.0, basis, "symbol")
    return Statement(basis, basis.shape, Terms(N, basis, basis.shape), {(0, 0): zero})


def _kept_reflection(equation: Equation, motion: Motion, start: list[Array]) -> Reflection | None:
    """Return the reflections that the start has and that the flow keeps, so they can be folded."""
    statement = equation.statement
    J, G = motion.j_entries(statement), motion.g_entries(statement)
    diagonal = {(i, i): symbol for i, symbol in enumerate(statement.diagonal)}
    axes = even_axes(J, G, diagonal) & ((1 << equation.basis.ndim) - 1)
    u = (start[0] + _SOME_WEIGHT * start[-1]) * (_SOME_TURN if equation.is_complex else 1)
    reflection = equation.reflection(u, None, axes, _ASYMMETRY)
    if reflection is None:
        return None
    # The flow mixes a component's real and imaginary parts, and the components that J or G couple.
    # So those must have one parity.
    odd = np.reshape(reflection.odd, (statement.components, -1))
    return reflection if all(len({*odd[i], *odd[j]}) == 1 for i, j in J | G) else None
