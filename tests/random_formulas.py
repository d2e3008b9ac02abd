"""Random equations, and their values. `dialects.py` prints them.

Nothing here uses the package. A formula is a nested tuple such as ("mul", a, b). To try more
seeds than the tests do, run `python tests/test_spellings.py COUNT FIRST_SEED`.
"""

import random
from typing import NamedTuple

import numpy as np

AXES = "xyz"
#: The fields have wavenumbers up to 1, and a differentiated formula has degree 4 at most. So this
#: many points on a period of 2π give every derivative exactly.
POINTS = 10
PARAMETERS = {"b": 0.7, "p": 3.0, "mu": 1.3, "alpha": -0.6, "g1": 0.45}
FUNCTIONS = {"sin": np.sin, "tanh": np.tanh, "exp": np.exp, "arctan": np.arctan, "cos": np.cos}
FUNCTIONS |= {"sech": lambda a: 1 / np.cosh(a), "real": np.real, "abs": abs, "conj": np.conj}
ONE, TWO = ("number", 1), ("number", 2)


class Equation(NamedTuple):
    ndim: int
    unknowns: list
    sides: list  # the left and right side of each equation


def random_equation(seed):
    """Return one or two equations, each led by a fourth derivative of its own unknown."""
    rng = random.Random(seed)
    ndim = rng.choice([1, 1, 2, 3])
    unknowns = rng.choice([["u"], ["u"], ["psi"], ["u", "v"], ["phi", "w"]])

    def field():
        return "unknown", rng.choice(unknowns)

    def constant():
        numbers = [("number", n) for n in (2, 3, 0.25)]
        return rng.choice([*numbers, ("I",), ("pi",), *[("parameter", n) for n in PARAMETERS]])

    def polynomial():
        u, v = field(), field()
        square = ("pow", ("call", "abs", u), TWO)
        options = [("mul", u, v), ("pow", u, TWO), ("mul", square, v), ("call", "conj", u)]
        return rng.choice([u, u, u, u, ("sub", u, ("mul", v, v)), *options])

    def derivative():
        axes = "".join(sorted(rng.choices(AXES[:ndim], k=rng.randint(1, 3))))
        kind = rng.choice(["d"] * 4 + ["lap", "helmholtz", "smoothed"])
        return kind, {"d": axes, "lap": 1}.get(kind), polynomial()

    def positive(depth):
        return "add", TWO, ("pow", ("call", "abs", formula(depth)), TWO)

    def formula(depth):
        if depth <= 0:
            return rng.choice([field, field, derivative, polynomial])()
        a = formula(depth - rng.randint(1, 2))
        p = ("parameter", "p")
        exponent = rng.choice([p, ("sub", p, ONE), ("div", ("number", 3), TWO)])
        wave = ("call", "cos", ("coordinate", rng.choice(AXES[:ndim])))
        return rng.choice(
            [
                lambda: (rng.choice(["add", "sub", "mul", "mul"]), a, formula(depth - 1)),
                lambda: (rng.choice(["add", "mul", "mul"]), constant(), a),
                lambda: ("mul", rng.choice([wave, ("pow", wave, TWO)]), a),
                lambda: ("div", a, rng.choice([constant(), positive(depth - 2)])),
                lambda: ("pow", a, ("number", rng.randint(2, 3))),
                lambda: ("mul", ("pow", ("call", "abs", field()), exponent), a),
                lambda: ("mul", ("root", rng.randint(2, 4), positive(depth - 2)), a),
                lambda: ("call", rng.choice(list(FUNCTIONS)), a),
            ]
        )()

    sides = []
    for name in unknowns:
        u = ("unknown", name)
        leading = ("d", "xxxx", u) if ndim == 1 and rng.random() < 0.5 else ("lap", 2, u)
        left = ("add", leading, ("mul", ("parameter", "mu"), u))
        sides.append(((rng.choice(["add", "sub"]), left, formula(1)), formula(3)))
    return Equation(ndim, unknowns, sides)


def parameters_of(e):
    """Return the parameters that a formula, or any nest of formulas, uses."""
    if not isinstance(e, tuple | list):
        return {}
    if e[0] == "parameter":
        return {e[1]: PARAMETERS[e[1]]}
    return {name: value for part in e for name, value in parameters_of(part).items()}


def random_field(rng, x):
    shifts = rng.uniform(0, 2 * np.pi, (2, len(x)))
    real, imaginary = (sum(np.cos(a + s) for a, s in zip(x, row, strict=True)) for row in shifts)
    return 0.1 + (0.1 * real + 0.05j * imaginary) / len(x)


def value(e, fields, x):
    """Evaluate a formula for the unknowns' `fields`, at the points x of a periodic box."""

    def of(part):
        return value(part, fields, x)

    k = np.meshgrid(*[np.fft.fftfreq(POINTS, 1 / POINTS)] * len(x), indexing="ij")
    k2 = sum(a**2 for a in k)
    symbols = {"lap": lambda n: (-k2) ** n, "helmholtz": lambda _: 1 + k[0] ** 2}
    symbols["smoothed"] = lambda _: 1 / (1 + k2)
    symbols["d"] = lambda axes: np.prod([1j * k[AXES.index(a)] for a in axes], axis=0)
    binary = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide}
    match e:
        case ("number", n):
            return n
        case ("I",) | ("pi",):
            return 1j if e[0] == "I" else np.pi
        case ("parameter" | "unknown", name):
            return (PARAMETERS | fields)[name]
        case ("coordinate", axis):
            return x[AXES.index(axis)]
        case ("pow", a, n):
            return of(a) ** of(n)
        case ("root", n, a):
            return of(a) ** (1 / n)
        case ("call", name, a):
            return FUNCTIONS[name](of(a))
        case (kind, a, b) if kind in binary:
            return binary[kind](of(a), of(b))
        case (kind, detail, a):
            return np.fft.ifftn(symbols[kind](detail) * np.fft.fftn(of(a)))
