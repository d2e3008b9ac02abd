"""The results of some points, as one array for each quantity."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .._arrays import Array, number
from ..solvers import Solution, Status, doubts
from ._space import Block

Measures = Mapping[str, Callable[[Solution], float]]

_NUMBERS = ("peak", "power", "relative_residual", "spectral_tail", "edge")


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


class Table:
    """Columns over points of the given shape. A point without a wave has NaN for its values."""

    def __init__(
        self, shape: tuple[int, ...], measures: Iterable[str], axes: int, profile: Array | None
    ) -> None:
        """`profile` has the shape and type of one wave, or is None to keep none."""
        self.columns: dict[str, Array] = {
            name: np.full(shape, np.nan) for name in (*_NUMBERS, *measures)
        }
        self.doubts: dict[type[Warning], str] = {}
        self.columns["nit"] = np.zeros(shape, np.int64)
        for name, value in (("status", Status.PENDING), ("message", "")):
            self.columns[name] = np.empty(shape, object)
            self.columns[name].fill(value)
        if axes:
            self.columns["box_length"] = np.full((*shape, axes), np.nan)
        self.u = (
            None if profile is None else np.full((*shape, *profile.shape), np.nan, profile.dtype)
        )

    @property
    def success(self) -> Array:
        return np.asarray(self.columns["status"] == Status.CONVERGED.value)

    def fail(self, index: tuple[int, ...], error: BaseException) -> None:
        """Record an exception."""
        self.columns["status"][index], self.columns["message"][index] = (
            Status.ERROR,
            describe(error),
        )

    def keep(self, index: Any, u: Array) -> None:
        """Record profiles, if any are kept."""
        if self.u is not None:
            if u.dtype.kind == "c":
                self.u = self.u.astype(complex, copy=False)
            self.u[index] = u

    def record(self, index: tuple[int, ...], wave: Solution, measures: Measures) -> None:
        """Record a solve."""
        columns, grid = self.columns, wave.problem.grid
        if self.u is not None and wave.u.shape != self.u.shape[len(index) :]:
            kept = self.u.shape[len(index) :]
            self.fail(
                index,
                ValueError(
                    f"u has shape {wave.u.shape}, unlike the first point's {kept}: "
                    "pass keep_profiles=False"
                ),
            )
            return
        columns["status"][index], columns["nit"][index] = wave.status, wave.nit
        if grid is not None and columns.get("box_length", np.empty(0)).shape[-1] == grid.ndim:
            columns["box_length"][index] = grid.length
        if not wave.success:
            columns["message"][index] = wave.message
            columns["relative_residual"][index] = wave.relative_residual
            return
        for name in _NUMBERS:
            columns[name][index] = getattr(wave, name)
        self.note_doubts(wave)
        self.keep(index, wave.u)
        self.measure(index, wave, measures)

    def note_doubts(self, wave: Solution) -> None:
        """Keep one warning of each kind that the waves deserve."""
        for warning in doubts(wave, False):
            self.doubts.setdefault(type(warning), str(warning))

    def measure(self, index: tuple[int, ...], wave: Solution, measures: Measures) -> None:
        """Take the user's measurements of a wave. One that fails is NaN, with the reason."""
        for name, function in measures.items():
            try:
                value: Any = function(wave)
                if isinstance(value, complex) and abs(value.imag) <= 1e-12 * abs(value):
                    value = value.real
                self.columns[name][index] = (
                    value
                    if isinstance(value, (float, bool, np.bool_))
                    else number(value, "its result")
                )
            except Exception as error:
                self.columns["message"][index] = f"the measurement {name} failed: {describe(error)}"

    def insert(self, block: Block, part: "Table") -> None:
        """Copy in the table of a block."""
        for name, column in self.columns.items():
            column[block] = part.columns[name]
        self.doubts = part.doubts | self.doubts
        if part.u is not None:
            self.keep(block, part.u)
