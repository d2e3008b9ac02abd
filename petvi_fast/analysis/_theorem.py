"""The hypotheses of the convergence theorem, tested on computed spectra.

S is the matrix of the classical iteration, and F' the Jacobian of the step with its factor. The
degree p is an eigenvalue of S, which the factor turns into p + q in F'.
"""

from functools import partial

import numpy as np

from .._engine import gmres, vector_of
from .._support.arrays import Array, norm
from ._eigen import CIRCLE_WIDTH, NEAR_UNIT, Spectrum, new_direction
from ._linearization import Linearization
from ._report import Component, Hypothesis, format_eigenvalue, format_eigenvalues

#: The error allowed in an eigenvalue at an exact wave.
_LEAST_SLACK = 1e-6
#: An inexact wave is taken to move the eigenvalues by up to this multiple of its residual.
_SLACK_PER_RESIDUAL = 100

#: A generator this near the span of the others is no further symmetry. A plane wave's
#: translation, for example, is a change of its phase.
_DEPENDENT_GENERATOR = 1e-4
#: S leaves a symmetry's unit generator unchanged. If it changes one by more than this, the grid
#: is so coarse that it has broken the symmetry.
_BROKEN_SYMMETRY = 0.2
#: A unit eigenvector is a symmetry's only if this much of it lies in the span of the generators.
_LEAST_OVERLAP = 0.3

#: Eigenvalues this close are copies of one, since rounding splits a Jordan block widely.
_COPIES_WITHIN = 1e-3
#: Each eigenvector of such copies gives S - λ a singular value below this.
_NULL_SINGULAR_VALUE = 10 * _COPIES_WITHIN

#: The relative residual of the linear solve behind a start's component.
_COMPONENT_TOLERANCE = 1e-10
#: The most products in that solve.
_COMPONENT_STEPS = 200
#: A smaller component counts as none. It is well above the error of that solve.
_NO_COMPONENT = 1e-7
#: The decimal places of p + q that are shown. Beyond them is the error of a finite difference.
_SHOWN_DECIMALS = 6

_CUT_SHORT = "so many eigenvalues lie outside the unit circle that the search did not reach it"


