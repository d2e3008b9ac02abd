"""A kink whose two states differ only in their phases, as a dark soliton's do.

Such a field is periodic up to a phase: ``u(x + L) = exp(iθ) u(x)``. So ``U = exp(-iκx) u`` is
periodic if ``κ = θ/L``, and obeys the same equation with each symbol taken at k + κ. Sound then
goes round the box as if the background had no end. If w were periodic instead, the jump in phase at
the seam would scatter the sound, and could make it grow.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function, Symbol
from .._engine import plain_symmetries, probe_near
from .._expression import Entries, Graph, Statement, Terms
from .._model import Motion, shifted_in_k
from .._support.arrays import Array, norm
from ..nonlinearities import Nonlinearity
from ._symmetries import phases_among

#: Two fields differ only by a phase if they do to this share, which allows for polished states.
_SAME = 1e-8
#: N's operands are watched under this share of the twist. It is small enough that no usual harmonic
#: of a phase turns by more than half a turn.
_SHARE_OF_THE_TWIST = 0.02


@dataclass(frozen=True)
class Twist:
    """The equation for U, which has no background, and the maps between U and a kink's w.

    Attributes
    ----------
    statement, motion
        Those of U.
    factor : array
        ``exp(iκx)``, with its own κ for each component.
    far : array
        The kink's background.
    """

    statement: Statement
    motion: Motion
    factor: Array
    far: Array

    def periodic(self, w: Array) -> Array:
        """Return U."""
        return np.asarray((w + self.far) / self.factor)

    def deviation(self, U: Array) -> Array:
        """Return w."""
        return np.asarray(U * self.factor - self.far)


def twist_of(statement: Statement, motion: Motion) -> Twist | None:
    """Return the twist of a complex kink, if a phase symmetry takes one state to the other."""
    background, plain, basis = statement.background, statement.plain, statement.basis
    if not (background and plain and background.is_kink and basis.holds_constants):
        return None
    symmetries = plain_symmetries(statement, np.zeros(statement.shape, complex))[0]
    angles = _angles(phases_among(symmetries, statement.components), *background.states)
    if angles is None:
        return None
    shifts = angles / basis.length[0]
    graph = plain.graph(True).without_potential()
    J, G = motion.j_entries(plain), motion.g_entries(plain)
    if not all(s.source for s in (*plain.symbols.values(), *graph.symbols, *J.values())):
        return None
    terms = plain.terms
    if graph.symbols:
        if (shifted := _with_shifted_multipliers(graph, plain.shape, angles)) is None:
            return None
        terms = Terms(Nonlinearity(shifted), basis, plain.shape)
    symbols = {(i, j): _shifted(s, basis, shifts[j]) for (i, j), s in plain.symbols.items()}
    motion = replace(
        motion,
        J=partial(_shifted_matrix, J, shifts) if callable(motion.J) else motion.J,
        G=partial(_shifted_matrix, G, shifts) if G else None,
    )
    factor = np.exp(1j * np.outer(shifts, basis.x[0] - basis.center[0])).reshape(plain.shape)
    twisted = replace(plain, symbols=symbols, terms=terms)
    return Twist(twisted, motion, factor, background.on(basis))


def _angles(phases: Array, left: Array, right: Array) -> Array | None:
    """Return each component's angle in a mixture of these phases that takes left to right."""
    size, turns = abs(left).max(), np.angle(right * left.conj())
    # An angle is known only up to whole turns, so the slowest components choose the mixture.
    leading: list[int] = []
    for i in np.argsort(abs(phases).sum(0)).tolist() if len(phases) else ():
        is_new = np.linalg.matrix_rank(phases[:, [*leading, i]]) > len(leading)
        if is_new and abs(left[i]) > _SAME * size:
            leading.append(i)
    if not leading:
        return None
    angles = np.linalg.lstsq(phases[:, leading].T, turns[leading])[0] @ phases
    return angles if abs(left * np.exp(1j * angles) - right).max() < _SAME * size else None


def _shifted(symbol: Symbol, basis: Basis, shift: float, name: str = "symbol") -> Symbol:
    return Symbol.of(shifted_in_k(symbol.function(), shift), basis, name) if shift else symbol


def _shifted_matrix(entries: Entries, shifts: Array, *k: Array) -> Any:
    """Return J or G as `Motion` takes it. Components that it couples have the same shift."""

    def entry(i: int, j: int) -> Any:
        function: Function | None = entries[i, j].source if (i, j) in entries else None
        return shifted_in_k(function, shifts[j])(*k) if function else 0.0

    places = range(len(shifts))
    return [[entry(i, j) for j in places] for i in places] if len(shifts) > 1 else entry(0, 0)


def _with_shifted_multipliers(graph: Graph, shape: tuple[int, ...], angles: Array) -> Graph | None:
    """Return N for U. Each multiplier takes the shift of its operand, which is 0 for ``|u|**2``.

    It is None if some operand does not just turn with u.
    """
    nodes, basis = list(graph.structure.nodes), graph.basis
    places = [index for index, node in enumerate(nodes) if node[0] == "multiplier"]
    outputs = tuple(nodes[index][1][0] for index in places)
    operands = replace(graph, structure=graph.structure._replace(outputs=outputs))
    probe = probe_near(np.ones(shape, complex)).reshape(len(angles), -1)
    turned = probe * np.exp(1j * _SHARE_OF_THE_TWIST * angles)[:, None]
    symbols: list[Symbol] = []
    for index, before, after in zip(
        places, operands.values(list(probe)), operands.values(list(turned)), strict=True
    ):
        angle = float(np.angle(np.vdot(before, after)))
        if not norm(after - np.exp(1j * angle) * before) <= _SAME * norm(before):
            return None
        shift = angle / _SHARE_OF_THE_TWIST / basis.length[0] if abs(angle) > _SAME else 0.0
        operation, arguments, datum, kind = nodes[index]
        nodes[index] = operation, arguments, len(symbols), kind
        symbols.append(_shifted(graph.symbols[datum], basis, shift, "multiplier"))
    return replace(graph, structure=graph.structure._replace(nodes=tuple(nodes)), symbols=symbols)
