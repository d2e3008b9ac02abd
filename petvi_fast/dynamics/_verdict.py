"""Which growth is the equation's own, and so whether the wave is stable."""

import math

import numpy as np

from .._refinement import grid_errors, solved_again
from .._strategy import Wave
from .._support.arrays import Array
from ..solvers import Solution
from ._report import Stability, in_words
from ._spectrum import FlowSpectrum, Question, spectrum_of

_MOST_POINTS = {1: 1 << 15, 2: 1 << 19, 3: 1 << 20}  # of a trial on another grid


class _Trial:
    """The spectrum on one grid.

    Attributes
    ----------
    floor : float
        The size below which an eigenvalue `is_small`, and cannot be told from zero.
    sure, doubted : array
        The growth that no other grid would take away; and any other growth, with the eigenvalues
        so slow that this grid may have kept them from growing.
    """

    def __init__(self, wave: Wave, question: Question, before: "_Trial | None") -> None:
        self.wave, self.found = wave, (found := spectrum_of(wave, question))
        values, scale, self.errors = found.values, found.scale, grid_errors(wave)
        error, noise = max(self.errors), max(wave.relative_residual, 1e-15)
        self.floor, shaky = scale * (100 * (error**2 + noise) + 1e-8), 30 * scale * error
        if found.is_hamiltonian:  # a zero is double, and moves as the root of what disturbs it
            self.floor = scale * (min(3 * error, 1e-3) + 30 * noise**0.5)
            shaky = scale * min(10 * self.errors[0] ** 0.5, 0.1)
        self.is_critical = found.slope is not None and found.slope[1] < max(1e-7, 10 * error)
        self.is_small = abs(values) < self.floor
        rates = values.real
        if question.motion.is_second_order:  # any λ² off the negative axis has a growing root
            rates = np.where(
                abs(values.imag) > 1e-7 * scale, np.maximum(rates, abs(values.imag)), rates
            )
        self.grows = (rates > 0) & ~self.is_small
        self.is_hidden = (found.slope or (0,))[0] < 0 and not (self.is_critical or self.grows.any())
        self.of_modes = np.zeros((len(values), 2))
        for i in np.flatnonzero(found.exposed & (not question.floquet)):
            self.of_modes[i] = grid_errors(wave, found.modes[i, 0])
        doubt = np.maximum(abs(values), scale) * (30 * error + 3 * self.of_modes.max(1, initial=0))
        is_firm = (abs(values) > shaky) & (~self.grows | (rates > doubt))
        if before and len(before.found.values):
            gaps = abs(values[:, None] - before.found.values).min(1)
            is_firm |= gaps < np.where(self.grows, 0.25 * rates, 0.05 * abs(values))
        self.sure = self.grows & found.settled & is_firm
        self.doubted = ~(is_firm | self.is_small) | (self.grows & ~found.settled)

    def change(self, question: Question, may_doubt: bool) -> tuple[list[float], float] | None:
        """The stretch of each axis and of the wavenumbers that would settle what is in doubt."""
        basis, is_doubted = self.wave.basis, may_doubt and self.doubted.any()
        if not basis.is_grid:
            return None
        longer, finer = [1.0] * basis.ndim, 1.0
        if is_doubted:
            resolution, domain = np.maximum(self.of_modes[self.doubted].max(0), self.errors)
            is_short = domain > resolution / 10 and self.grows[self.doubted].any()
            longer = [1.37 if is_short else 1.0] * basis.ndim
            finer = 1.5 if resolution > domain / 10 or not is_short else 1.0
        # Under a flow like KdV's a mode trails its wave, and the farther the slower it grows.
        if callable(question.motion.factor) and not self.wave.model.periodic:
            trail = self.of_modes[self.grows if self.found.is_hamiltonian else self.sure, 1]
            if self.is_hidden or trail.max(initial=0) > (1e-7 if basis.ndim == 1 else 1e-2):
                longer[0] = 2.0
        size = basis.size * math.prod(longer) * finer**basis.ndim
        return (longer, finer) if basis.size < size <= _MOST_POINTS[basis.ndim] else None


def _tried(wave: Wave, question: Question) -> _Trial:
    """On the last grid that was needed."""
    last = _Trial(wave, question, None)
    for turn in range(5):
        if (change := last.change(question, turn < 2)) is None:
            break
        try:
            other = solved_again(last.wave, *change)
        except (ValueError, IndexError):  # the equation has no form on other grids
            break
        if not other.success:
            break
        last, before = _Trial(other, question, last), last
        gaps = abs(last.found.values[:1] - before.found.values[:1])
        if last.sure[:1].any() and (gaps < 1e-9 * last.found.scale).all():
            break
    return last


