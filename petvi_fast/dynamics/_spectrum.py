"""The spectrum of the flow at a wave on one grid.

The modes are discovered on a coarser grid, where that pays, and then refined on the wave's own.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from .._basis import Function, enough_points
from .._engine import Equation, TooManyError, field_of, flat, lowest, vector_of
from .._methods import coarse
from .._model import Model, Motion
from .._strategy import Wave
from .._support.arrays import Array
from .._support.machine import require_memory
from ._angular_spectrum import Angular, OrderSearch
from ._backgrounds import has_a_seam
from ._bloch import Bloch
from ._eigenpairs import Pairs, dense_modes, iterated_modes
from ._far_field import far_field, far_field_of_states
from ._far_states import FastestWave
from ._first_order import plain_damping
from ._flows import at_rest
from ._linear_flow import LinearFlow, slope_of_whole
from ._local_slopes import slopes_of
from ._modes import ends_of_jordan_blocks, lives_at_the_seam, perturbations, whole_modes
from ._multipliers import is_constant
from ._perturbed import perturbed
from ._short_waves import in_a_tiny_box, symbol_range
from ._slope import Slope, rules_out_growth, slope_of, slope_with_free_phases
from ._weights import Weights, weights_of


@dataclass(frozen=True)
class _CoarseGrid:
    """The grid on which the modes are discovered. Its numbers are empirical."""

    #: With no more real unknowns than this, a dense solve on the wave's own grid is as quick.
    few_unknowns: int = 300
    #: It holds the wave's spectrum down to this level, in one, two and three dimensions.
    levels: tuple[float, ...] = (1e-6, 1e-4, 1e-4)
    #: It has at least these points along each axis, since a mode may be sharper than its wave.
    least_points: tuple[int, ...] = (128, 64, 32)
    #: It is cut to about this many points in all, which bounds the cost of the search...
    most_points: int = 1 << 17
    #: ...and then to a multiple of this along each axis, for a fast transform...
    multiple: int = 8
    #: ...but it always holds the wave's spectrum down to this level.
    roughest_level: float = 0.03

    def of(self, equation: Equation, u: Array) -> tuple[Equation, Array]:
        """Return the equation and the wave on that grid, which may be their own."""
        basis = equation.basis
        if not basis.is_grid or basis.ball or flat(u).size <= self.few_unknowns or not u.any():
            return equation, u
        resolving = enough_points(u, basis, self.levels[basis.ndim - 1])
        shape = np.maximum(resolving, self.least_points[basis.ndim - 1])
        excess = shape.prod() / self.most_points
        if excess > 1:
            shape = self.multiple * (shape / excess ** (1 / basis.ndim) // self.multiple)
        return coarse(equation, u, self.roughest_level, shape.astype(int).tolist())


@dataclass(frozen=True)
class _Search:
    """How hard the modes are sought."""

    #: Up to this many real unknowns the whole matrix is solved, which takes about a second.
    dense: int = 800
    #: If nothing bounds the number of growing modes, an iteration might miss one. So the whole
    #: matrix is then worth some thirty times that cost...
    dense_if_unbounded: int = 2600
    #: ...and beyond that size the iteration gets this many more random starts.
    extra_starts: int = 6
    #: With this many negative directions, the bound is too weak to rely on. It is empirical.
    many_directions: int = 20
    #: The tolerance of a mode on the wave's own grid, which gives the ten digits that are printed.
    tolerance: float = 1e-11
    #: That of a mode on the coarse grid, which is only a start.
    rough_tolerance: float = 1e-3
    #: Above this many values each product is dear. Only the modes that may grow are refined...
    huge: int = 1 << 19
    #: ...and the two tolerances are these.
    tolerance_if_huge: float = 1e-5
    rough_tolerance_if_huge: float = 4e-3


_COARSE_GRID = _CoarseGrid()
_SEARCH = _Search()
#: For the check on memory: the arrays that any search needs, and those for each eigenvalue.
_ARRAYS, _ARRAYS_PER_MODE = 40, 4
#: The symbol of short waves is read on so many points along each axis, to cover every direction.
_PROBED_POINTS = 16
#: An error ε splits a double zero into ±√ε, whose sum is only about ε. So two eigenvalues are such
#: a pair if their sum is below this share of either.
_MIRRORED = 0.1
#: A background carries sound if a linear wave is slower than this share of the flow's rate. That
#: allows for the error of a double zero.
_NO_GAP = 1e-4


class UnsearchableError(Exception):
    """Nothing bounds the number of growing modes, and the whole matrix is too large to solve."""


@dataclass(frozen=True)
class Question:
    """Which perturbations are asked about.

    Attributes
    ----------
    moving : Model
        The equation that moves in time, on the wave's own grid.
    count : int
        How many eigenvalues to report.
    transverse : float, function of k, or None
        The wavenumber of a ripple along a further axis, or a symbol to add to L for one.
    floquet : float
        The θ of a factor ``exp(2πiθx / length)``, or 0.
    must_be_sure : bool
        Whether to raise `UnsearchableError` in place of a search that could settle nothing.
    radial_only : str or None
        Why a radial equation's text holds for radial perturbations alone, or None.
    """

    moving: Model
    count: int
    transverse: float | Function | None = None
    floquet: float = 0.0
    must_be_sure: bool = False
    radial_only: str | None = None

    @property
    def motion(self) -> Motion:
        """How it moves."""
        return cast(Motion, self.moving.motion)

    @property
    def has_symmetries(self) -> bool:
        """Whether the symmetries' directions are among these perturbations."""
        return self.transverse is None and not self.floquet


