"""One call of a function on stand-ins for u, and how the other operands become nodes.

A stand-in for a system is *stacked*: its first dimension runs over the components, and it holds a
node for each.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from .._basis import Symbol
from .._support.arrays import Array
from .recorder import PerPoint, Recorder, UntraceableError
from .tracer import Cell, Shape, Tracer


class Leftover(Tracer):
    """A stand-in that a function has kept after its trace, perhaps as a buffer.

    The function will be called on arrays from now on, so this turns into an array of zeros.
    """

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        if "held" not in vars(self):
            self.held = np.zeros(self.shape, self.dtype)
        return np.array(self.held, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **options)

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, options: Any
    ) -> Any:
        return function(*map(_plain, args), **{k: _plain(v) for k, v in options.items()})

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        np.asarray(self)[key] = value

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def multiplied(self, symbol: Symbol) -> Any:
        return symbol(np.asarray(self))

    def __bool__(self) -> bool:  # type: ignore[override]
        return bool(np.asarray(self))

    def __float__(self) -> float:  # type: ignore[override]
        return float(np.asarray(self))

    def __complex__(self) -> complex:  # type: ignore[override]
        return complex(np.asarray(self))

    def __format__(self, form: str) -> str:
        return format(np.asarray(self), form)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def part(self, name: str) -> Any:
        return getattr(np.asarray(self), name)


def _plain(value: Any) -> Any:
    """A value, or a list of them, with each leftover as its array."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, Leftover) else value


class Trace:
    """One call of a function on stand-ins."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.made: list[weakref.ref[Tracer]] = []

    def run(
        self, function: Callable[..., object], shapes: Sequence[Shape]
    ) -> tuple[list[int], Shape]:
        """Call a function of u, or of each axis. Return its result's nodes and shape."""
        recorder = self.recorder
        recorder.tracing = True
        try:
            found = self._call(function, shapes)
        except Exception as error:  # the user's function may raise anything on a stand-in
            recorder.obstacle = recorder.obstacle or f"on a stand-in for u it raised {error!r}"
        recorder.tracing = False
        for reference in self.made:
            if (tracer := reference()) is not None:
                tracer.__class__ = Leftover
                recorder.obstacle = recorder.obstacle or "it keeps values from one call to the next"
        if recorder.obstacle:
            raise UntraceableError(recorder.obstacle)
        return found

    @np.errstate(all="ignore")
    def _call(
        self, function: Callable[..., object], shapes: Sequence[Shape]
    ) -> tuple[list[int], Shape]:
        cells = list(map(Cell, range(self.recorder.components)))
        if len(shapes) > 1:  # it is a function of the axes, each of which has a node
            axes = zip(cells, shapes, strict=True)
            result = function(*[Tracer(self, [cell], shape, False) for cell, shape in axes])
        else:
            result = function(Tracer(self, cells, shapes[0], len(cells) > 1))
        if type(result) is not Tracer:  # a constant, or a list of components
            result = self.apply("multiply", result, 1.0)
        return result.nodes, result.shape

    def lifted(self, value: Any) -> Any:
        """A list, or an array of objects, as one stand-in if it holds any."""
        if isinstance(value, np.ndarray) and value.dtype == object:
            rank = max((np.ndim(v) for v in value.flat), default=0)
            if value.size != math.prod(value.shape[: value.ndim - rank]) or value.ndim > rank + 1:
                self.recorder.refuse("it broadcasts an array of components")
            value = list(value.flat) if value.ndim > rank else value.item()
        if isinstance(value, list | tuple) and any(isinstance(v, Tracer) for v in value):
            shape, stacked, columns = self.align(value)
            if stacked or any(np.shape(v) != shape for v in value):
                self.recorder.refuse("it stacks arrays that are not single components")
            return Tracer(self, [Cell(node) for (node,) in columns], (len(value), *shape), True)
        return value

    def apply(self, op: str, *operands: object) -> Tracer:
        """One of `OPERATIONS`, broadcast as NumPy would."""
        recorder = self.recorder
        shape, stacked, columns = self.align(operands)
        cells = [Cell(recorder.apply(op, *args)) for args in zip(*columns, strict=True)]
        return Tracer(self, cells, shape, stacked)

    def align(self, operands: Sequence[object]) -> tuple[Shape, bool, list[list[int]]]:
        """The common shape, whether it is stacked, and each operand's node for each component."""
        recorder = self.recorder
        given = [
            v if type(v) in (Tracer, float, int, complex) else self._known(v) for v in operands
        ]
        shapes = {getattr(v, "shape", ()) for v in given} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        stacked = len(shape) > len(recorder.space) or any(getattr(v, "stacked", 0) for v in given)
        count, columns = shape[0] if stacked else 1, []
        for value in given:
            if type(value) is Tracer:
                has_components = stacked and value.ndim == len(shape)
                if value.trace is not self or value.stacked != has_components:
                    recorder.refuse(f"it broadcasts values of shape {value.shape} to {shape}")
                nodes = value.nodes
            elif not isinstance(value, np.ndarray):
                nodes = [recorder.number(cast(complex, value))]
            elif stacked and value.ndim == len(shape):
                nodes = [self._constant(np.asarray(row)) for row in value]
            else:
                nodes = [self._constant(value)]
            columns.append(nodes if len(nodes) == count else nodes * count)
        return shape, stacked, columns

    def _known(self, value: object) -> Tracer | Array:
        """An operand as a stand-in, or as a plain array of numbers."""
        value = self.lifted(value)
        if type(value) is Tracer:
            return value
        if type(value) is PerPoint:
            shape = value.shape[-len(self.recorder.space) :]
            return Tracer(self, [Cell(self.recorder.per_point(value))], shape, False)
        array = np.asanyarray(value)
        if type(array) is not np.ndarray or array.dtype.kind not in "biufc":
            self.recorder.refuse(f"it combines u with a {type(value).__name__}")
        return array

    def _constant(self, array: Array) -> int:
        """The node of an array that does not depend on u."""
        recorder, space = self.recorder, self.recorder.space
        if array.size == 1:
            return recorder.number(array.item())
        if np.broadcast_shapes(array.shape, space) != space:
            recorder.refuse(f"it uses an array of shape {array.shape}")
        # A copy, since the function may go on to change the array.
        values = np.array(
            array, complex if array.dtype.kind == "c" else float, order="C", ndmin=len(space)
        )
        return recorder.constant(values, "b" if array.dtype == bool else None)
