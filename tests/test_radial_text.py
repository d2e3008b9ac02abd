"""Typed equations on radial grids: their spellings, their refusals, charges and kernels."""

import numpy as np
import pytest
from scipy.special import erf, gamma, hyp1f1

import petvi_fast as pv
from petvi_fast._refinement.errors import Errors
from petvi_fast.solvers.solution import wave_of

PLANE, SPACE = pv.RadialGrid(160, 24.0, 2), pv.RadialGrid(300, 22.0, 3)
VORTEX = pv.RadialGrid(160, 28.0, 2, charge=1)
BLURRED = "op(exp(-k^2/4), u^2 + exp(-x^2 - y^2))"
BOX = pv.Grid((96, 96), 18.0)


def residual(problem, u):
    return problem.linear(u) - problem.nonlinear(u)


@pytest.mark.parametrize(
    "text",
    [
        "u - Δu = u^3",
        "u - u_xx - u_yy - u_zz = u^3",
        "u + op(kx^2 + ky^2 + kz^2, u) = u^3",
        "u_rr + 2/r*u_r - u + u^3 = 0",
        "u'' + (d-1)/r u' - u + u^3 = 0; d = 3",
        "u(r) - u''(r) - 2u'(r)/r = u(r)^3",
        "(1/r^2)(r^2 u_r)_r = u - u^3",
        "u - (r*u)_rr/r = u^3",
        "r*u'' + 2u' - r*u + r*u^3 = 0",
        "u - d^2u/dr^2 - 2/r*du/dr = u^3",
        "(∂_r^2 + (2/r)∂_r - 1)u + u³",
        "uᵣᵣ + 2uᵣ/r - u + u³",
        r"u - \partial_r^2 u - \frac2r\partial_r u = u^3",
        r"u - \frac{1}{r^2}\frac{d}{dr}\left(r^2\frac{du}{dr}\right) = u^3",
        "D[u[r], {r, 2}] + 2*D[u[r], r]/r == u[r] - u[r]^3",
        "u - ∇·(∇u) = u^3",
        "u + |D|^2 u = u^3",
        "u - Δu = r*u^3/2; r = 2",
    ],
)
def test_each_spelling_gives_the_ground_state_in_space(text):
    problem = pv.equation(text, SPACE)
    wave = pv.solve(problem)
    assert wave.peak == pytest.approx(4.3373876800, abs=2e-8)
    assert wave.path == "compiled" and "u_r" not in str(problem).splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "options", "power"),
    [
        ("u - Δu = u^2", {"ndim": 4}, 408.85688668),
        ("u + u_xxxx + 2u_xxyy + u_yyyy = u^3", {}, 20.36035972),
        ("u + u_rrrr + 2/r*u_rrr - u_rr/r^2 + u_r/r^3 = u^3", {"ndim": 2}, 20.36035972),
        ("u - a*u_xx - b*u_yy = u^3", {"a": 1, "b": 1}, 11.7008965246),
        ("i u_t + Δu + |u|²u = 0", {"charge": 1, "frequency": 1}, 48.29834986),
        ("i u_t + u_xx + u_yy + |u|²u = 0", {"charge": -1, "frequency": 1}, 48.29834986),
        ("u_rr + u_r/r - m^2/r^2*u - u + u^3", {"charge": 3, "m": 3}, 132.4233830),
        ("r^2 u'' + r u' - (r^2 + 1)u + r^2 u^3 = 0", {"charge": 1}, 48.29834986),
    ],
)
def test_a_radial_text_chooses_its_grid_and_its_repr_rebuilds_it(text, options, power):
    problem = pv.equation(text, radial=True, **options)
    assert pv.solve(problem).power == pytest.approx(power, rel=1e-6)
    again = eval(repr(problem), {"equation": pv.equation})
    assert again.grid == problem.grid and str(again) == str(problem)


def test_the_operator_of_another_dimension_is_solved_as_it_stands():
    wave = pv.solve(pv.equation("u_rr + 2/r*u_r - u + u^3", pv.RadialGrid(300, 22.0, 2)))
    assert wave.peak == pytest.approx(4.3373876800, abs=1e-7)