class FlowSpectrum(NamedTuple):
    """The leading eigenvalues on one grid, without the symmetries' zeros.

    Attributes
    ----------
    values : array
        The eigenvalues λ.
    modes : array
        For each, the two perturbations that are the real and imaginary parts of its eigenvector.
        Those of a typed PDE have rows for its eliminated fields.
    exposed, settled, others : array
        As in `Pairs`.
    negative_directions : int or None
        H's number of negative eigenvalues, if it is symmetric and bounded below, and they could
        be counted.
    slope : Slope or None
        The slope of the charge, if its criterion applies.
    rate, is_hamiltonian
        As in `LinearFlow`.
    may_radiate : bool
        Whether a mode might grow by way of the linear waves, with no sign of energy to tell which.
    linear_growth : float or None
        The fastest growth of those waves by themselves, if it is known.
    is_linear_wave : array of bool
        Whether each eigenvalue is known to be that of one of those waves.
    may_be_double : array of bool
        Whether each could be half of a double zero that an error has split into ±λ.
    may_trail : bool
        Whether a slowly growing mode may reach far from its wave. It does if J depends on k, as in
        KdV, and on a background that carries sound.
    was_given_a_phase : bool
        Whether N was written for a real u, and had to be extended.
    angular : Angular or None
        On a radial grid, the eigenvalues' orders.
    shown_modes : array or None
        On a radial grid, the modes on the question's own points, which `resample` would not give.
    fastest : FastestWave or None
        On a background, which linear wave has the `linear_growth`.
    """

    values: Array
    modes: Array
    exposed: Array
    settled: Array
    others: Array
    negative_directions: int | None
    slope: Slope | None
    rate: float
    is_hamiltonian: bool
    may_radiate: bool
    linear_growth: float | None
    is_linear_wave: Array
    may_be_double: Array
    may_trail: bool
    was_given_a_phase: bool
    angular: Angular | None = None
    shown_modes: Array | None = None
    fastest: FastestWave | None = None


