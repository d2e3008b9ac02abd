"""The spectra of PDEs that were typed in time, against dense matrices that are written here."""

import numpy as np
import pytest
from cases import sech
from dense_flows import HARMONICS, Line, assert_spectrum, real, solved
from numpy.testing import assert_allclose

import petvi_fast as pv

# The first order in time.


@pytest.mark.parametrize(("p", "verdict"), [(2, "stable"), (7, "unstable")])
def test_kdv(p, verdict):
    s = Line(95 if p == 2 else 255, 24.0)
    start = ((p + 1) / 2 * sech((p - 1) * s.x / 2) ** 2) ** (1 / (p - 1))
    wave = solved(f"u_t + (u^{p})_x + u_xxx = 0", s, start, speed=1)
    assert_spectrum(wave, verdict, lambda u: [s.d(u - u**p - s.d(u, 2))], [wave.u])


def test_bbm():
    s = Line(95, 36.0)
    wave = solved("u_t + u_x + u*u_x - u_xxt = 0", s, 3 * sech(s.x / 8**0.5) ** 2, speed=2)
    J = -1j * s.k / (1 + s.k**2)
    assert_spectrum(wave, "stable", lambda u: [2 * s.d(u) + s.op(J, u + u**2 / 2)], [wave.u])


def test_whitham():
    s = Line(191, 40.0)
    text = "u_t + u*u_x + op(sqrt(tanh(k)/k), u_x) = 0"
    wave = solved(text, s, 0.3 * sech(0.4 * s.x) ** 2, speed=1.1)
    K = np.sqrt(np.divide(np.tanh(s.k), s.k, np.ones_like(s.k), where=s.k != 0))
    assert_spectrum(wave, "stable", lambda u: [s.d(1.1 * u - u**2 / 2 - s.op(K, u))], [wave.u])


def test_kp():
    """A line soliton of KP-I breaks up, as its ripple of wavenumber 0.3 grows."""
    grid = pv.Grid((63, 5), (24.0, 2 * np.pi / 0.3))
    problem = pv.equation("(u_t + 2*u*u_x + u_xxx)_x = u_yy", grid, speed=1, periodic=True)
    wave = pv.solve(problem, lambda x, y: 1.5 * sech(x / 2) ** 2 + 0 * y, method="newton")
    kx, ky = grid.k
    inverse = np.divide(1, 1j * kx, np.zeros(kx.shape, complex), where=kx != 0)

    def rates(u):
        linear = (1j * kx * (1 + kx**2) - ky**2 * inverse) * np.fft.fft2(u)
        return [real(np.fft.ifft2(linear - 1j * kx * np.fft.fft2(u**2)))]

    assert_spectrum(wave, "unstable", rates, [wave.u])


@pytest.mark.parametrize(
    ("p", "c", "verdict"), [(3, 0, "stable"), (3, 0.7, "stable"), (7, 0.7, "unstable")]
)
def test_schrodinger(p, c, verdict):
    s = Line(95 if p == 3 else 191, 24.0 if p == 3 else 18.0)
    shape = ((p + 1) / 2 * sech((p - 1) * s.x / 2) ** 2) ** (1 / (p - 1))
    w = 1 + c**2 / 4
    problem = pv.equation(f"I*u_t + u_xx + |u|^{p - 1}*u = 0", s.grid, speed=c, frequency=w)
    wave = pv.solve(problem, shape * np.exp(0.5j * c * s.x), tol=1e-12)

    def rates(u):
        return [c * s.d(u) + 1j * (s.d(u, 2) - w * u + abs(u) ** (p - 1) * u)]

    assert_spectrum(wave, verdict, rates, [wave.u + 0j], zeros=0.05, atol=1e-5)


def test_ginzburg_landau():
    """The pulse of Pereira and Stenflo, whose background grows."""
    s, chirp = Line(95, 24.0), 0.5
    a = 1 + 0.4j
    z = 1 + 1j * chirp
    b, linear = a * z * (z + 1), -a * z**2
    text = "u_t = g*u + a*u_xx + b*|u|^2*u"
    wave = solved(text, s, sech(s.x) ** z, 1e-8, g=linear.real, a=a, b=b, frequency=-linear.imag)
    assert_spectrum(
        wave, "unstable", lambda u: [linear * u + a * s.d(u, 2) + b * abs(u) ** 2 * u], [wave.u]
    )


