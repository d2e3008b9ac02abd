"""An equation in time is read rightly or refused: as papers, programs and SymPy write it."""

import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from time import process_time

import dialects
import numpy as np
import pytest
import random_formulas
from cases import LINE, X, sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._support.machine import TooLargeError
from petvi_fast._text.reader import formula, read
from petvi_fast._text.tokens import TextError
from petvi_fast._text.tree import Expr, call, minus, mul

KINDS = {"b": "number", "h": "number", "hbar": "number", "V": "function"}


def reading(text, time="t", ndim=None, like=None):
    """Read a text, with the parameters that it has, or that the text which it is `like` has."""
    kinds = {name: kind for name, kind in KINDS.items() if re.search(rf"\b{name}\b", like or text)}
    return read(text, kinds, ndim, time)


def assert_same(text, plain, time="t"):
    typed, meant = reading(text, time, like=plain), reading(plain)
    assert typed[:3] == meant[:3], text


def test_a_derivative_in_time_is_its_own_node():
    u = Expr("unknown", (), "u")
    assert reading("u_xt = u").residuals == (minus(Expr("dt", (Expr("d", (u,), 0),)), u),)


@pytest.mark.parametrize(
    ("term", "plain"),
    [
        *[(each, "u_t") for each in ("dt(u)", "uₜ", "∂ₜu", "∂u/∂t", "(u)_t", "u_{,t}", "u_,t")],
        *[(each, "u_t") for each in (r"\dot u", r"\dot{u}(x,t)", "u̇", "u_t(t, x)", "diff(u, t)")],
        *[(each, "u_tt") for each in (r"\ddot{u}", "ü", "dt(u, 2)", "d^2u/dt^2", "u _ {t t}")],
        *[(each, "u_xxt") for each in ("u^(2,1)[x, t]", "Derivative[2, 1][u][x, t]", "u_xx_t")],
        ("Derivative[1, 0][u][t, x]", "u_t"),
        (r"\frac{\partial}{\partial t} u{\left(x,t \right)}", "u_t"),
        ("∂u(x,t)/∂t", "u_t"),
        (r"(1-\partial_x^2)u_t", "u_t - u_txx"),
        (r"(\partial_t^2 - \partial_x^2)u", "u_tt - u_xx"),
        ("(i∂_t + Δ)u", "I*u_t + lap(u)"),
        ("(∂_t + u∂_x)u", "u_t + u*u_x"),
        ("u_t + 6uu_x + uu_t + u_tu_x", "u_t + 6*u*u_x + u*u_t + u_t*u_x"),
        ("iu_t + ū_t", "I*u_t + conj(u)_t"),
        (r"i\hbar u_t", "I*hbar*u_t"),
        ("iℏuₜ", "I*hbar*u_t"),
        (r"\dot{(u^2)}", "(u^2)_t"),
    ],
)
def test_a_spelling_of_time_is_the_plain_one(term, plain):
    assert_same(f"{term} = u^3", f"{plain} = u^3")


@pytest.mark.parametrize("dialect", dialects.DIALECTS[2:])
@pytest.mark.parametrize("letters", ["xt", "tz", "XT", "ξτ", "τζ"])
def test_each_program_writes_time_as_it_writes_space(dialect, letters):
    x, t = letters
    u = ("unknown", "u")
    for seed in range(8):
        printer = dialect(random_formulas.Equation(1, ["u"], []), seed)
        printer.axes = letters
        terms = [("d", t, u), ("d", t + t, u), ("d", t, ("d", x + x, ("mul", u, u)))]
        text = " + ".join(map(printer.at, terms))
        assert_same(text, "u_t + u_tt + (u^2)_xxt", time=t)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("iq_{1t} + q_{1xx} = q_2; q_{2,t} = q_{1,x}", "I*q_1_t + q_1_xx = q_2; q_2_t = q_1_x"),
        ("T_t = u_xT; u_t = T", "T_t = u_x*T; u_t = T"),
        ("∂_tη = ∂_xθ; ∂_tθ = ∂_xη", "eta_t = theta_x; theta_t = eta_x"),
        ("∂_ta = a_xx", "a_t = a_xx"),
        ("ψ̈ = ψ_xx", "psi_tt = psi_xx"),
    ],
)
def test_an_unknown_may_have_any_name(text, plain):
    assert_same(text, plain)


