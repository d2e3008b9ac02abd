"""From a PDE to the steady equation of its wave, ``u = exp(i frequency t) U(x - speed t)``.

The speed and the frequency are parameters like any other. A list of speeds becomes the parameters
speed_x, speed_y and speed_z, and a list of frequencies one for each unknown, such as frequency_u.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import number as checked_number
from .phases import Charges
from .printing import written
from .statements import divided
from .tokens import AXES, Kind, TextError
from .tree import MINUS, ZERO, Expr, I, add, mul, number, rebuilt

_FRAME_NAME = re.compile(r"speed(_[xyz])?|frequency(_[\w`]+)?")


def frame_names(text: str, kinds: Mapping[str, Kind]) -> list[str]:
    """Return the parameters that belong to the frame. A name that the text uses is its own."""
    names = [name for name in kinds if _FRAME_NAME.fullmatch(name)]
    if any(name in text for name in names):
        division = divided(text, kinds)
        lines = [*division.equations, *[line[1:] for line in division.statements.values()]]
        return [name for name in names if all(t.value != name for line in lines for t in line)]
    return names


def frame_values(
    given: Mapping[str, Any], free: Collection[str], unknowns: Sequence[str], ndim: int
) -> dict[str, float]:
    """Return the frame's parameters as numbers, with lists taken apart and zeros for the missing.

    `free` holds those of "speed" and "frequency" that the text does not use as names.
    """
    found: dict[str, float] = {}
    for name, parts, part in (("speed", AXES[:ndim], "axis"), ("frequency", unknowns, "unknown")):
        own = {key: value for key, value in given.items() if key.startswith(name)}
        each = [f"{name}_{suffix}" for suffix in parts]
        if name in own and len(own) > 1:
            raise TypeError(f"give either {name} or one for each {part}, not {' and '.join(own)}")
        if stray := own.keys() - {name, *each}:
            raise TypeError(f"there is no {stray.pop()}: the equation has {', '.join(each)}")
        if np.ndim(own.get(name, 0)):
            if np.shape(own[name]) != (len(each),):
                raise ValueError(f"{name} must be a number, or a list with one for each {part}")
            own = dict(zip(each, own[name], strict=True))
        own = own or ({name: 0.0} if name in free else {})
        found |= {key: checked_number(value, key) for key, value in own.items()}
    return found


class WaveFrame(NamedTuple):
    """The frame in which the wave is at rest: a speed for each axis, and a rate for each field."""

    speeds: tuple[Expr, ...]
    rates: tuple[Expr, ...]

    def generator(self, field: int) -> Expr:
        """Return the symbol that a time derivative of this field becomes."""
        drifts = [mul(MINUS, c, Expr("ik", (), axis)) for axis, c in enumerate(self.speeds)]
        return add(mul(I, self.rates[field]), *drifts)

    def waves(self, unknowns: Sequence[str], letters: Sequence[str], time: str) -> str:
        """Write each field in terms of its profile, which keeps the field's name."""
        places = [
            axis if c is ZERO else f"{axis} - {written(c, 1)}*{time}"
            for axis, c in zip(letters, self.speeds, strict=False)
        ]
        phases = ["" if r is ZERO else f"exp(I*{written(r, 1)}*{time})*" for r in self.rates]
        profiles = [
            f"{phase}{u}({', '.join(places)})" for phase, u in zip(phases, unknowns, strict=True)
        ]
        return ", ".join(profiles)


def wave_frame(
    residuals: Sequence[Expr], unknowns: Sequence[str], ndim: int, moving: Collection[str]
) -> WaveFrame:
    """Return the frame. `moving` holds the names of those of its parameters that are not zero."""

    def parameter(*names: str) -> Expr:
        return add(*[Expr("parameter", (), name) for name in names if name in moving])

    speeds = [parameter("speed", "speed_x"), *[parameter(f"speed_{a}") for a in AXES[1:ndim]]]
    for axis, speed in enumerate(speeds):
        if speed is not ZERO and any(_depends_on(axis, residual) for residual in residuals):
            raise TextError(
                "the equation depends on the place along its path, so no wave travels unchanged: "
                "leave the speed out, or type the equation in a frame where its coefficients rest"
            )
    if "frequency" not in moving:
        return WaveFrame(tuple(speeds), tuple(parameter(f"frequency_{u}") for u in unknowns))
    multiples = Charges(residuals, unknowns).multiples()
    if multiples is None:
        u = unknowns[0]
        raise TextError(
            f"no wave of this equation turns with a frequency, since it changes when {u} is "
            f"multiplied by a phase. Leave the frequency out, or write terms such as {u}^3 as "
            f"|{u}|^2*{u} if that is meant"
        )
    return WaveFrame(
        tuple(speeds), tuple(mul(number(m), parameter("frequency")) for m in multiples)
    )


def require_a_symmetry(
    residuals: Sequence[Expr], unknowns: Sequence[str], rates: Sequence[float]
) -> None:
    """Refuse a list of frequencies at which the fields cannot turn together."""
    charges = Charges(residuals, unknowns)
    if not charges.allows(rates):
        multiples = charges.multiples()
        ratio = multiples and " : ".join(f"{m:g}" for m in multiples)
        listed = ", ".join(f"{rate:g}" for rate in rates)
        raise ValueError(
            f"{', '.join(unknowns)} cannot turn at the frequencies {listed}, "
            "since the terms of an equation would then turn at different rates. "
            + (f"They can in the ratio {ratio}" if ratio else "Leave the frequency out")
        )


def _depends_on(axis: int, residual: Expr) -> bool:
    """Whether a coefficient may. A function without arguments takes every coordinate."""
    return any(
        (node.op == "x" and node.value == axis) or (node.op == "given" and not node.args)
        for node in residual.walk()
    )


def steady(residuals: Sequence[Expr], unknowns: Sequence[str], frame: WaveFrame) -> list[Expr]:
    """Return the equations of the wave's profile, in which ∂ₜ is ``i rate - speed ∂ₓ``."""
    charges = Charges(residuals, unknowns) if any(r is not ZERO for r in frame.rates) else None
    found: dict[Expr, Expr] = {}
    for node in (node for residual in residuals for node in residual.walk()):
        args = [found[arg] for arg in node.args]
        if node.op != "dt":
            is_zero = node.op in ("d", "lap") and args[0] is ZERO
            found[node] = (
                ZERO if is_zero else node if args == list(node.args) else rebuilt(node, args)
            )
            continue
        (f,), shares = args, charges.of[node].tolist() if charges else []
        turning = [mul(I, number(n), rate, f) for n, rate in zip(shares, frame.rates, strict=False)]
        drifts = [mul(MINUS, c, Expr("d", (f,), axis)) for axis, c in enumerate(frame.speeds)]
        found[node] = ZERO if f is ZERO else add(*turning, *drifts)
    return [found[residual] for residual in residuals]
