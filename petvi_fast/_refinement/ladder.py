"""`accuracy=`: solves on a ladder of grids, each chosen from the wave on the one before.

A wave's decay gives an estimate of its error, and the next grid. It is the start there, and how far
it then moves is a test of that estimate, which the next one is scaled by.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._basis import Basis
from .._methods import Settings
from .._model import DEFAULT_ACCURACY, Model
from .._strategy import Status, Wave, sampled
from .._support.arrays import Array
from .._support.machine import team
from . import shortfalls
from .first_wave import ROUGH, SETTLED, scout
from .forecast import Errors
from .grids import Grids, portable
from .refine import iteration_error
from .warning_rules import is_delicate

Solver = Callable[[Model, Any, Settings, bool], Wave]
"""One solve. The last argument says that the start is the wave of another grid."""

_LOOSEST, _TIGHTEST, _LEAST_TOL = 1e-3, 1e-14, 4e-15
_MOST_RUNGS = 16
_MOST_GROWTH = {1: 64.0, 2: 10.0, 3: 4.0}  # of an axis's points in one step
_FORESEEING = {1: 1 << 15, 2: 1 << 18, 3: 1 << 19}  # points, from which a long forecast is believed


def _is_opaque(wave: Wave) -> bool:
    """Whether N may depend on the grid in a way that the wave's decay does not show."""
    if not wave.model.statement.terms.functions or wave.model.is_defined_everywhere:
        return False
    return any(node[0] in ("opaque", "mean") for node in wave.equation().graph.structure.nodes)


