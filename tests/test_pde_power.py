"""`solve_at_power` on a PDE, which finds its wave's frequency or speed."""

import numpy as np
import pytest
from cases import sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast import reference

LINE = pv.Grid(256, 50.0)
(X,) = LINE.x
KDV = "u_t + 6*u*u_x + u_xxx = 0"
NLS = "I*u_t + u_xx/2 + |u|^2*u = 0"
BBM = "u_t + u_x + u*u_x - u_xxt = 0"
KLEIN_GORDON = "u_tt - u_xx + u = |u|^2*u"
HARMONICS = "I*u_t + u_xx + conj(u)*v = 0; 2*I*v_t + v_xx + 3*v + u^2/2 = 0"
MANAKOV = "I*u_t + u_xx + (|u|^2 + |v|^2)*u = 0; a*I*v_t + v_xx + (|u|^2 + |v|^2)*v = 0"


@pytest.mark.parametrize(
    ("text", "values", "power", "name", "found", "shift"),
    [
        (NLS, {}, 2, "frequency", 0.5, 0.5),
        (NLS, {"frequency": 3}, 2, "frequency", 0.5, -2.5),
        (NLS, {"speed": 1}, 2, "frequency", 1, 1),
        ("-" + NLS, {}, 2, "frequency", -0.5, 0.5),
        ("I*hbar*u_t = -u_xx/2 - |u|^2*u", {"hbar": 0.25}, 2, "frequency", 2, 0.5),
        (KDV, {}, 16 / 3, "speed", 4, 4),
        ("u_t + 6*|u|^2*u_x + u_xxx = 0", {}, 2, "speed", 1, 1),
        (MANAKOV, {"a": 1}, 4, "frequency", 1, 1),
        (HARMONICS, {}, 18, "frequency", 1, 0),
        (KLEIN_GORDON, {}, 3.2, "frequency", 0.6, 0),
        ("u_tt - u_xx + u = u^3", {}, 3.2, "speed", 0.6, 0),
        (BBM, {}, 24 * 2**0.5, "speed", 2, 0),
    ],
)
def test_the_value_of_the_closed_form_is_found(text, values, power, name, found, shift):
    wave = pv.solve_at_power(pv.equation(text, **values), power)
    assert (wave.parameters[name], wave.shift) == pytest.approx((found, shift), abs=1e-6)
    assert wave.power == pytest.approx(power, rel=1e-8)
    assert pv.equation(text, wave.grid, **wave.parameters).residual(wave.u) < 1e-8
    assert ("not checked" in wave.message) == (not shift)


def test_each_field_with_a_phase_of_its_own_gets_a_frequency():
    wave = pv.solve_at_power(pv.equation(MANAKOV, LINE, a=2), [1, 3])
    assert wave.parameters == pytest.approx(
        {"a": 2, "speed": 0, "frequency_u": 1, "frequency_v": 0.5}
    )


def test_a_field_without_a_time_derivative_takes_no_shift():
    wave = pv.solve_at_power(pv.equation("I*u_t + u_xx + n*u = 0; n - n_xx = |u|^2", LINE), 12)
    assert wave.shift == 0
    u, n = wave.u
    assert_allclose(n - LINE.derivative(LINE.derivative(n)), abs(u) ** 2, atol=1e-8)
    assert LINE.integrate(abs(u) ** 2 + n**2) == pytest.approx(12)


def test_a_shifted_pde_is_the_same_one_at_another_frequency():
    assert pv.equation(NLS, LINE).shifted(2).parameters["frequency"] == 2
    assert pv.equation(HARMONICS, LINE, frequency=1).shifted([1, 4]).parameters["frequency"] == 2
    assert pv.solve(pv.equation(KDV).shifted(4)).peak == pytest.approx(2)
    for text in (BBM, HARMONICS, KLEIN_GORDON):
        with pytest.raises(ValueError, match="another equation"):
            pv.equation(text, LINE, speed=0.5).shifted(1)


@pytest.mark.parametrize("text", [NLS, "u_t + 6*sin(u)*u_x + u_xxx = 0"])
def test_the_flow_and_the_file_are_at_the_value_found(text, tmp_path):
    wave = pv.solve_at_power(pv.equation(text, LINE), 1)
    wave.save(tmp_path / "wave.npz")
    loaded = pv.load(tmp_path / "wave.npz")
    assert loaded.parameters == wave.parameters
    assert_allclose(pv.evolve(loaded, 0.5, snapshots=2).u[-1], wave.u, atol=1e-5)
    assert loaded.error_estimate().iteration < 1e-8


