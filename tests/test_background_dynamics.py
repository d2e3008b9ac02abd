"""Stability and evolution of waves on backgrounds, of kinks, and of waves with free parameters."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import petvi_fast as pv

NAGUMO = "u_t = u_xx + u*(1-u)*(u-a)"
DEFOCUSING = "I*u_t + u_xx/2 = |u|^2*u"
PHI4 = "u_tt - u_xx = 2*u*(1-u^2)"
BUBBLE = "I*u_t + lap(u) + (|u|^2-1)*(2-3*|u|^2)*u = 0"
LINE = pv.Grid(128, 32.0)


def wave(text, grid=LINE, start=None, free=(), **keywords):
    return pv.solve(pv.equation(text, grid, **keywords), start, free=free)


def dark(speed, grid=LINE):
    q = np.sqrt(1 - speed**2)
    ends = 1j * speed - q, 1j * speed + q
    return wave(DEFOCUSING, grid, speed=speed, frequency=-1, background=ends)


def derivatives(x):
    """The matrices of the first and second derivative, for fields that vanish beyond the points."""
    steps, h = np.subtract.outer(*[np.arange(len(x))] * 2), x[1] - x[0]
    ratio = np.where(steps == 0, 0, (-1.0) ** steps / np.where(steps == 0, 1, steps))
    second = np.where(steps == 0, -(np.pi**2) / 3, -2 * ratio**2 * (-1.0) ** steps)
    return ratio / h, second / h**2


# Stability.


def test_a_moving_sine_gordon_kink_is_stable_and_keeps_its_energy():
    kink = wave("u_tt - u_xx + sin(u) = 0", speed=0.6, background=(0, 6.28))
    assert pv.stability(kink).verdict == "stable"
    run = pv.evolve(kink, 1.0, snapshots=3)
    assert abs(run.u - kink.u).max() < 1e-8
    # In its frame that is E - cP = 8 sqrt(1 - c²), and an energy here is twice the usual one.
    assert run.conserved == {"energy": pytest.approx([12.8] * 3, rel=1e-8)}


def test_the_phi4_kink_has_its_shape_mode():
    found = pv.stability(wave(PHI4, pv.Grid(160, 24.0), background=(-1, 1)))
    assert found.verdict == "stable"
    assert found.eigenvalues[0] == pytest.approx(1j * np.sqrt(3), rel=1e-8)


@pytest.mark.parametrize("a", [0.5, 0.2])
def test_nagumos_front_is_stable(a):
    found = pv.stability(wave(NAGUMO, pv.Grid(128, 64.0), free="speed", a=a, background=(1, 0)))
    assert found.verdict == "stable"
    assert found.growth_rate == pytest.approx(-3 / 8, rel=1e-8) or a != 0.5


def test_the_allen_cahn_kink_is_stable_as_a_text_and_as_a_problem():
    grid, keywords = pv.Grid(160, 24.0), {"background": (-1, 1), "flow": "gradient"}
    typed = pv.equation("-f'' = 2*f*(1-f^2)", grid, **keywords)
    given = pv.Problem(grid, lambda k: k**2 - 2, lambda u: -2 * u**3, **keywords)
    for kink in map(pv.solve, (typed, given)):
        assert pv.stability(kink).growth_rate == pytest.approx(-3, rel=1e-8)
    black = pv.stability(kink, "schrodinger")
    assert black.verdict == "stable"
    assert "N(|u|) u/|u|" in " ".join(black.reasons)


def test_fishers_front_is_unstable_through_its_background():
    found = pv.stability(wave("u_t = u_xx + u*(1-u)", None, speed=5 / 6**0.5, background=(1, 0)))
    assert (found.verdict, found.growth_rate) == ("unstable", pytest.approx(1, rel=1e-10))
    assert "the background 0 on the right is unstable" in found.reasons[1]
    assert "was not tested" in found.reasons[2]


@pytest.mark.parametrize(
    ("text", "speed", "ends"),
    [
        ("u_t + u*u_x = u_xx/2", 0.5, (1, 0)),
        ("u_t - 6*u^2*u_x + u_xxx = 0", -2, (-1, 1)),
        ("u_t = (u^3 - u - u_xx)_xx", 0, (-1, 1)),
        ("u_t + 6*u*u_x + u_xxx = 0", 4, 0.5),
    ],
)
def test_waves_that_keep_their_mass_are_stable(text, speed, ends):
    found = wave(text, pv.Grid(192, 44.0), speed=speed, background=ends)
    assert pv.stability(found).verdict == "stable"


@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_dark_solitons_are_stable_on_a_line_and_snake_in_the_plane(speed):
    soliton, q = dark(speed, pv.Grid(128, 32.0)), np.sqrt(1 - speed**2)
    found = pv.stability(soliton)
    assert (found.verdict, found.slope) == ("stable", pytest.approx(4 * q, rel=1e-6))

    x = np.linspace(-25, 25, 201)
    (D, D2), u = derivatives(x), 1j * speed + q * np.tanh(q * x)
    H = -D2 / 2 + 1j * speed * D + np.diag(0.6**2 / 2 - 1 + 2 * abs(u) ** 2)
    flow = -1j * np.block([[H, np.diag(u * u)], [-np.diag(u * u).conj(), -H.conj()]])
    rate = np.linalg.eigvals(flow).real.max()
    assert pv.stability(soliton, transverse=0.6).growth_rate == pytest.approx(rate, rel=1e-6)


def test_sound_goes_round_a_grey_solitons_box_undisturbed():
    """The equation is integrable, so a box that is periodic up to a phase lets nothing grow."""
    soliton = dark(0.6, pv.Grid(96, 24.0))
    start = soliton.u + 0.05 * np.exp(-((soliton.x[0] - 4) ** 2))
    run = pv.evolve(soliton, 12.0, start, snapshots=3, tol=1e-6)
    assert run.success
    assert "states meet" not in run.message
    assert run.drift["energy"] < 1e-6


def test_a_nonlocal_grey_soliton_has_its_field_and_stays_at_rest():
    text = "I*u_t + u_xx/2 = n*u; n - 0.2*n_xx = |u|^2"
    ends = [0.4905j - 0.8714, 1], [0.4905j + 0.8714, 1]
    start = "0.4905*I + 0.8714*tanh(0.9*x); 1 - 0.7*sech(0.8*x)^2"
    soliton = wave(text, pv.Grid(160, 36.0), start, frequency=-1, speed=0.4, background=ends)
    assert abs(pv.evolve(soliton, 1.0, snapshots=2).u - soliton.u).max() < 1e-7


def test_a_mode_that_lives_at_the_seam_is_not_the_kinks():
    """The last terms add up to -3 u_x v, which only damps v. But the seam has u_x < 0."""
    grid = pv.Grid(128, 24.0)
    d = grid.multiplier(lambda k: 1j * k)

    def N(fields):
        u, v = fields
        return np.stack([-2 * u**3, 3 * u * d(v) - 3 * d(u * v)])

    keywords = {"components": 2, "background": ([-1, 0], [1, 0]), "flow": "gradient"}
    problem = pv.Problem(grid, lambda k: [k**2 - 2, k**2 + 1], N, **keywords)
    assert pv.stability(pv.solve(problem)).verdict == "stable"


def test_a_box_that_holds_a_wide_bubble_does_not_make_it_stable(monkeypatch):
    monkeypatch.setattr("petvi_fast.dynamics._trial.Trial.next_grid", lambda *_, **__: None)
    text = "I*u_t + u_xx + (|u|^2-1)*(1.04-3*|u|^2)*u = 0"
    found = pv.stability(wave(text, pv.Grid(128, 24.0), "1 - 0.85*sech(x/2)", background=1))
    assert found.verdict == "marginal"
    assert found.slope < 0


def test_a_bubble_grows_at_the_rate_of_a_dense_matrix():
    bubble = wave(BUBBLE, pv.Grid(160, 48.0), "1 - 0.4*sech(x)", background=1)
    (x,), rho = bubble.x, abs(bubble.u) ** 2
    minus = -derivatives(x)[1] - np.diag((rho - 1) * (2 - 3 * rho))
    plus = minus - np.diag(2 * rho * (5 - 6 * rho))
    rate = np.sqrt(np.linalg.eigvals(-minus @ plus).real.max())
    found = pv.stability(bubble, count=1)
    assert (found.verdict, found.growth_rate) == ("unstable", pytest.approx(rate, rel=1e-4))
    assert found.slope < 0


def test_a_radial_bubble_grows_at_the_rate_of_a_dense_matrix():
    text = "u_tt - lap(u) + u*(u^2-1)/2 + 0.055 = 0"
    bubble = wave(text, pv.RadialGrid(96, 36.0, 3), background=0.94)
    r = np.linspace(-30, 30, 200)  # r times a radial mode is an odd mode on the line
    u = make_interp_spline(bubble.x[0], bubble.u, 9)(abs(r))
    H = -derivatives(r)[1] + np.diag((3 * u**2 - 1) / 2)
    rate = np.sqrt(-np.linalg.eigvalsh((H - H[:, ::-1])[100:, 100:])[0])
    assert pv.stability(bubble, count=1).growth_rate == pytest.approx(rate, rel=1e-6)


@pytest.mark.parametrize(("F", "leading"), [(4, None), (8, 0.48860674 + 13.8229504j)])
def test_the_cavity_soliton_breathes_under_a_strong_drive(F, leading):
    text = "A_t = F - (1 + I*theta)*A + I*A_xx + I*|A|^2*A"
    start = "F/(1+15*I) + sqrt(30)*exp(I*arccos(sqrt(120)/pi/F))*sech(sqrt(15)*x)"
    soliton = wave(
        text,
        pv.Grid(512 if leading else 192, 20.0 if leading else 10.0),
        start,
        F=F,
        theta=15,
        background=F / (1 + 15j),
    )
    found = pv.stability(soliton, count=2)
    assert found.verdict == ("unstable" if leading else "stable")
    assert not leading or found.eigenvalues[0] == pytest.approx(leading, abs=1e-7)


def test_modulational_instability_counts_even_if_the_box_is_too_short_for_it():
    """The pedestal v = 1 is just beyond Benjamin and Feir's threshold, where 1 + bc = 0."""
    text = "u_t = u_xx - u + 2*u^3; v_t = v_x + (1 + I*c)*v + (1 + I)*v_xx - (1 + I*c)*|v|^2*v"
    pulse = wave(text, pv.Grid(128, 30.0), "sech(x); 1", c=-1.02, background=[0, 1])
    k2 = np.linspace(0, 0.2, 20001) ** 2
    rate = (np.sqrt(1 + 2.04 * k2 - k2**2) - 1 - k2).max()
    (reason,) = [r for r in pv.stability(pulse).reasons if "background [0, 1] is unstable" in r]
    assert float(reason.split()[-1].rstrip(".")) == pytest.approx(rate, rel=1e-6)