def _is_plain(model: Model) -> bool:
    """Whether its wave is a power of a sech, whose estimate needs no test."""
    statement = model.statement
    parts, powers = statement.terms.parts, statement.terms.powers
    if len(model.shape) > 1 or model.periodic or statement.potential is not None:
        return False
    if not (len(parts) == len(powers) == 1 and type(powers[0].coefficient) is float):
        return False
    line = statement.diagonal[0].values[: model.shape[0] // 2]
    bends = line[2:] - 2 * line[1:-1] + line[:-2]
    return (
        bool(bends.size and abs(bends - bends[0]).max() < 1e-6 * abs(bends[0]))
        and not powers[0].symbol
    )


class _Ladder:
    """`wave` is the last one, `errors` what its decay shows, and `error` what is believed.

    `gain` is the most by which a test has shown such errors to be too low. `history` holds the
    errors of the waves before, each raised to how far the wave then moved.
    """

    wave: Wave
    errors: Errors

    def __init__(self, model: Model, u0: Any, settings: Settings, solver: Solver) -> None:
        self.grids, self.solver = Grids(model, u0), solver
        self.accuracy = min(settings.accuracy or DEFAULT_ACCURACY, _LOOSEST)
        self.goal, self.asked = max(self.accuracy, _TIGHTEST), settings
        self.tol = min(settings.tol, max(self.goal / 1000, _LEAST_TOL))
        self.start = portable(model.guess if u0 is None else u0, model, "the start u0")
        self.ndim, self.is_plain = self.grids.basis.ndim, _is_plain(model)
        self.error, self.gain, self.surprised, self.lacks = math.inf, 1.0, False, tuple[str, ...]()
        self.history: list[float] = []

    def solve(self, basis: Basis, start: Array | None = None) -> Wave:
        # On a line a step costs little, and the first grid may be the last.
        tol = self.tol if start is not None or self.ndim == 1 else max(self.tol, 1e-7)
        settings = replace(self.asked, tol=tol, accuracy=self.accuracy)
        model, warm = self.grids.model_on(basis), start is not None
        return self.solver(model, start if warm else self.start(basis), settings, warm)

    def begin(self, basis: Basis) -> bool:
        """Find a first wave from this grid on. False if `wave` is a failure."""
        self.wave, errors = scout(self.grids, basis, self.solve)
        if errors is not None:
            self.errors, self.lacks = errors, self.wave.lacks
            is_a_hump = self.wave.nit <= 30 and not errors.axes[0].spectrum.argmax()
            self.error = 5 * errors.total if self.is_plain and is_a_hump else math.inf
        return errors is not None

    def advance(self, basis: Basis) -> bool:
        """Carry the wave to this grid, and test its estimate. False if `wave` is a failure."""
        before = self.errors.total + 100 * self.wave.relative_residual + 1e-15
        self.tol = min(self.tol, max(self.goal / (1 + self.wave.nit**2), _LEAST_TOL))
        start = self.errors.basis.resample(
            self.wave.u, basis, team(basis.size, self.asked.threads), True
        )
        wave = self.wave = self.solve(basis, start)
        if wave.status is Status.STOPPED:
            return False
        if wave.status not in SETTLED or (errors := Errors(wave)).own > 3 * ROUGH:
            return self.begin(basis)  # the last grid's wave was that grid's own
        now = errors.total + 100 * wave.relative_residual + 1e-15
        change = sampled(start, self.ndim) - sampled(wave.u, self.ndim)
        moved = float(abs(change).max()) / wave.peak
        self.history[-1] = max(self.history[-1], moved)
        ratio = moved / max(before - now, max(before, now) / 2)
        self.surprised = ratio > 5 * self.gain or moved > 3 * ROUGH
        if errors.has_long_range() and max(self.errors.domain) > sum(self.errors.resolution):
            # The images of a tail like 1/x^2 may change the wave by far more than the tail's size.
            stretch = max(np.divide(basis.length, self.errors.basis.length))
            ratio = max(ratio, moved / (stretch**2 - 1) / now) if stretch > 1.05 else ratio
        self.errors, self.gain = errors, min(max(self.gain, ratio), 1e3)
        self.lacks = self.lacks or wave.lacks
        doubted = self.surprised or _is_opaque(wave)
        believed = 2 * moved if doubted else min(self.gain * errors.total, 5 * moved)
        self.error = max(errors.total, believed)
        return True

    def shape_for(self, accuracy: float) -> tuple[int, ...]:
        step = self.errors.step(max(accuracy / self.gain, 1e-15))
        return self.grids.after(self.errors.basis, step).shape

    def next_grid(self) -> Basis | None:
        """None if it is clear that the goal does not fit in memory."""
        basis, most, room = self.errors.basis, _MOST_GROWTH[self.ndim], self.grids.most_points
        longer, finer = self.errors.step(max(self.goal / self.gain, 1e-15))
        growths = [a * b for a, b in zip(longer, finer, strict=True)]
        if basis.size * math.prod(growths) > room and basis.size >= _FORESEEING[self.ndim]:
            return None
        share = 1.0
        if max(growths) > most:  # go part of the way, and look again
            share = math.log(min(most, max(growths) / 3)) / math.log(max(growths))
        # A test needs a grid that is better in every way.
        least = 1.25 if self.surprised else 1.1 if self.errors.total < self.goal else 0.0
        longer = [1.0 if self.errors.periodic else max(s**share, least) for s in longer]
        other = self.grids.after(basis, (longer, [max(s**share, least) for s in finer]))
        return other if other.size <= room else None

    def too_large(self) -> Wave:
        """With an accuracy that fits in memory, with room to spare."""
        self.wave.error = reached = min(self.error, 5 * self.errors.total)
        offer = shortfalls.rounded_up(2 * self.goal)
        while offer < reached and math.prod(self.shape_for(offer)) > self.grids.most_points / 3:
            offer = shortfalls.rounded_up(1.5 * offer)
        return shortfalls.too_large(self.wave, self.shape_for(self.goal), offer)

    def iteration_error(self) -> float:
        """That of a quick solve is near its residual. Where it may matter, iterate on to see."""
        wave = self.wave
        likely = max(100, (wave.nit / 3) ** 2) * wave.relative_residual
        is_soft = wave.model.periodic or (wave.model.statement.degree is None and is_delicate(wave))
        return iteration_error(wave)[0] if is_soft or likely > self.accuracy / 3 else likely

    def finished(self) -> Wave | None:
        """The result, once the grid is good enough. None if more steps are needed."""
        wave = self.wave
        if wave.status not in SETTLED or wave.relative_residual > self.asked.tol:
            return wave if wave.status is Status.ROUNDOFF else None
        left = self.iteration_error()
        wave.error = self.error + left + 1e-15
        if wave.error <= self.accuracy:
            told = (
                f"converged to a relative residual of {max(wave.relative_residual, 1e-16):.2g} on "
                f"{shortfalls.where(wave)}, with an error of about {wave.error:.1e} of the peak"
            )
            wave.status, wave.explanation, wave.lacks = Status.CONVERGED, told, self.lacks
            return wave
        if left > self.error and wave.success and self.tol > _LEAST_TOL:
            self.tol = max(wave.relative_residual * self.goal / left / 10, _LEAST_TOL)
        elif left > self.error or self.accuracy < self.goal:
            return shortfalls.rounds_off(wave)
        return None

    def stuck(self) -> Wave:
        self.wave.error = self.error
        if self.grids.is_boxed_in and self.gain * max(self.errors.domain) > self.goal / 2:
            return shortfalls.does_not_decay(self.wave, True)
        return (shortfalls.rounds_off if self.error < 1e-9 else shortfalls.does_not_settle)(
            self.wave
        )

    def climb(self) -> Wave:
        rough = DEFAULT_ACCURACY if self.ndim == 1 else _LOOSEST
        if not self.begin(self.grids.first(self.goal / 10 if self.is_plain else rough)):
            return self.wave
        history = self.history
        while len(history) < _MOST_RUNGS:
            if self.error <= self.goal and (result := self.finished()):
                return result
            history.append(self.error)
            if len(history) > 4 and min(history[-4:]) > min(history[:-4]) / 2:
                break
            basis = self.next_grid()
            if basis is None:
                return self.too_large()
            if not self.advance(basis):
                return self.wave
        return self.stuck()


def chooses_its_grid(model: Model, settings: Settings) -> bool:
    return bool(settings.accuracy or model.scales)


def to_accuracy(model: Model, u0: Any, settings: Settings, solver: Solver) -> Wave:
    """Solve on the grid that the accuracy calls for, without raising or warning."""
    with np.errstate(all="ignore"):
        return _Ladder(model, u0, settings, solver).climb()
