"""Which scalars a wave has as unknowns beside u, and which conditions fix them.

Each condition of `where` takes one free parameter. Any parameters that are left over must be fixed
by the equation itself. If it has gain or loss, each of its symmetries does that: the wave is then
determined only up to a translation or a phase, so there is one equation too many for u alone.

A kink may bring unknowns of its own: the `turns` and the `leak` of its `Background`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine import Symmetry, directions, plain_symmetries, span, vector_of
from .._expression import Statement, excess_of_tails, far_equations, has_a_free_phase
from .._model import Model, following, on_the_background_of, with_background
from .._support.arrays import Array, norm
from .borders import BorderRow, FreeScalar, Member
from .conditions import Condition, EndPhase, EqualFlux, Gauge, Stated, jumps_in_flux

#: A parameter of exactly zero would take its terms out of a text, so this stands for it.
NEARLY_ZERO = 1e-100
#: A scalar's effect is first probed by this share of its value, or of 1 if it is smaller.
_PROBE = 1e-6
#: A change in the jump of a flux is rounding error below this share of the probe.
_NO_CHANGE = 1e-6
#: A speed enters a flux linearly or as its square, so this many of Newton's steps are ample.
_STEPS_TO_EQUAL_FLUXES = 12
#: A state whose change is below this share of the larger state is left as it is.
_UNMOVED = 1e-8

RANGE_OF_FRONTS = (
    "a front between a stable and an unstable state has a whole range of speeds, if it has any"
)


class UndeterminedError(ValueError):
    """Some free parameters have nothing to fix them. The message is a clause that says why."""


@dataclass(frozen=True)
class Bordering:
    """Scalar unknowns, and as many conditions.

    Attributes
    ----------
    names : tuple of str
        The free parameters, whose values come first.
    phases : tuple of array
        For each of the background's turns, the multiple of it for each component.
    has_leak : bool
        Whether the background's leak is the last unknown.
    conditions : tuple of Condition
    scales : tuple of float
        The change of each unknown that counts as much as a change of u by its own size.
    symmetries : tuple of Symmetry
        Those of the plain equation that keep the background's ends.
    is_complex : bool
        Whether u is complex, or any of the unknowns would make it so.
    """

    names: tuple[str, ...] = ()
    phases: tuple[Array, ...] = ()
    has_leak: bool = False
    conditions: tuple[Condition, ...] = ()
    scales: tuple[float, ...] = ()
    symmetries: tuple[Symmetry, ...] = ()
    is_complex: bool = False

    def __len__(self) -> int:
        return len(self.names) + len(self.phases) + self.has_leak

    def values_of(self, model: Model) -> list[float]:
        """The unknowns, as a model has them."""
        values = [model.parameters[name] for name in self.names]
        if background := model.background:
            if self.phases:
                turns = background.turns + np.zeros(model.components)
                values += np.linalg.lstsq(np.transpose(self.phases), turns)[0].tolist()
            values += [background.leak] * self.has_leak
        return values

    def model_at(self, model: Model, values: Sequence[float]) -> Model:
        """The model that has these values of the unknowns. Any further values are passed over."""
        pairs = zip(self.names, values, strict=False)
        changes = {name: float(value) or NEARLY_ZERO for name, value in pairs}
        is_same = all(model.parameters[name] == value for name, value in changes.items())
        plain, background = model.plain, model.background
        if not (plain and background):
            return model if is_same else model.bind(changes)
        turns = tuple(values[len(self.names) :][: len(self.phases)])
        leak = values[len(self) - 1] if self.has_leak else background.leak
        if is_same and list(values[: len(self)]) == self.values_of(model):
            return model
        if not is_same:
            new = plain.bind(changes)
            plain, background = new, following(plain, background, new)
        if turns:
            background = background.turned(np.dot(turns, self.phases))
        return with_background(plain.changed(**model.task), replace(background, leak=leak))

    def probed(self, model: Model) -> list[tuple[Model, float]]:
        """For each unknown, the model in which it is a little larger, and by how much."""
        values, found = self.values_of(model), []
        for i, value in enumerate(values):
            step = _PROBE * max(abs(value), 1.0)
            found.append(
                (self.model_at(model, [*values[:i], value + step, *values[i + 1 :]]), step)
            )
        return found

    def scalars(
        self,
        family: Callable[[tuple[float, ...]], Member],
        values: tuple[float, ...],
        u: Array,
    ) -> list[FreeScalar]:
        """The borders of a system that starts at u and these values, of which ours come first."""
        found = []
        for condition, value, scale in zip(self.conditions, values, self.scales, strict=False):
            row = partial(_row, condition, family, condition.size(family(values).model, u) or 1.0)
            found.append(FreeScalar(value, scale, row))
        return found


def with_scalars_of(model: Model, found: Model) -> Model:
    """A family's member, with the background and the scalar unknowns of one that was solved."""
    if not (found.free or found.background):
        return model
    names = Bordering(found.free.names if found.free else ())
    model = names.model_at(on_the_background_of(model, found), names.values_of(found)).changed(
        guess=model.guess, **model.task
    )
    own, wanted = model.background, found.background
    if own and wanted and (own.leak != wanted.leak or (own.turns != wanted.turns).any()):
        return with_background(model, replace(own.turned(wanted.turns), leak=wanted.leak))
    return model


