"""What `evolve` returns."""

from enum import StrEnum
from functools import cached_property
from typing import Any

from .._expression import Statement
from .._model import Motion
from .._output import dataset, space_of
from .._support.arrays import Array
from .._support.files import PathLike
from ..problem import AnyProblem, model_of
from ._conserved import Conserved, conserved_quantities
from ._pictures import draw_evolution


class Ending(StrEnum):
    """How a run ended. Its value is `Evolution.status`."""

    COMPLETED = "completed"
    BLOW_UP = "blow-up"
    UNRESOLVED = "unresolved"
    DIVERGED = "diverged"
    INACCURATE = "inaccurate"
    INTERRUPTED = "interrupted"


class Evolution:
    """A field at evenly spaced times.

    Attributes
    ----------
    t : array
        The times. After a failure they are those that were reached. After Ctrl-C the last is where
        the run stopped, which may be less than a whole interval on.
    u : array
        The field at each of them, with time first.
    velocity : array or None
        u_t, under the flow `"wave"`.
    status : {"completed", "blow-up", "unresolved", "diverged", "inaccurate", "interrupted"}
    message : str
        How the run ended, and after a failure what to change.
    steps : int
    problem : Problem or MatrixProblem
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
    ) -> None:
        """`fields` holds u and any velocity. `statement` is the problem's, as the flow ran it."""
        self.t = t
        self.u = fields[0]
        self.velocity = fields[1] if motion.is_second_order else None
        self.status: str = status.value
        self.message, self.steps = message, steps
        self.problem = problem
        self._model, self._statement, self._motion = model_of(problem), statement, motion

    @property
    def success(self) -> bool:
        """Whether its status is "completed"."""
        return self.status == Ending.COMPLETED

    @cached_property
    def _quantities(self) -> dict[str, Conserved]:
        return conserved_quantities(self._statement, self._motion, self.u, self.velocity)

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
        space = space_of(self._model, whole=False)
        data = dataset({"t": self.t}, ("t",), self.conserved, self.u, space)
        if self.velocity is not None:
            data["velocity"] = ("t", *space), self.velocity
        return data.assign_attrs(
            status=self.status, explanation=self.message, flow=self._motion.name
        )

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw u over space and time, or frames in 2-D and 3-D. Returns the figure."""
        title = None if self.success else f"FAILED: {self.status}"
        return draw_evolution(self._model, self.t, self.u, title, path)

    def __repr__(self) -> str:
        return f"<Evolution: {self.status}, {len(self.t)} snapshots to t = {self.t[-1]:.6g}>"

    def __str__(self) -> str:
        drifts = ", ".join(f"{name} {value:.1e}" for name, value in self.drift.items())
        return f"{self.message}\nrelative drift: {drifts}" if drifts else self.message
