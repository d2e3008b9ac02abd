"""What a command's options, or a study's table [grid], say of the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from ..grid import Grid, RadialGrid, UnboundedGrid

#: The entries that have a value for each axis, or one for all.
_LISTS = ("shape", "length", "scale")


@dataclass(frozen=True)
class GridOptions:
    """A grid as the user described it. Each entry has the name of its option and of its key.

    A periodic box has a `length`, a radial grid a `radius`, and an unbounded one a `scale`.
    """

    shape: Sequence[int] | None = None
    length: Sequence[float] | None = None
    radius: float | None = None
    scale: Sequence[float] | None = None
    ndim: int | None = None
    periodic: bool = False
    radial: bool = False
    charge: int | None = None
    unbounded: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Pick the options out of a mapping, and refuse any that contradict each other."""
        own = {each.name: given[each.name] for each in fields(cls) if each.name in given}
        for name in _LISTS:
            if not isinstance(own.get(name), list | None):
                own[name] = [own[name]]
        kinds = [
            next((name for name in names if own.get(name)), None)
            for names in (
                ("radial", "radius", "charge"),
                ("unbounded", "scale"),
                ("periodic", "length"),
            )
        ]
        if len(named := [name for name in kinds if name]) > 1:
            raise ValueError(
                f"{named[0]} and {named[1]} are for different kinds of grid: a radial one has a "
                "radius, an unbounded one a scale, and a periodic box a length"
            )
        own["radial"] = bool(kinds[0]) or own.get("radius") is not None
        own["unbounded"] = bool(kinds[1])
        if own.get("charge") and own.get("ndim") is None:
            own["ndim"] = 2  # only a wave in the plane has a charge
        return cls(**own)

    @property
    def extent_name(self) -> str:
        """The name of the option that says how large this kind of grid is."""
        return "radius" if self.radial else "scale" if self.unbounded else "length"

    @property
    def extent(self) -> Sequence[float] | None:
        """That option's values."""
        return (self.scale or self.length) if self.radius is None else [self.radius]

    @property
    def leaves_the_points_open(self) -> bool:
        """Whether a radial or an unbounded grid is asked for, but not its number of points."""
        return (self.radial or self.unbounded) and not self.shape

    def grid(self, shape: Sequence[int], extent: Sequence[float], ndim: int | None) -> Grid:
        """Make a grid of this kind, where a single size or extent serves for every axis."""
        if self.radial:
            if len(shape) > 1:
                raise ValueError("the shape of a radial grid is one number, of its points along r")
            if ndim is None:
                raise ValueError("a radial grid needs ndim, the dimension of its space")
            return RadialGrid(shape[0], extent[0], ndim, self.charge or 0)
        if ndim is not None and ndim not in (1, 2, 3):
            raise ValueError(f"ndim must be 1, 2 or 3, not {ndim}, unless the grid is radial")
        sizes = list(shape) * (ndim or 1) if len(shape) == 1 else shape
        kind = UnboundedGrid if self.unbounded else Grid
        return kind(sizes, extent[0] if len(extent) == 1 else extent)
