"""An equation bound to a grid or a matrix. Only this package talks to the compiled core."""

from .._core import Mixing, Outcome, Rules, Step, Trend, instructions, report_to
from .actions import (
    CONJUGATION,
    NEGATION,
    SIGN_SLACK,
    Action,
    combined,
    commutes,
    flip_of,
    probe_near,
    quarter_turn_of,
    reflection_about,
    reflection_of,
    signs_of,
    swap_of,
    symmetric_part,
    symmetry_factor,
)
from .eigen import Probe, Ritz, Selection, eigenpairs
from .equation import Equation
from .form import NEAR_ZERO, Form
from .functional import energies, energy, energy_meter, integral_along_a_ray, is_gradient, ray
from .generators import Maps, Symmetry, directions, for_statement, plain_symmetries, symmetries
from .inverse import factorised
from .krylov import field_of, flat, gmres, shaped, span, vector_of
from .linearised import Linearised, gain_of, pins_of
from .lowest_eigenvalues import Lowest, TooManyError, lowest, real_span
from .operator import require_regular
from .powers import PowerWorkspace, power_chain
from .rows import Rows, program_chain
from .scheme import Scheme
from .subspace import Subspace, combine
from .symmetry import START_SLACK, Reflection, find_reflection
from .values import Value, Vector
from .workspace import Hook, MistracedError, ProgramWorkspace, Workspace, clear_cache

__all__ = [
    "CONJUGATION",
    "NEAR_ZERO",
    "NEGATION",
    "SIGN_SLACK",
    "START_SLACK",
    "Action",
    "Equation",
    "Form",
    "Hook",
    "Linearised",
    "Lowest",
    "Maps",
    "MistracedError",
    "Mixing",
    "Outcome",
    "PowerWorkspace",
    "Probe",
    "ProgramWorkspace",
    "Reflection",
    "Ritz",
    "Rows",
    "Rules",
    "Scheme",
    "Selection",
    "Step",
    "Subspace",
    "Symmetry",
    "TooManyError",
    "Trend",
    "Value",
    "Vector",
    "Workspace",
    "clear_cache",
    "combine",
    "combined",
    "commutes",
    "directions",
    "eigenpairs",
    "energies",
    "energy",
    "energy_meter",
    "factorised",
    "field_of",
    "find_reflection",
    "flat",
    "flip_of",
    "for_statement",
    "gain_of",
    "gmres",
    "instructions",
    "integral_along_a_ray",
    "is_gradient",
    "lowest",
    "pins_of",
    "plain_symmetries",
    "power_chain",
    "probe_near",
    "program_chain",
    "quarter_turn_of",
    "ray",
    "real_span",
    "reflection_about",
    "reflection_of",
    "report_to",
    "require_regular",
    "shaped",
    "signs_of",
    "span",
    "swap_of",
    "symmetric_part",
    "symmetries",
    "symmetry_factor",
    "vector_of",
]