def test_cahn_hilliard():
    """Its mean is conserved, so the mode that would shrink a domain is no mode."""
    s = Line(63, 8.0)
    wave = solved("u_t + u_xxxx + u_xx = (u^3)_xx", s, 0.7 * np.cos(np.pi * s.x / 4))
    found = assert_spectrum(wave, "stable", lambda u: [s.d(u**3 - u - s.d(u, 2), 2)], [wave.u])
    assert found.growth_rate == pytest.approx(-0.463, abs=1e-3)


@pytest.mark.parametrize(("tau", "verdict"), [(0.1, "stable"), (4, "unstable")])
def test_reaction_and_diffusion(tau, verdict):
    """A spike of activator oscillates if its inhibitor is slow."""
    s = Line(95, 16.0)
    text = "a_t = a_xx - a + a^2/h; tau*h_t = 100*h_xx - h + a^2"
    wave = solved(text, s, [4 * sech(s.x / 2) ** 2, 2.7 + 0 * s.x], tau=tau)

    def rates(a, h):
        return [s.d(a, 2) - a + a**2 / h, (100 * s.d(h, 2) - h + a**2) / tau]

    assert_spectrum(wave, verdict, rates, wave.u)


# The second order.


@pytest.mark.parametrize(
    ("c", "w", "damping", "verdict"),
    [
        (0, 0, 0, "unstable"),
        (0.5, 0, 0, "unstable"),
        (0, 0, 0.3, "unstable"),
        (0, 0.5, 0, "unstable"),
        (0, 0.85, 0, "stable"),
        (0.3, 0.8, 0, "stable"),
    ],
)
def test_klein_gordon(c, w, damping, verdict):
    """A turning wave is stable if its frequency at rest is above 1/√2."""
    lorentz = (1 - c**2) ** -0.5
    mass = (1 - (w * lorentz) ** 2) ** 0.5
    s = Line(95, 22 / mass / lorentz)
    start = 2**0.5 * mass * sech(mass * lorentz * s.x) * np.exp(-1j * w * c * lorentz**2 * s.x)
    text = f"u_tt + {damping}*u_t - u_xx + u = |u|^2*u"
    wave = solved(text, s, start if w * c else start.real, speed=c, frequency=w)

    def rates(u, v):
        frame = [c * s.d(f) - (1j * w * f if w else 0) for f in (u, v)]
        return [v + frame[0], s.d(u, 2) - u + abs(u) ** 2 * u - damping * v + frame[1]]

    u = wave.u + 0j if w else wave.u
    v = (1j * w * u if w else 0) - c * s.d(u)
    found = assert_spectrum(wave, verdict, rates, [u, v], zeros=0.02)
    if not w:
        rate = (3 + damping**2 / 4) ** 0.5 - damping / 2
        assert found.growth_rate == pytest.approx(rate / lorentz, abs=1e-4)


@pytest.mark.parametrize(("c", "verdict"), [(0, "unstable"), (0.3, "unstable"), (0.7, "stable")])
def test_boussinesq(c, verdict):
    """The good equation's wave is stable if it is faster than 1/2."""
    m = 1 - c**2
    s = Line(63, 24 / m**0.5)
    start = 1.5 * m * sech(m**0.5 * s.x / 2) ** 2
    wave = solved("u_tt - u_xx + u_xxxx + (u^2)_xx = 0", s, start, speed=c)

    def rates(u, v):
        return [s.d(v + c * u), s.d(u - s.d(u, 2) - u**2 + c * v)]

    assert_spectrum(wave, verdict, rates, [wave.u, -c * wave.u])


def test_a_chain_at_rest():
    s = Line(20, 20.0)
    wave = solved("u_tt + op(4*sin(k/2)^2, u) + 3*u = u^3", s, 2.2 * sech(1.5 * s.x))

    def rates(u, v):
        return [v, np.roll(u, 1) - 5 * u + np.roll(u, -1) + u**3]

    assert_spectrum(wave, "unstable", rates, [wave.u, 0 * wave.u])


