"""A wave between its points, and on another grid. It is interpolated, and not solved again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._basis import Basis, spectral_tail
from .._expression import Background, turns_with_u
from .._model import (
    Model,
    OtherBasisError,
    following,
    on_states,
    with_background,
    without_background,
)
from .._strategy import ERROR_LIMIT, Wave
from .._support.arrays import Array, finite_array, part
from .._support.callers import warn_the_caller
from .._text import arguments_of, freedom_of, in_another_geometry
from .categories import DomainWarning, ResolutionWarning
from .warning_rules import background, is_driven

#: A grid that loses more than this share of the peak draws a warning. A lesser loss is only stated
#: in the message, since any box cuts a little off a tail that falls as a power.
_VISIBLE_LOSS = 2e-2
#: A wave counts as radial if it is so to this share of its peak. That allows for a wave whose own
#: grid is just good enough to draw no warning.
_RADIAL = 3e-3
#: It is compared at up to so many points along each axis, of which several lie under any wave.
_COMPARED = 48
#: An eliminated field has not decayed if, at the edge, it has this many times the share of its
#: peak that the wave has, and more than the second share, which rounding error never leaves.
_LINGERS, _NEGLIGIBLE = 100.0, 1e-9
#: N keeps a charge if it turns with u to this share, which is far above rounding error.
_TURNS_WITH_U = 1e-8


def _require_a_grid(wave: Wave) -> None:
    if not wave.basis.is_grid:
        raise ValueError("the wave of a MatrixProblem has no coordinates")


def _checked_coordinates(basis: Basis, given: Sequence[object]) -> list[Array]:
    if len(given) not in (basis.ndim, basis.dimension):
        wanted = f"r, or {basis.dimension}" if basis.ball else f"{basis.ndim}"
        raise TypeError(f"a wave on {basis!r} takes {wanted} coordinate(s), not {len(given)}")
    coordinates = [finite_array(x, "a coordinate") for x in given]
    if any(x.dtype.kind == "c" for x in coordinates):
        raise TypeError("a coordinate must be real")
    try:
        np.broadcast_shapes(*(x.shape for x in coordinates))
    except ValueError:
        raise ValueError(
            f"coordinates of the shapes {[x.shape for x in coordinates]} do not broadcast. For a "
            "grid of them, pass *np.ix_(x, y) or *np.meshgrid(x, y)"
        ) from None
    return coordinates


def _background_of(wave: Wave) -> Background | None:
    """The model's background, or the state round a driven wave that was solved without one."""
    if wave.model.background or not (wave.edge > ERROR_LIMIT and is_driven(wave)):
        return wave.model.background
    state = background(wave)
    is_found = isinstance(state, np.ndarray)
    return Background(np.reshape(state, (-1, wave.basis.size))[None, :, 0]) if is_found else None


def _values(wave: Wave, u: Array, coordinates: Sequence[Array]) -> Array:
    """The interpolant of the wave's fields, which include any background.

    Beyond the grid they repeat, or are at rest.
    """
    basis = wave.basis
    if wave.model.periodic:
        sides = zip(coordinates, basis.center, basis.length, strict=True)
        return basis.at(u, [(x - c + side / 2) % side + c - side / 2 for x, c, side in sides])
    far = _background_of(wave) if u.shape == wave.u.shape else None
    if far is None:
        return basis.at(u, coordinates)
    values = basis.at(u - far.on(basis), coordinates)
    if far.is_kink:  # beyond the box, nothing is left of the step's own tails
        ends = np.copysign(np.inf, coordinates[0] - basis.center[0])
        coordinates = [np.where(basis.holds(coordinates), coordinates[0], ends)]
    return np.asarray(values + far.at(*coordinates))


def _uncharged(wave: Wave, whole: Array) -> Array:
    """Marks the fields of a vortex that have no charge, and so stay the same if u changes sign."""
    if not wave.basis.charge:
        return np.zeros(len(whole), bool)
    other = wave.model.whole(-wave.u)
    return np.asarray(abs(other - whole).max(1) < abs(other + whole).max(1))


