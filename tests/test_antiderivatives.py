"""Equations whose terms add up to an exact derivative, although none is written as one."""

import re

import numpy as np
import pytest
from cases import sech
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

import petvi_fast as pv

LINE = pv.Grid(256, 60.0)
(X,) = LINE.x
PLANE = pv.Grid((64, 64), 16.0)
B_FAMILY = "-c*(u_x - u_xxx) + 2*kappa*u_x + (b + 1)*u*u_x = b*u_x*u_xx + u*u_xxx"


def is_singular(problem):
    return not np.take(problem.symbol, 0)


@pytest.mark.parametrize(
    "text",
    [
        B_FAMILY.replace("(b + 1)", "3").replace("b*", "2*"),
        "-c*(u - u_xx)_x + 2*kappa*u_x + u*(u - u_xx)_x + 2*(u - u_xx)*u_x = 0",
    ],
)
def test_camassa_and_holms_peak(text):
    assert pv.solve(pv.equation(text, c=3, kappa=0.5)).peak == pytest.approx(2, rel=1e-6)


def test_camassa_and_holms_equation_with_its_momentum():
    problem = pv.equation("m_t + u_x + u*m_x + 2*m*u_x = 0; m = u - u_xx", speed=3)
    assert pv.solve(problem).u[1].max() == pytest.approx(2, rel=1e-6)


def test_degasperis_and_procesis_peak():
    """The first integral is ((c - u) u_x)² = u² (u² - 2 (c - k/3) u + c (c - k))."""
    c, k = 3.0, 1.0  # k is the whole coefficient of u_x
    peak = min(np.roots([1 / 2, -(c - k / 3), c * (c - k) / 2]))
    wave = pv.solve(pv.equation(B_FAMILY, c=c, kappa=k / 2, b=3))
    assert wave.peak == pytest.approx(peak, rel=1e-6)


@pytest.mark.parametrize(
    ("terms", "exact"),
    [
        ("10*u*u_xxx + 20*u_x*u_xx + 30*u^2*u_x", sech(X / 2) ** 2 / 2),
        ("15*u*u_xxx + 15*u_x*u_xx + 45*u^2*u_x", sech(X / 2) ** 2 / 2),
        (
            "10*u*u_xxx + 25*u_x*u_xx + 20*u^2*u_x",
            1.5 * (2 * np.cosh(X) + 1) / (np.cosh(X) + 2) ** 2,
        ),
    ],
    ids=["Lax", "Sawada-Kotera", "Kaup-Kupershmidt"],
)
def test_fifth_order_kdv_is_solved_by_its_soliton(terms, exact):
    problem = pv.equation(f"-u_x + u_xxxxx + {terms} = 0", LINE)
    assert not is_singular(problem)
    assert problem.residual(exact) < 1e-7


@pytest.mark.parametrize(
    ("term", "f"),
    [
        ("|u|^p", lambda u: u**1.5),
        ("p*|u|", lambda u: 1.5 * u),
        ("p*sqrt(u)", lambda u: 1.5 * u**0.5),
        ("(exp(p*u) - 1)", lambda u: np.expm1(1.5 * u)),
        ("4*p*sin(u)", lambda u: 6 * np.sin(u)),
        ("4*p*u/(1 + u)", lambda u: 6 * u / (1 + u)),
        ("((1 + u)^p - 1)", lambda u: (1 + u) ** 1.5 - 1),
        ("p*log(1 + u)", lambda u: 1.5 * np.log1p(u)),
    ],
)
def test_a_function_times_the_slope_against_the_first_integral(term, f):
    peak = brentq(lambda a: quad(lambda u: (a - u) * f(u), 0, a)[0] - a * a / 2, 0.1, 5)
    wave = pv.solve(pv.equation(f"-u_x + u_xxx + {term}*u_x = 0", LINE, p=1.5))
    assert wave.peak == pytest.approx(peak, rel=1e-6)


def test_boussinesqs_equation_is_integrated_twice():
    problem = pv.equation("(c^2 - 1)*u_xx + u_xxxx + 2*u_x^2 + 2*u*u_xx = 0", LINE, c=0.6)
    assert_allclose(pv.solve(problem).u, 0.96 * sech(0.4 * X) ** 2, atol=1e-8)


def test_kp_multiplied_out_is_kp():
    ours = pv.equation("-u_xx + 2*u_x^2 + 2*u*u_xx + u_xxxx = u_yy", PLANE)
    theirs = pv.equation("(-u + u^2 + u_xx)_xx = u_yy", PLANE)
    assert str(ours).partition("\n")[2] == str(theirs).partition("\n")[2]


def test_a_product_of_two_fields():
    problem = pv.equation("-u_x + u_xxx + u_x*v + u*v_x = 0; -v_x + v_xxx + u*u_x = 0", LINE)
    exact = np.outer([2**0.5, 1], 1.5 * sech(X / 2) ** 2)
    assert_allclose(abs(pv.solve(problem).u), exact, atol=1e-8)


