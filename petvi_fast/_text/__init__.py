"""Equations typed as text: read, split into L and N, and bound to values and a grid."""

from .family import PowerRows, TextFamily
from .reader import typed_number
from .typed_equation import equation, typed, typed_start

__all__ = ["PowerRows", "TextFamily", "equation", "typed", "typed_number", "typed_start"]
