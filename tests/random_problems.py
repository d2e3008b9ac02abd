"""Random equations, each known in advance to have a wave, to have none, or neither."""

from typing import NamedTuple

import numpy as np

import petvi_fast as pv


class Case(NamedTuple):
    name: str
    problem: pv.Problem
    start: object
    symbol: np.ndarray
    nonlinear: object
    solvable: object  # True, False, or None where theory does not say


def draw(rng):
    """A problem of a random kind, rescaled at random in height and width."""
    kind = rng.choice(
        ["power", "power", "gardner", "quintic", "saturable", "defocusing", "resonant", "mixed"]
    )
    ndim = 2 if rng.random() < 0.12 else 1
    height, width = 10 ** rng.uniform(-3, 3, 2)
    grid = pv.Grid(
        [int(rng.integers(300, 700) if ndim == 1 else rng.integers(96, 140))] * ndim,
        width * (80 if ndim == 1 else 50),
    )
    k = width * np.sqrt(sum(axis**2 for axis in grid.k))
    symbol, solvable = 1 + k**2, True
    if kind == "power":
        symbol = 1 + k ** rng.uniform(1.5, 3) - rng.choice([0, 0.7]) * k
        terms = (
            [(2, rng.choice([-1.0, 1.0]))] if rng.random() < 0.4 else [(rng.uniform(1.5, 4), 1.0)]
        )
    elif kind == "gardner":
        beta = rng.choice([rng.uniform(-0.995, 2), rng.uniform(-2, -1.02)], p=[0.75, 0.25])
        terms, solvable = (
            [(2, 3.0), (3, 2 * beta)],
            bool(beta > -1) if ndim == 1 or abs(beta + 0.9) > 0.1 else None,
        )
    elif kind == "quintic":
        mu = rng.choice(
            [rng.uniform(0.02, 0.186 if ndim == 1 else 0.16), rng.uniform(0.19, 0.4)],
            p=[0.75, 0.25],
        )
        terms, solvable = [(3, 1.0), (5, -mu)], bool(mu < 3 / 16)
    elif kind == "defocusing":
        terms, solvable = [(rng.choice([3, 5, 2.5]), -1.0)], False
    elif kind == "resonant":
        symbol, terms, solvable = 1 - rng.uniform(2.1, 3) * k + k**2, [(2, 1.0)], False
    elif kind == "mixed":
        terms, solvable = (
            [(p, rng.normal()) for p in rng.choice([2, 3, 4, 5], 3, replace=False)],
            None,
        )

    if kind == "saturable":
        mu = rng.choice([rng.uniform(0.05, 0.9), rng.uniform(1.05, 2)], p=[0.75, 0.25])
        terms, solvable = [mu], bool(mu < 1)

        def nonlinear(u):
            return u**3 / (height**2 + mu * u**2)

        nonlinearity = pv.Nonlinearity(nonlinear)
    else:
        scaled = [(float(p), c * height ** (1 - p)) for p, c in terms]

        def nonlinear(u):
            return sum(c * (u**p if p.is_integer() else abs(u) ** (p - 1) * u) for p, c in scaled)

        nonlinearity = sum((pv.Power(*term) for term in scaled[1:]), pv.Power(*scaled[0]))
    start = None
    if rng.random() < 0.4:
        spread = width * rng.uniform(0.5, 3)
        start = height * rng.uniform(0.2, 3) * np.exp(-sum((x / spread) ** 2 for x in grid.x))
    name = f"{kind} {terms} on {grid!r}, {'no' if start is None else 'a'} start"
    return Case(name, pv.Problem(grid, symbol, nonlinearity), start, symbol, nonlinear, solvable)
