"""Krogstad's fourth-order exponential integrator, as a program of the kernel.

The modes v of u obey ``v_t = J S v - J F(v)``. S is the diagonal of L's symbol, and the force F is
the rest of ``-R``: N, less the potential and the couplings of a system. A step of length h is exact
for S. With ``z = h J S``, ``φ₀ = exp`` and ``φₙ₊₁(z) = (φₙ(z) - 1/n!) / z``, it is

    half  = φ₀(z/2) v + φ₁(z/2)/2 f₁          f₁ = f(v), where f = -h J F
    whole = φ₀(z) v + φ₁(z) f₁                d₂ = f(half) - f₁
                                              d₃ = f(half + φ₂(z/2) d₂) - f₁
                                              d₄ = f(whole + 2 φ₂(z) d₃) - f₁
    new v = whole + (2 φ₂ - 4 φ₃)(z) (d₂ + d₃) + (4 φ₃ - φ₂)(z) d₄

At z = 0 this is the classical method of Runge and Kutta. Under "wave" the state has two blocks, u
and its velocity, and each weight is a 2 by 2 matrix of symbols.
"""

import itertools
import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from .._basis import Symbol, half_of_the_modes
from .._engine import Equation, Form, ProgramWorkspace, Reflection, Scheme, Vector
from .._expression import Entries
from .._model import Motion
from .._support.arrays import Array
from ._frame import Frame

#: The workspace's names for the modes of each block, and for its values on the points.
_MODES = ("state", "image")
_VALUES = ("u", "velocity")
#: Each length of step has a workspace. So many are kept: h and 2h to estimate the error, and one on
#: either side for when the step changes.
_MOST_WORKSPACES = 4
#: The Taylor series of φ₃. For |z| < 1/2 these terms give it to rounding error.
_PHI_3_SERIES = [1 / math.factorial(n) for n in range(3, 17)]
#: Under "wave" a difference is divided by z, so |z| is raised to this. The error is then about z²
#: from the raising, and 1e-16 / z from the rounding.
_LEAST_Z = 1e-5


def _scheme(form: Form, blocks: int, is_coupled: bool) -> None:
    """Describe the step. Its tables are the coupling, if any, and then those of `_weights`."""
    names = list(zip(_MODES[:blocks], _VALUES[:blocks], strict=True))
    form.phase("load")
    form.write(**{modes: form.modes(form.read(values)) for modes, values in names})
    form.phase("finish")
    form.write(**{values: form.points(form.read(modes)) for modes, values in names})

    form.phase("step")
    tables = itertools.count(1 if is_coupled else 0)
    state = [form.read(modes) for modes, _ in names]

    def force(v: list[Vector]) -> Vector:
        u = form.points(v[0])
        rest = form.modes(form.nonlinear(u) - form.potential(u))
        return rest - form.multiplied(0, v[0]) if is_coupled else rest

    def propagated() -> list[Vector]:
        """Multiply the state by the next weight, which is an exponential."""
        return [
            reduce(Vector.__add__, [form.multiplied(next(tables), block) for block in state])
            for _ in state
        ]

    def pushed(v: list[Vector], f: Vector) -> list[Vector]:
        """Add a force to v, multiplied by the next weight."""
        return [block + form.multiplied(next(tables), f) for block in v]

    f1 = force(state)
    half = pushed(propagated(), f1)
    whole = pushed(propagated(), f1)
    d2 = force(half) - f1
    d3 = force(pushed(half, d2)) - f1
    d4 = force(pushed(whole, d3)) - f1
    new = pushed(pushed(whole, d2 + d3), d4)
    form.write(**dict(zip(_MODES[:blocks], new, strict=True)))


def _phis(z: Array) -> list[Array]:
    """Return φ₀(z) to φ₃(z)."""
    # The recurrence cancels near z = 0. There φ₃ comes from its series, and it is run backwards.
    is_small = abs(z) < 0.5
    small, large = z[is_small], np.where(is_small, 1.0, z)
    phis = [np.exp(z)]
    for n in range(3):
        phis.append((phis[n] - 1 / math.factorial(n)) / large)
    phi = np.polynomial.polynomial.polyval(small, _PHI_3_SERIES)
    for n in (3, 2, 1):
        phis[n][is_small] = phi
        phi = 1 / math.factorial(n - 1) + small * phi
    return phis


class _Weight(NamedTuple):
    """One function of z in the step. It multiplies either the state or a force."""

    values: Array
    is_of_state: bool = False


def _weights(z: Array) -> list[_Weight]:
    """Return Krogstad's weights, in the order in which `_scheme` uses them."""
    half, whole = _phis(z / 2), _phis(z)
    return [
        _Weight(half[0], is_of_state=True),
        _Weight(half[1] / 2),
        _Weight(whole[0], is_of_state=True),
        _Weight(whole[1]),
        _Weight(half[2]),
        _Weight(2 * whole[2]),
        _Weight(2 * whole[2] - 4 * whole[3]),
        _Weight(4 * whole[3] - whole[2]),
    ]


