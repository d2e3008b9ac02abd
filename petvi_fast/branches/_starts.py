"""Where a branch begins: at a wave, at a branch point, or where waves leave a flat state."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._basis import Basis
from .._continuation import Curve, CurvePoint, LostError, Walker
from .._engine import (
    CONJUGATION,
    Action,
    combined,
    flat,
    real_span,
    reflection_of,
    shaped,
    swap_of,
    symmetry_factor,
)
from .._model import Model
from .._refinement import attempt, chooses_its_grid
from .._strategy import Status, Wave, recalled_wave
from .._support.arrays import Array, dot, finite_array, norm
from ..solvers import ConvergenceError, solution_of
from ._events import BRANCH_POINT, Found, spectrum
from ._tracker import Tracker

_NEAR = 0.02  # of the parameter's scale: a start so near a flat state's branch point means that


def _mirrors(u: Array, basis: Basis) -> list[Action]:
    """Return the reflections that a wave may have, each also with conjugation if u is complex."""
    ndim = len(basis.axes)
    mirrors = [reflection_of(basis, axis) for axis in range(ndim)]
    if ndim > 1 and basis.shape[-1] == basis.shape[-2]:
        mirrors.append(swap_of(basis, ndim - 2, ndim - 1))
    if u.dtype.kind == "c":
        mirrors += [combined(mirror, CONJUGATION) for mirror in mirrors]
    return mirrors


def _symmetric_mode(event: Found) -> Array:
    """The null vector that keeps the most of the wave's reflections, with its crest upwards."""
    u, basis = event.node.curve.split(event.node.x)[0], event.node.wave.basis
    null = np.linalg.qr(event.modes.T).Q.T
    mode = shaped(np.cos(np.arange(len(null))) @ null, u)
    for mirror in _mirrors(u, basis):
        if sign := symmetry_factor(mirror, u, 1e-6):
            for part in (mode + sign * mirror.apply(mode), mode - sign * mirror.apply(mode)):
                if norm(part) > 0.02 * norm(mode) and norm(null @ flat(part)) > 0.999 * norm(part):
                    mode = part
                    break
    values = flat(mode) / abs(flat(mode)).max()
    centre: Any = (..., *[n // 2 for n in basis.shape]) if basis.is_grid else ...
    crests = np.append(flat(shaped(values, u)[centre]), values)
    return np.asarray(values * np.sign(crests[(abs(crests) > 0.9).argmax()]))


def _height(node: CurvePoint, mode: Array) -> float:
    """That at which N matters on a mode about zero as much as the parameter's scale does."""
    curve, u = node.curve, shaped(mode, node.curve.like)
    here, ahead = (curve.model(v).statement for v in (node.value, curve.nudge(node.value, 1e-3)))
    rate = 1e3 * norm(ahead.linear(u) - here.linear(u)) or norm(u)
    for height in 2.0 ** np.arange(-40, 40):
        if not norm(here.terms(2 * height * u) - 2 * here.terms(height * u)) < 0.2 * height * rate:
            return float(height)
    return 1.0


@np.errstate(all="ignore")
def leaving(event: Found, direction: int) -> Walker:
    """Along the other branch at a branch point: by `direction` if it crosses, else by that sign."""
    node, away = event.node, np.zeros(event.node.x.size)
    if len(event.modes):
        away[: event.modes.shape[1]] = mode = _symmetric_mode(event)
        if not node.wave.peak:
            node = node.curve.node(node.x, node.tangent, node.wave, _height(node, mode))
        away /= norm(away * node.weights)
        away -= dot(away * node.weights**2, node.tangent) * node.tangent
    if norm(away * node.weights) < 0.1:  # this branch is the one that left
        away[:-1], away[-1] = 0.0, 1.0

    def walker(sign: int) -> Walker:
        return Walker(replace(node, tangent=sign * away / norm(away * node.weights)), True)

    for sign in (direction, -direction):
        with suppress(Exception):  # the trace then meets the same, and says so
            if (walker(sign).arc(math.nan).b.value - node.value) * direction > 0:
                return walker(sign)
    return walker(direction)


def _flat_node(curve: Curve, model: Model, value: float, u: Array, direction: int) -> CurvePoint:
    curve = replace(curve, like=u.astype(complex) if model.statement.is_complex else u)
    numbers = dict.fromkeys(["nit", "relative_residual", "power", "spectral_tail", "edge"], 0)
    wave = recalled_wave(curve.like, model, peak=float(abs(u).max()), **numbers)
    try:
        return curve.first(wave, value, direction, math.inf)
    except LostError:
        raise ValueError("there is no flat state near the start u0: give another") from None


def _crossing(node: CurvePoint, name: str, search: bool) -> Found | None:
    """The flat state's branch point at or near this node, or if it may `search`, the next one."""
    values, vectors = spectrum(node, None)
    if (null := abs(values) < 1e-9).any():
        return Found(BRANCH_POINT, node, real_span(values, vectors)[null])
    (low, high), reach = node.curve.bounds, _NEAR * node.curve.scale(node.value)
    near = max(node.value - reach, low), min(node.value + reach, high)
    ways = [(node, near), (node.reversed(), near)] + [(node, (low, high))] * search
    traces = (Tracker(Walker(at), name, ends).run(200, bool, True) for at, ends in ways)
    events = itertools.chain.from_iterable(trace.events for trace in traces)
    return next((event for event in events if event.kind == BRANCH_POINT), None)


def _flat_start(u0: Any, model: Model) -> Array | None:
    if u0 is None or callable(u0) or isinstance(u0, Wave):
        return None
    u = finite_array(u0, "the start u0")
    u = finite_array(np.full(model.shape, u) if not u.ndim else u, "the start u0", model.shape)
    rows = u.reshape(model.components, -1)
    return u if not u.any() or (model.basis.is_grid and (rows == rows[:, :1]).all()) else None


@np.errstate(all="ignore")
def beginning(
    curve: Curve, name: str, value: float, u0: Any, direction: int
) -> tuple[Walker, Found | None]:
    """The walker, and the branch point that it leaves, if it begins at one."""
    model, settings = curve.family(value), curve.settings
    level, failure = _flat_start(u0, model), None
    if level is None:
        try:
            wave = attempt(model, u0, settings)
            if wave.success:
                basis = wave.basis if chooses_its_grid(model, settings) else None
                return Walker(
                    replace(curve, like=wave.u, regrid=basis).first(wave, value, direction)
                ), None
            raise ConvergenceError(solution_of(wave))
        except (ConvergenceError, ValueError) as error:
            if not model.periodic or model.power:
                raise
            failure, level = error, np.zeros(model.shape)
            if isinstance(error, ConvergenceError) and error.solution.status is Status.CONSTANT:
                level = error.solution.u
    if model.power:
        raise ValueError("a flat start is for a fixed frequency: leave power out")
    curve = replace(curve, regrid=model.basis if settings.accuracy else None)
    node = _flat_node(curve, model, value, level, direction)
    if event := _crossing(node, name, u0 is None):
        return leaving(event, direction), event
    if failure:
        raise failure
    return Walker(node), None
