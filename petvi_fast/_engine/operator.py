"""What the methods need to know of L: its range, its split into P + B, and its resonances."""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from .._basis import Basis, Symbol, describe_mode
from .._expression import Entries, Statement
from .._support.arrays import Array


def require_regular(basis: Basis, symbol: Symbol) -> None:
    """Refuse a symbol that vanishes."""
    if symbol.survey.smallest == 0:
        zeros = np.argwhere(symbol.values == 0)
        if len(zeros):
            _refuse_singular(basis, tuple(zeros[0]), symbol.changes_sign())


def _refuse_singular(basis: Basis, index: tuple[int, ...], changes_sign: bool) -> NoReturn:
    also = (
        ", where it changes sign and the wave resonates with linear waves" if changes_sign else ""
    )
    raise ValueError(
        f"L is singular: the symbol is zero at {describe_mode(basis.k, index)}{also}. "
        "Add the wave's speed or frequency to it, or let solve_at_power find that shift. If "
        "every term is a derivative, integrate the equation first"
    )


def _matrices(entries: Entries, size: int, lift: float) -> Array:
    """The lifted symbol, as a matrix at each wavenumber."""
    dtype = np.result_type(*(symbol.values for symbol in entries.values()))
    matrices = np.zeros((*entries[0, 0].shape, size, size), dtype)
    for (i, j), symbol in entries.items():
        matrices[..., i, j] = symbol.full() + lift * (i == j)
    return matrices


def _inverted(basis: Basis, entries: Entries, size: int, lift: float) -> Entries:
    if len(entries) == size:
        lifted = [symbol.shifted(lift) if lift else symbol for symbol in entries.values()]
        for symbol in lifted:
            require_regular(basis, symbol)
        return {(i, i): symbol.changed(np.reciprocal) for i, symbol in enumerate(lifted)}
    matrices = _matrices(entries, size, lift)
    held = np.asarray(np.isinf(matrices).any(-1))
    crossing = held[..., :, None] | held[..., None, :]
    matrices = np.where(crossing, np.eye(size), matrices)
    singular = abs(np.linalg.det(matrices)) <= 1e-14 * abs(matrices).max(-1).prod(-1)
    if singular.any():
        _refuse_singular(basis, tuple(np.argwhere(singular)[0]), False)
    inverse = np.where(crossing, 0, np.linalg.inv(matrices))
    return {
        (i, j): Symbol(inverse[..., i, j].copy())
        for i, j in np.ndindex(size, size)
        if i == j or inverse[..., i, j].any()
    }


