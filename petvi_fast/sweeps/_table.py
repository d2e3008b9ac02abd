"""The results of some points, as one array for each quantity."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basis import Basis
from .._refinement import doubts
from .._strategy import Status, Wave
from .._support.arrays import Array, number
from .._support.interrupts import check_stop
from ..solvers import Solution, solution_of
from ._space import COLUMNS, Block

Measures = Mapping[str, Callable[[Solution], float]]

NUMBERS = ("peak", "power", "relative_residual", "spectral_tail", "edge")
#: A measurement whose imaginary part is below this share of it is real but for rounding.
_IMAGINARY_NOISE = 1e-12


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def measured(function: Callable[[Solution], Any], wave: Wave) -> float:
    """A user's measurement of a wave, which must be a real number."""
    check_stop()
    try:
        value = function(solution_of(wave))
    finally:
        check_stop()  # the user's function may have caught Ctrl-C
    if isinstance(value, complex) and abs(value.imag) <= _IMAGINARY_NOISE * abs(value):
        value = value.real
    if isinstance(value, (float, bool, np.bool_)):  # NaN and truth values are allowed too
        return float(value)
    return number(value, "its result")


class Table:
    """Columns over points of the given shape. A point without a wave has NaN for its values.

    Attributes
    ----------
    columns, measured : dict
        The results' own columns, and the user's.
    identity : array or None
        Of each point's equation, if it is to be stored.
    maxiter : int
        That a stored block was solved with.
    """

    identity: Array | None = None
    maxiter = 0

    def __init__(
        self,
        shape: tuple[int, ...],
        measures: Iterable[str],
        axes: int,
        profile: Array | None,
        shifts: tuple[int, ...] = (),
    ) -> None:
        """`profile` is like one wave, or None to keep none. `shifts` is a point's shift's shape."""
        self.columns: dict[str, Array] = {
            name: np.full(shape, np.nan) for name in (*NUMBERS, "energy")
        }
        self.measured: dict[str, Array] = {name: np.full(shape, np.nan) for name in measures}
        self.doubts: dict[type[Warning], str] = {}
        self.columns["nit"] = np.zeros(shape, np.int64)
        self.columns["shift"] = np.full(shape + shifts, np.nan)
        for name, value in (("status", Status.PENDING), ("message", "")):
            self.columns[name] = np.empty(shape, object)
            self.columns[name].fill(value)
        if axes:
            self.columns["box_length"] = np.full((*shape, axes), np.nan)
        self.u = None if profile is None else np.empty((*shape, *profile.shape), profile.dtype)

    @property
    def success(self) -> Array:
        return np.asarray(self.columns["status"] == Status.CONVERGED.value)

    def labelled(self, parameters: Iterable[str], /, **more: Array) -> dict[str, Array]:
        """Every column but u, in a file's order.

        `shift`, `energy` and any `more` get the prefix "wave_" if the user has taken their names.
        """
        own = self.columns | more | {"success": self.success}
        found = {name: own[name] for name in COLUMNS} | self.measured
        for name in ("shift", "energy", *more):
            label = name
            while label in (*parameters, *self.measured):
                label = f"wave_{label}"
            found[label] = own[name]
        if "box_length" in own:
            found["box_length"] = own["box_length"]
        return found

    def finished(self) -> "Table":
        """The table, with NaN in `u` where there is no wave. Filling it first would cost a pass."""
        if self.u is not None:
            self.u[~self.success] = np.nan
        return self

    def fail(self, index: tuple[Any, ...], error: BaseException | str) -> None:
        """Record an exception."""
        self.columns["status"][index] = Status.ERROR
        self.columns["message"][index] = error if isinstance(error, str) else describe(error)

    def keep(self, index: Any, u: Array) -> None:
        """Record profiles, if any are kept."""
        if self.u is not None:
            if u.dtype.kind == "c":
                self.u = self.u.astype(complex, copy=False)
            self.u[index] = u

    def record(self, index: tuple[Any, ...], wave: Wave) -> bool:
        """Record a solve, but for its measurements. Say whether there is a wave to measure."""
        columns, basis, shape = self.columns, wave.basis, wave.model.whole_shape
        if self.u is not None and shape != (kept := self.u.shape[len(index) :]):
            words = f"u has shape {shape}, unlike the first point's {kept}"
            self.fail(index, ValueError(f"{words}: pass keep_profiles=False"))
            return False
        columns["status"][index], columns["nit"][index] = wave.status, wave.nit
        if basis.is_grid and columns.get("box_length", np.empty(0)).shape[-1] == basis.ndim:
            self.record_boxes(index, basis, basis.length)
        if not wave.success:
            columns["message"][index] = wave.message
            columns["relative_residual"][index] = wave.relative_residual
            return False
        for name in (*NUMBERS, "shift"):
            columns[name][index] = getattr(wave, name)
        try:
            energy = wave.energy()
        except Exception:  # the user's function need not be defined below the wave's own height
            energy = None
        columns["energy"][index] = math.nan if energy is None else energy
        self.note_doubts(wave)
        if self.u is not None:
            self.keep(index, wave.model.whole(wave.u))
        return True

    def record_boxes(self, index: Any, like: Basis, lengths: ArrayLike) -> None:
        """Record `Grid.length`, from the lengths of some bases of one kind."""
        self.columns["box_length"][index] = math.inf if like.is_unbounded else lengths

    def note_doubts(self, wave: Wave) -> None:
        """Keep one warning of each kind that the waves deserve."""
        for warning in doubts(wave, False):
            self.doubts.setdefault(type(warning), str(warning))

    def measure(self, index: tuple[Any, ...], wave: Wave, measures: Measures) -> None:
        """Take the user's measurements of a wave. One that fails is NaN, with the reason."""
        for name, function in measures.items():
            try:
                self.measured[name][index] = measured(function, wave)
            except Exception as error:  # the user's function may raise anything
                self.columns["message"][index] = f"the measurement {name} failed: {describe(error)}"

    def numbers_at(self, index: tuple[Any, ...]) -> dict[str, Any]:
        """The numbers of one point, as a `Solution` holds them."""
        found = {name: self.columns[name][index] for name in (*NUMBERS, "nit", "shift")}
        return {name: value.copy() if value.ndim else value.item() for name, value in found.items()}

    def insert(self, block: Block, part: "Table") -> None:
        """Copy in the table of a block."""
        for whole, own in ((self.columns, part.columns), (self.measured, part.measured)):
            for name, column in whole.items():
                column[block] = own[name]
        self.doubts = part.doubts | self.doubts
        if self.identity is not None and part.identity is not None:
            self.identity[block] = part.identity
        if part.u is not None:
            self.keep(block, part.u)
