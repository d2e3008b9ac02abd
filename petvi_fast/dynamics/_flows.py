"""The flow ``u_t = J R(u)``, with ``R(u) = Lu - N(u)``, under which a wave is at rest."""

import warnings
from dataclasses import dataclass

import numpy as np

from .._basis import Function, Symbol
from .._expression import Statement, system_entries
from .._model import FLOWS, Flow, Model
from .._support.arrays import Array
from .._support.spelling import unknown

#: ``ik / J(k)`` is 0/0 at k = 0. Its limit is taken by adding this, over the box's length, to k.
_NUDGE = 1e-9


def _x_derivative(*k: Array) -> Array:
    return 1j * k[0]


_J_OF_FLOW: dict[str, complex | Function] = {
    "schrodinger": -1j,
    "kdv": _x_derivative,
    "wave": -1.0,
    "gradient": -1.0,
}


def shifted_in_k(function: Function, shift: float) -> Function:
    """Return a function of the wavenumbers, with `shift` added to the first of them."""
    return lambda kx, *rest: function(kx + shift, *rest)


@dataclass(frozen=True)
class Motion:
    """How a field moves in time: ``u_t = J R(u)``, or ``u_tt = J R(u)`` under "wave".

    Attributes
    ----------
    name : str
        The flow's name, or "J(k)" for a function of the user's.
    J : complex or function of k
    """

    name: str
    J: complex | Function

    @property
    def is_second_order(self) -> bool:
        """Whether ``J R(u)`` is the second derivative in time."""
        return self.name == "wave"

    @property
    def depends_on_k(self) -> bool:
        """Whether J is a symbol, as under KdV's flow, and not just a number."""
        return callable(self.J)

    def symbols(self, statement: Statement, shift: float = 0.0) -> list[Symbol]:
        """Return J for each component, at the grid's wavenumbers plus `shift` along x."""
        basis, components = statement.basis, statement.components
        J = shifted_in_k(self.J, shift) if callable(self.J) else self.J
        if components > 1:
            entries = system_entries(J, basis, components)
        else:
            entries = {(0, 0): Symbol.of(J, basis, "flow")}
        if len(entries) > components or any(symbol.holds_modes for symbol in entries.values()):
            raise ValueError("flow must give one finite J(k), or a list of one for each component")
        return list(entries.values())

    def values(self, statement: Statement, shift: float = 0.0) -> Array:
        """Return J as an array: of no dimensions for a number, or else with components first."""
        if not self.depends_on_k:
            return np.array(self.J)
        return np.array([symbol.full() for symbol in self.symbols(statement, shift)])

    def keeps_real(self, statement: Statement) -> bool:
        """Whether J takes real fields to real fields."""
        if callable(self.J):
            return all(symbol.keeps_real for symbol in self.symbols(statement))
        return not self.J.imag

    def is_x_derivative(self, statement: Statement) -> bool:
        """Whether J has a factor ∂ₓ, so that the flow conserves the integral of u."""
        if not self.depends_on_k:
            return False
        return not np.where(statement.basis.k[0] == 0, self.values(statement), 0).any()

    def momentum_density(self, statement: Statement, u: Array) -> Array:
        """Return the m with ``J m = u_x``, for a J that `is_x_derivative`.

        The momentum ``<m, u>`` generates translation along x. Under KdV's flow m is u itself.
        """
        basis = statement.basis
        nudge = _NUDGE / basis.length[0]
        with np.errstate(all="ignore"):
            symbol = 1j * (basis.k[0] + nudge) / self.values(statement, nudge)
        m = basis.apply(np.nan_to_num(symbol, posinf=0, neginf=0).reshape(u.shape), u)
        return m if u.dtype.kind == "c" else m.real.copy()


def _suits_the_flow(model: Model, flow: Flow | None) -> bool:
    """Whether a flow may act on the split, although it may have been rewritten.

    Under Schrödinger's flow an eliminated field follows the wave at once. Under any other it could
    as well have a motion of its own.
    """
    if model.eliminated:
        return (model.flow if flow is None else flow) == "schrodinger"
    return model.as_typed is None


def as_it_moves(model: Model, flow: Flow | None) -> Model:
    """Return the form of an equation that a flow acts on."""
    return model if _suits_the_flow(model, flow) else model.unrewritten()


def motion_of(model: Model, flow: Flow | None) -> Motion:
    """Check the flow that was given, or else the model's own, and return its motion."""
    flow = model.flow if flow is None else flow
    if flow is None:
        raise ValueError(
            "this equation has no flow, and a steady equation belongs to many. Pass flow= one of "
            f"{', '.join(FLOWS)}, or a function J of k"
        )
    if callable(flow):
        motion = Motion("J(k)", flow)
    elif isinstance(flow, str) and flow in FLOWS:
        motion = Motion(flow, _J_OF_FLOW[flow])
    else:
        raise ValueError(unknown("flow", str(flow), FLOWS) + ", or a function of k")
    if not _suits_the_flow(model, flow):
        done = "a field was eliminated" if model.eliminated else "a shared factor was cancelled"
        raise ValueError(
            f"{done} to find this wave, so the flow {motion.name} would act on another equation "
            "than the one typed. Print the problem to see that equation. Type it in that form, "
            "with the flow that belongs to it"
        )
    model.require_undivided("a flow")
    if motion.depends_on_k and not model.basis.is_grid:
        raise ValueError(f"the flow {motion.name} needs a grid, and a MatrixProblem has none")
    if flow in ("schrodinger", "kdv") and _negation_matters(model):
        warnings.warn(
            "an equation of the text was negated to make its symbol positive at large k, and the "
            "flow acts on that, which turns loss into gain. Print the problem to see its R. For "
            "the sign as typed, give the flow as a function, such as lambda k: 1j for -1j",
            stacklevel=3,
        )
    return motion


def _negation_matters(model: Model) -> bool:
    """Whether the split of a text changed a sign in a way that alters a conservative flow.

    Negating every equation reverses time, which changes no stability if there is no gain or loss.
    Negating only some equations of a system gives another system.
    """
    factors = set(model.written.factors) if model.written else {1}
    return factors != {1} and (len(factors) > 1 or model.statement.is_complex)
