"""What a method is given, and what it returns."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._engine import Equation, Reflection
from .._model import Model
from .._support.arrays import Array, as_array, finite_array, integer, positive
from .._support.lazy import lazy
from ..factors import Factor, checked_factor

METHODS = ("auto", "petviashvili", "classical", "anderson", "newton")

Callback = Callable[[int, Array, float], object]


#: The kernel counts steps in 64 bits.
_MOST_STEPS = 2**62


@dataclass(slots=True)
class Settings:
    """The options of a solve. `factor` is checked against a problem later."""

    method: str = "auto"
    factor: Factor | None = None
    tol: float = 1e-10
    maxiter: int = 1000
    threads: int | None = None
    callback: Callback | None = None
    accuracy: float | None = None
    is_continuing: bool = False  # whether the user is approaching the parameters in steps already

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"unknown method {self.method!r}: choose one of {', '.join(METHODS)}")
        self.tol = positive(self.tol, "tol")
        if self.tol >= 1:
            raise ValueError(f"tol is a relative residual, and must be below 1, not {self.tol:g}")
        if self.accuracy is not None:
            self.accuracy = positive(self.accuracy, "accuracy")
            if self.accuracy >= 1:
                raise ValueError(
                    "accuracy is an error over the peak, such as 1e-8, and must be below 1, not "
                    f"{self.accuracy:g}"
                )
        self.maxiter = min(integer(self.maxiter, "maxiter", 0), _MOST_STEPS)
        if self.threads is not None:
            self.threads = integer(self.threads, "threads", 1)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError("callback must be a function of (n, u, residual), or None")
        if self.factor is not None:
            checked_factor(self.factor, None)
            if self.method == "classical":
                raise ValueError('method="classical" has the factor 1: leave factor out')

    @property
    def is_plain(self) -> bool:
        """Whether the method is the paper's own iteration, which keeps no earlier iterates."""
        return self.method in ("petviashvili", "classical")


class Job:
    """A model, a start and settings that are fit to run. The start is never written to.

    It is `given` if the user asked for its wave, and `warm` if it is the wave of another grid.
    """

    warm = False

    def __init__(
        self, model: Model, start: Array, settings: Settings, equation: Equation | None = None
    ) -> None:
        self.model, self.basis, self.settings, self.given = model, model.basis, settings, True
        degree = model.statement.degree if settings.factor else None
        self.factor = checked_factor(settings.factor, degree)
        self.start = as_array(start, "the start u0")
        if self.start.shape != model.shape:
            finite_array(self.start, "the start u0", model.shape)
        is_complex = self.start.dtype.kind == "c"
        self.equation = equation or Equation(model.statement, is_complex, settings.threads)
        if model.written and model.written.is_real and self.equation.is_complex:
            raise ValueError(
                "the equation was integrated, and a term of it such as |u|*u_x is an exact "
                "derivative only for a real u. Give a real start and real parameters"
            )
        whole = self.start if model.components == 1 else self.start.ravel()
        self.survey = model.basis.survey(whole, self.equation.threads)
        if not self.survey.squares < math.inf:
            finite_array(self.start, "the start u0")
        if self.survey.largest == 0 and not self.start.any():
            raise ValueError("the start u0 is zero everywhere: give a bump, or leave u0 out")

    @lazy
    def reflection(self) -> Reflection | None:
        """The symmetries that the start and the equation share."""
        return self.equation.reflection(self.start, self.survey)

    def restarted(self, u0: Array) -> "Job":
        """The same job from another start."""
        return Job(self.model, u0, self.settings, self.equation)

    def warmed(self, given: bool) -> "Job":
        """This job, as one whose start is the wave of another grid."""
        self.given, self.warm = given, True
        return self

    def unseen(self) -> "Job":
        """The same job, for work that the callback is not to see."""
        job = copy.copy(self)
        job.settings = replace(self.settings, callback=None)
        return job

    def after(self, run: "Run", start: Array, repeats: bool) -> "Job":
        """The job that goes on from a run, with what is left of its steps.

        Its first iterate `repeats` the run's last, or else is a step of its own.
        """
        done, watch = len(run.table) - repeats, self.settings.callback

        def counting(n: int, u: Array, residual: float) -> object:
            assert watch is not None
            return n >= repeats and watch(n + done, u, residual)

        maxiter = max(self.settings.maxiter - done, 0)
        settings = replace(self.settings, maxiter=maxiter, callback=counting if watch else None)
        return Job(self.model, start, settings, self.equation)

    def field(self) -> Array:
        """The start in the type of the wave."""
        return self.start.astype(self.equation.dtype, copy=False)


class PathEnd(Enum):
    """How the path from a shallow well's bound state ended."""

    WAVE = "the well is gone"
    NEEDS_THE_WELL = "u grew large, and still needed the well"
    LOST = "no further step converged"
    UNBOUND = "the state does not decay in the box, so it was not followed"


class WellPath(NamedTuple):
    """The end of such a path, and the state u on it that came nearest to needing no well."""

    end: PathEnd
    u: Array
    #: The share of the first well that u needed.
    share: float
    #: The peak of the last state.
    height: float


@dataclass(slots=True)
class Run:
    """Where one run of the loop ended. `table` has the columns residual and factor."""

    u: Array
    outcome: int
    table: Array
    relative_residual: float
    tail: float
    method: str
    path: str
    shortcuts: tuple[str, ...] = ()
    coarse: Sequence[Array] = ()
    shifts: tuple[float, ...] = ()  # one for each fixed power
    note: str = ""  # for a success's message
    is_descent: bool = False  # whether it began by minimising an energy
    is_checked_minimum: bool = False
    well_path: WellPath | None = None  # if one was followed, and led to no wave

    def then(self, later: "Run", repeats: bool) -> "Run":
        """This run and the one that `Job.after` went on to, as one."""
        later.table = np.concatenate([self.table[: len(self.table) - repeats], later.table])
        later.method, later.coarse = self.method, self.coarse
        later.is_descent = self.is_descent
        kept = [name for name in self.shortcuts if name != "symmetry" or name in later.shortcuts]
        later.shortcuts = tuple(dict.fromkeys([*kept, *later.shortcuts]))
        return later
