"""The thresholds of the reader, the graph and the Krylov solvers, each against a known fact."""

import numpy as np
import pytest

import petvi_fast as pv
from petvi_fast._engine.krylov import gmres, span, split_conjugate_gradients
from petvi_fast._expression.operations import OPERATIONS
from petvi_fast._text.reader import read


def test_degrees_that_differ_by_rounding_are_equal():
    assert OPERATIONS["add"].degree(0.1 + 0.2, 0.3) == pytest.approx(0.3)
    assert OPERATIONS["add"].degree(0.3, 0.3001) is None


def test_beside_primes_only_a_high_bracketed_exponent_may_be_a_derivative():
    assert read("u - u'' = u^(3)", {}, None) == read("u - u'' = u^3", {}, None)
    with pytest.raises(ValueError, match="ambiguous"):
        read("u - u'' = u^(4)", {}, None)


def test_a_shifted_power_does_not_cancel_for_small_u():
    problem = pv.equation("4*u - u_xx = (1 + u)^3 - 1", grid=pv.Grid(16, 10.0))
    u = np.full(16, 1e-9)
    np.testing.assert_allclose(problem.nonlinear(u), 3 * u**2 + u**3, rtol=1e-12)


def test_a_span_leaves_out_dependent_and_zero_rows():
    a, b = np.random.default_rng(0).normal(size=(2, 50))
    basis = span(np.array([a, b, a + b, 0 * a]))
    np.testing.assert_allclose(basis @ basis.T, np.eye(2), atol=1e-12)


def test_gmres_stops_when_its_krylov_space_is_exhausted():
    products = []

    def double(x):
        products.append(x)
        return 2 * x

    x = gmres(double, np.ones(4), rtol=0.0, steps=50)
    np.testing.assert_allclose(x, 0.5)
    assert len(products) == 1


def test_gmres_solves_n_ill_conditioned_equations_in_n_steps():
    # Rounding allows a residual of about the condition number times 2e-16, which is 2e-6.
    diagonal = np.geomspace(1e-10, 1, 20)
    x = gmres(lambda v: diagonal * v, np.ones(20), rtol=1e-14, steps=20)
    np.testing.assert_allclose(diagonal * x, 1.0, atol=1e-5)


def test_conjugate_gradients_gives_up_on_a_nearly_singular_operator():
    def solve(eigenvalue):
        return split_conjugate_gradients(
            lambda y: y, lambda u: (eigenvalue - 1) * u, np.ones(4), rtol=1e-3, steps=10
        )

    np.testing.assert_allclose(solve(0.5), 2.0)
    assert solve(1e-10) is None
