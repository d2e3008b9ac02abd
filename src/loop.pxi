# The one iteration loop: stopping rules, history and acceleration, over any kind of step.

cpdef enum Outcome:
    CONVERGED
    MAXITER
    DIVERGED
    ZERO
    NEGATIVE_FACTOR
    ROUNDOFF
    STALLED
    STOPPED

cpdef enum Mixing:
    PLAIN
    CAUTIOUS  # only towards a fixed point that attracts the plain iteration
    BOLD

cdef double POLL = 0.03  # seconds between looks for Ctrl-C

cdef struct Measure:
    double residual  # |Lu - N(u)|
    double scale     # |N(u)|
    double ratio     # <Lu, u> / <N(u), u>
    double factor    # s(u)
    double floor     # a relative residual below this may be all rounding error


cdef class Rules:
    """When to stop and when to mix.

    Mixing begins once the relative residual is below `engage`. A run stalls after `patience`
    steps without gain, if that is not 0. A step goes the share `damping` of the way to its image.
    A start whose relative residual is above `reach` stalls at once.
    """

    cdef readonly double tol, engage, damping, reach
    cdef readonly long long maxiter, patience
    cdef readonly Mixing mixing

    def __init__(self, double tol, long long maxiter, Mixing mixing=PLAIN, double engage=0.3,
                 long long patience=0, double damping=1.0, double reach=INFINITY):
        self.tol, self.maxiter, self.mixing = tol, maxiter, mixing
        self.engage, self.patience, self.damping, self.reach = engage, patience, damping, reach

    def changed(self, double tol, long long maxiter, double engage, long long patience,
                double reach=INFINITY):
        """The same kind of step under other limits."""
        return Rules(tol, maxiter, self.mixing, engage, patience, self.damping, reach)


_reporting = threading.local()


def report_to(function):
    """Call `function(step, relative residual, tol)` now and then, as this thread solves.

    None ends that. Returns the function that it replaces.
    """
    known = _reporting.__dict__
    replaced, known["report"] = known.get("report"), function
    return replaced


cdef int check_interrupt() except -1:
    """Raise KeyboardInterrupt after Ctrl-C, or if this thread's work is no longer wanted."""
    PyErr_CheckSignals()
    check_stop()
    return 0


cdef int poll(long long step, double residual, double tol) except -1:
    """Apart from the loop, which would take the GIL on each return if it had Python variables."""
    check_interrupt()
    report = getattr(_reporting, "report", None)
    if report is not None:
        report(step, residual, tol)
    return 0


