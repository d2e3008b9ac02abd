"""Equations typed as text: read, split into L and N, and bound to values and a grid."""

from .binding import typed_model
from .dispersion import Block, linear_blocks, unintegrated_equations, with_its_own_scales
from .family import TextFamily
from .geometries import in_another_geometry
from .given_functions import argument_count, text_for_an_array
from .moving import AsTyped, as_typed, moving_pde
from .reader import stated_values, typed_number
from .shifts import frame_parameters
from .spaces import checked_space, grid_keywords, require_agreement, uses_the_name
from .stacking import typed_stack, usual_points
from .starts import read_start, typed_start
from .symbolic import as_text, is_text
from .tokens import spelled
from .where import arguments_of, free_names, freedom_of

__all__ = [
    "AsTyped",
    "Block",
    "TextFamily",
    "argument_count",
    "arguments_of",
    "as_text",
    "as_typed",
    "checked_space",
    "frame_parameters",
    "free_names",
    "freedom_of",
    "grid_keywords",
    "in_another_geometry",
    "is_text",
    "linear_blocks",
    "moving_pde",
    "read_start",
    "require_agreement",
    "spelled",
    "stated_values",
    "text_for_an_array",
    "typed_model",
    "typed_number",
    "typed_stack",
    "typed_start",
    "unintegrated_equations",
    "uses_the_name",
    "usual_points",
    "with_its_own_scales",
]
