"""One description of an equation: its graph, and the arrays and functions that the graph names."""

from . import functions  # noqa: F401  (it teaches the tracer NumPy's functions)
from .archive import pack_formula, pack_graph, unpack_formula, unpack_graph
from .cosines import Cosines
from .fields import Field, on_points, whole_field
from .graph import Graph, Opaque, Structure
from .statement import Entries, Matrix, Statement, system_entries
from .terms import FunctionTerm, PowerTerm, Terms
from .tracer import Tracer

__all__ = [
    "Cosines",
    "Entries",
    "Field",
    "FunctionTerm",
    "Graph",
    "Matrix",
    "Opaque",
    "PowerTerm",
    "Statement",
    "Structure",
    "Terms",
    "Tracer",
    "on_points",
    "pack_formula",
    "pack_graph",
    "system_entries",
    "unpack_formula",
    "unpack_graph",
    "whole_field",
]
