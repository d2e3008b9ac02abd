"""Closed forms and published values, from the default start."""

import numpy as np
import pytest
from cases import LINE, X, allow_doubts, gkdv, helmholtz, sech, soliton
from numpy.testing import assert_allclose

import petvi_fast as pv


@pytest.mark.parametrize("p", [1.5, 2, 2.5, 3, 5, 7])
def test_gkdv(api, p):
    grid = api.Grid(2048, 70.0)
    assert_allclose(api.solve(gkdv(p, grid)).u, soliton(grid.x[0], p), atol=2e-9)


def test_kawahara(api):
    grid = api.Grid(512, 160.0)
    wave = api.solve(api.Problem(grid, lambda k: 36 / 169 + k**2 + k**4, api.Power(2, 0.5)))
    assert_allclose(wave.u, 105 / 169 * sech(grid.x[0] / (2 * 13**0.5)) ** 4, atol=1e-9)


@pytest.mark.parametrize("a", [0.3, 1.0, 2.0])
def test_periodic_benjamin_ono(api, a):
    grid = api.Grid(256, 2 * np.pi)
    problem = api.Problem(grid, lambda k: 1 / np.tanh(a) + abs(k), api.Power(2, 0.5), periodic=True)
    assert_allclose(
        api.solve(problem).u, 2 * np.sinh(a) / (np.cosh(a) - np.cos(grid.x[0])), atol=1e-8
    )


def test_townes(api):
    wave = api.solve(gkdv(3, api.Grid((256, 256), 36.0)))
    assert (wave.peak, wave.power) == pytest.approx((2.20620086465, 11.7008965246), rel=1e-9)


def test_ground_state_in_three_dimensions():
    wave = pv.solve(gkdv(3, pv.Grid((192,) * 3, 20.0)))
    assert wave.peak == pytest.approx(4.33738768, rel=1e-7)
    assert wave.power == pytest.approx(18.8972513, rel=1e-6)  # the box cuts off this much


def test_whitham(api):
    problem = api.Problem(
        api.Grid(1024, 100.0), lambda k: 1.1 - np.sqrt(np.tanh(k) / k), api.Power(2, 0.75)
    )
    assert api.solve(problem).peak == pytest.approx(0.21253236935, rel=2e-9)


@pytest.mark.parametrize(("F", "peak"), [(1.1, 0.212763597395), (1.2, 0.457152214612)])
def test_euler_solitary_wave(F, peak):
    assert pv.solve(pv.models.euler_solitary(F=F)).peak == pytest.approx(peak, rel=2e-9)


@pytest.mark.parametrize("beta", [3.0, -0.5, -0.99, -0.9999])
def test_gardner(beta):
    grid = pv.Grid(1024, 80.0)
    wave = pv.solve(pv.Problem(grid, helmholtz, pv.Power(2, 3) + pv.Power(3, 2 * beta)), tol=1e-12)
    assert wave.path == "compiled"
    assert_allclose(wave.u, 1 / (1 + np.sqrt(1 + beta) * np.cosh(grid.x[0])), atol=1e-7)


@pytest.mark.parametrize("mu", [0.05, 0.18, 0.187])
def test_cubic_quintic(mu):
    grid = pv.Grid(1024, 240.0)
    wave = pv.solve(pv.Problem(grid, lambda k: mu + k**2, pv.Power(3) - pv.Power(5)))
    assert wave.path == "compiled"
    assert_allclose(
        wave.u**2,
        4 * mu / (1 + np.sqrt(1 - 16 * mu / 3) * np.cosh(2 * mu**0.5 * grid.x[0])),
        atol=1e-7,
    )


@pytest.mark.parametrize(
    ("shape", "length", "mu"), [((256, 256), 200.0, 0.17), ((96,) * 3, 100.0, 0.12)]
)
def test_flat_topped_droplets_obey_pohozaev(shape, length, mu):
    grid = pv.Grid(shape, length)
    wave = pv.solve(pv.models.cubic_quintic_nls(grid, mu=mu))
    u, d = wave.u, grid.ndim
    gradient = sum(grid.integrate(grid.derivative(u, axis) ** 2) for axis in range(d))
    potential = grid.integrate(u**4 / 4 - u**6 / 6 - mu * u**2 / 2)
    assert wave.path == "compiled"
    assert (d - 2) / 2 - d * potential / gradient == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("mu", [0.1, 0.5, 0.9])
