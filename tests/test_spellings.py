"""A text is read rightly or refused, in each spelling that the manual accepts."""

import json
import re
import sys

import dialects
import numpy as np
import pytest
import random_formulas
from cases import LINE, X, sech
from numpy.testing import assert_allclose

import petvi_fast as pv


def check_dialects(seed):
    """Every printing of a random equation gives one L and N, whose difference is its residual."""
    equation = random_formulas.random_equation(seed)
    grid = pv.Grid([random_formulas.POINTS] * equation.ndim, 2 * np.pi)
    rng = np.random.default_rng(seed)
    fields = {name: random_formulas.random_field(rng, grid.x) for name in equation.unknowns}
    u = np.squeeze(list(fields.values()))
    residuals = np.squeeze(
        [random_formulas.value(("sub", *e), fields, grid.x) for e in equation.sides]
    )
    tolerance = 1e-9 * (1 + abs(residuals).max())
    first = None
    for dialect in dialects.DIALECTS:
        text = dialect(equation, seed).text()
        values = {} if dialect is dialects.Stated else random_formulas.parameters_of(equation.sides)
        problem = pv.equation(text, grid, **values)
        parts = problem.linear(u), problem.nonlinear(u)
        first = first or parts
        assert_allclose(parts, first, atol=tolerance, err_msg=text)
        assert_allclose(parts[0] - parts[1], residuals, atol=tolerance, err_msg=text)


@pytest.mark.parametrize("seed", range(60))
def test_a_random_equation_is_read_back_from_each_spelling(seed):
    check_dialects(seed)


VALUES = {"b": 0.7, "c": 1.3, "p": 3.0, "s": 0.75, "mu": 1.1, "V": np.cos}


def problem_of(text, plain):
    """The problem of a text, with the values and the dimensions of its plain form."""
    values = {name: v for name, v in VALUES.items() if re.search(rf"\b{name}\b", plain)}
    ndim = 2 if "y" in plain else 1
    return pv.equation(text, pv.Grid([16] * ndim, 2 * np.pi), **values)


@pytest.mark.parametrize(
    ("term", "plain"),
    [
        ("|u|ᵖ⁻¹u", "abs(u)^(p - 1)*u"),
        ("|u|²ˢu + |u|⁽ᵖ⁺¹⁾u + |u|³ᐟ²u", "abs(u)^(2*s)*u + abs(u)^(p + 1)*u + abs(u)^1.5*u"),
        ("op(|k|ˢ, u)", "op(abs(k)^s, u)"),
        ("e⁻ˣu²", "exp(-x)*u^2"),
        ("ℑ(u)u + ū u²", "imag(u)*u + conj(u)*u^2"),
        ("∂²u/∂x∂y - u^2", "u_xy - u^2"),
        ("∂⁴u/∂x²∂y²", "u_xxyy"),
        ("∂²u/(∂x ∂y) + ∂²_xy u² + d2u/dy2", "u_xy + (u^2)_xy + u_yy"),
        ("d^2u/dx^2u + ∂u/∂x∂u/∂x + ∂u²/∂x", "u_xx*u + u_x^2 + (u^2)_x"),
        (r"\frac { d ^ { 2 } u } { d x ^ { 2 } } u _ { x x }", "u_xx^2"),
        (r"\frac{\partial uu}{\partial x}", "(u^2)_x"),
        (r"\sqrt[3]{8}u^2 + \sqrt[p]{27}u^3 + \sqrt4u^4", "2*u^2 + 27^(1/p)*u^3 + 2*u^4"),
        (r"\frac12u^2 + \frac\mu3u^3", "u^2/2 + mu*u^3/3"),
        (r"\mu^2x^2u", "mu^2*x^2*u"),
        (r"\sin u\cos 2u + u\ln|u|^2 + u\cos\pi x", "sin(u)*cos(2*u) + u*log(|u|^2) + u*cos(pi*x)"),
        (r"\operatorname{sech}^{p}(x)u + \cosh^{-2}(x)u^2", "sech(x)^p*u + u^2/cosh(x)^2"),
        (r"\mu[|u|^2 + 1]u", "mu*(abs(u)^2 + 1)*u"),
        (r"u^{2}{\left(x \right)} + u^3(x) + u\left(x\right)^4", "u^2 + u^3 + u^4"),
        (r"u V\frac12 + V sech²(x)u^2", "V*u/2 + V*sech(x)^2*u^2"),
        ("V^{2}(x - 1)u + V^p(x)u^2", "V(x - 1)^2*u + V^p*u^2"),
        ("V'(x)u", "dx(V)*u"),
        ("6uu_x + 2u_xu_{xx} + icu + ue^u", "6*u*u_x + 2*u_x*u_xx + I*c*u + u*exp(u)"),
        ("u.^2/1i + 1.5*^-1 u^3", "-I*u^2 + 0.15*u^3"),
        (r"(1 + \partial_x^2)^2 u", "u + 2*u_xx + u_xxxx"),
        ("(∂_x - u)u", "u_x - u^2"),
        ("(∂_x + V)²u", "dx(u_x + V*u) + V*(u_x + V*u)"),
        (r"(-\Delta)^s u + \sqrt{1 - \Delta}u + |\partial_x|u", "op(|k|^(2*s) + √(1+k²) + |k|, u)"),
        ("op(k_x^2 + kᵧ², u)", "-u_xx - u_yy"),
        (r"u^2 \\ &\quad + u^3 \nonumber \\ &\times u \tag{1}", "u^2 + u^4"),
    ],
)
def test_a_pasted_term_is_the_plain_one(term, plain):
    typed, meant = (problem_of(f"9*u + dx(u, 6) = {each}", plain) for each in (term, plain))
    u = random_formulas.random_field(np.random.default_rng(0), meant.grid.x)
    assert_allclose(typed.linear(u), meant.linear(u), atol=1e-8)
    assert_allclose(typed.nonlinear(u), meant.nonlinear(u), atol=1e-10)


