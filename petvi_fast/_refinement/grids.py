"""The grids on which a model can be put, and the one to begin with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._basis import (
    Basis,
    Function,
    PeriodicAxis,
    Scales,
    Stretch,
    allowed_extent,
    basis_for,
    nearest_well,
    period_of,
    scales_of,
    unbounded_round,
)
from .._engine import Equation
from .._expression import Graph, whole_field
from .._model import Model, OtherBasisError
from .._strategy import Wave, default_start, site_of
from .._support.arrays import Array, as_array, finite_array
from .._support.machine import memory

#: A solve and the change of grid may hold this many arrays of u's size at once.
_ARRAYS = 20
#: A box that is lengthened to take in some wells is made this many times their span.
_ROOM_FOR_TAILS = 1.3
#: It grows by no more than this at once, since a wave that a short box squeezes has too high an
#: energy, and so seems to reach too far.
_MOST_ROOM = 8.0

Start = Callable[[Basis], Array | None]
"""Gives a state's values on any basis, or None for the default start."""


def _on_both_faces(function: Function, components: int, name: str, basis: Basis) -> Array:
    """A function's values, with the mean of opposite faces, so that an odd start stays odd."""
    leading = (components,) if components > 1 else ()
    return basis.seamless(
        lambda closed: whole_field(function, closed, leading + closed.shape, name)
    )


def portable(u: Any, model: Model, name: str) -> Start:
    """A state for any grid, from a function, a wave, or an array on the model's grid."""
    if u is None:
        return lambda basis: None
    if callable(u):
        return partial(_on_both_faces, u, model.components, name)
    own = u.basis if isinstance(u, Wave) else model.basis
    if (own.is_dense or model.basis.is_dense) and own.dimension != model.basis.dimension:
        raise ValueError(
            f"{name} is a wave in {own.dimension} dimension(s), and the problem has "
            f"{model.basis.dimension}"
        )
    values = finite_array(u, name, (*model.shape[: -model.basis.ndim], *own.shape))
    return lambda basis: values if basis == own else own.resample(values, basis)


def rough_start(wave: Wave, basis: Basis) -> Array:
    """A wave as a start on another basis.

    From a box to dense axes it goes by local stencils, since each of their points would otherwise
    cost a sum over the whole box.
    """
    if basis.is_dense and not wave.basis.is_dense:
        return np.asarray(wave.basis.sample(wave.u, basis) * wave.basis.holds(basis.x))
    return wave.basis.resample(wave.u, basis)


def roughly_unbounded(wave: Wave) -> Wave:
    """A wave on a small unbounded grid, as a start. A search for a grid then keeps to that kind."""
    basis = unbounded_round(wave.u, wave.basis)
    return replace(wave, u=rough_start(wave, basis), model=wave.model.on(basis), graph=None)