def test_a_moving_chain():
    s = Line(63, 41.3)
    text = "r_tt + op(4*sin(k/2)^2, r + r^2) = 0"
    wave = solved(text, s, 0.15 * sech(0.55 * s.x) ** 2, speed=1.05)
    difference = 2j * np.sin(s.k / 2)

    def rates(r, v):
        return [s.op(difference, v) + 1.05 * s.d(r), s.op(difference, r + r**2) + 1.05 * s.d(v)]

    v = -1.05 * s.op(1 / np.sinc(s.k / (2 * np.pi)), wave.u)
    assert_spectrum(wave, "stable", rates, [wave.u, v])


# Systems.


def test_two_harmonics():
    s = Line(63, 26.0)
    start = np.outer([3 / 2**0.5, 1.5], sech(s.x / 2) ** 2)
    wave = solved(";".join(HARMONICS), s, start, frequency=1)

    def rates(u, v):
        return [1j * (s.d(u, 2) - u + u.conj() * v), 0.5j * (s.d(v, 2) - v + u**2 / 2)]

    assert_spectrum(wave, "stable", rates, wave.u + 0j, zeros=0.02)


def test_dirac():
    """The soliton of Gross and Neveu has the mode 2iω, whatever its frequency."""
    s, w = Line(95, 44.0), 0.8
    text = "I*u_t + v_x - u + (|u|^2 - |v|^2)*u = 0; I*v_t - u_x + v - (|u|^2 - |v|^2)*v = 0"
    b = (1 - w**2) ** 0.5
    common = b * 2**0.5 / (1 + w * np.cosh(2 * b * s.x))
    start = [
        (1 + w) ** 0.5 * np.cosh(b * s.x) * common,
        -((1 - w) ** 0.5) * np.sinh(b * s.x) * common,
    ]
    wave = solved(text, s, start, frequency=-w)

    def rates(u, v):
        mass = 1 - abs(u) ** 2 + abs(v) ** 2
        return [1j * (s.d(v) - mass * u + w * u), 1j * (mass * v - s.d(u) + w * v)]

    assert_spectrum(wave, "stable", rates, wave.u + 0j, zeros=0.02)


@pytest.mark.parametrize("c", [0, 0.4])
def test_zakharov(c):
    s, w = Line(79, 22.0), 1 + c**2 / 4
    E = (2 - 2 * c**2) ** 0.5 * sech(s.x) * np.exp(0.5j * c * s.x)
    text = "I*E_t + E_xx = n*E; n_tt - n_xx = (|E|^2)_xx"
    wave = pv.solve(
        pv.equation(text, s.grid, speed=c, frequency=w), [E, -2 * sech(s.x) ** 2], tol=1e-12
    )

    def rates(E, n, v):
        light = 1j * (s.d(E, 2) - w * E - n * E) + c * s.d(E)
        return [light, s.d(v + c * n), s.d(n + abs(E) ** 2 + c * v)]

    n = real(wave.u[1])
    found = assert_spectrum(wave, "stable", rates, [wave.u[0] + 0j, n, -c * n], zeros=0.02)
    assert not found.modes[:, 1].imag.any()


def test_a_boussinesq_system():
    s = Line(79, 40.0)
    text = "h_t + u_x + (h*u)_x - h_xxt/6 = 0; u_t + h_x + u*u_x - u_xxt/6 = 0"
    wave = solved(text, s, [0.2 * sech(0.37 * s.x) ** 2] * 2, speed=1.1)
    J = -1j * s.k / (1 + s.k**2 / 6)

    def rates(h, u):
        return [1.1 * s.d(h) + s.op(J, u + h * u), 1.1 * s.d(u) + s.op(J, h + u**2 / 2)]

    assert_spectrum(wave, "stable", rates, wave.u)


def test_a_nematicon(tmp_path):
    s = Line(79, 24.0)
    text = "I*u_t + u_xx + a*u = 0; a - 2*a_xx = |u|^2"
    wave = solved(text, s, [2 * sech(s.x), 1.5 * sech(s.x / 2)], frequency=1)

    def field(intensity):
        return s.op(1 / (1 + 2 * s.k**2), intensity)

    def rates(u):
        return [1j * (s.d(u, 2) - u + field(abs(u) ** 2) * u)]

    found = assert_spectrum(wave, "stable", rates, [wave.u[0] + 0j], zeros=0.02)
    for u, a in found.modes:
        assert_allclose(a, field(2 * (wave.u[0].conj() * u).real), atol=1e-8)
    found.plot(tmp_path / "a.png")