def _first_order_symbols(S: Array, J: Array, G: Array, h: float) -> Iterator[Array]:
    """Yield one component's weights, in a frame whose generator has the symbol G."""
    for weight in _weights(h * (J * S - G)):
        yield weight.values if weight.is_of_state else -h * J * weight.values


def _second_order_symbols(S: Array, h: float) -> Iterator[Array]:
    """Yield the entries of one component's weights under "wave", row by row.

    The state ``(u, u_t)`` has the matrix ``A = [[0, 1], [-S, 0]]``, and the force acts on u_t.
    Since ``(hA)² = z²`` for ``z = h sqrt(-S)``, any function of hA is ``a + b A``, where a and b
    come from its even and odd parts at z.
    """
    z = h * np.sqrt(-S + 0j)
    z[abs(z) < _LEAST_Z] = _LEAST_Z
    for plus, minus in zip(_weights(z), _weights(-z), strict=True):
        a = (plus.values + minus.values) / 2
        b = h * (plus.values - minus.values) / (2 * z)
        entries = (a, b, -S * b, a) if plus.is_of_state else (h * b, h * a)
        for entry in entries:
            yield entry if S.dtype.kind == "c" else entry.real


class Integrator:
    """Takes steps of any length. Use it in a `with` block, which frees its workspaces.

    A state is a flat vector of modes in the frame, which only this class can read.
    """

    def __init__(
        self, equation: Equation, motion: Motion, reflection: Reflection | None, frame: Frame
    ) -> None:
        self._equation, self._motion = equation, motion
        self._reflection, self._frame = reflection, frame
        statement = equation.statement
        self._blocks = 2 if motion.is_second_order else 1
        self._coupling = {(i, j): s for (i, j), s in statement.symbols.items() if i != j}
        self._J = motion.symbols(statement)
        self._workspaces: dict[float, ProgramWorkspace] = {}  # from the least recently used
        self._work: ProgramWorkspace

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        while self._workspaces:
            self._workspaces.popitem()[1].close()

    def load(self, fields: list[Array], h: float) -> Array:
        """Return the state of u, and of any velocity, at t = 0. A step of h should come next."""
        self._use(h)
        for name, values in zip(_VALUES[: self._blocks], fields, strict=True):
            self._work.put(name, values)
        self._work.run("load")
        return self._get_state()

    def advanced(self, state: Array, h: float, steps: int) -> Array:
        """Return the state after so many steps of length h."""
        self._use(h)
        self._set_state(state)
        self._work.repeat("step", steps)
        return self._get_state()

    def tail(self) -> float:
        """Return the `Solution.spectral_tail` of the state that was last returned."""
        return max(self._work.tails())

    def fields(self, state: Array, t: float) -> list[Array]:
        """Return u, and any velocity, for the state at the time t."""
        self._set_state(state)
        self._work.run("finish")
        in_frame = [self._work.get(name) for name in _VALUES[: self._blocks]]
        return [self._frame.in_rest_frame(w, t) for w in in_frame]

    def _get_state(self) -> Array:
        return np.concatenate(self._work.modes()[: self._blocks])

    def _set_state(self, state: Array) -> None:
        for view, block in zip(self._work.modes(), state.reshape(self._blocks, -1), strict=False):
            view[:] = block

    def _use(self, h: float) -> None:
        """Switch to the workspace for steps of length h, and make it if need be."""
        work = self._workspaces.pop(h, None)
        if work is None:
            if len(self._workspaces) == _MOST_WORKSPACES:
                self._workspaces.pop(next(iter(self._workspaces))).close()
            scheme = Scheme(_scheme, (self._blocks, bool(self._coupling)))
            work = self._equation.open(scheme, self._reflection, tables=self._tables(h))
        self._work = self._workspaces[h] = work

    def _tables(self, h: float) -> list[Entries]:
        """Return the matrices of symbols that `_scheme` multiplies by."""
        by_component = [self._symbols(i, h) for i in range(len(self._J))]
        weights = [
            {(i, i): symbol for i, symbol in enumerate(diagonal)}
            for diagonal in zip(*by_component, strict=True)
        ]
        return [self._coupling, *weights] if self._coupling else weights

    def _symbols(self, component: int, h: float) -> list[Symbol]:
        """Return one component's weights. Where they are even in k, only half are computed."""
        S, J = self._equation.statement.finite[component, component], self._J[component]
        even = 0 if self._frame.is_moving else S.even & J.even
        half, whole = half_of_the_modes(S.shape, even)
        if self._motion.is_second_order:
            weights = _second_order_symbols(S.full()[half], h)
        else:
            weights = _first_order_symbols(S.full()[half], J.full()[half], self._frame.rate, h)
        keeps_real = not self._equation.is_complex
        return [Symbol.of_a_step(values[whole], keeps_real) for values in weights]
