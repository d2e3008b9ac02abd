"""Many solves. Only the names in `__all__` are public."""

from .._model import FixedPower as FixedPower
from ._continuation import continuation
from ._continuation import follow as follow
from ._families import FoundValue as FoundValue
from ._families import only_in_where as only_in_where
from ._picture import drawn_axes as drawn_axes
from ._recipe import Family as Family
from ._recipe import Recipe as Recipe
from ._recipe import as_family as as_family
from ._recipe import prepare as prepare
from ._recipe import require_continuous as require_continuous
from ._result import Sweep
from ._result import warned as warned
from ._space import checked_axes as checked_axes
from ._space import label as label
from ._space import require_points as require_points
from ._sweep import sweep
from ._table import Measures as Measures
from ._table import Table as Table

__all__ = ["Sweep", "continuation", "sweep"]
