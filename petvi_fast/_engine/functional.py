"""The energy ``<Lu, u> - 2 integral_0^1 <N(t u), u> dt``, and whether an equation has one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from .._support.arrays import Array
from .equation import Equation
from .form import Form
from .rows import Rows
from .scheme import Scheme
from .script import Script
from .symmetry import Reflection
from .values import Vector
from .workspace import ProgramWorkspace

#: The error of an energy, over the size of its terms.
_ACCURACY = 1e-13
#: The sizes of the Gauss rules that are tried in turn. The first suits a rough energy, the second
#: a saturable N, and the last is for an N with a kink, which no rule gets to rounding error.
_GAUSS_POINTS = (12, 24, 48, 96, 192, 384)
#: `L - N'` is symmetric if it is so to this share of its size. A derivative by differences is
#: good to about 1e-10, and a gain or loss below this changes no energy that a solve compares.
_SYMMETRIC = 1e-8
#: The test is made this share of a probe away from u, where u's own symmetries hide nothing.
_ASIDE = 0.05
#: The depth of the random ripple that makes a probe lopsided.
_RIPPLE = 0.7


def _along_a_ray(form: Form) -> None:
    """<Lu, u> for the free modes of "u", and <N(h u), u> / h for the "height" h."""
    form.phase("prepare", eager=True)
    u = form.free(form.read("u"))
    v = form.modes(u)
    form.report(energy=form.dot(form.symbol(v), v) + form.dot(form.potential(u), u))
    form.phase("work")
    height = form.recall("height")
    form.report(work=form.dot(form.nonlinear(u * height), u) / height)


class Ray:
    """The multiples h u of one field. Its numbers are sums over the points, and not integrals."""

    def __init__(self, work: ProgramWorkspace) -> None:
        self.work = work

    def aim(self, u: Array) -> None:
        """Take the ray through this field."""
        self.work.put("u", u)
        self.work.run("prepare")

    @property
    def linear(self) -> float:
        """<Lu, u>"""
        return self.work["energy"]

    def __call__(self, height: float) -> tuple[float, float]:
        """<N(h u), u> / h and <Lu, u>, which balance at a wave."""
        self.work["height"] = height
        self.work.run("work")
        return self.work["work"], self.linear

    def works(self, heights: Array) -> Array:
        """<N(h u), u> / h at many heights."""
        found = np.empty(len(heights))
        script = Script(self.work, len(heights)).assign("height", heights)
        script.then("work").report("work", found).run()
        return found


@contextmanager
def ray(equation: Equation, u: Array, reflection: Reflection | None = None) -> Iterator[Ray]:
    """The ray through u, in a workspace that is released afterwards."""
    with equation.open(Scheme(_along_a_ray), reflection) as work:
        along = Ray(work)
        along.aim(u)
        yield along


@cache
def _gauss_rule(points: int) -> tuple[Array, Array]:
    """Heights t, and three rows of weights on ``<N(t u), u> / t``.

    The first gives the integral of ``<N(t u), u>`` from 0 to 1. It is Gauss's rule in s, where
    ``t = s**2``, which makes a fractional power smoother at zero. The others give the integrand's
    two highest Legendre coefficients.
    """
    nodes, weights = np.polynomial.legendre.leggauss(points)
    s, degrees = (nodes + 1) / 2, np.array([0, points - 2, points - 1])
    polynomials = np.polynomial.legendre.legvander(nodes, points - 1)[:, degrees].T
    return s * s, (2 * degrees + 1)[:, None] * polynomials * weights * s**3


def integral_along_a_ray(
    works: Callable[[Array], Array], floor: Array | float, accuracy: float
) -> Array:
    """The integral of <N(t u), u> from 0 to 1. `works` gives a row for each of some heights."""
    for points in _GAUSS_POINTS:
        heights, weights = _gauss_rule(points)
        total, *tail = np.einsum("ih,h...->i...", weights, works(heights))
        # A rule of n points is exact to degree 2n - 1, so its error is about the tail's square.
        size = abs(total) + abs(floor)
        if not ((abs(tail[0]) + abs(tail[1])) ** 2 > accuracy * size**2).any():
            break
    return np.asarray(total)


@contextmanager
def energy_meter(equation: Equation, accuracy: float) -> Iterator[Callable[[Array], float]]:
    """`energy` as a function of u alone, which keeps one workspace for all its calls."""
    with equation.open(Scheme(_along_a_ray)) as work, np.errstate(all="ignore"):
        along = Ray(work)

        def measure(u: Array) -> float:
            along.aim(u)
            if equation.degree is not None and equation.degree != -1:
                total = along(1.0)[0] / (equation.degree + 1)
            else:
                total = float(integral_along_a_ray(along.works, along.linear, accuracy))
            return (along.linear - 2 * total) * equation.basis.mean_weight

        yield measure


def energy(equation: Equation, u: Array, accuracy: float = _ACCURACY) -> float:
    """The integral over the box. It means something only if the equation `is_gradient`."""
    with energy_meter(equation, accuracy) as measure:
        return measure(u)


def _common_degrees(rows: Rows, count: int) -> Array | None:
    """N's degree in each of the first rows, if it plainly has one in all."""
    stack, equation = rows.stack, rows.equation
    if stack.structure is None:
        degrees = stack.degrees[:count]
        return degrees[:, 0] if (degrees == degrees[:, :1]).all() else None
    # A graph's degree also depends on its exponents, and on which of its numbers are zero.
    has_exponents = any(node[0] == "power" for node in stack.structure.nodes)
    is_sure = len(stack.numbers) == 1 or (stack.numbers[0].all() and not has_exponents)
    return np.array([equation.degree]) if is_sure and equation.degree not in (None, -1) else None


