"""A call of `solve` with its arguments checked, and the raw result of one run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._arrays import Array, as_array, finite_array, integer, positive
from .._machine import memory, require_memory, team
from .._terms import on_points
from ..factors import Factor, _checked
from ..problem import AnyProblem, MatrixProblem, Problem
from ._start import default_start

METHODS = ("auto", "petviashvili", "classical", "anderson", "newton")

Callback = Callable[[int, Array, float], Any]


@dataclass(slots=True)
class Settings:
    """The options of a solve. `factor` is checked against a problem later."""

    method: str = "auto"
    factor: Any = None
    tol: float = 1e-10
    maxiter: int = 1000
    threads: int | None = None
    callback: Callback | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"unknown method {self.method!r}: choose one of {', '.join(METHODS)}")
        self.tol = positive(self.tol, "tol")
        if self.tol >= 1:
            raise ValueError(f"tol is a relative residual, and must be below 1, not {self.tol:g}")
        self.maxiter = min(integer(self.maxiter, "maxiter", 0), 2**62)
        if self.threads is not None:
            self.threads = integer(self.threads, "threads", 1)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError("callback must be a function of (n, u, residual), or None")
        if self.factor is not None:
            _checked(self.factor, None)
            if self.method == "classical":
                raise ValueError('method="classical" has the factor 1: leave factor out')


def require_problem(problem: object) -> AnyProblem:
    """Refuse anything but a problem."""
    if not isinstance(problem, (Problem, MatrixProblem)):
        raise TypeError(
            f"problem must be a Problem or a MatrixProblem, not {type(problem).__name__}"
        )
    return problem


class Job:
    """A problem, a start and settings that are fit to run. The start is never written to."""

    __slots__ = (
        "factor",
        "given",
        "is_complex",
        "problem",
        "settings",
        "start",
        "survey",
        "threads",
    )

    def __init__(self, problem: AnyProblem, u0: Any, settings: Settings) -> None:
        self.problem, self.settings = require_problem(problem), settings
        self.factor: Factor = _checked(settings.factor, problem.degree)
        size = math.prod(problem.shape)
        if 200 * size > memory():
            arrays = 6 if settings.method in ("petviashvili", "classical") else 12
            needed = arrays * size * (16 if problem._is_complex else 8)
            require_memory(needed, "this solve", 'use fewer points, or method="petviashvili"')
        self.threads = team(size, settings.threads) if len(problem.shape) > 1 else 1

        u0 = problem.guess if u0 is None else u0
        self.given = u0 is not None
        if callable(u0):
            u0 = on_points(u0, problem.grid, problem.shape, "the start u0")
        self.start = as_array(u0, "the start u0") if self.given else default_start(problem)
        if self.start.shape != problem.shape:
            finite_array(self.start, "the start u0", problem.shape)
        self.survey = _core.Survey(self._as_one_field(), (), self.threads)
        if not self.survey.squares < math.inf:
            finite_array(self.start, "the start u0")
        if self.survey.largest == 0 and not self.start.any():
            raise ValueError("the start u0 is zero everywhere: give a bump, or leave u0 out")
        self.is_complex = problem._is_complex or self.start.dtype.kind == "c"

    def _as_one_field(self) -> Array:
        return self.start if self.problem.components == 1 else self.start.ravel()

    def restarted(self, u0: Array) -> "Job":
        """The same job from another start."""
        return Job(self.problem, u0, self.settings)

    def field(self) -> Array:
        """The start in the type of the wave."""
        return self.start.astype(complex if self.is_complex else float, copy=False)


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
    shift: float = 0.0
