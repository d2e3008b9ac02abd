"""The bordered Newton's method, against the closed forms of solitons."""

import numpy as np
import pytest
from cases import LINE, X, sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._engine import Equation, Outcome, symmetries
from petvi_fast._methods.borders import BorderedSystem, BorderRow, FreeScalar, Member
from petvi_fast._methods.newton_krylov import Corrector, Newton
from petvi_fast.problem import model_of

KDV = "c*u - u_xx = b*u^2"  # u = 3c/(2b) sech(√c x/2)**2, whose integral is 6 √c / b
DX = X[1] - X[0]


def family(text, *names, power=None, **fixed):
    """The members of a typed family. With `power`, that is a function of the scalars."""

    def member(values):
        given = dict(zip(names, values, strict=False))
        model = model_of(pv.equation(text, LINE, **fixed, **given))
        model = model.changed(power=power(*values)) if power else model
        return Member(model, Equation(model.statement))

    return member


def peak_is(height):
    def row(u, values):
        return BorderRow(u.max() / height - 1, (u == u.max()) / height, [0.0] * len(values))

    return row


def integral_is(total):
    def row(u, values):
        return BorderRow(
            u.sum() * DX / total - 1, np.full(u.shape, DX / total), [0.0] * len(values)
        )

    return row


def solved(members, start, *scalars, found_symmetries=()):
    with BorderedSystem(members, start, scalars, found_symmetries) as system:
        run = Newton(system, 1e-12).solve(30)
    assert run.outcome == Outcome.CONVERGED
    return run, system.values


def test_a_given_peak_sets_the_speed_of_kdvs_soliton():
    run, (c,) = solved(family(KDV, "c", b=1), sech(X / 2) ** 2, FreeScalar(1, 1, peak_is(3)))
    assert c == pytest.approx(2, abs=1e-11)
    assert_allclose(run.u, 3 * sech(X / 2**0.5) ** 2, atol=1e-10)


def test_two_rows_set_two_parameters_with_quadratic_convergence():
    scalars = FreeScalar(3.8, 4, peak_is(3)), FreeScalar(2.1, 2, integral_is(6))
    run, values = solved(family(KDV, "c", "b"), 2.8 * sech(X) ** 2, *scalars)
    assert_allclose(values, [4, 2], rtol=1e-9)
    assert len(run.table) <= 6


def test_a_row_may_depend_on_the_scalars():
    def peak_is_c_squared(u, values):
        (c,) = values
        return BorderRow(u.max() - c**2, u == u.max(), [-2 * c])

    start = 2 * sech(0.6 * X) ** 2
    run, (c,) = solved(family(KDV, "c", b=1), start, FreeScalar(1.4, 1, peak_is_c_squared))
    assert c == pytest.approx(1.5, abs=1e-11)
    assert len(run.table) <= 6


def test_a_given_peak_sets_the_power_of_a_bright_soliton():
    """u = √2 a sech(a x) has the power 4a. The row must see that u grows with its power."""
    members = family("-u_xx = u^3", power=lambda p: p)
    run, (power,) = solved(members, 1.8 * sech(1.3 * X), FreeScalar(5, 5, peak_is(2)))
    assert power == pytest.approx(4 * 2**0.5, rel=1e-9)
    assert len(run.table) <= 6


def test_the_tangent_is_the_derivative_of_the_soliton_and_does_not_move_it():
    x = X - 1.03  # so that no reflection holds it in place
    u = 1.5 * sech(x / 2) ** 2
    members = family(KDV, "c", b=1)
    equation = members((1.0,)).equation
    speed = FreeScalar(1, 1, lambda u, values: BorderRow(0.0, 0 * u, [1.0]))
    sideways = 0.1 * u * np.tanh(x / 2)
    with BorderedSystem(members, u, [speed], symmetries(equation, equation.basis, u)) as system:
        assert Corrector(system, 1e-12, 1e-10, 1e-3).correct()
        tangent = system.tangent(np.append(sideways, 1.0), 1e-9)
    assert_allclose(tangent, np.append(u * (1 - x / 2 * np.tanh(x / 2)), 1), atol=1e-6)


def test_a_scalar_may_start_where_its_term_vanishes():
    """Gardner's soliton has c = 2 peak / 3 + a peak**2 / 2. At a = 0 it has another program."""
    members = family("u - u_xx = u^2 + a*u^3", "a")
    _, (a,) = solved(members, 1.5 * sech(X / 2) ** 2, FreeScalar(0, 1, peak_is(1)))
    assert a == pytest.approx(2 / 3, abs=1e-10)


def test_no_difference_passes_the_upper_bound():
    def members(values):
        assert values[0] <= 1
        return family(KDV, "c", b=1)(values)

    _, (c,) = solved(members, 1.5 * sech(X / 2) ** 2, FreeScalar(1, 1, peak_is(1.2), 1))
    assert c == pytest.approx(0.8)


@pytest.mark.parametrize(("distance", "is_found"), [(0.05, False), (0.5, True)])
def test_a_correction_keeps_near_its_prediction(distance, is_found):
    speed = FreeScalar(1, 1, peak_is(1.65))  # so that c = 1.1
    with BorderedSystem(family(KDV, "c", b=1), 1.5 * sech(X / 2) ** 2, [speed]) as system:
        assert bool(Corrector(system, 1e-11, 1e-10, distance).correct()) == is_found


def test_a_correction_settles_for_rounding_error():
    speed = FreeScalar(1, 1, peak_is(1.65))
    with BorderedSystem(family(KDV, "c", b=1), 1.5 * sech(X / 2) ** 2, [speed]) as system:
        run = Corrector(system, 1e-19, 1e-18, 1.0).correct()
    assert run.outcome == Outcome.ROUNDOFF
    assert len(run.table) <= 8


def test_a_correction_can_reach_zero_though_no_relative_residual_shows_it():
    speed = FreeScalar(1, 1, lambda u, values: BorderRow(0.0, 0 * u, [1.0]))
    with BorderedSystem(family(KDV, "c", b=1), 0.01 * sech(X), [speed], size=1.0) as system:
        run = Corrector(system, 1e-11, 1e-10, 1.0).correct()
    assert not run.u.any()
    assert len(run.table) <= 6
