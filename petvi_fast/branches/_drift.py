"""The speed of a wave that rests only by its symmetry, and so may begin to drift.

If an equation has no energy, a wave that loses its symmetry moves at one speed of its own. Such a
branch leaves where the Jacobian is singular once the speed is among its unknowns.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._continuation import Curve, CurvePoint
from .._engine import flat, is_gradient
from .._methods import Bordering, bordering_of
from .._model import Freedom, Model
from .._refinement import is_isolated
from .._text import frame_parameters


def _freed(model: Model, name: str) -> Model:
    free = model.free or Freedom(())
    return model.changed(free=replace(free, names=(*free.names, name)))


def _drifting_curve(point: CurvePoint) -> Curve | None:
    """The curve with a free speed, if that is not free yet and only isolated values have a wave."""
    curve, wave = point.curve, point.wave
    model, family = wave.model, curve.family
    if not model.is_pde or model.power or model.is_chain or model.basis.ball:
        return None
    _, speeds = frame_parameters(model.plain or model)
    if not speeds or speeds[0] in curve.bordering.names or is_gradient(wave.equation(), point.u):
        return None
    (name,) = speeds
    if (
        family(curve.beside(point.value, 1e-3)).parameters[name]
        != family(point.value).parameters[name]
    ):
        return None  # the speed is the branch's own parameter
    try:
        speed = Bordering((name,))
        moving = _freed(speed.model_at(model, speed.values_of(model)), name)
        bordering = bordering_of(moving, point.u)
        if bordering.is_complex != (point.u.dtype.kind == "c"):
            return None
        if not is_isolated(replace(wave, model=moving)):
            return None
    except ValueError:  # the equation depends on the place, or any speed has a wave
        return None
    freed: Callable[[float], Model] = lambda value: _freed(family(value), name)  # noqa: E731
    return replace(curve, family=freed, bordering=bordering)


def with_a_free_speed(point: CurvePoint) -> CurvePoint:
    """The point on a curve with a free speed, if its wave might drift, or else itself."""
    cache = point.curve.cache
    if point.is_flat:
        return point
    if "drifting" not in cache:
        cache["drifting"] = _drifting_curve(point)
    curve: Curve | None = cache["drifting"]
    if curve is None:
        return point
    model = _freed(point.wave.model, curve.bordering.names[-1])
    values = curve.bordering.values_of(model)
    wave = replace(point.wave, model=curve.bordering.model_at(model, values))
    x = np.concatenate([flat(point.u), values, [point.value]])
    tangent = np.concatenate(
        [flat(point.curve.u_of(point.tangent)), np.zeros(len(values)), point.tangent[-1:]]
    )
    return curve.point(x, tangent, wave, point.height)
