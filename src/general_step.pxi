# A step written in Python: Newton's method.

cdef class GeneralStep(Step):
    """Drive `stepper`, which has two methods.

    `measure(state)` returns the residual, the norm of N(u), <Lu,u>/<N(u),u>, the factor and
    the rounding floor. `advance()` returns the state after the one last measured, or None.
    """

    cdef object stepper, shape, dtype
    cdef cnp.ndarray memory
    cdef size_t count, doubles

    def __init__(self, stepper, cnp.ndarray start not None):
        self.stepper, self.shape, self.dtype = stepper, (<object>start).shape, start.dtype
        self.count = start.size
        self.doubles = self.count * width_of(start, self.count)
        self.size = lines(self.doubles) * PV_LANES
        self.memory = aligned(2 * self.size)
        self.state, self.image = data_of(self.memory), data_of(self.memory) + self.size
        self.scale = 1.0
        memcpy(self.state, data_of(start), self.doubles * sizeof(double))

    cdef int evaluate(self, Measure* now, bint plain) except -1 nogil:
        with gil:
            state = np.empty(self.shape, self.dtype)
            memcpy(data_of(state), self.state, self.doubles * sizeof(double))
            now.residual, now.scale, now.ratio, now.factor, now.floor = self.stepper.measure(state)
        return 0

    cdef int propose(self, double* factor) except -1 nogil:
        with gil:
            image = self.stepper.advance()
            if image is None:
                return 0
            image = np.ascontiguousarray(image, self.dtype)
            width_of(image, self.count)
            memcpy(self.image, data_of(image), self.doubles * sizeof(double))
        factor[0] = 1.0
        return 1

    cdef void accept(self, const pv_blend* blend) noexcept nogil:
        if blend != NULL:
            pv_for(self.size).blend(blend, 0, self.size)