@pytest.mark.parametrize(
    ("text", "values", "unknowns"),
    [
        ("u_t*u - u_xx = u^2", ["u_t"], ("u",)),
        ("t*u - T*u_xx = tau*u^2", ["t", "T", "tau"], ("u",)),
        ("a_t - a_t_xx = vv; v - v_xx = ia_t^2", [], ("a_t", "v")),
        ("t - t_xx = T*xi; T - T_xx = t^2; xi - xi_xx = t*T", [], ("t", "T", "xi")),
        ("n - n_xx = n*n_T; n_T - n_T_xx = n^2", [], ("n", "n_T")),
        ("ü - ü_xx = u*ü; u - u_xx = ü^2", [], ("ü", "u")),
        ("n - n_xx = Log[n + 1] + n_x[n + 1]", [], ("n",)),
        ("I*E_X_t + E_X_xx = E_Y; I*E_Y_t + E_Y_xx = E_X", [], ("E_X", "E_Y")),
        ("u_t = D_t*u_xx + t*u", ["D_t", "t"], ("u",)),
    ],
)
def test_a_name_that_looks_like_time_stays_a_name(text, values, unknowns):
    assert read(text, dict.fromkeys(values, "number"), None).unknowns == unknowns


@pytest.mark.parametrize(
    ("text", "time", "plain", "letters"),
    [
        ("I*A_z + A_tt + sech(t)*A", "z", "I*A_t + A_xx + sech(x)*A", "t"),
        ("I*A_z + A_xx + A_TT + T*A", "z", "I*A_t + A_xx + A_yy + y*A", "x T"),
        ("I*A_z + A_xx + A_yy + A_tt", "z", "I*A_t + A_xx + A_yy + A_zz", "x y t"),
        (r"iA_z + \nabla_\perp^2 A + A_{\tau\tau}", "z", "I*A_t + A_xx + A_yy + A_zz", "x y tau"),
        (r"iA_z + A_x + \Delta_\perp A", "z", "I*A_t + A_x + A_xx + A_yy", "x y"),
        ("iA_Z + ∇⊥²A", "Z", "I*A_t + A_xx + A_yy", "x y"),
        ("dz(A) + dt(A, 2) + V(t)*A(z, t)", "z", "A_t + A_xx + V(x)*A", "t"),
        (r"iu_\xi + \frac{\partial^2u}{\partial\tau^2}", "xi", "I*u_t + u_xx", "tau"),
        ("u_tau + u*u_xi + u_xixixi", r"\tau", "u_t + u*u_x + u_xxx", "xi"),
        ("u_T + uu_X + u_XXX + u_YY", "T", "u_t + u*u_x + u_xxx + u_yy", "X Y"),
        ("E_t + E = iE_ττ", "t", "E_t + E = I*E_xx", "tau"),
        ("u - u_ξξ = ξ^2*u(ξ)", "t", "u - u_xx = x^2*u", "xi"),
    ],
)
def test_other_letters_name_time_and_space(text, time, plain, letters):
    assert_same(text, plain, time)
    found = reading(text, time)
    assert found.letters == tuple(letters.split())
    assert reading(text, time, found.ndim) == found


def test_a_parameter_wins_over_a_letter_of_space():
    found = read("A_z + A_TT + T*A", {"T": "number"}, None, "z")
    assert found.residuals == read("A_t + A_xx + T*A", {"T": "number"}, None).residuals


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_optics_time_is_the_last_axis_of_a_start(ndim):
    assert formula("sech(t)", ndim, "z") is call("sech", Expr("x", (), ndim - 1))
    assert formula("x*tau", 3, "z") is mul(Expr("x", (), 0), Expr("x", (), 2))
    assert formula("sech(t)", ndim) is None


def test_a_pulse_in_a_fibre_is_a_sech():
    fibre = pv.equation("I*A_z + A_tt/2 + |A|^2*A = 0", LINE, time="z", frequency=0.5)
    assert_allclose(abs(pv.solve(fibre).u), sech(X), atol=1e-8)


AHEAD, BEHIND = "op(exp(I*kx), u)", "op(exp(-I*kx), u)"


