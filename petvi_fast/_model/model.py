"""The model: an equation as its user gave it, with its parameters as data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, Function, Scales
from .._expression import Graph, Statement, whole_field
from .._support.arrays import Array, finite_array, frozen, number, picklable, positive
from .eliminated import Eliminated
from .flows import ITS_OWN_FLOW, Flow, MissingFlow
from .freedom import Freedom
from .motion import Motion
from .written import Written

#: The accuracy of an equation that was typed without a grid.
DEFAULT_ACCURACY = 1e-6

NO_SHIFT = (
    "a shift of L would change the background too. For a wave of a given power on a background, "
    'free a parameter of a typed equation, as in solve(problem, free="mu", where="power = 2")'
)
_TASK = ("periodic", "flow", "power", "scales", "free", "problem")

FixedPower = float | Sequence[float]
"""The total power, or one for each component."""
Powers = tuple[float, ...]
"""The powers that a solve holds fixed: none, the total, or one for each component."""
Definition = Callable[[Basis, Mapping[str, Any], "Model | None"], "Model"]
"""Makes a model on a basis, for the values of its parameters.

It may share with the last argument, a model that it made before, whatever has not changed.
"""
ShiftRule = Callable[["Model", Sequence[float], bool], dict[str, Any] | None]
"""Gives the parameters at which a PDE's L has a shift in each row, or None if there are none.

