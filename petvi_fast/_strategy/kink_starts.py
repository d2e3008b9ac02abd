"""The start for a kink: a tanh between its states.

A complex kink's phase costs almost nothing to bend, so Newton's method would go astray from a rough
start. Its width is therefore fitted, and for a grey soliton so is its speed or its jump in phase.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._expression import Statement, has_a_free_phase
from .._methods import Bordering, Job, bordering_of, effects
from .._model import Model
from .._support.arrays import Array

#: A start is no wider than its box over this, and its width is fitted to so many octaves.
_WIDTHS_IN_A_BOX, _WIDTH_TOL = 6, 0.001
#: A start's jump in phase is kept if its residual is below this share of that of the bare step.
_FITS = 0.05
#: Otherwise so many jumps are tried round the circle, and the best is refined to so many radians.
_TURNS, _TURN_TOL = 24, 0.01


def _residual(statement: Statement, w: Array) -> float:
    return statement.basis.norm(statement.linear(w) - statement.nonlinear(w))


def _best_tanh(statement: Statement, misfit: Callable[[Array], float]) -> Array:
    from scipy.optimize import minimize_scalar

    basis, background = statement.basis, statement.background
    assert background is not None

    def tanh(octaves: float) -> Array:
        return background.to_a_tanh(basis, 2.0**octaves)

    bounds = -1, max(math.log2(basis.length[0] / _WIDTHS_IN_A_BOX / background.width), 0)
    best = minimize_scalar(lambda n: misfit(tanh(n)), bounds=bounds, options={"xatol": _WIDTH_TOL})
    return tanh(best.x)


def a_tanh(statement: Statement, is_complex: bool) -> Array:
    """Return a kink's w. A complex one gets the width that leaves the least residual."""
    assert statement.background is not None
    if is_complex:
        return _best_tanh(statement, partial(_residual, statement))
    return statement.background.to_a_tanh(statement.basis)


def _misfit(model: Model) -> float:
    """The residual of a kink's start over its slope squared, which is large for a small jump."""
    assert model.background is not None
    basis, w = model.basis, a_tanh(model.statement, True)
    slope = basis.norm(basis.derivative(w) + model.background.slope(basis))
    return _residual(model.statement, w) / slope**2 if slope else math.inf


def _with_its_best_speed(model: Model) -> Model:
    """The model whose speed leaves the least residual, for a tanh of the best width."""
    statement, basis, speed = model.statement, model.basis, Bordering(("speed",))
    probed = speed.probed(model)

    def fit(w: Array) -> tuple[float, float]:
        (effect,) = effects(model, probed, w)
        residual = statement.linear(w) - statement.nonlinear(w)
        change = -basis.inner(effect, residual) / basis.inner(effect, effect)
        return basis.norm(residual + change * effect), change

    change = fit(_best_tanh(statement, lambda w: fit(w)[0]))[1]
    return speed.model_at(model, [model.parameters["speed"] + change])


def _with_its_best_turn(job: Job) -> Model:
    """The model whose states are turned to suit a tanh."""
    model, statement = job.model, job.model.statement
    if _residual(statement, job.start) < _FITS * _residual(statement, 0 * job.start):
        return model
    bordering = bordering_of(model, job.field())
    if not bordering.phases:
        return model
    from scipy.optimize import minimize_scalar

    first, *others = bordering.values_of(model)

    def turned(angle: float) -> Model:
        return bordering.model_at(model, [first + angle, *others])

    def misfit(angle: float) -> float:
        return _misfit(turned(angle))

    # The half step keeps clear of the angle at which opposite states would meet.
    step = 2 * math.pi / _TURNS
    best = min(step * (np.arange(_TURNS) + 1 / 2) - math.pi, key=misfit)
    found = minimize_scalar(misfit, bounds=(best - step, best + step), options={"xatol": _TURN_TOL})
    return turned(found.x) if found.fun < _misfit(model) / 2 else model


@np.errstate(all="ignore")
def suited_to_its_start(job: Job) -> Model:
    """A kink's model. A grey soliton's has a speed and a jump in phase that suit each other."""
    model = job.model
    if job.warm or not has_a_free_phase(model.statement):
        return model
    if model.free:
        is_the_speed = model.is_pde and model.free.names == ("speed",) and not model.free.conditions
        return _with_its_best_speed(model) if is_the_speed else model
    return model if job.given else _with_its_best_turn(job)
