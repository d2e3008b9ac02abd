"""Typed equations on unbounded grids."""

import numpy as np
import pytest
from scipy.special import erf

import petvi_fast as pv


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("(u - u_xx - u^2)_xx + u_yy = 0", {}),
        ("(u_t + 2u*u_x + u_xxx)_x = u_yy", {"speed": 1}),
        ("u_t + 2u*u_x + u_xxx = v_y; v_x = u_y", {"speed": 1}),
    ],
)
def test_the_kp_lump_is_its_closed_form(text, options):
    grid = pv.UnboundedGrid((128, 128), 8.0)
    x, y = grid.x
    u = pv.solve(pv.equation(text, grid, **options)).u.reshape(-1, *grid.shape)[0]
    assert abs(u - 12 * (3 - x**2 + y**2) / (3 + x**2 + y**2) ** 2).max() < 1e-3
    problem = pv.equation(text, unbounded=True, **options)
    assert isinstance(problem.grid, pv.UnboundedGrid)
    assert eval(repr(problem), {"equation": pv.equation}).grid == problem.grid


def test_a_shift_gives_todas_soliton():
    text = "u_tt(n, t) = exp(u(n+1, t)) - 2exp(u(n, t)) + exp(u(n-1, t))"
    wave = pv.solve(pv.equation(text, pv.UnboundedGrid(128, 8.0), speed=np.sinh(1)))
    assert wave.peak == pytest.approx(2 * np.log(np.cosh(1)), abs=1e-9)


def test_what_the_grid_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="chain at rest"):
        pv.equation("u_{n+1} + u_{n-1} - 3u_n + u_n^3", unbounded=True)
    with pytest.raises(ValueError, match="does not decay"):
        pv.equation("u - u_xx + V*u = u^3; V_xx = |u|^2", pv.UnboundedGrid(32, 4.0))


def test_schrodinger_newton_has_its_known_eigenvalue():
    grid = pv.UnboundedGrid((40,) * 3, 4.0)
    wave = pv.solve(pv.equation("u - Δu = 2coulomb(u^2)*u", grid))
    assert -0.5 / wave.power**2 == pytest.approx(-0.1627692078, abs=1e-6)


def test_an_eliminated_potential_has_its_constant():
    grid = pv.UnboundedGrid((24,) * 3, 3.0)
    r = np.sqrt(sum(x * x for x in grid.x))
    model = pv.equation("u - Δu = u*V; -ΔV = 4pi*u^2", grid)._model
    error = (model.whole(np.exp(-r * r / 2))[1] - np.pi**1.5 * erf(r) / r) / (2 * np.pi)
    assert abs(error[r < 6]).max() < 3e-4 and abs(error).max() < 5e-3


def test_a_kernel_of_degree_zero_has_its_energy():
    grid = pv.UnboundedGrid((48, 48), 3.0)
    x, y = grid.x
    u = np.exp(-(x**2) / 2 - 2 * y**2)
    N = pv.equation("u - Δu = u*phi_x; Δ(phi) = (u^2)_x", grid).nonlinear(u)
    # An ellipse's depolarising factor along its long axis is b / (a + b).
    assert grid.integrate(u * N) == pytest.approx(grid.integrate(u**4) / 3, rel=1e-5)


@pytest.mark.parametrize(
    ("term", "symbol"),
    [
        ("|D|u", "|k|"),
        ("|∇|^0.8 u", "|k|^0.8"),
        (r"\left|D\right|^{0.5} u", "|k|^0.5"),
        (r"\lvert D_x\rvert u", "|kx|"),
    ],
)
def test_the_modulus_of_d_is_an_operator(term, symbol):
    grid = pv.UnboundedGrid((8, 8), 2)
    typed, plain = (pv.equation(f"u + {t} = u^2", grid) for t in (term, f"op({symbol}, u)"))
    assert typed.symbol == pytest.approx(plain.symbol, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "values"), [("D - D_xx = 2|D|D", {}), ("u - u_xx = |D|u^2", {"D": -2})]
)
def test_d_keeps_any_meaning_that_it_is_given(text, values):
    assert pv.solve(pv.equation(text, **values)).peak == pytest.approx(0.75)
