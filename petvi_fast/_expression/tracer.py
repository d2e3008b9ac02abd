"""The stand-in for u, which records what a function does with it."""

from __future__ import annotations

import math
import numbers
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._basis import Symbol
from .._support.arrays import Array
from .operations import OPERATIONS

if TYPE_CHECKING:
    from .trace import Trace

Shape = tuple[int, ...]

FUNCTIONS: dict[object, Callable[..., object]] = {}
"""NumPy's functions and ufuncs that are written in terms of others. `_functions` fills it."""

_BITWISE = {f"bitwise_{name}": f"logical_{name}" for name in ("and", "or", "xor")}
_BITWISE["invert"] = "logical_not"
_METHODS = {"sum", "mean", "clip", "copy", "dot", "conj"}
_OWN_VALUES = "it needs u's values, for an `if` (write numpy.where instead) or a `dtype=`"


@dataclass(slots=True)
class Cell:
    """The memory of one component. Views share it, and so see what is done to it in place."""

    node: int
    split: bool = False  # its real or imaginary part has a view, which a graph cannot follow


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[[Any, Any], Any]:
    """An operator that skips NumPy's dispatch for one component, with its like or a number."""
    name = ufunc.__name__

    def method(self: Tracer, other: Any) -> Any:
        trace, alone = self.trace, type(self) is Tracer and not self.stacked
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


class Tracer(NDArrayOperatorsMixin):
    """Stands for an array of `shape`. If `stacked`, its first axis runs over the `cells`."""

    def __init__(self, trace: Trace, cells: list[Cell], shape: Shape, stacked: bool) -> None:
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
        return np.dtype(complex if "c" in kinds else float if "f" in kinds else bool)

    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    real = property(lambda self: self.part("real"))
    imag = property(lambda self: self.part("imag"))

    def refuse(self, what: str) -> NoReturn:
        self.trace.recorder.refuse(what)

    def each(self, make: Callable[[int], int], shape: Shape | None = None) -> Tracer:
        """A new array, with a node made from each of this one's."""
        cells = [Cell(make(cell.node)) for cell in self.cells]
        return Tracer(self.trace, cells, self.shape if shape is None else shape, self.stacked)

    def part(self, name: str) -> Tracer:
        view = self.each(partial(self.trace.recorder.apply, name))
        for cell in (*self.cells, *view.cells):
            cell.split = True
        return view

    def on_grid(self, space: Shape) -> Tracer:
        """This array, which must have a value at each of the grid's points."""
        if not self.shape[self.stacked :] == space == self.trace.recorder.space:
            self.refuse(f"it integrates or transforms values of shape {self.shape}")
        return self

    def reduced(self, op: str, space: Shape) -> Tracer:
        return self.on_grid(space).each(
            partial(self.trace.recorder.reduction, op), self.shape[: self.stacked]
        )

    def integral(self, space: Shape, cell: float) -> Tracer:
        """The sum over a grid of this shape, times the volume of its cell."""
        recorder = self.trace.recorder
        total = self.reduced("integral", space)
        own = recorder.basis.mean_weight
        return total if cell == own else self.trace.apply("multiply", total, cell / own)

    def multiplied(self, symbol: Symbol) -> Tracer:
        """The Fourier multiplier's image of this array."""
        if not self.trace.recorder.basis.is_grid:
            self.refuse("it takes a Fourier transform, and the problem has no grid")
        return self.on_grid(symbol.shape).each(partial(self.trace.recorder.multiplier, symbol))

    def overwrite(self, value: object) -> None:
        """``self[...] = value``"""
        recorder = self.trace.recorder
        shape, _, (_, nodes) = self.trace.align([self, value])
        if shape != self.shape or any(cell.split for cell in self.cells):
            self.refuse("it writes in place to a real or imaginary part, or in another shape")
        kind = self.dtype.kind
        for cell, node in zip(self.cells, nodes, strict=True):
            if "bfc".index(recorder.kind(node)) > "bfc".index(kind):
                self.refuse("it writes values in place to an array that cannot hold them")
            if recorder.kind(node) != kind:
                node = recorder.apply("multiply", node, recorder.number(self.dtype.type(1).item()))
            cell.node = node

    def astype(self, dtype: type, **_: object) -> Tracer:
        result = cast(Tracer, np.zeros_like(self, dtype))
        result.overwrite(self)
        return result

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, out = ufunc.__name__, options.pop("out", None)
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
        if not target.shape and mask is None:  # NumPy's numbers cannot change in place
            return result
        target.overwrite(
            result if mask is None else self.trace.apply("where", mask, result, target)
        )
        return target

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, options: Any
    ) -> Any:
        if function not in FUNCTIONS:
            cure = ": use grid.multiplier instead" if "fft" in function.__module__ else ""
            self.refuse(f"it calls {function.__module__}.{function.__name__}{cure}")
        try:
            return FUNCTIONS[function](*args, **options)
        except TypeError:
            self.refuse(f"it calls numpy.{function.__name__} with arguments that are not traced")

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        """`numpy.array` of a system's components asks for this, and then holds them as objects."""
        if self.stacked or self.trace.recorder.components == 1 or dtype not in (None, object):
            self.refuse("it turns u into a plain array, as numpy.asarray and compiled code do")
        holder = np.empty((1,) * self.ndim, object)
        holder.fill(self.each(int))
        return holder

    def __getitem__(self, key: Any) -> Tracer:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if all(map(_is_whole, (first, *rest))):
            return self
        if self.stacked and all(map(_is_whole, rest)):
            if isinstance(first, numbers.Integral):
                cell = self.cells[int(first)]
                cell = cell if self.shape[1:] else Cell(cell.node)
                return Tracer(self.trace, [cell], self.shape[1:], False)
            if isinstance(first, list) and all(type(i) is int for i in first):
                cells = [Cell(self.cells[i].node) for i in first]
                return Tracer(self.trace, cells, (len(cells), *self.shape[1:]), True)
            if isinstance(first, slice):
                cells = self.cells[first]
                return Tracer(self.trace, cells, (len(cells), *self.shape[1:]), True)
        if len(self.shape) == self.stacked and _is_whole(first) and all(k is None for k in rest):
            return Tracer(self.trace, self.cells, self.shape + (1,) * len(rest), self.stacked)
        self.refuse("it picks points by an index or a mask: write numpy.where instead")

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Tracer | np.ndarray) and key.dtype.kind == "b":
            if key.shape != self.shape or np.ndim(value):
                self.refuse("it assigns an array through a mask: write numpy.where instead")
            self.overwrite(self.trace.apply("where", key, value, self))
        elif len(self.shape) == self.stacked:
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
        return self.each(int)

    def __deepcopy__(self, memo: object) -> Tracer:
        return self.each(int)

    def __bool__(self) -> NoReturn:
        self.refuse(_OWN_VALUES)

    __float__ = __complex__ = __int__ = __index__ = __bool__


def _is_whole(key: object) -> bool:
    return key is Ellipsis or (isinstance(key, slice) and key == slice(None))
