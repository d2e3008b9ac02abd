"""Testing the hypotheses of the convergence theorem on computed spectra."""

import numpy as np

from .._engine import flat, gmres
from .._support.arrays import Array, norm
from ._eigen import NEAR_UNIT, Spectrum, extended
from ._linearization import Linearization
from ._report import Component, Hypothesis, show


def _listed(values: Array) -> str:
    return ", ".join(map(show, values))


class Theorem:
    """Sorts the eigenvalues into p, the symmetries' and the rest, and judges the rest."""

    def __init__(self, near: Linearization, iteration: Spectrum, jacobian: Spectrum) -> None:
        self.near, self.iteration, self.jacobian = near, iteration, jacobian
        self.slack = min(1e-6 + 100 * near.residual, 1e-3)

        self.symmetries: list[str] = []
        self.span = np.empty((0, iteration.basis.shape[1]))
        for name, generator in near.generators.items():
            added = extended(self.span, generator[None], 1e-4)
            # A coarse grid breaks a translation, and moves its eigenvalue away from 1.
            if len(added) and norm(near.iteration(generator) - generator) < 0.2:
                self.span = np.concatenate([self.span, added])
                self.symmetries.append(name)
        self.of_symmetry = self._matched(iteration)
        self.dimension = int(self.of_symmetry.sum())

        self.of_degree = np.zeros(len(iteration.values), bool)
        if near.model.statement.degree is not None:
            self.of_degree[abs(iteration.values - near.degree).argmin()] = True
        self.rest = jacobian.values[~self._matched(jacobian)]
        self.rate = float(abs(self.rest).max(initial=0.0))
        self.outside = self.rest[abs(self.rest) > 1 + self.slack]
        self.on_circle = self.rest[abs(abs(self.rest) - 1) <= self.slack]

    def _matched(self, spectrum: Spectrum) -> Array:
        """Which eigenvalues near 1 belong to the generators."""
        close = abs(spectrum.values - 1) < 1 - NEAR_UNIT
        overlap = np.linalg.norm(spectrum.vectors @ self.span.T, axis=1) * close
        best = np.argsort(-overlap)[: len(self.span)]
        matched = np.zeros(len(overlap), bool)
        matched[best] = overlap[best] > 0.3
        return matched

    def _defective(self) -> list[complex]:
        """The eigenvalues of modulus 1 that have too few eigenvectors."""
        values, matrix = self.iteration.values, self.iteration.matrix
        found = []
        for value in values[abs(abs(values) - 1) < 1e-3]:
            cluster = values[abs(values - value) < 1e-3]
            singular = np.linalg.svd(
                matrix - cluster.mean() * np.eye(len(matrix)), compute_uv=False
            )
            if (singular < 1e-2).sum() < len(cluster):
                found.append(complex(value))
        return found

    def verdict(self) -> str:
        if len(self.outside) or self._defective():
            return "divergent"
        if len(self.on_circle):
            return "conditionally convergent"
        return "orbitally convergent" if self.dimension else "convergent"

    def components(self, start: Array) -> list[Component]:
        """Split the start's error along the eigenvectors of modulus 1 or more, p's apart.

        The projection is oblique. With S = [[H, B], [0, T]] on the known subspace and its
        complement, the error (a, b) counts as a + B (lambda - T)^-1 b, which needs no adjoint.
        """
        spectrum, near = self.iteration, self.near
        basis, error = spectrum.basis, flat(start - near.u)
        inside = basis @ error
        beyond = (error - inside @ basis).astype(spectrum.values.dtype)

        def apply(x: Array) -> Array:
            if x.dtype.kind == "c":
                return apply(x.real) + 1j * apply(x.imag)
            return near.iteration(x) if x.any() else x

        def shifted(value: complex, x: Array) -> Array:
            image = apply(x)
            return np.asarray(value * x - image + basis @ image @ basis)

        found = []
        undamped = (abs(spectrum.values) >= 1 - self.slack) | self.of_symmetry
        for i in np.flatnonzero(undamped & ~self.of_degree):
            value = spectrum.values[i]
            far = gmres(lambda x: shifted(value, x), beyond, 1e-10, 200)  # noqa: B023
            weights = np.linalg.lstsq(spectrum.coordinates, inside + basis @ apply(far))[0]
            found.append(
                Component(
                    value.item(), float(abs(weights[i])) / norm(near.u), bool(self.of_symmetry[i])
                )
            )
        return found

    def hypotheses(self, components: list[Component] | None) -> list[Hypothesis]:
        near, values, p = self.near, self.iteration.values, self.near.degree
        ones = int(((abs(values - 1) <= self.slack) & ~self.of_symmetry).sum())
        unexplained = f"{ones} eigenvalue(s) 1 belong to no symmetry" if ones else ""
        if self.dimension:
            matched = f"its {self.dimension} eigenvector(s) match: {', '.join(self.symmetries)}"
            isolated = Hypothesis(
                "(H1)'",
                "the eigenvalue 1 comes from the symmetries alone",
                not ones,
                unexplained or matched,
            )
        else:
            isolated = Hypothesis(
                "(H1)",
                "the wave is an isolated fixed point",
                not ones,
                unexplained or "1 is not an eigenvalue of S",
            )

        copies = int((abs(values - p) <= self.slack * abs(p)).sum())
        q = near.gradient(flat(near.u)) / near.value
        if near.model.statement.degree is None:
            simple = Hypothesis(
                "(i)",
                "the eigenvalue p is simple",
                None,
                "N has no degree, so the verdict rests on F' alone",
            )
        else:
            simple = Hypothesis(
                "(i)",
                "the eigenvalue p is simple",
                copies == 1,
                f"p = {p:g} occurs {copies} time(s)",
            )
        largest = f"the largest, symmetries apart, has modulus {self.rate:.6g}"
        bounded = Hypothesis(
            "(ii)",
            "every other eigenvalue has modulus 1 at most",
            not len(self.outside),
            f"outside the unit circle: {_listed(self.outside)}" if len(self.outside) else largest,
        )
        return [
            isolated,
            simple,
            bounded,
            self._on_the_circle(components),
            Hypothesis(
                "(P1)",
                "the factor is 1 at the wave",
                abs(near.value - 1) <= self.slack,
                f"s(u) = {near.value:.9g}",
            ),
            Hypothesis("(P2)", "|p + q| < 1", abs(p + q) < 1, f"p + q = {round(p + q, 6) + 0.0:g}"),
        ]

    def _on_the_circle(self, components: list[Component] | None) -> Hypothesis:
        statement = (
            "eigenvalues of modulus 1 are semisimple, and the start has no component along them"
        )
        if defective := self._defective():
            return Hypothesis("(iii)", statement, False, f"{show(defective[0])} has a Jordan block")
        if not len(self.on_circle):
            return Hypothesis("(iii)", statement, True, "there are none, symmetries apart")
        evidence = f"semisimple: {_listed(self.on_circle)}"
        if components is None:
            return Hypothesis("(iii)", statement, None, f"{evidence}. Pass u0 to test a start")
        sizes = [
            c.size
            for c in components
            if not c.symmetry and abs(abs(c.eigenvalue) - 1) <= self.slack
        ]
        size = max(sizes, default=0.0)
        return Hypothesis(
            "(iii)", statement, size < 1e-7, f"{evidence}. The start's component is {size:.3g}"
        )
