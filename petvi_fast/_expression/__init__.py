"""One description of an equation: its graph, and the arrays and functions that the graph names."""

from . import functions  # noqa: F401  (it teaches the tracer NumPy's functions)
from .archive import (
    pack_formula,
    pack_function,
    pack_graph,
    unpack_formula,
    unpack_function,
    unpack_graph,
)
from .cosines import Cosines
from .fields import Field, on_points, whole_field
from .function_term import FunctionTerm
from .graph import Graph, Opaque, Structure
from .power_term import PowerTerm
from .recorder import PerPoint, UntraceableError, is_general_exponent, new_recorder
from .statement import Entries, Matrix, Statement, system_entries
from .terms import Terms
from .trace import Trace
from .tracer import Tracer
from .vortices import require_a_vortex, turns_with_u

__all__ = [
    "Cosines",
    "Entries",
    "Field",
    "FunctionTerm",
    "Graph",
    "Matrix",
    "Opaque",
    "PerPoint",
    "PowerTerm",
    "Statement",
    "Structure",
    "Terms",
    "Trace",
    "Tracer",
    "UntraceableError",
    "is_general_exponent",
    "new_recorder",
    "on_points",
    "pack_formula",
    "pack_function",
    "pack_graph",
    "require_a_vortex",
    "system_entries",
    "turns_with_u",
    "unpack_formula",
    "unpack_function",
    "unpack_graph",
    "whole_field",
]
