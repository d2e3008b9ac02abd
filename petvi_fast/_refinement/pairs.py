"""A pulse on a background that is only two kinks, which the box or rounding error holds apart."""

from .._model import states_near
from .._strategy import NoWaveError, Status, Wave
from .trial_solves import change_with_a_longer_box
from .warning_rules import has_flat_top, is_two_kinks

#: Above this `edge`, the box may pull on the sides of a wave as much as they pull on each other.
_FEELS_THE_BOX = 1e-4
#: A crest rests on another state if it is within this share of the peak from it.
_ON_A_STATE = 0.1
#: In twice the box such a pair moves apart, which changes it by more than this share of its peak.
_MOVES_APART = 0.03


def _rests_on_another_state(wave: Wave) -> bool:
    model = wave.model
    assert model.plain is not None
    top = abs(wave.u.reshape(model.components, -1)).max(0).argmax()
    crest = model.with_far_values(wave.u).reshape(model.components, -1)[:, top]
    state = states_near(model.plain, crest[None])
    return state is not None and bool(abs(state - crest).max() < _ON_A_STATE * wave.peak)


def _is_held_by_the_box(wave: Wave) -> bool:
    try:
        return wave.basis.holds_constants and change_with_a_longer_box(wave, wave.u) > _MOVES_APART
    except NoWaveError:
        return True


def unless_two_kinks(wave: Wave) -> Wave:
    """Deny success to such a pulse on a user's line. A search for a grid finds that by itself."""
    model = wave.model
    if not wave.success or wave.error is not None or model.is_kink or model.periodic:
        return wave
    if model.basis.dimension > 1 or not (wave.edge > _FEELS_THE_BOX or has_flat_top(wave)):
        return wave
    if _rests_on_another_state(wave) and (is_two_kinks(wave) or _is_held_by_the_box(wave)):
        wave.status = Status.NOT_LOCALIZED
        wave.explanation = (
            f"no single wave was found on the background {model.background}: the iteration reached "
            "two kinks, which rest on another state, at a distance that the equation does not set. "
            "Try a longer box, or for one kink give both states as the background"
        )
    return wave
