"""The flow that a user names for a steady equation."""

from dataclasses import dataclass

from .._basis import Function
from .._support.arrays import Array
from .._support.spelling import unknown

FLOWS = ("schrodinger", "kdv", "wave", "gradient")
ITS_OWN_FLOW = "the equation has its time derivative, and is its own flow: leave flow out"

Flow = str | Function


@dataclass(frozen=True)
class MissingFlow:
    """Stands for a PDE that a wave's file does not hold. No other flow may take its place."""

    reason: str

    def __call__(self, *k: Array) -> Array:
        raise ValueError(
            f"this wave's PDE is not in its file: {self.reason}. Build the problem again with "
            "equation, and solve it from the loaded wave"
        )


def checked_flow(flow: Flow | None) -> Flow | None:
    """Refuse anything but the name of a flow, a function of k, or None."""
    if not (flow is None or callable(flow) or flow in FLOWS):
        raise ValueError(unknown("flow", str(flow), FLOWS) + ", or a function of k")
    return flow
