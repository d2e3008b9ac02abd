"""Which of the eigenvalues on one grid can be believed, and which other grid would settle the rest.

A grid that is too coarse, or a box that is too short, can make a stable wave grow and can hide an
unstable wave's growth. So each eigenvalue is weighed against the errors that the decay of the wave
and of its mode show. The margins in these rules are empirical: the theory gives only the power of
the error that they multiply.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._basis import Basis
from .._refinement import grid_errors, solved_again, width_of
from .._strategy import Wave
from .._support.arrays import Array
from ._spectrum import FlowSpectrum, Question, UnsearchableError, spectrum_of

#: No wave's residual is taken to be below this, which is a few units of rounding.
_LEAST_RESIDUAL = 1e-15


@dataclass(frozen=True)
class _NearZero:
    """How far a wave's errors can move an eigenvalue from zero, as a share of the flow's rate.

    A double zero, as all of a Hamiltonian flow's are, moves as the root of what disturbs it.
    `error` is the grid's relative error in the wave, which disturbs an eigenvalue by its square.
    """

    #: The margin on what disturbs a simple zero, and the eigensolver's own error in one.
    simple_margin: float = 100
    simple_least: float = 1e-8
    #: The margins on the grid's error, and on the root of the residual, for a double zero.
    double_margin: float = 3
    residual_margin: float = 30
    #: In a ball a double zero moves further: by 25 to 55 times the error, for the plane's critical
    #: waves. So that error is taken this many times.
    ball_factor: float = 25
    #: However poor the grid, an eigenvalue above this is tried on another and not called zero.
    double_most: float = 1e-3
    #: Too few points pin a wave to the grid, which may hold a slow mode on the imaginary axis. A
    #: mode is slow below this many times the root of the error from the points...
    slow_margin: float = 10
    #: ...but never above this.
    slow_most: float = 0.1
    #: Too few points also split a double zero into growth. In the critical case that is 3 times
    #: the root of their error, so no growth counts below this many times.
    split_margin: float = 4

    def zero(self, error: float, residual: float, spectrum: FlowSpectrum) -> Array:
        """Return the size below which each eigenvalue cannot be told from zero."""
        felt = error
        if spectrum.angular:
            felt = self.ball_factor * max(error, spectrum.angular.truncation)
        from_grid = min(self.double_margin * felt, self.double_most)
        double = from_grid + self.residual_margin * math.sqrt(residual)
        simple = self.simple_margin * (error**2 + residual) + self.simple_least
        return np.where(spectrum.may_be_double, double, simple)

    def slow(self, resolution_error: float) -> float:
        """Return the size below which a Hamiltonian flow's mode might grow on a finer grid."""
        return min(self.slow_margin * math.sqrt(resolution_error), self.slow_most)


@dataclass(frozen=True)
class _Evidence:
    """When an eigenvalue is the equation's own, and not the grid's."""

    #: A growth rate must exceed these multiples of the errors of the wave and of its own mode.
    wave_margin: float = 30
    mode_margin: float = 3
    #: Or else the grid before must have had an eigenvalue within this share of the growth rate...
    growth_shift: float = 0.25
    #: ...or within this share on an unbounded grid, whose stray resonances are many...
    unbounded_shift: float = 0.02
    #: ...or, for a mode that does not grow, within this share of its modulus.
    neutral_shift: float = 0.05
    #: The slope is zero if its relative size is below this multiple of the wave's error...
    slope_margin: float = 10
    #: ...or below this, where the eigenvalue, which goes as its root, is lost among the zeros.
    least_slope: float = 1e-7


@dataclass(frozen=True)
class _Radiation:
    """How long a box must be for modes that shed linear waves, which come back round it.

    The numbers are empirical, from the driven and damped Schrödinger equation.
    """

    #: The box moves an eigenvalue by up to this many times the flow's rate, times the square of
    #: its mode's error at the edge.
    shift: float = 3
    #: Linear waves cross about one width of the wave at the flow's rate. They do no harm if they
    #: are damped by this many powers of e on their way round the box.
    e_folds: float = 6
    #: Undamped waves would need a box without end. One of this many widths, over the number of
    #: dimensions, hides only a growth far slower than the flow's rate.
    most_widths: float = 25
    #: A state that is above this share of its peak at the edge fills any box.
    filling: float = 0.5
    #: A mode is a linear wave if its mean square is above this share of its peak's. A sine has 1/2,
    #: and a wave's own mode, if it is mixed evenly with one in the longest box, has 0.08.
    linear_wave: float = 0.15
    #: Two such waves that resonate in a box grow by less than this share of the flow's rate...
    resonance: float = 0.01
    #: ...and they are those of the zero state if the wave is below this share at the edge.
    decayed: float = 1e-3

    def widths(self, damping: float, ndim: int) -> float:
        """Return the length in widths, for a `damping` that is a share of the flow's rate."""
        most = self.most_widths / ndim
        return most if damping * most < self.e_folds else self.e_folds / damping