@pytest.mark.parametrize(
    ("term", "plain"),
    [
        ("(V*u²)u + V∗u + 2·3u²", "V*u^3 + V*u + 6*u^2"),
        ("u(c) + u'(c)u + u (x) + u_x(1 - x)", "c*u + c*u*u_x + x*u + (1 - x)*u_x"),
        ("-u(1 + x^2) + u(x - 1)^2", "-u*(1 + x^2) + u*(x - 1)^2"),
        ("||u||^2 u", "abs(u)^2*u"),
        ("|x|u + u_yy", "abs(x)*u + u_yy"),
        ("∂_x|u|²u + ∂ₓV u + ∂_xtanh(u)", "dx(abs(u)^2)*u + dx(V)*u + dx(tanh(u))"),
        ("∂_xx^3 u + ∂_xdu/dx", "dx(u, 6) + u_xx"),
        ("u Δx + u^2V", "u*lap(x) + u^2*V"),
        ("|u|^{(p)}u + 2^u_x u", "abs(u)^p*u + 2^(u_x)*u"),
        (r"1/2\left(u^2\right) + u^2\left(2\right)", "5*u^2/2"),
        (r"\sqrt[1 + u^2] u + sqrt[2 + u](u + 1)u", "sqrt(1 + u^2)*u + sqrt(2 + u)*(u + 1)*u"),
        ("V^{2}(u + u^3) + V^p(1 + x^2)u", "V^2*(u + u^3) + V^p*(1 + x^2)*u"),
    ],
)
def test_a_released_spelling_keeps_its_reading(term, plain):
    test_a_pasted_term_is_the_plain_one(term, plain)


@pytest.mark.parametrize(
    ("text", "values", "shape"),
    [
        ("(2) u - u_xx = u^2", {}, (1, 1)),
        ("u - u_zz = u^3", {}, (1, 3)),
        ("u - u_yy = u^3", {}, (1, 2)),
        ("u - lap(u) + |x|^2 u = coulomb(u^2)u", {}, (1, 3)),
        ("μ*μ_a - μ_a_xx = μ_a^2", {"mu": 2}, (1, 1)),
        ("cᵖ² u - u_xx = u^2", {"cp": 2}, (1, 1)),
        ("uᵃ - uᵃ_xx = uᵃ*uᵇ; uᵇ - uᵇ_xx = uᵃ^2", {}, (2, 1)),
        ("$$\nu - u_xx = u*v\nv - v_xx = u^2\n$$", {}, (2, 1)),
        ("u - u_xx = u^2 + v; 2*v = v^2", {}, (2, 1)),
    ],
)
def test_a_released_text_keeps_its_unknowns_and_dimensions(text, values, shape):
    problem = pv.equation(text, **values)
    assert (problem.components, problem.grid.ndim) == shape


