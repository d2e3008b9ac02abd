"""The solvers, and what they return. Only the names in `__all__` are public."""

from .._refinement import DomainWarning, ErrorEstimate, ResolutionWarning, StartWarning
from .._strategy import History, Status
from ._solve import solve, solve_at_power
from .solution import ConvergenceError, Solution
from .solution import deliver as deliver
from .solution import solution_of as solution_of
from .solution import start_of as start_of
from .solution import wave_of as wave_of
from .solution import with_freedom as with_freedom

__all__ = [
    "ConvergenceError",
    "DomainWarning",
    "ErrorEstimate",
    "History",
    "ResolutionWarning",
    "Solution",
    "StartWarning",
    "Status",
    "solve",
    "solve_at_power",
]
