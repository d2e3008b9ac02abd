"""The speeds and frequencies at which a PDE can have a wave that decays, and the words for them.

Such a wave would feed any linear wave that is at rest in its frame. So, but for special waves, its
speed or frequency lies in a gap between theirs. That does not show that a wave exists there.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._engine import Equation
from .._model import Model
from .._strategy import Status, Wave
from .._support.arrays import norm
from .._text import Block, frame_parameters, linear_blocks
from .bands import Interval, bands_of, gaps_between, lies_in
from .linear_levels import missed_side_of_the_level
from .singular_forms import fault_of_form, smooth_fields

#: N is probed at these heights. At the second, rounding is still far below a quadratic term.
_HEIGHTS = 1e-4, 1e-7
#: N(u)/u must fall to less than this between them, as it does for any degree above 1.02.
_FALLING = 0.9
#: These failures say nothing against the speed or the frequency.
_BLAMELESS = (Status.STOPPED, Status.ROUNDOFF)


class FrameRange(NamedTuple):
    """The `gaps` that the linear waves of some fields leave to one parameter of the frame."""

    name: str
    gaps: list[Interval]
    is_dissipative: bool

    @property
    def is_whole_line(self) -> bool:
        """Whether no value has been ruled out."""
        return self.gaps == [(-math.inf, math.inf)]

    def holds(self, model: Model) -> bool:
        """Whether the model's own value lies in a gap."""
        return any(lies_in(model.parameters[self.name], gap) for gap in self.gaps)

    def __str__(self) -> str:
        def inequality(low: float, high: float) -> str:
            if high == math.inf:
                return f"{self.name} > {low:.5g}"
            return f"{f'{low:.5g} < ' if low > -math.inf else ''}{self.name} < {high:.5g}"

        return " or ".join(inequality(*gap) for gap in self.gaps)


class Advice(NamedTuple):
    """What the linear terms say of a failure. If it `is_the_cause`, nothing else need be said."""

    text: str
    is_the_cause: bool


@np.errstate(all="ignore")
def _l_holds_every_linear_term(model: Model) -> bool:
    """Whether N is small beside a small u. It is not with a drive, conj(u), or u log |u|."""
    u = smooth_fields(model)
    large, small = (norm(model.statement.nonlinear(height * u)) / height for height in _HEIGHTS)
    return bool(small <= _FALLING * large)


def is_singular(model: Model) -> bool:
    """Whether a model has no L that the iteration could invert."""
    operator = Equation(model.statement).operator
    try:
        if operator and model.statement.potential is None:
            operator.inverse(0.0)
    except ValueError:
        return True
    return False


def ranges_of(model: Model) -> list[list[FrameRange]]:
    """Return the ranges for each set of fields: those that turn together, and then the others.

    Fields that turn have a range of frequencies at this speed, and one of speeds at this frequency.
    Nothing is returned for a trap or a lattice. No value is ruled out for a periodic wave.
    """
    can_resonate = not model.periodic and _l_holds_every_linear_term(model)

    def range_of(name: str, blocks: Sequence[Block]) -> FrameRange:
        found = [bands_of(block.determinant, model.basis) for block in blocks]
        covered = [interval for bands in found for interval in bands.intervals if can_resonate]
        return FrameRange(name, gaps_between(covered), any(bands.is_dissipative for bands in found))

    frequencies, speeds = frame_parameters(model)
    blocks = {
        name: [b for b in linear_blocks(model, name) if b.varies] for name in frequencies + speeds
    }
    found, turning = [], set[str]()
    for frequency in filter(blocks.get, frequencies):
        fields = {u for block in blocks[frequency] for u in block.fields}
        turning |= fields
        found.append([range_of(frequency, blocks[frequency])])
        for speed in speeds:
            if own := [block for block in blocks[speed] if block.fields & fields]:
                found[-1].append(range_of(speed, own))
    for speed in speeds:
        if others := [block for block in blocks[speed] if not block.fields & turning]:
            found.append([range_of(speed, others)])
    return found


def has_no_range(model: Model) -> bool:
    """Whether some fields have linear waves at every value of each parameter."""
    return any(not any(each.gaps for each in ranges) for ranges in ranges_of(model))