@pytest.mark.parametrize(
    ("charge", "radial", "cartesian"),
    [
        (0, "|∇u|^2", "u_x^2 + u_y^2"),
        (0, "∇·((2 + exp(-r^2))∇u)", "((2+exp(-x^2-y^2))u_x)_x + ((2+exp(-x^2-y^2))u_y)_y"),
        (0, "∇·(∇u/sqrt(1 + |∇u|^2))", "(u_x/sqrt(1+u_x^2+u_y^2))_x + (u_y/sqrt(1+u_x^2+u_y^2))_y"),
        (0, "u*Δ(sqrt(1 + u^2))", None),
        (0, "u*op(1/(1 + 0.1k^2), 1/(1 + u^2))", None),
        (0, "u_xx*u_yy - u_xy^2", None),
        (0, f"u*|∇{BLURRED}|^2", f"u*({BLURRED}_x^2 + {BLURRED}_y^2)"),
        (0, f"u*Δ({BLURRED})", None),
        (0, "r*u_r", "x*u_x + y*u_y"),
        (1, "u*Δ(|u|^2)", None),
        (2, "u*Δ(|u|^2)", None),
        (1, "conj(u)*Δ(u^2)", None),
        (1, "u*op(1/(1 + 0.1k^2), |u|^2)", None),
        (1, "u*coulomb(|u|^2)", None),
        (1, "|∇u|^2*u", "(|u_x|^2 + |u_y|^2)*u"),
        (2, "(|u_x|^2 + |u_y|^2)*u", None),
        (1, "I*(x*u_y - y*u_x)", None),
    ],
)
def test_a_term_has_its_cartesian_values(charge, radial, cartesian):
    def field(x, y):
        return (x + 1j * y if charge else 1) ** charge * np.exp(-(x * x + y * y) / 2) / 2

    grid, box = pv.RadialGrid(120, 18.0, 2, charge), pv.Grid((160, 160), 20.0)
    found = residual(pv.equation(f"u - Δu = {radial}", grid), field(grid.x[0], 0).real)
    true = residual(pv.equation(f"u - Δu = {cartesian or radial}", box), field(*box.x))[80:110, 80]
    ball = grid._basis.ball
    assert abs(ball.at(found + 0j, box.x[0][80:110, 0]) - true).max() < 1e-7


def test_a_function_takes_r_and_may_be_differentiated():
    u = np.exp(-(PLANE.x[0] ** 2) / 3)
    for text in ("u - ∇·(a∇u) = u^3", "u - Δu + Δ(a)*u = u^3", "u - Δu - a(r/2)*u = u^3"):
        given = pv.equation(text, PLANE, a=lambda r: 1 + np.exp(-r * r))
        text = text.replace("a(r/2)", "(1 + exp(-r^2/4))").replace("a", "(1 + exp(-r^2))")
        assert abs(residual(given, u) - residual(pv.equation(text, PLANE), u)).max() < 1e-9


@pytest.mark.parametrize(
    ("text", "grid", "named"),
    [
        ("u - Δu + u_x = u^3", PLANE, "of u_x:"),
        ("u - u_xx - 2u_yy + (x^2 + y^2)u = u^3", PLANE, r"of -u_xx - 2\*u_yy:"),
        ("u - u_xx - u_yy = u^3", SPACE, "of -u_xx - u_yy:"),
        ("u - Δu + x*u = u^3", PLANE, r"of x\*u:"),
        ("u - Δu + x^2*u + 1.001y^2*u = u^3", PLANE, r"of x\^2\*u \+ 1.001"),
        ("u - Δu + (cos(x) + cos(y))u = u^3", PLANE, "cos"),
        ("u - Δu = (1 + exp(-(x - 3)^2 - y^2))u^3", PLANE, "exp"),
        ("u + op(|kx|, u) = u^2", PLANE, "kx"),
        ("u - Δu = u*Δ(u_x)", PLANE, "u_x"),
        ("u - Δu = dipolar(u^2)u", SPACE, "dipolar"),
        ("u_{n+1,m} + u_{n-1,m} + u_{n,m+1} + u_{n,m-1} = 5u_{n,m} - u_{n,m}^3", PLANE, "kx"),
        ("u - u_xx - u_yy - u_zz = u^2", pv.RadialGrid(16, 9.0, 4), "x, y or z is not radial"),
        ("u - Δu + ∇u = u^3", PLANE, "mixes vectors"),
        ("u - Δu + 4u/r^2 = u^3", PLANE, "pass charge=2"),
        ("u - Δu + u/r^2 = u^3", VORTEX, "has it already"),
        ("u - u_rr - u_r/r = u^3", VORTEX, "centrifugal"),
        ("u - Δu = u^2", VORTEX, r"u\^2 does not keep"),
        ("u - Δu = u^p; p = 2", VORTEX, r"u\^p does not keep"),
        ("u - Δu = |u|^2u + conj(u)/9", VORTEX, r"conj\(u\)/9 does not keep"),
        ("u - Δu = conj(u)*v; v - Δv = u^2/2", VORTEX, "does not keep"),
        ("u - Δu = u*n; n + n^3 - Δn = |u|^2", VORTEX, "n would have another charge"),
        ("u - Δu = u*coulomb(|u|^2 + exp(-r^2))", VORTEX, "does not vanish at the origin"),
    ],
)
def test_another_equation_is_never_solved_in_its_place(text, grid, named):
    with pytest.raises(ValueError, match=named):
        pv.equation(text, grid)