@dataclass(frozen=True)
class _NextGrid:
    """How another grid is chosen, to settle a doubt."""

    #: The factor on the highest wavenumber.
    finer: float = 1.5
    #: The factor on the box. Unlike a simple ratio, it moves every linear wave of the box, and
    #: so any resonance with one.
    longer: float = 1.37
    #: An error is left alone if it is below this share of the other.
    negligible: float = 0.1
    #: The box is doubled while a growing mode's trail is above this at the edge. On a line that is
    #: cheap, and gives the growth rate its digits. Beyond a line it only secures the verdict.
    trail_on_a_line: float = 1e-7
    trail: float = 1e-2
    #: If nothing bounds the growing modes, the whole matrix is solved. Then even a line is cheap
    #: only up to this many unknowns.
    few_unknowns: int = 600
    #: The most points of a trial in one, two and three dimensions, which bounds its time.
    most_points: tuple[int, ...] = (1 << 15, 1 << 19, 1 << 20)
    #: The same for radial and unbounded grids, whose transforms are dense matrices.
    most_dense_points: tuple[int, ...] = (1 << 11, 1 << 18, 1 << 19)
    #: The most other grids in all, and the most of them that are tried for a doubt.
    most_trials: int = 5
    most_for_doubts: int = 2
    #: No more are needed once sure growth agrees on two grids to this share of the flow's rate.
    agreement: float = 1e-9


_NEAR_ZERO = _NearZero()
_EVIDENCE = _Evidence()
_RADIATION = _Radiation()
_NEXT_GRID = _NextGrid()


def _without_resonances(spectrum: FlowSpectrum, basis: Basis) -> FlowSpectrum:
    """Take the growth out of the linear waves that owe it to the box.

    If two of them have one frequency and opposite signs of energy, they grow a little each time
    that they pass the wave. On the whole line they pass it once.
    """
    values = spectrum.values
    sizes = abs(basis.balanced(spectrum.modes)).reshape(len(values), -1, basis.size)
    density = np.nansum(sizes**2, 1)
    is_linear = density.mean(1) > _RADIATION.linear_wave * density.max(1)
    is_slow = (values.real > 0) & (values.real < _RADIATION.resonance * spectrum.rate)
    resonates = is_linear & is_slow & (values.imag != 0)
    return spectrum._replace(
        values=np.where(resonates, 1j * values.imag, values), exposed=spectrum.exposed & ~resonates
    )


