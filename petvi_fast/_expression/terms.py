"""A nonlinearity bound to a problem's shape: its terms as nodes of a graph, and on arrays."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import reduce

import numpy as np

from .._basis import REHEARSING, Basis, Symbol
from .._support.arrays import Array, Map, as_array, dot, integer_power, norm
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Power, Sum
from .fields import by_component, on_points
from .graph import Graph
from .recall import Kept, identity, keep, recalled
from .recorder import Recorder, UntraceableError
from .trace import Trace

_TRIAL = 0.3 + 0.1 * np.cos(0.7 * np.arange(2053))
_CHEAP = _TRIAL.size  # values, up to which a call of a function costs less than its trace
_STRIDES = {1: 17, 2: 7, 3: 5}  # between the points of a sample, which passes through the middle


class PowerTerm:
    """`Power` or `ModulusPower`, with its arrays evaluated."""

    __slots__ = ("coefficient", "degree", "keeps_real", "modulus", "source", "symbol")

    def __init__(self, power: Power, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source, self.degree, self.modulus = power, power.p, isinstance(power, ModulusPower)
        c = power.coefficient
        self.coefficient: complex | Array = (
            c if isinstance(c, (float, complex)) else on_points(c, basis, shape, "coefficient")
        )
        self.keeps_real = type(c) is float or not np.iscomplexobj(self.coefficient)
        self.symbol: Symbol | None = None
        if power.multiplier is not None:
            if not basis.is_grid:
                raise ValueError("a Fourier multiplier needs a grid: a MatrixProblem has none")
            self.symbol = Symbol.of(power.multiplier, basis, "multiplier")
            self.keeps_real &= self.symbol.keeps_real

    def _is_signed(self, is_complex: bool) -> bool:
        """Whether the power is |u|**(p - 1) * u."""
        return self.modulus or not (is_complex or self.degree.is_integer())

    def bare(self, u: Array) -> Array:
        """The term without its multiplier."""
        p = self.degree
        if self._is_signed(u.dtype.kind == "c"):
            value = (u * u.conj() if p == 3 else abs(u) ** (p - 1)) * u
        else:
            value = integer_power(u, int(p)) if p.is_integer() else u**p
        return np.asarray(self.coefficient * value)

    def __call__(self, u: Array) -> Array:
        return self.bare(u) if self.symbol is None else self.symbol(self.bare(u))

    def on(self, old: Basis, new: Basis) -> Power:
        """The term as a user would give it on another basis."""
        c = self.source.coefficient
        if isinstance(self.coefficient, np.ndarray) and not callable(c):
            c = old.sample(self.coefficient, new)
        return type(self.source)(self.degree, c, self.symbol and self.symbol.function())

    def record(self, recorder: Recorder) -> list[int]:
        c, count, nodes = self.coefficient, recorder.components, []
        if isinstance(c, np.ndarray):
            factors = list(map(recorder.field, by_component(c, recorder.basis, count)))
        else:
            factors = [recorder.number(c)] * count
        for u, factor in enumerate(factors):
            if self._is_signed(recorder.kind(u) == "c"):
                size = recorder.power(recorder.apply("absolute", u), self.degree - 1)
                node = recorder.apply("multiply", size, u)
            else:
                node = recorder.power(u, self.degree)
            node = recorder.apply("multiply", factor, node)
            nodes.append(node if self.symbol is None else recorder.multiplier(self.symbol, node))
        return nodes


class FunctionTerm:
    """`Nonlinearity`. It is traced afresh for each graph, since what it reads may have changed.

    `obstacles` says why it is not traced, for real u (False) or complex u (True).
    """

    symbol = None

    def __init__(self, source: Nonlinearity, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source, self.basis, self.shape = source, basis, shape
        self.obstacles: dict[bool, str] = {}
        self.turned_complex = False  # on its last call
        self.kept: Kept | None = None  # its last trace, if that can be used again
        graph, stated = None, source.degree
        known = recalled(identity(source.func, (shape, len(basis.axes), False)))
        if known and known.keeps_real and stated is None:
            self.keeps_real = True
            return
        if stated is not None or math.prod(shape) > _CHEAP:
            with suppress(UntraceableError):
                recorder = new_recorder(basis, shape, False)
                graph = recorder.graph(self.record(recorder))
        self.keeps_real = graph is not None and graph.keeps_real
        if not self.keeps_real:
            self.find_type()
        if stated is not None and (graph is None or graph.degree() != stated):
            found, usable = self._probe_degree()
            if usable and (found is None or abs(found - stated) > 1e-6):
                actual = "is not homogeneous" if found is None else f"has degree {found:g}"
                raise ValueError(
                    f"degree={stated:g} is wrong: the nonlinearity {actual}. Leave degree out, "
                    "and it is detected"
                )

    def _trial(self) -> Array:
        size = math.prod(self.shape)
        return (
            _TRIAL[:size].reshape(self.shape).copy()
            if size <= _CHEAP
            else np.resize(_TRIAL, self.shape)
        )

    @np.errstate(all="ignore")
    def find_type(self) -> None:
        """Set `keeps_real`. An inverse FFT leaves an imaginary part of rounding size."""
        value = self._checked(self.source.func(self._trial()), "the nonlinearity's result")
        self.keeps_real = value.dtype.kind == "f" or not norm(value.imag) > 1e-12 * norm(value)

    @np.errstate(all="ignore")
    def _probe_degree(self) -> tuple[float | None, bool]:
        """The degree on a trial field, and whether N is finite and not zero there."""
        trial = self._trial()
        value = self(trial)
        sizes = norm(value), norm(self(2 * trial))
        if not all(0 < size < math.inf for size in sizes):
            return None, 0 < sizes[0] < math.inf
        p = math.log2(sizes[1] / sizes[0])
        for scale in (2.0, 1 / 64, 64.0):
            if not norm(self(scale * trial) / np.float64(scale) ** p - value) <= 1e-9 * sizes[0]:
                return None, True
        return round(p, 9), True

    def degree_now(self) -> float | None:
        """The stated degree, or the one that calls of the function show."""
        return self.source.degree or self._probe_degree()[0]

    def _checked(self, value: object, name: str) -> Array:
        array = as_array(value, name)
        if array.shape != self.shape:
            raise ValueError(f"{name} has shape {array.shape}, but u has shape {self.shape}")
        return array

    def _typed(self, value: Array, u: Array) -> Array:
        """Drop an imaginary part of rounding size, and note one that the trial field missed."""
        droppable = self.keeps_real and u.dtype.kind == "f" and value.dtype.kind == "c"
        self.turned_complex = droppable and norm(value.imag) > 1e-6 * norm(value)
        return value.real if droppable and not self.turned_complex else value

    def borrow(self, u: Array) -> Array:
        """N(u), in an array that the function may use again."""
        return self._typed(
            self._checked(self.source.func(u.copy()), "the nonlinearity's result"), u
        )

    def __call__(self, u: Array) -> Array:
        return self.borrow(u).copy()

    def slope(self, u: Array) -> Map:
        """v -> N'(u)v, by the user's derivative or by central differences."""
        given, size = self.source.derivative, float(abs(u).max())

        def apply(v: Array) -> Array:
            if given is not None:
                value = self._checked(given(u.copy(), v.copy()), "the derivative's result")
                return self._typed(value, u).copy()
            h = 4e-6 * size / (float(abs(v).max()) or 1.0)
            return np.asarray((self(u + h * v) - self(u - h * v)) / (2 * h))

        return apply

    def on(self, old: Basis, new: Basis) -> Nonlinearity:
        """The term on another basis. A graph is moved there, and any other function stays."""
        function = self.source.func
        return Nonlinearity(function.on(new)) if isinstance(function, Graph) else self.source

    def record(self, recorder: Recorder) -> list[int]:
        """Raises `UntraceableError` once, after which the term is a single opaque node."""
        is_complex = recorder.kind(0) == "c"
        if False in self.obstacles or is_complex in self.obstacles:
            return recorder.opaque(self, recorder.kind(0))
        u = self.shape, len(self.basis.axes), is_complex
        alone = len(recorder.nodes) == recorder.components
        key = identity(self.source.func, u) if alone else None
        self.kept = known = recalled(key)
        if known:
            recorder.nodes, recorder.numbers = list(known.nodes), list(known.numbers)
            return list(known.outputs)
        try:
            nodes, shape = Trace(recorder).run(self.source.func, [self.shape])
            if shape != self.shape:
                raise UntraceableError(f"its result has shape {shape}")
        except UntraceableError as error:
            self.obstacles[is_complex] = str(error)
            raise
        self.kept = keep(key, recorder, nodes)
        return nodes


def new_recorder(basis: Basis, shape: tuple[int, ...], is_complex: bool) -> Recorder:
    return Recorder(basis, shape[0] if len(shape) > basis.ndim else 1, is_complex)


class Terms:
    """N as a sum of bound terms: `parts` holds them all, and `powers` and `functions` each kind.

    `stated_degree` is the degree that all the terms claim, if they agree.
    """

    __slots__ = ("functions", "keeps_real", "parts", "powers", "source", "stated_degree")

    def __init__(self, source: AnyNonlinearity, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source = source
        self.parts: list[PowerTerm | FunctionTerm] = []
        self.powers: list[PowerTerm] = []
        self.functions: list[FunctionTerm] = []
        terms = source.terms if isinstance(source, Sum) else (source,)
        self.keeps_real, self.stated_degree = True, terms[0].degree
        for term in terms:
            if isinstance(term, Power):
                self.powers.append(PowerTerm(term, basis, shape))
                self.parts.append(self.powers[-1])
            else:
                self.functions.append(FunctionTerm(term, basis, shape))
                self.parts.append(self.functions[-1])
            self.keeps_real &= self.parts[-1].keeps_real
            if term.degree != self.stated_degree:
                self.stated_degree = None

    def find_type(self) -> None:
        """Find `keeps_real` again, by calling the functions."""
        for function in self.functions:
            function.find_type()
        self.keeps_real = all(part.keeps_real for part in self.parts)

    def stayed_real(self) -> bool:
        """False if a function's last call showed that the equation is complex after all."""
        for function in self.functions:
            if function.turned_complex:
                self.keeps_real = function.keeps_real = function.turned_complex = False
                return False
        return True

    def degree(self) -> float | None:
        """p if N is homogeneous, from the powers and from calls of the functions."""
        found = {t.degree for t in self.powers} | {t.degree_now() for t in self.functions}
        return found.pop() if len(found) == 1 else None

    @property
    def least_degree(self) -> float:
        """The lowest degree to iterate with: a lower one would call for an unsafe exponent."""
        return (
            1.5
            if self.functions
            else min([t.degree for t in self.powers if t.degree > 1], default=1.5)
        )

    def agree_on_a_sample(self, graph: Graph, u: Array) -> bool:
        """Whether a lone function gives its graph's values on some of u's points."""
        graph, term = graph.without_potential(), self.parts[0]
        if len(self.parts) > 1 or not isinstance(term, FunctionTerm) or not graph.suits_a_sample:
            return False
        if u.dtype.kind == "f" and not graph.keeps_real:
            return False
        space = term.basis.shape
        step = _STRIDES[len(space)]
        index = [slice(None)] * (u.ndim - len(space)) + [
            slice(n // 2 % step, None, step) for n in space
        ]
        sample = u[tuple(index)]
        token = REHEARSING.set(True)
        try:
            given = as_array(term.source.func(sample.copy()), "the nonlinearity's result")
            return given.shape == sample.shape and norm(given - graph(sample)) < 1e-13 * norm(given)
        except Exception:  # it is written for the whole grid
            return False
        finally:
            REHEARSING.reset(token)

    def rate_at(self, u: Array) -> float:
        """`Form.degree`, by NumPy: N's rate of growth at u, but at least `least_degree`."""
        values = (
            [t.bare(u) for t in self.powers] if not self.functions else [t(u) for t in self.powers]
        )
        work = sum(dot(value, u) for value in values) + sum(dot(t(u), u) for t in self.functions)
        growth = sum(t.degree * dot(value, u) for t, value in zip(self.powers, values, strict=True))
        growth += sum(dot(t.slope(u)(u), u) for t in self.functions)
        rate = growth / work if work else math.nan
        return rate if self.least_degree < rate < math.inf else self.least_degree

    def __call__(self, u: Array) -> Array:
        return reduce(np.add, [part(u) for part in self.parts])

    def on(self, old: Basis, new: Basis) -> AnyNonlinearity:
        """The same nonlinearity on another basis."""
        terms = [part.on(old, new) for part in self.parts]
        return terms[0] if len(terms) == 1 else Sum(*terms)
