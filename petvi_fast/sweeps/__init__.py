"""Many solves. Only the names in `__all__` are public."""

from ._continuation import continuation
from ._continuation import follow as follow
from ._picture import drawn_axes as drawn_axes
from ._recipe import Family as Family
from ._recipe import as_family as as_family
from ._result import Sweep
from ._space import require_points as require_points
from ._sweep import sweep

__all__ = ["Sweep", "continuation", "sweep"]