class Theorem:
    """Sorts the eigenvalues into p, those of the symmetries and the rest, and judges the rest.

    Attributes
    ----------
    slack : float
        The error allowed in comparing an eigenvalue with 1 or with p.
    symmetries : list of str
        The independent symmetries that the grid has not broken.
    dimension : int
        How many eigenvalues of S were matched to them.
    rate : float
        The largest modulus in F', apart from the symmetries.
    outside, on_circle : array
        The eigenvalues of F' outside and on the unit circle, apart from the symmetries.
    defective : list of complex
        The eigenvalues of S on the unit circle that have a Jordan block.
    """

    def __init__(self, near: Linearization, iteration: Spectrum, jacobian: Spectrum) -> None:
        self.near = near
        self.iteration = iteration
        self.slack = min(_LEAST_SLACK + _SLACK_PER_RESIDUAL * near.residual, CIRCLE_WIDTH)

        self.symmetries, generators = _unbroken_symmetries(near)
        self.is_symmetry = _match_generators(iteration, generators)
        self.dimension = int(self.is_symmetry.sum())

        rest = jacobian.values[~_match_generators(jacobian, generators)]
        self.rate = float(abs(rest).max(initial=0.0))
        self.outside = rest[abs(rest) > 1 + self.slack]
        self.on_circle = rest[abs(abs(rest) - 1) <= self.slack]
        self.defective = _defective_on_circle(iteration)
        found, size = iteration.basis.shape
        self._is_cut_short = found < size and abs(iteration.values[-1]) > 1 + self.slack

    def verdict(self) -> str:
        if len(self.outside) or self.defective:
            return "divergent"
        if len(self.on_circle):
            return "conditionally convergent"
        return "orbitally convergent" if self.dimension else "convergent"

    def components(self, start: Array) -> list[Component]:
        """Split the start's error along the eigenvectors of modulus 1 or more, apart from p's.

        The projection is oblique. On the known invariant subspace and its orthogonal complement,
        S has the blocks [[H, B], [0, T]]. Along an eigenvector of λ, the error (a, b) has the same
        component as a + B (λ - T)⁻¹ b, which lies in the subspace. That needs no adjoint of S.
        """
        spectrum, near = self.iteration, self.near
        error = vector_of(start - near.u, near.basis)
        a = spectrum.basis @ error
        b = (error - a @ spectrum.basis).astype(spectrum.values.dtype)

        is_undamped = (abs(spectrum.values) >= 1 - self.slack) | self.is_symmetry
        if near.model.statement.degree is not None:
            is_undamped[abs(spectrum.values - near.degree).argmin()] = False

        components = []
        for i in np.flatnonzero(is_undamped):
            value = spectrum.values[i].item()
            shifted = partial(self._shifted_on_complement, value)
            solved = gmres(shifted, b, _COMPONENT_TOLERANCE, _COMPONENT_STEPS)
            equivalent = a + spectrum.basis @ self._apply_iteration(solved)
            weights = np.linalg.lstsq(spectrum.coordinates, equivalent)[0]
            size = float(abs(weights[i])) / norm(near.wave)
            components.append(Component(value, size, bool(self.is_symmetry[i])))
        return components

    def _apply_iteration(self, x: Array) -> Array:
        """Return S x, for a vector that may be complex."""
        if np.iscomplexobj(x):
            return self._apply_iteration(x.real) + 1j * self._apply_iteration(x.imag)
        return self.near.iteration(x) if x.any() else x

    def _shifted_on_complement(self, value: complex, x: Array) -> Array:
        """Return (value - T) x, where T is S on the complement of the known subspace."""
        basis = self.iteration.basis
        image = self._apply_iteration(x)
        return np.asarray(value * x - image + basis @ image @ basis)

    def hypotheses(self, components: list[Component] | None) -> list[Hypothesis]:
        """Test each hypothesis. `components` are those of a start, if one was given."""
        return [
            self._wave_is_isolated(),
            self._degree_is_simple(),
            self._rest_are_bounded(),
            self._circle_is_harmless(components),
            self._factor_is_one(),
            self._factor_damps_the_degree(),
        ]

    def _wave_is_isolated(self) -> Hypothesis:
        if self.dimension:
            name, statement = "(H1)'", "the eigenvalue 1 comes from the symmetries alone"
            evidence = f"its {self.dimension} eigenvector(s) match: {', '.join(self.symmetries)}"
        else:
            name, statement = "(H1)", "the wave is an isolated fixed point"
            evidence = "1 is not an eigenvalue of S"
        is_one = abs(self.iteration.values - 1) <= self.slack
        unexplained = int((is_one & ~self.is_symmetry).sum())
        if unexplained:
            evidence = f"{unexplained} eigenvalue(s) 1 belong to no translation or phase"
        elif self._is_cut_short:
            return Hypothesis(name, statement, None, _CUT_SHORT)
        return Hypothesis(name, statement, not unexplained, evidence)

    def _degree_is_simple(self) -> Hypothesis:
        hypothesis = partial(Hypothesis, "(i)", "the eigenvalue p is simple")
        if self.near.model.statement.degree is None:
            return hypothesis(None, "N has no degree, so the verdict rests on F' alone")
        p = self.near.degree
        copies = int((abs(self.iteration.values - p) <= self.slack * abs(p)).sum())
        return hypothesis(copies == 1, f"p = {p:g} occurs {copies} time(s)")

    def _rest_are_bounded(self) -> Hypothesis:
        hypothesis = partial(Hypothesis, "(ii)", "every other eigenvalue has modulus 1 at most")
        if len(self.outside):
            return hypothesis(False, f"outside the unit circle: {format_eigenvalues(self.outside)}")
        return hypothesis(True, f"the largest, symmetries apart, has modulus {self.rate:.6g}")

    def _circle_is_harmless(self, components: list[Component] | None) -> Hypothesis:
        hypothesis = partial(
            Hypothesis,
            "(iii)",
            "eigenvalues of modulus 1 are semisimple, and the start has no component along them",
        )
        if self.defective:
            return hypothesis(False, f"{format_eigenvalue(self.defective[0])} has a Jordan block")
        if self._is_cut_short:
            return hypothesis(None, _CUT_SHORT)
        if not len(self.on_circle):
            return hypothesis(True, "there are none, symmetries apart")
        evidence = f"semisimple: {format_eigenvalues(self.on_circle)}"
        if components is None:
            return hypothesis(None, f"{evidence}. Pass u0 to test a start")
        sizes = [
            component.size
            for component in components
            if not component.symmetry and abs(abs(component.eigenvalue) - 1) <= self.slack
        ]
        size = max(sizes, default=0.0)
        return hypothesis(size < _NO_COMPONENT, f"{evidence}. The start's component is {size:.3g}")

    def _factor_is_one(self) -> Hypothesis:
        value = self.near.value
        holds = abs(value - 1) <= self.slack
        return Hypothesis("(P1)", "the factor is 1 at the wave", holds, f"s(u) = {value:.9g}")

    def _factor_damps_the_degree(self) -> Hypothesis:
        near = self.near
        q = near.gradient(near.wave) / near.value  # the factor's degree, by Euler's identity
        total = near.degree + q
        shown = round(total, _SHOWN_DECIMALS) + 0.0  # adding zero turns -0 into 0
        return Hypothesis("(P2)", "|p + q| < 1", abs(total) < 1, f"p + q = {shown:g}")


def _unbroken_symmetries(near: Linearization) -> tuple[list[str], Array]:
    """Return the names of the independent symmetries, and orthonormal rows that span them."""
    names = []
    rows = np.empty((0, near.wave.size))
    for name, generator in near.generators.items():
        direction = new_direction(rows, generator, _DEPENDENT_GENERATOR)
        if direction is not None and norm(near.iteration(generator) - generator) < _BROKEN_SYMMETRY:
            names.append(name)
            rows = np.vstack([rows, direction])
    return names, rows


def _match_generators(spectrum: Spectrum, generators: Array) -> Array:
    """Mark the eigenvalues near 1 that belong to the generators, at most one for each."""
    is_near_one = abs(spectrum.values - 1) < 1 - NEAR_UNIT
    overlaps = np.where(is_near_one, np.linalg.norm(spectrum.vectors @ generators.T, axis=1), 0.0)
    best = np.argsort(-overlaps)[: len(generators)]
    is_matched = np.zeros(len(overlaps), bool)
    is_matched[best] = overlaps[best] > _LEAST_OVERLAP
    return is_matched


def _defective_on_circle(spectrum: Spectrum) -> list[complex]:
    """Return the eigenvalues of modulus 1 that have fewer eigenvectors than copies."""
    values, matrix = spectrum.values, spectrum.matrix
    defective = []
    for value in values[abs(abs(values) - 1) < CIRCLE_WIDTH]:
        copies = values[abs(values - value) < _COPIES_WITHIN]
        shifted = matrix - copies.mean() * np.eye(len(matrix))
        eigenvectors = (np.linalg.svd(shifted, compute_uv=False) < _NULL_SINGULAR_VALUE).sum()
        if eigenvectors < len(copies):
            defective.append(complex(value))
    return defective
