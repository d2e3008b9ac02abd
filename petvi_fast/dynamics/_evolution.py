"""What `evolve` returns."""

from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._expression import Statement
from .._model import Model, Motion
from .._output import dataset, space_of, weights_along
from .._support.arrays import Array, norm
from .._support.files import PathLike
from ..problem import AnyProblem, model_of
from ._conserved import Conserved, conserved_quantities
from ._pictures import draw_evolution
from ._state_matrix import time_derivatives

#: The step of the central difference that gives an eliminated field's velocity, as a share of u. It
#: balances the difference's own error against rounding.
_DIFFERENCE_STEP = 1e-5


class Ending(StrEnum):
    """How a run ended. Its value is `Evolution.status`."""

    COMPLETED = "completed"
    BLOW_UP = "blow-up"
    UNRESOLVED = "unresolved"
    OUTGROWN = "outgrown"
    DIVERGED = "diverged"
    INACCURATE = "inaccurate"
    INTERRUPTED = "interrupted"


class CannotStepError(Exception):
    """The run cannot go on."""

    def __init__(self, ending: Ending) -> None:
        super().__init__(ending)
        self.ending = ending


class Evolution:
    """A field at evenly spaced times.

    Attributes
    ----------
    t : array
        The times. After a failure they are those that were reached. After Ctrl-C the last is where
        the run stopped, which may be less than a whole interval on.
    u : array
        The field at each of them, with time first. It includes any background, and for a PDE it
        has all the unknowns.
    status : str
        `"completed"`, `"blow-up"`, `"unresolved"`, `"outgrown"`, `"diverged"`, `"inaccurate"` or
        `"interrupted"`.
    message : str
        How the run ended, and after a failure what to change.
    steps : int
    problem : Problem or MatrixProblem
        Its grid is the one that was used.
    """

    def __init__(
        self,
        t: Array,
        fields: Array,
        status: Ending,
        message: str,
        steps: int,
        problem: AnyProblem,
        statement: Statement,
        motion: Motion,
        moving: Model | None = None,
    ) -> None:
        """`fields` holds the u of the `statement` that ran, and any velocities of its own.

        `moving` is the model that this came from, if that is another form than the problem's.
        """
        self._moving = moving = (moving or model_of(problem)).changed(statement=statement)
        self._motion, self._own = motion, fields[0]
        self._own_velocity = fields[1] if motion.is_second_order else None
        self._has_other_fields = motion.is_typed and moving.eliminated is not None
        self.t = t
        self.u = moving.with_far_values(fields[0])
        if self._has_other_fields:
            self.u = np.array([*map(moving.whole, fields[0])])
        self.status: str = status.value
        self.message, self.steps = message, steps
        self.problem = problem

    @cached_property
    def velocity(self) -> Array | None:
        """u_t in the wave's frame, of u's shape. None if the equation is of the first order."""
        velocities, statement = self._own_velocity, self._moving.statement
        if velocities is None:
            return None
        if len(self._motion.with_velocities(statement.components)) < statement.components:
            velocities = time_derivatives(statement, self._motion, self._own, velocities)
        if self._has_other_fields:
            velocities = np.array([*map(self._whole_velocity, self._own, velocities)])
        return velocities

    def _whole_velocity(self, u: Array, u_t: Array) -> Array:
        h = _DIFFERENCE_STEP * (norm(u) or 1.0) / (norm(u_t) or 1.0)
        ahead, behind = self._moving.whole(u + h * u_t), self._moving.whole(u - h * u_t)
        return np.asarray((ahead - behind) / (2 * h))

    @property
    def success(self) -> bool:
        """Whether its status is "completed"."""
        return self.status == Ending.COMPLETED

    @cached_property
    def _quantities(self) -> dict[str, Conserved]:
        moving = self._moving
        return conserved_quantities(
            moving.statement, self._motion, self._own, self._own_velocity, moving.is_lattice
        )

    @property
    def conserved(self) -> dict[str, Array]:
        """Those of "mass", "power", "momentum" and "energy" that the flow keeps, at each time."""
        return {name: quantity.values for name, quantity in self._quantities.items()}

    @property
    def drift(self) -> dict[str, float]:
        """The largest relative change of each `conserved` quantity."""
        return {name: quantity.drift for name, quantity in self._quantities.items()}

    def to_xarray(self) -> Any:
        """Return an `xarray.Dataset` with u and the conserved quantities over `t`."""
        space = space_of(self._moving, whole=self._has_other_fields)
        data = dataset({"t": self.t}, ("t",), self.conserved, self.u, space)
        data = data.assign_coords(weights_along(self._moving.basis))
        if self.velocity is not None:
            data["velocity"] = ("t", *space), self.velocity
        return data.assign_attrs(
            status=self.status,
            explanation=self.message,
            flow=self._motion.name,
            pde=self._motion.pde,
        )

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw u over space and time, or frames in 2-D and 3-D. Returns the figure."""
        title = None if self.success else f"FAILED: {self.status}"
        names = self._moving.whole_unknowns if self._has_other_fields else self._moving.unknowns
        return draw_evolution(self._moving, names, self.t, self.u, title, path)

    def __repr__(self) -> str:
        last = f"{self._moving.time} = {self.t[-1]:.6g}"
        return f"<Evolution: {self.status}, {len(self.t)} snapshots to {last}>"

    def __str__(self) -> str:
        drifts = ", ".join(f"{name} {value:.1e}" for name, value in self.drift.items())
        lines = [self.message, f"PDE: {self._motion.pde}"]
        return "\n".join([*lines, f"relative drift: {drifts}"] if drifts else lines)


def pde_of(run: Evolution) -> str:
    """Return the equation that ran, with its frame, as text."""
    return run._motion.pde