def test_pulses_with_a_free_frequency_or_speed():
    text = "A_t = -A/2 + (1+I)/2*A_xx + (2.5+I)*|A|^2*A - (1+0.1*I)*|A|^4*A"
    pulse = wave(text, pv.Grid(128, 32.0), "1.6*sech(x)", "frequency", frequency=1)
    assert pv.stability(pulse, count=2).verdict == "stable"
    text = "u_t + u*u_x + u_xx + u_xxxx = 0"
    for level in (0, 1):
        start, keywords = f"{level} + 3*sech(x/2)^2", {"speed": 1.2 + level, "background": level}
        found = pv.stability(wave(text, pv.Grid(192, 90.0), start, "speed", **keywords))
        assert (found.verdict, found.growth_rate) == ("unstable", pytest.approx(0.25))


# Evolution.

Q = np.sqrt(0.75)
TRAVELLING = {
    "front": (NAGUMO, {"a": 0.2}, (1, 0), 0.6 / 2**0.5, lambda x: 1 / (1 + np.exp(x / 2**0.5))),
    "shock": ("u_t + u*u_x = u_xx/2", {}, (1, 0), 0.5, lambda x: (1 - np.tanh(x / 2)) / 2),
    "grey": (
        DEFOCUSING,
        {"frequency": -1},
        (0.5j - 0.87, 0.5j + 0.87),
        0.5,
        lambda x: 0.5j + Q * np.tanh(Q * x),
    ),
    "pedestal": (
        "u_t + 6*u*u_x + u_xxx = 0",
        {},
        0.1,
        1.6,
        lambda x: 0.1 + np.cosh(x / 2) ** -2 / 2,
    ),
}


