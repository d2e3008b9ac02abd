"""What a user gives as the start of a run, and its values on a basis."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._basis import Basis, on_a_line
from .._expression import Background, whole_field
from .._model import Model, Motion, ends_of, on_states, states_near, with_background
from .._refinement import resampled
from .._support.arrays import Array, finite_array, real_if_possible
from .._text import read_start
from ..problem import model_of
from ..solvers import Solution
from ._first_grid import Pulse, along_a_diameter, first_grid, on_a_larger_basis, require_a_pulse

_U, _VELOCITY = "the start u0", "velocity"
#: A start's ends are a background's states if they agree to this share of the jump. A chosen grid
#: holds a start no better.
_SAME_ENDS = 1e-7
#: Within this share the states are a rough value for the ends, or the box has cut the tails short.
_ROUGH_ENDS = 0.05
#: A start whose ends differ by less than this share of its height is a pulse, with long tails.
_LEAST_JUMP = 1e-4


def _suited(wave: Solution, model: Model) -> Solution | Array:
    """Return a wave, or its interpolant if its values would mean something else on the grid."""
    own, basis = model_of(wave.problem).basis, model.basis
    if model.scales and own.ball and basis.ball:
        basis = basis.resized(own.shape, own.length)
    if own == basis or not (own.is_dense or basis.is_dense) or not own.is_grid:
        return wave
    if model.scales and own.dimension == basis.dimension and not (own.ball and basis.ball):
        raise ValueError(
            f"the start is a wave on {own!r}, from which no grid of the equation's kind can be "
            "chosen: give the equation its grid"
        )
    background = model_of(wave.problem).background
    try:
        if background:
            return resampled(own, wave.u - background.on(own), basis) + background.on(basis)
        return resampled(own, wave.u, basis)
    except ValueError as error:
        raise ValueError(f"the start does not suit the equation: {error}") from error


@np.errstate(all="ignore")
def _two_ends(u0: Any, plain: Model) -> Array | None:
    """Return a start's limits at the two ends of a line, if it is known to have two that differ."""
    if isinstance(u0, Solution):
        background = model_of(u0.problem).background
        suits = background and background.states.shape == (2, plain.components)
        return background.states if background and suits else None
    has_an_array = isinstance(u0, list | tuple) and any(map(np.ndim, u0))
    if u0 is None or has_an_array or not callable(source := plain.kept(read_start(u0, plain))):
        return None
    basis = plain.basis
    ends, is_flat = ends_of(source, plain, basis)
    values = on_a_line(source, 0, basis.center, basis.x[0])
    height = np.nan_to_num(abs(values - ends[0][:, None])).max()
    return ends if is_flat and abs(ends[1] - ends[0]).max() > _LEAST_JUMP * height else None


def between_the_ends_of(u0: Any, model: Model) -> Model:
    """Return the model whose kink has a start's own two ends, if they are constant solutions.

    They replace the model's states if those were a rough value for them. A model with no
    background takes them only if it has no grid either, since a user's box is periodic.
    """
    plain, given = model.plain or model, model.background
    if not (given.is_kink if given else model.scales and model.basis.dimension == 1):
        return model
    if (ends := _two_ends(u0, plain)) is None:
        return model
    jump = abs(ends[1] - ends[0]).max()
    if given and not 0 < abs(ends - given.states).max() < _ROUGH_ENDS * jump:
        return model
    states = states_near(plain, ends)
    if states is None or abs(states - ends).max() > _SAME_ENDS * jump:
        return model
    if given:
        return with_background(model, replace(given, states=states))
    return on_states(plain, Background(states))


def _less(background: Background, source: Any, count: int, *x: Array) -> Array:
    """Return a start less a background, at some points. `count` is the number of components."""
    values = source(*x) if callable(source) else source
    if count > 1 and isinstance(values, list | tuple):
        parts = [part(*x) if callable(part) else part for part in values]
        values = np.broadcast_arrays(*parts, *x)[: len(parts)]
    return np.asarray(np.subtract(values, background.at(*x)))