@pytest.mark.parametrize(
    "text",
    [
        "u_tt = u(x+1,t) - 2u(x,t) + u(x-1,t)^2",
        "u_tt(t, x) = u(t, 1 + x) - 2u(t, x) + u^2(t, -1 + x)",
        r"\ddot u_n = u_{n+1} - 2u_n + u^2_{n-1}",
        r"\frac{d^2u_j}{dt^2} = u_{j + 1}(t) - 2u_j(t) + u_{j-1}u_{j-1}",
        "u_{n,tt} = u_{n+1} - 2u_{n} + u_{n-1}^2",
        "üₙ = uₙ₊₁ − 2uₙ + uₙ₋₁²",
        "u[n]''[t] == u[n+1][t] - 2 u[n][t] + u[n-1][t]^2",
        "u_n''(t) = u_{n+1} - 2u_n + u_{n-1}^2",
        "Derivative(u(n, t), (t, 2)) = u(n + 1, t) - 2*u(n, t) + u(n - 1, t)**2",
    ],
)
def test_a_neighbour_in_a_chain_is_a_shift(text):
    assert_same(text, f"u_tt = {AHEAD} - 2*u + op(exp(-I*kx), u^2)")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("u_t = u(x + 2*h, t)", "u_t = op(exp(2*I*h*kx), u)"),
        (r"\dot u_n = \sin u_{n+1} + n u_nu_n", "u_t = op(exp(I*kx), sin(u)) + x*u^2"),
        (r"\dot u_n = V_{n+1}u_{n-1} + V_n\bar u_n", f"u_t = V(x + 1)*{BEHIND} + V(x)*conj(u)"),
        (r"\dot u_{n,m} = u_{n+1,m} + u_{n,m-1}", f"u_t = {AHEAD} + op(exp(-I*ky), u)"),
    ],
)
def test_a_chain_may_have_sites_spacings_and_two_indices(text, plain):
    assert_same(text, plain)


def test_a_displacement_may_be_named_x():
    chain = pv.equation(r"i\dot x_n + x_{n+1} + x_{n-1} + |x_n|^2x_n = 0", frequency=[3])
    assert_allclose(chain.nonlinear(np.full(chain.shape, 2.0)), 8)


def test_ablowitz_and_ladiks_chain_has_its_closed_form():
    text = r"i\dot u_n + (1 + |u_n|^2)(u_{n+1} + u_{n-1}) = 0"
    wave = pv.solve(pv.equation(text, frequency=2 * np.cosh(1)))
    assert wave.peak == pytest.approx(np.sinh(1))


def test_todas_chain_has_its_closed_form():
    toda = r"\ddot r_n = e^{r_{n+1}} - 2e^{r_n} + e^{r_{n-1}}"
    wave = pv.solve(pv.equation(toda, LINE, speed=np.sinh(1.0)))
    assert_allclose(wave.u, np.log1p((np.sinh(1.0) * sech(X)) ** 2), atol=1e-8)


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        (r"\Box u = u^3", {}, "u_tt - lap(u), or lap(u) - u_tt"),
        ("u_t = u_xx + sin(t)", {}, "t is time, on which only the unknowns"),
        ("u_t = u_xx + e^{it}", {}, "may not depend on time"),
        ("u_t = u_xx + V(x, t)*u", {"V": np.cos}, "t is time"),
        ("A_z = A_tt + z*A", {"time": "z"}, "z is time"),
        ("u_t = (V)_t*u", {"V": np.cos}, "acts on no unknown"),
        ("u_t = D_t*u_xx", {}, "D_t has no value: give it one"),
        ("u_t = D_T*u_xx", {}, "D_T has no value: give it one"),
        ("ut = u_xx", {}, "write u_t"),
        ("∂_t^{-1}u = u_xx", {}, "only whole, positive powers"),
        ("|∂_t|u = u_xx", {}, "only whole, positive powers"),
        ("u_t(t) = u_xx", {}, "list them all"),
        ("u_t = u(x, t - 1)", {}, "at the same time"),
        ("u_t = u(-x, t)", {}, "a coordinate plus a constant"),
        ("u_t = u(x - 1)", {}, "is ambiguous"),
        ("u_t = Derivative[1][u][x, t]", {}, "write Derivative"),
        (r"\dot u_n = u_{n+1} + u_{n,xx}", {}, "the same axis"),
        (r"\dot u_n = u_{n+1} + Δu_n", {}, "write the differences out"),
        (r"i\dot u_i = u_{i+1}", {}, "i is an index"),
        ("(u_t + u_xxx)_x = Δ_⊥u", {}, "u_xx + u_yy, or u_yy + u_zz"),
        ("I*A_z + A_tt/2 + |A|^2*A = 0", {}, 'z looks like time: give time="z"'),
        ("I*A_z + A_tt/2 + |A|^2*A = 0", {"ndim": 1}, 'give time="z"'),
        ("I*A_z + A_xx + A_yy + A_tt + |A|^2*A = 0", {"ndim": 3}, 'give time="z"'),
        ("I*A_z + A_xx + |A|^2*A = 0", {}, 'give time="z"'),
        ("I*A_z + A_TT + |A|^2*A = 0", {}, 'give time="z"'),
        ("u_T + uu_X + u_XXX = 0", {}, 'give time="T"'),
        ("u_ττ = u_xx + u^3", {}, 'give time="tau"'),
        ("iu_ξ + u_xx + |u|^2u = 0", {}, 'give time="xi"'),
        ("iu_ξ + u_tt + |u|^2u = 0", {}, 'give time="xi"'),
        ("u_t = u_xx", {"time": "q"}, "time must be one of 't', 'z'"),
        ("A_z = lap(A) + A_tt", {"time": "z"}, "write ∇⊥²u"),
        (r"\dot A = A_tt", {"time": "z"}, "u_t or u_z"),
        ("A_z = A_tt + A_TT", {"time": "z"}, "the same axis"),
        ("A_z = A_tt + A_xx", {"time": "z", "ndim": 1}, "the same axis"),
        ("A_z = A_ττ + A_xτ", {"time": "z"}, "write _{xτ}"),
        ("η_t = ∂_η u; u_t = η", {}, "give the unknown another name"),
    ],
)
def test_a_pde_with_two_readings_or_none_is_refused(text, options, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        pv.equation(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "uₜ",
        "∂_t u = 0; ∂_t v = 0",
        "u_t = " + "a" * 2000 + "_n" * 900 + " + u_{n+1}",
        "u_t = " + "u(x + " * 500 + "1" + ", t)" * 500,
        "u_{" + "zeta " * 700 + "q}",
    ],
    ids=lambda text: text[:12],
)
def test_a_strange_text_gives_a_problem_or_a_text_error_quickly(text):
    start = process_time()
    with suppress(TextError):
        pv.equation(text)
    assert process_time() - start < 3


