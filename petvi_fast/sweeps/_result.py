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

#: A spectral tail or an edge above this draws a warning, whatever the wave's own error estimate
#: said. It is for points from a store of version 1 without profiles, which have no estimate.
_LARGEST_TAIL_OR_EDGE = 5e-3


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
        An array for each free parameter, and for each of the functions in `measure`.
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
        self.parameters = parameters
        self.store = store
        self.reused = reused
        self.success = table.success
        self.status = table.columns["status"]
        self.message = table.columns["message"]
        self.nit = table.columns["nit"]
        self.peak = table.columns["peak"]
        self.power = table.columns["power"]
        self.shift = table.columns["shift"]
        self.energy = table.columns["energy"]
        self.relative_residual = table.columns["relative_residual"]
        self.spectral_tail = table.columns["spectral_tail"]
        self.edge = table.columns["edge"]
        self.measurements = {name: table.measured[name] for name in measures}
        self._table = table
        self._space = space_of(problem, taken=[*parameters, *self.measurements])
        self._periodic = problem is not None and problem.periodic
        self._is_chain = problem is not None and problem.is_chain
        self._is_unbounded = problem is not None and problem.basis.is_unbounded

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
        """Return an `xarray.Dataset` with named parameter and space coordinates."""
        coords = {label(name): values for name, values in self.parameters.items()}
        columns = self._table.labelled(self.parameters)
        data = dataset(coords, tuple(coords), columns, self._table.u, self._space)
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
        numeric = {
            name: column
            for name, column in columns.items()
            if column.dtype != object and column.shape == self.shape
        }
        return draw_sweep(self.parameters, numeric, quantity, path)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.parameters.items())
        reused = f", {self.reused} reused" if self.reused else ""
        return f"<Sweep ({axes}): {self.success.sum()} of {self.success.size} converged{reused}>"


Result = TypeVar("Result", bound=Sweep)


def warned(result: Result, depth: int) -> Result:
    """Give one warning of each kind for all the doubtful waves, and return the result.

    `depth` is the warnings' `stacklevel`.
    """
    # A point that converged has a message only if a measurement failed there.
    notes = result.message[result.success & (result.message != "")]
    if notes.size:
        warnings.warn(f"{notes[0]}. It is NaN there: see message for each point", stacklevel=depth)
    found = dict(result._table.doubts)
    if (result.spectral_tail > _LARGEST_TAIL_OR_EDGE).any() and not result._is_chain:
        found.setdefault(ResolutionWarning, "the grid does not resolve the wave. Use more points")
    must_fit = not (result._periodic or result._is_unbounded)
    if must_fit and (result.edge > _LARGEST_TAIL_OR_EDGE).any():
        found.setdefault(DomainWarning, "the box is too short for the wave. Use a longer box")
    for kind, text in found.items():
        where = "" if kind is StartWarning else ". See spectral_tail and edge for each point"
        warnings.warn(kind(f"at one point or more {text}{where}"), stacklevel=depth)
    return result
