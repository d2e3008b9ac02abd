"""How a field is held on a grid: the axes, their products, and symbols on their wavenumbers."""

from .balls import checked_ball
from .conversions import mode_conversions
from .corners import corners_of
from .decay import (
    Decay,
    decay_by_axis,
    enough_points,
    far_share,
    is_small_near_the_edge,
    peak_index,
    spectral_tail,
)
from .dense import CHEAP_EFFORT, DenseAxis, DenseTransform, forget_transforms
from .dense_kernels import in_free_space, multiplier_of, require_decay, slope_of_a_potential
from .free_space import FALLOFF, KERNELS
from .halves import half_of_the_modes
from .harmonics import Harmonic, number_of_harmonics, shared_points
from .kernel_images import kernel_error
from .lattices import nearest_well, period_of
from .limits import Function, Source, call, describe_mode
from .mirrors import Mirror
from .origin import powers_at_the_origin
from .other_charges import OtherChargeMultiplier
from .parity import Parity, likely_mirror, parity_to_rounding, parity_within
from .periodic import PeriodicAxis
from .product import Basis, Stretch
from .radial import RadialAxis
from .rounding import agree, field_term_sizes
from .scales import (
    Scales,
    allowed_extent,
    basis_for,
    first_basis,
    on_a_line,
    scales_of,
    unbounded_round,
)
from .shapes import aligned, centroid, count_maxima, loops, repetitions
from .shifts import correlation_peaks, settled, shifted_modes
from .singular_symbols import SingularSymbol
from .stencils import central_differences
from .steps import on_a_constant, on_a_step, slope_of_step_on, step_at, step_on, step_to_tanh
from .symbols import REHEARSING, Symbol, highest_modes
from .zeros import hidden_zero

__all__ = [
    "CHEAP_EFFORT",
    "FALLOFF",
    "KERNELS",
    "REHEARSING",
    "Basis",
    "Decay",
    "DenseAxis",
    "DenseTransform",
    "Function",
    "Harmonic",
    "Mirror",
    "OtherChargeMultiplier",
    "Parity",
    "PeriodicAxis",
    "RadialAxis",
    "Scales",
    "SingularSymbol",
    "Source",
    "Stretch",
    "Symbol",
    "agree",
    "aligned",
    "allowed_extent",
    "basis_for",
    "call",
    "central_differences",
    "centroid",
    "checked_ball",
    "corners_of",
    "correlation_peaks",
    "count_maxima",
    "decay_by_axis",
    "describe_mode",
    "enough_points",
    "far_share",
    "field_term_sizes",
    "first_basis",
    "forget_transforms",
    "half_of_the_modes",
    "hidden_zero",
    "highest_modes",
    "in_free_space",
    "is_small_near_the_edge",
    "kernel_error",
    "likely_mirror",
    "loops",
    "mode_conversions",
    "multiplier_of",
    "nearest_well",
    "number_of_harmonics",
    "on_a_constant",
    "on_a_line",
    "on_a_step",
    "parity_to_rounding",
    "parity_within",
    "peak_index",
    "period_of",
    "powers_at_the_origin",
    "repetitions",
    "require_decay",
    "scales_of",
    "settled",
    "shared_points",
    "shifted_modes",
    "slope_of_a_potential",
    "slope_of_step_on",
    "spectral_tail",
    "step_at",
    "step_on",
    "step_to_tanh",
    "unbounded_round",
]
