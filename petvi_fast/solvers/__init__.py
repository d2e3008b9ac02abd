"""The solvers, and what they return. Only the names in `__all__` are public."""

from ._accuracy import deliver as deliver
from ._accuracy import doubts as doubts
from ._accuracy import grid_errors as grid_errors
from ._accuracy import rough_error as rough_error
from ._arclength import Arc as Arc
from ._arclength import Walker as Walker
from ._at_power import checked_powers as checked_powers
from ._at_power import orthonormal as orthonormal
from ._at_power import power_job as power_job
from ._at_power import run_at_power as run_at_power
from ._at_power import solve_at_power
from ._chains import can_chain as can_chain
from ._chains import can_lead as can_lead
from ._chains import neighbours as neighbours
from ._chains import power_chain as power_chain
from ._chains import power_link as power_link
from ._chains import recalled_wave as recalled_wave
from ._curve import Curve as Curve
from ._curve import CurvePoint as CurvePoint
from ._curve import Jacobian as Jacobian
from ._curve import LostError as LostError
from ._forecast import carried as carried
from ._job import METHODS as METHODS
from ._job import Callback as Callback
from ._job import Job as Job
from ._job import Run as Run
from ._job import Settings as Settings
from ._ladder import chooses_its_grid as chooses_its_grid
from ._refine import ErrorEstimate
from ._refine import solved_again as solved_again
from ._solve import attempt as attempt
from ._solve import run_job as run_job
from ._solve import solvable_job as solvable_job
from ._solve import solve
from ._verdict import judge as judge
from .solution import (
    ConvergenceError,
    DomainWarning,
    History,
    ResolutionWarning,
    Solution,
    StartWarning,
    Status,
)
from .solution import graph_of as graph_of
from .solution import solved_problem as solved_problem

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
