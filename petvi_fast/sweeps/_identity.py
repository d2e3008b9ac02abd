"""A number for each point, which changes when its equation does, but not with rounding.

Stores hold these, so what goes into one, and in what order, is part of their format.
"""

import zlib
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from .._expression import Statement
from .._model import Model
from .._support.arrays import Array
from .._survey import fingerprints
from .._text import PowerRows
from ._recipe import Recipe

UNBUILT, FATAL = np.nan, np.inf  # of a point whose family raised, and of one that killed its worker
SLACK = 1e-12

_HEIGHTS = 0.02, 1.0, -1.0, 30.0  # of the probe for a function that is not traced


def _combined(form: Hashable, numbers: Array, prints: Array) -> Array:
    """For each row of the numbers, and of the arrays' fingerprints."""
    own = fingerprints(numbers.astype(complex).reshape(-1, 1)).reshape(numbers.shape)
    both = np.hstack([own, prints])
    total: Array = (both * (np.sin(np.arange(1, len(both.T) + 1) ** 2) / 4 + 0.5)).sum(1)
    return total + zlib.crc32(repr(form).encode()) / 2**32


def _fingerprint(values: Array) -> float:
    kind = complex if values.dtype.kind == "c" else float
    return float(fingerprints(np.ascontiguousarray(values, kind)[None])[0])


def _probes(statement: Statement) -> list[Array]:
    size = int(np.prod(statement.shape))
    ramp = np.arange(size).reshape(statement.shape)
    bump = np.sin(np.pi * (ramp + 0.5) / size) ** 2 * (0.8 + 0.2 * np.cos(0.37 * ramp**1.5))
    return [h * bump * (np.exp(0.7j * bump) if statement.is_complex else 1) for h in _HEIGHTS]


@np.errstate(all="ignore")
def _values_on_probes(function: Any, statement: Statement) -> list[Array]:
    found = []
    for probe in _probes(statement):
        try:
            found.append(np.nan_to_num(function(probe), nan=0.25, posinf=4.0, neginf=-4.0))
        except Exception:  # it need not be defined there
            found.append(np.zeros(1))
    return found


def _linear_part(statement: Statement) -> list[Array]:
    L: Any = statement.matrix
    if L is None:
        return [symbol.values for symbol in statement.symbols.values()]
    if hasattr(L, "matvec"):
        return _values_on_probes(statement.linear, statement)
    return [L] if isinstance(L, np.ndarray) else [L.data, L.indices, L.indptr]


def _setting(model: Model) -> tuple[tuple[object, ...], list[Any]]:
    """The form and the numbers of all but the equation."""
    basis, power = model.basis, model.power
    numbers = [*basis.length, *basis.center] if basis.is_grid else [0.0]
    numbers += np.ravel(power).tolist() if power else []
    return (model.shape, model.periodic, np.size(power) if power else 0), numbers


def _parts(model: Model, with_guess: bool) -> tuple[Hashable, list[Any]]:
    """Its form, and its numbers followed by its arrays' fingerprints, whose count ends the form."""
    statement, (setting, numbers) = model.statement, _setting(model)
    terms, arrays = statement.terms, _linear_part(statement)
    form: Hashable
    if terms.functions:
        graph = statement.graph(statement.is_complex)
        form, numbers = tuple(graph.structure), numbers + graph.numbers
        arrays += [field.values for field in graph.fields] + [s.values for s in graph.symbols]
        for function in graph.functions:
            arrays += _values_on_probes(function, statement)
    else:
        form = tuple([(term.modulus, term.symbol is not None) for term in terms.powers])
        for term in terms.powers:
            c = term.coefficient
            numbers += [term.degree, 0.0 if isinstance(c, np.ndarray) else c]
            arrays += [c] if isinstance(c, np.ndarray) else []
            arrays += [term.symbol.values] if term.symbol else []
        arrays += [] if statement.potential is None else [statement.potential]
    if with_guess and model.start is not None:
        setting, arrays = (*setting, "guess"), [*arrays, model.start]
    form = setting, tuple(statement.symbols), form, len(arrays)
    return form, [*numbers, *map(_fingerprint, arrays)]


def identify(models: Iterable[tuple[int, Model]], with_guess: bool, out: Array) -> None:
    """From each one's graph and arrays, and from an untraced function's values on a probe."""
    alike: dict[Any, dict[int, list[Any]]] = {}
    for place, model in models:
        with suppress(Exception):  # as from a guess, which the solve then records
            form, values = _parts(model, with_guess)
            alike.setdefault((form, len(values)), {})[place] = values
    for (form, _), found in alike.items():
        numbers, prints = np.hsplit(np.array([*found.values()]), [-form[-1]])
        out[[*found]] = _combined(form, numbers, prints.real)


def identities(like: Model, rows: PowerRows) -> Array:
    """The same for each row of a text's problems."""
    (setting, common), (count, terms, _) = _setting(like), rows.terms.shape
    numbers = np.hstack([np.tile(common, (count, 1)), rows.terms[..., :2].reshape(count, -1)])
    arrays = [rows.symbols] + ([] if rows.multipliers is None else [rows.multipliers] * terms)
    form = tuple([(bool(modulus), len(arrays) > 1) for modulus in rows.terms[0, :, 2]])
    prints = np.stack(list(map(fingerprints, arrays)), 1)
    return _combined((setting, ((0, 0),), form, len(arrays)), numbers, prints)


def options_of(recipe: Recipe) -> list[Any]:
    """Those that decide a converged point's numbers, in JSON's terms."""
    settings = recipe.settings
    return [settings.method, settings.tol, repr(settings.factor), settings.accuracy]


def common_share(recipe: Recipe) -> float:
    """What the options and the start add to every point's identity."""
    start = np.array([[0.0 if recipe.u0 is None else _fingerprint(recipe.u0)]])
    return float(_combined(tuple(options_of(recipe)), np.ones((1, 1)), start)[0])
