"""What `evolve` returns."""

from functools import cached_property
from typing import Any

import numpy as np

from .._engine import Equation, energy, is_gradient, symmetries
from .._expression import Statement
from .._model import Model
from .._output import dataset, space_of
from .._support.arrays import Array, dot
from .._support.files import PathLike
from ..problem import problem_of
from ._flows import Motion
from ._frame import roughly
from ._pictures import draw_evolution


class Evolution:
    """A field at evenly spaced times.

    Attributes
    ----------
    t : array
    u : array
        With time first.
    velocity : array or None
        u_t, under `"wave"`.
    status : {"completed", "blow-up", "unresolved", "diverged", "inaccurate", "interrupted"}
    message : str
    steps : int
    problem : Problem or MatrixProblem
    """

    def __init__(
        self,
        t: Array,
        fields: Array,
        status: str,
        message: str,
        steps: int,
        problem: Model,
        statement: Statement,
        motion: Motion,
    ) -> None:
        self.t, self.u, self.velocity = t, fields[0], fields[1] if len(fields) > 1 else None
        self.status, self.message, self.steps = status, message, steps
        self.problem, self._model = problem_of(problem), problem
        self._statement, self._motion = statement, motion

    @property
    def success(self) -> bool:
        """Whether its status is "completed"."""
        return self.status == "completed"

    @cached_property
    def _measured(self) -> dict[str, tuple[Array, float]]:
        """Each conserved quantity, and the size that its drift is measured against."""
        statement, motion, u = self._statement, self._motion, self.u
        equation, basis = Equation(statement, u.dtype.kind == "c"), statement.basis
        cell, J, found = basis.mean_weight, motion.values(statement), {}
        first = u[0] if u[0].any() else u[-1]
        if (m := motion.momentum(statement, first)) is not None:
            found["mass"] = cell * u.reshape(len(u), -1).sum(1).real, cell * abs(first).sum()
        level, rough = roughly(equation, first)
        if (J.real.any() and not motion.is_second_order) or not is_gradient(level, rough):
            return found
        names = {symmetry.name for symmetry in symmetries(level, level.basis, rough)}
        if m is not None and "translation along axis 0" in names:
            values = cell * np.array([dot(np.asarray(motion.momentum(statement, v)), v) for v in u])
            found["power" if motion.name == "kdv" else "momentum"] = values, abs(values[0])
        elif not J.ndim and J.imag and names & {"phase", "phase of the harmonics"}:
            weights = np.arange(1, statement.components + 1) ** ("phase" not in names)
            values = cell * (abs(u) ** 2).reshape(len(u), len(weights), -1).sum(2) @ weights
            found["power"] = values, values[0]
        values = np.array([energy(equation, v) for v in u])
        if self.velocity is not None:
            values += [cell * dot(w, w) for w in self.velocity]
        size = max(abs(values[0]), 0.1 * cell * abs(dot(equation.linear(first), first)))
        return found | {"energy": (values, size)}

    @property
    def conserved(self) -> dict[str, Array]:
        """Those of "mass", "power", "momentum" and "energy" that the flow keeps, at each time."""
        return {name: values for name, (values, _) in self._measured.items()}

    @property
    def drift(self) -> dict[str, float]:
        """The largest relative change of each `conserved` quantity."""
        found = self._measured.items()
        return {name: float(abs(v - v[0]).max() / (size or 1.0)) for name, (v, size) in found}

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with u and the conserved quantities over `t`."""

        space = space_of(self._model)
        data = dataset({"t": self.t}, ("t",), self.conserved, self.u, space)
        if self.velocity is not None:
            data["velocity"] = ("t", *space), self.velocity
        return data.assign_attrs(
            status=self.status, explanation=self.message, flow=self._motion.name
        )

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw u over space and time, or frames in 2-D and 3-D. Returns the figure."""
        return draw_evolution(self._model, self.t, self.u, self.status, path)

    def __repr__(self) -> str:
        return f"<Evolution: {self.status}, {len(self.t)} snapshots to t = {self.t[-1]:.6g}>"

    def __str__(self) -> str:
        drifts = ", ".join(f"{name} {value:.1e}" for name, value in self.drift.items())
        return self.message + f"\nrelative drift: {drifts}" * bool(drifts)