class Grids:
    """A model on any grid, and the limits on the grids that it can take.

    Attributes
    ----------
    can_stretch : list of bool
        For each axis, whether every array in the equation shows how it goes on beyond the box.
    most_points : float
        The number of points that fit in half of the memory.
    """

    def __init__(self, model: Model, u0: Any) -> None:
        if not model.basis.is_grid:
            raise ValueError("accuracy chooses a grid, and a MatrixProblem has none")
        self.model = model
        self.basis = model.basis
        self.u0 = u0
        is_complex = model.statement.is_complex
        if not (is_complex or u0 is None or callable(u0)):
            is_complex = as_array(u0, "the start u0").dtype.kind == "c"
        self.graph: Graph | None = None
        self.arrays: list[Array] = []
        self._periods: dict[int, float] = {}
        if not model.is_defined_everywhere:
            self.graph = self._bound_graph(is_complex)
            model.statement.require_symbol_functions()
            self.arrays = self._arrays()
        self._movable = model.with_graph(self.graph)
        self.can_stretch = [
            all(self.basis.can_extend(values, axis) for values in self.arrays)
            for axis in range(self.basis.ndim)
        ]
        bytes_per_point = _ARRAYS * model.components * (16 if is_complex else 8)
        self.most_points = memory() / 2 / bytes_per_point

    def _bound_graph(self, is_complex: bool) -> Graph | None:
        """N as data, if it is a function that holds arrays or multipliers of its own grid."""
        statement = self.model.statement
        if not statement.terms.functions:
            return None
        equation = Equation(statement, is_complex)
        graph = equation.graph.without_potential()
        if not graph.portable or (graph.is_pointwise and not graph.fields):
            return None
        # On other grids the function cannot be called to check its trace, so check it here.
        graph = equation.confirmed(default_start(equation)).graph.without_potential()
        return graph if graph.portable else None

    def _arrays(self) -> list[Array]:
        """The coefficients that are known only as values on the model's own grid."""
        statement = self.model.statement
        found = [field.values for field in self.graph.fields] if self.graph else []
        if statement.potential is not None and not statement.potential_source:
            found.append(statement.potential)
        for term in statement.terms.powers:
            if isinstance(term.coefficient, np.ndarray) and not callable(term.source.coefficient):
                found.append(term.coefficient)
        return found

    def model_on(self, basis: Basis) -> Model:
        """The model on a basis, which a solve will then keep."""
        if basis == self.basis:
            return self.model.changed(scales=()) if self.model.scales else self.model
        try:
            return self._movable.on(basis, symbols_checked=True)
        except OtherBasisError as error:
            why = self.model.statement.why_not_compiled()
            raise ValueError(
                f"accuracy needs the equation on other grids, but on {basis!r}: {error}"
                + (f". Note that {why}" if why else "")
            ) from error

    @property
    def is_boxed_in(self) -> bool:
        """Whether an array in the equation keeps some axis at its length."""
        return not all(self.can_stretch)

    def load(self, basis: Basis, shape: Sequence[float] = ()) -> float:
        """The share of the memory or time that a basis takes, or one of its kind and this shape."""
        return max(math.prod(shape or basis.shape) / self.most_points, basis.effort(shape))

    @property
    def may_leave_the_box(self) -> bool:
        """Whether the kind of grid is ours to choose, and an unbounded one could serve."""
        model = self.model
        is_free = bool(model.scales) and not (model.basis.is_dense or model.is_chain)
        return is_free and model.is_defined_everywhere and not self._lattice_axes()

    def after(self, basis: Basis, step: Stretch) -> Basis:
        """The basis that a step leads to. An axis that cannot be stretched keeps its length."""
        longer, finer = step
        longer = [s if can else 1.0 for s, can in zip(longer, self.can_stretch, strict=True)]
        # A wave in a lattice has a comb for a spectrum, whose gaps would hide the loss of a tooth.
        # Beside a band's edge it is also very sensitive to that loss. So it is never coarsened.
        lattice = self._lattice_axes()
        finer = [max(s, 1.0) if axis in lattice else s for axis, s in enumerate(finer)]
        finer = [1.0] * basis.ndim if self.model.is_chain else finer
        return self._in_whole_periods(basis.stretched((longer, finer)))

    def first(self, error: float) -> Basis:
        """The basis to begin with.

        It is the one that the equation's scales suggest for this error, unless a period, an array
        or a start that is not a function already belongs to a grid.
        """
        model = self.model
        start = model.guess if self.u0 is None else self.u0
        if model.periodic or model.is_chain or self.arrays:
            return self.basis
        if isinstance(start, Wave) and self._can_take(start.basis):
            return start.basis
        if not (start is None or callable(start)):
            return self.basis
        scales = model.scales if model.scales and start is None else self._scales(start)
        if not scales:
            return self.basis
        like = self._centred_on_a_well() if model.scales and start is None else self.basis
        self._periods = self._periods_of_gain(like.center)
        return self._in_whole_periods(basis_for(scales, like, error))

    def _can_take(self, basis: Basis) -> bool:
        """Whether a start's basis may stand for the model's own."""
        if basis.mirror is not self.basis.mirror:
            return basis.is_unbounded and self.may_leave_the_box
        if basis.ball:  # another charge would be another equation
            return basis.kind == self.basis.kind
        return bool(self.model.scales) or basis.center == self.basis.center

    def _lattice_axes(self) -> list[int]:
        """The axes along which a typed potential is a lattice, if the user has given no grid."""
        if not self.model.is_defined_everywhere or self.basis.is_dense:
            return []
        return [axis for axis, scales in enumerate(self.model.scales) if scales.is_lattice]

    def _periods_of_gain(self, center: Sequence[float]) -> dict[int, float]:
        """The period along each axis that has one, if L is complex."""
        statement = self.model.statement
        if statement.real_operator or not statement.potential_source:
            return {}
        found = {a: period_of(statement.potential_source, a, center) for a in self._lattice_axes()}
        return {axis: period for axis, period in found.items() if period}

    def _in_whole_periods(self, basis: Basis) -> Basis:
        if not self._periods:
            return basis
        axes = list(basis.axes)
        for index, period in self._periods.items():
            axes[index] = cast(PeriodicAxis, axes[index]).in_whole_periods(period)
        return Basis(axes)

    def _centred_on_a_well(self) -> Basis:
        """The model's basis, with its centre in a well along each axis of a lattice."""
        center, potential = list(self.basis.center), self.model.statement.potential_source
        for axis in self._lattice_axes() if potential else ():
            center[axis] = nearest_well(cast(Function, potential), axis, center)
        if tuple(center) == self.basis.center:
            return self.basis
        return Basis.periodic(self.basis.shape, self.basis.length, center)

    def _scales(self, start: Function | None) -> Sequence[Scales]:
        """The scales of the equation and of its start, or nothing unless every axis has them."""
        model = self.model
        statement = model.statement
        try:
            found = scales_of(
                {place: symbol.function() for place, symbol in statement.symbols.items()},
                statement.potential_source,
                [*model.functions_of_x, start] if start else model.functions_of_x,
                self.basis.center,
                site_of(statement, self.basis),
            )
        except (ValueError, IndexError):  # a function is written for whole grids
            return ()
        if None in found:
            return ()
        scales: list[Scales] = list(filter(None, found))
        for axis, known in enumerate(model.scales):
            scales[axis] = scales[axis]._replace(extent=max(scales[axis].extent, known.extent))
        return scales

    def room_for(self, wave: Wave) -> list[float]:
        """The factor on each length towards a box with every well in which this wave could lie."""
        statement, basis = wave.model.statement, wave.basis
        if statement.potential_source is None or wave.model.periodic or self.is_boxed_in:
            return [1.0] * basis.ndim
        energy = -np.min(wave.shift) - min(symbol.survey.least for symbol in statement.diagonal)
        try:
            site = site_of(statement, basis)
            spans = [
                2 * allowed_extent(statement.potential_source, energy, axis, center, site)
                for axis, center in enumerate(basis.center)
            ]
        except (ValueError, IndexError):  # the potential is written for whole grids
            return [1.0] * basis.ndim
        return [
            min(_ROOM_FOR_TAILS * span / length, _MOST_ROOM) if span > length else 1.0
            for span, length in zip(spans, basis.length, strict=True)
        ]


def carried(u0: Any, model: Model) -> Any:
    """A start on the model's basis. A wave is interpolated if its grid or the model's is dense."""
    if not (isinstance(u0, Wave) and u0.basis.is_grid and model.basis.is_grid):
        return u0
    is_dense = u0.basis.is_dense or model.basis.is_dense
    return portable(u0, model, "a start or a state to avoid")(model.basis) if is_dense else u0
