"""Pulses, fronts and bubbles as functions of x, and how far a solution lies from one.

Nothing here uses the package.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import least_squares
from scipy.special import expit

#: An orbit begins this near its saddle, where the linear tail is exact to rounding.
_NEAR_THE_SADDLE = 1e-8
#: A tail has vanished after so many of its decay lengths.
_DECAY_LENGTHS = 30


@dataclass
class Truth:
    """A wave that is right, up to a translation.

    `states` has its background, or a kink's two states. `core` is the width of its finest feature,
    and `tail` the length in which it decays by e. `found` has each parameter's value, and the size
    that its error is relative to. The phase of u may differ by the angle `turn`.
    """

    profile: Callable
    states: tuple
    core: float
    tail: float
    found: dict = field(default_factory=dict)
    turn: float = 0.0

    def __str__(self):
        found = "".join(f", {name} {value:.10g}" for name, (value, _) in self.found.items())
        states = " to ".join(f"{state:.10g}" for state in self.states)
        return f"u(0) = {self.profile(np.zeros(1))[0]:.10g} on {states}{found}"

    @property
    def range(self):
        return abs(self.profile(self.tail * np.linspace(-20, 20, 401)) - self.states[0]).max()

    def errors(self, x, u, states, is_radial=False):
        """How far u and its states are from this wave's, over its range, at the best shift."""
        size, level = self.range, self.states[0] * (not self.turn)

        def phase(right):
            angle = np.angle(np.vdot(right - level, u - level))
            return np.exp(1j * np.clip(angle, -self.turn, self.turn))

        def misfit(shift):
            right = self.profile(x - middle - self.core * shift[0])
            return (u - phase(right) * right).view(float) / size

        middle, shift = 0.0, [0.0]
        if not is_radial:
            middle = np.average((x[1:] + x[:-1]) / 2, weights=abs(np.diff(u)) ** 2 / np.diff(x))
            shift = least_squares(misfit, shift, method="lm", jac="3-point").x
        turned = phase(self.profile(x - middle - self.core * shift[0])) * np.array(self.states)
        return {
            "u": abs(misfit(shift).view(complex)).max(),
            "background": abs(np.array(states) - turned).max() / size,
        }


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x))) + np.finfo(float).tiny


def quartic_pulse(x, a, b, c, sign=1):
    """The pulse of u'² = a u² - 2 b u³ + c u⁴. For c < 0 there is also one of the other `sign`."""
    fall = sech(np.sqrt(a) * x)
    return a * fall / (b * fall + sign * np.sqrt(b * b - a * c))


def fisher_front(speed):
    """The orbit of u'' + speed u' + u (1 - u) = 0 from 1 to 0, and its tails' longer length."""
    growth = np.sqrt(speed**2 / 4 + 1) - speed / 2
    decay = speed / 2 - np.sqrt(max(speed**2 / 4 - 1, 0))
    rise = -np.log(_NEAR_THE_SADDLE) / growth
    end = _DECAY_LENGTHS / decay
    orbit = solve_ivp(
        lambda _, v: [v[1], v[0] * (1 - v[0]) - speed * v[1]],  # v = 1 - u
        (-rise, end),
        _NEAR_THE_SADDLE * np.array([1, growth]),
        "DOP853",
        dense_output=True,
        rtol=1e-11,
        atol=1e-18,
    )

    def profile(x):
        return 1 - orbit.sol(np.clip(x, -rise, end))[0] * np.exp(growth * np.minimum(x + rise, 0))

    return profile, 1 / min(growth, decay)


@cache
def bubble(middle, ndim):
    """The positive radial solution of lap u = u (u - middle) (u - 1), for a middle below 1/2."""
    if ndim == 1:
        return lambda x: quartic_pulse(x, middle, (1 + middle) / 3, 1 / 2)
    wall = (ndim - 1) / (np.sqrt(2) * (0.5 - middle))  # where curvature stops a plane front
    r = np.linspace(0, wall + _DECAY_LENGTHS / np.sqrt(middle), 400)
    guess = expit((wall - r) / np.sqrt(2))
    found = solve_bvp(
        lambda _, u: [u[1], u[0] * (u[0] - middle) * (u[0] - 1)],
        lambda center, far: [center[1], far[0]],
        r,
        [guess, np.gradient(guess, r)],
        S=np.diag([0, 1 - ndim]),
        tol=1e-9,
        max_nodes=10**5,
    )
    assert found.success and found.y[0, 0] > middle and found.y[0].min() > -1e-9
    return lambda x: found.sol(np.minimum(abs(x), r[-1]))[0]