def _real_range(symbol: Symbol) -> tuple[float, float]:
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
        The range and the mean of the potential's real part.
    step : float
        How much the symbol changes from k = 0 to the longest waves in the box.
    bounded_below : bool
        Whether the symbol is positive or rises with k, unlike that of an equation negated whole.
    """

    def __init__(self, statement: Statement) -> None:
        # Not the statement itself, which holds this: large arrays should not wait in a cycle.
        self.basis = basis = statement.basis
        self.symbols, self.potential = statement.symbols, statement.potential
        self.diagonal = statement.diagonal
        self.least, self.most = _real_range(self.diagonal[0])
        for low, high in map(_real_range, self.diagonal[1:]):
            self.least, self.most = min(self.least, low), max(self.most, high)
        self.deepest, self.highest = (math.inf, -math.inf) if statement.potentials else (0.0, 0.0)
        self.mean, self.step = 0.0, 0.0
        for field in statement.potentials:
            survey = field.survey
            self.deepest, self.highest = (
                min(self.deepest, survey.least),
                max(self.highest, survey.most),
            )
            self.mean += survey.total / (basis.size * statement.components)
        values = self.diagonal[0].values
        for stride in values.strides:
            change = abs(values.item(stride // values.itemsize) - values.item(0))
            self.step = change if self.step < change < math.inf else self.step
        shortest = values.item(*[n // 2 for n in basis.shape]).real
        middle = (self.least + self.most) / 2 if self.least < self.most else 0.0
        self.bounded_below = self.least >= 0 or shortest > middle
        self.inverses: dict[float, Entries] = {}

    def split(self, softened: bool) -> dict[str, float]:
        """The numbers of the split. `level` is the least size of P, and `edge` that of the symbol.

        Plain solves with P do best near the geometric mean of L's range over x. Where steps are
        `softened`, the level is L's mean over the box, unless that is far above the lowest
        states, as in a trap. `step` times the trap's depth gives their spacing.
        """
        if self.potential is None:
            return {"lift": 0.0}
        sign, edge = (1.0, self.least) if self.bounded_below else (-1.0, self.most)
        low, high = edge + self.deepest, edge + self.highest
        middle = math.sqrt(abs(low * high))
        if softened:
            most = max(1.6 * middle, 3 * math.sqrt((high - low) * self.step))
            level = max(min(sign * (edge + self.mean), most), 0.3 * most)
        else:
            level = max(middle, 0.1 * (high - low))
        gain = float(abs(self.potential.imag).max()) if self.potential.dtype.kind == "c" else 0.0
        level = max(level, gain) or 1.0
        lift = sign * level - edge
        noise = 1e-14 * max(abs(self.deepest - lift), abs(self.highest - lift), gain)
        return {"lift": lift, "level": level, "edge": edge, "sign": sign, "noise": noise}

    def damping(self, gain: float) -> dict[str, float]:
        """The split for `Form.damped`, where N(u) is about `gain` times u. L may be singular."""
        sign, edge = (1.0, self.least) if self.bounded_below else (-1.0, self.most)
        is_coupled = len(self.symbols) > len(self.diagonal)
        beside = [abs(s.values.flat[0]) for (i, j), s in self.symbols.items() if i != j]
        bottom = sign * edge - sum(beside) / len(self.diagonal)
        if self.potential is not None:
            level = max(self.split(True)["level"], 0.3 * gain, self.step)
        elif (is_coupled or not all(s.separable for s in self.diagonal)) and not self.resonates(0):
            level = bottom  # L itself serves, even if it is not definite
        else:
            level = max(abs(bottom), gain * (0.3 if bottom > 0 else 1), self.step)
        found = {"lift": sign * (level - bottom), "level": abs(level), "edge": edge, "sign": sign}
        return found | {"noise": 1e-14 * max(abs(self.deepest), abs(self.highest))}

    def inverse(self, lift: float) -> Entries:
        """1 / (symbol + lift), or nothing if it is real and diagonal: the kernel finds that."""
        size = len(self.diagonal)
        if len(self.symbols) == size and False not in [s.separable for s in self.diagonal]:
            for symbol in () if lift or self.potential is not None else self.diagonal:
                require_regular(self.basis, symbol)
            return {}
        if lift not in self.inverses:
            self.inverses[lift] = _inverted(self.basis, self.symbols, size, lift)
        return self.inverses[lift]

    def resonates(self, shift: float) -> bool:
        """Whether L + shift has linear waves, far from any potential, that a wave would feed."""
        size = len(self.diagonal)
        if len(self.symbols) == size and self.least + self.deepest + shift > 0:
            return False
        if self.potential is not None:
            far, slack = self.potential.flat[0], 1e-4 * (self.highest - self.deepest)
            if np.iscomplexobj(far) or any(
                abs(rim - far).max() > slack for rim in self.basis.rims(self.potential)
            ):
                return False  # a trap or a lattice
            shift += float(far)
        if len(self.symbols) == size:
            ranges = [_real_range(s) for s in self.diagonal if s.values.dtype.kind == "f"]
            return any(low < -shift < high for low, high in ranges)
        with np.errstate(all="ignore"):
            determinant = np.linalg.det(_matrices(self.symbols, size, shift))
            real = abs(determinant.imag) <= 1e-12 * abs(determinant)
        values = determinant.real[real & np.isfinite(determinant)]
        return bool(values.size > determinant.size / 2 and values.min() < 0 < values.max())
