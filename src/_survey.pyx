"""The kernel's passes over plain arrays. Chiefly, reading one for all that the checks need to know."""

cimport numpy as cnp
from libc.math cimport copysign, fabs, log, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from kernel cimport *

import numpy as np

cnp.import_array()

include "instructions.pxi"
include "arrays.pxi"


cdef class Survey:
    """The extremes, size and symmetry of an array, from one reading of it.

    With `origin`, `asymmetry` compares the array with its reflections about that index.
    `mirror` is the axes' `Mirror`.
    """

    cdef pv_survey found
    cdef int ndim

    def __init__(self, cnp.ndarray array not None, tuple origin=None, int threads=1, int mirror=PV_CYCLIC):
        cdef size_t n[3]
        cdef pv_field field
        cdef size_t count = spread((<object>array).shape, n, 1)
        if count == 0:
            raise ValueError("an empty array has no extremes")
        self.ndim = cnp.PyArray_NDIM(array)
        describe(&field, array, n, origin or ())
        mirror = PV_NO_MIRROR if origin is None else mirror
        if count < 32768:
            pv_for(count).survey(&field, n, mirror, 1, &self.found)
        else:
            with nogil:
                pv.survey(&field, n, mirror, threads, &self.found)

    @property
    def least(self): return self.found.least
    @property
    def most(self): return self.found.most
    @property
    def smallest(self): return self.found.smallest
    @property
    def largest(self): return self.found.largest
    @property
    def total(self): return self.found.total
    @property
    def squares(self): return self.found.squares
    @property
    def edge(self): return self.found.edge
    @property
    def summit(self): return self.found.summit
    @property
    def undefined(self): return self.found.undefined != 0
    @property
    def asymmetry(self): return gathered(self.found.asymmetry, self.ndim)

    def even(self, double slack):
        """The mask of the axes along which the array differs from its reflection by `slack` at most."""
        cdef int axis, mask = 0
        for axis in range(self.ndim):
            mask |= (self.found.asymmetry[slot(axis, self.ndim)] <= slack) << axis
        return mask


def folded(cnp.ndarray array not None, int even, int mirror):
    """A copy of the array with only the entries up to the middle along the axes in the mask `even`."""
    cdef cnp.npy_intp sizes[3]
    cdef size_t n[3]
    cdef size_t m[3]
    cdef size_t i, j
    cdef int axis, ndim = cnp.PyArray_NDIM(array)
    cdef size_t width = width_of(array, spread((<object>array).shape, n, 1))
    m[0] = m[1] = m[2] = 1
    for axis in range(ndim):
        sizes[axis] = kept(cnp.PyArray_DIM(array, axis), mirror) if even >> axis & 1 else cnp.PyArray_DIM(array, axis)
        m[slot(axis, ndim)] = sizes[axis]
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(ndim, sizes, cnp.PyArray_TYPE(array), 0)
    for i in range(m[0]):
        for j in range(m[1]):
            memcpy(data_of(out) + (i * m[1] + j) * m[2] * width,
                   data_of(array) + (i * n[1] + j) * n[2] * width, m[2] * width * sizeof(double))
    return out


def in_panels(matrix):
    """A real matrix as kernel/dense.c reads it: PV_LANES rows at a time, column by column."""
    rows, columns = matrix.shape
    padded = np.zeros(((rows + PV_LANES - 1) // PV_LANES, PV_LANES, columns))
    padded.reshape(-1, columns)[:rows] = matrix
    return np.ascontiguousarray(padded.swapaxes(1, 2))


def product(lines, matrix):
    """``lines @ matrix`` for two real matrices, on the caller's thread alone."""
    cdef cnp.ndarray given = np.ascontiguousarray(lines, float), panels = in_panels(matrix.T)
    cdef size_t count = len(lines), m = len(matrix), rows = matrix.shape[1]
    cdef cnp.ndarray out = np.empty((count, rows)), scratch = np.empty((m + rows + PV_LANES) * PV_LANES)
    cdef double* arrays[4]
    width_of(given, count * m)
    arrays[:] = [data_of(given), data_of(panels), data_of(out), data_of(scratch)]
    with nogil:
        pv.product(arrays[0], count, m, arrays[1], rows, arrays[2], arrays[3])
    return out


cdef inline double compressed(double x) noexcept nogil:
    """x up to a size of 1, and beyond it a logarithm made of straight pieces."""
    cdef double size = fabs(x)
    cdef int64_t bits
    memcpy(&bits, &size, sizeof(double))
    return x if size <= 1 else copysign((bits - (<int64_t>1022 << 52)) * 2.0 ** -52, x if x == x else 1.0)


def fingerprints(cnp.ndarray rows not None):
    """A number of ordinary size for each row, which changes with any entry but not with rounding.

    Each entry counts by its relative change if it is large, and else by its share of the row.
    """
    cdef size_t i, j, count = len(rows), n = cnp.PyArray_SIZE(rows) // max(len(rows), 1)
    cdef cnp.npy_intp length = count
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    cdef const double* row = data_of(rows)
    cdef double total, size, x
    cdef uint64_t noise
    n *= width_of(rows, count * n)
    for i in range(count):
        total = size = 0.0
        noise = 1
        for j in range(n):
            noise = noise * 6364136223846793005ULL + 1442695040888963407ULL
            x = compressed(row[j])
            total += x * (<int64_t>noise * 2.0 ** -63)
            size += fabs(x)
        data_of(out)[i] = total * sqrt(n) / size + log(size) if size else 0.5
        row += n
    return out
