"""The iterations, one to a file. None of them decides which wave is wanted."""

from .borders import BorderedSystem, BorderRow, FreeScalar, Member, SymmetryLostError, nudged
from .chain import Chain, descent_chain, mixing_chain
from .curvature import coarse, newton_step, way_down
from .descent import minimise, shifts_found
from .job import METHODS, Callback, Job, Run, Settings
from .newton_krylov import Corrector, newton, polished
from .petviashvili import anderson, iterate, plain

__all__ = [
    "METHODS",
    "BorderRow",
    "BorderedSystem",
    "Callback",
    "Chain",
    "Corrector",
    "FreeScalar",
    "Job",
    "Member",
    "Run",
    "Settings",
    "SymmetryLostError",
    "anderson",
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
]
