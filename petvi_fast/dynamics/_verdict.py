"""Turn the last trial of a wave's spectrum into a verdict, with its reasons."""

import numpy as np

from .._strategy import Wave
from .._support.arrays import Array
from ..solvers import Solution
from ._report import Stability, StabilityVerdict, in_words
from ._slope import Slope
from ._spectrum import FlowSpectrum, Question
from ._trial import Trial, final_trial

#: A mode reaches the edge of the box if its error there is above this. It is empirical.
_AT_THE_EDGE = 1e-3
#: Growth rates that agree to so many decimals of the flow's rate are equal, and go by frequency.
_DECIMALS = 7
#: An imaginary part below this share of the real one is lost in the ten digits that are found.
_REAL = 1e-10


def stability_of(solution: Solution, wave: Wave, question: Question) -> Stability:
    """Answer one question about the user's `solution`. `wave` is that, solved to rounding error."""
    trial = final_trial(wave, question)
    spectrum = trial.spectrum
    values, modes = _reported(trial, question)
    verdict, reasons = _verdict(trial, values, question)
    if trial.wave is not wave:
        other = trial.wave.basis
        modes = other.resample(modes, wave.basis)
        reasons.append(
            f"The wave's own grid left that in doubt, so these are the values on {other!r}."
        )
    return Stability(
        eigenvalues=values,
        modes=modes,
        growth_rate=_growth_rate(trial, values),
        verdict=verdict.value,
        reasons=(*reasons, *_remarks(spectrum, question, verdict)),
        slope=spectrum.slope.value if spectrum.slope else None,
        wave=solution,
        flow=question.motion.name,
        _motion=question.motion,
        _others=spectrum.others,
    )


def _reported(trial: Trial, question: Question) -> tuple[Array, Array]:
    """Return the eigenvalues to report, in order and with their conjugates, and a mode for each."""
    spectrum = trial.spectrum
    kept = trial.surely_grows | ~trial.grows
    values = np.where(trial.is_zero, 0, spectrum.values)[kept]
    modes = spectrum.modes[kept]

    rows, parts = [], []
    growth = np.round(values.real / spectrum.rate, _DECIMALS)
    for i in np.lexsort((abs(values.imag), -growth)):
        # Under a Floquet factor the conjugate belongs to -θ.
        has_conjugate = values[i].imag and not question.floquet
        rows += [i, i] if has_conjugate else [i]
        parts += [0, 1] if has_conjugate else [0]
    rows, parts = rows[: question.count], parts[: question.count]
    values = np.where(parts, values[rows].conj(), values[rows])
    # Rounding may split a real double eigenvalue into a pair, whose two modes are still its own.
    is_real = abs(values.imag) < _REAL * abs(values.real)
    return np.where(is_real, values.real, values), modes[rows, parts]


def _growth_rate(trial: Trial, values: Array) -> float:
    """Return the fastest growth of the reported eigenvalues, or of the linear waves far away."""
    fastest = float(values.real.max()) if len(values) else 0.0
    return max(fastest, trial.far_growth) if trial.far_growth else fastest


def _verdict(trial: Trial, values: Array, question: Question) -> tuple[StabilityVerdict, list[str]]:
    """Return the verdict and its reasons. `values` are the eigenvalues that are reported."""
    time = question.moving.time
    if trial.far_growth and trial.far_growth >= values.real.max(initial=0):
        return StabilityVerdict.UNSTABLE, [
            f"A perturbation grows as exp({trial.far_growth:.10g} {time}).",
            "Linear waves grow even without the wave, since the state u = 0 around it is unstable. "
            "That is the rate of the fastest, up to the grid's highest wavenumber.",
        ]
    if trial.surely_grows.any():
        oscillates = ", and oscillates" if values[0].imag and not question.floquet else ""
        reason = f"A perturbation grows as exp({values[0].real:.10g} {time}){oscillates}."
        reasons = [reason]
        if trial.is_swamped:
            reasons.append(
                "Linear waves grow even without the wave, so the rate may be the grid's."
            )
        elif trial.far_growth:
            reasons.append(
                f"Linear waves grow even without the wave, at up to {trial.far_growth:.10g}, since "
                "the state u = 0 around it is unstable."
            )
        elif trial.edge_errors[trial.surely_grows][0] > _AT_THE_EDGE:
            reasons.append("Its mode reaches the edge of the box, so the rate is only rough.")
        return StabilityVerdict.UNSTABLE, reasons
    doubts = [doubt for doubt in (_doubt_at_zero(trial), _doubt_of_growth(trial)) if doubt]
    if doubts:
        return StabilityVerdict.MARGINAL, doubts
    return StabilityVerdict.STABLE, ["No mode grows."]


