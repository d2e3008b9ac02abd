"""The flow ``u_t = J R(u)`` under which a wave is at rest, and the equation that it moves."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._basis import Function, Symbol
from .._expression import Statement, Terms, system_entries
from .._model import FLOWS, Flow, Model
from .._support.arrays import Array, Map, norm
from .._support.spelling import unknown
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Sum


def _slope(*k: Array) -> Array:
    return 1j * k[0]


_FACTORS: dict[str, complex | Function] = {
    "schrodinger": -1j,
    "kdv": _slope,
    "wave": -1.0,
    "gradient": -1.0,
}


def shifted(function: Function, shift: float) -> Function:
    """A function of the wavenumbers, moved along the first axis."""
    return lambda kx, *rest: function(kx + shift, *rest)


@dataclass(frozen=True)
class Motion:
    """`factor` is J, a number or a function of k. Under "wave" it gives the second derivative."""

    name: str
    factor: complex | Function

    @property
    def is_second_order(self) -> bool:
        return self.name == "wave"

    def symbols(self, statement: Statement, shift: float = 0.0) -> list[Symbol]:
        """J for each component, on a grid."""
        basis, count = statement.basis, statement.components
        J = shifted(self.factor, shift) if callable(self.factor) else self.factor
        entries = (
            system_entries(J, basis, count) if count > 1 else {(0, 0): Symbol.of(J, basis, "flow")}
        )
        if len(entries) > count or any(symbol.holds_modes for symbol in entries.values()):
            raise ValueError("flow must give one finite J(k), or a list of one for each component")
        return list(entries.values())

    def values(self, statement: Statement, shift: float = 0.0) -> Array:
        """J as a number, or with the components first."""
        if not callable(self.factor):
            return np.array(self.factor)
        return np.array([symbol.full() for symbol in self.symbols(statement, shift)])

    def keeps_real(self, statement: Statement) -> bool:
        if not callable(self.factor):
            return not self.factor.imag
        return all(symbol.keeps_real for symbol in self.symbols(statement))

    def momentum(self, statement: Statement, u: Array) -> Array | None:
        """Where J is a derivative, the m with ``J m = u_x``: <m, u> generates translation."""
        basis, nudge = statement.basis, 1e-9
        if not (basis.is_grid and callable(self.factor)) or self.values(statement)[:, 0].any():
            return None
        nudge /= basis.length[0]
        with np.errstate(all="ignore"):
            weights = np.nan_to_num(
                1j * (basis.k[0] + nudge) / self.values(statement, nudge), posinf=0, neginf=0
            )
        m = basis.apply(weights.reshape(u.shape), u)
        return m if u.dtype.kind == "c" else m.real.copy()


def motion_of(model: Model, flow: Flow | None) -> Motion:
    """The flow that is given, or else the problem's own."""
    flow = model.flow if flow is None else flow
    if flow is None:
        raise ValueError(
            "this equation has no flow, and a steady equation belongs to many. Pass flow= one of "
            f"{', '.join(FLOWS)}, or a function J of k"
        )
    if not (callable(flow) or (isinstance(flow, str) and flow in FLOWS)):
        raise ValueError(unknown("flow", str(flow), FLOWS) + ", or a function of k")
    motion = Motion("J(k)", flow) if callable(flow) else Motion(flow, _FACTORS[flow])
    if callable(motion.factor) and not model.basis.is_grid:
        raise ValueError(f"the flow {motion.name} needs a grid, and a MatrixProblem has none")
    form, statement = model.written, model.statement
    factors = {*form.factors} if form else {1}
    if (
        factors != {1}
        and flow in ("schrodinger", "kdv")
        and (len(factors) > 1 or statement.is_complex)
    ):
        warnings.warn(
            "an equation of the text was negated to make its symbol positive at large k, and the "
            "flow acts on that, which turns loss into gain. Print the problem to see its R. For "
            "the sign as typed, give the flow as a function, such as lambda k: 1j for -1j",
            stacklevel=3,
        )
    return motion


def _of_the_moduli(function: Map, u: Array) -> Array:
    size = np.sqrt(u.real**2 + u.imag**2 + 1e-200)
    value: Array = function(size) * (u / size)
    return value


@np.errstate(all="ignore")
def _is_written_for_real_u(statement: Statement) -> bool:
    """Whether N vanishes at zero, and says nothing of how the phase of u enters."""
    terms, index = statement.terms, np.arange(np.prod(statement.shape)).reshape(statement.shape)
    z, v = 0.3 + 0.1 * np.cos(index) + 0.05j, 1e-6 * (1 + 0.5 * np.sin(index)) + 0j
    if np.nan_to_num(terms(np.zeros(statement.shape))).any():
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            along, across = terms(z + v) - terms(z - v), terms(z + 1j * v) - terms(z - 1j * v)
            turned = terms(z * np.exp(0.3j)) - terms(z) * np.exp(0.3j)
    except TypeError:  # it takes no complex numbers
        return True
    if min(norm(across - 1j * along), norm(across)) < 1e-6 * norm(along):
        return True
    if statement.components > 1 or not norm(turned) > 1e-3 * norm(along):
        return False
    operations = {node[0] for node in statement.graph(True).structure.nodes}
    return not operations & {"conjugate", "real", "imag", "opaque"}  # as in |u|^2 u - u^5


def with_a_phase(statement: Statement, motion: Motion) -> Statement:
    """A real equation such as ``u - u_xx = u^3``, under a flow that turns u complex.

    Its user means ``|u|^2 u``, so N becomes ``N(|u|) u / |u|``. Any other comes back as it is.
    """
    if motion.keeps_real(statement) or not statement.terms.keeps_real:
        return statement
    if not _is_written_for_real_u(statement):
        return statement
    terms = statement.terms
    N: AnyNonlinearity
    if statement.components > 1:
        probe = 0.3 + 0.1 * np.cos(np.arange(np.prod(statement.shape))).reshape(statement.shape)
        for signs in 1 - 2 * np.eye(len(probe)).reshape(
            len(probe), -1, *[1] * statement.basis.ndim
        ):
            if norm(terms(signs * probe) - signs * terms(probe)) > 1e-10 * norm(terms(probe)):
                raise ValueError(
                    f"the flow {motion.name} makes the components complex, and N does not say how "
                    "their phases enter: write it with abs and conj"
                )
    if terms.functions:
        graph = statement.graph(False).without_potential()
        N = Nonlinearity(partial(_of_the_moduli, graph if graph.portable else terms))
    else:
        N = Sum(
            *[
                ModulusPower(t.degree, t.source.coefficient, t.source.multiplier)
                for t in terms.powers
            ]
        )
    return replace(statement, terms=Terms(N, statement.basis, statement.shape))
