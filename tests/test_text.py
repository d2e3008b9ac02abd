"""Typed equations: what is read, what is refused, and that it is the equation meant."""

import pickle
import re

import numpy as np
import pytest
from cases import LINE, X, helmholtz, sech, soliton
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import erf

import petvi_fast as pv
from petvi_fast._text.tokens import TextError

SMALL, PLANE = pv.Grid(64, 20.0), pv.Grid((32, 24), (16.0, 12.0))


def defect(problem, u):
    return problem.linear(u) - problem.nonlinear(u)


@pytest.mark.parametrize(
    "text",
    [
        "mu*u - u_xx = u^3",
        "μu − u'' = u³",
        "μ·u – u″ = |u|²u",
        r"\mu u - u_{xx} = \left| u \right|^{2} u",
        "u_xx - mu*u + u**3 = 0",
        "u_xx + u^3 == mu u  # any side will do",
        "-Δu + μ u − u^3",
        "-∇²u + μu = u·u·u",
        "mu*u - ∂ₓ²u = abs(u)^2*u",
        "mu*u - d^2u/dx^2 = u^3",
        "op(mu + k^2, u) = u^3",
        "2mu*u - 2dx(u, 2) = 2u^3",
        "I*(mu*u - lap(u)) = 1j*u^3",
        "mu*u\u00a0- u_xx =\n    u^3",
        "mu*u_x - u_xxx = (u^3)_x",
        "-mu*u_x + u_xxx + 3u^2*u_x = 0",
        "mu*ψ - ψ_xx = conj(ψ)*ψ^2",
    ],
)
def test_every_way_to_type_the_soliton(text):
    wave = pv.solve(pv.equation(text, LINE, mu=1.0))
    assert_allclose(wave.u, soliton(X, 3), atol=1e-8)
    assert wave.path == "compiled"


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("c*u - u_xx = u^2", "c", "c has no value: give it one, as in c=1.0"),
        ("u - uxx + u_xxxx = u^2", "uxx", "write u_xx"),
        ("u - u_xx = 1/2u^2", "1/2u^2", "write (1/2)*u^2 or 1/(2*u^2)"),
        ("u - u_xx = sinus(u)", "sinus", "Did you mean sin"),
        ("u - u_xx = (u^2", "(", "never closed"),
        ("u - u_xx = u^2 = 0", "=", "one ="),
        ("u - u_xx = u^2 +", "+", "a value is missing"),
        ("u - u_xx = u 2", "2", "write * or ^"),
        ("u - u_xx = j*u^2", "j", "write I or 1j"),
        ("u + k^2*u = u^2", "k", "write op(1 + k^2, u)"),
        ("u - u'' - u_yy = u^2", "''", "a prime is ambiguous"),
        ("u - u_xx = np.exp(u)", ".", "bare name"),
        ("u - u'' + u^{(4)} = u^2", "u^{(4)}", "write dx(u, 4) or u^4"),
        ("u - u'' = u^3  (2.1)", "(2.1)", "equation's number"),
        ("3u - u(x+1) - u(x-1) = u^3", "(x+1)", "A shift"),
        ("-u_x + 6uu*u_x + u_xxx = 0", "uu", "write u*u"),
        ("u(1 - Δ) = u^3", "(1 - Δ)", "put its operand after it"),
        ("u - u_xx = u^2/0", "0", "divides by zero"),
        ("u - u_xx = u^9^9^9", "9^9^9", "limit of 64"),
        ("u - u_xx = u^65", "u^65", "limit of 64"),
        ("u - dx(u, 13) = u^2", "13", "from 0 to 12"),
    ],
)
def test_a_message_points_at_the_place_and_says_what_to_write(text, place, advice):
    with pytest.raises(ValueError, match=re.escape(advice)) as caught:
        pv.equation(text)
    line, carets = str(caught.value).splitlines()[-2:]
    assert line[carets.index("^") : len(carets)] == place


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u - u_xx = " + "u^2 + " * 700 + "u^3", "limit is 4000"),
        ("u - u_xx = " + "(" * 40 + "u" + ")" * 40, "nested more than 32"),
        ("u - u_xx = " + "-" * 1000 + "u^2", "nested more than 32"),
        ("u - u_xx = " + "1/(1 + u*" * 25 + "u" + ")" * 25, "expands to more than"),
        ("u - u_xx = __import__('os').mkdir('made')", "cannot read"),
        ("  # nothing", "empty"),
        ("u^2 = u^3", "there is no L"),
        ("u - u_xx = u^2\nu^3 = u", "2 equations for 1 unknown"),
    ],
    ids=lambda value: value[:24],
)
def test_text_that_is_no_equation_is_refused(text, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=cause):
        pv.equation(text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"c": 1, "d": 2}, "no parameter d"),
        ({"c": np.nan}, "c"),
        ({"c": "1"}, "c"),
        ({"c": np.ones(5)}, "needs a grid of that shape"),
        ({"c": 1, "ndim": 4}, "1, 2 or 3"),
        ({"c": 1, "grid": LINE, "ndim": 2}, "the grid has 1"),
        ({"c": 1, "periodic": True}, "needs its period"),
        ({"c": 1, "flow": "kvd"}, "kdv"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        pv.equation("c*u - u_xx = u^2", **arguments)


@pytest.mark.parametrize("term", ["u^p", "u*sqrt(u)", "sqrt(u^3)", "u^(p - 1)*u", "(u^(p/3))^3"])
def test_fractional_powers_are_one_power(term):
    problem = pv.equation(f"u - u_xx + 0*p = -{term}", LINE, p=1.5)
    assert_allclose(problem.nonlinear(X), -X * abs(X) ** 0.5)


def test_a_function_of_two_coordinates_sets_the_dimensions():
    assert pv.equation("u - lap(u) + V*u = u^3", V=lambda x, y: x * x + y * y).grid.ndim == 2


def test_printing_shows_what_was_found():
    problem = pv.equation("u_xx/2 + mu*u - x^2*u/2 = sin(u)", mu=0.25)
    assert str(problem).splitlines()[1:] == [
        "  L = k^2/2 - mu + 1",
        "  potential = x^2/2",
        "  N = -sin(u) + u",
    ]


heat = PLANE.multiplier(lambda a, b: 1 / (1 + a**2 + b**2))
TWINS = {
    "u - lap(u) = u*op(1/(1 + k^2), |u|^2)": lambda u: u * heat(abs(u) ** 2),
    "u - lap(u) = 3u^3/(1 + u^2)": lambda u: 3 * u**3 / (1 + u**2),
    "u - u_xx - u_yy = (1 + sech(x))*u^2 - u^4/50": lambda u: (
        (1 + sech(PLANE.x[0])) * u**2 - u**4 / 50
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("text", TWINS)
def test_a_text_gives_the_wave_of_its_function(text):
    typed = pv.solve(pv.equation(text, PLANE))
    assert_allclose(typed.u, pv.solve(pv.Problem(PLANE, helmholtz, TWINS[text])).u, atol=1e-8)
    assert typed.path == "compiled"
    assert pickle.loads(pickle.dumps(typed.problem)).residual(typed.u) < 1e-9


def test_the_unknowns_of_a_system_are_in_order_of_appearance():
    u, v = pv.solve(pv.equation("u*v = u - u''\nv - v'' = u²/2", LINE)).u
    assert_allclose([u, v], [2**0.5 * soliton(X, 2), soliton(X, 2)], atol=1e-8)


@pytest.mark.parametrize("well", [lambda x: sech(x) ** 2, sech(X) ** 2], ids=["function", "array"])
def test_a_parameter_may_vary_in_space(well):
    wave = pv.solve(pv.equation("u - u_xx - V*u = u^3", LINE, V=well))
    assert_allclose(wave.u, sech(X), atol=1e-8)


@pytest.mark.parametrize("name", sorted(set(pv.models.CATALOGUE) - {"gpe", "nls_potential"}))
def test_the_catalogue_solves_the_equation_that_it_shows(name):
    model = pv.models.CATALOGUE[name]
    problem = model.build()
    if not name.startswith("euler"):
        typed = pv.equation(model.equation, model.grid, **model.defaults)
        u = np.random.default_rng(0).normal(size=problem.shape)
        assert_allclose(defect(typed, u), defect(problem, u), rtol=1e-12, atol=1e-9)
    assert model.equation in str(model)


# Each formula is a text and its values, built side by side.
U = 0.4 * np.exp(-((SMALL.x[0] - 1) ** 2) / 4)
LEAVES = [("u", U), ("2", 2.0), ("c", 0.75), ("u_x", SMALL.derivative(U)), ("u²", U**2)]
LEAVES += [("sech(x)", sech(SMALL.x[0]))]
UNARY = {"sin({})": np.sin, "exp({}/9)": lambda a: np.exp(a / 9), "tanh({})": np.tanh}
UNARY |= {"({})^2": np.square, "−({})": np.negative, "1/(2 + ({})²)": lambda a: 1 / (2 + a * a)}
UNARY |= {"sqrt(1 + |{}|^2)": lambda a: np.sqrt(1 + a * a)}
BINARY = {"({} + {})": np.add, "({} - ({}))": np.subtract, "({})*({})": np.multiply}


def combined(table, *parts):
    return st.builds(
        lambda form, *a: (form.format(*[p[0] for p in a]), table[form](*[p[1] for p in a])),
        st.sampled_from(sorted(table)),
        *parts,
    )


FORMULAS = st.recursive(
    st.sampled_from(LEAVES), lambda f: combined(UNARY, f) | combined(BINARY, f, f), max_leaves=6
)


@settings(max_examples=150)
@given(FORMULAS)
def test_the_split_equation_is_the_typed_one(formula):
    text, values = formula
    problem = pv.equation(f"c*u + u_xxxx = {text}", SMALL, c=0.75)
    expected = 0.75 * U + SMALL.multiplier(lambda k: k**4)(U) - values
    assert_allclose(defect(problem, U), expected, atol=1e-8 * (1 + abs(expected).max()))


WORDS = "u v u_xx u'' c 2 0 1e400 .5 x k kz I pi + - − * / ^ ** ² = ; , ( ) [ ] { } | Δ ∇² ∂ₓ _x"
WORDS += " sin sqrt log op lap dx dy coulomb dipolar conj ½ \\ # ' lambda : . é"
WORDS += r" \frac \sqrt \over \bar \partial /dx \left| \right| \\ & $$ % D[ diff( ^* ᵖ ₙ e i uu =1"
PIECES = st.sampled_from([*WORDS.split(), " ", "\n"]) | st.characters()


@settings(max_examples=1500)
@given(st.sampled_from(["", "u - u_xx = ", "u - u_xx = u^2*"]), st.lists(PIECES, max_size=9))
def test_any_text_gives_a_problem_or_a_clear_error(start, pieces):
    try:
        problem = pv.equation(start + "".join(pieces), SMALL)
    except ValueError as error:
        assert isinstance(error, TextError) or re.search("symbol|potential|coeffic", str(error))
    else:
        assert "L" in str(problem)


def convolved(kernel, grid, f):
    return pv.equation(f"u - lap(u) = {kernel}(u)", grid).nonlinear(f)


def test_coulomb_is_exact_for_a_gaussian_in_space():
    grid = pv.Grid((80, 72, 64), (28.0, 26.0, 24.0), center=(0.1, 0.0, 0.0))
    r = np.sqrt(sum(x**2 for x in grid.x))
    error = (
        convolved("coulomb", grid, np.exp(-(r**2) / 2)) - (2 * np.pi) ** 1.5 * erf(r / 2**0.5) / r
    )
    assert abs(error[r < 4]).max() < 1e-11


def test_coulomb_is_exact_for_a_gaussian_in_the_plane():
    from scipy.special import i0e

    grid = pv.Grid((96, 96), 30.0)
    r2 = sum(x**2 for x in grid.x)
    error = convolved("coulomb", grid, np.exp(-r2 / 2)) - np.pi * (2 * np.pi) ** 0.5 * i0e(r2 / 4)
    assert abs(error[r2 < 25]).max() < 1e-11


def test_dipolar_is_exact_for_a_gaussian():
    grid = pv.Grid((80, 80, 80), 28.0, center=(0.1, 0.0, 0.0))
    r = np.sqrt(sum(x**2 for x in grid.x))
    f = np.exp(-(r**2) / 2)
    inside = (np.pi / 2) ** 0.5 * erf(r / 2**0.5) - r * f  # the charge within r, over 4 pi
    exact = (3 * (grid.x[2] / r) ** 2 - 1) * (f - 3 * inside / r**3)
    assert abs(convolved("dipolar", grid, f) - exact)[r < 4].max() < 1e-11
