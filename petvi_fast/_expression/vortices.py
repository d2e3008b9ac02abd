"""Refuse an N, given in Python, that a vortex's grid would turn into another equation.

With a charge, N must wind round the origin as u does, and so must whatever a multiplier acts on.
Turning u's phase shows that. An N without a conjugate may be written for a real profile, in which
u³ stands for |u|²u, so it is only turned by π.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._basis import Basis
from .._support.arrays import Array, Map, norm
from .function_term import FunctionTerm
from .graph import Graph
from .recorder import UntraceableError, new_recorder
from .terms import Terms
from .trace import Trace

#: Two values of N agree to this share, which is rounding error times a derivative's gain.
_SAME = 1e-6
#: A turn by this angle shows any small multiple of it.
_ANGLE = 0.7


@np.errstate(all="ignore")
def turns_with_u(function: Map, u: Array, turn: complex, slack: float = _SAME) -> bool:
    """Whether ``function(turn * u)`` is ``turn * function(u)``, to the share `slack`.

    A function passes if it is undefined there, as a root of a negative profile is.
    """
    value = function(u)
    return not norm(function(turn * u) - turn * value) > slack * norm(value)


def _operands(graph: Graph) -> list[Map]:
    """What each multiplier acts on, as a function of u."""
    nodes, outputs, _ = graph.structure
    return [
        replace(graph, structure=graph.structure._replace(outputs=operands * len(outputs)))
        for operation, operands, _, _ in nodes
        if operation == "multiplier"
    ]


def _traced(term: FunctionTerm) -> Graph | None:
    with suppress(UntraceableError):
        recorder = new_recorder(term.basis, term.shape, False)
        return recorder.graph(Trace(recorder).run(term.source.func, [term.shape])[0])
    return None


def require_a_vortex(terms: Terms, basis: Basis, shape: tuple[int, ...]) -> None:
    """Refuse terms that do not keep the charge of a radial basis."""
    u = 0.3 + 0.1 * np.cos(np.arange(np.prod(shape))).reshape(shape)
    graphs = list(filter(None, map(_traced, terms.functions)))
    operations = {node[0] for graph in graphs for node in graph.structure.nodes}
    is_complex = not operations.isdisjoint(["conjugate", "real", "imag"])
    turn = np.exp(1j * _ANGLE) if is_complex else -1.0
    if not turns_with_u(terms, u, turn):
        raise ValueError(
            f"on {basis!r} u has the factor exp(i charge theta), but N does not keep that factor, "
            "so no such wave exists. Write N with a modulus, as in abs(u) * u, if that is meant"
        )
    if not all(turns_with_u(f, u, turn) for graph in graphs for f in _operands(graph)):
        raise ValueError(
            f"a multiplier of {basis!r} suits only a field with u's charge, but in N it acts on "
            "another, such as abs(u)**2. Type the equation, as in op(1/(1 + k^2), |u|^2)*u"
        )
