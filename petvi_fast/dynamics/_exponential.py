"""Krogstad's fourth-order exponential integrator, as a program of the kernel.

The modes v of the state obey ``v_t = Λ v + B F(v)``, which `_state_matrix.py` derives from the
motion. A step of length h is exact for Λ. With ``z = h Λ`` and the functions of `_phi.py`, it is

    half  = φ₀(z/2) v + φ₁(z/2)/2 f₁          f₁ = f(v), where f = h B F
    whole = φ₀(z) v + φ₁(z) f₁                d₂ = f(half) - f₁
                                              d₃ = f(half + φ₂(z/2) d₂) - f₁
                                              d₄ = f(whole + 2 φ₂(z) d₃) - f₁
    new v = whole + (2 φ₂ - 4 φ₃)(z) (d₂ + d₃) + (4 φ₃ - φ₂)(z) d₄

At z = 0 this is the classical method of Runge and Kutta. The kernel's fields have u's shape, so
the state is one block, or two if there are velocities. Each weight is a table of symbols for each
pair of blocks, without the entries that are zero.
"""

import itertools
from collections import defaultdict
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from .._basis import Symbol
from .._engine import Equation, Form, ProgramWorkspace, Reflection, Scheme, Vector
from .._expression import Entries
from .._model import Motion
from .._support.arrays import Array
from ._frame import Frame
from ._phi import phis_of_half_and_whole, product
from ._state_matrix import StateMatrix

#: The workspace's names for the modes of each block, and for its values on the points.
_MODES = ("state", "image")
_VALUES = ("u", "velocity")
#: Each length of step has a workspace. So many are kept: h and 2h to estimate the error, and one on
#: either side for when the step changes.
_MOST_WORKSPACES = 4


def _scheme(form: Form, blocks: int) -> None:
    """Describe the step. It takes its tables in the order in which `_tables` lists them."""
    names = list(zip(_MODES[:blocks], _VALUES[:blocks], strict=True))
    form.phase("load")
    form.write(**{modes: form.modes(form.read(values)) for modes, values in names})
    form.phase("finish")
    form.write(**{values: form.points(form.read(modes)) for modes, values in names})

    form.phase("step")
    tables = itertools.count()
    state = [form.read(modes) for modes, _ in names]

    def force(v: list[Vector]) -> Vector:
        u = form.points(v[0])
        return form.modes(form.nonlinear(u) - form.potential(u))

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


class _Weight(NamedTuple):
    """One function of z in the step. It multiplies either the state or a force."""

    values: Array
    is_of_state: bool = False


def _weights(z: Array) -> list[_Weight]:
    """Return Krogstad's weights, in the order in which `_scheme` uses them."""
    half, whole = phis_of_half_and_whole(z)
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


class Integrator:
    """Takes steps of any length. Use it in a `with` block, which frees its workspaces.

    A state is a flat vector of modes in the frame, which only this class can read.
    """

    def __init__(
        self, equation: Equation, motion: Motion, reflection: Reflection | None, frame: Frame
    ) -> None:
        self._equation, self._reflection, self._frame = equation, reflection, frame
        self._blocks = 2 if motion.is_second_order else 1
        self.linear_part = StateMatrix(equation.statement, motion, frame.rate)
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
            scheme = Scheme(_scheme, (self._blocks,))
            work = self._equation.open(scheme, self._reflection, tables=self._tables(h))
        self._work = self._workspaces[h] = work

    def _tables(self, h: float) -> list[Entries]:
        """Return the matrices of symbols that `_scheme` multiplies by."""
        n, blocks = self._equation.statement.components, self._blocks
        keeps_real, basis = not self._equation.is_complex, self._equation.basis
        tables: defaultdict[tuple[int, int, int], Entries] = defaultdict(dict)
        for group in self.linear_part.groups:
            weights = _weights(h * group.matrix)
            for index, (values, is_of_state) in enumerate(weights):
                columns = group.places if is_of_state else group.sources
                matrix = values if is_of_state else product(values, h * group.forcing)
                entries = itertools.chain.from_iterable(matrix)
                places = itertools.product(group.places, columns)
                for (i, j), entry in zip(places, entries, strict=True):
                    if entry.any():
                        symbol = Symbol.of_a_step(entry[self.linear_part.whole], basis, keeps_real)
                        tables[index, i // n, j // n][i % n, j % n] = symbol
        return [
            tables[index, row, column]
            for index, weight in enumerate(weights)
            for row in range(blocks)
            for column in range(blocks if weight.is_of_state else 1)
        ]