cdef class Step:
    """A map from `scale * state` to `factor * image`, and the loop that iterates it."""

    cdef double* state
    cdef double* image
    cdef double* previous    # the image before, while mixing
    cdef const double* inverse  # 1/L where the state is a spectrum, else NULL
    cdef size_t size
    cdef size_t most_unsampled  # mixing is fitted on the whole of a state up to this size
    cdef double scale, polled
    cdef pv_anderson anderson
    cdef cnp.ndarray mixing_memory
    cdef object observer
    cdef double* record      # residual and factor, step by step
    cdef size_t capacity
    cdef readonly long long nit
    cdef readonly double relative_residual, first_residual

    def __dealloc__(self):
        free(self.record)

    cdef int evaluate(self, Measure* measure, bint plain) except -1 nogil:
        """Measure the state. `plain` promises that the image, unmixed, is to follow it."""
        return 0

    cdef int propose(self, double* factor) except -1 nogil:
        """Fill `image`, unless `evaluate` has. Return 0 if there is no way on."""
        return 1

    cdef void accept(self, const pv_blend* blend) noexcept nogil:
        """Take up a new state, which `blend`, if given, is yet to write."""

    cdef void restart(self) noexcept nogil:
        """Take up a state that has been written from outside."""
        self.scale = 1.0
        self.accept(NULL)

    cdef int prepare(self, Rules rules) except -1:
        """Allocate all that a run needs."""
        cdef int sampled = self.inverse != NULL and self.size > self.most_unsampled
        self.reserve(min(rules.maxiter, 4095))
        if rules.mixing != PLAIN and self.mixing_memory is None:
            self.mixing_memory = aligned(self.size + 24 + pv_anderson_doubles(self.size, sampled))
            self.previous = data_of(self.mixing_memory)
            pv_anderson_place(&self.anderson, self.size, sampled, self.previous + self.size + 24)
        return 0

    cdef int reserve(self, size_t n) except -1 nogil:
        cdef void* larger
        if n >= self.capacity:
            larger = realloc(self.record, 4 * (n + 1) * sizeof(double))
            if larger == NULL:
                with gil:
                    raise MemoryError("no memory is left for the residual history")
            self.record, self.capacity = <double*>larger, 2 * (n + 1)
        return 0

    cdef int iterate(self, Rules rules, bint begun) except -1 nogil:
        """If mixing has `begun`, it goes on with the history that it has."""
        cdef Measure now
        cdef double relative, before = INFINITY, best = INFINITY, milestone = INFINITY
        cdef long long n = 0, best_at = 0, milestone_at = 0, negative = 0, resume_at = 0, setbacks = 0
        cdef bint mixing = rules.mixing != PLAIN and rules.engage > 1, mixed = False

        while True:
            self.evaluate(&now, not mixing and rules.damping == 1)
            self.reserve(n)
            self.record[2 * n], self.record[2 * n + 1] = now.residual, now.factor
            relative = now.residual / now.scale
            self.nit, self.relative_residual = n, relative
            if n == 0:
                self.first_residual = relative
                if relative > rules.reach:
                    return STALLED
            if self.observer is not None or pv_clock() > self.polled + POLL:
                with gil:
                    poll(n, relative, rules.tol)
                    self.polled = pv_clock()
                    if self.observer is not None and self.observer(n, now.residual):
                        return CONVERGED if fmax(relative, EPSILON) <= rules.tol else STOPPED

            if relative <= rules.tol and rules.tol >= EPSILON and isfinite(now.scale):
                return CONVERGED
            if mixed and n < rules.maxiter and not (relative < 4 * before and isfinite(now.factor)):
                # Mixing has overshot: go back to the plain step that it replaced, and rest.
                self.state, self.previous = self.previous, self.state
                self.scale = self.anderson.blend.scale
                self.accept(NULL)
                setbacks += 1
                n, resume_at, mixing, mixed = n + 1, n + 1 + setbacks, False, False
                continue
            if now.scale == 0 or (isfinite(now.residual) and relative > 1e100):
                return ZERO
            if not (isfinite(relative) and isfinite(now.factor)):
                return DIVERGED
            negative = negative + 1 if now.ratio < 0 else 0
            if negative >= 12:
                return NEGATIVE_FACTOR
            if relative < 0.999 * best:
                best, best_at = relative, n
            if relative < 0.8 * milestone:
                milestone, milestone_at = relative, n
            if relative < now.floor and n - best_at >= 8:
                return ROUNDOFF
            if rules.patience and n - milestone_at >= rules.patience:
                return ROUNDOFF if relative < now.floor else STALLED
            if n >= rules.maxiter:
                return MAXITER
            if not self.propose(&now.factor):
                return ROUNDOFF if relative < now.floor else STALLED
            if rules.damping != 1:
                pv_for(self.size).combine(self.image, rules.damping * now.factor, self.state,
                                          (1 - rules.damping) * self.scale, self.size)
                now.factor = 1.0

            if mixing:
                if not begun:
                    pv_anderson_begin(&self.anderson, self.inverse)
                pv_anderson_fit(&self.anderson, self.state, self.scale, self.image, now.factor,
                                self.previous, rules.mixing == CAUTIOUS)
                self.scale, begun, mixed = 1.0, True, self.anderson.blend.count > 0
                self.accept(&self.anderson.blend)
                self.image, self.previous = self.previous, self.image
            else:
                self.state, self.image, self.scale = self.image, self.state, now.factor
                self.accept(NULL)
                # An eigenvalue near -1 keeps the residual up until mixing removes it.
                if rules.mixing != PLAIN and n >= resume_at and (relative < rules.engage or n >= 10):
                    mixing = True
                    pv_anderson_forget(&self.anderson)
            before = relative
            n += 1

    def run(self, Rules rules not None, observer=None):
        """Iterate from the present state. `observer(n, residual)` may return True to stop."""
        cdef int outcome
        self.prepare(rules)
        self.observer = observer
        try:
            with nogil:
                outcome = self.iterate(rules, False)
        finally:
            self.observer = None
        return outcome

    def history(self):
        """The last run's residuals and factors, as two columns."""
        cdef cnp.npy_intp[2] shape = [self.nit + 1 if self.capacity else 0, 2]
        cdef cnp.ndarray table = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
        if self.capacity:
            memcpy(data_of(table), self.record, 2 * shape[0] * sizeof(double))
        return table
