"""The model that moves in time, for a PDE or for a steady equation with a named flow."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._basis import Function
from .._model import FLOWS, Flow, Model, Motion, checked_flow, require_one_flow
from .._refinement import Grids, has_an_energy
from .._strategy import Wave
from .._support.arrays import Array, norm
from .._support.callers import warn_the_caller
from .._text import as_typed, moving_pde

#: Short waves grow without bound if their growth rate rises by this factor over the upper half of
#: the wavenumbers. That of the backward heat equation rises by 4, and a bounded one's by about 1.
_UNBOUNDED = 1.5
#: A growth rate below this share of the frequency is rounding error.
_ROUNDING = 1e-12
#: A wave is at rest if its relative residual is below this. That is far above the rounding error
#: that a stiff L magnifies, and far below what a field that lacks its boundary values leaves.
_AT_REST = 1e-3


class FlowWarning(UserWarning):
    """`flow=` was applied to an equation that had been rewritten, and may not be the one meant."""


class _Named(NamedTuple):
    """A flow ``(d/dt)^order u = J R``. `pde` is its text, with places for u and for R."""

    J: complex | Function
    order: int
    pde: str


def _x_derivative(*k: Array) -> Array:
    return 1j * k[0]


_NAMED = {
    "schrodinger": _Named(-1j, 1, "I*{u}_t = {R}"),
    "kdv": _Named(_x_derivative, 1, "{u}_t = ({R})_x"),
    "wave": _Named(-1.0, 2, "{u}_tt = -({R})"),
    "gradient": _Named(-1.0, 1, "{u}_t = -({R})"),
}
_OWN_PDE = "{u}_t = op(J, {R})"


def _scaled(J: complex | Function, factors: Sequence[complex], *k: Array) -> Any:
    """Return J times a factor for each component."""
    values = np.asarray(J(*k) if callable(J) else J)
    return [factor * values for factor in factors] if len(factors) > 1 else factors[0] * values


def _motion(
    name: str,
    flow: _Named,
    unknowns: Sequence[str],
    sides: Sequence[str],
    factors: Sequence[complex],
) -> Motion:
    """Return the motion under which each row of R, times its factor, moves its unknown."""
    pde = "; ".join(flow.pde.format(u=u, R=R) for u, R in zip(unknowns, sides, strict=True))
    J = flow.J
    if set(factors) != {1}:
        J = partial(_scaled, J, factors) if callable(J) or len({*factors}) > 1 else factors[0] * J
    return Motion(name, pde, J, flow.order)


def _is_ill_posed(model: Model, flow: _Named, component: int, factor: complex) -> bool:
    """Whether one component's short waves grow without bound, if its row has this factor."""
    J = Motion("", "", flow.J).j_entries(model.statement)[component, component]
    S = model.statement.finite[component, component]
    lines = [factor * J.along(axis) * S.along(axis) + 0j for axis in range(model.basis.ndim)]
    # The highest mode is passed over, since an odd symbol has no value there.
    rates = np.array([line[[-2, len(line) // 2]] for line in lines]) ** (1 / flow.order)
    top, middle = rates.real.T
    return bool(((top > _ROUNDING * abs(rates[:, 0])) & (top > _UNBOUNDED * middle)).any())


def _of_a_text(model: Model, name: str, flow: _Named) -> Model:
    """Return a steady text under a flow, which takes it as typed wherever that makes sense.

    The solver's sign stands where it only reverses time, where the typed one makes the equation
    ill-posed, and under a J of the user's, who wrote that for the printed problem.
    """
    is_own = name not in _NAMED
    typed = as_typed(model, integrates=callable(flow.J))
    moving, factors = typed.model, typed.factors
    is_harmless = not typed.changes and set(factors) == {1}
    if not typed.changes and set(factors) == {-1} and flow.order == 1:
        J = Motion(name, "", flow.J).j_entries(model.statement).values()
        is_harmless = not any(symbol.full().real.any() for symbol in J) and has_an_energy(moving)
    are_as_typed = [
        not (is_harmless or is_own or _is_ill_posed(moving, flow, i, 1 / factor))
        for i, factor in enumerate(factors)
    ]
    choices = list(zip(are_as_typed, factors, typed.sides, typed.solver_sides, strict=True))
    undone = [1 / factor if is_typed else 1 for is_typed, factor, _, _ in choices]
    sides = [own if is_typed else solvers for is_typed, _, own, solvers in choices]
    motion = _motion(name, flow, moving.unknowns, sides, undone)
    if not is_harmless:
        done = (
            typed.changes
            + ["negated"] * (-1 in factors)
            + ["divided by i"] * any(complex(f).imag for f in factors)
        )
        warn_the_caller(
            f"the equation was {' and '.join(done)} to find its wave, so the flow {name} could "
            f"mean more than one PDE. This one will run: {motion.pde}. To be sure of yours, type "
            "it with its time derivative in that way, and leave flow out",
            FlowWarning,
        )
    return moving.changed(motion=motion)


def moving_model(model: Model, flow: Flow | None, of_a_wave: bool = True) -> Model:
    """Return the form of an equation that moves in time, with its `motion`.

    `flow` replaces the model's own. A model that is `of_a_wave` must keep that wave at rest.
    """
    flow = checked_flow(model.flow if flow is None else flow)
    require_one_flow(model, flow)
    model.require_undivided("a flow")
    if model.is_pde:
        moving = moving_pde(model)
        return moving.changed(periodic=model.periodic, scales=model.scales)
    if flow is None:
        raise ValueError(
            "this equation has no flow, and a steady equation belongs to many. Type it with its "
            f"time derivative, or pass flow= one of {', '.join(FLOWS)}, or a function J of k"
        )
    name, named = ("J(k)", _Named(flow, 1, _OWN_PDE)) if callable(flow) else (flow, _NAMED[flow])
    if callable(named.J) and not model.basis.is_grid:
        raise ValueError(f"the flow {name} needs a grid, and a MatrixProblem has none")
    if model.eliminated:
        model = _with_its_fields(model, name, of_a_wave)
    if model.written is None:
        sides = ["Lu - N(u)"]
        return model.changed(motion=_motion(name, named, ["u"], sides, [1]))
    return _of_a_text(model, name, named).changed(periodic=model.periodic, scales=model.scales)


def _with_its_fields(model: Model, name: str, of_a_wave: bool) -> Model:
    """Return the form of a steady system with an eliminated field that a named flow acts on.

    Under Schrödinger's flow the field follows the wave at once, unless the system has an energy, in
    which case it is a wave too. Under any other it could as well have a motion of its own.
    """
    if not of_a_wave:
        follows = name == "schrodinger" and not has_an_energy(model.unrewritten())
        return model if follows else model.unrewritten()
    if name != "schrodinger":  # a field in free space does not solve the system in the box
        raise ValueError(
            f"a field was eliminated to find this wave, so the flow {name} would act on another "
            "equation than the one typed. Type the equations with their time derivatives"
        )
    return model


def at_rest(wave: Wave, moving: Model) -> Wave:
    """Return a wave, on any grid, as a state of the model that moves in time.

    Raises
    ------
    ValueError
        If it is not at rest there, so that its stability would be that of no wave.
    """
    model = Grids(moving, None).model_on(wave.basis) if wave.basis != moving.basis else moving
    u = np.ascontiguousarray(model.own(wave.model.whole(wave.u))) if model.is_pde else wave.u
    if model.is_pde and model.shape != wave.model.shape and wave.peak:
        left, right = model.statement.linear(u), model.statement.nonlinear(u)
        if norm(left - right) > _AT_REST * (norm(left) + norm(right)):
            raise ValueError(
                "the wave has a field that was found in free space, and that does not solve its "
                "equation in a periodic box. So the flow has no such wave to perturb"
            )
    return replace(wave, u=u, model=model.changed(motion=moving.motion), shift=0.0, graph=None)