@pytest.mark.parametrize(
    "terms",
    [
        "a*u*u_xxx + b*u_x*u_xx",
        "2*|u|^2*u_x + u^2*conj(u_x)",
        "(a/2 + 1)*|u|^a*u_x + a/2*|u|^(a - 2)*u^2*conj(u)_x",
        "|u|^a*u_x + u*(|u|^a)_x",
        "imag(conj(u)*u_xx) + real(u*conj(u_x))",
        "u^2*sin(a*u)*u_x",
        "u*u_x/(a*u - 3)^2",
        "u^2*u_x/(1 + u^2)",
        "u*sqrt(4 + u)*u_x",
        "u*exp(-u^2)*u_x",
        "u_xx*(cos(u_x) - 1)",
        "u_x*op(k^2/(1 + k^2), u) + u*op(k^2/(1 + k^2), u_x)",
        "sech(x)*(2*u*u_x - tanh(x)*u^2)",
        "u*(u^2)_xxx/3 + u_x*(u^2)_xx/3",
    ],
)
def test_the_integrated_row_has_the_typed_one_as_its_slope(terms):
    grid, values = (
        pv.Grid(256, 30.0),
        {name: 2.6 for name in "ab" if re.search(rf"\b{name}\b", terms)},
    )
    u = np.exp(-(grid.x[0] ** 2) / 4 + 0.5j * grid.x[0]) / 2
    flux = pv.equation(f"u_x - u_xxx = {terms}", grid, **values)
    typed = pv.equation(f"u - u_xx = {terms}", grid, **values)
    assert not is_singular(flux)
    assert abs(flux.nonlinear(u)[0]) < 1e-14
    assert_allclose(grid.derivative(flux.nonlinear(u)), typed.nonlinear(u), atol=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        "a*u*v_x + b*v*u_x",
        "a*u*v_x + (a + 1e-9*b)*v*u_x",
        "a*u_x^2 + b*v^2",
        "a*u^2*u_xxx + b*v*v_x",
        "a*|v|^2*u_x + b*v*v_x",
        "I*a*|u|^2*u_x + b*conj(v)*v_x",
        "a*sech(x)*u*u_x + b*v*v_x",
    ],
)
def test_what_is_not_exact_for_all_values_is_left_alone(terms):
    text = f"u_x - u_xxx = {terms}; v - v_xx = u^2"
    assert not pv.equation(text, LINE, a=1.0, b=1.0).symbol[0, 0]


def test_a_potential_form_is_integrated_as_far_as_it_is_exact():
    problem = pv.equation("-u_xx + 6*u_x*u_xx + u_xxxx = 0", LINE)
    assert "u_x^2" in str(problem) and is_singular(problem)


def test_a_term_that_is_exact_only_for_a_real_field_refuses_a_complex_one():
    problem = pv.equation("-u_x + u_xxx + 6*a*|u|^2*u_x = 0", LINE, a=1.0)
    assert "real fields" in str(problem)
    assert_allclose(pv.solve(problem).u, sech(X), atol=1e-8)
    with pytest.raises(ValueError, match="only for a real u"):
        pv.solve(problem, np.exp(1j * X) * sech(X))
    with pytest.raises(ValueError, match="only for a real u"):
        pv.solve(pv.equation("-u_x + u_xxx + 6*a*|u|^2*u_x = 0", LINE, a=1j))
    assert is_singular(pv.equation("-u_x + I*u_xx + |u|^2*u_x = 0", LINE))


def test_such_a_term_has_a_real_spectrum_but_runs_as_typed_from_a_complex_start():
    grid = pv.Grid(256, 30.0)
    problem = pv.equation("u_t + 6*|u|^2*u_x + u_xxx = 0", grid, speed=1)
    wave, (x,) = pv.solve(problem), grid.x
    assert pv.stability(wave).verdict == "stable"
    # Hirota's soliton of wavenumber 1 has the speed -2 and the frequency -2.
    exact = np.exp(1j * (x + 0.1 - 0.2)) * sech(x + 0.3)
    for given in (wave, problem):
        run = pv.evolve(given, 0.1, np.exp(1j * x) * sech(x), snapshots=2)
        assert_allclose(run.u[-1], exact, atol=1e-4)


def test_a_shift_goes_to_the_equation_as_it_was_typed():
    problem = pv.equation("-u_xx = sin(u)*u_x", LINE)
    assert_allclose(problem.shifted(1).symbol, 1 + LINE.k[0] ** 2)


@pytest.mark.parametrize(
    "term", ["u^60/(1 + u)*u_x", "(1 + u + u_x + u^3)^40*u_xx", "(u^2)_{xxxxxxxx}^9"]
)
def test_a_vast_expansion_is_given_up(term):
    assert is_singular(pv.equation(f"u_x - u_xxx = u*{term}", LINE))


def test_a_term_without_a_known_integral_is_left_alone():
    problem = pv.equation("u_x - u_xxx = ((2 + u^2)^a)^b*u*u_x", LINE, a=2, b=1.5)
    assert is_singular(problem)