@np.errstate(all="ignore")
def energies(rows: Rows, waves: Array) -> Array:
    """`energy` for the waves of the first rows. It is NaN where the equation has none."""
    count, linear = len(waves), np.empty(len(waves))
    found = _are_gradients(rows, waves)
    if not found.any():
        return np.full(count, np.nan)
    with rows.equation.open(Scheme(_along_a_ray), rows.reflection) as work:

        def works(heights: Array) -> Array:
            script = rows.script(work, slice(count)).put("u", waves).then("prepare")
            values = np.empty((len(heights), count))
            for height, column in zip(heights, values, strict=True):
                script.assign("height", np.full(count, height)).then("work").report("work", column)
            script.report("energy", linear).run()
            return values

        if (degrees := _common_degrees(rows, count)) is not None:
            total = works(np.ones(1))[0] / (degrees + 1)
        else:
            total = integral_along_a_ray(works, linear, _ACCURACY)
    return np.where(found, (linear - 2 * total) * rows.stack.mean_weights[:count], np.nan)


def _asymmetry(form: Form) -> None:
    """How far ``H = L - N'("at")`` is from symmetric on the fields "a" and "b"."""
    form.phase("test")
    at, a, b = (form.read(name) for name in ("at", "a", "b"))

    def images(w: Vector) -> tuple[Vector, Vector]:
        linear = form.points(form.symbol(form.modes(w))) + form.free(form.potential(w))
        return linear, form.slope(at, w)

    (linear_a, slope_a), (linear_b, slope_b) = images(a), images(b)
    difference = form.dot(a, linear_b - slope_b) - form.dot(linear_a - slope_a, b)
    size = form.norm(a) * (form.norm(linear_b) + form.norm(slope_b))
    form.report(asymmetry=abs(difference) / size)


def _probes(equation: Equation, u: Array) -> Iterator[Array]:
    """Random fields as smooth and as wide as u, but without its symmetries or empty components."""
    basis, rng = equation.basis, np.random.default_rng(0)
    shape = (equation.statement.components,) * 2 if basis.is_grid else u.shape
    while True:
        mixing: Array = rng.normal(size=shape)
        if equation.is_complex:
            mixing = mixing + 1j * rng.normal(size=shape)
        if not basis.is_grid:
            yield mixing * abs(u).max()
            continue
        mixed = np.tensordot(mixing, u.reshape(-1, *basis.shape), 1).reshape(u.shape)
        for x, length in zip(basis.x, basis.length, strict=True):
            mixed *= 1 + _RIPPLE * np.sin(2 * np.pi * (x / length + rng.uniform()))
        yield equation.statement.free(mixed)


@contextmanager
def _symmetry_test(equation: Equation, u: Array) -> Iterator[tuple[ProgramWorkspace, Array]]:
    """A workspace for `_asymmetry` that holds its two probes, and the step aside from u."""
    probes = _probes(equation, u)
    with equation.open(Scheme(_asymmetry)) as work:
        work.put("a", next(probes))
        work.put("b", next(probes))
        yield work, _ASIDE * next(probes)


@np.errstate(all="ignore")
def is_gradient(equation: Equation, u: Array) -> bool:
    """Whether ``L - N'`` is symmetric near u, as it is unless there is gain, loss or drift."""
    if equation.is_plainly_gradient:
        return True
    with _symmetry_test(equation, u) as (work, aside):
        Script(work, 1).put("at", (u + aside)[None]).then("test").run()
        return not work["asymmetry"] > _SYMMETRIC


def _are_gradients(rows: Rows, waves: Array) -> Array:
    """`is_gradient` for each wave. A family is one everywhere, or else at isolated points."""
    every = np.arange(len(waves))
    if rows.equation.is_plainly_gradient:
        return every >= 0
    with _symmetry_test(rows.equation, waves[0]) as (work, aside):

        def tested(chosen: Array) -> Array:
            found, script = np.empty(len(chosen)), rows.script(work, chosen)
            script.put("at", waves[chosen] + aside).then("test").report("asymmetry", found).run()
            return ~(found > _SYMMETRIC)

        return every >= 0 if tested(every[[0, len(every) // 2, -1]]).all() else tested(every)
