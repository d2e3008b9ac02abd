"""What `stability` returns."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from .._basis import number_of_harmonics
from .._model import Motion
from .._support.arrays import Array
from .._support.files import PathLike
from ..problem import model_of
from ..solvers import Solution
from ._pictures import draw_stability

#: Besides the reported eigenvalues, a picture shows others up to this multiple of the largest.
_PICTURE_REACH = 3
#: The width to which a reason is wrapped.
_LINE_WIDTH = 100


class StabilityVerdict(StrEnum):
    """The values of `Stability.verdict`, from the best to the worst."""

    STABLE = "stable"
    MARGINAL = "marginal"
    UNSTABLE = "unstable"


def in_words(value: complex) -> str:
    """Write an eigenvalue to ten figures, without a part that is zero."""
    real, imaginary = f"{value.real:.10g}", f"{value.imag:+.10g}i"
    if not value.imag:
        return real
    return f"{real} {imaginary}" if value.real else imaginary


@dataclass(eq=False, repr=False)
class Stability:
    """The leading eigenvalues of the linearised flow, and what they say.

    For an array of `transverse` or `floquet` values the arrays gain its axes in front, the verdict
    is the worst, and indexing gives each value's own `Stability`.

    Attributes
    ----------
    eigenvalues : array
        The λ of ``exp(λt)``, by falling real part and then by rising frequency. The symmetries'
        zeros are left out, and so is growth that moves with the grid or the box.
    modes : array
        Each one's perturbation of u at t = 0, with a peak of 1. A conjugate pair has the two that
        are a quarter of a period apart, or the same one twice if it is a standing oscillation.
    growth_rate : float
        The largest real part, or the rate of the linear waves far from a solitary wave if they grow
        faster. Those need not fit the box.
    verdict : {"stable", "unstable", "marginal"}
    reasons : tuple of str
        Sentences that explain the verdict.
    slope : float or None
        The slope of the power or momentum against the frequency or speed, where the
        Vakhitov-Kolokolov criterion applies. Its sign is such that a stable wave's is positive.
    wave : Solution
    flow : str
        The flow's name, which is "pde" for a typed PDE.
    orders : array of int, or None
        On a radial grid, the angular order l of each eigenvalue. A mode is then the factor of any
        spherical harmonic of degree l, and its eigenvalue is listed once for them all. With a
        charge, the modes a and b of a pair with l > 0 make the one perturbation
        ``a cos(lθ) + b sin(lθ)`` of u, and the larger has the peak 1.
    """

    eigenvalues: Array
    modes: Array
    growth_rate: Any
    verdict: str
    reasons: tuple[str, ...]
    slope: float | None
    wave: Solution
    flow: str
    #: Further eigenvalues, for the picture.
    _others: Array = field(default_factory=lambda: np.zeros(0))
    #: For an array of values: each one's own result, and the values along each axis by name.
    _parts: "Array | None" = None
    _axes: dict[str, Array] = field(default_factory=dict)
    #: The equation in time, which is printed.
    _motion: Motion | None = None
    orders: "Array | None" = None

    def __getitem__(self, index: Any) -> Any:
        if self._parts is None:
            raise TypeError("only a result for an array of transverse or floquet values has parts")
        return self._parts[index]

    def __iter__(self) -> Iterator[Any]:
        yield from self[:]

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the spectrum and the leading mode, after the growth rate of any array of values.

        Returns the figure, saved to `path` if that is given.
        """
        is_known = np.isfinite(self.eigenvalues)
        values = self.eigenvalues[is_known]
        orders = None if self.orders is None else self.orders[is_known]
        leading = None
        model = model_of(self.wave.problem)
        if len(values):
            first = values.real.argmax()
            leading = values[first], model.kept(self.modes[tuple(np.argwhere(is_known)[first])])
        # Growth among the others was not confirmed, so it is not shown. Those of an unstable radial
        # wave are exact but for their polish, and their mirror images would look odd alone.
        is_shown = (self._others.real <= 0) | (orders is not None and self.verdict == "unstable")
        is_near = abs(self._others) < _PICTURE_REACH * abs(values).max(initial=0)
        shown = np.concatenate([values, self._others[is_near & is_shown]])
        growth = {
            name: (along, np.moveaxis(self.growth_rate, i, 0).reshape(len(along), -1))
            for i, (name, along) in enumerate(self._axes.items())
        }
        return draw_stability(
            model, model.kept(self.wave.u), shown, orders, leading, growth, self.verdict, path
        )

    def _order(self, index: int) -> str:
        """Return an eigenvalue's angular order and multiplicity in words, if it has one."""
        ball = model_of(self.wave.problem).basis.ball
        if self.orders is None or ball is None:
            return ""
        order = int(self.orders[index])
        times = 1 if ball.charge else number_of_harmonics(ball.dimension, order)
        return f"  (order {order}{f', {times} times' if times > 1 else ''})"

    def __repr__(self) -> str:
        return f"<Stability: {self.verdict}, growth rate {np.max(self.growth_rate):.6g}>"

    def __str__(self) -> str:
        motion = self._motion
        flow = "the PDE" if motion and motion.is_typed else f"the flow {self.flow}"
        lines = [f"{self.verdict} under {flow}", *([f"  {motion.pde}"] if motion else [])]
        lines += [textwrap.fill(reason, _LINE_WIDTH) for reason in self.reasons]
        if self._parts is None:
            lines.append("eigenvalues:")
            lines += [f"  {in_words(z)}{self._order(i)}" for i, z in enumerate(self.eigenvalues)]
            return "\n".join(lines)
        for index, part in np.ndenumerate(self._parts):
            places = zip(self._axes.items(), index, strict=True)
            where = ", ".join(f"{name} {along[i]:g}" for (name, along), i in places)
            lines.append(f"  {where}: {part.verdict}, growth rate {part.growth_rate:.10g}")
        return "\n".join(lines)


def gathered(results: list[Stability], axes: dict[str, Array]) -> Stability:
    """Join the results for every combination of the values in `axes`, the last varying fastest.

    A short list of eigenvalues is filled with NaN, and their orders with -1.
    """
    severity = list(StabilityVerdict)
    worst = max(
        results, key=lambda part: (severity.index(StabilityVerdict(part.verdict)), part.growth_rate)
    )
    shape = tuple(len(along) for along in axes.values())
    count = max(len(part.eigenvalues) for part in results)
    parts = np.empty(shape, object)
    rates = np.empty(shape)
    values = np.full((*shape, count), np.nan + 0j)
    modes = np.full(values.shape + worst.modes.shape[1:], np.nan, worst.modes.dtype)
    orders = None if worst.orders is None else np.full(values.shape, -1)
    for index, part in zip(np.ndindex(shape), results, strict=True):
        if orders is not None:
            orders[index][: len(part.eigenvalues)] = part.orders
        parts[index] = part
        rates[index] = part.growth_rate
        values[index][: len(part.eigenvalues)] = part.eigenvalues
        modes[index][: len(part.modes)] = part.modes
    return Stability(
        eigenvalues=values,
        modes=modes,
        growth_rate=rates,
        verdict=worst.verdict,
        reasons=worst.reasons,
        slope=None,
        wave=worst.wave,
        flow=worst.flow,
        _motion=worst._motion,
        _parts=parts,
        _axes=axes,
        orders=orders,
    )
