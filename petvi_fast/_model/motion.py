"""How the fields of an equation move in time, in the frame in which its wave is at rest."""

from dataclasses import dataclass

import numpy as np

from .._basis import Basis, Function, Symbol
from .._expression import Entries, Statement, system_entries
from .._support.arrays import Array


def shifted_in_k(function: Function, shift: float) -> Function:
    """Return a function of the wavenumbers, with `shift` added to the first of them."""
    return lambda kx, *rest: function(kx + shift, *rest)


def _matrix(given: complex | Function, basis: Basis, components: int, shift: float) -> Entries:
    source = shifted_in_k(given, shift) if callable(given) else given
    if components > 1:
        entries = system_entries(source, basis, components)
    else:
        entries = {(0, 0): Symbol.of(source, basis, "flow")}
    if any(symbol.holds_modes for symbol in entries.values()):
        raise ValueError(
            "the flow's J(k) must be finite, and is not. In a PDE such as u_xt = sin(u), the "
            "operator on the time derivative vanishes on some modes, which have no motion of "
            "their own and are not held at zero either"
        )
    return entries


@dataclass(frozen=True)
class Motion:
    """A PDE that is solved for its highest time derivatives. With ``R(u) = Lu - N(u)`` it is

        (d/dt)^order u = J R(u) + G u_t,

    where J and G are matrices of symbols. Every flow has this form, whether it was typed or named.

    Attributes
    ----------
    name : str
        The flow's name, "J(k)" for a function of the user's, or "pde" for a typed one.
    pde : str
        The equation in time, as text to show.
    J : complex or function of k
        A function gives one symbol, a list or a nested list, as a system's L does.
    orders : int, or one for each component
        The order of each one's highest time derivative, which is 1 or 2.
    G : function of k, or None
        Damping, and the Coriolis term of a frame that moves or turns. It acts only on the
        velocities of the components of order 2.
    repeats_every : float
        The frequency at which a moving chain's sites pass its wave, or 0. The sites cannot tell
        ``exp(2πix)`` from 1, so the spectrum repeats at that distance along the imaginary axis.
    """

    name: str
    pde: str
    J: complex | Function
    orders: int | tuple[int, ...] = 1
    G: Function | None = None
    repeats_every: float = 0.0

    @property
    def is_typed(self) -> bool:
        """Whether the user wrote the PDE, so that N must be taken just as it stands."""
        return self.name == "pde"

    @property
    def is_second_order(self) -> bool:
        """Whether any component has a velocity of its own."""
        return 2 in (self.orders if isinstance(self.orders, tuple) else [self.orders])

    def with_velocities(self, components: int) -> list[int]:
        """Return the components of order 2."""
        orders = self.orders if isinstance(self.orders, tuple) else [self.orders] * components
        return [i for i, order in enumerate(orders) if order == 2]

    def j_entries(self, statement: Statement, shift: float = 0.0) -> Entries:
        """Return J at the grid's wavenumbers plus `shift` along x. Its diagonal is always there."""
        entries = _matrix(self.J, statement.basis, statement.components, shift)
        if self.is_typed and callable(self.J) and not shift:  # a mode at a zero of J cannot move
            return {place: symbol.with_exact_zeros() for place, symbol in entries.items()}
        return entries

    def g_entries(self, statement: Statement, shift: float = 0.0) -> Entries:
        """Return G likewise, or no entries if there is none."""
        return _matrix(self.G, statement.basis, statement.components, shift) if self.G else {}

    def keeps_real(self, statement: Statement) -> bool:
        """Whether J and G take real fields to real fields."""
        if not (callable(self.J) or self.G):
            return not self.J.imag
        symbols = [*self.j_entries(statement).values(), *self.g_entries(statement).values()]
        return all(symbol.keeps_real for symbol in symbols)

    def unpaired_modes(self, statement: Statement) -> Array:
        """Return where a moving frame has lost its Coriolis term, but not its centrifugal one.

        The highest mode of an axis is its own mirror image, so a first derivative vanishes there
        and a second does not. In a frame faster than the linear waves that mode would grow, so it
        must be kept from moving.
        """
        is_unpaired = np.array(False)
        for symbol in self.g_entries(statement).values():
            for axis, k in enumerate(statement.basis.k):
                if not symbol.even >> axis & 1:
                    is_unpaired = is_unpaired | (k < -k.max())
        return is_unpaired
