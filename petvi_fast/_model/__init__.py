"""An equation as written, whose parameters are data."""

from .model import (
    DEFAULT_ACCURACY,
    FixedPower,
    Flow,
    Model,
    OtherBasisError,
    Powers,
    checked_powers,
)
from .parts import potential_of, shape_of_u, symbols_of

__all__ = [
    "DEFAULT_ACCURACY",
    "FixedPower",
    "Flow",
    "Model",
    "OtherBasisError",
    "Powers",
    "checked_powers",
    "potential_of",
    "shape_of_u",
    "symbols_of",
]
