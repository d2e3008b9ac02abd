"""Stability and evolution in time. Only the names in `__all__` are public."""

from ._evolution import Evolution
from ._evolution import pde_of as pde_of
from ._evolve import evolve
from ._flows import FlowWarning
from ._flows import moving_model as moving_model
from ._flows import to_a_periodic_grid as to_a_periodic_grid
from ._report import Stability
from ._stability import stability

__all__ = ["Evolution", "FlowWarning", "Stability", "evolve", "stability"]