def test_being_radial_depends_on_the_values():
    model = pv.equation("u - Δu + (a*x^2 + b*y^2)u = u^3", PLANE, a=1, b=1)._model
    assert model.bind({"a": 2.0, "b": 2.0}).statement.potential == pytest.approx(
        2 * PLANE.x[0] ** 2
    )
    for b in (0.0, 1.5):
        with pytest.raises(ValueError, match="not radial"):
            model.bind({"b": b})
    with pytest.raises(ValueError, match="because of its speed"):
        pv.equation("i u_t + Δu + |u|²u = 0", PLANE, speed=1, frequency=1)
    for b, is_radial in ((1, True), (2, False)):
        model = pv.equation("u - u_xx - b*u_yy = u^3", b=b)._model
        assert model.written.is_radial(model.parameters) is is_radial


def test_a_sweep_of_the_dimension_in_the_text_changes_its_terms():
    grid = pv.RadialGrid(300, 22.0, 3)
    found = pv.sweep("u'' + (d-1)/r*u' - u + u^3", {"d": [3.0, 2.0]}, grid=grid)
    assert found.peak == pytest.approx([4.3373876800, 2.2062008647], abs=1e-6)


@pytest.mark.parametrize(
    ("grid", "options", "cause"),
    [
        (None, {"radial": True}, "give ndim"),
        (None, {"radial": True, "ndim": 1}, "at least 2"),
        (None, {"radial": True, "ndim": 2, "periodic": True}, "cannot be periodic"),
        (None, {"radial": True, "ndim": 2, "unbounded": True}, "either radial or unbounded"),
        (None, {"charge": 1, "ndim": 2}, "give radial=True"),
        (None, {"radial": True, "ndim": 3, "charge": 1}, "in the plane"),
        (None, {"ndim": 4}, "need radial=True"),
        (BOX, {"radial": True}, "needs a RadialGrid"),
        (BOX, {"unbounded": True}, "needs an UnboundedGrid"),
        (VORTEX, {"charge": 2}, "has the charge 1"),
        (VORTEX, {"charge": 0}, "has the charge 1"),
        (VORTEX, {"radial": False}, "radial=False"),
        (SPACE, {"ndim": 2}, "the grid has 3"),
        (SPACE, {"periodic": True}, "cannot be periodic"),
    ],
)
def test_contradictions_are_refused(grid, options, cause):
    with pytest.raises(ValueError, match=cause):
        pv.equation("u - Δu = u^3", grid, **options)


def test_a_keyword_that_the_text_uses_is_its_parameter():
    problem = pv.equation("charge*u - u_xx = radial*u^2/unbounded", charge=4, radial=3, unbounded=2)
    assert pv.solve(problem).peak == pytest.approx(4, rel=1e-5)
    wave = pv.solve(pv.equation("charge*u - Δu = u^3  # radial", ndim=2, radial=True, charge=1))
    assert wave.peak == pytest.approx(2.2062008647, rel=1e-6)
    assert pv.solve(pv.equation("r - r_xx = r^2")).peak == pytest.approx(1.5, rel=1e-5)


def test_a_start_is_a_formula_in_r():
    wave = pv.solve(pv.equation("u - Δu = u^3", VORTEX), "r*sech(r)")
    assert wave.power == pytest.approx(48.29834986, rel=1e-8)
    problem = pv.equation("u - Δu = u^3", PLANE)
    assert pv.solve(problem, "exp(-x^2 - y^2)").peak == pytest.approx(2.2062008647, rel=1e-7)
    with pytest.raises(ValueError, match="depends on the direction"):
        pv.solve(problem, "sech(x)")


@pytest.mark.parametrize(
    ("term", "grid", "is_exact"),
    [
        ("|∇u|^2", PLANE, True),
        ("∇·(exp(-r^2)∇u)", VORTEX, True),
        ("u_xx*u_yy - u_xy^2", PLANE, False),
        ("I*(x*u_y - y*u_x)", PLANE, False),
        ("(|u_x|^2 + |u_y|^2)*u", VORTEX, False),
    ],
)
def test_a_term_that_holds_only_for_radial_fields_is_marked(term, grid, is_exact):
    written = pv.equation(f"u - Δu = |u|^2*u + {term}", grid)._model.written
    assert (written.radial_only is None) is is_exact


# Kernels in free space.


@pytest.mark.parametrize(("ndim", "a"), [(2, 1), (3, 2), (3, 1.3), (4, 2), (5, 4), (12, 2)])
def test_a_pole_gives_the_riesz_potential_of_a_gaussian(ndim, a):
    grid = pv.RadialGrid(160, 20.0, ndim)
    (r,) = grid.x
    true = gamma((ndim - a) / 2) / 2**a / gamma(ndim / 2) * hyp1f1((ndim - a) / 2, ndim / 2, -r * r)
    found = grid.multiplier(lambda k: k ** -float(a))(np.exp(-r * r))
    assert abs(found - true)[r < 13].max() < 1e-11


