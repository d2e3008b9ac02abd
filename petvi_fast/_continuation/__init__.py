"""Following a family's waves as a curve, by pseudo-arclength."""

from .arclength import Arc, Walker
from .curve import Curve, CurvePoint, Jacobian, LostError

__all__ = ["Arc", "Curve", "CurvePoint", "Jacobian", "LostError", "Walker"]
