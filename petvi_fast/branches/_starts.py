"""Where a branch begins: at a wave, on a flat state, or where waves leave a flat state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._continuation import Curve, CurvePoint, LostError, Walker
from .._engine import real_span
from .._model import Model
from .._refinement import attempt, chooses_its_grid
from .._strategy import Status, Wave, recalled_wave
from .._support.arrays import Array, finite_array
from ..solvers import ConvergenceError, solution_of
from ._events import BRANCH_POINT, Found
from ._jacobian import spectrum
from ._switching import leaving
from ._tracker import Tracker

#: A flat start within this share of the parameter's scale from a branch point stands for that.
_NEAR = 0.02
#: The start is itself a branch point if an eigenvalue is below this.
_SINGULAR = 1e-9
#: The most steps along a flat state, in the search for a branch point.
_SEARCH_STEPS = 200


def _flat_start(u0: Any, model: Model) -> Array | None:
    """Return the start as an array if it is zero, or is constant in a periodic box."""
    if u0 is None or callable(u0) or isinstance(u0, Wave):
        return None
    u = finite_array(u0, "the start u0")
    u = finite_array(u if u.ndim else np.full(model.shape, u), "the start u0", model.shape)
    rows = u.reshape(model.components, -1)
    is_constant = model.basis.holds_constants and (rows == rows[:, :1]).all()
    return u if is_constant or not u.any() else None


def _flat_point(curve: Curve, model: Model, value: float, u: Array, direction: int) -> CurvePoint:
    """Return the point of the flat state that Newton's method reaches from a constant u."""
    like = u.astype(complex) if model.statement.is_complex else u
    curve = replace(curve, like=like, regrid=model.basis if curve.settings.accuracy else None)
    unknown = dict.fromkeys(["nit", "relative_residual", "power", "spectral_tail", "edge"], 0)
    wave = recalled_wave(like, model, peak=float(abs(u).max()), **unknown)
    try:
        return curve.first(wave, value, direction, math.inf)
    except LostError:
        raise ValueError(
            "Newton's method reached no flat state from the start u0: give another"
        ) from None


def _branch_point_near(point: CurvePoint, name: str, may_search: bool) -> Found | None:
    """Return a flat state's branch point at or near a point, or if it `may_search`, the next."""
    values, vectors = spectrum(point, None)
    is_null = abs(values) < _SINGULAR
    if is_null.any():
        return Found(BRANCH_POINT, point, real_span(values, vectors)[is_null])
    low, high = point.curve.bounds
    reach = _NEAR * point.curve.scale(point.value)
    near = max(point.value - reach, low), min(point.value + reach, high)
    searches = [(point, near), (point.reversed(), near)]
    if may_search:
        searches.append((point, (low, high)))
    for start, bounds in searches:
        tracker = Tracker(Walker(start), name, bounds)
        for event in tracker.run(_SEARCH_STEPS, lambda _: None, to_an_event=True).events:
            if event.kind == BRANCH_POINT:
                return event
    return None


def _first_wave(curve: Curve, model: Model, value: float, u0: Any, direction: int) -> CurvePoint:
    """Solve for the first wave, and return its point."""
    wave = attempt(model, u0, curve.settings)
    if not wave.success:
        raise ConvergenceError(solution_of(wave))
    basis = wave.basis if chooses_its_grid(model, curve.settings) else None
    return replace(curve, like=wave.u, regrid=basis).first(wave, value, direction)


@np.errstate(all="ignore")
def beginning(
    curve: Curve, name: str, value: float, u0: Any, direction: int
) -> tuple[Walker, Found | None]:
    """Return the walker for a branch, and the branch point that it leaves, if it begins at one."""
    model = curve.family(value)
    level = _flat_start(model.kept(u0), model)
    failure = None
    if level is None:
        try:
            return Walker(_first_wave(curve, model, value, u0, direction)), None
        except (ConvergenceError, ValueError) as error:
            if not model.periodic or model.power:
                raise
            # A periodic family may have no wave here because its branch begins here, or nearby.
            failure = error
            level = np.zeros(model.shape)
            if isinstance(error, ConvergenceError) and error.solution.status is Status.CONSTANT:
                level = error.solution.u
    if model.power:
        raise ValueError("a flat start is for a fixed frequency: leave power out")
    point = _flat_point(curve, model, value, level, direction)
    if event := _branch_point_near(point, name, may_search=u0 is None):
        return leaving(event, direction), event
    if failure:
        raise failure
    return Walker(point), None