def test_a_parameter_may_begin_with_a_greek_letter():
    wave = pv.solve(pv.equation("u - u_xx/Δx² = 2u^3", LINE, Δx=0.5))
    assert_allclose(wave.u, sech(X / 2), atol=1e-4)


def test_a_superscript_letter_is_an_exponent():
    wave = pv.solve(pv.equation("u − u_xx = |u|ᵖ⁻¹u", LINE, p=3))
    assert_allclose(wave.u, 2**0.5 * sech(X), atol=1e-8)


def test_a_subscript_letter_is_part_of_a_name():
    wave = pv.solve(pv.equation("μₚu − uₓₓ = cₛg₁u³", LINE, mu_p=1, cs=4, g1=0.5))
    assert_allclose(wave.u, sech(X), atol=1e-8)


def test_an_unknown_need_never_stand_alone():
    wave = pv.solve(pv.equation("-cu_x + 6uu_x + bu_{xxx} = 0", LINE, c=4, b=1))
    assert_allclose(wave.u, 2 * sech(X) ** 2, atol=1e-6)


@pytest.mark.parametrize("name", ["e", "E", "i", "Pi", "re", "uv", "ū", "n_t"])
def test_no_convention_takes_the_name_of_an_unknown(name):
    problem = pv.equation(f"{name} - {name}_xx = {name}^2", LINE)
    assert_allclose(problem.nonlinear(X), X**2)


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("d^2u/dx^4", "the orders differ"),
        ("du/dx^2", "the orders differ"),
        ("∂²u/∂x", "the orders differ"),
        (r"\frac{\partial^3 u}{\partial x\partial y}", "the orders differ"),
        ("du/dx^p", "put the derivative in brackets"),
        ("∂_xx^2 u", "∂_xx or ∂_xxxx"),
        ("∂³_xy u", "∂_xy or ∂_xyxyxy"),
        (r"\frac{d^2u}{d\xi^2}", "the same axis"),
        (r"\frac{d^2u}{d\rho^2}", r"not along \rho"),
        ("uₙ₊₁", "the same axis"),
        ("uₓ₊₁", "a subscript is"),
        ("u⁽⁴⁾", "dx(u, 4) or u^4"),
        ("u^{iv}", "u_xxxx or"),
        ("u^2_x", "(u^2)_x or (u_x)^2"),
        ("lap^2(u)", "lap(lap(...)) or lap(...)^2"),
        ("sin⁻¹(u)", "1/sin(...), or name the inverse"),
        ("sqrt[3](8)*u", "lacks an argument in braces"),
        ("u.^2.^3", "(u^2)^3 or u^(2^3)"),
        ("e^2 u", "exp(2), or give e a value"),
        ("e^u(1 + u)", "e^u*(1 + u) or e^(u*(1 + u))"),
        (r"\cos\mu\, u", r"\cos(\mu) ... or \cos(\mu ...)"),
        (r"\cos\frac{\pi}{2}x", "the end of this argument"),
        (r"\ln\cosh^2(x)/2", "the end of this argument"),
        ("(1 - Δ)u u", "(1 - Δ)(f*g) or g*(1 - Δ)(f)"),
        ("(1 - Δ)u/(1 + u)", "this divisor is ambiguous"),
        ("(∂_x u + u∂_x)u", "a_x*f or (a*f)_x"),
        ("∂_x^s u", "op(|k|^s, f) or op((I*k)^s, f)"),
        ("(V - Δ)^s u", "constant coefficients"),
        ("(((1 + 0 Δ)^9)^9)^9 u", "steps"),
        ("c^* u", "conj(c), or give it a name"),
        (r"\left\|u\right\| u", "cannot read"),
        ("V'(u)", "V' alone, or V'*(u)"),
        ("u(x)|u|^2(x)", "is ambiguous"),
        ("c(x)u", "alone, or"),
        ("u(x) + u''(c)", "A shift"),
        ("-u(x + 1) + u(x)", "A shift"),
        ("u^*(-x)", "A shift"),
        (r"u\left(x - 1\right)^2 + u(x)", "A shift"),
        (r"u\big(x - 1\big)", "A shift"),
        ("u[x] u'[x + 1]", "A shift"),
        (r"(V \ast u^2)u", "for a convolution"),
        ("u(y)", "arguments are (x)"),
        ("u(x) + u_yy", "list them all, or none"),
        ("y''[x]", "give the unknown another name"),
        ("D[u^2]", "give D a value"),
        ("D[u, {x, y}]", "a whole number of times"),
        ("ux", "write u_x"),
        ("Vx u", "Vx has no value"),
        ("1/cu", "cu has no value"),
        (r"u^3 \qquad (c)", "stands apart"),
        (r"u^3, x \in R", "give the dimensions as ndim"),
        (r"u \\ + u^2 \\ - v = u", "may belong to either equation"),
        (r"\tilde u", r"cannot read LaTeX's \tilde"),
        (r"u² (\over", "needs braces"),
        ("\nabla^2 u", r"backslash of \nabla"),
        ("\frac{u}{2}", r"backslash of \frac"),
        ("\tanh(u)", r"backslash of \tanh"),
    ],
)
def test_a_term_with_two_readings_or_none_is_refused(term, advice):
    values = {name: VALUES[name] for name in ("c", "p", "s", "mu", "V")}
    with pytest.raises(ValueError, match=re.escape(advice)):
        pv.equation(f"c*p*s*mu*V*u - u_xx = {term}", **values)


