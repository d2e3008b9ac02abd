"""Stability and evolution in time. Only the names in `__all__` are public."""

from ._evolution import Evolution
from ._evolve import evolve
from ._flows import motion_of as motion_of
from ._report import Stability
from ._stability import stability

__all__ = ["Evolution", "Stability", "evolve", "stability"]
