"""Find how many dimensions a text has, and refuse one in which an axis looks like time."""

from collections.abc import Sequence
from typing import NamedTuple

from .letters import TIMES, Letters, time_advice
from .tokens import AXES, RADIUS, TIME, TextError, Token, spelled
from .tree import Expr

#: The fewest dimensions in which these axes and convolutions have a meaning.
_LEAST_NDIM = {"y": 2, "z": 3, "coulomb": 2, "dipolar": 3}
#: The dimensions that each one implies, if `ndim` is not given.
_USUAL_NDIM = _LEAST_NDIM | {"coulomb": 3}


class Ball(NamedTuple):
    """The space of a radial equation. Its `dimension` is 0 if the text is to show it."""

    dimension: int
    charge: int = 0


Space = int | Ball | None
"""What is known of a text's space: nothing, its number of axes, or that it is radial."""


def axes_of(space: Space) -> int | None:
    """Return how many of x, y and z a text may use, if that is known."""
    return (min(space.dimension, len(AXES)) or None) if isinstance(space, Ball) else space


def _order(e: Expr, axis: int) -> int:
    """Return the highest order of derivative along an axis, of which time is the fourth.

    Any other operator in space counts as two.
    """
    orders: dict[Expr, int] = {}
    for node in e.walk():
        own = 0
        if axis == len(AXES):
            own = int(node.op in ("dt", "ik"))
        elif node.op == "d":
            own = int(node.value == axis)
        elif node.op in ("lap", "coulomb", "dipolar") or (
            node.op == "k" and node.value in (axis, -1)
        ):
            own = 2
        orders[node] = own + max((orders[arg] for arg in node.args), default=0)
    return orders[e]


class Dimensions:
    """What a text says of its dimensions. `given` is their number, if the caller has said it."""

    def __init__(self, letters: Letters, space: Space) -> None:
        self.letters, self.given = letters, axes_of(space)
        self.ball = space if isinstance(space, Ball) else None
        self.needs: dict[str, Token] = {}  # the first use of each axis, prime and convolution
        self.arguments: list[tuple[str, Token]] = []  # the axes that each u(x, y) lists

    def note(self, name: str, token: Token) -> None:
        if name == RADIUS and not self.ball:
            self._refuse(token, "r is a coordinate only with radial=True")
        self.needs.setdefault(name, token)

    def note_arguments(self, axes: str, bracket: Token) -> None:
        """Check the axes that an unknown's arguments list. Time may stand anywhere among them."""
        axes = axes.replace(TIME, "", 1)
        if axes == RADIUS:
            return self.note(RADIUS, bracket)
        if not "xyz".startswith("".join(sorted(axes)) if self.letters.is_pde else axes):
            message = "an unknown's arguments are (x), (x, y) or (x, y, z), with or without time"
            self._refuse(bracket, message)
        for axis in axes:
            self.note(axis, bracket)
        self.arguments.append((axes, bracket))

    def count(self) -> int:
        """Return the number of dimensions, and check that the text has a meaning in that many."""
        ndim = self.given or max((_USUAL_NDIM.get(name, 1) for name in self.needs), default=1)
        for name, token in self.needs.items():
            least = _LEAST_NDIM.get(name, 1)
            if least > ndim:
                name = self.letters.names[least - 1] if name in AXES else name
                self._refuse(token, f"{name} needs {least} dimensions, but the problem has {ndim}")
        if self.ball:
            self._check_the_ball(self.ball, ndim)
        elif ndim > 1 and "'" in self.needs:
            message = f"a prime is ambiguous in {ndim} dimensions: write u_xx or lap(u)"
            self._refuse(self.needs["'"], message)
        for axes, bracket in self.arguments:
            if len(axes) != ndim:
                self._refuse(bracket, f"the problem has {ndim} dimensions: list them all, or none")
        return ndim

    def _check_the_ball(self, ball: Ball, ndim: int) -> None:
        if ndim == 1:
            raise TextError(
                "the text does not show its number of dimensions: give ndim, as in ndim=3"
            )
        for name, token in self.needs.items():
            if name in AXES and ball.dimension > len(AXES):
                cause = f"in {ball.dimension} dimensions a term in x, y or z is not radial"
                self._refuse(token, f"{cause}: write it with lap(u), r or k")

    def check_time(self, residuals: Sequence[Expr]) -> None:
        """Refuse a text in which z, ξ or the like has the place of time, although t is time.

        Optics writes z for time. That shows as an equation of first order in z, which is of higher
        order in t or along another axis, or has no y. A drift along z comes with u_zz or lap(u),
        and Dirac's equation is of first order along all three axes.
        """
        if self.letters.time != "t":
            return
        for letter, token in self.letters.derivatives.items():
            if letter == "t" or letter not in TIMES:
                continue
            *across, in_time = (max(_order(e, axis) for e in residuals) for axis in range(4))
            if across.pop(self.letters.names.index(spelled(letter))) != 1:
                continue
            if in_time > 1 or (letter != "z" and not in_time and max(across) > 1):
                remedy = "If it is a coordinate in space, call it x or y"
                self._refuse(token, f"{time_advice(letter)}. {remedy}")
            if letter == "z" and self.given != len(AXES) and across != [1, 1]:
                remedy = "If it is a coordinate in space, give ndim=3"
                self._refuse(token, f"{time_advice(letter)}. {remedy}")

    def _refuse(self, token: Token, message: str) -> None:
        self.letters.source.refuse(token.start, token.end, message)
