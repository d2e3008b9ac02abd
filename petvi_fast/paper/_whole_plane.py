"""How far the paper's lumps, which lie in a periodic box, are from those in the whole plane."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import Grid, Solution, UnboundedGrid, analyze, models, solve
from ._tables import table

#: Twice the points along each axis change no lump's peak or power by more than 4e-8 of itself.
WHOLE_PLANE = UnboundedGrid((512, 256), (32.0, 24.0))


class Lumps(NamedTuple):
    """One lump, in a box and in the whole plane."""

    periodic: Solution
    whole: Solution

    @property
    def distance(self) -> float:
        """The largest difference of the profiles on the box's points, over the peak."""
        difference = self.periodic.u - self.whole.at(*self.periodic.x)
        return float(abs(difference).max() / self.whole.peak)


def both_lumps(gamma: float, u: NDArray[np.float64], box: Grid, plane: Grid) -> Lumps:
    """Solve for the lump in the whole plane, from the periodic one u."""
    periodic = solve(models.benjamin2d(box, Gamma=gamma), u)
    return Lumps(periodic, solve(models.benjamin2d(plane, Gamma=gamma), box.resample(u, plane)))


def whole_plane_tables(lumps: Mapping[float, Lumps], count: int = 6) -> str:
    """Tabulate the lumps at each Gamma, and so many eigenvalues of their iteration matrices."""
    pairs = lumps.values()
    columns = {"Gamma": [f"{gamma:g}" for gamma in lumps]}
    for name in ("peak", "power"):
        values = [(getattr(box, name), getattr(whole, name)) for box, whole in pairs]
        columns[name] = [f"{whole:#.7g}" for _, whole in values]
        columns[f"{name}, box"] = [f"{box / whole - 1:+.1e}" for box, whole in values]
    columns["profile, box"] = [f"{pair.distance:.1e}" for pair in pairs]

    own, changes = {}, {}
    for gamma, pair in lumps.items():
        box, whole = (analyze(wave, count=count).iteration_eigenvalues.real for wave in pair)
        own[f"Gamma = {gamma:g}"] = [f"{value:.6f}" for value in whole]
        changes[f"Gamma = {gamma:g}"] = [f"{value:+z.6f}" for value in box - whole]
    parts = [
        table("Lumps in the whole plane, and the relative errors of those in the box", columns),
        table("Eigenvalues of S in the whole plane", own),
        table("Those in the box, less those in the whole plane", changes),
    ]
    return "\n\n".join(parts) + "\n"
