"""An equation as written, whose parameters are data."""

from .backgrounds import (
    followed_along,
    following,
    on_background,
    on_states,
    on_the_background_of,
    on_the_given_background,
    refreshed,
    standing_for,
    states_in_words,
    states_near,
    states_of,
    with_background,
)
from .eliminated import Eliminated
from .far_values import ends_of, without_background
from .flows import FLOWS, ITS_OWN_FLOW, Flow, MissingFlow, checked_flow
from .freedom import Freedom
from .model import (
    DEFAULT_ACCURACY,
    NO_SHIFT,
    Definition,
    FixedPower,
    Model,
    OtherBasisError,
    Powers,
    checked_powers,
    require_one_flow,
)
from .motion import Motion, shifted_in_k
from .parts import contrast_of, potential_of, shape_of_u, symbols_of
from .stack import Coefficients, ModelStack, coefficients_of, stacked

__all__ = [
    "DEFAULT_ACCURACY",
    "FLOWS",
    "ITS_OWN_FLOW",
    "NO_SHIFT",
    "Coefficients",
    "Definition",
    "Eliminated",
    "FixedPower",
    "Flow",
    "Freedom",
    "MissingFlow",
    "Model",
    "ModelStack",
    "Motion",
    "OtherBasisError",
    "Powers",
    "checked_flow",
    "checked_powers",
    "coefficients_of",
    "contrast_of",
    "ends_of",
    "followed_along",
    "following",
    "on_background",
    "on_states",
    "on_the_background_of",
    "on_the_given_background",
    "potential_of",
    "refreshed",
    "require_one_flow",
    "shape_of_u",
    "shifted_in_k",
    "stacked",
    "standing_for",
    "states_in_words",
    "states_near",
    "states_of",
    "symbols_of",
    "with_background",
    "without_background",
]
