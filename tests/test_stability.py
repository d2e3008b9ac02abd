"""Growth rates, against closed forms and values from dense NumPy solvers."""

import math

import numpy as np
import pytest
from cases import LINE, allow_doubts, sech
from numpy.testing import assert_allclose
from scipy.special import ellipj, ellipk

import petvi_fast as pv

FINE, NLS = pv.Grid(1024, 60.0), "schrodinger"


def wave(N, grid=FINE, u0=None, L="u - lap(u)", **options):
    return pv.solve(pv.equation(f"{L} = {N}", grid, **options), u0)


@pytest.mark.parametrize(
    ("N", "flow", "rate"),
    [
        ("u^6", "kdv", 0.634507643),
        ("|u|^6*u", NLS, 2.9050883778),
        ("u^7", NLS, 2.9050883778),
        ("u^7/(1 + 1e-30*u^2)", NLS, 2.9050883778),
        ("u^3", "wave", 3**0.5),
        ("u^3", "gradient", 3),
    ],
)
def test_growth_rates(N, flow, rate):
    found = pv.stability(wave(N), flow)
    assert (found.verdict, found.growth_rate) == ("unstable", pytest.approx(rate, abs=1e-9))
    assert type(found.verdict) is str
    assert found.modes.shape == (6, 1024)


@pytest.mark.parametrize(
    ("flow", "p", "verdict"),
    [
        *[
            ("kdv", p, v)
            for p, v in [(2, "stable"), (4.9, "stable"), (5, "marginal"), (5.2, "unstable")]
        ],
        *[(NLS, p, v) for p, v in [(4.99, "stable"), (5, "marginal"), (5.01, "unstable")]],
    ],
)
def test_the_critical_power_is_five(flow, p, verdict):
    own = wave(f"|u|^{p - 1}*u")
    found = pv.stability(own, flow)
    assert found.verdict == verdict
    assert found.slope == pytest.approx((2 / (p - 1) - 0.5) * own.power, abs=1e-8)
    assert "Vakhitov" in str(found)
    assert ("critical case" in str(found)) == (p == 5)


def test_a_slope_at_rounding_error_is_zero():
    found = pv.stability(wave("|u|^4*u", pv.Grid(2048, 80.0)), NLS)
    assert "critical case" in found.reasons[0]


def test_an_internal_mode():
    found = pv.stability(wave("|u|^3*u", pv.Grid(1024, 100.0)), NLS)
    assert_allclose(found.eigenvalues[:2], [0.94827374j, -0.94827374j], atol=1e-8)


@allow_doubts
@pytest.mark.parametrize(
    ("N", "grid", "flow"),
    [("|u|^2*u", (64, 40), NLS), ("u^2", (128, 20), "kdv"), ("|u|^4*u", (200, 40), NLS)],
)
def test_a_poor_grid_invents_no_growth(N, grid, flow):
    found = pv.stability(wave(N, pv.Grid(*grid)), flow)
    assert (found.verdict != "unstable", found.growth_rate) == (True, 0)


@allow_doubts
@pytest.mark.parametrize(
    ("p", "grid", "flow", "words"),
    [
        (4.9, (64, 40), "kdv", "No mode grows"),
        (5, (64, 12), "kdv", "critical case"),
        (5, (64, 12), NLS, "critical case"),
        (5.01, (64, 40), "kdv", "perturbation grows"),
    ],
)
def test_the_critical_power_is_five_on_a_poor_grid_too(p, grid, flow, words):
    assert words in pv.stability(wave(f"|u|^{p - 1}*u", pv.Grid(*grid)), flow).reasons[0]


@allow_doubts
@pytest.mark.parametrize(
    ("grid", "flow"), [((64, 18), "gradient"), ((128, 30), NLS), ((200, 44), NLS)]
)
def test_the_last_ripple_that_grows_is_marginal(grid, flow):
    """The cubic soliton's H has the eigenvalue -3, which a ripple raises by its square."""
    found = pv.stability(wave("|u|^2*u", pv.Grid(*grid)), flow, transverse=3**0.5)
    assert found.verdict == "marginal"


@allow_doubts
@pytest.mark.parametrize("grid", [(64, 20), (256, 30)])
def test_a_mode_of_negative_energy_in_the_continuum_is_beyond_a_short_box(grid):
    """A well's excited state can decay to its ground state by radiating, which a box distorts."""
    text = "1.5*u - u_xx - 6*sech(x)^2*u = |u|^2*u"
    own = pv.solve(
        pv.equation(text, pv.Grid(*grid)), lambda x: 2 * sech(x) * np.tanh(x), method="newton"
    )
    assert pv.stability(own, NLS).verdict == "marginal"


def test_a_symmetrys_jordan_block_is_no_doubt_without_a_hamiltonian():
    """A trace of damping changes no eigenvalue that can be seen, but J is no longer skew."""
    own = wave("|u|^2*u", pv.Grid(144, 36.0))
    assert pv.stability(own, lambda k: -1j - 1e-9).verdict == "stable"


def test_transverse_ripples(tmp_path):
    found = pv.stability(wave("|u|^2*u"), NLS, transverse=[0, 0.5, 1, 1.8])
    assert_allclose(found.growth_rate, [0, 0.898018211, 1.468809897, 0], atol=1e-9)
    assert [part.verdict for part in found] == ["stable", "unstable", "unstable", "stable"]
    assert found.plot(tmp_path / "a.png").axes[0].get_xlabel() == "transverse"


@pytest.mark.parametrize("q", [0.1, 0.4])
def test_kp_one(q):
    rate = pv.stability(wave("u^2", LINE), "kdv", transverse=lambda k: q**2 / k**2).growth_rate
    assert rate == pytest.approx(2 * q / 3**0.5 * (1 - 4 * q / 3**0.5) ** 0.5, abs=1e-9)


