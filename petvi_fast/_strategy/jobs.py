"""Making a job from a user's start, or from none."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._engine import Equation, MistracedError
from .._expression import on_points
from .._methods import Job, Settings
from .._model import Model
from .._support.machine import memory, require_memory
from .start import default_start

Result = TypeVar("Result")

#: The arrays of u's size that a solve holds at its peak: the plain iteration, and any other.
_PLAIN_ARRAYS, _ARRAYS = 6, 12
#: A solve with no more values than this fits in any memory, so the machine need not be asked.
_SMALL = 1 << 14


def can_be_radial(model: Model) -> bool:
    """Whether a typed Cartesian equation in several dimensions could be stated as a radial one."""
    if model.basis.ndim == 1 or model.periodic or model.written is None:
        return False
    return model.written.is_radial(model.parameters)


def radial_advice(model: Model) -> str:
    """Return the sentence that ends a refusal for size, if a radial grid would avoid that."""
    if not can_be_radial(model):
        return ""
    return ". The equation is radial: pass radial=True, in place of any Grid, to need only one axis"


def new_job(model: Model, u0: Any, settings: Settings) -> Job:
    """Return the job that starts from `u0`, which is an array or a function of the coordinates.

    If `u0` is None the start is the model's own guess, or else the default start.
    """
    size = math.prod(model.shape)
    if size > _SMALL:
        arrays = _PLAIN_ARRAYS if settings.is_plain else _ARRAYS
        needed = arrays * size * np.dtype(complex if model.statement.is_complex else float).itemsize
        if needed > memory():
            cure = 'use fewer points, or method="petviashvili"' + radial_advice(model)
            require_memory(needed, "this solve", cure)
    u0 = model.start if u0 is None else u0
    if callable(u0):
        u0 = on_points(u0, model.basis, model.shape, "the start u0")
    if u0 is not None:
        return Job(model, u0, settings)
    equation = Equation(model.statement, False, settings.threads)
    job = Job(model, default_start(equation), settings, equation)
    job.given = False
    return job


def with_true_traces(method: Callable[[Job], Result], job: Job) -> Result:
    """Return a method's result, starting again if a function proves to differ from its trace.

    Such a function is marked when it is found out, so the new job calls it instead.
    """
    try:
        return method(job)
    except MistracedError:
        again = new_job(job.model, job.start if job.given else None, job.settings)
    return with_true_traces(method, again)