def spectrum_of(wave: Wave, question: Question) -> FlowSpectrum:
    """Find the leading eigenvalues and modes on the wave's own grid."""
    wave = at_rest(wave, question.moving)
    model, background = wave.model, wave.model.background
    equation, u, motion, statement, was_given_a_phase, twist = perturbed(
        wave, question.motion, question.transverse
    )

    count = question.count + 1  # one to spare, since a symmetry's Jordan block may take a place
    nbytes = u.nbytes * (2 if motion.is_second_order else 1)
    require_memory(
        (_ARRAYS + _ARRAYS_PER_MODE * count) * nbytes, "this spectrum", "use fewer points"
    )
    is_lattice = model.is_lattice  # which has no other grid
    small, small_u = (equation, u) if is_lattice else _COARSE_GRID.of(equation, u)
    weights = weights_of(small, small_u, motion)
    if (weighted := weights.restated(equation)) is not equation:
        equation, small = weighted, weighted.coarsened(small.basis.shape)
    is_symmetric = weights.is_symmetric
    bloch = None
    if question.floquet:
        bloch = Bloch(2 * math.pi * question.floquet / equation.basis.length[0], equation)
    # The modes of u_tt + γ u_t = -R are those of u_t = -R, which take a tenth of the time.
    # With a charge, a real eigenvalue of that flow would stand for two.
    is_plain = is_symmetric and not model.basis.charge
    damping = plain_damping(small.statement, motion, weights.matrix) if is_plain else None
    if damping is not None:
        motion = replace(motion, orders=1, G=None)

    def linearised(equation: Equation, u: Array) -> LinearFlow:
        return LinearFlow(equation, u, motion, weights, bloch, question.has_symmetries, is_lattice)

    with linearised(equation, u) as flow:
        search = None
        if model.basis.ball:
            may_move = question.has_symmetries and not model.periodic
            slopes = question.radial_only or slopes_of(equation, u, model, weights)
            search = OrderSearch(flow, count, may_move, slopes)
            pairs, negative = search.pairs, search.negative_directions
        elif small is equation:
            pairs, _, negative = _discover(flow, count, _SEARCH.tolerance, question.must_be_sure)
        else:
            with linearised(small, small_u) as small_flow:
                pairs, negative = _discover_and_refine(
                    small_flow, flow, count, question.must_be_sure
                )
        # Only a count of 0 or 1 is ever quoted, so no other is worth the test.
        if not is_symmetric or (negative in (0, 1) and not _is_bounded_below(model, flow, weights)):
            negative = None
        shown = None
        if search:
            kept, is_like_u = np.ones(len(pairs.values), bool), search.angular.orders == 0
            modes = shown = whole_modes(search.modes(model.basis), model, u, is_like_u)
            if (own := question.moving.basis) != model.basis:
                rough = model.basis.resample(u, own)
                shown = whole_modes(search.modes(own), question.moving, rough, is_like_u)
        else:
            kept = ~ends_of_jordan_blocks(flow, pairs)
            each = zip(pairs.values, pairs.vectors, strict=True)
            modes = np.reshape([perturbations(flow, *e, bloch) for e in each], (-1, 2, *u.shape))
            if twist:
                modes, u = modes * twist.factor, twist.deviation(u)
            modes = whole_modes(modes, model, u, np.full(len(modes), not bloch))
        may_radiate = not (flow.has_positive_continuum if flow.is_hamiltonian else is_symmetric)
        if model.periodic:
            far = None
        elif background:
            untwisted = question.motion
            if damping is not None:
                untwisted = replace(untwisted, orders=1, G=None)
            far = far_field_of_states(statement, untwisted, flow, weights, is_lattice)
        else:
            far = far_field(flow, is_lattice, bloch.shift if bloch else 0.0)
        if far and not twist and has_a_seam(statement):
            kept &= ~((pairs.values.real > far.growth) & lives_at_the_seam(modes, model, u))
        has_sound = bool(background and far and abs(far.values).min() < _NO_GAP * flow.rate)
        slope = slope_of(flow) if negative == 1 and not (twist or model.periodic) else None
        is_dark = has_sound and flow.equation.is_complex and model.basis.holds_constants
        if is_dark and model.basis.ndim == 1 and question.has_symmetries and negative in (0, 1):
            translation = slope_of_whole(wave.u, statement) / (twist.factor if twist else 1 + 0j)
            negative, slope = slope_with_free_phases(flow, translation, negative)
        values = pairs.values[kept]
        spectrum = FlowSpectrum(
            values=values,
            modes=modes[kept],
            exposed=pairs.exposed[kept],
            settled=pairs.settled[kept],
            others=pairs.others,
            negative_directions=negative,
            slope=slope,
            rate=flow.rate,
            is_hamiltonian=flow.is_hamiltonian,
            may_radiate=may_radiate,
            linear_growth=far.growth if far else None,
            is_linear_wave=far.has(values) if far else np.zeros(len(values), bool),
            may_be_double=_may_be_double(values, pairs.others, flow, is_symmetric),
            may_trail=has_sound or not is_constant(flow.first_order.J),
            was_given_a_phase=was_given_a_phase,
            angular=search.angular if search else None,
            shown_modes=shown,
            fastest=far.fastest if far else None,
        )
    return spectrum if damping is None else _roots_of(spectrum, damping)