@pytest.mark.parametrize("N", ["|u|^2*u", "u*op(1 + 1e-15*k^2, |u|^2)"])
def test_floquet(N):
    grid = pv.Grid(64, 2 * ellipk(0.5))
    dn = wave(N, grid, 2**0.5 * ellipj(grid.x[0], 0.5)[2], "1.5*u - u_xx", periodic=True)
    found = pv.stability(dn, NLS, floquet=[0, 0.25, 0.5])
    assert_allclose(found.growth_rate, [0, 1.3999489317, 1.2307792757], atol=2e-9)


def test_floquet_is_the_spectrum_of_several_periods():
    text, grid = "c*u - op(1/(1 + k^2), u) = op(1/(1 + k^2), u^3)", pv.Grid(32, 2 * np.pi)
    one = pv.solve(
        pv.equation(text, grid, c=0.7, periodic=True), lambda x: 0.7 * np.cos(x), method="newton"
    )
    three = pv.solve(
        pv.equation(text, pv.Grid(96, 6 * np.pi), c=0.7, periodic=True),
        np.tile(one.u, 3),
        method="newton",
    )
    every = pv.stability(three, "kdv", count=60).eigenvalues
    for value in pv.stability(one, "kdv", floquet=1 / 3, count=3).eigenvalues:
        assert abs(every - value).min() < 1e-8


def test_a_vortex(tmp_path):
    own = wave(
        "|u|^2*u", pv.Grid((160, 160), 32.0), lambda x, y: (x + 1j * y) * sech(np.hypot(x, y))
    )
    found = pv.stability(own, NLS)
    assert found.eigenvalues[0] == pytest.approx(1.9717762202 + 1.6926529823j, abs=1e-7)
    assert_allclose(found.eigenvalues[2::2].real, [1.8143068870, 1.1694424869], atol=1e-7)
    assert "1.972" in found.plot(tmp_path / "a.png").axes[1].get_title()


@pytest.mark.parametrize(("flow", "rate"), [(NLS, 5.4990692168), ("wave", 3.9105604400)])
def test_a_ground_state_in_three_dimensions(flow, rate):
    own = wave("u^3", pv.Grid((80,) * 3, 12.0))
    assert pv.stability(own, flow, count=1).growth_rate == pytest.approx(rate, rel=5e-4)


def test_a_condensate_has_kohns_mode():
    found = pv.stability(pv.solve(pv.models.gpe(gamma_x=1.5)))
    assert (found.verdict, found.eigenvalues[0]) == ("stable", pytest.approx(1.5j))


def test_a_dimer():
    own = pv.solve(pv.MatrixProblem([[3, -1], [-1, 3]], pv.Power(3)), [1.0, 1.0])
    assert pv.stability(own, NLS).growth_rate == pytest.approx(2)


@allow_doubts
def test_a_droplet_is_stable_above_its_least_power():
    def droplet(mu):
        return wave("u^3 - u^5", pv.Grid((48,) * 3, 72.0), L="mu*u - lap(u)", mu=mu)

    assert [pv.stability(droplet(mu), NLS, count=1).verdict for mu in (0.02, 0.032)] == [
        "unstable",
        "stable",
    ]


def test_a_kerr_soliton_breathes_below_its_hopf_point(tmp_path):
    found = pv.branch(
        "(D - I)*u - u_xx = |u|^2*u - 3*I",
        "D",
        5.6,
        lambda x: 3.3 * np.exp(0.8j) * sech(2.4 * x) - 0.5j,
        bounds=(5.3, 5.6),
        direction=-1,
        stability=True,
        grid=pv.Grid(384, 40.0),
        periodic=True,
        flow=NLS,
    )
    (event,) = found.events
    assert event.kind == "hopf"
    assert_allclose([event.value, event.frequency], [5.5052748, 5.4257805], atol=2e-6)
    assert (found.stable == (found.values > event.value)).all()
    assert "stable" in [line.get_label() for line in found.plot(tmp_path / "a.png").axes[0].lines]


def test_a_sweep_measures_the_growth_rate():
    measure = {"growth": lambda own: pv.stability(own, "wave").growth_rate}
    found = pv.sweep("c*u - u_xx = u^3", {"c": [1, 2]}, grid=LINE, measure=measure)
    assert_allclose(found.measurements["growth"], [3**0.5, 6**0.5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no flow"),
        ({"flow": "nls"}, "schrodinger"),
        ({"flow": "kdv", "count": 0}, "count"),
        ({"flow": "kdv", "floquet": []}, "not empty"),
        ({"flow": "kdv", "transverse": np.nan}, "NaN"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        pv.stability(wave("u^2", LINE), **options)


@pytest.mark.parametrize(
    "N",
    [
        lambda u: np.asarray(u, float) ** 3,
        np.vectorize(lambda a: math.pow(a, 3)),
        lambda u: abs(u) ** 2 * u - 0.05 * u**5,
    ],
)
def test_a_function_for_real_waves_is_given_a_phase(N):
    own = pv.solve(pv.Problem(pv.Grid(128, 30.0), lambda k: 1 + k**2, N))
    assert pv.stability(own, NLS).verdict == "stable"


@pytest.mark.parametrize("c", [1e-14, 1e8])
def test_growth_scales_with_the_speed(c):
    own = wave("u^6", pv.Grid(1024, 60 / c**0.5), L="c*u - u_xx", c=c)
    assert pv.stability(own, "kdv").growth_rate == pytest.approx(0.634507643 * c**1.5, rel=1e-7)


def test_the_line_soliton_of_kp_two_is_stable():
    assert (
        pv.stability(wave("u^2", LINE), "kdv", transverse=lambda k: -0.04 / k**2).verdict
        == "stable"
    )
