"""The model that moves in time, for a PDE or for a steady equation with a named flow."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from .._basis import Basis, Function
from .._expression import Statement
from .._model import FLOWS, Flow, Model, Motion, checked_flow, require_one_flow
from .._refinement import Grids, has_an_energy
from .._strategy import Wave
from .._support.arrays import Array
from .._support.callers import warn_the_caller
from .._text import AsTyped, as_typed, moving_pde
from ._backgrounds import following_a_wave, moving_on_a_background
from ._implicit_fields import with_implicit_fields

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
#: What it means that the solver multiplied an equation by each number.
_DONE = {-1: "negated", -1j: "divided by i", 1j: "multiplied by i"}


def _at(symbol: complex | Function, k: Sequence[Array]) -> Any:
    return symbol(*k) if callable(symbol) else symbol


def _product(
    J: complex | Function,
    factors: Sequence[complex | Function],
    signs: Sequence[complex],
    *k: Array,
) -> Any:
    """Return J times a factor and a sign for each component."""
    values = _at(J, k)
    is_listed = isinstance(values, list | tuple) or np.ndim(values) > len(k)
    each = zip(values if is_listed else [values] * len(signs), factors, signs, strict=True)
    products = [sign * np.asarray(own) * _at(factor, k) for own, factor, sign in each]
    return products if len(products) > 1 else products[0]


def _motion(name: str, flow: _Named, typed: AsTyped, are_signed: Sequence[bool]) -> Motion:
    """Return the flow of the typed equations, of which some are taken with the solver's sign."""
    signs = [
        sign if is_signed else 1 for sign, is_signed in zip(typed.signs, are_signed, strict=True)
    ]
    sides = np.where(are_signed, typed.signed_sides, typed.sides)
    lines = [flow.pde.format(u=u, R=R) for u, R in zip(typed.model.unknowns, sides, strict=True)]
    J: complex | Function = partial(_product, flow.J, typed.factors, signs)
    pairs = zip(typed.factors, signs, strict=True)
    numbers = {np.nan if callable(factor) else factor * sign for factor, sign in pairs}
    if numbers == {1}:
        J = flow.J
    elif len(numbers) == 1 and not any(map(callable, [flow.J, *typed.factors])):
        J = cast(complex, flow.J) * numbers.pop()
    return Motion(name, "; ".join(lines), J, flow.order)


