"""Turn the last trial of a wave's spectrum into a verdict, with its reasons."""

import math

import numpy as np

from .._basis import Basis
from .._expression import state_in_words
from .._strategy import Wave
from .._support.arrays import Array
from ..solvers import Solution
from ._angular_spectrum import Angular
from ._flows import to_a_periodic_grid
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
#: The most growing angular orders that a reason lists, which then fits on a line.
_MOST_LISTED = 10


def stability_of(solution: Solution, wave: Wave, question: Question) -> Stability:
    """Answer one question about the user's `solution`. `wave` is that, solved to rounding error."""
    trial = final_trial(wave, question)
    spectrum = trial.spectrum
    values, rows, parts = _reported(trial, question)
    orders = spectrum.angular.orders[rows] if spectrum.angular else None
    verdict, reasons = _verdict(trial, values, question)
    if orders is not None and verdict is StabilityVerdict.UNSTABLE:
        reasons += _growing_orders(trial)
    if spectrum.shown_modes is not None:
        modes = spectrum.shown_modes[rows, parts]
    elif trial.wave is wave:
        modes = spectrum.modes[rows, parts]
    else:
        modes = trial.wave.basis.resample(spectrum.modes[rows, parts], wave.basis)
    if trial.wave is not wave:
        other = trial.wave.basis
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
        orders=orders,
    )


def _reported(trial: Trial, question: Question) -> tuple[Array, Array, Array]:
    """Return the eigenvalues to report, in order and with their conjugates.

    With them come the row of each in the spectrum, and which of that row's two modes is its own.
    """
    spectrum = trial.spectrum
    kept = np.flatnonzero(trial.surely_grows | ~trial.grows)
    values = np.where(trial.is_zero, 0, spectrum.values)[kept]
    # With a charge the conjugate belongs to the order -l, and is there even if it is the same.
    is_twinned = np.zeros(len(kept), bool)
    if spectrum.angular and trial.wave.basis.charge:
        is_twinned = spectrum.angular.orders[kept] > 0

    rows, parts = [], []
    growth = np.round(values.real / spectrum.rate, _DECIMALS)
    for i in np.lexsort((abs(values.imag), -growth)):
        # Under a Floquet factor the conjugate belongs to -θ.
        has_conjugate = is_twinned[i] or (values[i].imag and not question.floquet)
        rows += [i, i] if has_conjugate else [i]
        parts += [0, 1] if has_conjugate else [0]
    rows, parts = rows[: question.count], parts[: question.count]
    values = np.where(parts, values[rows].conj(), values[rows])
    # Rounding may split a real double eigenvalue into a pair, whose two modes are still its own.
    is_real = abs(values.imag) < _REAL * abs(values.real)
    return np.where(is_real, values.real, values), kept[rows], np.array(parts, int)


def _growth_rate(trial: Trial, values: Array) -> float:
    """Return the fastest growth of the reported eigenvalues, or of the linear waves far away."""
    fastest = float(values.real.max()) if len(values) else 0.0
    return max(fastest, trial.far_growth) if trial.far_growth else fastest


def _verdict(trial: Trial, values: Array, question: Question) -> tuple[StabilityVerdict, list[str]]:
    """Return the verdict and its reasons. `values` are the eigenvalues that are reported."""
    time = question.moving.time
    if trial.far_growth and trial.far_growth >= values.real.max(initial=0):
        if trial.spectrum.fastest:
            grows = f"A perturbation grows as exp({trial.far_growth:.10g} {time})."
            return StabilityVerdict.UNSTABLE, [grows, *_unstable_background(trial)]
        return StabilityVerdict.UNSTABLE, [
            f"A perturbation grows as exp({trial.far_growth:.10g} {time}).",
            "Linear waves grow even without the wave, since the state u = 0 around it is unstable. "
            "That is the rate of the fastest, up to the grid's highest wavenumber.",
        ]
    if trial.surely_grows.any():
        oscillates = ", and oscillates" if values[0].imag and not question.floquet else ""
        reason = f"A perturbation grows as exp({values[0].real:.10g} {time}){oscillates}."
        reasons = [reason]
        if trial.far_growth and trial.spectrum.fastest:
            reasons += _unstable_background(trial)
        elif trial.is_swamped:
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
        elif (
            trial.wave.basis.is_dense
            and trial.resolution_errors[trial.surely_grows][0] > _AT_THE_EDGE
        ):
            reasons.append("The grid barely holds its mode, so the rate is only rough.")
        return StabilityVerdict.UNSTABLE, reasons
    doubt = _doubt_without_a_box if trial.wave.basis.is_unbounded else _doubt_of_growth
    doubts = [_doubt_at_zero(trial), doubt(trial)]
    is_unfinished = trial.spectrum.angular and trial.spectrum.angular.obstacle
    if any(doubts) or is_unfinished:
        return StabilityVerdict.MARGINAL, [*filter(None, doubts)] or ["No mode was found to grow."]
    return StabilityVerdict.STABLE, ["No mode grows."]