def test_the_spectrum_is_at_the_value_found():
    grid, text = pv.Grid(128, 30.0), "I*u_t + u_xx/2 + |u|^2*u = 0"
    assert pv.stability(pv.solve_at_power(pv.equation(text, grid), 2)).verdict == "stable"
    searched = pv.solve_at_power(pv.equation(BBM, LINE), 30)
    assert pv.stability(searched).verdict == "stable"


def test_sweeps_and_branches_hold_the_power():
    text = "I*u_t + u_xx/2 + g*|u|^2*u = 0"
    values = np.linspace(1, 1.2, 6)
    assert_allclose(pv.sweep(text, {"g": values}, grid=LINE, power=2).shift, values**2 / 2)
    branch = pv.branch(
        text, "g", 1.0, bounds=(1, 1.001), grid=pv.Grid(128, 30.0), power=2, stability=True
    )
    assert_allclose(branch.shift, branch.values**2 / 2, rtol=1e-6)
    assert branch.stable.all()


def test_no_other_way_in_shifts_a_pde_into_another():
    text = BBM.replace("u*", "g*u*")
    swept = pv.sweep(text, {"g": [1.0, 2.0]}, grid=LINE, power=2)
    assert not swept.success.any() and "no shift of its L" in swept.message[0]
    with pytest.raises(ValueError, match="no shift of its L"):
        pv.branch(text, "g", 1.0, bounds=(1, 2), grid=LINE, power=2)
    with pytest.raises(ValueError, match="no shift of its L"):
        reference.solve_at_power(pv.equation(BBM, LINE), 2)


def test_a_field_that_is_only_a_name_has_no_phase_of_its_own():
    wave = pv.solve_at_power(pv.equation("u_t - u_xxt + f_x = 0; f = u + u^2/2"), 24 * 2**0.5)
    assert wave.parameters == pytest.approx({"speed": 2, "frequency": 0})


def test_a_power_that_no_wave_has_is_a_failure():
    with pytest.raises(pv.ConvergenceError, match=r"no frequency was found.* to 4$"):
        pv.solve_at_power(pv.equation(KLEIN_GORDON), 5)


def test_a_power_just_below_the_greatest_is_found():
    wave = pv.solve_at_power(pv.equation(KLEIN_GORDON, LINE), 3.995)
    assert abs(wave.parameters["frequency"]) == pytest.approx((1 - (3.995 / 4) ** 2) ** 0.5, 1e-5)


def test_what_a_search_cannot_do_is_refused():
    with pytest.raises(ValueError, match="one total power"):
        pv.solve_at_power(pv.equation(HARMONICS, LINE), [12, 6])
    with pytest.raises(ValueError, match="orthogonal_to"):
        pv.solve_at_power(pv.equation(BBM, LINE), 2, orthogonal_to=[sech(X)])


def test_any_wave_has_its_parameters_and_its_grid():
    wave = pv.solve(pv.equation("c*u - u_xx = u^2", LINE, c=2))
    assert wave.parameters == {"c": 2} and wave.grid is LINE and wave.x is LINE.x
    problem = pv.models.gkdv()
    assert pv.solve(problem).parameters == problem.parameters != {}
    assert pv.solve(pv.Problem(LINE, lambda k: 1 + k**2, pv.Power(2))).parameters == {}


def test_a_pulse_in_a_fibre_gets_its_propagation_constant():
    problem = pv.equation("I*u_z + u_tt/2 + |u|^2*u = 0", time="z")
    assert pv.solve_at_power(problem, 2).parameters["frequency"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "power"),
    [
        ("I*u_t + u_xx + 2|u|^2u = -v + I*u/2; I*v_t + v_xx + 2|v|^2v = -u - I*v/2", 2.311621),
        (HARMONICS, 500),
    ],
    ids=["by a shift", "by a search"],
)
def test_the_wave_gets_the_grid_of_a_plain_solve(text, power):
    wave = pv.solve_at_power(pv.equation(text), power)
    plain = pv.solve(pv.equation(text, **wave.parameters))
    assert wave.u.size <= 1.5 * plain.u.size
    assert (wave.power, plain.power) == pytest.approx((power, power), rel=1e-7)
