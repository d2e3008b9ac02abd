"""An equation as written, whose parameters are data."""

from .eliminated import Eliminated
from .model import (
    DEFAULT_ACCURACY,
    FLOWS,
    FixedPower,
    Flow,
    Model,
    OtherBasisError,
    Powers,
    checked_flow,
    checked_powers,
)
from .parts import contrast_of, potential_of, shape_of_u, symbols_of
from .stack import Coefficients, ModelStack, coefficients_of, stacked

__all__ = [
    "DEFAULT_ACCURACY",
    "FLOWS",
    "Coefficients",
    "Eliminated",
    "FixedPower",
    "Flow",
    "Model",
    "ModelStack",
    "OtherBasisError",
    "Powers",
    "checked_flow",
    "checked_powers",
    "coefficients_of",
    "contrast_of",
    "potential_of",
    "shape_of_u",
    "stacked",
    "symbols_of",
]
