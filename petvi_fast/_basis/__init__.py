"""How a field is held on a grid: the axes, their products, and symbols on their wavenumbers."""

from .limits import Function, Source, call, describe_mode
from .symbols import REHEARSING, Symbol, reflected

__all__ = ["REHEARSING", "Function", "Source", "Symbol", "call", "describe_mode", "reflected"]