def _may_be_double(values: Array, others: Array, flow: LinearFlow, is_symmetric: bool) -> Array:
    """Return whether each eigenvalue λ comes with -λ, or is not known to come alone.

    A flow may be Hamiltonian, or reversible, in a way that its J and H do not show. `others` may
    be a coarser grid's, so it is the nearest of them that must have a mirror image.
    """
    if flow.is_hamiltonian or not len(others):
        return np.full(len(values), flow.is_hamiltonian or not is_symmetric)
    nearest = others[abs(values[:, None] - others).argmin(1)]
    return np.asarray(abs(nearest[:, None] + others).min(1) < _MIRRORED * abs(nearest))


def _roots_of(spectrum: FlowSpectrum, damping: float) -> FlowSpectrum:
    """Return the leading λ with ``λ² + damping λ = μ``, given the real eigenvalues μ."""
    values, others = (
        np.sqrt(mu.real + damping**2 / 4 + 0j) for mu in (spectrum.values, spectrum.others)
    )
    growth = spectrum.linear_growth
    if growth is not None:
        growth = math.sqrt(max(growth + damping**2 / 4, 0.0)) - damping / 2
    return spectrum._replace(
        linear_growth=growth,
        may_be_double=np.full(len(values), not damping),
        values=values - damping / 2,
        others=np.concatenate([others, -others]) - damping / 2,
        rate=math.sqrt(spectrum.rate + damping**2 / 4) - damping / 2,
        is_hamiltonian=not damping,
    )


def _is_bounded_below(model: Model, flow: LinearFlow, weights: Weights) -> bool:
    """Whether all linear waves have positive energy, with those too short for the grid."""
    equation = flow.equation
    if not equation.is_bounded_below:
        return False
    if equation.operator is None:
        return True
    if equation.operator.resonates(0) and not (model.periodic or model.background):
        return False
    tiny = in_a_tiny_box(model, [_PROBED_POINTS] * model.basis.ndim)
    if tiny is None:
        return True
    short, long = (symbol_range(weights.on_symbols(each.statement))[0] for each in (tiny, model))
    return short >= min(long, 0.0)


