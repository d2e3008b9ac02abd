"""A chain on a live workspace gives at each point what `solve` gives there."""

import warnings

import numpy as np
import pytest

import petvi_fast as pv
from petvi_fast._core import Trend
from petvi_fast._engine import Equation, Scheme
from petvi_fast.problem import model_of
from petvi_fast.sweeps import _batch

LINE, PLANE = pv.Grid(256, 50.0), pv.Grid((48, 40), (24.0, 20.0))
VALUES = np.linspace(0.2, 0.9, 120)

# Each text has the parameter a. Beside it stands any fixed power.
SMOOTH = {
    "in a well's symbol": ("(1 + a)*u - u_xx - sech(x)^2*u = u^3", None),
    "in the potential": ("2*u - u_xx - sech(x/(1 + a))^2*u = u^3", None),
    "in an exponent, in a well": ("2*u - u_xx - sech(x)^2*u = u^(2.25 + a)", None),
    "in a coefficient of x": ("u - u_xx = (1 + a*sech(x))*u^3", None),
    "in a rational N": ("u/2 - u_xx = u^3/(1 + a*u^2)", None),
    "in a traced exponent": ("u - u_xx = abs(u)^(2.01 + a)*u/(1 + u^2/9)", None),
    "in a traced field": ("u - u_xx = u^3/(1 + a*sech(x)*u^2/4)", None),
    "two harmonics": ("u - u_xx = u*v; (1 + a)*v - v_xx = u^2/2", None),
    "an energy at one point": ("u - u_xx = u*v; 2*v - v_xx = (a + 0.3)*u^2", None),
    "coupled symbols": ("2*u - u_xx - a*v = u^3; 3*v - v_xx - a*u = v^3/9", None),
    "a moving wave": ("u + I*a*u_x - u_xx = abs(u)^2*u", None),
    "a nonlocal N": ("u - u_xx = u*op(1/(1 + a*k^2), u^2)", None),
    "a complex potential": ("2*u - u_xx - (sech(x)^2 + I*a*sech(x)*tanh(x)/3)*u = |u|^2*u", None),
    "gain and loss that are odd but for rounding": (
        "2*u - u_xx - (a*sech(x)^2 + I*sech(2*x)*tanh(x)/3)*u = |u|^2*u",
        None,
    ),
    "a trap at a frequency": ("-u_xx + x^2*u - (2 + a)*u = -u^3", None),
    "a well at a power": ("-u_xx - a*sech(x)^2*u = u^3", 3.0),
    "a free wave at a power": ("-u_xx = u^3/(1 + a*u^2/4)", 4.0),
    "a power for each": (
        "-u_xx + x^2*u = -(u^2 + a*v^2)*u; -v_xx + x^2*v = -(v^2 + a*u^2)*v",
        (1, 2),
    ),
}
BROKEN = {
    "twins that repel the iteration": ("2*u - u_xx - a*v = u^3; 2*v - v_xx - a*u = v^3", None),
    "the deepest well changes, and changes back": (
        "3*u - u_xx - (sech(x + 9)^2 + 1.02*exp(-(40*(a - 0.51))^2)*sech(x - 9)^2)*u = u^3",
        None,
    ),
    "a window of resonance": (
        "(1 - 1.5*exp(-(40*(a - 0.51))^2))*u - u_xx - sech(x)^2*u/9 = u^3",
        None,
    ),
    "a window of broken symmetry": (
        "-u_xx - 2*(sech(x - 2)^2 + sech(x + 2)^2)*u = (0.05 + exp(-(40*(a - 0.51))^2))*u^3",
        1.0,
    ),
    "a potential that is even at first": ("2*u - u_xx - sech(x - a + 0.2)^2*u = u^3", None),
    "the sign of the whole equation": ("(a - 0.503)*(u - u_xx - sech(x)^2*u/2) = u^2", None),
    "a parameter that is zero": ("2*u - u_xx - b*sech(x)^2*u = u^3", None),
}


def alone(text, grid, power, **values):
    problem = pv.equation(text, grid, **values)
    if power:
        return pv.solve_at_power(problem, power, check=False)
    return pv.solve(problem, check=False)


def compare(result, waves):
    for i, wave in waves.items():
        assert result.status[i] == wave.status, i
        if wave.success:
            np.testing.assert_allclose(result.u[i], wave.u, atol=2e-7 * wave.peak)
            np.testing.assert_allclose(result.shift[i], wave.shift, atol=1e-8)
            energy = np.nan if wave.energy is None else wave.energy
            np.testing.assert_allclose(result.energy[i], energy, rtol=1e-8, atol=1e-9)
            np.testing.assert_allclose(result.power[i], wave.power, rtol=1e-8)
            assert result.relative_residual[i] <= 1e-10


@pytest.fixture
def solves(monkeypatch):
    """The list of what a sweep has asked `solve`."""
    calls, attempt = [], _batch.attempt
    monkeypatch.setattr(_batch, "attempt", lambda *given: calls.append(given) or attempt(*given))
    return calls


@pytest.fixture(autouse=True)
def _whatever_the_grid():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pv.ResolutionWarning)
        warnings.simplefilter("ignore", pv.DomainWarning)
        yield


@pytest.mark.parametrize("case", SMOOTH)
def test_a_smooth_family_is_chained_to_what_solve_gives(case, solves):
    text, power = SMOOTH[case]
    result = pv.sweep(text, {"a": VALUES}, grid=LINE, power=power, workers=1)
    assert result.success.all() and len(solves) <= 25
    compare(result, {i: alone(text, LINE, power, a=VALUES[i]) for i in (0, 5, 31, 67, 119)})


