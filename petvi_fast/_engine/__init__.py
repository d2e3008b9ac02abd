"""An equation bound to a grid or a matrix. Only this package talks to the compiled core."""

from .._core import Mixing, Outcome, Rules, Step, Trend, clear_cache, instructions, report_to, watch
from .eigen import Probe, Ritz, Selection, eigenpairs
from .equation import Equation
from .form import Form, Scheme
from .functional import energy, is_gradient, ray
from .generators import Maps, Symmetry, directions, symmetries
from .inverse import factorised
from .krylov import flat, gmres, shaped, span
from .linearised import Linearised, gain_of
from .lowest_eigenvalues import Lowest, TooManyError, lowest, real_span
from .operator import require_regular
from .powers import PowerEquation, link, power_equations, solve_chain
from .subspace import Subspace
from .symmetry import Reflection, reflect
from .values import Value, Vector
from .workspace import Hook, MistracedError, ProgramWorkspace, Workspace

__all__ = [
    "Equation",
    "Form",
    "Hook",
    "Linearised",
    "Lowest",
    "Maps",
    "MistracedError",
    "Mixing",
    "Outcome",
    "PowerEquation",
    "Probe",
    "ProgramWorkspace",
    "Reflection",
    "Ritz",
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
    "directions",
    "eigenpairs",
    "energy",
    "factorised",
    "flat",
    "gain_of",
    "gmres",
    "instructions",
    "is_gradient",
    "link",
    "lowest",
    "power_equations",
    "ray",
    "real_span",
    "reflect",
    "report_to",
    "require_regular",
    "shaped",
    "solve_chain",
    "span",
    "symmetries",
    "watch",
]
