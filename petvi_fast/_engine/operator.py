"""What the methods need to know of L on a grid: its range, its preconditioner, its resonances.

L is split as P + B. The preconditioner P is the symbol plus a constant, the *lift*, and is inverted
directly. B is the potential less that lift. P's least size is its *level*.
"""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from .._basis import Basis, Symbol, describe_mode, hidden_zero
from .._expression import Entries, Statement
from .._support.arrays import Array, part

#: A matrix of symbols is singular if its determinant is below this share of its rows' sizes.
_SINGULAR = 1e-14
#: The rounding error of a product with the potential, over the size of that.
_NOISE = 1e-14
#: A potential is level at the rim if it varies there by less than this share of its range.
_LEVEL_RIM = 1e-4
#: A determinant is real if its imaginary part is below this share of it.
_REAL = 1e-12
#: Near a wave, the level of M is at least this share of N(u) over u. Lower, M would magnify the
#: modes near a zero of L, although N keeps the Jacobian regular there.
GAIN_SHARE = 0.3

# The next four only change the number of steps. They were fitted to wells, lattices and traps.
#: A softened level is at most this many times the geometric mean of L's range over x ...
_OVER_THE_MEAN = 1.6
#: ... or this many times the spacing of a trap's lowest states, whichever is more.
_OVER_THE_SPACING = 3.0
#: It is at least this share of that bound.
_LEAST_SOFTENED = 0.3
#: The level for exact solves is at least this share of the potential's range.
_LEAST_EXACT = 0.1


def require_regular(basis: Basis, symbol: Symbol) -> None:
    """Refuse a symbol that vanishes."""
    if symbol.survey.smallest == 0:
        zeros = np.argwhere(symbol.values == 0)
        if len(zeros):
            _refuse_singular(describe_mode(basis.k, tuple(zeros[0])), symbol.changes_sign())
    elif basis.is_dense and (k := hidden_zero(symbol)):
        where = describe_mode(tuple(np.array(k)[:, None]), (0,) * len(k))
        _refuse_singular(f"or near {where}", False)


def _refuse_singular(where: str, changes_sign: bool) -> NoReturn:
    if changes_sign:
        raise ValueError(
            f"L is singular: the symbol is zero at {where}, where it changes sign, so a wave that "
            "decays resonates with linear waves. Choose a speed or frequency outside their range"
        )
    raise ValueError(
        f"L is singular: the symbol is zero at {where}. If it has no speed or frequency, add one, "
        "or let solve_at_power find that shift. If it has, that lies on the edge of the linear "
        "waves' range. If every term is a derivative, integrate the equation first"
    )


def _matrices(entries: Entries, size: int, lift: float) -> Array:
    """The lifted symbol, as a matrix at each wavenumber."""
    dtype = np.result_type(*(symbol.values for symbol in entries.values()))
    matrices = np.zeros((*entries[0, 0].shape, size, size), dtype)
    for (i, j), symbol in entries.items():
        matrices[..., i, j] = symbol.full() + (lift if i == j else 0.0)
    return matrices


def _inverted(basis: Basis, entries: Entries, size: int, lift: float) -> Entries:
    """The inverse of the lifted symbol. It is zero on the modes that an infinite one holds."""
    if len(entries) == size:
        lifted = [symbol.shifted(lift) if lift else symbol for symbol in entries.values()]
        for symbol in lifted:
            require_regular(basis, symbol)
        return {(i, i): symbol.changed(np.reciprocal) for i, symbol in enumerate(lifted)}
    matrices = _matrices(entries, size, lift)
    # A held component's row and column become the identity's, and are zero in the inverse.
    held = np.asarray(np.isinf(matrices).any(-1))
    crossing = held[..., :, None] | held[..., None, :]
    matrices = np.where(crossing, np.eye(size), matrices)
    singular = abs(np.linalg.det(matrices)) <= _SINGULAR * abs(matrices).max(-1).prod(-1)
    if singular.any():
        _refuse_singular(describe_mode(basis.k, tuple(np.argwhere(singular)[0])), False)
    inverse = np.where(crossing, 0, np.linalg.inv(matrices))
    return {
        (i, j): Symbol(inverse[..., i, j].copy(), basis)
        for i, j in np.ndindex(size, size)
        if i == j or inverse[..., i, j].any()
    }