def _doubts(trial: _Trial, is_second_order: bool) -> list[str]:
    """Why a wave without sure growth is not known to be stable."""
    found, doubts = trial.found, []
    if trial.is_critical:
        doubts.append(
            "The slope is zero, so this is the critical case, which nonlinear terms decide."
        )
    elif trial.is_small.any():
        floor = trial.floor**0.5 if is_second_order else trial.floor
        doubts.append(
            f"Besides the symmetries' zeros, an eigenvalue is within {floor:.0e} of zero, which is "
            "the error to expect: the wave may be at a fold or a threshold."
        )
    if not found.settled[found.exposed].all() or not (
        found.settled.any() or not len(found.settled)
    ):
        doubts.append("An eigenvalue that might grow did not converge.")
    elif trial.doubted.any():
        doubts.append(
            f"The eigenvalue {in_words(found.values[trial.doubted][0])} moves with the grid or the "
            "box, or could not be tried on another. Use more points and a longer box."
        )
    elif trial.is_hidden:
        doubts.append(
            "By the slope it is unstable, but too weakly to show in this box: use a longer one."
        )
    elif (trial.of_modes[found.exposed & ~trial.is_small, 1] > 1e-3).any():
        doubts.append(
            "A mode of negative energy reaches the edge of the box. In a longer one it may meet "
            "the continuous spectrum, and grow slowly."
        )
    return doubts


def _context(found: FlowSpectrum, slope: float | None, question: Question) -> list[str]:
    notes = ["N was written for a real u, and is taken as N(|u|) u/|u|."] * found.is_rephased
    if slope is not None:
        what, by = (
            ("momentum", "speed") if callable(question.motion.factor) else ("power", "frequency")
        )
        notes.append(
            "The energy falls in one direction, so the slope (Vakhitov-Kolokolov) criterion "
            f"applies: a stable wave's {what} rises with its {by}. That slope is {slope:.6g}."
        )
    elif found.descents == 0 and not question.floquet:
        notes.append("The wave is a local minimum of the energy.")
    return notes


def _listed(
    found: FlowSpectrum, kept: Array, zero: Array, question: Question
) -> tuple[Array, Array]:
    """The eigenvalues with their conjugates, and a mode for each."""
    values, modes = np.where(zero, 0, found.values)[kept], found.modes[kept]
    if question.motion.is_second_order:
        modes = np.where(
            (values.imag == 0).reshape(-1, *[1] * (modes.ndim - 1)), modes[:, :1], modes
        )
        values = np.sqrt(values + 0j)
    order = np.lexsort((abs(values.imag), -np.round(values.real / found.scale, 7)))
    pairs = [
        (i, n) for i in order for n in range(1 + bool(values[i].imag and not question.floquet))
    ]
    rows, halves = np.reshape(np.array(pairs[: question.count], int), (-1, 2)).T
    return np.where(halves, values[rows].conj(), values[rows]), modes[rows, halves]


def judged(wave: Solution, sharp: Wave, question: Question) -> Stability:
    """`sharp` is the wave at rounding error."""
    last = _tried(sharp, question)
    found, is_second_order = last.found, question.motion.is_second_order
    values, modes = _listed(found, last.sure | ~last.grows, last.is_small, question)
    if last.sure.any():
        verdict, how = (
            "unstable",
            ", and oscillates" * bool(values[0].imag and not question.floquet),
        )
        reasons = [f"A perturbation grows as exp({values[0].real:.10g} t){how}."]
    else:
        reasons = _doubts(last, is_second_order)
        verdict, reasons = ("marginal", reasons) if reasons else ("stable", ["No mode grows."])
    own, other = sharp.basis, last.wave.basis
    if own.is_grid and last.wave is not sharp:
        modes = other.resample(modes, own)
        reasons.append(
            f"The wave's own grid left that in doubt, so these are the values on {other!r}."
        )
    slope = found.slope[0] if found.slope else None
    others = np.sqrt(found.others + 0j) if is_second_order else found.others
    return Stability(
        values,
        modes,
        float(values.real.max()) if len(values) else 0.0,
        verdict,
        (*reasons, *_context(found, slope, question)),
        slope,
        wave,
        question.motion.name,
        np.concatenate([others, -others]) if is_second_order else others,
    )
