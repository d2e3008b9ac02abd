"""An equation's continuous symmetries, and the directions in which they move a wave."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._basis import Basis
from .._expression import Statement
from .._support.arrays import Array, Map, norm
from .actions import Action, commutes, mixing_of, probe_near, shift_of
from .equation import Equation
from .krylov import vector_of

#: The relative rounding that is allowed to L and N on the probe. A symbol of high order magnifies
#: the transform's rounding far more than it does the probe's slow ripple.
_SLACK = 1e-11
#: The angle at which a phase or a rotation is tried. It is no simple fraction of a turn, since
#: u**3, for one, commutes with half a turn and with no other.
_ANGLE = 0.7
#: A direction shorter than this share of u is only u's own error: the symmetry leaves u as it is.
_LEAST_MOVE = 1e-7
#: A change of phase is worth the exact test if it commutes with the equation's derivative to this
#: share, which allows for a derivative by differences.
_LIKELY_PHASE = 1e-7
#: A kink's equation is probed at this share of the way between its states, which is not special.
_PART_OF_THE_WAY = 0.37
#: The multiples of a phase are sought among fractions with denominators up to this.
_HIGHEST_HARMONIC = 12


class Maps(Protocol):
    """What an analysis needs of an equation."""

    @property
    def statement(self) -> Statement: ...
    @property
    def linear(self) -> Map: ...
    @property
    def nonlinear(self) -> Map: ...
    def inverse(self, f: Array, /) -> Array: ...
    def derivative(self, u: Array, /) -> Map: ...


class Symmetry(NamedTuple):
    """A continuous symmetry.

    Attributes
    ----------
    name : str
    move : function
        Its generator, which gives the direction in which it moves a wave.
    axes : int
        The mask of the axes along which that direction has the opposite parity to the wave.
    is_exact : bool
        Whether the equation was seen to have it. A grid cannot show that for a rotation of space,
        which must therefore be tested on each wave. An unbounded grid keeps even an exact
        translation only to within its own error, so that eigenvalue is small but not zero.
    """

    name: str
    move: Map
    axes: int = 0
    is_exact: bool = True


def _translation(basis: Basis, axis: int, u: Array) -> Array:
    return basis.derivative(u, axis) * basis.length[axis]


def _rotation(basis: Basis, a: int, b: int, u: Array) -> Array:
    """Rotate about the wave's own centre, so that the direction owes nothing to a translation."""
    density = basis.weighted(abs(u) ** 2)
    total = density.sum() or 1.0
    x, y = (basis.x[i] - (basis.x[i] * density).sum() / total for i in (a, b))
    return np.asarray(x * basis.derivative(u, b) - y * basis.derivative(u, a))


def _mixings(components: int, is_complex: bool) -> Iterator[tuple[str, Array]]:
    """Yield the matrices that generate changes of phase and rotations among the components."""
    unit = np.eye(components)
    if is_complex:
        yield "phase", 1j * unit
    if is_complex and components > 1:
        yield "phase of the harmonics", 1j * np.diag(np.arange(1.0, components + 1))
        for i, row in enumerate(unit):
            yield f"phase of component {i}", 1j * np.diag(row)
    for i, j in itertools.combinations(range(components), 2):
        pair = np.outer(unit[i], unit[j])
        yield f"rotation of components {i} and {j}", pair - pair.T
        if is_complex:
            yield f"complex rotation of components {i} and {j}", 1j * (pair + pair.T)
            yield f"phase of component {i} against {j}", 1j * np.diag(unit[i] - unit[j])


def _translation_along(basis: Basis, axis: int, is_exact: bool = True) -> Symmetry:
    move = partial(_translation, basis, axis)
    return Symmetry(f"translation along axis {axis}", move, 1 << axis, is_exact)


def _stated_translations(statement: Statement, is_complex: bool) -> Iterator[Symmetry]:
    """Yield a translation for each axis along which no coefficient varies.

    This serves where no shift takes points to points. A function that was not traced may hide one.
    """
    graph = statement.graph(is_complex)
    arrays = [field.values for field in graph.fields]
    for axis in range(statement.basis.ndim):
        if all(np.allclose(each, each.take([0], axis), _SLACK, 0) for each in arrays):
            yield _translation_along(statement.basis, axis, not graph.functions)


