"""An equation bound to a grid or a matrix. Only this package talks to the compiled core."""

from .._core import Mixing, Outcome, Rules, Step, clear_cache, instructions, report_to, watch
from .equation import Equation
from .form import Form, Scheme
from .functional import energy, is_gradient, ray
from .generators import Maps, Symmetry, directions, symmetries
from .inverse import factorised
from .krylov import flat, gmres, shaped, span
from .linearised import Linearised, gain_of
from .operator import require_regular
from .powers import PowerEquation, link, power_equations, solve_chain
from .symmetry import Reflection, reflect
from .values import Value, Vector
from .workspace import Hook, MistracedError, ProgramWorkspace, Workspace

__all__ = [
    "Equation",
    "Form",
    "Hook",
    "Linearised",
    "Maps",
    "MistracedError",
    "Mixing",
    "Outcome",
    "PowerEquation",
    "ProgramWorkspace",
    "Reflection",
    "Rules",
    "Scheme",
    "Step",
    "Symmetry",
    "Value",
    "Vector",
    "Workspace",
    "clear_cache",
    "directions",
    "energy",
    "factorised",
    "flat",
    "gain_of",
    "gmres",
    "instructions",
    "is_gradient",
    "link",
    "power_equations",
    "ray",
    "reflect",
    "report_to",
    "require_regular",
    "shaped",
    "solve_chain",
    "span",
    "symmetries",
    "watch",
]
