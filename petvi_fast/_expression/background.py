"""The state that a wave tends to far away: one constant, or on a line one at each end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps

import numpy as np

from .._basis import Basis, corners_of, slope_of_step_on, step_at, step_on, step_to_tanh
from .._support.arrays import Array, frozen
from .._support.lazy import lazy

OnABasis = Callable[["Background", Basis], Array]


def _kept(method: OnABasis) -> OnABasis:
    """Keep a field for the last basis that it was asked on, since each solve needs it."""

    @wraps(method)
    def kept(background: Background, basis: Basis) -> Array:
        last = background.__dict__.get(f"_{method.__name__}")
        if last is None or last[0] is not basis:
            last = basis, frozen(method(background, basis))
            background.__dict__[f"_{method.__name__}"] = last
        return last[1]

    return kept


@dataclass(frozen=True, eq=False)
class Background:
    """What is taken from u to leave a field w that decays: a constant, or a step between two.

    Attributes
    ----------
    states : array
        A row for the one state, or for the left and the right one, and a column for each component.
    center, width : float
        Those of the step. They change w, but not the wave.
    turns : array
        For each component, the angle by which a grey soliton's states have been turned apart since
        they were given.
    leak : float
        The strength of a source at the *seam*, where the box's ends meet. A front into an unstable
        state has two tails that must be joined there. The leak is as small as they are.
    given : array or None
        The user's values, before they were polished.
    is_given : bool
        Whether the user gave the states for these very parameters. Otherwise they have followed
        the parameters from elsewhere.
    """

    states: Array
    center: float = 0.0
    width: float = 1.0
    turns: Array = field(default_factory=lambda: np.zeros(1))
    leak: float = 0.0
    given: Array | None = None
    is_given: bool = True

    @property
    def is_kink(self) -> bool:
        return len(self.states) == 2

    @lazy
    def jump(self) -> Array:
        """The right state less the left, which is zero if there is only one."""
        return np.asarray(self.states[-1] - self.states[0])

    @lazy
    def height(self) -> float:
        """The largest jump of any component."""
        return float(abs(self.jump).max())

    def turned(self, turns: Array) -> Background:
        """The background with these `turns`. Each state turns by half of their change."""
        change = turns - self.turns
        if not change.any():
            return self
        states = self.states * np.exp(0.5j * np.outer([-1, 1], change))
        return replace(self, states=states, turns=turns)

    def between(self, levels: Array, basis: Basis) -> Array:
        """The field that goes from the first of some levels to the last, as the states do.

        It is a number if they are the same.
        """
        left, right = levels[0], levels[-1]
        if left == right:
            return np.asarray(left)
        return np.asarray(left + (right - left) * step_on(basis, self.center, self.width))

    def _by_component(self, rows: Array, values: Array) -> Array:
        """The product of a number for each component with a field."""
        return np.asarray(
            values * rows.item() if len(rows) == 1 else np.multiply.outer(rows, values)
        )

    def at(self, *x: Array) -> Array:
        """Its values, with a system's components first. They broadcast against the coordinates."""
        left = self._by_component(self.states[0], np.ones((1,) * np.broadcast(*x).ndim))
        if not self.is_kink:
            return left
        return left + self._by_component(self.jump, step_at(x[0], self.center, self.width))

    @_kept
    def on(self, basis: Basis) -> Array:
        """`at` the points of a basis."""
        left = self._by_component(self.states[0], np.ones((1,) * basis.ndim))
        if not self.is_kink:
            return left
        return left + self._by_component(self.jump, step_on(basis, self.center, self.width))

    @_kept
    def slope(self, basis: Basis) -> Array:
        """The derivative of a kink's step."""
        return self._by_component(self.jump, slope_of_step_on(basis, self.center, self.width))

    @_kept
    def at_its_middle(self, basis: Basis) -> Array:
        """A field that is a kink's jump at the point nearest to the step's centre, and else 0."""
        distances = abs(basis.x[0] - self.center)
        return self._by_component(self.jump, np.arange(basis.size) == distances.argmin())

    def to_a_tanh(self, basis: Basis, stretch: float = 1.0) -> Array:
        """The w that makes a kink's step into a tanh, which is so many times as wide."""
        return self._by_component(self.jump, step_to_tanh(basis, self.center, self.width, stretch))

    def seam(self, basis: Basis) -> Array:
        """A bump along the jump, where the ends of the box meet."""
        distances = basis.length[0] / 2 - abs(basis.x[0] - basis.center[0])
        return self._by_component(self.jump, np.exp(-((distances / self.width) ** 2)))

    @lazy
    def _per_jump(self) -> Array:
        return np.asarray(self.jump.conj() / np.vdot(self.jump, self.jump))

    def share(self, w: Array, basis: Basis) -> Array:
        """How far a kink has gone from the left state to the right, from 0 to 1."""
        along = w * self._per_jump.item() if w.ndim == 1 else self._per_jump @ w
        return np.asarray(along.real + step_on(basis, self.center, self.width))

    def relief(self, w: Array, basis: Basis) -> Array:
        """u less its background, as users measure it: for a kink, less the nearer end's value."""
        return self.with_corners(w, basis, True)[0] if self.is_kink else w

    def with_corners(self, w: Array, basis: Basis, is_lattice: bool) -> tuple[Array, float, float]:
        """A kink's `relief`, its height where the kink is half way, and a correction to its power.

        The relief jumps there, and its square has a corner. A lattice has no such place.
        """
        excess, step = self.share(w, basis) - 1 / 2, step_on(basis, self.center, self.width)
        relief = w + self._by_component(self.jump, step - (excess > 0))
        peak, power, jumps = 0.0, 0.0, self.jump.tolist()
        for corner in [] if is_lattice else corners_of(excess, basis):
            power += 2 * corner.excess * sum([abs(jump) ** 2 for jump in jumps])
            if w.ndim == 1 and w.dtype.kind == "f":  # which is half of its jump from either state
                peak = max(peak, self.height / 2)
                continue
            own, along = corner.value(w), corner.value(step)
            peak = max(peak, *[abs(own + self.jump * (along - end)).max() for end in (0, 1)])
        return relief, float(peak), float(power)

    def __str__(self) -> str:
        """As the argument `background` is written."""
        states = list(map(state_in_words, self.states))
        return f"({', '.join(states)})" if self.is_kink else states[0]


def state_in_words(state: Array, digits: int = 10) -> str:
    """A state as a user would type it: a number, or for a system a list."""
    tiny = 10.0**-digits * abs(state).max()
    shown = [(z.real * (abs(z.real) > tiny), z.imag * (abs(z.imag) > tiny)) for z in state.tolist()]
    values = [complex(real + 0, imag) if imag else real + 0 for real, imag in shown]
    words = [f"{value:.{digits}g}" for value in values]
    return f"[{', '.join(words)}]" if len(words) > 1 else words[0]
