"""Equations typed as text: read, split into L and N, and bound to values and a grid."""

from ._equation import equation, typed, typed_start
from ._family import PowerRows, TextFamily
from ._reader import typed_number
from ._tokens import TextError

__all__ = [
    "PowerRows",
    "TextError",
    "TextFamily",
    "equation",
    "typed",
    "typed_number",
    "typed_start",
]