def _candidates(basis: Basis, u: Array) -> Iterator[tuple[Symmetry, Action]]:
    """Yield each symmetry that a grid can show, with one finite action that it generates."""
    for axis in range(0 if basis.is_dense else len(basis.axes)):
        yield _translation_along(basis, axis), shift_of(basis, axis)
    yield from _with_actions(_mixings(u.size // basis.size, u.dtype.kind == "c"), u)


def _with_actions(
    mixings: Iterable[tuple[str, Array]], u: Array
) -> Iterator[tuple[Symmetry, Action]]:
    """Yield the symmetry of each generator that mixes the components, with one finite action."""
    for name, generator in mixings:
        # The generator G is anti-Hermitian, so exp(-angle G) comes from the eigenvectors of iG.
        rates, vectors = np.linalg.eigh(1j * generator)
        turn = vectors * np.exp(1j * _ANGLE * rates) @ vectors.conj().T
        action = mixing_of(turn if u.dtype.kind == "c" else turn.real)
        yield Symmetry(name, mixing_of(generator).apply), action


def _other_phases(
    equation: Maps, probe: Array, components: int, known: list[Symmetry]
) -> Iterator[tuple[str, Array]]:
    """Yield the likely changes of phase that the `known` ones do not span, such as (1, 1, 2).

    If turning component j by the multiple m_j commutes with a map f, then
    ``f'(u)(i m u) = i m f(u)``. That is a linear equation for the multiples.
    """
    unit = np.eye(components)
    spanned = [np.diag(each.move(unit + 0j)).imag for each in known if not each.axes]
    rank = np.linalg.matrix_rank(np.reshape([*spanned, 0 * unit[0]], (-1, components)))
    if rank == components:
        return
    turns = [mixing_of(1j * np.diag(row)).apply for row in unit]
    basis, blocks = equation.statement.basis, []
    for f, slope in ((equation.linear,) * 2, (equation.nonlinear, equation.derivative(probe))):
        value = f(probe)
        errors = [vector_of(slope(turn(probe)) - turn(value), basis) for turn in turns]
        blocks.append(np.array(errors) / (basis.norm(value) or 1.0))
    conditions = np.hstack(blocks)
    if not np.isfinite(conditions).all():
        return
    _, sizes, rows = np.linalg.svd(np.linalg.qr(conditions.T, mode="r"))
    solutions = rows[sizes < _LIKELY_PHASE]
    # With an identity in some of their columns, the solutions are simple fractions.
    for columns in itertools.combinations(range(components), len(solutions)):
        if len(solutions) > rank and abs(np.linalg.det(solutions[:, columns])) > _LIKELY_PHASE**0.5:
            for row in np.linalg.solve(solutions[:, columns], solutions):
                fractions = [Fraction(each).limit_denominator(_HIGHEST_HARMONIC) for each in row]
                multiples = np.array(fractions, float) / float(
                    min(filter(None, fractions), key=abs)
                )
                listed = ", ".join(f"{each + 0:g}" for each in multiples)
                yield f"phase with the multiples {listed}", 1j * np.diag(multiples)
            return


def symmetries(equation: Maps, basis: Basis, u: Array) -> list[Symmetry]:
    """Return the symmetries that commute with L and N near u, and the rotations of space.

    A radial basis has neither translations nor rotations, since they lead out of it.
    """
    if (statement := equation.statement).background:
        return [for_statement(s, statement) for s in plain_symmetries(statement, u)[1]]
    probe, components = probe_near(u), u.size // basis.size

    def commuting(candidates: list[tuple[Symmetry, Action]]) -> list[Symmetry]:
        actions = [action for _, action in candidates]
        maps = equation.linear, equation.nonlinear
        verdicts = commutes(actions, maps, probe, _SLACK, basis.norm)
        return [symmetry for symmetry, _ in itertools.compress(candidates, verdicts)]

    found = commuting(list(_candidates(basis, u)))
    if basis.is_unbounded:
        found[:0] = _stated_translations(equation.statement, u.dtype.kind == "c")
    if components > 1 and u.dtype.kind == "c":
        found += commuting(
            list(_with_actions(_other_phases(equation, probe, components, found), u))
        )
    for a, b in itertools.combinations(range(len(basis.axes)), 2):
        name = f"rotation in the plane of axes {a} and {b}"
        found.append(Symmetry(name, partial(_rotation, basis, a, b), 1 << a | 1 << b, False))
    return found


def plain_symmetries(statement: Statement, u: Array) -> tuple[list[Symmetry], list[Symmetry]]:
    """Return the symmetries of the equation for the whole u, and those that its basis can hold.

    A change of phase moves a background. A box can hold that only if it moves both ends alike.
    """
    background, plain, basis = statement.background, statement.plain, statement.basis
    if not (background and plain):
        found = symmetries(Equation(statement, u.dtype.kind == "c"), basis, u)
        return found, found
    if (key := ("symmetries", u.dtype)) not in plain.cache:
        level = background.states[0] + _PART_OF_THE_WAY * background.jump
        probe = np.repeat(level, plain.basis.size).reshape(plain.shape).astype(u.dtype)
        plain.cache[key] = plain_symmetries(plain, probe)[0]
    every: list[Symmetry] = plain.cache[key]
    kept = background.jump[None] if basis.holds_constants else background.states
    least = _LEAST_MOVE * abs(background.states).max()
    return every, [s for s in every if s.axes or abs(s.move(kept.T + 0j)).max() < least]


def for_statement(symmetry: Symmetry, statement: Statement) -> Symmetry:
    """Return a symmetry of the whole u, on any basis, as one of a statement's own u."""
    background, basis = statement.background, statement.basis
    if isinstance(move := symmetry.move, partial):  # it moves space, and so depends on its basis
        symmetry = symmetry._replace(move=partial(move.func, basis, *move.args[1:]))
    if background is None or (symmetry.axes and not background.is_kink):
        return symmetry
    if symmetry.axes:
        slope = background.slope(basis) * basis.length[0]
        return symmetry._replace(move=lambda w: symmetry.move(w) + slope)
    return symmetry._replace(move=lambda w: symmetry.move(w + background.on(basis)))


def directions(found: Iterable[Symmetry], u: Array, basis: Basis) -> dict[str, Array]:
    """Return by name the unit `vector_of` the direction of each symmetry that moves u."""
    moves = {symmetry.name: vector_of(symmetry.move(u), basis) for symmetry in found}
    least = _LEAST_MOVE * basis.norm(u)
    return {name: v / norm(v) for name, v in moves.items() if norm(v) > least}
