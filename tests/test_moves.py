"""`Solution.at` and `Solution.on`, against closed forms."""

import numpy as np
import pytest

import petvi_fast as pv

RNG = np.random.default_rng(22)


def soliton(x):
    return np.sqrt(2) / np.cosh(x)


def lump(x, y):
    return 12 * (3 - x * x + y * y) / (3 + x * x + y * y) ** 2


def nls(grid, **options):
    return pv.Problem(grid, lambda *k: 1 + sum(a * a for a in k), pv.ModulusPower(3), **options)


@pytest.fixture(scope="module")
def kp():
    grid = pv.UnboundedGrid((192, 192), 10)
    return pv.solve(pv.Problem(grid, lambda a, b: 1 + a * a + (b / a) ** 2, pv.Power(2)))


@pytest.mark.parametrize(
    "grid", [pv.Grid(512, 64.0), pv.Grid(511, 64.0, center=0.5), pv.UnboundedGrid(256, 4)]
)
def test_a_wave_is_known_between_its_points_and_beyond_them(grid):
    wave = pv.solve(nls(grid), soliton, tol=1e-13)
    x = np.r_[RNG.normal(size=50) * 5, grid.x[0][100], 64.0, -1e300]
    assert abs(wave.at(x) - soliton(x.clip(-99, 99))).max() < 1e-10
    assert isinstance(wave.at(0), float)
    assert wave.at(np.zeros((3, 0))).shape == (3, 0)


def test_scattered_sites_and_grids_of_them_agree_with_the_lump(kp):
    x, y = RNG.standard_cauchy((2, 300)) * 3
    assert abs(kp.at(x, y) - lump(x, y)).max() < 1e-5
    for sites in (np.ix_(x, y), np.meshgrid(x, y), (x, 0.0)):
        assert abs(kp.at(*sites) - lump(*sites)).max() < 1e-5


def test_a_periodic_wave_repeats():
    wave = pv.solve(nls(pv.Grid(64, 8.0), periodic=True))
    x = RNG.normal(size=20)
    assert wave.at(x + 24) == pytest.approx(wave.at(x), abs=1e-13)
    assert wave.on(pv.Grid(128, 16.0)).u == pytest.approx(np.tile(np.roll(wave.u, 32), 2))


def test_a_box_that_is_no_whole_number_of_periods_cuts_a_periodic_wave_off():
    wave = pv.solve(nls(pv.Grid(64, 8.0), periodic=True))
    with pytest.warns(pv.DomainWarning, match="cuts the wave off"):
        wave.on(pv.Grid(128, 10.0))
    assert wave.on(pv.Grid(192, 24.0)).on(wave.grid).peak == pytest.approx(wave.peak)


def test_a_driven_wave_keeps_its_background():
    problem = pv.equation("u - u_xx = u^2 + 0.09", pv.Grid(512, 80.0))
    wave = pv.solve(problem, "0.1 + sech(x/2)^2", method="newton")
    assert wave.at([0.0, 500.0]) == pytest.approx([1.3, 0.1])
    assert wave.on(pv.Grid(1024, 160.0)).u[0] == pytest.approx(0.1)


def test_a_lump_goes_into_a_box_as_it_is(kp):
    box = pv.Grid((320, 256), (100.0, 80.0))
    moved = kp.on(box)
    assert moved.grid == box and moved.problem.grid == box and moved.success
    assert abs(moved.u - lump(*box.x)).max() < 1e-5
    assert moved.power == pytest.approx(box.integrate(lump(*box.x) ** 2), rel=1e-5)
    assert "not solved again" in moved.message and moved.relative_residual > 1e-4


@pytest.mark.parametrize("charge", [0, 1, -3])
@pytest.mark.parametrize("other", [pv.Grid((288, 270), 56.0), pv.UnboundedGrid((200, 200), 7)])
def test_a_radial_wave_solves_the_cartesian_equation_and_comes_back(charge, other):
    ball = pv.RadialGrid(220, 28, 2, charge)
    wave = pv.solve(nls(ball, potential=lambda r: -np.exp(-r * r) / 2))
    moved = wave.on(other)
    assert moved.problem.residual(moved.u) < 1e-4
    assert moved.power == pytest.approx(wave.power, rel=1e-9)
    assert moved.at(0.0, 2.0) == pytest.approx(1j**charge * wave.at(2.0), abs=1e-6)
    assert wave.at(0.0, 2.0) == pytest.approx(1j**charge * wave.at(2.0), abs=1e-14)
    back = moved.on(ball)
    assert back.u.dtype == float and abs(back.u - wave.u).max() < 1e-6
    assert back.problem.residual(back.u) < 1e-4


def test_a_system_has_its_components_first():
    problem = pv.equation("u - u_xx = u^3; v - v_xx = 4*v^3", pv.Grid(512, 60.0))
    wave, x = pv.solve(problem, ["1.4*sech(x)", "0.7*sech(x)"]), RNG.normal(size=(2, 3))
    assert wave.at(x) == pytest.approx(np.array([soliton(x), soliton(x) / 2]), abs=1e-9)
    assert wave.on(pv.UnboundedGrid(200, 4)).peak == pytest.approx(np.sqrt(2), abs=1e-9)


@pytest.mark.parametrize(
    ("grid", "warning"),
    [(pv.Grid(128, 6.0), pv.DomainWarning), (pv.Grid(32, 60.0), pv.ResolutionWarning)],
)
def test_a_grid_that_loses_the_wave_draws_a_warning(grid, warning):
    with pytest.warns(warning, match="of its peak"):
        pv.solve(nls(pv.Grid(512, 60.0))).on(grid)


