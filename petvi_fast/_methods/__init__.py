"""The iterations, one to a file. None of them decides which wave is wanted."""

from .borders import BorderedSystem, BorderRow, FreeScalar, Member, SymmetryLostError, nudged
from .chain import Chain, descent_chain, mixing_chain
from .curvature import coarse, newton_step, way_down
from .descent import minimise, shifts_found
from .first_state import BoundState, UnboundError, bound_state
from .job import METHODS, Callback, Job, PathEnd, Run, Settings, WellPath
from .newton_krylov import Corrector, newton, polished
from .petviashvili import anderson, iterate, plain
from .well_path import without_the_well

__all__ = [
    "METHODS",
    "BorderRow",
    "BorderedSystem",
    "BoundState",
    "Callback",
    "Chain",
    "Corrector",
    "FreeScalar",
    "Job",
    "Member",
    "PathEnd",
    "Run",
    "Settings",
    "SymmetryLostError",
    "UnboundError",
    "WellPath",
    "anderson",
    "bound_state",
    "coarse",
    "descent_chain",
    "iterate",
    "minimise",
    "mixing_chain",
    "newton",
    "newton_step",
    "nudged",
    "plain",
    "polished",
    "shifts_found",
    "way_down",
    "without_the_well",
]
