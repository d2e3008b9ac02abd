"""The judge of free parameters and backgrounds: its truth, its verdicts, and a few seeds."""

import re
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from background_judge import judge, verdict
from background_problems import FAMILIES, Case, draw, family_of
from background_truth import Truth
from typed_problems import evaluate


def residual_of(case, truth):
    """What the wave leaves of the case's text, by finite differences, over its largest term."""
    step, values = truth.core / 200, case.values | {k: v for k, (v, _) in truth.found.items()}
    x = truth.core * np.array([0.3, 1.1, 2.7])
    far_left, left, u, right, far_right = (truth.profile(x + n * step) for n in range(-2, 3))
    u_x, u_xx = (right - left) / (2 * step), (right - 2 * u + left) / step**2
    speed = values.get("speed", 0)
    ndim = case.grid[3] if case.grid[:1] == ("RadialGrid",) else values.get("ndim", 1)
    values |= {"u": u, "u_x": u_x, "u_xx": u_xx, "lap": lambda _: u_xx + (ndim - 1) / x * u_x}
    values["u_xxx"] = (far_right - 2 * right + 2 * left - far_left) / (2 * step**3)
    values["u_t"], values["u_tt"] = (
        1j * values.get("frequency", 0) * u - speed * u_x,
        speed**2 * u_xx,
    )
    sides = case.text.replace("A", "u").replace("|u|", "abs(u)").split(" = ")
    terms = [evaluate(term, **values) for term in re.findall(r"[\w^]+\*u_xx+", case.text)]
    first, second = (evaluate(side, **values) for side in sides)
    return abs(first - second).max() / max(np.max(abs(term)) for term in [first, *terms])


def test_the_truth_is_that_of_the_text():
    assert {family_of(seed) for seed in range(60)} == set(FAMILIES)
    for case in map(draw, range(60)):
        for truth in case.waves:
            assert residual_of(case, truth) < 1e-3, str(case)


KINK = Case("phi^4", "", {}, [Truth(np.tanh, (-1, 1), 1, 1, {"speed": (0, 1)})])


def giving(profile, states=(-1, 1), speed=0, warning=None):
    """A solver that returns this wave."""

    def solver(_):
        if warning:
            warnings.warn("a doubt", warning, stacklevel=1)
        x, problem = np.linspace(-20, 20, 200), SimpleNamespace(background=states)
        found = {"parameters": {"speed": speed}, "peak": 1, "grid": None}
        return SimpleNamespace(x=(x,), u=profile(x), problem=problem, **found)

    return solver


@pytest.mark.parametrize(
    ("case", "solver", "outcome"),
    [
        (KINK, giving(lambda x: np.tanh(x - 7.3)), "solved"),
        (KINK, giving(lambda x: np.tanh(-x)), "false"),
        (KINK, giving(lambda x: np.tanh(1.0001 * x)), "false"),
        (KINK, giving(lambda x: np.tanh(x - 9) * np.tanh(x) * np.tanh(x + 9)), "false"),
        (KINK, giving(np.tanh, states=(-1, 1.0001)), "false"),
        (KINK, giving(np.tanh, speed=1e-4), "false"),
        (KINK, giving(np.tanh, speed=1, warning=UserWarning), "warned"),
        (KINK, giving(np.tanh, speed=1, warning=RuntimeWarning), "false"),
        (replace(KINK, has_poor_grid=True), giving(lambda x: np.tanh(1.001 * x)), "solved"),
        (replace(KINK, has_poor_grid=True), giving(lambda x: np.tanh(1.1 * x)), "false"),
        (replace(KINK, waves=[]), giving(np.tanh), "false"),
        (replace(KINK, waves=[]), giving(np.tanh, warning=UserWarning), "warned"),
    ],
)
def test_verdicts_on_successes(case, solver, outcome):
    assert judge(case, solver=solver).outcome == outcome


@pytest.mark.parametrize("seed", range(6))
def test_random_free_parameters_and_backgrounds(seed):
    one = verdict(seed, limit=60)
    is_excused = one.outcome == "warned" and one.case.has_poor_grid
    assert is_excused or one.outcome in ("solved", "refused"), str(one)
