"""Solitary waves and ground states: ``L u = N(u)`` by Petviashvili-type iterations."""

from importlib.util import find_spec as _find_spec

if _find_spec("._core", __name__) is None:
    # Python was started in a checkout, whose sources hide the installed package. Take the
    # compiled modules from the installed copy.
    from pkgutil import extend_path as _extend_path

    __path__ = _extend_path(__path__, __name__)
    if _find_spec("._core", __name__) is None:
        raise ImportError(
            "petvi_fast's compiled core is not built: in the checkout, run pip install ."
        )

from . import models
from ._engine import clear_cache, instructions
from ._refinement import DomainWarning, ErrorEstimate, ResolutionWarning, StartWarning
from ._strategy import History, Status
from .analysis import Analysis, AnalysisWarning, OrbitFit, analyze, fit_orbit
from .branches import Branch, Event, branch
from .dynamics import Evolution, FlowWarning, Stability, evolve, stability
from .factors import CustomFactor, InnerProductFactor, NormFactor
from .grid import Grid, RadialGrid, UnboundedGrid
from .nonlinearities import ModulusPower, Nonlinearity, Power
from .problem import MatrixProblem, Problem, equation
from .solvers import ConvergenceError, Solution, solve, solve_at_power
from .storage import load, save
from .sweeps import Sweep, continuation, sweep

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "AnalysisWarning",
    "Branch",
    "ConvergenceError",
    "CustomFactor",
    "DomainWarning",
    "ErrorEstimate",
    "Event",
    "Evolution",
    "FlowWarning",
    "Grid",
    "History",
    "InnerProductFactor",
    "MatrixProblem",
    "ModulusPower",
    "Nonlinearity",
    "NormFactor",
    "OrbitFit",
    "Power",
    "Problem",
    "RadialGrid",
    "ResolutionWarning",
    "Solution",
    "Stability",
    "StartWarning",
    "Status",
    "Sweep",
    "UnboundedGrid",
    "analyze",
    "branch",
    "clear_cache",
    "continuation",
    "equation",
    "evolve",
    "fit_orbit",
    "instructions",
    "load",
    "models",
    "save",
    "solve",
    "solve_at_power",
    "stability",
    "sweep",
]