def test_a_greek_name_is_no_product():
    with pytest.raises(ValueError, match="mu has no value"):
        pv.equation("m*u - u_xx = mu u^2", m=1)


def test_a_lost_backslash_is_told_from_a_new_line():
    with pytest.raises(ValueError, match=r"backslash of \\nu"):
        pv.equation("u - u_xx = \nu u^2", nu=2)
    assert pv.equation("nu*v - v_xx = u^2\nu - u_xx = u*v", nu=2).shape[0] == 2


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("I*U_z + U_xx + |U|^2*U = U", "z looks like time"),
        ("I*U_z + U_xx + U_yy + |U|^2*U = U", "z looks like time"),
        ("(u_z + u*u_x + u_xxx)_x = u_yy", "z looks like time"),
        ("I*u_z + I*u_x + v = u^3; I*v_z - I*v_x + u = v^3", "z looks like time"),
    ],
)
def test_a_letter_that_may_be_no_direction_in_space_needs_ndim(text, advice):
    with pytest.raises(ValueError, match=f"{advice}.*ndim=3"):
        pv.equation(text)
    assert pv.equation(text, pv.Grid((8, 8, 8), 7.0)).grid.ndim == 3


@pytest.mark.parametrize(
    ("text", "ndim"),
    [
        ("I*U_z + U_xx + |U|^2*U = U", 3),
        ("I*u_z/2 + lap(u) + |u|^2*u = u", None),
        ("u_z + u_xx + u_yy + u_zz + u^2 = u", None),
        ("u + I*u_z + I*v_x + v_y = u^3; v - I*v_z + I*u_x - u_y = v^3", None),
    ],
)
def test_a_first_derivative_along_z_may_be_in_space(text, ndim):
    assert pv.equation(text, ndim=ndim).grid.ndim == 3


STATED = "c*u - u_xx = b*u^2; b = 2*c; c = 1"


def test_a_stated_value_is_a_parameter(tmp_path):
    wave = pv.solve(pv.equation(STATED, LINE))
    assert_allclose(wave.u, 0.75 * sech(X / 2) ** 2, atol=1e-7)
    other = pv.solve(pv.equation(STATED, LINE, c=4))
    assert_allclose(other.u, 0.75 * sech(X) ** 2, atol=1e-7)
    other.save(tmp_path / "a.npz")
    assert pv.load(tmp_path / "a.npz").problem.residual(other.u) < 1e-8


@pytest.mark.parametrize("grid", [None, LINE])
def test_a_stated_value_is_swept_or_kept(grid):
    found = pv.sweep("c*u - u_xx = g*u^2; c = 1; g = 3", {"c": [1.0, 2.0, 4.0]}, grid=grid)
    assert_allclose(found.peak, [0.5, 1, 2], rtol=1e-5)


