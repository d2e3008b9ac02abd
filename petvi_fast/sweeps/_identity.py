"""A number for each point, which changes when its equation does, but not with rounding.

Stores hold these, so what goes into one, in what order and with what constants, is part of their
format. A point is described by its *form*, which is hashed, its numbers, and its arrays.
"""

import zlib
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from .._basis import Symbol
from .._expression import Statement
from .._model import Model
from .._support.arrays import Array, Map
from .._survey import fingerprints
from .._text import spelled
from ._points import Group, Points
from ._recipe import Recipe

#: The identity of a point whose family raised, and of one that killed its worker.
UNBUILT, FATAL = np.nan, np.inf
#: Identities that differ by less than this are the same but for rounding.
SLACK = 1e-12

# The rest are arbitrary, and fixed by the format.
#: A function that is not traced is known by its values on a rough bump of these heights.
_HEIGHTS = 0.02, 1.0, -1.0, 30.0
#: The bump's level and ripple, the ripple's rate and chirp, and the phase of a complex one.
_LEVEL, _RIPPLE, _RATE, _CHIRP, _PHASE = 0.8, 0.2, 0.37, 1.5, 0.7j
#: What stands for a value that is not finite.
_NOT_FINITE: dict[str, Any] = {"nan": 0.25, "posinf": 4.0, "neginf": -4.0}


class _Description(NamedTuple):
    form: Hashable
    numbers: list[Any]
    arrays: list[Array]


def _combined(form: Hashable, numbers: Array, prints: Array) -> Array:
    """The identity for each row of the numbers, and of the arrays' fingerprints."""
    own = fingerprints(numbers.astype(complex).reshape(-1, 1)).reshape(numbers.shape)
    both = np.hstack([own, prints])
    weights = np.sin(np.arange(1, len(both.T) + 1) ** 2) / 4 + 0.5  # no two are alike
    total: Array = (both * weights).sum(1)
    return total + zlib.crc32(repr(form).encode()) / 2**32


def _fingerprints(rows: Array) -> Array:
    return fingerprints(np.ascontiguousarray(rows, complex if rows.dtype.kind == "c" else float))


@np.errstate(all="ignore")
def _values_on_probes(function: Map, statement: Statement) -> list[Array]:
    size = int(np.prod(statement.shape))
    ramp = np.arange(size).reshape(statement.shape)
    ripples = _LEVEL + _RIPPLE * np.cos(_RATE * ramp**_CHIRP)
    bump = np.sin(np.pi * (ramp + 0.5) / size) ** 2 * ripples
    phase = np.exp(_PHASE * bump) if statement.is_complex else 1
    found = []
    for height in _HEIGHTS:
        try:
            found.append(np.nan_to_num(function(height * bump * phase), **_NOT_FINITE))
        except Exception:  # the user's function need not be defined there
            found.append(np.zeros(1))
    return found


def _linear_part(statement: Statement, values_of: Callable[[Symbol], Array]) -> list[Array]:
    L: Any = statement.matrix
    if L is None:
        return list(map(values_of, statement.symbols.values()))
    if hasattr(L, "matvec"):
        return _values_on_probes(statement.linear, statement)
    return [L] if isinstance(L, np.ndarray) else [L.data, L.indices, L.indptr]


def _flow_parameters(model: Model, recipe: Recipe) -> list[str] | None:
    """Name a PDE's numbers, if a measurement could tell it from another with the same waves."""
    return sorted(model.numbers) if model.is_pde and recipe.measures else None


def _described(model: Model, recipe: Recipe, with_guess: bool, as_given: bool) -> _Description:
    """From the model's graph and arrays, and from an untraced function's values on probes."""
    statement, basis = (model.plain or model).statement, model.basis
    values_of = Symbol.as_given if as_given else lambda symbol: symbol.values
    setting: tuple[object, ...] = model.shape, model.periodic, len(model.powers)
    if basis.is_dense:
        setting = (*setting, *basis.kind)
    numbers: list[Any] = [*basis.length, *basis.center] if basis.is_grid else [0.0]
    numbers += model.powers
    arrays = _linear_part(statement, values_of)
    form: Hashable
    if statement.terms.functions:
        graph = statement.graph(statement.is_complex)
        form = tuple(graph.structure)
        numbers += graph.numbers
        arrays += [field.values for field in graph.fields] + list(map(values_of, graph.symbols))
        for function in graph.functions:
            arrays += _values_on_probes(function, statement)
    else:
        powers = statement.terms.powers
        form = tuple([(term.modulus, term.symbol is not None) for term in powers])
        for term in powers:
            if isinstance(term.coefficient, np.ndarray):
                numbers += [term.degree, 0.0]
                arrays.append(term.coefficient)
            else:
                numbers += [term.degree, term.coefficient]
            if term.symbol:
                arrays.append(values_of(term.symbol))
        if statement.potential is not None:
            arrays.append(statement.potential)
    if model.background:
        setting = (*setting, "background", len(model.background.states))
        numbers += model.background.states.ravel().tolist()
    if model.free:
        conditions = model.free.conditions
        setting = (*setting, *model.free.names, *["".join(c.text.split()) for c in conditions])
        numbers += [value for c in conditions for _, value in c.own]
        numbers += [model.numbers[name] for name in sorted(model.numbers)]
    if with_guess and model.start is not None:
        setting = (*setting, "guess")
        arrays.append(model.start)
    if model.written and (names := _flow_parameters(model, recipe)) is not None:
        setting = (*setting, "".join(model.written.text.split()), model.written.time, *names)
        numbers += [model.parameters[name] for name in names]
    return _Description((setting, tuple(statement.symbols), form, len(arrays)), numbers, arrays)


