"""The flow ``u_t = J R(u)``, with ``R(u) = Lu - N(u)``, under which a wave is at rest."""

import warnings

from .._basis import Function
from .._model import FLOWS, Flow, Model, Motion
from .._support.arrays import Array
from .._support.spelling import unknown


def _x_derivative(*k: Array) -> Array:
    return 1j * k[0]


_J_OF_FLOW: dict[str, complex | Function] = {
    "schrodinger": -1j,
    "kdv": _x_derivative,
    "wave": -1.0,
    "gradient": -1.0,
}


def _suits_the_flow(model: Model, flow: Flow | None) -> bool:
    """Whether a flow may act on the split, although it may have been rewritten.

    Under Schrödinger's flow an eliminated field follows the wave at once. Under any other it could
    as well have a motion of its own.
    """
    if model.eliminated:
        return (model.flow if flow is None else flow) == "schrodinger"
    return model.as_typed is None


def as_it_moves(model: Model, flow: Flow | None) -> Model:
    """Return the form of an equation that a flow acts on."""
    return model if _suits_the_flow(model, flow) else model.unrewritten()


def motion_of(model: Model, flow: Flow | None) -> Motion:
    """Check the flow that was given, or else the model's own, and return its motion."""
    flow = model.flow if flow is None else flow
    if flow is None:
        raise ValueError(
            "this equation has no flow, and a steady equation belongs to many. Pass flow= one of "
            f"{', '.join(FLOWS)}, or a function J of k"
        )
    if callable(flow):
        motion = Motion("J(k)", "u_t = op(J(k), Lu - N(u))", flow)
    elif isinstance(flow, str) and flow in FLOWS:
        motion = Motion(flow, flow, _J_OF_FLOW[flow], 2 if flow == "wave" else 1)
    else:
        raise ValueError(unknown("flow", str(flow), FLOWS) + ", or a function of k")
    if not _suits_the_flow(model, flow):
        done = "a field was eliminated" if model.eliminated else "a shared factor was cancelled"
        raise ValueError(
            f"{done} to find this wave, so the flow {motion.name} would act on another equation "
            "than the one typed. Print the problem to see that equation. Type it in that form, "
            "with the flow that belongs to it"
        )
    model.require_undivided("a flow")
    if motion.depends_on_k and not model.basis.is_grid:
        raise ValueError(f"the flow {motion.name} needs a grid, and a MatrixProblem has none")
    if flow in ("schrodinger", "kdv") and _negation_matters(model):
        warnings.warn(
            "an equation of the text was negated to make its symbol positive at large k, and the "
            "flow acts on that, which turns loss into gain. Print the problem to see its R. For "
            "the sign as typed, give the flow as a function, such as lambda k: 1j for -1j",
            stacklevel=3,
        )
    return motion


def _negation_matters(model: Model) -> bool:
    """Whether the split of a text changed a sign in a way that alters a conservative flow.

    Negating every equation reverses time, which changes no stability if there is no gain or loss.
    Negating only some equations of a system gives another system.
    """
    factors = set(model.written.factors) if model.written else {1}
    return factors != {1} and (len(factors) > 1 or model.statement.is_complex)
