"""Many solves."""

from ._continuation import continuation
from ._result import Sweep
from ._sweep import sweep

__all__ = ["Sweep", "continuation", "sweep"]