@pytest.mark.parametrize("grid", [pv.Grid(192, 56.0), None])
@pytest.mark.parametrize("name", TRAVELLING)
def test_a_wave_travels_at_its_speed_in_the_frame_at_rest(name, grid):
    text, keywords, ends, speed, shape = TRAVELLING[name]
    run = pv.evolve(pv.equation(text, grid, background=ends, **keywords), 2.0, shape, snapshots=3)
    assert abs(run.u[-1] - shape(run.problem.grid.x[0] - 2 * speed)).max() < 1e-6
    assert max(run.drift.values(), default=0) < 1e-7
    assert ("mass" in run.conserved) == (name == "pedestal")


def test_a_start_between_two_constant_solutions_needs_no_background():
    run = pv.evolve("u_t + u*u_x = u_xx/2", 2.0, "(1 - tanh(x/2))/2", snapshots=2)
    assert run.problem.background == (1, 0)
    assert abs(run.u[-1] - (1 - np.tanh((run.problem.grid.x[0] - 1) / 2)) / 2).max() < 1e-6
    with pytest.raises(ValueError, match="does not tend to one constant"):
        pv.evolve("u_t = u_xx + u - u^3", 1.0, "tanh(x)/2")
    assert pv.evolve("u_t = u_xx", 0.1, "x/(1 + x^2)^3", snapshots=2).problem.background is None


