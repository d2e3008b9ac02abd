"""Equations typed as text: read, split into L and N, and bound to values and a grid."""

from ._equation import TextFamily, equation, typed
from ._reader import typed_number
from ._tokens import TextError

__all__ = ["TextError", "TextFamily", "equation", "typed", "typed_number"]
