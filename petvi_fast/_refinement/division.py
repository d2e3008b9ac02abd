"""Solving an equation after it is divided by the coefficient of its highest derivative."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._basis import Basis
from .._methods import Settings
from .._model import Model, contrast_of
from .._strategy import Status, Wave
from .._support.arrays import Array
from .grids import Grids

#: Beside a double zero or a pole, a coefficient changes by more than this from point to point.
_ABRUPT = 4.0
#: With a smaller spectral tail the wave is smooth, whatever its coefficient does between points.
_SMOOTH_TAIL = 1e-6
#: The other form of the equation would end in these ways too.
_FINAL = (Status.STOPPED, Status.RESONANT)

Solver = Callable[[Model], Wave]


def _may_vanish(divisor: Array, basis: Basis, is_smooth: bool) -> bool:
    """Whether a coefficient, over its value at u = 0, may be zero or infinite along a wave."""
    if contrast_of(divisor, basis) == np.inf:
        return True
    sizes = abs(divisor)
    return not is_smooth and bool(
        (basis.over_neighbours(np.maximum, sizes) > _ABRUPT * sizes).any()
    )


@np.errstate(all="ignore")
def _divisor_on(wave: Wave, own: Model) -> tuple[Array, Basis]:
    """The coefficient on a wave, over its value at u = 0, and the basis that it is given on."""
    model = wave.model if wave.model.divisor else own  # with arrays it is lost on other grids
    assert model.divisor is not None
    u = wave.basis.resample(wave.u, model.basis) if model.basis != wave.basis else wave.u
    return model.divisor(u) / model.divisor(np.zeros_like(u)), model.basis


def _as_typed(model: Model, solver: Solver) -> Wave | None:
    """The wave of the undivided equation, unless it may be one of its many spikes."""
    try:
        wave = solver(model.changed(divided=None))
    except ValueError:  # its L may be singular where the quotient's is not
        return None
    if not wave.success:
        return wave if wave.status is Status.STOPPED else None
    divisor, basis = _divisor_on(wave, model)
    is_smooth = wave.spectral_tail < _SMOOTH_TAIL and not _may_vanish(divisor, basis, True)
    return wave if is_smooth or (divisor == 1).all() else None


def _checked(model: Model, solver: Solver) -> Wave:
    """The wave of one form of the equation, which is a failure if the divisor may vanish on it."""
    wave = solver(model)
    is_smooth = wave.spectral_tail < _SMOOTH_TAIL
    if wave.is_settled and _may_vanish(*_divisor_on(wave, model), is_smooth):
        wave.explanation = (
            "the coefficient of the highest derivative changes sign on the state that was found, "
            "or changes too abruptly for the grid to show that it does not vanish. The equation "
            "is singular where it does, as at a corner or a cusp"
            + ("" if wave.error else ". If the wave is only steep, use more points")
        )
        wave.status, wave.error = Status.UNRESOLVED, None
    return wave


def by_division(model: Model, u0: Any, settings: Settings, solver: Solver) -> Wave:
    """Solve a model that has a `divided` form, and return a wave of the model itself.

    Neither form serves every case. Dividing by a function of x makes a potential, whose wells draw
    the wave from where its user expects it, so a mild one is first left alone. Dividing by a
    function of u makes N saturate, which can lead the iteration from a user's start to large u.
    """
    assert model.divided is not None
    if settings.is_plain or settings.factor:  # these are steps with the L and N that are printed
        wave: Wave | None = _checked(model.changed(divided=None), solver)
    else:
        wave = _as_typed(model, solver) if model.is_mild else None
    if wave is None:
        wave = _checked(model.restated(model.divided), solver)
        is_final = wave.is_settled or wave.status in _FINAL or u0 is None
        if not (model.is_mild or model.is_divided or is_final):
            wave = _as_typed(model, solver) or wave
    wave.model, wave.graph = Grids(model, u0).model_on(wave.basis), None
    return wave
