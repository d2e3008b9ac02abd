"""The record of a solve. Its message is written from it, and no code reads that message."""

from dataclasses import dataclass, replace
from enum import Enum, StrEnum
from typing import Any, NamedTuple

import numpy as np

from .._basis import Basis, Symbol
from .._engine import Equation, energy, is_gradient
from .._expression import Graph, far_equations
from .._methods import WellPath
from .._model import Model, Powers
from .._support.arrays import Array, as_array
from .kink_energy import energy_of_a_kink
from .traits import Lack, Trait


class Status(StrEnum):
    """How a solve ended. Only `CONVERGED` is a success. Each equals its lower-case name."""

    CONVERGED = "converged"
    MAXITER = "maxiter"
    DIVERGED = "diverged"
    ZERO = "zero"
    NEGATIVE_FACTOR = "negative_factor"
    ROUNDOFF = "roundoff"
    STALLED = "stalled"
    STOPPED = "stopped"
    CONSTANT = "constant"
    RESONANT = "resonant"
    NOT_LOCALIZED = "not_localized"
    ERROR = "error"
    PENDING = "pending"
    COLLAPSED = "collapsed"
    UNRESOLVED = "unresolved"
    FOLD = "fold"


class Cause(Enum):
    """What has been shown about a failure, beyond its `Status`."""

    UNDEFINED_AT_START = "N(u) or the factor is not finite at the start"
    N_VANISHES_AT_START = "N(u) is zero at the start"
    N_OPPOSES_L = "L is positive and N never is, so there is no wave"
    NOTHING_HOLDS_IT = "a descent at a fixed frequency fell to zero"
    DESCENT_STALLED = "a solve at a fixed power stalled"
    UNBOUNDED_ENERGY = "at a fixed power, the energy has no lower bound"
    NO_REST_STATE = "N(0) is not zero far away, so no wave decays to zero"
    NEEDS_A_WELL = "the wave that is born in a shallow well never holds itself up"
    PATH_LOST = "that wave could not be followed any further"
    NOTHING_BOUND = "the state that a shallow well binds does not decay in the box"
    SPREAD_OUT = "a solve at a fixed power reached a constant"
    FILLS_THE_BALL = "the wave reaches the wall of a radial grid"
    SUPERCRITICAL = "N's power is at or above Pohozaev's bound, so there is no wave"
    NO_MASS = "L vanishes at k = 0 too fast for N's power, so there is no wave"
    SCALE_FREE = "the equation sets no width, so no ball holds its waves"
    SPIKE = "the wave stays as narrow as each grid allows"
    UNEQUAL_FLUXES = "a kink's states break the condition of Rankine and Hugoniot"
    UNEQUAL_ENERGIES = "a kink's states differ in energy, and nothing balances that"
    STATE_HAS_RIPPLES = "one of a kink's states has linear waves"
    TOO_FEW_TAILS = "too few tails decay at a kink's two ends for them to be joined"
    SEVERAL_KINKS = "the solution is separate kinks"
    MISSES_ITS_STATES = "the solution does not reach a kink's states within the box"
    HELD_BY_THE_GRID = "a finer grid or a longer box does not have the kink"
    NO_KINK_FOUND = "no solution between the two states was reached"


#: These show that there is no wave to be had, on any grid.
POHOZAEV = (Cause.SUPERCRITICAL, Cause.NO_MASS, Cause.SCALE_FREE)
#: These follow from a kink's states alone, so that no other grid would do better.
NO_KINK = (
    Cause.UNEQUAL_FLUXES,
    Cause.UNEQUAL_ENERGIES,
    Cause.STATE_HAS_RIPPLES,
    Cause.TOO_FEW_TAILS,
)

_CONVERGED = Status.CONVERGED  # an enum's members are slow to look up


class History(NamedTuple):
    """The iterates u_0 to u_nit, by their `residual` ``||Lu - N(u)||`` and `factor` s(u).

    `coarse` holds the residuals on each coarser grid that led to u_0, scaled to match.
    """

    residual: Array
    factor: Array
    coarse: tuple[Array, ...] = ()