def _of_a_stack(points: Points, group: Group) -> Array:
    """The identities of a typed stack, from the rows of all that `_described` lists."""
    stack, like = group.stack, group.stack.like
    numbers = [*stack.boxes.T, *like.basis.center, *stack.powers.T]
    arrays = list(stack.symbols)
    if stack.structure is not None:
        own, fields = stack.graph_data(like, like.statement.is_complex)
        numbers += own
        arrays += fields + stack.multipliers
    else:
        coefficients, multipliers = iter(stack.fields), iter(stack.multipliers)
        for i, term in enumerate(like.statement.terms.powers):
            numbers += [stack.degrees[:, i], stack.numbers[:, i]]
            if isinstance(term.coefficient, np.ndarray):
                arrays.append(next(coefficients))
            if term.symbol:
                arrays.append(next(multipliers))
        arrays += stack.potential
    if names := _flow_parameters(like, points.recipe):
        indices = np.unravel_index(group.places, points.shape)
        lines = zip(points.axes.items(), indices, strict=True)
        values = like.numbers | {spelled(name): line[index] for (name, line), index in lines}
        numbers += [values[name] for name in names]

    def table(columns: list[Any]) -> Array:
        return np.stack([np.broadcast_to(column, stack.count) for column in columns], 1)

    prints = table(list(map(_fingerprints, arrays)))
    return _combined(_described(like, points.recipe, False, False).form, table(numbers), prints)


def _fill(found: Array, points: Points, wanted: Array, as_given: bool) -> None:
    """Identify each of the marked points by its own model."""
    alike: dict[Any, dict[int, list[Any]]] = {}
    recipe = points.recipe
    for place, model in points.built(wanted):
        try:
            form, numbers, arrays = _described(model, recipe, recipe.u0 is None, as_given)
        except Exception:  # the user's guess may raise anything, which its solve then records
            continue
        prints = [_fingerprints(array[None])[0] for array in arrays]
        alike.setdefault((form, len(numbers)), {})[place] = numbers + prints
    for (form, count), rows in alike.items():
        table = np.array(list(rows.values()))
        found[list(rows)] = _combined(form, table[:, :count], table[:, count:].real)


def identities(points: Points, skipped: Array | bool = False) -> Array:
    """Those of a block's points, in its shape. Any that are `skipped` may be left as `UNBUILT`."""
    found, typed = np.full(points.size, UNBUILT), points.typed_group(False)
    if typed:
        found[typed.places] = _of_a_stack(points, typed)
    _fill(found, points, points.others(typed) & ~np.ravel(skipped), as_given=False)
    found += _common_share(points.recipe)
    return found.reshape(points.shape)


def exact_identities(points: Points, wanted: Array) -> Array:
    """Those of the marked points, where a symbol counts as even only if it is so to the last bit.

    A store may hold these, if it was written by a release that took symbols so, on a processor
    that rounds ``k**4`` unevenly.
    """
    found = np.full(points.size, UNBUILT)
    _fill(found, points, wanted, as_given=True)
    found += _common_share(points.recipe)
    return found.reshape(points.shape)


def options_of(recipe: Recipe) -> list[Any]:
    """The options that decide a converged point's numbers, in JSON's terms."""
    settings = recipe.settings
    return [settings.method, settings.tol, repr(settings.factor), settings.accuracy]


def _common_share(recipe: Recipe) -> float:
    """What the options and the start add to every point's identity."""
    start = np.zeros(1) if recipe.u0 is None else _fingerprints(recipe.u0[None])
    return float(_combined(tuple(options_of(recipe)), np.ones((1, 1)), start[None])[0])
