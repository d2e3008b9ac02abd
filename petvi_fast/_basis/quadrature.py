"""The points of a basis and their weights: integrals, inner products, and a field's peak."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, cast

import numpy as np

from .._support.arrays import Array, dot, frozen
from .._support.lazy import lazy
from .._survey import Survey
from .axis import Axis
from .dense import DenseAxis
from .mirrors import Mirror
from .radial import RadialAxis
from .summit import crest_at_the_centre, crests
from .unbounded import SCALES_IN_A_LENGTH


class Quadrature:
    """The part of a `Basis` that needs no transform, and no other basis.

    The last `ndim` dimensions of a field run over the axes, and any before them are left alone. A
    matrix problem's basis has no `axes`: its modes are its values, and an integral is a sum.

    Attributes
    ----------
    axes : tuple of Axis
    shape, length, center : tuple
        Of each axis.
    ndim, size : int
        The number of dimensions of one component, and of its values.
    is_grid : bool
        False for a matrix.
    mirror : Mirror
        That of each axis. They are all of one kind.
    is_dense : bool
        Whether the axes are radial or unbounded. Their points then have unequal weights, so a
        plain sum over them is no integral. Use the methods `integrate`, `dot` and `norm`.
    """

    def __init__(self, axes: Sequence[Axis], shape: tuple[int, ...] = ()) -> None:
        self.axes, self.is_grid = tuple(axes), bool(axes)
        self.shape = shape or tuple([axis.size for axis in axes])
        self.length = tuple([axis.length for axis in axes])
        self.center = tuple([axis.center for axis in axes])
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        self.mirror = axes[0].mirror if axes else Mirror.CYCLIC
        self.is_dense = bool(self.mirror)

    # Its kind.

    @property
    def ball(self) -> RadialAxis | None:
        """The one axis of a radial basis, and None for any other."""
        return cast(RadialAxis, self.axes[0]) if self.mirror is Mirror.NONE else None

    @property
    def is_unbounded(self) -> bool:
        """Whether its axes are whole lines."""
        return self.mirror is Mirror.REVERSED

    @property
    def holds_constants(self) -> bool:
        """Whether a constant is one of its modes, as in a periodic box."""
        return self.is_grid and not self.is_dense

    @property
    def scale(self) -> tuple[float, ...]:
        """That of each axis of an unbounded basis."""
        return tuple([float(length) / SCALES_IN_A_LENGTH for length in self.length])

    @property
    def dimension(self) -> int:
        """That of the space, which for a radial basis is more than `ndim`."""
        return self.ball.dimension if self.ball else self.ndim

    @property
    def charge(self) -> int:
        """The winding number of the phase that its fields leave unwritten. Only a ball has one."""
        return self.ball.charge if self.ball else 0

    @property
    def kind(self) -> tuple[int, int, int]:
        """All but its shape, lengths and centre: the mirror, the dimension and the charge."""
        return int(self.mirror), self.dimension, self.charge

    @lazy
    def dense_axes(self) -> tuple[DenseAxis, ...]:
        """Its axes if they are dense, and else none."""
        return tuple([axis for axis in self.axes if isinstance(axis, DenseAxis)])

    # Points and integrals.

    def broadcasting(self, lines: Sequence[Array]) -> tuple[Array, ...]:
        """A line of values for each axis, shaped to broadcast against each other."""
        return (lines[0],) if self.ndim == 1 else np.ix_(*lines)

    @lazy
    def x(self) -> tuple[Array, ...]:
        """The coordinates along each axis."""
        return self.broadcasting([axis.points for axis in self.axes])

    @lazy
    def k(self) -> tuple[Array, ...]:
        """The wavenumbers along each axis."""
        return self.broadcasting([axis.wavenumbers for axis in self.axes])

    @lazy
    def resolution(self) -> tuple[float, ...]:
        """The shortest distance that each axis resolves."""
        if not self.is_grid:
            return (1.0,)  # one row
        return tuple([axis.resolution for axis in self.axes])

    @lazy
    def mean_weight(self) -> float:
        """What turns one of the kernel's sums over the points into an integral."""
        if self.is_dense:
            return math.prod([axis.mean_weight for axis in self.axes])
        return math.prod(self.length) / self.size if self.is_grid else 1.0

    @lazy
    def _relative_weights(self) -> Array:
        return frozen(self.product_of([axis.relative_weights for axis in self.dense_axes]))

    def weighted(self, f: Array) -> Array:
        """f times the kernel's weights, so that its plain sum is the kernel's sum of f."""
        return f * self._relative_weights if self.is_dense else f

    @lazy
    def _root_weights(self) -> Array:
        return frozen(np.sqrt(self._relative_weights))

    def balanced(self, u: Array) -> Array:
        """u times the roots of the weights. On such values the plain `dot` is the inner product."""
        return u * self._root_weights if self.is_dense else u

    def unbalanced(self, values: Array) -> Array:
        """Undo `balanced`."""
        return values / self._root_weights if self.is_dense else values

    def integrate(self, f: Any) -> Any:
        """The integral of f, or of a tracer's stand-in for it."""
        if traced := getattr(f, "integral", None):
            return traced(self.shape, self.mean_weight, self)
        return self.weighted(f).sum(tuple(range(-self.ndim, 0))) * self.mean_weight

    def dot(self, a: Array, b: Array) -> float:
        """The kernel's sum of the real part of ``conj(a) b``, in which each symbol is symmetric."""
        return dot(self.weighted(a), b)

    def norm(self, a: Array) -> float:
        """The norm that goes with `dot`."""
        return math.sqrt(self.dot(a, a))

    def inner(self, a: Array, b: Array) -> float:
        """The integral of the real part of ``conj(a) b``, summed over any components."""
        return self.dot(a, b) * self.mean_weight

    def powers(self, u: Array, groups: int) -> Array:
        """The integral of ``|u|**2``: in all for one group, or else for each component."""
        rows, weighted = u.reshape(groups, -1), self.weighted(u).reshape(groups, -1)
        return np.asarray(np.vecdot(rows, weighted).real * self.mean_weight)

    def survey(self, u: Array, threads: int = 1) -> Survey:
        """The range of one component or coefficient, and its symmetry about the centre.

        Its sums are plain ones, and its `edge` is that of a periodic box.
        """
        return Survey(u, (), threads, self.mirror)

    def measures(self, u: Array, survey: Survey) -> tuple[float, float, float]:
        """One component's peak, its power, and its largest modulus at the edge.

        A dense axis has no point at its centre, so there the peak is that of the interpolant.
        """
        if not self.is_dense:
            return survey.largest, survey.squares * self.mean_weight, survey.edge
        edge = self.edge(u)
        if not 0 < survey.squares < math.inf:
            return survey.largest, survey.squares, edge
        peak = crest_at_the_centre(u, self.dense_axes, survey.largest)
        return peak or crests(u[None], self.dense_axes).item(), float(self.inner(u, u)), edge

    def largest(self, f: Array) -> float:
        """The largest modulus on the points, and at the origin of a ball, where errors gather."""
        return self.ball.largest(f) if self.ball else float(abs(f).max())

    def peaks(self, fields: Array) -> Array:
        """The peak of each component of a stack of fields, as `measures` finds it."""
        rows = fields.reshape(-1, *self.shape)
        found = abs(rows.reshape(len(rows), -1)).max(1)
        if self.is_dense:
            others = []
            for i in np.flatnonzero((found > 0) & (found < math.inf)).tolist():
                if peak := crest_at_the_centre(rows[i], self.dense_axes, found.item(i)):
                    found[i] = peak
                else:
                    others.append(i)
            if others:
                found[others] = crests(rows[others], self.dense_axes)
        return np.asarray(found.reshape(fields.shape[: -self.ndim]))

    def rims(self, u: Array) -> Iterator[Array]:
        """The outermost values along each axis."""
        return (u.take(axis.rim, index - self.ndim) for index, axis in enumerate(self.axes))

    def edge(self, u: Array) -> float:
        """The largest modulus on the `rims`."""
        return max([float(abs(rim).max()) for rim in self.rims(u)])

    def product_of(self, lines: Sequence[Array]) -> Array:
        """The field that is the product of a line of values along each axis."""
        return reduce(np.multiply, self.broadcasting(lines))
