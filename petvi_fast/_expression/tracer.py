"""The stand-in for u, which records what a function does with it.

A user's function is called once with a `Tracer` in place of the array u. NumPy hands each operation
on it to `__array_ufunc__` or `__array_function__`, which add a node to the graph and return another
`Tracer`. Whatever a graph cannot hold ends the trace through `refuse`, with the reason.
"""

from __future__ import annotations

import math
import numbers
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, Protocol, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._basis import Basis, Symbol
from .._support.arrays import Array
from .operations import OPERATIONS
from .recorder import Recorder

Shape = tuple[int, ...]

FUNCTIONS: dict[object, Callable[..., object]] = {}
"""NumPy's functions and ufuncs that are written in terms of others. `functions.py` fills it."""

#: On truth values, the operators & | ^ ~ are the logical ones.
_BITWISE = {f"bitwise_{name}": f"logical_{name}" for name in ("and", "or", "xor")}
_BITWISE["invert"] = "logical_not"
#: The methods of an array that do the same as NumPy's function of that name.
_METHODS = {"sum", "mean", "clip", "copy", "dot", "conj"}
#: Boolean, real and complex. An array of each kind can hold values of the kinds before it.
_KINDS = "bfc"
_OWN_VALUES = "it needs u's values, for an `if` (write numpy.where instead) or a `dtype=`"


@dataclass(slots=True)
class Cell:
    """Stands for the memory of one component, and holds the node that is its present value.

    Views of an array share its cells, so they see what is done to it in place.
    """

    node: int
    split: bool = False  # whether .real or .imag has been taken: writes cannot follow such views


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[[Any, Any], Any]:
    """Make the method for an arithmetic operator.

    As a shortcut, it records the node directly if the operands are single components of one shape,
    or if one is a number. All other cases go through NumPy's dispatch, which is slower.
    """
    name = ufunc.__name__

    def method(self: Tracer, other: Any) -> Any:
        trace = self.trace
        alone = type(self) is Tracer and not self.stacked
        if alone and type(other) in (float, int):
            node = trace.recorder.number(other)
        elif (
            alone
            and type(other) is Tracer
            and (other.trace, other.shape, other.stacked) == (trace, self.shape, False)
        ):
            node = other.cells[0].node
        else:
            return ufunc(other, self) if reflected else ufunc(self, other)
        args = (node, self.cells[0].node) if reflected else (self.cells[0].node, node)
        return Tracer(trace, [Cell(trace.recorder.apply(name, *args))], self.shape, False)

    return method


class Tracing(Protocol):
    """What a stand-in needs of the `Trace` that it belongs to."""

    recorder: Recorder
    made: list[weakref.ref[Tracer]]

    def lifted(self, value: Any) -> Any: ...
    def apply(self, op: str, *operands: object) -> Tracer: ...
    def align(self, operands: Sequence[object]) -> tuple[Shape, bool, list[list[int]]]: ...


