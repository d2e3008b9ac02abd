"""The kinds of problem, and the ways that `auto` tries for each."""

from enum import StrEnum

import numpy as np

from .._methods import Job
from . import periodic_ways, ways
from .flat_tops import by_its_radius
from .fundamental import from_a_shallow_well
from .nearness import LOBE_HEIGHT
from .shells import shell_by_shell
from .traits import humps, is_noise, radial_nodes, sampled
from .wells import is_lattice

#: A condensate's start has nodes if it goes below zero by this share of its peak.
_NODE_DEPTH = 0.02


class Kind(StrEnum):
    """The kinds of problem that have a plan of their own."""

    POWER = "N has a degree"
    COMPETING = "N has no degree"
    SHAPED = "the start has nodes or a vortex"
    IN_A_POTENTIAL = "L has a potential, and may be indefinite"
    CONDENSATE = "N spreads the wave, and only L's wells can hold it"
    EXCITED = "a condensate, from a start with nodes"
    GAP_SOLITON = "N spreads the wave, and a lattice's gap holds it"
    SHELLS = "the start is radial, and has nodes"
    PERIODIC = "the wave fills the box"


#: The ways to try, in order. `nearby_newton` is always first or second, so that a start near a
#: wave gets that wave before any wider search begins.
PLANS: dict[Kind, tuple[ways.Way, ...]] = {
    Kind.POWER: (
        ways.mixing, ways.nearby_newton, from_a_shallow_well, ways.plain_iteration,
        ways.scaled_newton,
    ),
    Kind.COMPETING: (
        ways.mixing, ways.nearby_newton, by_its_radius, ways.damped_mixing, from_a_shallow_well,
        ways.scaled_newton,
    ),
    Kind.SHAPED: (ways.bold_mixing, ways.nearby_newton, ways.lobe_by_lobe, ways.scaled_newton),
    Kind.IN_A_POTENTIAL: (
        ways.mixing, ways.nearby_newton, by_its_radius, from_a_shallow_well, ways.scaled_newton
    ),
    Kind.SHELLS: (
        shell_by_shell, ways.nearby_newton, ways.bold_mixing, ways.scaled_newton
    ),
    Kind.CONDENSATE: (ways.descent, ways.nearby_newton, from_a_shallow_well),
    Kind.EXCITED: (
        ways.nearby_newton, ways.from_the_linear_limit, ways.scaled_newton, ways.healed_newton,
        ways.descent,
    ),
    Kind.GAP_SOLITON: (ways.nearby_newton, from_a_shallow_well, ways.finite_descent),
    Kind.PERIODIC: (
        ways.mixing, ways.nearby_newton, periodic_ways.on_a_constant, ways.scaled_newton,
        periodic_ways.from_a_sine,
    ),
}  # fmt: skip


def kind_of(job: Job) -> Kind:
    """Return the kind of problem, by its equation and its start."""
    equation = job.equation
    has_potential = equation.statement.potential is not None
    if job.model.periodic and not has_potential:
        return Kind.PERIODIC
    if (has_potential or not equation.basis.is_grid) and ways.defocuses(job):
        if _wants_a_gap_soliton(job):
            return Kind.GAP_SOLITON
        return Kind.EXCITED if _has_nodes(job) else Kind.CONDENSATE
    if job.basis.ball and job.given and radial_nodes(job.start, job.basis):
        return Kind.SHELLS
    if has_potential:
        return Kind.IN_A_POTENTIAL
    if job.given and _has_lobes(job):
        return Kind.SHAPED
    return Kind.COMPETING if equation.degree is None else Kind.POWER


def _wants_a_gap_soliton(job: Job) -> bool:
    """Return whether one pulse is wanted in a lattice, where a descent would fill many wells."""
    if job.model.periodic or not is_lattice(job.equation.statement):
        return False
    return job.warm or not job.given or humps(job.start, job.basis.ndim) == 1


def _has_nodes(job: Job) -> bool:
    """Return whether some component of the start is anywhere opposite in phase to its own peak."""
    rows = job.basis.balanced(job.start).reshape(job.model.components, -1)
    peaks = np.take_along_axis(rows, abs(rows).argmax(1)[:, None], 1)
    aligned = (rows * np.sign(peaks).conj()).real
    return bool(aligned.min() <= -_NODE_DEPTH * aligned.max())


def _has_lobes(job: Job) -> bool:
    """Return whether the start has several humps that may differ in sign or phase."""
    survey, ndim = job.survey, job.basis.ndim
    has_both_signs = min(survey.most, -survey.least) > LOBE_HEIGHT * survey.largest
    if not (has_both_signs or job.equation.is_complex):
        return False
    return humps(sampled(job.start, ndim), ndim) > 1 and not is_noise(job.start, ndim)
