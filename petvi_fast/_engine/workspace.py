"""A method's program with an equation's data in it, on one mesh."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from .. import _core
from .._basis import Basis, DenseTransform, Symbol, forget_transforms, mode_conversions
from .._expression import Entries, Graph, Terms
from .._support.arrays import Array, broadcast
from .._support.machine import team
from .schedule import Places, Program
from .scheme import Scheme
from .symmetry import Reflection

Hook = Callable[..., Array | float | None]
"""Answers a call from a program with a field or a number. None stands for the number NaN."""

#: Values, from which a function is compared with its trace on a sample, to save a whole call.
_WORTH_SAMPLING = 4096
#: On the smallest mesh that is worth sharing out, a dense transform costs so many FFTs.
_DENSE_COST = 2
#: A function agrees with its trace if they differ by less than this share, which is about `tol`.
_AGREES = 1e-10
#: The share of a value that is rounding error, before any multiplier magnifies it.
_NOISE = 1e-14


class MistracedError(Exception):
    """A function gave other values than its graph, or complex ones.

    Its term has noted that, so a new `Equation` will call the function or be complex.
    """


class Stepper(Protocol):
    """A step that Python directs, on flat vectors of modes."""

    def measure(self, state: Array) -> tuple[float, float, float, float, float]:
        """The residual, |N(u)|, <Lu, u> / <N(u), u>, the factor and the rounding floor."""

    def advance(self) -> Array | None:
        """The state after the one last measured, or None if there is no way on."""


class Workspace(Protocol):
    """An iteration on one mesh, which may be coarser than the grid."""

    @property
    def step(self) -> _core.Step: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def reflection(self) -> Reflection: ...
    @property
    def path(self) -> str:
        """`Solution.path`"""

    def on(self, shape: tuple[int, ...]) -> Self:
        """The same iteration on another mesh."""

    def load(self, u: Array) -> None:
        """Start from grid values."""

    def take(self, other: Self) -> None:
        """Start from the state of the same iteration on another mesh.

        On an unbounded basis that mesh must be the coarser one.
        """

    def values(self) -> Array:
        """The present iterate on the grid."""

    def tails(self) -> tuple[float, ...]:
        """For each axis, the largest mode near its highest wavenumber over the largest of all."""

    def confirm(self, u: Array) -> None:
        """Raise `MistracedError` unless the user's functions agree at u with their graph."""

    def close(self) -> None:
        """Give the memory back, for the next solve to use."""


def threads_for(basis: Basis, shape: tuple[int, ...], threads: int | None) -> int:
    """How many threads to put on a mesh. One line cannot be shared out."""
    work = math.prod(shape) * (_DENSE_COST if basis.is_dense else 1)
    return team(work, threads) if len(shape) > 1 else 1


def transforms_on(basis: Basis, shape: tuple[int, ...]) -> tuple[DenseTransform, ...]:
    """`Basis.transforms`, for a mesh that may be coarser than the basis."""
    is_coarser = basis.is_dense and shape != basis.shape
    return (basis.resized(shape) if is_coarser else basis).transforms


def clear_cache() -> None:
    """Free the workspaces, plans and matrices that are kept between solves (640 MiB at most)."""
    _core.clear_cache()
    forget_transforms()


class Request(NamedTuple):
    """What a method opened its workspace with, beside what the `Binding` itself holds."""

    scheme: Scheme
    hooks: Mapping[Hashable, Hook]
    tables: Sequence[Entries]


@dataclass(slots=True)
class Binding:
    """A program, and all that it reads. `shape` is u's."""

    program: Program
    graph: Graph
    terms: Terms
    symbols: list[Symbol]
    numbers: dict[str, float]
    hooks: Mapping[Hashable, Hook]
    reflection: Reflection
    basis: Basis
    shape: tuple[int, ...]
    is_complex: bool
    threads: int | None
    tol: float
    request: Request


