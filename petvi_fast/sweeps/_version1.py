"""Check the blocks of a store of version 1.

That version has no checksums and no identities of the equations. So a lost chunk is recognised by
its fill values, and a changed equation by putting the stored waves into it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model import Model
from .._refinement import attempt
from .._strategy import Status, recalled_wave
from .._support.arrays import Array, dot, norm
from ._identity import identities, options_of
from ._points import Points
from ._recipe import Recipe
from ._table import NUMBERS, Table

#: Version 1 identifies the start by its norm, and by its inner product with the chirp
#: ``exp(i rate n**power)``. These two numbers are part of that format.
_CHIRP_RATE = 0.61
_CHIRP_POWER = 1.5
#: Two starts are the same if those sums agree to this share of the norm.
_SAME_START = 1e-7
#: A stored wave must satisfy its equation to this many times the tolerance, or to the floor, which
#: allows for rounding in a residual that is computed from the grid values.
_RESIDUAL_MARGIN = 100
_RESIDUAL_FLOOR = 1e-7
#: Two solves of one point may differ in their peak and power by this many times that residual.
_ERROR_PER_RESIDUAL = 10
#: A stored wave's power must be the stored power, to rounding. It is not if the box has changed.
_SAME_POWER = 1e-9


def _is_same_start(start: Array | None, stored: list[float]) -> bool:
    """Whether a start has the two stored sums. Without a start, none were stored."""
    if start is None or not stored:
        return start is None and not stored
    phases = _CHIRP_RATE * np.arange(start.size) ** _CHIRP_POWER
    chirp = np.exp(1j * phases).reshape(start.shape)
    sums = [norm(start), dot(chirp, start.astype(complex)) / norm(chirp)]
    return np.allclose(sums, stored, rtol=0, atol=_SAME_START * norm(start))


def has_same_options(study: Mapping[str, Any], recipe: Recipe, first: Model | None) -> bool:
    """Whether a stored study has the recipe's options and its start."""
    method, tol, _maxiter, factor, *rest = study["options"]
    accuracy = rest or [None]  # the earliest stores have no such option
    start = first.start if recipe.u0 is None and first else recipe.u0
    same_start = _is_same_start(start, study["fields"]["start"])
    return same_start and [method, tol, factor, *accuracy] == options_of(recipe)


def is_whole(part: Table) -> bool:
    """Whether a block has all its chunks. A lost one reads as NaN, as zero steps or as pending."""
    if (part.columns["status"] == Status.PENDING.value).any():
        return False
    arrays = [part.columns[name] for name in NUMBERS]
    if part.u is not None:
        arrays.append(part.u)
    if not all(np.isfinite(values[part.success]).all() for values in arrays):
        return False
    # One point may truly take no steps, or measure NaN, but hardly all the points of a block.
    faultless = part.success & (part.columns["message"] == "")
    blanks = [part.columns["nit"] == 0, *map(np.isnan, part.measured.values())]
    return not (faultless.any() and any(blank[faultless].all() for blank in blanks))


def _residual_along_wave(model: Model, u: Array) -> float:
    """Return the relative residual's part along u. A stiff L's rounding error hardly enters it."""
    right = model.statement.nonlinear(u)
    return abs(dot(model.statement.linear(u) - right, u)) / (norm(right) * norm(u) or math.nan)


def _confirm(points: Points, part: Table, place: int) -> bool:
    """Whether a stored point solves today's equation. If so, record what version 1 left out."""
    recipe, model = points.recipe, points[place]
    index = np.unravel_index(place, points.shape)
    allowed = max(_RESIDUAL_MARGIN * recipe.settings.tol, _RESIDUAL_FLOOR)
    if part.u is None:
        wave = attempt(model, recipe.u0, recipe.settings)
        stored = [part.columns[name][index] for name in ("peak", "power")]
        rtol = _ERROR_PER_RESIDUAL * allowed
        return wave.success and np.allclose([wave.peak, wave.power], stored, rtol=rtol, atol=0)
    wave = recalled_wave(part.u[index], model, **part.numbers_at(index))
    same_power = math.isclose(model.basis.inner(wave.u, wave.u), wave.power, rel_tol=_SAME_POWER)
    if not (same_power and _residual_along_wave(model, wave.u) <= allowed):
        return False
    part.record(index, wave)  # which adds its energy and its warnings
    return True


def differing(points: Points, part: Table) -> Array:
    """Mark the points whose stored waves do not solve their equations, and ready the block's seal.

    Without profiles, only the block's first and last waves are checked, by solving them again.
    """
    part.identity = identities(points)
    part.columns["shift"][part.success] = 0.0
    places = np.flatnonzero(part.success).tolist()
    if part.u is None:
        places = sorted({*places[:1], *places[-1:]})
    differs = np.zeros(points.shape, bool)
    for place in places:
        try:
            differs.flat[place] = place in points.errors or not _confirm(points, part, place)
        except Exception as error:  # from the user's family or functions. The refusal quotes it.
            points.errors[place] = error
            differs.flat[place] = True
    return differs
