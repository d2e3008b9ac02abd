# NumPy arrays as the kernel sees them.

cdef int width_of(cnp.ndarray array, size_t count) except -1:
    """Doubles in each value of an array that must hold `count` of them, in C order."""
    cdef int kind = cnp.PyArray_TYPE(array)
    if not cnp.PyArray_ISCARRAY_RO(array) or kind not in (cnp.NPY_DOUBLE, cnp.NPY_CDOUBLE):
        raise TypeError("the kernel takes C-ordered float64 or complex128 arrays")
    if <size_t>cnp.PyArray_SIZE(array) != count:
        raise ValueError(f"the kernel expected {count} values, not {array.size}")
    return 1 if kind == cnp.NPY_DOUBLE else 2


cdef inline double* data_of(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline int slot(int axis, int ndim) noexcept nogil:
    """The kernel's axis for one of the grid's."""
    return 2 if axis == ndim - 1 else axis


cdef size_t spread(tuple values, size_t* out, size_t missing) except? 0:
    """Put a number for each of the grid's axes on the kernel's; return their product."""
    cdef int axis, ndim = len(values)
    if ndim > 3:
        raise ValueError("the kernel has three axes at most")
    out[0] = out[1] = out[2] = missing
    for axis in range(ndim):
        out[slot(axis, ndim)] = values[axis]
    return out[0] * out[1] * out[2]


cdef tuple gathered(const double* values, int ndim):
    cdef int axis
    return tuple([values[slot(axis, ndim)] for axis in range(ndim)])


cdef int describe(pv_field* field, cnp.ndarray array, const size_t* n, tuple origin) except -1:
    cdef int axis
    field.width = width_of(array, n[0] * n[1] * n[2])
    field.data = data_of(array)
    spread(origin, field.shift, 0)
    for axis in range(3):
        field.shift[axis] %= n[axis]
    return 0


cdef int describe_symbol(pv_symbol* symbol, cnp.ndarray array, tuple shape) except -1:
    """An axis shorter than the grid's is folded: it holds the non-negative wavenumbers."""
    cdef size_t stored[3]
    cdef size_t count = 1
    cdef int axis
    spread(shape, symbol.n, 1)
    spread((<object>array).shape, stored, 1)
    for axis in range(3):
        symbol.folded[axis] = stored[axis] != symbol.n[axis]
        count *= symbol.n[axis] // 2 + 1 if symbol.folded[axis] else symbol.n[axis]
    symbol.width = width_of(array, count)
    symbol.data = data_of(array)
    return 0


cdef cnp.ndarray aligned(size_t count):
    """Zeros that start on a cache line. Pages that are never touched cost no memory."""
    cdef cnp.ndarray block = np.zeros(count + PV_LANES)
    cdef size_t skip = (64 - <size_t>data_of(block) % 64) % 64 // 8
    return block[skip:skip + count]


cdef class Survey:
    """The extremes, size and symmetry of an array, from one reading of it.

    With `origin`, `asymmetry` compares the array with its reflections about that index.
    """

    cdef pv_survey found
    cdef int ndim

    def __init__(self, cnp.ndarray array not None, tuple origin=None, int threads=1):
        cdef size_t n[3]
        cdef pv_field field
        cdef int mirrors = origin is not None
        cdef size_t count = spread((<object>array).shape, n, 1)
        if count == 0:
            raise ValueError("an empty array has no extremes")
        self.ndim = cnp.PyArray_NDIM(array)
        describe(&field, array, n, origin or ())
        if count < 32768:
            pv.survey(&field, n, mirrors, 1, &self.found)
        else:
            with nogil:
                pv.survey(&field, n, mirrors, threads, &self.found)

    @property
    def least(self): return self.found.least
    @property
    def most(self): return self.found.most
    @property
    def smallest(self): return self.found.smallest
    @property
    def largest(self): return self.found.largest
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
        """Along which axes the array differs from its reflection by `slack` at most."""
        return tuple([self.found.asymmetry[slot(a, self.ndim)] <= slack for a in range(self.ndim)])


def folded(cnp.ndarray array not None, tuple even):
    """A copy of the array with only the first n/2 + 1 entries along each even axis."""
    cdef cnp.npy_intp kept[3]
    cdef size_t n[3]
    cdef size_t m[3]
    cdef size_t i, j
    cdef int axis, ndim = cnp.PyArray_NDIM(array)
    cdef size_t width = width_of(array, spread((<object>array).shape, n, 1))
    m[0] = m[1] = m[2] = 1
    for axis in range(ndim):
        kept[axis] = cnp.PyArray_DIM(array, axis) // 2 + 1 if even[axis] else cnp.PyArray_DIM(array, axis)
        m[slot(axis, ndim)] = kept[axis]
    cdef cnp.ndarray out = cnp.PyArray_EMPTY(ndim, kept, cnp.PyArray_TYPE(array), 0)
    for i in range(m[0]):
        for j in range(m[1]):
            memcpy(data_of(out) + (i * m[1] + j) * m[2] * width,
                   data_of(array) + (i * n[1] + j) * n[2] * width, m[2] * width * sizeof(double))
    return out
