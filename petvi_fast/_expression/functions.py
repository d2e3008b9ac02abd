"""NumPy's functions for a `Tracer`, written in terms of the graph's operations.

Each accepts only the arguments that it can honour. Any other argument raises TypeError, which ends
the trace. Importing this module fills the table `tracer.FUNCTIONS`.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from .._support.arrays import Array
from .tracer import FUNCTIONS, Cell, Tracer

Axes = int | tuple[int, ...] | None

#: Replaces x = 0 in sin(πx)/(πx). It is so small that the quotient rounds to 1.
_SINC_ZERO = 1e-20


def _first(*values: object) -> Tracer:
    """Return the first of the values that is a `Tracer`."""
    return next(value for value in values if type(value) is Tracer)


def _apply(op: str, *operands: object) -> Tracer:
    return _first(*operands).trace.apply(op, *operands)


def _power(base: object, exponent: object) -> Tracer:
    """Record a power. A constant exponent lets the recorder choose a cheaper operation."""
    if type(base) is Tracer and isinstance(exponent, int | float | np.integer):
        power = float(exponent)
        return base.each(lambda node: base.trace.recorder.power(node, power))
    return _apply("power", base, exponent)


def _reduced(mean: bool, a: Tracer, axis: Axes = None, keepdims: bool = False) -> Tracer:
    """Record a sum or a mean over the whole grid, over the components, or over both."""
    space = a.trace.recorder.space
    every = set(range(a.ndim))
    axes = every if axis is None else set(np.lib.array_utils.normalize_axis_tuple(axis, a.ndim))
    spatial = every - {0} if a.stacked else every
    result = a * 1.0 if a.dtype == bool else a
    if axes & spatial:
        if not axes >= spatial:
            a.refuse("it sums along one axis of the grid")
        if a.trace.recorder.basis.is_dense:  # there the kernel's sums are integrals
            a.refuse("it sums over points that have unequal weights: use grid.integrate instead")
        result = result.reduced("mean", space) if mean else result.integral(space, 1.0)
    if a.stacked and 0 in axes:
        result = reduce(partial(_apply, "add"), result)
        if mean:
            result = result / len(a)
    shape = tuple(1 if i in axes else n for i, n in enumerate(a.shape) if keepdims or i not in axes)
    stacked = a.stacked and (keepdims or 0 not in axes)
    return Tracer(a.trace, [Cell(node) for node in result.nodes], shape, stacked)


_sum, _mean = partial(_reduced, False), partial(_reduced, True)


def _norm(x: Tracer, ord: int | None = None, axis: int | None = None) -> Tracer:
    """Record the Euclidean norm. For a matrix `ord=2` means the spectral norm, which is refused."""
    if ord is not None and (ord != 2 or (axis is None and x.ndim > 1)):
        raise TypeError
    return _apply("sqrt", _sum(abs(x) ** 2, axis))


def _select(tests: Sequence[object], choices: Sequence[object], default: object = 0) -> object:
    """Record `numpy.select` as nested `where`s, so that the first true test wins."""
    for test, choice in reversed(list(zip(tests, choices, strict=True))):
        default = np.where(*cast(tuple[Array, Array, Array], (test, choice, default)))
    return default


def _dot(a: Any, b: Any) -> Tracer:
    """Record the product of two vectors, or of a constant matrix with a 1-D system's components."""
    if np.ndim(a) == np.ndim(b) == 1:
        return _sum(_apply("multiply", a, b))
    is_matrix = type(a) is np.ndarray and a.ndim == 2
    is_system = type(b) is Tracer and b.stacked and b.ndim == 2
    if not (is_matrix and is_system):
        _first(a, b).refuse("it multiplies u by a matrix")
    return _stack([_sum(_apply("multiply", row[:, None], b), 0) for row in a])


def _stack(arrays: Sequence[object], axis: int = 0) -> Tracer:
    first = _first(*arrays)
    if axis:
        first.refuse("it stacks along an axis of the grid")
    stacked: Tracer = first.trace.lifted(list(arrays))
    return stacked


def _vstack(arrays: Sequence[object]) -> Tracer:
    """Record `numpy.vstack`, which adds an axis only if the arrays have one dimension."""
    first = _first(*arrays)
    if first.ndim != 1:
        first.refuse("it stacks along an axis of the grid")
    return _stack(arrays)


def _full_like(a: Tracer, fill_value: complex, dtype: type | None = None) -> Tracer:
    kind = a.dtype if dtype is None else np.dtype(dtype)
    if kind not in (np.dtype(float), np.dtype(complex)):
        a.refuse(f"it makes an array of {kind}")
    return a.each(lambda _: a.trace.recorder.number(np.array(fill_value, kind).item()))


def _clip(a: object, a_min: object = None, a_max: object = None, **bounds: object) -> object:
    low = bounds.pop("min", a_min)
    high = bounds.pop("max", a_max)
    if bounds:
        raise TypeError
    if low is not None:
        a = _apply("maximum", a, low)
    if high is not None:
        a = _apply("minimum", a, high)
    return a


def _sinc(x: Tracer) -> Tracer:
    y = np.pi * _apply("where", x == 0, _SINC_ZERO, x)
    return _apply("divide", np.sin(y), y)


def _result_type(*values: Any) -> np.dtype[Any]:
    return np.result_type(*[v.dtype if isinstance(v, Tracer) else v for v in values])


FUNCTIONS.update(
    {
        np.power: _power,
        np.float_power: _power,
        np.square: lambda a: _power(a, 2),
        np.reciprocal: lambda a: _power(a, -1),
        np.fabs: partial(_apply, "absolute"),
        np.positive: Tracer.__copy__,
        np.copy: Tracer.__copy__,
        np.where: lambda test, a, b: _apply("where", test, a, b),
        np.angle: lambda z: _apply("angle", z),
        np.real: lambda a: a.real,
        np.imag: lambda a: a.imag,
        np.clip: _clip,
        np.select: _select,
        np.logaddexp: lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
        np.copysign: lambda a, b: np.where(b < 0, -abs(a), abs(a)),
        np.sinc: _sinc,
        np.polyval: lambda p, x: reduce(lambda total, c: total * x + c, p, _full_like(x, 0)),
        np.sum: _sum,
        np.mean: _mean,
        np.dot: _dot,
        np.matmul: _dot,
        np.vdot: lambda a, b: _sum(np.conj(a) * b),
        np.linalg.norm: _norm,
        np.stack: _stack,
        np.vstack: _vstack,
        np.full_like: _full_like,
        np.zeros_like: lambda a, dtype=None: _full_like(a, 0, dtype),
        np.empty_like: lambda a, dtype=None: _full_like(a, 0, dtype),
        np.ones_like: lambda a, dtype=None: _full_like(a, 1, dtype),
        np.shape: lambda a: a.shape,
        np.ndim: lambda a: a.ndim,
        np.size: lambda a: a.size,
        np.iscomplexobj: lambda a: a.dtype.kind == "c",
        np.isrealobj: lambda a: a.dtype.kind != "c",
        np.result_type: _result_type,
    }
)
