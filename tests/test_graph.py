"""The compiled graph against NumPy: its values, its derivative and its folds."""

import itertools

import numpy as np
import pytest
import scipy.special
from cases import SHAPES, helmholtz
from numpy.testing import assert_allclose, assert_array_equal

import petvi_fast as pv
from petvi_fast._engine import Equation, Scheme
from petvi_fast.problem import model_of


def bound(grid, function, u, symbol=helmholtz):
    problem = pv.Problem(grid, symbol, function, components=u.size // grid.size)
    equation = Equation(model_of(problem).statement, np.iscomplexobj(u))
    assert equation.obstacle is None
    return equation


def noise(rng, shape, is_complex):
    return rng.uniform(-1, 1, shape) + (1j * rng.uniform(-1, 1, shape) if is_complex else 0)


def mirrored(u, axis):
    return np.roll(np.flip(u, axis), 1, axis)


EDGES = [0.0, 1.0, 0.5, 2.0, 1e-300, 1e-17, 1e-5, 30.0, 700.0, 1e6, 1e300, np.inf, np.nan]
REAL = """negative absolute sign sqrt cbrt square reciprocal exp exp2 expm1 log log2 log10 log1p sin
cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh floor ceil rint trunc"""


@pytest.mark.parametrize(
    "function", [*(getattr(np, name) for name in REAL.split()), scipy.special.erf]
)
def test_a_real_function_is_right_to_rounding_everywhere(instructions, function):
    rng = np.random.default_rng(0)
    u = np.concatenate([EDGES, rng.uniform(0, 8, 500), 10 ** rng.uniform(-12, 2.5, 500)])
    u = np.concatenate([u, -u])
    with np.errstate(all="ignore"):
        expected = function(u)
    found = bound(pv.Grid(u.size, 1.0), function, u).nonlinear(u)
    assert_allclose(found, expected, rtol=1e-13 if function is np.exp2 else 2e-15, atol=1e-300)


@pytest.mark.parametrize(
    "name",
    [
        "power",
        "arctan2",
        "maximum",
        "minimum",
        "heaviside",
        "less_equal",
        "not_equal",
        "logical_xor",
    ],
)
def test_a_function_of_two_values(instructions, name):
    values = [0.0, 1.0, -1.0, 2.0, -2.5, 0.3, 7.0, -3.0]
    w = np.array(list(itertools.product(values, repeat=2))).T.copy()

    def function(w):
        return np.array([getattr(np, name)(w[0], w[1]), w[1]])

    with np.errstate(all="ignore"):
        assert_allclose(bound(pv.Grid(64, 1.0), function, w).nonlinear(w), function(w), rtol=1e-14)


def random_expression(rng, grid, components, depth):
    """A function of the components. It is smooth almost everywhere, and stays of order 1."""
    if depth == 0:
        i, field = rng.integers(components), noise(rng, grid.shape, rng.random() < 0.1)
        line, number = grid.x[rng.integers(grid.ndim)], rng.normal()
        leaves = [lambda w: w[i]] * 3 + [
            lambda w: w[i] * field,
            lambda w: line / 4 + w[i],
            lambda w: number - w[i],
        ]
        return leaves[rng.integers(len(leaves))]
    b = random_expression(rng, grid, components, rng.integers(depth))
    a = random_expression(rng, grid, components, depth - 1)
    axis, p, shape = rng.integers(grid.ndim), rng.uniform(0.3, 2.5), grid.shape
    symbols = [
        lambda *k: 1 / helmholtz(*k),
        lambda *k: np.exp(1j * sum(k)),
        lambda *k: np.tanh(k[0] * k[-1]),
    ]
    M = grid.multiplier([*symbols, noise(rng, shape, True)][rng.integers(4)])
    rules = [
        lambda a, b: a + b,
        lambda a, b: a * b,
        lambda a, b: a / (1 + abs(b) ** 2),
        lambda a, b: abs(a) ** p * b,
        lambda a, b: (2 + abs(a)) ** (b / 3),
        lambda a, b: np.conj(a) ** 3 / 3 - b.real,
        lambda a, b: np.sin(a) * np.cosh(b / 2),
        lambda a, b: np.cos(a) + np.sinh(b / 2),
        lambda a, b: np.exp(a / 2) * np.tanh(b / 4),
        lambda a, b: np.log(99 + a) - np.sqrt(99 + b),
        lambda a, b: np.where(a.real > 0.1, a, b),
        lambda a, b: np.where((abs(a) < 0.7) & ~(b.real >= 0), 0.3, b),
        lambda a, b: np.arctan(a.real) * np.maximum(b.real, np.imag(a) - 0.2),
        lambda a, b: np.clip(a.real, -0.4, 0.6) + np.log1p(abs(b)),
        lambda a, b: np.angle(a + 9) + np.hypot(b.real, 1) * 1j ** (p > 2),
        lambda a, b: M(a) - b,
        lambda a, b: M(a * b) * a,
        lambda a, b: grid.derivative(a, axis) / max(shape) * b,
        lambda a, b: grid.integrate(a * b) / 4**grid.ndim * a,
        lambda a, b: a * np.mean(abs(b) ** 2) + np.sum(a) / grid.size,
    ]
    rule = rules[rng.integers(len(rules))]
    return lambda w: rule(a(w), b(w))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_expression_and_its_derivative(seed):
    rng = np.random.default_rng(seed)
    grid, components = pv.Grid(SHAPES[1:-1][seed % 9], 4.0), 1 + seed % 2
    rows = [random_expression(rng, grid, components, 4) for _ in range(components)]

    def function(u):
        return rows[0]([u]) if components == 1 else np.array([row(u) for row in rows])

    shape = grid.shape if components == 1 else (2, *grid.shape)
    is_complex = seed % 3 == 0 or np.iscomplexobj(function(np.zeros(shape)))
    u, v = (noise(rng, shape, is_complex) for _ in range(2))
    equation, expected = bound(grid, function, u), function(u)
    assert_allclose(equation.nonlinear(u), expected, atol=1e-12 * max(abs(expected).max(), 1))
    change = (function(u + 1e-8 * v) - function(u - 1e-8 * v)) / 2e-8
    assert_allclose(equation.derivative(u)(v), change, atol=1e-5 * max(abs(change).max(), 1))


def apply_nonlinear(form):
    form.phase("apply")
    form.write(u=form.nonlinear(form.read("u")))


@pytest.mark.parametrize("shape", [*SHAPES[1:-1], (16,), (10, 12), (14, 9, 16)])
@pytest.mark.parametrize("tol", [1e-6, 1e-16], ids=["short", "whole"])
def test_every_parity_folds_to_the_same_values(instructions, shape, tol):
    rng, grid = np.random.default_rng(2), pv.Grid(shape, 5.0)
    smooth, last = grid.multiplier(lambda *k: 1 / helmholtz(*k)), grid.ndim - 1

    def function(u):
        slope = grid.derivative(u, last)
        return (
            smooth(u**3) + grid.derivative(u * u * slope, last) + grid.integrate(u * u) * np.sin(u)
        )

    for signs in itertools.product([0, 1, -1], repeat=grid.ndim):
        u = noise(rng, shape, False)
        for axis, sign in enumerate(signs):
            u = (u + sign * mirrored(u, axis)) / 2
        equation = bound(grid, function, u)
        fold = equation.reflection(u)
        assert fold.axes == sum(abs(sign) << axis for axis, sign in enumerate(signs))
        work = equation.open(Scheme(apply_nonlinear), fold, tol)
        work.put("u", u)
        work.run("apply")
        assert_allclose(work.get("u"), function(u), atol=1e-11 * abs(function(u)).max())
        work.close()


@pytest.mark.parametrize(
    ("function", "axes"),
    [
        (lambda u: u**3, 3),
        (lambda u: u**2, 2),
        (lambda u: np.maximum(u, 0) ** 3, 2),
        (lambda u: np.exp(-(u**2)) * u * abs(u), 3),
        (lambda u: np.asarray(u) ** 3, 3),
        (lambda u: np.asarray(u) ** 2, 2),
        (lambda u: u**3 * (1 + 1e-9 * np.arange(12)), 1),
        (lambda u: np.roll(u, 1, 1) ** 3, 1),
    ],
)
def test_an_axis_is_folded_only_if_the_equation_keeps_its_parity(function, axes):
    grid = pv.Grid((14, 12), 12.0)
    x, y = grid.x
    equation = Equation(model_of(pv.Problem(grid, helmholtz, function)).statement)
    assert equation.reflection(x * np.exp(-(x**2) - y**2)).axes == axes


@pytest.mark.parametrize("shape", SHAPES)
def test_a_matrix_of_any_symbols_acts_as_in_numpy(instructions, shape):
    rng, grid, axes = np.random.default_rng(3), pv.Grid(shape, 5.0), range(-len(shape), 0)
    symbol, u = noise(rng, (2, 2, *shape), True), noise(rng, (2, *shape), True)
    symbol += 4 * np.eye(2).reshape(2, 2, *[1] * grid.ndim)
    equation = bound(grid, pv.Power(2), u, symbol)
    expected = np.fft.ifftn((symbol * np.fft.fftn(u, axes=axes)).sum(1), axes=axes)
    assert_allclose(equation.linear(u), expected, atol=1e-12)
    assert_allclose(equation.inverse(expected), u, atol=1e-12)


def test_the_derivative_is_exact_at_a_zero_of_u():
    u = np.array([0.0, 1 + 1j, 0.0, -2.0])
    for function in (
        lambda u: abs(u) ** 1.5 * u,
        lambda u: abs(u) * u,
        lambda u: np.sqrt(abs(u)) * u,
    ):
        slope = bound(pv.Grid(4, 1.0), function, u).derivative(u)(np.ones(4, complex))
        assert_array_equal(slope[::2], 0)