def _unstable_background(trial: Trial) -> list[str]:
    """Say which state of a background is unstable, and to which linear waves."""
    fastest, background = trial.spectrum.fastest, trial.wave.model.background
    assert fastest is not None
    assert background is not None
    state = f"the background {state_in_words(background.states[fastest.state])}"
    if background.is_kink:
        state += f" on the {('left', 'right')[fastest.state]}"
    which = f"The fastest has the wavenumber {fastest.wavenumber:.4g}, and the rate"
    if math.isinf(fastest.wavenumber):
        which = "The shorter they are the faster they grow, so some exceed the rate"
    reasons = [
        f"Linear waves grow even without the wave, since {state} is unstable. "
        f"{which} {trial.far_growth:.10g}."
    ]
    if background.is_kink and not trial.spectrum.is_hamiltonian:
        reasons.append(
            "If the front moves into that state, it may overtake a small disturbance before that "
            "has grown. Whether the growth stays in the front's own frame was not tested."
        )
    return reasons


def _growing_orders(trial: Trial) -> list[str]:
    """Say which angular orders grow, if any is known to."""
    angular = trial.spectrum.angular
    if angular is None or not (angular.last_order and trial.surely_grows.any()):
        return []
    first, *rest = dict.fromkeys(angular.orders[trial.surely_grows].tolist())
    listed = ", ".join(map(str, sorted(rest)[:_MOST_LISTED]))
    more = " and more" if len(rest) > _MOST_LISTED else ""
    also = f" Others grow with l = {listed}{more}." if rest else ""
    return [f"The fastest mode has the angular order l = {first}.{also}"]


def _orders_in_words(angular: Angular, basis: Basis) -> str:
    """Say which orders were tried, and why no more."""
    tried = f"The angular orders 0 to {angular.last_order} were tried"
    if not angular.obstacle:
        return f"{tried}. Any higher one is too short round the wave to grow."
    if not angular.last_order:
        tried = "Only radial perturbations were tried"
    return f"{tried}, and others may grow: {angular.obstacle}. {to_a_periodic_grid(basis)}."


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
            "or the box, or could not be tried on another. Use more points and a "
            f"{'larger radius' if trial.wave.basis.ball else 'longer box'}."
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


def _doubt_without_a_box(trial: Trial) -> str | None:
    """Do the same for an unbounded grid, on which only the energy can rule growth out."""
    spectrum = trial.spectrum
    if spectrum.may_radiate or (spectrum.exposed & ~trial.is_zero).any():
        why = "A mode may grow by shedding linear waves, which an unbounded grid does not follow"
    elif _doubt_of_growth(trial):
        why = "A mode may grow too slowly for this unbounded grid to show it"
    else:
        return None
    return f"{why}, so it cannot tell. {to_a_periodic_grid(trial.wave.basis)}."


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
    remarks = (
        [_orders_in_words(spectrum.angular, question.moving.basis)] if spectrum.angular else []
    )
    if question.moving.basis.is_unbounded:
        remarks.append("An eigenvalue in the continuous spectrum is only this grid's sample of it.")
    if question.moving.background and not (spectrum.fastest or question.moving.periodic):
        remarks.append("The background was tried only with the waves that fit this grid.")
    if spectrum.was_given_a_phase:
        remarks.append("N was written for a real u, and is taken as N(|u|) u/|u|.")
    if spectrum.slope:
        remarks.append(_slope_in_words(spectrum.slope))
    elif spectrum.negative_directions == 0 and not question.floquet and verdict == "stable":
        remarks.append("The wave is a local minimum of the energy.")
    return remarks
