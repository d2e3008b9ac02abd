"""The lowest linear level in a trap or a well, and the side of it on which a PDE's wave must lie.

A wave has <Lu, u> = <N(u), u>. So if N is repulsive, L must have a negative eigenvalue. If N is
attractive, the product of the equation with L's lowest state shows that its eigenvalue is positive,
provided that neither that state nor the wave has a node.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._engine import Equation, Ritz, Selection, Subspace, eigenpairs
from .._model import Model
from .._support.arrays import Array
from .._text import with_its_own_scales
from .bands import Interval
from .grids import Grids

#: N's sign is read at these heights, which allow for any choice of units.
_HEIGHTS = 10.0 ** np.arange(-20, 21)
#: Two grids must agree on the level to this share of its height above the potential's bottom.
_AGREEMENT = 1e-4
#: The factors on the length and on the highest wavenumber, from one grid to the next.
_LONGER, _FINER = 1.4, 1.15
#: The level only serves a message, so it is given up after these many grids, or values on one.
_MOST_GRIDS, _MOST_VALUES = 6, 1 << 19
#: The state's relative error, which leaves far less than that in its level.
_TOLERANCE = 1e-5
#: The search's subspace holds so many vectors, and a restart keeps so many.
_ROOM, _KEPT = 12, 3


class LevelRange(NamedTuple):
    """The values of the parameter `name` that are on N's side of the lowest linear level."""

    name: str
    side: Interval
    is_repulsive: bool


class _LowestState(Selection):
    """Wants the lowest eigenvalue of a Hermitian L with a potential."""

    max_steps = 200
    noise: Iterator[Array] = iter(())

    def __init__(self, model: Model) -> None:
        self.model, statement = model, model.statement
        assert statement.potential is not None
        self.rise = statement.potential - statement.potential.min()
        # No eigenvalue is below this, by Gershgorin's theorem.
        couplings = [abs(s.values).max() for (i, j), s in statement.symbols.items() if i != j]
        self.least = min(symbol.survey.least for symbol in statement.diagonal)
        self.bottom = float(self.least + statement.potential.min() - sum(couplings))

    def ritz(self, space: Subspace) -> Ritz:
        values, columns = np.linalg.eigh(space.matrix())
        return Ritz(values, columns.T[:1], np.array([_TOLERANCE]), columns.T[:_KEPT], _ROOM)

    def correction(self, value: complex, vector: Array, image: Array) -> Array:
        """Divide the residual by the symbol, between two divisions by the potential's root."""
        height, model = value.real - self.bottom, self.model
        weight = (1 + self.rise / height) ** -0.5
        rows = (weight * (image - value * vector).reshape(model.shape)).reshape(
            -1, *model.basis.shape
        )
        pairs = zip(model.statement.diagonal, rows, strict=True)
        rows = np.array(
            [s.shifted(height - self.least).changed(np.reciprocal)(f) for s, f in pairs]
        )
        return np.asarray(weight * rows.reshape(model.shape)).ravel()


def _level_on_its_grid(model: Model) -> tuple[float, float]:
    """Return L's lowest eigenvalue, or NaN if it is not found, and the error that it may have."""
    statement, size = model.statement, math.prod(model.shape)
    if size > _MOST_VALUES:
        return math.nan, 0.0
    dtype = complex if statement.is_complex else float
    space = Subspace(lambda u: statement.linear(u.reshape(model.shape)).ravel(), size, _ROOM, dtype)
    selection = _LowestState(model)
    # The noise gives the start a part along a state of any symmetry.
    start = np.random.default_rng(0).random(size).astype(dtype)
    found = eigenpairs(space, selection, [start])
    level = float(found.values[0]) if found.errors[0] <= 1 else math.nan
    return level, _AGREEMENT * (level - selection.bottom)


def _level(model: Model, at_rest: dict[str, float]) -> tuple[float, float]:
    """Return the level and its error: on the user's grid, or else on two that agree."""
    if not model.scales:
        return _level_on_its_grid(model)
    grids, before = Grids(model, None), math.nan
    # The model's own box is for its frequency, which may be far from the level.
    basis = Grids(with_its_own_scales(model.bind(at_rest)), None).first(_AGREEMENT)
    for _ in range(_MOST_GRIDS):
        level, error = _level_on_its_grid(grids.model_on(basis))
        if math.isnan(level) or abs(level - before) <= error:
            return level, error
        basis, before = grids.after(basis, ([_LONGER] * basis.ndim, [_FINER] * basis.ndim)), level
    return math.nan, 0.0


def _is_hermitian_with_a_potential(model: Model) -> bool:
    symbols, potential = model.statement.symbols, model.statement.potential
    if potential is None or np.iscomplexobj(potential) or model.statement.masks:
        return False
    return all(
        (j, i) in symbols and np.array_equal(symbol.full(), symbols[j, i].full().conj())
        for (i, j), symbol in symbols.items()
    )


@np.errstate(all="ignore")
def _signs_of_n(model: Model) -> set[int]:
    """Return the signs that the real part of conj(u) N(u) takes, for a pointwise N."""
    random, shape = np.random.default_rng(0), (model.components, model.basis.size)
    found: set[int] = set()
    for height in _HEIGHTS:
        # Each point has ratios and phases of its own, and its fields differ by several decades.
        u = height * random.standard_normal(shape) ** 3
        if model.statement.is_complex:
            u = u * np.exp(2j * np.pi * random.random(shape))
        work = (u.conj() * model.statement.nonlinear(u.reshape(model.shape)).reshape(shape)).real
        found |= {sign for sign in (1, -1) if (sign * work.sum(0) > 0).any()}
    return found


def missed_side_of_the_level(model: Model) -> LevelRange | None:
    """Return the side of the lowest level that N calls for, if the model is not on that side."""
    if model.periodic or math.prod(model.shape) > _MOST_VALUES:
        return None
    equation = Equation(model.statement)
    if not (_is_hermitian_with_a_potential(model) and equation.is_bounded_below):
        return None
    signs = _signs_of_n(model) if equation.graph.is_pointwise else set()
    if signs != {-1} and (signs, model.components) != ({1}, 1):
        return None

    assert model.values_after is not None
    values = model.parameters
    raised = model.values_after(model, [1.0] * model.components, False) or values
    names = [name for name in model.numbers if raised.get(name) != values[name]]
    if len(names) != 1 or model.is_divided:  # no one parameter only shifts L
        return None
    (name,), (sign,) = names, signs
    level, error = _level(model, {name: 0.0})
    if not error > 0:  # the level was not found
        return None
    per_shift = raised[name] - values[name]
    digits = -math.ceil(math.log10(abs(error * per_shift)))
    edge = round(values[name] - level * per_shift, digits) + 0.0
    low, high = (edge, math.inf) if sign * per_shift > 0 else (-math.inf, edge)
    return None if low < values[name] < high else LevelRange(name, (low, high), sign < 0)