@pytest.mark.parametrize("case", BROKEN)
def test_a_chain_ends_where_solve_would_give_something_else(case):
    """Each window lies between two points that `solve` confirms."""
    text, power = BROKEN[case]
    name, values = ("b", np.arange(-60, 60) / 100) if " b*" in text else ("a", VALUES)
    result = pv.sweep(text, {name: values}, grid=LINE, power=power, workers=1)
    chosen = (1, 2, *range(48, 62))
    compare(result, {i: alone(text, LINE, power, **{name: values[i]}) for i in chosen})


def test_two_parameters_and_the_power_in_the_plane(solves):
    text, axes = "-lap(u) + (x^2 + a*y^2)*u = -u^3", {"power": [1.0, 2.0], "a": 1 + VALUES[:60]}
    result = pv.sweep(text, axes, grid=PLANE)
    assert len(solves) <= 25
    for i, j in (0, 7), (1, 32):
        wave = alone(text, PLANE, axes["power"][i], a=axes["a"][j])
        assert result.shift[i, j] == pytest.approx(wave.shift, rel=1e-9)
        assert result.energy[i, j] == pytest.approx(wave.energy, rel=1e-9)


def test_a_function_family_keeps_its_workspace_too(solves):
    def family(a):
        N = LINE.multiplier(lambda k: 1 / (1 + a * k**2))
        return pv.Problem(
            LINE, lambda k: 1 + k**2, lambda u: u * N(u * u), guess=lambda x: 1 / np.cosh(x)
        )

    values = np.linspace(0.2, 0.9, 320)
    result = pv.sweep(family, {"a": values})
    assert len(solves) <= 64
    compare(result, {i: pv.solve(family(values[i])) for i in (3, 155, 319)})


def test_a_soliton_in_a_well_has_its_closed_form():
    """sqrt(2 - a) sech(x) solves it."""
    text = "u - u_xx - a*sech(x)^2*u = u^3"
    result = pv.sweep(text, {"a": VALUES}, grid=pv.Grid(512, 60.0))
    np.testing.assert_allclose(result.peak, np.sqrt(2 - VALUES), rtol=1e-9)
    np.testing.assert_allclose(result.energy, 2 * (2 - VALUES) ** 2 / 3, rtol=1e-9)


def test_the_worst_wave_of_a_chain_gives_its_warning():
    text = "(1.01 - exp(-(40*(a - 0.51))^2))*u - u_xx = u^3/(1 + u^2/9)"
    with pytest.warns(pv.DomainWarning):
        pv.sweep(text, {"a": np.linspace(0.2, 0.9, 2000)}, grid=LINE)


def test_binding_keeps_what_has_not_changed():
    text = "c*u - u_xx - a*sech(x)^2*u = u^3/(1 + s*u^2)"
    model = model_of(pv.equation(text, LINE, c=2, a=1, s=0.1))
    old, new = model.statement, model.bind({"a": 0.5}).statement
    assert new.symbols is old.symbols and new.terms is old.terms
    np.testing.assert_array_equal(new.potential, old.potential / 2)
    assert model.bind({"a": 0}).statement.potential is None
    assert model.parameters["a"] == 1


def test_a_model_keeps_its_equation_as_written():
    written = model_of(pv.equation("u_xxx + 2*u*u_x = c*u_x", c=1.0)).written
    assert "d" in {node.op for node in written.residuals[0].walk()}
    assert written.factors == (-1,) and "u_x" not in str(written)


def test_a_live_workspace_takes_up_another_equation():
    def residual(form):
        form.phase("apply")
        u = form.read("at")
        form.write(
            u=form.points(form.symbol(form.modes(u))) + form.potential(u) - form.nonlinear(u)
        )

    text, u = "c*u - u_xx - sech(x - a)^2*u = u^3/(1 + s*u^2)", np.exp(-(LINE.x[0] ** 2))
    model = model_of(pv.equation(text, LINE, c=2, a=1, s=0.1))
    with Equation(model.statement).open(Scheme(residual)) as work:
        work.put("at", u)
        for values in {"c": 3.0}, {"a": 2.0, "s": 0.7}:
            statement = model.bind(values).statement
            assert Equation(statement).move_into(work)
            work.run("apply")
            expected = statement.linear(u) - statement.nonlinear(u)
            np.testing.assert_allclose(work.get("u"), expected, atol=1e-12)
        assert not Equation(model.bind({"s": 0.0}).statement).move_into(work)


def test_a_trend_extends_a_polynomial_through_uneven_places():
    def curve(t):
        return np.array([50 + t - t**3, 20 - t**2, 9.0])

    trend = Trend(3)
    for t in 0.1, 0.11, 0.13, 0.135, 0.16:
        trend.note(curve(t), t)
    np.testing.assert_allclose(trend.predict(0.2), curve(0.2), rtol=1e-12)


def test_a_chain_ends_by_itself_where_its_wave_becomes_a_saddle(monkeypatch):
    """The even state of a double well breaks its symmetry, and `solve` is not asked to confirm."""
    monkeypatch.setattr("petvi_fast.sweeps._batch._Batch.is_same", lambda *_: True)
    text, powers = "-u_xx - (sech(x - 2)^2 + sech(x + 2)^2)*u = u^3", np.linspace(0.2, 2, 200)
    result = pv.sweep(text, {"power": powers}, grid=LINE)
    is_even = abs(result.u[:, 1:] - result.u[:, :0:-1]).max(1) < 1e-6
    last = np.flatnonzero(is_even)[-1]
    assert is_even[: last + 1].all()
    for i in (last, last + 1):
        assert result.energy[i] == pytest.approx(alone(text, LINE, powers[i]).energy, rel=1e-9)
