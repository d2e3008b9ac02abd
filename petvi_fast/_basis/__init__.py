"""How a field is held on a grid: the axes, their products, and symbols on their wavenumbers."""

from .aliasing import Aliasing
from .decay import Decay, decay_by_axis, enough_points, kernel_error, summit
from .free_space import FALLOFF, KERNELS, truncation_error
from .halves import half_of_the_modes
from .limits import Function, Source, call, describe_mode
from .product import Basis, Stretch
from .rounding import Parity, agree, parity_to_rounding, reflected, summit_of, term_sizes
from .scales import Scales, allowed_extent, first_basis, scales_of
from .shifts import correlation_peaks, shifted_modes
from .symbols import REHEARSING, Symbol, unfolded

__all__ = [
    "FALLOFF",
    "KERNELS",
    "REHEARSING",
    "Aliasing",
    "Basis",
    "Decay",
    "Function",
    "Parity",
    "Scales",
    "Source",
    "Stretch",
    "Symbol",
    "agree",
    "allowed_extent",
    "call",
    "correlation_peaks",
    "decay_by_axis",
    "describe_mode",
    "enough_points",
    "first_basis",
    "half_of_the_modes",
    "kernel_error",
    "parity_to_rounding",
    "reflected",
    "scales_of",
    "shifted_modes",
    "summit",
    "summit_of",
    "term_sizes",
    "truncation_error",
    "unfolded",
]
