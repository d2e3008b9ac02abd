"""What makes one study the same as another, so that a store is resumed only by its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array, dot, norm
from ..problem import AnyProblem
from ._batch import Recipe


def _summary(field: Array | None) -> list[float]:
    """A few numbers that change when a field does, but not with the machine's rounding."""
    if field is None or not np.isfinite(field).all():
        return []
    weights = np.exp(0.61j * np.arange(field.size) ** 1.5).reshape(field.shape)
    return [norm(field), dot(weights, field.astype(complex)) / norm(weights)]


def identify(
    recipe: Recipe, axes: Mapping[str, Array], problem: AnyProblem | None
) -> dict[str, Any]:
    """A study in JSON's terms. The first problem stands for the family, which is a function."""
    settings = recipe.settings
    study: dict[str, Any] = {
        "parameters": list(axes),
        "options": [settings.method, settings.tol, settings.maxiter, repr(settings.factor)],
        "measurements": sorted(recipe.measures),
        "keep_profiles": recipe.profile is not None,
        "grid": None if problem is None else [list(problem.shape), repr(problem.grid)],
    }
    if settings.accuracy:
        study["options"].append(settings.accuracy)
    fields = {"start": recipe.u0}
    if problem is not None:
        ramp = np.arange(np.prod(problem.shape)).reshape(problem.shape)
        smooth = 0.4 + 0.2 * np.cos(2 * np.pi * ramp / ramp.size)
        with np.errstate(all="ignore"):
            fields["start"] = problem.guess if recipe.u0 is None else recipe.u0
            fields["L"] = problem.linear(smooth)
            fields["L at short waves"] = problem.linear(np.cos(0.37 * ramp**1.5))
            fields["N"] = problem.nonlinear(smooth)
    return study | {"fields": {name: _summary(field) for name, field in fields.items()}}


def difference(stored: Mapping[str, Any], study: Mapping[str, Any]) -> str | None:
    """What differs between two studies, if anything does."""
    for name in ("parameters", "grid", "options", "measurements", "keep_profiles"):
        if stored[name] != study[name]:
            named = "options (method, tol, maxiter, factor)" if name == "options" else name
            return f"it has the {named} {stored[name]}, not {study[name]}"
    for name, new in study["fields"].items():
        old = stored["fields"][name]
        if len(old) != len(new) or (new and not np.allclose(old, new, 0, 1e-7 * new[0])):
            return "its start differs" if name == "start" else "its equation differs"
    return None
