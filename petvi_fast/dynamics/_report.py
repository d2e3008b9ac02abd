"""What `stability` returns."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.files import PathLike
from ..problem import model_of
from ..solvers import Solution
from ._pictures import draw_stability


def in_words(value: complex) -> str:
    parts = [f"{value.real:.10g}"] * bool(value.real or not value.imag)
    return " ".join(parts + [f"{value.imag:+.10g}i"] * bool(value.imag))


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
        are a quarter of a period apart.
    growth_rate : float
        The largest real part.
    verdict : {"stable", "unstable", "marginal"}
    reasons : tuple of str
    slope : float or None
        The slope of the power or momentum against the frequency or speed, where the
        Vakhitov-Kolokolov criterion applies. A stable wave's is positive.
    wave : Solution
    flow : str
    """

    eigenvalues: Array
    modes: Array
    growth_rate: Any
    verdict: str
    reasons: tuple[str, ...]
    slope: float | None
    wave: Solution
    flow: str
    _others: Array = field(default_factory=lambda: np.zeros(0))
    _parts: "Array | None" = None
    _axes: dict[str, Array] = field(default_factory=dict)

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
        values = self.eigenvalues.ravel()
        mode = None
        if (known := np.isfinite(values)).any():
            lead = int(np.where(known, values.real, -np.inf).argmax())
            mode = values[lead], self.modes.reshape(len(values), *self.wave.u.shape)[lead]
        values, rates = values[known], np.asarray(self.growth_rate)
        others = self._others[abs(self._others) < 3 * abs(values).max(initial=0)]
        shown = np.concatenate([values, others[others.real <= 0]])
        growth = {
            name: (x, np.moveaxis(rates, i, 0).reshape(len(x), -1))
            for i, (name, x) in enumerate(self._axes.items())
        }
        return draw_stability(
            model_of(self.wave.problem), self.wave.u, shown, mode, growth, self.verdict, path
        )

    def __repr__(self) -> str:
        return f"<Stability: {self.verdict}, growth rate {np.max(self.growth_rate):.6g}>"

    def __str__(self) -> str:
        lines = [f"{self.verdict} under the flow {self.flow}"]
        lines += [textwrap.fill(reason, 100) for reason in self.reasons]
        if self._parts is None:
            return "\n".join(
                [*lines, "eigenvalues:", *[f"  {in_words(z)}" for z in self.eigenvalues]]
            )
        for index, part in np.ndenumerate(self._parts):
            where = ", ".join(
                f"{n} {x[i]:g}" for (n, x), i in zip(self._axes.items(), index, strict=True)
            )
            lines.append(f"  {where}: {part.verdict}, growth rate {part.growth_rate:.10g}")
        return "\n".join(lines)


def gathered(parts: Array, axes: dict[str, Array]) -> Stability:
    """One result for an array of them. A short list of eigenvalues is filled with NaN."""
    worst = max(
        parts.flat,
        key=lambda p: (["stable", "marginal", "unstable"].index(p.verdict), p.growth_rate),
    )
    count = max(len(part.eigenvalues) for part in parts.flat)
    values = np.full((*parts.shape, count), np.nan + 0j)
    modes = np.full(values.shape + worst.modes.shape[1:], np.nan, worst.modes.dtype)
    rates = np.empty(parts.shape)
    for index, part in np.ndenumerate(parts):
        own = (*index, slice(len(part.eigenvalues)))
        values[own], modes[own], rates[index] = part.eigenvalues, part.modes, part.growth_rate
    return Stability(
        values,
        modes,
        rates,
        worst.verdict,
        worst.reasons,
        None,
        worst.wave,
        worst.flow,
        np.zeros(0),
        parts,
        axes,
    )
