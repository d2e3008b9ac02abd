"""Follow a bound state while its well is taken away, until it holds itself up as a wave.

The states of ``L u = N(u) + share depth W u`` lie on a curve, which begins at u = 0 where the share
is 1. As u grows, N does more of the well's work, and where the share reaches 0, u solves the
equation. The curve is followed by its arclength, so it may turn on the way. u is never much larger
than it has to be, which keeps it where N is defined.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._basis import Basis
from .._engine import Outcome, Reflection, flat, shaped
from .._support.arrays import Array
from .borders import BorderedSystem, BorderRow, FreeScalar, Member
from .first_state import BoundState
from .job import Job, PathEnd, WellPath
from .newton_krylov import Corrector, newton
from .newton_system import newton_workspace


@dataclass(frozen=True)
class _Steps:
    """How the curve is followed. A length is relative to u, and to the share if that is above 1."""

    first_sizes: tuple[float, ...] = (1.0, 1 / 4, 1 / 16)
    first: float = 1.0
    longest: float = 3.0
    #: The curve is taken to end where no step of this length succeeds, as at a singularity of N.
    shortest: float = 1e-3
    most: int = 45
    #: On a line with no potential, L is inverted exactly, and a solve takes some ten products. A
    #: curve that has taken this many is collapsing to the scale of the grid.
    most_products: int = 2000
    #: A correction aims at the first of these shares of its step. Beyond the second it may have
    #: reached another curve, and is refused.
    usual_correction: float = 0.15
    most_correction: float = 0.4
    #: A point is only the next one's start, so this residual will do. It shrinks with the share,
    #: whose sign must be right: under a flat top the share is tiny while the width still grows.
    tol: float = 1e-4
    least_tol: float = 1e-10
    tangent_error: float = 0.01
    #: The last step is to the equation itself. It may take so many of Newton's steps.
    landing_steps: int = 15
    #: And it may always go this far, since without the well u may have a soft mode.
    landing_reach: float = 0.05
    #: The curve is given up once it needs a well this many times deeper than at first, or once u
    #: has grown by this factor. N then works against the wave, or has saturated.
    most_share: float = 50.0
    most_growth: float = 3e4
    #: A state with a larger spectral tail is the grid's shortest wave, and not the equation's.
    most_tail: float = 0.7
    #: N has saturated too if, at two points in a row, the share's slope is below this much of it.
    level: float = 0.02


_STEPS = _Steps()


class _Point(NamedTuple):
    """A point of the curve, or the difference of two."""

    u: Array
    share: float

    def plus(self, change: "_Point", times: float) -> "_Point":
        return _Point(self.u + times * change.u, self.share + times * change.share)

    @property
    def scale(self) -> float:
        """The change of the share that counts as much as u's own size."""
        return max(self.share, 1.0)

    def length_of(self, change: "_Point", basis: Basis) -> float:
        size = basis.norm(self.u) or math.ulp(0.0)  # so that a path that meets zero ends there
        return math.hypot(basis.norm(change.u) / size, change.share / self.scale)


class _SystemInAWell(BorderedSystem):
    """The equations for u and the well's share, on a plane through a prediction."""

    def __init__(self, curve: "_Curve", here: _Point, tangent: _Point, length: float) -> None:
        self.curve = curve
        basis = curve.job.basis
        size, prediction = basis.norm(here.u), here.plus(tangent, length)
        plane = BorderRow(0.0, basis.weighted(tangent.u) / size**2, [tangent.share / here.scale**2])
        share = FreeScalar(prediction.share, here.scale, lambda *_: plane)
        member = Member(curve.job.model, curve.job.equation)
        super().__init__(lambda _: member, prediction.u, [share], size=size, gain=0.0)

    def _shared_reflection(self) -> Reflection | None:
        return self.curve.reflection

    def _open(self) -> None:
        self.work = newton_workspace(self.member.equation, (), self.reflection, 1.0, 0.0, True)
        self.work.put("trial", self.curve.state.trial)
        self.state, self.image = self.work.modes()

    def product(self, unknown: Array) -> Array:
        self.curve.products += 1
        return super().product(unknown)

    def _evaluate(self, modes: Array, values: tuple[float, ...]) -> None:
        self.work["depth"] = values[0] * self.curve.state.depth
        super()._evaluate(modes, values)