def values_at(wave: Wave, whole: Array, given: Sequence[object], guesses: bool = False) -> Array:
    """`Solution.at`, for the `whole` u.

    An eliminated field, such as a potential, need not decay within a box or a ball. It is then
    interpolated locally, and is NaN outside. With `guesses` it keeps its value at the edge instead.
    """
    _require_a_grid(wave)
    basis, eliminated = wave.basis, wave.model.eliminated
    coordinates = _checked_coordinates(basis, given)
    values = _values(wave, whole, coordinates)
    if eliminated and wave.model.background:
        values[list(eliminated.kept)] = _values(wave, wave.model.kept(whole), coordinates)
    if not eliminated or basis.is_unbounded or wave.model.periodic:
        return values
    for row, is_uncharged in enumerate(_uncharged(wave, whole)):
        field = whole[row]
        edge = basis.edge(field) / (abs(field).max() or 1.0)
        lingers = edge > max(_LINGERS * wave.edge, _NEGLIGIBLE)
        if row not in eliminated.kept and (lingers or is_uncharged):
            inside = basis.sample_at(field, coordinates)
            outside = 0.0 if not lingers else inside if guesses else np.nan
            values[row] = np.where(basis.holds(coordinates), inside, outside)
    return values


def _require_the_same_space(old: Basis, new: Basis) -> None:
    if old.dimension != new.dimension:
        raise ValueError(f"the grids have {old.dimension} and {new.dimension} dimensions")
    if old.ball and new.ball and old.charge != new.charge:
        raise ValueError(f"the grids have the charges {old.charge} and {new.charge}")


def _require_a_radial_field(basis: Basis, u: Array, charge: int) -> None:
    """Compare a Cartesian field, at some of its points, with its values on the x axis."""
    picks = [slice(None, None, math.ceil(size / _COMPARED)) for size in basis.shape]
    x = basis.broadcasting([axis.points[i] for axis, i in zip(basis.axes, picks, strict=True)])
    on_the_axis = (np.sqrt(np.asarray(sum(a * a for a in x))), *np.zeros((basis.ndim - 1, 1)))
    turned = basis.at(u, on_the_axis) * np.exp(1j * charge * np.arctan2(x[1], x[0]))
    gap = abs(turned - part(u, picks)).max(where=basis.holds(on_the_axis), initial=0.0)
    if gap > _RADIAL * abs(u).max():
        raise ValueError(
            f"the field is not radial about the origin with the charge {charge}: it differs from "
            f"such a field by {gap / abs(u).max():.0e} of its peak"
        )


def resampled(old: Basis, u: Array, new: Basis) -> Array:
    """`Grid.resample`. A field must be radial to go on a radial basis."""
    _require_the_same_space(old, new)
    if new.ball and not old.ball:
        _require_a_radial_field(old, u, new.charge)
    values = old.resample(u, new)
    return values.copy() if np.may_share_memory(values, u) else values


def _require_its_charge_kept(wave: Wave) -> None:
    """Refuse an N such as u**3, which holds for a vortex's profile and not for its field."""
    if not turns_with_u(wave.model.statement.terms, wave.u + 0j, np.exp(1j), _TURNS_WITH_U):
        raise OtherBasisError(
            "N does not turn with u's phase, so it holds only for the vortex's profile. Write "
            "|u|^2*u for u^3"
        )


def _plain_model_on(wave: Wave, basis: Basis, has_background: bool) -> Model:
    model = wave.model
    try:
        if model.is_chain and basis.resolution != wave.basis.resolution:
            raise OtherBasisError("a chain has one point at each of its sites")
        if model.periodic and basis.is_dense:
            raise OtherBasisError("a periodic wave does not decay")
        if wave.basis.charge and not basis.ball:
            _require_its_charge_kept(wave)
        if basis.ndim != wave.basis.ndim and not model.name:
            if model.written:
                return in_another_geometry(model, basis, has_background)
            model = model.changed(definition=None)  # any text behind it was read for its own kind
        if not (model.is_defined_everywhere or model.is_pde):
            model = model.with_graph(wave.portable_graph)
        return model.on(basis).changed(scales=())
    except OtherBasisError as error:
        raise ValueError(
            f"the wave's equation cannot be put on {basis!r}: {error}. For the values alone, use "
            "wave.at(*grid.x)"
        ) from error


def _on_its_background(plain: Model, old: Model) -> Model:
    """A plain model on the background of one with another basis. Another box gets a new step."""
    assert old.plain and old.background
    far = following(old.plain, old.background, plain)
    boxes = [(each.length, each.center, each.is_dense) for each in (plain.basis, old.basis)]
    if far.is_kink and (boxes[0] != boxes[1] or plain.basis.is_dense):
        return on_states(plain, replace(far, leak=0.0))
    return with_background(plain, far)


def _model_on(wave: Wave, basis: Basis) -> Model:
    old = wave.model
    if basis == wave.basis:
        return old.changed(scales=())
    model = _plain_model_on(wave.plain(), basis, old.background is not None)
    if old.background:
        model = _on_its_background(model, old)
    if not old.free:
        return model
    # An integrand is read for its geometry. A model that has lost its text has nothing to free.
    free = freedom_of(model=model, **arguments_of(old.free)) if model.parameters else None
    return model.changed(free=free)


