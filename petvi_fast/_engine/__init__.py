"""An equation bound to a grid or a matrix. Only this package talks to the compiled core."""

from .._core import Mixing, Outcome, Rules, Step, Trend, clear_cache, instructions, report_to, watch
from ._energy import energy, is_gradient, ray
from ._equation import Equation
from ._form import Form, Scheme
from ._generators import Maps, Symmetry, directions, symmetries
from ._inverse import factorised
from ._krylov import flat, gmres, shaped, span
from ._linearised import Linearised, gain_of
from ._operator import require_regular, rims
from ._powers import PowerEquation, PowerWorkspace, link, power_equations, solve_chain
from ._symmetry import Fold, reflect
from ._values import Value, Vector
from ._workspace import Hook, MistracedError, ProgramWorkspace, Stepper, Workspace

__all__ = [
    "Equation",
    "Fold",
    "Form",
    "Hook",
    "Linearised",
    "Maps",
    "MistracedError",
    "Mixing",
    "Outcome",
    "PowerEquation",
    "PowerWorkspace",
    "ProgramWorkspace",
    "Rules",
    "Scheme",
    "Step",
    "Stepper",
    "Symmetry",
    "Trend",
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
    "rims",
    "shaped",
    "solve_chain",
    "span",
    "symmetries",
    "watch",
]