def _real_range(symbol: Symbol) -> tuple[float, float]:
    """The least and the greatest real part of a symbol's finite values."""
    if not symbol.holds_modes:
        return symbol.survey.least, symbol.survey.most
    finite = symbol.values.real[np.isfinite(symbol.values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


class Operator:
    """L on a grid.

    Attributes
    ----------
    least, most : float
        The range of the finite real parts on the symbol's diagonal.
    deepest, highest, mean : float
        The range of the potential's real part, and its plain mean over the points.
    step : float
        How much the symbol changes from the grid's first mode to its second.
    bounded_below : bool
        Whether the symbol is positive or rises with k, unlike that of an equation negated whole.
    """

    def __init__(self, statement: Statement) -> None:
        # It does not keep the statement, which keeps it: large arrays should not wait in a cycle.
        self.basis = basis = statement.basis
        self.symbols, self.potential = statement.symbols, statement.potential
        self.diagonal = statement.diagonal
        self.inverses: dict[float, Entries] = {}

        self.least, self.most = _real_range(self.diagonal[0])
        for low, high in map(_real_range, self.diagonal[1:]):
            self.least, self.most = min(self.least, low), max(self.most, high)

        self.deepest, self.highest = (math.inf, -math.inf) if statement.potentials else (0.0, 0.0)
        self.mean = 0.0
        for field in statement.potentials:
            self.deepest = min(self.deepest, field.survey.least)
            self.highest = max(self.highest, field.survey.most)
            self.mean += field.survey.total / (basis.size * statement.components)

        values, self.step = self.diagonal[0].values, 0.0
        for stride in values.strides:  # which leads to the first mode along each axis
            change = abs(values.item(stride // values.itemsize) - values.item(0))
            if self.step < change < math.inf:
                self.step = change
        on_shortest_waves = values.item(*[basis.mirror.kept(n) - 1 for n in basis.shape]).real
        middle = (self.least + self.most) / 2 if self.least < self.most else 0.0
        self.bounded_below = self.least >= 0 or on_shortest_waves > middle

    def _sign_and_edge(self) -> tuple[float, float]:
        """The sign of L on short waves, and the end of the symbol's range that is far from them."""
        return (1.0, self.least) if self.bounded_below else (-1.0, self.most)

    @property
    def _noisiest(self) -> float:
        """The height of the potential that sets its rounding error.

        On an unbounded grid a trap is near its highest at too few points for those to count.
        """
        return self.mean if self.basis.is_unbounded else self.highest

    def _highest_within_the_scale(self) -> float:
        """The potential's greatest real part on the inner half of an unbounded grid's points.

        A trap is enormous on the outermost ones, where the wave never comes.
        """
        assert self.potential is not None
        inner = [slice(n // 4, n - n // 4) for n in self.basis.shape]
        return float(part(self.potential, inner).real.max())

    def _zero_point_energy(self) -> float:
        """About how far the lowest state lies above the potential's bottom, on the stiffest axis.

        By the uncertainty principle, the potential rises that much within the distance whose
        inverse is the wavenumber at which the symbol does.
        """
        assert self.potential is not None
        V = self.potential.real
        V = np.broadcast_to(V[0] if V.ndim > self.basis.ndim else V, self.basis.shape)
        bottom, energies = np.unravel_index(V.argmin(), V.shape), []
        for index, axis in enumerate(self.basis.axes):
            line = np.moveaxis(V, index, -1)[bottom[:index] + bottom[index + 1 :]]
            order, symbol = line.argsort(), self.diagonal[0].along(index).real
            distances = axis.weights[order].cumsum() / 2
            kinetic = np.interp(1 / distances, axis.wavenumbers[: symbol.size], symbol - symbol[0])
            energies.append(np.maximum(line[order] - line.min(), abs(kinetic)).min())
        return float(max(energies))

    def split(self, softened: bool) -> dict[str, float]:
        """The numbers of the split, for a `Form`.

        Exact solves with L do best with a level near the geometric mean of L's range over x. Where
        steps are `softened`, the level is L's mean over the box, unless that is far above the
        lowest states, as in a trap. Their spacing is about the root of `step` times its depth.
        """
        if self.potential is None:
            return {"lift": 0.0}
        sign, edge = self._sign_and_edge()
        low, high = edge + self.deepest, edge + self.highest
        middle = math.sqrt(abs(low * high))
        if softened:
            spacing = math.sqrt((high - low) * self.step)
            if self.basis.is_unbounded:  # whose outermost points would set both
                middle = math.sqrt(abs(low * (edge + self._highest_within_the_scale())))
                spacing = min(spacing, math.pi * self._zero_point_energy())
            most = max(_OVER_THE_MEAN * middle, _OVER_THE_SPACING * spacing)
            level = max(min(sign * (edge + self.mean), most), _LEAST_SOFTENED * most)
        else:
            level = max(middle, _LEAST_EXACT * (high - low))
        gain = float(abs(self.potential.imag).max()) if self.potential.dtype.kind == "c" else 0.0
        level = max(level, gain) or 1.0
        lift = sign * level - edge
        noise = _NOISE * max(abs(self.deepest - lift), abs(self._noisiest - lift), gain)
        return {"lift": lift, "level": level, "edge": edge, "sign": sign, "noise": noise}

    def damping(self, gain: float) -> dict[str, float]:
        """The split for `Form.damped`, where N(u) is about `gain` times u. L may be singular."""
        sign, edge = self._sign_and_edge()
        is_coupled = len(self.symbols) > len(self.diagonal)
        is_plain = not is_coupled and all(symbol.separable for symbol in self.diagonal)
        # Gershgorin's bound on the lowest eigenvalue, with the couplings of the longest waves.
        couplings = [abs(s.values.flat[0]) for (i, j), s in self.symbols.items() if i != j]
        bottom = sign * edge - sum(couplings) / len(self.diagonal)
        if self.potential is not None:
            level = max(self.split(True)["level"], GAIN_SHARE * gain, self.step)
        elif not is_plain and not self.resonates(0):
            level = bottom  # L itself serves, even if it is not definite
        else:
            level = max(abs(bottom), GAIN_SHARE * gain if bottom > 0 else gain, self.step)
        noise = _NOISE * max(abs(self.deepest), abs(self._noisiest))
        lift = sign * (level - bottom)
        return {"lift": lift, "level": abs(level), "edge": edge, "sign": sign, "noise": noise}

    def inverse(self, lift: float) -> Entries:
        """1 / (symbol + lift), or nothing if it is real and diagonal: the kernel finds that."""
        size = len(self.diagonal)
        if len(self.symbols) == size and False not in [s.separable for s in self.diagonal]:
            if not lift and self.potential is None:
                for symbol in self.diagonal:
                    require_regular(self.basis, symbol)
            return {}
        if lift not in self.inverses:
            self.inverses[lift] = _inverted(self.basis, self.symbols, size, lift)
        return self.inverses[lift]

    def _far_potential(self) -> float | None:
        """The potential's real level far from the wave. A trap or a lattice has none."""
        if self.potential is None:
            return 0.0
        rims = list(self.basis.rims(self.potential))
        far, slack = rims[0].flat[-1], _LEVEL_RIM * (self.highest - self.deepest)
        if np.iscomplexobj(far):
            return None
        is_level = all(abs(rim - far).max() <= slack for rim in rims)
        return float(far) if is_level else None

    def resonates(self, shift: float) -> bool:
        """Whether L + shift has linear waves, far from any potential, that a wave would feed."""
        size = len(self.diagonal)
        is_diagonal = len(self.symbols) == size
        if is_diagonal and self.least + self.deepest + shift > 0:
            return False
        if (far := self._far_potential()) is None:
            return False
        if is_diagonal:
            ranges = [_real_range(s) for s in self.diagonal if s.values.dtype.kind == "f"]
            return any(low < -(shift + far) < high for low, high in ranges)
        # Coupled fields have a linear wave where their determinant is real and changes sign.
        with np.errstate(all="ignore"):
            determinant = np.linalg.det(_matrices(self.symbols, size, shift + far))
            is_real = abs(determinant.imag) <= _REAL * abs(determinant)
        values = determinant.real[is_real & np.isfinite(determinant)]
        return bool(values.size > determinant.size / 2 and values.min() < 0 < values.max())