@dataclass
class _Curve:
    """The curve from one bound state, all of whose points have the `reflection`."""

    job: Job
    state: BoundState
    reflection: Reflection | None
    products: int = 0  # with the Jacobian, so far

    def step(
        self, here: _Point, tangent: _Point, length: float, reach: float
    ) -> tuple[_Point, _Point] | None:
        """Return the point after a step, and its unit tangent, if it is within `reach` of there."""
        tol = max(_STEPS.tol * min(here.share, 1.0), _STEPS.least_tol)
        with _SystemInAWell(self, here, tangent, length) as system:
            found = Corrector(system, tol, tol, reach).correct()
            if found is None or found.tail > _STEPS.most_tail:
                return None
            point = _Point(found.u, system.values[0])
            if point.share <= 0:
                return point, tangent
            vector = system.tangent(np.append(flat(tangent.u), tangent.share), _STEPS.tangent_error)
        change = _Point(shaped(vector[:-1], here.u), float(vector[-1]))
        size = point.length_of(change, self.job.basis)
        return (point, _Point(change.u / size, change.share / size)) if 0 < size < np.inf else None

    def first_point(self) -> tuple[_Point, _Point]:
        """Return the rough bound state brought on to the curve, with its tangent.

        It keeps its size if it can. N's range may be shorter for this sign, and then it is lowered.
        """
        for size in _STEPS.first_sizes:
            rough = _Point(size * self.state.u, 1.0), _Point(size * self.state.u, 0.0)
            found = self.step(*rough, 0.0, math.inf)
            if found and found[0].share > 0:
                return found
        return rough

    def landed(self, here: _Point, beyond: _Point, reach: float) -> Array | None:
        """Return the wave where the line between two points has no well, if it is within reach."""
        start = here.plus(beyond.plus(here, -1), here.share / (here.share - beyond.share)).u
        tol = max(_STEPS.tol * here.share, _STEPS.least_tol, self.job.settings.tol)
        settings = replace(self.job.settings, tol=tol, maxiter=_STEPS.landing_steps, callback=None)
        found = newton(Job(self.job.model, start, settings, self.job.equation), (), reach)
        return found.u if found.outcome in (Outcome.CONVERGED, Outcome.ROUNDOFF) else None


def _is_level(point: _Point, tangent: _Point) -> bool:
    """Return whether the share has all but stopped changing, on its way from 1 towards 0."""
    return abs(tangent.share) < _STEPS.level * min(point.share, abs(1 - point.share))


@np.errstate(all="ignore")
def without_the_well(job: Job, state: BoundState, reflection: Reflection | None) -> WellPath:
    """Follow the curve from a bound state, and return how it ended."""
    curve = _Curve(job, state, reflection)
    here, tangent = curve.first_point()
    nearest, length, end = here, _STEPS.first, PathEnd.LOST
    is_preconditioned = job.basis.ndim == 1 and job.model.statement.potential is None
    for _ in range(_STEPS.most):
        if is_preconditioned and curve.products > _STEPS.most_products:
            break
        if here.share + length * tangent.share < 0:  # aim not far beyond where the well is gone
            length = min(length, -2 * here.share / tangent.share)
        reach = _STEPS.most_correction * length + _STEPS.shortest
        found = curve.step(here, tangent, length, reach)
        if found and found[0].share <= 0:
            wave = curve.landed(here, found[0], max(reach, _STEPS.landing_reach))
            if wave is not None:
                return WellPath(PathEnd.WAVE, wave, 0.0, float(abs(wave).max()))
            found = None
        if found is None:
            length /= 2
            if length < _STEPS.shortest:
                break
            continue

        miss = found[0].plus(here.plus(tangent, length), -1)
        correction = here.length_of(miss, job.basis) / length
        growth = _STEPS.usual_correction / max(correction, _STEPS.usual_correction / 2)
        length = min(length * max(growth, 0.5), _STEPS.longest)
        is_saturated = _is_level(here, tangent) and _is_level(*found)
        here, tangent = found
        nearest = min(nearest, here, key=lambda point: point.share)
        is_huge = job.basis.norm(here.u) > _STEPS.most_growth * job.basis.norm(state.u)
        if is_saturated or is_huge or here.share > _STEPS.most_share:
            end = PathEnd.NEEDS_THE_WELL
            break
    return WellPath(end, nearest.u, nearest.share, float(abs(here.u).max()))