def _row(
    condition: Condition,
    family: Callable[[tuple[float, ...]], Member],
    size: float,
    u: Array,
    values: tuple[float, ...],
) -> BorderRow:
    def excess(values: tuple[float, ...]) -> float:
        return condition.value(family(values).model, u) / size

    return BorderRow(excess(values), condition.gradient(family(values).model, u) / size, excess)


def _residual(statement: Statement, u: Array) -> Array:
    return statement.linear(u) - statement.nonlinear(u)


@np.errstate(all="ignore")
def effects(model: Model, probed: Sequence[tuple[Model, float]], u: Array) -> list[Array]:
    """The residual's derivative in each unknown."""
    residual = _residual(model.statement, u)
    return [(_residual(other.statement, u) - residual) / step for other, step in probed]


def scales_from(model: Model, u: Array, changes: Sequence[Array]) -> list[float]:
    """The change of each unknown that counts as much as u's own size, given their `effects`."""
    size = model.basis.norm
    force = max(size(model.statement.linear(u)), size(model.statement.nonlinear(u)))
    if model.background:
        force *= size(model.background.relief(u, model.basis)) / size(u)
    return [force / size(change) if 0 < size(change) < np.inf else 1.0 for change in changes]


def excess_tails(model: Model) -> int | None:
    """`excess_of_tails` for a kink's model."""
    assert model.plain is not None
    assert model.background is not None
    cache, states = model.statement.cache, model.background.states
    if "tails" not in cache:
        cache["tails"] = excess_of_tails(far_equations(model.plain.statement, states), states)
    found: int | None = cache["tails"]
    return found


def _masses(model: Model, k: float = 0.0) -> list[complex]:
    """The determinant of the Hessian, by default on constants, at each of a kink's states."""
    assert model.plain is not None
    assert model.background is not None
    states = model.background.states
    pairs = zip(far_equations(model.plain.statement, states), states, strict=True)
    return [np.linalg.det(end.hessian(state, np.full(1, k))).item() for end, state in pairs]


def joins_unlike_states(model: Model) -> bool:
    """Whether a kink's `_masses` differ in sign, as at a stable and an unstable state.

    Its `excess_tails` is then odd at any speed, so no single speed is picked out.
    """
    left, right = _masses(model)
    is_unlike = (left * right.conjugate()).real < -_UNMOVED * max(abs(left), abs(right)) ** 2
    return is_unlike and not has_a_free_phase(model.statement)  # whose masses are rounding error


def has_a_massless_state(model: Model) -> bool:
    """Whether just one of a kink's `_masses` is zero, so that its tail there falls as a power."""
    assert model.background is not None
    lighter, heavier = sorted(map(abs, _masses(model)))
    return lighter < _UNMOVED * abs(_masses(model, 1 / model.background.width)[0]) < heavier


def _phases_of_the_states(symmetries: Sequence[Symmetry], states: Array) -> list[Array]:
    """The multiples of independent changes of phase that move both states of a kink."""
    found, moves = list[Array](), np.empty((0, states.shape[1]))
    for symmetry in symmetries:
        if symmetry.axes:
            continue
        multiples = np.diag(symmetry.move(np.eye(states.shape[1], dtype=complex))).imag
        is_moved = abs(multiples * states) > _UNMOVED * abs(states).max()
        more = np.vstack([moves, multiples * is_moved.all(0)])
        if is_moved.any(1).all() and np.linalg.matrix_rank(more) == len(more):
            found, moves = [*found, multiples], more
    return found


