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
from .background import Background, state_in_words
from .cosines import Cosines
from .deviation import Deviation, about, less, less_its_far_values, linear_on, linear_part
from .far_equation import FarEquation, far_equations
from .fields import Field, on_points, whole_field
from .function_term import FunctionTerm
from .graph import Graph, Opaque, Structure
from .power_term import PowerTerm
from .recorder import PerPoint, UntraceableError, is_general_exponent, new_recorder
from .slopes import gradient_of_integral, on_both_sides
from .statement import Entries, Matrix, Statement, system_entries
from .states import constant_states, excess_of_tails, has_a_free_phase, has_linear_waves, state_near
from .terms import Terms
from .trace import Trace
from .tracer import Tracer
from .vortices import require_a_vortex, turns_with_u

__all__ = [
    "Background",
    "Cosines",
    "Deviation",
    "Entries",
    "FarEquation",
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
    "about",
    "constant_states",
    "excess_of_tails",
    "far_equations",
    "gradient_of_integral",
    "has_a_free_phase",
    "has_linear_waves",
    "is_general_exponent",
    "less",
    "less_its_far_values",
    "linear_on",
    "linear_part",
    "new_recorder",
    "on_both_sides",
    "on_points",
    "pack_formula",
    "pack_function",
    "pack_graph",
    "require_a_vortex",
    "state_in_words",
    "state_near",
    "system_entries",
    "turns_with_u",
    "unpack_formula",
    "unpack_function",
    "unpack_graph",
    "whole_field",
]
