"""Find how many dimensions a text has, and refuse one in which z looks like time."""

from collections.abc import Sequence

from .tokens import AXES, Source, Token
from .tree import Expr

#: The fewest dimensions in which these axes and convolutions have a meaning.
_LEAST_NDIM = {"y": 2, "z": 3, "coulomb": 2, "dipolar": 3}
#: The dimensions that each one implies, if `ndim` is not given.
_USUAL_NDIM = _LEAST_NDIM | {"coulomb": 3}


def time_advice(u: str, time: str = "t") -> str:
    """Return what to write in place of an equation that has a derivative of u in time."""
    return (
        f"write the equation of the steady profile: for a travelling wave {u}_{time} is "
        f"-c*{u}_x, and for a standing one I*{u}_{time} is -mu*{u}"
    )


def _order(e: Expr, axis: int) -> int:
    """Return the highest order of derivative along an axis. Any other operator counts as two."""
    orders: dict[Expr, int] = {}
    for node in e.walk():
        own = 0
        if node.op == "d":
            own = int(node.value == axis)
        elif node.op in ("lap", "coulomb", "dipolar") or (
            node.op == "k" and node.value in (axis, -1)
        ):
            own = 2
        orders[node] = own + max((orders[arg] for arg in node.args), default=0)
    return orders[e]


class Dimensions:
    """What a text says of its dimensions. `given` is their number, if the caller has said it."""

    def __init__(self, source: Source, given: int | None) -> None:
        self.source, self.given = source, given
        self.needs: dict[str, Token] = {}  # the first use of each axis, prime and convolution
        self.arguments: list[tuple[str, Token]] = []  # the axes that each u(x, y) lists

    def note(self, name: str, token: Token) -> None:
        self.needs.setdefault(name, token)

    def note_arguments(self, axes: str, bracket: Token) -> None:
        if "t" in axes:
            self._refuse(bracket, time_advice("u"))
        if not "xyz".startswith(axes):
            self._refuse(bracket, "an unknown's arguments are (x), (x, y) or (x, y, z)")
        self.note(axes[-1], bracket)
        self.arguments.append((axes, bracket))

    def count(self) -> int:
        """Return the number of dimensions, and check that the text has a meaning in that many."""
        ndim = self.given or max((_USUAL_NDIM.get(name, 1) for name in self.needs), default=1)
        for name, token in self.needs.items():
            least = _LEAST_NDIM.get(name, 1)
            if least > ndim:
                self._refuse(token, f"{name} needs {least} dimensions, but the problem has {ndim}")
        if ndim > 1 and "'" in self.needs:
            message = f"a prime is ambiguous in {ndim} dimensions: write u_xx or lap(u)"
            self._refuse(self.needs["'"], message)
        for axes, bracket in self.arguments:
            if len(axes) != ndim:
                self._refuse(bracket, f"the problem has {ndim} dimensions: list them all, or none")
        return ndim

    def check_time(self, residuals: Sequence[Expr], u: str) -> None:
        """Refuse a third dimension that only the letter z implies, if z may be time.

        Optics writes z for time. That shows as an equation of first order in z, which either is of
        higher order along another axis or has no y. A drift along z comes with u_zz or lap(u), and
        Dirac's equation is of first order along all three axes.
        """
        if self.given or "z" not in self.needs:
            return
        *across, along = (max(_order(e, axis) for e in residuals) for axis in range(len(AXES)))
        if along == 1 and across != [1, 1]:
            remedy = "If it is a coordinate in space, give ndim=3"
            self._refuse(self.needs["z"], f"z looks like time, so {time_advice(u, 'z')}. {remedy}")

    def _refuse(self, token: Token, message: str) -> None:
        self.source.refuse(token.start, token.end, message)