def _needs(ranges: Sequence[FrameRange], model: Model) -> str:
    """Say that one set of fields resonates, and where it would not."""
    found = next((each for each in ranges if each.gaps), None)
    if found is None:
        every = ", and at ".join(f"every {each.name}" for each in ranges)
        alone = ", unless both change" if len(ranges) > 1 else ""
        return f"there are linear waves at {every}, so no range can hold a wave that decays{alone}"
    name, values = found.name, model.parameters
    where = f"linear waves have the {name} {values[name]:g}, or come arbitrarily near it"
    if not values[name]:
        where = f"this equation needs a {name} other than 0, since {where}"
    others = [other for other in model.numbers if other.startswith(("speed", "frequency"))]
    kept = [f"{other} {values[other]:g}" for other in others if other != name and values[other]]
    at = f"At {' and '.join(kept)} the" if kept else "The"
    return f"{where}. {at} range that can hold a wave that decays is {found}"


def advice_on_the_frame(model: Model, every: list[list[FrameRange]]) -> Advice | None:
    """Return what the linear waves, which leave these ranges, say of a PDE whose solve failed."""
    missed = [ranges for ranges in every if not any(each.holds(model) for each in ranges)]
    if missed:
        needs = ". Also, ".join(_needs(ranges, model) for ranges in missed)
        others = "Among linear waves only special ones decay, such as embedded solitons"
        return Advice(f"{needs}. {others}. For a periodic wave, pass periodic=True", True)
    names = [each.name for ranges in every for each in ranges if each.is_dissipative]
    if names and not any(model.parameters[name] for name in names):
        needs = f"its wave may need a {' or a '.join(dict.fromkeys(names))}"
        return Advice(
            f"the equation has gain or loss, and {needs}, often of one exact value", False
        )
    return None


def _advice_on_the_level(model: Model, every: list[list[FrameRange]]) -> Advice | None:
    """Return what the lowest linear level of a trap or a well says of a failure, if anything."""
    found = missed_side_of_the_level(model)
    if found is None:
        return None
    name, (low, high), is_repulsive = found
    own = [each.gaps for ranges in every for each in ranges if each.name == name]
    gaps = [(max(a, low), min(b, high)) for a, b in (own[0] if own else [(low, high)])]
    left = FrameRange(name, [(a, b) for a, b in gaps if a < b], False)
    if not left.gaps:  # the potential binds no state, so the level is only that of the box
        return None
    level = f"the lowest linear state has the {name} {low if high == math.inf else high:.5g}"
    if not is_repulsive:
        return Advice(f"N is attractive, and {level}, so a wave without nodes needs {left}", False)
    text = f"N is repulsive, and {level}, so a wave needs {left}"
    if name == "frequency":
        text += ". A wave that turns as exp(-I*mu*t) has the frequency -mu"
    return Advice(text, True)


def _advice_on_a_zero(model: Model, every: list[list[FrameRange]]) -> Advice | None:
    """Return why L has a zero, if a parameter lies in a gap, or another value leaves that zero."""
    for each in (each for ranges in every for each in ranges if not model.obstacle):
        if each.is_whole_line:
            value = model.parameters[each.name]
            is_blameless = value and is_singular(model.bind({each.name: math.e * value}))
        else:
            is_blameless = each.holds(model)
        if is_blameless:
            return Advice(
                f"the linear terms vanish at some wavenumber, and another {each.name} would not "
                "change that. If a sum of the equations is an exact derivative, integrate it. If "
                "all the terms share an operator, cancel it",
                True,
            )
    return None


def advice_on_a_failure(model: Model, has_a_zero: bool) -> Advice | None:
    """Return the plainest reason why a PDE has no wave. `has_a_zero` says that its symbol has."""
    every = ranges_of(model)
    advice = advice_on_the_frame(model, every)
    if advice and advice.is_the_cause:
        return advice
    # A parameter that is zero may be what L lacks, unless zero is known to be in its range.
    unknown = [each.name for ranges in every for each in ranges if each.is_whole_line]
    if all(model.parameters[name] for name in unknown) and (fault := fault_of_form(model)):
        return Advice(fault, True)
    return advice or (_advice_on_a_zero if has_a_zero else _advice_on_the_level)(model, every)


def with_advice(wave: Wave, model: Model) -> Wave:
    """Give a PDE's failed solve the cause that its linear terms show, or else add their note."""
    if wave.status in _BLAMELESS:
        return wave
    if advice := advice_on_a_failure(model, wave.status is Status.RESONANT):
        if advice.is_the_cause:
            wave.explanation = f"no wave was found: {advice.text}"
        else:
            wave.explanation += f". Note that {advice.text}"
    return wave


def refuse_with_advice(model: Model, error: ValueError) -> None:
    """Raise an error that says more than this one, if it came of a PDE's singular L."""
    if is_singular(model) and (advice := advice_on_a_failure(model, True)):
        cause = "L is singular:" if advice.is_the_cause else f"{error}. Note that"
        raise ValueError(f"{cause} {advice.text}") from None
