"""Krogstad's fourth-order exponential integrator, as a program of the kernel.

The flow is split as ``v_t = J S v - J F(v)``. S is the diagonal of L's symbol, and is integrated
exactly. -F is the rest of R. Under "wave" the state has two blocks, u and its velocity.
"""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from .._basis import Symbol
from .._engine import Equation, Form, ProgramWorkspace, Reflection, Scheme, Vector
from .._expression import Entries
from .._support.arrays import Array
from ._flows import Motion
from ._frame import Frame

_BLOCKS, _VALUES = ("state", "image"), ("u", "velocity")
_KEPT = 4  # workspaces, each for one length of step


def _scheme(form: Form, blocks: int, is_coupled: bool) -> None:
    """The tables are those of `_coefficients`, in its order, after any coupling."""
    names, rows = _BLOCKS[:blocks], range(blocks)
    form.phase("load")
    form.write(
        **{name: form.modes(form.read(own)) for name, own in zip(names, _VALUES, strict=False)}
    )
    form.phase("finish")
    form.write(
        **{own: form.points(form.read(name)) for name, own in zip(names, _VALUES, strict=False)}
    )

    form.phase("step")
    tables = iter(range(is_coupled, 1000))
    state = [form.read(name) for name in names]

    def force(v: list[Vector]) -> Vector:
        u = form.points(v[0])
        rest = form.modes(form.nonlinear(u) - form.potential(u))
        return rest - form.multiplied(0, v[0]) if is_coupled else rest

    def carried() -> list[Vector]:
        return [
            reduce(Vector.__add__, [form.multiplied(next(tables), v) for v in state]) for _ in rows
        ]

    def pushed(v: list[Vector], *forces: Vector) -> list[Vector]:
        for f in forces:
            v = [part + form.multiplied(next(tables), f) for part in v]
        return v

    first = force(state)
    half, whole = pushed(carried(), first), pushed(carried(), first)
    second = force(half) - first
    third = force(pushed(half, second)) - first
    fourth = force(pushed(whole, third)) - first
    form.write(**dict(zip(names, pushed(whole, second + third, fourth), strict=True)))


def _phis(z: Array) -> list[Array]:
    """exp(z), and phi_1 to phi_3, where ``phi_n = 1/n! + z phi_(n+1)``."""
    small = abs(z) < 0.5
    near, far = z[small], np.where(small, 1.0, z)
    series = np.polynomial.polynomial.polyval(near, [1 / math.factorial(n) for n in range(3, 17)])
    found = [np.exp(z)]
    for n in range(3):
        found.append((found[-1] - 1 / math.factorial(n)) / far)
    for n in (3, 2, 1):
        found[n][small], series = series, 1 / math.factorial(n - 1) + near * series
    return found


def _weights(z: Array) -> list[Array]:
    """Two exponentials, each with its first force's weight; then the weights of the differences."""
    half, whole = _phis(z / 2), _phis(z)
    last = [2 * whole[2] - 4 * whole[3], 4 * whole[3] - whole[2]]
    return [half[0], half[1] / 2, whole[0], whole[1], half[2], 2 * whole[2], *last]


def _coefficients(S: Array, J: Array, G: Array, h: float, is_second_order: bool) -> Iterator[Array]:
    """One component's symbols, in a frame with the rate G."""
    if not is_second_order:
        for i, weight in enumerate(_weights(h * (J * S - G))):
            yield weight if i in (0, 2) else -h * J * weight
        return
    # A function of h [[0, 1], [-S, 0]] is a + b [[0, 1], [-S, 0]].
    z = h * np.sqrt(-S + 0j)
    z[abs(z) < 1e-5] = 1e-5
    for i, (plus, minus) in enumerate(zip(_weights(z), _weights(-z), strict=True)):
        a, b = (plus + minus) / 2, h * (plus - minus) / (2 * z)
        for entry in (a, b, -S * b, a) if i in (0, 2) else (h * b, h * a):
            yield entry if S.dtype.kind == "c" else entry.real


class Integrator:
    """Steps of any length. A state is a flat vector of modes, which only this class can read."""

    def __init__(
        self, equation: Equation, motion: Motion, reflection: Reflection | None, frame: Frame
    ) -> None:
        self.equation, self.motion, self.reflection, self.frame = (
            equation,
            motion,
            reflection,
            frame,
        )
        statement, self.blocks = equation.statement, 1 + motion.is_second_order
        self.coupling = {(i, j): s for (i, j), s in statement.symbols.items() if i != j}
        self.pairs = [(statement.finite[i, i], J) for i, J in enumerate(motion.symbols(statement))]
        self.known: dict[float, ProgramWorkspace] = {}
        self.work: ProgramWorkspace

    def _tables(self, h: float) -> list[Entries]:
        columns, G = [], self.frame.rate
        for S, J in self.pairs:
            # Along an axis where all is even, half of the wavenumbers tell the rest.
            even = S.even & J.even if not G.ndim else 0
            sides = [(np.arange(n), even >> axis & 1) for axis, n in enumerate(S.shape)]
            half = np.ix_(*[j[: len(j) // 2 + 1] if is_even else j for j, is_even in sides])
            whole = np.ix_(*[np.minimum(j, len(j) - j) if is_even else j for j, is_even in sides])
            values = _coefficients(
                S.full()[half], J.full()[half], G, h, self.motion.is_second_order
            )
            columns.append(
                [Symbol.of_a_step(v[whole], not self.equation.is_complex) for v in values]
            )
        tables = [
            {(i, i): symbol for i, symbol in enumerate(row)} for row in zip(*columns, strict=True)
        ]
        return [self.coupling] * bool(self.coupling) + tables

    def use(self, h: float) -> None:
        work = self.known.pop(h, None)
        if work is None:
            if len(self.known) == _KEPT:
                self.known.pop(next(iter(self.known))).close()
            scheme = Scheme(_scheme, (self.blocks, bool(self.coupling)))
            work = self.equation.open(scheme, self.reflection, tables=self._tables(h))
        self.work = self.known[h] = work

    def _state(self) -> Array:
        return np.concatenate(self.work.modes()[: self.blocks])

    def _set(self, state: Array) -> None:
        for view, part in zip(self.work.modes(), state.reshape(self.blocks, -1), strict=False):
            view[:] = part

    def load(self, fields: list[Array]) -> Array:
        for name, values in zip(_VALUES, fields, strict=False):
            self.work.put(name, values)
        self.work.run("load")
        return self._state()

    def advanced(self, state: Array, h: float, steps: int) -> Array:
        self.use(h)
        self._set(state)
        self.work.repeat("step", steps)
        return self._state()

    def tail(self) -> float:
        """`Solution.spectral_tail` of the state last returned."""
        return max(self.work.tails())

    def fields(self, state: Array, t: float) -> list[Array]:
        self._set(state)
        self.work.run("finish")
        return [self.frame.undone(self.work.get(name), t) for name in _VALUES[: self.blocks]]

    def close(self) -> None:
        while self.known:
            self.known.popitem()[1].close()