class Start:
    """u at t = 0, and its velocity if the motion is of the second order.

    `model` is the problem's, and `moving` is the form of it that moves in time.
    """

    def __init__(self, u0: Any, velocity: Any, model: Model, moving: Model, motion: Motion) -> None:
        if u0 is None:
            raise TypeError("evolve needs a start: pass u0, or a wave in place of the problem")
        if velocity is not None and not motion.is_second_order:
            raise ValueError("velocity is for an equation of the second order in time")
        self._model, self._motion = model, motion
        if isinstance(u0, Solution):
            u0 = _suited(u0, model)
        given = {_U: u0}
        if motion.is_second_order:
            given[_VELOCITY] = 0.0 if velocity is None else velocity
        self._is_a_system = len(moving.whole_unknowns) > 1
        self._own_basis: Basis | None = None
        if isinstance(u0, Solution) and model.scales:
            self._own_basis = model_of(u0.problem).basis
        for name, each in given.items():
            if model.scales and self._has_an_array(each) and not (self._own_basis and name == _U):
                raise ValueError(
                    f"{name} is an array, so the equation needs its grid. Give it that, or give "
                    f"{name} as a text or a function of the coordinates"
                )
        self._sources = {name: moving.kept(read_start(each, model)) for name, each in given.items()}
        if background := moving.background:
            self._sources[_U] = self._without(background, self._sources[_U], moving)

    def _without(self, background: Background, source: Any, moving: Model) -> Any:
        """Return the start less the background. A kink's must have that one's ends."""
        basis = self._own_basis or moving.basis
        if self._model.scales and not self._own_basis:
            w: Any = partial(_less, background, source, moving.components)
            limit = _SAME_ENDS
        else:
            u = source if self._own_basis else self._values(source, _U, moving)
            w = real_if_possible(np.asarray(u) - background.on(basis))
            limit = _ROUGH_ENDS
        if not background.is_kink:
            return w
        ends = ends_of(w, moving, basis)[0]
        if abs(ends).max() > limit * abs(background.jump).max():
            own = replace(background, states=ends + background.states)
            raise ValueError(
                f"the start has the ends {own}, and must have those of the background "
                f"{background}. u0 is the whole u, with its background"
            )
        return w

    def first_basis(self) -> Basis:
        """Return a basis that holds the start, for a model that was given no grid."""
        ndim, own, pulses = self._model.basis.ndim, self._own_basis, []
        if own and (own.ndim != ndim or not own.is_grid):
            raise ValueError(f"the start is not a wave in the equation's {ndim} dimension(s)")
        for name, source in self._sources.items():
            if callable(source):
                if self._model.basis.ball:
                    source = along_a_diameter(source, self._model.basis.charge)
                self._sources[name] = Pulse(source, ndim, name)
                pulses.append(self._sources[name])
            elif own and name == _U:
                require_a_pulse(np.asarray(source), own, name)
        return first_grid(self._model, pulses, own)

    def on(self, moving: Model) -> list[Array]:
        """Return the checked values of u, and of any velocity, on this model's basis."""
        fields = [self._values(source, name, moving) for name, source in self._sources.items()]
        if self._motion.is_second_order:  # a component of the first order has none of its own
            n = moving.components
            has_one = np.isin(np.arange(n), self._motion.with_velocities(n))
            fields[1] = (fields[1].reshape(n, -1) * has_one[:, None]).reshape(moving.shape)
        return fields

    def _is_a_list_of_parts(self, source: Any) -> bool:
        return self._is_a_system and isinstance(source, list | tuple)

    def _has_an_array(self, source: Any) -> bool:
        parts = source if self._is_a_list_of_parts(source) else [source]
        return any(np.ndim(part) and np.asarray(part).dtype.kind not in "OU" for part in parts)

    def _values(self, source: Any, name: str, moving: Model) -> Array:
        own, basis = self._own_basis, moving.basis
        if own and name == _U:
            shape = (*moving.shape[: -basis.ndim], *own.shape)
            return on_a_larger_basis(finite_array(source, name, shape), own, basis)
        if self._is_a_list_of_parts(source) or not self._has_an_array(source):
            return whole_field(source, basis, moving.shape, name)
        return real_if_possible(finite_array(source, name, moving.shape))
