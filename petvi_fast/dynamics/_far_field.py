"""The linear waves far from a solitary wave, whose eigenvalues come from the symbols alone.

On the whole line they are the continuous spectrum. If one of them grows, the wave is unstable
whatever its own modes do.
"""

import math
from typing import NamedTuple

import numpy as np

from .._basis import highest_modes
from .._engine import gain_of, probe_near
from .._expression import Statement
from .._model import Motion
from .._support.arrays import Array
from ._far_states import FastestWave, waves_on_states
from ._linear_flow import LinearFlow
from ._multipliers import Table
from ._weights import Weights

#: N has no linear part if, on this share of a field, its gain falls below the next share.
_FAINT, _NO_SHARE = 1e-12, 1e-6
#: A linear wave's growth is rounding error below this share of its rate, even at a double root.
_NO_GROWTH = 1e-7
#: An eigenvalue is a linear wave's if it is within this share of one. In a long box the solitary
#: wave moves it by about its own width over the box's length.
_SAME_WAVE = 0.01
#: With no box, they reach down to this share of the least sample. A wave moves that by less.
_LONGER = 0.5


class FarField(NamedTuple):
    """The linear waves on the zero state, or on those of a background.

    Attributes
    ----------
    values : array
        The eigenvalues of those that fit the box.
    growth : float
        The fastest growth of any, whether it fits the box or not.
    is_continuous : bool
        Whether there is no box, so that `values` are only a sample.
    fastest : FastestWave or None
        On a background, which wave grows fastest.
    """

    values: Array
    growth: float
    is_continuous: bool
    fastest: FastestWave | None = None

    def has(self, values: Array) -> Array:
        """Return whether each eigenvalue, or its conjugate, is that of a linear wave."""
        if self.is_continuous:
            return np.asarray((values.real <= 0) & (abs(values) > _LONGER * abs(self.values).min()))
        upper = self.values.real + 1j * abs(self.values.imag)
        gaps = [abs(upper - complex(z.real, abs(z.imag))).min() for z in values]
        return np.asarray(gaps < _SAME_WAVE * abs(values))


def far_field(flow: LinearFlow, is_lattice: bool, shift: float) -> FarField | None:
    """Return the linear waves, if L's symbol alone decides them. `shift` is Floquet's κ, or 0."""
    statement, size = flow.equation.statement, len(flow.state)
    basis = statement.basis
    if not basis.is_grid or statement.potential is not None:
        return None
    if not gain_of(statement, _FAINT * probe_near(flow.u)) < _NO_SHARE * flow.gain:
        return None  # N has a linear part, or a forcing
    # An odd symbol has no value on the highest mode, unless that is a lattice's k = π.
    modes = np.nonzero(~highest_modes(basis) | is_lattice)
    values = _eigenvalues(flow.symbol(), size, basis.shape, modes)
    is_rounding = abs(values.real) < _NO_GROWTH * (flow.rate + abs(values))
    growths = np.where(is_rounding, 0.0, values.real).max(1)
    growth = float(growths.max())
    if growth > 0 and all(symbol.source for symbol in statement.symbols.values()):
        fastest = tuple(index[[growths.argmax()]] for index in modes)
        growth = max(growth, _peak_of_growth(flow, fastest, shift))
    return FarField(values.ravel(), growth, basis.is_unbounded)


def far_field_of_states(
    statement: Statement, motion: Motion, flow: LinearFlow, weights: Weights, is_lattice: bool
) -> FarField | None:
    """Return the linear waves on the background of a statement whose rows have no weights."""
    is_complex, real = flow.equation.is_complex, weights.real_components
    found = waves_on_states(statement, motion, is_complex, real, flow.rate, is_lattice)
    if found is None:
        return None
    values, fastest = found
    return FarField(values, fastest.rate, statement.basis.is_unbounded, fastest)


def _eigenvalues(
    symbol: Table, size: int, shape: tuple[int, ...], modes: tuple[Array, ...]
) -> Array:
    """Return a row of eigenvalues for each of these modes. One that is held at zero has zeros."""
    matrices = np.zeros((len(modes[0]), size, size), complex)
    for (i, j), values in symbol.items():
        matrices[:, i, j] = np.broadcast_to(values, shape)[modes]
    matrices[~np.isfinite(matrices).all((1, 2))] = 0.0
    if all(i == j for i, j in symbol):
        return matrices.diagonal(0, 1, 2)
    return np.linalg.eigvals(matrices)


def _peak_of_growth(flow: LinearFlow, mode: tuple[Array, ...], shift: float) -> float:
    """Return the greatest growth between a mode's two neighbours along x, or 0 for no peak."""
    from scipy.optimize import minimize_scalar

    basis = flow.equation.basis
    step = 2 * math.pi / basis.length[0]
    if basis.is_dense:  # its wavenumbers are unevenly spaced
        step = np.partition(abs(basis.k[0].ravel() - basis.k[0].flat[mode[0].item()]), 2)[2]

    def decay(steps: float) -> float:
        symbol = flow.shifted_symbol(shift + steps * step)
        return -float(_eigenvalues(symbol, len(flow.state), basis.shape, mode).real.max())

    try:
        if min(decay(-1), decay(1)) < decay(0):  # it rises beyond the grid's highest wavenumber
            return 0.0
        return -float(minimize_scalar(decay, bounds=(-1, 1), method="bounded").fun)
    except ValueError:  # J is an array, which suits only the grid's own wavenumbers
        return 0.0
