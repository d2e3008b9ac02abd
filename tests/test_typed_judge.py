"""The typed judge's truth, against closed forms and other solvers, and its verdicts."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typed_judge import DENIAL, judge
from typed_lattices import Lattice, gap_solitons
from typed_problems import FAMILIES, FORCES, Case, draw, evaluate, family_of
from typed_truth import Invariants, bragg_waves, pseudo_potential_waves, soler_waves

import petvi_fast as pv


def waves_of(kind, **values):
    return pseudo_potential_waves(*FORCES[kind].at(values))


@pytest.mark.parametrize(("mach", "peak"), [(1.05, 0.144633267184), (1.2, 0.524385484936)])
def test_ion_acoustic_peaks(mach, peak):
    (wave,) = waves_of("Boltzmann", c=mach)
    assert wave.peak == pytest.approx(peak, rel=1e-9)


@pytest.mark.parametrize(
    ("kind", "limit"), [("Boltzmann", 1.5852), ("cubic-quintic", 3 / 16), ("logarithm", 2)]
)
def test_waves_end_at_the_limiting_one(kind, limit):
    assert FORCES[kind].range_of_waves({})[1] == pytest.approx(limit, rel=1e-4)
    assert waves_of(kind, c=0.999 * limit)
    assert not waves_of(kind, c=1.001 * limit)


@pytest.mark.parametrize("kind", ["magma", "magma, cleared"])
def test_magma_wave(kind):
    (wave,) = waves_of(kind, n=3, c=4)
    assert (wave.peak, wave.power) == pytest.approx((0.5, 28 / 15), rel=1e-8)
    assert not waves_of(kind, n=3, c=2.9)


@pytest.mark.parametrize("share", [1e-3, 0.5, 1 - 1e-5])
def test_cubic_quintic_waves_of_both_signs_up_to_the_plateau(share):
    waves = waves_of("cubic-quintic", c=share * 3 / 16)
    assert [wave.sign for wave in waves] == [-1, 1]
    for wave in waves:
        assert wave.peak**2 == pytest.approx(0.75 * (1 - np.sqrt(1 - share)), rel=1e-7)
        assert wave.power == pytest.approx(np.sqrt(3) * np.arctanh(np.sqrt(share)), rel=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_only_the_sign_that_grows_from_the_edge_is_right(sign):
    (wave,) = waves_of("Gardner, both signs", c=1, r=3 * sign)
    assert (wave.sign, wave.peak) == (sign, pytest.approx(np.sqrt(6) - 2))


@pytest.mark.parametrize(
    ("mu", "peak", "power"), [(2.5, 0.6797048016, 0.6310665889), (2.4, 0.5536233333, 0.4427157841)]
)
def test_gap_soliton(mu, peak, power):
    (wave,) = gap_solitons(Lattice(6), mu - 3, sign=-1)
    assert (wave.peak, wave.power) == pytest.approx((peak, power), rel=1e-6)
    assert wave.humps == (1, 1)


def test_pt_symmetric_gap_soliton():
    (wave,) = gap_solitons(Lattice(6, gain=0.9), 1, sign=-1)
    assert wave.peak == pytest.approx(0.9576631843, rel=1e-6)


@pytest.mark.parametrize(("mu", "saturation"), [(-0.01, 0), (-10, 0), (-2, 0.3)])
def test_a_vanishing_lattice_has_the_free_soliton(mu, saturation):
    (wave,) = gap_solitons(Lattice(1e-9), mu, 1, saturation)
    free = pseudo_potential_waves(lambda u: -mu * u - u**3 / (1 + saturation * u**2))[0]
    assert (wave.peak, wave.power) == pytest.approx((free.peak, free.power), rel=1e-5)


def test_a_wave_that_is_sharp_at_its_nodes_is_resolved():
    """A spectral method on 5120 points gives this power, and 32 points to a cell miss it."""
    case = draw(39)
    assert case.waves[0].power == pytest.approx(95.30343, rel=1e-6)


def test_band_edges_are_mathieus_characteristic_values():
    edges = [-0.45513860, -0.11024882, 1.85910807, 3.91702477, 4.37130098]
    assert Lattice(4).edges()[:5] == pytest.approx(edges, abs=1e-7)
    assert gap_solitons(Lattice(4), -0.3, 1) == gap_solitons(Lattice(4), -1, -1) == []


@pytest.mark.parametrize("theta", [0.1, 1.0, 2.8])
def test_bragg_soliton(theta):
    (wave,) = bragg_waves(np.cos(theta), 0.5, 1)
    peak = np.sqrt(4 / 3) * np.sin(theta) / np.cos(theta / 2)
    assert (wave.peak, wave.power) == pytest.approx((peak, 8 * theta / 3), rel=1e-8)


@pytest.mark.parametrize("frequency", [0.1, 0.7])
def test_gross_neveu_charge(frequency):
    (wave,) = soler_waves(frequency, 1)
    assert wave.power == pytest.approx(2 * np.sqrt(1 - frequency**2) / frequency, rel=1e-8)


def slope_of(case):
    """The derivatives of (u, v), or of (u, u'), as the case's text gives them."""
    rows = [row.replace(" = ", " - (") + ")" for row in case.text.split("; ")]
    formula = ", ".join(rows if len(rows) == 2 else [*rows, "u_x - v"])

    def slope(state):
        first, second = np.array([[0, 1, 0], [0, 0, 1]])
        names = {"u": state[0], "v": state[1], "u_x": first, "v_x": second, "u_xx": second}
        sums = np.array(evaluate(formula, **names, **case.values))
        return np.linalg.solve(sums[:, 1:] - sums[:, :1], -sums[:, 0])

    return slope


def powers_by_shooting(case):
    """P on the orbits that leave 0 with either sign. Each wave is even, so half of it will do."""
    slope, small = slope_of(case), 1e-4 * case.waves[0].peak
    fields = 2 if ";" in case.text else 1
    linear = np.array([slope(step) - slope(-step) for step in small * np.eye(2)]).T / (2 * small)
    rates, vectors = np.linalg.eig(linear)
    rate, vector = rates.real.max(), vectors[:, rates.real.argmax()]

    def flow(_, state):
        return [*slope(state), (abs(state[:fields]) ** 2).sum()]

    def crest(_, state):
        """At the centre of a real wave one field vanishes, and at a complex wave's u is level."""
        if "I*" in case.text or "(u^2" in case.text:
            return (state[:2].conj() * slope(state)).real.sum()
        return (state[0].conj() * slope(state)[0]).real

    for sign in (1, -1):
        start = np.r_[sign * small * vector, 0]
        with np.errstate(all="ignore"):
            orbit = solve_ivp(
                flow, (0, 25 / rate), start, "DOP853", events=crest, rtol=1e-9, atol=1e-9 * small
            )
        yield from (2 * state[2].real for state in orbit.y_events[0][:3])


@pytest.mark.parametrize("seed", [0, 2, 5, 7, 11, 14, 15, 17, 21])
def test_the_truth_is_that_of_the_text(seed):
    case = draw(seed)
    right = pytest.approx(case.waves[0].power, rel=1e-4)
    assert any(power == right for power in powers_by_shooting(case))


def test_every_family_is_drawn_and_only_the_hopeless_lack_a_wave():
    assert {family_of(seed) for seed in range(30)} == set(FAMILIES)
    for seed in range(30):
        assert bool(draw(seed).waves) == (family_of(seed) != "hopeless")
    assert draw(1) == draw(1)


SECH = Case("cubic", "u - u_xx = 2*u^3", {}, [Invariants(1.0, 2.0, (1, 1), sign=1)])
HOPELESS = Case("defocusing", "u - u_xx = -2*u^3", {}, [])


def giving(profile, warning=None):
    """A solver that returns this profile."""

    def solver(_):
        if warning:
            warnings.warn(warning, stacklevel=1)
        grid = pv.Grid(256, 60.0)
        return SimpleNamespace(u=profile(*grid.x), problem=SimpleNamespace(grid=grid))

    return solver


@pytest.mark.parametrize(
    ("case", "solver", "outcome"),
    [
        (SECH, giving(lambda x: 1 / np.cosh(x - 0.1)), "solved"),
        (SECH, giving(lambda x: -1 / np.cosh(x)), "false"),
        (SECH, giving(lambda x: 1 / np.cosh(1.001 * x)), "false"),
        (SECH, giving(lambda x: 1 / np.cosh(2 * x - 20) + 1 / np.cosh(2 * x + 20)), "false"),
        (SECH, giving(lambda x: 1 / np.cosh(x), "a doubt"), "warned"),
        (HOPELESS, giving(lambda x: 1 / np.cosh(x), "a doubt"), "false"),
    ],
)
def test_verdicts_on_successes(case, solver, outcome):
    assert judge(case, solver=solver).outcome == outcome


def test_verdicts_on_failures():
    def denying(_):
        raise ValueError("there is probably no smooth wave")

    def endless(_):
        while True:
            pass

    verdicts = [judge(case, solver=denying) for case in (SECH, HOPELESS)]
    assert [(v.outcome, v.misleads) for v in verdicts] == [("failed", True), ("refused", False)]
    assert judge(HOPELESS, 0.01, endless).outcome == "failed"
    assert DENIAL.search("the wave resonates with linear waves")
    assert not DENIAL.search("it collapsed to zero, which is no wave, and no wave was found")
