"""Equations typed as text: read, split into L and N, and bound to values and a grid."""

from .binding import checked_ndim, typed_model, typed_start
from .family import PowerRows, TextFamily
from .reader import typed_number

__all__ = ["PowerRows", "TextFamily", "checked_ndim", "typed_model", "typed_number", "typed_start"]
