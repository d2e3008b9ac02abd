"""One description of an equation: its graph, and the arrays and functions that the graph names."""

from . import _functions  # noqa: F401  (it teaches the tracer NumPy's functions)
from ._archive import gives, pack_formula, pack_graph, unpack_formula, unpack_graph
from ._cosines import Cosines
from ._fields import Field, coarsened, goes_on, on_points, regridded
from ._graph import Graph, Node, Structure
from ._limits import Function, Source, describe_mode
from ._statement import Entries, Matrix, Statement, system_entries
from ._symbols import REHEARSING, Symbol, reflected
from ._terms import FunctionTerm, PowerTerm, Terms
from ._tracer import Tracer

__all__ = [
    "REHEARSING",
    "Cosines",
    "Entries",
    "Field",
    "Function",
    "FunctionTerm",
    "Graph",
    "Matrix",
    "Node",
    "PowerTerm",
    "Source",
    "Statement",
    "Structure",
    "Symbol",
    "Terms",
    "Tracer",
    "coarsened",
    "describe_mode",
    "gives",
    "goes_on",
    "on_points",
    "pack_formula",
    "pack_graph",
    "reflected",
    "regridded",
    "system_entries",
    "unpack_formula",
    "unpack_graph",
]