The last argument says that the shifts were given one for each component.
"""


class OtherBasisError(ValueError):
    """The equation cannot be put on another basis."""


@dataclass(eq=False)
class Model:
    """An equation, the values of its parameters, and its split ``L u = N(u)`` on one basis.

    A model is never changed. `bind` gives the one for other values, and `on` that on another basis.

    Attributes
    ----------
    statement : Statement
        The split, with its coefficients evaluated. It is all that the engine sees.
    parameters : mapping
        Numbers, and for a text also functions and arrays over x.
    definition : Definition or None
        None if the user gave L and N themselves, which then have no parameters.
    written : Written or None
        The text, as it was read and as it was split.
    name : str or None
        The catalogue's entry.
    periodic, flow, guess, exact
        As in `Problem`. The last two may be functions of x.
    power : FixedPower or None
        If it is given, the frequency is left to be found.
    scales : tuple of Scales
        If there are any, the basis is only a first guess from them.
    fields : tuple of Function
        The functions of x in a typed N.
    falloff : int
        The power by which a kernel in N falls that was truncated to the box, or 0.
    eliminated : Eliminated or None
        The fields of a text that are not among the statement's components.
    as_typed : Definition or None
        If a shared factor was cancelled or a field eliminated, the equation without that.
    divided : Definition or None
        If the highest derivative's coefficient varies, the equation divided by it. That has the
        same waves and suits the iteration, but has no energy, shift or flow.
    divisor : function or None
        Gives that coefficient for a u, in either form. It is 1 at u = 0 and x = 0.
    is_mild : bool
        Whether that coefficient depends on x, but so that the typed form may well be solved.
    is_divided : bool
        Whether this is the divided form. A user's problem is, only if rounding error would swamp
        the typed one.
    is_chain : bool
        Whether the basis's points are the sites of a typed chain, which has no finer grid.
    values_after : ShiftRule or None
        For a PDE, what a shift of L means for its parameters.
    motion : Motion or None
        How the statement moves in time, if this is the form of an equation that a flow acts on.
    plain : Model or None
        If the wave has a `background`, the model for u itself. This one's u is then what is left
        of that without the background.
    free : Freedom or None
        The parameters that are to be found, or that were.
    problem : object
        The user's problem that it came from, which goes back to them with the result.
    """

    statement: Statement
    parameters: Mapping[str, Any] = field(default_factory=dict)
    definition: Definition | None = None
    written: Written | None = None
    name: str | None = None
    periodic: bool = False
    flow: Flow | None = None
    guess: Array | Function | None = None
    exact: Function | None = None
    power: FixedPower | None = None
    scales: tuple[Scales, ...] = ()
    fields: tuple[Function, ...] = ()
    falloff: int = 0
    eliminated: Eliminated | None = None
    as_typed: Definition | None = None
    divided: Definition | None = None
    divisor: Callable[[Array], Array] | None = None
    is_mild: bool = False
    is_divided: bool = False
    is_chain: bool = False
    motion: Motion | None = None
    values_after: ShiftRule | None = None
    plain: Model | None = None
    free: Freedom | None = None
    problem: Any = None

    def __post_init__(self) -> None:
        statement = self.statement
        self.basis, self.shape = statement.basis, statement.shape
        self.components, self.background = statement.components, statement.background

    def changed(self, **changes: Any) -> Model:
        """A copy with some attributes replaced. `dataclasses.replace` takes five times as long."""
        other = object.__new__(Model)
        other.__dict__ = self.__dict__ | changes
        if "statement" in changes:
            other.__post_init__()
        return other

    def is_copy_of(self, other: Model) -> bool:
        """Whether the two state the same task, as a copy does whose equation has not changed."""
        same_start = self.guess is other.guess and self.exact is other.exact
        same_task = self.power is other.power and self.scales is other.scales
        return self.statement is other.statement and same_start and same_task

    def __getstate__(self) -> dict[str, object]:
        # Functions of k and x serve only other grids, so a lambda may stay behind.
        kept = {name: picklable(getattr(self, name)) for name in ("definition", "exact", "flow")}
        fields = tuple(filter(picklable, self.fields))
        return self.__dict__ | kept | {"guess": self.start, "fields": fields, "problem": None}

    # What it is.

    @property
    def is_pde(self) -> bool:
        """Whether it was typed with its time derivatives, and so brings its own flow."""
        return self.written is not None and self.written.is_pde

    @property
    def task(self) -> dict[str, Any]:
        """The attributes that say what is asked, which every form of the equation shares."""
        return {name: getattr(self, name) for name in _TASK}

    @property
    def integrated(self) -> tuple[bool, ...]:
        """As in `Written`."""
        return self.written.integrated if self.written else (False,) * self.components

    @property
    def is_kink(self) -> bool:
        """Whether its wave joins two states."""
        return self.background is not None and self.background.is_kink

    @property
    def can_slide(self) -> bool:
        """Whether its wave could stand anywhere: no coefficient varies, and no site holds it."""
        statement = (self.plain or self).statement
        if "can slide" not in statement.cache:
            graph = statement.graph(statement.is_complex)
            statement.cache["can slide"] = not (graph.fields or self.is_lattice)
        return bool(statement.cache["can slide"])

    @property
    def is_lattice(self) -> bool:
        """Whether the grid is the model itself: a typed chain's, or that of a difference symbol."""
        statement = (self.plain or self).statement
        if "is lattice" not in statement.cache:
            diagonal = statement.diagonal
            statement.cache["is lattice"] = diagonal and diagonal[0].is_finite_difference_symbol
        return self.is_chain or bool(statement.cache["is lattice"])

    @property
    def numbers(self) -> dict[str, Any]:
        """The parameters that are numbers."""
        return {k: v for k, v in self.parameters.items() if isinstance(v, float | complex)}

    @property
    def unknowns(self) -> list[str]:
        """The components' names: a text's own, and else u, or u0, u1 and so on."""
        if self.eliminated:
            return [self.eliminated.names[i] for i in self.eliminated.kept]
        if self.written:
            return list(self.written.unknowns)
        return ["u"] if self.components == 1 else [f"u{i}" for i in range(self.components)]

    @property
    def time(self) -> str:
        """The letter of time."""
        return self.written.time if self.written else "t"

    @property
    def letters(self) -> Sequence[str]:
        """The axes' names: a text's own, and else x, y and z. A matrix has an index."""
        if self.written:
            return self.written.letters
        return "xyz"[: self.basis.ndim] if self.basis.is_grid else ["index"]

    @property
    def start(self) -> Array | None:
        """The values of `guess`. A function is called only once."""
        guess, cache = self.guess, self.statement.cache
        if not callable(guess):
            return guess
        if cache.get("guess", [None])[0] is not guess:
            values = whole_field(guess, self.basis, self.shape, "guess")
            cache["guess"] = guess, frozen(values.copy())
        start: Array = cache["guess"][1]
        return start

    @property
    def powers(self) -> Powers:
        """`power`, checked."""
        return () if self.power is None else checked_powers(self.power, self.components)

    @property
    def functions_of_x(self) -> list[Function]:
        """Those in N, as far as they are known."""
        coefficients = [term.source.coefficient for term in self.statement.terms.powers]
        return list(self.fields) or [c for c in coefficients if callable(c)]

    @property
    def is_defined_everywhere(self) -> bool:
        """Whether its definition holds on every basis, as it does if no parameter is an array."""
        has_arrays = any(isinstance(value, np.ndarray) for value in self.parameters.values())
        return self.definition is not None and (self.plain is not None or not has_arrays)

    @property
    def obstacle(self) -> str | None:
        """Why the equation has no solitary wave that can be sought, if its text shows that."""
        return self.written.obstacle if self.written else None

    # The u that a user sees, which also holds any background and any eliminated fields.

    @property
    def whole_unknowns(self) -> list[str]:
        return list(self.eliminated.names) if self.eliminated else self.unknowns

    @property
    def whole_shape(self) -> tuple[int, ...]:
        return (len(self.eliminated.names), *self.basis.shape) if self.eliminated else self.shape

    def whole(self, u: Array) -> Array:
        """The model's u as the user sees it."""
        u = self.with_far_values(u)
        return self.eliminated.whole(u) if self.eliminated else u

    def with_far_values(self, u: Array) -> Array:
        """The model's u plus any background."""
        return u + self.background.on(self.basis) if self.background else u

    def kept(self, u: Any) -> Any:
        """A user's array or function of x, without the rows of any eliminated fields."""
        return self.eliminated.own(u) if self.eliminated else u

    def own(self, u: Any) -> Any:
        """Undo `whole`, for an array on the basis."""
        if self.background is None:
            return self.kept(u)
        return np.asarray(self.kept(u)) - self.background.on(self.basis)

    # Other models.

    def restated(self, definition: Definition) -> Model:
        """The same task, with another form of the equation."""
        other = definition(self.basis, self.parameters, self)
        return other.changed(guess=self.guess if other.shape == self.shape else None, **self.task)

    def unrewritten(self) -> Model:
        """The same task, with no factor cancelled and no field eliminated."""
        return self.restated(self.as_typed) if self.as_typed else self

    def require_undivided(self, purpose: str) -> None:
        """Refuse the divided form for a purpose that needs the equation as it was typed."""
        if self.is_divided:
            raise ValueError(
                f"{purpose} needs the equation as it was typed, but the coefficient of its highest "
                "derivative varies so much across the box that rounding error swamps it. Use a "
                "shorter box, or type the equation divided by that coefficient if that is meant"
            )

    def _defined(self, basis: Basis, parameters: Mapping[str, Any]) -> Model:
        assert self.definition is not None
        other = self.definition(basis, parameters, self)
        power = other.power if self.power is None else self.power
        return other.changed(
            periodic=self.periodic,
            flow=self.flow,
            power=power,
            free=self.free,
            problem=self.problem,
        )

    def bind(self, values: Mapping[str, Any]) -> Model:
        """The model for other values of some parameters, on the same basis.

        It shares every coefficient that does not depend on them, so that a live workspace needs
        to take up only the rest.
        """
        return self._defined(self.basis, {**self.parameters, **values})

    def _sampled_parameters(self, basis: Basis) -> dict[str, Any]:
        return {
            name: self.basis.sample(value, basis) if isinstance(value, np.ndarray) else value
            for name, value in self.parameters.items()
        }

    def on(self, basis: Basis, symbols_checked: bool = False) -> Model:
        """The same equation on another basis with the same centre.

        `symbols_checked` says that the caller has called `Statement.require_symbol_functions`.

        Raises
        ------
        OtherBasisError
            If a symbol is only an array, or a function was written for the one grid.
        """
        basis.require_memory()
        try:
            if self.is_defined_everywhere:
                return self._defined(basis, self.parameters)
            if self.is_pde:  # only its text says how it moves, so the arrays in that are sampled
                return self._defined(basis, self._sampled_parameters(basis))
            statement = self.statement.on(basis, symbols_checked=symbols_checked)
        except MemoryError:
            raise
        except Exception as error:  # this calls the user's functions, which may raise anything
            raise OtherBasisError(str(error)) from error
        return Model(
            statement,
            periodic=self.periodic,
            flow=self.flow,
            power=self.power,
            falloff=self.falloff,
            eliminated=self.eliminated and replace(self.eliminated, basis=basis),
            is_divided=self.is_divided,
            problem=self.problem,
        )

    def shifted(self, shift: float | Sequence[float] | Array) -> Model:
        """The model with ``L + shift`` for L. A system may have a shift for each component.

        A PDE stays the same one, at another frequency or speed.
        """
        if self.background:
            raise ValueError(NO_SHIFT)
        are_apart = np.iterable(shift) and not isinstance(shift, str)
        if are_apart:
            given = list(finite_array(shift, "shift", (self.components,)))
        else:
            given = [shift] * self.components
        shifts = [number(each, "shift") for each in given]
        if not self.values_after:
            return self.with_shifts_in_l(shifts)
        values = self.values_after(self, shifts, are_apart) if any(shifts) else self.parameters
        if values is None:
            raise ValueError(
                "no change of this PDE's frequency or speed adds this shift to its L, so the "
                "result would be another equation. Give the frequency or the speed that you want"
            )
        other = self._defined(self.basis, values)
        return other.changed(power=None, guess=self.guess, scales=self.scales)

    def with_shifts_in_l(self, shifts: list[float]) -> Model:
        """The steady equation that has these numbers added to L, and no text or parameters."""
        definition = None
        if self.is_defined_everywhere:
            definition = partial(_shifted, self.definition, self.parameters, shifts)
        return self.changed(
            statement=self.statement.shifted(shifts),
            definition=definition,
            parameters={},
            **dict.fromkeys(["written", "name", "exact", "power", "as_typed", "divided"]),
            values_after=None,
        )

    def with_graph(self, graph: Graph | None) -> Model:
        """The model whose N is this trace of it, which no later change of a closure can alter."""
        return self if graph is None else self.changed(statement=self.statement.with_graph(graph))


def _shifted(
    definition: Any, parameters: Mapping[str, Any], shifts: list[float], basis: Basis, *_: object
) -> Model:
    model: Model = definition(basis, parameters, None)
    return model.with_shifts_in_l(shifts)


def checked_powers(power: FixedPower, components: int) -> Powers:
    """The total power, or one for each component."""
    if isinstance(power, str) or not np.iterable(power):
        return (positive(power, "power"),)
    if len(power) != components:
        raise ValueError(
            f"power has {len(power)} values, but there are {components} component(s): "
            "give one for each, or one number for their total"
        )
    return tuple([positive(value, "each power") for value in power])


def require_one_flow(model: Model, flow: Flow | None) -> None:
    """Refuse a flow for a PDE, which would then run as another equation than the one typed."""
    if isinstance(model.flow, MissingFlow):
        model.flow()  # which says why
    if flow is not None and model.is_pde:
        raise ValueError(ITS_OWN_FLOW)
