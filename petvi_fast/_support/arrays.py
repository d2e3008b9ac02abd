"""Check the numbers and arrays that a user passes, and do a little arithmetic on arrays.

In each check, `name` is the argument's name for the error message.
"""

import math
import numbers
import pickle
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._survey import product

Array = NDArray[Any]
"""float64 or complex128, unless a docstring says otherwise."""

Map = Callable[[Array], Array]
Kept = TypeVar("Kept")

_FLOAT, _COMPLEX = np.dtype(float), np.dtype(complex)
#: Below this size `dot` uses BLAS, which is quickest to call. On long arrays BLAS would start
#: threads of its own, which compete with the kernel's.
_BLAS_SIZE = 8192
#: So it would for a product of matrices with this many multiplications. The kernel takes that
#: instead, if there are enough lines to repay its packing of the matrix.
_BLAS_PRODUCT, _FEWEST_LINES = 1 << 18, 16


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Number) or getattr(value, "is_number", None) is True


def with_plain_numbers(array: Array) -> Array:
    """Convert an array of numbers that NumPy lacks: Fractions, Decimals and SymPy's."""
    if array.dtype.kind == "O" and all(map(_is_number, array.flat)):
        return real_if_possible(array.astype(_COMPLEX))
    return array


def as_array(value: object, name: str) -> Array:
    """Return `value` as a C-ordered float64 or complex128 array, which may be `value` itself."""
    if type(value) is np.ndarray and (value.dtype is _FLOAT or value.dtype is _COMPLEX):
        flags = value.flags
        if flags.c_contiguous and flags.aligned:
            return value
    try:
        array = with_plain_numbers(np.asarray(value))
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be numbers, not {type(value).__name__} of {array.dtype}")
    return np.array(array, _COMPLEX if array.dtype.kind == "c" else _FLOAT, order="C")


def finite_array(value: object, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """Return `as_array(value)`, after checking that it is finite and has this shape."""
    array = as_array(value, name)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity: every value must be finite")
    return array


def broadcast(array: Array, shape: tuple[int, ...], name: str) -> Array:
    """Broadcast a number, or an array that has as many axes as `shape`, to that shape."""
    if array.shape == shape:
        return array
    # A flat array would broadcast along the last axis, whichever one it was meant for.
    fits = array.ndim == len(shape) and all(
        m in (1, n) for m, n in zip(array.shape, shape, strict=True)
    )
    if array.ndim and not fits:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit the shape {shape}")
    return np.ascontiguousarray(np.broadcast_to(array, shape))


def frozen(array: Array) -> Array:
    """Make an array read-only, and return it. It must not be the user's own array."""
    array.flags.writeable = False
    return array


def real_if_possible(array: Array) -> Array:
    """Drop an imaginary part that is exactly zero."""
    return array.real.copy() if array.dtype.kind == "c" and not array.imag.any() else array


def number(value: object, name: str) -> float:
    """Return a finite real number."""
    if type(value) is not float and type(value) is not int:
        if not isinstance(value, float) and _is_number(value):
            value = with_plain_numbers(np.asarray(value))
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
            raise TypeError(f"{name} must be a real number, not {value!r}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}")
    return result


def positive(value: object, name: str) -> float:
    """Return a finite number above zero."""
    result = number(value, name)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}")
    return result


def integer(value: object, name: str, least: int) -> int:
    """Return a whole number of at least `least`."""
    if type(value) is not int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise TypeError(f"{name} must be an integer, not {value!r}")
        value = int(value)
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def part(u: Array, index: Iterable[slice | int]) -> Array:
    """Return ``u[..., *index]``, which indexes the last axes of u."""
    key: Any = (..., *index)
    return np.asarray(u[key])


def dot(a: Array, b: Array) -> float:
    """Return the real part of the inner product, summed over all the values."""
    if a.size < _BLAS_SIZE or a.dtype != b.dtype:
        return float(np.vdot(a, b).real)
    return float(np.einsum("i,i", a.ravel().view(float), b.ravel().view(float)))


def norm(a: Array) -> float:
    """Return the Euclidean norm of all the values."""
    return math.sqrt(dot(a, a))


def times_real(lines: Array, matrix: Array) -> Array:
    """``lines @ matrix`` for a real matrix, without making a complex copy of that."""
    if lines.dtype.kind == "c":
        return np.asarray(times_real(lines.real, matrix) + 1j * times_real(lines.imag, matrix))
    count = math.prod(lines.shape[:-1])
    if count < _FEWEST_LINES or count * matrix.size < _BLAS_PRODUCT:
        return np.asarray(np.ascontiguousarray(lines) @ matrix)
    return product(lines.reshape(count, -1), matrix).reshape(*lines.shape[:-1], -1)


def integer_power(u: Array, n: int) -> Array:
    """Return u**n for n other than 0, by squaring. NumPy's general power is many times slower."""
    if n < 0:
        return 1 / integer_power(u, -n)
    if n == 1:
        return u
    half = integer_power(u, n // 2)
    return half * half * u if n % 2 else half * half


def picklable(value: Kept) -> Kept | None:
    """Return the value if it can be pickled, and None if not, as for a lambda."""
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return value


def leading_run(marks: Array) -> int:
    """How many of the marks are true before the first that is not."""
    return len(marks) if marks.all() else int(marks.argmin())


def modulus(z: complex) -> float:
    """Return |z|. Where that overflows it is infinite, whereas `abs` raises an error."""
    return math.hypot(z.real, z.imag)