def test_a_kernel_on_a_vastly_stretched_grid_is_refused():
    with pytest.raises(TooLargeError, match="more alike along its axes"):
        pv.equation("u_t = u_xx + u*coulomb(u^2)", pv.Grid((8, 8), (1e-12, 1.0)))


def test_a_fraction_or_a_decimal_is_a_value():
    kdv = pv.equation("u_t + b*u*u_x + u_xxx = 0", LINE, b=Fraction(12, 2), speed=Decimal(4))
    assert_allclose(pv.solve(kdv).u, 2 * sech(X) ** 2, atol=1e-6)
    found = pv.sweep("c*u - u_xx = u^2", {"c": [Fraction(3, 2), Decimal(2)]}, grid=LINE)
    assert_allclose(found.peak, [2.25, 3], rtol=1e-6)


@pytest.fixture
def sympy():
    return pytest.importorskip("sympy")


def test_a_sympy_equation_is_solved_swept_and_followed(sympy):
    x, t, b = sympy.symbols("x t b")
    u = sympy.Function("u")(x, t)
    kdv = sympy.Eq(u.diff(t) + b * u * u.diff(x), -u.diff(x, 3))
    wave = pv.solve(pv.equation(kdv, LINE, time=t, b=sympy.sqrt(36), speed=sympy.pi))
    assert wave.peak == pytest.approx(np.pi / 2)
    given = {"grid": LINE, "fixed": {"b": sympy.Rational(6)}}
    speeds = [sympy.Rational(3, 2), sympy.sqrt(4), sympy.Float(2.5)]
    assert_allclose(pv.sweep(kdv, {"speed": speeds}, **given).peak, [0.75, 1, 1.25], rtol=1e-6)
    assert_allclose(pv.continuation(kdv, "speed", speeds, **given).peak, [0.75, 1, 1.25], rtol=1e-6)
    curve = pv.branch(kdv, "speed", 2, bounds=(2, sympy.sqrt(5)), **given)
    assert curve.peak[-1] == pytest.approx(5**0.5 / 2)