class Tracer(NDArrayOperatorsMixin):
    """Stands for an array of this `shape` while a function is traced.

    A `stacked` array has one cell for each entry of its first axis, as the components of a system
    do. Any other array has a single cell.
    """

    def __init__(self, trace: Tracing, cells: list[Cell], shape: Shape, stacked: bool) -> None:
        self.trace, self.cells, self.shape, self.stacked = trace, cells, shape, stacked
        trace.made.append(weakref.ref(self))

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)

    @property
    def nodes(self) -> list[int]:
        return [cell.node for cell in self.cells]

    @property
    def dtype(self) -> np.dtype[Any]:
        kinds = {self.trace.recorder.kind(node) for node in self.nodes}
        if "c" in kinds:
            return np.dtype(complex)
        return np.dtype(float if "f" in kinds else bool)

    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    real = property(lambda self: self.part("real"))
    imag = property(lambda self: self.part("imag"))

    def refuse(self, what: str) -> NoReturn:
        """End the trace. `what` says what the function did that a graph cannot hold."""
        self.trace.recorder.refuse(what)

    def each(self, make: Callable[[int], int], shape: Shape | None = None) -> Tracer:
        """Return a new array, whose nodes are `make(node)` for each node of this one."""
        cells = [Cell(make(cell.node)) for cell in self.cells]
        return Tracer(self.trace, cells, self.shape if shape is None else shape, self.stacked)

    def part(self, name: str) -> Tracer:
        """Return the "real" or "imag" part. After that, neither array may be written in place."""
        view = self.each(partial(self.trace.recorder.apply, name))
        for cell in (*self.cells, *view.cells):
            cell.split = True
        return view

    def on_grid(self, space: Shape) -> Tracer:
        """Return this array, after checking that it has a value at every point of the grid."""
        spatial_shape = self.shape[1:] if self.stacked else self.shape
        if not spatial_shape == space == self.trace.recorder.space:
            self.refuse(f"it integrates or transforms values of shape {self.shape}")
        return self

    def reduced(self, op: str, space: Shape) -> Tracer:
        """Return the "integral" or the "mean" of each component over the grid."""
        shape = self.shape[:1] if self.stacked else ()
        return self.on_grid(space).each(partial(self.trace.recorder.reduction, op), shape)

    def integral(self, space: Shape, cell: float, basis: Basis | None = None) -> Tracer:
        """The sum over a grid of this shape, times the volume of its cell.

        A dense `basis` gives each point its own weight besides.
        """
        recorder = self.trace.recorder
        if basis and not basis.has_transform_of(recorder.basis):
            self.refuse("it integrates over another kind of grid")
        total = self.reduced("integral", space)
        own = recorder.basis.mean_weight
        return total if cell == own else self.trace.apply("multiply", total, cell / own)

    def multiplied(self, symbol: Symbol) -> Tracer:
        """The Fourier multiplier's image of this array."""
        if not self.trace.recorder.basis.is_grid:
            self.refuse("it takes a Fourier transform, and the problem has no grid")
        if not symbol.basis.has_transform_of(self.trace.recorder.basis):
            self.refuse("it applies the multiplier of another kind of grid")
        return self.on_grid(symbol.shape).each(partial(self.trace.recorder.multiplier, symbol))

    def overwrite(self, value: object) -> None:
        """Record ``self[...] = value``."""
        recorder = self.trace.recorder
        shape, _, (_, nodes) = self.trace.align([self, value])
        if shape != self.shape or any(cell.split for cell in self.cells):
            self.refuse("it writes in place to a real or imaginary part, or in another shape")
        kind = self.dtype.kind
        for cell, node in zip(self.cells, nodes, strict=True):
            if _KINDS.index(recorder.kind(node)) > _KINDS.index(kind):
                self.refuse("it writes values in place to an array that cannot hold them")
            if recorder.kind(node) != kind:  # convert it, by multiplying by a 1 of the array's type
                node = recorder.apply("multiply", node, recorder.number(self.dtype.type(1).item()))
            cell.node = node

    def astype(self, dtype: type, **_: object) -> Tracer:
        result = cast(Tracer, np.zeros_like(self, dtype))
        result.overwrite(self)
        return result

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Record a ufunc, such as `numpy.exp`, or an operator. This includes `+=` and `out=`."""
        name = ufunc.__name__
        out = options.pop("out", None)
        mask = options.pop("where", None) if out else None
        if method != "__call__" or options:
            self.refuse(f"it calls numpy.{name} with {', '.join(options) or method}")
        if name in _BITWISE and all(np.result_type(value).kind == "b" for value in inputs):
            name = _BITWISE[name]
        if name == "expit":  # SciPy's, which is not imported just to name it
            result = 1 / (1 + np.exp(-inputs[0]))
        elif ufunc in FUNCTIONS:
            result = FUNCTIONS[ufunc](*inputs)
        elif name in OPERATIONS:
            result = self.trace.apply(name, *inputs)
        else:
            self.refuse(f"it calls {name}, which the kernel does not have")
        if out is None:
            return result
        target = out[0]
        if type(target) is not Tracer:
            self.refuse("it writes to an array of its own: return a new array instead")
        if not target.shape and mask is None:  # a NumPy scalar is replaced, not changed in place
            return result
        if mask is not None:
            result = self.trace.apply("where", mask, result, target)
        target.overwrite(result)
        return target

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, options: Any
    ) -> Any:
        """Record a NumPy function that is not a ufunc, such as `numpy.where`."""
        if function not in FUNCTIONS:
            cure = ": use grid.multiplier instead" if "fft" in function.__module__ else ""
            self.refuse(f"it calls {function.__module__}.{function.__name__}{cure}")
        try:
            return FUNCTIONS[function](*args, **options)
        except TypeError:
            self.refuse(f"it calls numpy.{function.__name__} with arguments that are not traced")

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        """Let ``numpy.array([f, g])`` gather a system's components, as an array of objects.

        Any other conversion to a plain array needs the values, and ends the trace.
        """
        if self.stacked or self.trace.recorder.components == 1 or dtype not in (None, object):
            self.refuse("it turns u into a plain array, as numpy.asarray and compiled code do")
        holder = np.empty((1,) * self.ndim, object)
        holder.fill(self.__copy__())
        return holder

    def __getitem__(self, key: Any) -> Tracer:
        """Index the whole array, pick components, or add axes to an integral."""
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if all(map(_is_whole, (first, *rest))):
            return self
        if self.stacked and all(map(_is_whole, rest)):
            if isinstance(first, numbers.Integral):
                cell = self.cells[int(first)]
                if self.ndim == 1:  # an entry of a vector is a copy, not a view
                    cell = Cell(cell.node)
                return Tracer(self.trace, [cell], self.shape[1:], False)
            if isinstance(first, list) and all(type(i) is int for i in first):  # NumPy copies here
                cells = [Cell(self.cells[i].node) for i in first]
                return Tracer(self.trace, cells, (len(cells), *self.shape[1:]), True)
            if isinstance(first, slice):
                cells = self.cells[first]
                return Tracer(self.trace, cells, (len(cells), *self.shape[1:]), True)
        if _is_reduced(self) and _is_whole(first) and all(k is None for k in rest):
            return Tracer(self.trace, self.cells, self.shape + (1,) * len(rest), self.stacked)
        self.refuse("it picks points by an index or a mask: write numpy.where instead")

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Tracer | np.ndarray) and key.dtype.kind == "b":
            if key.shape != self.shape or np.ndim(value):
                self.refuse("it assigns an array through a mask: write numpy.where instead")
            self.overwrite(self.trace.apply("where", key, value, self))
        elif _is_reduced(self):
            self.refuse("it assigns to an integral")
        else:
            self[key].overwrite(value)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("len() of unsized object")
        return self.shape[0]

    def __iter__(self) -> Iterator[Tracer]:
        if not self.stacked:
            self.refuse("it loops over u's points")
        return (self[i] for i in range(len(self.cells)))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # NumPy applies exp to an array of objects by calling each one's method of that name.
        if name in _METHODS or (name in OPERATIONS and hasattr(np, name)):
            return partial(getattr(np, name), self)
        if not name.startswith("__") and hasattr(np.ndarray, name):
            self.refuse(f"it uses the array's .{name}")
        raise AttributeError(name)

    def __copy__(self) -> Tracer:
        return self.each(lambda node: node)

    def __deepcopy__(self, memo: object) -> Tracer:
        return self.__copy__()

    def __bool__(self) -> NoReturn:
        self.refuse(_OWN_VALUES)

    __float__ = __complex__ = __int__ = __index__ = __bool__


def _is_reduced(array: Tracer) -> bool:
    """Whether an array has no axis of the grid, as is so of an integral."""
    return len(array.shape) == (1 if array.stacked else 0)


def _is_whole(key: object) -> bool:
    """Whether an index is `...` or `:`."""
    return key is Ellipsis or (isinstance(key, slice) and key == slice(None))
