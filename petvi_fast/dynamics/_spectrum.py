"""The spectrum of a wave on its grid: found on a coarser one where that pays, and then refined."""

import math
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._basis import Function, Symbol, enough_points
from .._engine import (
    Equation,
    Linearised,
    TooManyError,
    flat,
    gain_of,
    gmres,
    is_gradient,
    lowest,
    shaped,
    symmetries,
)
from .._expression import Statement
from .._strategy import Wave
from .._support.arrays import Array, dot, norm
from .._support.machine import require_memory
from ._bloch import Bloch
from ._eigenpairs import Pairs, dense_modes, iterated_modes
from ._flows import Motion, with_a_phase
from ._linear_flow import LinearFlow

_SMALL, _DENSE, _LARGEST_DENSE = 300, 800, 2600  # real unknowns
_MOST_COARSE, _HUGE = 1 << 17, 1 << 19  # points


@dataclass(frozen=True)
class Question:
    """`transverse` is a symbol to add to L, and `floquet` the θ of a factor along x."""

    motion: Motion
    count: int
    transverse: Function | None = None
    floquet: float = 0.0

    @property
    def has_symmetries(self) -> bool:
        return self.transverse is None and not self.floquet


class FlowSpectrum(NamedTuple):
    """Under "wave" the values are λ². `modes` holds each pair's two real perturbations.

    `descents` counts the negative directions of a symmetric H, and `slope` is that of the charge
    against the frequency or the speed, with its size over that of a typical one. `scale` is the
    rate at which N acts.
    """

    values: Array
    modes: Array
    exposed: Array
    settled: Array
    others: Array
    descents: int | None
    slope: tuple[float, float] | None
    scale: float
    is_hamiltonian: bool
    is_rephased: bool


def _plus(symbol: Symbol, extra: Function, statement: Statement) -> Symbol:
    source = symbol.source
    known = symbol.full() + Symbol.of(extra, statement.basis, "transverse").full()
    return Symbol(known, None, source and (lambda *k: np.add(source(*k), extra(*k))))


