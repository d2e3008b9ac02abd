"""Which start and which method to use, and the verdict on what they found."""

from .at_frequency import run_job, solvable_job
from .at_power import States, listed_states, orthonormal, power_job, run_at_power
from .bordered import in_its_place, needs_borders, solved_near
from .following import can_lead, follow, is_unique
from .ground_state import descend
from .jobs import can_be_radial, new_job, radial_advice, with_true_traces
from .kink_energy import energy_of_a_kink
from .resolution import ERROR_LIMIT, decay_errors, decay_of, misses_a_feature, stiffness
from .search import auto
from .spikes import (
    SPIKE_TAIL,
    cure_for_coarseness,
    cusp_advice,
    is_supercritical,
    may_be_singular,
    narrows_with_its_grid,
    touches_a_singularity,
)
from .start import default_start
from .traits import VANISHED, Lack, Trait, sampled
from .verdict import is_forced, judge
from .wave import NO_KINK, POHOZAEV, Cause, History, NoWaveError, Status, Wave, recalled_wave
from .wells import site_of

__all__ = [
    "ERROR_LIMIT",
    "NO_KINK",
    "POHOZAEV",
    "SPIKE_TAIL",
    "VANISHED",
    "Cause",
    "History",
    "Lack",
    "NoWaveError",
    "States",
    "Status",
    "Trait",
    "Wave",
    "auto",
    "can_be_radial",
    "can_lead",
    "cure_for_coarseness",
    "cusp_advice",
    "decay_errors",
    "decay_of",
    "default_start",
    "descend",
    "energy_of_a_kink",
    "follow",
    "in_its_place",
    "is_forced",
    "is_supercritical",
    "is_unique",
    "judge",
    "listed_states",
    "may_be_singular",
    "misses_a_feature",
    "narrows_with_its_grid",
    "needs_borders",
    "new_job",
    "orthonormal",
    "power_job",
    "radial_advice",
    "recalled_wave",
    "run_at_power",
    "run_job",
    "sampled",
    "site_of",
    "solvable_job",
    "solved_near",
    "stiffness",
    "touches_a_singularity",
    "with_true_traces",
]