def test_a_stated_name_may_have_another_meaning():
    text = "Δ u - u_xx/Re = ω_x u^3, Δ = 1, Re = 1, ω_x = 2"
    assert_allclose(pv.solve(pv.equation(text, LINE)).u, sech(X), atol=1e-8)


@pytest.mark.parametrize(
    ("statements", "values", "cause"),
    [
        ("c = 1; c = 2", {}, "c is given two values"),
        ("c = 1; b = 2", {}, "no parameter b"),
        ("c = 1; u = 2", {}, "gives u a value"),
        ("c = 1; x = 2", {}, "x has a meaning of its own"),
        ("c = c + 1", {"c": 1}, "must follow from the other parameters"),
        ("c = " + " + ".join(f"b^{n}" for n in range(40)), {"b": 1}, "too long"),
        ("c = 2*b; b = 1", {"c": 3}, "defines c by other parameters"),
    ],
)
def test_a_statement_that_conflicts_is_refused(statements, values, cause):
    with pytest.raises(ValueError, match=cause):
        pv.equation(f"c*u - u_xx = u^2; {statements}", **values)


def reopened(wave, text, path):
    """Load a wave from a file such as the first syntax wrote, had it read `text` as the wave's."""
    wave.save(path)
    with np.load(path) as file:
        entries = dict(file)
    info = json.loads(str(entries["info"]))
    del info["problem"]["syntax"]
    info["problem"]["text"] = text
    np.savez(path, **entries | {"info": json.dumps(info)})
    return pv.load(path)


@pytest.mark.parametrize(
    ("term", "misread", "values"),
    [
        ("u^2 + 0*du/dx^2", "u^2", {}),
        ("|u|ᵖ⁻¹u", "abs(u)*u/p", {"p": 3}),
        ("u^2 + u*op(|k|ˢ, u)/9", "u^2 + u*op(s*|k|, u)/9", {"s": 1.5}),
        ("sqrt[3]{8}u^2", "sqrt(3)*8*u^2", {}),
        ("u^2 + d^2u/dx^2u/9", "u^2 + u_x^2*u/9", {}),
        ("u^2 + u^2(x)*x*sech(x)", "u^2 + u^2*x^2*sech(x)", {}),
        ("u^2 + u*u(x)^2*sech(x)", "u^2 + u^2*x^2*sech(x)", {}),
        ("u^2 + c; c = 0", "u^2 + c; 2*c = 0", {}),
    ],
)
def test_a_wave_of_a_misread_text_opens_with_the_equation_that_it_solves(
    term, misread, values, tmp_path
):
    wave = pv.solve(pv.equation(f"u - u_xx = {misread}", LINE, **values))
    loaded = reopened(wave, f"u - u_xx = {term}", tmp_path / "a.npz")
    assert_allclose(loaded.u, wave.u, rtol=0)
    assert loaded.problem.residual(loaded.u) < 1e-8


@pytest.mark.parametrize("power", [None, 3.0])
@pytest.mark.parametrize("term", ["|u|²u", "u²/(1 + u/9)", "|u|²u + (erf(I*|u|)^2)*u/99"])
def test_a_wave_of_a_rightly_read_text_keeps_it(term, power, tmp_path):
    text = f"u − u″ = {term}"
    problem = pv.equation(text, LINE)
    wave = pv.solve_at_power(problem, power) if power else pv.solve(problem)
    assert text in str(reopened(wave, text, tmp_path / "a.npz").problem)


def test_a_store_of_a_misread_text_is_not_resumed(tmp_path):
    study = {"parameters": {"p": [2.5, 3.0]}, "grid": LINE, "store": tmp_path / "a.zarr"}
    pv.sweep("u - u_xx = abs(u)*u/p", **study)
    with pytest.raises(ValueError, match="the equation or the start differs"):
        pv.sweep("u - u_xx = |u|ᵖ⁻¹u", **study)


if __name__ == "__main__":
    count, first_seed = map(int, sys.argv[1:])
    for each in range(first_seed, first_seed + count):
        try:
            check_dialects(each)
        except (AssertionError, ValueError) as error:
            print(f"seed {each}: {error}")
