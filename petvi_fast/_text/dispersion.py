"""The linear waves of a PDE, as the zeros of a polynomial in its wave's speed or frequency.

The polynomial is the determinant of the equations' linear part far from the wave. That is taken
before the solver negates, integrates or eliminates anything.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from .._basis import Basis
from .._model import Model
from .._support.arrays import Array
from .binding import typed_model
from .common_factors import order_at_zero
from .formulas import Formula, Values
from .rows import SortedTerms, sorted_terms, under_derivatives
from .spaces import grid_keywords
from .time_terms import DT, by_order
from .tree import ZERO, Expr, add, expanded, number, substituted
from .typed_equation import TypedEquation, parameters_in

#: A potential is read this many lengths of the box away, where even Coulomb's has died out.
_FAR = 1e9
#: It has a far value if it varies by less than this out there, as a share of its size in the box.
_LEVEL = 1e-6
#: Directions other than the axes, in which a lattice or a channel shows that it has no far value.
_OBLIQUE = np.array([[1.0, -1.37, 2.19], [0.83, 0.59, -1.7], [-0.41, 1.13, 0.67]])
#: The rounding error of a sum, as a share of its terms' sizes, with a margin.
_ROUNDING = 1e-14

Entry = dict[int, Expr]
"""The symbol that multiplies each power of the parameter."""


class Block(NamedTuple):
    """Some `fields` that the linear terms couple to one another, and their matrix of entries."""

    fields: frozenset[str]
    entries: list[list[Entry]]
    values: Values

    @property
    def varies(self) -> bool:
        """Whether the parameter enters it."""
        return any(order > 0 for row in self.entries for entry in row for order in entry)

    @np.errstate(all="ignore")
    def determinant(self, *k: Array) -> list[Array]:
        """Return the coefficient of each power of the parameter, at these wavenumbers."""
        zero = np.zeros(np.broadcast(*k).shape, complex)
        matrix = [
            [{n: _without_rounding(s, self.values, k) for n, s in entry.items()} for entry in row]
            for row in self.entries
        ]
        found = _determinant(matrix)
        return [zero + found.get(n, 0) for n in range(max(found, default=0) + 1)]


def _without_rounding(symbol: Expr, values: Values, k: Sequence[Array]) -> Array:
    """Return a symbol's values, with zero where its terms cancel, as those of k coth k - 1 do."""
    value, *parts = Formula([symbol, *expanded(symbol)], values)(*k)
    return np.where(abs(value) < _ROUNDING * sum(map(abs, parts)), 0, value)


def _determinant(matrix: list[list[dict[int, Array]]]) -> dict[int, Array]:
    """Expand along the first row. Each power is kept apart, since their sizes differ vastly."""
    if len(matrix) == 1:
        return matrix[0][0]
    found: dict[int, Array] = {}
    for j, entry in enumerate(matrix[0]):
        minor = _determinant([row[:j] + row[j + 1 :] for row in matrix[1:]]) if entry else {}
        for m, a in entry.items():
            for n, b in minor.items():
                found[m + n] = found.get(m + n, 0) + (-1) ** j * a * b
    return found


@np.errstate(all="ignore")
def _far_value(potential: Expr, values: Values, basis: Basis) -> complex | None:
    """Return a potential's limit, if it has the same one in every direction."""
    if potential is ZERO:
        return 0.0
    if any(isinstance(values[name], np.ndarray) for name in parameters_in([potential])):
        return None
    axes, formula = np.eye(basis.ndim), Formula(potential, values)
    points = _FAR * max(basis.length) * np.hstack([axes, -axes, _OBLIQUE[: basis.ndim]])
    try:
        far, near = np.ravel(formula(*points)), np.nan_to_num(formula(*basis.x), posinf=0, neginf=0)
    except (ValueError, IndexError):  # a function is written for whole grids
        return None
    tolerance = _LEVEL * abs(near).max()
    if not abs(far - far[0]).max() <= tolerance:
        return None
    return complex(far[0]) if abs(far[0]) > tolerance else 0.0


def _coupled(holds: Sequence[set[Expr]]) -> list[set[Expr]]:
    """Join the sets of fields that share a member."""
    groups: list[set[Expr]] = []
    for own in holds:
        joined = own.union(*[group for group in groups if group & own])
        groups = [*[group for group in groups if not group & own], joined]
    return groups


def _entries(row: SortedTerms, name: str, values: Values, basis: Basis) -> dict[Expr, Entry] | None:
    found = {}
    for u, symbol in row.symbols.items():
        far = _far_value(row.potentials[u], values, basis)
        if far is None or name in parameters_in([row.potentials[u]]):
            return None
        if (whole := add(symbol, number(far))) is not ZERO:
            # The parameter takes the place of the time derivative, whose powers can be told apart.
            found[u] = by_order(substituted(whole, {Expr("parameter", (), name): DT}))
    return found


def linear_blocks(model: Model, name: str) -> list[Block]:
    """Return the linear part as a function of one parameter of the frame, far from the wave.

    There are no blocks if no wave can have that parameter, or if a potential has no far value.
    """
    try:
        pde = cast(TypedEquation, model.bind({name: 1.0}).written).pde  # zero would drop its terms
    except ValueError:
        return []
    assert pde is not None
    names = list({u: None for e in pde.steady for u in e.walk() if u.op == "unknown"})
    rows = []
    for residual in pde.steady:
        terms = sorted_terms(residual, names, min(model.basis.dimension, 3))
        if (row := _entries(terms, name, model.parameters, model.basis)) is None:
            return []
        rows.append(row)
    blocks = []
    for group in _coupled([set(row) for row in rows]):
        fields = [u for u in names if u in group]
        entries = [[row.get(u, {}) for u in fields] for row in rows if group & row.keys()]
        if fields and len(entries) == len(fields):
            blocks.append(Block(frozenset(u.value for u in fields), entries, model.parameters))
    return blocks


def unintegrated_equations(model: Model) -> list[str]:
    """Return each steady equation whose linear terms all vanish at k = 0, and whose N is left."""
    equation = cast(TypedEquation, model.written)
    return [
        side
        for row, side in zip(equation.rows, equation.sides, strict=True)
        if row.potential is ZERO
        and not all(
            order_at_zero(s, -1, equation.ndim) > 0 for s, _ in under_derivatives(row.nonlinear)
        )
        and 0 < min(order_at_zero(symbol, -1, equation.ndim) for symbol in row.symbols) < np.inf
    ]


def with_its_own_scales(model: Model) -> Model:
    """Return the model that its text and its present values would give, if there were no grid."""
    equation = cast(TypedEquation, model.written)
    kind = grid_keywords(model.basis)
    return typed_model(equation.text, None, model.parameters, time=equation.time, **kind)