def _discover(
    flow: LinearFlow, count: int, tol: float, must_be_sure: bool
) -> tuple[Pairs, list[Array], int | None]:
    """Return the leading pairs, H's lowest directions, and how many of those are negative.

    A Hamiltonian flow has no more growing modes than H has negative directions, so the search
    starts from those. If they cannot be counted, that number is None.
    """
    rng = np.random.default_rng(0)

    def noise() -> Array:
        return flow.near.damp(flow.near.noise(rng))

    directions, negative = [], None
    if flow.counts_directions:
        with suppress(TooManyError):
            found = lowest(flow.pinned, noise, None)
            directions, negative = list(flow.at_rest(found.vectors)), found.negative
    # The count leaves out any Floquet factor, so it bounds nothing under one.
    is_counted = negative is not None and negative < _SEARCH.many_directions
    is_bounded = is_counted and flow.is_hamiltonian and flow.dtype is float
    if flow.size <= (_SEARCH.dense if is_bounded else _SEARCH.dense_if_unbounded):
        return dense_modes(flow, count), directions, negative
    if negative is None and must_be_sure:
        raise UnsearchableError

    smoothed = [flow.at_rest(flow.near.damp(flow.change_of_u(d.real))) for d in directions]
    random = [flow.noise(rng) for _ in range(count if is_bounded else count + _SEARCH.extra_starts)]
    starts = directions + smoothed + random
    pairs = iterated_modes(flow, starts, count, tol, None, _only_samples(flow, negative))
    if negative is None:  # a mode that was found to grow does grow, but the rest prove nothing
        pairs = pairs._replace(settled=pairs.settled & (pairs.values.real > 0))
    return pairs, directions, negative


def _only_samples(flow: LinearFlow, negative: int | None) -> bool:
    """Whether the search has nothing to decide, and would not settle if it went on."""
    return flow.equation.basis.is_unbounded and rules_out_growth(flow, negative)


def _discover_and_refine(
    small_flow: LinearFlow, flow: LinearFlow, count: int, must_be_sure: bool
) -> tuple[Pairs, int | None]:
    """Return the leading pairs of `flow`, and H's number of negative directions."""
    is_huge = flow.u.size > _SEARCH.huge
    tol = _SEARCH.rough_tolerance_if_huge if is_huge else _SEARCH.rough_tolerance
    rough, directions, negative = _discover(small_flow, count, tol, must_be_sure)
    vectors = np.array([_resampled(vector, small_flow, flow) for vector in rough.vectors])
    rough = rough._replace(vectors=vectors)
    if is_huge:
        fine = _with_exposed_refined(flow, rough)
    else:
        starts = [_resampled(vector, small_flow, flow) for vector in directions[: negative or 0]]
        fine = iterated_modes(
            flow,
            [*vectors, *starts],
            count,
            _SEARCH.tolerance,
            rough.values,
            _only_samples(flow, negative),
        )
    # If a mode that may grow did not converge on the coarse grid, it may have been lost since.
    settled = fine.settled & rough.settled[rough.exposed].all()
    return fine._replace(others=rough.others, settled=settled), negative


def _with_exposed_refined(flow: LinearFlow, rough: Pairs) -> Pairs:
    """Refine the modes that may grow, and keep the coarse grid's values for the rest."""
    exposed, rest = rough.exposed, ~rough.exposed
    if not exposed.any():
        return rough
    starts, estimates = list(rough.vectors[exposed]), rough.values[exposed]
    fine = iterated_modes(flow, starts, len(starts), _SEARCH.tolerance_if_huge, estimates)
    return Pairs(
        np.concatenate([fine.values, rough.values[rest]]),
        np.concatenate([fine.vectors, rough.vectors[rest]]),
        np.concatenate([fine.exposed, rough.exposed[rest]]),
        np.concatenate([fine.settled, rough.settled[rest]]),
        rough.others,
    )


def _resampled(vector: Array, source: LinearFlow, target: LinearFlow) -> Array:
    """Carry a vector from one flow's grid to another's."""

    def carried(part: Array) -> Array:
        old, new = source.equation.basis, target.equation.basis
        field = field_of(part, source.state, old)
        return vector_of(old.resample(field, new, target.equation.threads), new)

    real = carried(vector.real)
    return real + 1j * carried(vector.imag) if vector.imag.any() else real
