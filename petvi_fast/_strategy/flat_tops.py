"""The way to a radial wave with a wide, flat top: a bubble, a droplet or a Q-ball."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._basis import RadialAxis
from .._engine import Outcome, ray
from .._methods import Job, Run, minimise, newton
from .._support.arrays import Array
from .ways import limited_newton, mixing, scaled


@dataclass(frozen=True)
class _Drops:
    """How the radius of a flat top is sought."""

    #: The first drop has this share of the ball's radius, and none has more than the second.
    first_radius: float = 0.5
    largest_radius: float = 0.95
    #: On a taller plateau N must pull by less than this share of its most, as a sine does.
    slackened: float = 0.95
    #: The second drop's radius differs from the first's by this factor, and no step is greater.
    first_step: float = 1.25
    largest_step: float = 2.0
    most_drops: int = 12
    #: A drop's shift must be right to a small share of itself, which is itself small.
    tol: float = 1e-6
    maxiter: int = 400
    #: Newton's method can move a wall by this share of a cell.
    settled: float = 0.1
    #: A drop with less than this share of its peak in the rim does not feel the ball.
    clear_of_the_rim: float = 1e-3


_DROPS = _Drops()
#: A flat top's height is sought among these multiples of the start's.
_HEIGHTS = np.geomspace(1e-8, 1e8, 321)


def _first_drop(job: Job, ball: RadialAxis) -> Array | None:
    """Return a plateau of the height at which N pulls hardest, if N has such a height."""
    r, radius, size = ball.points, _DROPS.first_radius * ball.radius, abs(job.start)
    ratios = job.field()[..., size.argmax() % r.size, None] / size.max()
    shape = ratios * (1 - np.tanh((r - radius) / (2 * ball.resolution))) / 2
    shape *= np.tanh(2 * r / radius) ** abs(ball.charge)
    with ray(job.equation, shape, None) as at:
        for heights in (size.max() * _HEIGHTS, -size.max() * _HEIGHTS):
            pulls = np.nan_to_num(at.works(heights), nan=-np.inf)
            top = int(pulls.argmax())
            # A saturable N pulls no less however tall u grows, and has no flat tops.
            if top and pulls[top] > 0 and pulls[top:].min() < _DROPS.slackened * pulls[top]:
                return np.asarray(heights[top] * shape)
    return None


def _radius_of(u: Array, ball: RadialAxis) -> float:
    """Return where u last has half of its peak."""
    size = abs(u).reshape(-1, ball.size).max(0)
    return float(ball.points[size > size.max() / 2][-1])


def _with_its_wall_moved(u: Array, ball: RadialAxis, distance: float) -> Array:
    r, rows = ball.points, u.reshape(-1, ball.size)
    if ball.charge:  # the core stays where it is
        moves = distance * np.minimum(r / _radius_of(u, ball), 1.0) ** 2
    else:
        moves = np.full(r.size, distance)
    return np.reshape([np.interp(r - moves, r, row, right=0.0) for row in rows], u.shape)


def _next_radius(radii: list[float], shifts: list[float]) -> float:
    """Return where the shift should vanish, or infinity if it would not at any radius."""
    if len(radii) == 1:
        return float(radii[0] * _DROPS.first_step ** -math.copysign(1, shifts[0]))
    slope = (shifts[-1] - shifts[-2]) / (1 / radii[-1] - 1 / radii[-2])
    curvature = 1 / radii[-1] - shifts[-1] / slope if slope < 0 else 0.0
    return 1 / curvature if curvature > 0 else math.inf


def _outgrown(job: Job, u: Array, ball: RadialAxis) -> Run | None:
    """Return the failure of a drop that would have to be larger than the ball.

    A potential, a second field or an L that favours ripples may hold some other wave, which the
    later ways are to seek.
    """
    has_a_carrier = job.model.statement.diagonal[0].values.real.argmin() > 0
    if job.equation.has_fields or job.model.components > 1 or has_a_carrier:
        return None
    u = _with_its_wall_moved(u, ball, ball.radius - _radius_of(u, ball))
    run = newton(Job(job.model, u, replace(job.settings, maxiter=0, callback=None), job.equation))
    run.outcome, run.is_descent = Outcome.STALLED, True
    return run


@np.errstate(all="ignore")
def by_its_radius(job: Job) -> Run | None:
    """Find a flat top as the drop whose power needs no shift of L.

    At a fixed frequency its radius is unstable, and feels so weak a force that no iteration moves
    it far. At a fixed power it is a minimum of the energy, which a descent finds at once. The shift
    that it then needs is the pressure of a curved wall, and so is nearly linear in 1 / radius.
    """
    ball, basis = job.basis.ball, job.basis
    if not ball or job.equation.degree is not None or (u := _first_drop(job, ball)) is None:
        return None
    power, radii, shifts = basis.inner(u, u), list[float](), list[float]()
    held: Array | None = None  # the last drop that was too large, and so held itself together
    for _ in range(_DROPS.most_drops):
        drop = job.unseen().restarted(u * math.sqrt(power / basis.inner(u, u)))
        found = minimise(drop, _DROPS.tol, _DROPS.maxiter, drop.reflection, (power,), coarsen=False)
        if not 0 < basis.norm(u := found.u) < math.inf:
            return None
        # Later radii are those of a ball of the same density, which change smoothly with the power.
        radii, shifts = radii or [_radius_of(u, ball)], [*shifts, found.shifts[0]]
        held = u if shifts[-1] > 0 else held
        here, wanted = radii[-1], _next_radius(radii, shifts)
        if abs(wanted - here) < _DROPS.settled * ball.resolution:
            return limited_newton(job.restarted(u))
        room = _DROPS.largest_radius * ball.radius - _radius_of(u, ball)
        if wanted == math.inf and held is not None:
            # The drop has evaporated, so the wave is no minimum at its power, and has no flat top.
            return mixing(scaled(job.restarted(held)))
        if wanted == math.inf or room < min(wanted - here, ball.resolution):
            edge = basis.edge(u) / abs(u).max()
            is_cramped = shifts[-1] < 0 and edge > _DROPS.clear_of_the_rim
            return _outgrown(job, u, ball) if is_cramped else None
        radii.append(np.clip(wanted, here / _DROPS.largest_step, here + min(room, here)))
        u = _with_its_wall_moved(u, ball, radii[-1] - here)
        power *= (radii[-1] / here) ** ball.dimension
    return None