def _relative_residual(wave: Wave) -> float:
    statement, norm = wave.solved_model().statement, wave.basis.norm
    right = statement.nonlinear(wave.u)
    return norm(statement.linear(wave.u) - right) / norm(right) if right.any() else math.inf


def _shared_fields(wave: Wave, other: Model) -> Array:
    """Those components of a wave, with any background, that another form of its equation has."""
    if other.components >= wave.model.components:
        return wave.model.with_far_values(wave.u)
    return np.asarray(other.kept(wave.model.whole(wave.u)))


def _loss(old: Wave, new: Wave) -> tuple[float, bool]:
    """How far the new grid's interpolant is from the wave, and whether its ends are the cause."""
    sites = new.basis.sites_of(old.basis)
    back = _values(new, _shared_fields(new, old.model), sites)
    gaps = abs(back - _shared_fields(old, new.model)) / old.range
    if old.model.periodic:  # it must repeat with the new box too
        later = [x + side for x, side in zip(sites, new.basis.length, strict=True)]
        u = old.model.with_far_values(old.u)
        slip = float(abs(_values(old, u, later) - u).max()) / old.peak
        if 2 * slip > gaps.max():
            return max(slip, float(gaps.max())), True
    beyond = gaps.max(where=~new.basis.holds(sites), initial=0.0)
    if old.model.is_kink:
        beyond *= 2  # its two tails have opposite signs, and so add up where the box's ends meet
    return float(gaps.max()), bool(2 * beyond > gaps.max())


def fields_for(wave: Wave, model: Model) -> Array:
    """The wave as the u of a model that has the same unknowns, but may have eliminated others."""
    basis = model.basis
    if model.components > wave.model.components:
        u = model.own(values_at(wave, wave.model.whole(wave.u), basis.x, guesses=True))
    elif wave.model.periodic or _background_of(wave):
        if basis.ball and not wave.basis.ball:
            _require_a_radial_field(wave.basis, wave.u, basis.charge)
        u = _values(wave, wave.model.with_far_values(wave.u), wave.basis.sites_of(basis))
        u = u - model.background.on(basis) if model.background else u
    else:
        u = resampled(wave.basis, _shared_fields(wave, model), basis)
    return np.ascontiguousarray(u)


@np.errstate(all="ignore")
def moved(wave: Wave, basis: Basis) -> Wave:
    """`Solution.on`: the wave and its equation on another basis, with what that loses."""
    _require_a_grid(wave)
    _require_the_same_space(wave.basis, basis)
    model = _model_on(wave, basis)
    u = fields_for(wave, model)
    if basis.ball and not wave.basis.ball and not model.statement.is_complex:
        u = u.real.copy() if abs(u.imag).max() < _RADIAL * wave.peak else u
    far = model.background
    rows = (far.relief(u, basis) if far else u).reshape(-1, *basis.shape)
    peaks, powers, edges = zip(*[basis.measures(f, basis.survey(f)) for f in rows], strict=True)
    peak = float(abs(rows).max()) if model.is_kink else max(peaks)  # whose relief jumps
    new = replace(wave, u=u, model=model, graph=None, peak=peak, power=sum(powers))
    new.edge, new.spectral_tail = max(edges) / (new.peak or 1.0), spectral_tail(u, basis)
    if basis == wave.basis or not wave.success:
        return new
    new.relative_residual, new.is_checked_minimum = _relative_residual(new), False
    loss, is_cut_off = _loss(wave, new)
    new.error = None if wave.error is None else wave.error + loss
    size = "jump" if wave.range > wave.peak else "peak"
    new.explanation = (
        f"interpolated from {wave.basis!r}, and not solved again: this grid holds that wave to "
        f"{loss:.0e} of its {size}"
    )
    if loss > _VISIBLE_LOSS:
        category = DomainWarning if is_cut_off else ResolutionWarning
        fault = "cuts the wave off" if is_cut_off else "does not resolve the wave"
        warn_the_caller(f"{basis!r} {fault}: it loses {min(loss, 1):.0e} of its {size}", category)
    return new


def on_another_background(wave: Wave, model: Model) -> Wave:
    """A wave as a start for a model, if either has a background. It stays on its own basis."""
    old, new = wave.model.background, model.background
    whole = wave.model.with_far_values(wave.u)
    if old and new and old.states.shape == new.states.shape:
        return replace(wave, u=whole - replace(new, states=old.states).on(wave.basis))
    return replace(wave, u=without_background(whole, model, wave.basis))
