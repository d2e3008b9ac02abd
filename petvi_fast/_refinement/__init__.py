"""A wave's error from its grid, and the search for a grid that meets an accuracy."""

from .attempts import attempt, attempt_at_power
from .categories import DomainWarning, ResolutionWarning, StartWarning
from .errors import Errors, has_algebraic_tails, width_of
from .free_parameters import is_isolated
from .grids import Grids, roughly_unbounded
from .ladder import chooses_its_grid
from .moves import fields_for, moved, on_another_background, resampled, values_at
from .shifted_form import for_shifts, has_an_energy, shifts_the_fields
from .trial_solves import ErrorEstimate, estimate_error, solved_again
from .warning_rules import doubts, grid_errors, rough_error

__all__ = [
    "DomainWarning",
    "ErrorEstimate",
    "Errors",
    "Grids",
    "ResolutionWarning",
    "StartWarning",
    "attempt",
    "attempt_at_power",
    "chooses_its_grid",
    "doubts",
    "estimate_error",
    "fields_for",
    "for_shifts",
    "grid_errors",
    "has_algebraic_tails",
    "has_an_energy",
    "is_isolated",
    "moved",
    "on_another_background",
    "resampled",
    "rough_error",
    "roughly_unbounded",
    "shifts_the_fields",
    "solved_again",
    "values_at",
    "width_of",
]
