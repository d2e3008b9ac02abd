"""Following a family's waves as a curve, by pseudo-arclength."""

from .arc import Arc
from .curve import FLAT, SHARP_TANGENT, Curve, CurvePoint, LostError
from .walker import FamilyError, Walker

__all__ = [
    "FLAT",
    "SHARP_TANGENT",
    "Arc",
    "Curve",
    "CurvePoint",
    "FamilyError",
    "LostError",
    "Walker",
]
