"""The package's public functions, with the NumPy loops in place of the kernel."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._methods import Job, Settings
from .._model import NO_SHIFT, Model
from .._refinement import for_shifts
from .._strategy import Wave, judge, orthonormal, power_job, solvable_job
from .._support.arrays import Array, positive
from ..analysis import Analysis, analyze_with
from ..factors import Factor
from ..problem import AnyProblem, model_of
from ..solvers import Solution, deliver, start_of
from ..sweeps import Family, Sweep, as_family, follow
from . import _loops
from ._equation import NumpyEquation

_NO_FREE_PARAMETERS = (
    "the reference has the paper's methods only, and they find no parameter: for free and where, "
    "use petvi_fast itself"
)


def _on_one_grid(settings: Settings) -> Settings:
    if settings.accuracy:
        raise ValueError("the reference solves on the problem's own grid: leave accuracy out")
    return settings


def _run_aitem(job: Job, equation: NumpyEquation, power: object, avoid: list[Array]) -> Wave:
    iterates = _loops.aitem(job, equation, positive(power, "power"), avoid)
    return judge(job, _loops.run(job, equation, iterates, "aitem"))


def _attempt(model: Model, u0: ArrayLike | None, settings: Settings) -> Wave:
    """Solve by the paper's iteration, or by AITEM if the model has a fixed power."""
    if model.free:
        raise ValueError(_NO_FREE_PARAMETERS)
    if model.is_kink:
        raise ValueError(
            "the reference has the paper's methods only, and a kink has no Petviashvili "
            "iteration: solve it with petvi_fast itself"
        )
    job = solvable_job(model, u0, _on_one_grid(settings))
    if job.settings.method == "newton":
        raise ValueError(
            'the reference has the paper\'s methods only: use "petviashvili" or "classical"'
        )
    equation = NumpyEquation(model)
    if model.power is not None:
        job = power_job(model, job.start if job.given else None, [], job.settings)
        return _run_aitem(job, equation, model.power, [])
    method = "classical" if job.settings.method == "classical" else "petviashvili"
    return judge(job, _loops.run(job, equation, _loops.petviashvili(job, equation), method))


def solve(
    problem: AnyProblem, u0: ArrayLike | None = None, *, check: bool = True, **options: Any
) -> Solution:
    """As `petvi_fast.solve`. `"auto"` and `"anderson"` run the plain iteration."""
    if any([options.pop("free", None), options.pop("where", None)]):
        raise ValueError(_NO_FREE_PARAMETERS)
    model = model_of(problem)
    start = start_of(u0, model) if model.background else u0
    return deliver(_attempt(model, start, Settings(**options)), check)


def solve_at_power(
    problem: AnyProblem,
    power: float,
    u0: ArrayLike | None = None,
    *,
    orthogonal_to: Iterable[ArrayLike] = (),
    check: bool = True,
    **options: Any,
) -> Solution:
    """As `petvi_fast.solve_at_power`, for states exactly orthogonal to `orthogonal_to`.

    It takes one power, and does not check that its wave is a minimum.
    """
    model = model_of(problem)
    if model.background:
        raise ValueError(NO_SHIFT)
    model = for_shifts(model, power) if model.is_pde else model
    states = start_of(orthogonal_to)
    avoid = orthonormal(states, model)
    job = power_job(model, u0, avoid, _on_one_grid(Settings(**options)))
    return deliver(_run_aitem(job, NumpyEquation(model), power, avoid), check)


def analyze(
    problem: AnyProblem | Solution,
    u: ArrayLike | None = None,
    count: int = 6,
    *,
    factor: Factor | None = None,
    u0: ArrayLike | None = None,
) -> Analysis:
    """As `petvi_fast.analyze`."""
    return analyze_with(lambda model, _: NumpyEquation(model), problem, u, count, factor, u0)


def continuation(
    family: Family | str, name: str, values: ArrayLike, u0: ArrayLike | None = None, **options: Any
) -> Sweep:
    """As `petvi_fast.continuation`."""
    measure = options.pop("measure", None)
    keep = options.pop("keep_profiles", True)
    given = as_family(family, options.pop("grid", None), options.pop("fixed", None), options)
    return follow(_attempt, given, name, values, u0, measure, keep, options)
