"""A function of u as a term of N: its calls, its trace, and what trials show of it."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._basis import REHEARSING, Basis
from .._support.arrays import Array, Map, as_array, norm, part
from ..nonlinearities import Nonlinearity
from .graph import Graph
from .recall import Kept, identity, keep, recalled
from .recorder import Recorder, UntraceableError, new_recorder
from .trace import Trace

#: A field on which to try a function. It is positive, modest and never constant, so that roots and
#: logarithms are defined, and its length is a prime, so that it repeats along no axis of a grid.
_TRIAL = 0.3 + 0.1 * np.cos(0.7 * np.arange(2053))
#: Values, up to which a call of a function costs less than its trace.
_CHEAP = _TRIAL.size
#: A function is homogeneous if it scales alike, to `_SAME_SCALING`, over this range of heights.
_HEIGHTS, _SAME_SCALING = (2.0, 1 / 64, 64.0), 1e-9
#: A measured degree is rounded to so many decimals, and a stated one may differ from it by this.
_DEGREE_DECIMALS, _DEGREE_SLACK = 9, 1e-6
#: An inverse FFT leaves an imaginary part below this share of a smooth field's values.
_IMAGINARY_NOISE = 1e-12
#: On an iterate a high derivative magnifies that noise, so only a share above this counts.
_IMAGINARY_PART = 1e-6
#: The step of a central difference, over u's peak. Near the cube root of the rounding unit, it
#: balances the errors of truncation and rounding.
_DIFFERENCE_STEP = 4e-6
#: For each number of dimensions, the stride between the points of a sample. Each is a prime.
_STRIDES = {1: 17, 2: 7, 3: 5}
#: A function and its graph do the same operations, so they agree to this share on a sample.
_SAME_VALUES = 1e-13


class FunctionTerm:
    """A `Nonlinearity`. A user's function is traced for each solve, since what it reads may change.

    Attributes
    ----------
    obstacles : dict
        Why it is not traced, for a real u (under False) or a complex one (under True).
    keeps_real : bool
    turned_complex : bool
        Whether its last call gave complex values for a real u, although it seemed to keep u real.
    kept : Kept or None
        Its last trace, if that can serve other problems too.
    """

    symbol = None

    def __init__(self, source: Nonlinearity, basis: Basis, shape: tuple[int, ...]) -> None:
        self.source, self.basis, self.shape = source, basis, shape
        self.obstacles: dict[bool, str] = {}
        self.turned_complex = False
        self.kept: Kept | None = None
        # A graph, and the N of a text, read nothing that can change. They are traced only once.
        self.is_pure = isinstance(source.func, Graph) or getattr(source.func, "is_pure", False)
        self.traces: dict[bool, tuple[Graph, Kept | None]] = {}
        known = recalled(self._identity(False))
        if known and known.keeps_real and source.degree is None:
            self.keeps_real = True
            return
        graph = None
        if self.is_pure or source.degree is not None or math.prod(shape) > _CHEAP:
            with suppress(UntraceableError):
                recorder = new_recorder(basis, shape, False)
                graph = recorder.graph(self.record(recorder))
        self.keeps_real = graph is not None and graph.keeps_real
        if not self.keeps_real:
            self.find_type()
        if source.degree is not None and (graph is None or graph.degree() != source.degree):
            self._check_degree(source.degree)

    def on(self, old: Basis, new: Basis) -> Nonlinearity:
        """The term on another basis. A graph is moved there, and any other function stays."""
        function = self.source.func
        return Nonlinearity(function.on(new)) if isinstance(function, Graph) else self.source

    # Calls.

    def _checked(self, value: object, name: str = "the nonlinearity's result") -> Array:
        array = as_array(value, name)
        if array.shape != self.shape:
            raise ValueError(f"{name} has shape {array.shape}, but u has shape {self.shape}")
        return array

    def _typed(self, value: Array, u: Array) -> Array:
        """Drop an imaginary part of rounding size, and note one that the trial field missed."""
        droppable = self.keeps_real and u.dtype.kind == "f" and value.dtype.kind == "c"
        self.turned_complex = droppable and norm(value.imag) > _IMAGINARY_PART * norm(value)
        return value.real if droppable and not self.turned_complex else value

    def borrow(self, u: Array) -> Array:
        """N(u), in an array that the function may write to again on its next call."""
        return self._typed(self._checked(self.source.func(u.copy())), u)

    def __call__(self, u: Array) -> Array:
        return self.borrow(u).copy()

    def slope(self, u: Array) -> Map:
        """The map from v to N'(u)v, by the user's derivative or by central differences."""
        given, size = self.source.derivative, float(abs(u).max())

        def apply(v: Array) -> Array:
            if given is not None:
                value = self._checked(given(u.copy(), v.copy()), "the derivative's result")
                return self._typed(value, u).copy()
            h = _DIFFERENCE_STEP * size / (float(abs(v).max()) or 1.0)
            return np.asarray((self(u + h * v) - self(u - h * v)) / (2 * h))

        return apply

    # Trials.

    def _trial(self) -> Array:
        size = math.prod(self.shape)
        if size <= _CHEAP:
            return np.array(_TRIAL[:size].reshape(self.shape))
        return np.resize(_TRIAL, self.shape)

    @np.errstate(all="ignore")
    def find_type(self) -> None:
        """Set `keeps_real` from a call on the trial field."""
        value = self._checked(self.source.func(self._trial()))
        is_complex = value.dtype.kind == "c" and norm(value.imag) > _IMAGINARY_NOISE * norm(value)
        self.keeps_real = not is_complex

    @np.errstate(all="ignore")
    def _probe_degree(self) -> tuple[float | None, bool]:
        """The degree on the trial field, if it has one; and whether that field could tell."""
        trial = self._trial()
        value = self(trial)
        size, doubled = norm(value), norm(self(2 * trial))
        if not (0 < size < math.inf and 0 < doubled < math.inf):
            return None, 0 < size < math.inf
        p = math.log2(doubled / size)
        for height in _HEIGHTS:
            rescaled = self(height * trial) / np.float64(height) ** p
            if not norm(rescaled - value) <= _SAME_SCALING * size:
                return None, True
        return round(p, _DEGREE_DECIMALS), True

    def _check_degree(self, stated: float) -> None:
        found, can_tell = self._probe_degree()
        if can_tell and (found is None or abs(found - stated) > _DEGREE_SLACK):
            actual = "is not homogeneous" if found is None else f"has degree {found:g}"
            raise ValueError(
                f"degree={stated:g} is wrong: the nonlinearity {actual}. Leave degree out, "
                "and it is detected"
            )

    def degree_now(self) -> float | None:
        """The stated degree, or else the one that calls of the function show."""
        return self.source.degree or self._probe_degree()[0]

    def agrees_on_a_sample(self, graph: Graph, u: Array) -> bool:
        """Whether the function gives its graph's values on some of u's points, through the middle.

        That is far quicker than a call on a large grid. False only means that it did not show it.
        """
        if not graph.suits_a_sample or (u.dtype.kind == "f" and not graph.keeps_real):
            return False
        stride = _STRIDES[self.basis.ndim]
        sample = part(u, [slice(n // 2 % stride, None, stride) for n in self.basis.shape])
        token = REHEARSING.set(True)
        try:
            given = as_array(self.source.func(sample.copy()), "the nonlinearity's result")
            if given.shape != sample.shape:
                return False
            return norm(given - graph(sample)) < _SAME_VALUES * norm(given)
        except Exception:  # the user's function may be written for the whole grid, in any way
            return False
        finally:
            REHEARSING.reset(token)

    # The trace.

    def _identity(self, is_complex: bool) -> object:
        return identity(self.source.func, (self.shape, len(self.basis.axes), is_complex))

    def record(self, recorder: Recorder) -> list[int]:
        """Add the term to a graph, and return its node for each component.

        Raises `UntraceableError` once. From then on the term is a call of Python.
        """
        is_complex = recorder.kind(0) == "c"
        if False in self.obstacles or is_complex in self.obstacles:
            return recorder.opaque(self, recorder.kind(0))
        is_alone = recorder.is_empty  # only then do a trace's indices hold in another graph
        if is_alone and is_complex in self.traces:
            graph, self.kept = self.traces[is_complex]
            return recorder.resume(graph)
        graph_for = getattr(self.source.func, "graph_for", None)
        if is_alone and graph_for and (own := graph_for(is_complex)):  # it needs no trace
            return recorder.resume(own)
        key = self._identity(is_complex) if is_alone else None
        self.kept = known = recalled(key)
        if known:
            recorder.nodes, recorder.numbers = list(known.nodes), list(known.numbers)
            return list(known.outputs)
        try:
            outputs, shape = Trace(recorder).run(self.source.func, [self.shape])
            if shape != self.shape:
                raise UntraceableError(f"its result has shape {shape}")
        except UntraceableError as error:
            self.obstacles[is_complex] = str(error)
            raise
        self.kept = keep(key, recorder, outputs)
        if is_alone and self.is_pure:
            graph = recorder.graph(outputs)
            self.traces[is_complex] = graph, self.kept
            recorder.resume(graph)  # with lists of its own, to which more will be added
        return outputs