@pytest.mark.parametrize(
    "text",
    [
        "-Δu/2 = coulomb(u^2)*u",
        "-Δu/2 = u*op(4pi/k^2, u^2)",
        "-Δu/2 + V*u = 0; V_rr + 2/r*V_r = 4pi*u^2",
    ],
)
def test_schrodinger_newton_has_its_known_eigenvalue(text):
    problem = pv.equation(text.replace("-Δu/2", "u/2 - Δu/2"), pv.RadialGrid(120, 26.0, 3))
    wave = pv.solve(problem)  # the eigenvalue scales as the square of the power
    assert -0.5 / wave.power**2 == pytest.approx(-0.1627692078, abs=1e-10)
    assert wave.path == "compiled"


def test_an_eliminated_potential_is_right_up_to_the_wall():
    grid = pv.RadialGrid(96, 12.0, 3)
    (r,) = grid.x
    model = pv.equation("u - Δu = u*V; -ΔV = 4pi*u^2", grid)._model
    assert model.whole(np.exp(-r * r / 2))[1] == pytest.approx(np.pi**1.5 * erf(r) / r, abs=1e-8)


def test_the_slope_of_a_potential_is_gauss_law():
    grid = pv.RadialGrid(128, 16.0, 3)
    (r,) = grid.x
    u = np.exp(-r * r / 2)
    slope = 2 * np.pi * np.exp(-r * r) / r - np.pi**1.5 * erf(r) / r**2
    found = pv.equation("u - Δu = u*r*V_r; -ΔV = 4pi*u^2", grid).nonlinear(u)
    assert abs(found - u * r * slope).max() < 1e-10


def test_the_error_from_the_cut_kernel_is_estimated():
    text, small = "u - Δu = coulomb(u^2)*u", pv.RadialGrid(96, 12.0, 3)
    true, wave = pv.solve(pv.equation(text, SPACE)), pv.solve(pv.equation(text, small), tol=1e-12)
    error = abs(wave.peak / true.peak - 1)
    assert 1 / 3 < Errors(wave_of(wave)).truncation[0] / error < 3


# An N that is given in Python.


@pytest.mark.parametrize("grid", [PLANE, pv.UnboundedGrid(64, 4.0)])
def test_numpy_keeps_its_meaning_on_points_of_unequal_weight(grid):
    u = np.exp(-(grid.x[0] ** 2) / 4)
    plain = [np.sum, np.mean, np.linalg.norm, lambda u: np.vdot(u, u), lambda u: u @ u]
    for reduce in [*plain, grid.integrate]:
        problem = pv.Problem(grid, lambda k: 1 + k * k, lambda u, f=reduce: u**3 * (1 + f(u) / 500))
        assert (problem.why_not_compiled is None) is (reduce not in plain)
        assert problem.residual(pv.solve(problem, u).u) < 1e-8


def test_the_multiplier_of_another_kind_of_grid_is_not_taken_for_ones_own():
    smooth = pv.RadialGrid(160, 24.0, 3).multiplier(lambda k: 1 / (1 + k * k))
    problem = pv.Problem(PLANE, lambda k: 1 + k * k, lambda u: u * smooth(u * u))
    assert "another kind of grid" in problem.why_not_compiled


def test_a_python_term_must_keep_the_charge():
    smooth = VORTEX.multiplier(lambda k: 1 / (1 + k * k))
    for N in (pv.Power(3), pv.ModulusPower(2), lambda u: smooth(abs(u) ** 2 * u)):
        pv.Problem(VORTEX, lambda k: 1 + k * k, N)
    for N in (pv.Power(2), lambda u: u**3 + u.conj() / 9, lambda u: u * smooth(abs(u) ** 2)):
        with pytest.raises(ValueError, match="charge"):
            pv.Problem(VORTEX, lambda k: 1 + k * k, N)


def test_a_vortex_has_its_uncharged_response_eliminated():
    grid = pv.RadialGrid(120, 24, 2, 1)
    system = pv.solve(pv.equation("u - Δu = u*n; n - 4Δn = |u|^2", grid))
    single = pv.solve(pv.equation("u - Δu = u*op(1/(1 + 4k^2), |u|^2)", grid))
    assert system.u[0] == pytest.approx(single.u, abs=1e-9)
    for response in ("n_t + n - Δn", "-n - Δn"):
        with pytest.raises(ValueError, match="another charge"):
            pv.equation(f"I*u_t + Δu + u*n = 0; {response} = |u|^2", grid, frequency=1)
