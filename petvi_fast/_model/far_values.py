"""What a user's start tends to far away, and that start without it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, on_a_line
from .._expression import Background
from .._support.arrays import Array, as_array, finite_array
from .model import Model

#: A function's limits are read at these distances, where they are last finite.
_DISTANCES = 2.0 ** np.arange(-20, 40, 0.5)
#: A start is flat at an end if it varies there by less than this share of its whole variation.
_FLAT = 0.02
#: An array is taken to have the background's own ends if it has them to this share. They are then
#: exact, whereas its own values there include its tails.
_SAME_ENDS = 1e-3


def _cleaned(ends: Array, variation: float) -> Array:
    """The ends as rows. They are zero, or the same, if only a tail says otherwise."""
    if abs(ends).max() < _SAME_ENDS * variation:
        return 0 * ends.T
    return ends.T[[1, 1]] if abs(np.diff(ends)).max() < _SAME_ENDS * variation else ends.T


@np.errstate(all="ignore")
def _limits(function: Callable[..., Any], basis: Basis, count: int) -> tuple[Array, bool]:
    center = basis.center
    line = center[0] + np.concatenate([-_DISTANCES[::-1], _DISTANCES])
    rows = on_a_line(function, 0, center, abs(line) if basis.ball else line)
    rows = np.broadcast_to(as_array(rows, "the start u0"), (count, line.size))
    rows = rows[:, np.isfinite(rows).all(0)]
    if rows.shape[1] < 4:
        return np.zeros((2, count)), False
    ends, inside = rows[:, [0, -1]], rows[:, [1, -2]]
    variation = abs(rows - ends[:, :1]).max()
    return _cleaned(ends, variation), bool(abs(ends - inside).max() < _FLAT * variation)


def _edges(u: Array, basis: Basis) -> tuple[Array, bool]:
    rows = u.reshape(-1, basis.size)
    ends = rows[:, [0 if basis.dimension == 1 else -1, -1]]
    nearest = np.minimum(abs(rows - ends[:, :1]), abs(rows - ends[:, 1:]))
    variation = abs(rows - ends[:, :1]).max()
    is_flat = basis.edge(nearest.reshape(-1, *basis.shape)) < _FLAT * variation
    return _cleaned(ends, variation), bool(is_flat)


def ends_of(u0: Any, model: Model, basis: Basis) -> tuple[Array, bool]:
    """A start's values at the left and the right end, as rows, and whether it is flat there.

    It is a function of the coordinates, or an array on the `basis`. Beyond a line the two ends are
    the same, and so are any that differ by little.
    """
    if callable(u0):
        ends, is_flat = _limits(u0, basis, model.components)
    else:
        shape = (*model.shape[: -model.basis.ndim], *basis.shape)
        ends, is_flat = _edges(finite_array(u0, "the start u0", shape), basis)
    return ends, is_flat


def _less(background: Background, function: Callable[..., Any], *x: Array) -> Array:
    values, far = function(*x), background.at(*x)
    if isinstance(values, list | tuple):
        values = np.broadcast_arrays(*values, *x)[: len(values)]
    # A formula such as exp(x)/(1 + exp(x)) overflows far away, where nothing is left of it.
    return np.asarray(np.nan_to_num(np.subtract(values, far), posinf=np.inf, neginf=-np.inf))


def without_background(u0: Any, model: Model, basis: Basis | None = None) -> Any:
    """A user's start as the model's w, which is what is left when its own ends are taken away.

    So a start may stand on a rough background, or on none. An array is on the `basis`, which is the
    model's by default.
    """
    background, basis = model.background, basis or model.basis
    if background is None or u0 is None:
        return u0
    ends, is_flat = ends_of(u0, model, basis)
    own = replace(background, states=ends[-len(background.states) :]) if is_flat else background
    if callable(u0):
        return partial(_less, own, u0)
    exact = np.asarray(u0) - background.on(basis)
    is_near = abs(own.states - background.states).max() < _SAME_ENDS * abs(exact).max()
    return exact if is_near and not basis.is_dense else np.asarray(u0) - own.on(basis)
