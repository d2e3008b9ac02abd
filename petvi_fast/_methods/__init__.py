"""The iterations, one to a file. None of them decides which wave is wanted."""

from .bordering import (
    NEARLY_ZERO,
    RANGE_OF_FRONTS,
    Bordering,
    UndeterminedError,
    bordering_of,
    effects,
    excess_tails,
    has_a_massless_state,
    joins_unlike_states,
    with_equal_fluxes,
    with_scalars_of,
)
from .borders import BorderedSystem, BorderRow, FreeScalar, Member, SymmetryLostError, nudged
from .chain import Chain, descent_chain, mixing_chain
from .conditions import Gauge, Stated, jumps_in_flux
from .curvature import coarse, newton_step, way_down
from .descent import minimise, shifts_found
from .first_state import BoundState, UnboundError, bound_state
from .job import METHODS, Callback, Job, PathEnd, Run, Settings, WellPath
from .kink_mixing import derivative_on, relaxation
from .newton_krylov import Corrector, newton, polished
from .petviashvili import anderson, iterate, plain
from .scalar_newton import bordered_newton, least_response
from .well_path import without_the_well

__all__ = [
    "METHODS",
    "NEARLY_ZERO",
    "RANGE_OF_FRONTS",
    "BorderRow",
    "BorderedSystem",
    "Bordering",
    "BoundState",
    "Callback",
    "Chain",
    "Corrector",
    "FreeScalar",
    "Gauge",
    "Job",
    "Member",
    "PathEnd",
    "Run",
    "Settings",
    "Stated",
    "SymmetryLostError",
    "UnboundError",
    "UndeterminedError",
    "WellPath",
    "anderson",
    "bordered_newton",
    "bordering_of",
    "bound_state",
    "coarse",
    "derivative_on",
    "descent_chain",
    "effects",
    "excess_tails",
    "has_a_massless_state",
    "iterate",
    "joins_unlike_states",
    "jumps_in_flux",
    "least_response",
    "minimise",
    "mixing_chain",
    "newton",
    "newton_step",
    "nudged",
    "plain",
    "polished",
    "relaxation",
    "shifts_found",
    "way_down",
    "with_equal_fluxes",
    "with_scalars_of",
    "without_the_well",
]