@pytest.mark.parametrize("name", ["E", "I", "S", "N", "gamma", "beta", "lambda", "pi", "i", "D"])
def test_a_sympy_symbol_keeps_its_meaning(sympy, name):
    x, a = sympy.Symbol("x"), sympy.Symbol(name)
    u = sympy.Function("u")(x)
    equation = u - u.diff(x, 2) - (a * sympy.E + sympy.I * sympy.pi + a**2 + 1 / 3) * u**2
    problem = pv.equation(equation, LINE, **{name: 2 + sympy.I})
    factor = (2 + 1j) * np.e + 1j * np.pi + (2 + 1j) ** 2 + 1 / 3
    assert_allclose(problem.nonlinear(X), factor * X**2, rtol=1e-15)
    with pytest.raises(ValueError, match=f"^{name} has no value"):
        pv.equation(equation, LINE)


@pytest.mark.parametrize("form", ["list", "tuple", "matrix", "matrices"])
def test_a_sympy_system_may_name_its_unknowns_i_and_y(sympy, form):
    x = sympy.Symbol("x")
    u, v = sympy.Function("I")(x), sympy.Function("y")(x)
    left = sympy.Matrix([u - u.diff(x, 2), v - v.diff(x, 2)])
    right = sympy.Matrix([u * v, u**2 / 2])
    rows = list(map(sympy.Eq, left, right))
    forms = {"list": rows, "tuple": tuple(rows), "matrix": left - right}
    wave = pv.solve(pv.equation(forms.get(form, sympy.Eq(left, right)), LINE))
    assert_allclose(sorted(abs(wave.u).max(1)), [1.5, 3 / 2**0.5], rtol=1e-6)


def test_what_sympy_has_and_a_text_lacks_is_refused(sympy):
    x = sympy.Symbol("x")
    u, f = sympy.Function("u")(x), sympy.Function("f")
    for term, cause in [
        (sympy.gamma(u), "gamma is no function"),
        (sympy.Integral(u, x), "Integral is no function"),
        (f(u), "write the outer function out"),
        (sympy.Symbol("f+gamma") * u, "use letters"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pv.equation(u.diff(x, 2) + term, f=2, gamma=2)
    with pytest.raises(ValueError, match="is no equation"):
        pv.equation(sympy.Eq(u, u))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("u_t + uu_x + u_{3x} - u_{5x}", "u_t + u*u_x + u_xxx - u_xxxxx"),
        ("u_t - u_{2xt} = 2u_xu_{2x} + uu_{3x}", "u_t - u_xxt = 2*u_x*u_xx + u*u_xxx"),
        (r"\eta_{2t} = (\eta^2)_{2x}", "eta_tt = (eta^2)_xx"),
        ("u_t + u_{2x} = u^2; u_{2t} = u_x", "u_t + (u_2)_x = u^2; (u_2)_t = u_x"),
        (
            r"\dot\psi_+ = \psi_-\bar\psi_{+}; ψ₋ₜ = ψ₊ₓₓ",
            "psi_plus_t = psi_minus*conj(psi_plus); psi_minus_t = psi_plus_xx",
        ),
        (
            r"\psi_{\uparrow,t} = \psi_{\downarrow}; \partial_t\psi_\downarrow = ψ↑",
            "psi_up_t = psi_down; psi_down_t = psi_up",
        ),
        (r"\partial_t\Psi(\mathbf{r},t) = V(\vec r)\Psi^*(\bm r, t)", "Psi_t = V*conj(Psi)"),
        ("Hold[D[u[x, t], t]] == 2 Hold[u[x, t] + 1]", "u_t = 2*(u + 1)"),
    ],
)
def test_orders_components_and_positions_are_read(text, plain):
    assert_same(text, plain)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("ut + 6*u.*ux + uxxx = 0", "write u_t for"),
        ("dudt = u.*dudx", "write u_t for"),
        (r"u_t + 2uu_x + \mathcal{H}u_{xx} = 0", "two conventions"),
        ("u_t + 2uu_x + Hu_{xx} = 0", "two conventions"),
        (r"u_t = \lambda u", 'λ=1.0 or **{"lambda": 1.0}'),
        ("u_t = u_xx + (wx + wy)*u", "give it one, as in wx"),
        ("Ex_t = g*Ey; Ey_t = Ex_xx", "g has no value"),
        (r"\partial_t\psi_\pm = \psi_\mp", "two equations"),
        (r"u_t = V(\mathbf{r}, t)u", "may not depend on time"),
        (r"u_t = \exp(\mathbf{r})u", "mathbf"),
    ],
)
def test_what_is_not_read_gets_a_true_hint(text, hint):
    with pytest.raises(TextError, match=re.escape(hint)):
        reading(text)
