"""What `sweep` and `continuation` return."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._files import PathLike
from .._machine import optional
from .._tables import space_of, write_csv
from ..problem import AnyProblem
from ..solvers import DomainWarning, ResolutionWarning, StartWarning
from ._picture import draw_sweep
from ._space import COLUMNS, RESERVED
from ._table import Table

_PLAINLY_BAD = 5e-3


def label(name: str) -> str:
    """A parameter's name in a dataset or table, where the results have names of their own."""
    return f"{name}_parameter" if name in RESERVED else name


class Sweep:
    """The results of many solves, with one leading axis for each parameter.

    Attributes
    ----------
    parameters : dict
        Each parameter's values.
    success, status, message, nit : array
        As in `Solution`. `message` is empty unless something failed.
    peak, power, relative_residual, spectral_tail, edge : array
        As in `Solution`, and NaN where there is no wave.
    measurements : dict
        An array for each of the functions in `measure`.
    store : Path or None
    """

    def __init__(
        self,
        parameters: dict[str, Array],
        table: Table,
        measures: Iterable[str],
        problem: AnyProblem | None,
        store: Path | None = None,
    ) -> None:
        self.parameters, self.store, self.success = parameters, store, table.success
        self._table, self._space = table, space_of(problem)
        self._periodic = getattr(problem, "periodic", False)
        columns = table.columns
        self.status, self.message, self.nit = columns["status"], columns["message"], columns["nit"]
        self.peak, self.power, self.edge = columns["peak"], columns["power"], columns["edge"]
        self.relative_residual, self.spectral_tail = (
            columns["relative_residual"],
            columns["spectral_tail"],
        )
        self.measurements = {name: columns[name] for name in measures}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each parameter."""
        return self.success.shape

    @cached_property
    def u(self) -> Array | None:
        """The waves, NaN where there is none; None if they were not kept.

        From a store this reads them all into memory. `to_xarray` reads only what is used.
        """
        if self.store is None:
            return self._table.u
        group = optional("zarr", "io").open_group(self.store, mode="r")
        return np.asarray(group["u"]) if "u" in group else None

    def _columns(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in COLUMNS} | self.measurements

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with named parameter and space coordinates."""
        xarray = optional("xarray", "io")
        if self.store is not None:
            return xarray.open_zarr(self.store, chunks=None)
        coords = {label(name): values for name, values in self.parameters.items()}
        dims = tuple(coords)
        data = {
            name: (dims, c.astype(str) if c.dtype == object else c)
            for name, c in self._columns().items()
        }
        if "box_length" in self._table.columns:
            data["box_length"] = (*dims, "box_axis"), self._table.columns["box_length"]
        if self.u is not None:
            data["u"], coords = ((*dims, *self._space), self.u), coords | self._space
        return xarray.Dataset(data, coords)

    def to_csv(self, path: PathLike) -> None:
        """Write a table with one row for each point, and no profiles."""
        points = np.meshgrid(*self.parameters.values(), indexing="ij")
        columns = dict(zip(map(label, self.parameters), points, strict=True)) | self._columns()
        write_csv(path, columns)

    def plot(self, path: PathLike | None = None, *, quantity: str = "peak") -> Any:
        """Draw a branch (one parameter) or a map (two), with the failures marked.

        `quantity` names a numeric attribute or a measurement. Returns the figure, saved to
        `path` if that is given.
        """
        numeric = {name: c for name, c in self._columns().items() if c.dtype != object}
        return draw_sweep(self.parameters, numeric, quantity, path)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.parameters.items())
        return f"<Sweep ({axes}): {self.success.sum()} of {self.success.size} converged>"


def warned(result: Sweep, depth: int) -> Sweep:
    """Give one warning of each kind for all the doubtful waves, to the caller `depth` frames up."""
    for note in result.message[result.success & (result.message != "")][:1]:
        warnings.warn(f"{note}. It is NaN there: see message for each point", stacklevel=depth)
    found = dict(result._table.doubts)
    # Of a point that an earlier run stored, these two columns are all that is known.
    if (result.spectral_tail > _PLAINLY_BAD).any():
        found.setdefault(ResolutionWarning, "the grid does not resolve the wave. Use more points")
    if (result.edge > _PLAINLY_BAD).any() and not result._periodic:
        found.setdefault(DomainWarning, "the box is too short for the wave. Use a longer box")
    for kind, text in found.items():
        where = "" if kind is StartWarning else ". See spectral_tail and edge for each point"
        warnings.warn(kind(f"at one point or more {text}{where}"), stacklevel=depth)
    return result