def _fluxes_to_match(model: Model, probed: Sequence[tuple[Model, float]]) -> list[EqualFlux]:
    """The jumps in flux that the free parameters can change, each in a way of its own."""
    jumps, size = jumps_in_flux(model)
    changes = np.array([jumps_in_flux(other)[0] - jumps for other, _ in probed]).T / size / _PROBE
    kept: list[int] = []
    for place in np.argsort(-abs(changes).max(1)).tolist():
        if np.linalg.matrix_rank(changes[[*kept, place]], _NO_CHANGE) > len(kept):
            kept.append(place)
    return list(map(EqualFlux, kept))


def with_equal_fluxes(model: Model) -> Model:
    """A kink's model with the free parameters nearest to its own that make its fluxes agree."""
    assert model.free is not None
    bordering = Bordering(model.free.names)
    model = bordering.model_at(model, bordering.values_of(model))
    for _ in range(_STEPS_TO_EQUAL_FLUXES):
        jumps, size = jumps_in_flux(model)
        if abs(jumps).max() < _NO_CHANGE * size:
            break
        slopes = [(jumps_in_flux(other)[0] - jumps) / h for other, h in bordering.probed(model)]
        step = np.linalg.lstsq(np.transpose(slopes), jumps, _NO_CHANGE)[0]
        model = bordering.model_at(model, (bordering.values_of(model) - step).tolist())
    return model


def _gauges(
    model: Model, u: Array, symmetries: Sequence[Symmetry], changes: Sequence[Array]
) -> list[Gauge]:
    """The independent symmetries that move u, first those along which some parameter pushes it."""
    basis = model.basis

    def push(gauge: Gauge) -> float:
        direction = gauge.direction(model, u)
        cosines = [
            abs(np.vdot(basis.weighted(direction), change)) / (basis.norm(change) or 1.0)
            for change in changes
        ]
        return float(max(cosines, default=0.0)) / basis.norm(direction)

    moving = [
        gauge
        for gauge in map(Gauge, symmetries)
        if gauge.symmetry.is_exact
        and directions([gauge.symmetry._replace(move=partial(gauge.direction, model))], u, basis)
    ]
    found, rows = list[Gauge](), list[Array]()
    for gauge in sorted(moving, key=push, reverse=True):
        row = vector_of(gauge.direction(model, u), basis)
        if len(span(np.array([*rows, row / norm(row)]))) > len(rows):
            found.append(gauge)
            rows.append(row)
    return found


def bordering_of(model: Model, u: Array) -> Bordering:
    """The unknowns of a wave near u, and their conditions.

    Raises
    ------
    UndeterminedError
    """
    free, background = model.free, model.background
    names = free.names if free else ()
    model = Bordering(names).model_at(model, Bordering(names).values_of(model))
    conditions: list[Condition] = [*map(Stated, range(len(free.conditions) if free else 0))]
    probed = Bordering(names).probed(model)
    if any(each.statement.is_complex for each in (model, *[other for other, _ in probed])):
        u = u + 0j
    changes = effects(model, probed, u)
    # At one value a parameter may add a symmetry, so those beside it count.
    every, symmetries = plain_symmetries((probed[-1][0] if probed else model).statement, u)
    gauges = _gauges(model, u, symmetries, changes) if len(conditions) < len(names) else []
    phases, has_leak, why = list[Array](), False, "the equation has no symmetry that could fix more"

    if background and background.is_kink:
        if any(model.integrated) and names:
            conditions += _fluxes_to_match(model, probed)[: len(names) - len(conditions)]
        for multiples in _phases_of_the_states(every, background.states):
            if len(conditions) == len(names) + len(phases):
                phases.append(multiples)
            conditions.append(EndPhase(multiples))
        translations = [Gauge(symmetry) for symmetry in symmetries if symmetry.axes]
        if translations and model.basis.holds_constants and (excess_tails(model) or 0) > 0:
            has_leak, why = True, RANGE_OF_FRONTS
            conditions += translations
            gauges = [gauge for gauge in gauges if not gauge.symmetry.axes]

    bordering = Bordering(names, tuple(phases), has_leak)
    conditions += gauges[: len(bordering) - len(conditions)]
    if len(conditions) < len(bordering):
        raise UndeterminedError(why)
    if len(bordering) > len(names):
        own = Bordering((), bordering.phases, has_leak).probed(model)
        changes += effects(model, own, u)
    return replace(
        bordering,
        conditions=tuple(conditions),
        scales=tuple(scales_from(model, u, changes)),
        symmetries=tuple(symmetries),
        is_complex=u.dtype.kind == "c",
    )