class ProgramWorkspace:
    """The `Workspace` of a program. Its phases, variables and numbers can be used by name."""

    def __init__(self, binding: Binding, shape: tuple[int, ...]) -> None:
        self.binding, self.shape, self.reflection = binding, shape, binding.reflection
        self.program = program = binding.program
        threads = threads_for(binding.basis, shape, binding.threads)
        transforms = transforms_on(binding.basis, shape)
        self.step = _core.acquire(
            _core.ProgramStep, program, shape, self.reflection.axes, threads, transforms
        )
        self.machine = self.step.machine
        self.step.reset(binding.tol)
        self._fill(None)

    def take_up(self, binding: Binding) -> None:
        """Go over to another equation with the same program. The variables stay as they are."""
        old, self.binding = self.binding, binding
        self._fill(old)

    def _fill(self, old: Binding | None) -> None:
        """Hand the machine its data, but for the arrays that it has from the `old` binding."""
        binding, program, machine = self.binding, self.program, self.machine
        graph, basis, numbers = binding.graph, binding.basis, binding.numbers
        machine.hook = _Caller(binding, machine).call if program.calls else None
        mesh = basis if self.shape == basis.shape else basis.resized(self.shape)
        numbers["cell"], numbers["per_point"] = mesh.mean_weight, 1 / mesh.size
        for kind, index, part, slot in program.given:
            if kind == "number":
                z = graph.numbers[index]
                machine.assign((slot,), [z.imag if part else z.real])
            elif kind == "symbol":
                if not (old and old.symbols[index] is binding.symbols[index]):
                    machine.pack(slot, self._symbol(index, part), basis.shape)
            elif not (old and old.graph.fields[index].values is graph.fields[index].values):
                field = graph.fields[index].values
                if field.shape != self.shape:
                    field = basis.sample(field, mesh, self.reflection.axes)
                    field = broadcast(field, self.shape, "a field")
                machine.exchange(((slot, 0, 0, part),), field, self.reflection.origin, False)
        names, slots = program.named
        machine.assign(slots, [*map(numbers.__getitem__, names)])
        self.run("setup")

    @property
    def path(self) -> str:
        """`Solution.path`. An inner solve is Python's, but runs on the kernel."""
        calls = self.program.calls
        return "general" if calls and any(c.name != "inner solve" for c in calls) else "compiled"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _symbol(self, index: int, part: int) -> Array:
        """The values of a symbol's part, as this mesh takes them."""
        symbol = self.binding.symbols[index]
        if symbol.separable:
            return symbol.values
        odd, _, values = symbol.parts()[part]
        for axis, (m, n) in enumerate(zip(self.shape, self.binding.basis.shape, strict=True)):
            if odd >> axis & 1 and m < n:  # an odd symbol is zero on a mesh's highest mode
                values = values.copy()
                np.moveaxis(values, axis, 0)[[m // 2, -(m // 2)]] *= m % 2
        return values

    def run(self, phase: str, exact: bool = False) -> None:
        """Run a phase. If it is `exact`, it takes the transforms with the least rounding error."""
        if phase in self.program.phases:
            self.machine.run(self.program.phases[phase], exact)

    def repeat(self, phase: str, count: int) -> None:
        """Run a phase so many times, without returning to Python."""
        self.machine.repeat(self.program.phases[phase], count)

    def put(self, name: str, u: Array) -> None:
        """Set a variable that holds grid values."""
        self.machine.exchange(
            self.program.variables[name], np.ascontiguousarray(u), self.reflection.origin, False
        )

    def get(self, name: str) -> Array:
        """A copy of a variable that holds grid values."""
        return _fetched(self.binding, self.machine, self.program.variables[name])

    def __getitem__(self, name: str) -> float:
        return float(self.machine.scalars.item(self.program.slots[name,], 0))

    def __setitem__(self, name: str, number: float) -> None:
        self.machine.assign((self.program.slots[name,],), [number])

    def modes(self) -> tuple[Array, Array]:
        """Views of the variables "state" and "image", as flat vectors."""
        return self.machine.modes(0), self.machine.modes(1)

    def driven_by(self, stepper: Stepper, start: Array) -> _core.Step:
        """Return the loop over a stepper, from a flat vector of its unknowns."""
        return _core.GeneralStep(stepper, start)

    def on(self, shape: tuple[int, ...]) -> Self:
        return type(self)(self.binding, shape)

    def load(self, u: Array) -> None:
        self.step.reset(self.binding.tol)
        self.put("u", u)
        self.run("load")
        self.run("begin")

    def take(self, other: Self) -> None:
        bases = other.binding.basis, self.binding.basis
        self.step.take(other.step, mode_conversions(*bases, self.reflection.axes))
        self.run("begin")

    def values(self) -> Array:
        # L magnifies the rounding error of the values that the user sees, so keep it least.
        self.run("finish", exact=True)
        return self.get("u")

    def tails(self) -> tuple[float, ...]:
        if not self.program.transforms:
            return (0.0,)
        self.run("spectrum")
        program, width = self.program, 1 + self.binding.is_complex
        return self.machine.tails("spectrum" in program.phases, width)

    def confirm(self, u: Array) -> None:
        terms = self.binding.terms
        if not terms.functions:
            return
        kept = terms.functions[0].kept if len(terms.functions) == 1 else None
        # A text is its own trace. Where the two would differ, both are only rounding error.
        is_known = (kept and kept.confirmed) or all(term.is_pure for term in terms.functions)
        if is_known and not self.binding.graph.functions:
            return
        if self._agrees(u) and kept:
            kept.confirmed = True

    @np.errstate(all="ignore")
    def _agrees(self, u: Array) -> bool:
        """Compare the functions with their traces at u. Return False if u could not tell."""
        terms, graph = self.binding.terms, self.binding.graph
        traced = [term for term in terms.functions if term not in graph.functions]
        sampled = (
            u.size >= _WORTH_SAMPLING
            and len(terms.parts) == len(traced) == 1
            and traced[0].agrees_on_a_sample(graph.without_potential(), u)
        )
        if traced and not sampled:
            self.put("given", traced[0].borrow(u) if len(terms.parts) == 1 else terms(u))
        if not terms.stayed_real():
            raise MistracedError
        if sampled or not traced:
            return bool(sampled)
        self.put("u", u)
        self.run("check")
        mismatch, size = self["mismatch"], self["expected"]
        if not size < math.inf or mismatch <= _AGREES * size:
            return 0 < size < math.inf
        if mismatch <= _NOISE * graph.gain() * size:  # a high derivative of rounding error
            return False
        for term in traced:
            term.obstacles[self.binding.is_complex] = (
                "its values differ from its trace: it changes as it runs, looks at u's type, "
                "or loses digits to rounding"
            )
        raise MistracedError

    def close(self) -> None:
        _core.release(self.step)


def _fetched(binding: Binding, machine: _core.Machine, places: Places) -> Array:
    u = np.empty(binding.shape, complex if binding.is_complex else float)
    machine.exchange(places, u, binding.reflection.origin, True)
    return u


@dataclass(slots=True)
class _Caller:
    """Carries a program's calls to Python, on whole arrays."""

    binding: Binding
    machine: _core.Machine

    @np.errstate(all="ignore")
    def call(self, index: int) -> None:
        binding, machine = self.binding, self.machine
        name, arguments, field, number = binding.program.calls[index]
        given = [
            machine.scalars.item(a, 0) if isinstance(a, int) else _fetched(binding, machine, a)
            for a in arguments
        ]
        result = binding.hooks[name](*given)
        if isinstance(result, np.ndarray):
            machine.exchange(field, np.ascontiguousarray(result), binding.reflection.origin, False)
            result = 1.0
        if number is not None:
            machine.assign((number,), [math.nan if result is None else result])
