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


cdef inline size_t kept(size_t n, int mirror) noexcept:
    """The entries of an axis that is folded."""
    return n if mirror == PV_NO_MIRROR else (n - mirror) // 2 + 1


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
