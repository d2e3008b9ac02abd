"""One description of an equation: its graph, and the arrays and functions that the graph names."""

from . import functions  # noqa: F401  (it teaches the tracer NumPy's functions)
from .archive import pack_formula, pack_graph, reproduces_values, unpack_formula, unpack_graph
from .cosines import Cosines
from .fields import Field, can_extrapolate, coarsened, on_points, regridded
from .graph import Graph, Structure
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
    "PowerTerm",
    "Statement",
    "Structure",
    "Terms",
    "Tracer",
    "can_extrapolate",
    "coarsened",
    "on_points",
    "pack_formula",
    "pack_graph",
    "regridded",
    "reproduces_values",
    "system_entries",
    "unpack_formula",
    "unpack_graph",
]