def _doubt_at_zero(trial: Trial) -> str | None:
    """Say why the wave may be on the boundary between stable and unstable ones, if it may."""
    if trial.is_critical:
        return (
            "The slope is zero to within the grid's error, as in the critical case, which "
            "nonlinear terms decide."
        )
    if trial.is_zero.any():
        size = trial.zero_sizes[trial.is_zero].max()
        return (
            f"Besides the symmetries' zeros, an eigenvalue is within {size:.0e} of "
            "zero, which is the error to expect: the wave may be at a fold or a threshold, or "
            "have a symmetry that is not of the usual kinds."
        )
    return None


def _doubt_of_growth(trial: Trial) -> str | None:
    """Say why some mode may grow, though none surely does, if one may."""
    spectrum = trial.spectrum
    none_settled = len(spectrum.settled) and not spectrum.settled.any()
    if none_settled:
        return (
            "The search for eigenvalues did not settle, or the grid is too large to search whole "
            "and nothing bounds the number that may grow."
        )
    if not spectrum.settled[spectrum.exposed].all():
        return "An eigenvalue that might grow did not converge."
    if trial.is_doubted.any():
        return (
            f"The eigenvalue {in_words(spectrum.values[trial.is_doubted][0])} moves with the grid "
            "or the box, or could not be tried on another. Use more points and a longer box."
        )
    if trial.needed_length:
        return (
            "A leading mode reaches the edge of the box, which may hide its growth. A side of "
            f"{trial.needed_length:.3g} should hold it, but that could not be tried."
        )
    if trial.hides_growth:
        return "By the slope it is unstable, but too weakly to show in this box: use a longer one."
    if (trial.edge_errors[spectrum.exposed & ~trial.is_zero] > _AT_THE_EDGE).any():
        return (
            "A mode of negative energy reaches the edge of the box. In a longer one it may meet "
            "the continuous spectrum, and grow slowly."
        )
    return None


def _slope_in_words(slope: Slope) -> str:
    """State the criterion. A stable wave's signed charge rises, so a negative one's size falls."""
    parameter = "speed" if slope.charge == "momentum" else "frequency"
    if slope.is_of_a_positive_charge:
        rule = f"a stable wave's {slope.charge} rises with its {parameter}. That slope is"
    else:
        rule = (
            f"the size of a stable wave's {slope.charge} falls as its {parameter} rises. The rate "
            "of that fall is"
        )
    return (
        "The energy falls in one direction, so the slope (Vakhitov-Kolokolov) criterion "
        f"applies: {rule} {slope.value:.6g}."
    )


def _remarks(spectrum: FlowSpectrum, question: Question, verdict: StabilityVerdict) -> list[str]:
    """Return what else the user should know."""
    remarks = []
    if spectrum.was_given_a_phase:
        remarks.append("N was written for a real u, and is taken as N(|u|) u/|u|.")
    if spectrum.slope:
        remarks.append(_slope_in_words(spectrum.slope))
    elif spectrum.negative_directions == 0 and not question.floquet and verdict == "stable":
        remarks.append("The wave is a local minimum of the energy.")
    return remarks
