"""The iterations, one to a file. None of them decides which wave is wanted."""

from .chain import Chain, descent_chain, mixing_chain
from .curvature import coarse, newton_step, way_down
from .descent import minimise
from .job import METHODS, Callback, Job, Run, Settings
from .newton_krylov import newton, polished
from .petviashvili import anderson, iterate, plain

__all__ = [
    "METHODS",
    "Callback",
    "Chain",
    "Job",
    "Run",
    "Settings",
    "anderson",
    "coarse",
    "descent_chain",
    "iterate",
    "minimise",
    "mixing_chain",
    "newton",
    "newton_step",
    "plain",
    "polished",
    "way_down",
]