def _ill_posed(statement: Statement, motion: Motion, order: int) -> list[bool]:
    """Return whether each component's short waves grow without bound."""
    J, found = motion.j_entries(statement), []
    for i in range(statement.components):
        S, axes = statement.finite[i, i], range(statement.basis.ndim)
        lines = [J[i, i].along(axis) * S.along(axis) + 0j for axis in axes]
        # The highest mode is passed over, since an odd symbol has no value there.
        top, middle = np.transpose([line[[-2, len(line) // 2]] for line in lines]) ** (1 / order)
        found.append(any((top.real > _ROUNDING * abs(top)) & (top.real > _UNBOUNDED * middle.real)))
    return found


def _only_reverses_time(typed: AsTyped, motion: Motion) -> bool:
    """Whether the solver just negated a conservative flow, whose stability that does not change."""
    if typed.changes or set(typed.signs) != {-1} or motion.is_second_order:
        return False
    J = motion.j_entries(typed.model.statement).values()
    return not any(symbol.full().real.any() for symbol in J) and has_an_energy(typed.model)


def _of_a_text(model: Model, name: str, flow: _Named) -> Model:
    """Return a steady text under a flow, which takes it as typed wherever that makes sense.

    The solver's sign stands where it only reverses time, where the typed one makes the equation
    ill-posed, and under a J of the user's, who wrote that for the printed problem.
    """
    typed = as_typed(model, integrates=callable(flow.J))
    count = len(typed.signs)
    motion = _motion(name, flow, typed, [True] * count)
    if (not typed.changes and set(typed.signs) == {1}) or _only_reverses_time(typed, motion):
        return typed.model.changed(motion=motion)
    if name in _NAMED:
        unsigned = _motion(name, flow, typed, [False] * count)
        motion = _motion(name, flow, typed, _ill_posed(typed.model.statement, unsigned, flow.order))
    done = [*typed.changes, *sorted({_DONE[sign] for sign in typed.signs if sign != 1})]
    warn_the_caller(
        f"the equation was {' and '.join(done)} to find its wave, so the flow {name} could mean "
        f"more than one PDE. This one will run: {motion.pde}. To be sure of yours, type it with "
        "its time derivative in that way, and leave flow out",
        FlowWarning,
    )
    return typed.model.changed(motion=motion)


def _task(model: Model) -> dict[str, Any]:
    """Return what a model says of its grid, which every form of its equation shares."""
    return {"periodic": model.periodic, "scales": model.scales, "is_chain": model.is_chain}


def moving_model(
    model: Model, flow: Flow | None, of_a_wave: bool = True, takes_a_start: bool = False
) -> Model:
    """Return the form of an equation that moves in time, with its `motion`.

    `flow` replaces the model's own. A model that is `of_a_wave` must keep that wave at rest.
    One that `takes_a_start` must keep each field that has a time derivative. The result has the
    model's background, if that has one.
    """
    if model.plain:
        plain = moving_model(model.plain.changed(**model.task), flow, of_a_wave, takes_a_start)
        return moving_on_a_background(plain, model, of_a_wave)
    flow = checked_flow(model.flow if flow is None else flow)
    require_one_flow(model, flow)
    model.require_undivided("a flow")
    if model.is_pde:
        if model.written and model.written.is_real and takes_a_start:  # which may be complex
            model = model.unrewritten()
        moving, names = moving_pde(model, as_solved=not takes_a_start)
        if len(names) < moving.components:
            moving = with_implicit_fields(moving, names)
        return moving.changed(**_task(model))
    if flow is None:
        raise ValueError(
            "this equation has no flow, and a steady equation belongs to many. Type it with its "
            f"time derivative, or pass flow= one of {', '.join(FLOWS)}, or a function J of k"
        )
    name, named = ("J(k)", _Named(flow, 1, _OWN_PDE)) if callable(flow) else (flow, _NAMED[flow])
    if callable(named.J) and not model.basis.is_grid:
        raise ValueError(f"the flow {name} needs a grid, and a MatrixProblem has none")
    if model.basis.ball and callable(named.J):
        _require_isotropy(named.J, name, model.basis)
    if model.eliminated:
        model = _with_its_fields(model, name, of_a_wave)
    if model.written is None:
        pde = named.pde.format(u="u", R="Lu - N(u)")
        return model.changed(motion=Motion(name, pde, named.J, named.order))
    return _of_a_text(model, name, named).changed(**_task(model))


def to_a_periodic_grid(basis: Basis) -> str:
    """Return the advice for a question that a radial or an unbounded grid cannot answer."""
    if basis.dimension > 3:
        return f"That would take a periodic Grid, and none has {basis.dimension} dimensions"
    return "Move the wave to a periodic Grid with Solution.on"


@np.errstate(all="ignore")
def _require_isotropy(J: Function, name: str, basis: Basis) -> None:
    """Refuse for a radial grid a J like that of KdV or BBM, which has an odd part as ∂x does."""
    k = np.array([1.0])
    ahead, behind = (np.hstack([np.ravel(e) for e in _entries(J(each))]) for each in (k, -k))
    if ahead.imag.any() and np.array_equal(ahead.conj(), behind):
        raise ValueError(
            f"the flow {name} takes a derivative along x, so it does not keep a wave radial, and "
            f"it couples the angular orders. {to_a_periodic_grid(basis)}"
        )


def _entries(table: Any) -> list[Any]:
    """Return the entries of a symbol, a list of them or a nested list."""
    is_list = isinstance(table, list | tuple)
    return [entry for row in table for entry in _entries(row)] if is_list else [table]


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
    model, u = moving, wave.u
    if wave.model.background or wave.model.free:
        model = following_a_wave(moving, wave.model)
    elif wave.basis != moving.basis:
        model = Grids(moving, None).model_on(wave.basis)
    if model.is_pde and (model.eliminated or wave.model.eliminated):
        u = np.ascontiguousarray(model.own(wave.model.whole(u)))
    if model.is_pde and model.shape != wave.model.shape and wave.peak:
        left, right = model.statement.linear(u), model.statement.nonlinear(u)
        norm = model.basis.norm
        if norm(left - right) > _AT_REST * (norm(left) + norm(right)):
            raise ValueError(
                "the wave has a field that was found in free space, and that does not solve its "
                "equation in a periodic box. So the flow has no such wave to perturb"
            )
    return replace(wave, u=u, model=model.changed(motion=moving.motion), shift=0.0, graph=None)