@dataclass(eq=False, repr=False, slots=True)
class Wave:
    """Where a solve ended, and what is known of it. A `Solution` is its public face.

    Attributes
    ----------
    u, status, method, nit, relative_residual, history, peak, power, spectral_tail, edge
    path, shortcuts, fallbacks, shift, error
        As in `Solution`.
    model : Model
    at_power : bool
        Whether the power was held fixed, and `shift` found.
    graph : Graph or None
        N as it was traced for the solve, if it has functions. Their closures may change later.
    cause : Cause or None
        What is known of a failure beyond its status.
    explanation : str
        Why it has its status, and after a failure what to change.
    notes : tuple of str
        What else a success has shown, or left unshown.
    lacks : tuple of Lack
        The traits of the start that the wave does not have.
    well_path : WellPath or None
        The path from a shallow well, if u is only the state on it that came nearest to a wave.
    should_free : tuple of str
        After a failure, the speed or frequency that a wave was shown to need another value of.
    is_checked_minimum : bool
        Whether it converged, and a search then found no way to lower its energy.
    """

    u: Array
    model: Model
    status: Status
    method: str
    nit: int
    relative_residual: float
    history: History
    peak: float
    power: float
    spectral_tail: float
    edge: float
    path: str
    shortcuts: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    shift: Any = 0.0
    error: float | None = None
    at_power: bool = False
    graph: Graph | None = None
    cause: Cause | None = None
    explanation: str = ""
    notes: tuple[str, ...] = ()
    lacks: tuple[Lack, ...] = ()
    well_path: WellPath | None = None
    is_checked_minimum: bool = False
    should_free: tuple[str, ...] = ()

    @property
    def success(self) -> bool:
        return self.status is _CONVERGED

    @property
    def is_settled(self) -> bool:
        """Whether the iteration came to rest on a wave, if only as near as rounding allows."""
        return self.status in (Status.CONVERGED, Status.ROUNDOFF)

    @property
    def basis(self) -> Basis:
        return self.model.basis

    @property
    def range(self) -> float:
        """What its errors are relative to: its peak, or the jump between a kink's states."""
        background = self.model.background
        return max(self.peak, background.height) if background else self.peak

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.u, dtype, copy=copy)

    # In words.

    @property
    def what_it_lacks(self) -> str:
        if self.lacks[0].trait is Trait.SINGLE_PULSE:
            return (
                f"the wave has {self.lacks[0].found} pulses of one height, and a wave "
                "with one was not found. Give a start, to say which wave you want"
            )
        if self.lacks[0].trait is Trait.NO_NODES:
            return (
                f"the wave has {self.lacks[0].found} node(s), and a wave with none was not found. "
                "Give a start, to say which wave you want"
            )
        if self.lacks[0].trait is Trait.TURNING_FIELD:
            name = self.model.unknowns[self.lacks[0].wanted]
            return (
                f"{name} has a frequency of its own, but is zero in this wave, and one with every "
                "field was not found. Give a start, to say which wave you want"
            )
        lacks = ", ".join(map(str, self.lacks))
        return f"the wave lacks the start's {lacks}. Start nearer the wave that you want"

    @property
    def _among(self) -> str:
        """The clause that limits a checked minimum to radial waves, or else an empty one."""
        if not (ball := self.basis.ball):
            return ""
        charge = f" of charge {ball.charge}" if ball.charge else ""
        return f" among radial waves{charge}, though one that is not may be lower"

    @property
    def message(self) -> str:
        """`Solution.message`"""
        if not ((self.notes or self.lacks or self.is_checked_minimum) and self.success):
            return self.explanation
        clauses = [self.explanation, *self.notes]
        if self.is_checked_minimum:
            clauses.append(f"it is a checked minimum of the energy{self._among}")
        if self.lacks:
            clauses.append(self.what_it_lacks)
        return "; ".join(clauses)

    # The equation that it solves.

    @property
    def powers(self) -> Powers:
        """Those that were held fixed."""
        if not self.at_power:
            return ()
        return tuple(self.basis.powers(self.u, np.size(self.shift)).tolist())

    @property
    def first_shift(self) -> float:
        """The shift of the first component."""
        return float(np.ravel(self.shift)[0])

    @property
    def portable_graph(self) -> Graph | None:
        """N as data, if it has functions and they were all traced."""
        statement = self.model.statement
        if not statement.terms.functions:
            return None
        graph = self.graph or statement.graph(self.u.dtype.kind == "c")
        return graph.without_potential() if graph.portable else None

    @property
    def multipliers(self) -> list[Symbol]:
        """Those of N."""
        if self.graph:
            return self.graph.symbols
        return [term.symbol for term in self.model.statement.terms.powers if term.symbol]

    def traced_model(self) -> Model:
        """The model with N as it stood in the solve, and without the shift."""
        return self.model.with_graph(self.portable_graph)

    def solved_model(self) -> Model:
        """The model that u solves at a fixed frequency: the traced one, with the shift."""
        model = self.traced_model()
        return model.shifted(self.shift) if np.any(self.shift) else model

    def plain(self) -> "Wave":
        """The wave with any background added, and the equation for that u as it was solved."""
        model = self.model
        if not (model.plain and model.background):
            return self
        try:
            graph = far_equations(model.plain.statement, model.background.states)[0].graph
        except ValueError:  # a file or a pickle has left a symbol's function behind
            graph = None
        plain = model.plain.changed(name=model.name, **model.task)
        return replace(self, u=model.with_far_values(self.u), model=plain, graph=graph)

    def equation(self) -> Equation:
        """The traced model, for the engine."""
        return Equation(self.traced_model().statement, self.u.dtype.kind == "c")

    def energy(self) -> float | None:
        """`Solution.energy`"""
        equation = self.equation()
        u: Array = as_array(self.u, "u").astype(equation.dtype, copy=False)
        if self.model.is_divided or not is_gradient(equation, u):
            return None
        if (background := self.model.background) and background.is_kink:
            return energy_of_a_kink(self.plain().traced_model().statement, background, u)
        return energy(equation, u)


class NoWaveError(Exception):
    """A solve that had to succeed did not. The public layer raises it as a `ConvergenceError`."""

    def __init__(self, wave: Wave) -> None:
        super().__init__(wave.message)
        self.wave = wave


def recalled_wave(u: Array, model: Model, **numbers: Any) -> Wave:
    """A converged wave of which only u and its numbers were kept."""
    at_power = model.power is not None
    return Wave(
        u,
        model,
        Status.CONVERGED,
        method="cg" if at_power else "anderson",
        history=History(np.empty(0), np.empty(0)),
        path="compiled",
        shortcuts=("symmetry",) if at_power else ("anderson", "symmetry"),
        at_power=at_power,
        explanation="converged",
        **numbers,
    )
