"""The energy ``<Lu, u> - 2 integral_0^1 <N(t u), u> dt``, and whether an equation has one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .._support.arrays import Array, dot, norm
from .equation import Equation
from .form import Form, Scheme
from .symmetry import Reflection


def _along_a_ray(form: Form) -> None:
    """<Lu, u> for the free modes of "u", and <N(h u), u> / h for the "height" h."""
    form.phase("prepare", eager=True)
    u = form.free(form.read("u"))
    v = form.modes(u)
    form.report(energy=form.dot(form.symbol(v), v) + form.dot(form.potential(u), u))
    form.phase("work")
    height = form.recall("height")
    form.report(work=form.dot(form.nonlinear(u * height), u) / height)


@contextmanager
def ray(
    equation: Equation, u: Array, reflection: Reflection | None = None
) -> Iterator[Callable[[float], tuple[float, float]]]:
    """A function of a height h that gives <N(h u), u> / h and <Lu, u>, as sums over the points."""
    work = equation.open(Scheme(_along_a_ray), reflection)

    def at(height: float) -> tuple[float, float]:
        work["height"] = height
        work.run("work")
        return work["work"], work["energy"]

    try:
        work.put("u", u)
        work.run("prepare")
        yield at
    finally:
        work.close()


def energy(equation: Equation, u: Array, accuracy: float = 1e-13) -> float:
    """The integral over the box. It means something only if the equation `is_gradient`."""
    with ray(equation, u) as at:
        work, linear = at(1.0)
        if equation.degree not in (None, -1):
            assert equation.degree is not None
            work /= equation.degree + 1
        else:
            from scipy.integrate import quad

            # With t = s**2 a fractional power is smooth at zero.
            floor = accuracy * abs(linear)
            work = quad(lambda s: 2 * s**3 * at(s * s)[0], 0, 1, (), 1, floor, accuracy, 20)[0]
    return (linear - 2 * work) * equation.basis.mean_weight


@np.errstate(all="ignore")
def is_gradient(equation: Equation, u: Array) -> bool:
    """Whether ``L - N'`` is symmetric near u, as it is unless there is gain, loss or drift."""
    statement, basis, rng = equation.statement, equation.basis, np.random.default_rng(0)
    if equation.is_plainly_gradient:
        return True

    def probe() -> Array:
        """As smooth and as wide as u, but without its symmetries or its empty components."""
        shape = (statement.components,) * 2 if basis.is_grid else u.shape
        mixing = rng.normal(size=shape) + (
            1j * rng.normal(size=shape) if equation.is_complex else 0
        )
        if not basis.is_grid:
            return np.asarray(mixing * abs(u).max())
        mixed = np.tensordot(mixing, u.reshape(-1, *basis.shape), 1).reshape(u.shape)
        for x, length in zip(basis.x, basis.length, strict=True):
            mixed *= 1 + 0.7 * np.sin(2 * np.pi * x / length + rng.uniform(0, 7))
        return mixed

    slope, a, b = equation.derivative(u + 0.05 * probe()), probe(), probe()
    (la, na), (lb, nb) = ((equation.linear(v), slope(v)) for v in (a, b))
    size = norm(a) * (norm(lb) + norm(nb))
    return not abs(dot(a, lb - nb) - dot(la - na, b)) > 1e-8 * size
