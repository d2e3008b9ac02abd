"""The iterations, one to a file. None of them decides which wave is wanted."""

from .curvature import coarse, newton_step, way_down
from .descent import minimise
from .driver import run
from .job import METHODS, Callback, Job, Run, Settings
from .levels import worth_coarsening
from .newton_krylov import newton, polished
from .petviashvili import anderson, iterate, plain, scaling, workspace

__all__ = [
    "METHODS",
    "Callback",
    "Job",
    "Run",
    "Settings",
    "anderson",
    "coarse",
    "iterate",
    "minimise",
    "newton",
    "newton_step",
    "plain",
    "polished",
    "run",
    "scaling",
    "way_down",
    "workspace",
    "worth_coarsening",
]
