"""The search for a first grid that holds the wave roughly. Each solve starts afresh."""

import math
from collections.abc import Callable

import numpy as np

from .._basis import Basis, Stretch
from .._strategy import Status, Wave, may_be_singular
from . import shortfalls
from .forecast import Errors
from .grids import Grids

ROUGH = 0.01  # the error below which a grid holds a wave
SETTLED = (Status.CONVERGED, Status.ROUNDOFF)

_MOST_GRIDS = 30
_MOST_POINTS = {1: 1 << 16, 2: 1 << 18, 3: 1 << 21}  # while nothing says that there is a wave
_MOST_REFINED = {1: 100, 2: 60, 3: 30}  # times the first spacing, for what may be singular


class _Scout:
    def __init__(self, grids: Grids, first: Basis) -> None:
        self.grids, self.first, self.ndim = grids, first, first.ndim
        self.failures: list[Wave] = []
        self.spike: Wave | None = None
        self.best, self.gains, self.has_grown = math.inf, False, False
        self.stride = 4.0 if self.ndim == 1 else 2.0

    def note(self, wave: Wave, errors: Errors | None) -> None:
        """Sort a wave that its grid does not hold."""
        settled, at_power = wave.status in SETTLED, wave.at_power
        is_flat = wave.status is Status.CONSTANT
        if errors and not is_flat and (settled or at_power):
            self.spike = wave if max(errors.resolution) > ROUGH / 3 else None
        self.gains = settled and errors is not None and errors.total < min(self.best / 1.7, 0.1)
        if settled and errors:
            self.best = min(self.best, errors.total)
        is_pattern = wave.fallbacks and wave.edge > 0.1  # which only a fallback's search found
        if is_pattern or not (settled or (at_power and (is_flat or self.spike is wave))):
            self.failures.append(wave)

    def after_a_failure(self, wave: Wave, errors: Errors | None) -> Stretch | None:
        """The last iterate says little, so go by what a grid can deny to this kind of equation."""
        model, ones = wave.model, [1.0] * self.ndim
        coarse = ROUGH if model.statement.degree is None else 1e-4
        if errors and wave.relative_residual < 0.1 and max(errors.resolution) > coarse:
            return ones, [self.stride] * self.ndim
        if model.statement.potential is not None and not wave.at_power:
            return None
        if not model.periodic and (model.statement.degree is None or wave.edge > 0.1):
            return [2.0] * self.ndim, ones  # a flat top may be of any width
        return (ones, [self.stride] * self.ndim) if len(self.failures) < 3 else None

    def step(self, wave: Wave, errors: Errors, room: list[float]) -> Stretch:
        """Lengthen an axis that cuts the wave off, and close in on a spike."""
        if wave.status is Status.CONSTANT and not wave.model.periodic:
            return [4.0] * self.ndim, [0.25] * self.ndim
        longer, finer = list(room), [1.0] * self.ndim
        for i, axis in enumerate(errors.axes):
            is_coarse = errors.resolution[i] > ROUGH / 3 / self.ndim
            # At a fixed frequency, the symbol has set the length of the tails.
            is_roomy = wave.at_power or errors.basis.length[i] > self.first.length[i] / 3
            if max(errors.domain[i] - axis.resolution / 3, errors.truncation[i]) > ROUGH / 3:
                longer[i] = max(longer[i], 2.0)
            elif (
                is_coarse and is_roomy and room[i] == 1 and not (self.has_grown or errors.periodic)
            ):
                body = np.flatnonzero(axis.profile > max(axis.resolution, ROUGH) / 10)
                cells = abs(body - axis.profile.size / 2).max(initial=0) + 1
                longer[i] = max(3 * cells / axis.profile.size, 1 / self.stride)
                longer[i] = longer[i] if longer[i] <= 0.5 else 1.0
            if is_coarse:
                finer[i] = self.stride
            elif longer[i] > 1 and errors.resolution[i] < 1e-6:
                finer[i] = 1 / longer[i]
        return longer, finer

    def is_worth(self, wave: Wave, other: Basis) -> bool:
        """Whether to try the next grid."""
        basis, first, points = wave.basis, self.first, other.size
        if other == basis or len(self.failures) > 4:
            return False
        if points > self.grids.most_points or other.length[0] > 1e9 * first.length[0]:
            return False
        affordable = points <= max(_MOST_POINTS[self.ndim], 2**self.ndim * first.size)
        if self.gains or self.spike is not wave:
            return self.gains or affordable
        if not may_be_singular(wave.equation(), wave.u, wave.at_power):
            self.gains = True  # it has a width of its own, which enough points will find
            return True
        refined = max(a / b for a, b in zip(first.resolution, basis.resolution, strict=True))
        return affordable and refined < _MOST_REFINED[self.ndim]

    def verdict(self, wave: Wave, tried: int) -> Wave:
        if self.gains:
            return shortfalls.too_large(wave, None, None)
        if self.spike is not None:
            return shortfalls.stays_a_spike(self.spike)
        if wave.status in SETTLED:
            return shortfalls.does_not_decay(wave, self.grids.is_boxed_in)
        shown = self.failures[0] if self.failures else wave
        return shortfalls.failed_on_all(shown, wave, tried)


def scout(grids: Grids, basis: Basis, solve: Callable[[Basis], Wave]) -> tuple[Wave, Errors | None]:
    """From this grid on, the first wave that its grid holds, with its errors. Or else a failure."""
    search, tried = _Scout(grids, basis), 0
    while True:
        wave, tried = solve(basis), tried + 1
        if wave.status in (Status.STOPPED, Status.RESONANT):
            return wave, None
        errors = Errors(wave) if 1e-150 < wave.peak < 1e150 else None
        room = grids.room_for(wave) if wave.status in SETTLED else [1.0] * basis.ndim
        creeps = wave.status is Status.STALLED and wave.relative_residual < 1e-5  # as grids make it
        if errors and (wave.status in SETTLED or creeps) and max(room) == 1 and errors.own < ROUGH:
            return wave, errors
        search.note(wave, errors)
        if errors is None or (wave in search.failures and wave.status is not Status.CONSTANT):
            step = search.after_a_failure(wave, errors)
        else:
            step = search.step(wave, errors, room)
        if step is None or tried == _MOST_GRIDS:
            return search.verdict(wave, tried), None
        search.has_grown |= max(step[0]) > 1
        basis = grids.after(basis, step)
        if not search.is_worth(wave, basis):
            return search.verdict(wave, tried), None