def test_a_squeezed_kink_wobbles_at_its_shape_modes_frequency(tmp_path):
    problem = pv.equation(PHI4, pv.Grid(160, 24.0), background=(-1, 1))
    start = "tanh(x) + 1e-4*tanh(x)*sech(x)"
    run = pv.evolve(problem, np.pi / np.sqrt(3), start, snapshots=3, tol=1e-5)
    (x,) = problem.grid.x
    assert abs(run.u[-1] - np.tanh(x) * (1 - 1e-4 / np.cosh(x))).max() < 1e-7
    assert run.conserved["energy"] == pytest.approx([8 / 3] * 3)
    pytest.importorskip("matplotlib")
    first = run.plot(tmp_path / "run.png").axes[1].lines[0]
    assert abs(first.get_ydata() - np.tanh(first.get_xdata())).max() < 1e-3


def test_a_front_that_reaches_the_end_of_its_box_ends_the_run():
    problem = pv.equation(NAGUMO, pv.Grid(64, 30.0), a=0.2, background=(1, 0))
    with pytest.warns(UserWarning, match="states meet"):
        run = pv.evolve(problem, 40.0, "1/(1 + exp(x/sqrt(2)))", snapshots=21, tol=1e-4)
    assert run.status == "outgrown"
    assert 15 < run.t[-1] < 30


@pytest.mark.parametrize("grid", [LINE, None])
def test_a_kinks_start_must_have_its_ends(grid):
    with pytest.raises(ValueError, match=r"must have those of the background \(1, 0\)"):
        pv.evolve(pv.equation(NAGUMO, grid, a=0.2, background=(1, 0)), 1.0, "sech(x)")


def test_an_ion_acoustic_wave_rests_on_its_plasma():
    text = "n_t + (n*u)_x = 0; u_t + u*u_x + p_x = 0; p_xx = exp(p) - n"
    start = "1 + 0.3*sech(x/2.5)^2; 0.27*sech(x/2.5)^2; 0.27*sech(x/2.5)^2"
    soliton = wave(text, pv.Grid(128, 60.0), start, speed=1.1, background=[1, 0, 0])
    assert abs(pv.evolve(soliton, 0.2, snapshots=2, dt=0.1).u - soliton.u).max() < 1e-8