def test_saturable_peak_has_zero_energy(mu):
    saturable = pv.Nonlinearity(lambda u: u**3 / (1 + u**2))
    wave = pv.solve(pv.Problem(pv.Grid(1024, 160.0), lambda k: mu + k**2, saturable))
    assert np.log1p(wave.peak**2) == pytest.approx((1 - mu) * wave.peak**2, rel=1e-8)


def test_second_harmonic():
    terms = pv.Nonlinearity(lambda w: np.array([w[0] * w[1], w[0] ** 2 / 2]))
    wave = pv.solve(pv.Problem(LINE, lambda k: [1 + k**2, 1 + k**2], terms, components=2))
    v = 1.5 * sech(X / 2) ** 2
    assert_allclose(wave.u, [2**0.5 * v, v], atol=1e-9)


def test_coupled_nls():
    terms = pv.Nonlinearity(lambda w: (w**2 + 3 * w[::-1] ** 2) * w)
    assert_allclose(
        pv.solve(pv.Problem(LINE, helmholtz, terms, components=2)).u,
        [sech(X) / 2**0.5] * 2,
        atol=1e-9,
    )


def test_boussinesq_peak_has_zero_energy():
    c = 1.2
    eta, u = pv.solve(pv.models.boussinesq(c=c)).u
    assert_allclose(eta, u / (c - u), atol=1e-9)
    a = u.max()
    assert c * a**2 / 2 - a**3 / 6 + a + c * np.log(1 - a / c) == pytest.approx(0, abs=1e-10)


BENJAMIN_PEAKS = {
    0.0: 4.00039758,
    0.5: 2.37540323,
    0.9: 0.81208663,
    0.95: 0.56623126,
    0.99: 0.30413567,
}
PLANE = pv.Grid((512, 512), (256.0, 128.0))


@pytest.mark.parametrize("method", ["auto", "petviashvili"])
@pytest.mark.parametrize(("Gamma", "peak"), BENJAMIN_PEAKS.items())
def test_benjamin_lumps(method, Gamma, peak):
    assert pv.solve(pv.models.benjamin2d(PLANE, Gamma=Gamma), method=method).peak == pytest.approx(
        peak, abs=1e-8
    )


def test_continuation_takes_the_kp_lump_to_gamma_099():
    branch = pv.continuation(
        lambda Gamma: pv.models.benjamin2d(PLANE, Gamma=Gamma),
        "Gamma",
        list(BENJAMIN_PEAKS),
        pv.models.kp1(PLANE).exact,
    )
    assert_allclose(branch.peak, list(BENJAMIN_PEAKS.values()), atol=1e-8)


@allow_doubts
@pytest.mark.parametrize(("length", "error"), [(64, 0.064), (128, 0.016), (256, 0.004)])
def test_the_kp_lump_errs_as_one_over_length_squared(length, error):
    problem = pv.models.kp1(pv.Grid((4 * length, 4 * length), float(length)))
    assert abs(pv.solve(problem).u - problem.exact).max() == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize(
    ("c", "stiffness", "coefficient", "length"),
    [(1e-6, 1, 1, 6e4), (1e6, 1, 1, 0.06), (1, 1e4, 1e-9, 6e3), (1, 1, -1e12, 60), (-2, -2, 1, 60)],
)
def test_the_default_start_suits_any_scale_and_sign(c, stiffness, coefficient, length):
    grid = pv.Grid(512, length)
    exact = 1.5 * c / coefficient * sech((c / stiffness) ** 0.5 * grid.x[0] / 2) ** 2
    for nonlinearity in (pv.Power(2, coefficient), pv.Nonlinearity(lambda u: coefficient * u * u)):
        wave = pv.solve(pv.Problem(grid, lambda k: c + stiffness * k**2, nonlinearity))
        assert_allclose(wave.u, exact, atol=1e-9 * wave.peak)


@pytest.mark.parametrize("name", pv.models.CATALOGUE)
def test_every_model_solves_without_a_warning(name):
    problem = getattr(pv.models, name)()
    wave = pv.solve(problem)
    assert problem.residual(wave.u) < 2e-10
    if problem.exact is not None:
        limit = {"kp1": 2e-3, "benjamin_ono": 2e-5}.get(name, 1e-9)  # algebraic tails meet the box
        assert abs(wave.u - problem.exact).max() < limit * wave.peak


def test_model_parameters_are_checked():
    with pytest.raises(ValueError, match="beta > -1"):
        pv.models.gardner(beta=-2)
    with pytest.raises(TypeError, match="Did you mean 'Gamma'"):
        pv.models.benjamin2d(gamma=0.5)
    with pytest.raises(ValueError, match="2 dimension"):
        pv.models.kp1(LINE)