class Trial:
    """The spectrum on one grid, with a judgement of each eigenvalue.

    `before` is the spectrum on the previous grid, if there was one.

    Attributes
    ----------
    wave : Wave
    spectrum : FlowSpectrum
    zero_sizes : array
        The size below which each eigenvalue cannot be told from zero.
    is_zero, grows : array of bool
        Whether each eigenvalue is below that size, and whether it is above it and grows.
    surely_grows : array of bool
        Whether it grows so that no other grid would take that away.
    is_doubted : array of bool
        Whether it grows but not surely, or is so slow that this grid may have kept it from growing.
    resolution_errors, edge_errors : array
        The errors that the points and the box cause in each mode that may grow, and 0 for the rest.
    needed_length : float
        The side of a box that would hold the modes that reach its edge, or 0 if this one does.
    far_growth : float
        The fastest growth of the linear waves far from the wave, or 0 if none is known to grow.
    is_swamped : bool
        Whether that is above the wave's own rate, as it is if the PDE is ill-posed. No other grid
        would take that away, or agree on the rate.
    is_critical : bool
        Whether the slope is zero, to within the grid's error.
    hides_growth : bool
        Whether the slope says that a mode grows, though none was found.
    """

    def __init__(self, wave: Wave, question: Question, before: FlowSpectrum | None = None) -> None:
        self.wave, self._question = wave, question
        self.spectrum = spectrum = spectrum_of(wave, question)
        self._resolution_error, self._edge_error = grid_errors(wave)
        self._error = max(self._resolution_error, self._edge_error)
        is_solitary = wave.peak and not wave.model.periodic and wave.edge < _RADIATION.filling
        self._radiates = bool(spectrum.may_radiate and wave.basis.is_grid and is_solitary)
        has_decayed = bool(
            is_solitary and (wave.edge < _RADIATION.decayed or wave.basis.is_unbounded)
        )
        has_decayed |= bool(spectrum.fastest)  # a background is given, and not just approached
        far_growth = spectrum.linear_growth if has_decayed else None
        self.far_growth = max(far_growth or 0.0, 0.0)
        self.is_swamped = self.far_growth > spectrum.rate
        if far_growth == 0 and self._radiates:
            self.spectrum = spectrum = _without_resonances(spectrum, wave.basis)
        self.resolution_errors, self.edge_errors = self._errors_of_modes()

        residual = max(wave.relative_residual, _LEAST_RESIDUAL)
        shares = _NEAR_ZERO.zero(self._error, residual, spectrum)
        self.zero_sizes = shares * spectrum.rate
        self.is_zero = abs(spectrum.values) < self.zero_sizes
        if wave.basis.is_unbounded and spectrum.slope:  # KdV's continuous spectrum runs through 0
            self.is_zero &= spectrum.exposed | ~spectrum.is_linear_wave
        growth = spectrum.values.real
        self.grows = (growth > 0) & ~self.is_zero
        is_firm = self._exceeds_errors(growth) | self._was_seen(before, growth)
        split = _NEAR_ZERO.split_margin * math.sqrt(self._resolution_error) * spectrum.rate
        is_firm &= ~(self.grows & spectrum.may_be_double) | (abs(spectrum.values) > split)
        # The longest waves of a long box are slow, and no grid has pinned them.
        is_firm |= has_decayed & spectrum.is_linear_wave & ~spectrum.exposed
        is_firm |= self.grows & (growth <= self.far_growth)  # the linear waves vouch for that much
        is_firm |= self.is_swamped & (growth > spectrum.rate)
        self.surely_grows = self.grows & spectrum.settled & is_firm
        self.is_doubted = ~(is_firm | self.is_zero) | (self.grows & ~spectrum.settled)
        self.needed_length = 0.0 if self.is_unstable else self._needed_length()

        self.is_critical = self.hides_growth = False
        if spectrum.slope:
            least = max(_EVIDENCE.least_slope, _EVIDENCE.slope_margin * self._error)
            self.is_critical = spectrum.slope.relative_size < least
            is_falling = spectrum.slope.value < 0 and not self.is_critical
            self.hides_growth = is_falling and not self.grows.any()

    @property
    def is_unstable(self) -> bool:
        """Whether a mode, or a linear wave far away, surely grows."""
        return bool(self.far_growth or self.surely_grows.any())

    def _errors_of_modes(self) -> tuple[Array, Array]:
        """Return the errors from the points, and from the box, of each mode that may grow."""
        errors = np.zeros((len(self.spectrum.values), 2))
        if not self._question.floquet:  # such a mode is not periodic, so its decay says nothing
            for i in np.flatnonzero(self.spectrum.exposed | self._radiates):
                errors[i] = grid_errors(self.wave, self.wave.model.kept(self.spectrum.modes[i, 0]))
                if self.spectrum.angular:  # the wave's own transform does not suit another order
                    errors[i, 0] = self.spectrum.angular.resolution_errors[i]
        return errors[:, 0], errors[:, 1]

    def _needed_length(self) -> float:
        """Return a longer side for the box, if it may have moved a mode across the axis, or 0."""
        if not self._radiates:
            return 0.0
        values, rate = self.spectrum.values, self.spectrum.rate
        damping = abs(values.real) / rate
        is_unsure = damping < _RADIATION.shift * self.edge_errors**2
        if not is_unsure.any():
            return 0.0
        basis = self.wave.basis
        width = width_of(self.wave) / self.wave.model.components ** (1 / basis.dimension)
        length = width * _RADIATION.widths(damping[is_unsure].min(), basis.ndim)
        return length if length > min(basis.length) else 0.0

    def _exceeds_errors(self, growth: Array) -> Array:
        """Return whether each eigenvalue, and any growth of it, is far above this grid's errors."""
        sizes, rate = abs(self.spectrum.values), self.spectrum.rate
        from_wave = _EVIDENCE.wave_margin * self._error
        from_modes = _EVIDENCE.mode_margin * np.maximum(self.resolution_errors, self.edge_errors)
        slow = from_wave
        if self.spectrum.is_hamiltonian:
            slow = _NEAR_ZERO.slow(self._resolution_error)
        grows_clearly = growth > np.maximum(sizes, rate) * (from_wave + from_modes)
        return np.asarray((sizes > slow * rate) & (grows_clearly | ~self.grows))

    def _was_seen(self, before: FlowSpectrum | None, growth: Array) -> Array:
        """Return whether the grid before had an eigenvalue close to each of these."""
        values = self.spectrum.values
        if before is None:
            return np.zeros(len(values), bool)
        shifts = abs(values[:, None] - before.values).min(1, initial=np.inf)
        share = (
            _EVIDENCE.unbounded_shift if self.wave.basis.is_unbounded else _EVIDENCE.growth_shift
        )
        allowed = np.where(self.grows, share * growth, _EVIDENCE.neutral_shift * abs(values))
        return np.asarray(shifts < allowed)

    def next_grid(self, for_doubts: bool) -> tuple[list[float], float] | None:
        """Return the factors on each length, and on the wavenumbers, of a grid worth trying."""
        basis, rule = self.wave.basis, _NEXT_GRID
        if not basis.is_grid or (self.is_swamped and self.surely_grows.any()):
            return None
        if self.far_growth and self.far_growth >= self.spectrum.values.real.max(initial=0):
            return None
        longer, finer = [1.0] * basis.ndim, 1.0
        cuts_off_a_trail = self._cuts_off_a_trail()  # then there is another grid in any case
        if (for_doubts or cuts_off_a_trail) and self.is_doubted.any():
            resolution = max(self.resolution_errors[self.is_doubted].max(), self._resolution_error)
            edge = max(self.edge_errors[self.is_doubted].max(), self._edge_error)
            is_short = edge > rule.negligible * resolution and self.grows[self.is_doubted].any()
            if is_short:
                longer = [rule.longer] * basis.ndim
            if resolution > rule.negligible * edge or not is_short:
                finer = rule.finer
        for axis, side in enumerate(basis.length):
            if side < self.needed_length:
                longer[axis] = max(self.needed_length / side, rule.longer)
        if cuts_off_a_trail:
            longer[0] = max(longer[0], 2.0)
        size = basis.size * math.prod(longer) * finer**basis.ndim
        most = (rule.most_dense_points if basis.is_dense else rule.most_points)[basis.ndim - 1]
        return (longer, finer) if basis.size < size <= most else None

    def _cuts_off_a_trail(self) -> bool:
        """Whether the box is too short for a growing mode of a flow like KdV's.

        Such a mode trails behind its wave, and the slower it grows the farther it reaches.
        """
        if not self.spectrum.may_trail or self.wave.model.periodic:
            return False
        is_bounded = self.spectrum.is_hamiltonian and not self.spectrum.may_radiate
        growing = self.grows if is_bounded else self.surely_grows
        unknowns = self.wave.u.size * (2 if self._question.motion.is_second_order else 1)
        is_dear = self.spectrum.may_radiate and unknowns > _NEXT_GRID.few_unknowns
        is_cheap = self.wave.basis.ndim == 1 and not is_dear
        limit = _NEXT_GRID.trail_on_a_line if is_cheap else _NEXT_GRID.trail
        return self.hides_growth or bool((self.edge_errors[growing] > limit).any())

    def confirms(self, before: FlowSpectrum) -> bool:
        """Whether the leading mode surely grows, and at the rate that the grid before gave it."""
        if not (len(before.values) and self.surely_grows[:1].any()):
            return False
        shift = abs(self.spectrum.values[0] - before.values[0])
        return bool(shift < _NEXT_GRID.agreement * self.spectrum.rate)


def final_trial(wave: Wave, question: Question) -> Trial:
    """Try the wave's own grid, and others while they may settle something. Return the last."""
    trial = Trial(wave, question)
    turn = 0
    for _ in range(_NEXT_GRID.most_trials):
        factors = trial.next_grid(for_doubts=turn < _NEXT_GRID.most_for_doubts)
        turn += not trial.needed_length
        if factors is None:
            break
        try:
            other = solved_again(trial.wave, *factors)
        except (ValueError, IndexError):  # a function in the equation suits only its own grid
            break
        if not other.success:
            break
        before = trial.spectrum
        try:
            trial = Trial(other, replace(question, must_be_sure=True), before)
        except UnsearchableError:
            break
        if trial.confirms(before):
            break
    return trial