@pytest.mark.parametrize("order", [1, -1])
def test_three_waves_have_two_phases(order):
    """They turn by the multiples (1, 0, 1) and (0, 1, 1), and both give zeros."""
    s = Line(47, 26.0)
    rows = [
        "I*a_t + a_xx + conj(b)*c = 0",
        "I*b_t + b_xx + conj(a)*c = 0",
        "I*c_t + c_xx + c + a*b = 0",
    ]
    wave = solved(";".join(rows[::order]), s, [1.5 * sech(s.x / 2) ** 2] * 3, frequency=1)
    assert pv.stability(wave).verdict == "stable"


def test_fields_that_turn_in_opposite_senses():
    """With the conjugate of v in its place, this is a pair of coupled solitons."""
    s = Line(63, 24.0)
    text = "I*u_t + u_xx + |u|^2*u + 0.3*conj(v) = 0;  -I*v_t + v_xx + |v|^2*v + 0.3*conj(u) = 0"
    plain = text.replace("conj", "").replace("-I*v_t", "I*v_t")
    start = [2**0.5 * sech(s.x)] * 2
    found, expected = (pv.stability(solved(t, s, start, frequency=1.3)) for t in (text, plain))
    assert found.verdict == expected.verdict == "unstable"
    assert_allclose(found.eigenvalues, expected.eigenvalues, atol=1e-8)


# Known values.


@pytest.mark.parametrize(
    ("F", "verdict", "value"), [(4, "stable", None), (8, "unstable", 0.48860674 + 13.8229504j)]
)
def test_a_cavity_soliton(F, verdict, value):
    s = Line(512, 20.0)
    pulse = 30**0.5 * np.exp(1j * np.arccos(120**0.5 / np.pi / F)) * sech(15**0.5 * s.x)
    text = "A_t = F - (1 + I*theta)*A + I*A_xx + I*|A|^2*A"
    found = pv.stability(solved(text, s, F / (1 + 15j) + pulse, F=F, theta=15))
    assert found.verdict == verdict
    assert value is None or found.eigenvalues[0] == pytest.approx(value, abs=1e-7)


def test_a_cavity_soliton_is_not_divided_by_i():
    s = Line(256, 16.0)
    start = 3 / (1 + 8j) + 4 * np.exp(0.56j) * sech(2.83 * s.x)
    found = pv.stability(solved("u_t + (1 + 8*I)*u - I*u_xx = I*|u|^2*u + 3", s, start))
    assert found.verdict == "stable"
    assert abs(found.eigenvalues - (-1 + 4.8008j)).min() < 1e-4


def test_klein_gordon_grows_at_the_root_of_three():
    found = pv.stability(pv.solve(pv.equation("u_tt - u_xx + u = u^3")))
    assert found.growth_rate == pytest.approx(3**0.5, abs=1e-8)
    assert str(found).startswith("unstable under the PDE\n  u_tt - u_xx + u = u^3\n")


def test_a_named_flow_states_its_pde():
    found = pv.stability(pv.solve(pv.equation("u - u_xx = u^3")), "gradient")
    assert str(found).startswith("unstable under the flow gradient\n  u_t = -(")


@pytest.mark.parametrize(("N", "grid"), [("r + r^2", None), ("exp(r) - 1", pv.Grid(160, 40.0))])
def test_a_chains_solitary_wave_is_stable(N, grid):
    """The first box has linear waves that resonate, and the second splits a copy of a zero."""
    wave = pv.solve(pv.equation(f"r_tt + op(4*sin(k/2)^2, {N}) = 0", grid, speed=1.2))
    found = pv.stability(wave)
    assert (found.verdict, found.growth_rate) == ("stable", 0)
    assert abs(found.eigenvalues[0]) < 0.1


def test_the_highest_mode_does_not_grow_in_a_fast_frame():
    text = "u_tt - u_xx - u_xxtt = (u^2)_xx"
    wave = solved(text, Line(64, 40.0), lambda x: 0.66 * sech(0.28 * x) ** 2, speed=1.2)
    assert pv.stability(wave).verdict == "stable"


def test_linear_waves_that_grow_are_not_chased_into_longer_boxes():
    problem = pv.equation("u_tt - u_xx - u_xxxx = (u^2)_xx", pv.Grid(64, 40.0), speed=1.2)
    found = pv.stability(pv.solve(problem))
    assert found.verdict == "unstable"
    assert "Linear waves grow" in found.reasons[1]
