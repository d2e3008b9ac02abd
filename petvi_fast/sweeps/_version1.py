"""The blocks of a store of version 1, which has no seals: checked by their waves, and sealed."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._model import Model
from .._refinement import attempt
from .._strategy import recalled_wave
from .._support.arrays import Array, dot, norm
from ._identity import identities, options_of
from ._points import Points
from ._recipe import Recipe
from ._table import NUMBERS, Table


def has_same_options(study: Mapping[str, Any], recipe: Recipe, first: Model | None) -> bool:
    """And the same start, which it knows by two sums."""
    method, tol, _, factor, *accuracy = study["options"]
    start = first.start if recipe.u0 is None and first else recipe.u0
    sums, stored = [], study["fields"]["start"]
    if start is not None:
        weights = np.exp(0.61j * np.arange(start.size) ** 1.5).reshape(start.shape)
        sums = [norm(start), dot(weights, start.astype(complex)) / norm(weights)]
    same = len(sums) == len(stored) and (not sums or np.allclose(sums, stored, 0, 1e-7 * sums[0]))
    return same and [method, tol, factor, *(accuracy or [None])] == options_of(recipe)


def is_whole(part: Table) -> bool:
    """A missing chunk reads as NaN, as no steps, or as pending."""
    fine = part.success & (part.columns["message"] == "")
    lost = [np.isnan(values) for values in part.measured.values()] + [part.columns["nit"] == 0]
    if fine.any() and any(marks[fine].all() for marks in lost):
        return False
    waves = [part.columns[name] for name in NUMBERS] + ([] if part.u is None else [part.u])
    done = not (part.columns["status"] == "pending").any()
    return done and all(np.isfinite(values[part.success]).all() for values in waves)


def _imbalance(model: Model, u: Array) -> float:
    """The relative residual's part along u, which a stiff L's rounding error does not reach."""
    right = model.statement.nonlinear(u)
    return abs(dot(model.statement.linear(u) - right, u)) / (norm(right) * norm(u) or math.nan)


def _holds(points: Points, part: Table, place: int) -> bool:
    recipe, model, index = points.recipe, points[place], np.unravel_index(place, points.shape)
    slack = max(100 * recipe.settings.tol, 1e-7)
    if part.u is None:
        wave = attempt(model, recipe.u0, recipe.settings)
        stored = [part.columns[name][index] for name in ("peak", "power")]
        return wave.success and np.allclose([wave.peak, wave.power], stored, 10 * slack, 0)
    wave = recalled_wave(part.u[index], model, **part.numbers_at(index))
    squares = dot(wave.u, wave.u) * (model.basis.mean_weight)
    if not (_imbalance(model, wave.u) <= slack and math.isclose(squares, wave.power, rel_tol=1e-9)):
        return False
    part.record(index, wave)  # for its energy and its warnings
    return True


def differing(points: Points, part: Table) -> Array:
    """Mark the points whose waves are not their equations'. The rest get what a seal needs.

    Without profiles, a block's first and last waves are solved again, and stand for all.
    """
    places, found = np.flatnonzero(part.success), np.zeros(points.shape, bool)
    part.identity = identities(points)
    part.columns["shift"][part.success] = 0.0
    for place in places.tolist() if part.u is not None else {*places[:1], *places[-1:]}:
        found.flat[place] = True
        with suppress(Exception):  # the family no longer gives this wave's problem
            found.flat[place] = place in points.errors or not _holds(points, part, int(place))
    return found
