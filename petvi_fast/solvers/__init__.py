"""The solvers, and what they return."""

from ._aitem import solve_at_power
from ._refine import ErrorEstimate
from ._solve import solve
from .solution import ConvergenceError, DomainWarning, History, ResolutionWarning, Solution, Status

__all__ = [
    "ConvergenceError",
    "DomainWarning",
    "ErrorEstimate",
    "History",
    "ResolutionWarning",
    "Solution",
    "Status",
    "solve",
    "solve_at_power",
]
