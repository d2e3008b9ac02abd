"""The result of `analyze`, and its explanation in words."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support.arrays import Array
from .._support.files import PathLike
from ._eigen import CIRCLE_WIDTH
from ._picture import draw_spectra

#: A field with a larger relative residual is not a solution, and its analysis is in doubt.
SOLUTION_LIMIT = 1e-6


class Hypothesis(NamedTuple):
    """One hypothesis of the convergence theorem. `holds` is None where it could not be tested."""

    name: str
    statement: str
    holds: bool | None
    evidence: str


class Component(NamedTuple):
    """The size of a start's error along an eigenvector that the iteration does not damp.

    `size` is relative to the norm of the wave. A `symmetry` only moves the limit along its orbit.
    """

    eigenvalue: complex
    size: float
    symmetry: bool


def format_eigenvalue(value: complex) -> str:
    """Write an eigenvalue to six figures, without an imaginary part if it is real."""
    return f"{value:.6g}" if value.imag else f"{value.real:.6g}"


def format_eigenvalues(values: Array) -> str:
    """Write eigenvalues as a list with commas."""
    return ", ".join(map(format_eigenvalue, values))


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Why the iteration does or does not converge to a wave. Print it for the reasons.

    Attributes
    ----------
    iteration_eigenvalues, jacobian_eigenvalues : array
        Of ``S = L^-1 N'(u)`` and of the step's Jacobian F', by falling modulus, with
        multiplicity. They are real if all of them are.
    eigenvectors, jacobian_eigenvectors : array
        One for each eigenvalue along the first axis, in the shape of u, with unit norm. Where u
        and the eigenvalue are both complex, it is a vector of the invariant plane.
    residuals : array
        ``||S v - lambda v||`` for each pair of S.
    symmetries : tuple of str
        The translations and phases that account for the eigenvalue 1.
    symmetry_dimension : int
        Their number.
    rate : float
        The factor by which a step multiplies the error: the largest modulus in F' apart
        from the symmetries. A start with a symmetry of its own may do better.
    verdict : str
        "convergent", "orbitally convergent", "conditionally convergent" or "divergent".
    hypotheses : tuple of Hypothesis
    start_components : tuple of Component
        Empty unless a start was given.
    relative_residual : float
        How nearly u solves the equation.
    """

    iteration_eigenvalues: Array
    jacobian_eigenvalues: Array
    eigenvectors: Array
    jacobian_eigenvectors: Array
    residuals: Array
    symmetries: tuple[str, ...]
    symmetry_dimension: int
    rate: float
    verdict: str
    hypotheses: tuple[Hypothesis, ...]
    start_components: tuple[Component, ...]
    relative_residual: float
    _scope: str = ""
    _remarks: tuple[str, ...] = ()

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the spectra and the unit circle. Return the figure, saved to `path` if given."""
        scope = " (radial errors)" if self._scope else ""
        title = f"{self.verdict}, rate {self.rate:.4g}{scope}"
        return draw_spectra(self.iteration_eigenvalues, self.jacobian_eigenvalues, title, path)

    def _meaning(self) -> str:
        """Say what the verdict means for someone who wants to compute this wave."""
        if self.verdict == "divergent":
            growth = f"by the factor {self.rate:.6g} a step"
            if self.rate < 1 + CIRCLE_WIDTH:
                growth = "slowly"  # along a Jordan block, it has no factor
            return (
                f"An error grows {growth}, so the plain iteration leaves this wave. That does not "
                'hold back method="newton" or solve_at_power.'
            )
        if self.verdict == "conditionally convergent":
            return (
                "The plain iteration converges only from a start with no component along the "
                "eigenvalues of modulus 1."
            )
        goal = "a shifted or rotated copy of the wave" if self.symmetry_dimension else "the wave"
        steps = -1 / math.log10(self.rate) if self.rate > 0 else 0.0
        return f"Nearby starts reach {goal} at the rate {self.rate:.6g}: {steps:.1f} steps a digit."

    def __str__(self) -> str:
        version = ", in its orbital version" if self.symmetry_dimension else ""
        doubt = (
            " (IN DOUBT: u is not a solution)" if self.relative_residual > SOLUTION_LIMIT else ""
        )
        words = {True: "holds", False: "FAILS", None: "untested"}
        lines = [
            f"Verdict: {self.verdict}{doubt}",
            " ".join(filter(None, [self._meaning(), self._scope, *self._remarks])),
            "",
            f"Eigenvalues of S:  {format_eigenvalues(self.iteration_eigenvalues)}",
            f"Eigenvalues of F': {format_eigenvalues(self.jacobian_eigenvalues)}",
            f"Largest residual of a pair: {self.residuals.max():.1e}. "
            f"Relative residual of u: {self.relative_residual:.1e}.",
            "",
            f"Hypotheses of Theorem 1{version}:",
        ]
        for name, statement, holds, evidence in self.hypotheses:
            lines += [f"  {name:<6}{words[holds]:<9}{statement}", f"{'':17}{evidence}"]
        if self.start_components:
            lines += ["", "The start's error along the undamped directions, relative to u:"]
            for value, size, is_symmetry in self.start_components:
                note = " (a symmetry)" if is_symmetry else ""
                lines.append(f"  eigenvalue {format_eigenvalue(value)}: {size:.3g}{note}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Analysis: {self.verdict}, rate {self.rate:.6g}>"
