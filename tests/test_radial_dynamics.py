"""`stability` and `evolve` on radial grids."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import j0, jn_zeros

import petvi_fast as pv
from petvi_fast._basis import number_of_harmonics

NLS = "I*u_t + lap(u) + |u|^2*u = 0"
TRAP = "I*u_t = -lap(u)/2 + r^2/2*u + |u|^2*u"
VORTEX_RATE = 1.9717762202 + 1.6926529823j


def wave_of(text, points, radius, ndim, charge=0, u0=None, **values):
    return pv.solve(pv.equation(text, pv.RadialGrid(points, radius, ndim, charge), **values), u0)


def said(found):
    return " ".join(found.reasons)


@pytest.fixture(scope="module")
def vortex():
    return wave_of(NLS, 128, 22, 2, 1, frequency=1)


@pytest.fixture(scope="module")
def breakup(vortex):
    return pv.stability(vortex)


@pytest.fixture(scope="module")
def ground_state():
    return wave_of(NLS, 256, 18, 3, frequency=1)


def test_multiplicities_are_those_of_spherical_harmonics():
    counts = [[number_of_harmonics(d, order) for order in range(4)] for d in (2, 3, 4)]
    assert counts == [[1, 2, 2, 2], [1, 3, 5, 7], [1, 4, 9, 16]]


def test_the_ground_state_in_space_grows_radially(ground_state):
    found = pv.stability(ground_state)
    assert found.eigenvalues[0] == pytest.approx(5.4990692168, abs=1e-9)
    assert (found.verdict, found.orders[0]) == ("unstable", 0)
    assert found.slope == pytest.approx(-18.8972513026 / 2, rel=1e-8)
    assert abs(found.eigenvalues[1:]).min() > 1  # neither a phase nor a translation is listed
    assert "(order 1, 3 times)" in str(found)


def test_a_vortex_breaks_in_two(breakup):
    expected = [VORTEX_RATE, VORTEX_RATE.conjugate()]
    assert breakup.eigenvalues[:2] == pytest.approx(expected, abs=1e-9)
    assert breakup.orders.tolist() == [2, 2, 3, 3, 1, 1]
    assert "in doubt" not in said(breakup)  # its critical zero is not taken for a slow mode


def test_a_vortex_mode_solves_the_cartesian_equation(vortex, breakup):
    grid = pv.Grid((96, 96), 24.0)
    x, y = grid.x
    r, theta = np.hypot(x, y), np.arctan2(y, x)
    own = np.append(0, vortex.problem.grid.x[0])

    u, a, b = (CubicSpline(own, np.append(0, f))(r) for f in (vortex.u, *breakup.modes[:2]))
    u = u * np.exp(1j * theta)
    v = (a * np.cos(2 * theta) + b * np.sin(2 * theta)) * np.exp(1j * theta)

    def flow(v):
        laplacian = np.fft.ifft2(-(grid.k[0] ** 2 + grid.k[1] ** 2) * np.fft.fft2(v))
        return 1j * (laplacian - v + 2 * abs(u) ** 2 * v + u * u * v.conj())

    turned = (b * np.cos(2 * theta) - a * np.sin(2 * theta)) * np.exp(1j * theta)
    misfits = [
        np.linalg.norm(flow(v) - VORTEX_RATE.real * v - sense * VORTEX_RATE.imag * turned)
        for sense in (1, -1)
    ]
    assert min(misfits) < 0.02 * np.linalg.norm(flow(v))


@pytest.mark.parametrize(
    "N", [pv.Power(3), lambda u: np.array([abs(z) ** 2 * z for z in np.asarray(u)])]
)
def test_a_named_flow_and_an_untraced_function_see_the_same_vortex(N):
    wave = pv.solve(pv.Problem(pv.RadialGrid(96, 18, 2, -1), lambda k: 1 + k * k, N))
    assert pv.stability(wave, "schrodinger").eigenvalues[0] == pytest.approx(VORTEX_RATE, abs=1e-7)


@pytest.mark.parametrize(("points", "error"), [(64, 1e-3), (200, 0)])
def test_townes_soliton_is_critical_and_does_not_grow(points, error):
    found = pv.stability(wave_of(NLS, points, 8 + points / 11, 2, frequency=1))
    assert (found.verdict, found.growth_rate) == ("marginal", 0)
    assert abs(found.eigenvalues[0]) <= error


@pytest.mark.parametrize(
    ("charge", "frequency", "verdict"),
    [
        (1, 0.1480, "unstable"),
        (1, 0.1495, "stable"),
        (2, 0.1610, "unstable"),
        (2, 0.1630, "stable"),
    ],
)
def test_cubic_quintic_vortices_are_stable_above_a_frequency(charge, frequency, verdict):
    def ring(r):
        return 0.85 * np.tanh(r / 3) ** charge / (1 + np.exp(r - 1 - 8 * charge))

    text = "I*u_t + lap(u) + |u|^2*u - |u|^4*u = 0"
    found = pv.stability(wave_of(text, 128, 64, 2, charge, ring, frequency=frequency))
    assert found.verdict == verdict  # Pego and Warchall's thresholds are 0.1487 and 0.1619
    assert verdict == "stable" or found.orders[0] == 2


@pytest.mark.parametrize(("mu", "verdict"), [(3.8, "unstable"), (5.0, "stable")])
def test_a_trapped_vortex_of_charge_two_has_a_window_of_instability(mu, verdict):
    assert pv.stability(wave_of(TRAP, 48, 8, 2, 2, frequency=-mu)).verdict == verdict


def test_a_trap_has_kohns_mode_and_lists_the_surface_modes_beyond_the_bound():
    found = pv.stability(wave_of(TRAP, 48, 8, 3, frequency=-8), count=10)
    assert found.eigenvalues[0] == pytest.approx(1j, abs=1e-9)
    assert found.orders[::2].tolist() == [1, 2, 3, 0, 4]
    assert "local minimum" in said(found)


def test_a_thin_wall_has_capillary_modes_of_many_orders():
    text = "f_tt - lap(f) = -(f^3 - 1.47*f^2 + 0.47*f)"
    found = pv.stability(wave_of(text, 160, 80, 3, u0=lambda r: 1 / (1 + np.exp((r - 47) / 1.4))))
    # Coleman's spectrum is -λ² = (l - 1)(l + 2) / R².
    expected = np.sqrt((1 - found.orders) * (found.orders + 2) + 0j) / 47.1
    assert found.orders.tolist() == [0, 2, 2, 3, 3, 4]
    assert abs(found.eigenvalues) == pytest.approx(abs(expected), rel=3e-3)


@pytest.mark.parametrize(
    ("frequency", "radius", "verdict"), [(0.85, 40, "stable"), (0.98, 80, "unstable")]
)
def test_q_balls_follow_the_slope_of_their_charge(frequency, radius, verdict):
    text = "u_tt - lap(u) + u - |u|^2*u + |u|^4*u/2 = 0"
    found = pv.stability(wave_of(text, 96, radius, 3, frequency=frequency))
    assert (found.verdict, found.slope > 0) == (verdict, verdict == "stable")


def test_a_real_eigenvalue_of_a_vortex_is_listed_for_both_senses():
    found = pv.stability(wave_of("u - lap(u) = u^3", 64, 16, 2, 1), "gradient", count=5)
    assert found.orders.tolist() == [0, 1, 1, 2, 2]
    assert found.eigenvalues[1] == found.eigenvalues[2] > 0


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("u_t = lap(u) - u + u^2 - v; v_t = 4*lap(v) + 0.1*u - v", 24.0),
        ("u_t = lap(u) - u + u^2 + 0.1*(u_x^2 + u_y^2)", 20.0),
    ],
)
def test_dissipative_waves_match_the_cartesian_spectrum(text, box):
    def bump(r):
        return (
            [2.6 / np.cosh(r / 2) ** 2, 0.1 / np.cosh(r / 3)] if ";" in text else 2.4 / np.cosh(r)
        )

    wave, grid = wave_of(text, 64, 20, 2, u0=bump), pv.Grid((56, 56), box)
    found, flat = pv.stability(wave, count=2), pv.solve(pv.equation(text, grid), wave.on(grid).u)
    assert found.growth_rate == pytest.approx(pv.stability(flat, count=1).growth_rate, rel=1e-4)
    assert found.eigenvalues[1].real < -0.5  # the translation is not listed


def test_a_multiplier_acts_on_each_order_by_its_own_transform():
    text = "I*u_t + lap(u) + u*op(1/(1 + |k|^2), |u|^2) = 0"
    found = pv.stability(wave_of(text, 64, 18, 2, 1, frequency=1))
    # That is the value on a Cartesian grid of 96 by 96 points.
    assert found.eigenvalues[0] == pytest.approx(0.759081 + 0.895838j, abs=3e-6)


def test_a_boson_star_is_stable():
    found = pv.stability(wave_of("I*u_t + lap(u) + u*coulomb(|u|^2) = 0", 96, 40, 3, frequency=1))
    assert found.verdict == "stable"
    assert found.slope == pytest.approx(found.wave.power / 2, rel=1e-6)  # by scaling


def test_waves_far_shorter_than_the_wave_may_grow(monkeypatch):
    """The wave drives a pattern in v, in a band that lies between the sampled wavenumbers."""
    monkeypatch.setattr("petvi_fast.dynamics._angular_flow._SAMPLES", 4)
    k = jn_zeros(0, 60)[-1] / 5
    text = (
        f"u_t = lap(u) + 4*u - r^2*u - u^3; v_t = (u^2 - 0.1)*v - op(30*(1 - |k|^2/{k * k})^2, v)"
    )
    problem = pv.equation(text, pv.RadialGrid(96, 5, 2))
    wave = pv.solve(problem, [lambda r: 1.6 * np.exp(-r * r / 2), 0], method="newton")
    found, (r,) = pv.stability(wave, count=1), wave.grid.x
    # The growth is between that mode's Rayleigh quotient and the greatest gain.
    density, gain = j0(k * r) ** 2, wave.u[0] ** 2 - 0.1
    least = wave.grid.integrate(gain * density) / wave.grid.integrate(density)
    assert found.verdict == "unstable"
    assert least < found.growth_rate < gain.max()
    assert "in doubt" not in said(found)


def test_a_transverse_ripple_gains_an_axis_of_orders():
    wave = wave_of("u - lap(u) = u^2", 64, 18, 2)
    found = pv.stability(wave, "schrodinger", transverse=[0.5, 3.0], count=2)
    assert [part.verdict for part in found] == ["unstable", "stable"]
    assert found.orders.shape == (2, 2)


def test_what_is_known_only_for_radial_fields_is_never_called_stable():
    def smoothed(u):
        return np.asarray(u) * np.convolve(abs(np.asarray(u)), [0.01, 0.98, 0.01], "same")

    untraced = pv.Problem(
        pv.RadialGrid(64, 18, 2), lambda k: 1 + k * k, smoothed, flow="schrodinger"
    )
    turning = TRAP + " + 0.3*I*(x*u_y - y*u_x)"
    for wave in (pv.solve(untraced), wave_of(turning, 48, 8, 2, 1, frequency=-4)):
        found = pv.stability(wave)
        assert found.verdict == "marginal"
        assert "Only radial perturbations" in said(found)
        assert not found.orders.any()


@pytest.mark.parametrize(
    "arguments",
    [{"flow": "kdv"}, {"flow": lambda k: 1j * k / (1 + k * k)}, {"flow": "wave", "floquet": 0.5}],
)
def test_what_singles_out_an_axis_is_refused(arguments):
    with pytest.raises(ValueError, match=r"Solution\.on"):
        pv.stability(wave_of("u - lap(u) = u^2", 48, 16, 2), **arguments)


def test_no_order_is_called_the_fastest_unless_others_were_tried():
    wave = wave_of("u_t = lap(u) - u + u^2 + 0.1*exp(-r^2)*u_rr", 48, 14, 2)
    found = pv.stability(wave)
    assert found.verdict == "unstable"
    assert "Only radial perturbations" in said(found)
    assert "fastest" not in said(found)


def test_a_wave_in_four_dimensions_is_not_sent_to_a_grid_that_cannot_be():
    with pytest.raises(ValueError, match="none has 4 dimensions"):
        pv.stability(wave_of("u - lap(u) = u^2", 64, 16, 4), "kdv")


def test_a_cartesian_wave_has_no_orders():
    assert pv.stability(pv.solve(pv.models.nls())).orders is None


def test_a_run_says_that_it_kept_the_symmetry(vortex):
    run = pv.evolve(vortex, 5)
    assert abs(run.u[-1] - vortex.u).max() < 1e-7
    assert "kept the field symmetric" in run.message
    assert run.conserved["power"][0] == pytest.approx(48.29834986, rel=1e-8)


def test_the_ground_state_in_space_collapses_or_reaches_the_wall(ground_state):
    with pytest.warns(UserWarning, match="blow up"):
        assert pv.evolve(ground_state, 2, 1.02 * ground_state.u).status == "blow-up"
    run = pv.evolve(ground_state, 4, 0.9 * ground_state.u, tol=1e-6)
    assert "near the wall" in run.message
    assert max(run.drift.values()) < 1e-6


@pytest.mark.parametrize(("ndim", "charge"), [(3, 0), (2, 1), (5, 0)])
def test_a_chosen_ball_holds_a_spreading_gaussian(ndim, charge):
    problem = pv.equation("I*u_t + lap(u) = 0", ndim=ndim, radial=True, charge=charge)
    run = pv.evolve(problem, 1, lambda r: r**charge * np.exp(-r * r))
    (r,), spread = run.problem.grid.x, 1 + 4j
    exact = r**charge * np.exp(-r * r / spread) / spread ** (ndim / 2 + charge)
    assert abs(run.u[-1] - exact).max() < 1e-6


def test_heat_keeps_its_mass():
    run = pv.evolve(pv.equation("u_t = lap(u)", ndim=3, radial=True), 1, "exp(-r^2)")
    assert run.conserved["mass"] == pytest.approx(np.pi**1.5, rel=1e-8)


def test_a_start_that_does_not_suit_the_ball_is_refused(vortex):
    problem = pv.equation(NLS, ndim=2, radial=True)
    with pytest.raises(ValueError, match="charges 1 and 0"):
        pv.evolve(problem, 1, vortex)
    with pytest.raises(ValueError, match="2 and 3 dimensions"):
        pv.evolve(pv.equation(NLS, pv.RadialGrid(128, 22, 3)), 1, vortex)
    with pytest.raises(ValueError, match="give the equation its grid"):
        pv.evolve(pv.equation(NLS, ndim=2), 1, vortex)
    with pytest.raises(ValueError, match="tend to zero"):
        pv.evolve(problem, 1, "1 + exp(-r^2)")


def test_a_vortex_starts_a_cartesian_run(vortex):
    grid = pv.Grid((64, 64), 22.0)
    run = pv.evolve(pv.equation(NLS, grid), 0.1, vortex, snapshots=2)
    assert abs(run.u[-1] - np.exp(0.1j) * vortex.at(*grid.x)).max() < 1e-3


def test_a_runs_dataset_has_the_weights_of_its_radii(vortex):
    pytest.importorskip("xarray")
    data = pv.evolve(vortex, 0.1, snapshots=2).to_xarray()
    assert (data.weights * abs(data.u) ** 2).sum("r").values == pytest.approx(48.29834986)


def test_a_potential_is_drawn_without_ringing():
    pytest.importorskip("matplotlib")
    star = wave_of("I*u_t + lap(u) = V*u; lap(V) = |u|^2", 48, 19, 3, frequency=1)
    r, V = pv.evolve(star, 0.1, snapshots=2).plot().axes[3].lines[0].get_data()
    assert (r * V)[r > 10] == pytest.approx(-star.power / (4 * np.pi), rel=1e-4)


def test_the_picture_names_the_orders(breakup):
    pytest.importorskip("matplotlib")
    plane, shape = breakup.plot().axes
    assert sorted(text.get_text() for text in plane.texts) == ["1", "2", "3"]
    assert "l = 2" in shape.get_title()
