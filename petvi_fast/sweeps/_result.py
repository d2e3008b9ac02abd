"""What `sweep` and `continuation` return."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._model import Model
from .._output import dataset, space_of, write_csv
from .._refinement import DomainWarning, ResolutionWarning, StartWarning
from .._support.arrays import Array
from .._support.files import PathLike
from .._support.machine import optional
from ._picture import draw_sweep
from ._space import label
from ._table import Table

_PLAINLY_BAD = 5e-3


class Sweep:
    """The results of many solves, with one leading axis for each parameter.

    Attributes
    ----------
    parameters : dict
        Each parameter's values.
    success, status, message, nit : array
        As in `Solution`. `message` is empty unless something failed.
    peak, power, shift, energy, relative_residual, spectral_tail, edge : array
        As in `Solution`, and NaN where there is no wave, or no energy.
    measurements : dict
        An array for each of the functions in `measure`.
    store : Path or None
    reused : int
        How many points came from the store.
    """

    def __init__(
        self,
        parameters: dict[str, Array],
        table: Table,
        measures: Iterable[str],
        problem: Model | None,
        store: Path | None = None,
        reused: int = 0,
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
        self.shift, self.energy = columns["shift"], columns["energy"]
        self.measurements, self.reused = {name: table.measured[name] for name in measures}, reused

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

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with named parameter and space coordinates."""
        coords = {label(name): values for name, values in self.parameters.items()}
        columns, u = self._table.labelled(self.parameters), self._table.u
        data = dataset(coords, tuple(coords), columns, u, self._space)
        if self.store is None:
            return data
        stored = optional("xarray", "io").open_zarr(self.store, chunks=None).drop_encoding()
        data.attrs = stored.attrs
        if "u" not in stored:
            return data
        return data.assign(u=stored["u"].variable).assign_coords(self._space)

    def to_csv(self, path: PathLike) -> None:
        """Write a table with one row for each point, and no profiles."""
        points = np.meshgrid(*self.parameters.values(), indexing="ij")
        columns = dict(zip(map(label, self.parameters), points, strict=True))
        write_csv(path, columns | self._table.labelled(self.parameters))

    def plot(self, path: PathLike | None = None, *, quantity: str = "peak") -> Any:
        """Draw a branch (one parameter) or a map (two), with the failures marked.

        `quantity` names a numeric attribute or a measurement. Returns the figure, saved to
        `path` if that is given.
        """
        columns = self._table.columns | self._table.labelled(self.parameters)
        numeric = {n: c for n, c in columns.items() if c.dtype != object and c.shape == self.shape}
        return draw_sweep(self.parameters, numeric, quantity, path)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.parameters.items())
        reused = f", {self.reused} reused" * bool(self.reused)
        return f"<Sweep ({axes}): {self.success.sum()} of {self.success.size} converged{reused}>"


Result = TypeVar("Result", bound=Sweep)


def warned(result: Result, depth: int) -> Result:
    """Give one warning of each kind for all the doubtful waves, to the caller `depth` frames up."""
    for note in result.message[result.success & (result.message != "")][:1]:
        warnings.warn(f"{note}. It is NaN there: see message for each point", stacklevel=depth)
    found = dict(result._table.doubts)
    # Of a point stored in version 1 without its profile, these two columns are all that is known.
    if (result.spectral_tail > _PLAINLY_BAD).any():
        found.setdefault(ResolutionWarning, "the grid does not resolve the wave. Use more points")
    if (result.edge > _PLAINLY_BAD).any() and not result._periodic:
        found.setdefault(DomainWarning, "the box is too short for the wave. Use a longer box")
    for kind, text in found.items():
        where = "" if kind is StartWarning else ". See spectral_tail and edge for each point"
        warnings.warn(kind(f"at one point or more {text}{where}"), stacklevel=depth)
    return result