def _coarser(equation: Equation, u: Array) -> tuple[int, ...] | None:
    """A shape that holds the wave well enough to show which modes there are."""
    basis = equation.basis
    if not (basis.is_grid and equation.can_coarsen) or flat(u).size <= _SMALL:
        return None
    if equation.statement.diagonal[0].is_finite_difference_symbol or not u.any():
        return None
    shape = np.maximum(
        enough_points(u, basis, 1e-6 if basis.ndim == 1 else 1e-4), 128 >> basis.ndim - 1
    )
    if (excess := shape.prod() / _MOST_COARSE) > 1:
        shape = np.maximum(
            8 * (shape / excess ** (1 / basis.ndim) // 8), enough_points(u, basis, 0.03)
        )
    found = tuple(np.minimum(shape, basis.shape).astype(int).tolist())
    return None if found == basis.shape else found


def _fields(vector: Array, like: Array) -> Array:
    return np.array([shaped(vector.real, like), shaped(vector.imag, like)])


def _discover(flow: LinearFlow, count: int, tol: float) -> tuple[Pairs, list[Array], int | None]:
    """Also H's negative directions, and their number if it is known."""
    rng = np.random.default_rng(0)

    def noise() -> Array:
        return flow.near.damp(flow.near.noise(rng))

    seeds, index = [], None
    with suppress(TooManyError):
        found = lowest(flow.pinned, noise, None)
        seeds, index = list(found.vectors), found.negative
    is_safe = flow.is_hamiltonian and index is not None and index < 20 and not flow.bloch
    if flow.size <= (_DENSE if is_safe else _LARGEST_DENSE):
        return dense_modes(flow, count), seeds, index
    starts = (
        seeds
        + [flow.near.damp(v.real) for v in seeds]
        + [noise() for _ in range(count + 6 * (not is_safe))]
    )
    pairs = iterated_modes(flow, starts, count, tol)
    return pairs._replace(settled=pairs.settled & (index is not None)), seeds, index


def _slope(wave: Wave, statement: Statement, motion: Motion) -> tuple[float, float] | None:
    """By a solve with H in the wave's own symmetry, where a real wave stays real."""
    u = wave.u
    charge = motion.momentum(statement, u) if callable(motion.factor) else u
    if charge is None or wave.model.periodic:
        return None
    equation, gain = Equation(statement, u.dtype.kind == "c"), gain_of(statement, u)
    with Linearised(equation, u, gain, equation.reflection(u)) as near:
        pins = near.pins(symmetries(equation, statement.basis, u))
        change = gmres(partial(near.pinned, pins), near.damp(flat(charge)), 1e-11, 300)
    rise = -2 * dot(change, flat(charge))
    cell = statement.basis.mean_weight
    return rise * cell, abs(rise) * gain / dot(charge, charge)


def _perturbed(own: Statement, u: Array, question: Question) -> tuple[Equation, bool]:
    """The equation that perturbations obey, and whether its N had to be given a phase."""
    motion, statement = question.motion, with_a_phase(own, question.motion)
    if is_rephased := statement is not own:
        value = own.terms(u)
        if norm(statement.terms(u + 0j) - value) > 1e-9 * norm(value):
            raise ValueError(
                f"the flow {motion.name} makes u complex, and N does not say how its phase "
                "enters: write it with abs and conj"
            )
    if extra := question.transverse:
        raised = {(i, i): _plus(symbol, extra, own) for i, symbol in enumerate(own.diagonal)}
        statement = replace(statement, symbols=own.symbols | raised)
    is_complex = not motion.keeps_real(own) or u.dtype.kind == "c"
    return Equation(statement, is_complex).confirmed(u), is_rephased


def _refined(flow: LinearFlow, rough: Pairs, seeds: list[Array], count: int) -> Pairs:
    """From pairs and H's negative directions that were found on a coarser grid."""
    if flow.u.size <= _HUGE:
        fine = iterated_modes(flow, [*rough.vectors, *seeds], count, 1e-11, rough.values)
    elif (risky := rough.exposed).any():  # only what may grow is worth its time
        own = iterated_modes(flow, [*rough.vectors[risky]], risky.sum(), 1e-5, rough.values[risky])
        columns = [np.concatenate([a, b[~risky]]) for a, b in zip(own[:4], rough, strict=False)]
        fine = Pairs._make([*columns, rough.others])
    else:
        fine = rough
    settled = fine.settled & rough.settled[rough.exposed].all()
    return fine._replace(others=rough.others, settled=settled)


def spectrum_of(wave: Wave, question: Question) -> FlowSpectrum:
    own, count = wave.solved_model().statement, question.count + 1
    equation, is_rephased = _perturbed(own, wave.u, question)
    u: Array = wave.u.astype(equation.dtype)
    require_memory((40 + 4 * count) * u.nbytes, "this spectrum", "use fewer points")
    basis, shape, bloch = equation.basis, _coarser(equation, u), None
    if question.floquet and basis.is_grid:
        bloch = Bloch(2 * math.pi * question.floquet / basis.length[0], equation)
    level = equation.coarsened(shape) if shape else equation
    rough = basis.sample(u, level.basis)
    is_symmetric = is_gradient(level, rough)
    rest = question.motion, bloch, is_symmetric, question.has_symmetries

    def lifted(vector: Array) -> Array:
        a, b = _fields(vector, rough)
        real = flat(level.basis.resample(a, basis, equation.threads))
        return (
            real + 1j * flat(level.basis.resample(b, basis, equation.threads)) if b.any() else real
        )

    with ExitStack() as stack:
        flow = stack.enter_context(LinearFlow(level, rough, *rest))
        pairs, seeds, index = _discover(
            flow, count, 1e-11 if not shape else 1e-3 if u.size <= _HUGE else 4e-3
        )
        if shape:
            flow = stack.enter_context(LinearFlow(equation, u, *rest))
            pairs = pairs._replace(vectors=np.array([*map(lifted, pairs.vectors)]))
            pairs = _refined(flow, pairs, [*map(lifted, seeds[: index or 0])], count)
        index = index if is_symmetric else None
        return _finished(wave, own, question, flow, pairs, index, is_rephased)


def _finished(
    wave: Wave,
    own: Statement,
    question: Question,
    flow: LinearFlow,
    pairs: Pairs,
    index: int | None,
    is_rephased: bool,
) -> FlowSpectrum:
    kept, modes, basis = np.ones(len(pairs.values), bool), [], own.basis
    spare = 0 if flow.is_hamiltonian else len(flow.neutral)
    for i, (value, v) in enumerate(zip(pairs.values.tolist(), pairs.vectors, strict=True)):
        is_small = abs(value) < 1e-6 * flow.rate
        # Without a symmetric H a symmetry may still head a Jordan block, whose other end is here.
        if is_small and spare and norm(flow.neutral @ flow.J(flow.H(v))) > 1e-3 * flow.rate:
            kept[i], spare = False, spare - 1
        v = v if is_small else flow.completed(value if value.imag else value.real, v)
        a, b = _fields(v * np.exp(-1j * np.angle(v[abs(v).argmax()])), flow.u)
        if question.floquet and basis.is_grid:
            angle = 2 * np.pi * question.floquet * basis.x[0] / basis.length[0]
            a, b = a * np.cos(angle) - b * np.sin(angle), a * np.sin(angle) + b * np.cos(angle)
        modes.append([f / (abs(f).max() or 1.0) for f in (a, b)])
    slope = None
    # The charge is the power, under a change of the common phase, or else the momentum.
    generator = (
        flow.u * 1j if flow.is_a_rotation else basis.derivative(flow.u) if basis.is_grid else flow.u
    )
    if (
        flow.is_hamiltonian
        and index == 1
        and norm(flow.neutral @ flat(generator)) > 0.999 * norm(generator)
    ):
        slope = _slope(wave, own, question.motion)
    shapes = np.array(modes).reshape(-1, 2, *flow.u.shape)
    values, shapes, exposed, settled = (part[kept] for part in (pairs[0], shapes, *pairs[2:4]))
    return FlowSpectrum(
        values,
        shapes,
        exposed,
        settled,
        pairs.others,
        index,
        slope,
        flow.rate,
        flow.is_hamiltonian,
        is_rephased,
    )