def test_what_cannot_be_moved_is_refused(kp):
    ball = pv.solve(pv.Problem(pv.RadialGrid(120, 24, 2, 1), lambda k: 1 + k * k, pv.Power(3)))
    line = pv.Grid(256, 50.0)
    by_array = pv.solve(pv.Problem(line, 1 + line.k[0] ** 2, pv.Power(3)))
    for wave, grid, words in [
        (kp, pv.RadialGrid(64, 20, 2), "not radial"),
        (kp, line, "2 and 1 dimensions"),
        (ball, pv.RadialGrid(64, 20, 2), "charges 1 and 0"),
        (ball, pv.Grid((64, 64), 40.0), "phase"),
        (by_array, pv.Grid(512, 50.0), r"wave\.at"),
    ]:
        with pytest.raises(ValueError, match=words):
            wave.on(grid)
    for sites, words in [
        ((1.0,), "takes 2"),
        ((1.0, np.nan), "coordinate"),
        ((1j, 0), "real"),
        (([1, 2], [1, 2, 3]), "broadcast"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            kp.at(*sites)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("u - lap(u) = u^3", {}),
        ("u'' + u'/r - u + u^3 = 0", {}),
        ("u_rr + (d - 1)/r*u_r - u + u^3 = 0", {"d": 2}),
        ("u - lap(u) + r^2*u/9 = u^3", {}),
        ("u - lap(u) + V*u = u^3", {"V": lambda r: -np.exp(-r * r)}),
        ("u - lap(u) + V(r)*u = u^3", {"V": lambda r: -np.exp(-r * r)}),
        ("I*u_t + u_rr + u_r/r - u/r^2 + |u|^2*u = 0", {"charge": 1, "frequency": 1.0}),
        ("I*u_z + lap(u) - r^2*u/9 + |u|^2*u = 0", {"time": "z", "frequency": 1.0}),
        ("u - lap(u) = u*v; v - lap(v) + exp(-r^2)*v = u^2", {}),
    ],
)
def test_a_typed_radial_wave_takes_its_equation_into_a_box(text, options):
    wave = pv.solve(
        pv.equation(text, pv.RadialGrid(160, 20, 2, options.get("charge", 0)), **options)
    )
    moved = wave.on(pv.Grid((256, 256), 40.0))
    assert moved.relative_residual < 1e-4
    assert moved.parameters.get("frequency") == options.get("frequency")
    assert abs(moved.on(wave.grid).u - wave.u).max() < 1e-6


@pytest.mark.parametrize("grid", [pv.RadialGrid(200, 24, 3), pv.Grid((56,) * 3, 30.0)])
def test_a_potential_is_right_up_to_the_edge_and_unknown_beyond(grid):
    wave = pv.solve(pv.equation("u - lap(u) = u*V; -lap(V) = u^2", grid))
    r = np.array([0.0, 0.77, 10.0, 0.495 * grid.length[0], 99.0])
    u, V = wave.at(r, 0, 0)
    assert V[2:4] == pytest.approx(wave.power / (4 * np.pi * r[2:4]), rel=2e-5)
    inner = wave.on(pv.RadialGrid(800, 24, 3))  # Gauss's law gives V(0) as an integral
    assert V[0] == pytest.approx(np.trapezoid(inner.u[0] ** 2 * inner.x[0], inner.x[0]), rel=1e-3)
    assert np.isnan(V[-1]) and u[-1] == 0


def test_a_vortex_lends_no_phase_to_its_potential():
    text = "u - lap(u) = u*n; n - lap(n) = |u|^2"
    wave = pv.solve(pv.equation(text, pv.RadialGrid(160, 24, 2, 1)))
    box = wave.on(pv.Grid((160, 160), 48.0))
    assert box.u[1, 80, 80].real > 0.1 and box.relative_residual < 1e-3
    assert wave.at(*box.x) == pytest.approx(box.u, abs=1e-6)
    assert box.on(wave.grid).u == pytest.approx(wave.u, abs=1e-5)


@pytest.mark.parametrize("grid", [None, pv.RadialGrid(160, 24, 2, 3)])
def test_a_start_of_another_charge_does_not_change_the_equation(grid):
    text = "u - lap(u) = |u|^2*u"
    start = pv.solve(pv.equation(text, radial=True, charge=2))
    wave = pv.solve(pv.equation(text, grid, radial=True, charge=3), start, accuracy=1e-7)
    assert wave.grid.charge == 3 and wave.power == pytest.approx(132.4233830)


def test_a_state_to_avoid_may_come_from_another_grid():
    text = "-lap(u)/2 + r^2*u/2 = -1e-9*u^3"
    lowest = pv.solve_at_power(pv.equation(text, ndim=2, radial=True), 1.0)
    wave = pv.solve_at_power(pv.equation(text, pv.RadialGrid(64, 8, 2)), 1.0, orthogonal_to=lowest)
    assert wave.shift == pytest.approx(-3)


def test_a_vortex_and_its_cartesian_twin_start_each_other():
    text = "u - lap(u) = u*n; n - lap(n) = |u|^2"
    wave = pv.solve(pv.equation(text, pv.RadialGrid(120, 20, 2, 1)))
    box = wave.on(pv.Grid((96, 96), 32.0))
    assert pv.solve(box.problem, wave).u == pytest.approx(box.u, abs=1e-4)
    assert pv.solve(wave.problem, box).u == pytest.approx(wave.u, abs=1e-8)
